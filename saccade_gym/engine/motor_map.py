"""The collicular map of Ottes, Van Gisbergen and Eggermont, and the action space built on it."""

import math

import numpy as np
from numpy.typing import ArrayLike

from saccade_gym.errors import SaccadeGymError

FOVEAL_SCALE_DEG = 3.0  # Ottes' A
RADIAL_SCALE_MM = 1.4  # Ottes' Bx
ANGULAR_SCALE_MM = 1.8  # Ottes' By
FIELD_RADIUS_DEG = 60.0
LOG_FIELD = math.log1p(FIELD_RADIUS_DEG / FOVEAL_SCALE_DEG)

EYE_RANGE_DEG = 45.0
DEAD_ZONE_DEG = 0.24
EYE_SPEED_SCALE_DEG_S = 1000.0
MAX_PURSUIT_DEG_S = 50.0


def eccentricity_deg(map_radius: ArrayLike) -> np.ndarray:
    """Ottes' radial law, with the map scaled so that radius 1 is the edge of the visual field."""
    return FOVEAL_SCALE_DEG * np.expm1(LOG_FIELD * np.asarray(map_radius))


def map_radius(eccentricity_deg: ArrayLike) -> np.ndarray:
    """The inverse of `eccentricity_deg`."""
    return np.log1p(np.asarray(eccentricity_deg) / FOVEAL_SCALE_DEG) / LOG_FIELD


def to_action(saccade_deg: ArrayLike) -> np.ndarray:
    """Convert saccades, shaped (..., 2) in deg, to actions. Amplitudes are capped at 60 deg."""
    direction, amplitude_deg = _direction_and_length(saccade_deg)
    return (direction * np.minimum(map_radius(amplitude_deg), 1)).astype(np.float32)


def to_saccade_deg(action: ArrayLike) -> np.ndarray:
    """Convert actions, shaped (..., 2), to saccades in deg. This is the inverse of `to_action`."""
    direction, radius = _direction_and_length(np.clip(np.asarray(action, dtype=float), -1, 1))
    return direction * eccentricity_deg(np.minimum(radius, 1))


def to_colliculus_mm(position_deg: ArrayLike) -> np.ndarray:
    """Convert (x, y) in deg, in the right hemifield, to (u, v) in mm on Ottes' collicular map."""
    x_deg, y_deg = np.moveaxis(_pairs(position_deg), -1, 0)
    mapped = np.log(1 + (x_deg + 1j * y_deg) / FOVEAL_SCALE_DEG)
    return np.stack([RADIAL_SCALE_MM * mapped.real, ANGULAR_SCALE_MM * mapped.imag], axis=-1)


def to_visual_deg(site_mm: ArrayLike) -> np.ndarray:
    """Convert (u, v) in mm to (x, y) in deg. This is the inverse of `to_colliculus_mm`."""
    u_mm, v_mm = np.moveaxis(_pairs(site_mm), -1, 0)
    position = FOVEAL_SCALE_DEG * np.expm1(u_mm / RADIAL_SCALE_MM + 1j * v_mm / ANGULAR_SCALE_MM)
    return np.stack([position.real, position.imag], axis=-1)


def _pairs(values: ArrayLike) -> np.ndarray:
    pairs = np.asarray(values, dtype=float)
    if pairs.shape[-1:] != (2,):
        raise SaccadeGymError(f"Expected (x, y) pairs, shaped (..., 2), but got {pairs.shape}.")
    return pairs


def _direction_and_length(vectors: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    pairs = _pairs(vectors)
    length = np.hypot(pairs[..., :1], pairs[..., 1:])
    return pairs / np.where(length > 0, length, 1), length

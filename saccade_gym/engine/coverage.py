"""The share of a cell's Gaussian receptive field that a shape covers.

Everything here is branch-free float32 arithmetic, so that loops over cells vectorise.
"""

import math
from functools import cache

import numpy as np
from numpy import float32

from saccade_gym.engine.jit import step

REACH_SIGMAS = 3.5  # Beyond this distance from its edge, a shape covers none of a field, or all.
DISC_DEGREE = 11
DISC_ROWS = 256

ZERO, ONE, HALF = float32(0), float32(1), float32(0.5)

DiscProfile = tuple[float32, ...]


@cache
def disc_table() -> np.ndarray:
    """Polynomials for the square root of a disc's coverage, as its edge sweeps across a field.

    A disc's coverage has no closed form. Each row serves one radius / (radius + sigma). The root
    is fitted, because the observation is a root too and so magnifies errors in dim light.
    """
    size = (np.arange(DISC_ROWS) + 0.5) / DISC_ROWS
    radius = (size / (1 - size))[:, None]  # In sigmas, as are all lengths here.
    sweep = np.polynomial.chebyshev.chebpts1(2 * DISC_DEGREE)
    nearest, farthest = np.maximum(radius - REACH_SIGMAS, 0), radius + REACH_SIGMAS
    distance = nearest + (farthest - nearest) * (sweep + 1) / 2
    # Sum over chords parallel to the line from the field's centre to the disc's.
    angle = (np.arange(8) + 0.5) * np.pi / 16
    half_height = np.minimum(radius, 5)[..., None]
    height = half_height * np.sin(angle)
    weight = np.exp(-(height**2) / 2) * half_height * np.cos(angle) * math.sqrt(np.pi / 2) / 16
    half_chord = np.sqrt(radius[..., None] ** 2 - height**2)
    erf = np.vectorize(math.erf)
    ends = [erf((half_chord + sign * distance[..., None]) / math.sqrt(2)) for sign in (1, -1)]
    covered = (weight * (ends[0] + ends[1])).sum(axis=-1)
    root = np.sqrt(covered * (radius**2 + 2)) / radius
    powers = np.polynomial.polynomial.polyfit(sweep, root.T, DISC_DEGREE)
    return np.ascontiguousarray(powers.T, dtype=float32)


@step
def disc_profile(table: np.ndarray, radius_deg: float, sigma_deg: float) -> DiscProfile:
    """What `disc_coverage` needs for one size of disc and of field, as plain numbers."""
    row = min(int(DISC_ROWS * radius_deg / (radius_deg + sigma_deg)), DISC_ROWS - 1)
    nearest_deg = max(radius_deg - REACH_SIGMAS * sigma_deg, 0.0)
    slope = 2 / (radius_deg + REACH_SIGMAS * sigma_deg - nearest_deg)
    gain = radius_deg**2 / (radius_deg**2 + 2 * sigma_deg**2)
    p = table[np.uint64(row)]
    return (
        float32(slope), float32(-1 - slope * nearest_deg), float32(gain),
        p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], p[8], p[9], p[10], p[11],
    )  # fmt: skip


@step
def disc_coverage(profile: DiscProfile, distance_deg: float32) -> float32:
    slope, start, gain, p0, p1, p2, p3, p4, p5, p6, p7, p8, p9, p10, p11 = profile
    sweep = slope * distance_deg + start
    x = clip(sweep, -ONE, ONE)
    square = x * x
    even = p0 + square * (p2 + square * (p4 + square * (p6 + square * (p8 + square * p10))))
    odd = p1 + square * (p3 + square * (p5 + square * (p7 + square * (p9 + square * p11))))
    root = even + x * odd
    covered = ONE if sweep < -ONE else gain * root * root
    return covered if sweep < ONE else ZERO


@step
def strip_coverage(offset_sigmas: float32, half_width_sigmas: float32) -> float32:
    """An endless strip. A rectangle's coverage is the product of two."""
    near_edge = abs(offset_sigmas) - half_width_sigmas
    covered = _normal_tail(near_edge) - _normal_tail(abs(offset_sigmas) + half_width_sigmas)
    return covered if near_edge < float32(REACH_SIGMAS) else ZERO


@step
def _normal_tail(sigmas: float32) -> float32:
    """Abramowitz and Stegun, Eq. 26.2.19."""
    x = clip(abs(sigmas), ZERO, float32(8))
    series = float32(3.80036e-5) + x * (float32(4.88906e-5) + x * float32(5.383e-6))
    series = float32(0.0211410061) + x * (float32(0.0032776263) + x * series)
    base = ONE + x * (float32(0.049867347) + x * series)
    base *= base
    base *= base
    base *= base
    tail = HALF / (base * base)
    return tail if sigmas > ZERO else ONE - tail


@step
def clip(value: float32, low: float32, high: float32) -> float32:
    """Written as comparisons, each of which compiles to one vector instruction."""
    value = value if value > low else low
    return value if value < high else high

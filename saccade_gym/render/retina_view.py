"""An observation drawn back into visual space: each cell is a tile where it looks."""

import math
from functools import lru_cache

import numpy as np
import pygame
from numpy.typing import ArrayLike

from saccade_gym.engine.motor_map import FIELD_RADIUS_DEG, FOVEAL_SCALE_DEG, LOG_FIELD
from saccade_gym.render.palette import BLACK, retina_colours
from saccade_gym.render.pen import Pen
from saccade_gym.render.projection import Projection

# A pixel on the seam between two tiles takes its cell's colour times one of these.
SEAM_SHADES = np.array([1.0, 0.85, 0.7, 0.55])
SMALLEST_SEAMED_TILE_PX = 4  # Seams between smaller tiles would hide the picture.


def draw_retina(pen: Pen, view: Projection, retina: np.ndarray, eye_deg: ArrayLike) -> None:
    """Fill the view with `retina`, its fovea at `eye_deg`."""
    pen.surface.fill(BLACK, view.rect)
    radius_px = min(math.ceil(FIELD_RADIUS_DEG * view.px_per_deg), max(view.rect.size))
    field = pygame.Rect(0, 0, 2 * radius_px, 2 * radius_px)
    field.center = np.round(view.to_px(eye_deg)).astype(int).tolist()
    if not (shown := field.clip(view.rect)):
        return
    tiles = _tiles(*retina.shape[1:], view.px_per_deg, radius_px)
    top, left = shown.top - field.top, shown.left - field.left
    pixels = _inks(retina).take(tiles[top : top + shown.height, left : left + shown.width])
    pen.surface.blit(pygame.image.frombuffer(pixels.data, shown.size, "RGBX"), shown)


def _inks(retina: np.ndarray) -> np.ndarray:
    """One packed colour for each shade of each cell, and then black."""
    shaded = SEAM_SHADES[:, None, None] * retina_colours(retina).reshape(-1, 3)
    inks = np.zeros((shaded.size // 3 + 1, 4), np.uint8)
    inks[:-1, :3] = shaded.reshape(-1, 3)
    return inks.view(np.uint32).ravel()


@lru_cache(maxsize=3)
def _tiles(rings: int, wedges: int, px_per_deg: float, radius_px: int) -> np.ndarray:
    """For each pixel of a square about the fovea, its place in `_inks`."""
    x_px = np.arange(-radius_px, radius_px, dtype=np.float32) + 0.5
    y_px = -x_px[:, None]
    distance_px = np.sqrt(x_px**2 + y_px**2)
    scale_px = FOVEAL_SCALE_DEG * px_per_deg
    ring = np.log1p(distance_px / scale_px) * (rings / LOG_FIELD)
    wedge = (np.arctan2(-y_px, -x_px) + math.pi) * (wedges / math.tau)
    depth_px = (distance_px + scale_px) * (LOG_FIELD / rings)
    width_px = distance_px * (math.tau / wedges)
    to_seam_px = np.minimum(
        np.abs(ring - np.rint(ring)) * depth_px, np.abs(wedge - np.rint(wedge)) * width_px
    )
    strength = np.clip(width_px / SMALLEST_SEAMED_TILE_PX - 1, 0, 1)
    shade = np.rint(np.clip(1 - to_seam_px, 0, 1) * strength * (len(SEAM_SHADES) - 1))
    cell = ring.astype(np.int32) * wedges + np.minimum(wedge.astype(np.int32), wedges - 1)
    cells = rings * wedges
    return np.where(ring < rings, shade.astype(np.int32) * cells + cell, len(SEAM_SHADES) * cells)

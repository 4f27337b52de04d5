"""Between degrees and pixels."""

from dataclasses import dataclass

import numpy as np
import pygame
from numpy.typing import ArrayLike

_Y_DOWN = np.array([1.0, -1.0])


@dataclass(frozen=True)
class Projection:
    """A view of visual space. Its centre shows the head-centred point `centre_deg`."""

    rect: pygame.Rect
    span_deg: float  # From the centre to the nearer edge
    centre_deg: ArrayLike = (0.0, 0.0)

    @property
    def px_per_deg(self) -> float:
        return max(min(self.rect.size), 1) / (2 * self.span_deg)

    def to_px(self, position_deg: ArrayLike) -> np.ndarray:
        offset_deg = np.subtract(position_deg, self.centre_deg)
        return offset_deg * _Y_DOWN * self.px_per_deg + self.rect.center

    def to_deg(self, point_px: ArrayLike) -> np.ndarray:
        offset_px = np.subtract(point_px, self.rect.center)
        return offset_px * _Y_DOWN / self.px_per_deg + np.asarray(self.centre_deg)

    def arc(self, centre_deg: ArrayLike, radius_deg: float, segments: int) -> np.ndarray:
        """A whole circle, as a line in pixels."""
        angles = np.linspace(0, 2 * np.pi, segments + 1)
        return self.to_px(np.add(centre_deg, radius_deg * np.c_[np.cos(angles), np.sin(angles)]))

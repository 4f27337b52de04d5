"""Where a picture lies before the eye. Places are complex numbers, x + iy, in deg."""

from typing import NamedTuple

import numpy as np


class Frame(NamedTuple):
    size_px: tuple[int, int]  # Upright
    px_per_deg: float
    orientation: int = 1  # The file's EXIF tag

    @property
    def size_deg(self) -> tuple[float, float]:
        return self.size_px[0] / self.px_per_deg, self.size_px[1] / self.px_per_deg

    def to_deg(self, places_px: np.ndarray) -> np.ndarray:
        return (places_px - (np.array(self.size_px) - 1) / 2) @ (1, -1j) / self.px_per_deg

    def to_px(self, places_deg: np.ndarray) -> np.ndarray:
        from_middle_deg = np.column_stack([places_deg.real, -places_deg.imag])
        return from_middle_deg * self.px_per_deg + (np.array(self.size_px) - 1) / 2

    def to_stored_px(self, places_deg: np.ndarray) -> np.ndarray:
        """With the turn and the mirroring that the tag asks for undone."""
        upright_px = self.to_px(places_deg)
        mirrored = (self.orientation in (2, 3, 6, 7), self.orientation in (3, 4, 7, 8))
        unmirrored_px = np.where(mirrored, np.array(self.size_px) - 1 - upright_px, upright_px)
        return unmirrored_px[:, ::-1] if self.orientation in (5, 6, 7, 8) else unmirrored_px

    def holds(self, places_deg: np.ndarray) -> np.ndarray:
        width_deg, height_deg = self.size_deg
        return (abs(places_deg.real) <= width_deg / 2) & (abs(places_deg.imag) <= height_deg / 2)

"""Keeping hold of the chosen target between choices. None of the papers has this, so it is ours.

The field's bump is too coarse and too slow to give retinal slip. It only places a window, and the
light inside that window gives the position.
"""

import numpy as np

from saccade_gym.engine.cells import LogPolarCells

WINDOW_DEG = 1.5  # The radius at the fovea
WINDOW_GROWTH = 0.15  # With eccentricity, as receptive fields widen
VISIBLE = 1e-4  # In linear light


class Spotlight:
    def __init__(self, cells: LogPolarCells) -> None:
        self.cells = cells
        self._x_deg, self._y_deg = cells.x_deg.astype(np.float32), cells.y_deg.astype(np.float32)

    def window(self, position_deg: np.ndarray) -> np.ndarray:
        """The cells near one retinal position in each row, shaped (batch, ring, wedge)."""
        x_deg, y_deg = position_deg.T.astype(np.float32)[..., None, None]
        radius_deg = WINDOW_DEG + WINDOW_GROWTH * np.hypot(x_deg, y_deg)
        return (self._x_deg - x_deg) ** 2 + (self._y_deg - y_deg) ** 2 < radius_deg**2

    def centre(self, light: np.ndarray, near_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The centre of the light near each position, and whether there is any.

        Where there is none, the position stands: the target is a sound, or is remembered.
        """
        inside = light * self.window(near_deg)
        is_lit = inside.max(axis=(1, 2)) > VISIBLE
        return np.where(is_lit[:, None], self.cells.centre_of_mass_deg(inside), near_deg), is_lit

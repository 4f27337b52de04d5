"""The paper's input is one point on the retina. Picking that point from an image is ours."""

import numpy as np

from saccade_gym.agents.vision import Contrast, RingBlur, above_noise, item_light, size_compensation
from saccade_gym.engine.cells import LogPolarCells

VISIBLE = 1e-4  # In linear light: under three steps of the uint8 retina
SMOOTHING_MM = 0.1  # Makes a peak's height depend less on where it falls between cells.
ITEM_REACH_DEG = 1.5


class StimulusFinder:
    """Finds the brightest thing that has just appeared or moved, or else the brightest thing."""

    def __init__(self, cells: LogPolarCells, has_images: bool = False) -> None:
        self.cells = cells
        self.has_images = has_images
        self._contrast = Contrast(cells) if has_images else item_light
        self._smooth = RingBlur(cells, SMOOTHING_MM)
        self._gain = size_compensation(cells, blur_mm=SMOOTHING_MM)
        self._x_deg = cells.x_deg.astype(np.float32)
        self._y_deg = cells.y_deg.astype(np.float32)

    def __call__(self, light: np.ndarray, transient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Retinal positions shaped (batch, 2), and whether each row shows anything at all."""
        contrast = self._contrast(light)
        # An offset leaves nothing to look at.
        onsets = above_noise(transient) * (contrast > VISIBLE)
        has_onset = onsets.max(axis=(1, 2), keepdims=True) > VISIBLE
        salience = np.where(has_onset, onsets, contrast)
        peak = (self._smooth(salience) * self._gain).reshape(len(light), -1).argmax(axis=1)
        # On a photograph only the transient tells an item from what lies behind it.
        outline = salience if self.has_images else contrast
        image_deg = self.cells.centre_of_mass_deg(outline * self._near(peak))
        return image_deg, contrast.max(axis=(1, 2)) > VISIBLE

    def _near(self, cell: np.ndarray) -> np.ndarray:
        cell = cell[:, None, None]
        reach_deg = (ITEM_REACH_DEG + 4 * self.cells.sigma_deg.take(cell)).astype(np.float32)
        across, up = self._x_deg - self._x_deg.take(cell), self._y_deg - self._y_deg.take(cell)
        return across**2 + up**2 < reach_deg**2

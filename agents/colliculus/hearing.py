"""From the ears to the collicular map, through Groh and Sparks' dendrite model."""

from typing import NamedTuple

import numpy as np

from saccade_gym.agents.dev import point_image
from saccade_gym.agents.groh.hearing import Ears
from saccade_gym.agents.parts.front_end import BLUR_MM
from saccade_gym.engine.cells import LogPolarCells

SPREAD_DEG = 6.0  # Ours: the SD of the region in which a light may belong to a sound


class Heard(NamedTuple):
    """Both are shaped (batch, ring, wedge), and peak at a source's loudness."""

    image: np.ndarray  # As sharp as a light's, so that a sound alone can be aimed at
    spread: np.ndarray


class Hearing:
    def __init__(self, cells: LogPolarCells, manipulation: str = "none") -> None:
        self.cells, self.ears = cells, Ears(manipulation)

    def __call__(self, sound_deg: np.ndarray, loudness: np.ndarray, eye_deg: np.ndarray) -> Heard:
        """Each firing unit of the circuit's eye-centred map projects to its own place."""
        cells, firing = self.cells, self.ears(sound_deg, loudness, eye_deg)
        image, spread = np.zeros((2, len(eye_deg), *cells.shape), np.float32)
        for row, rate, (x_deg, y_deg) in zip(*firing, strict=True):
            distance_deg2 = (cells.x_deg - x_deg) ** 2 + (cells.y_deg - y_deg) ** 2
            image[row] = np.maximum(image[row], rate * point_image(cells, (x_deg, y_deg), BLUR_MM))
            spread[row] = np.maximum(spread[row], rate * np.exp(-distance_deg2 / 2 / SPREAD_DEG**2))
        return Heard(image, spread)

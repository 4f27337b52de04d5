"""The priority map's layout: one site for each two by two cells of the retina."""

import numpy as np

from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.errors import UnsupportedTaskError

LEAST_CELLS = 12

# A site's channels. The first two hold its four cells each.
LIGHT, LAST_LIGHT = slice(0, 4), slice(4, 8)
TRANSIENT, SOUND, RADIUS, LIGHT_TRACE, FIRST_LIGHT, MEAN_LIGHT, VISITS, HEARD = range(8, 16)
CHANNELS, FULL = 16, 127  # Stored as int8
COLOURS = 2  # More channels, for a retina that has them
REMEMBERED = [*range(4, 8), LIGHT_TRACE, FIRST_LIGHT, MEAN_LIGHT, VISITS, HEARD]

GIST_SITES = 16  # For each of light and transient
# The glimpse is one picture, out to 3.7 deg from the centre of the contrast near the fovea.
GLIMPSE_DEG = np.outer(
    LogPolarCells().ring_deg[1:10], np.exp(2j * np.pi * np.arange(16) / 16)
).ravel()
GLIMPSE_PULL_DEG = 7.0  # Contrast pulls that centre less and less, out to here.


class Sites(LogPolarCells):
    def __init__(self, rings: int, wedges: int) -> None:
        """For a retina of that many cells."""
        if rings % 2 or wedges % 2 or min(rings, wedges) < LEAST_CELLS:
            raise UnsupportedTaskError(
                f"A priority map needs even numbers of rings and wedges, from {LEAST_CELLS}, "
                f"not {rings} x {wedges}."
            )
        super().__init__(rings // 2, wedges // 2)
        self.count = self.rings * self.wedges
        ring, wedge = np.indices(self.shape).reshape(2, -1)
        self.radius = (ring + 0.5) / self.rings  # On the motor map
        self.angle_rad = (wedge + 0.5) * 2 * np.pi / self.wedges

    @property
    def padded(self) -> np.ndarray:
        """The sites' numbers, with a border that wraps round the wedges and repeats the rings."""
        numbers = np.arange(self.count).reshape(self.shape)
        return np.pad(np.pad(numbers, ((0, 0), (1, 1)), "wrap"), ((1, 1), (0, 0)), "edge")

    @property
    def neighbours(self) -> np.ndarray:
        """The three by three sites about each, shaped (site, 9)."""
        return np.lib.stride_tricks.sliding_window_view(self.padded, (3, 3)).reshape(-1, 9)

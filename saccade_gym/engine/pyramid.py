"""An image blurred to a ladder of widths, so that a cell's average is one bilinear lookup."""

import math
from typing import Any

import numpy as np
from numpy import float32, uint32

from saccade_gym.engine.coverage import ONE, ZERO, clip
from saccade_gym.engine.jit import kernel, step

LEVELS_PER_OCTAVE = 3  # A cell uses the nearest level, whose sigma is within 12% of its own.
PITCH_SIGMAS = 1.2
MARGIN_PIXELS = 4  # Room for the blur to fade into the surround
MAX_SIDE_PIXELS = 1024
WHITE = 65535

LEVEL = np.dtype([("start", "u4"), ("side", "u4"), ("pixels_per_deg", "f4")], align=True)


class PyramidLayout:
    """Square levels, centred straight ahead and packed into one row of uint16.

    It depends on the cells and the size in degrees alone, so all of an env's images share it.
    """

    def __init__(self, sigma_deg: np.ndarray, image_size_deg: float) -> None:
        self.image_size_deg = image_size_deg
        finest_deg = max(sigma_deg.min(), image_size_deg / MAX_SIDE_PIXELS / PITCH_SIGMAS)
        octaves = np.log2(np.maximum(sigma_deg / finest_deg, 1))
        level_of_cell = np.rint(octaves * LEVELS_PER_OCTAVE).astype(int)
        ladder = np.arange(level_of_cell.max() + 1) / LEVELS_PER_OCTAVE
        self._pitch_deg = PITCH_SIGMAS * finest_deg * 2**ladder
        self._sides = np.ceil(image_size_deg / self._pitch_deg).astype(int) + 2 * MARGIN_PIXELS
        areas = self._sides**2
        self.pixels = int(areas.sum())
        levels = np.zeros(len(areas), LEVEL)
        levels["start"], levels["side"] = np.cumsum(areas) - areas, self._sides
        levels["pixels_per_deg"] = 1 / self._pitch_deg
        self.levels = levels[level_of_cell]

    def build(self, image: np.ndarray) -> np.ndarray:
        """The pyramid of an image of linear light, row 0 at the top, on its own mean light."""
        surround = image.mean(dtype=float)
        level = np.ascontiguousarray(image[::-1] - float32(surround), dtype=float32)
        source_pitch_deg, source_variance = self.image_size_deg / max(image.shape), 0.0
        packed = []
        for pitch_deg, side in zip(self._pitch_deg, self._sides, strict=True):
            # The bilinear lookup blurs by pitch^2 / 6, and reading pixels as boxes by pitch^2 / 12.
            variance = (pitch_deg / PITCH_SIGMAS) ** 2 - pitch_deg**2 / 6
            blur_pixels = math.sqrt(variance - source_variance) / source_pitch_deg
            for _axis in range(2):
                rows = np.zeros((side, level.shape[1]), float32)
                _resample_rows(level, rows, pitch_deg / source_pitch_deg, blur_pixels)
                level = np.ascontiguousarray(rows.T)
            packed.append(level.ravel())
            source_pitch_deg, source_variance = pitch_deg, variance + pitch_deg**2 / 12
        light = np.clip(np.concatenate(packed) + float32(surround), 0, 1)
        return np.rint(light * WHITE).astype(np.uint16)


@kernel
def _resample_rows(source: np.ndarray, rows: np.ndarray, stride: float, blur: float) -> None:
    """Add to `rows` Gaussian averages of the source's rows, `stride` apart about its middle."""
    scale = 1 / (blur * math.sqrt(2))
    for row in range(len(rows)):
        centre = (row + 0.5 - len(rows) / 2) * stride + len(source) / 2
        for tap in range(
            max(int(centre - 4 * blur), 0), min(int(centre + 4 * blur) + 1, len(source))
        ):
            edges = math.erf((tap + 1 - centre) * scale) - math.erf((tap - centre) * scale)
            for column in range(rows.shape[1]):
                rows[row, column] += float32(edges / 2) * source[tap, column]


@step
def locate(level: Any, position_deg: float32) -> tuple[uint32, float32]:
    """Along one axis, the pixel before a head-centred position, and how far past it that lies."""
    last = float32(level.side) - ONE
    pixel = position_deg * level.pixels_per_deg + last * float32(0.5)
    pixel = clip(pixel, ZERO, last - float32(0.001))
    whole = np.int32(pixel)
    return uint32(whole), pixel - float32(whole)


@step
def interpolate(
    pyramid: np.ndarray, corner: uint32, side: uint32, right: float32, up: float32
) -> float32:
    one = uint32(1)
    below, above = float32(pyramid[corner]), float32(pyramid[corner + side])
    below += right * (float32(pyramid[corner + one]) - below)
    above += right * (float32(pyramid[corner + side + one]) - above)
    return (below + up * (above - below)) * float32(1 / WHITE)

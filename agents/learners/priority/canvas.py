"""The priority map's sites, and the compiled loops that lay the senses and the memory on them.

A site stands for two by two cells of the retina. None of this is learnt.
"""

import math
from typing import Any

import numpy as np

from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.engine.compiled.jit import allocating_kernel, inlined
from saccade_gym.engine.motor_map import FOVEAL_SCALE_DEG, LOG_FIELD
from saccade_gym.errors import UnsupportedTaskError

LEAST_CELLS = 12

# A site's channels. The first two hold its four cells each.
LIGHT = slice(0, 4)  # The next four hold it as it was one step ago.
TRANSIENT, SOUND, RADIUS, LIGHT_TRACE, FIRST_LIGHT, MEAN_LIGHT, VISITS, HEARD = range(8, 16)
CHANNELS, FULL = 16, 127  # Stored as int8
COLOURS = 2  # More channels, for a retina that has them
REMEMBERED = [*range(4, 8), LIGHT_TRACE, FIRST_LIGHT, MEAN_LIGHT, VISITS, HEARD]

GIST_SITES = 16  # For each of light and transient
# The glimpse is one picture, out to 3.7 deg from the centre of the contrast near the fovea.
_BEARINGS = np.exp(2j * np.pi * np.arange(16) / 16)
GLIMPSE_DEG = np.outer(LogPolarCells().ring_deg[1:10], _BEARINGS).ravel()
GLIMPSE_PULL_DEG = 7.0  # Contrast pulls that centre less and less, out to here.


class Sites(LogPolarCells):
    """The map's sites, for a retina of `rings` by `wedges` cells."""

    def __init__(self, rings: int, wedges: int) -> None:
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


f32: Any = np.float32
TRACES = 3  # Of light: its fading peak, its peak with early views weighted most, and its mean


@allocating_kernel
def shift_traces(
    traces: np.ndarray, moved_deg: np.ndarray, x_deg: np.ndarray, y_deg: np.ndarray
) -> None:
    """Remap `traces`, shaped (row, ring, wedge, trace), so that they stay put in the world."""
    _, rings, wedges, _ = traces.shape
    before = np.zeros((rings + 2, wedges + 1, TRACES), f32)  # Past the last ring it is dark.
    ring_at, wedge_at = np.empty(rings * wedges, f32), np.empty(rings * wedges, f32)
    for row in range(len(traces)):
        right, up = moved_deg[row, 0], moved_deg[row, 1]
        if abs(right) + abs(up) < 0.01:
            continue
        for site in range(rings * wedges):
            x, y = x_deg[site] + right, y_deg[site] + up
            ring_at[site], wedge_at[site] = _locate(x, y, rings, wedges)
        now = traces[row]
        for i in range(rings):
            for j in range(wedges + 1):
                for trace in range(TRACES):
                    before[i, j, trace] = now[i, j if j < wedges else 0, trace]
        for i in range(rings):
            for j in range(wedges):
                ring, wedge = ring_at[i * wedges + j], wedge_at[i * wedges + j]
                low, left = max(min(int(ring), rings), 0), max(min(int(wedge), wedges - 1), 0)
                out, on = ring - f32(low), wedge - f32(left)
                for trace in range(TRACES):
                    inner, outer = before[low, left, trace], before[low + 1, left, trace]
                    inner += on * (before[low, left + 1, trace] - inner)
                    outer += on * (before[low + 1, left + 1, trace] - outer)
                    now[i, j, trace] = inner + out * (outer - inner)


@allocating_kernel
def paint_sight(
    maps: np.ndarray,
    strengths: np.ndarray,
    retina: np.ndarray,
    last_light: np.ndarray,
    traces: np.ndarray,
    primacy: np.ndarray,
    fading: float,
    mean_rate: float,
) -> None:
    """Fill the channels of sight, show the traces as they were, and then add this view to them.

    Light is counted from the mean of the outermost ring, as a retina adapts to its background.
    `strengths`, shaped (row, 2, ring, wedge), gets each site's squared contrast and transient.
    """
    _, rings, wedges, _ = maps.shape
    for row in range(len(maps)):
        background = int(retina[row, 0, -1].mean() + 0.5)
        for i in range(rings):
            radius = int(FULL * ((i + 0.5) / rings - 0.5))
            for j in range(wedges):
                contrast, transient = 0, 0
                for cell in range(4):
                    ring, wedge = 2 * i + cell // 2, 2 * j + cell % 2
                    light = (int(retina[row, 0, ring, wedge]) - background) >> 1
                    maps[row, i, j, cell] = light
                    maps[row, i, j, 4 + cell] = last_light[row, i, j, cell]
                    last_light[row, i, j, cell] = light
                    contrast += abs(light)
                    transient += int(retina[row, 1, ring, wedge])
                seen, changed = min(f32(contrast) * f32(0.25), f32(127)), f32(transient >> 3)
                maps[row, i, j, TRANSIENT] = transient >> 3
                maps[row, i, j, RADIUS] = radius
                for trace in range(TRACES):
                    maps[row, i, j, LIGHT_TRACE + trace] = int(traces[row, i, j, trace])
                traces[row, i, j, 0] = max(traces[row, i, j, 0] * f32(fading), seen)
                traces[row, i, j, 1] = max(traces[row, i, j, 1], primacy[row] * seen)
                traces[row, i, j, 2] += f32(mean_rate) * (seen - traces[row, i, j, 2])
                strengths[row, 0, i, j], strengths[row, 1, i, j] = seen * seen, changed * changed


@allocating_kernel
def take_glimpse(retina: np.ndarray, pull: np.ndarray, points_deg: np.ndarray) -> np.ndarray:
    """The light at `points_deg` from the centre of contrast, so a saccade's miss matters less.

    `pull`, shaped (3, ring, wedge), has the inner cells' weights, and those times x and times y.
    """
    _, _, rings, wedges = retina.shape
    glimpse = np.empty((len(retina), len(points_deg)), np.int8)
    for row in range(len(retina)):
        light, total, right, up = retina[row, 0], f32(1), f32(0), f32(0)
        background = f32(light[-1].mean())
        for i in range(pull.shape[1]):
            for j in range(wedges):
                contrast = (f32(light[i, j]) - background) ** 2
                total += contrast * pull[0, i, j]
                right += contrast * pull[1, i, j]
                up += contrast * pull[2, i, j]
        for point in range(len(points_deg)):
            at = points_deg[point]
            ring, wedge = _locate(
                f32(at.real) + right / total, f32(at.imag) + up / total, rings, wedges
            )
            low, left = min(int(ring), rings - 2), min(int(wedge), wedges - 1)
            on, following = wedge - f32(left), (left + 1) % wedges
            inner = (1 - on) * light[low, left] + on * light[low, following]
            outer = (1 - on) * light[low + 1, left] + on * light[low + 1, following]
            glimpse[row, point] = int((inner + (ring - low) * (outer - inner) - background) / 2)
    return glimpse


@allocating_kernel
def paint_marks(
    channel: np.ndarray, marks: np.ndarray, x_deg: np.ndarray, y_deg: np.ndarray, sharp: np.ndarray
) -> None:
    """A bump at each of `marks`, shaped (row, mark, 3): its height, then its place on the retina.

    `channel` is shaped (row, site). `sharp` is one over the square of a bump's radius at each site.
    """
    highest = np.empty(len(x_deg), f32)
    for row in range(len(marks)):
        if not marks[row, :, 0].any():
            continue
        highest[:] = 0
        for mark in range(marks.shape[1]):
            height, x, y = marks[row, mark, 0], marks[row, mark, 1], marks[row, mark, 2]
            if height > 0:
                for site in range(len(x_deg)):
                    right, up = x_deg[site] - x, y_deg[site] - y
                    bump = max(f32(1) - (right * right + up * up) * sharp[site], f32(0))
                    highest[site] = max(highest[site], height * bump * bump)
        for site in range(len(x_deg)):
            channel[row, site] = int(f32(FULL) * min(highest[site], f32(1)))


@allocating_kernel
def sample_gist(strengths: np.ndarray, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sites at even steps through the running sum of each row of `strengths` times `factors[0]`.

    Also return the moments: that sum, and the sums with `factors[1]` and `factors[2]` in its place.
    """
    chosen = np.zeros((len(strengths), GIST_SITES), np.int32)
    moments = np.empty((len(strengths), 3), f32)
    for row in range(len(strengths)):
        total, right, up = f32(0), f32(0), f32(0)
        for site in range(strengths.shape[1]):
            total += strengths[row, site] * factors[0, site]
            right += strengths[row, site] * factors[1, site]
            up += strengths[row, site] * factors[2, site]
        moments[row, 0], moments[row, 1], moments[row, 2] = total, right, up
        so_far, taken, due = f32(0), 0, total / f32(2 * GIST_SITES)
        for site in range(strengths.shape[1] if total > 0 else 0):
            so_far += strengths[row, site] * factors[0, site]
            while so_far > due and taken < GIST_SITES:
                chosen[row, taken] = site
                taken += 1
                due += total / f32(GIST_SITES)
    return chosen, moments


@inlined
def _locate(x_deg: float, y_deg: float, rings: int, wedges: int) -> tuple[float, float]:
    """A place as a ring and a wedge, which are whole at a cell's centre."""
    radius = _log(f32(1) + f32(math.sqrt(x_deg * x_deg + y_deg * y_deg)) / f32(FOVEAL_SCALE_DEG))
    ring = radius * f32(rings / LOG_FIELD) - f32(0.5)
    wedge = _turns(x_deg, y_deg) * f32(wedges) - f32(0.5)
    return min(max(ring, f32(0)), f32(rings)), wedge + f32(wedges) if wedge < 0 else wedge


# Unlike the library's logarithm and arctangent, these two vectorise. Both are good to 0.01 site.
@inlined
def _log(value: float) -> float:
    root = f32(math.sqrt(f32(math.sqrt(value))))
    ratio = (root - f32(1)) / (root + f32(1))
    square = ratio * ratio
    return f32(8) * ratio * (f32(1) + square * (f32(1 / 3) + square * f32(0.22)))


@inlined
def _turns(x: float, y: float) -> float:
    """The direction, from 0 to 1."""
    slope = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + f32(1e-9))
    turns = slope * (f32(0.125) + (f32(1) - slope) * (f32(0.03895) + f32(0.01055) * slope))
    turns = f32(0.25) - turns if abs(y) > abs(x) else turns
    turns = f32(0.5) - turns if x < 0 else turns
    return f32(1) - turns if y < 0 else turns

"""Inhibition of return, held in head-centred space so that it stays on things as the eye moves."""

import numpy as np
from numpy.typing import ArrayLike

from saccade_gym.agents.policy import Memory
from saccade_gym.engine.cells import Cells
from saccade_gym.engine.compiled.jit import kernel

RADIUS_DEG = 2.0  # Of a mark on the fovea
RADIUS_GROWTH = 0.15  # With eccentricity, as receptive fields widen
SOFT_EDGE = 1.5  # A mark acts in full out to its radius, and not at all from this many radii.


class InhibitionOfReturn:
    """Marks on visited places, which turn down the cells that look at them.

    A mark's strength is 1 - (age / lifetime)^fade_power. Age is in the caller's own unit, such as
    saccades or ms. Beyond `capacity` marks, the oldest gives way. The marks live in a policy's
    memory, under the keys that `new_memory` makes.
    """

    def __init__(
        self, cells: Cells, lifetime: float = 20.0, fade_power: float = 8.0, capacity: int = 20
    ) -> None:
        self.shape = cells.shape
        self.lifetime, self.fade_power, self.capacity = lifetime, fade_power, capacity
        self._x_deg = cells.x_deg.astype(np.float32).ravel()
        self._y_deg = cells.y_deg.astype(np.float32).ravel()

    def new_memory(self, count: int) -> Memory:
        return {
            "visited_deg": np.zeros((count, self.capacity, 2)),
            "visit_age": np.full((count, self.capacity), np.inf),
        }

    def mark(self, memory: Memory, position_deg: np.ndarray, where: ArrayLike = True) -> None:
        """Mark one head-centred position, shaped (batch, 2), in each row where `where` holds."""
        ages = memory["visit_age"]
        rows = np.flatnonzero(np.broadcast_to(where, len(ages)))
        oldest = ages[rows].argmax(axis=1)
        memory["visited_deg"][rows, oldest] = position_deg[rows]
        ages[rows, oldest] = 0

    def age(self, memory: Memory, elapsed: ArrayLike = 1) -> None:
        """Let the marks fade, by one amount or by one for each row."""
        memory["visit_age"] += np.asarray(elapsed, dtype=float)[..., None]

    def gain(
        self, memory: Memory, eye_deg: np.ndarray, rows: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """What to multiply each cell's input by, from 0 to 1, for the chosen rows of the batch."""
        ages = memory["visit_age"][rows]
        strength = 1 - np.minimum(ages / self.lifetime, 1) ** self.fade_power
        seen_deg = memory["visited_deg"][rows] - eye_deg[rows, None]
        radius_deg = RADIUS_DEG + RADIUS_GROWTH * np.linalg.norm(seen_deg, axis=-1)
        marks = np.dstack([seen_deg, radius_deg, strength]).astype(np.float32)
        gain = np.ones((len(marks), self._x_deg.size), np.float32)
        _apply_marks(np.ascontiguousarray(marks), self._x_deg, self._y_deg, gain)
        return gain.reshape(len(marks), *self.shape)


@kernel
def _apply_marks(marks: np.ndarray, x_deg: np.ndarray, y_deg: np.ndarray, gain: np.ndarray) -> None:
    zero, one, outer = np.float32(0), np.float32(1), np.float32(SOFT_EDGE**2)
    for row in range(marks.shape[0]):
        for mark in range(marks.shape[1]):
            mark_x, mark_y = marks[row, mark, 0], marks[row, mark, 1]
            radius, strength = marks[row, mark, 2], marks[row, mark, 3]
            if strength <= 0:
                continue
            per_area, per_edge = one / (radius * radius), one / (outer - one)
            for cell in range(x_deg.size):
                dx, dy = x_deg[cell] - mark_x, y_deg[cell] - mark_y
                inside = (outer - (dx * dx + dy * dy) * per_area) * per_edge
                gain[row, cell] *= one - strength * min(max(inside, zero), one)

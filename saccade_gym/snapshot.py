"""One moment of one trial, in plain units, for drawing. Agents never get this ground truth."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.engine.retina import Spot
from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.engine.vision.kinds import KINDS, NAMES


@dataclass(frozen=True)
class ItemView:
    name: str
    role: str
    spot: Spot  # Where it is now, head-centred
    is_lit: bool  # On, and visible
    loudness: float  # 0 while it is off
    window_deg: float
    visited: bool
    opacity: float = 1.0
    sprite: tuple[np.ndarray, np.ndarray] | None = None  # Its cover and its light
    dots_deg: np.ndarray | None = None  # A cloud's, as x + iy from its centre
    dot_size_deg: float = 0.0
    tint: ArrayLike = (1, 1, 1)  # Linear red, green and blue, for a luminance of 1
    own_fields: dict[str, float] = field(default_factory=dict)  # Those that only its kind has

    @property
    def outline(self) -> list[np.ndarray]:
        """Polygons of x + iy, for a radius of 1 and before it is turned."""
        return KINDS[NAMES.index(self.spot.shape)].outline(**self.own_fields)


@dataclass(frozen=True)
class Snapshot:
    task: str
    instruction: str
    cells: LogPolarCells
    observation: dict[str, np.ndarray]
    items: list[ItemView]  # Later ones lie on top.
    background: float
    image: np.ndarray | None  # Linear light or RGB, row 0 at the top. One array lasts a trial.
    image_size_deg: float  # Its longer side
    image_deg: complex  # Its centre
    image_axis: complex  # Along its rows
    image_surround: float | None  # The light around it. None is its mean light.
    eye_deg: np.ndarray
    time_ms: float
    saccades: int
    score: float  # The return so far, without shaping
    outcome: Outcome

    @property
    def is_success(self) -> bool:
        return self.outcome is Outcome.SUCCESS

    @property
    def has_ended(self) -> bool:
        return self.outcome is not Outcome.RUNNING

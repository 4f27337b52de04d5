"""The dendrite model as the ears of another model: from sounds to eye-centred places."""

from typing import NamedTuple

import numpy as np

from saccade_gym.agents.groh.dendrite import DendriteCircuit
from saccade_gym.agents.groh.grid import Grid
from saccade_gym.agents.groh.policy import STEP_DEG, auditory_map
from saccade_gym.engine.motor_map import EYE_RANGE_DEG


class Firing(NamedTuple):
    """One entry for each unit of the eye-centred map that fires."""

    rows: np.ndarray
    rates: np.ndarray  # Its source's loudness
    places_deg: np.ndarray


class Ears:
    def __init__(self, manipulation: str = "none") -> None:
        self.grid = Grid.covering(EYE_RANGE_DEG, STEP_DEG)
        self.circuit = DendriteCircuit(self.grid, manipulation=manipulation)

    def __call__(self, sound_deg: np.ndarray, loudness: np.ndarray, eye_deg: np.ndarray) -> Firing:
        """The sounds are head-centred, and shaped (batch, source, xy)."""
        output = self.circuit.respond(auditory_map(self.grid, sound_deg, loudness), eye_deg).output
        rows, y, x = np.unravel_index(np.flatnonzero(output > 0), output.shape)
        return Firing(rows, output[rows, y, x], self.grid.output_deg[np.column_stack([x, y])])

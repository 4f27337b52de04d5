"""Section 3.4: lesions and drugs, which act on the same two kinds of synapse in both circuits."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from saccade_gym.agents.groh.grid import Grid
from saccade_gym.errors import SaccadeGymError, suggest

Synapses = Literal["normal", "blocked", "open"]


@dataclass(frozen=True)
class Manipulation:
    eye_units: Literal["normal", "silent", "frozen"] = "normal"
    eye_synapses: Synapses = "normal"
    interneuron_synapses: Synapses = "normal"

    def eye_rates(self, healthy_rates: np.ndarray, grid: Grid) -> np.ndarray:
        """What the eye position units fire."""
        if self.eye_units == "normal":
            return healthy_rates
        return np.full(healthy_rates.shape, grid.k if self.eye_units == "frozen" else 0.0)

    def from_eye_units(self, rates: np.ndarray, grid: Grid) -> np.ndarray:
        """What their synapses pass on."""
        return _transmitted(rates, self.eye_synapses, top_rate=grid.k + grid.range_deg)

    def from_interneurons(self, rates: np.ndarray) -> np.ndarray:
        """What the inhibitory interneurons' synapses pass on."""
        return _transmitted(rates, self.interneuron_synapses, top_rate=1)


MANIPULATIONS = {
    "none": Manipulation(),
    "eye_lesion": Manipulation(eye_units="silent"),
    "eye_antagonist": Manipulation(eye_synapses="blocked"),
    "antagonist": Manipulation(eye_synapses="blocked", interneuron_synapses="blocked"),
    "agonist": Manipulation(eye_synapses="open", interneuron_synapses="open"),
    # Ours: the units keep firing as for straight ahead, so only the information is lost.
    "eye_frozen": Manipulation(eye_units="frozen"),
}


def manipulation_named(name: str) -> Manipulation:
    if not isinstance(name, str) or name not in MANIPULATIONS:
        raise SaccadeGymError(
            f"There is no manipulation '{name}'. {suggest(str(name), MANIPULATIONS)}"
        )
    return MANIPULATIONS[name]


def _transmitted(rates: np.ndarray, synapses: Synapses, top_rate: float) -> np.ndarray:
    if synapses == "normal":
        return rates
    # An agonist holds a synapse open, as if its presynaptic unit fired at its top rate.
    return np.full(rates.shape, top_rate if synapses == "open" else 0.0)

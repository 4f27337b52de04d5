"""The paper gives no numbers. A small target of luminance 1 is an input of about 1."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from saccade_gym.agents.dev.inputs import MAX_OVERRIDE
from saccade_gym.agents.dev.stages import CASES, KERNELS, Weighting
from saccade_gym.agents.parameters import Amount, Positive, Unbounded, fitted, named, ours, paper
from saccade_gym.validation import Number, StrictModel

Kernel = Annotated[Any, named(KERNELS, Weighting)]
Case = Annotated[Any, named(CASES, Weighting)]
Gain = Annotated[Amount, Field(le=1e6)]


class NetworkParameters(StrictModel):
    kernel: Kernel = ours("gaussian", f"Evaluation stage: {', '.join(KERNELS)}, or a Weighting")
    case: Case = paper("b", f"Decision stage: {', '.join(CASES)}, or a Weighting")
    threshold: Annotated[Positive, Field(le=1e6)] = fitted(
        14.0,
        "The activity that triggers a saccade, and the highest firing rate",
        to="Sec. 5.2's 100 ms rise",
    )
    erase_ms: Annotated[Amount, Field(le=5000)] = fitted(
        100.0, "How long a trigger silences both stages", to="the 200 ms interval"
    )
    erase: bool = paper(True, "Erase both stages at a trigger. If false, only triggers wait")
    noise: Gain = ours(0.02, "SD of Sec. 5.1's arousal input, for each neuron and tick")
    readout: Annotated[str, named(("winner", "average"))] = ours(
        "winner", "If several places trigger together: go to the winner, or to their average"
    )


class DevParameters(NetworkParameters):
    memory: bool = paper(True, "Weaken the input from places that were fixated (adaptation)")
    adaptation_ms: Unbounded = fitted(
        3000.0, "How long a place stays adapted", to="cyclic scanpaths"
    )
    near_bias: Gain = ours(2.0, "Extra gain at the fovea, which falls by e every 2.5 deg")
    hypothesis_deg: tuple[tuple[Number, Number], ...] = ours(
        (), "A head-centred [x, y] where something is expected, or a list of them"
    )
    hypothesis_gain: Gain = ours(0.5, "The peak of that expectation. A lit disc gives 1")
    override: Annotated[Amount, Field(le=MAX_OVERRIDE)] = ours(
        0.0, "The retina's priority: a light of 1 divides the hypothesis there by 1 + override"
    )
    sound_gain: Gain = ours(0.5, "The peak of a sound's input. 0 makes the agent deaf")

    @field_validator("hypothesis_deg", mode="before")
    @classmethod
    def _as_places(cls, value: Any) -> Any:
        places = np.array(() if value is None else value, object, ndmin=2)
        if places.size and places.shape[1:] != (2,):
            raise ValueError(f"must be (x, y) or a list of them, not {value!r:.60}.")
        return places.reshape(-1, 2).tolist()

"""The one set of parameters. Inputs are in units of the field's threshold."""

from typing import Annotated, ClassVar

from pydantic import Field

from saccade_gym.agents.parameters import fitted, ours
from saccade_gym.agents.parts.electrodes import ElectrodeParameters
from saccade_gym.agents.parts.top_down import TopDownParameters
from saccade_gym.validation import Number

Delay = Annotated[Number, Field(ge=0, le=500)]
Decay = Annotated[Number, Field(ge=5, le=10_000)]  # No shorter than a tick
Gain = Annotated[Number, Field(ge=0, le=100)]
Share = Annotated[Number, Field(ge=0, le=1)]
Speed = Annotated[Number, Field(ge=0, le=10_000)]

TIMING = "the latencies"
OSIE = "OSIE"


class PrimateParameters(TopDownParameters, ElectrodeParameters):
    # Named before any tuning, and left out of it
    PREDICTS: ClassVar[tuple[str, ...]] = (
        "eccentricity",
        "scatter",
        "global-effect",
        "averaging-speed",
        "inhibition-dip",
        "dead-time",
        "adaptation-field",
    )
    FITTED_TO: ClassVar[tuple[str, ...]] = (
        "latency",
        "latency-spread",
        "prior",
        "gap-effect",
        "express",
        "undershoot",
        "remote-distractor",
        "anti-errors",
        "anti-latency",
        "stopping",
        "return",
        "memory",
        "pursuit-gain",
        "catch-up",
        "adaptation",
        "audiovisual",
    )

    afferent_ms: Delay = ours(50.0, "From the senses to the map, to the nearest 5 ms")
    efferent_ms: Delay = ours(20.0, "From the threshold to the pulse")
    tau_ms: Decay = ours(20.0, "The field's time constant")
    excitation: Gain = fitted(0.8, "What a full hump gives its own centre", to=TIMING)
    inhibition: Gain = fitted(1.0, "What a full hump takes from every site", to=TIMING)
    fixation_gain: Gain = fitted(0.54, "What the fixation zone takes from every site", to=TIMING)
    fixation_ms: Decay = fitted(47.0, "The fixation zone's time constant", to=TIMING)

    onset_gain: Gain = fitted(1.76, "The burst of input at an onset", to=TIMING)
    onset_ms: Decay = ours(25.0, "Its decay")
    onset_spread: Share = ours(0.2, "Its SD between fixations, as a share")
    pull_gain: Gain = fitted(1.0, "The lasting input from a light", to=TIMING)
    pull_ms: Decay = fitted(103.0, "Its rise", to=TIMING)
    pull_spread: Share = fitted(0.355, "Its SD between fixations, as a share", to=TIMING)
    sound_gain: Gain = fitted(0.28, "The input from a sound. 0 is deaf", to=TIMING)

    will_per_s: Gain = fitted(10.0, "How fast the voluntary input builds up", to=TIMING)
    will_spread: Share = fitted(0.3, "Its SD between fixations, as a share", to=TIMING)
    reluctance: Gain = fitted(0.79, "How far below 0 it starts", to=TIMING)
    rivalry: Gain = fitted(0.6, "A second item divides that rate by 1 plus this", to=TIMING)
    hold_delay_ms: Delay = fitted(67.0, "From light on the fovea to holding the will", to=TIMING)
    memory_drift: Share = fitted(0.04, "An unseen goal's SD after 1 s, as a share", to="scatter")

    expectation_gain: Gain = fitted(1.04, "The will's head start to a certain place", to=TIMING)
    expectation_rate: Share = ours(0.05, "The weight of the last saccade in what is expected")
    return_gain: Gain = fitted(0.38, "The inhibition of the place just left", to=TIMING)
    return_ms: Decay = ours(1000.0, "Its decay")

    gain: Gain = fitted(0.94, "A saccade's size over the map's", to="people's undershoot")
    adaptation_rate: Share = fitted(0.012, "The share of an error learnt", to="people's curves")
    forward_share: Share = fitted(0.4, "Of that, for a shortfall", to="people's curves")
    forgetting: Share = fitted(0.35, "Of that, for the way back to normal", to="people's curves")

    pursuit_half_gain_deg_s: Speed = fitted(150.0, "Pursuit's gain is 0.5 here", to="its gains")
    pursuit_ms: Decay = fitted(35.0, "Each of pursuit's two lags", to="step-ramps")

    attention: bool | None = ours(None, "Attend to one place at a time. By default, only on images")
    sight_gain: Gain = ours(1.0, "Scales the retina's fitted weight in that choice. 0 is blind")
    saliency_gain: Gain = ours(1.0, "Scales a top-down map's")
    head_start: Gain = fitted(3.3, "The will's head start to an attended place", to=OSIE)
    hesitation: Gain = fitted(2.4, "The median of what each fixation takes from that", to=OSIE)
    hesitation_spread: Share = fitted(0.48, "The SD of its logarithm", to=OSIE)

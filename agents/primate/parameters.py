"""The one set of parameters. Inputs are in units of the field's threshold."""

from functools import partial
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

_tuned = partial(fitted, to="people's latencies")  # By benchmarks/primate_fit.py
_by_hand = partial(fitted, to="people's figures, by hand")


class PrimateParameters(TopDownParameters, ElectrodeParameters):
    # Left out of the tuning
    PREDICTS: ClassVar[tuple[str, ...]] = ("scatter", "dead-time", "adaptation-field")
    FITTED_TO: ClassVar[tuple[str, ...]] = (
        "latency",
        "latency-spread",
        "eccentricity",
        "prior",
        "gap-effect",
        "express",
        "undershoot",
        "global-effect",
        "averaging-speed",
        "remote-distractor",
        "distractor-place",
        "inhibition-dip",
        "anti-errors",
        "anti-latency",
        "stopping",
        "return",
        "cueing",
        "memory",
        "pursuit-gain",
        "catch-up",
        "adaptation",
        "audiovisual",
    )

    afferent_ms: Delay = ours(50.0, "The delay from the senses to the map, to the nearest 5 ms")
    efferent_ms: Delay = ours(20.0, "The delay from reaching the threshold to the saccade")
    tau_ms: Decay = ours(20.0, "The map's time constant")
    excitation: Gain = _tuned(1.26, "How much a fully active region excites its own centre")
    inhibition: Gain = _tuned(1.43, "How much a fully active region inhibits every site")
    fixation_gain: Gain = _tuned(0.307, "How much the fixation zone inhibits every site")
    fixation_ms: Decay = _tuned(86.4, "The fixation zone's time constant")

    onset_gain: Gain = _tuned(1.66, "The brief input from a light's onset")
    onset_ms: Decay = ours(25.0, "The time constant of the onset input's decay")
    onset_spread: Share = ours(0.2, "The SD of onset_gain between fixations, as a share of it")
    pull_gain: Gain = _tuned(0.844, "The lasting input from a light")
    pull_ms: Decay = _tuned(123.0, "The time constant of the lasting input, and of attention")
    pull_spread: Share = _tuned(0.532, "The SD of pull_gain between fixations, as a share of it")
    rivalry: Gain = _tuned(0.61, "With n items, their inputs are divided by 1 + (n - 1) x this")
    sound_gain: Gain = _tuned(0.194, "The input from a sound. 0 is deaf")

    will_per_s: Gain = _tuned(7.69, "How fast the voluntary input builds up")
    will_spread: Share = _tuned(0.175, "The SD of will_per_s between fixations, as a share of it")
    reluctance: Gain = _tuned(0.442, "How far below 0 the voluntary input starts")
    hold_delay_ms: Delay = _tuned(67.7, "How soon a stop signal cancels the voluntary input")
    memory_drift: Share = _by_hand(0.05, "A remembered goal's SD after 1 s, over its distance")

    expectation_gain: Gain = _tuned(0.297, "A goal of probability p gets this times ln(2 p)")
    expectation_rate: Share = ours(0.05, "The weight of the last saccade in that probability")
    return_gain: Gain = _tuned(1.12, "The share of its visual input that a habituated place loses")
    return_ms: Decay = _tuned(1750.0, "The time constant of recovery from habituation")

    gain: Gain = _by_hand(0.94, "A saccade's size over the distance that the map asks for")
    adaptation_rate: Share = _by_hand(0.012, "The share of an overshoot that the gain learns")
    forward_share: Share = _by_hand(0.4, "The rate for a shortfall, over adaptation_rate")
    forgetting: Share = _by_hand(0.35, "The rate of return to normal, over adaptation_rate")

    pursuit_half_gain_deg_s: Speed = _by_hand(150.0, "The speed at which pursuit's gain is 0.5")
    pursuit_ms: Decay = _by_hand(35.0, "The time constant of each of pursuit's two lags")

    attention: bool | None = ours(None, "Attend to one place at a time. By default, only on images")
    sight_gain: Gain = ours(1.0, "How much the retina's image guides attention. 0 is blind")
    saliency_gain: Gain = ours(1.0, "How much a top-down saliency map guides attention")

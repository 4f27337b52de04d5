"""Saccades come sooner if the fixation point has already gone."""

import numpy as np

from saccade_gym.phenomena.effects.latency import difference_of_medians
from saccade_gym.phenomena.phenomenon import Band, Trials
from saccade_gym.phenomena.protocol import Protocol, choices, step_scene

GAP = Protocol(
    "gap",
    "The fixation point stays on, or goes off 200 ms early.",
    step_scene(
        {"has_gap": choices(0, 1)},
        {"fixation": {"offset_ms": "target_ms - 200 if has_gap else 6000"}},
    ),
    400,
)
BAND = Band("median with overlap minus median with a gap", "ms", 30, 100)
PEOPLE = "Latency is 232 ms with overlap and 183 with a gap. Other gap effects reach 100 ms"
SOURCE = "doi:10.1167/6.6.485; Braun & Breitmeyer 1988"


def latencies_ms(trials: Trials) -> dict[str, np.ndarray]:
    has_gap = trials.has_gap == 1
    return {"gap": trials.latency_ms[has_gap], "overlap": trials.latency_ms[~has_gap]}


PHENOMENON = difference_of_medians("gap-effect", GAP, latencies_ms, BAND, PEOPLE, SOURCE)

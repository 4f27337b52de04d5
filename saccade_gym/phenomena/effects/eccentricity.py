"""Latency hardly depends on how far away the target is."""

import numpy as np

from saccade_gym.phenomena.effects.latency import difference_of_medians
from saccade_gym.phenomena.phenomenon import Band, Trials
from saccade_gym.phenomena.protocol import Protocol, choices, step_scene

NEAR_AND_FAR = Protocol(
    "eccentricity", "Targets at 3 and 12 deg.", step_scene({"distance_deg": choices(3, 12)}), 300
)
BAND = Band("median at 12 deg minus median at 3 deg", "ms", -20, 20)
PEOPLE = "Latency is about the same from 0.75 to 12 deg"
SOURCE = "Kalesnykas & Hallett 1994"


def _latencies_ms(trials: Trials) -> dict[str, np.ndarray]:
    return {f"{deg} deg": trials.latency_ms[trials.distance_deg == deg] for deg in (3, 12)}


PHENOMENON = difference_of_medians(
    "eccentricity", NEAR_AND_FAR, _latencies_ms, BAND, PEOPLE, SOURCE
)

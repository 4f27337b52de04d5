"""A target on the side where it seldom appears takes longer."""

import numpy as np
import pandas as pd

from saccade_gym.phenomena.effects.latency import difference_of_medians
from saccade_gym.phenomena.phenomenon import Band, Trials
from saccade_gym.phenomena.protocol import Protocol, choices, step_scene

LEARNING_TRIALS, TEST_TRIALS = 100, 60
PRIOR = Protocol(
    "prior",
    "One side in 90% of a block's trials, after 100 to learn it.",
    step_scene(
        {"is_test": choices(0, 1), "side": "likely if uniform(0, 1) < 0.9 else -likely"},
        episode={"likely": choices(-1, 1)},
    ),
    subjects=8,
    sequence=pd.DataFrame({"is_test": [0] * LEARNING_TRIALS + [1] * TEST_TRIALS}),
)
BAND = Band("rare side's median minus the likely side's", "ms", 35, 110)
PEOPLE = "A tenfold change in a side's probability changes latency by 75 to 80 ms"
SOURCE = "Carpenter & Williams 1995"


def _latencies_ms(trials: Trials) -> dict[str, np.ndarray]:
    test = trials[trials.is_test == 1]
    is_likely = test.side == test.likely
    return {"likely": test.latency_ms[is_likely], "rare": test.latency_ms[~is_likely]}


PHENOMENON = difference_of_medians("prior", PRIOR, _latencies_ms, BAND, PEOPLE, SOURCE)

"""A disc opposite the target delays the saccade, and leaves its amplitude alone."""

import pandas as pd

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.measures import mean, median, ratio
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials
from saccade_gym.phenomena.protocol import Protocol, choices, step_scene

PRACTICE_TRIALS, TEST_TRIALS = 20, 24
# No agent can be told a side, so it is shown one: the target is always on the right.
REMOTE = Protocol(
    "remote",
    "The target is always on the right, as 20 trials first show. Then in half of the trials an "
    "equal disc appears with it, opposite.",
    step_scene(
        {"side": 1, "is_test": choices(0, 1), "has_distractor": "is_test * (uniform(0, 1) < 0.5)"},
        {"distractor": {"when": "has_distractor", "x_deg": -10, "onset_ms": "target_ms"}},
    ),
    subjects=16,
    sequence=pd.DataFrame({"is_test": [0] * PRACTICE_TRIALS + [1] * TEST_TRIALS}),
    refine=lambda table, _: table.assign(is_due=table.is_test == 1),
)
BANDS = (Band("delay of the median", "ms", 15, 50), Band("change of gain", "%", -5, 5))
PEOPLE = "Saccades start 20 to 40 ms later, with the same amplitude"
SOURCE = "Walker, Deubel, Schneider & Findlay 1997"


def _conditions(trials: Trials) -> list[Trials]:
    return [trials[trials.is_due & (trials.has_distractor == shown)] for shown in (0, 1)]


def measure(trials: Trials) -> list[float]:
    alone, both = _conditions(trials)
    delay_ms = median(both.latency_ms) - median(alone.latency_ms)
    return [delay_ms, 100 * (ratio(mean(both.gain), mean(alone.gain)) - 1)]


def plot(axes: plots.Axes, trials: Trials) -> None:
    alone, both = _conditions(trials)
    plots.shift(axes, {"alone": alone.latency_ms, "distractor": both.latency_ms}, BANDS[0])


PHENOMENON = Phenomenon("remote-distractor", (REMOTE,), measure, BANDS, plot, PEOPLE, SOURCE)

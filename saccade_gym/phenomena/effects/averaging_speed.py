"""The sooner a saccade comes, the likelier it is to land between two targets."""

import numpy as np

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.effects.global_effect import averaging_percent, pair
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials

BANDS = (
    Band("averaging in the fastest third minus that in the slowest", "points", low=10, scale=30),
)
PEOPLE = "The fastest saccades land between the targets most often"
SOURCE = "Findlay 1982"


def _by_thirds(trials: Trials) -> list[float]:
    made = trials[trials.responded]
    thirds = np.array_split(np.argsort(made.latency_ms, kind="stable"), 3)
    return [averaging_percent(made[rows]) for rows in thirds]


def measure(trials: Trials) -> list[float]:
    fastest, _, slowest = _by_thirds(trials)
    return [fastest - slowest]


def plot(axes: plots.Axes, trials: Trials) -> None:
    values = dict(zip(("fastest", "middle", "slowest"), _by_thirds(trials), strict=True))
    least = values["slowest"] + BANDS[0].low
    plots.bars(axes, values, [(least, max(least + 5, 100))], "Landings in the middle, %")


PHENOMENON = Phenomenon(
    "averaging-speed", (pair("close-pair", (40,), 450),), measure, BANDS, plot, PEOPLE, SOURCE
)

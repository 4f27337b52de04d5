"""Looking away takes longer than the reflex that it must beat."""

import numpy as np

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.effects.anti_errors import ANTI
from saccade_gym.phenomena.measures import median
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials

BANDS = (Band("median when correct", "ms", 230, 330), Band("errors are sooner by", "ms", 35, 110))
PEOPLE = "Correct saccades start after 275 ms, and errors after 205 ms"
SOURCE = "Constantinidis et al., ECEM 1999"


def _latencies_ms(trials: Trials) -> dict[str, np.ndarray]:
    is_error = trials.is_error
    return {"correct": trials.latency_ms[~is_error], "errors": trials.latency_ms[is_error]}


def measure(trials: Trials) -> list[float]:
    correct, errors = map(median, _latencies_ms(trials).values())
    return [correct, correct - errors]


def plot(axes: plots.Axes, trials: Trials) -> None:
    plots.histograms(axes, _latencies_ms(trials), BANDS[0].ends)


PHENOMENON = Phenomenon("anti-latency", (ANTI,), measure, BANDS, plot, PEOPLE, SOURCE)

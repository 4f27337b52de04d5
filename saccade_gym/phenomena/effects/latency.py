"""A saccade to a step takes about a fifth of a second."""

from collections.abc import Callable

import numpy as np

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.measures import median
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials
from saccade_gym.phenomena.protocol import STEP, Protocol

BANDS = (Band("median latency", "ms", 170, 250),)
PEOPLE = "Median latencies are 197 and 203 ms"
SOURCE = "Carpenter & Williams 1995"


def measure(trials: Trials) -> list[float]:
    return [median(trials.latency_ms)]


def plot(axes: plots.Axes, trials: Trials) -> None:
    plots.cumulative(axes, {"step": trials.latency_ms}, BANDS[0].ends)


PHENOMENON = Phenomenon("latency", (STEP,), measure, BANDS, plot, PEOPLE, SOURCE)


def difference_of_medians(
    name: str,
    protocol: Protocol,
    latencies_ms: Callable[[Trials], dict[str, np.ndarray]],
    band: Band,
    people: str,
    source: str,
) -> Phenomenon:
    """A phenomenon that measures the second condition's median latency minus the first's."""

    def difference(trials: Trials) -> list[float]:
        first, second = map(median, latencies_ms(trials).values())
        return [second - first]

    def plot_both(axes: plots.Axes, trials: Trials) -> None:
        plots.shift(axes, latencies_ms(trials), band)

    return Phenomenon(name, (protocol,), difference, (band,), plot_both, people, source)

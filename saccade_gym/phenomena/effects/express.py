"""After a gap, and only then, some saccades come at about 100 ms."""

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.effects.gap_effect import GAP, latencies_ms
from saccade_gym.phenomena.measures import finite, percent
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials

EXPRESS_MS = (80, 130)
BANDS = (Band("express with a gap", "%", 5, 60), Band("without", "%", high=3, scale=20))
PEOPLE = "Latencies have a peak near 100 ms, but only with a gap"
SOURCE = "Fischer & Ramsperger 1984"


def measure(trials: Trials) -> list[float]:
    return [percent(finite(each) <= EXPRESS_MS[1]) for each in latencies_ms(trials).values()]


def plot(axes: plots.Axes, trials: Trials) -> None:
    plots.histograms(axes, latencies_ms(trials), EXPRESS_MS)


PHENOMENON = Phenomenon("express", (GAP,), measure, BANDS, plot, PEOPLE, SOURCE)

"""Adaptation spreads to nearby directions only."""

from math import nan

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.effects import adaptation
from saccade_gym.phenomena.effects.adaptation import AFTER, BACK, BEFORE, PROBES_DEG
from saccade_gym.phenomena.measures import mean
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials

BANDS = (
    Band("transfer at 15 deg", "%", low=50, scale=50),
    Band("at 90 deg", "%", high=25, scale=50),
    Band("at 180 deg", "%", high=25, scale=50),
)
PEOPLE = "Transfer fades with distance, and does not reach upward or opposite saccades"
SOURCE = "Alahyane et al. 2008"


def _fall(trials: Trials, direction_deg: float) -> float:
    probes = trials[(trials.group == BACK) & (trials.aim_deg == direction_deg)]
    return mean(probes.gain[probes.phase == BEFORE]) - mean(probes.gain[probes.phase == AFTER])


def measure(trials: Trials) -> list[float]:
    adapted, *others = (_fall(trials, deg) for deg in PROBES_DEG)
    return [100 * fall / adapted if adapted >= adaptation.SMALLEST_FALL else nan for fall in others]


def plot(axes: plots.Axes, trials: Trials) -> None:
    values = {f"{deg} deg": 100 * _fall(trials, deg) for deg in PROBES_DEG}
    full = max(values["0 deg"], 0)
    bands = [(full * max(band.low, 0) / 100, full * min(band.high, 100) / 100) for band in BANDS]
    plots.bars(axes, values, [None, *bands], "Fall of gain, points")


PHENOMENON = Phenomenon(
    "adaptation-field", (adaptation.ADAPT,), measure, BANDS, plot, PEOPLE, SOURCE
)

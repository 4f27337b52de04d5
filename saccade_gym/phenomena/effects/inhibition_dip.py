"""A flash holds back the saccades that were due about 90 ms after it."""

from math import nan

import numpy as np
import scipy

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.measures import FEWEST_TRIALS, finite
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials
from saccade_gym.phenomena.protocol import STEP, Protocol, between, step_scene
from saccade_gym.reporting.palette import BLUE, GREY

_BAR = {
    "shape": "bar",
    "size_deg": 30,
    "onset_ms": "target_ms + flash_ms",
    "offset_ms": "target_ms + flash_ms + 30",
}
FLASH = Protocol(
    "flash",
    "Bars of 30 deg flash for 30 ms above and below, 0 to 150 ms after the target.",
    step_scene(
        {"flash_ms": between(0, 150)},
        {"above": _BAR | {"y_deg": 15}, "below": _BAR | {"y_deg": -15}},
    ),
    600,
    aim_within_deg=180,  # A saccade that the flash captures was not held back.
)
BANDS = (Band("deepest at", "ms", 75, 120), Band("depth", "%", low=30, scale=40))
PEOPLE = "Saccades become rarer 60 to 70 ms after the flash, and are rarest at 90 to 100"
SOURCE = "Reingold & Stampe 2002; Buonocore & McIntosh 2008"
TIMES_MS = np.arange(-150, 950)
SMOOTHING_MS = 8
FEWEST_EXPECTED = 0.4  # Of the peak. Where fewer saccades are due, the ratio is mostly noise.


def _dip_percent(trials: Trials) -> np.ndarray:
    """The share of the saccades due at each time since the flash that fail to come then.

    Those that are due are the plain step's, set against every flash time.
    """
    trials = trials[~trials.anticipated]
    plain, flashed = trials[trials.protocol == STEP.name], trials[trials.protocol == FLASH.name]
    if min(plain.responded.sum(), flashed.responded.sum()) < FEWEST_TRIALS:
        return np.full(len(TIMES_MS), nan)
    expected = _density(np.subtract.outer(plain.latency_ms, flashed.flash_ms).ravel())
    expected[expected <= FEWEST_EXPECTED * expected.max()] = nan
    return 100 * (1 - _density(flashed.latency_ms - flashed.flash_ms) / expected)


def _density(times_ms: np.ndarray) -> np.ndarray:
    edges_ms = np.append(TIMES_MS, TIMES_MS[-1] + 1) - 0.5
    counts, _ = np.histogram(finite(times_ms), edges_ms)
    return scipy.ndimage.gaussian_filter1d(counts / len(times_ms), SMOOTHING_MS)


def measure(trials: Trials) -> list[float]:
    """The time and depth of the dip, if the curve is under half as deep on both sides of it.

    Any other curve shows a delay or a loss.
    """
    dip = _dip_percent(trials)
    deepest = np.nan_to_num(dip, nan=-np.inf).argmax()
    is_shallow = dip < dip[deepest] / 2
    if is_shallow[:deepest].any() and is_shallow[deepest:].any():
        return [TIMES_MS[deepest], dip[deepest]]
    return [nan, nan]


def plot(axes: plots.Axes, trials: Trials) -> None:
    axes.fill_between(BANDS[0].ends, BANDS[1].low, 100, **plots.SHADE)
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.plot(TIMES_MS, _dip_percent(trials), color=BLUE)
    axes.set(xlabel="Time since the flash, ms", ylabel="Dip ratio, %", ylim=(-100, 105))


PHENOMENON = Phenomenon("inhibition-dip", (STEP, FLASH), measure, BANDS, plot, PEOPLE, SOURCE)

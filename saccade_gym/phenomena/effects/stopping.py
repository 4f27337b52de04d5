"""A saccade can be called off, if the signal comes soon enough."""

from math import inf, nan

import numpy as np

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.measures import percent
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials
from saccade_gym.phenomena.protocol import PATIENCE_MS, Protocol, choices, step_scene
from saccade_gym.reporting.palette import BLUE

DELAYS_MS = np.arange(25, 201, 25)
STOP = Protocol(
    "stop",
    "In a third of trials the fixation point returns after 25 to 200 ms: do not move.",
    step_scene(
        {"is_stop": choices(0, 0, 1), "delay_ms": choices(*DELAYS_MS.tolist())},
        {"signal": {"when": "is_stop", "size_deg": 0.5, "onset_ms": "target_ms + delay_ms"}},
        rule="stop",
        fixate_until_ms=f"target_ms + {PATIENCE_MS} * is_stop",
    ),
    600,
    refine=lambda table, _: table.assign(is_due=table.is_stop == 0),
)
BANDS = (
    Band("stop-signal reaction time", "ms", 95, 160),
    Band("failures at delays of 125-200 ms minus those at 25-100", "points", low=0, scale=50),
)
PEOPLE = "The stop-signal reaction time is 113 to 145 ms"
SOURCE = "Hanes & Carpenter 1999; Cabel et al. 2000"


def _race(trials: Trials) -> tuple[np.ndarray, Trials]:
    """The go trials' latencies, in which a saccade that never came is the slowest, and the rest."""
    trials = trials[~trials.anticipated]
    return np.nan_to_num(trials.latency_ms[trials.is_due], nan=inf), trials[~trials.is_due]


def measure(trials: Trials) -> list[float]:
    """Find the time to stop with which a race would fail as often as the agent did."""
    go_ms, stops = _race(trials)
    failed, is_late = percent(stops.responded), stops.delay_ms > 100
    rise = percent(stops.responded[is_late]) - percent(stops.responded[~is_late])
    if not (0 < failed < 100 and len(go_ms)):
        return [nan, rise]
    stop_ms = np.percentile(np.subtract.outer(go_ms, stops.delay_ms), failed, method="lower")
    return [stop_ms if stop_ms < inf else nan, rise]


def plot(axes: plots.Axes, trials: Trials) -> None:
    go_ms, stops = _race(trials)
    delays_ms = np.unique(stops.delay_ms)
    ends = [[percent(go_ms < delay + ms) for delay in delays_ms] for ms in BANDS[0].ends]
    axes.fill_between(delays_ms, *ends, **plots.SHADE)
    failures = [100 * stops.responded[stops.delay_ms == delay].mean() for delay in delays_ms]
    axes.plot(delays_ms, failures, "o-", color=BLUE)
    axes.set(xlabel="Stop signal's delay, ms", ylabel="Failures to stop, %", ylim=(-5, 105))


PHENOMENON = Phenomenon("stopping", (STOP,), measure, BANDS, plot, PEOPLE, SOURCE)

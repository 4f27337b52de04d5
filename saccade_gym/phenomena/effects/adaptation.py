"""If the target always moves during the saccade, the gain slowly follows it."""

from math import nan
from typing import Any

import numpy as np
import pandas as pd
import scipy

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.measures import mean
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials
from saccade_gym.phenomena.protocol import Protocol, between, choices, step_scene
from saccade_gym.reporting.palette import BLUE, VERMILION

# The phases. In the last two the target goes off in flight.
BASELINE, ADAPTING, BEFORE, AFTER = range(4)
BASELINE_TRIALS, ADAPTING_TRIALS, LAST_TRIALS = 20, 400, 50
PROBES_DEG = (0, 15, 90, 180)
FEEDBACK_MS = 450  # From the step, which leaves time for a correction
SMALLEST_FALL = 0.05  # Anything less has no time course, and nothing to transfer.
BACK, FORWARD = -0.25, 0.25  # The groups: how far the target steps in flight

_PROBES = PROBES_DEG * 10
_TRIALS = [
    *((BEFORE, deg) for deg in _PROBES),
    *[(BASELINE, 0)] * BASELINE_TRIALS,
    *[(ADAPTING, 0)] * ADAPTING_TRIALS,
    *((AFTER, deg) for deg in _PROBES),
]
_ITEMS: dict[str, dict[str, Any]] = {
    "boundary": {
        "distance_deg": 10,
        "direction_deg": "aim_deg",
        "visible": False,
        "window_deg": 7,
        "onset_ms": "target_ms",
    },
    "disc": {"offset_after": "boundary"},
    "stepped": {
        "role": "waypoint",
        "when": f"phase <= {ADAPTING}",
        "x_deg": f"10 + 10 * group * (phase == {ADAPTING})",
        "onset_after": "boundary",
    },
    "goal": {"onset_after": "boundary", "onset_ms": FEEDBACK_MS, "window_deg": 90},
}
ADAPT = Protocol(
    "adapt",
    "400 rightward steps, in which the target goes back by 25% in flight, or for other subjects "
    "forward. Before and after them, steps in four directions, in which it goes off in flight.",
    step_scene(
        {
            "side": 1,
            "phase": choices(*range(4)),
            "aim_deg": between(0, 180),
            "group": choices(BACK, FORWARD),
        },
        _ITEMS,
    ),
    subjects=9,
    sequence=pd.DataFrame(_TRIALS, columns=["phase", "aim_deg"]),
    groups=(BACK, BACK, FORWARD),
)
BANDS = (
    Band("the gain falls by", "", 0.10, 0.25),
    Band("half of that after", "trials", 15, 200),
    Band("the fall minus the rise", "", low=0, scale=0.1),
)
PEOPLE = "The gain changes gradually, and more slowly forward than back (3 times in monkeys)"
SOURCE = "Straube et al. 1997; Deubel, Wolf & Hauske 1986"


def _changes(trials: Trials, group: float) -> np.ndarray:
    """In each adapting trial, the subjects' mean gain minus their baseline."""
    made = trials[(trials.group == group) & trials.responded]
    adapting = made[made.phase == ADAPTING]
    number = adapting.trial - _TRIALS.index((ADAPTING, 0))
    counts = np.bincount(number, minlength=ADAPTING_TRIALS)
    gains = np.bincount(number, adapting.gain, ADAPTING_TRIALS) / np.where(counts, counts, nan)
    return gains - mean(made.gain[made.phase == BASELINE])


def measure(trials: Trials) -> list[float]:
    falls = -_changes(trials, BACK)
    fall, rise = mean(falls[-LAST_TRIALS:]), mean(_changes(trials, FORWARD)[-LAST_TRIALS:])
    if not fall >= SMALLEST_FALL:
        return [fall, nan, fall - rise]
    numbers = np.flatnonzero(np.isfinite(falls))
    curve = scipy.optimize.isotonic_regression(falls[numbers]).x
    return [fall, numbers[np.argmax(curve >= fall / 2)], fall - rise]


def plot(axes: plots.Axes, trials: Trials) -> None:
    last_trials = [ADAPTING_TRIALS - LAST_TRIALS, ADAPTING_TRIALS]
    axes.fill_between(last_trials, -BANDS[0].high, -BANDS[0].low, **plots.SHADE)
    for group, name, colour in ((BACK, "back", BLUE), (FORWARD, "forward", VERMILION)):
        tens = [mean(ten) for ten in _changes(trials, group).reshape(-1, 10)]
        axes.plot(np.arange(5, ADAPTING_TRIALS, 10), tens, color=colour, label=name)
    axes.set(xlabel="Trial", ylabel="Change of gain")


PHENOMENON = Phenomenon("adaptation", (ADAPT,), measure, BANDS, plot, PEOPLE, SOURCE)

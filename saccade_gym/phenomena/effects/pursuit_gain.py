"""Smooth pursuit nearly matches a slow target, and falls behind a fast one.

An eye that is only drawn towards the target has such gains too. Rashbass's test tells the two
apart: after a step one way and a ramp the other, pursuit starts with the ramp.
"""

from math import nan
from typing import Any

import numpy as np

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.measures import mean, percent
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials
from saccade_gym.phenomena.protocol import Protocol, choices, step_scene
from saccade_gym.reporting.palette import BLUE


def ramp(
    name: str, summary: str, variables: dict[str, Any], lasts_ms: int, trials: int, **more: Any
) -> Protocol:
    """A protocol whose disc steps by `step_deg` along its path, and moves. It needs no saccade."""
    disc = {"distance_deg": "step_deg", "speed_deg_s": "speed_deg_s", "heading_deg": "aim_deg"}
    items = {"disc": disc, "goal": None, "timeout": {"onset_ms": f"cue_ms + {lasts_ms}"}}
    return Protocol(
        name,
        summary,
        step_scene(variables, items),
        trials,
        aim_within_deg=180,
        refine=lambda table, _: table.assign(responded=~table.anticipated),
        **more,
    )


RAMPS = ramp(
    "ramps",
    "Ramps at 10 and 40 deg/s. The gain is that from 500 to 900 ms, without saccades.",
    {"speed_deg_s": choices(10, 40), "step_deg": 0},
    lasts_ms=900,
    trials=60,
    smooth_window_ms=(500, 900),
)
RASHBASS = ramp(
    "rashbass",
    "A step of 3 deg, back or onwards, and a ramp of 10 deg/s. Pursuit's start is its mean "
    "velocity until the first saccade, or for 300 ms.",
    {"speed_deg_s": 10, "step_deg": choices(-3, 3)},
    lasts_ms=300,
    trials=60,
    smooth_window_ms=(0, 300),  # After a step back, the target crosses the centre only then.
    smooth_until_saccade=True,
)
SLOWEST_START_DEG_S = 0.1
BANDS = (
    Band("gain at 10 deg/s", "", 0.8, 1),
    Band("at 40 deg/s", "", low=0.55, scale=0.4),
    Band("gain at 10 minus gain at 40", "", low=0, scale=0.2),
    Band("pursuit starts in the ramp's direction, after either step", "%", low=80, scale=50),
)
PEOPLE = "The gain is 0.98, and falls to 0.75 by 60 deg/s. Pursuit starts with the ramp"
SOURCE = "Schalen 1980; Rashbass 1961"


def _gains(trials: Trials) -> np.ndarray:
    return np.where(trials.responded, trials.side * trials.smooth_deg_s / trials.speed_deg_s, nan)


def measure(trials: Trials) -> list[float]:
    ramps = trials[trials.protocol == RAMPS.name]
    slow, fast = (mean(_gains(ramps)[ramps.speed_deg_s == speed]) for speed in (10, 40))
    stepped = trials[(trials.protocol == RASHBASS.name) & trials.responded]
    with_ramp = stepped.side * stepped.smooth_deg_s > SLOWEST_START_DEG_S
    starts = [percent(with_ramp[stepped.step_deg == deg]) for deg in (-3, 3)]
    return [slow, fast, slow - fast, np.min(starts)]


def plot(axes: plots.Axes, trials: Trials) -> None:
    slow, fast, *_ = measure(trials)
    ramps = trials[trials.protocol == RAMPS.name]
    plots.people_at(axes, 10, *BANDS[0].ends, 8)
    plots.people_at(axes, 40, BANDS[1].low, max(slow, BANDS[0].low), 8)
    axes.scatter(ramps.speed_deg_s, _gains(ramps), **plots.DOTS)
    axes.plot([10, 40], [slow, fast], "o-", color=BLUE)
    axes.set(xlabel="Target's speed, deg/s", ylabel="Gain")


PHENOMENON = Phenomenon("pursuit-gain", (RAMPS, RASHBASS), measure, BANDS, plot, PEOPLE, SOURCE)

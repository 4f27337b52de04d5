"""Told to look away from a target, people sometimes look at it, and then correct that."""

import pandas as pd

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.measures import percent
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials
from saccade_gym.phenomena.protocol import Protocol, step_scene


def _with_errors(table: pd.DataFrame, saccades: pd.DataFrame) -> pd.DataFrame:
    """Mark saccades to the disc's side, and trials in which the eye crosses the other way."""
    crossed = saccades.seed[saccades.end_x_deg * saccades.seed.map(table.side) < -CROSSED_DEG]
    return table.assign(is_error=table.gain < 0, crossed=table.index.isin(crossed))


CROSSED_DEG = 2  # The fixation window
ANTI = Protocol(
    "anti",
    "Look away from the target.",
    step_scene(
        {"aim_deg": "90 + 90 * side"},
        {
            "disc": {"role": "distractor", "direction_deg": "aim_deg + 180"},
            "timeout": {"onset_ms": "cue_ms + 1000"},
        },
        rule="look_away",
    ),
    300,
    aim_within_deg=180,
    refine=_with_errors,
)
BANDS = (Band("errors", "%", 8, 40), Band("of them corrected", "%", low=80, scale=50))
PEOPLE = "The error rate is 23%, with an SD of 17 points among 2,006 men"
SOURCE = "Evdokimidis et al. 2002"


def measure(trials: Trials) -> list[float]:
    return [percent(trials.is_error[trials.responded]), percent(trials.crossed[trials.is_error])]


def plot(axes: plots.Axes, trials: Trials) -> None:
    values = dict(zip(("errors", "of them corrected"), measure(trials), strict=True))
    plots.bars(axes, values, [(band.low, min(band.high, 100)) for band in BANDS], "%")


PHENOMENON = Phenomenon("anti-errors", (ANTI,), measure, BANDS, plot, PEOPLE, SOURCE)

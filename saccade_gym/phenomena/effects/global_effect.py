"""The eye lands between two close targets, and on one of two distant ones."""

from typing import Any

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.measures import percent
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials
from saccade_gym.phenomena.protocol import Protocol, choices, step_scene


def pair(name: str, apart_deg: tuple[int, ...], trials: int) -> Protocol:
    one = {"role": "waypoint", "distance_deg": "distance_deg", "onset_ms": "target_ms"}
    items: dict[str, Any] = {
        "disc": one | {"direction_deg": "aim_deg + apart_deg / 2"},
        "twin": one | {"direction_deg": "aim_deg - apart_deg / 2"},
        "goal": {"window_deg": 8.5},
    }
    summary = f"Two equal targets, {' or '.join(map(str, apart_deg))} deg apart in direction."
    scene = step_scene({"apart_deg": choices(*apart_deg)}, items)
    return Protocol(name, summary, scene, trials, aim_within_deg=90)


PAIRS = pair("pairs", (20, 90), 200)
BANDS = (
    Band("in the middle half at 20 deg", "%", low=50, scale=50),
    Band("at 90 deg", "%", high=20, scale=50),
)
PEOPLE = "Landings form one cluster for targets up to 35 deg apart, and two beyond 45"
SOURCE = "Van der Stigchel & Nijboer 2013"


def averaging_percent(trials: Trials) -> float:
    """Of the responses, those whose direction is in the middle half between the two targets'."""
    return percent((abs(trials.turn_deg) < trials.apart_deg / 4)[trials.responded])


def measure(trials: Trials) -> list[float]:
    return [averaging_percent(trials[trials.apart_deg == deg]) for deg in (20, 90)]


def plot(axes: plots.Axes, trials: Trials) -> None:
    values = dict(zip(("20 deg apart", "90 deg apart"), measure(trials), strict=True))
    plots.bars(axes, values, [(BANDS[0].low, 100), (0, BANDS[1].high)], "Landings in the middle, %")


PHENOMENON = Phenomenon("global-effect", (PAIRS,), measure, BANDS, plot, PEOPLE, SOURCE)

"""Going back to the place just left takes longer than going on."""

import numpy as np
import pandas as pd

from saccade_gym.phenomena.effects.latency import difference_of_medians
from saccade_gym.phenomena.phenomenon import Band, Trials
from saccade_gym.phenomena.protocol import Protocol, choices, step_scene


def _from_the_first_target(table: pd.DataFrame, _: pd.DataFrame) -> pd.DataFrame:
    was_there = (table.start_x_deg - 10 * table.side).abs() < 3
    return table.assign(responded=was_there, latency_ms=table.latency_ms.where(was_there))


RETURN = Protocol(
    "return",
    "After 600 to 800 ms the target steps back to the place just left, or equally far onwards.",
    step_scene(
        {
            "onwards": choices(-1, 1),
            "aim_deg": "90 - 90 * side * onwards",
            "cue_ms": "target_ms + uniform(600, 800)",
        },
        {
            "disc": {"direction_deg": "90 - 90 * side", "offset_ms": "cue_ms"},
            "second": {
                "role": "waypoint",
                "x_deg": "10 * side",
                "distance_deg": 10,
                "direction_deg": "aim_deg",
                "onset_ms": "cue_ms",
            },
            "goal": {"x_deg": "10 * side"},
        },
    ),
    400,
    refine=_from_the_first_target,
)
BAND = Band("median back minus median onwards", "ms", 5, 70)
PEOPLE = "Returns start 8 to 15 ms later, or up to 40% later when self-paced"
SOURCE = "Vaughan 1984; Hooge & Frens 2000"


def _latencies_ms(trials: Trials) -> dict[str, np.ndarray]:
    goes_on = trials.onwards > 0
    return {"onwards": trials.latency_ms[goes_on], "back": trials.latency_ms[~goes_on]}


PHENOMENON = difference_of_medians("return", RETURN, _latencies_ms, BAND, PEOPLE, SOURCE)

"""A sound at the target speeds the saccade, and one alone is found from any eye position."""

from math import nan

import numpy as np

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.measures import median, ratio
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials
from saccade_gym.phenomena.protocol import STEP, Protocol, choices, step_scene

WITH_SOUND = Protocol(
    "with-sound",
    "A sound comes with the target, at its place.",
    step_scene(items={"disc": {"loudness": 1}}),
    200,
)
SOUND_ALONE = Protocol(
    "sound-alone",
    "A sound alone, with the eye 15 deg to the left or right.",
    step_scene(
        {"eye_deg": choices(-15, 15)},
        {
            "fixation": {"x_deg": "eye_deg"},
            "disc": {"loudness": 1, "visible": False},
            "goal": {"window_deg": 3},
        },
        eye={"x_deg": "eye_deg"},
    ),
    100,
    aim_within_deg=180,
)
BANDS = (Band("sooner with a sound", "%", 5, 25), Band("compensation slope", "", 0.85, 1.15))
PEOPLE = "Saccades start 11% sooner with a sound, and allow in full for the eye's position"
SOURCE = "Engelken & Stevens 1989; Goossens & Van Opstal 1999"


def _latencies_ms(trials: Trials) -> dict[str, np.ndarray]:
    names = STEP.name, WITH_SOUND.name
    return {name: trials.latency_ms[trials.protocol == name] for name in names}


def _slope(heard: Trials) -> float:
    """The weight of the eye's place in the saccade, over that of the sound's.

    By the first alone, an eye that only went back to the centre would compensate in full.
    """
    terms = np.column_stack([heard.side * heard.distance_deg, heard.eye_deg, np.ones(len(heard))])
    (of_sound, of_eye, _), _, rank, _ = np.linalg.lstsq(terms, heard.x_deg, rcond=None)
    return ratio(-of_eye, of_sound) if rank == terms.shape[1] else nan


def measure(trials: Trials) -> list[float]:
    seen, both = map(median, _latencies_ms(trials).values())
    heard = trials[(trials.protocol == SOUND_ALONE.name) & trials.responded]
    return [100 * (1 - both / seen), _slope(heard)]


def plot(axes: plots.Axes, trials: Trials) -> None:
    latencies_ms = _latencies_ms(trials)
    seen_ms = median(latencies_ms[STEP.name])
    band_ms = [seen_ms * (1 - end / 100) for end in reversed(BANDS[0].ends)]
    plots.cumulative(axes, latencies_ms, band_ms)


PHENOMENON = Phenomenon(
    "audiovisual", (STEP, WITH_SOUND, SOUND_ALONE), measure, BANDS, plot, PEOPLE, SOURCE
)

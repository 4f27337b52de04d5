"""A second step that comes just before a saccade no longer changes its amplitude."""

from math import nan

import numpy as np

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.measures import FEWEST_TRIALS
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials
from saccade_gym.phenomena.protocol import Protocol, between, choices, step_scene
from saccade_gym.reporting.palette import BLUE, VERMILION

DOUBLE_STEP = Protocol(
    "double-step",
    "After 20 to 260 ms the target steps again, from 10 to 5 or 15 deg.",
    step_scene(
        {"again_ms": between(20, 260), "onwards": choices(-1, 1)},
        {
            "disc": {"offset_ms": "target_ms + again_ms"},
            "second": {
                "role": "waypoint",
                "x_deg": "side * (10 + 5 * onwards)",
                "onset_ms": "target_ms + again_ms",
            },
            "goal": {"window_deg": 7},
        },
    ),
    300,
)
BANDS = (Band("the transition starts at", "ms", 60, 130),)
PEOPLE = "The amplitude is fixed for the last 80 to 100 ms before the saccade"
SOURCE = "Becker & Jurgens 1979"
STARTS_MS, WIDTHS_MS = map(np.ravel, np.meshgrid(np.arange(0, 300, 3), [3, 20, 40, 70, 100, 150]))
SMALLEST_TRANSITION_DEG = 2  # Of the 5 that the target steps


def measure(trials: Trials) -> list[float]:
    """The start of the ramp, from the first amplitude towards the second, that fits best."""
    made = trials[trials.responded]
    if len(made) < 4 * FEWEST_TRIALS:
        return [nan]
    notice_ms = made.latency_ms - made.again_ms
    ramps = np.clip((notice_ms - STARTS_MS[:, None]) / WIDTHS_MS[:, None], 0, 1)
    shapes = ramps * made.onwards
    shapes -= shapes.mean(axis=1, keepdims=True)
    overlaps = shapes @ made.amplitude_deg
    heights_deg = overlaps / np.maximum(np.square(shapes).sum(axis=1), 1e-9)
    best = np.argmax(heights_deg * overlaps)
    has_flat_start = (ramps[best] == 0).sum() >= FEWEST_TRIALS
    transition_deg = heights_deg[best] * ramps[best].max()
    if has_flat_start and transition_deg > SMALLEST_TRANSITION_DEG:
        return [STARTS_MS[best]]
    return [nan]


def plot(axes: plots.Axes, trials: Trials) -> None:
    axes.axvspan(*BANDS[0].ends, **plots.SHADE)
    for onwards, colour in ((1, BLUE), (-1, VERMILION)):
        some = trials[trials.onwards == onwards]
        style = plots.DOTS | {"color": colour, "label": f"to {10 + 5 * onwards} deg"}
        axes.scatter(some.latency_ms - some.again_ms, some.amplitude_deg, **style)
    axes.set(xlabel="Second step to saccade, ms", ylabel="Amplitude, deg")


PHENOMENON = Phenomenon("dead-time", (DOUBLE_STEP,), measure, BANDS, plot, PEOPLE, SOURCE)

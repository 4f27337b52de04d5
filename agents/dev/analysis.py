"""Experiments on the paper's one-dimensional array (Dev 1974, Sec. 4). Lengths are in neurons."""

from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from saccade_gym.agents.dev import stages
from saccade_gym.agents.dev.stages import DecisionStage, EvaluationStage, StageSheet, Weighting

LINE = StageSheet.line(400)
POSITION = np.arange(LINE.columns)

INHIBITION, WIDTH = 0.8, 25  # K a and a, or K2 a2 and a2
EXCITATION, CENTRE_WIDTH = 0.4, 7  # K1 a1 and a1
FREQUENCIES = np.arange(4 * LINE.columns // WIDTH + 1) / LINE.columns  # Up to 4 cycles per width

LOOP_GAIN, SURROUND_GAIN, SPREAD = 1.15, 0.5, 15  # A, B and 2X
SPIKE_AT, PLATEAU = 100, slice(280, 321)

# The stand-in: no neuron reaches another, and each sums its own input. Like the network, it has
# the threshold that gives a build-up of 100 ms.
RACE: dict[str, Any] = {"kernel": Weighting.point(0), "case": Weighting.point(1), "threshold": 9.0}


def evaluation(
    kernel: str,
    inhibition: float = INHIBITION,
    excitation: float = EXCITATION,
    stand_in: bool = False,
) -> EvaluationStage:
    weighting = stages.evaluation_kernel(kernel, inhibition, WIDTH, excitation, CENTRE_WIDTH)
    return EvaluationStage(LINE, RACE["kernel"] if stand_in else weighting, rectify=False)


def published_transfer(kernel: str) -> np.ndarray:
    """Eq. 4, 7 and 11."""
    if kernel == "gaussian":
        return -INHIBITION * np.exp(-np.pi * (WIDTH * FREQUENCIES) ** 2)
    surround = INHIBITION * np.sinc(WIDTH * FREQUENCIES)
    if kernel == "rectangular":
        return -surround
    return EXCITATION * np.sinc(CENTRE_WIDTH * FREQUENCIES) - surround


def measured_transfer(kernel: str, **weights: Any) -> np.ndarray:
    """What one tick does to the amplitude of a cosine of each frequency."""
    waves = _cosines()
    return evaluation(kernel, **weights).step(waves, np.zeros_like(waves))[:, 0, 0]


def steady_gain(kernel: str, **weights: Any) -> np.ndarray:
    """The steady response to a cosine input of each frequency."""
    return evaluation(kernel, **weights).settle(_cosines())[:, 0, 0]


def contrast_gain(kernel: str, **weights: Any) -> np.ndarray:
    """A grating's Michelson contrast after the stage, over that before, at each frequency."""
    contrast = 0.2
    output = evaluation(kernel, **weights).settle(1 + contrast * _cosines()[1:])
    brightest, darkest = output.max(axis=(1, 2)), output.min(axis=(1, 2))
    return (brightest - darkest) / (brightest + darkest) / contrast


def autonomous_run(
    case: str,
    start: np.ndarray,
    ticks: int,
    rectify: bool = False,
    excitation: float = LOOP_GAIN,
    inhibition: float = SURROUND_GAIN,
    spread: float = SPREAD,
    stand_in: bool = False,
) -> np.ndarray:
    """Eq. 27, 43 or 51 from `start`. Axis 0 of the result is time."""
    weighting = stages.decision_kernel(case, excitation, inhibition, spread)
    stage = DecisionStage(LINE, RACE["case"] if stand_in else weighting, rectify)
    history = [start]
    for _ in range(ticks):
        history.append(stage.step(history[-1]))
    return np.stack(history)


def theta_and_increments(
    case: str, start: np.ndarray | None = None, **weights: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Theta at ticks 0 to 2 (Eq. 33) and its two increments (Eq. 37), from `start` or at random."""
    start = random_patterns(20) if start is None else start
    theta = stages.relative_activity(autonomous_run(case, start, 2, **weights))
    return theta, np.diff(theta, axis=0)


def local_mean(values: np.ndarray) -> np.ndarray:
    """The mean over 2X round each neuron, found without the stage's own convolution."""
    return uniform_filter1d(values, SPREAD, mode="wrap")


def spike_and_plateau(plateau_height: np.ndarray | float) -> np.ndarray:
    """A single neuron at 1 and, far from it, a plateau of 41. One pattern for each height."""
    heights = np.reshape(plateau_height, (-1, 1, 1))
    patterns = np.zeros((len(heights), *LINE.shape))
    patterns[..., SPIKE_AT] = 1
    patterns[..., PLATEAU] = heights
    return patterns


def plateau_height_that_wins(case: str, **weights: Any) -> float:
    """The least height, against a spike of 1, at which the plateau leads after 10 ticks."""
    heights = np.arange(1, 501) / 100
    end = autonomous_run(case, spike_and_plateau(heights), 10, rectify=True, **weights)[-1, :, 0]
    return float(heights[end[:, PLATEAU].max(axis=1) > end[:, SPIKE_AT]].min(initial=np.inf))


def three_hills() -> tuple[np.ndarray, list[int]]:
    """Unequal peaks on a low background, and where they are."""
    places, heights = [80, 200, 320], (1.0, 0.9, 0.8)
    hills = [
        height * np.exp(-0.5 * ((POSITION - place) / 4) ** 2)
        for place, height in zip(places, heights, strict=True)
    ]
    return 0.05 + np.sum(hills, axis=0, keepdims=True), places


def random_patterns(count: int) -> np.ndarray:
    return np.random.default_rng(0).uniform(0.5, 1.5, (count, *LINE.shape)).astype(np.float32)


def _cosines() -> np.ndarray:
    return np.cos(2 * np.pi * FREQUENCIES[:, None, None] * POSITION)

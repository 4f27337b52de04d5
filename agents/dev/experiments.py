"""Experiments on the whole controller (Dev 1974, Sec. 4.2d and 5).

In each, `changes` are arguments of `network`.
"""

from functools import cache
from typing import Any

import numpy as np

from saccade_gym.agents.dev.analysis import RACE
from saccade_gym.agents.dev.inputs import Inputs, point_image
from saccade_gym.agents.dev.network import TICK_MS, Decisions, DevNetwork, Recording
from saccade_gym.agents.dev.policy import BROAD_IMAGE_MM, DevPolicy
from saccade_gym.engine.motor_map import EYE_RANGE_DEG, to_saccade_deg
from saccade_gym.engine.retina import Retina, Spot
from saccade_gym.engine.vectors import to_pairs
from saccade_gym.envs.description import TaskDescription

TASK = TaskDescription()
CELLS = TASK.cells

INTENSITIES = (0.05, 0.1, 0.25, 0.5, 1.0, 2.0)
FLASH_INTERVALS_MS = np.arange(10, 160, 10)
BUILD_UP_SPREAD = 0.4  # Fitted: the SD of each flash's log gain, the paper's "variability in rate"
SCENE_ITEMS, SCENE_SACCADES, SETTLING_SACCADES = 5, 45, 21


def network(stand_in: bool = False, **changes: Any) -> DevNetwork:
    """The network with these changes, or the stand-in in its place."""
    return DevNetwork(**(changes | RACE if stand_in else changes))


def targets_deg(count: int) -> np.ndarray:
    """Places from 5 to 25 deg out, in any direction."""
    rng = np.random.default_rng(0)
    return to_pairs(rng.uniform(5, 25, count) * np.exp(2j * np.pi * rng.random(count)))


def lands_on(saccade_deg: np.ndarray, places_deg: np.ndarray) -> np.ndarray:
    """Whether each trial's saccade misses its place by under 15% of the eccentricity."""
    miss_deg = np.linalg.norm(saccade_deg - places_deg, axis=1)
    return miss_deg < 0.15 * np.linalg.norm(places_deg, axis=1)


@cache
def single_target(intensity: float, adaptation: float = 0.0, **changes: Any) -> Decisions:
    visual = intensity * point_image(CELLS, targets_deg(40))
    return network(**changes).decide(Inputs(visual, adaptation=adaptation), duration_ms=3000)


def shares_of_rivals(
    override: float = 0.0, stand_in: bool = False, **helped: float
) -> tuple[float, float]:
    """The shares of saccades to a bright target, and to a dimmer one that the named inputs help."""
    bright_deg = targets_deg(40)
    visual = point_image(CELLS, bright_deg) + 0.7 * point_image(CELLS, -bright_deg)
    broad = point_image(CELLS, -bright_deg, BROAD_IMAGE_MM)
    help_at = {name: gain * broad for name, gain in helped.items()}
    saccade_deg = network(stand_in).decide(Inputs(visual, override=override, **help_at)).saccade_deg
    return lands_on(saccade_deg, bright_deg).mean(), lands_on(saccade_deg, -bright_deg).mean()


def small_object_wins(route: str, **changes: Any) -> float:
    """The share of saccades to a point image, against a wide region that is 20% more intense.

    `route` names the input that carries both.
    """
    small_deg = targets_deg(40)
    pattern = point_image(CELLS, small_deg) + 1.2 * point_image(CELLS, -small_deg, 0.8)
    inputs = Inputs(**{"visual": 0 * pattern, route: pattern})
    return float(lands_on(network(**changes).decide(inputs).saccade_deg, small_deg).mean())


@cache
def flash_shares(spread: float = BUILD_UP_SPREAD, **changes: Any) -> tuple[np.ndarray, np.ndarray]:
    """Wheeless's pulse-step: a light moves to the opposite side after each interval.

    Returns the shares of saccades to its first place, and to its second.
    """
    trials = 200
    first_deg = targets_deg(trials)
    gains = np.random.default_rng(1).lognormal(0, spread, (2, trials, 1, 1))
    first, second = map(Inputs, gains * point_image(CELLS, [first_deg, -first_deg]))
    model, shares = network(**changes), []
    for interval_ms in FLASH_INTERVALS_MS:
        activity = model.at_rest(trials)
        early = model.decide(first, interval_ms, activity)
        late = model.decide(second, np.where(early.fired, TICK_MS, 1000), activity)
        saccade_deg = np.where(early.fired[:, None], early.saccade_deg, late.saccade_deg)
        shares.append([lands_on(saccade_deg, place).mean() for place in (first_deg, -first_deg)])
    firsts, seconds = np.transpose(shares)
    return firsts, seconds


@cache
def in_the_dark(**changes: Any) -> Decisions:
    return network(**changes).decide(Inputs(np.zeros((200, *CELLS.shape))))


@cache
def stimulation(rival: float = 0.0, **changes: Any) -> Recording:
    """50 ms of current into the decision stage, with no light and no arousal.

    It is strong enough to trigger with no unstable loop. A second site gets `rival` times as much.
    """
    current = 4 * (point_image(CELLS, [(5, 0)]) + rival * point_image(CELLS, [(-5, 0)]))
    return network(**changes).record(
        lambda time_ms: Inputs(0 * current, other_senses=current * (time_ms < 50), arousal=0), 1000
    )


@cache
def scenes_deg(count: int = 20) -> np.ndarray:
    """Scenes of equal discs within 12 deg of straight ahead on each axis, at least 7 deg apart."""
    rng = np.random.default_rng(0)
    scenes: list[np.ndarray] = []
    while len(scenes) < count:
        places = rng.uniform(-12, 12, (SCENE_ITEMS, 2))
        apart_deg = np.linalg.norm(places[:, None] - places, axis=-1)
        if apart_deg[np.triu_indices(SCENE_ITEMS, 1)].min() >= 7:
            scenes.append(places)
    return np.array(scenes)


@cache
def scanpaths_deg(stand_in: bool = False, **parameters: Any) -> np.ndarray:
    """The policy's fixations in each scene, shaped (scene, fixation, xy), with an exact eye."""
    scenes = [[Spot(*place) for place in scene] for scene in scenes_deg()]
    if stand_in:
        parameters |= RACE
    policy, retina, state = DevPolicy(TASK, **parameters), Retina(CELLS), None
    eye_deg, path_deg = np.zeros((len(scenes), 2)), []
    for _ in range(SCENE_SACCADES):
        light = [retina.see(items=s, eye_deg=eye) for s, eye in zip(scenes, eye_deg, strict=True)]
        action, state = policy.predict(_observe(np.array(light), eye_deg), state)
        eye_deg = eye_deg + to_saccade_deg(action)
        path_deg.append(eye_deg)
    return np.stack(path_deg, axis=1)


def items_looked_at(**parameters: Any) -> np.ndarray:
    """The item within 1.5 deg of each fixation once the scan has settled, or -1 for none."""
    offsets_deg = scanpaths_deg(**parameters)[:, :, None] - scenes_deg()[:, None]
    miss_deg = np.linalg.norm(offsets_deg, axis=-1)
    items = np.where(miss_deg.min(axis=-1) < 1.5, miss_deg.argmin(axis=-1), -1)
    return items[:, SETTLING_SACCADES:]


def is_cycle(items: np.ndarray) -> bool:
    """Whether a sequence goes round three or more items in one order, at least twice."""
    lags = range(3, len(items) // 2 + 1)
    repeats = any(np.array_equal(items[lag:], items[:-lag]) for lag in lags)
    return repeats and items.min() >= 0 and len(set(items)) >= 3


def _observe(light: np.ndarray, eye_deg: np.ndarray) -> dict[str, np.ndarray]:
    channels = np.stack([light.clip(0, 1), np.zeros_like(light)], axis=1)
    return {
        "retina": np.rint(255 * np.sqrt(channels)).astype(np.uint8),
        "eye": np.hstack([eye_deg / EYE_RANGE_DEG, np.zeros_like(eye_deg)]),
        "sound": np.zeros((len(light), 6)),
    }

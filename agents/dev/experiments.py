"""Experiments on the whole controller (Dev 1974, Sec. 4.2d and 5)."""

from functools import cache
from typing import Any

import numpy as np

from saccade_gym.agents.dev.inputs import Inputs, point_image
from saccade_gym.agents.dev.network import Decisions, DevNetwork, Recording
from saccade_gym.agents.dev.policy import DevPolicy
from saccade_gym.engine.motor_map import EYE_RANGE_DEG, to_saccade_deg
from saccade_gym.engine.retina import Retina, Spot
from saccade_gym.envs.description import TaskDescription

TASK = TaskDescription()
CELLS = TASK.cells

INTENSITIES = (0.05, 0.1, 0.25, 0.5, 1.0, 2.0)
FLASH_INTERVALS_MS = np.arange(10, 130, 10)
BUILD_UP_SPREAD = 0.25  # Ours: the SD of each flash's log gain, the paper's "variability in rate"
SCENE_ITEMS, SCENE_SACCADES, SETTLING_SACCADES = 5, 45, 21


def targets_deg(count: int, seed: int = 0) -> np.ndarray:
    """Places from 5 to 25 deg out, in any direction."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(5, 25, count) * np.exp(2j * np.pi * rng.random(count))
    return np.column_stack([places.real, places.imag])


def share_landing_on(decisions: Decisions, places_deg: np.ndarray) -> float:
    """The share of trials whose saccade misses the place by under 15% of its eccentricity."""
    miss_deg = np.linalg.norm(decisions.saccade_deg - places_deg, axis=1)
    return float(np.mean(miss_deg < 0.15 * np.linalg.norm(places_deg, axis=1)))


@cache
def single_target(intensity: float) -> Decisions:
    return DevNetwork().decide(Inputs(intensity * point_image(CELLS, targets_deg(40))))


def saccade_intervals_ms() -> np.ndarray:
    """The times between triggers, while a stimulus stays at one place on the retina."""
    run = DevNetwork().record(Inputs(point_image(CELLS, targets_deg(10))), 700)
    return np.concatenate([np.diff(run.time_ms[fired]) for fired in run.fired.T])


def two_flies(readout: str) -> float:
    """The share of saccades that go midway between equal targets, 90 deg apart in direction."""
    first_deg = targets_deg(60)
    second_deg = first_deg[:, ::-1] * (-1, 1)
    visual = point_image(CELLS, first_deg) + point_image(CELLS, second_deg)
    decisions = DevNetwork(readout=readout).decide(Inputs(visual))
    nearest = np.argmin(
        [
            np.linalg.norm(decisions.saccade_deg - place_deg, axis=1)
            for place_deg in ((first_deg + second_deg) / 2, first_deg, second_deg)
        ],
        axis=0,
    )
    return float(np.mean(nearest == 0))


def rival_wins(**helped: float) -> float:
    """The share of saccades to the dimmer of two targets, helped by the named inputs."""
    bright_deg = targets_deg(40)
    visual = point_image(CELLS, bright_deg) + 0.7 * point_image(CELLS, -bright_deg)
    help_at = {name: gain * point_image(CELLS, -bright_deg, 0.35) for name, gain in helped.items()}
    return share_landing_on(DevNetwork().decide(Inputs(visual, **help_at)), -bright_deg)


def small_object_wins() -> float:
    """The share of saccades to a point image, against a wide region that is 20% more intense."""
    small_deg = targets_deg(40)
    visual = point_image(CELLS, small_deg) + 1.2 * point_image(CELLS, -small_deg, 0.8)
    return share_landing_on(DevNetwork().decide(Inputs(visual)), small_deg)


@cache
def second_flash_share(trials: int = 60) -> np.ndarray:
    """Wheeless's pulse-step: a light moves to the opposite side after each interval."""
    first_deg = targets_deg(trials)
    gains = np.random.default_rng(1).lognormal(0, BUILD_UP_SPREAD, (2, trials, 1, 1))
    first, second = map(Inputs, gains * point_image(CELLS, [first_deg, -first_deg]))
    network, shares = DevNetwork(), []
    for interval_ms in FLASH_INTERVALS_MS:
        activity = network.at_rest(trials)
        decided = network.decide(first, interval_ms, activity).fired
        later = network.decide(second, np.where(decided, 0, 1000), activity)
        shares.append(share_landing_on(later, -first_deg))
    return np.array(shares)


@cache
def in_the_dark(arousal: float, trials: int = 200) -> Decisions:
    return DevNetwork().decide(Inputs(np.zeros((trials, *CELLS.shape)), arousal=arousal))


@cache
def stimulation(erase: bool, site_deg: tuple[float, float] = (5, 0)) -> Recording:
    """50 ms of current into one site of the decision stage, with no light and no arousal."""
    current = point_image(CELLS, [site_deg])
    return DevNetwork(erase=erase).record(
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
def scanpaths_deg(**parameters: Any) -> np.ndarray:
    """The policy's fixations in each scene, shaped (scene, fixation, xy), with an exact eye."""
    scenes = [[Spot(*place) for place in scene] for scene in scenes_deg()]
    policy, retina, state = DevPolicy(TASK, **parameters), Retina(CELLS), None
    eye_deg, path_deg = np.zeros((len(scenes), 2)), []
    for _ in range(SCENE_SACCADES):
        light = [retina.see(items=s, eye_deg=eye) for s, eye in zip(scenes, eye_deg, strict=True)]
        action, state = policy.predict(_observe(np.array(light), eye_deg), state)
        eye_deg = eye_deg + to_saccade_deg(action)
        path_deg.append(eye_deg)
    return np.stack(path_deg, axis=1)


def items_looked_at(paths_deg: np.ndarray) -> np.ndarray:
    """The item within 1.5 deg of each fixation once the scan has settled, or -1 for none."""
    miss_deg = np.linalg.norm(paths_deg[:, :, None] - scenes_deg()[:, None], axis=-1)
    items = np.where(miss_deg.min(axis=-1) < 1.5, miss_deg.argmin(axis=-1), -1)
    return items[:, SETTLING_SACCADES:]


def is_cycle(items: np.ndarray) -> bool:
    """Whether a sequence goes round three or more items in one order, at least twice."""
    repeats = any(
        np.array_equal(items[lag:], items[:-lag]) for lag in range(3, len(items) // 2 + 1)
    )
    return repeats and items.min() >= 0 and len(set(items)) >= 3


def _observe(light: np.ndarray, eye_deg: np.ndarray) -> dict[str, np.ndarray]:
    channels = np.stack([light.clip(0, 1), np.zeros_like(light)], axis=1)
    return {
        "retina": np.rint(255 * np.sqrt(channels)).astype(np.uint8),
        "eye": np.hstack([eye_deg / EYE_RANGE_DEG, np.zeros_like(eye_deg)]),
        "sound": np.zeros((len(light), 6)),
    }

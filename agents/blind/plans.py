"""Open-loop plans, and a search for the one that earns most on a task."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from saccade_gym.engine.motor_map import MAX_PURSUIT_DEG_S, to_action
from saccade_gym.engine.vectors import to_pairs
from saccade_gym.envs.arguments import EnvArguments
from saccade_gym.envs.description import TaskDescription
from saccade_gym.envs.vector import SaccadeVectorEnv
from saccade_gym.scenes.loading import load_scene
from saccade_gym.scenes.schema import Rewards, Scene

PLANS, KEPT, TRIALS_EACH, ROUNDS = 64, 16, 64, 32
FRESH_ROUNDS = 10  # These try new plans. The rest vary the best so far.
MOST_LOOKS, MOST_STEPS = 24, 200
SEARCH_DT_MS = 50.0
SEARCH_SEED = 2**40  # Far from any evaluation's


class Plan(NamedTuple):
    """Wait, then look at each place in turn and start again, while pursuing along a circle."""

    looks_deg: tuple[complex, ...]  # From where the eye starts
    wait_ms: float
    interval_ms: float
    pursuit_deg_s: complex
    turn_rad_s: float

    def numbers(self) -> list[float]:
        vectors = to_pairs([self.pursuit_deg_s, *self.looks_deg]).ravel()
        return np.round([self.wait_ms, self.interval_ms, self.turn_rad_s, *vectors], 2).tolist()

    @classmethod
    def from_numbers(cls, numbers: list[float]) -> "Plan":
        pursuit_deg_s, *looks_deg = np.array(numbers[3:]).view(complex)
        return cls(tuple(looks_deg), numbers[0], numbers[1], pursuit_deg_s, numbers[2])


def actions_at(plans: Sequence[Plan], steps: np.ndarray, task: TaskDescription) -> np.ndarray:
    """Each plan's action, so many steps into its trial. One plan may serve all the steps."""
    looks_deg, wait_ms, interval_ms, pursuit_deg_s, turn_rad_s = map(
        np.array, zip(*plans, strict=True)
    )
    step_ms = task.step_ms
    since = steps - np.round(wait_ms / step_ms).astype(int)
    look, rest = np.divmod(since, np.maximum(np.round(interval_ms / step_ms), 1).astype(int))
    go = (since >= 0) & (rest == 0)
    saccades_deg = np.diff(looks_deg, prepend=0)[np.arange(len(plans)), look % looks_deg.shape[1]]
    saccade = to_action(to_pairs(go * saccades_deg))
    if not task.realtime:
        return saccade
    pursuit = (since >= 0) * pursuit_deg_s * np.exp(1j * turn_rad_s * since * step_ms / 1000)
    return np.column_stack([saccade, 2 * go - 1, to_pairs(pursuit / MAX_PURSUIT_DEG_S)])


def best_plan(scene: Scene, settings: EnvArguments) -> Plan:
    """Evolves plans on a copy of the env, and reads nothing from it but rewards and ends.

    A plan that survives plays new trials in each round, so that luck does not keep it ahead.
    """
    rng, envs = np.random.default_rng(0), _practice_envs(scene, settings)
    envs.reset(seed=SEARCH_SEED)
    earned: dict[Plan, list[float]] = {}
    for number in range(ROUNDS):
        kept = sorted(earned, key=lambda plan: -_surely_earned(earned[plan]))[:KEPT]
        plans = kept + [
            _varied(kept[int(KEPT * rng.random() ** 2)], rng)
            if number >= FRESH_ROUNDS
            else _drawn(scene, envs.description.realtime, rng)
            for _ in range(PLANS - len(kept))
        ]
        for plan, mean in zip(plans, _mean_returns(plans, envs), strict=True):
            earned.setdefault(plan, []).append(mean)
    return max(earned, key=lambda plan: _surely_earned(earned[plan]))


def _practice_envs(scene: Scene, settings: EnvArguments) -> SaccadeVectorEnv:
    """Only targets pay here, or the best plan would often be to save saccades and lose."""
    unlit = {"images": None, "image_class": None}
    scene = load_scene(scene, {f"items.{name}": None for name in _scenery(scene)})
    plain = scene.model_copy(update=unlit | {"rewards": Rewards(saccade=0, second=0)})
    body = {name: getattr(settings, name) for name in ("motor_noise", "muscle_gain", "timing")}
    unseen = {"rings": 4, "wedges": 4, "dt_ms": SEARCH_DT_MS}
    count = PLANS * TRIALS_EACH
    return SaccadeVectorEnv(
        count, scene=plain, reward="sparse", trials=1, autoreset_mode="Disabled", **body, **unseen
    )


def _scenery(scene: Scene) -> list[str]:
    """The still items that are only there to be seen, which a search is faster without."""
    needed = {scene.via}
    for item in scene.items.values():
        needed |= {item.like, item.relative_to, item.onset_after, item.offset_after}
    acting = {"role", "centres_eye", "occludes", "like", "separation_deg"}
    acting |= {"speed_deg_s", "swing_deg", "cross_swing_deg"}  # Motion lets the eye pursue.
    return [
        name
        for name, item in scene.items.items()
        if name not in needed and not acting & item.changed.keys()
    ]


def _mean_returns(plans: list[Plan], envs: SaccadeVectorEnv) -> np.ndarray:
    envs.reset()
    returns = np.zeros(envs.num_envs)
    for step in range(MOST_STEPS):
        actions = actions_at(plans, np.array(step), envs.description)
        _, rewards, terminated, truncated, _ = envs.step(actions.repeat(TRIALS_EACH, axis=0))
        returns += rewards
        if (terminated | truncated).all():
            break
    return returns.reshape(len(plans), -1).mean(axis=1)


def _surely_earned(means: list[float]) -> float:
    """The mean, less a standard error."""
    mean = max(sum(means) / len(means), 0)
    return mean - math.sqrt(mean * abs(1 - mean) / (len(means) * TRIALS_EACH))


def _drawn(scene: Scene, realtime: bool, rng: np.random.Generator) -> Plan:
    """A tour of a circle. Layouts are often round, and often start on the right."""
    count = min(scene.max_saccades, MOST_LOOKS)
    turns = rng.choice([0, rng.random()]) + np.arange(count) / rng.integers(1, count + 2)
    radius_deg = 3 * 9 ** rng.random()
    looks_deg = radius_deg * np.exp(2j * np.pi * turns)
    if rng.random() < 0.2:
        looks_deg[1::2] = 0  # By way of the centre
    wait_ms = rng.choice([0, 0.7 * rng.random()]) * scene.time_limit_ms
    interval_ms = 50 * 8 ** rng.random()
    if not realtime or rng.random() < 0.5:
        return Plan(tuple(looks_deg), wait_ms, interval_ms, 0j, 0.0)
    speed_deg_s = rng.uniform(2, MAX_PURSUIT_DEG_S)
    first_deg = np.full(count, rng.choice([0, looks_deg[0]]))
    pursuit_deg_s = 1j * speed_deg_s * np.exp(2j * np.pi * turns[0])
    return Plan(tuple(first_deg), wait_ms, interval_ms, pursuit_deg_s, speed_deg_s / radius_deg)


def _varied(plan: Plan, rng: np.random.Generator) -> Plan:
    def factor(spread: float = 0.15) -> float:
        return math.exp(spread * rng.normal())

    looks_deg, turn = np.array(plan.looks_deg), np.exp(0.1j * rng.normal())
    one = np.where(np.arange(len(looks_deg)) == rng.integers(len(looks_deg)), 1, 0)
    changes = (
        {"looks_deg": tuple(looks_deg * factor() * turn)},
        {"looks_deg": tuple(looks_deg + one * complex(*rng.normal(0, 4, 2)))},
        {"wait_ms": plan.wait_ms * factor(0.3), "interval_ms": plan.interval_ms * factor(0.3)},
        {"pursuit_deg_s": plan.pursuit_deg_s * factor(), "turn_rad_s": plan.turn_rad_s * factor()},
    )
    return Plan(**plan._asdict() | changes[rng.integers(4 if plan.pursuit_deg_s else 3)])

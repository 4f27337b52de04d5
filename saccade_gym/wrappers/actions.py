"""Other ways to act: in plain degrees, from a menu, or together with another env's action."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorActionWrapper, VectorEnv
from gymnasium.vector.utils import batch_space

from saccade_gym.engine import motor_map
from saccade_gym.engine.motor_map import DEAD_ZONE_DEG, FIELD_RADIUS_DEG, MAX_PURSUIT_DEG_S
from saccade_gym.engine.vectors import finite_numbers, to_pairs
from saccade_gym.envs.description import TaskDescription, describe_rows
from saccade_gym.errors import SaccadeGymError

AMPLITUDES_DEG = (0.5, 1, 1.5, 2, 3, 4, 5, 6.5, 8, 10, 12, 15, 18, 22, 27, 33, 40)
DIRECTIONS = 24

Shape = tuple[int, ...]


class DegreeActions(gym.ActionWrapper, RecordConstructorArgs):
    """Take each saccade as (x, y) in deg. In real time, `go` and pursuit in deg/s follow it."""

    def __init__(self, env: gym.Env) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self.action_space = _degree_space(env)

    def action(self, action: Any) -> np.ndarray:
        return _from_degrees(action, self.action_space.shape)


class VectorDegreeActions(VectorActionWrapper):
    """`DegreeActions` for a vector env."""

    def __init__(self, env: VectorEnv) -> None:
        super().__init__(env)
        self.single_action_space = _degree_space(env)
        self.action_space = batch_space(self.single_action_space, env.num_envs)

    def actions(self, actions: Any) -> np.ndarray:
        return _from_degrees(actions, self.action_space.shape)


class DiscreteActions(gym.ActionWrapper, RecordConstructorArgs):
    """Take one of a fixed set of saccades: each of `amplitudes_deg` in each of `directions`.

    Action 0 holds still. `saccades_deg[action]` is the saccade. There is no pursuit.
    """

    def __init__(
        self, env: gym.Env, amplitudes_deg: Any = AMPLITUDES_DEG, directions: int = DIRECTIONS
    ) -> None:
        RecordConstructorArgs.__init__(self, amplitudes_deg=amplitudes_deg, directions=directions)
        super().__init__(env)
        self.saccades_deg, self._menu = _saccade_menu(env, amplitudes_deg, directions)
        self.action_space = spaces.Discrete(len(self._menu))

    def action(self, action: Any) -> np.ndarray:
        return self._menu[_choices(action, (), len(self._menu))]


class VectorDiscreteActions(VectorActionWrapper):
    """`DiscreteActions` for a vector env."""

    def __init__(
        self, env: VectorEnv, amplitudes_deg: Any = AMPLITUDES_DEG, directions: int = DIRECTIONS
    ) -> None:
        super().__init__(env)
        self.saccades_deg, self._menu = _saccade_menu(env, amplitudes_deg, directions)
        self.single_action_space = spaces.Discrete(len(self._menu))
        self.action_space = batch_space(self.single_action_space, env.num_envs)

    def actions(self, actions: Any) -> np.ndarray:
        return self._menu[_choices(actions, (self.num_envs,), len(self._menu))]


def _action_size(env: Any) -> int:
    """How many numbers an action has. In a mixture of timings, the first row may use fewer."""
    return max(task.action_size for task in describe_rows(env))


def _degree_space(env: Any) -> spaces.Box:
    limits = [FIELD_RADIUS_DEG, FIELD_RADIUS_DEG, 1, MAX_PURSUIT_DEG_S, MAX_PURSUIT_DEG_S]
    high = np.array(limits[: _action_size(env)], np.float32)
    return spaces.Box(-high, high)


def _from_degrees(action: Any, shape: Shape | None) -> np.ndarray:
    numbers = _shaped(action, "The action", shape)
    numbers[..., :2] = motor_map.to_action(numbers[..., :2])
    numbers[..., 3:] /= MAX_PURSUIT_DEG_S
    return numbers


def _saccade_menu(env: Any, amplitudes_deg: Any, directions: int) -> tuple[np.ndarray, np.ndarray]:
    """Each choice's saccade, and its action in the env's own space."""
    amplitudes = finite_numbers(amplitudes_deg, "amplitudes_deg").reshape(-1, 1)
    in_range = (amplitudes > DEAD_ZONE_DEG) & (amplitudes <= FIELD_RADIUS_DEG)
    if not (amplitudes.size and in_range.all() and directions in range(1, 3601)):
        raise SaccadeGymError(
            f"Pass amplitudes_deg above {DEAD_ZONE_DEG:g} and up to {FIELD_RADIUS_DEG:g}, "
            "and from 1 to 3600 directions."
        )
    around = np.exp(2j * np.pi * np.arange(directions) / directions)
    saccades_deg = to_pairs(np.append(0, amplitudes * around))
    actions = np.zeros((len(saccades_deg), _action_size(env)), np.float32)
    actions[:, :2], actions[1:, 2:3] = motor_map.to_action(saccades_deg), 1
    return saccades_deg, actions


def _choices(action: Any, shape: Shape, counts: Any) -> np.ndarray:
    """Check that an action holds whole numbers, each from 0 up to but not including its count."""
    numbers = _shaped(action, "The action", shape)
    if ((numbers % 1 != 0) | (numbers < 0) | (numbers >= counts)).any():
        raise SaccadeGymError(
            f"The action must hold whole numbers from 0 to {counts - 1}, but is {action!r:.60}."
        )
    return numbers.astype(np.int64)


class DictAction:
    """`task` goes to the env as it is. `saccade` is a site on the motor map."""

    saccades_deg: np.ndarray | None = None

    def __init__(self, task: spaces.Space) -> None:
        saccade = TaskDescription().action_space
        self.space: spaces.Space = spaces.Dict(task=task, saccade=saccade)

    def split(self, action: Any, batch: Shape) -> tuple[Any, np.ndarray]:
        if not (isinstance(action, Mapping) and action.keys() == {"task", "saccade"}):
            raise SaccadeGymError(
                f"The action must be a dict of 'task' and 'saccade', but is {action!r:.60}. "
                "For one array, pass flat=True."
            )
        return action["task"], _shaped(action["saccade"], "The saccade", (*batch, 2))


class BoxAction:
    """The task's numbers, then the site's two."""

    saccades_deg: np.ndarray | None = None

    def __init__(self, task: spaces.Box) -> None:
        self._task = task
        low, high = np.append(task.low, (-1, -1)), np.append(task.high, (1, 1))
        self.space: spaces.Space = spaces.Box(low.astype(np.float32), high.astype(np.float32))

    def split(self, action: Any, batch: Shape) -> tuple[Any, np.ndarray]:
        numbers = _shaped(action, "The action", (*batch, self._task.low.size + 2))
        task = numbers[..., :-2].reshape(batch + self._task.shape)
        if self._task.dtype != np.float32:  # Rounding to float32 may have moved the bounds.
            task = np.clip(task, self._task.low, self._task.high)
            task = task if np.issubdtype(self._task.dtype, np.floating) else np.rint(task)
        return task.astype(self._task.dtype), numbers[..., -2:].copy()


class ChoiceAction:
    """The task's choices, each counted from 0, then one from the menu of `DiscreteActions`."""

    def __init__(self, task: Any, amplitudes_deg: Sequence[float], directions: int) -> None:
        self.saccades_deg, sites = _saccade_menu(TaskDescription(), amplitudes_deg, directions)
        self._task, self._sites = task, sites.astype(float)
        self._is_one_choice = isinstance(task, spaces.Discrete)
        self._start = getattr(task, "start", 0)
        if isinstance(task, spaces.MultiBinary):
            counts = np.full(task.shape, 2)
        else:
            counts = task.nvec if isinstance(task, spaces.MultiDiscrete) else task.n
        self._counts = np.append(counts, len(sites)).astype(np.int64)
        self.space: spaces.Space = spaces.MultiDiscrete(self._counts)

    def split(self, action: Any, batch: Shape) -> tuple[Any, np.ndarray]:
        # The commonest case, in plain Python: numpy's checks would cost a sixth of Pong's step.
        if self._is_one_choice and not batch and isinstance(action, np.ndarray):
            match action.tolist():
                case [int(choice), int(site)] if 0 <= choice < self._counts[0]:
                    if 0 <= site < len(self._sites):
                        return self._start + choice, self._sites[site].copy()
        choices = _choices(action, (*batch, len(self._counts)), self._counts)
        task = choices[..., :-1].reshape(batch + self._task.shape) + self._start
        return task.astype(self._task.dtype)[()], self._sites[choices[..., -1]]


def joint_action(
    task: spaces.Space, flat: bool, amplitudes_deg: Sequence[float], directions: int
) -> DictAction | BoxAction | ChoiceAction:
    if not flat:
        return DictAction(task)
    if isinstance(task, spaces.Box):
        return BoxAction(task)
    if isinstance(task, spaces.Discrete | spaces.MultiDiscrete | spaces.MultiBinary):
        return ChoiceAction(task, amplitudes_deg, directions)
    raise SaccadeGymError(
        f"flat=True cannot join a saccade to a {type(task).__name__} action. "
        "Leave it out, or first make the env's action a Box or a MultiDiscrete."
    )


def _shaped(values: Any, name: str, shape: Shape | None) -> np.ndarray:
    numbers = finite_numbers(values, name)
    if numbers.shape != shape:
        raise SaccadeGymError(f"{name} must be shaped {shape}, but is shaped {numbers.shape}.")
    return numbers

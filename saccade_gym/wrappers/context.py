"""What a learner of many tasks may know besides its senses: the task, and its own last step."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from saccade_gym.envs.description import describe
from saccade_gym.envs.vector import SaccadeVectorEnv
from saccade_gym.errors import SaccadeGymError
from saccade_gym.tasks import SUITE, TASKS

_BUILT_IN = (*SUITE, *TASKS)


class VectorObserveContext(VectorWrapper):
    """Add four entries to each observation of an env from `make_vec`.

    - `task`: the task's index in `SUITE`, whatever the order of the mixture. The starter tasks
      follow, from 13 to 25. Your own scene is 26 plus its index in the mixture.
    - `last_action`: the action that led to this observation, as this wrapper was given it, but
      clipped to the action space.
    - `last_reward`: that action's reward without shaping, even with `reward="shaped"`.
    - `is_first`: 1 in an episode's first observation, where the last action and reward are 0.
    """

    def __init__(self, env: VectorEnv) -> None:
        batch = getattr(env, "unwrapped", None)
        if not isinstance(batch, SaccadeVectorEnv):
            raise SaccadeGymError("VectorObserveContext needs an env from saccade_gym.make_vec.")
        if not isinstance(env.observation_space, spaces.Dict):
            raise SaccadeGymError("Apply VectorObserveContext before you flatten the observation.")
        super().__init__(env)
        self._batch = batch
        self._tasks, task_count = _task_numbers(batch)
        added: dict[str, spaces.Space] = {
            "task": spaces.Discrete(task_count),
            "last_action": env.single_action_space,
            "last_reward": spaces.Box(-np.inf, np.inf, (), np.float32),
            "is_first": spaces.Discrete(2),
        }
        batched = {name: batch_space(space, env.num_envs) for name, space in added.items()}
        single: Any = env.single_observation_space
        self.single_observation_space = spaces.Dict({**single, **added})
        self.observation_space = spaces.Dict({**env.observation_space, **batched})
        self._actions = np.zeros(env.action_space.shape or (), env.action_space.dtype)
        self._rewards = np.zeros(env.num_envs, np.float32)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        observations, infos = self.env.reset(seed=seed, options=options)
        return observations | self._context(), infos

    def step(self, actions: Any) -> Any:
        trials = self._batch.engine_state.trials
        earlier_scores = trials["score"].copy()  # A score is a trial's return without shaping.
        observations, rewards, terminated, truncated, infos = self.env.step(actions)
        if isinstance(space := self.env.action_space, spaces.Box):
            actions = np.clip(actions, space.low, space.high)
        self._actions[:] = actions
        self._rewards[:] = np.where(trials["steps"] > 0, trials["score"] - earlier_scores, 0)
        for row in np.flatnonzero(infos.get("_final_obs", ())):
            infos["final_obs"][row] |= {
                "task": self._tasks[row],
                "last_action": self._actions[row].copy(),
                "last_reward": np.array(self._batch.final_scores[row] - earlier_scores[row], "f4"),
                "is_first": np.int64(0),
            }
        return observations | self._context(), rewards, terminated, truncated, infos

    def _context(self) -> dict[str, np.ndarray]:
        is_first = self._batch.engine_state.trials["episode_steps"] == 0
        self._actions[is_first], self._rewards[is_first] = 0, 0
        return {
            "task": self._tasks.copy(),
            "last_action": self._actions.copy(),
            "last_reward": self._rewards.copy(),
            "is_first": is_first.astype(np.int64),
        }


class WithContext:
    """Let an agent that learnt under `VectorObserveContext` play an env that has no wrapper.

    `env` holds one task. The agent is given a batch with the same four entries as in training, and
    answers with `action_size` numbers a row: five if it learnt on a mixture with Pursue, or else
    two. The env gets as many as it reads. `last_reward` comes through `note_rewards`, which `bench`
    and `watch` call.
    """

    def __init__(self, agent: Any, env: Any, action_size: int = 5) -> None:
        self.agent, self._task, self._action_size = agent, describe(env), action_size
        name = self._task.name
        self._number = _BUILT_IN.index(name) if name in _BUILT_IN else len(_BUILT_IN)
        self._actions, self._rewards = np.zeros((0, action_size)), np.zeros(1)

    def note_rewards(self, rewards: np.ndarray, state: Any) -> None:
        self._rewards = rewards

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        rows = np.newaxis if np.ndim(observation["eye"]) == 1 else slice(None)
        seen = {name: np.asarray(values)[rows] for name, values in observation.items()}
        count = len(seen["eye"])
        is_first = np.full(count, False if episode_start is None else episode_start, bool)
        if len(self._actions) != count:
            self._actions, self._rewards = np.zeros((count, self._action_size)), np.zeros(count)
            is_first[:] = True
        seen |= {
            "task": np.full(count, self._number, np.int64),
            "last_action": np.where(is_first[:, None], 0, self._actions).astype(np.float32),
            "last_reward": np.where(is_first, 0, self._rewards).astype(np.float32),
            "is_first": is_first.astype(np.int64),
        }
        actions, state = self.agent.predict(
            seen, state=state, episode_start=is_first, deterministic=deterministic
        )
        if np.shape(actions) != self._actions.shape:
            raise SaccadeGymError(
                f"WithContext expected actions shaped {self._actions.shape}, but got "
                f"{np.shape(actions)}. Pass the agent's own action_size."
            )
        self._actions = np.clip(actions, -1, 1)
        actions = self._actions[:, : self._task.action_size].copy()
        return (actions[0] if rows is np.newaxis else actions), state


def _task_numbers(batch: SaccadeVectorEnv) -> tuple[np.ndarray, int]:
    """Each row's task number, and the size of their space: 13 for any part of the suite."""
    places = batch._core.task_of_row
    numbers = len(_BUILT_IN) + (np.zeros(batch.num_envs, np.int64) if places is None else places)
    for row, task in enumerate(batch._core.engine.upcoming):
        if task.scene.name in _BUILT_IN:
            numbers[row] = _BUILT_IN.index(task.scene.name)
    highest = int(numbers.max())
    return numbers, len(SUITE) if highest < len(SUITE) else max(len(_BUILT_IN), highest + 1)

"""An env as the map meets it while learning: a batch of views, with no reward and no `info`."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv

from saccade_gym.agents.policy import Senses
from saccade_gym.errors import SaccadeGymError


class Practice:
    """Steps a single or vector env. After a trial's last view, one step starts the next trial."""

    def __init__(self, env: Any) -> None:
        self._env, self._is_single, self._has_ended = env, isinstance(env, gym.Env), False
        if not self._is_single and not (
            isinstance(env, VectorEnv)
            and env.metadata.get("autoreset_mode") == AutoresetMode.NEXT_STEP
        ):
            raise SaccadeGymError(
                "The map must see each trial's last observation to learn. Give it an env from "
                "gym.make, or from gym.make_vec with the default autoreset_mode."
            )
        self.count: int = 1 if self._is_single else env.num_envs

    def reset(self, seed: int | None = None) -> Senses:
        self._has_ended = False
        return self._senses(self._env.reset(seed=seed)[0])

    def step(self, actions: np.ndarray) -> tuple[Senses, np.ndarray]:
        """The next views, and which of them end a trial."""
        if self._has_ended:
            return self.reset(), np.zeros(1, bool)
        observation, _, terminated, truncated, _ = self._env.step(
            actions[0] if self._is_single else actions
        )
        ended = np.atleast_1d(terminated | truncated)
        self._has_ended = self._is_single and bool(ended[0])
        return self._senses(observation), ended

    def _senses(self, observation: dict[str, np.ndarray]) -> Senses:
        rows = np.newaxis if self._is_single else slice(None)
        return Senses({key: values[rows] for key, values in observation.items()})

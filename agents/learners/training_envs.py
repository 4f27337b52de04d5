"""What a Stable-Baselines3 network is shown of an env, and the envs in which it learns."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecEnvWrapper

from saccade_gym.agents.learners.priority.view import PriorityView
from saccade_gym.agents.learners.spots import COLUMNS, SPOTS, SpotFinder
from saccade_gym.agents.learners.trainable import Arrays
from saccade_gym.agents.policy import Memory, Senses
from saccade_gym.engine.motor_map import EYE_RANGE_DEG, EYE_SPEED_SCALE_DEG_S
from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.engine.vision.channels import CHANNELS
from saccade_gym.envs.description import TaskDescription
from saccade_gym.envs.sb3 import SB3VecEnv
from saccade_gym.errors import SaccadeGymError

# A single env calls these truncation too, but the value is not bootstrapped past a failure.
_FAILURES = (Outcome.OUT_OF_TIME, Outcome.OUT_OF_SACCADES)


class NetworkView:
    """What the network is given. For the retina extractor, spots stand in for the retina."""

    def __init__(self, task: TaskDescription, extractor: str | None) -> None:
        self._find_spots = SpotFinder(task.rings, task.wedges) if extractor == "retina" else None
        self.task, self.space, self.action_space = task, task.observation_space, task.action_space
        if self._find_spots:
            spots = spaces.Box(-np.inf, np.inf, (SPOTS, COLUMNS), np.float32)
            self.space = spaces.Dict(spots=spots, eye=self.space["eye"], sound=self.space["sound"])

    def new_memory(self, count: int) -> Memory:
        return {}

    def see(self, senses: Senses, memory: Memory) -> Arrays:
        eye = [senses.eye_deg / EYE_RANGE_DEG, senses.eye_velocity_deg_s / EYE_SPEED_SCALE_DEG_S]
        sound = np.dstack([senses.loudness, senses.sound_deg / EYE_RANGE_DEG])
        seen = {"eye": np.hstack(eye), "sound": sound.reshape(-1, 6)}
        if self._find_spots:
            return seen | {"spots": self._find_spots(senses.retina[:, : len(CHANNELS)])}
        return seen | {"retina": senses.retina}

    def command(self, actions: np.ndarray, memory: Memory) -> np.ndarray:
        return actions


class TrainingEnvs(VecEnvWrapper):
    """Puts a view between the envs and the network, and counts the saccades made."""

    def __init__(self, envs: VecEnv, view: NetworkView | PriorityView) -> None:
        super().__init__(envs, view.space, view.action_space)
        self._view, self._memory = view, view.new_memory(envs.num_envs)
        self.saccades_made, self._in_trial = 0, np.zeros(envs.num_envs, int)

    def reset(self) -> Arrays:
        self._in_trial[:] = 0
        return self._see(self.venv.reset(), np.ones(self.num_envs, bool))

    def step_async(self, actions: np.ndarray) -> None:
        self.venv.step_async(self._view.command(actions, self._memory))

    def step_wait(self) -> tuple[Arrays, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, ended, infos = self.venv.step_wait()
        self._note_step(ended, infos)
        for row in np.flatnonzero(ended):
            info, last = infos[row], infos[row].pop("terminal_observation", {})
            is_cut_short = info.get("TimeLimit.truncated") and info.get("outcome") not in _FAILURES
            info["TimeLimit.truncated"] = bool(is_cut_short)
            if is_cut_short:  # Only `max_episode_steps` does that.
                memory = {name: values[[row]] for name, values in self._memory.items()}
                seen = self._view.see(Senses({key: last[key][None] for key in last}), memory)
                info["terminal_observation"] = {key: seen[key][0] for key in seen}
        return self._see(observations, ended), rewards, ended, infos

    def _note_step(self, ended: np.ndarray, infos: list[dict[str, Any]]) -> None:
        saccades = np.array([info["saccades"] for info in infos])
        # The count falls to 0 between the trials of one episode.
        self.saccades_made += int(np.maximum(saccades - self._in_trial, 0).sum())
        self._in_trial = np.where(ended, 0, saccades)

    def _see(self, observations: Any, is_first: np.ndarray) -> Arrays:
        for values in self._memory.values():
            values[is_first] = 0
        return self._view.see(Senses(observations), self._memory)


def as_sb3_envs(env: Any, count: int) -> VecEnv:
    """A native batch of `count` rows like `env`. With wrappers to respect, `env` itself."""
    if isinstance(env, VecEnv):
        return env
    if getattr(env, "spec", None) and env.unwrapped is env:
        ignored = ("num_envs", "vectorization_mode", "autoreset_mode", "render_mode")
        arguments = {name: value for name, value in env.spec.kwargs.items() if name not in ignored}
        if not {"wrappers", "vector_kwargs"} & set(arguments):
            return SB3VecEnv(num_envs=count, **arguments)
    if isinstance(env, gym.Env):
        return DummyVecEnv([lambda: env])
    raise SaccadeGymError(
        f"Cannot learn in a {type(env).__name__}. Pass an env from gym.make, "
        "an unwrapped one from gym.make_vec, or a Stable-Baselines3 VecEnv."
    )

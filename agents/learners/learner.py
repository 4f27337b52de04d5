"""A Stable-Baselines3 model as an agent."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from saccade_gym.agents.learners.hyperparameters import (
    PRIORITY_ALGORITHMS,
    Hyperparameters,
    tuned_settings,
)
from saccade_gym.agents.learners.priority.view import PriorityView, memory_panels
from saccade_gym.agents.learners.trainable import (
    DIVERGED,
    Arrays,
    Trainable,
    check_fit,
    fill_tensors,
)
from saccade_gym.agents.noise import training_seed
from saccade_gym.agents.policy import Memory, Observation, Senses
from saccade_gym.envs.description import describe
from saccade_gym.errors import SaccadeGymError, require_extra
from saccade_gym.panels import MapPanel, Panel

for _module in ("torch", "stable_baselines3", "sb3_contrib"):
    require_extra("train", _module, "A Stable-Baselines3 learner")

from saccade_gym.agents.learners import models  # noqa: E402
from saccade_gym.agents.learners.priority.sb3 import PriorityEnvs  # noqa: E402
from saccade_gym.agents.learners.training_envs import NetworkView, TrainingEnvs, as_sb3_envs  # noqa: E402


class Learner(Trainable):
    """`model` is the Stable-Baselines3 model. It learns from observations and reward alone."""

    def __init__(self, env: Any, seed: int, settings: Hyperparameters) -> None:
        super().__init__(env, seed, settings)
        self._fits = {name: getattr(self.task, name) for name in ("timing", "rings", "wedges")}
        self._fits["colour"] = self.task.colour or None
        if settings.algo in PRIORITY_ALGORITHMS:
            self._view: PriorityView | NetworkView = PriorityView(self.task)
        else:
            self._view = NetworkView(self.task, settings.extractor)
        self._seen: Arrays = {}  # By the network, at its last step
        self._deterministic, self.device = True, "cpu"
        self.model = models.build_model(settings, self._view, seed, self.device)

    @classmethod
    def untrained(cls, env: Any, seed: int = 0, algo: str = "ppo", **changes: Any) -> Self:
        """Make one with random weights, and the task's tuned settings with your `changes`."""
        return cls(env, seed, tuned_settings(algo, describe(env), **changes))

    def learn(
        self,
        steps: int | None = None,
        env: Any = None,
        progress: Callable[[int], None] | None = None,
        device: str | None = None,
    ) -> Self:
        """Learn for `steps` more steps, rounded up to whole updates: by default, one budget.

        Each call starts new trials, and seeds the global generators that Stable-Baselines3 uses
        from `seed` and the learner's age. So a checkpoint resumes exactly. With a `device`, such
        as "cuda", the model moves there and stays there.
        """
        steps = self.settings.steps if steps is None else steps
        if not (isinstance(steps, int | np.integer) and steps >= 0):
            raise SaccadeGymError(f"steps must be a whole number from 0 up, not {steps!r}.")
        env = self.env if env is None else env
        check_fit(self.task, env, self.settings)
        envs: Any = as_sb3_envs(env, self.settings.n_envs)
        is_priority = isinstance(self._view, PriorityView)
        envs = PriorityEnvs(envs) if is_priority else TrainingEnvs(envs, self._view)
        if device not in (None, self.device) or envs.num_envs != self.settings.n_envs:
            self._rebuild(device or self.device, envs.num_envs)
        model = self.model
        model.set_env(envs)
        model.set_random_seed(training_seed(np.random.default_rng([self.seed, self.steps])))
        model.num_timesteps, model.lr_schedule = self.steps, lambda _: self._learning_rate()

        def report(*_: Any) -> bool:
            self.steps = int(model.num_timesteps)
            if progress:
                progress(self.steps)
            return True

        try:
            model.learn(steps, report, log_interval=None, reset_num_timesteps=False)
        except ValueError as error:
            if "found invalid values" in str(error):  # Torch's words for NaN in a distribution
                raise SaccadeGymError(DIVERGED) from error
            raise
        finally:
            self.saccades_made += envs.saccades_made
            self.losses = dict(model.logger.name_to_value)
            if not all(np.isfinite(array).all() for array in self.get_arrays().values()):
                raise SaccadeGymError(DIVERGED)
        return self

    def get_arrays(self, checkpoint: bool = False) -> Arrays:
        tensors = models.weights_of(self.model)
        if checkpoint:
            tensors |= models.moments_of(self.model)
        arrays = {name: tensor.cpu().numpy() for name, tensor in tensors.items()}
        return arrays | models.replay_of(self.model) if checkpoint else arrays

    def set_arrays(self, arrays: Arrays) -> None:
        models.add_moments(self.model, arrays)
        fill_tensors(models.weights_of(self.model) | models.moments_of(self.model), arrays)
        models.set_replay(self.model, arrays)

    def predict(
        self,
        observation: Observation,
        state: Memory | None = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Memory]:
        """Without `deterministic`, it samples from the policy as it does while learning."""
        self._deterministic = deterministic
        return super().predict(observation, state, episode_start)

    def new_memory(self, count: int) -> Memory:
        size = self.settings.lstm_hidden_size
        state = {"lstm": np.zeros((count, 2, size), np.float32)} if size else {}
        return state | self._view.new_memory(count)

    def note_rewards(self, rewards: np.ndarray, state: Memory) -> None:
        if "reward" in state:
            state["reward"][:] = rewards

    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        self._seen = seen = self._view.see(senses, memory)
        state = tuple(memory["lstm"].swapaxes(0, 1)[:, None]) if memory else None
        actions, state = self.model.predict(seen, state, deterministic=self._deterministic)
        if memory:
            memory["lstm"] = np.concatenate(state).swapaxes(0, 1)
        return self._view.command(actions, memory)

    def panels(self, state: Memory) -> list[Panel]:
        if not (isinstance(self._view, PriorityView) and self._seen):
            return []
        policy = self.model.policy
        caption = "How much the network wants to look at each place. It learnt this from reward."
        priority = MapPanel.on_retina("Priority", policy.last_map.cpu().numpy(), caption=caption)
        return [priority, *memory_panels(self._seen)] if policy.remembers else [priority]

    def _learning_rate(self) -> float:
        left = max(1 - self.steps / self.settings.steps, self.settings.final_rate_share)
        return float(self.settings.learning_rate * left)

    def _rebuild(self, device: str, count: int) -> None:
        """Make the model anew for `count` envs, with about as many steps between its updates."""
        arrays, values = self.get_arrays(checkpoint=True), self.settings.given
        scale = values["n_envs"] / count
        if scale != 1:
            arrays.pop("replay.counts", None)  # The replay buffer has a column for each env.
        if "n_steps" in values:
            values["n_steps"] = max(round(values["n_steps"] * scale), 1)
        else:
            values["gradient_steps"] = max(round(values["gradient_steps"] / scale), 1)
        self.settings, self.device = Hyperparameters(**values | {"n_envs": count}), device
        self.model = models.build_model(self.settings, self._view, self.seed, device)
        self.set_arrays(arrays)

"""The learner for your own Stable-Baselines3 code: a wrapper, a policy and a faster PPO."""

from collections import deque
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
import torch
from sb3_contrib import RecurrentPPO
from sb3_contrib.common.recurrent.buffers import RecurrentDictRolloutBuffer
from sb3_contrib.common.recurrent.type_aliases import RecurrentDictRolloutBufferSamples, RNNStates
from stable_baselines3.common.vec_env import VecEnv

from saccade_gym.agents.learners.priority.policy import PriorityPolicy
from saccade_gym.agents.learners.priority.view import IGNORED, PriorityView, novelty
from saccade_gym.agents.learners.trainable import Arrays
from saccade_gym.agents.learners.training_envs import TrainingEnvs
from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.envs.description import describe, engine_state

__all__ = ["PriorityEnvs", "PriorityPPO", "PriorityPolicy"]  # The last is only passed on.

# More than a saccade's discount takes from a guess, and less than it takes from a sure win
CURIOSITY = 0.4
RECENT_EPISODES = 200


class PriorityEnvs(TrainingEnvs):
    """Shows a `PriorityPolicy` its maps, and turns its choices into the env's actions.

    The policy sees the unshaped reward, since shaping tells where the target is. It still learns
    from the env's own reward, plus a bonus for an episode's first look at something new. That bonus
    is at most `curiosity`, and it shrinks as more episodes are won.
    """

    def __init__(self, envs: VecEnv, curiosity: float = CURIOSITY) -> None:
        super().__init__(envs, PriorityView(describe(envs)))
        self._curiosity, self._won = curiosity, deque[bool](maxlen=RECENT_EPISODES)
        self._unpaid = np.ones(envs.num_envs)  # The share of each episode's bonus that is left
        self._scores = np.zeros(envs.num_envs)  # Of each row's trial so far

    def reset(self) -> Arrays:
        self._unpaid[:], self._scores[:] = 1, 0
        return super().reset()

    def step_wait(self) -> tuple[Arrays, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        seen, rewards, ended, infos = super().step_wait()
        self._won.extend((rewards[ended] > 0).tolist())
        curiosity = self._curiosity * (1 - sum(self._won) / max(len(self._won), 1))
        self._unpaid[ended] = 1
        paid = np.minimum(novelty(seen), self._unpaid)
        self._unpaid -= paid
        return seen, rewards + curiosity * paid, ended, infos

    def _note_step(self, ended: np.ndarray, infos: list[dict[str, Any]]) -> None:
        """Show the rise in each trial's score. An ended row already holds its next trial."""
        super()._note_step(ended, infos)
        trials = engine_state(self.venv).trials
        self._memory["reward"][:] = np.where(ended, 0, trials["score"] - self._scores)
        self._scores = np.where(trials["outcome"] == Outcome.RUNNING, trials["score"], 0)


class WholeRollouts(RecurrentDictRolloutBuffer):
    """Minibatches are whole rollouts of a few envs, so nothing is padded.

    A saccade that the env ignored, as it does while it holds the eye, earns no credit or blame.
    """

    def get(self, batch_size: int | None = None) -> Iterator[Any]:  # type: ignore[override]
        counts = np.ones_like(self.advantages, bool)
        counts[:-1] = self.observations["past"][1:, :, IGNORED] == 0
        centred = self.advantages - self.advantages[counts].mean()
        advantages = counts * centred / (centred[counts].std() + 1e-3)
        each = max((batch_size or counts.size) // self.buffer_size, 1)
        order = torch.randperm(self.n_envs).numpy()
        for start in range(0, self.n_envs, each):
            yield self._minibatch(order[start : start + each], advantages, counts)

    def _minibatch(self, envs: np.ndarray, advantages: np.ndarray, counts: np.ndarray) -> Any:
        def rows(values: np.ndarray) -> torch.Tensor:
            return self.to_torch(values.swapaxes(0, 1)[envs], copy=False).flatten(0, 1)

        seen = self.observations | {"counts": counts}
        first = (self.hidden_states_pi[0][:, envs], self.cell_states_pi[0][:, envs])
        state = tuple(map(self.to_torch, first))
        return RecurrentDictRolloutBufferSamples(
            observations={name: rows(values) for name, values in seen.items()},
            actions=rows(self.actions),
            old_values=rows(self.values),
            old_log_prob=rows(self.log_probs),
            advantages=rows(advantages),
            returns=rows(self.returns),
            lstm_states=RNNStates(state, state),
            episode_starts=rows(self.episode_starts),
            mask=rows(np.ones_like(self.returns)),
        )


class PriorityPPO(RecurrentPPO):
    """RecurrentPPO for `PriorityPolicy`. Each minibatch is the whole rollouts of a few envs."""

    def learn(self, *arguments: Any, **keywords: Any) -> Self:
        # RecurrentPPO takes no class for its buffer.
        usual: Any = self.rollout_buffer
        self.normalize_advantage = False
        self.rollout_buffer = WholeRollouts(
            self.n_steps,
            self.observation_space,
            self.action_space,
            usual.hidden_state_shape,
            self.device,
            gae_lambda=self.gae_lambda,
            gamma=self.gamma,
            n_envs=self.n_envs,
        )
        return super().learn(*arguments, **keywords)

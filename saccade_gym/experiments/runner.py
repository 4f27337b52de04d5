"""The one loop that plays trials, for an agent or a person, in one env or a batch."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from saccade_gym.agents.policy import Agent, Memory, Policy, Reusable
from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.engine.trial.records import State
from saccade_gym.envs.description import engine_state
from saccade_gym.envs.vector import SaccadeVectorEnv
from saccade_gym.errors import SaccadeGymError


class Observer:
    """Follows a `Runner`'s trials. Unlike an agent, it may read the env's state."""

    def started(self, runner: "Runner") -> None:
        """Every row has a new trial."""

    def decided(self, runner: "Runner") -> None:
        """The agent has answered the present observations."""

    def stepped(self, runner: "Runner", rows: np.ndarray) -> None:
        """The trials in `rows` have taken a step. Those no longer `playing` ended with it."""


class Runner:
    """Plays one trial in each row at a time. `run` does it all; a viewer takes it step by step.

    A built-in agent's noise follows from `noise_seed` and the trial's seed, whatever the batch.
    """

    state: State  # The env's
    agent_state: Any
    playing: np.ndarray  # For each row, whether its trial goes on

    def __init__(
        self,
        env: Any,
        agent: Agent | None = None,
        observers: Sequence[Observer] = (),
        noise_seed: int = 0,
    ) -> None:
        self.env, self.agent, self.observers, self._noise_seed = env, agent, observers, noise_seed
        self._is_single = isinstance(env, gym.Env)
        if not (self._is_single or isinstance(env, gym.vector.VectorEnv)):
            raise SaccadeGymError(
                "Trials need a Gymnasium env. Make one with saccade_gym.make_vec."
            )
        if env.metadata.get("autoreset_mode") is gym.vector.AutoresetMode.SAME_STEP:
            raise SaccadeGymError(
                "Trials cannot be scored with autoreset_mode='SameStep'. Use the default mode."
            )
        self.count: int = 1 if self._is_single else env.num_envs
        self._is_bare = type(env) is SaccadeVectorEnv and env.render_mode is None

    def run(self, seeds: Sequence[int], options: dict[str, Any] | None = None) -> None:
        """Play the first trial of each row's seed to its end."""
        self.start(seeds, options)
        while self.playing.any():
            self.step(self.decide())

    def start(self, seeds: Sequence[int], options: dict[str, Any] | None = None) -> None:
        """Start a trial in each row. With fewer seeds than rows, the last rows stand idle."""
        self.playing, self._is_first_step = np.arange(self.count) < len(seeds), True
        seeds = [*seeds, *[0] * (self.count - len(seeds))]
        seed: Any = seeds[0] if self._is_single else seeds
        self.observations, self.info = self.env.reset(seed=seed, options=options)
        self.seeds, self.state, self.agent_state = np.array(seeds), engine_state(self.env), None
        self._shown = np.arange(self.count)  # The rows that the agent still sees, in its order
        if isinstance(self.agent, Policy):
            self.agent.expect_trials(seeds, self._noise_seed)
        for observer in self.observers:
            observer.started(self)

    def decide(self) -> np.ndarray:
        """The agent's actions for the present observations."""
        assert self.agent is not None
        observations = self._drop_ended_rows()
        if not self._is_first_step and hasattr(self.agent, "note_rewards"):
            # The env's reward may be shaped, which would tell an agent where the target is.
            rewards = self.state.trials["score"] - self._scores
            self.agent.note_rewards(rewards[self._shown], self.agent_state)
        chosen, state = self.agent.predict(
            observations,
            state=self.agent_state,
            episode_start=np.full(len(self._shown), self._is_first_step),
            deterministic=True,
        )
        # A viewer plays one env, and keeps the panels of earlier states.
        if isinstance(self.agent, Policy) and not self._is_single:
            state = _reusable(state, self.agent_state or {})
        self.agent_state, self._is_first_step = state, False
        for observer in self.observers:
            observer.decided(self)
        if self._is_single:
            return chosen
        actions = np.zeros(self.env.action_space.shape, self.env.action_space.dtype)
        if np.shape(chosen) != (shape := (len(self._shown), *actions.shape[1:])):
            raise SaccadeGymError(
                f"predict must return one action for each row, shaped {shape}, but returned "
                f"{np.shape(chosen)}."
            )
        actions[self._shown] = chosen
        return actions

    def step(self, actions: np.ndarray) -> None:
        trials, (rows,) = self.state.trials, self.playing.nonzero()
        if hasattr(self.agent, "note_rewards"):
            self._scores = np.where(trials["outcome"] == Outcome.RUNNING, trials["score"], 0)
        if self._is_bare and self._may_drop_rows:
            result = self.env.step_rows(rows, actions)
            self.observations, (terminated, truncated) = result.observations, result.flags[:2]
        else:
            self.observations, _, terminated, truncated, self.info = self.env.step(actions)
            self.state = engine_state(self.env)
        self.playing &= ~np.logical_or(terminated, truncated)
        for observer in self.observers:
            observer.stepped(self, rows)

    def agent_state_of(self, row: int) -> Any:
        """The agent's state with `row` first, which is the row that its panels show."""
        if not isinstance(self.agent_state, dict):
            return self.agent_state
        at = int(np.argmax(self._shown == row))
        return {key: values[at : at + 1] for key, values in self.agent_state.items()}

    @property
    def _may_drop_rows(self) -> bool:
        is_willing = isinstance(self.agent, Policy) and not self.agent.needs_whole_batch
        return is_willing and self.agent_state is not None

    def _drop_ended_rows(self) -> Any:
        """The observations that the agent needs. A `Policy` is spared the trials that are over."""
        left = np.count_nonzero(self.playing)
        if left == self.count or not self._may_drop_rows:
            return self.observations
        if left < len(self._shown):
            # The last rows fill the gaps, since closing up would copy nearly all of the memory.
            kept = self.playing[self._shown]
            gaps, last = np.flatnonzero(~kept[:left]), left + np.flatnonzero(kept[left:])
            for values in (self._shown, *self.agent_state.values()):
                values[gaps] = values[last]
            self.agent_state = Reusable({key: v[:left] for key, v in self.agent_state.items()})
            self._shown = self._shown[:left]
        return {key: values.take(self._shown, 0) for key, values in self.observations.items()}


def _reusable(state: Memory, earlier: Memory) -> Reusable:
    """Copy the arrays that are new to a state, since the agent may hold them elsewhere too."""
    return Reusable({key: v if v is earlier.get(key) else v.copy() for key, v in state.items()})


class GazePaths(Observer):
    """The eye's position, x + iy, at the start and after each step of the first rows' trials."""

    def __init__(self, count: int = 1) -> None:
        self.paths_deg: list[list[complex]] = [[] for _ in range(count)]

    def started(self, runner: Runner) -> None:
        self.stepped(runner, np.flatnonzero(runner.playing))

    def stepped(self, runner: Runner, rows: np.ndarray) -> None:
        for row in rows[rows < len(self.paths_deg)]:
            self.paths_deg[row].append(runner.state.trials["eye_deg"][row])

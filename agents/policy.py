"""The agent interface, and a base class that turns a batched model into an agent."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from saccade_gym.agents.noise import Rng, TrialStreams, first_states
from saccade_gym.engine.motor_map import (
    EYE_RANGE_DEG,
    EYE_SPEED_SCALE_DEG_S,
    MAX_PURSUIT_DEG_S,
    to_action,
)
from saccade_gym.engine.vision.channels import CHANNELS, CHROMA_CODES, COLOUR_CHANNELS, GREY_CODE
from saccade_gym.envs.description import describe_rows
from saccade_gym.errors import SaccadeGymError, UnsupportedTaskError, suggest
from saccade_gym.panels import Panel

Observation = Mapping[str, np.ndarray]
Memory = dict[str, np.ndarray]  # What lasts through a trial. Axis 0 of each array is the batch.

STILL_EYE_DEG_S = 5.0
STREAMS = "trial_streams"  # Their key in the state


class Reusable(Memory):
    """A state that its holder will not read again, so `predict` need not copy its arrays."""


class Agent(Protocol):
    """Anything with Stable-Baselines3's `predict`."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Any]:
        """Return the actions for one observation or a batch, and the state for the next call."""


class Senses:
    """A batch of observations in physical units. The first axis of each array is the batch.

    `count` is the number of rows. `eye_deg` is the eye's position from straight ahead, shaped
    (batch, xy). `loudness` is shaped (batch, source), with the loudest source first.
    """

    def __init__(self, observation: Observation) -> None:
        self._observation, self.retina = observation, observation["retina"]
        self.count = len(self.retina)
        self._eye = observation["eye"].astype(float).reshape(self.count, 4)
        self._sounds = observation["sound"].astype(float).reshape(self.count, 2, 3)
        self.eye_deg = self._eye[:, :2] * EYE_RANGE_DEG
        self.loudness = self._sounds[:, :, 0]

    @cached_property
    def eye_velocity_deg_s(self) -> np.ndarray:
        """The eye's velocity, shaped (batch, xy)."""
        return self._eye[:, 2:] * EYE_SPEED_SCALE_DEG_S

    @cached_property
    def eye_speed_deg_s(self) -> np.ndarray:
        """The eye's speed, shaped (batch,)."""
        return np.hypot(*self.eye_velocity_deg_s.T)

    @cached_property
    def sound_deg(self) -> np.ndarray:
        """Each sound's position relative to the head, shaped (batch, source, xy)."""
        return self._sounds[:, :, 1:] * EYE_RANGE_DEG

    def of_rows(self, rows: np.ndarray) -> "Senses":
        """Select the rows with these indices."""
        return Senses({key: values[rows] for key, values in self._observation.items()})

    def channel(self, name: str) -> np.ndarray:
        """One of the retina's named channels, linear and shaped (batch, ring, wedge).

        "luminance" and "transient" run from 0 to 1, and the colour channels from -1 to 1.
        """
        names = COLOUR_CHANNELS[: self.retina.shape[1]]
        if name not in names:
            hint = "Pass colour=True." if name in COLOUR_CHANNELS else suggest(name, names)
            raise SaccadeGymError(f"The retina has no channel '{name}'. {hint}")
        codes = self.retina[:, names.index(name)]
        if name in CHANNELS:
            roots = codes / np.float32(255)
            return np.square(roots, out=roots)
        return (codes - np.float32(GREY_CODE)) / CHROMA_CODES

    @cached_property
    def light(self) -> np.ndarray:
        """The light on each cell, from 0 to 1, shaped (batch, ring, wedge)."""
        return self.channel("luminance")

    @cached_property
    def transient(self) -> np.ndarray:
        """How much the scene has just changed at each cell, from 0 to 1, shaped like `light`."""
        return self.channel("transient")


class Policy(ABC):
    """The base class of an agent. A subclass writes `act`, which plays a whole batch of envs.

    This class adds `predict`, which also takes a single observation and resets the memory of each
    trial that starts. `self.task` describes the env: its `name`, `timing`, `dt_ms`, `rule` and
    retinal `cells`. Draw noise from `self.trial_rng`, which has a stream for each trial.
    """

    # A caller may drop finished rows from the observation and the state, unless this is set.
    needs_whole_batch = False
    # Set this if nothing passes between rows, so that one agent can play many subjects at once.
    keeps_subjects_apart = False
    # Set this if `act` tells a mixture's rows in real time from those in saccade timing.
    mixes_timings = False

    def __init__(self, env: Any, seed: int = 0) -> None:
        self._tasks = describe_rows(env)
        self.task, self.seed = self._tasks[0], seed
        self._is_mixed = len({task.timing for task in self._tasks}) > 1
        self.rng = np.random.default_rng(seed)
        self.trial_rng: Rng = self.rng  # Within `predict`, a stream for each row's trial
        self._trials_started, self._expected_streams = 0, np.zeros(0, np.uint64)

    @property
    def _action_size(self) -> int:
        """How many numbers an action has. It follows `task`, which an experiment may replace."""
        return max(task.action_size for task in (self._tasks if self._is_mixed else [self.task]))

    @abstractmethod
    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        """Return one action for each row, usually from `command`. Update `memory` in place."""

    def new_memory(self, count: int) -> Memory:
        """Make the memory of `count` new trials, as arrays with a row for each."""
        return {}

    def panels(self, state: Memory) -> list[Panel]:
        """Return what `watch` should draw of the model's activity in the batch's first row."""
        return []

    def fixation_density(
        self, senses: Senses, memory: Memory, places_deg: np.ndarray
    ) -> np.ndarray | None:
        """Say how likely the next fixation is at each place, or None to be scored from samples.

        `scan` calls this in place of `act`, at each of a person's fixations in turn, so update
        `memory` as if the eye had chosen to come here. `places_deg` is head-centred and shaped
        (place, xy). Return a density for each row and place. Any constant factor is ignored.
        """
        return None

    def start_subjects(self, count: int) -> None:
        """Begin an experiment, in which row i of each new state is subject i, who learns alone."""

    def take_over(self, earlier: Self) -> None:
        """Copy what the subjects have learnt from `earlier`, the agent of the previous block."""

    def expect_trials(self, seeds: Iterable[int], noise_seed: int) -> None:
        """Give the env seeds of the next trials to start, in row order.

        Each one's noise then follows from `noise_seed` and its own seed alone. Any other trial's
        follows from the agent's seed and the number of trials that it has started.
        """
        trials = [int(seed) for seed in seeds]
        self._expected_streams = first_states(np.random.SeedSequence(noise_seed), trials)

    def predict(
        self,
        observation: Observation,
        state: Memory | None = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, Memory]:
        """Act on one observation or a batch. Pass the returned state to the next call.

        `deterministic` has no effect: noise is part of these models, and `seed` fixes it.
        """
        batch, is_single = self._as_batch(observation)
        senses = Senses(batch)
        try:
            memory, streams = self._recall(state, episode_start, senses.count)
            self.trial_rng = TrialStreams(streams)
            actions = np.asarray(self.act(senses, memory), dtype=np.float32)
        finally:
            self.trial_rng = self.rng
        memory[STREAMS] = streams
        return (actions[0] if is_single else actions), memory

    def command(
        self,
        saccade_deg: np.ndarray,
        go: ArrayLike = True,
        pursuit_deg_s: np.ndarray | None = None,
    ) -> np.ndarray:
        """Turn saccades into the env's actions, in either timing.

        `saccade_deg` and `pursuit_deg_s` are shaped (batch, xy). A row makes its saccade only if
        its `go` is true. Pursuit acts only in real time.
        """
        if self._is_mixed and not self.mixes_timings:
            raise UnsupportedTaskError(
                "This agent plays in one timing, but the batch's tasks have both. Pass "
                "timing='realtime', or make a batch for each timing."
            )
        (rows,) = np.full(len(saccade_deg), go, bool).nonzero()
        actions = np.zeros((len(saccade_deg), self._action_size), np.float32)
        if len(rows):
            actions[rows, :2] = to_action(np.asarray(saccade_deg)[rows])
        if actions.shape[1] > 2:
            actions[:, 2] = -1
            actions[rows, 2] = 1
            if pursuit_deg_s is not None:
                actions[:, 3:] = np.minimum(np.maximum(pursuit_deg_s / MAX_PURSUIT_DEG_S, -1), 1)
        return actions

    def _as_batch(self, observation: Observation) -> tuple[Observation, bool]:
        keys = ("retina", "eye", "sound")
        if not (isinstance(observation, Mapping) and observation.keys() >= set(keys)):
            raise SaccadeGymError(
                "predict needs the observation dict, with 'retina', 'eye' and 'sound'. "
                "Note that env.reset() returns (observation, info)."
            )
        shape = np.shape(observation["retina"])
        expected = (len(self.task.channels), *self.task.cells.shape)
        if shape[-3:] != expected or len(shape) > 4:
            raise SaccadeGymError(
                f"This agent was made for a retina shaped {expected}, but got {shape}. "
                "Make the agent from the env that it runs in."
            )
        is_single = len(shape) == 3
        rows = np.newaxis if is_single else slice(None)
        return {key: np.asarray(observation[key])[rows] for key in keys}, is_single

    def _recall(
        self, state: Memory | None, episode_start: np.ndarray | None, count: int
    ) -> tuple[Memory, np.ndarray]:
        """The model's memory and its trials' streams, with both new where a trial starts."""
        if state is None:
            streams = self._start_streams(count)
            return self.new_memory(count), streams
        if isinstance(state, Reusable):
            memory = dict(state)
        else:
            memory = {key: values.copy() for key, values in state.items()}
        streams = memory.pop(STREAMS, np.zeros(0))
        if set(map(len, memory.values())) - {count}:
            raise SaccadeGymError("The state is from another batch size. Pass state=None.")
        if len(streams) != count:  # A state that the caller made, or a model with no memory
            streams = self._start_streams(count)
        if episode_start is not None and np.count_nonzero(episode_start):
            starting = np.flatnonzero(np.broadcast_to(episode_start, count))
            started = self._start_streams(len(starting))
            for key, values in self.new_memory(len(starting)).items():
                memory[key][starting] = values
            streams[starting] = started
        return memory, streams

    def _start_streams(self, count: int) -> np.ndarray:
        """The streams of the next `count` trials, which `trial_rng` then draws from."""
        seeds: Any = self.rng.bit_generator.seed_seq
        streams = first_states(seeds, [self._trials_started + row for row in range(count)])
        expected, self._expected_streams = np.split(self._expected_streams, [count])
        streams[: len(expected)] = expected
        self._trials_started += count
        self.trial_rng = TrialStreams(streams)
        return streams


def require_own_actions(env: Any) -> None:
    """Refuse an env whose wrapper takes other actions, where an agent would silently miss."""
    own = max(describe_rows(env), key=lambda task: task.action_size).action_space
    space = getattr(env, "single_action_space", None) or getattr(env, "action_space", own)
    only_clips = isinstance(space, spaces.Box) and not space.bounded_above.any()
    if space != own and not (only_clips and space.shape == own.shape):
        raise SaccadeGymError(
            "This agent acts on the motor map, but a wrapper has changed the env's actions. "
            "Leave that wrapper out."
        )

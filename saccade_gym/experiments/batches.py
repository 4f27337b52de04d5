"""Playing independent trials in batches: new ones for a task, or an env that the caller holds."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import pandas as pd
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from saccade_gym.agents.specs import AgentSpec, build_agent, repeatable
from saccade_gym.envs.arguments import BatchArguments
from saccade_gym.envs.pictures import for_scoring
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.runner import GazePaths, Runner
from saccade_gym.experiments.tables import Tables, labelled, trial_labels
from saccade_gym.repeatable import one_thread
from saccade_gym.tasks import make, make_vec

BATCH_SIZE = 250  # It bounds memory. It is fixed, since a user's agent may draw noise by the batch.
SIDE_BY_SIDE = (
    "These trials are independent, so an agent that learns online carries nothing from "
    "one to the next. For trials in order, use saccade_gym.experiments.run_experiment."
)

Wrapper = Callable[[Any], Any]


class Played(NamedTuple):
    trials: pd.DataFrame
    saccades: pd.DataFrame
    gaze_deg: list[complex]  # In the first trial


def play_in_batches(
    spec: AgentSpec,
    task: Any,
    seeds: Sequence[int],
    arguments: Mapping[str, Any],
    options: dict[str, Any] | None = None,
) -> Played:
    """Play the first trial of each seed. `options` go to each batch's `reset`."""
    if not len(seeds):
        raise SaccadeGymError("There are no seeds to play. Pass at least one.")
    trials, saccades, gaze, start = [], [], GazePaths(), 0
    while start < len(seeds):
        seed = int(seeds[start])
        with opened(task, min(len(seeds) - start, BATCH_SIZE), arguments) as envs:
            batch, tables = list(seeds[start : start + envs.num_envs]), Tables(envs)
            with repeatable(spec, seed):
                agent = build_agent(spec, envs, seed)
                is_online = getattr(agent, "online", False) or spec.parameters.get("online")
                if is_online and len(seeds) > 1 and not start:
                    warnings.warn(SIDE_BY_SIDE, stacklevel=3)
                with one_thread():  # Building may have loaded another library.
                    Runner(envs, agent, [tables] if start else [tables, gaze]).run(batch, options)
            labels = trial_labels(envs, spec.label, spec.parameters, arguments)
        trials.append(tables.trials())
        saccades.append(tables.saccades())
        start += len(batch)
    names = {name: labels[name] for name in ("agent", "task", "task_id")}
    return Played(
        labelled(pd.concat(trials), **labels),
        labelled(pd.concat(saccades), **names),
        gaze.paths_deg[0],
    )


def is_env(task: Any) -> bool:
    return isinstance(task, gym.Env | VectorEnv) or hasattr(task, "step_async")


@contextmanager
def opened(task: Any, most_rows: int, arguments: Mapping[str, Any]) -> Iterator[VectorEnv]:
    """Make a batch of a task. An env that is passed in keeps its own rows, and is left open.

    `arguments` may hold `wrappers`, each of which is called on an env and returns it wrapped.
    """
    if is_env(task):
        if arguments:
            raise SaccadeGymError(f"This env is already made, so it takes no '{min(arguments)}'.")
        if isinstance(task, gym.Env):
            yield _Borrowed([lambda: task])
        elif isinstance(task, VectorEnv):
            yield task
        else:
            with closing(_FromSB3(task)) as envs:
                yield envs
        return
    arguments = for_scoring(arguments)
    wrappers = arguments.pop("wrappers", None) or []
    if not (isinstance(wrappers, list | tuple) and all(map(callable, wrappers))):
        raise SaccadeGymError("wrappers must be a list of functions or classes, given in Python.")
    if "num_envs" in arguments:
        raise SaccadeGymError("num_envs is chosen for you. Leave it out: give subjects or seeds.")
    BatchArguments(**arguments)  # So that no name is taken for a parameter of `gym.make`
    of_each = [wrapper for wrapper in wrappers if not _is_for_batches(wrapper)]
    if of_each:
        each = partial(_wrapped, partial(make, task, **arguments), of_each)
        build: Callable[[], Any] = partial(SyncVectorEnv, [each] * most_rows)
    else:
        build = partial(make_vec, task, most_rows, **arguments)
    with closing(_wrapped(build, list(filter(_is_for_batches, wrappers)))) as envs:
        yield envs


def _is_for_batches(wrapper: Wrapper) -> bool:
    kind = getattr(wrapper, "func", wrapper)
    return isinstance(kind, type) and issubclass(kind, VectorWrapper)


def _wrapped(build: Callable[[], Any], wrappers: list[Wrapper]) -> Any:
    env = build()
    for wrapper in wrappers:
        env = wrapper(env)
    return env


class _Borrowed(SyncVectorEnv):
    def close_extras(self, **kwargs: Any) -> None:
        """The env is its owner's to close."""


class _FromSB3(VectorEnv):
    """`SB3VecEnv` under Stable-Baselines3's wrappers, with its resets turned off until `close`."""

    def __init__(self, envs: Any) -> None:
        self._envs, self._batch = envs, getattr(envs.unwrapped, "batch", None)
        if self._batch is None:
            raise SaccadeGymError("Of Stable-Baselines3's envs, only SB3VecEnv can be scored.")
        self._batch.autoreset_mode, self.num_envs = AutoresetMode.DISABLED, envs.num_envs
        self.single_observation_space = envs.observation_space
        self.single_action_space = envs.action_space
        self.action_space = batch_space(envs.action_space, envs.num_envs)

    @property
    def unwrapped(self) -> Any:
        return self._batch

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        inner = self._envs.unwrapped
        inner._seeds, inner._options = list(seed), [options or {}] * self.num_envs
        return self._envs.reset(), {}

    def step(self, actions: np.ndarray) -> Any:
        observations, rewards, ended, _ = self._envs.step(actions)
        return observations, rewards, ended, ended, {}

    def close_extras(self, **kwargs: Any) -> None:
        if self._batch is not None:
            self._batch.autoreset_mode = AutoresetMode.SAME_STEP

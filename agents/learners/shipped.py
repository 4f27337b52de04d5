"""The trained learners that come with the package, in `weights/`.

They are matched by `task_id`. Env arguments that leave it alone, such as noise or a weak muscle,
change the conditions and not the task, so the weights play under them.
"""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import field_validator

from saccade_gym.agents.learners.trainable import Trainable, restore
from saccade_gym.agents.parameters import ours
from saccade_gym.agents.saved import WEIGHTS_FOLDER, read_agent, record_in
from saccade_gym.envs.description import describe, describe_rows
from saccade_gym.errors import UnsupportedTaskError, suggest
from saccade_gym.scenes.identity import builtin_id
from saccade_gym.tasks import LEVELS, SUITE, TASKS, builtin_name
from saccade_gym.validation import StrictModel

_TRAIN = "Train your own with: saccade-gym train --algo"


class ShippedParameters(StrictModel):
    trained_on: str | None = ours(None, "The task whose weights play. By default, the env's own")

    @field_validator("trained_on")
    @classmethod
    def _is_a_task(cls, task: str | None) -> str | None:
        if task is not None and builtin_name(task) is None:
            raise ValueError(f"cannot be {task!r:.60}. {suggest(task, (*TASKS, *SUITE))}")
        return task


class GeneralistParameters(StrictModel):
    remembers: bool = ours(True, "With false, all its memory is wiped before each step")


def _for_one_task(algo: str, env: Any, seed: int, trained_on: str | None) -> Trainable:
    """Load the weights for the env's own task, or for the one that `trained_on` names."""
    asked = trained_on or describe(env).name
    name = builtin_name(asked)
    file = WEIGHTS_FOLDER / f"{algo}-{name}.npz"
    if name is None or not file.is_file():
        raise UnsupportedTaskError(f"No {algo} weights ship for {asked}. {_TRAIN} {algo}")
    for task in describe_rows(env):  # Any level of the task will do.
        if trained_on is None and not (task.is_builtin and task.name == name):
            raise UnsupportedTaskError(
                f"No {algo} weights ship for {task.id}, which is not the built-in {name}. "
                f"Train your own, or play {name}'s anyway as {algo}(trained_on={name})."
            )
    return _load(file, [name], env, seed)


def generalist(env: Any, seed: int, remembers: bool) -> Any:
    """Load the taught generalist."""
    file, tasks = WEIGHTS_FOLDER / "generalist.npz", describe_rows(env)
    agent: Any = _load(file, {task.name for task in tasks} & set(SUITE), env, seed)
    for task in tasks:
        if not task.is_builtin:
            raise UnsupportedTaskError(
                f"The shipped generalist learnt the built-in {task.name}, and {task.id} is another "
                f"task of that name. To play it anyway, name {file}."
            )
    agent.remembers = remembers
    return agent


def _load(file: Path, names: Iterable[str], env: Any, seed: int) -> Trainable:
    """Restore weights, unless one of these built-in tasks has changed since they were trained."""
    header, arrays = read_agent(file)
    for name in names:
        if not present_ids(name) & set(record_in(header).task_ids):
            raise UnsupportedTaskError(
                f"{name} has changed since the shipped {header.kind} learnt it, and is now "
                f"{builtin_id(name)}. {_TRAIN} {header.kind}"
            )
    return restore(header, arrays, env, seed)


def present_ids(name: str) -> set[str]:
    """A built-in task's id at each of its levels, any of which weights may have been trained on."""
    return {str(builtin_id(name, level)) for level in (LEVELS if name in SUITE else [None])}


ppo, sac = partial(_for_one_task, "ppo"), partial(_for_one_task, "sac")
priority, reflex = partial(_for_one_task, "priority"), partial(_for_one_task, "reflex")

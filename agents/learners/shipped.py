"""The trained learners that come with the package, as `weights/<algo>-<Task>.npz`.

They are matched by `task_id`. Env arguments that leave it alone, such as noise or a weak muscle,
change the conditions and not the task, so the weights play under them.
"""

from functools import partial
from typing import Any

from pydantic import field_validator

from saccade_gym.agents.learners.trainable import restore
from saccade_gym.agents.parameters import ours
from saccade_gym.agents.policy import Agent
from saccade_gym.agents.saved import WEIGHTS_FOLDER, read_agent
from saccade_gym.envs.description import describe, describe_rows
from saccade_gym.errors import UnsupportedTaskError, suggest
from saccade_gym.scenes.identity import builtin_id
from saccade_gym.tasks import LEVELS, SUITE, TASKS, builtin_name
from saccade_gym.validation import StrictModel


class ShippedParameters(StrictModel):
    trained_on: str | None = ours(None, "The task whose weights play. By default, the env's own")

    @field_validator("trained_on")
    @classmethod
    def _is_a_task(cls, task: str | None) -> str | None:
        if task is not None and builtin_name(task) is None:
            raise ValueError(f"cannot be {task!r:.60}. {suggest(task, (*TASKS, *SUITE))}")
        return task


def _shipped(algo: str, env: Any, seed: int, trained_on: str | None) -> Agent:
    """Load the weights for the env's own task, or for the one that `trained_on` names."""
    name = builtin_name(trained_on or describe(env).name)
    file = WEIGHTS_FOLDER / f"{algo}-{name}.npz"
    advice = f"Train some with: saccade-gym train --algo {algo}"
    if name is None or not file.is_file():
        raise UnsupportedTaskError(
            f"No {algo} weights ship for {trained_on or describe(env).name}. {advice}"
        )
    if trained_on is None:
        _require_builtin_task(algo, env, name)
    header, arrays = read_agent(file)
    trained_id = header.settings["notes"]["task_id"]
    if trained_id not in present_ids(name):
        raise UnsupportedTaskError(
            f"The shipped {algo} weights are for {trained_id}, but the task is now "
            f"{builtin_id(name)}. {advice}"
        )
    try:
        return restore(header, arrays, env, seed)
    except UnsupportedTaskError as error:
        raise UnsupportedTaskError(f"The shipped {algo} does not fit. {error}") from None


def present_ids(name: str) -> set[str]:
    """A built-in task's id at each of its levels, any of which weights may have been trained on."""
    return {str(builtin_id(name, level)) for level in (LEVELS if name in SUITE else [None])}


def _require_builtin_task(algo: str, env: Any, name: str) -> None:
    """Refuse a scene that only shares the name, and a mixture. Any level of the task will do."""
    for task in describe_rows(env):
        if not (task.is_builtin and task.name == name):
            raise UnsupportedTaskError(
                f"No {algo} weights ship for {task.id}, which is not the built-in {name}. "
                f"Train your own, or play {name}'s anyway as {algo}(trained_on={name})."
            )


ppo, sac = partial(_shipped, "ppo"), partial(_shipped, "sac")
priority, reflex = partial(_shipped, "priority"), partial(_shipped, "reflex")

"""Everything that decides a run's result."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import gymnasium as gym
from pydantic import Field

from saccade_gym.agents.learners.generalist.settings import GeneralistSettings
from saccade_gym.agents.learners.hyperparameters import (
    GENERALIST,
    MAP_ALGORITHMS,
    Settings,
    algorithm_name,
    tuned_settings,
)
from saccade_gym.envs.description import TaskDescription, attribute_of_each, describe
from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import user_path
from saccade_gym.reporting.words import command_line
from saccade_gym.scenes.clutter import generated_name
from saccade_gym.scenes.loading import find_scene_file, shipped_file
from saccade_gym.tasks import STEPS_PER_TASK, SUITE, builtin_name, make_vec
from saccade_gym.toml_files import as_toml
from saccade_gym.validation import Int, StrictModel, lower_case_keys

EVALUATIONS, MOST_STEPS_UNSAVED, EVAL_EPISODES = 10, 102_400, 200
MOST_LEVELS = 100  # In a curriculum
SUITE_EVAL_EPISODES = 50  # Of each task
WHOLE_SUITE = "suite"  # As a task
_FREE_IN_PROTOCOL = {"level", "dt_ms", "max_episode_steps"}
_NOT_FOR_TRAINING = ("scene", "num_envs", "autoreset_mode", "render_mode")


class Request(StrictModel):
    """What the user asked for. None leaves it to the default, or to the run being resumed."""

    task: str | Path | None = None
    algo: str | None = None
    seed: Int | None = Field(None, ge=0, lt=2**32)
    settings: Mapping[str, Any] = Field(default_factory=dict)
    arguments: Mapping[str, Any] = Field(default_factory=dict)
    curriculum: Sequence[str] | None = Field(None, max_length=MOST_LEVELS)
    eval_every: Int | None = Field(None, ge=1)
    eval_episodes: Int | None = Field(None, ge=1, le=10_000)
    is_part_of_suite: bool = False  # It then takes the protocol's budget by default.
    # The rest is not recorded, so a run may resume with other values.
    resume: bool = False
    overwrite: bool = False
    tensorboard: bool = False
    quiet: bool = False
    device: Any = None  # As in torch
    jobs: Int = 1
    scheduler: str | None = None

    @property
    def is_one_at_a_time(self) -> bool:
        return self.jobs == 1 and not self.scheduler

    @property
    def needs_a_run_for_each_task(self) -> bool:
        return names_suite(self.task) and _algorithm(self.task, self.algo) != GENERALIST


class RunPlan(StrictModel):
    task: str  # A built-in name, "suite", or a scene file's absolute path
    task_id: str | None = None  # For the suite, those of all its tasks
    scene_sha256: str | None = None  # Version 1 has this in its place.
    arguments: dict[str, Any]  # Of the env
    seed: int = Field(ge=0, lt=2**32)
    settings: Settings
    curriculum: list[str] | None = None  # Levels, each for an equal share of the steps
    eval_every: int = Field(ge=1)  # Steps between evaluations, each of which is a checkpoint
    eval_episodes: int = Field(ge=1)
    commands: list[str]  # Those that make the run: one, and another for each time it was extended

    @property
    def tasks(self) -> tuple[str, ...]:
        return SUITE if self.task == WHOLE_SUITE else (self.task,)

    def make_envs(self, count: int = 1, level: str | None = None) -> gym.vector.VectorEnv:
        """Make a batch with `count` rows for each of its tasks."""
        task = SUITE if self.task == WHOLE_SUITE else self.task
        arguments = self.arguments | ({"level": level} if level else {})
        return make_vec(task, count * len(self.tasks), **arguments)

    def level_at(self, steps_done: int) -> tuple[str | None, int]:
        """The level to practise now, or None for the run's own, and the step at which that ends."""
        levels: Sequence[str | None] = self.curriculum or (None,)
        index = min(steps_done * len(levels) // self.settings.steps, len(levels) - 1)
        return levels[index], -(-(index + 1) * self.settings.steps // len(levels))

    @property
    def track(self) -> str:
        """The protocol's track that this run keeps to, or "other"."""
        levels = [str(self.arguments.get("level")).strip().lower(), *(self.curriculum or ())]
        changed = {name for name, value in self.arguments.items() if value != "sparse"}
        if self.tasks[0] not in SUITE or "held-out" in levels or changed - _FREE_IN_PROTOCOL:
            return "other"
        return "taught" if getattr(self.settings, "teacher", None) else "reward"


def names_suite(task: object) -> bool:
    return isinstance(task, str) and task.strip().lower() == WHOLE_SUITE


def default_folder(task: str | None, algo: str | None) -> Path:
    name = builtin_name(task or "Foveate") or Path(str(task)).stem
    return Path("runs", f"{name}-{_algorithm(task, algo)}")


def _algorithm(task: object, algo: str | None) -> str:
    return algorithm_name(algo or (GENERALIST if names_suite(task) else "ppo"))


def split_by_task(request: Request) -> dict[str, Request]:
    """Turn a request for the suite into one for each task, with an equal share of the steps."""
    settings = lower_case_keys(request.settings)
    if (total := settings.get("steps")) is not None:
        if not isinstance(total, Integral) or int(total) < len(SUITE):
            raise SaccadeGymError(
                f"The suite's {len(SUITE)} tasks share the steps, so give a whole number from "
                f"{len(SUITE)} up, not {total!r:.60}."
            )
        settings["steps"] = int(total) // len(SUITE)
    shared = dict(request) | {"settings": settings, "is_part_of_suite": True}
    return {task: Request(**shared | {"task": task}) for task in SUITE}


def new_plan(request: Request) -> RunPlan:
    """Check the request, and fill in all that it leaves open."""
    algo, task = _algorithm(request.task, request.algo), _storable_task(request.task or "Foveate")
    tasks = SUITE if task == WHOLE_SUITE else (task,)
    if request.is_part_of_suite or algo == GENERALIST:
        budget = {"steps": STEPS_PER_TASK * len(tasks)} | lower_case_keys(request.settings)
        episodes = request.eval_episodes or SUITE_EVAL_EPISODES
        request = request.model_copy(update={"settings": budget, "eval_episodes": episodes})
    arguments = _storable(request.arguments)
    curriculum = [level.strip().lower() for level in request.curriculum or ()] or None
    if curriculum and not all(curriculum):
        raise SaccadeGymError("A curriculum names each of its levels, as in easy,medium.")
    if curriculum and str(arguments.setdefault("level", curriculum[-1])).lower() != curriculum[-1]:
        raise SaccadeGymError(
            f"A curriculum ends at the run's level, but this one ends at '{curriculum[-1]}' and "
            f"the level is '{arguments['level']}'. Leave the level out."
        )
    if curriculum and algo in (*MAP_ALGORITHMS, GENERALIST):
        reason = "It chooses its own levels." if algo == GENERALIST else "Choose one level."
        raise SaccadeGymError(f"{algo} takes no curriculum. {reason}")
    for level in dict.fromkeys(curriculum or ()):
        make_vec(task, 1, **arguments | {"level": level})  # It refuses a level that is not there.
    described = [describe(make_vec(each, 1, **arguments)) for each in tasks]
    settings = _settings(algo, described[0], lower_case_keys(request.settings), arguments)
    seed = request.seed or 0
    words = ["train", "--task", task, "--algo", settings.algo, "--seed", str(seed)]
    words += [*as_flags("--set", request.settings), *as_flags("--env", arguments)]
    if curriculum:
        words += ["--curriculum", ",".join(curriculum)]
    for name in ("eval_every", "eval_episodes"):
        if value := getattr(request, name):
            words += [f"--{name.replace('_', '-')}", str(value)]
    usual_interval = min(max(settings.steps // EVALUATIONS, 1), MOST_STEPS_UNSAVED * len(tasks))
    return RunPlan(
        task=task,
        task_id=" ".join(str(each.id) for each in described),
        arguments=arguments,
        seed=seed,
        settings=settings,
        curriculum=curriculum,
        eval_every=request.eval_every or usual_interval,
        eval_episodes=request.eval_episodes or EVAL_EPISODES,
        commands=[command_line(*words)],
    )


def _storable_task(task: str | Path) -> str:
    if names_suite(task):
        return WHOLE_SUITE
    file = find_scene_file(task)
    return builtin_name(task) or str(task if file == shipped_file(task) else file.resolve())


def _settings(
    algo: str, task: TaskDescription, changes: dict[str, Any], arguments: Mapping[str, Any]
) -> Settings:
    if algo != GENERALIST:
        if "teacher" in changes:
            raise SaccadeGymError(f"{algo} takes no teacher. Only --algo {GENERALIST} does.")
        return tuned_settings(algo, task, **changes)
    if not task.is_builtin or task.name not in SUITE:
        raise SaccadeGymError(
            f"The {GENERALIST} learns only the suite's tasks, unchanged. Pass --task suite, or one "
            "of its tasks."
        )
    if changed := sorted(set(arguments) - {"level"}):
        raise SaccadeGymError(f"The {GENERALIST} makes its own envs, so leave '{changed[0]}' out.")
    return GeneralistSettings(**changes)


def resumed_plan(saved: RunPlan, request: Request, steps_done: int = 0) -> RunPlan:
    """Return the saved plan. The request may repeat any of it, but may only raise `steps`."""
    settings = saved.settings.model_dump(exclude_none=True)
    algo = settings.pop("algo")
    _require_same("algo", algo, algorithm_name(request.algo or algo))
    fixed = ("task", "seed", "curriculum", "eval_every", "eval_episodes")
    before = {name: getattr(saved, name) for name in fixed}
    asked = before | {name: value for name, value in request if value is not None}
    asked |= {"algo": algo, "settings": settings | lower_case_keys(request.settings)}
    arguments = _storable(saved.arguments)
    asked["arguments"] = arguments | lower_case_keys(request.arguments)
    wanted = new_plan(Request(**asked))
    for name, value in before.items():
        _require_same(name, value, getattr(wanted, name))
    for name, value in wanted.arguments.items():
        _require_same(name, arguments.get(name, "left to its default"), value)
    for name, value in saved.settings:
        if name != "steps" or wanted.settings.steps < value:
            _require_same(name, value, getattr(wanted.settings, name))
    has_changed = saved.task_id != wanted.task_id and saved.scene_sha256 != _first_digest(wanted)
    if has_changed and steps_done < wanted.settings.steps:  # One curve must not span two tasks.
        raise SaccadeGymError(
            f"The scene {saved.task} has changed since this run began, so the run cannot continue. "
            "Restore the scene, or start a new run. The saved agent still plays."
        )
    if wanted.settings == saved.settings:
        return saved
    commands = [*saved.commands, f"saccade-gym train --resume --steps {wanted.settings.steps}"]
    return saved.model_copy(update={"settings": wanted.settings, "commands": commands})


def _first_digest(plan: RunPlan) -> str:
    """Compute the digest by which version 1 of run.json knew its scene."""
    scene = attribute_of_each(plan.make_envs(1), "scene")[0]
    # Any item or variable named "picture" gives a file's scene a picture_folder.
    fields = scene.model_dump(exclude_unset=True, exclude={"picture_folder"}, warnings=False)
    if "rule" in fields:  # Anti and Memory have gained one since, and so has a scene based on them.
        del fields["rule"]
        fields["version"] = 1
    return hashlib.sha256(json.dumps(fields, default=repr).encode()).hexdigest()


def _require_same(name: str, saved: Any, wanted: Any) -> None:
    if saved != wanted:
        raise SaccadeGymError(
            f"This run's {name} is {saved}, so it cannot resume with {wanted}. "
            "Leave that out, or start a new run in another folder."
        )


def _storable(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Put env arguments as they will come back from run.json, with absolute paths."""
    stored = lower_case_keys(arguments)
    if reserved := sorted(set(stored) & set(_NOT_FOR_TRAINING)):
        raise SaccadeGymError(f"Training sets the env's '{reserved[0]}' itself, so leave it out.")
    for name in ("images", "labels", "test_images", "test_labels"):
        if isinstance(stored.get(name), str | Path) and not generated_name(stored[name]):
            stored[name] = str(user_path(stored[name]).resolve())
    try:
        stored = json.loads(json.dumps(stored, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise SaccadeGymError(
            f"A run's env arguments must be finite numbers, text, lists or tables: {error}."
        ) from None
    return {name: value for name, value in stored.items() if value is not None}


def as_flags(flag: str, pairs: Mapping[str, Any]) -> Iterator[str]:
    for name, value in pairs.items():
        yield from (flag, f"{name}={value if isinstance(value, str) else as_toml(value)}")

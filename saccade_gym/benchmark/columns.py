"""The table's columns: tasks, or the blocks of an experiment. All are checked before any plays."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from saccade_gym.agents.specs import AgentSpec, listed
from saccade_gym.envs.arguments import REALTIME_ONLY, EnvArguments
from saccade_gym.envs.pictures import for_scoring
from saccade_gym.envs.vector import SaccadeVectorEnv
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.batches import Played, is_env, play_in_batches
from saccade_gym.experiments.blocks import Experiment
from saccade_gym.experiments.designs import Schedule
from saccade_gym.experiments.evaluation import Result, WholeExperiment
from saccade_gym.experiments.experiment import check_experiment, design_generator, trial_seeds
from saccade_gym.experiments.tables import arguments_as_text
from saccade_gym.scenes import Scene, load_scene
from saccade_gym.scenes.identity import identify
from saccade_gym.scenes.loading import EXAMPLES, SceneSource
from saccade_gym.tasks import SUITE, TASKS, builtin_name

Tasks = SceneSource | Iterable[SceneSource]
TASK_GROUPS = {"all": TASKS, "suite": SUITE, "examples": EXAMPLES}


@dataclass(frozen=True, eq=False)
class Column:
    """A task as the agents play it. It holds the scene itself, so a worker needs no scene file."""

    label: str
    scene: Scene  # With its level and overrides
    task_id: str
    timing: str
    arguments_text: str  # As the user gave them, for the files
    seeds: Sequence[int]  # In a block, those of the first subject's trials
    arguments: dict[str, Any] = field(default_factory=dict, repr=False)  # For the env
    cannot_run: str = ""  # Why no agent can play it
    in_suite: bool = False
    block: int | None = None  # Only a block of an experiment has these three.
    whole: WholeExperiment | None = None
    first_variables: dict[str, Any] = field(default_factory=dict)  # Those that its design fixes

    @property
    def has_episodes(self) -> bool:
        """Whether a seed is several trials."""
        return bool((self.arguments.get("trials") or self.scene.trials) > 1)

    def first_trial(self) -> SaccadeVectorEnv:
        """Make an env that stands at the start of the first trial. The caller closes it."""
        envs = SaccadeVectorEnv(1, scene=self.scene, **self.arguments)
        options = {"variables": self.first_variables} if self.first_variables else None
        envs.reset(seed=self.seeds[0], options=options)
        return envs

    def play(self, agent: AgentSpec) -> Played:
        """Play the task. A block plays its whole experiment, which `share_of` then divides."""
        if self.whole:
            return self.whole.play(agent)
        return play_in_batches(agent, self.scene, self.seeds, self.arguments)

    def share_of(self, result: Result) -> Result:
        """Take this column's trials from what `play` gave, with the first trial's scanpath."""
        if result.status != "ok":
            return result
        trials, saccades, gaze_deg = result.trials, result.saccades, result.gaze_deg
        if self.whole:
            trials, saccades = (rows[rows["block"] == self.block] for rows in (trials, saccades))
        if self.whole or self.has_episodes:
            first = saccades[(saccades["seed"] == self.seeds[0]) & (saccades["trial"] == 0)]
            points = first[["start_x_deg", "start_y_deg", "end_x_deg", "end_y_deg"]].to_numpy(float)
            gaze_deg = list(points.reshape(-1, 2) @ np.array([1, 1j]))
        return Result("ok", trials.assign(arguments=self.arguments_text), saccades, gaze_deg)


Cells = dict[tuple[str, Column], Result]  # By a row's label and a column


def columns_of(cells: Cells) -> list[Column]:
    return list(dict.fromkeys(column for _, column in cells))


def task_columns(tasks: Tasks, seeds: range, arguments: Mapping[str, Any]) -> list[Column]:
    """Make a column of each task at each level. A task that has no levels gets one column."""
    levels = listed(arguments.get("level"), {}) or [None]
    sources = [tasks] if isinstance(tasks, Scene) else listed(tasks, TASK_GROUPS)
    columns: dict[str, Column] = {}
    for asked, source in product(levels, sources):
        settings = _checked({**arguments, "level": asked})
        level = settings["level"] if "level" in settings and load_scene(source).level else None
        scene = load_scene(source, settings.get("overrides"), level)
        suffix = f" ({scene.level})" if len(levels) > 1 and scene.level else ""
        label = scene.name + suffix
        is_taken = label in columns and columns[label].scene != scene
        is_file = isinstance(source, str | os.PathLike) and not builtin_name(source)
        if is_file and (is_taken or builtin_name(scene.name)):
            label = f"{source}{suffix}"  # An edited copy must not pass for the original.
        elif is_taken:
            raise SaccadeGymError(f"Two different scenes are named '{scene.name}'. Rename one.")
        text = arguments_as_text(settings | {"level": level and scene.level})
        in_suite = scene.name in SUITE and scene.name == builtin_name(source)
        column = _column(label, scene, settings, text, seeds)
        columns.setdefault(label, replace(column, in_suite=in_suite))
    if not columns:
        raise SaccadeGymError("Name at least one task, or 'all'. `saccade-gym list` shows them.")
    if any(levels) and not any(column.scene.level for column in columns.values()):
        raise SaccadeGymError(
            "None of these tasks has levels. Leave --level out, or add --tasks suite."
        )
    return list(columns.values())


def block_columns(experiment: Experiment, arguments: Mapping[str, Any]) -> list[Column]:
    """Make a column of each block, with the first subject's seeds and first variables."""
    _checked(arguments)
    if any(is_env(block.task) for block in experiment.blocks):
        raise SaccadeGymError("The benchmark makes its own envs. Name each block's task.")
    designs = check_experiment(experiment, arguments)
    contents = [(design.scene, design.conditions()) for design in designs]
    whole = WholeExperiment(experiment, dict(arguments), contents)
    names, columns = [design.name for design in designs], []
    for number, design in enumerate(designs):
        label = design.name if names.count(design.name) == 1 else f"{design.name} ({number})"
        settings = _checked(design.arguments)
        text = arguments_as_text(settings | {"trials": None})
        seeds = tuple(trial_seeds(experiment.seed, 0, number, design.trials).tolist())
        first = Schedule(design, [design_generator(experiment.seed, 0, number)]).variables(0)
        column = _column(label, design.scene, settings, text, seeds)
        columns.append(replace(column, block=number, whole=whole, first_variables=first))
    if len({column.label for column in columns}) < len(columns):
        raise SaccadeGymError("Two blocks would have the same heading. Give each its own name.")
    return columns


def _checked(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Check env arguments, and keep those that differ from their defaults."""
    settings = EnvArguments(**arguments)
    if settings.scene is not None or settings.render_mode is not None:
        raise SaccadeGymError("The benchmark sets scene and render_mode itself, so leave them out.")
    return settings.changed


def _column(
    label: str, scene: Scene, arguments: dict[str, Any], text: str, seeds: Sequence[int]
) -> Column:
    timing, cannot_run = arguments.get("timing") or scene.timing, ""
    too_timed = [name for name in REALTIME_ONLY if arguments.get(name)]
    if timing != "realtime" and scene.needs_realtime:
        cannot_run = f"It needs real time: {scene.needs_realtime}."
    elif timing != "realtime" and too_timed:
        cannot_run = f"{too_timed[0]} needs real time. Add --timing realtime."
    unused = {key: value for key, value in arguments.items() if key not in ("overrides", "level")}
    task_id = str(identify(scene))
    return Column(label, scene, task_id, timing, text, seeds, for_scoring(unused), cannot_run)

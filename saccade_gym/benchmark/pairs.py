"""One cell of the table: one agent playing one task. This is the job that a worker runs."""

import re
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, chdir
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

import saccade_gym
from saccade_gym.agents.policy import Agent
from saccade_gym.agents.specs import AgentSpec, build_agent
from saccade_gym.benchmark.provenance import code_digest, imported_afresh, stamp
from saccade_gym.envs.description import describe
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.blocks import Experiment
from saccade_gym.experiments.experiment import run_experiment
from saccade_gym.experiments.tables import as_json
from saccade_gym.experiments.trials import CANNOT_RUN, SIDE_BY_SIDE, play_in_batches
from saccade_gym.repeatable import one_thread, seeded_globals
from saccade_gym.scenes import Scene

Status = Literal["ok", "n/a", "failed"]
GAZE_DECIMALS = 1
REUSABLE = ("name", "saved", "sb3")  # What a user's own code depends on cannot be known.


@dataclass(frozen=True)
class Task:
    """A column of the table. It holds the scene itself, so a worker needs no scene file."""

    label: str
    scene: Scene
    arguments: dict[str, Any]  # For the env. The scene has its level and overrides already.
    arguments_text: str  # As the user gave them, for the files
    seeds: Sequence[int]  # In a block, those of the first subject's trials
    images_digest: str = ""
    cannot_run: str = ""  # Why not, for any agent
    is_probe: bool = False  # It feeds the comparison with people, not the table.
    in_suite: bool = False
    block: int | None = None  # Only a block of an experiment has these two.
    experiment_seed: int | None = None
    first_variables: dict[str, Any] = field(default_factory=dict)  # Those that its design fixes

    @property
    def timing(self) -> str:
        timing: str = self.arguments.get("timing") or self.scene.timing
        return timing

    @property
    def conditions(self) -> tuple[str, str]:
        """As a row of the trial table has them, in `timing` and `arguments`."""
        return self.timing, self.arguments_text

    @property
    def has_episodes(self) -> bool:
        """Whether a seed is several trials."""
        return bool((self.arguments.get("trials") or self.scene.trials) > 1)

    def settings(self) -> str:
        """All that decides its trials. A repr holds every field, and every digit of a number."""
        arguments = self.arguments | {"images": self.images_digest}
        return repr((self.scene, self.seeds, self.arguments_text, sorted(arguments.items())))


@dataclass(frozen=True)
class WholeExperiment:
    """Subjects carry what they learn from block to block, so its columns are played as one."""

    experiment: Experiment
    arguments: dict[str, Any]  # The caller's, for every block
    blocks: tuple[Task, ...]
    conditions_digest: str
    cannot_run: ClassVar[str] = ""
    is_probe: ClassVar[bool] = False

    @property
    def label(self) -> str:
        return self.experiment.name

    def settings(self) -> str:
        blocks = [block.settings() for block in self.blocks]
        return repr((self.experiment, self.conditions_digest, blocks))


@dataclass(frozen=True)
class Pair:
    agent: AgentSpec
    task: Task | WholeExperiment
    folder: Path = field(default_factory=Path.cwd)
    version: str = saccade_gym.__version__

    def provenance(self) -> str:
        """It changes with our code, and with a saved agent's file."""
        return code_digest() + (stamp(self.agent.source) if self.agent.kind != "name" else "")


@dataclass(frozen=True)
class PairResult:
    status: Status
    trials: pd.DataFrame = field(default_factory=pd.DataFrame)
    saccades: pd.DataFrame = field(default_factory=pd.DataFrame)
    gaze_deg: list[tuple[float, float]] = field(default_factory=list)  # In the first trial
    note: str = ""
    traceback: str = ""
    made_with: str = ""  # The worker's `provenance`
    is_pooled: bool = False  # It repeats the trials of several rows of people.


Grid = dict[tuple[str, str], PairResult]  # By agent and task


def play_pair(pair: Pair) -> PairResult:
    if pair.version != saccade_gym.__version__:
        raise SaccadeGymError(
            f"A worker has saccade-gym {saccade_gym.__version__}. Install {pair.version} there."
        )
    spec, task = pair.agent, pair.task
    notes: dict[str, str] = {}  # By task id
    made_with = pair.provenance() if spec.kind in REUSABLE else ""
    with ExitStack() as stack:
        if spec.kind in ("factory", "callable") and pair.folder.is_dir():
            stack.enter_context(chdir(pair.folder))
        if spec.kind == "factory":
            stack.enter_context(imported_afresh(spec))
        if task.is_probe:  # The user did not ask for these trials, and cannot put them in order.
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", re.escape(SIDE_BY_SIDE))

        def build(env: Any, seed: int) -> Agent:
            stack.enter_context(seeded_globals(seed))
            agent = build_agent(spec, env, seed)
            stack.enter_context(one_thread())  # Building may have loaded another library.
            notes[str(describe(env).id)] = "" if task.is_probe else _trained_elsewhere(agent, env)
            return agent

        try:
            player = replace(spec, kind="callable", source=build, parameters={})
            if isinstance(task, Task):
                played = _play_task(player, task)
            else:  # An SB3 model may play many subjects at once, which its spec alone tells.
                stack.enter_context(one_thread())
                played = _play_experiment(spec if spec.kind == "sb3" else player, task)
        except CANNOT_RUN as error:
            return PairResult("n/a", note=" ".join(str(error).split()))
    trials = played.trials.assign(parameters=as_json(spec.parameters))
    if isinstance(task, WholeExperiment):  # Each block takes its own, when they are split.
        trials["note"], notes = [notes.get(task_id, "") for task_id in trials["task_id"]], {}
    return replace(played, trials=trials, note="".join(notes.values()), made_with=made_with)


def saccade_path(saccades: pd.DataFrame) -> list[tuple[float, float]]:
    """The eye's path from these rows of the saccade table. Pursuit between them is straight."""
    points = saccades[["start_x_deg", "start_y_deg", "end_x_deg", "end_y_deg"]].to_numpy(float)
    return corners((points.reshape(-1, 2) @ [1, 1j]).tolist()) if len(points) else []


def _play_task(player: AgentSpec, task: Task) -> PairResult:
    trials, saccades, gaze = play_in_batches(player, task.scene, task.seeds, task.arguments)
    path = corners(gaze)
    if task.has_episodes:  # The gaze runs on through all of the episode's trials.
        path = saccade_path(
            saccades[(saccades["seed"] == task.seeds[0]) & (saccades["trial"] == 0)]
        )
    # The level, the overrides and the pictures came already resolved, so they get their names back.
    return PairResult("ok", trials.assign(arguments=task.arguments_text), saccades, path)


def _play_experiment(player: AgentSpec, whole: WholeExperiment) -> PairResult:
    found = run_experiment(player, whole.experiment, **whole.arguments)
    return PairResult("ok", found.trials, found.saccades)


def _trained_elsewhere(agent: Agent, env: Any) -> str:
    """A name alone must not pass a changed task off as the one that a learner knows."""
    trained_on, task = str(getattr(agent, "trained_on", "")), describe(env)
    if re.match(rf"{re.escape(task.name)}[-/@]", trained_on) and trained_on != str(task.id):
        return f"Its weights were trained on another scene, {trained_on}."
    return ""


def corners(gaze: list[complex]) -> list[tuple[float, float]]:
    """The path, rounded, without the samples at which the eye stood still."""
    path = np.round(np.array(gaze), GAZE_DECIMALS)
    moved = path[np.r_[True, np.diff(path) != 0]]
    return list(zip(moved.real.tolist(), moved.imag.tolist(), strict=True))

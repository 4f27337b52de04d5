"""The one evaluator: every command gets its agents' trials from `evaluate`."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, chdir, closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Generic, Literal, NamedTuple, Protocol, TypeVar

import pandas as pd

import saccade_gym
from saccade_gym.agents.factories import imported_afresh
from saccade_gym.agents.specs import Agents, AgentSpec, resolve_agents
from saccade_gym.errors import MissingExtraError, SaccadeGymError, UnsupportedTaskError
from saccade_gym.experiments.batches import Played, play_in_batches
from saccade_gym.experiments.blocks import Experiment
from saccade_gym.experiments.experiment import run_experiment
from saccade_gym.files import prepare_folder, remove_partial_files, write_text
from saccade_gym.jobs import run_jobs
from saccade_gym.reporting.terminal import Reporter

CACHE_FOLDER, CACHE_VERSION = "cells", 3


class Playable(Protocol):
    """Trials that one agent plays as one job. Its `repr` holds all that decides them."""

    @property
    def label(self) -> str: ...

    def play(self, agent: AgentSpec) -> Played: ...


B = TypeVar("B", bound=Playable)


@dataclass(frozen=True)
class SeededTrials:
    """The first trial of each seed of a task, with these env arguments."""

    label: str
    task: Any
    seeds: Sequence[int]
    arguments: Mapping[str, Any] = field(default_factory=dict)
    options: dict[str, Any] | None = None  # For `reset`

    def play(self, agent: AgentSpec) -> Played:
        return play_in_batches(agent, self.task, self.seeds, self.arguments, self.options)


@dataclass(frozen=True)
class WholeExperiment:
    """Subjects carry what they learn from block to block, so an experiment is played as one."""

    experiment: Experiment
    arguments: dict[str, Any]  # For every block's env
    contents: Any = None  # Of the files that it names, so that a `Cache` notices an edit

    @property
    def label(self) -> str:
        return self.experiment.name

    def play(self, agent: AgentSpec) -> Played:
        result = run_experiment(agent, self.experiment, **self.arguments)
        return Played(result.trials, result.saccades, [])


@dataclass(frozen=True)
class Result:
    """What came of one job. It is "n/a" if the agent cannot play, and "failed" if it crashed."""

    status: Literal["ok", "n/a", "failed"]
    trials: pd.DataFrame = field(default_factory=pd.DataFrame)
    saccades: pd.DataFrame = field(default_factory=pd.DataFrame)
    gaze_deg: list[complex] = field(default_factory=list)  # In the first trial
    note: str = ""
    traceback: str = ""
    is_reused: bool = False


class Evaluated(NamedTuple, Generic[B]):
    agent: AgentSpec
    block: B
    result: Result


class Cache:
    """A command's finished jobs on disk, from which an interrupted run resumes.

    Unless it is to `resume`, it starts empty, so that no later run goes on from a stale job.
    """

    def __init__(self, out: Path, command: str, resume: bool) -> None:
        self._folder, self._command = prepare_folder(out / CACHE_FOLDER), command
        remove_partial_files(self._folder)
        if not resume:
            for file in self._folder.glob(f"{command}-*.cell"):
                file.unlink()

    def save(self, agent: AgentSpec, block: Playable, result: Result) -> None:
        if result.status == "ok" and agent.kind != "callable":  # An object has no lasting name.
            tables = [result.trials.to_dict("list"), result.saccades.to_dict("list")]
            text = json.dumps([*tables, [(point.real, point.imag) for point in result.gaze_deg]])
            write_text(self._file(agent, block), f"{text}\n{_digest(text)}\n")

    def load(self, agent: AgentSpec, block: Playable) -> Result | None:
        """Read a finished job. One that is absent or damaged is None, and is played again."""
        try:
            text, checksum = self._file(agent, block).read_text("utf-8").splitlines()
        except (OSError, ValueError):
            return None
        if checksum != _digest(text):
            return None
        trials, saccades, gaze = json.loads(text)
        gaze_deg = [complex(*point) for point in gaze]
        return Result("ok", pd.DataFrame(trials), pd.DataFrame(saccades), gaze_deg, is_reused=True)

    def _file(self, agent: AgentSpec, block: Playable) -> Path:
        versions = CACHE_VERSION, saccade_gym.__version__
        key = repr((versions, agent.kind, agent.source, agent.folder, agent.parameters, block))
        return self._folder / f"{self._command}-{_digest(key)[:24]}.cell"


def evaluate(
    agents: Agents,
    blocks: Sequence[B],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    cache: Cache | None = None,
    where: Callable[[AgentSpec, B], bool] = lambda agent, block: True,
) -> list[Evaluated[B]]:
    """Have each agent play each block `where` it should, and list the results block by block.

    `jobs` processes share the work, or the workers of a dask `scheduler`. The results are the same
    however they are run. An agent that crashes raises nothing, and fails only its own job.
    """
    is_resolved = isinstance(agents, list) and all(isinstance(a, AgentSpec) for a in agents)
    specs: Any = agents if is_resolved else resolve_agents(agents)
    # Block by block, so that the workers compile different agents at one time
    pairs = [(agent, block) for block in blocks for agent in specs if where(agent, block)]
    results: dict[int, Result] = {}
    for index, pair in enumerate(pairs):
        if cache and (stored := cache.load(*pair)):
            results[index] = stored
    reporter = Reporter(progress)
    if results:
        reporter.say(f"Reusing {len(results)} of {len(pairs)} jobs from an earlier run.")
    waiting = [index for index in range(len(pairs)) if index not in results]
    play = partial(_play, Path.cwd(), saccade_gym.__version__)
    with (
        closing(run_jobs(play, [pairs[index] for index in waiting], jobs, scheduler)) as finished,
        reporter.bar(len(results), len(pairs), "jobs") as show,
    ):
        for job in finished:
            index = waiting[job.position]
            agent, block = pairs[index]
            if job.error is None:
                results[index] = job.value
            else:
                trace = job.traceback or job.error
                results[index] = Result("failed", note=job.error, traceback=trace)
                reporter.say(f"{agent.label} on {block.label} failed: {job.error:.200}")
            if cache:
                cache.save(agent, block, results[index])
            show(len(results), f"{agent.label} on {block.label}")
    return [Evaluated(*pair, results[index]) for index, pair in enumerate(pairs)]


def _play(folder: Path, version: str, pair: tuple[AgentSpec, Playable]) -> Result:
    """Play one job in the caller's working folder and version, which a worker may not share."""
    agent, block = pair
    if version != saccade_gym.__version__:
        raise SaccadeGymError(
            f"A worker has saccade-gym {saccade_gym.__version__}. Install {version} there."
        )
    with ExitStack() as stack:
        if folder.is_dir():
            stack.enter_context(chdir(folder))
        if agent.kind == "factory":
            stack.enter_context(imported_afresh(agent.folder))
        try:
            return Result("ok", *block.play(agent))
        except (UnsupportedTaskError, MissingExtraError) as error:
            return Result("n/a", note=" ".join(str(error).split()))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()

"""Blocks in order, for subjects who keep what they learn and share nothing."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from saccade_gym.agents.policy import Agent, Policy
from saccade_gym.agents.specs import AgentSpec, Spec, build_agent, parse_spec, repeatable
from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.envs.description import attribute_of_each, describe
from saccade_gym.errors import MissingExtraError, SaccadeGymError, UnsupportedTaskError
from saccade_gym.experiments.activity import Activity, ActivityRecorder, Alignment
from saccade_gym.experiments.batches import BATCH_SIZE, is_env, opened
from saccade_gym.experiments.blocks import MAX_TRIALS, Block, Blocks, Experiment, load_experiment
from saccade_gym.experiments.designs import Design, Schedule
from saccade_gym.experiments.runner import Observer, Runner
from saccade_gym.experiments.tables import Tables, labelled, trial_labels
from saccade_gym.scenes.loading import dotted_fields

# Above those of training and of its evaluation, and short enough for a spreadsheet to keep
SEEDS = (4 * 10**9, 10**11)
OWN_TRIALS = (
    "An experiment's block needs episodes of one trial. Leave out the env argument trials, and "
    "set the block's trials instead."
)
_ORDER = ["subject", "block", "trial"]


@dataclass(frozen=True)
class ExperimentResult:
    """The tables that `run_experiment` returns."""

    trials: pd.DataFrame  # A row for each trial, with its subject, block and trial, counted from 0
    saccades: pd.DataFrame  # A row for each saccade, with the same three columns
    activity: Activity | None = None  # Only if `activity` was asked for


def run_experiment(
    agent: Spec,
    blocks: Blocks,
    subjects: int | None = None,
    seed: int | None = None,
    *,
    activity: Alignment | None = None,
    window_ms: tuple[float, float] | None = None,
    allow_pickle: bool = False,
    **arguments: Any,
) -> ExperimentResult:
    """Play `blocks`, or an experiment file, in order. By default there is one subject, of seed 0.

    A subject's trials depend on `seed` and its own number alone. `activity` records the agent's
    panels, aligned on the "target" or the "saccade". `arguments` go to every block's env.
    """
    spec = parse_spec(agent, allow_pickle)
    experiment = load_experiment(blocks, subjects=subjects, seed=seed)
    if window_ms is not None and not activity:
        raise SaccadeGymError("window_ms needs activity='target' or activity='saccade'.")
    designs = check_experiment(experiment, arguments)
    each = sum(design.trials for design in designs)
    recorder = activity and ActivityRecorder(activity, window_ms, experiment.subjects, each)
    most, everybody = _most_at_once(spec, designs), range(experiment.subjects)
    played: list[tuple[pd.DataFrame, pd.DataFrame]] = []
    for first in everybody[::most]:
        group = _Group(spec, experiment, everybody[first : first + most], recorder)
        for number, design in enumerate(designs):
            seeds = np.random.SeedSequence([experiment.seed, first, number])
            with _naming(number), repeatable(spec, int(seeds.generate_state(1)[0])):
                played.append(group.play(number, design))
    trials, saccades = (
        pd.concat(tables).sort_values(_ORDER, kind="stable", ignore_index=True)
        for tables in zip(*played, strict=True)
    )
    return ExperimentResult(trials, saccades, recorder.activity(trials) if recorder else None)


def check_experiment(experiment: Experiment, given: Mapping[str, Any]) -> list[Design]:
    """Check every block before the first is played. `given` are the caller's env arguments."""
    designs = []
    for number, block in enumerate(experiment.blocks):
        with _naming(number):
            arguments = _block_arguments(experiment, block, given)
            with opened(block.task, 1, arguments) as envs:
                designs.append(Design(block, attribute_of_each(envs, "scene")[0], arguments))
                if describe(envs).trials > 1:
                    raise SaccadeGymError(OWN_TRIALS)
                designs[-1].require_staircase_to_move(envs)
    if (total := experiment.subjects * sum(design.trials for design in designs)) > MAX_TRIALS:
        raise SaccadeGymError(f"That is {total:,} trials in all. The limit is {MAX_TRIALS:,}.")
    return designs


@contextmanager
def _naming(block: int) -> Iterator[None]:
    try:
        yield
    except SaccadeGymError as error:
        cannot_run = isinstance(error, UnsupportedTaskError | MissingExtraError)
        kind = UnsupportedTaskError if cannot_run else SaccadeGymError
        raise kind(f"Block {block}: {error}") from error


def _block_arguments(
    experiment: Experiment, block: Block, given: Mapping[str, Any]
) -> dict[str, Any]:
    """The experiment's env arguments, then the caller's, then the block's own."""
    arguments = experiment.env | dict(given) | block.arguments
    overrides: dict[str, Any] = {}
    for part in (experiment.env, given, block.env, block.arguments):
        overrides |= dotted_fields(part.get("overrides") or {})
    if overrides:
        arguments["overrides"] = overrides
    if arguments.get("trials") not in (None, 1):
        raise SaccadeGymError(OWN_TRIALS)
    return arguments if is_env(block.task) else arguments | {"trials": 1}


def trial_seeds(seed: int, subject: int, block: int, count: int) -> np.ndarray:
    return np.random.default_rng([seed, subject, block, 0]).integers(*SEEDS, count)


def design_generator(seed: int, subject: int, block: int) -> np.random.Generator:
    """Make the generator that shuffles a subject's conditions in a block."""
    return np.random.default_rng([seed, subject, block, 1])


def _most_at_once(spec: AgentSpec, designs: list[Design]) -> int:
    """Count the subjects of a batch: one, unless the agent and every env keep subjects apart."""
    most = BATCH_SIZE
    for design in designs:
        with opened(design.block.task, 1, design.arguments) as envs:
            if not hasattr(envs.unwrapped, "engine_state"):  # Its envs would share their options.
                if envs.num_envs > 1:
                    raise SaccadeGymError("Pass one wrapped env, or a wrapped batch from make_vec.")
                return 1
            most = min(most, envs.num_envs) if is_env(design.block.task) else most
            if design is designs[0] and not _keeps_apart(spec, build_agent(spec, envs)):
                return 1
    return most


def _keeps_apart(spec: AgentSpec, agent: Agent) -> bool:
    """Any agent but a `Policy` is also shown the rows whose trial is over, and may learn there."""
    is_ready = isinstance(agent, Policy) and (agent.keeps_subjects_apart or _is_built_in(agent))
    return is_ready or spec.kind == "sb3"


def _can_hand_over(spec: AgentSpec, agent: Agent) -> bool:
    """Whether a new agent can take its place with nothing lost."""
    if not isinstance(agent, Policy):
        return spec.kind == "sb3"
    takes_over = type(agent).take_over is not Policy.take_over
    return _is_built_in(agent) or (agent.keeps_subjects_apart and takes_over)


def _is_built_in(agent: Policy) -> bool:
    return type(agent).__module__.startswith("saccade_gym.")


class _Group(Observer):
    """Subjects who play side by side, one in each row of a batch."""

    def __init__(
        self, spec: AgentSpec, experiment: Experiment, subjects: range, recorder: Any
    ) -> None:
        self._spec, self._experiment, self._subjects = spec, experiment, subjects
        self._agent: Agent | None = None
        self._observers = [self, recorder] if recorder else [self]
        if recorder:
            recorder.start_subjects(subjects)

    def play(self, number: int, design: Design) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Play one block, and return its trials and its saccades."""
        seed, subjects, count = self._experiment.seed, self._subjects, len(self._subjects)
        seeds = np.array([trial_seeds(seed, each, number, design.trials) for each in subjects])
        schedule = Schedule(design, [design_generator(seed, each, number) for each in subjects])
        # What the subjects learn is handed on by row, so every block has as many as a given batch.
        given_rows = (getattr(each.task, "num_envs", 0) for each in self._experiment.blocks)
        with opened(design.block.task, max(count, *given_rows), design.arguments) as envs:
            tables = Tables(envs)
            runner = Runner(envs, self._enter(envs), [tables, *self._observers])
            rows = np.arange(envs.num_envs).clip(max=count - 1)  # Idle rows copy the last subject.
            for trial in range(design.trials):
                fixed = {name: each[rows] for name, each in schedule.variables(trial).items()}
                runner.run(seeds[:, trial].tolist(), {"variables": fixed} if fixed else None)
                schedule.note(self._variables[:count], self._successes[:count])
            arguments = design.arguments | {"trials": None}
            labels = trial_labels(envs, self._spec.label, self._spec.parameters, arguments)

        def placed(table: pd.DataFrame, **labels: Any) -> pd.DataFrame:
            trial, row = np.divmod(table.index.to_numpy(), count)
            names = {"block": number, "block_name": design.name, "trial": trial}
            return labelled(table, subject=subjects.start + row, **names, **labels)

        few = {name: labels[name] for name in ("agent", "task", "task_id")}
        return placed(tables.trials(), **labels), placed(tables.saccades(), **few)

    def started(self, runner: Runner) -> None:
        self._variables = runner.state.variables.copy()
        self._successes = np.zeros(runner.count, bool)

    def stepped(self, runner: Runner, rows: np.ndarray) -> None:
        self._successes[rows] = runner.state.trials["outcome"][rows] == Outcome.SUCCESS.value

    def _enter(self, envs: Any) -> Agent:
        """Build a block's agent, which takes over what was learnt, or else keep the last one."""
        earlier, task = self._agent, describe(envs)
        if earlier is not None and not _can_hand_over(self._spec, earlier):
            if isinstance(earlier, Policy):
                if earlier.task.observation_space != task.observation_space:
                    raise SaccadeGymError("Your agent needs the same retina in every block.")
                earlier.task = task
            return earlier
        seed = np.random.SeedSequence([self._experiment.seed, self._subjects.start])
        self._agent = agent = build_agent(self._spec, envs, int(seed.generate_state(1)[0]))
        if isinstance(agent, Policy) and agent is not earlier:
            agent.start_subjects(envs.num_envs)
            if earlier is not None:
                agent.take_over(earlier)  # type: ignore[arg-type]
        return agent

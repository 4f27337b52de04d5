"""A whole benchmark: choose the table's rows and columns, play its cells, and write the files."""

import json
from collections import defaultdict
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field

from saccade_gym import trial_file
from saccade_gym.agents.learners.shipped import present_ids
from saccade_gym.agents.specs import (
    Agents,
    AgentSpec,
    listed,
    resolve_agents,
    trained_tasks,
    with_reference,
)
from saccade_gym.benchmark import behaviour, effects, results, runs, suite
from saccade_gym.benchmark.columns import Cells, Column, Tasks, block_columns, task_columns
from saccade_gym.benchmark.hand_ins import Paths, People, read_people
from saccade_gym.benchmark.people import columns_played, on_their_seeds, peoples_cells
from saccade_gym.benchmark.results import Results
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.blocks import Blocks, Experiment, load_experiment
from saccade_gym.experiments.evaluation import Cache, Result, evaluate
from saccade_gym.experiments.tables import SACCADES_VERSION
from saccade_gym.files import user_path
from saccade_gym.reporting.csv_files import csv_text
from saccade_gym.reporting.output_folder import OutputFolder
from saccade_gym.reporting.terminal import Reporter
from saccade_gym.tasks import PROTOCOL_SEEDS
from saccade_gym.validation import Int, StrictModel

RESULTS_FILE, BEHAVIOUR_FILE, SUITE_FILE = "results.csv", "behaviour.csv", "suite.csv"
TRIALS_FILE, SACCADES_FILE = trial_file.FILE_NAME, "saccades.csv"
REPORT_FILE, ERRORS_FILE, EFFECTS_FILE = "report.html", "errors.log", "effects.csv"
RUNS_FILE = "runs.csv"


class _Counts(StrictModel):
    episodes: Int = Field(ge=1, le=10**6)
    seed: Int = Field(ge=0, le=10**18)


def run_benchmark(
    agents: Agents | None = None,
    tasks: Tasks | None = None,
    *,
    episodes: int | None = None,
    seed: int | None = None,
    experiment: Blocks | None = None,
    subjects: int | None = None,
    out: str | Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    human: Paths = (),
    tracks: runs.Tracks | None = None,
    baselines: bool = False,
    allow_pickle: bool = False,
    report: bool = True,
    resume: bool = False,
    progress: bool = False,
    overwrite: bool = False,
    **arguments: Any,
) -> Results:
    """Play episodes `seed` to `seed + episodes - 1` of each task with each agent, or an experiment.

    By default, a task of the suite gets the protocol's 500 episodes, and any other task gets 50
    from seed 0. The parameters are the flags of `saccade-gym bench`. Other keywords go to every
    env, and `level` may be a list. `tracks` states the track and the steps per task of your own
    learners, by label, as in `{"mine": ("reward", 300_000)}`.

    Without `out`, nothing is written. An agent that crashes raises nothing: see `Results.failures`.
    """
    plan = None
    if experiment is not None:
        if tasks is not None or episodes is not None:
            flag = "--episodes" if tasks is None else "--tasks"
            raise SaccadeGymError(
                f"{flag} cannot go with --experiment, whose blocks say what is played. "
                "Leave one out."
            )
        plan = load_experiment(experiment, subjects=subjects or (1 if human else None), seed=seed)
    elif subjects is not None:
        raise SaccadeGymError("--subjects needs --experiment. For tasks, use --episodes.")
    people = read_people(human) if human else None
    columns = _choose_columns(tasks, plan, episodes, seed, people, arguments)
    specs = _choose_agents(agents, columns, allow_pickle)
    runs.check_tracks(tracks or {}, specs)
    if baselines:
        _check_baselines_apply(columns)
    if people:
        people.keep_apart_from({spec.label for spec in specs})
    folder = None if out is None else _output_folder(out, people, columns, report, overwrite)
    with folder.held() if folder else nullcontext():
        for column in columns:
            if not column.cannot_run:  # Meet a mistake early, and compile the engine only once.
                column.first_trial().close()
        cache = Cache(folder.path, "bench", resume) if folder else None
        how = {"jobs": jobs, "scheduler": scheduler, "progress": progress, "cache": cache}
        cells, pairs, reused = _play(specs, columns, how)
        left_out = _mostly_unplayed(cells) if agents is None else {}
        specs = [spec for spec in specs if spec.label not in left_out]
        cells = {key: cell for key, cell in cells.items() if key[0] not in left_out}
        of_runs = runs.list_runs(cells, [pair for pair in pairs if pair[0] in specs], tracks or {})
        stored = runs.read_runs(runs.BASELINES) if baselines else of_runs[:0]
        scores = suite.score_suite(cells, of_runs, stored)
        if people:
            cells |= peoples_cells(people, columns, keeps_settings=not arguments)
        measured = pd.DataFrame(columns=behaviour.COLUMNS)
        if folder and report:
            Reporter(progress).say("Measuring each agent's latency and scatter, for behaviour.csv.")
            measured = behaviour.measure(specs, plan.seed if plan else seed or 0, arguments, how)
        found = Results(
            summary=results.summarise(cells, specs),
            trials=results.gather(cells, "trials"),
            behaviour=measured,
            reused=reused,
            saccades=results.gather(cells, "saccades"),
            suite=scores,
            runs=of_runs,
            effects=effects.measure_effects(cells, people.names if people else ()),
            problems=tuple(people.problems if people else ()),
            left_out=left_out,
        )
        if folder:
            from saccade_gym.benchmark.report import render_report  # Workers need no matplotlib.

            page = render_report(found, specs, cells) if report else None
            folder.write(_as_files(found, cells) | {REPORT_FILE: page})
    return found


def _choose_columns(
    tasks: Tasks | None,
    experiment: Experiment | None,
    episodes: int | None,
    seed: int | None,
    people: People | None,
    arguments: dict[str, Any],
) -> list[Column]:
    """Take the tasks or the experiment that were asked for, or else what the people played."""
    counts = _Counts(episodes=50 if episodes is None else episodes, seed=seed or 0)
    seeds = range(counts.seed, counts.seed + counts.episodes)
    if (people or experiment) and len(listed(arguments.get("level"), {})) > 1:
        raise SaccadeGymError("With --human or --experiment, give only one --level.")
    if people and tasks is None:
        columns = columns_played(people, experiment, seeds, arguments)
    elif experiment:
        columns = block_columns(experiment, arguments)
    else:
        columns = task_columns("all" if tasks is None else tasks, seeds, arguments)
    if not people:
        first = PROTOCOL_SEEDS[0] if seed is None else counts.seed
        of_suite = range(first, first + (episodes or len(PROTOCOL_SEEDS)))
        return [replace(each, seeds=of_suite) if each.in_suite else each for each in columns]
    if tasks is not None and people.trials["experiment_id"].any():
        people.problems.append("The trials of assignments are left out, because of --tasks.")
    if episodes is None and (seed is None or experiment):
        return [on_their_seeds(column, people) for column in columns]
    return columns


def _choose_agents(agents: Agents | None, columns: list[Column], pickle: bool) -> list[AgentSpec]:
    if agents is None:
        agents = suite.USUAL_AGENTS if all(column.in_suite for column in columns) else "all"
    specs = resolve_agents(agents, pickle, pooled=True)
    if any(column.in_suite for column in columns):
        return with_reference(specs, runs.CEILING)
    return specs


def _check_baselines_apply(columns: list[Column]) -> None:
    of_suite = [column for column in columns if column.in_suite]
    if not of_suite:
        raise SaccadeGymError("The stored baselines are of the suite. Add --tasks suite.")
    if changed := set(json.loads(of_suite[0].arguments_text)) - {"level"}:
        raise SaccadeGymError(
            f"The stored baselines were played with the default {min(changed)}. "
            "Leave that out, or leave out --baselines."
        )


def _output_folder(
    out: str | Path, people: People | None, columns: list[Column], report: bool, overwrite: bool
) -> OutputFolder:
    names = [RESULTS_FILE, TRIALS_FILE, SACCADES_FILE, ERRORS_FILE]
    if any(column.in_suite for column in columns):
        names += [SUITE_FILE, RUNS_FILE]
    if report:
        names += [BEHAVIOUR_FILE, REPORT_FILE]
    if people:
        names.append(EFFECTS_FILE)
        for name in names:
            if (file := user_path(out) / name).resolve() in people.files:
                raise SaccadeGymError(
                    f"This run would overwrite {file}, a hand-in. Choose another output folder."
                )
    return OutputFolder(out, names, overwrite, "bench")


def _play(
    specs: list[AgentSpec], columns: list[Column], how: dict[str, Any]
) -> tuple[Cells, list[tuple[AgentSpec, Column]], int]:
    """Fill the agents' cells. Also say which run played which column, and count the reused jobs."""
    trained_on = {id(spec): trained_tasks(spec) for spec in specs}
    tasks_of_row: dict[str, set[tuple[str, ...]]] = defaultdict(set)
    for spec in specs:
        if tasks := trained_on[id(spec)]:
            tasks_of_row[spec.label].add(tuple(tasks))

    def plays(spec: AgentSpec, column: Column) -> bool:
        """Runs of one row that were trained on different tasks each play their own."""
        tasks = trained_on[id(spec)]
        return not tasks or len(tasks_of_row[spec.label]) == 1 or column.scene.name in tasks

    # An experiment's first block plays all the others too.
    jobs = [column for column in columns if not column.cannot_run and column.block in (None, 0)]
    blocks = [column for column in columns if column.whole]
    evaluated, pairs = evaluate(specs, jobs, where=plays, **how), []
    by_run: dict[tuple[str, Column], dict[str, Result]] = {
        (spec.label, column): {} for spec in specs for column in columns
    }
    for spec, job, result in evaluated:
        for column in blocks if job.whole else [job]:
            trained_id = trained_on[id(spec)].get(column.scene.name)
            share = _noting_training(column.share_of(result), trained_id, column)
            by_run[spec.label, column][spec.run] = share
            pairs.append((spec, column))
    cells = {key: results.pooled(each, key[1].cannot_run) for key, each in by_run.items()}
    return cells, pairs, sum(result.is_reused for _, _, result in evaluated)


def _noting_training(result: Result, trained_id: str | None, column: Column) -> Result:
    """Note that a saved run was trained on another scene with this task's name, if it was."""
    levels = present_ids(column.scene.name) if column.in_suite else set()
    alike = levels if column.task_id in levels else {column.task_id}  # Any level will do.
    if result.status != "ok" or trained_id is None or trained_id in alike:
        return result
    return replace(result, note=f"Its weights were trained on another scene, {trained_id}.")


def _mostly_unplayed(cells: Cells) -> dict[str, str]:
    """Find the agents that cannot play most of the columns, each with its first reason."""
    playable = {column for _, column in cells if not column.cannot_run}
    reasons = defaultdict(list)
    for (agent, column), cell in cells.items():
        if cell.status == "n/a" and column in playable:
            reasons[agent].append(cell.note)
    return {agent: notes[0] for agent, notes in reasons.items() if 2 * len(notes) > len(playable)}


def _as_files(found: Results, cells: Cells) -> dict[str, str | None]:
    """Each file's text. None removes an earlier run's file."""
    files: dict[str, str | None] = {
        RESULTS_FILE: csv_text(found.summary, results.FORMAT_VERSION),
        TRIALS_FILE: trial_file.trials_text(found.trials),
        SACCADES_FILE: csv_text(found.saccades, SACCADES_VERSION),
    }
    for name, table, version in (
        (BEHAVIOUR_FILE, found.behaviour, behaviour.FORMAT_VERSION),
        (SUITE_FILE, found.suite, suite.FORMAT_VERSION),
        (RUNS_FILE, found.runs, runs.FORMAT_VERSION),
        (EFFECTS_FILE, found.effects, effects.FORMAT_VERSION),
    ):
        files[name] = csv_text(table, version) if len(table) else None
    crashes = [
        f"== {agent} on {column.label} ==\n{cell.traceback}\n"
        for (agent, column), cell in cells.items()
        if cell.status == "failed"
    ]
    return files | {ERRORS_FILE: "".join(crashes) or None}

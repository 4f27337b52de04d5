"""The suite's scores, from the better control (0) to `oracle` (100).

The statistics are those of Agarwal et al. (2021), "Deep RL at the edge of the statistical
precipice". docs/training.md has the protocol.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from saccade_gym.benchmark.columns import Cells, Column, columns_of
from saccade_gym.benchmark.runs import CEILING, successes
from saccade_gym.reporting.intervals import CONFIDENCE
from saccade_gym.tasks import NEEDS, SUITE

FORMAT_VERSION = 3
ZEROS = Path(__file__).with_name("zeros.json")  # `benchmarks/suite.py zeros` writes it.
# The papers' models answer none of the suite's questions, so they play only when they are named.
USUAL_AGENTS = (
    *("random", "blind", "shortcut", "peak", "expert", CEILING),
    *("reflex", "priority", "generalist"),
)
FACULTIES = tuple(dict.fromkeys(faculty for _, faculty in NEEDS.values()))
COLUMNS = (
    *("agent", "scope", "name", "level", "score", "score_low", "score_high"),
    *("track", "steps_per_task", "cpu_s_per_task"),
    *("tasks", "tasks_played", "runs", "seed", "episodes", "success_rate"),
    *("blind_success_rate", "shortcut_success_rate", "oracle_success_rate"),
    *("task_id", "arguments", "note"),
)
RESAMPLES = 2000
_AT_ONCE = 50  # Resamples. It bounds memory.


class Zero(NamedTuple):
    """The shares of a task's trials that the two controls win. The higher one scores 0."""

    blind: float
    shortcut: float


class _Task(NamedTuple):
    """One agent on one task."""

    scores: np.ndarray | None  # As `task_scores` gives them, or None if the task has no scale
    facts: dict[str, Any]  # What else its row says


def stored_zero(task_id: str) -> Zero | None:
    """Look up a task's zero. A changed task has another id, and so has none."""
    zeros = json.loads(ZEROS.read_text("utf-8"))
    return Zero(**zeros[task_id]) if task_id in zeros else None


def score_suite(cells: Cells, runs: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    """For each level and agent: a row for the whole, one for each faculty and one for each task.

    The agents that played have `cells` and `runs`. The baselines have only their `stored` runs.
    """
    in_suite = [column for column in columns_of(cells) if column.in_suite]
    records: list[dict[str, Any]] = []
    for level in dict.fromkeys(column.scene.level for column in in_suite):
        columns = [column for column in in_suite if column.scene.level == level]
        first = columns[0]
        how: dict[str, Any] = {"level": level, "arguments": first.arguments_text}
        how |= {"seed": first.seeds[0], "episodes": len(first.seeds)}
        for agent in dict.fromkeys(agent for agent, _ in cells):
            tasks = {column.scene.name: _played(cells, agent, column) for column in columns}
            own = runs[(runs["agent"] == agent) & (runs["level"] == level)]
            records += _records(tasks, {"agent": agent} | how | _training(own))
        current = stored[stored["task_id"].isin([column.task_id for column in columns])]
        for (agent, _), own in current.groupby(["agent", "track"], sort=False):
            known = {column.scene.name: _stored(own, column) for column in columns}
            theirs = {name: own[name].iloc[0] for name in how}
            records += _records(known, {"agent": f"{agent} (stored)"} | theirs | _training(own))
    table = pd.DataFrame(records, columns=COLUMNS).fillna({"task_id": "", "note": ""})
    return table.astype({"steps_per_task": "Int64"})


def task_scores(
    runs: np.ndarray, zero: float, ceiling: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Each run's score, from `zero` to the ceiling's mean (100), in columns.

    `runs` has a row for each run, and both it and `ceiling` have a column for each episode. Row 0
    of the result is what was seen, and the others are resamples of both runs and episodes. It is
    NaN where the ceiling is not above the zero.
    """
    # Drawing episodes is drawing a count for each distinct column, and those are usually few.
    columns, counts = np.unique(np.vstack([ceiling, runs]).T, axis=0, return_counts=True)
    total = counts.sum()
    drawn = [
        rng.multinomial(total, counts / total, _AT_ONCE) @ columns
        for _ in range(RESAMPLES // _AT_ONCE)
    ]
    high, won = np.split(np.vstack([counts @ columns, *drawn]) / total, [1], axis=1)
    chosen = rng.integers(len(runs), size=won.shape)
    chosen[0] = range(len(runs))
    gap = np.where(high - zero > 1e-9, high - zero, np.nan)
    return 100 * (np.take_along_axis(won, chosen, axis=1) - zero) / gap


def interquartile_mean(tasks: Sequence[np.ndarray]) -> np.ndarray:
    """For each row of `task_scores`, the mean of the middle half of all runs on all tasks.

    Each task weighs the same, however many runs it has. With equally many, this is
    `scipy.stats.trim_mean(scores, 0.25)`, which cuts whole runs.
    """
    scores = np.hstack(tasks)
    weights = np.hstack([np.full(task.shape[1], 1 / task.shape[1]) for task in tasks]) / len(tasks)
    count = len(tasks) * max(task.shape[1] for task in tasks)
    cut, order = (count // 4) / count, np.argsort(scores, axis=1)
    ends = np.clip(np.cumsum(weights[order], axis=1), cut, 1 - cut)
    kept = np.diff(ends, axis=1, prepend=cut)
    middle: np.ndarray = (kept * np.take_along_axis(scores, order, axis=1)).sum(axis=1)
    return middle / kept.sum(axis=1)


def mean_over_tasks(tasks: Sequence[np.ndarray]) -> np.ndarray:
    return np.asarray(np.mean([task.mean(axis=1) for task in tasks], axis=0))


def with_interval(values: np.ndarray) -> tuple[float, float, float]:
    """What was seen, and the percentile interval of the resamples that have a score."""
    resamples = values[1:][np.isfinite(values[1:])]
    tails = [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]
    low, high = np.quantile(resamples, tails) if len(resamples) else (np.nan, np.nan)
    seen, low, high = np.round([values[0], low, high], 9) + 0.0  # So that the oracle has 100
    return seen, low, high


def _training(runs: pd.DataFrame) -> dict[str, Any]:
    """Sum up how a row's runs were trained. The most steps stand, so that no budget is hidden."""
    return {
        "track": " and ".join(sorted(set(runs["track"]))),
        "steps_per_task": runs["steps_per_task"].astype(float).max(),
        "cpu_s_per_task": round(runs["cpu_s_per_task"].mean(), 2),
    }


def _records(tasks: Mapping[str, _Task | None], shared: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Make one agent's rows. A group that holds a task with no result (None) gets no score."""
    known = {name: task for name, task in tasks.items() if task}
    groups = [("suite", "iqm", list(tasks), interquartile_mean)]
    for faculty in FACULTIES:
        if names := [name for name in tasks if NEEDS[name][1] == faculty]:
            groups.append(("faculty", faculty, names, mean_over_tasks))
    groups += [("task", name, [name], mean_over_tasks) for name in known]
    for scope, name, names, statistic in groups:
        members = [known[each] for each in names if each in known]
        parts = [task.scores for task in members if task.scores is not None]
        runs = [task.facts["runs"] for task in members if task.scores is not None]
        missing = [each for each in names if each not in known]
        record = shared | {"scope": scope, "name": name, "tasks": len(parts) + len(missing)}
        record |= {"tasks_played": sum(map(bool, runs)), "runs": min(filter(None, runs), default=0)}
        if missing:
            record["note"] = f"No run is stored for the current {', '.join(missing)}."
        elif parts:
            ends = with_interval(statistic(parts))
            record |= dict(zip(("score", "score_low", "score_high"), ends, strict=True))
        yield record | known[name].facts if scope == "task" else record


def _played(cells: Cells, agent: str, column: Column) -> _Task:
    runs, oracle = (successes(cells[name, column]).to_numpy(float) for name in (agent, CEILING))
    return _scored(column, runs, oracle.ravel())


def _stored(runs: pd.DataFrame, column: Column) -> _Task | None:
    """Score a task from its runs' success rates alone.

    The episodes are made up to fit: every run wins the first ones. That leaves the score exact, and
    its interval a little wider than that of the episodes as they were played.
    """
    runs = runs[runs["task_id"] == column.task_id]
    if runs.empty:
        return None
    count = runs["episodes"].iloc[0]
    rates = np.append(runs["success_rate"], runs["oracle_success_rate"].iloc[0])
    won = np.clip(count * rates[:, None] - np.arange(count), 0, 1)
    return _scored(column, won[:-1], won[-1])


def _scored(column: Column, runs: np.ndarray, ceiling: np.ndarray) -> _Task:
    """Score the shares of trials that were won, by run and episode. Unplayed ones are empty."""
    facts: dict[str, Any] = {"task_id": column.task_id}
    if len(runs):
        facts |= {"runs": len(runs), "success_rate": runs.mean(), "note": ""}
    else:  # Losing every trial is the least that playing could give, so leaving out never pays.
        runs = np.zeros((1, len(column.seeds)))
        facts |= {"runs": 0, "note": "Not played, so every trial counts as lost."}
    left_out = "Left out for every agent, since"
    zero = None if "images" in column.arguments else stored_zero(column.task_id)
    if zero is None:
        return _Task(None, facts | {"note": f"{left_out} a changed task has no measured zero."})
    if not len(ceiling):
        return _Task(None, facts | {"note": f"{left_out} {CEILING} did not play it."})
    facts |= {"blind_success_rate": zero.blind, "shortcut_success_rate": zero.shortcut}
    facts["oracle_success_rate"] = ceiling.mean()
    # Seeded by the task alone, so that an interval does not depend on what else was played.
    rng = np.random.default_rng(SUITE.index(column.scene.name))
    scores = task_scores(runs, max(zero), ceiling, rng)
    if np.isnan(scores[0]).any():
        facts["note"] = f"{left_out} {CEILING} did no better than the controls."
        return _Task(None, facts)
    return _Task(scores, facts)

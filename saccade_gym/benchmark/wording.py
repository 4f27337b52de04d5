"""Numbers and notes as the terminal and the report both word them."""

import json
import math
import re
from collections.abc import Iterator, Sequence

import pandas as pd

from saccade_gym.benchmark.effects import EFFECTS
from saccade_gym.benchmark.pairs import Task
from saccade_gym.benchmark.results import METRICS
from saccade_gym.benchmark.submissions import CLASS
from saccade_gym.benchmark.suite import CEILING, FLOOR
from saccade_gym.reporting.words import counted
from saccade_gym.tasks import SUITE

BLANK = "-"


def number(row: pd.Series, metric: str, end: str = "") -> str:
    """A metric of a row of the summary, or the `end` ("_low" or "_high") of its interval."""
    shown = METRICS[metric]
    value = row[metric + end] * shown.factor
    if metric == "success_rate" and 0 < row[metric + end] < 1 and round(value) in (0, 100):
        return f"{min(max(value, 0.1), 99.9):.1f}"  # "100" is kept for no miss at all.
    return fixed(value, shown.decimals)


def interval(row: pd.Series, metric: str) -> str:
    return span(number(row, metric, "_low"), number(row, metric, "_high"))


def with_interval(row: pd.Series, metric: str) -> str:
    ends = interval(row, metric).replace(" to ", "-")
    return number(row, metric) + f" ({ends})" * bool(ends)


def score(row: pd.Series) -> tuple[str, str]:
    """A row of the suite's table: its score, and the interval. The scale's ends have none."""
    value, low, high = (fixed(row[f"score{end}"], 0) for end in ("", "_low", "_high"))
    return value, "" if row["agent"] in (FLOOR, CEILING) else span(low, high)


def effect(effects: pd.DataFrame, agent: str, task: str, name: str) -> tuple[str, str]:
    """A cell of the table of effects: its value, and the interval."""
    own = effects[effects["agent"] == agent]
    rows = own[(own["task"] == task) & (own["effect"] == name)]
    if rows.empty:
        return "n/a", ""
    numbers = rows[["value", "low", "high"]].iloc[0]
    value, low, high = (fixed(number, EFFECTS[name].decimals) for number in numbers)
    return value, span(low, high)


def effect_title(name: str) -> str:
    unit = EFFECTS[name].band.unit
    return EFFECTS[name].title + f" ({unit})" * bool(unit)


def in_order(effects: pd.DataFrame) -> list[str]:
    """The agents, then the people, then the class."""
    rank = (effects["response"] == "manual").astype(int) + (effects["agent"] == CLASS)
    return list(effects["agent"].iloc[rank.argsort(kind="stable")].unique())


def seeds_played(tasks: Sequence[Task]) -> str:
    """What each agent played of these tasks."""
    seeds = tasks[0].seeds
    noun = "episode" if any(task.has_episodes for task in tasks) else "trial"
    if not isinstance(seeds, range) or any(task.seeds != seeds for task in tasks):
        return f"the {noun}s of each task that the people played"
    return f"the same {counted(len(seeds), noun)} of each task (seeds {seeds[0]} to {seeds[-1]})"


def suite_extent(suite: pd.DataFrame) -> str:
    """What the scores cover. Part of the suite must not pass for all of it."""
    whole = suite.iloc[0]
    tasks = f"{len(SUITE)} tasks"
    tasks = tasks if whole["tasks"] == len(SUITE) else f"only {whole['tasks']} of its {tasks}"
    changed = sorted(set(json.loads(whole["arguments"])) - {"level"})
    return f"{whole['level']}, {tasks}" + f", with {', '.join(changed)} changed" * bool(changed)


def suite_notes(suite: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """The cells and the words of each note."""
    tasks = suite[suite["scope"] == "task"].assign(task=suite["name"], status="")
    return ((where, note) for _, where, note in grouped_notes(tasks))


def fixed(value: float, decimals: int) -> str:
    return BLANK if math.isnan(value) else f"{value:z.{decimals}f}"


def span(low: str, high: str) -> str:
    return "" if BLANK in (low, high) else f"{low} to {high}"


def grouped_notes(summary: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    """The status, the cells and the words of each note, with cells that share a note together."""
    noted = summary[summary["note"] != ""]
    pairs = zip(noted["task"], noted["note"], strict=True)
    noted = noted.assign(note=[_without_task(*pair) for pair in pairs])
    for (status, note), rows in noted.groupby(["status", "note"], sort=False):
        agents_by_tasks: dict[str, list[str]] = {}
        for agent, tasks in rows.groupby("agent", sort=False)["task"]:
            agents_by_tasks.setdefault(_some(list(tasks), summary, "task"), []).append(agent)
        for tasks, agents in agents_by_tasks.items():
            yield status, f"{_some(agents, summary, 'agent')} on {tasks}", note


def _without_task(task: str, note: str) -> str:
    return re.sub(rf"\b(for|on) {re.escape(task)}(?!\w)", r"\1 this task", note)


def _some(names: list[str], summary: pd.DataFrame, column: str) -> str:
    others = [name for name in summary[column].unique() if name not in names]
    if len(names) <= max(3, 3 * len(others)):
        return ", ".join(names)
    return f"every {column}" + f" but {', '.join(others)}" * bool(others)

"""Numbers and sentences as the terminal and the report both word them."""

import json
import math
import re
import tomllib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from importlib.resources import files
from typing import Any, NamedTuple

import pandas as pd

from saccade_gym.agents.registry import GROUPS
from saccade_gym.benchmark.effects import EFFECTS
from saccade_gym.benchmark.hand_ins import CLASS
from saccade_gym.benchmark.results import METRICS
from saccade_gym.benchmark.runs import CEILING
from saccade_gym.tasks import PROTOCOL_SEEDS, SUITE

Row = Mapping[str, Any]  # Of one of the tables in `Results`

BLANK = "-"
WINNING = 0.9  # The success from which an agent is ranked by a task's other measure
_LEADS = tomllib.loads(files(__package__).joinpath("leads.toml").read_text("utf-8"))


class Lead(NamedTuple):
    """The measure with which a task is shown first, and two sentences about it."""

    metric: str
    purpose: str
    finding: str

    def shown(self, row: Row) -> tuple[str, str]:
        """A cell's figure and its interval. An agent that often loses has its success instead."""
        if self.metric == "success_rate" or not row["success_rate"] >= WINNING:
            return success(row, "%")
        return number(row, self.metric), interval(row, self.metric)


def leads(summary: pd.DataFrame) -> dict[str, Lead]:
    """Choose each task's lead. Only a built-in task, unchanged, has a purpose on record."""
    chosen = {}
    for task, rows in summary.groupby("task", sort=False):
        name, is_built_in, _ = rows["task_id"].iloc[0].partition("-v0@")
        known = _LEADS.get(name, {}) if is_built_in else {}
        metric = known.get("metric", "success_rate")
        is_player = (rows["agent"] != CEILING) & (rows["interval_over"] != "people")
        played = rows[is_player & (rows["status"] == "ok")]
        if played[played["success_rate"] >= WINNING][metric].isna().all():
            metric = "success_rate"
        purpose = f"It was designed to test {known['tests']}." if known else ""
        chosen[task] = Lead(metric, purpose, _finding(played, metric))
    return chosen


def _finding(rows: pd.DataFrame, metric: str) -> str:
    if len(rows) < 2 or any(has_stops(row) for _, row in rows.iterrows()):
        return ""
    winners = rows[rows["success_rate"] >= WINNING].dropna(subset=metric)
    count = f"{len(winners)} of {len(rows)} won at least {WINNING:.0%}"
    if winners.empty:
        best = rows.loc[rows["success_rate"].idxmax()]
        return f"{count}. The highest rate was {number(best, metric)}% ({best['agent']})."
    if metric == "success_rate" or len(winners) == 1:
        return f"{count}: {', '.join(winners['agent'])}." if len(winners) <= 5 else f"{count}."
    ends = [winners.loc[winners[metric].idxmin()], winners.loc[winners[metric].idxmax()]]
    least, most = (f"{number(row, metric)} ({row['agent']})" for row in ends)
    measure = "number of saccades" if metric == "saccades" else METRICS[metric].title.lower()
    return f"{count}. Their mean {measure} ranged from {least} to {most}."


def grouped_agents(summary: pd.DataFrame) -> dict[str, list[str]]:
    """Sort the rows under headings. A table of a few rows keeps its order, and has no heading."""
    agents = list(summary["agent"].unique())
    if len(agents) <= 6:
        return {"": agents}
    people = set(summary["agent"][summary["people"] > 0])
    groups: dict[str, list[str]] = {title: [] for title in ("Yours", *GROUPS, "People")}
    for agent in agents:
        titles = [title for title, names in GROUPS.items() if agent.partition("(")[0] in names]
        groups["People" if agent in people else next(iter(titles), "Yours")].append(agent)
    return {title: names for title, names in groups.items() if names}


def number(row: Row, metric: str, end: str = "") -> str:
    """A metric of a row of the summary, or the `end` ("_low" or "_high") of its interval."""
    shown = METRICS[metric]
    value = row[metric + end] * shown.factor
    if metric == "success_rate" and 0 < row[metric + end] < 1 and round(value) in (0, 100):
        return f"{min(max(value, 0.1), 99.9):.1f}"  # "100" is kept for no miss at all.
    return fixed(value, shown.decimals)


def has_stops(row: Row) -> bool:
    return bool(row.get("go_success_rate", math.nan) + row.get("stop_success_rate", math.nan) >= 0)


def success(row: Row, unit: str = "") -> tuple[str, str]:
    """A row's success and its interval. A stop-signal task gives go and stop trials apart."""
    if has_stops(row):
        return f"go {row['go_success_rate']:.0%}, stop {row['stop_success_rate']:.0%}", ""
    return number(row, "success_rate") + unit, interval(row, "success_rate")


def interval(row: Row, metric: str) -> str:
    return span(number(row, metric, "_low"), number(row, metric, "_high"))


def score(row: Row) -> tuple[str, str]:
    """A row of the suite's table: its score, and the interval. The top of the scale has none."""
    value, low, high = (fixed(row[f"score{end}"], 0) for end in ("", "_low", "_high"))
    return value, "" if row["agent"] == CEILING else span(low, high)


def effect_table(effects: pd.DataFrame) -> pd.DataFrame:
    """Each value and its interval, by task and effect: for the agents, the people and the class."""
    rank = (effects["response"] == "manual").astype(int) + (effects["agent"] == CLASS)
    players = effects["agent"].iloc[rank.argsort(kind="stable")].unique()
    columns: dict[Any, Any] = defaultdict(lambda: dict.fromkeys(players, ("n/a", "")))
    for row in effects.to_dict("records"):
        decimals = EFFECTS[row["effect"]].decimals
        value, low, high = (fixed(row[name], decimals) for name in ("value", "low", "high"))
        columns[row["task"], row["effect"]][row["agent"]] = value, span(low, high)
    return pd.DataFrame(columns)


def suite_extent(suite: pd.DataFrame) -> str:
    """Say what the scores cover, and each way in which that falls short of the protocol."""
    wholes = suite[suite["scope"] == "suite"].drop_duplicates("level")
    whole, tasks = wholes.iloc[0], wholes["tasks"].min()
    parts = [*wholes["level"], f"{len(SUITE)} tasks"]
    if tasks < len(SUITE):
        parts[-1] = f"only {tasks} of its {parts[-1]}"
    if changed := sorted(set(json.loads(whole["arguments"])) - {"level"}):
        parts.append(f"with {', '.join(changed)} changed")
    if (whole["seed"], whole["episodes"]) != (PROTOCOL_SEEDS[0], len(PROTOCOL_SEEDS)):
        parts.append(f"not on the protocol's {len(PROTOCOL_SEEDS)} episodes")
    return ", ".join(parts)


def suite_notes(suite: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """The cells and the words of each note."""
    levels = " (" + suite["level"] + ")" if suite["level"].nunique() > 1 else ""
    tasks = suite.assign(task=suite["name"] + levels, status="")[suite["scope"] == "task"]
    yield from ((where, note) for _, where, note in grouped_notes(tasks))
    wholes = suite[(suite["scope"] == "suite") & (suite["note"] != "")]
    for row in wholes.to_dict("records"):
        yield f"{row['agent']} at {row['level']}", row["note"]


def fixed(value: float, decimals: int) -> str:
    return BLANK if math.isnan(value) else f"{value:z.{decimals}f}"


def span(low: str, high: str) -> str:
    return "" if BLANK in (low, high) else f"{low} to {high}"


def grouped_notes(summary: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    """The status, the cells and the words of each note, with cells that share a note together."""
    noted = summary[summary["note"] != ""]
    noted = noted.assign(note=list(map(_without_task, noted["task"], noted["note"])))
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
    return f"every {column} but {', '.join(others)}" if others else f"every {column}"

"""What a benchmark found, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import nan
from typing import Any, Literal, NamedTuple

import pandas as pd

import saccade_gym
from saccade_gym.agents.specs import AgentSpec, parameters_used
from saccade_gym.benchmark.columns import Cells, Column
from saccade_gym.experiments.evaluation import Result
from saccade_gym.experiments.tables import as_json
from saccade_gym.reporting import intervals
from saccade_gym.trial_file import COLUMNS

FORMAT_VERSION = 3


class Metric(NamedTuple):
    name: str
    unit: str
    decimals: int
    factor: float = 1  # From the files' unit to the one shown
    can_be_negative: bool = False

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


METRICS = {
    "success_rate": Metric("Success", "%", 0, factor=100),
    "saccades": Metric("Saccades", "", 2),
    "time_ms": Metric("Time", "ms", 0),
    "first_error_deg": Metric("First error", "deg", 2),
    "first_gain": Metric("First gain", "", 2, can_be_negative=True),
    "latency_ms": Metric("Latency", "ms", 0),
    "return": Metric("Return", "", 2, can_be_negative=True),
}


@dataclass(frozen=True)
class Results:
    """The tables that `run_benchmark` returns."""

    summary: pd.DataFrame  # results.csv: one row for each agent and task
    trials: pd.DataFrame  # trials.csv: one row for each trial
    behaviour: pd.DataFrame  # behaviour.csv: each agent beside people. Empty without the report.
    reused: int = 0  # How many jobs `resume` took from an earlier run
    saccades: pd.DataFrame = field(default_factory=pd.DataFrame)  # saccades.csv
    suite: pd.DataFrame = field(default_factory=pd.DataFrame)  # suite.csv. Empty without its tasks.
    effects: pd.DataFrame = field(default_factory=pd.DataFrame)  # effects.csv. Only with people.
    problems: tuple[str, ...] = ()  # Submissions that were left out or are in doubt, and why
    left_out: dict[str, str] = field(default_factory=dict)  # Why a default agent has no row
    runs: pd.DataFrame = field(default_factory=pd.DataFrame)  # runs.csv: each run on the suite

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of `summary` whose agent crashed."""
        return self.summary[self.summary["status"] == "failed"]

    def table(self, metric: str = "success_rate") -> pd.DataFrame:
        """One column of `summary`, with agents down and tasks across."""
        table = self.summary.pivot(index="agent", columns="task", values=metric)
        return table.loc[self.summary["agent"].unique(), self.summary["task"].unique()]


def pooled(runs: dict[str, Result], why_none: str) -> Result:
    """Join a cell's runs, by name. If one fails, so does the cell, so no bad run drops out."""
    if not runs:
        return Result("n/a", note=why_none or "None of its runs was trained on this task.")
    first, *others = runs.values()
    if not others:
        return first
    for status in ("failed", "n/a"):
        bad = [name for name, run in runs.items() if run.status == status]
        if len(bad) == len(runs):
            return first
        if bad:
            return replace(runs[bad[0]], note=f"{bad[0]}: {runs[bad[0]].note}")
    return replace(
        first,
        trials=_joined([run.trials.assign(run=name) for name, run in runs.items()]),
        saccades=_joined([run.saccades.assign(run=name) for name, run in runs.items()]),
        note=" ".join(dict.fromkeys(run.note for run in runs.values() if run.note)),
    )


def summarise(cells: Cells, specs: Sequence[AgentSpec]) -> pd.DataFrame:
    """Make the rows of results.csv."""
    parameters = {spec.label: as_json(parameters_used(spec)) for spec in reversed(specs)}
    rows = []
    for (agent, column), cell in cells.items():
        trials = cell.trials
        runs = trials["run"].nunique() if "run" in trials else 1
        clusters = _clusters(column, trials)
        episodes = trials["seed"].nunique() if "episodes" in clusters else len(trials) // runs
        row: dict[str, Any] = {"agent": agent, "task": column.label, "status": cell.status}
        row["episodes"] = episodes
        for name in METRICS:
            estimate = _estimate(name, trials, list(clusters.values()), episodes)
            row[name], row[f"{name}_low"], row[f"{name}_high"], _ = estimate
        row |= {"note": cell.note} | _conditions(column, trials)
        row |= {"parameters": parameters.get(agent, "{}"), "runs": runs if len(trials) else 0}
        row |= {"trials": len(trials), "interval_over": " and ".join(clusters) or "trials"}
        if "person" in trials:
            row["people"] = trials["person"].nunique()
        else:
            row["people"] = int(agent not in parameters and len(trials) > 0)
        if column.scene.rule == "stop" and "var_kind" in trials:
            won = trials["success"].groupby(trials["var_kind"]).mean()
            row |= {f"{kind}_success_rate": won.get(kind, nan) for kind in ("go", "stop")}
        rows.append(row)
    return pd.DataFrame(rows)


def gather(cells: Cells, table: Literal["trials", "saccades"]) -> pd.DataFrame:
    """Join all cells' trials, or their saccades. The class's cells repeat its people's."""
    tables = [
        rows.assign(agent=agent, task=column.label)
        for (agent, column), cell in cells.items()
        if len(rows := getattr(cell, table)) and "person" not in rows
    ]
    columns = COLUMNS if table == "trials" else ("agent", "task", "seed", "saccade")
    joined = _joined(tables) if tables else pd.DataFrame(columns=columns)
    if "trial" in joined:  # Tasks with one trial in an episode do not number it.
        joined["trial"] = joined["trial"].fillna(0).astype(int)
    return joined.fillna({"run": ""})


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Concatenate tables. An empty one's columns have no type, so it must not decide theirs."""
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def _clusters(column: Column, trials: pd.DataFrame) -> dict[str, pd.Series]:
    """What the trials share, by name. Nothing, if they are independent."""
    if trials.empty:
        return {}
    if "person" in trials:
        return {"people": trials["person"]}
    clusters = {"runs": trials["run"]} if "run" in trials else {}
    if column.whole:
        clusters["subjects"] = trials["subject"]
    elif column.has_episodes or clusters:
        clusters["episodes"] = trials["seed"]
    return clusters


def _estimate(
    name: str, trials: pd.DataFrame, clusters: list[pd.Series], episodes: int
) -> intervals.Estimate:
    # Saccade timing launches a saccade at the start of each step, so it has no latency to measure.
    if trials.empty or (name == "latency_ms" and trials["timing"].iloc[0] != "realtime"):
        return intervals.NO_ESTIMATE
    if name == "success_rate" and clusters:
        return intervals.widened(intervals.clustered_mean(trials["success"], clusters), episodes)
    if name == "success_rate":
        return intervals.proportion(trials["success"])
    values = trials[name]
    if name == "latency_ms":  # Stored trials have a negative one after a broken fixation.
        values = values.where(values >= 0)
    estimate = intervals.clustered_mean(values, clusters) if clusters else intervals.mean(values)
    if estimate.low < 0 and not METRICS[name].can_be_negative:
        return estimate._replace(low=0.0)
    return estimate


def _conditions(column: Column, trials: pd.DataFrame) -> dict[str, Any]:
    """Say how a cell was played. A person's trials may differ from the column."""
    how = {"timing": column.timing, "arguments": column.arguments_text, "seed": column.seeds[0]}
    if len(trials):
        how = {name: trials[name].min() for name in how}
    if column.whole:
        how["seed"] = column.whole.experiment.seed
    return how | {"package_version": saccade_gym.__version__, "task_id": column.task_id}

"""What a benchmark found, as tables."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import pandas as pd

import saccade_gym
from saccade_gym.agents.specs import parameters_used
from saccade_gym.benchmark.clustered import clustered_mean, clustered_proportion
from saccade_gym.benchmark.pairs import Grid, PairResult, Task
from saccade_gym.benchmark.probes import MEASURES, measure
from saccade_gym.benchmark.rows import Row
from saccade_gym.experiments.tables import as_json
from saccade_gym.experiments.trial_file import COLUMNS
from saccade_gym.reporting.intervals import NO_ESTIMATE, Estimate, mean, proportion
from saccade_gym.scenes.identity import identify

FORMAT_VERSION, BEHAVIOUR_VERSION = 2, 1


class Metric(NamedTuple):
    title: str
    decimals: int
    factor: float = 1  # From the files' unit to the one shown
    can_be_negative: bool = False


METRICS = {
    "success_rate": Metric("Success (%)", 0, factor=100),
    "saccades": Metric("Saccades", 2),
    "time_ms": Metric("Time (ms)", 0),
    "first_error_deg": Metric("First error (deg)", 2),
    "first_gain": Metric("First gain", 2, can_be_negative=True),
    "latency_ms": Metric("Latency (ms)", 0),
    "return": Metric("Return", 2, can_be_negative=True),
}


@dataclass(frozen=True)
class Results:
    summary: pd.DataFrame  # results.csv: one row for each agent and task
    trials: pd.DataFrame  # trials.csv: one row for each trial
    behaviour: pd.DataFrame  # behaviour.csv: each agent beside people. Empty without the report.
    reused: int = 0  # Cells that an earlier run had finished
    saccades: pd.DataFrame = field(default_factory=pd.DataFrame)  # saccades.csv: a row for each
    suite: pd.DataFrame = field(default_factory=pd.DataFrame)  # suite.csv. Empty without its tasks.
    effects: pd.DataFrame = field(default_factory=pd.DataFrame)  # effects.csv. Only with people.
    problems: tuple[str, ...] = ()  # Submissions that were left out or are in doubt, and why

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of `summary` whose agent crashed."""
        return self.summary[self.summary["status"] == "failed"]

    def table(self, metric: str = "success_rate") -> pd.DataFrame:
        """One column of `summary`, with agents down and tasks across."""
        table = self.summary.pivot(index="agent", columns="task", values=metric)
        return table.loc[self.summary["agent"].unique(), self.summary["task"].unique()]


def pooled(runs: dict[str, PairResult]) -> PairResult:
    """One cell from its runs, by name. It is whole or nothing, so no bad run can drop out."""
    if not runs:
        return PairResult("n/a", note="None of its runs was trained on this task.")
    first, *others = runs.values()
    if not others:
        return first
    for status in ("failed", "n/a"):
        if bad := [(name, each) for name, each in runs.items() if each.status == status]:
            name, each = bad[0]
            return replace(
                each, note=each.note if len(bad) == len(runs) else f"{name}: {each.note}"
            )
    trials, saccades = (
        _joined([getattr(each, table).assign(run=name) for name, each in runs.items()])
        for table in ("trials", "saccades")
    )
    note = " ".join(dict.fromkeys(each.note for each in runs.values() if each.note))
    return replace(first, trials=trials, saccades=saccades, note=note)


def summarise(grid: Grid, agents: list[Row], tasks: list[Task]) -> pd.DataFrame:
    by_label, rows = {task.label: task for task in tasks}, []
    parameters = {each.label: as_json(parameters_used(each.runs[0])) for each in agents}
    for (agent, label), played in grid.items():
        task, trials = by_label[label], played.trials
        runs = trials["run"].nunique() if "run" in trials else 1
        each, clusters = len(trials) // runs, _clusters(task, trials)
        row: dict[str, Any] = {"agent": agent, "task": label, "status": played.status}
        row["episodes"] = trials["seed"].nunique() if "episodes" in clusters else each
        for name in METRICS:
            estimate = _estimate(name, trials, list(clusters.values()), row["episodes"])
            row[name], row[f"{name}_low"], row[f"{name}_high"], _ = estimate
        row |= {"note": played.note} | _conditions(task, trials)
        row |= {"parameters": parameters.get(agent, "{}"), "runs": runs * bool(each)}
        row |= {"trials": len(trials), "interval_over": " and ".join(clusters) or "trials"}
        row["people"] = (
            trials["person"].nunique()
            if "person" in trials
            else int(agent not in parameters and len(trials) > 0)
        )
        rows.append(row)
    return pd.DataFrame(rows)


def gather(grid: Grid, table: Literal["trials", "saccades"]) -> pd.DataFrame:
    tables = [
        rows.assign(agent=agent, task=task)
        for (agent, task), played in grid.items()
        if len(rows := getattr(played, table)) and "person" not in rows  # The class repeats them.
    ]
    columns = COLUMNS if table == "trials" else ("agent", "task", "seed", "saccade")
    joined = _joined(tables) if tables else pd.DataFrame(columns=columns)
    if "trial" in joined:  # Tasks with one trial in an episode do not number it.
        joined["trial"] = joined["trial"].fillna(0).astype(int)
    return joined.fillna({"run": ""})


def compare_with_people(grid: Grid) -> pd.DataFrame:
    rows = []
    for (agent, probe), played in grid.items():
        found = dict(measure(probe, played.trials)) if played.status == "ok" else {}
        for name in (name for name, each in MEASURES.items() if each.probe == probe):
            estimate = found.get(name, NO_ESTIMATE)
            note = played.note or "Too few of its first saccades headed for the target."
            people = MEASURES[name].people, MEASURES[name].source
            rows.append(
                (agent, name, played.status, *estimate, *people, "" if estimate.trials else note)
            )
    return pd.DataFrame(
        rows, columns=["agent", "measure", "status", *Estimate._fields, "people", "source", "note"]
    )


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """An empty table's columns have no type, so it must not decide the others'."""
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def _clusters(task: Task, trials: pd.DataFrame) -> dict[str, pd.Series]:
    """What the trials share, by name. Nothing, if they are independent."""
    if "person" in trials:
        return {"people": trials["person"]}
    columns = {"runs": "run"} if "run" in trials else {}
    if task.experiment_seed is not None:
        columns["subjects"] = "subject"
    elif task.has_episodes or columns:
        columns["episodes"] = "seed"
    return {name: trials[column] for name, column in columns.items() if len(trials)}


def _estimate(
    name: str, trials: pd.DataFrame, clusters: list[pd.Series], episodes: int
) -> Estimate:
    # Saccade timing launches a saccade at the start of each step, so it has no latency to measure.
    if trials.empty or (name == "latency_ms" and trials["timing"].iloc[0] != "realtime"):
        return NO_ESTIMATE
    if name == "success_rate":
        won = trials["success"]
        return clustered_proportion(won, clusters, episodes) if clusters else proportion(won)
    estimate = clustered_mean(trials[name], clusters) if clusters else mean(trials[name])
    is_impossible = estimate.low < 0 and not METRICS[name].can_be_negative
    return estimate._replace(low=0.0) if is_impossible else estimate


def _conditions(task: Task, trials: pd.DataFrame) -> dict[str, Any]:
    """A person's trials carry their own."""
    asked = {"timing": task.timing, "arguments": task.arguments_text, "seed": task.seeds[0]}
    found = {name: trials[name].min() for name in asked} if len(trials) else asked
    if task.experiment_seed is not None:
        found["seed"] = task.experiment_seed
    return found | {
        "package_version": saccade_gym.__version__,
        "task_id": str(identify(task.scene)),
    }

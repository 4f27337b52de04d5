"""Measure the suite's controls, for docs/results/suite.md, and store its baselines."""

import json
from functools import partial
from itertools import product
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer
from joblib import Parallel, delayed
from published import Publish, show
from rich.table import Table

import saccade_gym
from saccade_gym.agents.blind.policy import SHIPPED, Blind
from saccade_gym.agents.shortcut.policy import TRIED, OneRule, tried_rules
from saccade_gym.agents.shortcut.rules import RULES
from saccade_gym.benchmark.runs import BASELINES, FORMAT_VERSION, read_runs
from saccade_gym.benchmark.suite import ZEROS, stored_zero
from saccade_gym.files import write_text
from saccade_gym.reporting.csv_files import write_table
from saccade_gym.scenes.identity import builtin_id
from saccade_gym.tasks import LEVELS, PROTOCOL_SEEDS, SUITE, TASKS
from saccade_gym.trials import play_trials

app = typer.Typer(help=__doc__, add_completion=False)
Tasks = Annotated[list[str] | None, typer.Argument()]
PAGE = "docs/results/suite.md"
ZERO_SEEDS = range(2000)
CHOOSING_SEEDS = range(10_000, 10_500)  # Others, so that a rule's luck is not taken for its worth
UNSEEING = {"rings": 4, "wedges": 4}  # Faster, and the same trials, for an agent that does not look


def share_won(agent: Any, task: str, seeds: range, **arguments: Any) -> float:
    return round(float(play_trials(agent, task, seeds, **arguments).success.mean()), 4)


def percents(*shares: float) -> str:
    return " / ".join(f"{100 * share:.0f}" for share in shares)


def store(file: Path, entries: dict[str, Any]) -> None:
    """Write a JSON object with an entry on each line."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    write_text(file, "{\n" + ",\n".join(lines) + "\n}\n")


@app.command()
def plans() -> None:
    """Search for the plans that `blind` ships with, where a task has changed or has none."""
    found = {}
    for task, level in [*((t, None) for t in TASKS), *((t, v) for t in SUITE for v in LEVELS)]:
        for key, plan in Blind(saccade_gym.make(task, level=level)).plans.items():
            found[key] = plan.numbers()
        store(SHIPPED, json.loads(SHIPPED.read_text("utf-8")) | found)
    store(SHIPPED, found)


def measure_zero(task: str, level: str) -> tuple[str, dict[str, float], dict[str, float]]:
    """A level's id, each rule's share of the choosing trials, and the two controls' shares."""
    players = {rule: partial(OneRule, rule=rule) for rule in RULES[task]}
    tried = {rule: share_won(players[rule], task, CHOOSING_SEEDS, level=level) for rule in players}
    zero = {
        "blind": share_won("blind", task, ZERO_SEEDS, level=level, **UNSEEING),
        "shortcut": share_won(players[max(tried, key=tried.get)], task, ZERO_SEEDS, level=level),
    }
    return str(builtin_id(task, level)), tried, zero


@app.command()
def zeros(again: Tasks = None, jobs: int = 1) -> None:
    """Choose `shortcut`'s rule and measure the zero, for each changed task and for those named."""
    levels = {str(builtin_id(task, level)): (task, level) for task in SUITE for level in LEVELS}
    measured, tried = json.loads(ZEROS.read_text("utf-8")), tried_rules()
    stale = [
        delayed(measure_zero)(task, level)
        for task_id, (task, level) in levels.items()
        if task_id not in measured or task in (again or [])
    ]
    for task_id, rules, zero in Parallel(jobs, return_as="generator", batch_size=1)(stale):
        tried[task_id], measured[task_id] = rules, zero
        print(task_id, zero, flush=True)
        for file, entries in ((TRIED, tried), (ZEROS, measured)):
            store(file, {key: entries[key] for key in levels if key in entries})


@app.command()
def controls(tasks: Tasks = None, episodes: int = 300, publish: Publish = False) -> None:
    """Percent won by oracle / expert, with the stored figures of shortcut / blind."""
    tasks, seeds, played = tasks or SUITE, range(episodes), {}
    for task, level in product(tasks, LEVELS):
        oracle = share_won("oracle", task, seeds, level=level, **UNSEEING)
        played[task, level] = oracle, share_won("expert", task, seeds, level=level)
    table = Table("Task", *LEVELS)
    for task in tasks:
        cells = []
        for level in LEVELS:
            zero = stored_zero(str(builtin_id(task, level)))
            cells.append(percents(*played[task, level], zero.shortcut, zero.blind))
        table.add_row(task, *cells)
    show(table, PAGE, "controls", publish)


@app.command()
def shortcuts(publish: Publish = False) -> None:
    """Percent won by each rule at medium / hard, as `zeros` stored it."""
    table = Table("Task", "Rule", "Won on medium, %", "Won on hard, %")
    for task in SUITE:
        medium, hard = (tried_rules()[str(builtin_id(task, level))] for level in ("medium", "hard"))
        for rule in RULES[task]:
            table.add_row(task, rule, percents(medium[rule]), percents(hard[rule]))
    show(table, PAGE, "shortcuts", publish)


@app.command(name="store")
def store_baselines(files: list[Path], into: Path = BASELINES) -> None:
    """Ship the rows of these runs.csv files, in place of any of their agent, track and level."""
    new = pd.concat(map(read_runs, files)).query("agent != 'oracle'")
    today = {str(builtin_id(task, level)) for task in SUITE for level in LEVELS}
    for row in new.to_dict("records"):
        is_protocol = (row["seed"], row["episodes"]) == (PROTOCOL_SEEDS[0], len(PROTOCOL_SEEDS))
        is_default = set(json.loads(row["arguments"])) <= {"level"} and row["task_id"] in today
        if not (is_protocol and is_default and row["track"] in ("", "taught", "reward")):
            raise typer.BadParameter(f"{row['agent']} on {row['task']} is outside the protocol.")
    key, old = ["agent", "track", "level"], read_runs(into)
    kept = old[~old.set_index(key).index.isin(new.set_index(key).index)]
    table = pd.concat([part for part in (kept, new) if len(part)])
    write_table(into, table[table["task_id"].isin(today)], FORMAT_VERSION)
    print(new.groupby(key, sort=False).size().rename("rows").to_string())


if __name__ == "__main__":
    app()

"""The results as text that fits the terminal."""

from collections.abc import Iterator

import pandas as pd
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from saccade_gym.benchmark import wording
from saccade_gym.benchmark.results import METRICS, Results
from saccade_gym.benchmark.submissions import CLASS
from saccade_gym.benchmark.wording import grouped_notes, number, with_interval
from saccade_gym.reporting.terminal import WIDEST_LABEL, agents_table
from saccade_gym.reporting.words import counted, one_line

MOST_TASKS_IN_DETAIL = 3
OF_CLASS = "  95% over people"
_GAP = 2  # Between columns


def print_results(results: Results, console: Console) -> None:
    """Every metric for a few tasks. For more, success alone, in as many blocks as it takes."""
    summary = results.summary
    if summary["task"].nunique() <= MOST_TASKS_IN_DETAIL:
        for task, rows in summary.groupby("task", sort=False):
            console.print(Text(f"\n{task}", "bold"), Text(f"({_trials(rows)}; {_interval(rows)})"))
            console.print(_details(rows))
    else:
        console.print(Text("\nSuccess, %", "bold"), Text(f"({_trials(summary)} in each cell)"))
        for tasks in _blocks(summary, console.width):
            console.print(_successes(summary[summary["task"].isin(tasks)]), "")
    for status, where, note in grouped_notes(summary):
        mark = "*" if status == "ok" else status
        console.print(Text.assemble((mark, "bold"), f" {where}: {one_line(note):.300}"))
    if len(results.effects):
        about = "(people answered by hand; 95% intervals, the class's over people)"
        console.print(Text("\nEffects", "bold"), Text(about))
        console.print(_effects(results.effects))
    for problem in results.problems:
        console.print(Text.assemble(("Warning:", "bold"), f" {one_line(problem)}"), soft_wrap=True)
    if len(results.suite):
        extent = wording.suite_extent(results.suite)
        console.print(Text("\nSuite score", "bold"), Text(f"({extent}; blind is 0, oracle 100)"))
        console.print(_scores(results.suite))
        for where, note in wording.suite_notes(results.suite):
            console.print(Text(f"{where}: {note}"))


def _trials(rows: pd.DataFrame) -> str:
    """In the first agent's cells. A person's may differ, and a note then says so."""
    played = rows[rows["status"] == "ok"].drop_duplicates("task")
    if (played["trials"] > played["episodes"] * played["runs"]).any():
        return counted(played["episodes"].iloc[0], "episode")
    if played["episodes"].nunique() > 1:
        return f"{played['episodes'].min()} to {played['episodes'].max()} trials"
    return counted(played["episodes"].iloc[0] if len(played) else 0, "trial")


def _interval(rows: pd.DataFrame) -> str:
    played = rows[rows["status"] == "ok"]
    if len(played) and played["success_rate_low"].isna().all():
        return f"too few {played['interval_over'].iloc[0]} for an interval"
    bounded = played[played["success_rate_low"].notna()]
    units = set(bounded["interval_over"].str.removeprefix("runs and "))
    of_class = ", the class's over people" * ("people" in units)
    units -= {"people"}
    is_plain = "trials" in units or not units
    return "95% interval" + ("" if is_plain else f" over {units.pop()}") + of_class


def _effects(effects: pd.DataFrame) -> Table:
    columns = effects[["task", "effect"]].drop_duplicates().to_numpy().tolist()
    table = agents_table([f"{wording.effect_title(name)}\n{task}" for task, name in columns])
    for agent in wording.in_order(effects):
        found = (wording.effect(effects, agent, *column) for column in columns)
        cells = [
            Text(value + f"\n({ends})" * bool(ends and agent == CLASS)) for value, ends in found
        ]
        table.add_row(Text(agent), *cells)
    return table


def _scores(suite: pd.DataFrame) -> Table:
    faculties = suite["name"][suite["scope"] == "faculty"].unique()
    table = agents_table(["IQM", "95% interval", *map(str.title, faculties), "Runs"])
    for agent, rows in suite.groupby("agent", sort=False):
        whole, *profile = (row for _, row in rows[rows["scope"] != "task"].iterrows())
        value, interval = wording.score(whole)
        cells = [interval, *(wording.score(row)[0] for row in profile), str(whole["runs"])]
        table.add_row(Text(agent), Text(value, "bold"), *cells)
    return table


def _details(rows: pd.DataFrame) -> Table:
    titles = ["Success\n%", "Saccades", "Time\nms", "Error\ndeg", "Gain", "Latency\nms", "Return"]
    shown = {
        name: title
        for name, title in zip(METRICS, titles, strict=True)
        if name != "latency_ms" or rows[name].notna().any()
    }
    table = agents_table(list(shown.values()))
    for _, row in rows.iterrows():
        cells = [_success(row, with_interval(row, "success_rate"))]
        if row["status"] == "ok":
            cells += [Text(number(row, name)) for name in list(shown)[1:]]
        table.add_row(Text(row["agent"]), *cells)
    return table


def _successes(rows: pd.DataFrame) -> Table:
    table = agents_table(list(rows["task"].unique()))
    for agent, cells in rows.groupby("agent", sort=False):
        texts = [_success(row, number(row, "success_rate")) for _, row in cells.iterrows()]
        table.add_row(Text(agent), *texts)
        if (cells["interval_over"] == "people").any():
            ends = (wording.interval(row, "success_rate") for _, row in cells.iterrows())
            table.add_row(OF_CLASS, *(each.replace(" to ", "-") for each in ends))
    return table


def _success(row: pd.Series, text: str) -> Text:
    if row["status"] != "ok":
        return Text(row["status"], "dim" if row["status"] == "n/a" else "bold red")
    return Text("*" * bool(row["note"]) + text, "bold" if row["success_rate"] >= 0.85 else "")


def _blocks(summary: pd.DataFrame, width: int) -> Iterator[list[str]]:
    has_class = bool((summary["interval_over"] == "people").any())
    heads = ["Agent", *summary["agent"], OF_CLASS * has_class]
    labels = min(max(map(cell_len, heads)), WIDEST_LABEL)
    block: list[str] = []
    used = labels
    for task, statuses in summary.groupby("task", sort=False)["status"]:
        needed = _GAP + min(
            max(map(cell_len, [task, "99.9-100" if has_class else "*100", *statuses])), WIDEST_LABEL
        )
        if block and used + needed > width:
            yield block
            block, used = [], labels
        block.append(task)
        used += needed
    yield block

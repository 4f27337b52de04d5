"""The results as text that fits the terminal."""

from collections.abc import Iterator, Sequence

import pandas as pd
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from saccade_gym.benchmark import wording
from saccade_gym.benchmark.effects import EFFECTS
from saccade_gym.benchmark.hand_ins import CLASS
from saccade_gym.benchmark.results import METRICS, Results
from saccade_gym.benchmark.runs import NOT_STATED
from saccade_gym.reporting.terminal import WIDEST_LABEL, agents_table
from saccade_gym.reporting.words import counted, one_line

MOST_TASKS_IN_DETAIL = 3
_ON_SCORES = (
    "On each task, 0 is the success of the better control (blind or shortcut), and 100 is that of "
    "oracle. IQM is the interquartile mean over tasks and runs."
)
_ON_TRACKS = " The line under a learner gives its track, its runs and its steps per task."
_GAP = 2  # Between columns


def print_results(results: Results, console: Console) -> None:
    """Print every metric for a few tasks. For more, print the one that leads each."""
    summary, leads = results.summary, wording.leads(results.summary)

    def say(bold: str, plain: str = "") -> None:
        console.print(Text.assemble((bold, "bold"), " ", one_line(plain)), soft_wrap=True)

    if len(leads) <= MOST_TASKS_IN_DETAIL:
        for task, rows in summary.groupby("task", sort=False):
            say(f"\n{task}", f"({_trials(rows)}; {_interval(rows)})")
            console.print(_details(rows))
    else:
        say("\nEach task's main measure", f"({_trials(summary)} in each cell)")
        if any(lead.metric != "success_rate" for lead in leads.values()):
            console.print(
                f"An agent that wins under {wording.WINNING:.0%} of a task's trials shows its "
                "success rate there instead.",
                highlight=False,
            )
        for table in _side_by_side(_overview(summary, leads), console.width):
            console.print(table, "")
    for task, lead in leads.items():
        if lead.purpose:
            console.print(Text.assemble((f"{task}: ", "bold"), lead.purpose))
            if lead.finding:
                console.print(Padding.indent(Text(one_line(lead.finding)), 2))
    for status, where, note in wording.grouped_notes(summary):
        say("*" if status == "ok" else status, f"{where}: {note:.300}")
    for agent, reason in results.left_out.items():
        say(f"Left out: {agent}.", reason)
    if len(results.effects):
        say("\nEffects", "(People answered by hand. Brackets give the 95% interval over people.)")
        console.print(_effects(results.effects))
    for problem in results.problems:
        say("Warning:", problem)
    if len(results.suite):
        say("\nSuite score", f"({wording.suite_extent(results.suite)})")
        console.print(_scores(results.suite))
        on_tracks = _ON_TRACKS if results.suite["track"].any() else ""
        console.print(_ON_SCORES + on_tracks, highlight=False)
        for where, note in wording.suite_notes(results.suite):
            console.print(Text(f"{where}: {note}"))


def _trials(rows: pd.DataFrame) -> str:
    """Count the trials in the first agent's cells. Where a person's differ, a note says so."""
    played = rows[rows["status"] == "ok"].drop_duplicates("task")
    if (played["trials"] > played["episodes"] * played["runs"]).any():
        return counted(played["episodes"].iloc[0], "episode")
    if played["episodes"].nunique() > 1:
        return f"{played['episodes'].min()} to {played['episodes'].max()} trials"
    return counted(played["episodes"].iloc[0] if len(played) else 0, "trial")


def _interval(rows: pd.DataFrame) -> str:
    """Say what a task's intervals are over."""
    played = rows[rows["status"] == "ok"]
    bounded = played[played["success_rate_low"].notna()]
    if len(played) and bounded.empty:
        return f"too few {played['interval_over'].iloc[0]} for an interval"
    units, text = set(bounded["interval_over"].str.removeprefix("runs and ")), "95% interval"
    if "trials" not in units and units - {"people"}:
        text += f" over {min(units - {'people'})}"
    return f"{text}, and over people for the class" if "people" in units else text


def _effects(effects: pd.DataFrame) -> Table:
    cells = wording.effect_table(effects)
    table = agents_table(f"{EFFECTS[name].heading}\n{task}" for task, name in cells.columns)
    for agent, row in cells.iterrows():
        texts = [f"{value}\n({ends})" if ends and agent == CLASS else value for value, ends in row]
        table.add_row(*map(Text, [agent, *texts]))
    return table


def _scores(suite: pd.DataFrame) -> Table:
    faculties = list(suite["name"][suite["scope"] == "faculty"].unique())
    table = agents_table(["IQM", "95%\ninterval", *map(str.title, faculties)])
    for level, of_level in suite[suite["scope"] != "task"].groupby("level", sort=False):
        if suite["level"].nunique() > 1:
            table.add_row(Text(str(level), "bold underline"))
        for (agent, _), rows in of_level.groupby(["agent", "track"], sort=False):
            whole, *profile = (row for _, row in rows.iterrows())
            value, interval = wording.score(whole)
            scores = {row["name"]: wording.score(row)[0] for row in profile}
            cells = [scores.get(faculty, wording.BLANK) for faculty in faculties]
            table.add_row(Text(agent), Text(value, "bold"), interval, *cells)
            if whole["track"]:
                table.add_row(Text(f" {_training(whole)}", "dim"))
    return table


def _training(row: wording.Row) -> str:
    """A learner's track, runs and steps per task, in few words."""
    track = f"track {NOT_STATED}" if row["track"] == NOT_STATED else row["track"]
    if pd.isna(steps := row["steps_per_task"]):
        return f"{track}, {row['runs']} runs" if row["runs"] > 1 else track
    size = f"{steps / 1000:,.0f}k" if steps >= 10_000 else f"{steps:,.0f}"
    return f"{track}, {row['runs']} x {size} steps"


def _details(rows: pd.DataFrame) -> Table:
    names = [name for name in METRICS if name != "latency_ms" or rows[name].notna().any()]
    table = agents_table(map(_heading, names))
    for _, row in rows.iterrows():
        success, ends = wording.success(row)
        if ends:
            success += f" ({ends.replace(' to ', '-')})"
        cells = [_cell(row, success)]
        if row["status"] == "ok":
            cells += [Text(wording.number(row, name)) for name in names[1:]]
        table.add_row(Text(row["agent"]), *cells)
    return table


def _overview(summary: pd.DataFrame, leads: dict[str, wording.Lead]) -> list[list[Text]]:
    """Make the lines of the table of each task's main measure, starting with its headings."""
    headings = [task.replace(" (", "\n(") + "\n" + _heading(leads[task].metric) for task in leads]
    lines = [[Text("Agent"), *map(Text, headings)]]
    for title, agents in wording.grouped_agents(summary).items():
        if title:
            lines.append([Text(title, "bold underline"), *[Text()] * len(leads)])
        for agent in agents:
            rows = summary[summary["agent"] == agent].to_dict("records")
            values, ends = zip(*(leads[row["task"]].shown(row) for row in rows), strict=True)
            lines.append([Text(agent), *map(_cell, rows, values)])
            if any(row["interval_over"] == "people" for row in rows):
                lines.append([Text(it.replace(" to ", "-")) for it in ("  95% over people", *ends)])
    return lines


def _side_by_side(lines: list[list[Text]], width: int) -> Iterator[Table]:
    """Share the columns among as few tables as fit the terminal. Each repeats the first column."""
    labels, *columns = zip(*lines, strict=True)
    blocks = [[labels]]
    for column in columns:
        if len(blocks[-1]) > 1 and sum(map(_width, [*blocks[-1], column])) - _GAP > width:
            blocks.append([labels])
        blocks[-1].append(column)
    for block in blocks:
        headings, *rows = zip(*block, strict=True)
        table = agents_table(map(str, headings[1:]))
        for row in rows:
            table.add_row(*row)
        yield table


def _width(column: Sequence[Text]) -> int:
    widest = max(cell_len(line) for text in column for line in text.plain.split("\n"))
    return min(widest, WIDEST_LABEL) + _GAP


def _heading(metric: str) -> str:
    first, _, rest = METRICS[metric].name.partition(" ")
    return first + "\n" + f"{rest} {METRICS[metric].unit}".strip()


def _cell(row: wording.Row, text: str) -> Text:
    if row["status"] != "ok":
        return Text(row["status"], "dim" if row["status"] == "n/a" else "bold red")
    style = "bold" if row["success_rate"] >= wording.WINNING else "dim"
    return Text(f"*{text}" if row["note"] else text, style)

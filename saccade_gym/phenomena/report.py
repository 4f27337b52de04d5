"""A scorecard as files, and as a table for the terminal."""

from collections.abc import Sequence
from math import ceil

from matplotlib.figure import Figure
from rich.console import Console
from rich.table import Table
from rich.text import Text

from saccade_gym.phenomena.scorecard import Cell, Scorecard, number
from saccade_gym.reporting.csv_files import csv_text
from saccade_gym.reporting.page import figure_address, render_page

TABLE_VERSION, MEASURES_VERSION = 2, 1
TABLE_FILE, REPORT_FILE, ERRORS_FILE = "phenomena.csv", "report.html", "errors.log"
FILES = (TABLE_FILE, "measures.csv", REPORT_FILE, ERRORS_FILE)
COLUMNS = 4


def as_files(scorecard: Scorecard) -> dict[str, str | None]:
    """Make each file's text, for `OutputFolder.write`."""
    tables = (
        csv_text(scorecard.table, TABLE_VERSION),
        csv_text(scorecard.measures, MEASURES_VERSION),
    )
    errors = "".join(
        dict.fromkeys(f"== {c.agent.label} ==\n{c.traceback}\n" for c in scorecard.failures)
    )
    return dict(zip(FILES, [*tables, report_page(scorecard), errors or None], strict=True))


def report_page(scorecard: Scorecard) -> str:
    rows: dict[str, list[Cell]] = {}
    for cell in scorecard.cells:
        rows.setdefault(cell.phenomenon.name, []).append(cell)
    figures = {name: draw(cells) for name, cells in rows.items()}
    return render_page(
        "phenomena/report.html.jinja",
        rows=rows,
        headlines=scorecard.headlines,
        by_agent=scorecard.table.groupby("agent", sort=False),
        plots={name: figure_address(figure) for name, figure in figures.items() if figure},
        settings=scorecard.settings,
        number=number,
    )


def draw(cells: Sequence[Cell]) -> Figure | None:
    """One phenomenon's plot, for each agent that responded at all."""
    shown = [(cell, cell.score.trials) for cell in cells if cell.score and cell.score.responded]
    if not shown:
        return None
    rows = ceil(len(shown) / COLUMNS)
    figure = Figure((3 * COLUMNS, 2.5 * rows), layout="constrained")
    grid = figure.add_gridspec(rows, COLUMNS)
    for index, (cell, trials) in enumerate(shown):
        axes = figure.add_subplot(grid[index])
        cell.phenomenon.plot(axes, trials)
        axes.set_title(f"{cell.agent.label:.24}: {cell.verdict}", fontsize=10, parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8, frameon=False)
    return figure


def print_scorecard(scorecard: Scorecard) -> None:
    table = Table("agent", "phenomenon", "verdict", "measured", "band", box=None)
    for cell in scorecard.cells:
        measured = cell.note or "; ".join(number(each.value) for each in cell.readings)
        bands = "; ".join(map(str, cell.phenomenon.bands))
        texts = cell.agent.label, cell.phenomenon.name, cell.verdict, measured, bands
        table.add_row(*map(Text, texts))
    Console().print(table, Text("\n".join(["", *scorecard.headlines])))

"""The table of scores that a command prints."""

from collections.abc import Iterable

from rich import box
from rich.table import Table
from rich.text import Text

WIDEST_LABEL = 24


def agents_table(titles: Iterable[str]) -> Table:
    """With no rows yet: a column for the agents, and one of figures under each title."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    table.add_column("Agent", overflow="fold", max_width=WIDEST_LABEL)
    for title in titles:
        table.add_column(Text(title), justify="right", overflow="fold", max_width=WIDEST_LABEL)
    return table

"""Showing a run's progress on stderr: a bar on a terminal, and a few lines in a log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

LINES_IN_A_LOG = 10


class Reporter:
    def __init__(self, shown: bool) -> None:
        self._console = Console(stderr=True, quiet=not shown)

    def say(self, text: str) -> None:
        self._console.print(text, markup=False, highlight=False, emoji=False, soft_wrap=True)

    @contextmanager
    def bar(self, done: int, total: int) -> Iterator[Callable[[str], None]]:
        """Yields the function to call with the name of each cell that finishes."""
        last_name = TextColumn("{task.description}", markup=False)
        columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), last_name
        is_live = self._console.is_interactive
        # What an agent prints stays on stdout.
        options = {"transient": True, "disable": not is_live, "redirect_stdout": False}
        with Progress(*columns, console=self._console, **options) as progress:  # type: ignore[arg-type]
            bar = progress.add_task("", total=total, completed=done)

            def advance(name: str) -> None:
                progress.update(bar, advance=1, description=name)
                count, elapsed_s = int(progress.tasks[0].completed), progress.tasks[0].elapsed
                if not is_live and count * LINES_IN_A_LOG % total < LINES_IN_A_LOG:
                    self.say(f"{count}/{total} cells, {elapsed_s:.0f} s")

            yield advance

"""What a run shows while it works. It goes to standard error."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress


class Display:
    def __init__(self, quiet: bool) -> None:
        self._console = Console(stderr=True, quiet=quiet, markup=False, highlight=False)

    @contextmanager
    def bar(self, total: int, done: int, unit: str) -> Iterator[Callable[[int], None]]:
        """Yields the function that moves the bar."""
        columns: tuple[Any, ...] = (*Progress.get_default_columns(), MofNCompleteColumn(), unit)
        with Progress(*columns, console=self._console, disable=self._console.quiet) as progress:
            task = progress.add_task("Training", total=total, completed=min(done, total))
            yield lambda count: progress.update(task, completed=min(count, total))

    def show(self, row: Mapping[str, Any], prefix: str = "") -> None:
        """One evaluation. These lines also reach a log file, where the bar does not."""
        self._console.print(
            f"{prefix}{row['steps']:>9,} steps  {row['cpu_s']:5.0f} s CPU  "
            f"success {row['success_rate']:6.1%}  {row['saccades']:5.2f} saccades a trial"
        )

"""Reading a table of text, as spreadsheets, eye trackers, pandas and people save it.

Errors are clauses, which the caller puts after the file's name.
"""

import csv
import io
import math
import re
from collections.abc import Callable, Collection, Iterable
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import decode_text

MAX_BYTES = 2**30
MOST_TITLE_LINES = 60
_DELIMITERS = ";\t|,"  # The comma is last, since in a lone column it is a decimal mark.
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_TRUE = "1 1.0 1,0 true wahr vrai verdadero verdadeiro vero waar sant sann sand tosi prawda истина"
_FALSE = "0 0.0 0,0 false falsch faux falso onwaar falskt usann falsk epätosi fałsz ложь"
_FLAGS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
# Written any other way, as in 007 or 1e5, a number is more likely a code.
_PLAIN_NUMBER = re.compile(r"(-?(0|[1-9]\d{0,14})([.,]\d+(e[-+]\d+)?)?)?")

_NUMBER_WITH_MARK = re.compile(r"[-+\N{MINUS SIGN}]?\d*([.,])\d+([eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+\N{MINUS SIGN}]?[1-9]\d?\d?[.,]\d{3}")
_USUAL_MARKS = {",": {"."}, ";": {","}}  # The decimal mark that goes with a delimiter


class Spreadsheet:
    """A table's cells as text, by column. Columns with no name, as pandas' index, are left out.

    The header is the line that holds the most of the `known` names. A heading takes the known
    name that has the same `key`, unless another heading is spelt exactly so.
    """

    def __init__(
        self,
        file: Path | pd.DataFrame,
        known: Collection[str],
        key: Callable[[str], str] = str.lower,
    ) -> None:
        text = read_text(file) if isinstance(file, Path) else file.to_csv()
        by_key = {key(name): name for name in known}
        titles, delimiter, headings = _find_header(text, lambda heading: key(heading) in by_key)
        cells = _read_cells(text, titles, delimiter, len(headings))
        self.rows, self._table = len(cells), text[titles:]
        self._usual_marks = _USUAL_MARKS.get(delimiter, set()) if len(headings) > 1 else set()
        self.ends_in_newline = text.endswith(("\n", "\r"))
        last_line = text[max(text.rfind("\n"), text.rfind("\r")) + 1 :].strip(" ")
        if last_line and last_line.count(delimiter) < len(headings) - 1 and last_line[-1] != '"':
            raise SaccadeGymError(f"it is truncated in row {self.rows}. Copy it again")
        self.columns: dict[str, list[str]] = {}
        self._headings: dict[str, str] = {}  # As the file spells them, for messages
        for place, heading in enumerate(headings):
            name = by_key.get(key(heading), heading)
            if name in headings:
                name = heading
            if name in self.columns and key(name) in by_key:
                raise SaccadeGymError(f"it has two columns named '{name}'. Rename one")
            if name in self.columns:
                name = f"{name}.{place}"
            if name and not re.fullmatch(r"Unnamed: \d+", name):
                self.columns[name], self._headings[name] = cells[place].tolist(), heading

    @property
    def has_empty_rows(self) -> bool:
        """Whether an empty row was skipped before the last row."""
        lines = self._table.rstrip().splitlines()
        return not all(line.strip(_DELIMITERS + " ") for line in lines)

    def read(self, name: str, kind: Callable[[str], Any], noun: str = "row") -> list[Any]:
        """Read each cell of a column with `text`, `flag`, `whole`, `number` or the like."""
        cells, heading, values = self.columns[name], self._headings.get(name, name), {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = kind(cell)
            except (KeyError, ValueError):
                problem = f"cannot be {cell!r:.40}" if cell.strip() else "is empty"
                row = cells.index(cell) + 1
                raise SaccadeGymError(f"'{heading}' in {noun} {row} {problem}") from None
        if cell := self._ambiguous([it for it in values if isinstance(values[it], int | float)]):
            whole = re.sub("[.,]", "", cell.strip())
            raise SaccadeGymError(
                f"'{heading}' in {noun} {cells.index(cell) + 1} is {cell!r}, which may be in "
                f"thousands ({whole}) or a decimal ({self.number(cell):g}). Save the column "
                "without thousands separators, or with four decimals"
            )
        return [values[cell] for cell in cells]

    def guess(self, name: str) -> Any:
        """Read a user's own column: as numbers only if no cell would lose anything as one."""
        cells = {cell.strip() for cell in self.columns[name]}
        are_plain = all(map(_PLAIN_NUMBER.fullmatch, cells))
        if not are_plain or self._ambiguous(cells):
            return self.read(name, self.text)
        numbers = self.read(name, self.number)
        if cells == {""} or any("." in cell or "," in cell for cell in cells):
            return numbers
        return pd.array(numbers, "Int64") if "" in cells else list(map(int, numbers))

    def _ambiguous(self, cells: Collection[str]) -> str:
        """Find a number such as 1.300 whose mark is not known to be the decimal one.

        The column's other numbers decide, or else the other columns', or else the delimiter.
        """
        doubtful = [cell for cell in cells if _MAYBE_THOUSANDS.fullmatch(cell.strip())]
        if not doubtful:
            return ""
        marks = _decimal_marks(cells) or self._marks_in_table or self._usual_marks
        return next((cell for cell in doubtful if marks != {cell.strip()[-4]}), "")

    @cached_property
    def _marks_in_table(self) -> set[str]:
        return _decimal_marks(set().union(*self.columns.values()))

    @staticmethod
    def text(cell: str) -> str:
        return cell[1:] if cell.startswith("'") else cell.strip()

    @staticmethod
    def flag(cell: str) -> bool:
        return _FLAGS[cell.strip().lower()]

    @staticmethod
    def whole(cell: str) -> int:
        """Read a whole number, but not one that a spreadsheet has rounded, as in 1.23457E+11."""
        if not (found := re.fullmatch(r"([-+]?\d{1,100})([.,]0*)?", cell.strip())):
            raise ValueError(cell)
        return int(found[1])

    @staticmethod
    def number(cell: str) -> float:
        """Read a number, or NaN from an empty cell. A comma or a point is its decimal mark."""
        if cell.strip().upper() in ("", "NA", "#N/A"):
            return math.nan
        if "_" in cell:  # Python would take it for a group of digits.
            raise ValueError(cell)
        return float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))


def read_text(file: Path) -> str:
    """Read a file that should hold a table or a list."""
    try:
        if file.stat().st_size > MAX_BYTES:
            raise SaccadeGymError(f"it is over {MAX_BYTES >> 30} GB. Split it")
        data = file.read_bytes()
    except OSError as error:
        raise SaccadeGymError(str(error.strerror)) from None
    if data.startswith(_WORKBOOK_STARTS):
        raise SaccadeGymError("it is a workbook or an archive. Save the table as CSV")
    return decode_text(data)


def _decimal_marks(cells: Iterable[str]) -> set[str]:
    """Collect the marks of those numbers, such as 0.5 or 80,25, that cannot be in thousands."""
    numbers = filter(None, (_NUMBER_WITH_MARK.fullmatch(cell.strip()) for cell in cells))
    return {number[1] for number in numbers if not _MAYBE_THOUSANDS.fullmatch(number[0])}


def _find_header(text: str, is_known: Callable[[str], bool]) -> tuple[int, str, list[str]]:
    """Find how many characters come before the header, its delimiter, and its headings."""
    found, start = [], 0
    for line in islice(io.StringIO(text[: 2**17 - 1], newline=""), MOST_TITLE_LINES):
        for delimiter in _DELIMITERS:
            row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if any(headings := [cell.strip() for cell in row]):
                rank = sum(map(is_known, headings)), -start, len(headings)
                found.append((rank, (start, delimiter, headings)))
        start += len(line)
    if not found:
        raise SaccadeGymError("it is empty, or is not a table")
    return max(found, key=lambda candidate: candidate[0])[1]


def _read_cells(text: str, start: int, delimiter: str, width: int) -> pd.DataFrame:
    """Read the rows below the header that are not empty."""
    try:
        cells = pd.read_csv(
            io.StringIO(text[start:], newline=None),
            sep=delimiter,
            names=range(width + 1),  # A row may end in a delimiter.
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
        )[1:]
    except pd.errors.ParserError as error:
        reason = str(error).rpartition("error: ")[2].strip()
        raise SaccadeGymError(f"it is truncated, or is not one table ({reason})") from None
    if width > 1:  # In a lone column, pandas writes an empty cell as a row of "".
        cells = cells[(cells != "").any(axis=1)]
    has_row_names = re.match(r'".*[\r\n]+"', text[start:]) and (cells[width] != "").all()
    if has_row_names:  # R's write.table gives them no heading.
        return cells.drop(columns=0).set_axis(range(width), axis=1)
    if (is_long := cells[width] != "").any():
        row = is_long.argmax() + 1
        raise SaccadeGymError(f"row {row} has more cells than the header has names")
    return cells

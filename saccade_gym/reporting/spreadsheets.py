"""Reading a CSV table as spreadsheets, pandas and people save it.

Errors are clauses, which the caller puts after the file's name.
"""

import csv
import io
import math
import re
from collections.abc import Callable, Collection
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import decode_text

MAX_BYTES = 2**30
MOST_TITLE_ROWS = 30
MOST_DIGITS = 100  # Of a whole number
_DELIMITERS = ",;\t|"
_TRUE = "1 1.0 1,0 true wahr vrai verdadero verdadeiro vero waar sant sann sand tosi prawda истина"
_FALSE = "0 0.0 0,0 false falsch faux falso onwaar falskt usann falsk epätosi fałsz ложь"
_FLAGS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
# Written any other way, as in 007 or 1e5, a number is more likely a code.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})([.,]\d+(e[-+]\d+)?)?")


class Spreadsheet:
    """A table's cells, as text. Its header is the row that holds the most of the `known` names,
    which match in any letter case. Columns with no name, such as pandas' index, are left out."""

    def __init__(self, file: Path, known: Collection[str]) -> None:
        try:
            if file.stat().st_size > MAX_BYTES:
                raise SaccadeGymError(f"it is over {MAX_BYTES >> 30} GB. Split it")
            text = decode_text(file.read_bytes())
            self._delimiter, titles = _find_header(text, known)
            header, *rows = islice(_rows(text, self._delimiter), titles, None)
        except OSError as error:
            raise SaccadeGymError(str(error.strerror)) from None
        except SaccadeGymError:
            raise
        except (csv.Error, ValueError):
            raise SaccadeGymError("it is truncated, or is not a table") from None
        names = [
            _name(heading) if _name(heading) in known else heading.strip() for heading in header
        ]
        self.ends_in_newline = text.endswith(("\n", "\r"))
        if rows and len(rows[-1]) < len(names) and not self.ends_in_newline:
            raise SaccadeGymError(f"it is truncated in row {len(rows)}. Copy it again")
        self.rows = len(rows)
        self.columns: dict[str, list[str]] = {}
        for number, row in enumerate(rows, start=1):
            if any(map(str.strip, row[len(names) :])):
                raise SaccadeGymError(f"row {number} has more cells than the header has names")
        for index, name in enumerate(names):
            if name in self.columns:
                raise SaccadeGymError(f"it has two columns named '{name}'. Rename one")
            if name and not re.fullmatch(r"Unnamed: \d+", name):
                # Spreadsheets leave out the empty cells at the end of a row.
                self.columns[name] = [row[index] if index < len(row) else "" for row in rows]
        self._mark = self._decimal_mark([self.columns[n] for n in known if n in self.columns])

    def read(self, name: str, kind: Callable[[str], Any], noun: str = "row") -> list[Any]:
        """A column, with each cell read by `text`, `flag`, `whole` or `number`."""
        values = []
        for number, cell in enumerate(self.columns[name], start=1):
            try:
                values.append(kind(cell))
            except (KeyError, ValueError, ArithmeticError):
                problem = f"cannot be {cell!r:.40}" if cell.strip() else "is empty"
                raise SaccadeGymError(f"'{name}' in {noun} {number} {problem}") from None
        return values

    def guess(self, name: str) -> Any:
        """A user's own column: numbers only if no cell would lose anything as one."""
        import pandas as pd

        filled = [cell.strip() for cell in self.columns[name] if cell.strip()]
        other_mark = ",."[self._mark == ","]
        if not all(_PLAIN_NUMBER.fullmatch(cell) and other_mark not in cell for cell in filled):
            return self.read(name, self.text)
        numbers = self.read(name, self.number)
        if not filled or any(self._mark in cell for cell in filled):
            return numbers
        return pd.array(numbers, "Int64") if len(filled) < self.rows else list(map(int, numbers))

    @staticmethod
    def text(cell: str) -> str:
        return cell[1:] if cell.startswith("'") else cell.strip()

    @staticmethod
    def flag(cell: str) -> bool:
        return _FLAGS[cell.strip().lower()]

    def whole(self, cell: str) -> int:
        value = Decimal(self._plain(cell))
        is_rounded = "e" in cell.lower()  # By a spreadsheet, as in 1.23457E+11
        if is_rounded or value.adjusted() >= MOST_DIGITS or value != int(value):
            raise ValueError(cell)
        return int(value)

    def number(self, cell: str) -> float:
        """NaN if it is empty."""
        return math.nan if cell.strip().upper() in ("", "NA", "#N/A") else float(self._plain(cell))

    def _plain(self, cell: str) -> str:
        cell, group = cell.strip().replace("\N{MINUS SIGN}", "-"), ",."[self._mark == ","]
        if _is_grouped(cell, group):
            cell = re.sub(rf"[{group}\s']", "", cell)
        if group in cell or "_" in cell:
            raise ValueError(cell)
        return cell.replace(",", ".")

    def _decimal_mark(self, columns: list[list[str]]) -> str:
        """From the first number that cannot be read both ways, as 1,234 can."""
        for cell in (cell.strip() for column in columns for cell in column):
            found = re.fullmatch(r"-?[\d.,]*?([.,])\d+([eE][-+]?\d+)?", cell)
            if found and not _is_grouped(cell, found[1]):
                return found[1]
        return "," if self._delimiter == ";" else "."


def _is_grouped(cell: str, group: str) -> bool:
    return bool(re.fullmatch(rf"-?[1-9]\d{{0,2}}([{group}\s']\d{{3}})+([^\d{group}]\d+)?", cell))


def _name(heading: str) -> str:
    return heading.strip().lower()


def _rows(text: str, delimiter: str) -> Any:
    lines = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    return (row for row in lines if any(map(str.strip, row)))


def _find_header(text: str, known: Collection[str]) -> tuple[str, int]:
    """The delimiter, and how many rows of titles, such as Excel's `sep=;`, come first."""
    start = text[: 2**16]
    scores = {
        (delimiter, number): sum(_name(cell) in known for cell in row)
        for delimiter in _DELIMITERS
        for number, row in enumerate(islice(_rows(start, delimiter), MOST_TITLE_ROWS))
    }
    return max(scores, key=scores.__getitem__)

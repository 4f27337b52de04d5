"""`trials.csv`: one row for each trial, whoever played it. docs/benchmark.md lists the columns."""

import csv
from collections.abc import Callable
from operator import itemgetter
from pathlib import Path

import pandas as pd

from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import atomic_path, spreadsheet_safe

__all__ = ["read_trials", "write_trials"]

FILE_NAME = "trials.csv"
FORMAT_VERSION = 1
HUMAN = "human"  # As an agent's name


def _quote(value: object) -> object:
    text = str(value)
    return f"'{text}" if text.startswith("'") or text != text.strip() else spreadsheet_safe(value)


def _unquote(text: str) -> str:
    return text[1:] if text.startswith("'") else text.strip()


def _flag(text: str) -> bool:
    return {"true": True, "false": False}[text.strip().lower()]


def _number(text: str) -> float:
    return float(text or "nan")


# Any other column is read as numbers if it can be.
_READERS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(("agent", "task", "timing", "arguments"), _unquote),
    **dict.fromkeys(("assisted", "success"), _flag),
    **dict.fromkeys(("seed", "saccades"), int),
}
COLUMNS = (
    *_READERS,
    "time_ms",
    "return",
    "error_deg",
    "latency_ms",
    "first_error_deg",
    "first_gain",
)
_FOREIGN = f"it is not a {FILE_NAME} from `saccade-gym bench` or `saccade-gym play`"
# These end every line, so a file that is cut anywhere gives itself away.
_SEALS = ["rows_in_file", "format_version"]


def trial_file(path: str | Path) -> Path:
    """The file that `path` stands for: itself if it is a CSV, or `trials.csv` in that folder."""
    path = Path(path).expanduser()
    is_file = path.is_file() or (path.suffix.lower() == ".csv" and not path.is_dir())
    return path if is_file else path / FILE_NAME


def write_trials(path: str | Path, trials: pd.DataFrame) -> Path:
    """Write the whole table atomically, and return the file. Numbers read back exactly."""
    file = trial_file(path)
    if missing := [name for name in COLUMNS if name not in trials]:
        raise SaccadeGymError(f"Cannot save {file}: the trials have no '{missing[0]}' column.")
    with atomic_path(file) as temporary:
        save_trials(temporary, trials)
    return file


def save_trials(file: Path, trials: pd.DataFrame) -> None:
    save_table(file, trials.assign(rows_in_file=len(trials)), FORMAT_VERSION)


def save_table(file: Path, table: pd.DataFrame, version: int) -> None:
    """Write a versioned CSV whose text no spreadsheet runs as a formula."""
    text = {name: table[name].map(_quote) for name in table if table[name].dtype.kind not in "biuf"}
    table = table.assign(**text, format_version=version)
    table.to_csv(file, index=False, lineterminator="\n", errors="replace")


def read_trials(path: str | Path) -> pd.DataFrame:
    """The trials in a file that `write_trials` wrote, given the file or its folder."""
    file = trial_file(path)
    if not file.is_file():
        raise SaccadeGymError(f"There are no trials at {file}. Give a {FILE_NAME} or its folder.")
    try:
        with file.open(newline="", encoding="utf-8-sig") as stream:
            delimiter = max(",;\t", key=stream.readline().count)  # As spreadsheets save it again
            stream.seek(0)
            lines = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
            header, *rows = filter(any, lines)
        return _parse(list(map(_column_name, header)), rows, has_decimal_commas=delimiter == ";")
    except SaccadeGymError as error:
        problem = str(error)
    except (ValueError, csv.Error):
        problem = _FOREIGN
    except OSError as error:
        problem = str(error.strerror)
    raise SaccadeGymError(f"Cannot read {file}: {problem}.")


def _column_name(heading: str) -> str:
    plain = heading.strip().lower()
    return plain if plain in (*COLUMNS, *_SEALS) else heading.strip()


def _parse(header: list[str], rows: list[list[str]], has_decimal_commas: bool) -> pd.DataFrame:
    version = dict(zip(header, rows[0] if rows else (), strict=False)).get("format_version", "")
    if version.isdecimal() and int(version) > FORMAT_VERSION:
        raise SaccadeGymError(
            f"its format version {version} is newer than {FORMAT_VERSION}. Upgrade saccade-gym"
        )
    if missing := [name for name in (*COLUMNS, *_SEALS) if name not in header]:
        raise SaccadeGymError(f"{_FOREIGN}, since it has no '{missing[0]}' column")
    if not rows:
        raise SaccadeGymError("it holds no trials")
    seals = (str(len(rows)), str(FORMAT_VERSION))
    read_seals = itemgetter(*map(header.index, _SEALS))
    if any(len(row) != len(header) or read_seals(row) != seals for row in rows):
        raise SaccadeGymError("it is truncated, or rows were added or removed. Use the original")
    return pd.DataFrame(
        {
            name: _read_column(name, cells, has_decimal_commas)
            for name, *cells in zip(header, *rows, strict=True)
            if name and name not in _SEALS
        }
    )


def _read_column(name: str, cells: list[str], has_decimal_commas: bool) -> list[object]:
    read, values = _READERS.get(name, _number), []
    for trial, cell in enumerate(cells, start=1):
        try:
            values.append(
                read(cell.replace(",", ".") if has_decimal_commas and read is _number else cell)
            )
        except (KeyError, ValueError):
            if name in COLUMNS or name.startswith(("first_", "var_")):
                raise SaccadeGymError(
                    f"'{name}' in trial {trial} cannot be {cell!r:.40}. Use the original"
                ) from None
            return list(map(_unquote, cells))
    return values

"""`trials.csv`: one row for each trial, whoever played it. docs/benchmark.md lists the columns."""

import warnings
from pathlib import Path

import pandas as pd

from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import atomic_path, spreadsheet_safe

__all__ = ["read_trials", "write_trials"]

FILE_NAME = "trials.csv"
FORMAT_VERSION = 1
TEXT_COLUMNS = ("agent", "task", "timing", "arguments")
FLAG_COLUMNS = ("assisted", "success")
WHOLE_COLUMNS = ("seed", "saccades")
MEASURED_COLUMNS = ("time_ms", "return", "error_deg", "latency_ms", "first_error_deg", "first_gain")
COLUMNS = (*TEXT_COLUMNS, *FLAG_COLUMNS, *WHOLE_COLUMNS, *MEASURED_COLUMNS)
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
    table.assign(**text, format_version=version).to_csv(file, index=False, lineterminator="\n")


def read_trials(path: str | Path) -> pd.DataFrame:
    """The trials in a file that `write_trials` wrote, given the file or its folder."""
    file = trial_file(path)
    if not file.is_file():
        raise SaccadeGymError(f"There are no trials at {file}. Give a {FILE_NAME} or its folder.")
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            table = pd.read_csv(
                file,
                converters=dict.fromkeys(TEXT_COLUMNS, _unquote),
                float_precision="round_trip",
                index_col=False,
                compression=None,
                low_memory=False,
            )
    except (ValueError, pd.errors.ParserWarning):
        problem = f"it is damaged, or not a {FILE_NAME}"
    except OSError as error:
        problem = str(error.strerror)
    else:
        problem = _problem(table)
    if problem:
        raise SaccadeGymError(f"Cannot read {file}: {problem}.")
    return table.drop(columns=_SEALS)


def _problem(table: pd.DataFrame) -> str:
    versions = pd.to_numeric(table.get("format_version", pd.Series([0])), errors="coerce")
    if versions.max() > FORMAT_VERSION:
        newest = f"{versions.max():g}"
        return f"its format version {newest} is newer than {FORMAT_VERSION}. Upgrade saccade-gym"
    if any(name not in table for name in (*COLUMNS, *_SEALS)):
        return f"it is not a {FILE_NAME} from `saccade-gym bench` or `saccade-gym play`"
    if (versions != FORMAT_VERSION).any() or (table["rows_in_file"] != len(table)).any():
        return "it is truncated, or rows were added or removed. Use the file as it was written"
    for names, kinds in ((FLAG_COLUMNS, "b"), (WHOLE_COLUMNS, "iu"), (MEASURED_COLUMNS, "iuf")):
        for name in names if len(table) else ():
            if table[name].dtype.kind not in kinds:
                return f"its '{name}' column is damaged"
    return ""


def _quote(value: object) -> object:
    return f"'{value}" if str(value).startswith("'") else spreadsheet_safe(value)


def _unquote(text: str) -> str:
    return text.removeprefix("'")

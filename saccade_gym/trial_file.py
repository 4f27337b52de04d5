"""`trials.csv`: one row for each trial, whoever played it. docs/formats.md lists the columns."""

import re
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from saccade_gym.errors import SaccadeGymError, require_known_version
from saccade_gym.files import user_path, write_text
from saccade_gym.reporting.csv_files import csv_text
from saccade_gym.reporting.spreadsheets import Spreadsheet

FILE_NAME = "trials.csv"
FORMAT_VERSION = 3
HUMAN = "human"  # As an agent's name


COLUMNS = (  # Every version has these.
    *("agent", "task", "timing", "arguments", "assisted", "success", "seed", "saccades"),
    *("time_ms", "return", "error_deg", "latency_ms", "first_error_deg", "first_gain"),
)
LATER_COLUMNS = ("task_id", "parameters", "outcome")
_PLACES = tuple(f"first_{at}_{axis}_deg" for at in ("start", "goal", "landing") for axis in "xy")
OF_EXPERIMENTS = ("subject", "block", "block_name", "trial")
_OF_PEOPLE = ("person", "view", "sound_cue", "scanpath_deg", "experiment_id", "experiment")
LONGEST_NAME = 60
_FOOTER = ("rows_in_file", "format_version")  # They end every line, which reveals a cut file.
_TEXT = (*COLUMNS[:4], *LATER_COLUMNS, "gaze_file", "block_name", *_OF_PEOPLE)


def trial_file(path: str | Path) -> Path:
    """The file that `path` stands for: itself if it is a CSV, or `trials.csv` in that folder."""
    path = user_path(path)
    is_file = path.is_file() or (path.suffix.lower() == ".csv" and not path.is_dir())
    return path if is_file else path / FILE_NAME


def write_trials(path: str | Path, trials: pd.DataFrame) -> Path:
    """Write the whole table atomically, and return the file. Numbers read back exactly."""
    file = trial_file(path)
    if missing := [name for name in COLUMNS if name not in trials]:
        raise SaccadeGymError(f"Cannot save {file}: the trials have no '{missing[0]}' column.")
    write_text(file, trials_text(trials))
    return file


def trials_text(trials: pd.DataFrame) -> str:
    return csv_text(trials.assign(rows_in_file=len(trials)), FORMAT_VERSION)


def read_trials(path: str | Path) -> pd.DataFrame:
    """Read a `trials.csv`, given the file or its folder. A spreadsheet may have saved it."""
    file = trial_file(path)
    if not file.is_file():
        raise SaccadeGymError(f"There are no trials at {file}. Give a {FILE_NAME} or its folder.")
    try:
        known = (*COLUMNS, *LATER_COLUMNS, *_PLACES, *OF_EXPERIMENTS, *_OF_PEOPLE, *_FOOTER)
        sheet = Spreadsheet(file, known)
        sheet.columns = {
            name.lower() if name.lower().startswith("var_") else name: cells
            for name, cells in sheet.columns.items()
        }
        written = _check_footer(sheet)
        trials = pd.DataFrame({n: _column(sheet, n) for n in sheet.columns if n not in _FOOTER})
    except SaccadeGymError as error:
        raise SaccadeGymError(f"Cannot read {file}: {error}.") from None
    if written != {len(trials)}:
        counts = " and ".join(map(str, sorted(written)))
        warnings.warn(
            f"{file} holds {len(trials)} trials, but was written with {counts}. Unless you "
            "filtered or joined its rows, it is cut short: copy it again.",
            stacklevel=2,
        )
    return trials


def _check_footer(sheet: Spreadsheet) -> set[int]:
    """Refuse a file that is newer, foreign or cut, and return the row counts that it states."""
    if "format_version" in sheet.columns and sheet.rows:
        if not all(map(str.strip, sheet.columns["format_version"][-1:])):
            raise SaccadeGymError(f"it is truncated in row {sheet.rows}. Copy it again")
        require_known_version(max(sheet.read("format_version", sheet.whole)), FORMAT_VERSION)
    for name in (*COLUMNS, *_FOOTER):
        if name not in sheet.columns:
            raise SaccadeGymError(
                f"it is not a {FILE_NAME} from `saccade-gym bench` or `saccade-gym play`, since it "
                f"has no '{name}' column"
            )
    if not sheet.rows:
        raise SaccadeGymError("it holds no trials")
    written = set(sheet.read("rows_in_file", sheet.whole))
    may_be_cut = not sheet.ends_in_newline and list(sheet.columns)[-1] != "format_version"
    if may_be_cut and sheet.rows < max(written):
        raise SaccadeGymError(f"it is truncated in row {sheet.rows}. Copy it again")
    return written


def _column(sheet: Spreadsheet, name: str) -> Any:
    kinds: dict[str, Any] = dict.fromkeys(_TEXT, sheet.text)
    kinds |= dict.fromkeys(("assisted", "success"), sheet.flag)
    kinds |= dict.fromkeys(("seed", "saccades"), sheet.whole)
    kinds["sound_cue"] = lambda cell: bool(cell.strip()) and sheet.flag(cell)
    if name in (*COLUMNS, *_TEXT, *_PLACES, "speed"):
        return sheet.read(name, kinds.get(name, sheet.number), "trial")
    if name.startswith("var_") and _are_numbers(sheet.columns[name]):
        return sheet.read(name, sheet.number, "trial")
    return sheet.guess(name)


def _are_numbers(cells: list[str]) -> bool:
    """A variable's words may also be such as 2afc or an arrow."""
    has_number = any(re.fullmatch(r"\W*\d[\d\We]*", cell, re.IGNORECASE) for cell in cells)
    return has_number and not any(re.match(r"'|[^\W\d]", cell) for cell in cells)

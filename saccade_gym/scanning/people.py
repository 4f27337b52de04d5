"""People's fixations, in OSIE's fixations.mat or a table as trackers and spreadsheets save it."""

import json
import math
import os
import subprocess
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import user_path
from saccade_gym.reporting.spreadsheets import MAX_BYTES, Spreadsheet
from saccade_gym.scanning import osie_file
from saccade_gym.scanning.names import match_names

COLUMNS = ("image", "viewer", "x", "y", "duration")
MOST_VIEWERS = 1000  # Of one picture
LARGEST = 1e7  # In pixels or ms
SHORTEST_MEDIAN_MS, LONGEST_MEDIAN_MS = 10, 10_000


def _spellings(names: str, *units: str) -> list[str]:
    endings = [""] + [form.format(unit) for unit in units for form in (" {}", " [{}]", " ({})")]
    written = (name + ending for name in names.split(",") for ending in endings)
    return [name.replace(" ", space) for name in written for space in (" ", "_", ".", "")]


_PLACE = "fixation point {0},fixation position {0},current fix {0},fixation {0},fix {0},{0}"
_DURATION = "duration,fixation duration,fix duration,current fix duration,gaze event duration,"
# What each column may be called. Of several in one file, the first is taken.
HEADINGS = {
    "image": _spellings(
        "image,picture,img,image name,image file,presented media name,media name,stimulus,"
        "presented stimulus name,file name,file"
    ),
    "viewer": _spellings(
        "viewer,participant,subject,observer,participant name,recording session label", "id"
    ),
    "x": _spellings(_PLACE.format("x"), "px", "mcs px"),
    "y": _spellings(_PLACE.format("y"), "px", "mcs px"),
    "duration": _spellings(_DURATION + "event duration,dur", "ms", "s"),
    "order": _spellings(
        "current fix index,eye movement type index,fixation index,fix index,fixation,"
        "event start trial time,current fix start,onset,start,start time",
        "ms",
        "s",
    ),
    "trial": _spellings("trial,trial index"),
    "kind": _spellings("eye movement type,gaze event type,event type"),
}


class People:
    """`table` has `COLUMNS`, in ms and in pixels from 0, with each viewer's fixations in order."""

    def __init__(self, source: Any) -> None:
        if not isinstance(source, str | os.PathLike):
            raise SaccadeGymError(f"people takes a file's path, but got {source!r:.60}.")
        self.file = user_path(source)
        self.is_osie = self.file.suffix.lower() == ".mat"
        try:
            self.table = _checked((_read_osie if self.is_osie else _read_table)(self.file))
        except SaccadeGymError as error:
            raise SaccadeGymError(f"Cannot read the fixations in {self.file}: {error}.") from None

    def of_pictures(self, names: Iterable[str]) -> dict[str, pd.DataFrame]:
        """The fixations on each picture that has any."""
        groups = dict(iter(self.table.groupby("image", sort=False)))
        matches = match_names(names := list(names), groups)
        if not matches:
            raise SaccadeGymError(
                f"{self.file} has no fixations on these pictures. It names images such as "
                f"{next(iter(groups))!r:.60}, and the first picture is '{names[0]}'."
            )
        return {name: groups[image] for name, image in matches.items()}


def _read_osie(file: Path) -> pd.DataFrame:
    try:
        if file.stat().st_size > MAX_BYTES:
            raise SaccadeGymError(f"it is over {MAX_BYTES >> 30} GB. Split it")
        with file.open("rb") as stream:
            command = [sys.executable, "-P", osie_file.__file__]
            rows = subprocess.run(command, stdin=stream, capture_output=True, check=True).stdout
    except OSError as error:
        raise SaccadeGymError(str(error.strerror)) from None
    except subprocess.CalledProcessError:
        raise SaccadeGymError(
            "it is truncated, damaged, or not laid out as OSIE's fixations.mat, in MATLAB's format "
            "5 or 7. Copy it again, or give a CSV file"
        ) from None
    return pd.DataFrame(json.loads(rows), columns=COLUMNS)


def _read_table(file: Path) -> pd.DataFrame:
    if file.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise SaccadeGymError("it is a workbook. Save it as CSV")
    sheet = Spreadsheet(file, {name for names in HEADINGS.values() for name in names})
    found = {
        column: heading
        for column, names in HEADINGS.items()
        if (heading := next((name for name in names if name in sheet.columns), None))
    }
    if missing := [column for column in COLUMNS if column not in found]:
        raise SaccadeGymError(f"it has no column '{missing[0]}'. It needs {', '.join(COLUMNS)}")
    if not sheet.rows:
        raise SaccadeGymError("it holds no fixation")

    def number(cell: str) -> float:
        """EyeLink writes a dot for a missing value, and SMI a dash."""
        value = math.nan if cell.strip() in (".", "-") else sheet.number(cell)
        if math.isinf(value):
            raise ValueError(cell)
        return value

    kinds = dict.fromkeys(("x", "y", "duration", "order"), number)
    table = pd.DataFrame(
        {column: sheet.read(name, kinds.get(column, sheet.text)) for column, name in found.items()},
        range(1, sheet.rows + 1),
    )
    if found["duration"].rstrip("])").endswith("s") and "ms" not in found["duration"]:
        table["duration"] *= 1000
    if "kind" in table:
        table = table[table["kind"].str.lower().isin(["fixation", "fix"])]
    table = table[table[["x", "y"]].notna().all(axis=1) & (table["image"] != "")]
    for row in table.index[table["viewer"] == ""]:
        raise SaccadeGymError(f"'{found['viewer']}' in row {row} is empty")
    return _in_order(table)[list(COLUMNS)]


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    """One row for each fixation of each viewer's first look at each picture."""
    if "trial" in table and len(table):
        trials = table["trial"].str.zfill(20)  # So that 9 comes before 10
        is_first = trials == trials.groupby([table["image"], table["viewer"]]).transform("min")
        if later := int((~is_first).sum()):
            warnings.warn(f"Left out {later} rows of later trials with a picture.", stacklevel=2)
        table = table[is_first]
    if "order" in table:
        table = table.sort_values("order", kind="stable")
    table = table.sort_values(["image", "viewer"], kind="stable")
    # An export of samples repeats a fixation for as long as it lasts.
    filled = table.fillna(-1)
    return table[(filled != filled.shift()).any(axis=1)]


def _checked(table: pd.DataFrame) -> pd.DataFrame:
    table = table.dropna(subset=["x", "y"])
    if not len(table):
        raise SaccadeGymError("it holds no fixation")
    numbers = table[list(COLUMNS[2:])]
    for row in table[(numbers.abs() > LARGEST).any(axis=1) | (table["duration"] < 0)].itertuples():
        raise SaccadeGymError(
            f"viewer {row.viewer!r:.40} has a fixation at ({row.x:g}, {row.y:g}) for "
            f"{row.duration:g} ms on {row.image!r:.60}. Mend it"
        )
    if (numbers[["x", "y"]].abs().quantile(0.9) <= 1).all():
        raise SaccadeGymError("x and y look like shares of the picture. Give them in its pixels")
    median_ms = table["duration"].dropna().median()
    if median_ms < SHORTEST_MEDIAN_MS or median_ms > LONGEST_MEDIAN_MS:
        raise SaccadeGymError(
            f"the median duration would be {median_ms:g} ms. Give ms in a column named "
            "duration_ms, or seconds in one named duration_s"
        )
    if table.groupby("image")["viewer"].nunique().max() > MOST_VIEWERS:
        raise SaccadeGymError(f"a picture has over {MOST_VIEWERS:,} viewers. Keep fewer")
    return table.reset_index(drop=True)

"""People's fixations, from OSIE's fixations.mat or a table as trackers and spreadsheets save it."""

import math
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import user_path
from saccade_gym.jobs import run_jobs
from saccade_gym.reporting.spreadsheets import MAX_BYTES, Spreadsheet
from saccade_gym.reporting.words import counted, one_line
from saccade_gym.scan.viewing import Frame, Gaze
from saccade_gym.scenes.image_sets import first_few, folded, match_names

COLUMNS = ("image", "viewer", "x", "y", "duration")
MOST_VIEWERS = 1000  # Of one picture
OSIE_PX_PER_DEG = 24.0
LARGEST = 1e7  # In pixels or ms
SHORTEST_MEDIAN_MS, LONGEST_MEDIAN_MS = 10, 10_000

Size = tuple[float, float]


def _names(names: str, *units: str) -> list[str]:
    """List the names between the commas: each alone, and with each unit."""
    return [f"{name} {unit}".strip() for name in names.split(",") for unit in ("", *units)]


def _places(names: str, *units: str, axes: str = "XY") -> list[tuple[str, str]]:
    return [(name.format(axes[0]), name.format(axes[1])) for name in _names(names, *units)]


_DURATIONS = (
    "CURRENT_FIX_DURATION,Eye movement event duration,Gaze event duration,event duration,"
    "fixation duration,fix duration,duration,durations,dur"
)
_ONSETS = "CURRENT_FIX_START,event start trial time,onset,start,start time"
_TOBIIS_INDEX = "Eye movement type index"  # It counts on through a whole recording.
# What each column may be called, whatever the case and punctuation. Of several, the first is taken.
HEADINGS = {
    "image": _names(
        "image,picture,img,image name,image file,Presented Media name,media name,stimulus,"
        "Presented Stimulus name,file name,file"
    ),
    "viewer": _names(
        "viewer,participant,subject,observer,Participant name,RECORDING_SESSION_LABEL", "id"
    ),
    "duration": _names(_DURATIONS, "ms", "s"),
    "index": _names(f"CURRENT_FIX_INDEX,{_TOBIIS_INDEX},fixation index,fix index,fixation"),
    "onset": _names(_ONSETS, "ms", "s"),
    "kind": _names("Eye movement type,gaze event type,event type"),
    "eye": _names("eye,EYE_USED,Eye L/R"),
    "recording": _names("Recording name,RECORDING_SESSION_LABEL,recording,session"),
    "block": _names("block", "index", "number"),
    "trial": _names("TRIAL_INDEX,TRIAL_LABEL,trial,trial number,trial id,viewing,repetition"),
    "scale": _names("px_per_deg,pixels per degree,ppd,CURRENT_FIX_X_RESOLUTION"),
    "left": _names("Presented Media position X", "DACS px"),
    "top": _names("Presented Media position Y", "DACS px"),
    "width": _names("Presented Media width", "px"),
    "height": _names("Presented Media height", "px"),
}
# The same for x and y, with what they measure. Plain names are the screen's only if one is given.
PLACES = {
    "picture": _places("Fixation point {} MCS px,Fixation position {} MCS px"),
    "share": _places("Fixation point {} MCS norm"),
    "screen": _places(
        "Fixation point {},Fixation position {},CURRENT_FIX_{}", "px", "DACS px", "ADCS px"
    ),
    "plain": _places("fixation {},fix {},{}", "px", "MCS px", axes="xy"),
}
_GEOMETRY = ["left", "top", "width", "height"]
_VIEWINGS = ["recording", "block", "trial", "showing"]  # Any of these tells two viewings apart.
_LATER = "from a later viewing"
_NUMBERS = ["x", "y", "duration", "index", "onset", "scale", *_GEOMETRY]
# Formats that are not read: a pattern of the first bytes, what it is, and what to bring instead
_FOREIGN = {
    rb"^SR_RESEARCH|\*\* (CONVERTED FROM|DATE:)|(^|\n)(MSG|SFIX|EFIX)\s": (
        "EyeLink's own recording (.edf or .asc)",
        "a Fixation Report from Data Viewer",
    ),
    rb"\[(BeGaze|iView|IDF [\w ]+)\]|Table Header for|(^|\n)Fixation [LRB]\t": (
        "SMI's export of events or samples",
        "BeGaze's Event Statistics for single fixations",
    ),
    rb'^[\xef\xbb\xbf\xff\xfe\s]*(\{\s*["}]|\[\s*[\[{\]])': ("JSON", "the fixations as CSV"),
    rb"^\x89HDF|^PAR1|^\x93NUMPY": ("a binary data file", "the fixations as CSV"),
}


class People:
    """A file's fixations on `pictures`. `screen` and `shown` are sizes in pixels."""

    def __init__(
        self,
        file: Any,
        pictures: Iterable[str],
        screen: Size | None = None,
        shown: Size | None = None,
    ) -> None:
        self.file, self._screen, self._shown = user_path(file), screen, shown
        is_osie = self.file.suffix.lower() == ".mat"
        self._reasons: list[pd.Series] = []  # Why rows were left out, by their numbers
        self._space, self._headings = "plain", dict[str, str]()
        try:
            self._rows = _read_osie(self.file) if is_osie else self._read_table()
            self._choose_space()
            fixations = self._checked(self._rows)
        except (SaccadeGymError, OSError) as error:
            problem = _foreign_format(self.file) or error
            raise SaccadeGymError(f"Cannot read the fixations in {self.file}: {problem}.") from None
        scales = fixations.get("scale", pd.Series())
        self._scales = scales[scales > 0]  # In pixels a degree, by row
        self.has_scale = not self._scales.empty
        first_viewings = self._first_viewings(fixations, list(pictures))
        self.by_picture = dict(iter(first_viewings.groupby("image", sort=False)))

    def _first_viewings(self, table: pd.DataFrame, pictures: list[str]) -> pd.DataFrame:
        """Keep each viewer's first viewing of each picture, in order."""
        matches = match_names(pictures, table["image"].unique())
        if not matches:
            raise SaccadeGymError(
                f"{self.file} has no fixations on these pictures. It names images such as "
                f"{table['image'].iloc[0]!r:.60}, and the first picture is '{pictures[0]}'."
            )
        table = table.assign(image=table["image"].map(lambda name: matches.get(name, name)))
        pairs = table.loc[table["image"] != "", ["image", "viewer"]]
        table["spell"] = (pairs != pairs.shift()).any(axis=1).cumsum()  # Rows that stand together
        table = self._keep(table, table["image"].isin(pictures), "on no picture that was given")
        for column in table.columns.intersection(_VIEWINGS):
            table = self._keep(table, _is_first(table, column, _by_number(table[column])), _LATER)
        if "eye" in table:
            rows = table.groupby(["image", "viewer", "eye"])["eye"].transform("size")
            table = self._keep(table, _is_first(table, "eye", -rows), "from the other eye")
        if "index" in table:
            table = self._keep(table, ~_has_restarted(table), _LATER)
        table = self._keep(table, ~_is_repeat(table), "a repeat of a fixation")
        table = self._in_order(table)
        if table.groupby("image")["viewer"].nunique().max() > MOST_VIEWERS:
            raise SaccadeGymError(f"{self.file} has over {MOST_VIEWERS:,} viewers of a picture.")
        return table

    def px_per_deg(self, name: str, width_px: int) -> float | None:
        """Find a picture's scale in the file: that of its own fixations, or else that of all."""
        if not self.has_scale:
            return None
        own = self._scales.reindex(self.by_picture.get(name, pd.DataFrame()).index).dropna()
        zoom = self._shown[0] / width_px if self._shown and self._space == "screen" else 1
        return float((own if len(own) else self._scales).median() / zoom)

    def gazes(self, name: str, frame: Frame) -> dict[str, Gaze]:
        """Convert one picture's fixations to deg, for each viewer."""
        if (fixations := self.by_picture.get(name)) is None:
            return {}
        places, size_px = fixations[["x", "y"]].to_numpy(float), np.array(frame.size_px)
        picture = "picture of {} x {} pixels".format(*size_px)
        if self._space == "share":
            places = places * size_px
        elif self._space == "screen":
            shown_px = np.array(self._shown or size_px)
            if not self._shown and (size_px > self._screen).any():
                raise SaccadeGymError(
                    f"This {picture} is larger than the screen. Give its size on the screen as "
                    "--shown WxH (in Python, shown=)."
                )
            places = (places - (self._screen - shown_px) / 2) * size_px / shown_px
        places_deg = frame.to_deg(places)
        if (off := 1 - frame.holds(places_deg).mean()) > 0.5:
            raise SaccadeGymError(
                f"{off:.0%} of people's fixations lie off this {picture}. Give x and y in its "
                "pixels, or in the screen's with the right --screen and --shown."
            )
        durations_ms = fixations["duration"].to_numpy(float)
        viewers = fixations.groupby("viewer").indices
        return {who: Gaze(places_deg[own], durations_ms[own]) for who, own in viewers.items()}

    def left_out(self) -> pd.DataFrame:
        """List each run of rows that was left out, and warn of each reason with its count."""
        reasons = pd.concat(self._reasons).sort_index()
        rows = self._rows.loc[reasons.index, ["image", "viewer"]].assign(reason=reasons)
        starts = (rows != rows.shift()).any(axis=1) | (rows.index.diff() != 1)
        numbers = rows.index.to_series().groupby(starts.cumsum())
        runs = rows[starts].reset_index(drop=True)
        runs["first_row"], runs["last_row"] = numbers.min().to_numpy(), numbers.max().to_numpy()
        for reason, own in runs.groupby("reason", sort=False):
            count = counted(int((reasons == reason).sum()), "row")
            images = first_few([one_line(name) or "none" for name in own["image"].unique()])
            warnings.warn(
                f"Left out {count} of {self.file.name}, from row {own['first_row'].iloc[0]} on: "
                f"{reason}. Their images: {images}.",
                stacklevel=3,
            )
        return runs

    def _keep(self, table: pd.DataFrame, is_kept: pd.Series, reason: str) -> pd.DataFrame:
        self._reasons.append(pd.Series(reason, table.index[~is_kept], object))
        return table[is_kept]

    def _read_table(self) -> pd.DataFrame:
        """Read the columns that we know, under our names. Rows count from 1, below the header."""
        known = [name for pairs in PLACES.values() for pair in pairs for name in pair]
        known += [name for names in HEADINGS.values() for name in names]
        sheet = Spreadsheet(self.file, known, _heading_key)
        for column, names in HEADINGS.items():
            if present := [name for name in names if name in sheet.columns]:
                self._headings[column] = present[0]
        for space, pairs in PLACES.items():
            if both := [pair for pair in pairs if set(pair) <= sheet.columns.keys()]:
                self._space, (self._headings["x"], self._headings["y"]) = space, both[0]
                break
        if missing := [column for column in COLUMNS if column not in self._headings]:
            raise SaccadeGymError(
                f"it has no column '{missing[0]}'. Bring a table of fixations, with "
                f"{', '.join(COLUMNS)}"
            )
        table = pd.DataFrame(index=range(1, sheet.rows + 1))
        for column, heading in self._headings.items():
            values = sheet.read(heading, _number if column in _NUMBERS else sheet.text)
            table[column] = np.array(values, float if column in _NUMBERS else object)
            if heading.endswith(" s"):
                table[column] *= 1000
        return table

    def _choose_space(self) -> None:
        """Settle whether x and y are the picture's pixels, shares of it, or the screen's pixels."""
        rows = self._rows
        if self._space == "screen" and set(_GEOMETRY) <= set(rows):
            sizes_px = rows[["width", "height"]].replace(0, np.nan).to_numpy()
            rows[["x", "y"]] = (rows[["x", "y"]] - rows[["left", "top"]].to_numpy()) / sizes_px
            self._space = "share"
        if self._space == "plain":
            self._space = "screen" if self._screen else "picture"
        if self._space == "screen" and not self._screen:
            raise SaccadeGymError(
                f"'{self._headings['x']}' is in the screen's pixels, not the picture's. Give the "
                "screen's size as --screen WxH, and --shown WxH if the picture was scaled "
                "(in Python, screen= and shown=)"
            )
        if self._space != "screen" and self._screen:
            note = "says where its pictures lay, so the screen's size is not used."
            warnings.warn(f"{self.file.name} {note}", stacklevel=4)

    def _checked(self, table: pd.DataFrame) -> pd.DataFrame:
        """Keep the rows that are fixations, with one spelling of each viewer."""
        if "kind" in table:
            is_fixation = table["kind"].map(folded).isin(["fixation", "fix"])
            table = self._keep(table, is_fixation, "not a fixation")
        if self._headings.get("index") == _TOBIIS_INDEX:
            table = table.assign(showing=_showings(table[table["image"] != ""]))
        table = self._keep(table, table[["x", "y"]].notna().all(axis=1), "without a place")
        if table.empty:
            raise SaccadeGymError("it holds no fixation")
        if (is_nobodys := table["viewer"] == "").any():
            heading = self._headings.get("viewer")
            raise SaccadeGymError(f"'{heading}' in row {is_nobodys.idxmax()} is empty")
        is_large = (table[["x", "y", "duration"]].abs() > LARGEST).any(axis=1)
        if (is_wrong := is_large | (table["duration"] < 0)).any():
            row = table[is_wrong].iloc[0]
            raise SaccadeGymError(
                f"row {row.name} has a fixation at ({row.x:g}, {row.y:g}) for {row.duration:g} ms"
            )
        if self._space != "share" and (table[["x", "y"]].abs().quantile(0.9) <= 1).all():
            raise SaccadeGymError("x and y look like fractions of the picture. Give pixels")
        median_ms = table["duration"].dropna().median()
        if median_ms < SHORTEST_MEDIAN_MS or median_ms > LONGEST_MEDIAN_MS:
            raise SaccadeGymError(
                f"the median duration would be {median_ms:g} ms. Give ms in a column named "
                "duration_ms, or seconds in one named duration_s"
            )
        labels = table.columns.intersection(["viewer", "eye", *_VIEWINGS])
        return table.assign(**{name: _one_spelling(table[name]) for name in labels})

    def _in_order(self, table: pd.DataFrame) -> pd.DataFrame:
        """Sort each viewer's fixations, and refuse what seems to be more than one viewing."""
        order = [name for name in ("index", "onset") if name in table]
        table = table.sort_values(["image", "viewer", *order], kind="stable")
        if not order:
            is_return = table.groupby(["image", "viewer"])["spell"].diff() > 0
            if is_return.any() and "trial" not in table:
                row = table[is_return].iloc[0]
                raise SaccadeGymError(
                    f"In row {row.name} of {self.file}, {row.viewer!r:.40} comes back to "
                    f"{row.image}. If that is a second viewing, add a column named trial. If it is "
                    "not, number each viewer's fixations in a column named fixation."
                )
            return table
        before = table.groupby(["image", "viewer"])[[*order, "duration"]].shift()
        is_clash = table[order[0]] == before[order[0]]
        if self._headings.get("onset", "").endswith((" ms", " s", "_START")):  # Its unit is known.
            is_clash |= (table["onset"] - before["onset"]).abs() < before["duration"] / 2
        if is_clash.any():
            row = table[is_clash].iloc[0]
            raise SaccadeGymError(
                f"In row {row.name} of {self.file}, {row.viewer!r:.40} makes two fixations at once "
                f"on {row.image}. Add a column named trial for two viewings, or eye for two eyes."
            )
        return table


def _heading_key(heading: str) -> str:
    """Drop case and punctuation, but keep `duration_s` apart from `durations`."""
    words = re.findall(r"[^\W_]+", heading.lower())
    return "".join("seconds" if word in ("s", "sec") else word for word in words)


def _number(cell: str) -> float:
    """Read a finite number. For a missing one EyeLink writes a dot, and SMI a dash."""
    value = math.nan if cell.strip() in (".", "-") else Spreadsheet.number(cell)
    if math.isinf(value):
        raise ValueError(cell)
    return value


def _one_spelling(labels: pd.Series) -> pd.Series:
    """Spell labels that differ only in case, spaces or stored accents as the first of them."""
    keys = {text: folded(one_line(str(text))) for text in labels.unique()}
    first = {key: text for text, key in reversed(keys.items())}
    return labels.map(keys).map(first)


def _showings(table: pd.DataFrame) -> pd.Series:
    """Number the spells on one picture in each of Tobii's recordings, which have no trials."""
    recording = [table[name] for name in ("viewer", "recording") if name in table]
    is_new = table["image"] != table["image"].groupby(recording).shift()
    steps = table["index"].groupby(recording).diff()
    is_shuffled = (steps < 0).groupby(recording).transform("any")
    return (is_new & ~is_shuffled).groupby(recording).cumsum()


def _by_number(labels: pd.Series) -> pd.Series:
    """Rank labels by their numbers, so that `Trial: 9` comes before `Trial: 10`. Words all tie."""
    numbers = {label: re.findall(r"\d+", str(label)) for label in labels.unique()}
    return labels.map({label: "".join(n.zfill(20) for n in own) for label, own in numbers.items()})


def _is_first(table: pd.DataFrame, column: str, ranks: pd.Series) -> pd.Series:
    """Mark each viewer's rows on each picture with the value that ranks first, or comes first."""
    in_order = table.loc[ranks.sort_values(kind="stable").index]
    first = in_order.groupby(["image", "viewer"])[column].transform("first")
    return table[column] == first.reindex(table.index)


def _has_restarted(table: pd.DataFrame) -> pd.Series:
    """Mark the rows from where a viewer's count of fixations on a picture begins again."""
    indices = table.groupby(["image", "viewer"])["index"]
    is_start = (table["index"] == indices.transform("min")) & (indices.diff() < 0)
    is_start &= table.duplicated(["image", "viewer", "index"])
    return is_start.groupby([table["image"], table["viewer"]]).cummax()


def _is_repeat(table: pd.DataFrame) -> pd.Series:
    """Mark the rows with which an export of samples repeats a fixation for as long as it lasts."""
    if "index" in table:
        return table.duplicated([*COLUMNS, "index"])
    values = table[[name for name in ("x", "y", "duration", "onset") if name in table]].fillna(-1)
    return (values == values.groupby([table["image"], table["viewer"]]).shift()).all(axis=1)


def _foreign_format(file: Path) -> str | None:
    """Say what a file that could not be read is, if it is of a format that we know."""
    try:
        with file.open("rb") as stream:
            start = stream.read(4096).replace(b"\0", b"")
    except OSError as error:
        return error.strerror
    for pattern, (kind, instead) in _FOREIGN.items():
        if re.search(pattern, start):
            return (
                f"it is {kind}, which scan does not read. Bring {instead}, with a row for each "
                f"fixation and the columns {', '.join(COLUMNS)}"
            )
    return None


def _read_osie(file: Path) -> pd.DataFrame:
    if file.stat().st_size > MAX_BYTES:
        raise SaccadeGymError(f"it is over {MAX_BYTES >> 30} GB. Split it")
    # One damaged byte can crash SciPy's reader, so it gets a process of its own.
    (result,) = run_jobs(_osie_rows, [file.absolute()], jobs=2)
    if result.error:
        raise SaccadeGymError(
            "it is truncated, damaged, or not laid out as OSIE's fixations.mat, in MATLAB's format "
            "5 or 7. Copy it again, or give a CSV file"
        )
    table = pd.DataFrame(result.value, range(1, len(result.value) + 1), COLUMNS)
    return table.assign(scale=OSIE_PX_PER_DEG)


def _osie_rows(file: Path) -> list[tuple[Any, ...]]:
    from scipy.io import loadmat

    pictures = loadmat(file, variable_names=["fixations"], simplify_cells=True)["fixations"]
    return [
        (str(picture["img"]), str(number), float(x) - 1, float(y) - 1, float(duration_ms))
        for picture in np.atleast_1d(pictures)
        for number, viewer in enumerate(np.atleast_1d(picture["subjects"]), start=1)
        for x, y, duration_ms in zip(
            *(np.ravel(viewer[f"fix_{name}"]) for name in ("x", "y", "duration")), strict=True
        )
    ]

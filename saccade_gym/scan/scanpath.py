"""What a scan found: its tables, its drawings and its files."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from PIL import Image
from rich.table import Table
from rich.text import Text

from saccade_gym.errors import SaccadeGymError
from saccade_gym.jobs import run_jobs
from saccade_gym.reporting.csv_files import csv_text
from saccade_gym.reporting.output_folder import OutputFolder, as_png
from saccade_gym.reporting.palette import SKY, YELLOW
from saccade_gym.reporting.terminal import Reporter, agents_table
from saccade_gym.reporting.words import counted, shortened
from saccade_gym.scan.scoring import CONTROLS, GAIN
from saccade_gym.scan.viewing import Viewing

FIXATIONS_VERSION, SCORES_VERSION = 2, 2
PICTURE_FILE, DRAWINGS = "scanpath.png", "scanpaths"
TABLE_FILE, FAILURES_FILE = "fixations.csv", "failures.csv"
PEOPLES_FILES = ("scores.csv", "picture_scores.csv", "left_out.csv")
MOST_DRAWN = 6  # Pictures on one sheet
MOST_NUMBERED = 60
LONGEST_NAME = 41
MOST_VIEWERS_DRAWN = 30
_OUTLINE = [withStroke(linewidth=3, foreground="black")]
_SHOWN = {
    GAIN: ("Gain\n(bits)", "z.2f"),
    "margin": ("+/-", ".2f"),
    "scored_from": ("From", ""),
    "nss": ("NSS", "z.2f"),
    "auc": ("AUC", ".3f"),
    "sequence": ("Sequence", ".3f"),
    "ks_amplitude": ("KS\nampl.", ".2f"),
    "ks_duration": ("KS\ndur.", ".2f"),
}


@dataclass(frozen=True)
class Scanpath:
    """The result of `scan`. Each table has the columns of the CSV file of the same name."""

    fixations: pd.DataFrame
    viewings: dict[str, Viewing] = field(repr=False)
    failures: dict[str, str]  # Why each picture that is missing could not be scanned
    scores: pd.DataFrame | None = None
    picture_scores: pd.DataFrame | None = field(default=None, repr=False)
    left_out: pd.DataFrame | None = field(default=None, repr=False)  # People's unused rows

    def figure(self) -> Figure:
        """Draw the scanpaths over the first six pictures. Those that people saw come first."""
        viewings = sorted(self.viewings.values(), key=lambda viewing: not viewing.people)
        return _draw(viewings[:MOST_DRAWN])

    def save(self, folder: str | Path, overwrite: bool = False) -> list[str]:
        """Write the drawing and the tables, and return their names.

        Without `overwrite`, it replaces only files that an earlier scan wrote.
        """
        files: dict[str, str | bytes | None] = {
            PICTURE_FILE: as_png(self.figure(), 120 if len(self.viewings) == 1 else 80),
            TABLE_FILE: csv_text(self.fixations.round(3), FIXATIONS_VERSION),
        }
        failures = pd.DataFrame(self.failures.items(), columns=["picture", "error"])
        tables = failures, self.scores, self.picture_scores, self.left_out
        for name, table in zip((FAILURES_FILE, *PEOPLES_FILES), tables, strict=True):
            files[name] = None  # That removes an earlier scan's.
            if table is not None and len(table):
                files[name] = csv_text(table.round(4), SCORES_VERSION)
        written = [name for name, contents in files.items() if contents is not None]
        with OutputFolder(folder, written, overwrite, command="scan").held() as out:
            out.write(files)
        return written

    def save_drawings(self, folder: str | Path, overwrite: bool = False, jobs: int = 1) -> None:
        """Draw every picture, each in its own file in the subfolder `scanpaths`."""
        names = drawing_files(self.viewings)
        with (
            OutputFolder(folder, names, overwrite, command="scan").held() as out,
            Reporter(True).bar(0, len(names), "drawings") as show,
            closing(run_jobs(_drawing, list(self.viewings.values()), jobs)) as results,
        ):
            for done, result in enumerate(results, start=1):
                if result.error:
                    raise SaccadeGymError(f"Cannot draw {names[result.position]}: {result.error}")
                out.write({names[result.position]: result.value})
                show(done, names[result.position])


def score_table(scores: pd.DataFrame) -> Table:
    """Lay out the scores for a terminal."""
    table = agents_table(title for title, _ in _SHOWN.values())
    table.caption_justify = "left"
    table.caption = (
        f"On {counted(scores['pictures'].max(), 'picture')}. The gain says how much better than "
        "centre bias a row predicts people's next fixation, and +/- gives its 95% interval. A "
        "model that uses the picture well beats 'habits', which never sees it. A gain from "
        "samples is an underestimate. KS is the distance from people's saccade amplitudes or "
        "fixation durations, where 0 is best."
    )
    for _, row in scores.assign(margin=scores[f"{GAIN}_high"] - scores[GAIN]).iterrows():
        if row["agent"] == CONTROLS[0]:
            table.add_section()
        cells = ["" if pd.isna(row[n]) else f"{row[n]:{form}}" for n, (_, form) in _SHOWN.items()]
        table.add_row(Text(row["agent"]), *cells)
    return table


def drawing_files(pictures: Iterable[str]) -> list[str]:
    """Name each picture's drawing. Its suffix stays, so that a.jpg and a.png do not share one."""
    inside = (PurePosixPath(name.replace(":", "").lstrip("/")) for name in pictures)
    return [f"{DRAWINGS}/{name}.png" for name in inside]


def _drawing(viewing: Viewing) -> bytes:
    return as_png(_draw([viewing]))


def _draw(viewings: Sequence[Viewing]) -> Figure:
    """Draw a row for each picture: each agent's first seed, then people. Lone ones form a grid."""
    has_people = any(viewing.people for viewing in viewings)
    each = len(viewings[0].agents) + has_people
    columns = each if each > 1 else min(len(viewings), 3 if len(viewings) > 4 else 2)
    rows = -(-each * len(viewings) // columns)
    reaches_deg = [_reach_deg(viewing) for viewing in viewings]
    shape = np.max([reach_deg / reach_deg.max() for reach_deg in reaches_deg], axis=0)
    width, height = (7 if rows * columns == 1 else 4.6) * shape + 0.8
    if len(viewings) > 1:
        height += 0.2  # For the picture's name
    figure = Figure((columns * max(width, 3.5), rows * height), layout="constrained")
    for number, (viewing, reach_deg) in enumerate(zip(viewings, reaches_deg, strict=True)):
        panels = [figure.add_subplot(rows, columns, number * each + n + 1) for n in range(each)]
        thumbnail = viewing.thumbnail()
        where = f"{shortened(viewing.name, LONGEST_NAME)}\n" if len(viewings) > 1 else ""
        for axes in panels:
            _show(axes, thumbnail, viewing, reach_deg)
        for axes, (label, gazes) in zip(panels, viewing.agents.items(), strict=False):
            _draw_path(axes, gazes[0].places_deg, first_number=0)
            made = counted(len(gazes[0].places_deg) - 1, "saccade")
            axes.set_title(f"{where}{shortened(label, LONGEST_NAME)}: {made}", parse_math=False)
        if has_people:
            _draw_people(panels[-1], viewing)
    return figure


def _reach_deg(viewing: Viewing) -> np.ndarray:
    """Find how far the axes reach, with room for stray fixations and on a thin picture."""
    path_deg = np.concatenate([gazes[0].places_deg for gazes in viewing.agents.values()])
    half_deg = np.array(viewing.frame.size_deg) / 2
    farthest_deg = np.abs([path_deg.real, path_deg.imag]).max(axis=1)
    reach_deg = np.maximum(half_deg, farthest_deg + half_deg.max() / 25)
    return np.maximum(reach_deg, reach_deg.max() / 5)


def _show(axes: Axes, thumbnail: Image.Image, viewing: Viewing, reach_deg: np.ndarray) -> None:
    right, top = np.array(viewing.frame.size_deg) / 2
    axes.imshow(thumbnail, extent=(-right, right, -top, top))
    axes.set(xlim=(-reach_deg[0], reach_deg[0]), ylim=(-reach_deg[1], reach_deg[1]))
    axes.set(xlabel="x (deg)", ylabel="y (deg)", facecolor="0.5")


def _draw_path(axes: Axes, path_deg: np.ndarray, first_number: int, colour: str = YELLOW) -> None:
    axes.plot(path_deg.real, path_deg.imag, ".-", color=colour, lw=1.2, path_effects=_OUTLINE)
    for number, place in enumerate(path_deg[: MOST_NUMBERED + 1], start=first_number):
        disc = {"boxstyle": "circle,pad=0.15", "facecolor": colour if number else "white"}
        style = {"size": 7, "ha": "center", "va": "center", "bbox": disc, "clip_on": True}
        axes.text(place.real, place.imag, str(number), None, **style)


def _draw_people(axes: Axes, viewing: Viewing) -> None:
    paths_deg = [gaze.places_deg for gaze in viewing.people.values()]
    for path_deg in paths_deg[1:MOST_VIEWERS_DRAWN]:
        axes.plot(path_deg.real, path_deg.imag, color=SKY, lw=0.6, alpha=0.6)
        axes.plot(path_deg.real, path_deg.imag, "o", ms=3.5, color=SKY, mec="black", mew=0.5)
    title = counted(len(paths_deg), "viewer")
    if paths_deg:
        start_deg = next(iter(viewing.agents.values()))[0].places_deg[0]
        is_from_cross = next(iter(viewing.people.values())).is_from_cross(start_deg)
        _draw_path(axes, paths_deg[0], first_number=int(not is_from_cross), colour=SKY)
        title += ", the first numbered"
    axes.set_title(title)

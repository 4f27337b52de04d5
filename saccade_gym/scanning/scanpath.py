"""What a scan found, and its files."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

from saccade_gym.errors import SaccadeGymError, suggest
from saccade_gym.reporting.csv_files import csv_text
from saccade_gym.reporting.output_folder import OutputFolder, as_png
from saccade_gym.scanning.drawing import draw
from saccade_gym.scanning.sources import PICTURE_FILE
from saccade_gym.scanning.viewing import Viewing

FIXATIONS_VERSION, SCORES_VERSION = 2, 1
TABLE_FILE, FAILURES_FILE = "fixations.csv", "failures.csv"
SCORE_FILES = ("scores.csv", "picture_scores.csv")
FILES = (PICTURE_FILE, TABLE_FILE, FAILURES_FILE, *SCORE_FILES)
MOST_DRAWN = 6  # On one sheet


@dataclass(frozen=True)
class Scanpath:
    """docs/scan.md describes the tables. `picture` and `size_deg` are the first picture's."""

    agent: str
    fixations: pd.DataFrame
    viewings: dict[str, Viewing] = field(repr=False)
    failures: dict[str, str]  # Why each picture that is missing could not be scanned
    scores: pd.DataFrame | None = None
    picture_scores: pd.DataFrame | None = field(default=None, repr=False)

    @cached_property
    def picture(self) -> Image.Image:
        """Upright, and scaled down for drawing."""
        return next(iter(self.viewings.values())).thumbnail()

    @property
    def size_deg(self) -> tuple[float, float]:
        return next(iter(self.viewings.values())).frame.size_deg

    def figure(self, *pictures: str) -> Figure:
        """The scanpaths over the named pictures, or over the first few."""
        for name in pictures:
            if name not in self.viewings:
                hint = suggest(str(name), self.viewings)
                raise SaccadeGymError(f"No picture '{name}' was scanned. {hint:.200}")
        with_people_first = sorted(self.viewings, key=lambda name: not self.viewings[name].people)
        return draw([self.viewings[name] for name in pictures or with_people_first[:MOST_DRAWN]])

    def save(self, folder: str | Path, overwrite: bool = False) -> list[str]:
        """Write the files, and name them. Others' files of these names need `overwrite`."""
        files: dict[str, str | bytes | None] = dict.fromkeys(FILES)
        files[PICTURE_FILE] = as_png(self.figure(), 120 if len(self.viewings) == 1 else 80)
        files[TABLE_FILE] = csv_text(self.fixations.round(3), FIXATIONS_VERSION)
        if self.failures:
            failures = pd.DataFrame(self.failures.items(), columns=["picture", "error"])
            files[FAILURES_FILE] = csv_text(failures, SCORES_VERSION)
        for name, table in zip(SCORE_FILES, (self.scores, self.picture_scores), strict=True):
            if table is not None:
                files[name] = csv_text(table.round(4), SCORES_VERSION)
        written = [name for name, contents in files.items() if contents is not None]
        with OutputFolder(folder, written, overwrite).held() as out:
            out.write(files)
        return written

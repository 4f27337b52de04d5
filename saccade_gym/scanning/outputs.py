"""What only the command gives: the scores on a terminal, and a drawing for every picture."""

from collections.abc import Iterable
from contextlib import closing
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd
from rich.table import Table
from rich.text import Text

from saccade_gym.errors import SaccadeGymError
from saccade_gym.jobs import run_jobs
from saccade_gym.reporting.output_folder import OutputFolder, as_png
from saccade_gym.reporting.progress import Reporter
from saccade_gym.reporting.terminal import agents_table
from saccade_gym.reporting.words import counted
from saccade_gym.scanning.drawing import draw
from saccade_gym.scanning.scanpath import Scanpath
from saccade_gym.scanning.scoring import UNIFORM
from saccade_gym.scanning.sources import DRAWINGS
from saccade_gym.scanning.viewing import Viewing

_SHOWN = {
    "nss": ("NSS", ".2f"),
    "gap_share": ("Gap", "z.0%"),
    "auc": ("AUC", ".3f"),
    "sequence": ("Sequence", ".3f"),
    "ks_amplitude": ("KS:\namplitude", ".2f"),
    "ks_duration": ("KS:\nduration", ".2f"),
}


def score_table(scores: pd.DataFrame) -> Table:
    table = agents_table(title for title, _ in _SHOWN.values())
    table.caption_justify = "left"
    table.caption = (
        f"On {counted(scores['pictures'].max(), 'picture')}. The gap is the share of the way from "
        "centre bias to a person, in NSS. A KS distance of 0 is people's distribution."
    )
    for _, row in scores.iterrows():
        if row["agent"] == UNIFORM:
            table.add_section()
        cells = [
            "n/a" if np.isnan(row[n]) else f"{row[n]:{form}}" for n, (_, form) in _SHOWN.items()
        ]
        table.add_row(Text(row["agent"]), *cells)
    return table


def drawing_files(pictures: Iterable[str]) -> list[str]:
    """The picture's own suffix stays, so that a.jpg and a.png do not share one."""
    inside = (PurePosixPath(name.replace(":", "").lstrip("/")) for name in pictures)
    return [f"{DRAWINGS}/{name}.png" for name in inside]


def draw_each(scanpath: Scanpath, folder: Path, overwrite: bool, jobs: int) -> None:
    viewings, names = list(scanpath.viewings.values()), drawing_files(scanpath.viewings)
    with (
        OutputFolder(folder, names, overwrite).held() as out,
        Reporter(True).bar(0, len(names), "drawings") as show,
        closing(run_jobs(_drawing, viewings, jobs)) as results,
    ):
        for done, result in enumerate(results, start=1):
            if result.error:
                raise SaccadeGymError(f"Cannot draw {names[result.position]}: {result.error}")
            out.write({names[result.position]: result.value})
            show(done, names[result.position])


def _drawing(viewing: Viewing) -> bytes:
    return as_png(draw([viewing]))

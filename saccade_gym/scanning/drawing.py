"""Scanpaths over their pictures, with people's next to them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from PIL import Image

from saccade_gym.reporting.palette import SKY, YELLOW
from saccade_gym.reporting.words import counted, shortened
from saccade_gym.scanning.viewing import Viewing

MOST_NUMBERED = 60
LONGEST_NAME = 41
MOST_VIEWERS_DRAWN = 30
_OUTLINE = [withStroke(linewidth=3, foreground="black")]


def draw(viewings: Sequence[Viewing]) -> Figure:
    """A row for each picture: each agent's first seed, and then people. Lone panels form a grid."""
    has_people = any(viewing.people for viewing in viewings)
    each = len(viewings[0].agents) + has_people
    columns = each if each > 1 else min(len(viewings), 3 if len(viewings) > 4 else 2)
    rows = -(-each * len(viewings) // columns)
    reaches_deg = [_reach_deg(viewing) for viewing in viewings]
    shape = np.max([reach_deg / reach_deg.max() for reach_deg in reaches_deg], axis=0)
    width, height = (7 if rows * columns == 1 else 4.6) * shape + 0.8
    height += 0.2 * (len(viewings) > 1)  # For the picture's name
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
    """Room for stray fixations, and for the marks on a very thin picture."""
    path_deg = np.concatenate([gazes[0].places_deg for gazes in viewing.agents.values()])
    half_deg = np.array(viewing.frame.size_deg) / 2
    farthest_deg = np.abs([path_deg.real, path_deg.imag]).max(axis=1)
    reach_deg = np.maximum(half_deg, farthest_deg + half_deg.max() / 25)
    return np.maximum(reach_deg, reach_deg.max() / 5)


def _show(axes: Axes, thumbnail: Image.Image, viewing: Viewing, reach_deg: np.ndarray) -> None:
    right, top = np.array(viewing.frame.size_deg) / 2
    axes.imshow(thumbnail, extent=(-right, right, -top, top))
    axes.set(
        xlim=(-reach_deg[0], reach_deg[0]),
        ylim=(-reach_deg[1], reach_deg[1]),
        xlabel="x (deg)",
        ylabel="y (deg)",
        facecolor="0.5",
    )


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
    if paths_deg:
        _draw_path(axes, paths_deg[0], first_number=1, colour=SKY)
    axes.set_title(counted(len(paths_deg), "viewer") + ", the first numbered" * bool(paths_deg))

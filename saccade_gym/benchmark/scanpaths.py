"""The report's scanpaths: each agent's gaze in a task's first trial, over that trial's items."""

import io
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from PIL import Image

from saccade_gym.benchmark.columns import Column
from saccade_gym.engine.trial.items import appearances
from saccade_gym.engine.trial.records import ABSENT, INVISIBLE
from saccade_gym.experiments.evaluation import Result
from saccade_gym.reporting.page import data_address
from saccade_gym.snapshot import ItemView, Snapshot

MOST_ITEMS = MOST_DOTS = 100  # They keep the page small.
PICTURE_PIXELS, SPRITE_PIXELS = 384, 48
PATH_POINTS, MOST_GAZE_POINTS = 80, 500
ALIKE_DEG = 2  # Agents whose scanpaths stay this near each other share a panel.
DIM_LUMINANCE = 0.1  # Below this an item is drawn dark, as an occluder should be.


class Mark(NamedTuple):
    """An item as the page draws it. Its outline and its trail are SVG paths."""

    item: ItemView
    is_visible: bool  # At some time
    path_deg: np.ndarray  # Where it goes, as x + iy
    place_deg: complex  # Where it comes to rest, or else where it starts

    @property
    def style(self) -> str:
        if self.item.role == "target":
            return "target"
        return "dim" if self.is_visible and self.item.spot.luminance < DIM_LUMINANCE else "other"

    @property
    def reach_deg(self) -> np.ndarray:
        """The points that a view must hold: its path, and any window's corners."""
        corner_deg = (1 + 1j) * self.item.window_deg * (self.item.role == "target")
        return np.append(self.path_deg, [self.place_deg - corner_deg, self.place_deg + corner_deg])

    @property
    def trail(self) -> str:
        return _svg_path(self.path_deg) if np.ptp(self.path_deg) else ""

    @property
    def outline(self) -> str:
        """A sound that is no target has no window, so it gets a shape to show where it is."""
        item, spot = self.item, self.item.spot
        if not self.is_visible and item.role == "target":
            return ""
        places, size_deg = np.zeros(1), spot.size_deg
        if item.dots_deg is not None:
            places, size_deg = item.dots_deg[:MOST_DOTS], item.dot_size_deg
        turn = size_deg / 2 * np.exp(1j * np.radians(spot.orientation_deg))
        return "".join(
            _svg_path(self.place_deg + place + turn * part) + "z"
            for place in places
            for part in item.outline
        )

    @property
    def sprite(self) -> str:
        """A character or a picture, as a data address."""
        if self.item.sprite is None or not self.is_visible:
            return ""
        cover, light = self.item.sprite
        pixels = np.dstack([np.sqrt(light), cover]).clip(0, 1)
        image = Image.fromarray((255 * pixels).astype(np.uint8))
        image.thumbnail((SPRITE_PIXELS, SPRITE_PIXELS))
        return _address(image, "PNG")


class Backdrop(NamedTuple):
    first: Snapshot
    marks: list[Mark]  # Later ones lie on top.

    def view(self) -> tuple[float, float, float]:
        """The centre and half-width of a square that holds the eye's start and every item."""
        if not self.marks:  # Free viewing
            return 0, 0, self.first.image_size_deg / 2
        points = np.hstack([complex(*self.first.eye_deg), *(mark.reach_deg for mark in self.marks)])
        x, y = points.real, points.imag
        half_deg = 0.55 * max(np.ptp(x), np.ptp(y)) + 4
        return (x.min() + x.max()) / 2, (y.min() + y.max()) / 2, half_deg

    def picture(self) -> dict[str, Any] | None:
        """The background as a data address, with its size in degrees."""
        if self.first.image is None:
            return None
        image = Image.fromarray((255 * np.sqrt(self.first.image.clip(0, 1))).astype(np.uint8))
        width_deg, height_deg = np.array(image.size) * self.first.image_size_deg / max(image.size)
        image.thumbnail((PICTURE_PIXELS, PICTURE_PIXELS))
        return {
            "address": _address(image, "JPEG"),
            "width_deg": width_deg,
            "height_deg": height_deg,
            "centre_deg": self.first.image_deg,
            "turn_deg": np.angle(self.first.image_axis, deg=True),
        }


class Panel(NamedTuple):
    """One scanpath, and all the agents that made much the same."""

    agents: list[str]
    path_deg: np.ndarray
    first: pd.Series  # The trial's row
    won: list[bool]  # Every trial, in order

    def is_like(self, other: "Panel") -> bool:
        apart_deg = np.abs(self.path_deg[:, None] - other.path_deg)
        farthest_deg = max(apart_deg.min(axis=0).max(), apart_deg.min(axis=1).max())
        return bool(self.first["success"] == other.first["success"] and farthest_deg < ALIKE_DEG)


def gallery(
    played: dict[str, Result], column: Column, people: list[str]
) -> dict[int, tuple[Backdrop, list[Panel]]]:
    """Make a column's panels, by seed. A person who missed its first trial shows their own."""
    by_seed: dict[int, tuple[Backdrop, list[Panel]]] = {}
    for name, cell in played.items():
        first = cell.trials.iloc[np.argmax(cell.trials["seed"] == column.seeds[0])]
        has_backdrop = first.get("trial", 0) == 0 and first["timing"] == column.timing
        if column.cannot_run or (name in people and not (cell.gaze_deg and has_backdrop)):
            continue
        if (seed := int(first["seed"])) not in by_seed:
            by_seed[seed] = make_backdrop(replace(column, seeds=[seed])), []
        backdrop, panels = by_seed[seed]
        path_deg = _corners(cell.gaze_deg or [complex(*backdrop.first.eye_deg)])
        panel = Panel([name], path_deg, first, cell.trials["success"].tolist())
        if not people and (alike := next(filter(panel.is_like, panels), None)):
            alike.agents.append(name)
        else:
            panels.append(panel)
    return by_seed


def make_backdrop(task: Column) -> Backdrop:
    """Place the first trial of a column, and list what the page draws of it."""
    with closing(task.first_trial()) as envs:
        first, state = envs.snapshot(), envs.engine_state
        records = state.items[0][state.items[0]["role"] != ABSENT]
        curves = _curves_deg(records, state.trials[0], task.scene.time_limit_ms)
    marks = [_mark(*each) for each in zip(first.items, records, curves, strict=True)]
    # What is neither seen nor heard nor sought only anchors others, or marks a wrong answer.
    marks = [
        mark
        for mark, record in zip(marks, records, strict=True)
        if mark.is_visible or record["loudness"] or mark.item.role == "target"
    ]
    marks.sort(key=lambda mark: (mark.item.role == "target", mark.style != "dim"))
    return Backdrop(first, marks[-MOST_ITEMS:])


def _curves_deg(records: np.ndarray, trial: Any, limit_ms: float) -> np.ndarray:
    """Each item's places through the trial, if no saccade or gaze changes it."""
    moment, places = np.array([trial])[0], []
    for moment["time_ms"] in np.linspace(0, limit_ms, PATH_POINTS * records["has_path"].any()):
        places.append([each.place_deg for each in appearances(records, moment)])
    return np.array(places or np.zeros((1, len(records)))).T


def _mark(item: ItemView, record: Any, curve_deg: np.ndarray) -> Mark:
    start_deg = complex(item.spot.x_deg, item.spot.y_deg)
    is_visible = bool(record["luminance"] != INVISIBLE)
    if not record["has_path"]:
        return Mark(
            item, is_visible, start_deg + record["velocity_deg_ms"] * np.array([0, 1000]), start_deg
        )
    comes_to_rest = curve_deg[-1] == curve_deg[-2]
    return Mark(item, is_visible, curve_deg, complex(curve_deg[-1]) if comes_to_rest else start_deg)


def _corners(gaze_deg: list[complex]) -> np.ndarray:
    """Round a path, and drop the samples at which the eye stood still."""
    path = np.round(np.array(gaze_deg), 1)
    path = path[np.r_[True, np.diff(path) != 0]]
    return np.append(path[: -1 : len(path) // MOST_GAZE_POINTS + 1], path[-1])


def _svg_path(points_deg: np.ndarray) -> str:
    return "M" + " ".join(f"{point.real:.2f},{point.imag:.2f}" for point in points_deg)


def _address(image: Image.Image, kind: str) -> str:
    image.save(stream := io.BytesIO(), kind)
    return data_address(f"image/{kind.lower()}", stream.getvalue())

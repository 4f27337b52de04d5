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
from saccade_gym.render import theme
from saccade_gym.render.pen import Pen, as_surface
from saccade_gym.render.projection import Projection
from saccade_gym.render.scene_view import draw_stimuli, draw_windows
from saccade_gym.reporting.page import data_address
from saccade_gym.snapshot import Snapshot

SIDE_PX, PATH_POINTS, MOST_GAZE_POINTS = 200, 80, 500
ALIKE_DEG = 2  # Agents whose scanpaths stay this near each other share a panel.


class Backdrop(NamedTuple):
    """A picture of a trial, with every item that it ever holds."""

    scene: Snapshot
    view: Projection
    address: str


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
        path_deg = _corners(cell.gaze_deg or [complex(*backdrop.scene.eye_deg)])
        panel = Panel([name], path_deg, first, cell.trials["success"].tolist())
        if not people and (alike := next(filter(panel.is_like, panels), None)):
            alike.agents.append(name)
        else:
            panels.append(panel)
    return by_seed


def make_backdrop(column: Column) -> Backdrop:
    """Draw a column's first trial as `watch` does, with the moving items' paths."""
    scene, paths_deg = _all_at_once(column)
    pen = Pen(as_surface(np.zeros((SIDE_PX, SIDE_PX, 3), np.uint8)))
    view = Projection(pen.surface.get_rect(), *_framing(scene, paths_deg))
    draw_stimuli(pen, view, scene)
    for item, path_deg in zip(scene.items, paths_deg, strict=True):
        if np.ptp(path_deg):
            colour = theme.GOAL if item.role == "target" else theme.GRID
            pen.line(colour, view.to_px(np.c_[path_deg.real, path_deg.imag]))
        if item.loudness:
            pen.circle(theme.SOUND, view.to_px(item.spot[:2]), 3)
    draw_windows(pen, view, [item for item in scene.items if item.role == "target"])
    kind = "png" if scene.image is None else "jpeg"
    pixels = np.array(pen.surface.get_view("3")).swapaxes(0, 1)
    Image.fromarray(pixels).save(stream := io.BytesIO(), kind)
    return Backdrop(scene, view, data_address(f"image/{kind}", stream.getvalue()))


def _all_at_once(column: Column) -> tuple[Snapshot, list[np.ndarray]]:
    """Turn on all of the first trial's items, and give each one's path as x + iy.

    An item stands where it comes to rest, or else where it starts.
    """
    with closing(column.first_trial()) as envs:
        first, state = envs.snapshot(), envs.engine_state
        records = state.items[0][state.items[0]["role"] != ABSENT]
        curves_deg = _curves_deg(records, state.trials[0], column.scene.time_limit_ms)
    items, paths_deg = [], []
    for item, record, path_deg in zip(first.items, records, curves_deg, strict=True):
        spot, is_visible = item.spot, record["luminance"] != INVISIBLE
        if not record["has_path"]:
            path_deg = complex(*spot[:2]) + record["velocity_deg_ms"] * np.array([0, 1000])
        elif path_deg[-1] == path_deg[-2]:
            spot = spot._replace(x_deg=path_deg[-1].real, y_deg=path_deg[-1].imag)
        # What is neither seen nor heard nor sought only anchors others, or marks a wrong answer.
        if is_visible or record["loudness"] or item.role == "target":
            items.append(replace(item, spot=spot, is_lit=is_visible, loudness=record["loudness"]))
            paths_deg.append(path_deg)
    return replace(first, items=items), paths_deg


def _framing(scene: Snapshot, paths_deg: list[np.ndarray]) -> tuple[float, np.ndarray]:
    """The half-width and centre of a square that holds the eye's start, the paths and the goals."""
    if not scene.items:  # Free viewing
        return scene.image_size_deg / 2, np.zeros(2)
    corners_deg = [
        complex(*item.spot[:2]) + item.window_deg * np.array([1 + 1j, -1 - 1j])
        for item in scene.items
        if item.role == "target"
    ]
    places_deg = np.hstack([complex(*scene.eye_deg), *paths_deg, *corners_deg])
    points_deg = np.c_[places_deg.real, places_deg.imag]
    middle_deg = (points_deg.min(axis=0) + points_deg.max(axis=0)) / 2
    centre_deg = middle_deg if scene.image is None else np.zeros(2)  # A picture needs that.
    return 1.1 * np.abs(points_deg - centre_deg).max() + 4, centre_deg


def _curves_deg(records: np.ndarray, trial: Any, limit_ms: float) -> np.ndarray:
    """Each item's places through the trial, if no saccade or gaze changes it."""
    moment, places = np.array([trial])[0], []
    for moment["time_ms"] in np.linspace(0, limit_ms, PATH_POINTS * records["has_path"].any()):
        places.append([each.place_deg for each in appearances(records, moment)])
    return np.array(places or np.zeros((1, len(records)))).T


def _corners(gaze_deg: list[complex]) -> np.ndarray:
    """Round a path, and drop the samples at which the eye stood still."""
    path = np.round(np.array(gaze_deg), 1)
    path = path[np.r_[True, np.diff(path) != 0]]
    return np.append(path[: -1 : len(path) // MOST_GAZE_POINTS + 1], path[-1])

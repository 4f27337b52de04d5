"""Painting a scene onto the cells, in linear light.

Cells come in runs that share a sigma: on the log-polar layout, the rings. An item touches only the
cells that it can reach, and the rest of the canvas is neither read nor written.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, uint64

from saccade_gym.engine.cells import Cells, LogPolarCells
from saccade_gym.engine.coverage import (
    REACH_SIGMAS,
    disc_coverage,
    disc_profile,
    disc_table,
    strip_coverage,
)
from saccade_gym.engine.jit import step
from saccade_gym.engine.pyramid import LEVEL, PyramidLayout
from saccade_gym.engine.vectors import length, polar

SHAPES = ("disc", "ring", "square", "bar", "cross")
DISC, RING, SQUARE, BAR, CROSS = range(len(SHAPES))
RING_HOLE = 0.6  # Of the ring's diameter
BAR_WIDTH = 0.25  # Of the length of a bar, or of a cross's arms
BLOCK = 8  # Cells in one vector register. Whole blocks leave no scalar tail to a loop.

RUN = np.dtype(
    [
        ("start", "i8"),
        ("stop", "i8"),
        ("sigma_deg", "f8"),
        ("inner_deg", "f8"),  # The band of eccentricity in which the run sees anything
        ("outer_deg", "f8"),
        ("blocks_per_rad", "f8"),  # On a ring of even wedges; otherwise 0
        ("level", LEVEL),
    ],
    align=True,
)


class Mosaic(NamedTuple):
    """A cell layout, as the kernels read it."""

    runs: np.ndarray
    x_deg: np.ndarray
    y_deg: np.ndarray
    discs: np.ndarray


class Canvas(NamedTuple):
    """One thread's working space. Between pictures it holds the background, and no transient."""

    light: np.ndarray
    transient: np.ndarray
    painted: np.ndarray  # For each run, the start and the stop of the cells that items changed
    taps: np.ndarray  # Room for reading an image


def new_mosaic(cells: Cells, pyramid: PyramidLayout | None = None) -> Mosaic:
    x_deg, y_deg, sigma_deg = (a.ravel() for a in (cells.x_deg, cells.y_deg, cells.sigma_deg))
    starts = np.flatnonzero(np.diff(sigma_deg, prepend=0))
    eccentricity_deg = np.hypot(x_deg, y_deg)
    runs = np.zeros(len(starts), RUN)
    runs["start"], runs["stop"] = starts, [*starts[1:], len(sigma_deg)]
    runs["sigma_deg"] = sigma_deg[starts]
    reach_deg = REACH_SIGMAS * sigma_deg[starts]
    runs["inner_deg"] = np.minimum.reduceat(eccentricity_deg, starts) - reach_deg
    runs["outer_deg"] = np.maximum.reduceat(eccentricity_deg, starts) + reach_deg
    if isinstance(cells, LogPolarCells):
        runs["blocks_per_rad"] = cells.wedges / BLOCK / (2 * np.pi)
    if pyramid is not None:
        runs["level"] = pyramid.levels.ravel()[starts]
    return Mosaic(runs, x_deg.astype(float32), y_deg.astype(float32), disc_table())


def new_canvas(mosaic: Mosaic, background: float) -> Canvas:
    count = len(mosaic.x_deg)
    return Canvas(
        light=np.full(count, background, float32),
        transient=np.zeros(count, float32),
        painted=np.zeros((len(mosaic.runs), 2), np.int64),
        taps=np.zeros((2, count), np.uint32),
    )


@step
def paint_item(
    canvas: Canvas,
    mosaic: Mosaic,
    item: Any,
    retinal_deg: complex,
    opacity: float,
    freshness: float,
) -> None:
    """Lay an item over what is there. `freshness` of the change it makes joins the transient."""
    radius_deg = item.size_deg / 2
    extent_deg = radius_deg if item.shape <= RING else radius_deg * math.sqrt(2)
    eccentricity_deg = length(retinal_deg)
    nearest_deg, farthest_deg = eccentricity_deg - extent_deg, eccentricity_deg + extent_deg
    direction_rad = math.atan2(-retinal_deg.imag, -retinal_deg.real) + math.pi
    x_deg, y_deg = float32(retinal_deg.real), float32(retinal_deg.imag)
    ink = (float32(item.luminance), float32(opacity), float32(freshness))
    for index in range(len(mosaic.runs)):
        run = mosaic.runs[index]
        if run.outer_deg < nearest_deg or run.inner_deg > farthest_deg:
            continue
        reach_deg = extent_deg + REACH_SIGMAS * run.sigma_deg
        start, stop = _cells_in_reach(run, direction_rad, reach_deg / eccentricity_deg)
        is_first = canvas.painted[index, 1] == 0
        canvas.painted[index, 0] = start if is_first else min(start, canvas.painted[index, 0])
        canvas.painted[index, 1] = max(stop, canvas.painted[index, 1])
        cells = range(uint64(start), uint64(stop))
        if item.shape == DISC:
            disc = disc_profile(mosaic.discs, radius_deg, run.sigma_deg)
            for cell in cells:
                distance_deg = _distance(mosaic.x_deg[cell] - x_deg, mosaic.y_deg[cell] - y_deg)
                _blend(canvas, cell, disc_coverage(disc, distance_deg), ink)
        elif item.shape == RING:
            disc = disc_profile(mosaic.discs, radius_deg, run.sigma_deg)
            hole = disc_profile(mosaic.discs, RING_HOLE * radius_deg, run.sigma_deg)
            for cell in cells:
                distance_deg = _distance(mosaic.x_deg[cell] - x_deg, mosaic.y_deg[cell] - y_deg)
                covered = disc_coverage(disc, distance_deg) - disc_coverage(hole, distance_deg)
                _blend(canvas, cell, covered, ink)
        else:
            axis = polar(1 / run.sigma_deg, item.orientation_deg)
            cosine, sine = float32(axis.real), float32(axis.imag)
            long = float32(radius_deg / run.sigma_deg)
            short = long if item.shape == SQUARE else float32(BAR_WIDTH) * long
            crossed = float32(item.shape == CROSS)
            for cell in cells:
                right_deg, up_deg = mosaic.x_deg[cell] - x_deg, mosaic.y_deg[cell] - y_deg
                along = cosine * right_deg + sine * up_deg
                across = cosine * up_deg - sine * right_deg
                width = strip_coverage(across, short)
                arms = strip_coverage(along, short) * (strip_coverage(across, long) - width)
                _blend(canvas, cell, strip_coverage(along, long) * width + crossed * arms, ink)


@step
def _cells_in_reach(run: Any, direction_rad: float, sine: float) -> tuple[int, int]:
    """The part of a run within asin(`sine`) of a direction, or all of it if that wraps round."""
    half_rad = 1.12 * sine  # At least asin(sine), up to a sine of 0.7
    if run.blocks_per_rad and sine < 0.7 and half_rad < direction_rad < 2 * math.pi - half_rad:
        first = int((direction_rad - half_rad) * run.blocks_per_rad)
        last = int((direction_rad + half_rad) * run.blocks_per_rad)
        return run.start + BLOCK * first, min(run.start + BLOCK * (last + 1), run.stop)
    return run.start, run.stop


@step
def _distance(right_deg: float32, up_deg: float32) -> float32:
    return np.sqrt(right_deg * right_deg + up_deg * up_deg)


@step
def _blend(canvas: Canvas, cell: int, covered: float32, ink: tuple[float32, ...]) -> None:
    luminance, opacity, freshness = ink
    change = covered * (luminance - canvas.light[cell])
    canvas.light[cell] += opacity * change
    canvas.transient[cell] += freshness * abs(change)

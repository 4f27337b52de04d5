"""Painting a scene onto the cells, in linear light.

Cells come in runs that share a sigma: on the log-polar layout, the rings. An item touches only the
runs that it can reach, and the rest of the canvas is never written.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, uint32, uint64

from saccade_gym.engine.cells import Cells
from saccade_gym.engine.coverage import (
    REACH_SIGMAS,
    ZERO,
    disc_coverage,
    disc_profile,
    disc_table,
    strip_coverage,
)
from saccade_gym.engine.jit import step
from saccade_gym.engine.pyramid import LEVEL, PyramidLayout, interpolate, locate
from saccade_gym.engine.vectors import length, polar

SHAPES = ("disc", "ring", "square", "bar", "cross")
DISC, RING, SQUARE, BAR, CROSS = range(len(SHAPES))
RING_HOLE = 0.6  # Of the ring's diameter
BAR_WIDTH = 0.25  # Of the length of a bar, or of a cross's arms

RUN = np.dtype(
    [
        ("start", "u4"),
        ("stop", "u4"),
        ("sigma_deg", "f8"),
        ("inner_deg", "f8"),  # The band of eccentricity in which the run sees anything
        ("outer_deg", "f8"),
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
    """One thread's working space. Only the runs marked `touched` hold meaningful values."""

    light: np.ndarray
    transient: np.ndarray
    touched: np.ndarray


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
    if pyramid is not None:
        runs["level"] = pyramid.levels.ravel()[starts]
    return Mosaic(runs, x_deg.astype(float32), y_deg.astype(float32), disc_table())


def new_canvas(mosaic: Mosaic) -> Canvas:
    light, transient = np.zeros((2, len(mosaic.x_deg)), float32)
    return Canvas(light, transient, np.zeros(len(mosaic.runs), bool))


@step
def touch(canvas: Canvas, runs: np.ndarray, index: int, background: float) -> None:
    """Give a run its background, unless something is already painted there."""
    if not canvas.touched[index]:
        canvas.touched[index] = True
        for cell in range(uint64(runs[index].start), uint64(runs[index].stop)):
            canvas.light[cell] = background
            canvas.transient[cell] = ZERO


@step
def paint_image(
    canvas: Canvas, mosaic: Mosaic, pyramid: np.ndarray, eye_deg: complex, luminance: float
) -> None:
    eye_x_deg, eye_y_deg = float32(eye_deg.real), float32(eye_deg.imag)
    for index in range(len(mosaic.runs)):
        run = mosaic.runs[index]
        level = run.level
        canvas.touched[index] = True
        for cell in range(uint64(run.start), uint64(run.stop)):
            column, right = locate(level, mosaic.x_deg[cell] + eye_x_deg)
            row, up = locate(level, mosaic.y_deg[cell] + eye_y_deg)
            corner = uint32(level.start + row * level.side + column)
            light = interpolate(pyramid, corner, level.side, right, up)
            canvas.light[cell] = float32(luminance) * light
            canvas.transient[cell] = ZERO


@step
def paint_item(
    canvas: Canvas,
    mosaic: Mosaic,
    item: Any,
    retinal_deg: complex,
    opacity: float,
    freshness: float,
    background: float,
) -> None:
    """Lay an item over what is there. `freshness` of the change it makes joins the transient."""
    radius_deg = item.size_deg / 2
    extent_deg = radius_deg if item.shape <= RING else radius_deg * math.sqrt(2)
    eccentricity_deg = length(retinal_deg)
    nearest_deg, farthest_deg = eccentricity_deg - extent_deg, eccentricity_deg + extent_deg
    x_deg, y_deg = float32(retinal_deg.real), float32(retinal_deg.imag)
    ink = (float32(item.luminance), float32(opacity), float32(freshness))
    for index in range(len(mosaic.runs)):
        run = mosaic.runs[index]
        if run.outer_deg < nearest_deg or run.inner_deg > farthest_deg:
            continue
        touch(canvas, mosaic.runs, index, background)
        cells = range(uint64(run.start), uint64(run.stop))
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
def _distance(right_deg: float32, up_deg: float32) -> float32:
    return np.sqrt(right_deg * right_deg + up_deg * up_deg)


@step
def _blend(canvas: Canvas, cell: int, covered: float32, ink: tuple[float32, ...]) -> None:
    luminance, opacity, freshness = ink
    change = covered * (luminance - canvas.light[cell])
    canvas.light[cell] += opacity * change
    canvas.transient[cell] += freshness * abs(change)

"""Painting a scene onto the cells, in linear light.

Cells come in runs that share a sigma: on the log-polar layout, the rings. An item touches only the
cells that it can reach, eight at a time, and the rest of the canvas is neither read nor written.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, uint64

from saccade_gym.engine.cells import Cells, LogPolarCells
from saccade_gym.engine.compiled.jit import inlined, record
from saccade_gym.engine.compiled.lanes import WIDTH, fused, if_below, load, store
from saccade_gym.engine.vectors import length, polar
from saccade_gym.engine.vision import kinds
from saccade_gym.engine.vision.channels import PLANES
from saccade_gym.engine.vision.kinds import NAMES, REACH_RADII, REACH_SIGMAS, Patch
from saccade_gym.engine.vision.pyramid import LEVEL, PyramidLayout

DIRECTION_ERROR_RAD = 0.006
STEPS_PER_DEG = 8  # Of `first_runs`
_DISC, _PICTURE = NAMES.index("disc"), NAMES.index("picture")
_NO_SPRITES, _ONLY_WHITE = np.zeros((0, 0, 0), float32), np.eye(1, PLANES)

Look = tuple[complex, float, float, float, int]  # Retinal place, radius, opacity, freshness, plane

RUN = record(
    start="i8",
    stop="i8",
    sigma_deg="f8",
    inner_deg="f8",  # The band of eccentricity in which the run sees anything
    outer_deg="f8",
    innermost_deg="f8",  # Of this run and all later ones
    outermost_deg="f8",  # Of this run and all earlier ones
    cells_per_rad="f8",  # On a ring of even wedges; otherwise 0
    level=LEVEL,
)


class CellArrays(NamedTuple):
    """A cell layout, as the kernels read it. Arrays of cells are padded by a block or more."""

    runs: np.ndarray
    first_runs: np.ndarray  # For each step of eccentricity, the first run that sees that far out
    x_deg: np.ndarray
    y_deg: np.ndarray
    run_of_cell: np.ndarray
    discs: np.ndarray
    sprites: np.ndarray
    palette: np.ndarray  # Each colour's share of an item's luminance, in each plane


class Canvas(NamedTuple):
    """One thread's working space. Between pictures it holds the background, and no transient."""

    light: np.ndarray
    transient: np.ndarray
    is_painted: np.ndarray  # For each block, whether an item has changed it
    painted: np.ndarray  # Those blocks, in a list whose length the painter keeps
    taps: np.ndarray  # Room for reading an image


def cell_arrays_of(
    cells: Cells,
    pyramid: PyramidLayout | None = None,
    sprites: np.ndarray = _NO_SPRITES,
    palette: np.ndarray = _ONLY_WHITE,
) -> CellArrays:
    x_deg, y_deg, sigma_deg = (a.ravel() for a in (cells.x_deg, cells.y_deg, cells.sigma_deg))
    starts = np.flatnonzero(np.diff(sigma_deg, prepend=0))
    eccentricity_deg = np.hypot(x_deg, y_deg)
    runs = np.zeros(len(starts), RUN)
    runs["start"], runs["stop"] = starts, [*starts[1:], len(sigma_deg)]
    runs["sigma_deg"] = sigma_deg[starts]
    reach_deg = REACH_SIGMAS * sigma_deg[starts]
    runs["inner_deg"] = np.minimum.reduceat(eccentricity_deg, starts) - reach_deg
    runs["outer_deg"] = np.maximum.reduceat(eccentricity_deg, starts) + reach_deg
    runs["innermost_deg"] = np.minimum.accumulate(runs["inner_deg"][::-1])[::-1]
    runs["outermost_deg"] = np.maximum.accumulate(runs["outer_deg"])
    if isinstance(cells, LogPolarCells):
        runs["cells_per_rad"] = cells.wedges / (2 * np.pi)
    if pyramid is not None:
        runs["level"] = pyramid.levels.ravel()[starts]
    run_of_cell = np.repeat(np.arange(len(runs)), runs["stop"] - starts)
    padding = ((0, 0), (0, -len(x_deg) % WIDTH + WIDTH))
    x_deg, y_deg, run_of_cell = np.pad(np.array([x_deg, y_deg, run_of_cell], float32), padding)
    steps_deg, discs = np.arange(90 * STEPS_PER_DEG) / STEPS_PER_DEG, kinds.disc_table()
    first_runs = np.searchsorted(runs["outermost_deg"], steps_deg).astype(np.uint32)
    return CellArrays(runs, first_runs, x_deg, y_deg, run_of_cell, discs, sprites, palette)


def new_canvas(arrays: CellArrays, background: float) -> Canvas:
    count = len(arrays.x_deg)
    return Canvas(
        light=np.full(count, background, float32),
        transient=np.zeros(count, float32),
        is_painted=np.zeros(count // WIDTH, bool),
        painted=np.zeros(count // WIDTH + 1, np.uint32),
        taps=np.zeros((2, count), np.uint32),
    )


@inlined
def paint_item(canvas: Canvas, painted: int, arrays: CellArrays, item: Any, look: Look) -> int:
    """Lay an item over what is there. The transient gets the change, times its freshness.

    Takes and returns the number of blocks painted so far.
    """
    if item.kind == _DISC and not item.occludes:  # The commonest item gets a loop of its own.
        return _paint(canvas, painted, arrays, item, look, True)
    return _paint(canvas, painted, arrays, item, look, False)


@inlined
def _paint(
    canvas: Canvas, painted: int, arrays: CellArrays, item: Any, look: Look, is_plain: bool
) -> int:
    retinal_deg, radius_deg, opacity, freshness, plane = look
    kind, occludes = (_DISC, False) if is_plain else (int(item.kind), item.occludes)
    extent_deg = radius_deg * REACH_RADII[kind]
    eccentricity_deg = length(retinal_deg)
    nearest_deg, farthest_deg = eccentricity_deg - extent_deg, eccentricity_deg + extent_deg
    direction_rad, per_deg = _rough_direction_rad(retinal_deg), 1 / eccentricity_deg
    axis = polar(1.0, item.orientation_deg) if item.orientation_deg and not is_plain else 1 + 0j
    tint = 1.0 if kind == _PICTURE else arrays.palette[item.colour, plane]
    luminance, discs, sprites = float32(item.luminance * tint), arrays.discs, arrays.sprites
    step = min(int(max(nearest_deg, 0.0) * STEPS_PER_DEG), len(arrays.first_runs) - 1)
    for index in range(arrays.first_runs[uint64(step)], len(arrays.runs)):
        run = arrays.runs[uint64(index)]
        if run.innermost_deg > farthest_deg:
            break
        if run.outer_deg < nearest_deg or run.inner_deg > farthest_deg:
            continue
        sigma_deg = run.sigma_deg
        disc = kinds.disc_profile(radius_deg, sigma_deg)
        patch = Patch(item, kind, radius_deg, axis, sigma_deg, disc, discs, sprites)
        cell, left = _cells_in_reach(run, direction_rad, extent_deg, per_deg, is_plain)
        while left > 0:
            right_deg = load(arrays.x_deg, cell) - retinal_deg.real
            up_deg = load(arrays.y_deg, cell) - retinal_deg.imag
            if kind == _PICTURE:  # It alone is unevenly lit.
                covered = kinds.read_sprite(patch, kinds.COVER, right_deg, up_deg)
                lit = kinds.read_sprite(patch, kinds.LIGHT + plane, right_deg, up_deg)
            else:
                covered = lit = kinds.coverage(patch, right_deg, up_deg)
            # The eight may straddle two runs. The other run's cells get their own turn.
            strays = abs(load(arrays.run_of_cell, cell) - index)
            shade, covered = lit - covered, if_below(strays, 0.5, covered, 0)
            light, transient = load(canvas.light, cell), load(canvas.transient, cell)
            change = covered * (luminance - light)
            if not is_plain:
                change = fused(if_below(strays, 0.5, shade, 0), luminance, change)
            if occludes:
                transient = transient * (1 - opacity * covered)
            store(canvas.light, cell, fused(opacity, change, light))
            store(canvas.transient, cell, fused(freshness, abs(change), transient))
            painted = _note_block(canvas, _note_block(canvas, painted, cell), cell + WIDTH - 1)
            done = min(WIDTH, run.stop - cell)
            cell, left = cell + done if cell + done < run.stop else run.start, left - done
    return painted


@inlined
def _note_block(canvas: Canvas, painted: int, cell: int) -> int:
    """Add a cell's block to the list, unless it is there, and return the list's length."""
    block = uint64(cell) // uint64(WIDTH)
    canvas.painted[uint64(painted)] = block
    painted += not canvas.is_painted[block]
    canvas.is_painted[block] = True
    return painted


@inlined
def _rough_direction_rad(vector: complex) -> float:
    """From 0 to 2 pi, to within DIRECTION_ERROR_RAD, in a fraction of the time of `atan2`."""
    x, y = abs(vector.real), abs(vector.imag)
    tangent = (y - x) / (y + x)  # Of the angle from the diagonal
    angle = math.pi / 4 + tangent * (0.9724 - 0.1919 * tangent * tangent)
    angle = math.pi / 2 - math.copysign(math.pi / 2 - angle, vector.real)
    return math.pi - math.copysign(math.pi - angle, vector.imag)


@inlined
def _cells_in_reach(
    run: Any, direction_rad: float, extent_deg: float, per_deg: float, is_plain: bool
) -> tuple[int, int]:
    """The first cell of a run that an item may reach, and how many follow it round the ring."""
    first, count = run.start, run.stop - run.start
    sine = (extent_deg + REACH_SIGMAS * run.sigma_deg) * per_deg
    if not (run.cells_per_rad and sine < 0.7):
        return first, count
    half_rad = 1.12 * sine + DIRECTION_ERROR_RAD  # At least asin(sine), up to a sine of 0.7
    if half_rad < direction_rad < 2 * math.pi - half_rad:
        # Cell j is centred at j + 1/2.
        last = first + int((direction_rad + half_rad) * run.cells_per_rad - 0.5)
        first += int((direction_rad - half_rad) * run.cells_per_rad + 0.5)
        if not is_plain:  # A corner's faint blur lies beyond its reach, and ends with its block.
            first &= -WIDTH
        return first, last + 1 - first
    if not is_plain:
        half_rad *= 2
    across = int(2 * half_rad * run.cells_per_rad) + 2
    if across + WIDTH > count:  # The last eight cells would overlap the first.
        return first, count
    return first + int((direction_rad - half_rad) * run.cells_per_rad + count) % count, across

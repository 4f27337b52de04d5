"""What the cells see of an image that is shown only once, such as a frame of a game.

`pyramid.py` blurs a picture in advance, which repays its cost over many looks. Here the frame is
only halved a few times, and each cell sums about eight by eight pixels of the level that suits it.
A pixel holds four planes side by side, so colour costs no more than grey.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, uint64

from saccade_gym.engine.cells import Cells
from saccade_gym.engine.compiled.jit import compiled, inlined, record
from saccade_gym.engine.compiled.lanes import WIDTH, Float32x8, fused, if_below, load, store
from saccade_gym.engine.vision.channels import decode_srgb

PLANES = WIDTH // 2  # A block of lanes is two pixels.
REACH_SIGMAS = 2.8
NARROWEST_PIXELS = 0.85  # A cell reads the coarsest level on which its sigma is at least this.
SIGMAS_PER_OCTAVE = 64  # Cells whose sigmas round alike share a table of weights.
PHASES_PER_SIGMA = 24  # A table has at least this many centres in a sigma,
MAX_PHASE_BITS = 12  # and at most 2 to this power in a pixel.
GAP = 3  # Zeros between a table's rows, since pixels are read four at a time

SRGB_LIGHT = decode_srgb(np.arange(256, dtype=float32) / 255)

_ZEROS, _PIXEL_OF_LANE = np.zeros(WIDTH, float32), np.arange(2, dtype=float32).repeat(PLANES)
_LEVEL = record(start="i8", height="i8", width="i8", stride="i8")  # In pixels
_RUN = record(  # Neighbouring cells that share a table: on the log-polar layout, a ring
    start="i8",
    stop="i8",
    level=_LEVEL,
    phases_per_deg="f8",
    phase_bits="i8",
    taps="i8",
    weights="i8",  # Where its table starts
)


Reach = tuple[int, int, int]  # A cell's first and stop pixel, and where pixel 0's weight would be


class FramePlan(NamedTuple):
    """All that follows from the cells, and from the frame's shape and size."""

    levels: np.ndarray
    runs: np.ndarray
    weights: np.ndarray
    right_deg: np.ndarray  # Of each cell from the frame's top left corner, with the eye centred
    down_deg: np.ndarray


@lru_cache(maxsize=16)
def frame_plan(cells: Cells, shape: tuple[int, int], size_deg: float) -> FramePlan:
    """Plan how the cells read frames of (height, width) pixels, `size_deg` at their longest."""
    pixel_deg = size_deg / max(shape)
    steps = np.rint(SIGMAS_PER_OCTAVE * np.log2(cells.sigma_deg.ravel() / pixel_deg))
    steps, table_of_cell = np.unique(steps, return_inverse=True)
    sigmas = 2 ** (steps / SIGMAS_PER_OCTAVE)
    halvings = np.log2(np.maximum(sigmas / NARROWEST_PIXELS, 1)).astype(int)

    levels = np.zeros(halvings.max() + 1, _LEVEL)
    levels["height"], levels["width"] = np.ceil(np.outer(shape, 0.5 ** np.arange(len(levels))))
    levels["stride"] = _even(levels["width"]) + 2
    areas = _even(levels["height"]) * levels["stride"]
    levels["start"] = np.cumsum(areas) - areas

    kinds, tables = np.zeros(len(sigmas), _RUN), [np.zeros(GAP, float32)]
    kinds["level"] = levels[halvings]
    for kind, sigma, shrinkage in zip(kinds, sigmas, 0.5**halvings, strict=True):
        # Averaging pixels into boxes blurs, and so does weighing each box as a whole.
        table = _weights(math.sqrt((sigma * shrinkage) ** 2 - (1 - shrinkage**2) / 6))
        phases, kind["taps"] = table.shape
        kind["phases_per_deg"] = phases * shrinkage / pixel_deg
        kind["phase_bits"], kind["weights"] = math.log2(phases), sum(map(len, tables))
        tables.append(np.pad(table, ((0, 0), (0, GAP))).ravel())
    starts = np.flatnonzero(np.diff(table_of_cell, prepend=-1))
    runs = kinds[table_of_cell[starts]]
    runs["start"], runs["stop"] = starts, [*starts[1:], len(table_of_cell)]
    right_deg = cells.x_deg.ravel() + shape[1] * pixel_deg / 2
    down_deg = shape[0] * pixel_deg / 2 - cells.y_deg.ravel()
    return FramePlan(levels, runs, np.concatenate(tables, dtype=float32), right_deg, down_deg)


def _even(counts: Any) -> Any:
    return counts + counts % 2


def _weights(sigma: float) -> np.ndarray:
    """A Gaussian's share of each pixel in reach, for evenly spaced centres within one pixel."""
    taps = math.ceil(2 * REACH_SIGMAS * sigma) + 1
    phases = 2 ** min(math.ceil(math.log2(PHASES_PER_SIGMA / sigma)), MAX_PHASE_BITS)
    centres = (taps - 1) / 2 + (np.arange(phases) + 0.5) / phases
    edges = (np.arange(taps + 1) - centres[:, None]) / (sigma * math.sqrt(2))
    shares = np.diff(np.vectorize(math.erf)(edges))
    shares[shares < 1e-9] = 0  # They would make denormal numbers, which are slow.
    return shares / shares.sum(axis=1, keepdims=True)


def new_levels(plan: FramePlan, count: int) -> np.ndarray:
    """Room for `count` frames and their halvings, each in one row. Beyond a frame, all is 0."""
    last = plan.levels[-1]
    pixels = last["start"] + _even(last["height"]) * last["stride"]
    return np.zeros((count, PLANES * pixels), float32)


def frame_in(plan: FramePlan, levels: np.ndarray) -> np.ndarray:
    """A view of the frame itself, shaped (height, width, plane)."""
    _, height, width, stride = plan.levels[0].tolist()
    return levels[: PLANES * height * stride].reshape(height, stride, PLANES)[:, :width]


@compiled
def halve(plan: FramePlan, levels: np.ndarray, is_stale: np.ndarray) -> None:
    """Bring the coarser levels up to date with the frame's stale rows. It overwrites `is_stale`."""
    for index in range(1, len(plan.levels)):
        fine, coarse = plan.levels[index - 1], plan.levels[index]
        for row in range(coarse.height):
            is_stale[row] = is_stale[2 * row] or is_stale[min(2 * row + 1, fine.height - 1)]
            if not is_stale[row]:
                continue
            upper = levels[PLANES * (fine.start + 2 * row * fine.stride) :]
            lower = upper[PLANES * fine.stride :]
            means = levels[PLANES * (coarse.start + row * coarse.stride) :]
            for column in range(coarse.width):
                for plane in range(PLANES):
                    left = uint64(WIDTH * column + plane)
                    right = left + uint64(PLANES)
                    total = (upper[left] + lower[left]) + (upper[right] + lower[right])
                    means[uint64(PLANES * column + plane)] = float32(0.25) * total


@compiled
def look(plan: FramePlan, levels: np.ndarray, eye_deg: complex, seen: np.ndarray) -> None:
    """Give each cell a block of `seen`: two pixels, whose sum is its average. See `plane_of`."""
    for index in range(len(plan.runs)):
        run = plan.runs[index]
        start, stride = run.level.start, run.level.stride
        height, width = run.level.height, run.level.width
        table = run.phases_per_deg, run.phase_bits, run.taps, run.weights
        for cell in range(uint64(run.start), uint64(run.stop)):
            rows = _reach(table, plan.down_deg[cell] - eye_deg.imag, height)
            columns = _reach(table, plan.right_deg[cell] + eye_deg.real, width)
            if rows[0] < rows[1] and columns[0] < columns[1]:
                total = _weighted_sum(levels, start, stride, plan.weights, rows, columns)
                store(seen, WIDTH * int(cell), total)
            else:
                store(seen, WIDTH * int(cell), 0)


@inlined
def plane_of(seen: np.ndarray, cell: int, plane: int) -> float32:
    return seen[uint64(WIDTH * cell + plane)] + seen[uint64(WIDTH * cell + PLANES + plane)]


@inlined
def _reach(table: tuple[float, int, int, int], place_deg: float, length: int) -> Reach:
    phases_per_deg, bits, taps, weights = table
    # Counted from `taps` pixels before the frame, so that it is never negative
    place = place_deg * phases_per_deg + ((taps + 1) << bits) / 2
    place, farthest = place if place > 0 else 0.0, float((length + taps) << bits)
    phases = int(place if place < farthest else farthest)
    first, phase = (phases >> (bits & 63)) - taps, phases & ((1 << bits) - 1)
    return max(first, 0), min(first + taps, length), weights + phase * (taps + GAP) - first


@inlined
def _weighted_sum(
    levels: np.ndarray, start: int, stride: int, weights: np.ndarray, rows: Reach, columns: Reach
) -> Float32x8:
    (top, bottom, down), (column, right, across) = rows, columns
    total, column = load(_ZEROS, 0), column & ~1
    while column < right:
        near = far = load(_ZEROS, 0)
        row, at = top, PLANES * (start + top * stride + column)
        while row < bottom:
            near = fused(weights[uint64(down + row)], load(levels, at), near)
            far = fused(weights[uint64(down + row)], load(levels, at + WIDTH), far)
            row, at = row + 1, at + PLANES * stride
        total = fused(_for_two_pixels(weights, across + column), near, total)
        total = fused(_for_two_pixels(weights, across + column + 2), far, total)
        column += 4
    return total


@inlined
def _for_two_pixels(weights: np.ndarray, first: int) -> Float32x8:
    left, right = weights[uint64(first)], weights[uint64(first + 1)]
    return if_below(load(_PIXEL_OF_LANE, 0), 0.5, left, right)

"""The kinds of item, and the share of a cell's Gaussian receptive field that each covers.

To add one, write its painter and list it anywhere in `KINDS`. The scene format, the engine's
records and the viewer take each kind and its fields from here. A painter is branch-free float32
arithmetic, on eight cells at a time.
"""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy import float32

from saccade_gym.engine.compiled.jit import inlined
from saccade_gym.engine.compiled.lanes import Float32x8, floor, fused, gather_pairs, if_below, sqrt
from saccade_gym.engine.vision.pyramid import WHITE, PyramidLayout

RING_HOLE = 0.6  # Of its diameter
BAR_WIDTH = 0.25  # Of its length
CIRCLE = np.exp(2j * np.pi * np.arange(49) / 48)

REACH_SIGMAS = 3.5  # Beyond this distance from its edge, a shape covers none of a field, or all.
DISC_DEGREE = 11
DISC_ROWS = 256

# A sprite is a small picture, blurred to a ladder of widths in units of its own radius.
COVER, LIGHT = range(2)  # A sprite's planes, before any of colour. All are weighted by the cover.
_SPRITE_ROWS = 2048  # Each serves one radius / (radius + sigma).
_SIZES = (np.arange(_SPRITE_ROWS) + 0.5) / _SPRITE_ROWS
_LAYOUT = PyramidLayout(np.clip(1 / _SIZES - 1, 1 / 64, 32), image_size_deg=2)
_STARTS, _SIDES, _PIXELS_PER_RADIUS = (
    _LAYOUT.levels[name].astype(np.float32) for name in ("start", "side", "pixels_per_deg")
)

DiscProfile = tuple[float32, float32, float32, np.uint32]  # Slope, start, gain and row


class Patch(NamedTuple):
    """An item, as the cells of one size of receptive field see it."""

    item: Any  # Its ITEM record
    kind: int
    radius_deg: float
    axis: complex  # Of length 1, along the item
    sigma_deg: float
    disc: DiscProfile  # Of a disc as wide as the item
    discs: np.ndarray  # `disc_table`
    sprites: np.ndarray


@cache
def disc_table() -> np.ndarray:
    """Polynomials for the square root of a disc's coverage, as its edge sweeps across a field.

    A disc's coverage has no closed form. Each row serves one radius / (radius + sigma). The root
    is fitted, because the observation is a root too and so magnifies errors in dim light.
    """
    size = (np.arange(DISC_ROWS) + 0.5) / DISC_ROWS
    radius = (size / (1 - size))[:, None]  # In sigmas, as are all lengths here.
    sweep = np.polynomial.chebyshev.chebpts1(2 * DISC_DEGREE)
    nearest, farthest = np.maximum(radius - REACH_SIGMAS, 0), radius + REACH_SIGMAS
    distance = nearest + (farthest - nearest) * (sweep + 1) / 2
    # Sum over chords parallel to the line from the field's centre to the disc's.
    angle = (np.arange(8) + 0.5) * np.pi / 16
    half_height = np.minimum(radius, 5)[..., None]
    height = half_height * np.sin(angle)
    weight = np.exp(-(height**2) / 2) * half_height * np.cos(angle) * math.sqrt(np.pi / 2) / 16
    half_chord = np.sqrt(radius[..., None] ** 2 - height**2)
    erf = np.vectorize(math.erf)
    ends = [erf((half_chord + sign * distance[..., None]) / math.sqrt(2)) for sign in (1, -1)]
    covered = (weight * (ends[0] + ends[1])).sum(axis=-1)
    root = np.sqrt(covered * (radius**2 + 2)) / radius
    powers = np.polynomial.polynomial.polyfit(sweep, root.T, DISC_DEGREE)
    return np.ascontiguousarray(powers.T, dtype=float32)


@inlined
def disc_profile(radius_deg: float, sigma_deg: float) -> DiscProfile:
    """What `disc_coverage` needs for one size of disc and of field, as plain numbers."""
    row = min(int(DISC_ROWS * radius_deg / (radius_deg + sigma_deg)), DISC_ROWS - 1)
    nearest_deg = max(radius_deg - REACH_SIGMAS * sigma_deg, 0.0)
    slope = 2 / (radius_deg + REACH_SIGMAS * sigma_deg - nearest_deg)
    gain = radius_deg**2 / (radius_deg**2 + 2 * sigma_deg**2)
    return float32(slope), float32(-1 - slope * nearest_deg), float32(gain), np.uint32(row)


@inlined
def disc_coverage(
    table: np.ndarray, profile: DiscProfile, right_deg: Float32x8, up_deg: Float32x8
) -> Float32x8:
    slope, start, gain, row = profile
    p = table[row]
    x = fused(slope, sqrt(fused(right_deg, right_deg, up_deg * up_deg)), start)
    # Estrin's scheme: its products do not wait for one another, as Horner's do.
    x2 = x * x
    x4 = x2 * x2
    low = fused(x2, fused(x, p[3], p[2]), fused(x, p[1], p[0]))
    middle = fused(x2, fused(x, p[7], p[6]), fused(x, p[5], p[4]))
    high = fused(x2, fused(x, p[11], p[10]), fused(x, p[9], p[8]))
    root = fused(x4, fused(x4, high, middle), low)
    return if_below(x, -1, 1, if_below(x, 1, gain * root * root, 0))


@inlined
def box_coverage(
    patch: Patch, right_deg: Float32x8, up_deg: Float32x8, along: float, across: float
) -> Float32x8:
    """A rectangle with these half-lengths, in radii, is the product of two endless strips."""
    cosine, sine = patch.axis.real / patch.sigma_deg, patch.axis.imag / patch.sigma_deg
    radius = patch.radius_deg / patch.sigma_deg
    lengthways = _strip_coverage(cosine * right_deg + sine * up_deg, along * radius)
    return lengthways * _strip_coverage(cosine * up_deg - sine * right_deg, across * radius)


@inlined
def _strip_coverage(offset_sigmas: Float32x8, half_width_sigmas: float) -> Float32x8:
    near_edge = abs(offset_sigmas) - half_width_sigmas
    covered = _normal_tail(near_edge) - _normal_tail(abs(offset_sigmas) + half_width_sigmas)
    return if_below(near_edge, REACH_SIGMAS, covered, 0)


@inlined
def _normal_tail(sigmas: Float32x8) -> Float32x8:
    """Abramowitz and Stegun, Eq. 26.2.19."""
    x = if_below(abs(sigmas), 8, abs(sigmas), 8)
    series = fused(x, fused(x, fused(x, 5.383e-6, 4.88906e-5), 3.80036e-5), 0.0032776263)
    base = fused(x, fused(x, fused(x, series, 0.0211410061), 0.049867347), 1)
    squared = base * base
    fourth = squared * squared
    eighth = fourth * fourth
    tail = 0.5 / (eighth * eighth)
    return if_below(sigmas, 0, 1 - tail, tail)


def new_sprites(count: int, planes: int = 1) -> np.ndarray:
    return np.zeros((count, LIGHT + planes, _LAYOUT.pixels), np.float32)


def sprite_plane(values: np.ndarray) -> np.ndarray:
    """Blur an array in -1..1 with row 0 at the top, whose longer side is the item's size."""
    above, below = _LAYOUT.build(np.maximum([values, -values], 0), surround=0.0)
    return (above.astype(np.float32) - below) / np.float32(WHITE)


@inlined
def read_sprite(patch: Patch, plane: int, right_deg: Float32x8, up_deg: Float32x8) -> Float32x8:
    """Look a sprite up bilinearly, in the level that is as blurred as the fields are wide."""
    size = _SPRITE_ROWS * patch.radius_deg / (patch.radius_deg + patch.sigma_deg)
    row = min(int(size), _SPRITE_ROWS - 1)
    side, turn = _SIDES[row], patch.axis * (_PIXELS_PER_RADIUS[row] / patch.radius_deg)
    x = _within(turn.real * right_deg + turn.imag * up_deg, side)
    y = _within(turn.real * up_deg - turn.imag * right_deg, side)
    pixels = patch.sprites[patch.item.sprite, plane]
    corner = _STARTS[row] + floor(y) * side + floor(x)
    low, high = gather_pairs(pixels, corner), gather_pairs(pixels, corner + side)
    return _between(_between(low[0], low[1], x), _between(high[0], high[1], x), y)


@inlined
def _within(from_middle: Float32x8, side: float) -> Float32x8:
    pixel, highest = from_middle + (side - 1) / 2, side - 1.001
    return if_below(pixel, highest, if_below(pixel, 0, 0, pixel), highest)


@inlined
def _between(before: Float32x8, after: Float32x8, pixel: Float32x8) -> Float32x8:
    return fused(pixel - floor(pixel), after - before, before)


# From the receptive fields' offsets to an item's centre, to the share of each field that it covers
Painter = Callable[[Patch, Float32x8, Float32x8], Float32x8]


class OwnField(NamedTuple):
    """A quantity that only one kind has. A painter reads it from `patch.item`."""

    default: float
    least: float
    most: float


class Kind(NamedTuple):
    """`outline` takes the kind's own fields, and gives polygons of x + iy for a radius of 1.

    No value of a field may take the item beyond its outline at the defaults.
    """

    name: str
    paint: Painter
    outline: Callable[..., list[np.ndarray]]
    fields: Mapping[str, OwnField] = {}
    has_sprite: bool = False

    @property
    def reach_radii(self) -> float:
        """How far it reaches from its centre."""
        polygons = self.outline(**{name: field.default for name, field in self.fields.items()})
        return float(max(abs(polygon).max() for polygon in polygons))


@inlined
def _disc(patch: Patch, right_deg: Float32x8, up_deg: Float32x8) -> Float32x8:
    return disc_coverage(patch.discs, patch.disc, right_deg, up_deg)


@inlined
def _ring(patch: Patch, right_deg: Float32x8, up_deg: Float32x8) -> Float32x8:
    hole = disc_profile(RING_HOLE * patch.radius_deg, patch.sigma_deg)
    whole = disc_coverage(patch.discs, patch.disc, right_deg, up_deg)
    return whole - disc_coverage(patch.discs, hole, right_deg, up_deg)


@inlined
def _square(patch: Patch, right_deg: Float32x8, up_deg: Float32x8) -> Float32x8:
    return box_coverage(patch, right_deg, up_deg, 1.0, 1.0)


@inlined
def _bar(patch: Patch, right_deg: Float32x8, up_deg: Float32x8) -> Float32x8:
    return box_coverage(patch, right_deg, up_deg, 1.0, BAR_WIDTH)


@inlined
def _cross(patch: Patch, right_deg: Float32x8, up_deg: Float32x8) -> Float32x8:
    lying = box_coverage(patch, right_deg, up_deg, 1.0, BAR_WIDTH)
    upright = box_coverage(patch, right_deg, up_deg, BAR_WIDTH, 1.0)
    return lying + upright - box_coverage(patch, right_deg, up_deg, BAR_WIDTH, BAR_WIDTH)


@inlined
def _sprite(patch: Patch, right_deg: Float32x8, up_deg: Float32x8) -> Float32x8:
    return read_sprite(patch, COVER, right_deg, up_deg)


def _box(along: float, across: float) -> np.ndarray:
    """The corners of a rectangle with these half-lengths."""
    return along * np.array([1, -1, -1, 1]) + 1j * across * np.array([1, 1, -1, -1])


KINDS = (
    Kind("disc", _disc, lambda: [CIRCLE]),
    Kind("ring", _ring, lambda: [np.append(CIRCLE, RING_HOLE * CIRCLE[::-1])]),
    Kind("square", _square, lambda: [_box(1, 1)]),
    Kind("bar", _bar, lambda: [_box(1, BAR_WIDTH)]),
    Kind("cross", _cross, lambda: [_box(1, BAR_WIDTH), _box(BAR_WIDTH, 1)]),
    Kind("character", _sprite, lambda: [_box(1, 1)], has_sprite=True),
    Kind("picture", _sprite, lambda: [_box(1, 1)], has_sprite=True),
)
NAMES = tuple(kind.name for kind in KINDS)
SHAPES = tuple(kind.name for kind in KINDS if not kind.has_sprite)
SPRITE_KINDS = tuple(kind.name for kind in KINDS if kind.has_sprite)
OWN_FIELDS = {name: field for kind in KINDS for name, field in kind.fields.items()}
REACH_RADII = tuple(kind.reach_radii for kind in KINDS)


def _painter_from(index: int) -> Painter:
    """Chain the painters from this kind on, since compiled code cannot index a list of them."""
    paint = KINDS[index].paint
    if index == len(KINDS) - 1:
        return paint
    paint_later_kind = _painter_from(index + 1)

    @inlined
    def paint_either(patch: Patch, right_deg: Float32x8, up_deg: Float32x8) -> Float32x8:
        if patch.kind == index:
            return paint(patch, right_deg, up_deg)
        return paint_later_kind(patch, right_deg, up_deg)

    return paint_either


coverage = _painter_from(0)

"""The true scene, with what the eye cannot see: its goals, and the path that it took."""

import weakref
from collections.abc import Sequence
from itertools import product

import numpy as np
import pygame
from PIL import Image

from saccade_gym.render import theme
from saccade_gym.render.pen import Pen, as_surface
from saccade_gym.render.projection import Projection
from saccade_gym.snapshot import ItemView, Snapshot

WINDOW_KEYS = {  # For each role that has a window, its name in a legend and its colour
    "target": ("goal", theme.GOAL),
    "fixation": ("fixation", theme.MUTED),
    "forbidden": ("avoid", theme.FORBIDDEN),
}
SMALLEST_STOP_GAP_DEG = 0.5  # Closer points of a scanpath are pursuit, and get no dot.

# For the id of each trial's picture that is still in use: how it was last placed, and the result
_backdrops: dict[int, tuple[object, pygame.Surface]] = {}


def draw_stimuli(pen: Pen, view: Projection, snapshot: Snapshot) -> None:
    """Draw the stimuli alone. The view must be centred straight ahead."""
    if snapshot.image is None:
        pen.surface.fill(theme.screen_levels(np.full(3, snapshot.background)).tolist(), view.rect)
    else:
        pen.surface.blit(_backdrop(snapshot.image, snapshot, view), view.rect)
    for item in snapshot.items:
        if item.is_lit and item.sprite is not None:
            _draw_sprite(pen, view, item, *item.sprite)
        elif item.is_lit:
            _draw_shape(pen, view, item, snapshot.background)


def draw_windows(pen: Pen, view: Projection, items: Sequence[ItemView]) -> None:
    """Outline the items' windows: dashed until reached, and crossed out if forbidden."""
    for item in items:
        if item.role not in WINDOW_KEYS:
            continue
        _, colour = WINDOW_KEYS[item.role]
        centre_deg, radius_px = item.spot[:2], item.window_deg * view.px_per_deg
        if item.visited:
            pen.circle(colour, view.to_px(centre_deg), radius_px, pen.px(2))
        else:
            segments = 2 * int(np.clip(radius_px / 1.5, 6, 60))
            pen.dashes(colour, view.arc(centre_deg, item.window_deg, segments))
        if item.role == "forbidden":
            for corner in np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]) / np.sqrt(2):
                reach_px = np.outer((radius_px, radius_px + pen.px(5)), corner)
                pen.line(colour, view.to_px(centre_deg) + reach_px, thick=True)


def draw_scanpath(pen: Pen, view: Projection, path_deg: np.ndarray) -> None:
    points = view.to_px(path_deg)
    pen.line(theme.GAZE, points, thick=True)
    starts_saccade = np.hypot(*np.diff(path_deg, axis=0).T) > SMALLEST_STOP_GAP_DEG
    for point in points[:-1][starts_saccade]:
        pen.circle(theme.GAZE, point, pen.px(2))


def _draw_shape(pen: Pen, view: Projection, item: ItemView, background: float) -> None:
    """Draw an item's outline at its place, or at that of each of its dots."""
    spot, dots_deg, size_deg = item.spot, item.dots_deg, item.dot_size_deg
    if dots_deg is None:
        dots_deg, size_deg = np.zeros(1, complex), spot.size_deg
    rgb = background + item.opacity * (np.multiply(spot.luminance, item.tint) - background)
    colour, radius_px = theme.screen_levels(rgb).tolist(), max(size_deg / 2 * view.px_per_deg, 1)
    for place_deg, part in product(complex(*spot[:2]) + dots_deg, item.outline):
        turned = radius_px * part * np.exp(1j * np.radians(spot.orientation_deg))
        outline = view.to_px((place_deg.real, place_deg.imag)) + np.c_[turned.real, -turned.imag]
        pygame.draw.polygon(pen.surface, colour, outline.tolist())
        pygame.draw.aalines(pen.surface, colour, True, outline.tolist())


def _draw_sprite(
    pen: Pen, view: Projection, item: ItemView, cover: np.ndarray, light: np.ndarray
) -> None:
    spot = item.spot
    levels = theme.screen_levels(np.atleast_3d(light) * spot.luminance * item.tint)
    surface = as_surface(np.dstack([levels, np.rint(255 * cover * item.opacity).astype(np.uint8)]))
    side_px = min(spot.size_deg * view.px_per_deg, 4 * view.rect.width)
    size_px = np.ceil(np.array(surface.get_size()) * side_px / max(cover.shape)).tolist()
    surface = pygame.transform.smoothscale(surface, size_px)
    surface = pygame.transform.rotozoom(surface, spot.orientation_deg, 1)
    pen.surface.blit(surface, surface.get_rect(center=view.to_px(spot[:2]).tolist()))


def _backdrop(image: np.ndarray, snapshot: Snapshot, view: Projection) -> pygame.Surface:
    """Scale a trial's picture to the view. That is slow, so it is done once for each placing."""
    key = id(image)
    placing = view.rect.size, view.span_deg, snapshot.image_deg, snapshot.image_axis
    if key not in _backdrops:
        weakref.finalize(image, _backdrops.pop, key)
    elif _backdrops[key][0] == placing:
        return _backdrops[key][1]
    lights = np.moveaxis(np.atleast_3d(image), 2, 0)
    levels = theme.screen_levels(np.dstack([_placed(light, snapshot, view) for light in lights]))
    _backdrops[key] = placing, as_surface(levels.repeat(3 // len(lights), axis=2))
    return _backdrops[key][1]


def _placed(light: np.ndarray, snapshot: Snapshot, view: Projection) -> np.ndarray:
    """Lay one plane of the image amid its surround, which is how the retina sees it."""
    size_px, surround = snapshot.image_size_deg * view.px_per_deg, snapshot.image_surround
    source = Image.fromarray(np.ascontiguousarray(light, np.float32))
    if (shrink := int(max(source.size) / size_px)) > 1:
        source = source.reduce(shrink)
    # From the view's pixels to the image's. Rows run down in both, so turns are mirrored.
    turn = snapshot.image_axis * max(source.size) / size_px
    centre_px = complex(*view.rect.size) / 2 + snapshot.image_deg.conjugate() * view.px_per_deg
    corner = complex(*source.size) / 2 - turn * centre_px
    affine = (turn.real, -turn.imag, corner.real, turn.imag, turn.real, corner.imag)
    fill = float(light.mean()) if surround is None else surround
    method, resampling = Image.Transform.AFFINE, Image.Resampling.BILINEAR
    return np.asarray(source.transform(view.rect.size, method, affine, resampling, fillcolor=fill))

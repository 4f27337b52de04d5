"""The small cards: the log-polar map, the eye's traces, and an agent's panels."""

import math
from itertools import cycle, pairwise

import numpy as np
import pygame

from saccade_gym.engine.motor_map import eccentricity_deg, map_radius
from saccade_gym.panels import LatticePanel, MapPanel, Panel, SignalPanel
from saccade_gym.render import theme
from saccade_gym.render.axes import Axes, Axis, Plot
from saccade_gym.render.frame import Frame
from saccade_gym.render.gaze_cards import draw_sound
from saccade_gym.render.pen import BODY, Pen

SHORTEST_WINDOW_MS, LONGEST_WINDOW_MS = 500, 3000  # Of a time axis
MOST_UNITS_MARKED = 12  # So few active units would be specks, so each is drawn as a disc.
RETINA_LEGEND = (("light", theme.INK), ("just changed", theme.TRANSIENT))
SACCADES_LEGEND = (("first saccade", theme.INK), ("corrections", theme.VERMILION))
ABOUT_SOUNDS = (
    "Stereo tells left from right. Each sound has two notes. The second is an octave higher if the "
    "sound is 20 deg up, and an octave lower if it is 20 deg down."
)


def draw_retina_map(pen: Pen, card: pygame.Rect, retina: np.ndarray) -> None:
    x, y = Axis("direction (deg)", 0, 360), Axis.of_rings("from fovea (deg)", retina.shape[1])
    axes = Plot("Log-polar map", x, y, RETINA_LEGEND).draw(pen, card)
    axes.show(pen, theme.retina_colours(retina))


def draw_ears(pen: Pen, card: pygame.Rect, frame: Frame) -> None:
    """Plot any cue to the sounds, head-centred as the ears are, and say where the eye is."""
    inner = pen.card(card)
    eye = "The eye is at x = {:z.0f}, y = {:z.0f}.".format(*frame.snapshot.eye_deg)
    line = pen.text(eye, BODY, theme.GAZE, bottomleft=inner.bottomleft)
    words = pen.place(pen.paragraph(ABOUT_SOUNDS, inner.width), bottomleft=line.topleft)
    above = pygame.Rect(card.topleft, (card.width, words.top - card.top))
    x, y = Axis("x (deg)", -30, 30), Axis("y (deg)", -30, 30)
    axes = Plot("Sounds, relative to the head", x, y, is_square=True).draw(pen, above)
    for sound_deg in frame.heard_deg:
        draw_sound(pen, axes.to_px(*sound_deg))


def draw_traces(pen: Pen, cards: list[pygame.Rect], trace: np.ndarray) -> None:
    """Plot position in the first card, and velocity in any second one."""
    time_ms, position_deg = trace[:, 0], trace[:, 1:]
    velocity_deg_s = 1000 * np.diff(position_deg, axis=0, prepend=position_deg[:1])
    time = _time_axis(time_ms[-1])
    first = np.searchsorted(time_ms, time.low)
    kinds = (
        ("Eye position", "deg", position_deg[first:], 10),
        ("Eye velocity", "deg/s", velocity_deg_s[first:], 100),
    )
    legend = (("x", theme.SKY), ("y", theme.ORANGE))
    for card, (title, unit, values, step) in zip(cards, kinds, strict=False):
        limit = step * (np.abs(values).max() // step + 1)
        if limit == step == 100 and np.abs(values).max() < 25:
            limit = 25  # Pursuit alone would look flat.
        axes = Plot(title, time, Axis(unit, -limit, limit), legend).draw(pen, card)
        stride = len(values) // axes.rect.width + 1
        for column in (1, 0):
            kept = _extremes(values[:, column], stride)
            points = axes.to_px(time_ms[first + kept], values[kept, column])
            pen.line(legend[column][1], points, thick=True)


def draw_panel(pen: Pen, card: pygame.Rect, panel: Panel, frame: Frame) -> Axes:
    """Draw one of an agent's panels."""
    if isinstance(panel, MapPanel):
        return _draw_map(pen, card, panel, frame)
    if isinstance(panel, LatticePanel):
        return _draw_lattice(pen, card, panel, frame)
    if frame.signals is None:
        return _draw_bars(pen, card, panel)
    return _draw_signals(pen, card, panel, frame)


def place_on_retina_deg(area: pygame.Rect, point_px: tuple[int, int]) -> np.ndarray:
    """Find the place, from the fovea, that a point of a retinal map stands for."""
    turn_rad = math.tau * (point_px[0] - area.left) / (area.width - 1)
    distance_deg = eccentricity_deg((area.bottom - 1 - point_px[1]) / (area.height - 1))
    return distance_deg * np.array([math.cos(turn_rad), math.sin(turn_rad)])


def _extremes(values: np.ndarray, stride: int) -> np.ndarray:
    """Index the ends and the largest in each `stride`, so that thinning keeps the peaks."""
    blocks = np.abs(values[: len(values) // stride * stride]).reshape(-1, stride)
    return np.r_[0, blocks.argmax(axis=1) + stride * np.arange(len(blocks)), len(values) - 1]


def _time_axis(now_ms: float) -> Axis:
    end_ms = max(500 * math.ceil(now_ms / 500), SHORTEST_WINDOW_MS)
    return Axis("time (ms)", max(end_ms - LONGEST_WINDOW_MS, 0), end_ms)


def _draw_map(pen: Pen, card: pygame.Rect, panel: MapPanel, frame: Frame) -> Axes:
    values = np.nan_to_num(np.asarray(panel.values, dtype=float), posinf=0, neginf=0)
    peak = panel.peak or max(values.max(), 0) or 1
    x, y = Axis(panel.x_label, *panel.x_range), Axis(panel.y_label, *panel.y_range)
    if panel.is_on_retina:
        y = Axis.of_rings(panel.y_label, y.high)
    scale_px = pen.lettering("0.00").get_width() + pen.px(16)
    axes = Plot(panel.title, x, y, (), x[1:] == y[1:], scale_px).draw(pen, card)
    colours = theme.activity_colours()
    axes.show(pen, colours[(255 * np.clip(values / peak, 0, 1)).astype(np.uint8)])
    if not panel.is_on_retina and 0 < np.count_nonzero(values > 0) <= MOST_UNITS_MARKED:
        _mark_units(pen, axes, panel, values / peak)
    if panel.is_on_retina and frame.stimulated_deg is not None:
        x_deg, y_deg = frame.stimulated_deg
        ring = len(values) * map_radius(math.hypot(x_deg, y_deg))
        tip = axes.to_px(math.degrees(math.atan2(y_deg, x_deg)) % 360, ring)
        with pen.within(axes.rect):
            pen.cross_hair(theme.VERMILION, tip, pen.px(6), pen.px(14))
    bar = pygame.Rect(axes.rect.right + pen.px(7), axes.rect.top, pen.px(6), axes.rect.height)
    axes._replace(rect=bar).show(pen, colours[:, None])
    left, top_value = bar.right + pen.px(3), f"{peak:.2g}" if peak < 10 else f"{peak:.0f}"
    pen.text(top_value, colour=theme.MUTED, room_px=card.right - left, topleft=(left, bar.top))
    pen.text("0", colour=theme.MUTED, bottomleft=(left, bar.bottom))
    return axes


def _mark_units(pen: Pen, axes: Axes, panel: MapPanel, shares: np.ndarray) -> None:
    """Draw active units as discs on axes through 0, and label their centre of activity."""
    cells = np.argwhere(shares > 0)
    weights = shares[shares > 0]
    low, high = np.transpose([panel.x_range, panel.y_range])
    places = low + (cells + 0.5)[:, ::-1] / shares.shape[::-1] * (high - low)
    pen.line(theme.GRID, axes.to_px(panel.x_range, (0, 0)))
    pen.line(theme.GRID, axes.to_px((0, 0), panel.y_range))
    centre, radius_px = np.average(places, 0, weights), max(axes.rect.width // 24, pen.px(5))
    pen.line(theme.MUTED, axes.to_px((0, centre[0]), (0, centre[1])))
    for index in np.argsort(weights):
        colour = theme.activity_colours()[round(255 * min(weights[index], 1))].tolist()
        pen.circle(theme.INK, axes.to_px(*places[index]), radius_px + 1)
        pen.circle(colour, axes.to_px(*places[index]), radius_px)
    digits = 0 if max(high - low) > 10 else 2
    label = pen.lettering("({:z.{n}f}, {:z.{n}f})".format(*centre, n=digits), bold=True)
    x_px, y_px = axes.to_px(*centre)
    away_px = (radius_px + label.get_height()) * (1 if y_px < axes.rect.centery else -1)
    pen.surface.blit(label, label.get_rect(center=(x_px, y_px + away_px)).clamp(axes.rect))


def _draw_bars(pen: Pen, card: pygame.Rect, panel: SignalPanel) -> Axes:
    x, y = Axis("", 0, len(panel.values)), Axis(panel.y_label, *panel.y_range)
    axes = Plot(panel.title, x, y).draw(pen, card)
    width_px = axes.rect.width // max(len(panel.values), 1)
    for index, (label, value) in enumerate(panel.values.items()):
        colour = theme.SERIES[index % len(theme.SERIES)]
        corners = axes.to_px((index + 0.2, index + 0.8), (0, np.nan_to_num(value)))
        pen.surface.fill(colour, (*corners.min(axis=0), *(np.ptp(corners, axis=0) + 1)))
        name_at = (corners[:, 0].mean(), axes.rect.bottom + 2)
        pen.text(label, colour=theme.MUTED, room_px=width_px + pen.px(8), midtop=name_at)
    _draw_threshold(pen, axes, panel.threshold)
    return axes


def _draw_threshold(pen: Pen, axes: Axes, threshold: float | None) -> None:
    if threshold is not None:
        level = axes.to_px(np.linspace(axes.x.low, axes.x.high, 48), np.full(48, threshold))
        pen.dashes(theme.MUTED, level)
        has_room_above = level[0, 1] - axes.rect.top > pen.line_px
        corner = {"bottomright" if has_room_above else "topright": level[-1].tolist()}
        pen.text("threshold", colour=theme.MUTED, **corner)


def _draw_signals(pen: Pen, card: pygame.Rect, panel: SignalPanel, frame: Frame) -> Axes:
    assert frame.signals is not None
    time, y = _time_axis(frame.now_ms), Axis(panel.y_label, *panel.y_range)
    legend = tuple(zip(panel.values, cycle(theme.SERIES)))
    axes = Plot(panel.title, time, y, legend).draw(pen, card)
    _draw_threshold(pen, axes, panel.threshold)
    free_px, named = 0, set[str]()  # Each name is written once, where it has room.
    for event_ms, name in (event for event in frame.events if event[0] >= time.low):
        line = axes.to_px(np.full(24, event_ms), np.linspace(y.low, y.high, 24))
        pen.dashes(theme.YELLOW, line)
        if line[0, 0] >= free_px and name not in named:
            words = pen.lettering(name, colour=theme.YELLOW, room_px=axes.rect.height)
            place = pen.place(pygame.transform.rotate(words, 90), topright=line[-1].tolist())
            free_px, named = place.right + place.width - 2, named | {name}
    for label, colour in reversed(legend):
        samples = np.array(frame.signals[panel.title, label])
        samples = samples[(samples[:, 0] >= time.low) & np.isfinite(samples[:, 1])]
        points = axes.to_px(*samples.T)
        pen.line(colour, points, thick=True)
        if len(points):
            pen.circle(colour, points[-1], pen.px(3))
    return axes


def _draw_lattice(pen: Pen, card: pygame.Rect, panel: LatticePanel, frame: Frame) -> Axes:
    points_deg = np.nan_to_num(panel.points_deg, posinf=0, neginf=0)
    limit_deg = 15 * (np.abs(points_deg).max() // 15 + 1)
    x, y = (Axis(f"{name} (deg)", -limit_deg, limit_deg) for name in "xy")
    legend = SACCADES_LEGEND if panel.holds_saccades else ()
    axes = Plot(panel.title, x, y, legend, is_square=True).draw(pen, card)
    net = axes.to_px(points_deg[..., 0], points_deg[..., 1])
    # Lines less than a few pixels apart would merge into a blot.
    for ring in net[:: -(8 * len(net) // axes.rect.width + 1)]:
        pen.line(theme.NET, [*ring, ring[0]])
    for spoke in net.swapaxes(0, 1):
        pen.line(theme.NET, spoke)
    if panel.marked_deg is not None and np.isfinite(panel.marked_deg).all():
        pen.circle(theme.BLACK, axes.to_px(*panel.marked_deg), pen.px(6))
        pen.circle(theme.ORANGE, axes.to_px(*panel.marked_deg), pen.px(4))
    if panel.holds_saccades:
        path_deg = np.array([*frame.scanpath_deg, frame.gaze_deg]) - frame.scanpath_deg[0]
        path = axes.to_px(*path_deg.T).tolist()
        for colour, part in ((theme.VERMILION, path[1:]), (theme.INK, path[:2])):
            for start, end in pairwise(part):
                pygame.draw.line(pen.surface, colour, start, end, pen.px(3))
                pen.circle(colour, end, pen.px(3))
    return axes

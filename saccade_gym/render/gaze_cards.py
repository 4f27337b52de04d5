"""The two large views of visual space, with their marks and captions."""

import numpy as np
import pygame

from saccade_gym.engine.motor_map import EYE_RANGE_DEG
from saccade_gym.render import theme
from saccade_gym.render.frame import Banner, Frame, ViewKind
from saccade_gym.render.pen import BODY, Legend, Pen
from saccade_gym.render.projection import Projection
from saccade_gym.render.retina_view import draw_retina, enlarged_fovea
from saccade_gym.render.scene_view import WINDOW_KEYS, draw_scanpath, draw_stimuli, draw_windows

TITLES = {"scene": "True scene", "retina": "What the retina delivers"}
SCALE_BARS_DEG = (10, 5, 2)
START_DEG = 1.5  # The radius of the ring in which a plain trial is started


def draw_view(pen: Pen, card: pygame.Rect, kind: ViewKind, frame: Frame) -> Projection:
    """Draw one view. The frame's banner goes above the first of its views."""
    banner = frame.banner if kind in frame.views[:1] else None
    inner = pen.card(card)
    line_px = pen.lettering("0", BODY).get_height()
    top, bottom = card.top + line_px + pen.px(12), inner.bottom - line_px - pen.px(2)
    strip = pygame.Rect(inner.topleft, (inner.width, line_px))
    title = pen.lettering(TITLES[kind], BODY, room_px=strip.width)
    room_px = draw_banner(pen, strip, banner).left - strip.left if banner else strip.width
    if title.get_width() <= room_px:
        pen.place(title, topleft=strip.topleft)
    rect = pygame.Rect(card.left, top, card.width, max(bottom - top, 1))
    moves = kind == "retina" and frame.eye_centred
    view = Projection(rect, frame.span_deg, frame.snapshot.eye_deg if moves else (0, 0))
    with pen.within(rect):
        legend = _draw_scene(pen, view, frame) if kind == "scene" else _draw_seen(pen, view, frame)
        if frame.hold_share:
            _draw_hold(pen, view, frame)
        if frame.aim_deg is not None:
            aim = view.to_px(frame.aim_deg)
            pen.dashes(theme.GOAL, np.linspace(view.to_px(frame.gaze_deg), aim, 16))
            pen.circle(theme.GOAL, aim, pen.px(6), pen.px(2))
        if frame.sent_deg is not None:
            pen.cross_hair(theme.GREEN, view.to_px(frame.sent_deg), 0, pen.px(8))
            legend = [*legend, ("your aim", theme.GREEN)]
    row = inner.bottom - line_px // 2
    pen.legend(legend, inner.right, row, inner.left)
    _draw_scale_bar(pen, view, inner.left, row, inner.width - pen.legend_width_px(legend))
    return view


def draw_plain(pen: Pen, body: pygame.Rect, frame: Frame) -> Projection:
    """Draw the true stimuli and nothing else. Words and marks come only with a banner."""
    view, snapshot = Projection(pen.surface.get_rect(), frame.span_deg), frame.snapshot
    with pen.within(body if frame.banner else view.rect):
        if snapshot.has_ended:
            _draw_scene(pen, view, frame)
        else:
            draw_stimuli(pen, view, snapshot)
        for sound_deg in frame.heard_deg:
            draw_sound(pen, view.to_px(sound_deg))
    if frame.banner:
        draw_banner(pen, body.move(0, body.height // 4), frame.banner)
    if frame.banner and not snapshot.has_ended:
        pen.circle(theme.SKY, view.rect.center, START_DEG * view.px_per_deg, pen.px(2))
    return view


def _draw_scene(pen: Pen, view: Projection, frame: Frame) -> Legend:
    items = frame.snapshot.items
    draw_stimuli(pen, view, frame.snapshot)
    draw_windows(pen, view, items)
    draw_scanpath(pen, view, np.array([*frame.scanpath_deg, frame.gaze_deg]))
    sounds_deg = [item.spot[:2] for item in items if item.loudness > 0]
    for sound_deg in sounds_deg:
        draw_sound(pen, view.to_px(sound_deg))
    _draw_gaze(pen, view, frame.gaze_deg)
    roles = {item.role for item in items}
    legend = [("gaze", theme.GAZE)]
    legend += [key for role, key in WINDOW_KEYS.items() if role in roles]
    if sounds_deg:
        legend.append(("sound", theme.SOUND))
    return legend


def draw_fovea(pen: Pen, card: pygame.Rect, frame: Frame) -> None:
    """Draw the observation's fovea enlarged, which tells the player nothing more."""
    inner = pen.card(card)
    title = pen.text("The fovea, enlarged", BODY, room_px=inner.width, topleft=inner.topleft)
    inner.height, inner.top = inner.bottom - title.bottom - pen.px(6), title.bottom + pen.px(4)
    retina, size = frame.snapshot.observation["retina"], (max(inner.width, 1), max(inner.height, 1))
    pen.surface.blit(enlarged_fovea(retina.tobytes(), retina.shape, size), inner)
    reach_px = inner.height / 2
    pen.cross_hair(theme.GAZE, np.array(inner.center), reach_px - pen.px(8), reach_px)


def _draw_hold(pen: Pen, view: Projection, frame: Frame) -> None:
    """Draw a ring that closes around the gaze, where the player is looking anyway."""
    turns = np.linspace(0, 2 * np.pi * frame.hold_share, 48)
    radius_px = 1.3 * view.px_per_deg + pen.px(14)
    for stroke_px in (radius_px, radius_px + 1, radius_px + 2):
        ring = view.to_px(frame.gaze_deg) + stroke_px * np.c_[np.sin(turns), -np.cos(turns)]
        pen.line(theme.GREEN, ring, thick=True)


def _draw_seen(pen: Pen, view: Projection, frame: Frame) -> Legend:
    """Draw what the observation holds, and nothing else."""
    snapshot = frame.snapshot
    style = frame.style or ("tiles" if snapshot.image is None else "blended")
    draw_retina(pen, view, snapshot.observation["retina"], snapshot.eye_deg, style)
    pen.dashes(theme.GRID, view.arc((0, 0), EYE_RANGE_DEG, 120))
    heard_deg = [] if frame.shows_ears else frame.heard_deg
    for sound_deg in heard_deg:
        draw_sound(pen, view.to_px(sound_deg))
    _draw_gaze(pen, view, snapshot.eye_deg if frame.eye_centred else frame.gaze_deg)
    legend = [("fovea", theme.GAZE)]
    if style != "cores":
        legend.append(("just changed", theme.TRANSIENT))
    if heard_deg:
        legend.append(("heard", theme.SOUND))
    return legend


def _draw_gaze(pen: Pen, view: Projection, gaze_deg: np.ndarray) -> None:
    inner_px = max(1.3 * view.px_per_deg, pen.px(5))
    pen.cross_hair(theme.GAZE, view.to_px(gaze_deg), inner_px, inner_px + pen.px(7))


def draw_sound(pen: Pen, centre: np.ndarray) -> None:
    """Draw waves to either side, like a loudspeaker's."""
    angles = np.linspace(-0.7, 0.7, 9)
    wave = np.c_[np.cos(angles), np.sin(angles)]
    for radius in (12, 18, 24):
        for side in (1, -1):
            pen.line(theme.SOUND, centre + side * pen.px(radius) * wave, thick=True)


def _draw_scale_bar(pen: Pen, view: Projection, left: int, row: int, room_px: int) -> None:
    """Draw the longest scale bar that fits, if any does."""
    for length_deg in SCALE_BARS_DEG:
        length_px = round(length_deg * view.px_per_deg)
        label = pen.lettering(f"{length_deg} deg", colour=theme.MUTED)
        if length_px + pen.px(5) + label.get_width() <= room_px:
            pen.surface.fill(theme.MUTED, (left, row - 1, length_px, 2))
            pen.place(label, midleft=(left + length_px + pen.px(5), row))
            return


def draw_banner(pen: Pen, area: pygame.Rect, banner: Banner) -> pygame.Rect:
    """Draw a banner at the top of an area, in its middle, and return its plate."""
    words = pen.lettering(banner.text, BODY, theme.BLACK, True, area.width - pen.px(20))
    plate = words.get_rect(midtop=area.midtop).inflate(pen.px(20), pen.px(4))
    pen.box(plate, banner.colour)
    pen.place(words, center=plate.center)
    return plate

"""The layout of a whole frame, at any size."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import pygame

from saccade_gym.panels import LatticePanel
from saccade_gym.render import theme
from saccade_gym.render.frame import Frame
from saccade_gym.render.gaze_cards import draw_banner, draw_fovea, draw_plain, draw_view
from saccade_gym.render.pen import BODY, LARGE, SMALL, Pen
from saccade_gym.render.plots import draw_ears, draw_panel, draw_retina_map, draw_traces
from saccade_gym.render.projection import Projection
from saccade_gym.render.theme import Colour

FULL_SIZE = (1280, 720)  # The size at which the scale is 1
GAP = 8
HEADER, RULE = 48, 24  # Heights
SIDE_SHARE = 0.27  # Of the width
PANELS_IN_A_ROW = 4
ONE_ROW_SHARE, MORE_ROWS_SHARE = 0.48, 0.62  # Of the height, for the panels


def pen_for(surface: pygame.Surface, full_size: tuple[int, int] = FULL_SIZE) -> Pen:
    width, height = surface.get_size()
    return Pen(surface, min(width / full_size[0], height / full_size[1]))


class PanelPlace(NamedTuple):
    number: int  # Among the frame's panels
    card: pygame.Rect
    data: pygame.Rect


def draw_dashboard(
    pen: Pen, area: pygame.Rect, frame: Frame
) -> tuple[Projection, list[PanelPlace]]:
    """Paint the whole area. Return the first view and the panels' places, to interpret clicks."""
    title, gap_px = frame.title or frame.snapshot.task, pen.px(GAP)
    body = draw_page(pen, area, title, frame.snapshot.instruction, frame.status)
    if "plain" in frame.views:
        return draw_plain(pen, body, frame), []
    if frame.lesson:
        strip = cut_top(body, pen.px(RULE)).move(gap_px, 0)
        name = pen.text(frame.lesson[0], BODY, theme.YELLOW, topleft=strip.topleft)
        room_px, after = strip.right - name.right - 2 * gap_px, name.move(gap_px, 0).topright
        pen.text(frame.lesson[1], BODY, room_px=room_px, topleft=after)
    if frame.rule:
        _draw_rule(pen, cut_top(body, pen.px(RULE)), frame)
    side, panels = cut_right(body, round(SIDE_SHARE * body.width), gap_px), []
    if frame.enlarged is not None and frame.enlarged < len(frame.panels):
        panels = _draw_panels(pen, {frame.enlarged: body}, frame, LARGE)
        cards = split(side, 1, len(frame.views), gap_px)
        if frame.banner:  # The views are too narrow for it.
            draw_banner(pen, body.inflate(-pen.px(16), -pen.px(10)), frame.banner)
        frame = replace(frame, banner=None)
    else:
        _draw_side(pen, side, frame)
        if frame.panels:
            rows = math.ceil(len(frame.panels) / PANELS_IN_A_ROW)
            has_nets = any(isinstance(panel, LatticePanel) for panel in frame.panels)
            share = MORE_ROWS_SHARE if rows > 1 or has_nets else ONE_ROW_SHARE
            shelf = cut_bottom(body, round(share * body.height) - gap_px, gap_px)
            cards = split(shelf, math.ceil(len(frame.panels) / rows), rows, gap_px)
            panels = _draw_panels(pen, dict(enumerate(cards[: len(frame.panels)])), frame, SMALL)
        cards = split(body, len(frame.views), 1, gap_px)
    kinds = zip(cards, frame.views, strict=True)
    views = [draw_view(pen, card, kind, frame) for card, kind in kinds]
    return views[0], panels


def _draw_panels(
    pen: Pen, cards: dict[int, pygame.Rect], frame: Frame, type_size: int
) -> list[PanelPlace]:
    card = next(iter(cards.values()))  # All are of one size, and leave their captions equal room.
    texts = {frame.panels[number].caption for number in cards} - {""}
    captions = [pen.paragraph(text, card.width - pen.px(16), type_size) for text in texts]
    height_px = min(max((each.get_height() for each in captions), default=0), card.height // 3)
    places = []
    for number, card in cards.items():
        panel, above = frame.panels[number], card.copy()
        strip = cut_bottom(above, height_px + pen.px(4))
        with pen.within(card):
            pen.box(strip.inflate(0, pen.px(24)).clamp(card))  # Up to behind the plot's corners
            words = pen.paragraph(panel.caption, card.width - pen.px(16), type_size)
            pen.place(words, midtop=strip.midtop)
            places.append(PanelPlace(number, card, draw_panel(pen, above, panel, frame).rect))
    return places


def _draw_side(pen: Pen, side: pygame.Rect, frame: Frame) -> None:
    """Draw the column of small cards. An enlarged fovea takes the room of the eye's velocity."""
    cards = split(side, 1, 1 if frame.trace is None else 3, pen.px(GAP))
    if frame.shows_fovea:
        draw_fovea(pen, cards.pop(0), frame)
    if frame.shows_ears:
        draw_ears(pen, cards.pop(0).union(cards[0]) if cards[2:] else cards[0], frame)
    else:
        draw_retina_map(pen, cards[0], frame.snapshot.observation["retina"])
    if frame.trace is not None:
        draw_traces(pen, cards[1:], frame.trace)


def _draw_rule(pen: Pen, strip: pygame.Rect, frame: Frame) -> None:
    row, right = strip.top + pen.px(8), strip.right - pen.px(GAP)
    for meter in reversed(frame.meters):
        bar = pygame.Rect(right - pen.px(56), row - pen.px(4), pen.px(56), pen.px(8))
        pen.bar(bar, meter.share, theme.GREEN)
        pen.text(meter.label, midright=(bar.left - pen.px(6), row))
        widest = pen.lettering(re.sub(r"\d+(?=/(\d+))", r"\1", meter.label))  # So that none jumps
        right = bar.left - widest.get_width() - pen.px(22)
    left = strip.left + pen.px(GAP)
    pen.text(frame.rule, BODY, theme.MUTED, room_px=right - left, midleft=(left, row))


def draw_page(pen: Pen, area: pygame.Rect, title: str, subtitle: str, status: str) -> pygame.Rect:
    """Draw an area's background and header, and return what is left of it."""
    body, margin_px = pen.surface.fill(theme.PAGE, area), pen.px(2 * GAP)
    row = cut_top(body, pen.px(HEADER)).inflate(-2 * margin_px, 0)
    end = pen.text(status, BODY, room_px=area.width * 2 // 5, midright=row.midright)
    name = pen.text(title, LARGE, theme.SKY, True, area.width // 5, midleft=row.midleft)
    room_px = end.left - name.right - 2 * margin_px
    words = pen.lettering(subtitle, 16)
    if words.get_width() > room_px > 0:
        words = pen.paragraph(subtitle, room_px, BODY if len(subtitle) < 160 else SMALL)
    with pen.within(row):
        pen.place(words, midleft=(name.right + margin_px, row.centery + 1))
    cut_bottom(body, pen.px(GAP))
    return body.inflate(-2 * pen.px(GAP), 0)


def draw_footnote(pen: Pen, area: pygame.Rect, text: str, colour: Colour) -> None:
    """Write a paragraph at the bottom of `area`, which shrinks."""
    words = pen.paragraph(text, area.width, BODY, colour)
    pen.surface.blit(words, cut_bottom(area, words.get_height(), pen.px(GAP / 2)))


def draw_terms(pen: Pen, area: pygame.Rect, terms: Sequence[tuple[str, str]], size: int) -> None:
    """Fill an area with a list of terms, each beside its meaning."""
    for row, (term, meaning) in zip(split(area, 1, len(terms), 0), terms, strict=True):
        right = cut_right(row, row.width - pen.px(13 * size), pen.px(size))
        pen.text(term, size, bold=True, midright=row.midright)
        pen.text(meaning, size, room_px=right.width, midleft=right.midleft)


def cut_top(area: pygame.Rect, height_px: int) -> pygame.Rect:
    """Take a strip off the top of `area`, which shrinks."""
    area.top, area.height = area.top + height_px, area.height - height_px
    return pygame.Rect(area.left, area.top - height_px, area.width, height_px)


def cut_bottom(area: pygame.Rect, height_px: int, gap_px: int = 0) -> pygame.Rect:
    area.height -= height_px + gap_px
    return pygame.Rect(area.left, area.bottom + gap_px, area.width, height_px)


def cut_right(area: pygame.Rect, width_px: int, gap_px: int) -> pygame.Rect:
    area.width -= width_px + gap_px
    return pygame.Rect(area.right + gap_px, area.top, width_px, area.height)


def split(area: pygame.Rect, columns: int, rows: int, gap_px: int) -> list[pygame.Rect]:
    """Divide an area into a grid of equal cards, row by row."""
    across, down = (area.width + gap_px) / columns, (area.height + gap_px) / rows
    first = pygame.Rect(area.topleft, (round(across) - gap_px, round(down) - gap_px))
    places = product(range(rows), range(columns))
    return [first.move(round(column * across), round(row * down)) for row, column in places]

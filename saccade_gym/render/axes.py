"""A plot's title and labelled axes. Matplotlib would take tens of milliseconds for each."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pygame
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from saccade_gym.engine.motor_map import map_radius
from saccade_gym.render.pen import BODY, Legend, Pen, as_surface
from saccade_gym.render.theme import CARD, GRID, MUTED


class Axis(NamedTuple):
    label: str
    low: float
    high: float
    marks: tuple[tuple[float, float], ...] = ()  # Places and their numbers, on an uneven scale

    @classmethod
    def of_rings(cls, label: str, rings: float) -> "Axis":
        """The retina's rings, numbered by their distance from the fovea."""
        marks = tuple((rings * float(map_radius(deg)), deg) for deg in (0, 3, 10, 25, 60))
        return cls(label, 0, rings, marks)

    def number(self, tick: float) -> str:
        return f"{dict(self.marks).get(tick, tick):g}"

    @property
    def length(self) -> float:
        return self.high - self.low or 1.0

    def ticks(self, most: int) -> list[float]:
        """Choose about `most` round values within the range, or fewer."""
        low, high = sorted((self.low, self.low + self.length))
        if self.marks or (low, high) == (0, 360):
            places = [place for place, _ in self.marks] or [0, 90, 180, 270, 360]
            return places if most >= len(places) else places[::2]
        ticks = MaxNLocator(max(most - 1, 1), steps=[1, 2, 5, 10]).tick_values(low, high)
        return [float(tick) for tick in ticks if low - 1e-9 <= tick <= high + 1e-9]


class Axes(NamedTuple):
    """The area of a plot that holds its data."""

    rect: pygame.Rect
    x: Axis
    y: Axis

    def to_px(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Turn data into pixels. Points beyond the axes stay on the edge."""
        across = np.clip((np.asarray(x) - self.x.low) / self.x.length, 0, 1)
        up = np.clip((np.asarray(y) - self.y.low) / self.y.length, 0, 1)
        x_px = self.rect.left + across * (self.rect.width - 1)
        return np.stack([x_px, self.rect.bottom - 1 - up * (self.rect.height - 1)], -1)

    def show(self, pen: Pen, pixels: np.ndarray) -> None:
        """Fill the area with a picture whose first row is at the bottom."""
        picture = pygame.transform.scale(as_surface(pixels[::-1]), self.rect.size)
        pen.surface.blit(picture, self.rect)


class Plot(NamedTuple):
    """Everything about a plot but its data."""

    title: str
    x: Axis
    y: Axis
    legend: Legend = ()
    is_square: bool = False
    right_margin_px: int = 0

    def draw(self, pen: Pen, card: pygame.Rect) -> Axes:
        """Draw the empty plot as a card."""
        pen.box(card, CARD, pen.px(6))  # Only its rim, since the picture covers the rest
        area = card.inflate(-pen.px(6), -pen.px(6)).clip(card)  # Clear of its round corners
        picture, rect = _empty_plot(self, area.size, pen.scale)
        pen.surface.blit(picture, area)
        return Axes(rect.move(area.topleft), self.x, self.y)


@lru_cache(maxsize=32)
def _empty_plot(
    plot: Plot, size: tuple[int, int], scale: float
) -> tuple[pygame.Surface, pygame.Rect]:
    """Draw what seldom changes from frame to frame, and return it with the data's place."""
    title, x, y, legend, is_square, right_margin_px = plot
    pen = Pen(pygame.Surface(size, depth=32), scale)
    inner, line_px = pen.surface.fill(CARD).inflate(-pen.px(10), -pen.px(4)), pen.line_px
    top = _heading(pen, inner, title, legend) + line_px // 2
    height_px = max(inner.bottom - 2 * line_px - 2 - top, 2)
    y_ticks = y.ticks(height_px // round(1.3 * line_px))
    numbers_px = max(pen.lettering(text).get_width() for text in ["-00", *map(y.number, y_ticks)])
    left = inner.left + line_px + numbers_px + pen.px(7)
    width_px = max(inner.right - max(pen.px(10), right_margin_px) - left, 2)
    rect = pygame.Rect(left, top, width_px, height_px)
    if is_square:
        side_px = min(rect.size)
        rect.inflate_ip(side_px - width_px, side_px - height_px)
        y_ticks = y.ticks(side_px // round(1.3 * line_px))
    if x.label:
        _label_x(pen, rect, x)
    _label_y(pen, rect, y, y_ticks, numbers_px)
    return pen.surface, rect


def _label_x(pen: Pen, rect: pygame.Rect, x: Axis) -> None:
    widest_px = max(pen.lettering(x.number(tick)).get_width() for tick in x.ticks(7))
    for tick in x.ticks(min(rect.width // (widest_px + pen.px(8)) + 1, 7)):
        column = round(rect.left + (tick - x.low) / x.length * (rect.width - 1))
        pen.surface.fill(GRID, (column, rect.top, 1, rect.height + 2))
        number = pen.lettering(x.number(tick), colour=MUTED)
        place = number.get_rect(midtop=(column, rect.bottom + 2))
        pen.surface.blit(number, place.clamp(pen.surface.get_rect().inflate(-4, 0)))
    label_at = (rect.centerx, rect.bottom + 2 + pen.line_px)
    room_px = 2 * (pen.surface.get_width() - pen.px(4) - rect.centerx)
    pen.text(x.label, colour=MUTED, room_px=room_px, midtop=label_at)


def _label_y(pen: Pen, rect: pygame.Rect, y: Axis, ticks: list[float], numbers_px: int) -> None:
    for tick in ticks:
        row = round(rect.bottom - 1 - (tick - y.low) / y.length * (rect.height - 1))
        pen.surface.fill(GRID, (rect.left - 2, row, rect.width + 2, 1))
        pen.text(y.number(tick), colour=MUTED, midright=(rect.left - pen.px(4), row))
    label = pen.lettering(y.label, colour=MUTED, room_px=pen.surface.get_height() - rect.top)
    middle = max(rect.centery, rect.top + label.get_width() // 2 - pen.px(4))
    right = rect.left - numbers_px - pen.px(7)
    pen.place(pygame.transform.rotate(label, 90), midright=(right, middle))


def _heading(pen: Pen, inner: pygame.Rect, title: str, legend: Legend) -> int:
    """Write the title, with the legend beside it or under it, and return their bottom."""
    words = pen.text(title, BODY, room_px=inner.width, topleft=inner.topleft)
    if words.right + pen.legend_width_px(legend) < inner.right:
        pen.legend(legend, inner.right, words.centery, words.right)
        return words.bottom
    pen.legend(legend, inner.right, words.centery + words.height, inner.left)
    return words.bottom + words.height

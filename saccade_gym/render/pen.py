"""Text and lines on a surface, at the scale of its window."""

import io
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pygame
from PIL import Image, ImageDraw

from saccade_gym.fonts import font
from saccade_gym.render.theme import CARD, GRID, INK, Colour

SMALL, BODY, LARGE = 12, 14, 19  # Type sizes at scale 1
SMALLEST_TYPE_PX = 10
Legend = Sequence[tuple[str, Colour]]
Point = Any  # Anything with an x and a y, in pixels
_draw_circle = getattr(pygame.draw, "aacircle", pygame.draw.circle)  # Only pygame-ce's is smooth.


@lru_cache(maxsize=1024)
def _lettering(text: str, size_px: int, bold: bool, colour: Colour, room_px: int) -> pygame.Surface:
    face, text = font(size_px, bold), " ".join(text.split())
    if (width_px := face.getlength(text)) > room_px:
        text = text[: int(len(text) * room_px / width_px) + 2]
        while text and face.getlength(f"{text}…") > room_px:
            text = text[:-1]
        text = f"{text.rstrip()}…"
    size = int(face.getlength(text)) + 1, sum(face.getmetrics())
    picture = Image.new("RGBA", size, (*colour, 0))
    ImageDraw.Draw(picture).text((0, 0), text, colour, face)
    return as_surface(np.asarray(picture))


@lru_cache(maxsize=64)
def _paragraph(text: str, size_px: int, colour: Colour, width_px: int) -> pygame.Surface:
    face, text = font(size_px, False), " ".join(text.split()) or " "
    # Letters differ in width, so narrow the lines until the widest fits.
    for letters in range(int(len(text) * width_px / face.getlength(text)) + 2, 0, -1):
        lines = textwrap.wrap(text, letters) or [""]
        if max(map(face.getlength, lines)) <= width_px:
            break
    line_px = round(1.25 * size_px)
    picture = Image.new("RGBA", (max(width_px, 1), line_px * len(lines)), (*colour, 0))
    for number, line in enumerate(lines):
        ImageDraw.Draw(picture).text((0, number * line_px), line, colour, face)
    return as_surface(np.asarray(picture))


class Pen:
    def __init__(self, surface: pygame.Surface, scale: float = 1.0) -> None:
        self.surface, self.scale = surface, scale
        self._legend_spacing_px = self.px(9), 3, self.px(8)  # A key, its space, the gap after

    @property
    def line_px(self) -> int:
        """The height of a line of small type."""
        return self.lettering("0").get_height()

    def px(self, length: float) -> int:
        """Turn a length at scale 1 into pixels."""
        return max(round(length * self.scale), 1)

    def lettering(
        self,
        text: str,
        size: int = SMALL,
        colour: Colour = INK,
        bold: bool = False,
        room_px: int = 10_000,
    ) -> pygame.Surface:
        """Set one line, cut short with an ellipsis if it is wider than `room_px`."""
        return _lettering(text, max(self.px(size), SMALLEST_TYPE_PX), bold, colour, room_px)

    def paragraph(
        self, text: str, width_px: int, size: int = SMALL, colour: Colour = INK
    ) -> pygame.Surface:
        """Wrap text into as many lines as it takes."""
        return _paragraph(text, max(self.px(size), SMALLEST_TYPE_PX), colour, width_px)

    def text(
        self,
        text: str,
        size: int = SMALL,
        colour: Colour = INK,
        bold: bool = False,
        room_px: int = 10_000,
        **anchor: Point,
    ) -> pygame.Rect:
        """Write one line. `anchor` is one of a `Rect`'s points, such as `midleft=(0, 9)`."""
        return self.place(self.lettering(text, size, colour, bold, room_px), **anchor)

    def place(self, picture: pygame.Surface, **anchor: Point) -> pygame.Rect:
        rect = picture.get_rect(**anchor)
        self.surface.blit(picture, rect)
        return rect

    def box(self, rect: pygame.Rect, colour: Colour = CARD, width: int = 0) -> None:
        pygame.draw.rect(self.surface, colour, rect, width, border_radius=self.px(6))

    def card(self, rect: pygame.Rect) -> pygame.Rect:
        """Draw an empty card, and return the area within its margins."""
        self.box(rect)
        return rect.inflate(-self.px(16), -self.px(10))

    def bar(self, rect: pygame.Rect, share: float, colour: Colour) -> None:
        self.surface.fill(GRID, rect)
        self.surface.fill(colour, (*rect.topleft, round(rect.width * share), rect.height))

    def line(self, colour: Colour, points: Any, thick: bool = False) -> None:
        offsets = [(0, 0), (0.7, 0), (0, 0.7)] if thick else [(0, 0)]
        for offset in offsets:
            shifted = (np.reshape(points, (-1, 2)) + offset).tolist()
            # Given two points, pygame-ce's aalines reads a third, so its pixels vary by chance.
            if len(shifted) == 2:
                pygame.draw.aaline(self.surface, colour, *shifted)
            elif len(shifted) > 2:
                pygame.draw.aalines(self.surface, colour, False, shifted)

    def dashes(self, colour: Colour, points: np.ndarray) -> None:
        """Draw every other segment of a line."""
        for start, end in list(pairwise(points.tolist()))[::2]:
            pygame.draw.aaline(self.surface, colour, start, end)

    def circle(self, colour: Colour, centre: Point, radius_px: float, width: int = 0) -> None:
        x, y = centre
        _draw_circle(self.surface, colour, (round(x), round(y)), round(radius_px), width)

    def cross_hair(self, colour: Colour, centre: Point, inner_px: float, outer_px: float) -> None:
        """Draw four ticks that leave the centre clear."""
        for direction in np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]):
            ends = np.round(centre + np.outer((inner_px, outer_px), direction)).tolist()
            pygame.draw.line(self.surface, colour, ends[0], ends[1], self.px(1.6))

    def legend(self, entries: Legend, right: int, y: int, left: int) -> None:
        """Draw keys that end at `right` and start no sooner than `left`."""
        key_px, space_px, gap_px = self._legend_spacing_px
        room_px = (right - left) // max(len(entries), 1) - key_px - space_px - gap_px
        fits = self.legend_width_px(entries) <= right - left
        for label, colour in reversed(entries):
            words = self.text(label, room_px=right - left if fits else room_px, midright=(right, y))
            right = words.left - space_px - key_px
            self.surface.fill(colour, (right, y - self.px(2), key_px, self.px(4)))
            right -= gap_px

    def legend_width_px(self, entries: Legend) -> int:
        spacing_px = sum(self._legend_spacing_px)
        return sum(self.lettering(label).get_width() + spacing_px for label, _ in entries)

    @contextmanager
    def within(self, rect: pygame.Rect) -> Iterator[None]:
        outer = self.surface.get_clip()
        self.surface.set_clip(rect.clip(outer))
        try:
            yield
        finally:
            self.surface.set_clip(outer)


def as_surface(pixels: np.ndarray) -> pygame.Surface:
    """Make a surface from RGB or RGBA bytes shaped (height, width, channel)."""
    height, width, channels = pixels.shape
    if channels == 4:  # A screen's own order of bytes is much faster to blend.
        return pygame.image.frombytes(pixels[..., [2, 1, 0, 3]].tobytes(), (width, height), "BGRA")
    return pygame.image.frombytes(pixels.tobytes(), (width, height), "RGB")


@lru_cache(maxsize=16)
def as_picture(figure: Any, width_px: int) -> pygame.Surface:
    """Draw one of matplotlib's figures at this width."""
    figure.savefig(stream := io.BytesIO(), format="png", dpi=width_px / figure.get_figwidth())
    return as_surface(np.asarray(Image.open(stream).convert("RGB")))


def as_pixels(surface: pygame.Surface) -> np.ndarray:
    """The inverse of `as_surface`, as a fresh array."""
    flat = np.frombuffer(bytearray(pygame.image.tobytes(surface, "RGB")), np.uint8)
    return flat.reshape(surface.get_height(), surface.get_width(), 3)

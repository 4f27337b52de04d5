"""A screen of buttons, of which one is chosen with the pointer or the arrow keys."""

from collections.abc import Sequence

import pygame

from saccade_gym.render import theme
from saccade_gym.render.dashboard import GAP, split
from saccade_gym.render.pen import BODY, Pen
from saccade_gym.viewer.app import ARROWS, CHOOSING_KEYS, Screen, is_click, key_of


class Chooser(Screen):
    chosen = 0
    notice = ""  # It is shown until the choice moves.
    buttons: Sequence[pygame.Rect] = ()  # As last drawn
    places: Sequence[tuple[int, int]] = ()  # Each button's column and row

    def pick(self) -> None:
        """Act on the chosen button."""

    def handle(self, event: pygame.event.Event) -> None:
        key, before = key_of(event), self.chosen
        picks = key in CHOOSING_KEYS
        if key in ARROWS:
            (column, row), (across, up) = self.places[before], ARROWS[event.key]
            column = (column + across) % (self.places[-1][0] + 1)
            height = sum(place[0] == column for place in self.places)
            self.chosen = self.places.index((column, (min(row, height - 1) - up) % height))
        elif event.type == pygame.MOUSEMOTION or is_click(event):
            for index, button in enumerate(self.buttons):
                if button.collidepoint(event.pos):
                    self.chosen, picks = index, is_click(event)
        if self.chosen != before:
            self.notice = ""
        if picks:
            self.pick()

    def draw_buttons(self, pen: Pen, area: pygame.Rect, words: list[tuple[str, str]]) -> None:
        """Fill an area with the buttons, given each one's label and tag."""
        columns, rows = (1 + max(numbers) for numbers in zip(*self.places, strict=True))
        cells = split(area, columns, rows, pen.px(GAP / 2))
        self.buttons = [cells[row * columns + column] for column, row in self.places]
        for index, (label, tag) in enumerate(words):
            draw_button(pen, self.buttons[index], label, tag, index == self.chosen)


def draw_button(
    pen: Pen, button: pygame.Rect, label: str, tag: str, is_chosen: bool, is_dim: bool = False
) -> None:
    pen.box(button, theme.RAISED if is_chosen else theme.CARD)
    if is_chosen:
        pen.box(button, theme.SKY, pen.px(2))
    inner, ink = button.inflate(-pen.px(18), 0), theme.MUTED if is_dim else theme.INK
    words = pen.text(label, BODY, ink, room_px=inner.width, midleft=inner.midleft)
    pen.text(tag, 11, theme.MUTED, room_px=inner.right - words.right, midright=inner.midright)

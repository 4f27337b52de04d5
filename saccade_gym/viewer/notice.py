"""A page of words between an assignment's blocks."""

from collections.abc import Callable, Sequence

import pygame

from saccade_gym.render import theme
from saccade_gym.render.dashboard import draw_page
from saccade_gym.render.pen import BODY, LARGE, Pen
from saccade_gym.render.theme import Colour
from saccade_gym.viewer.shell import CHOOSING_KEYS, Screen, is_click, key_of

SHORTEST_MS = 400  # So that a click which was meant for the last trial skips no instructions
TYPE_SIZES = (LARGE, 16, BODY, 11)
WIDTH = 900


class Notice(Screen):
    """With no `then`, it is the last."""

    def __init__(
        self,
        title: str,
        subtitle: str,
        status: str,
        paragraphs: Sequence[tuple[str, Colour]],
        then: Callable[[], None] | None = None,
    ) -> None:
        self.title, self.subtitle, self._status, self._then = title, subtitle, status, then
        self.paragraphs = [(text, colour) for text, colour in paragraphs if text.strip()]
        self._shown_ms = 0.0

    def handle(self, event: pygame.event.Event) -> None:
        goes_on = is_click(event) or key_of(event) in CHOOSING_KEYS
        if goes_on and self._then and self._shown_ms >= SHORTEST_MS:
            self._then()

    def advance(self, elapsed_ms: float) -> None:
        self._shown_ms += elapsed_ms

    def draw(self, pen: Pen) -> None:
        leaving = "quit, and go on later" if self._then else "quit"
        hints = [*[("Click or Space", "go on")] * bool(self._then), ("F", "full screen")]
        card = draw_page(pen, self.title, self.subtitle, self._status, [*hints, ("Esc", leaving)])
        pen.box(card)
        width_px, gap_px = min(pen.px(WIDTH), card.width - pen.px(40)), pen.px(18)
        prompt = [("Click or press Space to go on.", theme.SKY)] * bool(self._then)
        for size in TYPE_SIZES:
            parts = [
                pen.paragraph(text, width_px, size, colour)
                for text, colour in [*self.paragraphs, *prompt]
            ]
            if (height_px := sum(part.get_height() + gap_px for part in parts)) <= card.height:
                break
        left, top = card.centerx - width_px // 2, card.centery - height_px // 2
        for part in parts:
            top = pen.place(part, topleft=(left, max(top, card.top))).bottom + gap_px

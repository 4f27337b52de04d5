"""The window's event loop, and the plain screens: help, waiting for work, and a page of words."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, NamedTuple

import pygame

from saccade_gym.errors import SaccadeGymError
from saccade_gym.render import theme
from saccade_gym.render.dashboard import FULL_SIZE, GAP, cut_bottom, draw_page, draw_terms, pen_for
from saccade_gym.render.pen import BODY, LARGE, Pen
from saccade_gym.render.theme import Colour
from saccade_gym.render.window import Window

FRAMES_PER_SECOND = 60
SMALLEST_SIZE = (896, 504)
FOOTER = 22  # The height of the row of keys
HELP_KEYS = (pygame.K_h, pygame.K_F1, pygame.K_QUESTION)
CHOOSING_KEYS = (pygame.K_RETURN, pygame.K_KP_ENTER, pygame.K_SPACE)
ARROWS = {  # Rightwards and upwards
    pygame.K_LEFT: (-1, 0),
    pygame.K_RIGHT: (1, 0),
    pygame.K_UP: (0, 1),
    pygame.K_DOWN: (0, -1),
}
FULL_SCREEN_KEYS = (pygame.K_f, pygame.K_F11)
SHORTEST_NOTICE_MS = 400  # So that a click which was meant for the last trial skips no instructions
NOTICE_WIDTH, NOTICE_TYPE_SIZES = 900, (LARGE, 16, BODY, 11)
NO_DISPLAY = (
    "There is no display to open a window on. To record an agent without one, run: "
    "saccade-gym watch --agent dnf --task Foveate --gif watch.gif"
)


class Binding(NamedTuple):
    """A key or a gesture. One list of these gives the row of keys, the help and what letters do."""

    name: str
    hint: str  # For the row of keys. A binding with no hint is only in the help.
    help: str
    act: Callable[[], None] | None = None  # Only a letter has this. Screens handle other events.


class Screen:
    hides_pointer = False
    escape_hint = "quit"

    def bindings(self) -> list[Binding]:
        return []

    def may_pause(self) -> bool:
        """Whether the help may open now, which stops the clock."""
        return True

    def go_back(self) -> bool:
        """Close whatever Esc should close before it quits, and say whether there was any."""
        return False

    def handle(self, event: pygame.event.Event) -> None:
        """React to one event."""

    def advance(self, elapsed_ms: float) -> None:
        """Let wall-clock time pass."""

    def draw(self, pen: Pen, area: pygame.Rect) -> None:
        """Paint the whole area."""

    def leave(self) -> None:
        """Tidy up, because another screen takes over or the window closes."""


class App:
    """One window, and the screen that now has it. Each command says which screen follows which."""

    def __init__(self) -> None:
        self.screen = Screen()
        self._exits: Sequence[Binding] = ()
        self.is_running = True
        self.shows_help = False
        self.is_full_screen = False

    def show(self, screen: Screen, exits: Sequence[Binding] = ()) -> None:
        """Give the window to a screen. `exits` are the keys that lead from it to others."""
        self.screen.leave()
        self.screen, self._exits, self.shows_help = screen, exits, False

    def bindings(self) -> list[Binding]:
        return [
            *self.screen.bindings(),
            *self._exits,
            Binding("F", "full screen", "Enter or leave full screen. F11 does the same."),
            Binding("H", "help", "Show this page."),
            Binding("Esc", self.screen.escape_hint, "Go back, leave full screen, or quit."),
        ]

    def run(self) -> None:
        """Show the screens until Esc, the close button or Ctrl-C."""
        window = _open_window()
        clock, last_s = pygame.time.Clock(), time.perf_counter()
        try:
            with suppress(KeyboardInterrupt):
                while self.is_running:
                    now_s = time.perf_counter()
                    # Time first: an event must not act on steps that were due before it came.
                    self.advance(1000 * (now_s - last_s))
                    events, before_s = pygame.event.get(), time.perf_counter()
                    for event in events:
                        self.handle(event)
                    window.fill_screen(self.is_full_screen)
                    # The click that starts a trial also saves it, which must not eat its first ms.
                    last_s = now_s + time.perf_counter() - before_s
                    pygame.mouse.set_visible(not self.screen.hides_pointer)
                    self.draw(window.surface)
                    window.flip()
                    clock.tick(FRAMES_PER_SECOND)
        finally:
            window.close()
            self.screen.leave()

    def advance(self, elapsed_ms: float) -> None:
        if not self.shows_help:
            self.screen.advance(elapsed_ms)

    def handle(self, event: pygame.event.Event) -> None:
        key = key_of(event)
        is_interrupt = key == pygame.K_c and event.mod & pygame.KMOD_CTRL
        if is_interrupt or event.type in (pygame.QUIT, pygame.WINDOWCLOSE):
            self.is_running = False
        elif self.shows_help and (key or event.type == pygame.MOUSEBUTTONDOWN):
            self.shows_help = False
        elif key in FULL_SCREEN_KEYS:
            self.is_full_screen = not self.is_full_screen
        elif key == pygame.K_ESCAPE:
            if not self.screen.go_back():
                self.is_running, self.is_full_screen = self.is_full_screen, False
        elif key and (key in HELP_KEYS or event.unicode == "?"):
            self.shows_help = self.screen.may_pause()
        else:
            for binding in self.bindings():
                if binding.act and key == ord(binding.name.lower()):
                    binding.act()
            self.screen.handle(event)

    def draw(self, surface: pygame.Surface) -> None:
        pen, area = pen_for(surface), surface.get_rect()
        if self.shows_help:
            _draw_help(pen, area, self.bindings())
        else:
            _draw_hints(pen, cut_bottom(area, pen.px(FOOTER)), self.bindings())
            self.screen.draw(pen, area)


class Waiting(Screen):
    """Says that it is working while a thread compiles and loads, so that the window stays alive."""

    def __init__(
        self,
        subject: str,
        work: Callable[[], Any],
        then: Callable[[Any], None],
        otherwise: Callable[[SaccadeGymError], None] | None = None,
    ) -> None:
        self._subject, self._then, self._otherwise = subject, then, otherwise
        self._outcome: Future[Any] = Future()
        # Unlike an executor's thread, this one lets the program quit before the work is done.
        self._thread = threading.Thread(target=self._run, args=[work], daemon=True)
        self._waited_ms = 0.0

    def advance(self, elapsed_ms: float) -> None:
        self._waited_ms += elapsed_ms
        if not wait([self._outcome], 0.05).done:  # Drawing less often leaves time to the compiler.
            return
        if self._otherwise and isinstance(error := self._outcome.exception(), SaccadeGymError):
            self._otherwise(error)
        else:
            self._then(self._outcome.result())

    def draw(self, pen: Pen, area: pygame.Rect) -> None:
        x, y = pen.surface.fill(theme.PAGE, area).center
        note = "The first run compiles the simulation, which can take half a minute."
        pen.text(f"Preparing {self._subject}", LARGE, room_px=2 * x, midbottom=(x, y - pen.px(12)))
        pen.text(note, BODY, theme.MUTED, midtop=(x, y))
        for index in range(3):
            colour = theme.SKY if index == self._waited_ms // 300 % 3 else theme.GRID
            pen.circle(colour, (x + (index - 1) * pen.px(20), y + pen.px(50)), pen.px(5))
        if self._thread.ident is None:  # The work starts only once there is something to see.
            self._thread.start()

    def _run(self, work: Callable[[], Any]) -> None:
        try:
            self._outcome.set_result(work())
        except BaseException as error:
            self._outcome.set_exception(error)


class Notice(Screen):
    """A page of words under a title, a subtitle and a status. A click goes on to `then`."""

    escape_hint = "quit, and continue later"

    def __init__(
        self,
        heading: tuple[str, str, str],
        paragraphs: Sequence[tuple[str, Colour]],
        then: Callable[[], None],
    ) -> None:
        self._heading, self._then = heading, then
        self.paragraphs = [(text, colour) for text, colour in paragraphs if text.strip()]
        self._shown_ms = 0.0

    def handle(self, event: pygame.event.Event) -> None:
        goes_on = is_click(event) or key_of(event) in CHOOSING_KEYS
        if goes_on and self._shown_ms >= SHORTEST_NOTICE_MS:
            self._then()

    def advance(self, elapsed_ms: float) -> None:
        self._shown_ms += elapsed_ms

    def draw(self, pen: Pen, area: pygame.Rect) -> None:
        paragraphs = [*self.paragraphs, ("Click or press Space to continue.", theme.SKY)]
        card = pen.card(draw_page(pen, area, *self._heading))
        width_px, gap_px = min(pen.px(NOTICE_WIDTH), card.width - pen.px(24)), pen.px(18)
        for size in NOTICE_TYPE_SIZES:
            parts = [pen.paragraph(text, width_px, size, colour) for text, colour in paragraphs]
            if (height_px := sum(part.get_height() + gap_px for part in parts)) <= card.height:
                break
        left, top = card.centerx - width_px // 2, card.centery - height_px // 2
        for part in parts:
            top = pen.place(part, topleft=(left, max(top, card.top))).bottom + gap_px


def key_of(event: pygame.event.Event) -> int | None:
    """The key that this event presses, if any."""
    return event.key if event.type == pygame.KEYDOWN else None


def is_click(event: pygame.event.Event) -> bool:
    return event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT


def toggle(owner: object, flag: str) -> Callable[[], None]:
    """Make a binding's act that switches a flag on or off."""
    return lambda: setattr(owner, flag, not getattr(owner, flag))


def _open_window() -> Window:
    try:
        window = Window("Saccade Gym", FULL_SIZE, SMALLEST_SIZE)
    except pygame.error as error:
        raise SaccadeGymError(NO_DISPLAY) from error
    if not window.is_visible:
        window.close()
        raise SaccadeGymError(NO_DISPLAY)
    window.fit_desktop()
    return window


def _draw_hints(pen: Pen, strip: pygame.Rect, bindings: list[Binding]) -> None:
    pen.surface.fill(theme.PAGE, strip)
    left, row = pen.px(2 * GAP), strip.top + pen.px(8)
    for name, hint, *_ in bindings:
        if hint:
            left = pen.text(name, bold=True, midleft=(left, row)).right + pen.px(5)
            left = pen.text(hint, colour=theme.MUTED, midleft=(left, row)).right + pen.px(2 * GAP)


def _draw_help(pen: Pen, area: pygame.Rect, bindings: list[Binding]) -> None:
    """Cover the whole page, so that a stopped trial cannot be studied behind the help."""
    inner = pen.card(draw_page(pen, area, "Controls", "Press any key to go back.", ""))
    inner.height = min(inner.height, pen.px(34) * len(bindings))
    draw_terms(pen, inner, [(binding.name, binding.help) for binding in bindings], BODY)

"""Choosing what to play, and at which level."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path

import pygame

from saccade_gym.errors import SaccadeGymError
from saccade_gym.render import theme
from saccade_gym.render.dashboard import GAP, draw_button, draw_page, split
from saccade_gym.render.frame import Hints
from saccade_gym.render.pen import BODY, Pen
from saccade_gym.viewer.free_viewing import Preview
from saccade_gym.viewer.menu_entries import MenuEntry, file_entry, levels_of
from saccade_gym.viewer.shell import CHOOSING_KEYS, Screen, is_click, key_of

GRID_SHARE = 0.66  # Of the width
MOST_OWN = 13  # Then a dropped file replaces the last.
USUAL_LEVEL = "medium"
MOVES = {  # In columns and rows
    pygame.K_LEFT: (-1, 0),
    pygame.K_RIGHT: (1, 0),
    pygame.K_UP: (0, -1),
    pygame.K_DOWN: (0, 1),
}
HINTS = (
    ("Click, or arrows and Enter", "play"),
    ("L", "level"),
    ("Drop a scene file or a picture here", "add it"),
    ("F", "full screen"),
    ("H", "help"),
    ("Esc", "quit"),
)
HELP = (
    ("Pointer", "Move it over the view on the right, and the fovea follows"),
    ("Click, Enter", "Play the chosen task"),
    ("L", "The next level. It counts for each scene that has it, such as the suite's."),
    ("Your own files", "Scene files and pictures in the working folder are listed. Or drop one."),
)


class Menu(Screen):
    """A column for each group. `choose` gets an entry and its level, or None for its usual one."""

    def __init__(
        self,
        entries: list[MenuEntry],
        level: str | None,
        preview: Preview,
        choose: Callable[[MenuEntry, str | None], None],
    ) -> None:
        self.entries, self.level, self.preview, self._choose = entries, level, preview, choose
        self.chosen = 0
        self.notice = ""  # It replaces the chosen entry's summary until the choice moves.
        self.buttons: list[pygame.Rect] = []
        self.level_buttons: dict[str, pygame.Rect] = {}

    def help(self) -> Hints:
        return HELP

    def handle(self, event: pygame.event.Event) -> None:
        key = key_of(event)
        if key in MOVES:
            self._move(*MOVES[event.key])
        elif key in CHOOSING_KEYS:
            self._play()
        elif key == pygame.K_l:
            levels = levels_of(self.entries)
            now = levels.index(self.level if self.level in levels else USUAL_LEVEL)
            self.level = levels[(now + 1) % len(levels)]
        elif event.type == pygame.DROPFILE:
            self._add(Path(event.file))
        elif event.type == pygame.MOUSEMOTION or is_click(event):
            self.preview.point_at(event.pos)
            for level, button in self.level_buttons.items():
                if is_click(event) and button.collidepoint(event.pos):
                    self.level = level
            for index, button in enumerate(self.buttons):
                if button.collidepoint(event.pos):
                    self._point_at(index)
                    if is_click(event):
                        self._play()

    def draw(self, pen: Pen) -> None:
        invitation = "Move the pointer over the view to feel a fovea. Then choose a task."
        body, gap_px = draw_page(pen, "Saccade Gym", invitation, "", HINTS), pen.px(GAP)
        note = pygame.Rect(body.left, body.bottom - pen.px(52), body.width, pen.px(52))
        pen.box(note)
        room_px, lines = note.width - 2 * gap_px, self.description()
        if self.notice:
            pen.text(self.notice, BODY, theme.YELLOW, room_px=room_px, center=note.center)
        else:
            pen.text(lines[0], BODY, room_px=room_px, midbottom=note.center)
            pen.text(
                lines[1], colour=theme.MUTED, room_px=room_px, midtop=note.move(0, pen.px(3)).center
            )
        body.height -= note.height + gap_px
        grid = pygame.Rect(body.topleft, (round(GRID_SHARE * body.width), body.height))
        left = grid.right + gap_px
        self.preview.draw(pen, pygame.Rect(left, body.top, body.right - left, body.height))
        self._draw_grid(pen, grid)

    def description(self) -> tuple[str, str]:
        """The chosen entry's instruction at the chosen level, and what else there is to know."""
        entry = self.entries[self.chosen]
        return entry.summaries[self._level_for(entry) or entry.usual_level]

    def _draw_grid(self, pen: Pen, grid: pygame.Rect) -> None:
        """Headings, then the entries, then a row of levels."""
        groups, gap_px = list(dict.fromkeys(entry.group for entry in self.entries)), pen.px(GAP / 2)
        columns, rows = len(groups), 1 + max(row for _, row in self._places())
        cells = split(grid, columns, rows + 2, gap_px)
        for group, cell in zip(groups, cells, strict=False):
            pen.text(group, BODY, theme.SKY, bold=True, midleft=cell.move(pen.px(10), 0).midleft)
        self.buttons = [cells[(row + 1) * columns + column] for column, row in self._places()]
        for index, (button, entry) in enumerate(zip(self.buttons, self.entries, strict=True)):
            draw_button(pen, button, entry.label, entry.tag, is_chosen=index == self.chosen)
        heading, levels = cells[-columns].move(-pen.px(10), 0), levels_of(self.entries)
        pen.text("Level", BODY, theme.SKY, bold=True, midright=heading.midright)
        row = cells[1 - columns].union(cells[-1])
        self.level_buttons = dict(zip(levels, split(row, len(levels), 1, gap_px), strict=True))
        entry = self.entries[self.chosen]
        lit = self._level_for(entry) or entry.usual_level or self.level or USUAL_LEVEL
        for level, button in self.level_buttons.items():
            ink = theme.INK if level in entry.levels else theme.MUTED
            draw_button(pen, button, level, "", level == lit, ink)

    def _places(self) -> list[tuple[int, int]]:
        """Each entry's column and row."""
        heights = Counter(entry.group for entry in self.entries).values()
        return [(column, row) for column, height in enumerate(heights) for row in range(height)]

    def _move(self, across: int, down: int) -> None:
        places = self._places()
        column, row = places[self.chosen]
        column = (column + across) % (places[-1][0] + 1)
        height = sum(place[0] == column for place in places)
        self._point_at(places.index((column, (min(row, height - 1) + down) % height)))

    def _point_at(self, index: int) -> None:
        if index != self.chosen:
            self.chosen, self.notice = index, ""

    def _level_for(self, entry: MenuEntry) -> str | None:
        is_other = self.level in entry.levels and self.level != entry.usual_level
        return self.level if is_other else None

    def _play(self) -> None:
        entry = self.entries[self.chosen]
        self._choose(entry, self._level_for(entry))

    def _add(self, path: Path) -> None:
        try:
            entry = file_entry(path)
        except SaccadeGymError as error:
            self.notice = str(error)
            return
        if entry not in self.entries:
            is_full = self._places()[-1][1] + 1 == MOST_OWN
            self.entries = [*self.entries[: -1 if is_full else None], entry]
        self.chosen = self.entries.index(entry)
        self._play()

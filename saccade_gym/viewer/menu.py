"""Choosing what to play and at which level, beside a view whose fovea follows the pointer."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pygame
from PIL import Image, ImageDraw

from saccade_gym.engine.motor_map import DEAD_ZONE_DEG, to_action
from saccade_gym.errors import SaccadeGymError
from saccade_gym.render import theme
from saccade_gym.render.dashboard import GAP, cut_bottom, cut_right, cut_top, draw_page, split
from saccade_gym.render.frame import Frame
from saccade_gym.render.gaze_cards import draw_view
from saccade_gym.render.pen import BODY, Pen, font
from saccade_gym.render.projection import Projection
from saccade_gym.reporting.words import counted
from saccade_gym.scenes import Scene, load_scene
from saccade_gym.scenes.image_sets import SUFFIXES
from saccade_gym.scenes.loading import EXAMPLES
from saccade_gym.tasks import LEVELS, NEEDS, SUITE, TASKS, make
from saccade_gym.viewer.app import Binding, is_click
from saccade_gym.viewer.chooser import Chooser, draw_button

PREVIEW_SHARE = 0.32  # Of the width
SHIPPED_GROUPS = {"Starter tasks": TASKS, "Suite": SUITE, "Examples": EXAMPLES}
OWN_GROUP = "Your own"
MOST_FILES = 8  # From the working folder
MOST_OWN = 13  # Then a dropped file replaces the last.
USUAL_LEVEL = "medium"
ABOUT_LEVELS = "Start with easy. The held-out level adds a change that no agent was trained on."
INVITATION = "Move the pointer over the picture to see how vision blurs away from the fovea."

LOOK = Scene(
    name="Look",
    instruction="Look around freely. Only the centre of gaze, the fovea, is sharp.",
    max_saccades=200,
    time_limit_ms=60_000,
    image_size_deg=64,
)
PAGE_LINES = ("YOUR EYE IS", "SHARP ONLY", "AT A POINT", "SO IT MOVES", "ALL THE TIME")
PAGE_PX, TYPE_PX, LETTER_STEP_PX, LINE_STEP_PX = 1024, 84, 76, 130
PREVIEW_SPAN_DEG = 28


class MenuEntry(NamedTuple):
    group: str
    label: str
    tag: str
    scenes: Mapping[str | None, Scene]  # By level. The scene's usual level comes first.
    task: Any = None  # An entry has either a task, or a picture for Photo and Look.
    picture: Path | None = None


class Preview:
    """A view whose fovea follows the pointer."""

    def __init__(self, images: Any = None) -> None:
        endless = LOOK.model_copy(update={"max_saccades": 10**9, "time_limit_ms": 1e9})
        self._env = make(endless, images=page() if images is None else images, motor_noise=0)
        self._env.reset(seed=0)
        self._snapshot = self._env.get_wrapper_attr("snapshot")()
        self._view: Projection | None = None

    def point_at(self, point_px: tuple[int, int]) -> None:
        if self._view is None or not self._view.rect.collidepoint(point_px):
            return
        saccade_deg = self._view.to_deg(point_px) - self._snapshot.eye_deg
        if np.hypot(*saccade_deg) > DEAD_ZONE_DEG:
            self._env.step(to_action(saccade_deg))
            self._snapshot = self._env.get_wrapper_attr("snapshot")()

    def draw(self, pen: Pen, card: pygame.Rect) -> None:
        frame = Frame(self._snapshot, span_deg=PREVIEW_SPAN_DEG, eye_centred=False)
        self._view = draw_view(pen, card, "retina", frame)


class Menu(Chooser):
    """A column for each group. `choose` gets an entry and its level, or None for its usual one."""

    def __init__(
        self,
        entries: list[MenuEntry],
        level: str | None,
        preview: Preview,
        choose: Callable[[MenuEntry, str | None], None],
    ) -> None:
        self.entries, self.level, self.preview, self._choose = entries, level, preview, choose
        self.level_buttons: dict[str, pygame.Rect] = {}
        self._arrange()

    def bindings(self) -> list[Binding]:
        about_levels = "Choose the next level. A task that lacks it is played at its usual level."
        about_files = "Add it to the menu. Those in the working folder are listed already."
        return [
            Binding("Click or Enter", "play", "Play a task. The arrow keys also choose one."),
            Binding("L", "level", about_levels, self._next_level),
            Binding("Drop a file", "add a scene file or a picture", about_files),
        ]

    def handle(self, event: pygame.event.Event) -> None:
        if event.type == pygame.DROPFILE:
            self._add(Path(event.file))
        elif event.type == pygame.MOUSEMOTION or is_click(event):
            self.preview.point_at(event.pos)
            for level, button in self.level_buttons.items():
                if button.collidepoint(event.pos):
                    self.notice = levels_of(self.entries)[level][1]
                    self.level = level if is_click(event) else self.level
        super().handle(event)

    def pick(self) -> None:
        entry = self.entries[self.chosen]
        self._choose(entry, self.level if self.level in list(entry.scenes)[1:] else None)

    def draw(self, pen: Pen, area: pygame.Rect) -> None:
        body, gap_px = draw_page(pen, area, "Saccade Gym", INVITATION, ""), pen.px(GAP)
        note = pen.card(cut_bottom(body, pen.px(52), gap_px))
        if self.notice:
            pen.text(self.notice, BODY, theme.YELLOW, room_px=note.width, center=note.center)
        else:
            instruction, facts = self.description()
            pen.text(instruction, BODY, room_px=note.width, midbottom=note.center)
            pen.text(facts, colour=theme.MUTED, room_px=note.width, midbottom=note.midbottom)
        self.preview.draw(pen, cut_right(body, round(PREVIEW_SHARE * body.width), gap_px))
        self._draw_levels(pen, cut_bottom(body, pen.px(34), gap_px))
        groups = [*SHIPPED_GROUPS, OWN_GROUP]
        headings = split(cut_top(body, pen.px(34)).move(gap_px, 0), len(groups), 1, 0)
        for group, cell in zip(groups, headings, strict=True):
            pen.text(group, BODY, theme.SKY, bold=True, midleft=cell.midleft)
        self.draw_buttons(pen, body, [(entry.label, entry.tag) for entry in self.entries])

    def description(self) -> tuple[str, str]:
        """The chosen entry's instruction at the chosen level, and what else there is to know."""
        entry = self.entries[self.chosen]
        if (scene := self._scene()) is None:
            return f"Use {entry.label} as the picture in Photo and Look.", ""
        if scene is LOOK:
            return scene.instruction, "There is no score."
        facts = [f"Level: {scene.level}"] if scene.level else []
        if scene.name in NEEDS:
            facts.append(f"Tests {NEEDS[scene.name][0]}")
        facts.append(f"Up to {counted(scene.max_saccades, 'saccade')}")
        is_realtime = scene.timing == "realtime"
        facts.append("Runs in real time" if is_realtime else "The clock stops while you decide")
        return scene.instruction or scene.name, "  ·  ".join(facts)

    def _scene(self) -> Scene | None:
        """The chosen entry's scene, at the chosen level if it has that level."""
        scenes = self.entries[self.chosen].scenes
        return scenes.get(self.level) or next(iter(scenes.values()), None)

    def _draw_levels(self, pen: Pen, row: pygame.Rect) -> None:
        levels, scene = levels_of(self.entries), self._scene()
        heading = pen.text("Level", BODY, theme.SKY, bold=True, midleft=row.midleft)
        row = cut_right(row, row.right - heading.right - pen.px(GAP), 0)
        buttons = split(row, len(levels), 1, pen.px(GAP / 2))
        self.level_buttons = dict(zip(levels, buttons, strict=True))
        lit = (scene and scene.level) or self.level or USUAL_LEVEL
        for level, button in self.level_buttons.items():
            is_absent = level not in self.entries[self.chosen].scenes
            draw_button(pen, button, level, levels[level][0], level == lit, is_absent)

    def _next_level(self) -> None:
        levels = list(levels_of(self.entries))
        now = levels.index(self.level if self.level in levels else USUAL_LEVEL)
        self.level = levels[(now + 1) % len(levels)]

    def _arrange(self) -> None:
        heights = Counter(entry.group for entry in self.entries).values()
        self.places = [(column, row) for column, size in enumerate(heights) for row in range(size)]

    def _add(self, path: Path) -> None:
        try:
            entry = file_entry(path)
        except SaccadeGymError as error:
            self.notice = str(error)
            return
        if entry not in self.entries:
            if self.places[-1][1] + 1 == MOST_OWN:
                self.entries.pop()
            self.entries.append(entry)
            self._arrange()
        self.chosen = self.entries.index(entry)
        self.pick()


def menu_entries(folder: Path) -> list[MenuEntry]:
    return [
        *(_task_entry(group, name) for group, names in SHIPPED_GROUPS.items() for name in names),
        MenuEntry(OWN_GROUP, LOOK.name, "no task", {None: LOOK}, LOOK),
        *islice(_own_files(folder), MOST_FILES),
    ]


def levels_of(entries: Sequence[MenuEntry]) -> dict[str, tuple[str, str]]:
    """Each level that can be chosen, with whose it is and what it means."""
    levels = dict.fromkeys(LEVELS, ("suite", ABOUT_LEVELS))
    for entry in entries:
        for level, scene in entry.scenes.items():
            if level:
                levels.setdefault(level, (entry.label, f"{entry.label}: {scene.instruction}"))
    return levels


def file_entry(path: Path) -> MenuEntry:
    if path.suffix.lower() == ".toml":
        return _task_entry(OWN_GROUP, path)._replace(label=path.name, tag="scene")
    return MenuEntry(OWN_GROUP, path.name, "picture", {}, picture=path)


def _task_entry(group: str, task: str | Path) -> MenuEntry:
    scene = load_scene(task)
    has_sound = any(item.loudness for item in scene.items.values())
    tag = "real time" if scene.timing == "realtime" else "sound" if has_sound else ""
    scenes = {scene.level: scene}
    for level in scene.level_names:
        if level != scene.level:
            scenes[level] = load_scene(scene, level=level)
    return MenuEntry(group, scene.name, tag, scenes, task)


def _own_files(folder: Path) -> Iterator[MenuEntry]:
    """List scenes, then pictures. Other TOML files, such as pyproject.toml, are passed over."""
    paths = sorted(folder.glob("*.*"), key=lambda path: (path.suffix.lower() != ".toml", path.name))
    for path in paths:
        if path.suffix.lower() in (".toml", *SUFFIXES) and not path.name.startswith("."):
            with suppress(SaccadeGymError):
                yield file_entry(path)


@cache
def page() -> np.ndarray:
    """Draw print of one size throughout, so that only the eye limits what can be read."""
    picture = Image.new("L", (PAGE_PX, PAGE_PX), 0)
    for row, line in enumerate(PAGE_LINES):
        y = PAGE_PX / 2 + LINE_STEP_PX * (row - (len(PAGE_LINES) - 1) / 2)
        for column, letter in enumerate(line):
            x = PAGE_PX / 2 + LETTER_STEP_PX * (column - (len(line) - 1) / 2)
            ImageDraw.Draw(picture).text((x, y), letter, 255, font(TYPE_PX, bold=True), "mm")
    return np.asarray(picture)

"""Choosing another agent to watch."""

import math
from collections.abc import Callable, Sequence

import pygame

from saccade_gym.agents.specs import AgentSpec, summary_of
from saccade_gym.render import theme
from saccade_gym.render.dashboard import GAP, draw_button, draw_page, split
from saccade_gym.render.pen import Pen
from saccade_gym.viewer.menu import MOVES
from saccade_gym.viewer.shell import CHOOSING_KEYS, Screen, is_click, key_of

COLUMNS = 2
HINTS = (("Click, or arrows and Enter", "watch"), ("Esc", "go back"))


class AgentMenu(Screen):
    def __init__(
        self,
        agents: Sequence[AgentSpec],
        present: AgentSpec,
        choose: Callable[[AgentSpec], None],
        cancel: Callable[[], None],
        notice: str = "",
    ) -> None:
        self.agents, self.chosen, self.notice = agents, agents.index(present), notice
        self._choose, self._cancel = choose, cancel
        self._rows = math.ceil(len(agents) / COLUMNS)
        self.buttons: list[pygame.Rect] = []

    def go_back(self) -> bool:
        self._cancel()
        return True

    def handle(self, event: pygame.event.Event) -> None:
        key = key_of(event)
        if key in MOVES:
            across, down = MOVES[event.key]
            self.chosen = (self.chosen + across * self._rows + down) % len(self.agents)
        elif key in CHOOSING_KEYS:
            self._choose(self.agents[self.chosen])
        elif event.type == pygame.MOUSEMOTION or is_click(event):
            for index, button in enumerate(self.buttons):
                if button.collidepoint(event.pos):
                    self.chosen = index
                    if is_click(event):
                        self._choose(self.agents[index])

    def draw(self, pen: Pen) -> None:
        body = draw_page(pen, "Agents", "Choose one to watch.", "", HINTS)
        if self.notice:
            words = pen.paragraph(self.notice[:400], body.width, 14, theme.YELLOW)
            body.height -= pen.place(words, bottomleft=body.bottomleft).height + pen.px(GAP)
        cells = split(body, COLUMNS, self._rows, pen.px(GAP / 2))
        in_columns = [cell for column in range(COLUMNS) for cell in cells[column::COLUMNS]]
        self.buttons = in_columns[: len(self.agents)]
        for index, (button, agent) in enumerate(zip(self.buttons, self.agents, strict=True)):
            draw_button(pen, button, agent.label, summary_of(agent), index == self.chosen)

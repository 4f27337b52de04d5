"""`saccade-gym watch` in a window, where the agent and the timing can be changed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pygame

from saccade_gym.agents import AGENTS
from saccade_gym.agents.specs import AgentSpec, parse_spec
from saccade_gym.errors import SaccadeGymError
from saccade_gym.viewer.agent_menu import AgentMenu
from saccade_gym.viewer.shell import Shell, Waiting, key_of
from saccade_gym.viewer.showing import Showing
from saccade_gym.viewer.watch_screen import WatchScreen


class Theatre(Shell):
    """A task that the user named stays, with its seed, so that agents can be compared on it."""

    _watching: WatchScreen

    def __init__(self, showing: Showing) -> None:
        super().__init__()
        self._showing = showing
        built_in = [parse_spec(name) for name in AGENTS]
        self._agents = built_in + [showing.agent] * (showing.agent not in built_in)
        self.show(Waiting(showing.subject, showing.screen, self._watch))

    def handle(self, event: pygame.event.Event) -> None:
        key = (
            key_of(event) if isinstance(self.screen, WatchScreen) and not self.shows_help else None
        )
        if key == pygame.K_a:
            self._open_menu()
        elif key == pygame.K_t:
            timing = "saccade" if self._watching.playback.task.realtime else "realtime"
            arguments = {**self._showing.arguments, "timing": timing}
            self._change(self._stay, arguments=arguments)
        else:
            super().handle(event)

    def _watch(self, watching: WatchScreen) -> None:
        self._watching = watching
        self.show(watching)

    def _open_menu(self, notice: object = "") -> None:
        def choose(agent: AgentSpec) -> None:
            self._change(self._open_menu, agent=agent)

        def cancel() -> None:
            self.show(self._watching)

        self.show(AgentMenu(self._agents, self._showing.agent, choose, cancel, str(notice)))

    def _stay(self, error: SaccadeGymError) -> None:
        self._watching.notice = str(error)
        self.show(self._watching)

    def _change(self, refuse: Callable[[SaccadeGymError], None], **changes: Any) -> None:
        def prepare() -> tuple[Showing, WatchScreen]:
            showing = replace(self._showing, seed=self._watching.playback.seed, **changes)
            return showing, showing.screen()

        def adopt(prepared: tuple[Showing, WatchScreen]) -> None:
            self._showing = prepared[0]
            self._watch(prepared[1])

        subject = changes.get("agent", self._showing.agent).label
        self.show(Waiting(subject, prepare, adopt, refuse))

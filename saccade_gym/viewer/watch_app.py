"""`saccade-gym watch`: a GIF, or a window in which the agent and the timing can be changed."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pygame
from PIL import Image

from saccade_gym.agents import AGENTS
from saccade_gym.agents.specs import AgentSpec, parse_spec, summary_of, trained_tasks
from saccade_gym.envs.arguments import EnvArguments
from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import atomic_path, prepare_folder, refuse_foreign_file
from saccade_gym.render import theme
from saccade_gym.render.dashboard import draw_footnote, draw_page
from saccade_gym.render.pen import Pen, as_pixels
from saccade_gym.scenes import load_scene
from saccade_gym.scenes.loading import shipped_file
from saccade_gym.viewer.app import App, Binding, Waiting
from saccade_gym.viewer.chooser import Chooser
from saccade_gym.viewer.watch_screen import WatchScreen

USUAL_TASK = "Foveate"
MENU_COLUMNS = 2
GIF_SIZE, GIF_SCALE, GIF_FRAME_MS, GIF_TRIALS = (1024, 608), 0.86, 40, 3
LONGEST_GIF_MS = 60_000  # Pillow holds every frame in memory.
GIF_MARK = b"Recorded by saccade-gym"


@dataclass(frozen=True)
class WatchOptions:
    """What to show."""

    agent: AgentSpec
    task: Any = None  # None is one that the agent is made for.
    arguments: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    trials: int | None = None
    speed: float | None = None

    def subject(self) -> str:
        """Name the agent and the task. This meets a mistake in them before any window opens."""
        settings = EnvArguments(**self.arguments)
        scene = load_scene(self._task(), settings.overrides, settings.level)
        return f"{self.agent.label} on {scene.name}"

    def screen(self) -> WatchScreen:
        """Make the screen. A model whose decisions take time runs in real time, and slowly."""
        slow = AGENTS[self.agent.source].slowed_to if self.agent.kind == "name" else None
        arguments = {"timing": "realtime" if slow else None} | dict(self.arguments)
        speed = self.speed or (slow if slow and arguments["timing"] == "realtime" else 1.0)
        # A named task is for comparing agents, and a saved map is watched for what it has learnt.
        learns = self.task is None and self.agent.kind == "name"
        task = self._task()
        return WatchScreen(self.agent, task, arguments, self.seed, self.trials, speed, learns)

    def _task(self) -> Any:
        if self.task is not None:
            return self.task
        if self.agent.kind == "name":
            return self.agent.parameters.get("trained_on") or AGENTS[self.agent.source].task
        task = next(iter(trained_tasks(self.agent)), "")
        return task if shipped_file(task) else USUAL_TASK


class WatchApp(App):
    """Watching in a window. A named task and its seed stay, so that agents can be compared."""

    _options: WatchOptions
    _watching: WatchScreen

    def __init__(self, options: WatchOptions) -> None:
        super().__init__()
        self._agents = [parse_spec(name) for name in AGENTS]
        if options.agent not in self._agents:
            self._agents.append(options.agent)
        self.show(Waiting(options.subject(), options.screen, partial(self._watch, options)))

    def _watch(self, options: WatchOptions, watching: WatchScreen) -> None:
        self._options, self._watching = options, watching
        self._resume()

    def _resume(self, notice: object = "") -> None:
        about_timing = "Switch between real time and saccade timing, where a step is one saccade."
        exits = [
            Binding("A", "agent", "Choose another agent.", self._open_menu),
            Binding("T", "", about_timing, self._switch_timing),
        ]
        self._watching.notice = str(notice)
        self.show(self._watching, exits)

    def _switch_timing(self) -> None:
        timing = "saccade" if self._watching.playback.task.realtime else "realtime"
        self._change(self._resume, arguments={**self._options.arguments, "timing": timing})

    def _open_menu(self, notice: object = "") -> None:
        def choose(agent: AgentSpec) -> None:
            self._change(self._open_menu, agent=agent)

        self.show(menu := AgentMenu(self._agents, choose, self._resume))
        menu.chosen, menu.notice = self._agents.index(self._options.agent), str(notice)

    def _change(self, refuse: Callable[[SaccadeGymError], None], **changes: Any) -> None:
        options = replace(self._options, seed=self._watching.playback.seed, **changes)
        watch = partial(self._watch, options)
        self.show(Waiting(options.agent.label, options.screen, watch, refuse))


class AgentMenu(Chooser):
    escape_hint = "go back"

    def __init__(
        self, agents: list[AgentSpec], choose: Callable[[AgentSpec], None], back: Callable[[], None]
    ) -> None:
        self.agents, self._choose, self._back = agents, choose, back
        rows = math.ceil(len(agents) / MENU_COLUMNS)
        self.places = [divmod(index, rows) for index in range(len(agents))]

    def bindings(self) -> list[Binding]:
        return [
            Binding("Click or Enter", "watch", "Watch an agent. The arrow keys also choose one.")
        ]

    def go_back(self) -> bool:
        self._back()
        return True

    def pick(self) -> None:
        self._choose(self.agents[self.chosen])

    def draw(self, pen: Pen, area: pygame.Rect) -> None:
        body = draw_page(pen, area, "Agents", "Choose an agent to watch.", "")
        if self.notice:
            draw_footnote(pen, body, self.notice[:400], theme.YELLOW)
        self.draw_buttons(pen, body, [(agent.label, summary_of(agent)) for agent in self.agents])


def record_gif(options: WatchOptions, gif: Path, overwrite: bool) -> None:
    """Record a GIF until the trials are over, or for `LONGEST_GIF_MS`. It needs no display."""
    if gif.suffix.lower() != ".gif" or gif.is_dir():
        raise SaccadeGymError(f"--gif needs a file name that ends in .gif, but got '{gif}'.")
    if not overwrite:
        refuse_foreign_file(gif, GIF_MARK, "Choose another name, or pass --overwrite.")
    subject = options.subject()
    prepare_folder(gif.parent)
    say = partial(print, file=sys.stderr)
    say(f"Recording {subject}. The first run also compiles, which can take half a minute.")
    watching = replace(options, trials=options.trials or GIF_TRIALS).screen()
    frames = _gif_frames(watching)
    with atomic_path(gif) as temporary:
        looping: Any = {"duration": GIF_FRAME_MS, "loop": 0, "comment": GIF_MARK}
        next(frames).save(temporary, "GIF", save_all=True, append_images=frames, **looping)
    if not watching.is_over:
        say(f"The recording stopped at its limit of {LONGEST_GIF_MS // 1000} s.")
    won = f"{sum(watching.successes.values())} of {len(watching.successes)} trials won"
    print(f"Wrote {gif} ({won}, {gif.stat().st_size / 1e6:.2f} MB)")


def _gif_frames(watching: WatchScreen) -> Iterator[Image.Image]:
    """Yield frames with one palette, so that what stays still neither flickers nor takes bytes."""
    pen, palette = Pen(pygame.Surface(GIF_SIZE, depth=32), GIF_SCALE), None
    for _ in range(LONGEST_GIF_MS // GIF_FRAME_MS):
        watching.draw(pen, pen.surface.get_rect())
        pixels = as_pixels(pen.surface)
        palette = palette or _palette(pixels)
        yield Image.fromarray(pixels).quantize(palette=palette, dither=Image.Dither.NONE)
        watching.advance(GIF_FRAME_MS)
        if watching.is_over:
            return


def _palette(first_frame: np.ndarray) -> Image.Image:
    """Choose 255 colours from a frame and the theme. One is left to mark unchanged pixels."""
    retinas = theme.retina_colours(np.indices((32, 8)) * np.array([8, 32])[:, None, None])
    ramps: list[Any] = [theme.activity_colours(), retinas, [*theme.SERIES, theme.VERMILION] * 20]
    colours = np.concatenate([np.reshape(part, (-1, 3)) for part in ramps])
    colours = np.concatenate([colours, np.unique(first_frame.reshape(-1, 3), axis=0)])
    strip = Image.fromarray(colours[None].astype(np.uint8))
    return strip.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=2)

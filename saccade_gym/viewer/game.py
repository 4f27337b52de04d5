"""`saccade-gym play`: from the menu to a run, to its results, and round again."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pygame

from saccade_gym.agents.specs import AgentSpec
from saccade_gym.envs.arguments import EnvArguments
from saccade_gym.errors import SaccadeGymError, suggest
from saccade_gym.experiments.assignment import names_a_file
from saccade_gym.scenes import load_scene
from saccade_gym.scenes.loading import dotted_fields, shipped_file
from saccade_gym.toml_files import as_toml
from saccade_gym.viewer.agent_scores import AgentScores
from saccade_gym.viewer.free_viewing import LOOK, Preview, page
from saccade_gym.viewer.leaderboard import Leaderboard
from saccade_gym.viewer.menu import Menu
from saccade_gym.viewer.menu_entries import MenuEntry, levels_of, menu_entries
from saccade_gym.viewer.play_screen import PlayScreen
from saccade_gym.viewer.playback import Playback
from saccade_gym.viewer.runs import FreeRun
from saccade_gym.viewer.saved_trials import SavedTrials
from saccade_gym.viewer.shell import Shell, Waiting, key_of
from saccade_gym.viewer.trial_screen import has_goal

PICTURE_TASKS = ("Photo", LOOK)


@dataclass(frozen=True)
class Options:
    out: Path
    task: Any = None  # None opens the menu.
    trials: int = 10  # Rounded up to whole episodes
    seed: int | None = None  # None goes on from the trials in `out`.
    speed: float = 1.0
    sound: bool = True
    agents: Sequence[AgentSpec] = ()
    arguments: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""  # The player's


class Game(Shell):
    def __init__(self, options: Options) -> None:
        super().__init__()
        settings = EnvArguments(**options.arguments)
        self.saved_trials = SavedTrials(options.out, options.name)
        self.results: Leaderboard | None = None  # Of the last whole run
        self._options, self._picture = options, settings.images
        self._speed, self._level = options.speed, settings.level and settings.level.strip().lower()
        self._next_seeds: dict[str, int] = {}
        self._menu: Menu | None = None
        self._agent_scores: AgentScores | None = None
        task = options.task
        if isinstance(task, str) and task.strip().lower() == LOOK.name.lower():
            task = LOOK
        elif task is None and settings.images is not None:
            task = "Photo"
        # A mistake shows before any window does.
        if task is None:
            if self._level and self._level not in (levels := levels_of(menu_entries(Path.cwd()))):
                hint = suggest(self._level, levels)
                raise SaccadeGymError(f"No task has the level '{self._level}'. {hint}")
            self._open_menu()
        else:
            load_scene(task, settings.overrides, settings.level)
            self._load(task, self._arguments_for(task, has_picture=True), from_menu=False)

    def handle(self, event: pygame.event.Event) -> None:
        is_in_run = isinstance(self.screen, PlayScreen | Leaderboard) and not self.shows_help
        if is_in_run and key_of(event) in (pygame.K_r, pygame.K_m):
            self._end_run()
            if event.key == pygame.K_r:
                self._start_run()
            else:
                self._open_menu()
        else:
            super().handle(event)

    def close(self) -> None:
        if self._agent_scores:
            self._agent_scores.stop()

    def bench_flags(self) -> list[str]:
        """With which `bench` has the agents play what the person played.

        It finds built-in tasks by itself, but a scene file or a picture has to be named.
        """
        task, arguments = self._last_scored
        flags, given = ["--human", str(self._options.out)], dict(arguments)
        if shipped_file(task) and not names_a_file({k: v for k, v in given.items() if v}):
            return flags
        flags += ["--tasks", str(task)]
        for name, value in dotted_fields(given.pop("overrides", None) or {}).items():
            flags += ["--override", f"{name}={None if value is None else as_toml(value)}"]
        for name, value in given.items():
            if value is not None and name in ("level", "timing", "images"):
                flags += [f"--{name}", str(value)]
            elif value is not None:
                flags += ["--env", f"{name}={as_toml(value)}"]
        return flags

    def _arguments_for(self, task: Any, has_picture: bool) -> dict[str, Any]:
        arguments = {**self._options.arguments, "images": self._picture if has_picture else None}
        if task is LOOK and self._picture is None:
            arguments["images"] = page()
        return arguments

    def _open_menu(self, notice: object = "") -> None:
        def show(preview: Preview) -> None:
            self._menu = Menu(menu_entries(Path.cwd()), self._level, preview, self._choose)
            self.show(self._menu)

        if self._menu is None:
            self.show(Waiting("the eye", lambda: Preview(self._picture), show))
        else:
            self._menu.notice = str(notice)
            self.show(self._menu)

    def _choose(self, entry: MenuEntry, level: str | None) -> None:
        def use_picture(preview: Preview) -> None:
            assert self._menu
            self._picture, self._menu.preview = str(entry.picture), preview
            self._menu.chosen = [each.task for each in self._menu.entries].index("Photo")
            self._open_menu(f"Photo and Look now use {entry.label}.")

        if entry.picture is None:
            arguments = self._arguments_for(entry.task, entry.task in PICTURE_TASKS)
            self._load(entry.task, arguments | {"level": level}, from_menu=True)
        else:
            load = lambda: Preview(entry.picture)  # noqa: E731
            self.show(Waiting(entry.label, load, use_picture, self._open_menu))

    def _load(self, task: Any, arguments: dict[str, Any], from_menu: bool) -> None:
        def prepare() -> Playback:
            playback = Playback(task, arguments)
            if has_goal(playback.scene):
                self.saved_trials.prepare()
            return playback

        def start(playback: Playback) -> None:
            self._task, self._arguments, self._playback = task, arguments, playback
            self._start_run()

        def refuse(error: SaccadeGymError) -> None:
            self._open_menu(error)

        name = getattr(task, "name", str(task))
        self.show(Waiting(name, prepare, start, refuse if from_menu else None))

    def _start_run(self) -> None:
        options, name = self._options, self._playback.scene.name
        first = self.saved_trials.first_new_seed(name) if options.seed is None else options.seed
        first = max(first, self._next_seeds.get(name, 0))
        seeds = range(first, first + math.ceil(options.trials / self._playback.task.trials))
        if has_goal(self._playback.scene):
            self._agent_scores = AgentScores(options.agents, self._task, seeds, self._arguments)
            self._last_scored = self._task, self._arguments
        self._run = FreeRun(self._playback, self._arguments, seeds, self.saved_trials)
        self.show(PlayScreen(self._run, self._show_results, self._speed, options.sound))

    def _end_run(self) -> None:
        self.close()
        self.screen.leave()  # Its trial is saved and its speaker closed before the next run.
        playback = self._playback
        next_seed = self._run.next_seed if has_goal(playback.scene) else playback.seed + 1
        self._next_seeds[playback.scene.name] = next_seed
        if isinstance(self.screen, PlayScreen):
            self._speed = self.screen.speed

    def _show_results(self) -> None:
        assert isinstance(self.screen, PlayScreen)
        self._speed = self.screen.speed
        if not has_goal(self._playback.scene):  # Free viewing goes on for ever.
            self._end_run()
            self._start_run()
            return
        assert self._agent_scores
        trials, file = self._run.table(), str(self.saved_trials.file)
        self.results = Leaderboard(trials, self._agent_scores, file)
        self.show(self.results)

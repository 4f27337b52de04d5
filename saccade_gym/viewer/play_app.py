"""`saccade-gym play`: from the menu to a run, to its results, and round again."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from saccade_gym.agents.specs import resolve_agents
from saccade_gym.envs.arguments import EnvArguments
from saccade_gym.errors import SaccadeGymError, suggest
from saccade_gym.experiments.assignment import names_a_file
from saccade_gym.experiments.evaluation import SeededTrials
from saccade_gym.reporting.words import command_line, counted, one_line
from saccade_gym.scenes import load_scene
from saccade_gym.scenes.loading import dotted_fields, shipped_file
from saccade_gym.toml_files import as_toml
from saccade_gym.trial_file import LONGEST_NAME
from saccade_gym.viewer.app import App, Binding, Waiting
from saccade_gym.viewer.assignment_app import play_assignment
from saccade_gym.viewer.menu import LOOK, Menu, MenuEntry, Preview, levels_of, menu_entries, page
from saccade_gym.viewer.play_screen import PlayScreen
from saccade_gym.viewer.playback import Playback
from saccade_gym.viewer.run import TrialFile, free_run
from saccade_gym.viewer.scoreboard import AgentScores, Scoreboard

PICTURE_TASKS = ("Photo", LOOK)
USUAL_TRIALS = 10
FIXED_BY_AN_EXPERIMENT = ("task", "trials", "seed", "speed", "agents")


@dataclass(frozen=True)
class PlayOptions:
    """The command's flags. None leaves one to its default."""

    out: Path
    task: Any = None  # None opens the menu.
    trials: int | None = None  # Rounded up to whole episodes
    seed: int | None = None  # None goes on from the trials in `out`.
    speed: float | None = None
    sound: bool = True
    agents: Sequence[str] | None = None
    arguments: Mapping[str, Any] = field(default_factory=dict)
    name: str | None = None  # The player's
    allow_pickle: bool = False

    @property
    def person(self) -> str:
        name = one_line(self.name or "")
        if self.name is not None and not 1 <= len(name) <= LONGEST_NAME:
            raise SaccadeGymError(
                f"--name needs 1 to {LONGEST_NAME} characters, such as your name."
            )
        return name


def play(options: PlayOptions, experiment: Path | None = None) -> None:
    """Open the window for free play or an assignment, and afterwards say what was saved."""
    if experiment is not None:
        flags = {name: getattr(options, name) for name in FIXED_BY_AN_EXPERIMENT}
        fixed = [f"--{name}" for name, value in flags.items() if value not in (None, [])]
        fixed += [f"The env argument '{name}'" for name in options.arguments]
        if fixed:
            raise SaccadeGymError(
                f"{fixed[0]} cannot be used with --experiment, because that file sets it."
            )
        play_assignment(experiment, options.person, options.out, options.sound)
        return
    app = PlayApp(options)
    try:
        app.run()
    finally:
        app.close()
    if app.file.added:
        print(f"Added {counted(app.file.added, 'trial')} to {app.file.path}")
        command = command_line("bench", *app.bench_flags())
        print(f"To score agents on the same trials, run: {command}")


class PlayApp(App):
    """Free play: the menu, a run, and its scoreboard."""

    def __init__(self, options: PlayOptions) -> None:
        super().__init__()
        settings = EnvArguments(**options.arguments)
        self._agents = resolve_agents(options.agents or "all", options.allow_pickle)
        self.file = TrialFile(options.out, options.person)
        self._options, self._picture = options, settings.images
        self._speed = options.speed or 1.0
        self._level = settings.level.strip().lower() if settings.level else None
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

    def advance(self, elapsed_ms: float) -> None:
        if self._agent_scores:
            self._agent_scores.collect()
        super().advance(elapsed_ms)

    def close(self) -> None:
        if self._agent_scores:
            self._agent_scores.stop()

    def bench_flags(self) -> list[str]:
        """List the flags with which `bench` has the agents play what the person played."""
        task, arguments = self._last_scored.source, dict(self._last_scored.arguments)
        flags = ["--human", str(self._options.out)]
        for agents in self._options.agents or ():
            flags += ["--agents", agents]
        if self._options.allow_pickle:
            flags.append("--allow-pickle")
        # It finds built-in tasks by itself, but a scene file or a picture has to be named.
        if shipped_file(task) and not names_a_file({k: v for k, v in arguments.items() if v}):
            return flags
        flags += ["--tasks", str(task)]
        for name, value in dotted_fields(arguments.pop("overrides", None) or {}).items():
            flags += ["--override", f"{name}={None if value is None else as_toml(value)}"]
        for name, value in arguments.items():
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
            self._menu.chosen = [listed.task for listed in self._menu.entries].index("Photo")
            self._open_menu(f"Photo and Look now use {entry.label}.")

        if entry.picture is None:
            arguments = self._arguments_for(entry.task, entry.task in PICTURE_TASKS)
            self._load(entry.task, arguments | {"level": level}, from_menu=True)
        else:
            load = partial(Preview, entry.picture)
            self.show(Waiting(entry.label, load, use_picture, self._open_menu))

    def _load(self, task: Any, arguments: dict[str, Any], from_menu: bool) -> None:
        def prepare() -> Playback:
            playback = Playback(task, arguments)
            if playback.has_goal:
                self.file.prepare()
            return playback

        name = getattr(task, "name", str(task))
        self.show(Waiting(name, prepare, self._start_run, self._open_menu if from_menu else None))

    def _start_run(self, playback: Playback) -> None:
        options, name = self._options, playback.scene.name
        first = options.seed
        if first is None:  # Nobody plays a trial that they have seen.
            first = max((row["seed"] for row in self.file.rows(task=name)), default=-1) + 1
        first = max(first, self._next_seeds.get(name, 0))
        episodes = math.ceil((options.trials or USUAL_TRIALS) / playback.task.trials)
        seeds = range(first, first + episodes)
        if playback.has_goal:
            trials = SeededTrials(name, playback.source, seeds, playback.arguments)
            self._agent_scores, self._last_scored = AgentScores(self._agents, trials), playback
        run = free_run(playback, seeds, self.file)
        self._playing = PlayScreen(run, self._show_results, self._speed, options.sound)
        self.show(self._playing, self._ways_out())

    def _ways_out(self) -> list[Binding]:
        warning = "A trial that you have begun then counts as lost."
        return [
            Binding("R", "new trials", f"Start a new run of trials. {warning}", self._restart),
            Binding("M", "menu", f"Go to the menu. {warning}", self._leave_for_menu),
        ]

    def _end_run(self) -> None:
        self.close()
        self.screen.leave()  # Its trial is saved and its speaker closed before the next run.
        playback, self._speed = self._playing.playback, self._playing.speed
        used = [row["seed"].item() for row in self._playing.run.rows.values()]
        if used or not playback.has_goal:
            self._next_seeds[playback.scene.name] = max(used, default=playback.seed) + 1

    def _restart(self) -> None:
        self._end_run()
        self._start_run(self._playing.playback)

    def _leave_for_menu(self) -> None:
        self._end_run()
        self._open_menu()

    def _show_results(self) -> None:
        if not self._playing.playback.has_goal:  # Free viewing goes on for ever.
            self._restart()
            return
        assert self._agent_scores
        trials = pd.concat(self._playing.run.rows.values(), ignore_index=True)
        self.show(Scoreboard(trials, self._agent_scores, str(self.file.path)), self._ways_out())

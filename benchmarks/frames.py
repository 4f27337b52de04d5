"""Frames per second of `play` and `watch` at 1280x720, on one core.

    python benchmarks/frames.py

Each frame does all that the window's loop does: 1/60 s of the trial, any agent's steps, drawing and
the flip. Times are this process's CPU time. With no display, SDL draws off screen.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import typer
from published import Publish, show
from rich.table import Table
from timing import PAGE, Quick

from saccade_gym.agents.specs import parse_spec
from saccade_gym.render.dashboard import FULL_SIZE
from saccade_gym.render.window import Window
from saccade_gym.viewer.app import FRAMES_PER_SECOND, SMALLEST_SIZE, App
from saccade_gym.viewer.play_screen import PlayScreen
from saccade_gym.viewer.playback import Playback, TrialScreen
from saccade_gym.viewer.run import TrialFile, free_run
from saccade_gym.viewer.watch_screen import WatchScreen

import pygame  # isort: skip - After the viewer, which hides its banner

PLAYED = ("Foveate", "Photo", "Ramp")
WATCHED = (
    ("dnf", "Photo"),
    ("dev", "DoubleStep"),
    ("robinson-3", "Ramp"),
    ("som", "Foveate"),
    ("groh-subtraction", "Auditory"),
    ("colliculus", "Ramp"),
)
FRAMES_BETWEEN_CLICKS = 20
WARM_UP_FRAMES = 30


def screens(folder: Path) -> Iterator[tuple[str, TrialScreen]]:
    for task in PLAYED:
        (saved := TrialFile(folder)).prepare()
        run = free_run(Playback(task, {}), range(10**6), saved)
        yield f"play {task}", PlayScreen(run, print, wants_sound=False)
    for agent, task in WATCHED:
        yield f"watch {agent} {task}", WatchScreen(parse_spec(agent), task, {})


def click_on_goal(app: App, screen: TrialScreen) -> None:
    point = screen.view.to_px(screen.playback.info["target_deg"]).round().tolist()
    for kind in (pygame.MOUSEBUTTONDOWN, pygame.MOUSEBUTTONUP):
        app.handle(pygame.Event(kind, pos=point, button=pygame.BUTTON_LEFT))


def frame_times_ms(window: Window, screen: TrialScreen, frames: int, warm_up: int) -> np.ndarray:
    app, stamps_s = App(), []
    app.show(screen)
    for frame in range(warm_up + frames + 1):
        stamps_s.append(time.process_time())
        app.advance(1000 / FRAMES_PER_SECOND)
        pygame.event.clear()
        if frame % FRAMES_BETWEEN_CLICKS == 1:
            click_on_goal(app, screen)
        app.draw(window.surface)
        window.flip()
    return 1000 * np.diff(stamps_s[warm_up:])


def main(frames: int = 400, quick: Quick = False, publish: Publish = False) -> None:
    frames, warm_up = (2, 0) if quick else (frames, WARM_UP_FRAMES)
    window = Window("frames", FULL_SIZE, SMALLEST_SIZE)
    typer.echo(f"{FULL_SIZE[0]}x{FULL_SIZE[1]}, SDL driver {pygame.display.get_driver()}")
    table = Table("Screen", "Frames/s", "Median frame (ms)", "95th percentile (ms)")
    slowest = np.inf
    with tempfile.TemporaryDirectory() as folder:
        for name, screen in screens(Path(folder)):
            times_ms = frame_times_ms(window, screen, frames, warm_up)
            rate, percentiles_ms = 1000 / times_ms.mean(), np.percentile(times_ms, (50, 95))
            table.add_row(name, f"{rate:.0f}", *(f"{each:.1f}" for each in percentiles_ms))
            slowest = min(slowest, rate)
    window.close()
    show(table, PAGE, "frames", publish)
    if slowest < FRAMES_PER_SECOND and not quick:
        raise SystemExit(f"The slowest screen is under {FRAMES_PER_SECOND} frames/s.")


if __name__ == "__main__":
    typer.run(main)

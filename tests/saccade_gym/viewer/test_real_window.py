"""The commands in a real X window, driven by real mouse and key events."""

import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pygame
import pytest
from PIL import ImageGrab

from saccade_gym.render.dashboard import FULL_SIZE
from saccade_gym.viewer.app import App
from saccade_gym.viewer.playback import Playback, TrialScreen

pytestmark = pytest.mark.slow
needs_x = pytest.mark.skipif(
    not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool"
)
COMMAND = [sys.executable, "-m", "saccade_gym"]
NO_SCREEN = {
    name: value
    for name, value in os.environ.items()
    if name not in ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")
}


class Desktop:
    def __init__(self, display, folder):
        self.display, self.folder, self.process = display, folder, None
        self.variables = NO_SCREEN | {"DISPLAY": display}

    def start(self, *arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        # A shell's background jobs ignore interrupts, and so would their children.
        handler = signal.signal(signal.SIGINT, signal.default_int_handler)
        self.process = subprocess.Popen(
            [*COMMAND, *arguments], env=self.variables, cwd=self.folder, **pipes
        )
        signal.signal(signal.SIGINT, handler)
        self.wait_for(lambda: self.picture().any())
        self.window = self.do("search", "--pid", self.process.pid).split()[0]
        self.do("windowfocus", self.window)

    def do(self, *words):
        command = ["xdotool", *map(str, words)]
        return subprocess.check_output(command, env=self.variables, text=True, timeout=60)

    def frame(self):
        lines = self.do("getwindowgeometry", "--shell", self.window).split()
        facts = dict(line.split("=") for line in lines)
        return pygame.Rect([int(facts[name]) for name in ("X", "Y", "WIDTH", "HEIGHT")])

    def picture(self):
        return np.asarray(ImageGrab.grab(xdisplay=self.display))

    def wait_for(self, condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert self.process.poll() is None, self.process.communicate()
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def wait_for_dashboard(self):
        """The screen that says "Preparing" has nothing in its top left corner."""
        self.wait_for(lambda: self.picture()[:40, :200].std() > 10)

    def finish(self):
        output, errors = self.process.communicate(timeout=60)
        assert (self.process.returncode, errors) == (0, "")
        return output


@pytest.fixture
def desktop(tmp_path, request):
    size = "{}x{}x24".format(*getattr(request, "param", FULL_SIZE))
    server = subprocess.Popen(
        ["Xvfb", "-displayfd", "1", "-screen", "0", size, "-nolisten", "tcp", "-noreset"],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )
    desktop = Desktop(f":{server.stdout.readline().strip()}", tmp_path)
    yield desktop
    for process in filter(None, (desktop.process, server)):
        process.terminate()
        process.communicate()


def brightest_point(desktop, window=None):
    """Where a person would click: the centre of the brightest patch in the main view."""
    app, screen = App(), TrialScreen(Playback("Foveate", {}), 1)
    screen.frame = lambda: screen.playback.frame(views=["retina"], rule="To win")
    window = window or pygame.Rect((0, 0), FULL_SIZE)
    app.show(screen)
    app.draw(pygame.Surface(window.size))
    rect = screen.view.rect.move(window.topleft)
    red = desktop.picture()[rect.top : rect.bottom, rect.left : rect.right, 0].astype(float)
    weights = np.maximum(red - 0.7 * red.max(), 0)
    y, x = (np.average(index, weights=weights) for index in np.indices(red.shape))
    return rect.left + round(x), rect.top + round(y)


@needs_x
def test_a_click_on_the_target_wins_the_trial_and_is_saved(desktop, tmp_path):
    desktop.start(
        *("play", "--task", "foveate", "--trials", "1", "--seed", "2", "--out", "mine"),
        *("--agents", "centroid", "--env", "motor_noise=0"),
    )
    desktop.wait_for_dashboard()
    before = desktop.picture()
    desktop.do("mousemove", *brightest_point(desktop), "click", 1)
    desktop.wait_for((tmp_path / "mine/trials.csv").exists)
    desktop.wait_for(lambda: (desktop.picture() != before).any(axis=2).mean() > 0.2)
    desktop.wait_for(lambda: pd.read_csv(tmp_path / "mine/trials.csv").success.all())

    trial = pd.read_csv(tmp_path / "mine/trials.csv").iloc[0]
    assert (trial.agent, trial.task, trial.seed) == ("human", "Foveate", 2)
    assert (trial.success, trial.saccades, trial.assisted) == (True, 1, False)
    gaze = pd.read_csv(tmp_path / "mine" / trial.gaze_file)
    target_deg = Playback("Foveate", {}).env.reset(seed=2)[1]["target_deg"]
    assert np.hypot(*(gaze[["x", "y"]].iloc[-1] - target_deg)) < 1

    # The results replace the side panels with a plain card.
    desktop.wait_for(lambda: desktop.picture()[300:550, 950:1250].std(axis=(0, 1)).max() == 0)
    desktop.do("key", "Escape")
    output = desktop.finish()
    assert "bench --human mine" in output


@needs_x
@pytest.mark.parametrize("desktop", [(1093, 614)], indirect=True)  # 1366x768 at 125%
def test_an_assignment_is_played_on_a_small_laptop(desktop, tmp_path):
    block = 'task = "Foveate"\ntrials = 1\npractice = 0\noverrides.items.target.window_deg = 3'
    (tmp_path / "lab.toml").write_text(f"version = 1\n[[blocks]]\n{block}")
    desktop.start("play", "--name", "Zoë", "--experiment", "lab.toml")
    window = desktop.frame()
    assert pygame.Rect(0, 0, 1093, 614).contains(window)

    def is_in_trial():
        desktop.do("key", "Return")
        side = desktop.picture()[window.top + 100 : window.bottom - 40, window.right - 100 :]
        return side.max() > 100  # The plots' numbers

    desktop.wait_for(is_in_trial)
    desktop.do("mousemove", *brightest_point(desktop, window), "click", 1)
    desktop.wait_for((file := tmp_path / "results/play/lab-Zoë.csv").exists)
    desktop.do("key", "Escape")
    assert desktop.finish() == f"Finished. Hand in this one file: {file}\n"
    assert pd.read_csv(file)[["person", "success"]].values.tolist() == [["Zoë", True]]


@needs_x
def test_the_menu_opens_a_task_and_the_window_resizes(desktop):
    desktop.start("play", "--agents", "random")
    desktop.wait_for_dashboard()
    title = desktop.picture()[:40, :200]
    desktop.do("key", "Right", "Return")
    desktop.wait_for(lambda: (desktop.picture()[:40, :200] != title).any())
    desktop.wait_for_dashboard()
    desktop.do("windowsize", desktop.window, 1000, 560)
    desktop.wait_for(lambda: desktop.picture()[535:556, :500].max() > 200)  # The row of keys
    for key, size in (("f", FULL_SIZE), ("Escape", (1000, 560))):
        desktop.do("key", key)
        desktop.wait_for(lambda size=size: desktop.frame().size == size)
    desktop.do("key", "ctrl+c")
    assert desktop.finish() == ""


@needs_x
def test_watching_moves_until_paused_and_ends_on_an_interrupt(desktop):
    def is_moving():
        before = desktop.picture()
        time.sleep(1)
        return (desktop.picture() != before).any()

    desktop.start("watch", "--agent", "robinson-2", "--task", "Ramp")
    desktop.wait_for_dashboard()
    desktop.wait_for(is_moving)
    desktop.do("key", "space")
    desktop.wait_for(lambda: not is_moving())
    paused = desktop.picture()
    desktop.do("key", "Right")
    desktop.wait_for(lambda: (desktop.picture() != paused).any())
    desktop.process.send_signal(signal.SIGINT)
    desktop.finish()


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
@pytest.mark.parametrize("command", ["play", "watch"])
def test_with_no_display_one_line_points_to_the_gif(tmp_path, command):
    result = subprocess.run(
        [*COMMAND, command], env=NO_SCREEN, cwd=tmp_path, capture_output=True, text=True
    )
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert "no display" in result.stderr
    assert "--gif" in result.stderr
    assert not list(tmp_path.iterdir())

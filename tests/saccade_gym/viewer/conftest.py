from types import SimpleNamespace

import numpy as np
import pandas as pd
import pygame
import pytest

from saccade_gym.render import pen
from saccade_gym.render.dashboard import FULL_SIZE
from saccade_gym.viewer import play_app
from saccade_gym.viewer.app import Notice, Waiting
from saccade_gym.viewer.play_app import PlayApp, PlayOptions
from saccade_gym.viewer.play_screen import Phase


class NoAgents:
    are_done, scores = True, list

    def __init__(self, agents, trials):
        self.stop = self.collect = list


class Player:
    """Drives a game frame by frame, with no window and no wall clock."""

    def __init__(self, app):
        self.app, self.surface = app, pygame.Surface(FULL_SIZE)
        self.settle()

    def settle(self):
        while isinstance(self.app.screen, Waiting):
            self.wait(1)
        self.app.draw(self.surface)

    def wait(self, total_ms, frame_ms=100):
        for start_ms in np.arange(0, total_ms, frame_ms):
            self.app.draw(self.surface)
            self.app.advance(min(frame_ms, total_ms - start_ms))

    def send(self, kind, **fields):
        self.app.handle(pygame.event.Event(kind, **fields))

    def press(self, key, held_ms=0):
        self.send(pygame.KEYDOWN, key=key, mod=0, unicode="")
        self.wait(held_ms)
        self.send(pygame.KEYUP, key=key, mod=0)

    def pixel(self, place_deg):
        return tuple(self.app.screen.view.to_px(place_deg))

    def click(self, place_deg):
        for kind in (pygame.MOUSEBUTTONDOWN, pygame.MOUSEBUTTONUP):
            self.send(kind, button=pygame.BUTTON_LEFT, pos=self.pixel(place_deg))

    def play_trial(self):
        """Look wherever the goal is, a human reaction time late."""
        screen = self.app.screen
        if screen.phase is Phase.READY:
            self.press(pygame.K_SPACE)
        while screen.phase is Phase.RUNNING:
            if self.info["error_deg"] > 0.7 or not screen.playback.task.realtime:
                self.click(self.info["target_deg"])
            self.wait(300, 300)

    def pursue(self, lag_ms=0):
        """Press on the centre, and drag to where the spot was a moment ago."""
        path_deg = [(0, 0)] * (1 + lag_ms // 20)
        self.send(pygame.MOUSEBUTTONDOWN, button=pygame.BUTTON_LEFT, pos=self.pixel((0, 0)))
        while self.app.screen.phase is Phase.RUNNING:
            path_deg.append(self.info["target_deg"])
            self.send(pygame.MOUSEMOTION, pos=self.pixel(path_deg.pop(0)))
            self.app.advance(20)

    def read_on(self):
        """Past every page of instructions."""
        self.settle()
        while isinstance(self.app.screen, Notice):
            self.app.advance(1000)
            self.press(pygame.K_SPACE)
            self.settle()

    def quit(self):
        """What the window's loop does on its way out."""
        self.app.screen.leave()

    def skip_review(self):
        self.press(pygame.K_SPACE)
        self.wait(1)

    @property
    def info(self):
        return self.app.screen.playback.info

    @property
    def saved(self):
        return pd.read_csv(self.app.file.path)


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    players = []

    def start(task, **options):
        if "agents" not in options:  # Starting the agents' process is slow.
            monkeypatch.setattr(play_app, "AgentScores", NoAgents)
        players.append(Player(PlayApp(PlayOptions(tmp_path / "out", task, **options))))
        return players[-1]

    yield start
    for player in players:
        player.app.close()


@pytest.fixture
def drive(tmp_path, monkeypatch):
    """For the apps that are no `PlayApp`."""
    monkeypatch.chdir(tmp_path)
    return Player


@pytest.fixture
def words(monkeypatch):
    """The lines that are drawn from now on, and those of them that did not fit."""
    lettering, paragraph = pen._lettering, pen._paragraph
    seen = SimpleNamespace(drawn=[], cut=set())

    def line(text, size_px, bold, colour, room_px):
        seen.drawn.append(text)
        if pen.font(size_px, bold).getlength(" ".join(text.split())) > room_px:
            seen.cut.add(text)
        return lettering(text, size_px, bold, colour, room_px)

    def lines(text, *style):
        seen.drawn.append(text)
        return paragraph(text, *style)

    monkeypatch.setattr(pen, "_lettering", line)
    monkeypatch.setattr(pen, "_paragraph", lines)
    return seen

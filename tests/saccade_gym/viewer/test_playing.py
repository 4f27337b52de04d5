import multiprocessing
import time

import numpy as np
import pandas as pd
import pygame
import pytest
from PIL import Image

import saccade_gym
from saccade_gym.benchmark import run_benchmark
from saccade_gym.render.dashboard import FULL_SIZE, pen_for
from saccade_gym.trials import play_trials
from saccade_gym.viewer import speaker
from saccade_gym.viewer.app import Waiting
from saccade_gym.viewer.menu import Menu
from saccade_gym.viewer.play_screen import Phase, PlayScreen


@pytest.mark.slow
@pytest.mark.parametrize("task", [task for task in saccade_gym.TASKS if task != "Ramp"])
def test_clicks_can_win_each_task(start, task):
    player = start(task)
    player.play_trial()
    assert player.saved[["task", "success"]].values.tolist() == [[task, True]]


def test_holding_the_button_pursues_a_ramp(start):
    player = start("Ramp", seed=2)
    player.press(pygame.K_SPACE)
    player.send(pygame.MOUSEBUTTONDOWN, button=pygame.BUTTON_RIGHT, pos=player.pixel((0, 0)))
    while player.app.screen.phase is Phase.RUNNING:
        player.send(pygame.MOUSEMOTION, pos=player.pixel(player.info["target_deg"]))
        player.app.advance(20)
    assert player.saved[["success", "saccades"]].values.tolist() == [[True, 0]]


def test_clicks_land_with_the_eyes_noise_and_arrows_aim(start):
    noisy, exact = start("Explore"), start("Explore", arguments={"motor_noise": 0})
    for player in (noisy, exact):
        player.click((-10, 12))
        player.wait(300)
    assert exact.info["eye_deg"] == pytest.approx([-10, 12], abs=0.01)
    assert 0.05 < np.hypot(*(noisy.info["eye_deg"] - (-10, 12))) < 4
    exact.press(pygame.K_RIGHT)
    exact.wait(300)
    assert exact.info["eye_deg"] == pytest.approx([-9, 12], abs=0.01)
    exact.press(pygame.K_DOWN, held_ms=600)
    exact.wait(300)
    assert exact.info["eye_deg"][1] < 6


@pytest.mark.parametrize(("frame_ms", "speed"), [(7, 1), (33, 1), (450, 1), (33, 0.25)])
def test_real_time_runs_at_true_speed_whatever_the_frame_rate(start, frame_ms, speed):
    player = start("Memory", speed=speed)
    player.wait(200)
    assert player.info["time_ms"] == 0  # It waits to be started.
    player.press(pygame.K_SPACE)
    player.wait(800, frame_ms)
    assert player.info["time_ms"] == 800 * speed
    for key in (pygame.K_h, pygame.K_p):  # Help and pause both stop the clock.
        player.press(key)
        player.wait(200)
        player.press(key)
    assert player.info["time_ms"] == 800 * speed


def test_only_the_revealed_trial_is_marked_as_assisted(start):
    player = start("Foveate")
    for reveals in (False, True, False):
        for _ in range(2 * reveals):
            player.press(pygame.K_t)
        player.play_trial()
        player.wait(1000, 1000)
    assert player.saved.assisted.tolist() == [False, True, False]


@pytest.mark.slow
def test_a_run_ends_beside_the_agents_on_the_same_trials_and_bench_shows_it(start, tmp_path):
    player = start("Foveate", trials=2, seed=7, agents=["centroid"])
    for _ in range(2):
        player.play_trial()
        player.wait(1000, 1000)
    results = player.app.screen
    while not all(score.means for score in results.ranking()):
        assert {score.note for score in results.ranking()} <= {"", "playing…"}
        player.wait(1)
        time.sleep(0.05)
    scores = {score.player: score.means["return"] for score in results.ranking()}
    assert scores["You"] == pytest.approx(player.saved["return"].mean(), abs=1e-4)
    assert scores["centroid"] == play_trials("centroid", "Foveate", [7, 8])["return"].mean()

    run_benchmark("random", "Foveate", episodes=2, human=tmp_path / "out", out=tmp_path / "bench")
    table = pd.read_csv(tmp_path / "bench/results.csv").set_index("agent")
    assert table.loc["human", ["episodes", "success_rate"]].tolist() == [2, 1]


@pytest.mark.slow
def test_an_agent_whose_process_is_killed_fails_and_the_next_one_plays(start):
    others = set(multiprocessing.active_children())
    player = start("Foveate", trials=1, agents=["random", "centroid"])
    (worker,) = set(multiprocessing.active_children()) - others
    worker.kill()
    player.play_trial()
    player.skip_review()
    while any(score.note == "playing…" for score in player.app.screen.ranking()):
        player.app.advance(1)
        time.sleep(0.05)
    scores = {score.player: score for score in player.app.screen.ranking()}
    assert "process died" in scores["random"].note
    assert scores["centroid"].means["success"] == 1


def test_restarts_and_later_games_add_unseen_trials(start):
    player = start("Foveate")
    player.play_trial()
    player.press(pygame.K_r)
    player.settle()
    player.play_trial()
    player = start("Foveate")
    player.play_trial()
    assert player.saved.seed.tolist() == [0, 1, 2]


def test_the_menu_offers_your_files_and_survives_a_bad_one(start, tmp_path):
    (tmp_path / "mine.toml").write_text('version = 1\nbase = "Anti"')
    Image.new("L", (64, 48), 90).save(tmp_path / "wall.png")
    player = start(None)
    assert [entry.label for entry in player.app.screen.entries][-2:] == ["mine.toml", "wall.png"]
    (tmp_path / "broken.jpg").write_text("no picture")
    player.send(pygame.DROPFILE, file="broken.jpg")
    player.settle()
    assert isinstance(player.app.screen, Menu)
    assert "broken.jpg" in player.app.screen.notice
    player.send(pygame.DROPFILE, file="mine.toml")
    player.settle()
    assert isinstance(player.app.screen, PlayScreen)
    assert player.app.screen.playback.scene.name == "mine"


def test_the_close_button_ends_the_game(start):
    player = start("Foveate")
    player.send(pygame.WINDOWCLOSE)
    assert not player.app.is_running


def test_it_says_that_it_is_preparing_before_it_starts_to():
    started, finished = [], []
    waiting = Waiting("the eye", lambda: started.append(True), finished.append)
    waiting.advance(100)
    assert not started
    surface = pygame.Surface(FULL_SIZE)
    waiting.draw(pen_for(surface), surface.get_rect())
    while not finished:
        waiting.advance(100)
    assert started == [True]


def test_without_a_device_sounds_are_shown(start):
    assert start("Auditory").app.screen.frame().shows_sound


@pytest.mark.parametrize(("x_deg", "y_deg", "octaves"), [(15, 20, 1), (-15, -10, -0.5)])
def test_sounds_pan_to_their_side_and_rise_with_elevation(x_deg, y_deg, octaves):
    left, right = speaker.call(1, x_deg, y_deg).T.astype(float)
    assert np.sign(right.std() - left.std()) == np.sign(x_deg)
    pitches_hz = np.fft.rfftfreq(len(left), 1 / speaker.SAMPLE_RATE_HZ)
    strongest_hz = pitches_hz[np.abs(np.fft.rfft(left)).argmax()]
    assert strongest_hz == pytest.approx(speaker.LEVEL_PITCH_HZ * 2**octaves, rel=0.01)

"""No way of leaving a trial, or of getting help with it, goes unrecorded."""

import re
import shutil
from pathlib import Path

import pygame
import pytest

from saccade_gym.agents import AGENTS
from saccade_gym.benchmark import run_benchmark
from saccade_gym.cli import main
from saccade_gym.reporting.words import MEANINGS
from saccade_gym.trial_file import read_trials
from saccade_gym.viewer import speaker


def waste(player, saccades):
    for number in range(saccades):
        player.click(-player.info["target_deg"] + (0, number))
        player.wait(300, 300)


@pytest.mark.parametrize("way_out", [pygame.K_r, pygame.K_m, "quit", "power cut"])
def test_a_trial_that_is_left_is_a_failure_and_is_not_played_again(start, way_out):
    player = start("Foveate")
    waste(player, 3)
    if way_out == "quit":
        player.quit()
    elif way_out != "power cut":
        player.press(way_out)
    columns = ["seed", "success", "outcome", "saccades"]
    made = 1 if way_out == "power cut" else 3
    assert player.saved[columns].values.tolist() == [[0, False, "abandoned", made]]
    assert start("Foveate").app.screen.playback.seed == 1


def test_a_timed_trial_is_begun_by_starting_its_clock(start):
    player = start("Gap")
    player.press(pygame.K_r)
    assert not player.app.file.path.exists()
    player.press(pygame.K_SPACE)
    assert player.saved.outcome.tolist() == ["abandoned"]
    player.wait(900, 900)
    player.play_trial()
    assert player.saved[["seed", "outcome"]].values.tolist() == [[0, "success"]]


def test_the_true_scene_cannot_be_had_for_nothing(start):
    player = start("Search")
    player.press(pygame.K_t)
    player.quit()
    assert start("Search").app.screen.playback.seed == 1
    again = start("Search", seed=0)
    assert "played it before" in again.app.screen.frame().banner.text
    again.play_trial()
    assert again.saved[["seed", "assisted"]].values.tolist() == [[0, True], [0, True]]


def test_opening_a_task_and_leaving_uses_up_no_trial(start):
    player = start("Foveate")
    player.wait(500, 500)
    player.press(pygame.K_r)
    player.press(pygame.K_m)
    player.settle()
    player.press(pygame.K_RETURN)
    player.settle()
    player.play_trial()
    assert player.saved[["task", "seed"]].values.tolist() == [["Foveate", 0]]


def test_people_who_share_a_computer_get_the_same_trials(start):
    for name in ("007", "Bob", "bob"):
        player = start("Foveate", name=name)
        player.play_trial()
    saved = read_trials(player.app.file.path)
    assert saved[["person", "seed"]].values.tolist() == [["007", 0], ["Bob", 0], ["bob", 1]]
    assert not saved.assisted.any()


def test_the_sound_cue_is_recorded(start, monkeypatch):
    start("Auditory").play_trial()  # There is no device.
    start("Foveate").play_trial()
    monkeypatch.setattr(speaker, "_open_device", lambda: True)
    monkeypatch.setattr(speaker.Speaker, "play", lambda *_: None)
    for presses in (0, 2):
        player = start("Auditory")
        for _ in range(presses):
            player.press(pygame.K_c)
        player.play_trial()
    assert read_trials(player.app.file.path).sound_cue.tolist() == [
        True,
        False,
        False,
        True,
    ]


@pytest.mark.slow
@pytest.mark.parametrize("task", ["Crowd", "mine.toml"])
def test_the_suggested_command_plays_the_persons_trials(start, tmp_path, task):
    (tmp_path / "mine.toml").write_text('version = 2\nbase = "Crowd"')
    overrides = {"variables.reach_deg": {"min": 14, "max": 16}}
    player = start(
        task, seed=5, arguments={"level": "easy", "motor_noise": 0, "overrides": overrides}
    )
    for _ in range(2):
        player.play_trial()
        player.skip_review()
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["bench", *player.app.bench_flags(), "--agents=oracle", "--jobs=1", "--no-report"])
    trials = read_trials("results/bench").set_index("agent")
    same = ["seed", "task_id", "arguments", "first_goal_x_deg"]
    assert trials.loc["human", same].values.tolist() == trials.loc["oracle", same].values.tolist()
    assert trials.loc["oracle"].seed.tolist() == [5, 6]


def test_ramp_shows_its_rule_the_hold_and_what_was_missing(start, words):
    player = start("Ramp", seed=2)
    assert any("within 1.25 deg of the goal for 600 ms" in line for line in words.drawn)
    player.press(pygame.K_SPACE)
    player.send(pygame.MOUSEBUTTONDOWN, button=pygame.BUTTON_RIGHT, pos=player.pixel((0, 0)))
    while player.app.screen.frame().hold_share < 0.5:
        player.send(pygame.MOUSEMOTION, pos=player.pixel(player.info["target_deg"]))
        player.app.advance(10)
    player.send(pygame.MOUSEMOTION, pos=player.pixel((20, 20)))
    player.wait(2000, 1000)
    assert "held 300/600 ms" in words.drawn
    banner = player.app.screen.frame().banner.text
    assert 300 <= int(re.fullmatch(r"✗ Ran out of time: held for (\d+) of 600 ms", banner)[1]) < 400


@pytest.mark.slow
def test_the_scoreboard_says_what_each_agent_and_score_is(start, words):
    player = start("Foveate", trials=1, agents=["groh-dendrite"])
    player.play_trial()
    player.skip_review()
    player.wait(1)
    assert {AGENTS["groh-dendrite"].summary, MEANINGS["return"]} <= set(words.drawn)
    assert not {line for line in words.cut if not line.startswith("Saved in")}


@pytest.mark.slow
def test_play_adds_to_a_folder_from_the_release(start, tmp_path):
    shutil.copytree(Path(__file__).parents[2] / "release/v1/play", tmp_path / "out")
    start("Foveate").play_trial()
    found = run_benchmark("oracle", human="out")
    assert found.table("trials")["Foveate"].to_dict() == {"oracle": 4, "human": 4}

"""A set assignment, from its instructions to the class's table."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pygame
import pytest

from saccade_gym import SaccadeGymError
from saccade_gym.benchmark import run_benchmark
from saccade_gym.experiments import run_experiment
from saccade_gym.experiments.assignment import Assignment
from saccade_gym.experiments.blocks import load_experiment
from saccade_gym.experiments.evaluation import Result
from saccade_gym.render.pen import as_pixels
from saccade_gym.trial_file import read_trials, write_trials
from saccade_gym.viewer import results
from saccade_gym.viewer.app import SMALLEST_SIZE, Notice
from saccade_gym.viewer.assignment_app import AssignmentApp
from saccade_gym.viewer.play_screen import Phase

READY_MADE = Path(__file__).parents[3] / "examples/assignment.toml"
RELEASED = Path(__file__).parents[2] / "release/v2/hand-in-short/short-Bob.csv"
SCENE = """
version = 2
instruction = "Look at my disc."
variables = { far_deg = { min = 2, max = 20 }, side = { choices = [-1, 1] } }
items.target = { role = "target", x_deg = "side * far_deg", window_deg = 3 }
"""
EXPERIMENT = """
version = 1
seed = 4
subjects = 9
instructions = "Sit comfortably."

[[blocks]]
task = "mine.toml"
trials = 4
practice = 1
balanced = ["side"]
staircase = { variable = "far_deg", start = 8, step = 2, min = 2, max = 20 }

[[blocks]]
task = "Gap"
conditions = "gaps.csv"
practice = 0
instructions = "Be quick."
"""


@pytest.fixture
def sit(drive, tmp_path):
    Path("mine.toml").write_text(SCENE)
    Path("gaps.csv").write_text("gap_ms,target_ms\n200,500\n-200,500\n")
    Path("lab.toml").write_text(EXPERIMENT)
    return lambda name="Ann Lee", file="lab.toml": drive(
        AssignmentApp(Path(file), name, Path("out"))
    )


def play(player, trials):
    for _ in range(trials):
        player.read_on()
        if player.app.screen.phase is Phase.READY:
            player.press(pygame.K_SPACE)
            player.wait(700, 700)
        player.play_trial()
        player.skip_review()
    player.settle()


@pytest.mark.slow
def test_instructions_and_practice_then_the_experiments_own_trials_in_one_file(sit, words):
    player = sit()
    play(player, 1)
    assert not list(Path("out").iterdir())
    play(player, 6)
    assert {"Sit comfortably.", "Look at my disc.", "Be quick."} <= set(words.drawn)
    file, page = sorted(Path("out").glob("[!.]*"))
    assert (file.name, page.name) == ("lab-Ann_Lee.csv", "lab-Ann_Lee.html")
    assert f"You have finished. Hand in this one file: {file.absolute()}" in words.drawn
    assert "<li>primate: " in page.read_text("utf-8")
    same = ["block", "trial", "seed", "task_id", "var_side", "var_far_deg", "var_gap_ms"]
    agents = run_experiment("oracle", "lab.toml", subjects=1).trials
    pd.testing.assert_frame_equal(read_trials(file)[same], agents[same], check_dtype=False)
    page.write_text("My own notes")
    assert "not ours" in sit().app.screen.about_page
    assert page.read_text() == "My own notes"


def test_the_plain_view_is_empty_in_the_gap_and_ends_with_the_latency(sit, words):
    plain = 'version = 2\n[[blocks]]\ntask = "Gap"\nname = "Quick"\nview = "plain"\npractice = 0'
    Path("lab.toml").write_text(f'{plain}\nconditions = "gaps.csv"')
    player = sit()
    player.read_on()
    screen, lit = player.app.screen, []
    player.click((10, 0))
    assert (screen.phase, screen.frame().title) == (Phase.READY, "Quick")
    player.click((0, 0))
    for _ in range(3):  # At 190 ms the centre is lit, at 380 ms nothing, and at 570 ms the disc.
        player.app.advance(190)
        player.app.draw(player.surface)
        lit.append(as_pixels(player.surface).any(axis=2).sum())
    assert (30 < lit[0] < 130, lit[1], 200 < lit[2] < 400) == (True, 0, True)
    assert screen.hides_pointer
    player.app.advance(180)
    player.click(player.info["target_deg"])
    player.wait(300)
    assert not screen.hides_pointer
    assert "✓ Success. Latency 250 ms" in words.drawn
    assert player.saved[["view", "latency_ms"]].values.tolist() == [["plain", 250]]


def test_it_resumes_with_its_staircase_and_a_trial_left_is_lost(sit):
    player = sit()
    play(player, 3)
    player.click((0, 15))
    player.wait(300, 300)
    player.quit()
    player = sit("ann LEE")
    assert "played 3 of 6" in player.app.screen.paragraphs[0][0]
    play(player, 1)
    trials = read_trials(player.app.file.path)
    assert trials.outcome.tolist() == ["success", "success", "abandoned", "success"]
    assert trials.var_far_deg.tolist() == [8, 10, 12, 10]
    assert set(trials.person) == {"Ann Lee"}


@pytest.mark.slow
def test_a_student_who_never_responded_gets_results_with_no_figures(drive, monkeypatch, words):
    monkeypatch.setattr(results, "evaluate", lambda *_: [SimpleNamespace(result=Result("n/a"))])
    assignment = Assignment(load_experiment(READY_MADE))
    trials = [(n, k) for n, each in enumerate(assignment.designs) for k in range(each.trials)]
    row = read_trials(RELEASED).iloc[0].to_dict() | {"experiment_id": assignment.id}
    rows = pd.DataFrame(trials, columns=["block", "trial"])
    rows = pd.DataFrame(row | dict(rows) | {"first_gain": None, "latency_ms": None})
    write_trials("out/Eye-lab-Bob.csv", rows)
    drive(AssignmentApp(READY_MADE, "Bob", Path("out")))
    assert words.drawn.count("You: no estimate") == 5


def test_scored_trials_get_no_help_and_no_second_go(sit):
    player = sit()
    play(player, 5)
    player.read_on()
    screen = player.app.screen
    player.press(pygame.K_SPACE)
    for key in (pygame.K_t, pygame.K_s, pygame.K_p, pygame.K_h, pygame.K_r, pygame.K_m):
        player.press(key)
    player.wait(300, 300)
    assert (player.app.screen, screen.frame().views) == (screen, ["retina"])
    assert player.info["time_ms"] == 300


def test_a_second_window_cannot_replace_a_trial(sit):
    Path("lab.toml").write_text(EXPERIMENT.replace("practice = 1", "practice = 0"))
    first, second = sit(), sit()
    second.read_on()
    play(first, 1)
    with pytest.raises(SaccadeGymError, match="Another window"):
        play(second, 1)


def test_a_file_of_another_version_or_person_is_left_alone(sit):
    play(sit(), 2)
    earlier = Path("out/lab-Ann_Lee.csv").read_bytes()
    with pytest.raises(SaccadeGymError, match="another person"):
        sit("Ann.Lee")
    Path("lab.toml").write_text(EXPERIMENT.replace("Be quick", "Hurry"))
    assert sit().app.played == 1
    Path("gaps.csv").write_text("gap_ms\n200\n0\n")
    with pytest.raises(SaccadeGymError, match="another version"):
        sit()
    assert Path("out/lab-Ann_Lee.csv").read_bytes() == earlier


@pytest.mark.slow
def test_the_files_alone_let_agents_play_the_same_blocks(sit, tmp_path):
    play(sit(), 7)
    shutil.copy("lab.toml", "lab (1).toml")
    play(sit("Bob", "lab (1).toml"), 3)
    Path("other.toml").write_text(EXPERIMENT.replace("seed = 4", "seed = 5"))
    play(sit("Cy", "other.toml"), 2)
    named = run_benchmark("oracle", experiment="lab.toml", human="out")
    for file in ("lab.toml", "mine.toml", "gaps.csv"):
        Path(file).unlink()
    found = run_benchmark("oracle", human="out")
    pd.testing.assert_frame_equal(found.summary, named.summary)
    assert found.table("trials").to_dict("index") == {
        "oracle": {"mine": 4, "Gap": 2},
        "Ann Lee": {"mine": 4, "Gap": 2},
        "Bob": {"mine": 2, "Gap": 0},
        "class": {"mine": 6, "Gap": 2},
    }
    trials = found.trials.set_index("agent")
    assert trials.loc["oracle"].seed.tolist() == trials.loc["Ann Lee"].seed.tolist()
    assert [each.partition("@")[0] for each in found.problems] == ["Cy played the experiment other"]


@pytest.mark.parametrize(
    "block",
    [
        '{"task":"mine.toml","trials":1}',
        '{"task":"Gap","conditions":"gaps.csv"}',
        '{"task":"Photo","trials":1,"env":{"images":"holiday"}}',
        '{"task":"Photo","trials":1,"overrides":{"Images":"holiday"}}',
        "7",
    ],
)
def test_a_submission_cannot_have_a_file_opened(sit, block):
    with pytest.raises(SaccadeGymError, match="damaged"):
        Assignment.from_text(f'{{"blocks":[{block}]}}')


def test_the_ready_assignment_fits_the_screen_and_twenty_minutes(drive, words):
    assignment = Assignment(load_experiment(READY_MADE))
    assert Assignment.from_text(assignment.as_text()).digest == assignment.digest
    seconds = {"Crowd": 8, "Gap": 3.2, "Anti": 2.8, "StopSignal": 3.5, "Adapt": 4}  # Assumed
    playing_s = sum(
        (design.trials + assignment.practice_trials(number)) * seconds[design.scene.name]
        for number, design in enumerate(assignment.designs)
    )
    assert 14 < playing_s / 60 < 16  # The rest is for reading.
    player = drive(AssignmentApp(READY_MADE, "Ann", Path("out")))
    player.read_on()
    player.app.draw(pygame.Surface(SMALLEST_SIZE))
    assert not isinstance(player.app.screen, Notice)
    assert not words.cut

"""A folder of people's trials, as a teacher gets it."""

import html
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from saccade_gym import SaccadeGymError
from saccade_gym.benchmark import run_benchmark
from saccade_gym.reporting.words import MEANINGS
from saccade_gym.trial_file import read_trials, write_trials
from saccade_gym.trials import play_trials

RELEASED = Path(__file__).parents[2] / "release/v1/play"
HOSTILE = '=1+1<script>alert("x")</script>$\\a$'


def hand_in(path, won, seeds=range(4), task="Foveate", columns=None, **arguments):
    trials = play_trials("human=oracle", task, list(seeds), **arguments)
    wobble = won + sum(map(ord, path))  # No two people's trials are the same.
    trials = trials.assign(success=np.arange(len(trials)) < won, time_ms=trials["time_ms"] + wobble)
    write_trials(path, trials.assign(**columns or {}))


def score(human, **more):
    return run_benchmark("oracle", human=human, **more)


def test_each_person_has_a_row_and_the_class_an_interval_over_people(bench):
    hand_in("class/ann/results/play", 1)
    hand_in("class/bob", 6, range(8))
    hand_in("class/x.csv", 2, columns={"person": "Cy"})
    hand_in("class/y.csv", 4, columns={"person": "oracle"})
    summary = score("class").summary.set_index("agent")
    assert summary["success_rate"].to_dict() == {
        "oracle": 1,
        **{"ann": 0.25, "bob": 0.75, "Cy": 0.5, "oracle (person)": 1},
        "class": 0.625,  # Bob's eight trials weigh no more than Ann's four.
    }
    ends = stats.ttest_1samp(summary["time_ms"][1:-1], 0).confidence_interval()
    row = summary.loc["class"]
    assert row[["time_ms_low", "time_ms_high"]].tolist() == pytest.approx(list(ends))
    assert row[["people", "interval_over"]].tolist() == [4, "people"]


@pytest.mark.parametrize(
    ("flags", "rows"),
    [
        ("--human a b", "a b class"),
        ("--human a,b/trials.csv", "a b class"),
        ("--human Ann=a --human Bob=b", "Ann Bob class"),
        ("--human me=a me=b", "me"),
        ("--human a a/trials.csv", "human"),
        ("--human early=.", "early/a early/b class"),
    ],
)
def test_ways_of_naming_people(bench, flags, rows):
    Path("mine.py").unlink()
    hand_in("a", 1)
    hand_in("b", 2)
    ran = bench(f"--agents oracle --no-report {flags}")
    assert (ran.status, "Warning" in ran.out) == (0, False)
    assert pd.read_csv("out/results.csv")["agent"].tolist() == ["oracle", *rows.split()]


def test_the_class_is_not_counted_among_the_winners(bench):
    hand_in("a", 4)
    hand_in("b", 4)
    assert "2 of 2 won at least 90%" in bench("--agents oracle --no-report --human a b").out


def test_a_folder_keeps_its_released_row_whatever_else_it_holds():
    shutil.copytree(RELEASED, "play")
    Path("play/notes.txt").write_text("Tired today.")
    assert score("play").table().index.tolist() == ["oracle", "human"]


@pytest.mark.parametrize("out", ["class/marks", "class/b"])
def test_a_hand_in_is_known_by_its_content_and_marking_works_twice(out):
    hand_in("class/a/results.csv", 1, columns={"person": "Ann"})
    hand_in("class/a/other.csv", 2, columns={"person": "Al"})
    hand_in("class/b/bob.csv", 3, columns={"person": "Bob"})
    for _ in range(2):
        found = score("class", out=out, report=False)
        assert found.table().index.tolist() == ["oracle", "Al", "Ann", "Bob", "class"]
        assert found.problems == ()
    with pytest.raises(SaccadeGymError, match="a hand-in"):
        score("class", out="class/a", report=False, overwrite=True)


def test_one_subject_is_not_promised_an_interval(bench):
    Path("lab.toml").write_text('version = 1\n[[blocks]]\ntask = "Foveate"\ntrials = 2')
    ran = bench("--agents oracle --no-report --experiment lab.toml")
    assert "too few subjects for an interval" in ran.out


def test_duplicates_and_broken_files_are_named_and_the_rest_are_scored(bench):
    hand_in("class/ann.csv", 3, columns={"person": "Ann"})
    shutil.copy("class/ann.csv", "class/ann (1).csv")
    write_trials("class/early.csv", read_trials("class/ann.csv").head(2).assign(person="ann"))
    write_trials("class/eve.csv", read_trials("class/ann.csv").assign(person="Eve"))
    hand_in("class/seeds.csv", 1, columns={"seed": -1})
    shutil.copytree(RELEASED, "class/old")
    shutil.copytree(RELEASED, "class/old copy")
    Path("class/cut.csv").write_text(Path("class/ann.csv").read_text()[:-30])
    Path("class/empty.csv").touch()
    Path("class/photo.csv").write_bytes(bytes(range(256)))
    Path("class/all.zip").touch()
    found = score("class", out="class/marks", report=False)
    assert found.table().index.tolist() == ["oracle", "Ann", "Eve", "old", "class"]
    assert found.table("trials")["Foveate"].tolist() == [4, 4, 4, 3, 11]
    named = ["ann (1)", "early", "eve", "seeds", "old copy", "cut", "empty", "photo", "all.zip"]
    assert [sum(str(Path("class", n)) in each for each in found.problems) for n in named] == [1] * 9
    assert score("class", out="class/marks", report=False).problems == found.problems
    assert score(["class", "Ann B=class/early.csv"]).table("trials").loc["Ann B", "Foveate"] == 2
    assert "cut.csv" in bench("--agents oracle --no-report --human class").out
    with pytest.raises(SaccadeGymError, match=r"cut\.csv.*1 more"):
        score(["class/cut.csv", "class/empty.csv"])


def test_the_agents_play_what_the_people_played():
    hand_in("a", 2, [3, 7, 8], columns={"assisted": [False, False, True]})
    hand_in("b", 2, [7, 20])
    hand_in("c", 1, [1], "Crowd", level="easy", motor_noise=0)
    hand_in("d", 1, [2], "Crowd", level="hard", timing="realtime")
    hand_in("e", 1, [2], columns={"arguments": '{"images": "holiday"}'})
    found = score(list("abcde"))
    played = found.trials[found.trials["agent"] == "oracle"].groupby("task")["seed"].agg(list)
    assert played.to_dict() == {"Crowd (easy)": [1], "Crowd (hard)": [2], "Foveate": [3, 7, 20]}
    trials = found.trials[found.trials["task"].str.startswith("Crowd")]
    assert trials.groupby("task")[["task_id", "timing", "arguments"]].nunique().eq(1).all(axis=None)
    assert found.table("people").loc["class"].tolist() == [2, 1, 1, 1]
    assert found.problems[0].startswith("e played 'Foveate' with a scene or pictures")
    assert score(["a"], episodes=2).trials["seed"].tolist()[:2] == [0, 1]


def test_notes_say_what_was_abandoned_and_what_was_shown():
    columns = {"outcome": ["success", "abandoned"], "sound_cue": True}
    hand_in("a", 1, [0, 1], "Auditory", columns)
    note = score("a").summary["note"][1]
    assert (
        note == "Abandoned trials, counted as lost: 1. Trials with the sounds shown on screen: 2."
    )


def test_the_report_shows_people_as_it_does_agents():
    hand_in(
        "class/a.csv", 3, range(8), "Anti", {"person": HOSTILE, "scanpath_deg": "[[0,0],[7,1]]"}
    )
    hand_in("class/b.csv", 3, range(2, 9), "Anti", {"person": "B", "scanpath_deg": "[[0,0],[3,3]]"})
    hand_in("class/c.csv", 3, range(8), "Anti", {"person": "C", "scanpath_deg": "<b>"})
    shutil.copytree(RELEASED, "class/old")
    run_benchmark("blind=oracle", human="class", out="out")
    page = Path("out/report.html").read_text("utf-8")
    assert "<script" not in page
    assert all(words in html.unescape(page) for words in (HOSTILE, *MEANINGS.values()))
    assert "env&#39;s state" in page  # What oracle does, under another label
    assert all(f'points="0.0,0.0 {end}"' in page for end in ("7.0,1.0", "3.0,3.0"))
    assert page.count("<polyline") == 2 + 3  # The agent twice, and all but C's damaged path
    assert page.count('alt="Learning over trials') == page.count('alt="Anti errors') == 1
    effects = pd.read_csv("out/effects.csv")
    assert effects["agent"].tolist() == ["blind", f"'{HOSTILE}", "B", "C", "class"]
    assert effects["response"].tolist() == ["saccade", *["manual"] * 4]


@pytest.mark.parametrize(("errors", "least_high"), [((0, 0), 10), ((1, 9), 99)])
def test_the_interval_of_the_classs_share_is_wide_enough_and_lies_in_0_to_100(errors, least_high):
    for name, count in zip("ab", errors, strict=True):
        hand_in(name, 3, range(10), "Anti", {"first_gain": np.where(np.arange(10) < count, -1, 1)})
    row = score(["a", "b"]).effects.set_index("agent").loc["class"]
    assert (row["low"], row["value"]) == (0, 10 * np.mean(errors))
    assert least_high < row["high"] <= 100


def test_no_damaged_cell_costs_another_person_their_row():
    hand_in("good", 3, task="Anti")
    table, rng = pd.read_csv("good/trials.csv", dtype=str), np.random.default_rng(0)
    junk = [
        "",
        "x",
        "-1",
        "1e5",
        "inf",
        "9" * 30,
        "[]",
        '{"rings": 0}',
        '{"overrides": 3}',
        "[[1]]",
    ]
    columns = ["task", "task_id", "timing", "arguments", "seed", "trial", "block", "first_gain"]
    for name in [*columns, "person", "scanpath_deg", "experiment_id", "experiment"]:
        table.assign(**{name: rng.choice(junk, len(table))}).to_csv("bad.csv", index=False)
        assert score(["Ann=good", "bad.csv"]).table().loc["Ann", "Anti"] == 0.75

import base64
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import stats

import saccade_gym
from saccade_gym.benchmark import run_benchmark
from saccade_gym.benchmark.columns import task_columns
from saccade_gym.benchmark.scanpaths import make_backdrop
from saccade_gym.benchmark.suite import stored_zero
from saccade_gym.scenes.identity import builtin_id
from saccade_gym.scenes.loading import EXAMPLES
from saccade_gym.tasks import PROTOCOL_SEEDS
from saccade_gym.trial_file import read_trials
from saccade_gym.trials import play_trials

FEW = "Crowd,OddOne,Change,Dots,Recalibrate"


def test_the_scores_follow_from_the_trials_and_are_shown_everywhere(bench):
    ran = bench(f"--agents peak --tasks {FEW},Foveate --level easy --episodes 20")
    assert ran.status == 0
    trials, suite = read_trials("out"), pd.read_csv("out/suite.csv")
    seeds = trials.groupby(["agent", "task"])["seed"].apply(set).unstack()
    assert seeds.index.tolist() == ["oracle", "peak"]
    assert all(each == set(range(20)) for each in seeds.pop("Foveate"))
    assert all(each == set(PROTOCOL_SEEDS[:20]) for each in seeds.to_numpy().flat)
    won = trials.groupby(["agent", "task"])["success"].mean().unstack()[FEW.split(",")]
    zeros = [stored_zero(str(builtin_id(task, "easy"))) for task in won]
    zero = np.array([max(each.blind, each.shortcut) for each in zeros])
    expected = 100 * (won.loc["peak"] - zero) / (won.loc["oracle"] - zero)
    scores = suite.pivot(index="agent", columns="name", values="score")
    assert scores.loc["peak", expected.index].tolist() == pytest.approx(expected.tolist())
    assert scores.loc["peak", "iqm"] == pytest.approx(stats.trim_mean(expected, 0.25))
    assert scores.loc["peak", "looking"] == pytest.approx(expected[["Crowd", "OddOne"]].mean())
    assert set(scores.loc["oracle"]) == {100}
    whole = suite.iloc[0]
    assert whole["score_low"] < whole["score"] < whole["score_high"]
    assert (whole["level"], whole["tasks"], whole["format_version"]) == ("easy", 5, 3)
    value, low, high = (f"{whole[name]:z.0f}" for name in ("score", "score_low", "score_high"))
    page = Path("out/report.html").read_text("utf-8")
    assert re.search(f"peak +{value} +{low} to {high} ", ran.out)
    assert f"{value} <small>{low} to {high}</small>" in page
    assert all(
        "easy, only 5 of its 13 tasks, not on the protocol" in text for text in (ran.out, page)
    )


def test_suite_csv_is_replaced_or_removed_only_if_it_is_ours(bench):
    crowd, foveate = (
        f"--agents oracle --tasks {task} --no-report" for task in ("Crowd", "Foveate")
    )
    assert bench(crowd).status == bench(f"{crowd} --seed 1").status == bench(foveate).status == 0
    assert not Path("out/suite.csv").exists()
    Path("out/suite.csv").write_text("mine")
    assert bench(foveate).status == 0
    assert "would overwrite" in bench(crowd).err
    assert Path("out/suite.csv").read_text() == "mine"


def test_a_level_reaches_the_trials_the_ids_and_the_cache_of_tasks_that_have_levels():
    def run(level):
        settings = {"episodes": 6, "out": "out", "report": False, "level": level, "resume": True}
        return run_benchmark("oracle", "Crowd,Foveate", **settings)

    run("easy")
    hard = run("hard")
    assert hard.reused == (hard.summary.query("task == 'Foveate'")["status"] == "ok").sum() > 0
    ids = {str(builtin_id("Crowd", "hard")), str(builtin_id("Foveate"))}
    assert set(hard.summary["task_id"]) == set(hard.trials["task_id"]) == ids
    alone = play_trials("oracle", "Crowd", PROTOCOL_SEEDS[:6], level="hard")
    pd.testing.assert_frame_equal(hard.trials[:6][alone.columns], alone, check_dtype=False)


@pytest.mark.parametrize("does", ["picky", "crash"])
def test_leaving_a_task_out_scores_as_losing_all_of_it(does):
    agents = {
        name: f"mine:oracle_except(task='Change', does='{name}')" for name in (does, "nothing")
    }
    found = run_benchmark(agents, "Crowd,Change", episodes=20, level="easy")
    whole = found.suite[found.suite["scope"] == "suite"].set_index("agent")
    assert found.table()["Change"]["nothing"] == 0
    assert whole.loc[does, "score"] == whole.loc["nothing", "score"] < 50
    assert whole.loc[does, ["tasks_played", "tasks"]].tolist() == [1, 2]


def test_a_task_without_a_scale_is_left_out_for_everyone():
    suite = run_benchmark("peak", "Crowd,Pursue", episodes=6, timing="saccade").suite
    pursue = suite[suite["name"] == "Pursue"]
    assert pursue["score"].isna().all()
    assert pursue["note"].str.contains("Left out for every agent").all()
    assert suite[suite["scope"] == "suite"]["tasks"].eq(1).all()
    suite = run_benchmark("peak", "Crowd", episodes=2, overrides={"max_saccades": 30}).suite
    assert suite["score"].isna().all()
    assert "no measured zero" in suite["note"].iloc[-1]


def test_recalibrates_intervals_are_over_episodes():
    found = run_benchmark("centroid", "Recalibrate", episodes=12, level="easy")
    row, trials = found.summary.iloc[0], found.trials.query("agent == 'centroid'")
    assert row[["episodes", "trials", "interval_over"]].tolist() == [12, 240, "episodes"]
    gains = trials.groupby("seed")["first_gain"].mean()
    expected = stats.ttest_1samp(gains, 0).confidence_interval()
    assert [row["first_gain_low"], row["first_gain_high"]] == pytest.approx(list(expected))
    as_if_independent = 2 * 1.96 * trials["success"].sem()
    assert row["success_rate_high"] - row["success_rate_low"] > 2 * as_if_independent
    whole = found.suite.iloc[0]
    assert whole["score_high"] - whole["score_low"] > 200 * as_if_independent


@pytest.mark.slow
def test_the_suites_tasks_get_its_baselines_unless_agents_are_named():
    suite = run_benchmark(tasks="ProAnti", episodes=20, level="easy").suite
    scores = suite[suite["scope"] == "suite"].set_index("agent")["score"]
    assert scores["random"] < 0 < 80 < scores["expert"]
    assert {"blind", "shortcut"} <= set(scores.index)
    assert "dnf" not in scores


def test_a_scene_that_only_borrows_a_suite_tasks_name_is_not_scored():
    Path("own.toml").write_text('version = 1\nbase = "Foveate"\nname = "Crowd"')
    found = run_benchmark("random", "own.toml", episodes=1)
    assert found.suite.empty
    assert found.summary["agent"].tolist() == ["random"]
    for name in ("Mine", "Recall"):
        renamed = run_benchmark("oracle", "Crowd", episodes=1, overrides={"name": name})
        assert (renamed.suite.empty, renamed.table()[name].item()) == (True, 1)


def test_every_shipped_scene_has_a_backdrop_whose_view_holds_its_targets():
    tasks = task_columns("suite,Examples", range(1), {})
    assert [task.label for task in tasks] == [*saccade_gym.SUITE, *EXAMPLES]
    for task in tasks:
        backdrop = make_backdrop(task)
        targets = [item.spot[:2] for item in backdrop.scene.items if item.role == "target"]
        assert all(map(backdrop.view.rect.collidepoint, backdrop.view.to_px(targets).tolist()))
        assert len(np.unique(pixels(backdrop))) > 2, task.label


def pixels(backdrop):
    data = base64.b64decode(backdrop.address.partition(",")[2])
    return np.asarray(Image.open(io.BytesIO(data)), int)


def test_a_backdrop_has_the_scenes_colours():
    (task,) = task_columns("ColourPopOut", range(1), {})
    red, green, _ = np.moveaxis(pixels(make_backdrop(task)), 2, 0)
    assert min((red > green + 100).sum(), (green > red + 100).sum()) > 50


def test_tracked_discs_are_drawn_where_they_come_to_rest():
    (task,) = task_columns("Track", range(1), {"level": "easy"})
    (target,) = (item for item in make_backdrop(task).scene.items if item.role == "target")
    trial = play_trials("oracle", "Track", [0], level="easy").iloc[0]
    assert target.spot[:2] == pytest.approx((trial["first_goal_x_deg"], trial["first_goal_y_deg"]))
    (start,) = (item for item in task.first_trial().snapshot().items if item.role == "target")
    assert abs(complex(*start.spot[:2]) - complex(*target.spot[:2])) > 1

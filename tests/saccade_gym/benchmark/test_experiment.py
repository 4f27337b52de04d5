from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import saccade_gym
from saccade_gym.agents import make_agent
from saccade_gym.benchmark import run_benchmark
from saccade_gym.benchmark.columns import block_columns
from saccade_gym.benchmark.scanpaths import make_backdrop
from saccade_gym.experiments import Block, run_experiment
from saccade_gym.experiments.blocks import load_experiment
from saccade_gym.trial_file import read_trials

LEARNER = "som(online=true)"
EXPERIMENT = """
version = 1
subjects = 3
seed = 5

[[blocks]]
task = "Foveate"
trials = 3

[[blocks]]
task = "Adapt"
name = "Training"
trials = 10

[[blocks]]
task = "Foveate"
conditions = "places.csv"
shuffle = true
overrides = { variables.far_deg = { min = 2, max = 20 }, items.target.distance_deg = "far_deg" }
"""


@pytest.fixture(autouse=True)
def files(folder):
    Path("adapt.toml").write_text(EXPERIMENT)
    Path("places.csv").write_text("far_deg\n5\n9\n13\n")


def test_each_block_is_a_column_of_the_experiments_own_trials(bench):
    ran = bench(f"--experiment adapt.toml --agents {LEARNER},mine:picky")
    assert ran.status == 0
    trials, alone = read_trials("out"), run_experiment(LEARNER, "adapt.toml")
    order = ["subject", "block", "trial"]
    same = [*order, "seed", "first_gain", "task_id", "arguments", "parameters"]
    written = trials.sort_values(order, ignore_index=True)
    pd.testing.assert_frame_equal(written[same], alone.trials[same], check_dtype=False)
    assert len(pd.read_csv("out/saccades.csv")) == len(alone.saccades)
    summary = pd.read_csv("out/results.csv", keep_default_na=False, na_values="")
    assert summary["task"].tolist() == ["Foveate (0)", "Training", "Foveate (2)"] * 2
    assert summary["status"].tolist() == ["ok"] * 3 + ["n/a"] * 3
    row = summary.iloc[1]
    gains = alone.trials.query("block == 1").groupby("subject")["first_gain"].mean()
    expected = stats.ttest_1samp(gains, 0).confidence_interval()
    assert [row["first_gain_low"], row["first_gain_high"]] == pytest.approx(list(expected))
    assert row[["trials", "seed", "interval_over"]].tolist() == [30, 5, "subjects"]
    assert "Training (30 trials; 95% interval over subjects)" in ran.out
    assert Path("out/report.html").read_text("utf-8").count("<polyline") == 3


def test_one_subject_gives_no_interval(bench):
    ran = bench("--experiment adapt.toml --agents oracle --subjects 1 --seed 0 --no-report")
    summary = pd.read_csv("out/results.csv")
    assert summary.filter(regex="_(low|high)$").isna().all(axis=None)
    assert summary["seed"].eq(0).all()
    assert "nan" not in ran.out


def test_an_experiment_resumes_as_one_job():
    def run(**settings):
        settings |= {"experiment": "adapt.toml", "out": "out", "report": False, "resume": True}
        return run_benchmark("oracle", **settings)

    first, again = run(), run()
    assert again.reused == 1
    pd.testing.assert_frame_equal(again.summary, first.summary)
    assert run(subjects=2).reused == run(seed=6).reused == run(motor_noise=0).reused == 0
    for row in (0, 1, 2):  # Whichever is played first
        run()
        Path("places.csv").write_text("far_deg\n" + "4\n" * (row + 1) + "13\n" * (2 - row))
        assert run().reused == 0


@pytest.mark.parametrize("seed", range(3))
def test_each_backdrop_is_the_trial_whose_scanpath_is_drawn_on_it(seed):
    experiment = load_experiment("adapt.toml", seed=seed)
    trials = run_experiment("oracle", experiment, subjects=1).trials
    first = trials.query("block == 2").iloc[0]
    goal = complex(first["first_goal_x_deg"], first["first_goal_y_deg"])
    backdrop = make_backdrop(block_columns(experiment, {})[2])
    assert complex(*backdrop.scene.items[-1].spot[:2]) == pytest.approx(goal)


def test_only_a_changed_block_has_the_note_on_weights():
    blocks = [Block("Foveate", 2), Block("Foveate", 2, overrides={"items.target.size_deg": 2})]
    env = saccade_gym.make("Foveate")
    make_agent("som", env).save("run", {"task_id": str(env.unwrapped.description.id)})
    notes = run_benchmark("run", experiment=blocks).summary["note"]
    assert notes[0] == ""
    assert "trained on another scene" in notes[1]

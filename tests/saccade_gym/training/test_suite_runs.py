"""Training on the whole suite, and choosing a device."""

import pytest
import torch

from saccade_gym import SUITE, SaccadeGymError
from saccade_gym.agents.saved import read_record
from saccade_gym.benchmark import run_benchmark
from saccade_gym.training import run as runs
from saccade_gym.training import train
from saccade_gym.training.plan import Request, new_plan, resumed_plan, split_by_task
from saccade_gym.training.trainees import choose_device

BRIEF = {"eval_episodes": 1, "quiet": True}


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr(runs, "save_plot", lambda file, curves: None)


def test_the_default_budget_is_the_protocols():
    assert new_plan(Request(task="Suite")).settings.steps == 3_900_000
    assert new_plan(Request(task="Recall", algo="generalist")).settings.steps == 300_000
    parts = split_by_task(Request(task="suite", algo="priority"))
    assert new_plan(parts["Dots"]).settings.steps == 300_000


@pytest.mark.slow
def test_a_learner_of_single_tasks_gets_a_run_for_each_which_bench_scores_as_one_row(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("saccade_gym.training.plan.SUITE", ("Crowd", "Recall"))
    monkeypatch.setattr("saccade_gym.training.as_png", lambda figure: b"")
    asked = {"settings": {"steps": 2 * 8, "n_envs": 2, "n_steps": 4}, "eval_every": 8, **BRIEF}
    train(tmp_path, task="suite", algo="a2c", seed=2, **asked)
    curve = train(tmp_path, resume=True, settings={"steps": 2 * 16}, quiet=True)
    assert curve.groupby("task", sort=False)["steps"].agg(list).to_dict() == {
        task: [0, 8, 16] for task in ("Crowd", "Recall")
    }
    found = run_benchmark({"a2c": tmp_path}, "Crowd,Recall", episodes=1)
    rows = found.runs.query("agent == 'a2c'")[["task", "track", "steps_per_task", "training_seed"]]
    assert rows.to_numpy().tolist() == [["Crowd", "reward", 16, 2], ["Recall", "reward", 16, 2]]


@pytest.mark.slow
def test_the_generalist_learns_the_suite_in_one_run_and_its_score_names_its_teacher(tmp_path):
    settings = {"steps": 13 * 4, "n_envs": 13, "n_steps": 4, "teacher": "oracle"}
    curve = train(tmp_path, task="suite", settings=settings, eval_every=52, **BRIEF)
    assert curve[["task", "steps"]].to_numpy().tolist() == [[t, n] for n in (0, 52) for t in SUITE]
    assert [each.partition("-")[0] for each in read_record(tmp_path).task_ids] == list(SUITE)
    whole = run_benchmark(tmp_path, "Crowd,Recall", episodes=1).suite.iloc[0]
    assert whole[["track", "steps_per_task", "tasks_played"]].tolist() == ["taught", 4, 2]


def test_a_run_on_the_held_out_level_is_on_no_track_however_the_level_is_written():
    asked = Request(task="Recall", algo="priority", arguments={"level": " Held-out "})
    assert new_plan(asked).track == "other"


def test_a_run_on_reward_alone_cannot_go_on_with_a_teacher():
    plan = new_plan(Request(task="Recall", algo="generalist"))
    assert plan.track == "reward"
    with pytest.raises(SaccadeGymError, match="cannot resume with oracle"):
        resumed_plan(plan, Request(settings={"teacher": "oracle"}))


@pytest.mark.parametrize(
    ("asked", "device"),
    [
        ({}, "cpu"),
        ({"algo": "priority"}, "cpu"),
        ({"settings": {"extractor": "cnn"}}, "cuda"),
        ({"task": "Dots", "algo": "generalist"}, "cuda"),
    ],
)
def test_only_the_larger_networks_take_a_gpu_by_default(monkeypatch, asked, device):
    plan = new_plan(Request(**asked))
    for is_there, expected in ((True, device), (False, "cpu")):
        monkeypatch.setattr(torch.cuda, "is_available", lambda answer=is_there: answer)
        assert choose_device(None, plan) == expected


@pytest.mark.slow
def test_a_move_to_another_device_keeps_weights_optimiser_and_replay(tmp_path):
    """Torch takes `cpu:0` as a device of its own, so this moves the model as a GPU would."""
    settings = {"steps": 32, "n_envs": 4, "learning_starts": 8, "batch_size": 8}
    for device in ("cpu", "cpu:0"):
        train(tmp_path / device[-1], algo="sac", settings=settings, eval_every=32, **BRIEF)
        train(tmp_path / device[-1], resume=True, settings={"steps": 64}, device=device, quiet=True)
    stayed, moved = ((tmp_path / name / "checkpoint.npz").read_bytes() for name in "u0")
    assert stayed == moved

import numpy as np
import pytest
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecMonitor

import saccade_gym
from saccade_gym.agents import make_agent
from saccade_gym.agents.learners import shipped
from saccade_gym.agents.learners.curves import read_curve, shipped_curves
from saccade_gym.agents.learners.hyperparameters import tuned_settings
from saccade_gym.agents.learners.shipped import WEIGHTS_FOLDER, present_ids
from saccade_gym.agents.saved import read_agent, read_record, write_agent
from saccade_gym.envs.sb3 import SB3VecEnv
from saccade_gym.errors import UnsupportedTaskError
from saccade_gym.trials import play_trials, run_trials

SHIPPED = [*(("ppo", task) for task in saccade_gym.TASKS), ("sac", "Foveate")]
WITH_MAPS = [
    tuple(file.stem.split("-"))
    for algo in ("priority", "reflex")
    for file in sorted(WEIGHTS_FOLDER.glob(f"{algo}-*.npz"))
]


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["ppo", "sac"])
def test_foveate_takes_little_more_than_one_saccade(algo):
    trials = play_trials(algo, "Foveate", range(1000))
    assert trials.success.mean() >= 0.99
    assert trials.saccades.mean() <= 1.35


@pytest.mark.slow
@pytest.mark.parametrize(
    "task", ["Select", "Photo", "Auditory", "AudioVisual", "Adapt", "Anti", "Gap", "DoubleStep"]
)
def test_ppo_solves_each_task(task):
    assert play_trials("ppo", task, range(200)).success.mean() >= 0.85


@pytest.mark.slow
def test_ppo_searches_by_shape_from_near_by():
    trials = play_trials("ppo", "Search", range(1000))
    assert trials.success.mean() >= 0.8
    assert trials.first_error_deg.mean() > 3  # From afar it cannot tell, and aims at the cluster.
    ringless = {"shape": "disc", "size_deg": 2.3324, "luminance": 0.4706}
    blind = play_trials(
        "ppo(trained_on=Search)", "Search", range(250), overrides={"items.target": ringless}
    )
    assert blind.success.mean() < 0.6


@pytest.mark.parametrize(
    ("task", "sense"), [("Auditory", "eye"), ("Auditory", "sound"), ("AudioVisual", "sound")]
)
def test_ppo_relies_on_sound_and_eye_position(task, sense):
    envs = saccade_gym.make_vec(task, 200)
    agent = make_agent("ppo", envs)

    class Deprived:
        def predict(self, observations, **arguments):
            blank = {sense: np.zeros_like(observations[sense])}
            return agent.predict(observations | blank, **arguments)

    assert run_trials(Deprived(), envs).success.mean() < 0.6


@pytest.mark.parametrize("file", sorted(WEIGHTS_FOLDER.glob("*.npz")), ids=lambda file: file.stem)
def test_no_shipped_weights_are_stale(file):
    """When a task changes, train its weights again or delete them."""
    tasks = file.stem.split("-")[1:] or saccade_gym.SUITE
    for task, task_id in zip(tasks, read_record(file).task_ids, strict=True):
        assert task_id in present_ids(task)


@pytest.mark.parametrize(("algo", "task"), SHIPPED)
def test_weights_are_small_and_come_with_their_command_and_curve(algo, task):
    file, agent = WEIGHTS_FOLDER / f"{algo}-{task}.npz", make_agent(algo, saccade_gym.make(task))
    assert file.stat().st_size < 1e6
    assert agent.notes["commands"] == [f"saccade-gym train --task {task} --algo {algo} --seed 0"]
    assert agent.settings == tuned_settings(algo, agent.task)  # So that command still makes them.
    last = read_curve(file).iloc[-1]
    assert (last.steps, last.saccades_made) == (agent.steps, agent.saccades_made)


@pytest.mark.parametrize(("algo", "task"), WITH_MAPS)
def test_priority_maps_are_small_and_say_how_they_were_trained(algo, task):
    file, agent = WEIGHTS_FOLDER / f"{algo}-{task}.npz", make_agent(algo, saccade_gym.make(task))
    assert file.stat().st_size < 170_000
    assert agent.settings == tuned_settings(algo, agent.task, steps=agent.settings.steps)
    assert read_curve(file).steps.iloc[-1] == agent.steps


@pytest.mark.slow
@pytest.mark.parametrize("task", ["Forage", "Listen", "ProAnti"])
def test_memory_is_what_wins_the_memory_tasks(task):
    assert play_trials("priority", task, range(60)).success.mean() > 0.8
    assert play_trials("reflex", task, range(60)).success.mean() < 0.45


def test_priority_finds_the_ring_in_search():
    assert play_trials("priority", "Search", range(100)).success.mean() >= 0.95


def test_every_agent_that_learns_ships_a_curve():
    curves = shipped_curves()
    maps = ("som", "Foveate"), ("som-ritter", "Foveate")
    generalist = (("generalist", task) for task in saccade_gym.SUITE)
    assert set(curves) == {*SHIPPED, *WITH_MAPS, *maps, *generalist}
    for agent in ("ppo", "sac", "som", "som-ritter"):
        success = curves[agent, "Foveate"].success_rate
        assert success.iloc[0] < 0.2 < 0.8 < success.iloc[-1]


def test_evaluate_policy_runs_it():
    envs = VecMonitor(SB3VecEnv("Foveate", 4))
    assert evaluate_policy(make_agent("ppo", envs), envs, 20)[0] > 1


@pytest.mark.slow
def test_it_goes_on_learning_from_where_it_was():
    envs = saccade_gym.make_vec("Foveate", 100)
    agent = make_agent("ppo", envs)
    assert agent.steps + 2048 == agent.learn(2048).steps
    assert run_trials(agent, envs).saccades.mean() < 1.5


@pytest.mark.parametrize(
    ("algo", "task", "arguments", "reason"),
    [
        ("sac", "Select", {}, "No sac weights ship for Select"),
        ("ppo", "Foveate", {"timing": "realtime"}, "timing='saccade'"),
        ("ppo", "Foveate", {"rings": 20}, "rings=36, but this env has 20"),
        ("ppo", "Foveate", {"overrides": {"name": "Mine"}}, "No ppo weights ship for Mine"),
        ("ppo", "Search", {"overrides": {"max_saccades": 3}}, r"ppo\(trained_on=Search\)"),
    ],
)
def test_missing_weights_give_the_reason(algo, task, arguments, reason):
    with pytest.raises(UnsupportedTaskError, match=reason):
        make_agent(algo, saccade_gym.make(task, **arguments))


def test_another_tasks_weights_can_be_chosen():
    envs = saccade_gym.make_vec("Foveate", 50)
    assert run_trials(make_agent("ppo", envs, trained_on="anti"), envs).first_gain.mean() < -0.5


def test_a_task_that_only_shares_the_name_gets_no_weights(tmp_path):
    (tmp_path / "search.toml").write_text('version = 1\nbase = "Anti"')
    labelled = {"images": np.random.default_rng(0).random((2, 28, 28)), "labels": [0, 1]}
    for algo, env in (
        ("ppo", saccade_gym.make(tmp_path / "search.toml")),
        ("priority", saccade_gym.make("Foveate", overrides={"background": 0.5})),
        ("priority", saccade_gym.make("Read", **labelled)),
        ("ppo", saccade_gym.make_vec(["Foveate", "Anti"], 2)),
    ):
        with pytest.raises(UnsupportedTaskError, match=f"No {algo} weights ship"):
            make_agent(algo, env)


@pytest.mark.parametrize(("file", "task"), [("ppo-Foveate", "Foveate"), ("generalist", "Recall")])
def test_weights_from_before_a_task_changed_are_refused(file, task, tmp_path, monkeypatch):
    header, arrays = read_agent(WEIGHTS_FOLDER / f"{file}.npz")
    header.settings["notes"] = {"task_id": f"{task}-v0@0123456789ab"}
    write_agent(tmp_path / f"{file}.npz", header.kind, header.settings, arrays)
    monkeypatch.setattr(shipped, "WEIGHTS_FOLDER", tmp_path)
    with pytest.raises(UnsupportedTaskError, match=f"{task} has changed since"):
        make_agent(header.kind, saccade_gym.make(task))


@pytest.mark.parametrize("noise", [5e-6, 3e-5, 1e-4, 1e-3])
def test_ppo_sees_through_retinal_noise(noise):
    assert play_trials("ppo", "Foveate", range(100), retinal_noise=noise).success.mean() >= 0.95

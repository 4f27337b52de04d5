from functools import cache

import numpy as np
import pytest

import saccade_gym
from saccade_gym.agents import make_agent
from saccade_gym.agents.colliculus.policy import Colliculus
from saccade_gym.agents.colliculus.stages import Hearing
from saccade_gym.agents.parts.vision import RingBlur
from saccade_gym.agents.som.model import trained_map
from saccade_gym.envs.description import TaskDescription
from saccade_gym.errors import SaccadeGymError
from saccade_gym.panels import LatticePanel, MapPanel, SignalPanel
from saccade_gym.trials import run_trials

TASKS = ("Foveate", "Select", "Explore", "Auditory", "AudioVisual", "Adapt", "DoubleStep")


@cache
def play(task, lesions=None, trials=40, **arguments):
    envs = saccade_gym.make_vec(task, trials, **arguments)
    return run_trials(make_agent("colliculus", envs, lesions=lesions), envs)


@pytest.mark.parametrize("task", [*TASKS, "Ramp", "Gap", "Photo"])
def test_one_set_of_parameters_solves_each_task(task):
    assert play(task).success.mean() >= 0.85


@pytest.mark.parametrize(
    ("task", "arguments"),
    [
        ("Explore", {"timing": "realtime"}),
        ("Photo", {"timing": "realtime"}),
        ("AudioVisual", {"timing": "realtime", "visual_delay_ms": 60}),
        ("Ramp", {"visual_delay_ms": 60}),
        ("Select", {"rings": 20, "wedges": 40}),
        ("Foveate", {"timing": "realtime", "dt_ms": 2}),
    ],
)
def test_other_timings_and_retinas(task, arguments):
    assert play(task, trials=8, **arguments).success.mean() >= 0.85


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lesion", "lost", "spared"),
    [
        ("dendrites", "Auditory", "Select"),
        ("dendrites", "AudioVisual", "Foveate"),
        ("eye_signal", "Auditory", "Select"),
        ("inhibition", "Explore", "AudioVisual"),
    ],
)
def test_a_lesion_costs_one_task_and_spares_another(lesion, lost, spared):
    assert play(lost, lesion).success.mean() < 0.6 * play(lost).success.mean()
    assert play(spared, lesion).success.mean() >= 0.85


def test_without_the_field_an_argmax_chooses_and_no_longer_averages():
    assert play("Select", "field").success.mean() >= 0.95
    cells = TaskDescription().cells
    drive = np.zeros((1, *cells.shape), np.float32)
    drive[0, 20, 8], drive[0, 20, 12] = 1, 0.9
    drive = RingBlur(cells, 0.1)(drive)

    def chosen_wedge(lesions):
        choice = Colliculus(TaskDescription(), lesions=lesions).selection(drive / drive.max())
        direction_deg = np.angle(choice.position_deg[0] @ [1, 1j], deg=True)
        return np.interp(direction_deg, cells.wedge_deg, range(cells.wedges))

    assert chosen_wedge("field") == pytest.approx(8)
    assert chosen_wedge(None) == pytest.approx(10, abs=0.5)


def test_without_pursuit_a_ramp_takes_a_string_of_saccades():
    assert play("Ramp", "pursuit").saccades.mean() > 2 * play("Ramp").saccades.mean()


def test_robinsons_circuit_gives_a_human_latency():
    assert play("Gap").latency_ms.mean() == pytest.approx(230, abs=25)
    assert play("Gap", "timing", trials=10).latency_ms.max() <= 70


def test_the_evaluation_stage_favours_a_spot_over_a_broad_patch():
    drive = np.zeros((1, 36, 72), np.float32)
    drive[0, 19:22, 8:11] = 1
    drive[0, 10:30, 30:60] = 1

    def spot_over_patch(lesions):
        evaluation = Colliculus(TaskDescription(), lesions=lesions).selection(drive).evaluation
        return evaluation[0, 20, 9] / evaluation[0, 20, 45]

    assert spot_over_patch("evaluation") == 1
    assert spot_over_patch(None) > 1.4


def test_the_saccade_comes_from_the_map():
    envs, halved = saccade_gym.make_vec("Foveate", 20, motor_noise=0), trained_map()
    halved.shift_deg /= 2
    gains = [
        run_trials(Colliculus(envs, saccade_map=halved, lesions=lesions), envs).first_gain.mean()
        for lesions in (None, "map")
    ]
    assert gains == pytest.approx([0.5, 1], abs=0.05)


@pytest.mark.slow
def test_online_the_map_adapts_and_otherwise_it_stays():
    envs = saccade_gym.make_vec("Adapt", 32)
    learning, fixed = Colliculus(envs, online=True), Colliculus(envs)
    gains = [run_trials(learning, envs, 10**9 + 32 * i).first_gain.mean() for i in range(25)]
    assert gains[0] > 0.95
    assert np.mean(gains[-3:]) < 0.875
    run_trials(fixed, envs)
    assert np.array_equal(fixed.motor.map.shift_deg, trained_map().shift_deg)


def test_sight_sharpens_hearing():
    heard, seen_too = (play(task, "map").first_error_deg for task in ("Auditory", "AudioVisual"))
    assert seen_too.median() < heard.median() / 2


def test_a_sound_lands_on_the_cells_that_would_see_it():
    cells, rng = TaskDescription().cells, np.random.default_rng(0)
    sound_deg, eye_deg = rng.uniform(-20, 20, (30, 1, 2)), rng.uniform(-20, 20, (30, 2))
    for sheet in Hearing(cells)(sound_deg, np.ones((30, 1)), eye_deg):
        peak = sheet.reshape(30, -1).argmax(axis=1)
        peak_deg = np.stack([cells.x_deg.take(peak), cells.y_deg.take(peak)], axis=1)
        assert np.abs(peak_deg - (sound_deg[:, 0] - eye_deg)).max() < 3.5


def test_one_agent_plays_trial_after_trial_in_a_single_env():
    env = saccade_gym.make("Explore")
    agent, state = make_agent("colliculus", env), None
    for seed in range(2):
        (observation, info), is_start, is_over = env.reset(seed=seed), True, False
        while not is_over:
            action, state = agent.predict(observation, state, np.array([is_start]))
            observation, _, terminated, truncated, info = env.step(action)
            is_start, is_over = False, terminated or truncated
        assert info["is_success"]


def test_panels_show_the_bump_at_the_target():
    env = saccade_gym.make("Foveate")
    agent = make_agent("colliculus", env)
    observation, _ = env.reset(seed=0, options={"target_deg": (12, -5), "eye_deg": (0, 0)})
    panels = agent.panels(agent.predict(observation)[1])
    assert [type(panel) for panel in panels] == [MapPanel, MapPanel, SignalPanel, LatticePanel]
    bump_deg = agent.task.cells.centre_of_mass_deg(panels[1].values)
    assert bump_deg == pytest.approx((12, -5), abs=2)


def test_lesions_may_be_listed_or_joined_by_commas():
    for lesions in ("Map, field", ["map", "field"]):
        assert Colliculus(TaskDescription(), lesions=lesions).lesions == {"map", "field"}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"lesions": "feild"}, "Did you mean 'field'"),
        ({"lesions": 3}, "lesions: cannot be '3'"),
        ({"saccade_map": "som"}, "CorrectiveMap"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(SaccadeGymError, match=message):
        make_agent("colliculus", TaskDescription(), **mistake)

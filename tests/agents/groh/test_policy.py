import numpy as np
import pytest
from scipy.stats import linregress

import saccade_gym
from saccade_gym.agents import make_agent
from saccade_gym.envs.description import TaskDescription
from saccade_gym.errors import SaccadeGymError
from saccade_gym.trials import run_trials

both_agents = pytest.mark.parametrize("name", ["groh-subtraction", "groh-dendrite"])


def play(name, trials=400, timing="saccade", **parameters):
    envs = saccade_gym.make_vec("Auditory", trials, timing=timing)
    return run_trials(make_agent(name, envs, **parameters), envs)


def hearing(*sources, eye_deg=(0, 0), speed_deg_s=0):
    """An observation in the dark. Each source is (loudness, x_deg, y_deg)."""
    sound = np.zeros((2, 3), np.float32)
    sound[: len(sources)] = np.reshape(sources, (-1, 3)) / (1, 45, 45)
    eye = np.array([*np.divide(eye_deg, 45), speed_deg_s / 1000, 0], np.float32)
    return {"retina": np.zeros((2, 36, 72), np.uint8), "eye": eye, "sound": sound.ravel()}


def saccade_deg(name, observation, **parameters):
    action, _ = make_agent(name, TaskDescription(), **parameters).predict(observation)
    return saccade_gym.to_saccade_deg(action)


def error_per_eye_deg(results, axis):
    error_deg = results[f"first_landing_{axis}_deg"] - results[f"first_goal_{axis}_deg"]
    return linregress(results[f"first_start_{axis}_deg"], error_deg).slope


@both_agents
@pytest.mark.parametrize("timing", ["saccade", "realtime"])
def test_finds_the_sound(name, timing):
    assert play(name, 100, timing).success.mean() >= 0.9


@both_agents
@pytest.mark.parametrize("axis", "xy")
def test_error_follows_eye_position_only_when_the_eye_signal_is_frozen(name, axis):
    assert error_per_eye_deg(play(name), axis) == pytest.approx(0, abs=0.05)
    frozen = play(name, manipulation="eye_frozen").dropna(subset="first_error_deg")
    assert error_per_eye_deg(frozen, axis) == pytest.approx(1, abs=0.1)


@both_agents
@pytest.mark.parametrize(
    "lesion",
    [{"manipulation": "eye_lesion"}, {"manipulation": "eye_frozen"}, {"eye_noise_deg": 30}],
)
def test_success_more_than_halves_without_the_eye_signal(name, lesion):
    assert play(name, 100, **lesion).success.mean() < play(name, 100).success.mean() / 2


@both_agents
@pytest.mark.parametrize("step_deg", [1, 2])
def test_aims_within_one_step_for_any_sound_and_eye(name, step_deg):
    agent, rng = make_agent(name, TaskDescription(), step_deg=step_deg), np.random.default_rng(0)
    corners = [((45, 45), (10, 45)), ((-45, -45), (-45, -45))]
    for sound_deg, eye_deg in [*corners, *rng.uniform(-45, 45, (100, 2, 2))]:
        wanted_deg = np.subtract(sound_deg, eye_deg)
        if np.hypot(*wanted_deg) < 57:  # The longest saccade is 60 deg.
            action, _ = agent.predict(hearing((1, *sound_deg), eye_deg=eye_deg))
            assert saccade_gym.to_saccade_deg(action) == pytest.approx(
                wanted_deg, abs=step_deg + 1e-3
            )


def test_two_sources():
    both = hearing((0.9, 20, 0), (0.4, -8, 12), eye_deg=(2, 2))
    assert saccade_deg("groh-dendrite", both) == pytest.approx((18, -2), abs=1e-3)
    assert saccade_deg("groh-subtraction", both) == pytest.approx((18, -2), abs=1e-3)
    averaged_deg = saccade_deg("groh-subtraction", both, both_sources=True, averaging=True)
    assert averaged_deg == pytest.approx((4, 4), abs=1e-3)


@both_agents
def test_in_real_time_it_waits_for_a_sound_and_a_still_eye(name):
    agent = make_agent(name, TaskDescription(timing="realtime"))
    waits = (hearing(), hearing((1, 10, 0), speed_deg_s=200), hearing((1, 10, 0), eye_deg=(10, 0)))
    assert [agent.predict(observation)[0][2] for observation in waits] == [-1, -1, -1]
    assert agent.predict(hearing((1, 10, 0)))[0][2] == 1


@both_agents
def test_panels_show_the_sound_in_both_frames(name):
    agent = make_agent(name, TaskDescription())
    _, state = agent.predict(hearing((1, 10, -4), eye_deg=(-6, 8)))
    head, eye, output = agent.panels(state)
    assert agent.grid.input_deg[np.argwhere(head.values)].tolist() == [[-4, 10]]
    assert eye.values["left"] - eye.values["right"] == pytest.approx(12)
    assert agent.grid.sites_deg(output.values).tolist() == [[16, -12]]


@both_agents
@pytest.mark.parametrize("mistake", [{"step_deg": -1}, {"eye_noise_deg": -1}, {"manipulation": 3}])
def test_bad_parameters_are_named(name, mistake):
    with pytest.raises(SaccadeGymError, match=next(iter(mistake))):
        make_agent(name, TaskDescription(), **mistake)

import numpy as np
import pytest
from gymnasium.wrappers import ClipAction

import saccade_gym
from saccade_gym import SaccadeGymError, wrappers
from saccade_gym.agents import make_agent


def test_degrees_move_the_eye_by_that_much():
    envs = wrappers.VectorDegreeActions(saccade_gym.make_vec("Foveate", 2, motor_noise=0))
    envs.reset(seed=0)
    saccades_deg = np.array([[12, -5], [-0.3, 30]])
    assert envs.step(saccades_deg)[4]["eye_deg"] == pytest.approx(saccades_deg, abs=1e-4)


def test_pursuit_is_in_degrees_a_second():
    env = wrappers.DegreeActions(saccade_gym.make("Ramp"))
    env.reset(seed=0)
    for _ in range(20):
        observation = env.step((0, 0, -1, 15, -5))[0]
    assert 1000 * observation["eye"][2:] == pytest.approx([15, -5], abs=1e-3)


@pytest.mark.parametrize("timing", ["saccade", "realtime"])
def test_each_discrete_action_makes_its_listed_saccade(timing):
    batch = saccade_gym.make_vec({}, 9, motor_noise=0, timing=timing)
    envs = wrappers.VectorDiscreteActions(batch, amplitudes_deg=(2, 10), directions=4)
    envs.reset(seed=0)
    envs.step(np.arange(9))
    for _ in range(20):
        infos = envs.step(np.zeros(9, int))[4]
    assert infos["eye_deg"] == pytest.approx(envs.saccades_deg, abs=1e-4)
    assert envs.saccades_deg[[0, 2, 7]] == pytest.approx(np.array([[0, 0], [0, 2], [-10, 0]]))


def test_the_default_menu_is_fine_enough_for_foveate():
    env = wrappers.DiscreteActions(saccade_gym.make("Foveate"))
    for seed in range(50):
        info = env.reset(seed=seed)[1]
        for _ in range(3):
            misses_deg = env.saccades_deg - (info["target_deg"] - info["eye_deg"])
            info = env.step(np.hypot(*misses_deg.T).argmin())[4]
        assert info["is_success"]


@pytest.mark.parametrize("action", [-1, 409, 0.5, [1, 2], np.nan])
def test_an_action_off_the_menu_is_refused(action):
    env = wrappers.DiscreteActions(saccade_gym.make("Foveate"))
    env.reset(seed=0)
    with pytest.raises(SaccadeGymError, match="action"):
        env.step(action)


@pytest.mark.parametrize("timing", ["saccade", "realtime"])
def test_an_agent_refuses_actions_in_other_units(timing):
    env = saccade_gym.make("Foveate", timing=timing)
    envs = saccade_gym.make_vec("Foveate", 2, timing=timing)
    for wrapped in (
        wrappers.DegreeActions(env),
        wrappers.DiscreteActions(env),
        wrappers.VectorDegreeActions(envs),
    ):
        with pytest.raises(SaccadeGymError, match="Leave that wrapper out"):
            make_agent("centroid", wrapped)
    assert make_agent("centroid", ClipAction(env)).task.timing == timing

import gymnasium as gym
import pytest

import saccade_gym
from saccade_gym import SaccadeGymError
from saccade_gym.agents import make_agent
from saccade_gym.errors import UnsupportedTaskError
from saccade_gym.trials import run_trials


@pytest.mark.parametrize("timing", ["saccade", "realtime"])
def test_foveate_over_1000_trials(timing):
    envs = saccade_gym.make_vec("Foveate", 1000, timing=timing)
    for name in ("oracle", "centroid"):
        trials = run_trials(make_agent(name, envs), envs)
        assert trials.success.mean() >= 0.99 and trials.saccades.mean() <= 1.35
    assert run_trials(make_agent("random", envs), envs).success.mean() < 0.05


@pytest.mark.parametrize("timing", ["saccade", "realtime"])
def test_centroid_sees_through_retinal_noise(timing):
    envs = saccade_gym.make_vec("Foveate", 100, timing=timing, retinal_noise=0.001)
    assert run_trials(make_agent("centroid", envs), envs).success.mean() >= 0.9


@pytest.mark.parametrize(
    "arguments", [{"muscle_gain": 0.6}, {"overrides": {"items.target.speed_deg_s": 8}}]
)
def test_the_oracle_allows_for_weak_muscles_and_moving_targets(arguments):
    envs = saccade_gym.make_vec("Foveate", 50, motor_noise=0, **arguments)
    assert (run_trials(make_agent("oracle", envs), envs).saccades == 1).all()


def test_the_oracle_reads_through_a_generic_vector_env():
    envs = gym.make_vec("Saccade/Anti-v0", 3, vectorization_mode="sync", motor_noise=0)
    actions, _ = make_agent("oracle", envs).predict(envs.reset(seed=0)[0])
    assert envs.step(actions)[4]["is_success"].all()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda env: make_agent("centriod", env), "Did you mean 'centroid'"),
        (lambda env: make_agent("centroid", env, gain=2), "no parameter 'gain'"),
        (lambda env: make_agent("centroid", gym.make("CartPole-v1")), "not a Saccade Gym"),
        (lambda env: make_agent("centroid", env).predict(env.reset()), "observation, info"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(SaccadeGymError, match=message):
        mistake(saccade_gym.make("Foveate"))


def test_an_eye_for_each_retina_is_needed_before_a_kernel_reads_them():
    envs = saccade_gym.make_vec("Foveate", 3)
    views = envs.reset(seed=0)[0]
    with pytest.raises(ValueError, match="shape"):
        make_agent("primate", envs).predict(views | {"eye": views["eye"][:1]})


def test_a_batch_of_both_timings_is_played_by_the_oracle_and_refused_by_a_model():
    envs = saccade_gym.make_vec(["Foveate", "Ramp"], 4)
    oracle, observations, won = make_agent("oracle", envs), envs.reset(seed=0)[0], False
    assert make_agent("random", envs).predict(observations)[0].shape == (4, 5)
    with pytest.raises(UnsupportedTaskError, match="one timing"):
        make_agent("centroid", envs).predict(observations)
    for _ in range(200):
        observations, *_, info = envs.step(oracle.predict(observations)[0])
        won = won | info["is_success"]
    assert won.all()

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import saccade_gym
from saccade_gym import SaccadeGymError
from saccade_gym.agents.learners import models
from saccade_gym.agents.learners.extractor import RetinaExtractor
from saccade_gym.agents.learners.learner import Learner
from saccade_gym.agents.saved import load_agent, read_agent, write_agent
from saccade_gym.envs.sb3 import SB3VecEnv
from saccade_gym.errors import UnsupportedTaskError
from saccade_gym.trials import run_trials

ON_POLICY = {"n_envs": 4, "n_steps": 8}
# The buffer wraps around within the first stage.
OFF_POLICY = {"n_envs": 8, "learning_starts": 16, "buffer_size": 48, "gradient_steps": 1}
TINY = {
    "ppo": ON_POLICY | {"batch_size": 16, "n_epochs": 1},
    "recurrent-ppo": ON_POLICY | {"batch_size": 16, "n_epochs": 1},
    "a2c": ON_POLICY,
    "sac": OFF_POLICY | {"batch_size": 8},
    "td3": OFF_POLICY | {"batch_size": 8},
}


def tiny(algo="ppo", env=None, seed=0, **changes):
    return Learner.untrained(env or saccade_gym.make("Foveate"), seed, algo, **TINY[algo] | changes)


def same_weights(first, second):
    ours, theirs = first.get_arrays(), second.get_arrays()
    return all(np.array_equal(ours[name], theirs[name]) for name in ours)


@pytest.mark.slow
def test_ppo_learns_to_foveate():
    envs = saccade_gym.make_vec("Foveate", 200)
    agent = Learner.untrained(envs, steps=61_440)
    assert run_trials(agent, envs).success.mean() < 0.05
    trials = run_trials(agent.learn(20_480), envs)
    assert trials.success.mean() > 0.95
    assert trials.saccades.mean() < 3.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algo", "timing", "extractor"),
    [
        *((algo, "saccade", "retina") for algo in TINY),
        ("sac", "realtime", "cnn"),
        ("recurrent-ppo", "realtime", "retina"),
    ],
)
def test_a_checkpoint_resumes_bit_for_bit(algo, timing, extractor, tmp_path):
    env = saccade_gym.make("Select", timing=timing)
    unbroken = tiny(algo, env, extractor=extractor).learn(56)
    resumed = load_agent(unbroken.save(tmp_path, checkpoint=True), env)
    weights_alone = load_agent(unbroken.save(tmp_path), env)
    for agent in (unbroken, resumed, weights_alone):
        agent.learn(32)
    assert same_weights(unbroken, resumed)
    assert not same_weights(unbroken, weights_alone)
    assert (resumed.steps, resumed.saccades_made) == (unbroken.steps, unbroken.saccades_made)


def test_a_learner_that_sees_colour_is_saved_whole(tmp_path):
    agent = tiny(env=saccade_gym.make("Foveate", colour=True), extractor="cnn")
    assert same_weights(agent, load_agent(agent.save(tmp_path), agent.env))
    with pytest.raises(UnsupportedTaskError, match="colour=True"):
        load_agent(tmp_path, saccade_gym.make("Foveate"))


def test_a_large_replay_buffer_is_saved_by_its_newest_part(tmp_path, monkeypatch):
    agent = tiny("sac").learn(56)
    monkeypatch.setattr(models, "MAX_REPLAY_BYTES", 20_000)
    kept = load_agent(agent.save(tmp_path, checkpoint=True), agent.env).model.replay_buffer
    whole = agent.model.replay_buffer
    assert 0 < kept.size() < whole.size()
    np.testing.assert_array_equal(kept.actions[kept.pos - 1], whole.actions[whole.pos - 1])


def test_it_learns_through_wrappers_and_counts_the_saccades_made():
    class Counting(gym.Wrapper):
        made = 0

        def step(self, action):
            before = int(self.unwrapped.engine_state.eyes["saccades"][0])
            result = super().step(action)
            self.made += result[4]["saccades"] - before
            return result

    env = Counting(saccade_gym.make("Foveate", timing="realtime"))
    agent = tiny(env=env).learn(128)
    assert 0 < agent.saccades_made == env.made < agent.steps == 128


def test_a_wrapped_batch_is_refused_rather_than_unwrapped():
    envs = gym.wrappers.vector.ClipReward(saccade_gym.make_vec("Foveate", 4), 0, 1)
    with pytest.raises(SaccadeGymError, match="Cannot learn in a ClipReward"):
        tiny(env=envs).learn(32)


def test_seeds_differ_and_making_an_agent_leaves_the_global_generator_alone():
    before = torch.get_rng_state()
    assert same_weights(tiny(), tiny())
    assert not same_weights(tiny(), tiny(seed=1))
    assert torch.equal(torch.get_rng_state(), before)


def test_predict_samples_only_when_asked():
    agent = tiny()
    observation, _ = agent.env.reset(seed=0)
    first, again, sampled = (agent.predict(observation, deterministic=d)[0] for d in (1, 1, 0))
    assert first.shape == (2,)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, sampled)


def test_a_recurrent_agent_remembers_until_its_row_starts_again():
    envs = saccade_gym.make_vec("Foveate", 2)
    agent, (observations, _) = tiny("recurrent-ppo", envs), envs.reset(seed=0)
    first, state = agent.predict(observations)
    second, _ = agent.predict(observations, state, episode_start=np.array([True, False]))
    np.testing.assert_array_equal(second[0], first[0])
    assert not np.array_equal(second[1], first[1])


@pytest.mark.parametrize("normalize_images", [True, False])
def test_the_extractor_gives_plain_sb3_the_same_actions_from_the_raw_retina(normalize_images):
    envs = SB3VecEnv("AudioVisual", 8)
    agent = tiny(env=saccade_gym.make("AudioVisual")).learn(64)
    policy = {"features_extractor_class": RetinaExtractor, "net_arch": {"pi": [], "vf": [64]}}
    policy["normalize_images"] = normalize_images
    plain = PPO("MultiInputPolicy", envs, n_steps=8, policy_kwargs=policy)
    plain.policy.load_state_dict(agent.model.policy.state_dict())
    observations = envs.reset()
    ours, theirs = (each.predict(observations, deterministic=True)[0] for each in (agent, plain))
    np.testing.assert_allclose(ours, theirs, atol=1e-7)


def test_divergence_is_named():
    with pytest.raises(SaccadeGymError, match="Lower the learning rate"):
        tiny(learning_rate=1e30).learn(256)


def test_the_default_cnn_says_what_retina_it_needs():
    with pytest.raises(SaccadeGymError, match="at least 36 rings"):
        tiny(env=saccade_gym.make("Foveate", rings=16), extractor="cnn")


@pytest.mark.parametrize("arguments", [{"timing": "realtime"}, {"wedges": 36}])
def test_weights_serve_only_their_timing_and_retina(arguments, tmp_path):
    agent, other = tiny(), saccade_gym.make("Foveate", **arguments)
    with pytest.raises(UnsupportedTaskError, match="network was trained"):
        load_agent(agent.save(tmp_path), other)
    with pytest.raises(UnsupportedTaskError, match="network was trained"):
        agent.learn(32, other)


def test_foreign_and_incomplete_files_are_refused_by_name(tmp_path):
    agent = tiny()
    header, arrays = read_agent(agent.save(tmp_path))
    for kind, settings, kept, message in (
        ("dqn", header.settings, arrays, "unknown kind"),
        ("ppo", {}, arrays, "learner: is missing"),
        ("ppo", header.settings, arrays | {"policy.log_std": np.zeros(3)}, "policy.log_std"),
    ):
        write_agent(tmp_path, kind, settings, kept)
        with pytest.raises(SaccadeGymError, match=f"agent.npz.*{message}"):
            load_agent(tmp_path, agent.env)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make", [saccade_gym.make, lambda *a, **k: saccade_gym.make_vec(*a, 4, **k)]
)
@pytest.mark.parametrize("limit", ["max_episode_steps", "max_saccades", "time_limit_ms"])
@pytest.mark.parametrize("algo", ["ppo", "priority", "sac"])
def test_the_value_is_bootstrapped_at_max_episode_steps_alone(algo, limit, make):
    is_a_cut = limit == "max_episode_steps"
    arguments = {limit: 1} if is_a_cut else {"overrides": {limit: 1}}
    env = make("Foveate", reward="sparse", **arguments)
    agent = Learner.untrained(env, 0, algo, **TINY["sac" if algo == "sac" else "ppo"])
    if algo == "sac":
        buffer = agent.learn(16).model.replay_buffer
        assert (buffer.sample(64).dones.mean() < 0.5) == is_a_cut
        return
    agent.learn(1)
    with torch.no_grad():  # Every state now seems to be worth 100.
        list(agent.model.policy.value_net.parameters())[-1].fill_(100)
    assert (np.median(agent.learn(1).model.rollout_buffer.rewards) > 10) == is_a_cut

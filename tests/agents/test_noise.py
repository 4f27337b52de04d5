import numpy as np
import pytest
from scipy import stats

import saccade_gym
from saccade_gym import SaccadeGymError
from saccade_gym.agents import AGENTS, Policy, make_agent
from saccade_gym.agents.noise import TrialStreams, first_states
from saccade_gym.scenes import Item, Scene

OTHERS = ("learners", "blind", "expert", "shortcut", "groh")
SEEING = [name for name in AGENTS if not AGENTS[name].factory.startswith(OTHERS)]
CASES = [
    *((name, "Select", {"timing": t}) for name in SEEING for t in ("saccade", "realtime")),
    *(
        (f"groh-{kind}(eye_noise_deg=3)", "Auditory", {"timing": timing})
        for kind in ("subtraction", "dendrite")
        for timing in ("saccade", "realtime")
    ),
    ("dev", "Explore", {"timing": "realtime", "dt_ms": 4}),  # Steps shorter than its tick
    ("dev", "AudioVisual", {}),
    ("blind", "Select", {}),
    ("blind", "DoubleStep", {}),  # In real time, and with a plan that needs no search
    ("colliculus", "AudioVisual", {}),
]


def play(name, task, seeds, steps, agent_seed=0, **arguments):
    """The actions, shaped (trial, step, action), and NaN once a trial has ended."""
    envs = saccade_gym.make_vec(task, len(seeds), **arguments)
    agent = make_agent(name, envs, agent_seed)
    agent.expect_trials(seeds, noise_seed=0)
    observations, state = envs.reset(seed=list(seeds))[0], None
    ended, record = np.zeros(len(seeds), bool), []
    while len(record) < steps and not ended.all():
        actions, state = agent.predict(observations, state)
        record.append(np.where(ended[:, None], np.nan, actions))
        observations, _, terminated, truncated, _ = envs.step(actions)
        ended |= terminated | truncated
    return np.stack(record, axis=1)


@pytest.mark.parametrize(("name", "task", "arguments"), CASES, ids=str)
def test_a_trial_alone_equals_that_trial_in_a_batch(name, task, arguments):
    batch = play(name, task, [3, 9, 4, 7], 80, **arguments)
    for row, seed in ((1, 9), (3, 7)):
        alone = play(name, task, [seed], 80, agent_seed=5, **arguments)[0]
        assert alone[:, :2].any()
        assert np.array_equal(alone, batch[row, : len(alone)])


@pytest.mark.parametrize("first_seed", [0, 250])
@pytest.mark.parametrize("name", ["dnf", "colliculus"])
def test_equal_targets_draw_the_eye_each_way_about_as_often(name, first_seed):
    items = {side: Item(x_deg=x, y_deg=0) for side, x in (("left", -10), ("right", 10))}
    seeds = range(first_seed, first_seed + 120)
    actions = play(name, Scene(name="Tie", items=items), seeds, 1, agent_seed=first_seed)
    x_deg = saccade_gym.to_saccade_deg(actions[:, 0])[:, 0]
    assert np.mean(np.abs(x_deg) > 5) > 0.9
    assert 0.35 < np.mean(x_deg[np.abs(x_deg) > 5] > 0) < 0.65


class Drawing(Policy):
    def new_memory(self, count):
        return {"first": self.trial_rng.random(count)}

    def act(self, senses, memory):
        assert set(memory) == {"first"}
        return np.column_stack([memory["first"], self.trial_rng.random(senses.count)])


def test_the_kth_trial_has_one_stream_however_it_starts_and_rng_is_left_alone():
    envs = saccade_gym.make_vec("Foveate", 3)
    views = envs.reset(seed=0)[0]
    together = Drawing(envs, 4).predict(views)[0]
    agent, two = Drawing(envs, 4), {key: values[:2] for key, values in views.items()}
    first, state = agent.predict(two)
    second = agent.predict(two, state, np.array([False, True]))[0]
    assert np.array_equal(together, [*first, second[1]])
    assert second[0, 0] == first[0, 0] and second[0, 1] != first[0, 1]
    assert agent.rng.random() == np.random.default_rng(4).random()
    assert not np.isin(Drawing(envs, 5).predict(views)[0], together).any()


def test_expected_trials_follow_the_noise_seed_and_are_used_once():
    envs = saccade_gym.make_vec("Foveate", 2)
    views, agent, draws = envs.reset(seed=0)[0], Drawing(envs), []
    for seeds, noise_seed in (([7, 8], 1), ([8, 7], 1), ([7, 8], 2)):
        agent.expect_trials(seeds, noise_seed)
        draws.append(agent.predict(views)[0])
    assert np.array_equal(draws[0], draws[1][::-1])
    assert not np.isin(draws[0], draws[2]).any()
    assert not np.isin(agent.predict(views)[0], draws).any()


def test_the_streams_are_splitmix64():
    # The reference generator's first outputs from a state of 0
    drawn = np.frombuffer(TrialStreams(np.zeros(1, np.uint64)).bytes(16), np.uint64)
    assert drawn.tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


def test_draws_have_their_distributions_and_neighbouring_trials_are_unrelated():
    streams = TrialStreams(first_states(np.random.SeedSequence(0), list(range(20))))
    normal = streams.standard_normal((20, 2000))
    assert stats.kstest(normal.ravel(), "norm").pvalue > 0.01
    assert stats.kstest(streams.random((20, 2000)).ravel(), "uniform").pvalue > 0.01
    assert np.abs(np.corrcoef(normal) - np.eye(20)).max() < 0.1
    with pytest.raises(SaccadeGymError, match="each of 20 trials"):
        streams.random(3)

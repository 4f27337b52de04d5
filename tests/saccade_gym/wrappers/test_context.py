"""The context in the observation, against a twin batch with the sparse reward."""

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import saccade_gym
from saccade_gym import SUITE, SaccadeGymError
from saccade_gym.trials import play_trials
from saccade_gym.wrappers import VectorDiscreteActions, VectorObserveContext, WithContext

SMALL = {"rings": 8, "wedges": 16}


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_context_is_the_task_and_the_last_step_without_shaping(mode):
    arguments = SMALL | {"dt_ms": 100, "autoreset_mode": mode}
    envs = VectorObserveContext(saccade_gym.make_vec(SUITE[::-1], 13, reward="shaped", **arguments))
    sparse = saccade_gym.make_vec(SUITE[::-1], 13, **arguments)
    seen, _ = envs.reset(seed=0)
    sparse.reset(seed=0)
    assert seen["task"].tolist() == list(range(12, -1, -1))
    assert seen["is_first"].all()
    for batch in (envs.unwrapped, sparse):
        batch.row(2).set_level("hard")  # Pursue
    had_ended, endings, shaping = np.zeros(13, bool), 0, 0
    for actions in np.random.default_rng(0).uniform(-1.1, 1.1, (60, 13, 5)):
        seen, shaped, *_, infos = envs.step(actions)
        _, rewards, terminated, truncated, _ = sparse.step(actions)
        ended, actions = terminated | truncated, actions.clip(-1, 1)
        is_first = ended if mode == "SameStep" else had_ended
        assert seen in envs.observation_space
        assert np.array_equal(seen["is_first"], is_first)
        assert np.allclose(seen["last_reward"], rewards * ~is_first)
        assert np.allclose(seen["last_action"], actions * ~is_first[:, None])
        for row in np.flatnonzero(ended & (mode == "SameStep")):
            final = infos["final_obs"][row]
            assert final in envs.single_observation_space
            assert np.allclose(
                [final["last_reward"], *final["last_action"]], [rewards[row], *actions[row]]
            )
        had_ended, endings = ended, endings + ended.sum()
        shaping += np.abs(shaped - rewards).sum()
    assert endings > 13
    assert shaping > 1


def test_a_longer_step_changes_only_the_rows_in_real_time():
    usual, longer = (saccade_gym.make_vec(SUITE, 13, dt_ms=ms, **SMALL) for ms in (10, 100))
    usual.reset(seed=0), longer.reset(seed=0)
    times_ms = [envs.step(np.full((13, 5), 0.1))[4]["time_ms"] for envs in (usual, longer)]
    assert np.flatnonzero(times_ms[0] != times_ms[1]).tolist() == [SUITE.index("Pursue")]


def test_a_masked_reset_keeps_the_context_of_the_other_rows():
    tasks = ["Recall", "Select", {"items": {"goal": {"role": "target", "distance_deg": 9}}}]
    envs = VectorObserveContext(VectorDiscreteActions(saccade_gym.make_vec(tasks, 3, **SMALL)))
    envs.reset(seed=0)
    envs.step([1, 2, 3])
    seen, _ = envs.reset(options={"reset_mask": np.array([False, True, False])})
    assert (seen["last_action"].tolist(), seen["task"].tolist()) == ([1, 0, 3], [4, 14, 28])
    assert seen in envs.observation_space


class Recorder:
    def __init__(self):
        self.seen, self.rng = [], np.random.default_rng(0)

    def predict(self, observations, **_):
        self.seen.append(observations)
        return self.rng.uniform(-1.1, 1.1, observations["last_action"].shape).astype("f4"), None


def test_an_agent_is_scored_on_the_same_context_that_it_learnt_from():
    scored, learning = Recorder(), Recorder()
    costs = SMALL | {"overrides": {"rewards.saccade": -0.1}}
    play_trials(lambda env, seed: WithContext(scored, env), "Recalibrate", [7], **costs)
    envs = VectorObserveContext(saccade_gym.make_vec(["Recalibrate", "Pursue"], 2, **costs))
    seen, _ = envs.reset(seed=7)
    for _ in scored.seen:
        actions, _ = learning.predict({name: values[:1] for name, values in seen.items()})
        seen, *_ = envs.step(actions.repeat(2, axis=0))
    assert sum(each["last_reward"].item() != 0 for each in scored.seen) > 10
    assert data_equivalence(scored.seen, learning.seen)


def test_one_agent_plays_batches_of_two_sizes():
    agent = WithContext(Recorder(), saccade_gym.make("Recall", **SMALL))
    for count in (3, 2):
        assert len(play_trials(lambda env, seed: agent, "Recall", range(count), **SMALL)) == count


def test_a_single_env_is_refused():
    with pytest.raises(SaccadeGymError, match="make_vec"):
        VectorObserveContext(saccade_gym.make("Recall"))

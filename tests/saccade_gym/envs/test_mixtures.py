"""Levels, overrides and mixtures in a running batch, against single envs made for each."""

import pickle

import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import saccade_gym
from saccade_gym import SaccadeGymError
from saccade_gym.envs.sb3 import SB3VecEnv
from saccade_gym.wrappers import VectorDegreeActions

MIXTURE = ["Crowd", "Recall", "Camouflage", "Read", "Recalibrate", "Foveate", "Recall"]
GRADED = {
    "variables": {"items": 5, "reach_deg": 20},
    "max_saccades": 6,
    "items": {
        "goal": {"role": "target", "distance_deg": "reach_deg"},
        "others": {"count": "items - 1", "distance_deg": 10},
    },
    "levels": {"easy": {"max_saccades": 4}, "hard": {"variables.items": 16}},
}


def items_dealt(envs):
    return (envs.engine_state.items["role"] >= 0).sum(axis=1).tolist()


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_each_row_of_a_mixture_is_its_own_tasks_env(mode):
    small = {"rings": 12, "wedges": 24, "autoreset_mode": mode}
    mixed = saccade_gym.make_vec(MIXTURE, 8, **small)
    alone = [saccade_gym.make_vec(MIXTURE[row % 7], 1, **small) for row in range(8)]
    mixed.reset(seed=3), [env.reset(seed=3 + row) for row, env in enumerate(alone)]
    mixed, rng = pickle.loads(pickle.dumps(mixed)), np.random.default_rng(0)
    for _ in range(45):
        actions = rng.uniform(-0.6, 0.6, (8, 2))
        observations, rewards, *_, infos = mixed.step(actions)
        for row, env in enumerate(alone):
            seen, reward, *_, info = env.step(actions[row : row + 1])
            assert np.array_equal(observations["retina"][row], seen["retina"][0])
            assert (rewards[row], infos["outcome"][row]) == (reward[0], info["outcome"][0])
    assert infos["task"].tolist() == [0, 1, 2, 3, 4, 5, 6, 0]
    assert mixed.snapshot(3).task == "Read"


def test_each_task_of_the_suite_keeps_its_own_timing():
    small, count = {"rings": 8, "wedges": 16}, len(saccade_gym.SUITE)
    mixed = VectorDegreeActions(saccade_gym.make_vec(saccade_gym.SUITE, count, **small))
    alone = [VectorDegreeActions(saccade_gym.make_vec(t, 1, **small)) for t in saccade_gym.SUITE]
    assert {env.action_space.shape for env in alone} == {(1, 2), (1, 5)}
    mixed.reset(seed=3), [env.reset(seed=3 + row) for row, env in enumerate(alone)]
    for actions in np.random.default_rng(0).uniform(-9, 9, (12, count, 5)):
        observations, *_, infos = mixed.step(actions)
        for row, env in enumerate(alone):
            seen, *_, info = env.step(actions[row : row + 1, : env.action_space.shape[1]])
            assert np.array_equal(observations["retina"][row], seen["retina"][0])
            assert infos["time_ms"][row] == info["time_ms"][0]


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_level_acts_from_each_rows_next_trial(mode):
    envs = saccade_gym.make_vec(GRADED, 2, level="easy", autoreset_mode=mode)
    envs.reset(seed=0)
    envs.set_level("hard")
    assert envs.description.id.level == envs.spec.kwargs["level"] == "hard"
    for _ in range(5):  # Only row 0 uses up its four saccades.
        assert items_dealt(envs)[1] == 5
        envs.step([[0.1, 0], [0, 0]])
    assert items_dealt(envs) == [16, 5]
    envs.set_level("easy")
    expected = saccade_gym.make_vec(GRADED, 2, level="easy", autoreset_mode=mode)
    pinned = {"seed": 1, "options": {"target_deg": (9, 9), "variables": {"reach_deg": 14}}}
    assert data_equivalence(envs.reset(**pinned), expected.reset(**pinned), exact=True)


def test_overrides_replace_earlier_ones_and_keep_the_level():
    env = saccade_gym.make(GRADED, level="easy", overrides={"max_saccades": 1})
    env.set_overrides({"variables.items": 3})
    env.reset(seed=0)
    assert (items_dealt(env), env.scene.max_saccades) == ([3], 4)


def test_a_change_within_an_episode_keeps_its_variables():
    envs = saccade_gym.make_vec("Recalibrate", 1, level="easy")
    envs.reset(seed=0)
    gain = envs.engine_state.trials["distortion"][0]
    envs.set_level("hard")
    for _ in range(2):
        info = envs.step([[0.1, 0]])[4]
    assert (info["trial"][0], envs.engine_state.trials["distortion"][0]) == (1, gain)
    assert envs.snapshot().items[0].window_deg == 1.8


def test_sb3_changes_all_rows_or_some():
    envs = SB3VecEnv([GRADED, GRADED], 4, level="easy")
    envs.env_method("set_level", "hard", indices=[2])
    envs.reset()
    assert items_dealt(envs) == [5, 5, 16, 5]
    assert [info["task"] for info in envs.step(np.zeros((4, 2)))[3]] == [0, 1, 0, 1]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda envs: envs.set_level("hrad"), "Did you mean 'hard'"),
        (lambda envs: envs.set_overrides({"items.ring.size_deg": 2}), "not in the scene"),
        (lambda envs: envs.set_overrides({"timing": "realtime"}), "is fixed"),
        (lambda envs: envs.reset(options={"eye_deg": (1, 1)}), "reset_mask"),
        (lambda _: saccade_gym.make(["Crowd", "Recall"]), "a row for each"),
    ],
)
def test_a_mistake_changes_nothing(mistake, message):
    envs, twin = (saccade_gym.make_vec(["Crowd", "Recall"], 2) for _ in range(2))
    with pytest.raises(SaccadeGymError, match=message):
        mistake(envs)
    assert data_equivalence(envs.reset(seed=0), twin.reset(seed=0), exact=True)


def test_an_agent_plays_both_timings_of_an_sb3_batch():
    from saccade_gym.agents import make_agent
    from saccade_gym.envs.sb3 import SB3VecEnv

    envs = SB3VecEnv(["Foveate", "Ramp"], 2)
    actions, _ = make_agent("oracle", envs).predict(envs.reset())
    assert envs.step(actions)[1][0] > 0


def test_long_arrays_of_choices_that_share_their_ends_are_told_apart():
    envs = saccade_gym.make_vec("Gap", 1)
    for middle_ms in (0, 100):
        gaps_ms = np.pad(np.full(2000, middle_ms), 5)
        envs.set_overrides({"variables.gap_ms": {"choices": gaps_ms}})
        assert max(envs.scene.variables["gap_ms"].choices) == middle_ms


def test_overrides_that_cannot_be_pickled_are_read_like_any_others():
    choices = {"choices": {0: "step", 200: "gap"}.keys()}
    envs = saccade_gym.make_vec("Gap", 1, overrides={"variables.gap_ms": choices})
    assert list(envs.scene.variables["gap_ms"].choices) == [0, 200]
    with pytest.raises(SaccadeGymError, match="max_saccades"):
        envs.set_overrides({"max_saccades": lambda: 1})

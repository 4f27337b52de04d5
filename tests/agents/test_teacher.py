import numpy as np
import pytest

import saccade_gym
from saccade_gym.agents.teacher import Teacher

ROWS = 32


def follow(task, level, wrong_steps=0):
    """Play each row's first trial by the first goal, after some steps of standing still."""
    envs = saccade_gym.make_vec(task, ROWS, level=level)
    teacher, (_, info) = Teacher(envs), envs.reset(seed=5)
    outcomes, visits, drifts = np.zeros(ROWS, int), [], []
    while not outcomes.all():
        goals_deg, drift = teacher.label()
        ways_deg = np.nan_to_num(goals_deg[:, 0] - info["eye_deg"]) * (len(visits) >= wrong_steps)
        visits.append(goals_deg)
        drifts.append(drift * (outcomes == 0)[:, None])
        target_deg = info["target_deg"]
        *_, info = envs.step(saccade_gym.to_action(ways_deg))
        outcomes = np.where(outcomes, outcomes, info["outcome"])
    return outcomes == saccade_gym.Outcome.SUCCESS, np.array(visits), np.array(drifts), target_deg


@pytest.mark.parametrize("task", sorted(set(saccade_gym.SUITE) - {"Pursue", "Recalibrate"}))
def test_its_goals_win_even_after_a_student_has_ignored_them(task):
    assert follow(task, "hard", wrong_steps=3)[0].mean() >= 0.9


def test_it_sends_the_eye_to_the_letter_before_the_answer():
    first_goals_deg = follow("Read", "hard")[1][0, :, 0]
    assert np.hypot(*first_goals_deg.T) == pytest.approx(25, abs=2)


def test_it_sends_the_eye_to_the_middle_of_the_rings_group():
    envs = saccade_gym.make_vec("Crowd", ROWS)
    _, info = envs.reset(seed=0)
    from_ring_deg = Teacher(envs).label().goals_deg[:, 0] - info["target_deg"]
    assert np.hypot(*from_ring_deg.T) == pytest.approx(2.6)


@pytest.mark.parametrize("level", ["medium", "hard"])
def test_the_drifts_of_dots_add_up_to_one_gust_towards_the_answer(level):
    _, _, drifts, target_deg = follow("Dots", level)
    assert np.nansum(drifts, axis=0) == pytest.approx(target_deg / 10, abs=1e-6)


def test_tracks_goals_move_smoothly_from_the_marks_to_the_targets():
    goals_deg = follow("Track", "medium")[1][:37]  # The shortest trial moves for 36 steps.
    assert np.isfinite(goals_deg[:, :, :2]).all()
    assert np.isnan(goals_deg[:, :, 2:]).all()
    assert np.linalg.norm(np.diff(goals_deg[:, :, :2], axis=0), axis=3).max() < 3.5


def test_each_row_of_a_mixture_gets_the_labels_of_its_own_task():
    envs = saccade_gym.make_vec(saccade_gym.SUITE, 13)
    envs.reset(seed=100)
    mixed_deg = Teacher(envs).label().goals_deg
    for row, task in enumerate(saccade_gym.SUITE):
        env = saccade_gym.make(task)
        env.reset(seed=100 + row)
        np.testing.assert_array_equal(Teacher(env).label().goals_deg[0], mixed_deg[row])

import numpy as np
import pytest

from saccade_gym.agents.som import CorrectiveMap, Decay, Settings
from saccade_gym.agents.som.learner import Learner

YES, NO = np.array([True]), np.array([False])
FAR, NEAR = 0, 1


@pytest.fixture
def learner():
    """Two units that matter: one for 10 deg that falls 3 deg short, and one for 3 deg."""
    none = Decay(start=0)
    settings = Settings(lattice_rate=none, saccade_width=none, exploration_deg=none)
    model = CorrectiveMap(settings.replace(saccade_rate=Decay(start=0.5)))
    model.lattice_deg[:] = 90
    model.lattice_deg[[FAR, NEAR]] = [[10, 0], [3, 0]]
    model.shift_deg[[FAR, NEAR]] = [[-7, 0], [-2.5, 0]]
    return Learner(model, 1, np.random.default_rng(0))


def look(learner, x_deg, seen=YES, where=YES):
    return learner.saccade_deg(np.array([[x_deg, 0.0]]), seen, where)[0, 0]


def far_saccade_deg(learner):
    return -learner.model.shift_deg[FAR, 0]


def test_a_correction_that_helps_moves_the_first_saccade_towards_their_sum(learner):
    assert [look(learner, x_deg) for x_deg in (10, 3, 0.5)] == [7, 2.5, 0]
    assert far_saccade_deg(learner) == 7 + 0.5 * 2.5
    assert learner.model.presentations == 2


@pytest.mark.parametrize(("last_deg", "seen"), [(3.5, YES), (0, NO)])
def test_a_correction_that_harms_or_loses_the_image_teaches_nothing(learner, last_deg, seen):
    look(learner, 10), look(learner, 3), look(learner, last_deg, seen)
    learner.start(YES)
    assert far_saccade_deg(learner) == 7


def test_a_correction_whose_result_is_never_shown_is_learnt_once(learner):
    look(learner, 10), look(learner, 3)
    learner.start(YES), learner.start(YES)
    assert far_saccade_deg(learner) == 8.25


def test_a_saccade_to_a_new_target_is_no_correction(learner):
    look(learner, 10)
    learner.start(YES)
    look(learner, 3), look(learner, 0.5)
    assert far_saccade_deg(learner) == 7


def test_a_row_that_is_not_looking_holds_still_and_keeps_its_place(learner):
    look(learner, 10)
    assert look(learner, 50, where=NO) == 0
    look(learner, 3), look(learner, 50, where=NO), look(learner, 0.5)
    assert far_saccade_deg(learner) == 8.25


@pytest.mark.parametrize(("wary", "expected_deg"), [(True, 2.5), (False, 2.5 + 0.5 * 7)])
def test_a_wary_learner_does_not_take_a_farther_image_for_a_miss(learner, wary, expected_deg):
    learner.wary = wary
    look(learner, 3), look(learner, 10), look(learner, 0.5)
    assert -learner.model.shift_deg[NEAR, 0] == expected_deg

from itertools import groupby

import numpy as np
import pytest
from skimage import data

from saccade_gym import SaccadeGymError, make, make_vec, to_saccade_deg
from saccade_gym.agents import make_agent
from saccade_gym.agents.dnf.experiments import (
    PAIR_SEPARATIONS_DEG,
    PHOTOGRAPHS,
    explore,
    pair_landings,
    polar_deg,
)
from saccade_gym.tasks import TASKS
from saccade_gym.trials import run_trials


def play(task, trials=100, options=None, agent=None, **arguments):
    envs = make_vec(task, trials, **arguments)
    return run_trials(make_agent("dnf", envs, **agent or {}), envs, options=options)


@pytest.mark.parametrize("timing", ["saccade", "realtime"])
def test_foveate(timing):
    trials = play("Foveate", timing=timing)
    assert trials.success.mean() >= 0.99
    assert trials.saccades.mean() <= 1.4


def test_first_saccades_are_accurate_in_every_direction():
    eccentricities_deg = np.array([2, 3, 6, 12, 25, 40])
    targets_deg = polar_deg(eccentricities_deg, np.arange(0, 360, 18)[:, None]).reshape(-1, 2)
    trials = play("Foveate", len(targets_deg), {"target_deg": targets_deg}, motor_noise=0)
    shares = trials.first_error_deg.to_numpy().reshape(-1, 6) / eccentricities_deg
    assert shares.mean(axis=0).max() <= 0.03
    assert shares.mean(axis=1).max() <= 0.03


def test_a_near_dim_disc_wins_only_with_the_foveal_bias():
    options = {"target_deg": (18, 0), "items_deg": {"dimmer": [(-6, 0)]}}
    assert (play("Select", 10, options).first_landing_x_deg < 0).all()
    assert play("Select", 10, options, {"foveal_bias": False}).success.all()
    assert play("Select", agent={"foveal_bias": False}).success.mean() >= 0.95


def test_explore_needs_memory():
    assert play("Explore", 50).success.mean() >= 0.9
    assert play("Explore", 10, timing="realtime").success.mean() >= 0.9
    assert play("Explore", 20, agent={"inhibition_of_return": False}).success.mean() <= 0.1


def visits(discs_deg, eye_deg):
    fixated = np.nonzero(np.linalg.norm(eye_deg[:, None] - discs_deg, axis=-1) <= 1)[1]
    return [disc for disc, _ in groupby(fixated)]


@pytest.mark.slow
def test_it_sticks_with_nothing_inhibited_and_cycles_with_no_memory():
    stuck = explore(20, inhibition_of_return=False, inhibit_fovea=False)
    assert all(len(visits(*scan)) == 1 for scan in stuck)
    ends = [visits(*scan)[-12:] for scan in explore(30, inhibition_of_return=False)]
    assert np.mean([end == end[:4] * 3 and len(end) == 12 for end in ends]) >= 0.9
    assert np.mean([end == end[:2] * 6 and len(end) == 12 for end in ends]) >= 0.5
    assert all(len(set(visits(discs, eye))) == len(discs) for discs, eye in explore(30))


def test_near_discs_combine_and_far_ones_compete():
    landings = np.abs(pair_landings(10))
    assert landings[PAIR_SEPARATIONS_DEG <= 30].max() < 0.5
    assert landings[PAIR_SEPARATIONS_DEG >= 60] == pytest.approx(1, abs=0.2)


def test_photo():
    assert play("Photo", 30).success.mean() >= 0.8
    images = [getattr(data, name)() for name in PHOTOGRAPHS]
    assert play("Photo", 50, images=images).success.mean() >= 0.8


def test_a_dark_target_on_grey_is_found():
    overrides = {"background": 0.5, "items.target.luminance": 0}
    assert play("Foveate", 20, overrides=overrides).success.all()


def test_a_lesion_pushes_saccades_away_from_its_site_and_spares_the_other_side():
    options = {"target_deg": [(8, 0), (12, 0), (-8, 0)]}
    gains = play("Foveate", 3, options, {"lesion_deg": (10, 0)}, motor_noise=0).first_gain
    assert gains[0] < 0.9
    assert gains[1] > 1.1
    assert gains[2] == pytest.approx(1, abs=0.02)


def test_latency_comes_from_the_dynamics_and_not_from_the_step():
    def latency_ms(agent=None, **arguments):
        return play("Foveate", 4, None, agent, timing="realtime", **arguments).latency_ms.mean()

    usual_ms = latency_ms()
    assert latency_ms(dt_ms=1) == pytest.approx(usual_ms, abs=10)
    assert latency_ms(visual_delay_ms=50) == pytest.approx(usual_ms + 50)
    slower = {"field_parameters": {"tau_ms": 50, "burst_ms": 100}}
    assert latency_ms(slower) == pytest.approx(2 * usual_ms, abs=15)
    rival = {"role": "distractor", "relative_to": "target", "scale": -1, "onset_ms": 0}
    assert latency_ms(overrides={"items.rival": rival}) > usual_ms + 20


def test_it_holds_fixation_until_the_target_appears():
    trials = play("Gap", 20)
    assert trials.success.all()
    assert trials.latency_ms.min() >= 80


@pytest.mark.parametrize("timing", ["saccade", "realtime"])
def test_it_holds_still_in_the_dark(timing):
    assert play("Auditory", 2, timing=timing).saccades.max() == 0


@pytest.mark.parametrize("task", [task for task in TASKS if task != "Auditory"])
def test_it_acts_in_every_task_on_another_retina(task):
    assert play(task, 2, rings=20, wedges=31).saccades.min() >= 1


@pytest.mark.parametrize("timing", ["saccade", "realtime"])
def test_a_row_does_not_depend_on_its_batch(timing):
    alone, together = (play("Explore", count, timing=timing).iloc[0] for count in (1, 4))
    assert alone.to_dict() == pytest.approx(together.to_dict(), nan_ok=True)


def test_panels_show_the_bump_at_the_saccade():
    env = make("Foveate")
    agent = make_agent("dnf", env)
    action, state = agent.predict(env.reset(seed=0, options={"target_deg": (0, 15)})[0])
    assert to_saccade_deg(action) == pytest.approx((0, 15), abs=0.3)
    field_input, rate, potential = agent.panels(state)
    for panel in (field_input, rate):
        centre_deg = agent.task.cells.centre_of_mass_deg(panel.values**4)
        assert centre_deg == pytest.approx((0, 15), abs=1)
    assert potential.values["peak"] > potential.threshold


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"decoder": "average"}, "weighted_average"),
        ({"field_parameters": {"tau": 5}}, "tau_ms"),
        ({"field_parameters": 5}, "field_parameters: must be a table"),
        ({"lesion_deg": "left"}, "lesion|x, y"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(SaccadeGymError, match=message):
        make_agent("dnf", make("Foveate"), **parameters)

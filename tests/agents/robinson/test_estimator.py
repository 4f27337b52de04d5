import numpy as np
import pytest

from saccade_gym.agents import Senses
from saccade_gym.agents.robinson import RetinalEstimator
from saccade_gym.engine.retina import Retina, Spot
from saccade_gym.envs.description import TaskDescription

TASK = TaskDescription()


def senses_of(light):
    retina = np.zeros((1, 2, *light.shape), np.uint8)
    retina[0, 0] = np.round(255 * np.sqrt(light))
    return Senses({"retina": retina, "eye": np.zeros((1, 4)), "sound": np.zeros((1, 6))})


def locate(spots, task=TASK, **scene):
    light = Retina(task.cells).see(spots, **scene)
    (position_deg,), (seen,) = RetinalEstimator(task).locate(senses_of(light))
    return position_deg, seen


def follow(task, targets_deg, eyes_deg):
    """The estimates along a path, from a retina that shows each pair of target and eye."""
    estimator, retina, lag = RetinalEstimator(task), Retina(task.cells), task.visual_delay_ms
    memory, estimates = estimator.rest(1), []
    for tick, eye_deg in enumerate(eyes_deg):
        then = max(tick - round(lag / task.dt_ms), 0)
        light = retina.see([Spot(*targets_deg[then])], eye_deg=eyes_deg[then])
        estimates.append(
            estimator.follow(memory, *estimator.locate(senses_of(light)), eye_deg[None])
        )
    return np.array(estimates)[:, :, 0].transpose(1, 0, 2)


@pytest.mark.parametrize("background", [0, 0.2])
def test_a_disc_is_found_anywhere(background):
    rng = np.random.default_rng(0)
    for radius_deg, angle in zip(np.geomspace(0.1, 35, 30), rng.uniform(0, 7, 30), strict=True):
        true_deg = radius_deg * np.array([np.cos(angle), np.sin(angle)])
        found_deg, seen = locate([Spot(*true_deg)], background=background)
        assert seen
        assert np.hypot(*(found_deg - true_deg)) < 0.03 + 0.02 * radius_deg


def test_a_far_bright_disc_beats_a_near_dim_one_and_is_not_averaged_with_it():
    found_deg, _ = locate([Spot(-20, 5), Spot(3, 0, luminance=0.4)])
    np.testing.assert_allclose(found_deg, [-20, 5], atol=0.4)


@pytest.mark.parametrize("background", [0, 0.5])
def test_a_blank_field_holds_no_target(background):
    found_deg, seen = locate([], background=background)
    assert not seen and not found_deg.any()


@pytest.mark.parametrize("dt_ms", [1, 5, 10])
def test_velocity_follows_a_ramp_and_ignores_a_jump(dt_ms):
    time_s = np.arange(0, 300, dt_ms)[:, None] / 1000
    targets_deg = [-1, 0.5] + time_s * [8, -6] + (time_s > 0.15) * [3, 0]
    _, velocity_deg_s = follow(TaskDescription(dt_ms=dt_ms), targets_deg, 0 * targets_deg)
    assert np.abs(velocity_deg_s[time_s[:, 0] > 0.02] - [8, -6]).max() < 1.5


@pytest.mark.parametrize("visual_delay_ms", [0, 50])
def test_a_saccade_is_not_motion_of_the_target(visual_delay_ms):
    task = TaskDescription(visual_delay_ms=visual_delay_ms)
    eyes_deg = np.interp(np.arange(20), [5, 9], [-5, 15])[:, None] * [1, 0]
    error_deg, velocity_deg_s = follow(task, np.tile([16, 0], (20, 1)), eyes_deg)
    np.testing.assert_allclose(error_deg, [16, 0] - eyes_deg, atol=0.3)
    np.testing.assert_allclose(velocity_deg_s, 0, atol=0.01)

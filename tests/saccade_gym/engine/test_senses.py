import numpy as np
import pytest

import saccade_gym
from saccade_gym import to_action
from saccade_gym.agents import Senses
from saccade_gym.scenes import Item, Scene

WAIT = np.array([0, 0, -1, 0, 0.0])
GO = np.array([*to_action((10, 0)), 1, 0, 0])


def retinas(actions, scene="Foveate", **arguments):
    env = saccade_gym.make(scene, timing="realtime", **arguments)
    first, _ = env.reset(seed=0, options={"target_deg": (-6, 3)})
    return np.array([first["retina"], *(env.step(action)[0]["retina"] for action in actions)])


def test_an_onset_fades_and_the_eyes_own_movement_makes_no_transient():
    frames = retinas([WAIT] * 45 + [GO] + [WAIT] * 10)
    peaks = frames[:, 1].max(axis=(1, 2)).astype(int)
    assert peaks[:41] == pytest.approx(peaks[0] * np.linspace(1, 0, 41), abs=1)
    assert not peaks[41:].any()
    assert (frames[45, 0] != frames[-1, 0]).any()


def test_offsets_and_motion_are_transients():
    going = retinas([WAIT] * 60, overrides={"items.target.offset_ms": 500})
    assert not going[50, 0].any() and (going[50, 1] == going[49, 0]).all()
    moving = retinas([WAIT] * 60, overrides={"items.target.speed_deg_s": 10})
    assert (moving[-1, 1] == moving[-1, 0]).all() and moving[-1].any()


def test_a_visual_delay_shows_the_past():
    actions = [WAIT] * 3 + [GO] + [WAIT] * 15
    prompt, delayed = retinas(actions), retinas(actions, visual_delay_ms=50)
    assert not delayed[:5].any()
    assert (delayed[5:] == prompt[:-5]).all()


def test_suppression_dims_the_retina_only_in_flight():
    actions, arguments = [GO] + [WAIT] * 8, {"motor_noise": 0, "overrides": {"background": 0.2}}
    plain = retinas(actions, **arguments)
    dimmed = retinas(actions, saccadic_suppression=0.75, **arguments)
    assert dimmed[1:6] == pytest.approx(plain[1:6] / 2, abs=1)  # A 33 ms pulse, and 20 ms more
    assert (dimmed[6:] == plain[6:]).all() and (dimmed[0] == plain[0]).all()


def test_retinal_noise_has_its_stated_size_and_is_fresh_each_step():
    frames = retinas([WAIT] * 20, retinal_noise=0.05, overrides={"background": 0.5})
    light = (frames[:, 0, 25:] / 255) ** 2
    assert (light.mean(), light.std()) == pytest.approx((0.5, 0.05), abs=0.002)
    assert abs(np.corrcoef(light[:-1].ravel(), light[1:].ravel())[0, 1]) < 0.03


@pytest.mark.parametrize("noise_deg", [None, (1, 0)])
def test_sound_is_head_centred_and_its_noise_cannot_be_averaged_away(noise_deg):
    arguments = {"sound_noise_deg": noise_deg} if noise_deg else {}
    envs = saccade_gym.make_vec("Auditory", 4000, autoreset_mode="Disabled", **arguments)
    observations, infos = envs.reset(seed=0)
    error_deg = Senses(observations).sound_deg[:, 0] - infos["target_deg"]
    assert error_deg.std(axis=0) == pytest.approx(noise_deg or (2, 3.5), abs=0.12)
    assert error_deg.mean(axis=0) == pytest.approx([0, 0], abs=0.15)
    assert not observations["retina"].any() and not observations["sound"][:, 3:].any()
    assert (envs.step(np.full((4000, 2), 0.3))[0]["sound"] == observations["sound"]).all()


def test_the_two_loudest_are_heard_and_ties_give_no_role_away():
    def heard(*sources):
        items = {f"s{i}": Item(x_deg=x, loudness=loud) for i, (x, loud) in enumerate(sources)}
        return saccade_gym.make(Scene(items=items), sound_noise_deg=0).reset(seed=0)[0]["sound"]

    assert heard((9, 0.2), (-18, 0.9), (90, 0.5)) == pytest.approx([0.9, -0.4, 0, 0.5, 1, 0])
    assert (heard((9, 1), (-9, 1)) == heard((-9, 1), (9, 1))).all()


def test_roles_leave_no_mark_on_the_observation():
    def first_sight(task, items_deg):
        return saccade_gym.make(task).reset(seed=0, options={"items_deg": items_deg})[0]["retina"]

    a, b = (20, 0), (-10, 12)
    assert (
        first_sight("AudioVisual", {"target": a, "silent": [b]})
        == first_sight("AudioVisual", {"target": b, "silent": [a]})
    ).all()
    assert (
        first_sight("Anti", {"target": a, "cue": b}) == first_sight("Anti", {"target": b, "cue": b})
    ).all()


def test_motor_noise_is_signal_dependent_and_narrower_across():
    envs = saccade_gym.make_vec("Foveate", 4000)
    for amplitude_deg in (5, 20):
        envs.reset(seed=0)
        landed_deg = envs.step(np.tile(to_action((0, amplitude_deg)), (4000, 1)))[4]["eye_deg"]
        assert landed_deg.std(axis=0) / amplitude_deg == pytest.approx([0.03, 0.05], rel=0.05)
        assert landed_deg.mean(axis=0) / amplitude_deg == pytest.approx([0, 1], abs=0.003)

import gymnasium as gym
import numpy as np
import pytest

from saccade_gym.agents import make_agent
from saccade_gym.engine.motor_map import to_saccade_deg
from saccade_gym.engine.retina import Retina, Spot
from saccade_gym.envs.description import TaskDescription
from saccade_gym.errors import SaccadeGymError
from saccade_gym.trials import run_trials


def play(task, trials, agent=None, options=None, **arguments):
    envs = gym.make_vec(f"Saccade/{task}-v0", num_envs=trials, **arguments)
    return run_trials(make_agent("dev", envs, **(agent or {})), envs, options=options)


def view(light, eye_deg=(0, 0)):
    retina = np.zeros((2, 36, 72), np.uint8)
    retina[0] = np.rint(255 * np.sqrt(light))
    eye = np.array([*eye_deg, 0, 0], np.float32) / 45
    return {"retina": retina, "eye": eye, "sound": np.zeros(6, np.float32)}


@pytest.mark.parametrize("timing", ["saccade", "realtime"])
def test_foveate(timing):
    trials = play("Foveate", 200, timing=timing)
    assert trials.success.mean() >= 0.99
    assert trials.saccades.mean() <= 1.4


@pytest.mark.parametrize("timing", ["saccade", "realtime"])
def test_select(timing):
    assert play("Select", 100, timing=timing).success.mean() >= 0.85


def test_explore_needs_memory():
    assert play("Explore", 40).success.mean() >= 0.9
    assert play("Explore", 20, agent={"memory": False}).success.mean() <= 0.5


@pytest.mark.slow
def test_an_onset_is_found_on_a_picture():
    assert play("Photo", 30).success.mean() >= 0.9


def test_sound_steers_it_unless_turned_off():
    assert play("Auditory", 20).success.mean() >= 0.9
    assert play("Auditory", 20, agent={"sound_gain": 0}).success.mean() <= 0.4


@pytest.mark.parametrize(("rings", "wedges"), [(18, 36), (24, 64), (60, 120)])
def test_other_retinas(rings, wedges):
    assert play("Foveate", 20, rings=rings, wedges=wedges).success.all()


def test_a_retina_large_enough_for_the_fft():
    assert play("Foveate", 4, rings=144, wedges=288).success.all()


def test_real_time_latency_comes_from_the_build_up():
    def latency_ms(luminance=1.0, **arguments):
        overrides = {"items.target.luminance": luminance}
        options = {"target_deg": (12, 5), "eye_deg": (0, 0)}
        trials = play(
            "Foveate", 4, None, options, timing="realtime", overrides=overrides, **arguments
        )
        assert trials.success.all()
        return trials.latency_ms.mean()

    bright_ms = latency_ms()
    assert 80 <= bright_ms <= 110
    assert latency_ms(0.25) > bright_ms + 60
    assert latency_ms(visual_delay_ms=80) == pytest.approx(bright_ms + 80, abs=10)
    for dt_ms in (1, 7, 20):
        assert latency_ms(dt_ms=dt_ms) == pytest.approx(bright_ms, abs=20)


def test_a_visual_delay_causes_no_extra_saccades():
    assert (
        play("Foveate", 30, timing="realtime", visual_delay_ms=150, motor_noise=0).saccades.max()
        == 1
    )


def test_it_holds_fixation_until_the_target_appears():
    assert play("Gap", 30).success.all()


def test_a_fixated_spot_overrides_the_noise_for_three_seconds():
    task = TaskDescription()
    agent, state, moved = make_agent("dev", task), None, []
    spot = view(np.hypot(task.cells.x_deg, task.cells.y_deg) < 0.5)
    for _ in range(16):
        action, state = agent.predict(spot, state)
        moved.append(action.any())
    assert moved == [False] * 15 + [True]


def test_a_hypothesis_is_head_centred():
    agent = make_agent("dev", TaskDescription(), hypothesis_deg=(10, 0))
    action, _ = agent.predict(view(0, eye_deg=(4, -8)))
    np.testing.assert_allclose(to_saccade_deg(action), (6, 8), atol=1.5)


def test_the_override_keeps_a_hypothesis_from_promoting_a_dim_light():
    task = TaskDescription()
    light = Retina(task.cells).see(items=[Spot(10, 0), Spot(-10, 0, luminance=0.7)])
    for override, x_deg in ((0, -10), (20, 10)):
        agent = make_agent("dev", task, hypothesis_deg=(-10, 0), override=override)
        action, _ = agent.predict(view(light))
        np.testing.assert_allclose(to_saccade_deg(action), (x_deg, 0), atol=1)


@pytest.mark.slow
def test_free_viewing_goes_to_each_feature_and_not_to_a_blank_bright_area():
    task, retina = TaskDescription(has_images=True), Retina(TaskDescription().cells)
    image = np.full((400, 400), 0.9)  # 200 deg wide, so that its edge is out of sight
    features_deg = np.array([(-12, 8), (14, 10), (2, -15)])
    for x_deg, y_deg in features_deg:
        row, column = 200 - 2 * y_deg, 200 + 2 * x_deg
        image[row - 2 : row + 2, column - 2 : column + 2] = 0.05
    agent, state, eye_deg, path_deg = make_agent("dev", task), None, np.zeros(2), []
    for _ in range(6):
        light = retina.see(image=image, image_size_deg=200, eye_deg=eye_deg)
        action, state = agent.predict(view(light, eye_deg), state)
        path_deg.append(eye_deg := eye_deg + to_saccade_deg(action))
    miss_deg = np.linalg.norm(np.array(path_deg)[:, None] - features_deg, axis=-1)
    assert (miss_deg.min(axis=0) < 1.5).all()


def test_panels_show_both_stages_at_the_trigger():
    env = gym.make("Saccade/Foveate-v0")
    agent = make_agent("dev", env)
    observation, _ = env.reset(seed=0, options={"target_deg": (0, 12), "eye_deg": (0, 0)})
    evaluation, decision, build_up = agent.panels(agent.predict(observation)[1])
    for panel in (evaluation, decision):
        assert panel.values.max(axis=0).argmax() in (17, 18)
    assert build_up.values["leader"] == build_up.threshold > 10 * build_up.values["rival"]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"hypothesis_deg": (1, 2, 3)}, r"must be \(x, y\)"),
        ({"hypothesis_deg": "left"}, r"must be \(x, y\)"),
        ({"sound_gain": -1}, "sound_gain.*greater than or equal to 0"),
        ({"adaptation_ms": 0}, "adaptation_ms.*greater than 0"),
        ({"override": 1e9}, "override.*less than or equal to 1000"),
        ({"erase_ms": 1e12}, "erase_ms.*less than or equal to 5000"),
        ({"threshold": 1e300}, "threshold.*less than or equal to"),
        ({"noise": 1e300}, "noise.*less than or equal to"),
        ({"case": "d"}, "a, b, c"),
        ({"treshold": 3}, "Did you mean 'threshold'"),
    ],
)
def test_mistakes_are_named(parameters, message):
    with pytest.raises(SaccadeGymError, match=message):
        make_agent("dev", TaskDescription(), **parameters)

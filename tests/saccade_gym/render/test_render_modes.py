import gymnasium as gym
import numpy as np
import pygame
import pytest
from gymnasium.wrappers import RecordVideo
from moviepy import VideoFileClip

import saccade_gym
from saccade_gym.render.frame import ENDINGS
from saccade_gym.render.pen import Pen, as_pixels
from saccade_gym.render.projection import Projection
from saccade_gym.render.retina_view import draw_retina
from saccade_gym.render.window import Window


@pytest.fixture(autouse=True)
def pygame_is_stopped():
    """Another library's env may have left pygame running, and then a window would not stop it."""
    pygame.quit()


def started(mode, task="Select", seed=0):
    env = saccade_gym.make(task, render_mode=mode)
    env.reset(seed=seed)
    return env


def on_screen():
    return [as_pixels(window.surface) for window in Window._open]


def test_two_windows_show_what_two_arrays_hold_and_open_again():
    arrays = [started("rgb_array", seed=seed).render() for seed in (0, 1)]
    first, second = (started("human", seed=seed) for seed in (0, 1))
    assert not np.array_equal(*arrays)
    assert np.array_equal(on_screen(), arrays)
    first.close()
    second.render()
    assert np.array_equal(on_screen(), arrays[1:])
    second.close()
    assert not pygame.display.get_init()
    first.render()
    assert np.array_equal(on_screen(), arrays[:1])
    first.close()


@pytest.mark.parametrize("module", [pygame, pygame.display])
@pytest.mark.parametrize("starts_again", [True, False])
def test_rendering_outlives_other_code_that_quits_pygame(module, starts_again):
    drawn, shown = started("rgb_array"), started("human")
    before = drawn.render()
    module.quit()
    if starts_again:
        module.init()
        theirs = pygame.display.set_mode((32, 32))
    shown.render()
    assert np.array_equal(on_screen(), [before])
    assert np.array_equal(drawn.render(), before)
    shown.close()
    assert pygame.display.get_init() == starts_again
    if starts_again:
        assert pygame.display.get_surface() is theirs
        assert pygame.display.get_window_size() == (32, 32)
    pygame.quit()


def test_the_window_for_plain_pygame_shows_the_frame(monkeypatch):
    expected = started("rgb_array").render()
    monkeypatch.delattr(pygame, "Window", raising=False)
    env = started("human")
    (window,) = Window._open
    assert np.array_equal(as_pixels(window._native._renderer.to_surface()), expected)
    pygame.event.post(pygame.event.Event(pygame.WINDOWCLOSE, window=window._native.window))
    env.render()
    assert window.is_dismissed
    env.close()


def test_rendering_changes_no_trial():
    drawn, plain = started("rgb_array", "Photo"), started(None, "Photo")
    for action in ([0.3, 0.1], [-0.5, 0.2]):
        drawn.render()
        assert np.array_equal(drawn.step(action)[0]["retina"], plain.step(action)[0]["retina"])


def test_a_batch_renders_each_of_its_envs():
    envs = gym.make_vec("Saccade/Select-v0", 2, render_mode="rgb_array")
    envs.reset(seed=0)
    assert np.array_equal(envs.render()[1], started("rgb_array", seed=1).render())


def test_a_mixture_renders_each_row_as_its_own_task():
    envs = saccade_gym.make_vec(["Crowd", "Recall"], 4, render_mode="rgb_array")
    envs.reset(seed=0)
    for row, frame in enumerate(envs.render()):
        alone = started("rgb_array", ["Crowd", "Recall"][row % 2], seed=row)
        assert np.array_equal(frame, alone.render())


def test_every_outcome_has_its_words():
    assert len({ENDINGS[outcome] for outcome in saccade_gym.Outcome}) == len(saccade_gym.Outcome)


@pytest.mark.slow
def test_record_video(tmp_path):
    env = RecordVideo(started("rgb_array", "Explore"), str(tmp_path / "video"))
    env.reset(seed=0)
    for _ in range(4):
        env.step([0.3, 0.2])
    last = env.render()
    env.close()
    with VideoFileClip(next((tmp_path / "video").glob("*.mp4"))) as clip:
        frames = list(clip.iter_frames())
    assert len(frames) >= 5
    assert np.abs(frames[-1].astype(int) - last).mean() < 4


@pytest.mark.parametrize("style", ["tiles", "blended", "cores"])
@pytest.mark.parametrize("target_deg", [(12, 5), (-4, -15)])
def test_the_retina_is_drawn_back_where_the_target_is(target_deg, style):
    eye_deg = np.array([3, -2])
    options = {"target_deg": target_deg, "eye_deg": eye_deg}
    observation, _ = saccade_gym.make("Foveate").reset(seed=0, options=options)
    surface = pygame.Surface((500, 400), depth=32)
    view = Projection(surface.get_rect(), 25, (0, 0))
    draw_retina(Pen(surface), view, observation["retina"], eye_deg, style)
    red = as_pixels(surface)[..., 0].astype(float)
    weights = np.maximum(red - 0.6 * red.max(), 0)
    y, x = (np.average(index, weights=weights) for index in np.indices(red.shape))
    assert view.to_deg((x, y)) == pytest.approx(target_deg, abs=0.4)

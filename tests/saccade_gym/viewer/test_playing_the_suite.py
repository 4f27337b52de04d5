"""Levels, held eyes, episodes and catch trials, through the screen's own input events."""

from itertools import product

import numpy as np
import pygame
import pytest
from scipy import ndimage

from saccade_gym import SUITE, SaccadeGymError
from saccade_gym.render import theme
from saccade_gym.render.pen import as_pixels
from saccade_gym.scenes import load_scene
from saccade_gym.scenes.loading import EXAMPLES, SHIPPED
from saccade_gym.tasks import LEVELS
from saccade_gym.trial_file import read_trials
from saccade_gym.viewer.app import SMALLEST_SIZE
from saccade_gym.viewer.play_screen import Phase
from saccade_gym.viewer.scoreboard import Scoreboard

EASY = {"level": "easy"}
BRIEF_BLANK = EASY | {"overrides": {"variables.blank_ms": 400, "variables.speed_deg_s": 6}}
SHORT_SEED = 0  # Its saccades fall so short that some must be aimed over 20 deg out.
NEED_MORE_THAN_CLICKS = ("Pursue", "Occlusion", "Recalibrate")


@pytest.mark.slow
@pytest.mark.parametrize("task", [t for t in (*SUITE, *EXAMPLES) if t not in NEED_MORE_THAN_CLICKS])
def test_clicks_can_win(start, task):
    player = start(task, arguments=EASY if task in SUITE else {})
    player.play_trial()
    assert player.saved[["task", "success"]].values.tolist() == [[task, True]]


@pytest.mark.parametrize(
    ("task", "arguments", "lag_ms", "wins"),
    [
        ("Pursue", BRIEF_BLANK, 160, True),
        ("Pursue", BRIEF_BLANK, 800, False),
        ("Occlusion", {}, 0, True),
    ],
)
def test_dragging_wins_if_the_hand_keeps_up(start, task, arguments, lag_ms, wins):
    player = start(task, arguments=arguments)
    player.pursue(lag_ms)
    assert player.saved.success.tolist() == [wins]


@pytest.mark.slow
def test_recalibrate_is_won_by_aiming_off_and_saved_in_order(start):
    player, gain = start("Recalibrate", trials=3, seed=SHORT_SEED, arguments=EASY), 1
    for _ in range(20):
        aim_deg = player.info["target_deg"] / gain
        player.click(aim_deg)
        player.wait(300, 300)
        assert player.app.screen.frame().sent_deg == pytest.approx(aim_deg)
        gain = np.hypot(*player.info["eye_deg"]) / np.hypot(*aim_deg)
        player.skip_review()
    saved = player.saved
    assert saved[["seed", "trial"]].values.tolist() == [[SHORT_SEED, n] for n in range(20)]
    assert saved.var_gain.max() < 0.65
    assert not saved.success[0]
    assert saved.success[1:].mean() > 0.8
    assert saved.gaze_file.nunique() == 20
    assert isinstance(player.app.screen, Scoreboard)


@pytest.mark.slow
def test_episodes_and_single_trials_share_a_file(start):
    for arguments, count in (({}, 1), ({"trials": 2}, 4)):
        player = start("Foveate", trials=3, arguments=arguments)
        for _ in range(count):
            player.play_trial()
            player.skip_review()
    saved = read_trials(player.app.file.path)
    assert saved.seed.tolist() == [0, 1, 1, 2, 2]
    assert saved.trial.tolist()[1:] == [0, 1, 0, 1]
    assert saved.success.all()


def test_a_flash_stays_on_screen_for_as_long_as_it_lasts(start):
    player = start("Recall", arguments=EASY)
    player.wait(500)
    flash = player.app.screen.playback.snapshot.items[0]
    x, y = map(round, player.pixel(flash.spot[:2]))
    on_screen, is_lit = [], []
    player.press(pygame.K_SPACE)
    for _ in range(8):
        is_lit.append(player.app.screen.frame().snapshot.observation["retina"][0].any())
        player.wait(50)
        on_screen.append(as_pixels(player.surface)[y - 3 : y + 4, x - 3 : x + 4, 0].max())
    assert is_lit == 4 * [True] + 4 * [False]  # It lasts 200 ms.
    assert min(on_screen[:4]) > 1.5 * max(on_screen[4:])


def test_time_runs_while_the_eye_is_held_and_then_waits(start):
    player = start("Dots", arguments=EASY)
    player.wait(300)
    assert (player.app.screen.phase, player.info["time_ms"]) == (Phase.READY, 0)
    player.click((0, 0))
    player.wait(950, 190)
    assert player.info["time_ms"] == 900
    player.click((10, 0))  # Too early, so it is dropped.
    player.wait(2000, 1000)
    assert (player.info["time_ms"], player.info["saccades"]) == (2200, 0)  # 11 gusts of 200 ms


def test_the_screen_does_not_change_a_sounds_coordinates_for_the_player(start):
    player = start("Listen", arguments=EASY, sound=False)
    player.press(pygame.K_SPACE)
    player.wait(500, 500)
    player.click(player.info["target_deg"])
    player.wait(400, 200)
    view = player.app.screen.view
    assert view.to_deg(view.rect.center) == pytest.approx(player.info["eye_deg"])
    is_cue = np.abs(as_pixels(player.surface) - np.array(theme.SOUND)).sum(axis=2) < 40
    assert (is_cue[:, : view.rect.right].any(), is_cue.any()) == (False, True)
    assert player.saved[["view", "assisted"]].values.tolist() == [["eye-centred", False]]
    player.press(pygame.K_v)
    assert player.saved[["view", "assisted"]].values.tolist() == [["retina", True]]


def test_a_marked_disc_is_drawn_much_larger_than_the_others(start):
    player = start("Track", arguments=EASY)
    player.press(pygame.K_SPACE)
    player.wait(1)
    rect = player.app.screen.view.rect
    patches, _ = ndimage.label(as_pixels(player.surface.subsurface(rect))[..., 0] > 100)
    *_, plain, marked = np.sort(np.bincount(patches[patches > 0]))
    assert marked > 3.5 * plain


def test_a_held_trial_cannot_be_studied_in_a_pause_or_slowed_unmarked(start):
    player = start("Change", arguments=EASY, speed=0.5)
    player.press(pygame.K_SPACE)
    assert player.app.screen.frame().snapshot.observation["retina"].any()
    player.press(pygame.K_p)
    assert not player.app.screen.frame().snapshot.observation["retina"].any()
    player.press(pygame.K_p)
    player.play_trial()
    assert player.saved[["assisted", "speed"]].values.tolist() == [[True, 0.5]]


def test_a_scene_of_catch_trials_is_scored(start):
    items = {"centre": {"role": "fixation"}}
    player = start({"timing": "realtime", "fixate_until_ms": 400, "items": items})
    endings = []
    for place_deg in ((0, 0), (10, 0)):
        player.press(pygame.K_SPACE)
        player.click(place_deg)
        player.wait(500, 500)
        endings.append(player.app.screen.frame().banner)
        player.skip_review()
    assert player.saved.outcome.tolist() == ["success", "broke_fixation"]
    assert endings[1] == ("✗ Left the fixation point too early. Latency 0 ms", theme.ORANGE)


def test_the_menu_offers_every_scene_and_a_level_for_those_that_have_one(start):
    player = start(None)
    menu = player.app.screen
    labels = [entry.label for entry in menu.entries]
    assert set(SHIPPED) < set(labels)

    def level_played(task):
        player.send(pygame.MOUSEBUTTONDOWN, button=1, pos=menu.buttons[labels.index(task)].center)
        player.settle()
        level = player.app.screen.playback.scene.level
        player.press(pygame.K_m)
        return level

    player.send(pygame.MOUSEBUTTONDOWN, button=1, pos=menu.level_buttons["easy"].center)
    assert [level_played("Crowd"), level_played("Foveate")] == ["easy", None]
    for _ in range(2):
        player.press(pygame.K_l)
    assert level_played("Recall") == "hard"


def test_the_menu_gives_each_levels_own_instruction(start, words):
    player = start(None)
    menu = player.app.screen
    for task, level in product(SUITE, LEVELS):
        menu.chosen, menu.level = [entry.label for entry in menu.entries].index(task), level
        assert menu.description()[0] == load_scene(task, level=level).instruction
    player.wait(1)
    assert menu.description()[0] in words.drawn
    assert not words.cut
    player.app.draw(pygame.Surface(SMALLEST_SIZE))
    assert not words.cut & {*menu.level_buttons, "RemoteDistractor"}


def fovea_on_screen(player, place_deg):
    """The pixels of the enlarged fovea on a small laptop, with the eye at that place."""
    player.click(place_deg)
    player.app.advance(300)
    player.app.draw(surface := pygame.Surface(SMALLEST_SIZE))
    width, height = SMALLEST_SIZE
    card = as_pixels(surface)[round(0.14 * height) : round(0.37 * height), round(0.76 * width) :]
    return card[..., 0].astype(float)


@pytest.mark.slow
@pytest.mark.parametrize("level", LEVELS)
def test_the_letter_can_be_told_from_the_others_on_screen(start, level):
    """An upright letter's picture is the nearest to that letter's, a little off the fovea."""
    letters = "ATOLXHCV"[: 8 if level == "hard" else 6]
    fixed = {"items.glyphs.size_deg": "size_deg", "items.glyphs.orientation_deg": 0}
    player = start("Read", arguments={"level": level, "motor_noise": 0, "overrides": fixed})
    playback = player.app.screen.playback

    def picture(letter, seed, off_deg):
        playback.start(seed, {"variables": {"letter": letter}})
        glyph = next(item for item in playback.snapshot.items if item.name == "glyphs")
        pixels = fovea_on_screen(player, np.add(glyph.spot[:2], off_deg))
        assert (pixels > 100).any(axis=1).sum() >= 12  # Rows of pixels
        pixels = np.maximum(pixels - 60, 0)
        return pixels.ravel() / np.linalg.norm(pixels)

    known = np.array([picture(letter, 0, 0) for letter in range(len(letters))])
    read = [letters[np.argmax(known @ picture(k, 1, 0.02))] for k in range(len(letters))]
    assert "".join(read) == letters


@pytest.mark.slow
@pytest.mark.parametrize("level", LEVELS)
def test_the_rings_hole_shows_on_screen_from_outside_its_window(start, level):
    alone = {"variables.group_size": 1}
    player = start("Crowd", arguments={"level": level, "motor_noise": 0, "overrides": alone})

    def dips(name):
        player.app.screen.playback.start(1)
        item = next(each for each in player.app.screen.playback.snapshot.items if each.name == name)
        pixels = fovea_on_screen(
            player, np.add(item.spot[:2], (1.3, 0.6))
        )  # Clear of the cross-hair
        left = pixels[:, : pixels.shape[1] * 2 // 5]
        column = left[:, round(np.average(np.nonzero(left > 120)[1]))]
        rim = np.minimum(np.maximum.accumulate(column), np.maximum.accumulate(column[::-1])[::-1])
        return (rim - column).max()

    assert dips("ring") > 60
    assert dips("discs") < 20


@pytest.mark.parametrize("task", [None, "Crowd"])
def test_a_wrong_level_is_refused_before_any_window(start, task):
    with pytest.raises(SaccadeGymError, match=r"'eazy'.*easy"):
        start(task, arguments={"level": "eazy"})

import numpy as np
import pygame
import pytest
from PIL import Image, ImageSequence

from saccade_gym import SaccadeGymError
from saccade_gym.agents.references import Centroid
from saccade_gym.agents.specs import parse_spec
from saccade_gym.cli import main
from saccade_gym.panels import LatticePanel, MapPanel
from saccade_gym.render.dashboard import FULL_SIZE
from saccade_gym.render.pen import as_pixels
from saccade_gym.render.theme import activity_colours
from saccade_gym.scenes.loading import SHIPPED, load_scene
from saccade_gym.trials import play_trials
from saccade_gym.viewer.app import SMALLEST_SIZE, App
from saccade_gym.viewer.watch_app import WatchApp, WatchOptions
from saccade_gym.viewer.watch_screen import WatchScreen

MODELS = [
    ("dnf", "Explore"),
    ("dev", "Select"),
    *((f"robinson-{number}", "DoubleStep") for number in range(1, 5)),
    ("som", "Adapt"),
    ("som-ritter", "Foveate"),
    ("groh-subtraction", "Auditory"),
    ("groh-dendrite", "Auditory"),
    ("colliculus", "AudioVisual"),
]


def watch(agent, task, **options):
    return WatchScreen(parse_spec(agent), task, {}, **options)


def draw(watching, size=FULL_SIZE):
    app, surface = App(), pygame.Surface(size)
    app.show(watching)
    app.draw(surface)
    return surface


def press(watching, key):
    watching.handle(pygame.event.Event(pygame.KEYDOWN, key=key, mod=0, unicode=""))


@pytest.mark.slow
@pytest.mark.parametrize(("agent", "task"), MODELS)
def test_each_model_shows_insides_that_change(agent, task):
    watching, seen = watch(agent, task), set()
    for _ in range(40):
        watching.advance(100)
        seen.add(repr([np.sum(np.abs(part)) for part in _numbers(watching.frame().panels)]))
    assert len(seen) > 2
    assert all(panel.caption for panel in watching.frame().panels)


def _numbers(panels):
    for panel in panels:
        values = getattr(panel, "values", getattr(panel, "marked_deg", None))
        yield from (
            values.values() if isinstance(values, dict) else [0 if values is None else values]
        )


@pytest.mark.parametrize(
    ("agent", "task"),
    [("robinson-3", "DoubleStep"), ("colliculus", "AudioVisual"), ("oracle", None)],
)
def test_no_text_is_cut_short(words, agent, task):
    task = task or max(SHIPPED, key=lambda name: len(load_scene(name).instruction))
    watching = WatchOptions(parse_spec(agent), task, speed=1).screen()
    for _ in range(2):
        for size in (FULL_SIZE, SMALLEST_SIZE):
            draw(watching, size)
        for _ in range(10):
            watching.advance(100)
    assert not words.cut
    assert all(p.caption and p.caption in words.drawn for p in watching.frame().panels)


def test_by_default_a_decision_unfolds_on_the_agents_own_task():
    watching = WatchOptions(parse_spec("dev")).screen()
    while not watching.playback.has_ended:
        watching.advance(100)
    frame = watching.frame()
    _, build_up = np.transpose(frame.signals["Build-up", "leader"])
    rise = build_up[: build_up.argmax() + 1]
    assert (frame.snapshot.task, len(rise) > 5) == ("Select", True)
    assert (np.diff(rise) > 0).all()
    assert rise[-1] == frame.panels[2].threshold == frame.panels[1].values.max()
    assert WatchOptions(parse_spec("dev"), arguments={"timing": "saccade"}).screen().speed == 1


@pytest.mark.parametrize("agent", ["groh-dendrite", "robinson-2", "peak"])
def test_an_agent_wins_the_task_that_is_picked_for_it(agent):
    watching = WatchOptions(parse_spec(agent), trials=1, speed=10).screen()
    while not watching.is_over:
        watching.advance(100)
    assert watching.successes == {(0, 0): True}


def test_a_map_learns_on_screen_unless_a_task_is_named():
    def misses_deg(watching):
        fields, saccades = watching.frame().panels
        return np.linalg.norm(fields.points_deg - saccades.points_deg, axis=2).mean()

    assert misses_deg(WatchOptions(parse_spec("som"), "Foveate").screen()) < 2
    watching = WatchOptions(parse_spec("som"), speed=10).screen()
    assert misses_deg(watching) > 20
    for _ in range(40):
        watching.advance(100)
    assert misses_deg(watching) < 2
    assert list(watching.successes.values())[-1]


def test_the_gap_the_onset_and_the_saccade_are_marked_among_the_signals():
    fixed = {"overrides": {"variables": {"gap_ms": 200, "target_ms": 600}}}
    watching = WatchOptions(parse_spec("later"), "Gap", fixed, trials=1, speed=10).screen()
    assert watching.frame().events == []
    while not watching.is_over:
        watching.advance(100)
    launch_ms = watching.playback.env.saccades[0]["onset_ms"]
    marks = [(400, "fixation off"), (600, "target on"), (launch_ms, "saccade")]
    assert watching.frame().events[:3] == marks


def test_grohs_one_active_unit_is_large_on_screen():
    watching = watch("groh-dendrite", "Auditory")
    surface = draw(watching, SMALLEST_SIZE)
    for place in watching.panel_places[::2]:
        pixels = as_pixels(surface.subsurface(place.data))
        assert (pixels == activity_colours()[-1]).all(axis=2).sum() > 30


def click(watching, point):
    watching.handle(pygame.event.Event(pygame.MOUSEBUTTONDOWN, button=1, pos=point))
    draw(watching)


@pytest.mark.slow
@pytest.mark.parametrize("timing", ["realtime", "saccade"])
@pytest.mark.parametrize("agent", ["dnf", "dev", "colliculus", "primate"])
def test_a_click_on_the_map_evokes_that_sites_saccade(agent, timing):
    dark = {"version": 2, "items": {"goal": {"role": "target", "visible": False, "x_deg": 30}}}
    arguments = {"timing": timing, "motor_noise": 0}
    watching = WatchScreen(parse_spec(agent), dark | {"time_limit_ms": 900}, arguments, trials=1)
    click(watching, (0, 0))
    area = watching.panel_places[0].data
    # The axes run through 360 deg, and out to 60 deg by Ottes' law.
    height = np.log1p(10 / 3) / np.log1p(60 / 3)
    click(watching, (area.left + area.width * 135 / 360, area.bottom - height * area.height))
    while not watching.playback.has_ended:
        watching.advance(50)
    made = [
        (each["end_x_deg"] - each["start_x_deg"], each["end_y_deg"] - each["start_y_deg"])
        for each in watching.playback.env.saccades
    ]
    assert made[0] == pytest.approx((-7.07, 7.07), abs=1.5)
    assert not watching.successes  # The trial was not the agent's own.


def test_a_panel_is_enlarged_by_a_click_or_a_key_and_escape_goes_back(drive):
    player = drive(WatchApp(WatchOptions(parse_spec("robinson-3"))))
    watching = player.app.screen
    usual = watching.panel_places[1]
    for enlarge in (lambda: click(watching, usual.data.center), lambda: player.press(pygame.K_2)):
        enlarge()
        player.wait(1)
        (large,) = watching.panel_places
        assert (large.number, large.data.width > 3 * usual.data.width) == (1, True)
        player.press(pygame.K_ESCAPE)
        player.wait(1)
        assert (len(watching.panel_places), player.app.is_running) == (3, True)


def test_the_agent_and_the_timing_change_in_the_window(drive, words):
    player = drive(WatchApp(WatchOptions(parse_spec("centroid"), "Ramp", seed=3)))

    def choose(name):
        menu = player.app.screen
        button = menu.buttons[[agent.label for agent in menu.agents].index(name)]
        player.send(pygame.MOUSEBUTTONDOWN, button=1, pos=button.center)
        player.settle()

    player.press(pygame.K_a)
    player.settle()
    choose("sac")
    assert "No sac weights" in player.app.screen.notice
    choose("robinson-2")
    frame = player.app.screen.frame()
    assert ("seed 3" in frame.status, "Robinson 1973" in frame.lesson[0]) == (True, True)
    assert not words.cut
    player.press(pygame.K_t)
    player.settle()
    assert "smooth pursuit" in player.app.screen.frame().rule


def test_watching_plays_the_benchmarks_trials():
    watching = watch("dnf", "Select", seed=5, trials=1)
    while not watching.is_over:
        watching.advance(100)
    trial = play_trials("dnf", "Select", [5]).iloc[0]
    assert watching.playback.info["time_ms"] == pytest.approx(trial.time_ms)
    assert watching.successes == {(5, 0): trial.success}


def test_an_episode_is_watched_in_order_as_the_benchmark_plays_it():
    watching = WatchScreen(parse_spec("centroid"), "Recalibrate", {"trials": 3}, 5, 5, speed=10)
    while not watching.is_over:
        watching.advance(100)
    trials = play_trials("centroid", "Recalibrate", [5, 6], trials=3).head(5)
    assert watching.successes == trials.set_index(["seed", "trial"]).success.to_dict()
    assert watching.playback.info["error_deg"] == pytest.approx(trials.error_deg.iloc[-1])


def test_a_held_eye_is_watched_at_true_speed():
    watching = watch("oracle", "Dots")
    for _ in range(9):
        watching.advance(100)
    assert watching.playback.snapshot.time_ms == 900


@pytest.mark.slow
def test_watch_takes_a_level(tmp_path, capsys):
    command = ["watch", "--agent", "oracle", "--task", "Crowd", "--trials", "1", "--speed", "10"]
    command += ["--gif", str(tmp_path / "a.gif")]
    with pytest.raises(SystemExit, match=r"^1$"):
        main([*command, "--level", "eazy"])
    assert "Recording" not in capsys.readouterr().err
    with pytest.raises(SystemExit, match=r"^0$"):
        main([*command, "--level", "easy"])


def test_a_single_step_is_one_step_of_the_env():
    watching = watch("robinson-3", "Gap")
    for _ in range(3):
        press(watching, pygame.K_RIGHT)
        watching.advance(100)
    assert watching.playback.info["time_ms"] == 30


@pytest.mark.slow
def test_a_gif_needs_no_display(tmp_path):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["watch", "--agent", "centroid", "--trials", "1", "--gif", str(tmp_path / "a.gif")])
    with Image.open(tmp_path / "a.gif") as gif:
        frames = {frame.convert("RGB").tobytes() for frame in ImageSequence.Iterator(gif)}
    assert len(frames) > 4
    assert [file.name for file in tmp_path.iterdir()] == ["a.gif"]


def test_a_watched_agent_is_given_the_unshaped_reward():
    rewards = []

    class Listener(Centroid):
        def note_rewards(self, last, state):
            rewards.extend(last)

    watching = WatchScreen(parse_spec(Listener), "Explore", {"reward": "shaped"}, trials=1)
    for _ in range(6):
        press(watching, pygame.K_RIGHT)
    assert len(rewards) > 2
    assert sum(rewards) == pytest.approx(watching.playback.snapshot.score)


@pytest.mark.parametrize("kind", [MapPanel.on_retina, LatticePanel])
def test_a_panel_of_the_wrong_shape_is_refused_by_name(kind):
    class Batched(Centroid):
        def panels(self, state):
            return [kind("Light", np.zeros((1, 24, 48)))]

    with pytest.raises(SaccadeGymError, match=r"'Light'.*\(1, 24, 48\)"):
        WatchScreen(parse_spec(Batched), "Foveate", {})

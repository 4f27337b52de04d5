"""Each task proves its worth. benchmarks/suite.py measures the same with more trials."""

from functools import partial

import numpy as np
import pytest

import saccade_gym
from saccade_gym.agents import make_agent
from saccade_gym.agents.blind import policy as blind
from saccade_gym.agents.blind.plans import best_plan
from saccade_gym.agents.shortcut.policy import OneRule, tried_rules
from saccade_gym.agents.shortcut.rules import RULES
from saccade_gym.benchmark.suite import stored_zero
from saccade_gym.errors import UnsupportedTaskError
from saccade_gym.scenes import Choices, Range, load_scene
from saccade_gym.scenes.identity import builtin_id
from saccade_gym.tasks import LEVELS, SUITE, TASKS
from saccade_gym.trials import play_trials, run_trials

COARSE = {"rings": 4, "wedges": 4}  # For agents that do not look
FOUR_ANSWERS = ("Dots", "ProAnti")
FIRST_LEG_AGAIN = {"variables.swing_deg": 0} | {
    f"variables.{late}{field}": f"{early}{field}"
    for late, early in ("ca", "db")
    for field in ("_deg", "_stride_deg")
}
# The field that makes each task's held-out level new
NEW_IN_HELD_OUT = {
    "Crowd": "variables.in_rows",
    "Camouflage": "variables.leaf",
    "OddOne": "variables.feature",
    "Forage": "items.free.distance_deg",
    "Recall": "variables.masks",
    "Change": "variables.outwards_deg",
    "Track": "variables.has_cover",
    "Dots": "variables.axes_deg",
    "ProAnti": "variables.direction_deg",
    "Listen": "items.second_disc.count",
    "Pursue": "variables.roundness",
    "Recalibrate": "episode.turn_deg",
    "Read": "variables.tilt_deg",
}


def wins(agent, task, count, **arguments):
    episodes = max(count // 10, 3) if task == "Recalibrate" else count
    return play_trials(agent, task, range(episodes), **arguments)["success"].mean()


@pytest.mark.parametrize("task", SUITE)
def test_the_oracle_wins_at_every_level(task):
    assert min(wins("oracle", task, 100, level=level, **COARSE) for level in LEVELS) >= 0.95


@pytest.mark.slow
@pytest.mark.parametrize("task", SUITE)
def test_hard_and_held_out_can_be_won_from_observations(task):
    assert min(wins("expert", task, 30, level=level) for level in ("hard", "held-out")) >= 0.8


@pytest.mark.parametrize("task", SUITE)
def test_each_level_has_a_zero_that_leaves_room_for_a_score(task):
    """If a digest is stale, run `benchmarks/suite.py plans`, and then `zeros`."""
    for level in LEVELS:
        task_id = str(builtin_id(task, level))
        assert tried_rules()[task_id].keys() == RULES[task].keys()
        assert max(stored_zero(task_id)) <= 0.9


@pytest.mark.parametrize("task", SUITE)
def test_the_controls_win_little_at_medium_and_hard(task, request):
    if task == "Crowd":
        reason = "Random visits win about half of it, as docs/tasks.md says."
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    zeros = [stored_zero(str(builtin_id(task, level))) for level in ("medium", "hard")]
    assert max(map(max, zeros)) <= (0.35 if task in FOUR_ANSWERS else 0.3)


@pytest.mark.slow
@pytest.mark.parametrize("task", SUITE)
def test_the_stored_zero_is_what_the_controls_win(task):
    """Each margin is three standard errors."""
    zero = stored_zero(str(builtin_id(task, "medium")))
    assert wins("shortcut", task, 120) == pytest.approx(zero.shortcut, abs=0.12)
    assert wins("blind", task, 1000, **COARSE) == pytest.approx(zero.blind, abs=0.045)


@pytest.mark.parametrize(
    ("task", "rule", "overrides"),
    [
        ("Crowd", "the nearest unvisited item", {"variables.groups": 1, "max_saccades": 9}),
        ("Camouflage", "the brightest patches", {"variables.specks": 0, "variables.leaves": 5}),
        ("OddOne", "most light", {"variables.kinds": 2, "variables.odd": 1}),
        ("Forage", "a fixed order", {"variables.arms": 2, "variables.forced": 2}),
        ("Forage", "the next disc round", {"variables.forced": 1}),
        ("Recall", "the last flash", {"variables.flashes": 1}),
        ("Change", "one bar's tilt", {"variables.items": 2}),
        ("Track", "the same step at both ends", FIRST_LEG_AGAIN),
        ("Dots", "the last two views", {"variables.extra": 28}),
        ("Dots", "the longest run of gusts", {"variables.extra": 8, "variables.gusts": 17}),
        ("ProAnti", "always away", {"variables.turn_deg": 180}),
        ("Listen", "the saccade from the start", {"items.disc.distance_deg": 2}),
        ("Pursue", "straight on", {"variables.blank_ms": 300}),
        ("Pursue", "a fixed bend", {"variables.radius_deg": "speed_deg_s / 2.3"}),
        ("Recalibrate", "straight at the disc", {"episode.turn_deg": 0, "episode.gain": 1}),
    ],
)
def test_a_rule_wins_once_the_guard_against_it_is_gone(task, rule, overrides):
    assert wins(partial(OneRule, rule=rule), task, 20, overrides=overrides) >= 0.6


def test_camouflages_ring_shows_from_afar_only_to_a_sharper_retina():
    agent = partial(OneRule, rule="the likeliest rings from afar")
    assert wins(agent, "Camouflage", 30, rings=64, wedges=128) >= 0.6
    assert wins(agent, "Camouflage", 30) <= 0.3


def spans(scene, path):
    """What a field can be, as closed intervals. An item that is not there has a count of 0."""
    table, name, *field = path.split(".")
    quantity = getattr(scene, table).get(name, 0.0)
    if field and quantity:
        quantity = getattr(quantity, field[0])
    if isinstance(quantity, Range):
        return [(quantity.min, quantity.max)]
    if isinstance(quantity, Choices):
        return [(choice, choice) for choice in quantity.choices]
    return [(float(quantity), float(quantity))]


@pytest.mark.parametrize("task", SUITE)
def test_no_other_level_can_draw_held_outs_condition(task):
    *taught, held_out = (spans(load_scene(task, level=v), NEW_IN_HELD_OUT[task]) for v in LEVELS)
    for low, high in (span for level in taught for span in level):
        assert all(high < new_low or new_high < low for new_low, new_high in held_out)


def test_camouflage_has_no_background_to_learn():
    """No trial shows a stored picture, and no two look alike."""
    envs = saccade_gym.make_vec("Camouflage", 200, overrides={"items.ring.opacity": 0})
    observations, info = envs.reset(seed=0)
    views = observations["retina"][:, 0, 8:19].reshape(200, -1)
    assert (info["image"] == -1).all()
    assert np.triu(np.corrcoef(views), 1).max() < 0.8


@pytest.mark.parametrize("task", SUITE)
def test_giving_up_never_returns_more_than_trying(task):
    assert load_scene(task).reward == "sparse"
    assert play_trials("random", task, range(20), level="hard", **COARSE)["return"].min() == 0


@pytest.mark.parametrize("task", TASKS)
def test_blind_wins_at_most_a_quarter_of_a_starter_task(task):
    assert wins("blind", task, 250, **COARSE) <= 0.25


def test_a_nudge_of_the_eye_cannot_store_memorys_place():
    env = saccade_gym.make("Memory")
    env.reset(seed=0)
    nudge = [*saccade_gym.to_action((1, 0)), 1, 0.2, 0]
    assert env.step(nudge)[0]["eye"].any()
    for _ in range(4):
        observation, _, terminated, *_ = env.step([0, 0, -1, 0.2, 0])
    assert not terminated
    assert not observation["eye"].any()


def test_the_expert_needs_only_the_description_of_a_task():
    envs = saccade_gym.make_vec("Recall", 4, level="held-out")
    assert run_trials(make_agent("expert", envs.description), envs)["success"].all()


@pytest.mark.parametrize("agent", ["expert", "shortcut"])
@pytest.mark.parametrize(
    ("task", "arguments", "message"),
    [
        ("Foveate", {}, "only for the suite"),
        ({"base": "Foveate", "name": "Crowd"}, {}, "another task of that name"),
        ("Read", {"images": np.zeros((2, 8, 8), np.uint8), "labels": [0, 1]}, "another task"),
        ("Recall", {"overrides": {"variables.flashes": 2}}, "another task"),
        ("Recall", {"timing": "realtime"}, "default timing"),
    ],
)
def test_a_script_is_only_for_the_task_that_it_was_written_for(agent, task, arguments, message):
    with pytest.raises(UnsupportedTaskError, match=message):
        make_agent(agent, saccade_gym.make(task, **arguments))


@pytest.mark.parametrize("agent", ["expert", "shortcut", "blind"])
def test_each_row_of_a_mixture_is_played_as_its_own_task_is(agent):
    def outcomes(task):
        envs = saccade_gym.make_vec(task, 12, level="easy", autoreset_mode="Disabled")
        player, state, ended = make_agent(agent, envs), None, np.zeros(12, bool)
        observations, info = envs.reset(seed=0)
        while not ended.all():
            actions, state = player.predict(observations, state)
            observations, _, terminated, truncated, info = envs.step(actions)
            ended |= terminated | truncated
        return info["outcome"].tolist()

    mixed = outcomes(["Recall", "Track"])
    assert mixed[::2] == outcomes("Recall")[::2]
    assert mixed[1::2] == outcomes("Track")[1::2]


def test_a_mixture_is_refused_if_any_of_its_tasks_has_no_script():
    with pytest.raises(UnsupportedTaskError, match="only for the suite"):
        make_agent("expert", saccade_gym.make_vec(["Recall", "Foveate"], 2))


@pytest.mark.parametrize("task", SUITE)
def test_a_script_that_can_make_out_nothing_loses_without_crashing(task):
    for agent in ("expert", "shortcut"):
        assert len(play_trials(agent, task, range(1), **COARSE))


def test_blind_ignores_every_observation():
    envs = saccade_gym.make_vec("Crowd", 2)
    agent, state = make_agent("blind", envs), None
    envs.observation_space.seed(0)
    for _ in range(8):
        actions, state = agent.predict(envs.observation_space.sample(), state)
        assert np.array_equal(*actions)


def test_every_built_in_task_has_its_plan(monkeypatch):
    monkeypatch.delattr(blind, "best_plan")  # If this fails, run `benchmarks/suite.py plans`.
    for task, level in [*((t, None) for t in TASKS), *((t, v) for t in SUITE for v in LEVELS)]:
        assert make_agent("blind", saccade_gym.make(task, level=level, **COARSE)).plans


@pytest.mark.slow
def test_the_search_finds_a_known_best_plan():
    """Wait for the go time, and look right: that wins three trials in four."""
    target = {"role": "target", "x_deg": {"choices": [9, 9, 9, -9]}, "y_deg": 0, "window_deg": 2}
    scene = {"max_saccades": 1, "time_limit_ms": 1600, "go_ms": 600, "eye_held": True}
    env = saccade_gym.make(scene | {"items": {"target": target}}).unwrapped
    plan = best_plan(env.scene, env.settings)
    assert abs(plan.looks_deg[0] - 9) < 1.2

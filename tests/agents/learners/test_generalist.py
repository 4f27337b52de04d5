import numpy as np
import pytest
import torch
from scipy.ndimage import map_coordinates

import saccade_gym
from saccade_gym.agents import make_agent
from saccade_gym.agents.learners.generalist import acting, network, optimiser
from saccade_gym.agents.learners.generalist.curriculum import Curriculum
from saccade_gym.agents.learners.generalist.fixed import recent, tokens
from saccade_gym.agents.learners.generalist.policy import Generalist
from saccade_gym.agents.learners.generalist.settings import GeneralistSettings
from saccade_gym.agents.saved import load_agent, read_agent, write_agent
from saccade_gym.engine.motor_map import map_radius
from saccade_gym.errors import SaccadeGymError, UnsupportedTaskError
from saccade_gym.repeatable import one_thread
from saccade_gym.trials import play_trials, run_trials

SEEDS = range(500, 540)


@pytest.fixture(autouse=True)
def _one_thread():
    with one_thread():
        yield


def tokens_of(task, count, **arguments):
    envs = saccade_gym.make_vec(task, count, **arguments)
    seen, _ = envs.reset(seed=0)
    nothing = np.full((count, 1), np.nan, complex)
    found = tokens.find_tokens(seen["retina"], np.zeros(count, complex), nothing[:, 0], nothing)
    return found, envs.engine_state.items


def test_each_bar_is_one_token_with_its_place_and_its_tilt():
    found, items = tokens_of("Change", 20, level="hard")
    assert np.array_equal(np.bincount(found.rows), np.full(20, 12))
    bars = items[found.rows, :12]
    misses_deg = np.abs(bars["start_deg"] - found.places_deg[:, None])
    assert misses_deg.min(axis=1).max() < 0.1
    tilts_deg = bars["orientation_deg"][np.arange(240), misses_deg.argmin(axis=1)]
    stretches = found.looks[:, tokens.GLIMPSE + 3 : tokens.GLIMPSE + 5] @ (1, 1j)
    assert np.abs(np.angle(stretches * np.exp(-2j * np.radians(tilts_deg)), deg=True)).max() < 6


def test_peers_are_all_the_other_tokens_of_the_same_view():
    found, _ = tokens_of("OddOne", 5, level="hard")
    for token, row in enumerate(found.rows):
        assert {token, *found.peers[token]} == set(np.flatnonzero(found.rows == row))
        assert token not in found.peers[token]


def test_light_is_interpolated_as_scipy_does():
    rng = np.random.default_rng(0)
    retina = rng.integers(256, size=(2, 2, 36, 72), dtype=np.uint8)
    places_deg = rng.uniform(0.5, 50, (1, 300)) * np.exp(2j * np.pi * rng.random(300))
    cells = 36 * map_radius(abs(places_deg)) - 0.5, np.angle(places_deg, deg=True) / 5 - 0.5
    expected = map_coordinates((retina[1, 0] / 255) ** 2, cells, order=1, mode="grid-wrap")
    assert tokens.light_at(retina[:, 0], np.array([1]), places_deg) == pytest.approx(
        expected, abs=1e-6
    )


def test_a_token_links_first_to_the_one_that_was_heading_for_it():
    memory = recent.new_context(2)
    slots = recent.take_slots(memory, np.array([0, 1, 1]), np.array([5, 4 + 0j, 2 + 0j]))
    memory["velocities_deg"].flat[slots] = 0, -2, 3
    memory["ages"] += 1
    context = memory["places_deg"], memory["velocities_deg"], memory["ages"]
    linked, features = recent.link(np.array([1]), np.array([5 + 0j]), *context)
    assert list(linked[0, :2]) == [slots[2], slots[1]]  # And never to the other row's
    assert features[0, :3, :2].tolist() == [[1, 3], [1, 1], [0, 0]]


def test_drawn_places_follow_the_density_that_learning_uses():
    logits, aims_deg = torch.tensor([[0.0, 1.0]]), torch.tensor([[[-3.0, 0.0], [2.0, 1.0]]])
    output = network.Output(logits.repeat(20_000, 1), aims_deg.repeat(20_000, 1, 1), *[None] * 3)
    drawn_deg = acting.choose(output, np.random.default_rng(0))
    grid_deg = tokens.lattice_deg(400, 0.1)
    places = torch.tensor(grid_deg).to(torch.complex64)
    shares = acting.log_density(logits, aims_deg, torch.view_as_real(places)).softmax(0).numpy()
    for centre_deg, radius_deg in ((-3, 0.5), (2 + 1j, 1.2), (0, 2)):
        expected = shares[abs(grid_deg - centre_deg) < radius_deg].sum()
        assert np.mean(abs(drawn_deg - centre_deg) < radius_deg) == pytest.approx(
            expected, abs=0.012
        )
    assert acting.choose(output)[0] == pytest.approx(2 + 1j, abs=0.01)


def test_muons_step_has_the_gradients_directions_and_even_lengths():
    gradient = torch.randn(40, 12, generator=torch.Generator().manual_seed(0)) * torch.arange(1, 13)
    left, _, right = torch.linalg.svd(gradient, full_matrices=False)
    lengths = left.T @ optimiser._orthogonal(gradient) @ right.T
    assert torch.allclose(lengths, torch.eye(12), atol=0.35)
    assert torch.allclose(lengths, lengths.diag().diag(), atol=1e-3)


def test_the_curriculum_opens_levels_in_turn_and_favours_what_is_lost():
    curriculum, rng = Curriculum(["Crowd", "Camouflage"], True), np.random.default_rng(0)
    tasks, levels = curriculum.deal(12, rng)
    assert (list(np.bincount(tasks)), set(levels)) == ([6, 6], {0})
    curriculum.note(np.array([0, 0, 0]), np.arange(3), np.full((3, 3), 100))
    tasks, levels = curriculum.deal(13, rng)
    assert list(levels[tasks == 0]) == [1, 2]


@pytest.mark.slow
@pytest.mark.parametrize(("teacher", "steps"), [("oracle", 7680), (None, 7680)])
def test_it_learns_to_find_the_odd_one(teacher, steps):
    envs = saccade_gym.make_vec("OddOne", 100)
    agent = Generalist(
        envs, 0, GeneralistSettings(teacher=teacher, steps=steps, n_envs=64, n_steps=2)
    )
    assert run_trials(agent, envs).success.mean() < 0.4
    agent.learn(steps)
    assert agent.steps == steps
    assert run_trials(agent, envs).success.mean() > 0.7  # Chance is 1 in 7.


@pytest.mark.slow
@pytest.mark.parametrize("task", saccade_gym.SUITE)
def test_the_shipped_weights_win_each_task(task):
    assert play_trials("generalist", task, SEEDS).success.mean() >= 0.75


@pytest.mark.slow
@pytest.mark.parametrize("task", ["Forage", "Recall", "Change", "ProAnti"])
def test_it_loses_the_memory_tasks_without_its_memory(task):
    assert play_trials("generalist(remembers=false)", task, SEEDS).success.mean() <= 0.4


@pytest.mark.parametrize("name", ["generalist", "expert", "blind"])
def test_a_row_of_a_mixture_acts_as_it_would_alone(name):
    def actions(tasks, seed):
        envs = saccade_gym.make_vec(tasks, len(tasks))
        agent, state, taken = make_agent(name, envs), None, []
        seen, _ = envs.reset(seed=seed)
        for _ in range(12):
            action, state = agent.predict(seen, state)
            seen = envs.step(action)[0]
            taken.append(action[-1])
        return np.array(taken)

    assert actions(["Recall", "Pursue"], 0) == pytest.approx(actions(["Pursue"], 1), abs=1e-3)
    assert actions(["Pursue", "Recall"], 0)[:7, :2] == pytest.approx(
        actions(["Recall"], 1)[:7], abs=1e-3
    )


@pytest.mark.parametrize(
    ("task", "arguments", "reason"),
    [
        ("Foveate", {}, "only the suite's tasks"),
        ("Recall", {"timing": "realtime"}, "default timing"),
        ("Recall", {"rings": 20}, "default retina"),
        ("Pursue", {"dt_ms": 30}, "divides 100"),
        ("Recall", {"overrides": {"max_saccades": 3}}, "another task of that name"),
    ],
)
def test_it_says_why_it_cannot_play(task, arguments, reason):
    with pytest.raises(UnsupportedTaskError, match=reason):
        make_agent("generalist", saccade_gym.make(task, **arguments))


def test_weights_of_another_shape_are_refused(tmp_path):
    env = saccade_gym.make("Recall")
    header, arrays = read_agent(Generalist(env, 0, GeneralistSettings()).save(tmp_path))
    write_agent(tmp_path, header.kind, header.settings, arrays | {"value.bias": np.zeros(2)})
    with pytest.raises(SaccadeGymError, match=r"has no 'value\.bias' shaped"):
        load_agent(tmp_path, env)

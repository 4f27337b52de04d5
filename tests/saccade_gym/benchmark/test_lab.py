"""The ready assignment's blocks measure what they say."""

from pathlib import Path

import numpy as np
import pytest

from saccade_gym.agents import Policy
from saccade_gym.benchmark.columns import block_columns
from saccade_gym.benchmark.effects import find_effects
from saccade_gym.experiments import run_experiment
from saccade_gym.experiments.blocks import load_experiment
from saccade_gym.experiments.evaluation import Result

LAB = Path(__file__).parents[3] / "examples/assignment.toml"


class Hands(Policy):
    """Two players who see only the retina. The first has no effect, and the second has them all."""

    needs_whole_batch = keeps_subjects_apart = True
    usual_ms, spread_ms = 300, {"stop": 50}  # By rule. A race needs latencies that vary.
    gap_ms, anti_ms, stop_ms = np.array([0, 60]), np.array([0, 100]), np.array([np.inf, 150])
    error_share, fall = np.array([0, 0.25]), np.array([0, 0.15])
    trials, saw_step = 0, False

    def new_memory(self, count):
        self.trials += 1
        never = {name: np.full(count, np.inf) for name in ("dark_ms", "disc_ms", "signal_ms")}
        wait_ms = self.rng.normal(self.usual_ms, self.spread_ms.get(self.task.rule, 0), count)
        return never | {"now_ms": np.zeros(count), "wait_ms": wait_ms}

    def act(self, senses, memory):
        cells, now_ms = self.task.cells, memory["now_ms"]
        on_map = np.outer(cells.ring_deg, np.exp(1j * np.radians(cells.wedge_deg)))
        far = senses.light * (cells.ring_deg > 2)[:, None]
        x_deg = (far * on_map.real).sum((1, 2)) / (far.sum((1, 2)) + 1e-9)
        if not self.task.realtime:
            self.saw_step |= self.task.name == "Adapt" and (x_deg < -3).any()
            is_learning = self.saw_step & (x_deg > 10)
            return self.command(np.outer(x_deg * (1 - self.fall * is_learning), [1, 0]))
        is_lit = senses.light[:, 0].mean(1) > 0.1
        is_back = is_lit & (memory["dark_ms"] < now_ms)
        for name, seen in (("dark_ms", ~is_lit), ("disc_ms", x_deg != 0), ("signal_ms", is_back)):
            memory[name][seen] = np.minimum(memory[name], now_ms)[seen]
        errs = self.trials * self.error_share % 1 < self.error_share
        turns = (self.task.rule == "look_away") & ~errs
        had_gap = memory["dark_ms"] < memory["disc_ms"]
        due_ms = (
            memory["disc_ms"] + memory["wait_ms"] - self.gap_ms * had_gap + self.anti_ms * turns
        )
        go = (now_ms >= due_ms) & (memory["signal_ms"] + self.stop_ms > due_ms)
        memory["wait_ms"][go] = np.inf
        now_ms += self.task.dt_ms
        return self.command(np.outer(np.where(turns, -x_deg, x_deg), [1, 0]), go)


def effects_of(agent, blocks, subjects=1):
    experiment = load_experiment(LAB, subjects=subjects)
    experiment = load_experiment(experiment, blocks=experiment.blocks[blocks])
    columns, trials = (
        block_columns(experiment, {}),
        run_experiment(agent, experiment).trials,
    )
    cells = {
        (subject, columns[block]): Result("ok", rows)
        for (subject, block), rows in trials.groupby(["subject", "block"])
    }
    return {(each.name, each.task.label): each.estimates() for each in find_effects(cells)}


@pytest.mark.slow
def test_a_player_with_no_effect_shows_none_and_a_known_effect_comes_back():
    expected = {
        ("gap", "Gap"): (0, 60, 10),
        ("anti-errors", "Away"): (0, 25, 0.1),
        ("anti-cost", "Away"): (0, 100, 10),
        ("stopping", "Stop"): (np.nan, 150, 25),  # Half of the staircase's step
        ("adaptation", "Adapt"): (0, 0.15, 0.005),
    }
    found = effects_of(Hands, slice(1, None), subjects=2)
    assert list(found) == list(expected)
    for name, (*given, error) in expected.items():
        values = [found[name][subject].value for subject in (0, 1)]
        assert values == pytest.approx(given, abs=error, nan_ok=True), name


@pytest.mark.slow
@pytest.mark.parametrize("agent", ["oracle", "dev", "primate"])
def test_only_a_model_that_can_adapt_shows_adaptation(agent):
    fall = effects_of(agent, slice(-2, None))["adaptation", "Adapt"][0].value
    assert fall >= 0.06 if agent == "primate" else abs(fall) < 0.02


def test_never_stopping_is_not_scored_as_two_thirds(bench):
    ran = bench("--agents centroid --tasks StopSignal --episodes 9 --no-report")
    assert "go 100%, stop 0%" in ran.out

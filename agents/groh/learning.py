"""Vision teaches hearing: our version of section 3.3's sketch, which gives no rule.

On each trial a target is both heard and seen, and the sight fires its unit of the output map. One
associative rule, the instar, sets every graded weight: while its teacher fires, a synapse moves a
stored rate towards the rate that it meets. The wiring, the thresholds and the tables' way from a
rate to a weight are given. As in the circuits, rows and columns share their weights.
"""

from dataclasses import dataclass

import numpy as np

from saccade_gym.agents.groh.dendrite import DendriteCircuit
from saccade_gym.agents.groh.grid import Grid
from saccade_gym.agents.groh.subtraction import SubtractionCircuit

# The literal circuits leave no margin round a threshold, so no learned weight could meet it.
GRID = Grid(continuous=True)
LEARNING_RATE = 0.1


@dataclass(frozen=True)
class Trial:
    eye_deg: np.ndarray
    heard: np.ndarray  # The column and row of the input unit that fires
    seen: np.ndarray  # The same for the output unit that vision fires


def experience(
    trials: int = 2000, seed: int = 0, *, paired: bool = True, prism_deg: float = 0
) -> list[Trial]:
    """Sounds and eye positions on the grid, as footnote 1 has them.

    An eye anywhere in its range would fill only half of each outermost field, and bias its weights.
    Unless `paired`, each sight belongs to another trial. A prism moves sights up and to the right.
    """
    rng = np.random.default_rng(seed)
    heard = rng.integers(len(GRID.input_deg), size=(trials, 2))
    eye_deg = rng.choice(GRID.input_deg, (trials, 2))
    seen_deg = GRID.input_deg[heard] - eye_deg + prism_deg
    seen = np.abs(seen_deg[..., None] - GRID.output_deg).argmin(axis=-1)
    seen = seen if paired else rng.permutation(seen)
    return [Trial(*each) for each in zip(eye_deg, heard, seen, strict=True)]


def taught_dendrites(trials: list[Trial], seed: int = 0) -> DendriteCircuit:
    """Teach each dendrite the eye rate at which its input unit and its soma fire together."""
    circuit = DendriteCircuit(GRID)
    passing_rate = _random_rates(circuit.output_place.shape, np.random.default_rng(seed))
    for trial in trials:
        eye_rates = GRID.eye_rates(trial.eye_deg)
        for axis, (heard, seen) in enumerate(zip(trial.heard, trial.seen, strict=True)):
            taught = heard, circuit.output_place[heard] == seen
            _instar(passing_rate, taught, eye_rates[axis, circuit.slope[taught]])
    circuit.tune(passing_rate)
    return circuit


def taught_subtraction(trials: list[Trial], seed: int = 0) -> SubtractionCircuit:
    """Teach both layers of the subtraction circuit at once.

    An input unit learns the eye rates at which its sound is seen at place 0, which it must cancel.
    An output place learns the intermediate rate at which vision fires it.
    """
    circuit, rng = SubtractionCircuit(GRID), np.random.default_rng(seed)
    circuit.input_weights = _random_rates(circuit.input_weights.shape, rng)
    firing_rate = _random_rates(GRID.output_deg.shape, rng)
    for trial in trials:
        activity = circuit.respond(GRID.place_code(GRID.input_deg[trial.heard]), trial.eye_deg)
        for axis, (heard, seen) in enumerate(zip(trial.heard, trial.seen, strict=True)):
            if GRID.output_deg[seen] == 0:
                _instar(circuit.input_weights.T, (heard,), activity.eye_rates[axis])
            rate = activity.intermediate_rates[axis, circuit.slope_of_place[seen]]
            _instar(firing_rate, (seen,), rate)
    circuit.tune(firing_rate)
    return circuit


def _instar(stored_rate: np.ndarray, taught: tuple, rate: np.ndarray) -> None:
    stored_rate[taught] += LEARNING_RATE * (rate - stored_rate[taught])


def _random_rates(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return rng.uniform(GRID.k - GRID.range_deg, GRID.k + GRID.range_deg, shape)

"""Experiments on either circuit, and the stand-in.

Each experiment presents targets, and returns what the output map does.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from saccade_gym.agents.claims import mean
from saccade_gym.agents.groh.dendrite import DendriteCircuit
from saccade_gym.agents.groh.grid import SLOPES, Grid, manipulation_named
from saccade_gym.agents.groh.subtraction import SubtractionCircuit

Circuit = SubtractionCircuit | DendriteCircuit

MAP = (-2, -1)  # The axes of a map


def positions_deg(along_axis_deg: np.ndarray) -> np.ndarray:
    """The (x, y) of every unit of a map, shaped [y, x, xy]."""
    return np.stack(np.meshgrid(along_axis_deg, along_axis_deg), axis=-1)


def grid_points_deg(grid: Grid) -> np.ndarray:
    return positions_deg(grid.input_deg).reshape(-1, 2)


def firing(circuit: Circuit, input_map: np.ndarray, eye_deg: ArrayLike = (0, 0)) -> np.ndarray:
    return circuit.respond(input_map, eye_deg).output > 0


def every_case(circuit: Circuit) -> np.ndarray:
    """The output map for each target and eye position on the grid: [target, eye, y, x]."""
    points = grid_points_deg(circuit.grid)
    return firing(circuit, circuit.grid.place_code(points[:, None]), points)


def ideal_output(grid: Grid, site_deg: np.ndarray) -> np.ndarray:
    """Output maps in which only the unit nearest to each site fires."""
    offset_deg = positions_deg(grid.output_deg) - site_deg[..., None, None, :]
    return (np.abs(offset_deg) < grid.step_deg / 2).all(axis=-1)


def ideal_cases(circuit: Circuit) -> np.ndarray:
    """What `every_case` should give."""
    points = grid_points_deg(circuit.grid)
    return ideal_output(circuit.grid, points[:, None] + (points if circuit.reverse else -points))


def correct_cases(circuit: Circuit) -> int:
    """In how many cases the right unit fires, and no other."""
    return int((every_case(circuit) == ideal_cases(circuit)).all(axis=MAP).sum())


def share_correct_between_grid_points(circuit: Circuit, trials: int = 2000) -> float:
    """The share of trials in which only the right unit fires, with the eye anywhere in range."""
    grid, rng = circuit.grid, np.random.default_rng(0)
    target_deg = rng.choice(grid.input_deg, (trials, 2))
    eye_deg = rng.uniform(-grid.range_deg, grid.range_deg, (trials, 2))
    output = firing(circuit, grid.place_code(target_deg), eye_deg)
    return float((output == ideal_output(grid, target_deg - eye_deg)).all(axis=MAP).mean())


def select_target(input_map: np.ndarray) -> np.ndarray:
    """Section 3.1's target selection. Ours: the most active unit wins, or the first of a tie."""
    units = input_map.reshape(*input_map.shape[:-2], -1)
    winner = np.arange(units.shape[-1]) == units.argmax(axis=-1, keepdims=True)
    return (units * winner).reshape(input_map.shape)


def every_pair(circuit: Circuit, selection: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of targets at each eye position.

    Returns the output maps [pair, eye, y, x] and the two true sites [target, pair, eye, xy].
    """
    points = grid_points_deg(circuit.grid)
    pairs_deg = points[np.array(np.triu_indices(len(points), 1))][:, :, None]
    both = circuit.grid.place_code(pairs_deg).sum(axis=0)
    return firing(circuit, select_target(both) if selection else both, points), pairs_deg - points


def receptive_fields(circuit: Circuit, eye_deg: ArrayLike = (0, 0)) -> np.ndarray:
    """Whether each output unit answers each target: [target y, target x, unit y, unit x]."""
    grid = circuit.grid
    return firing(circuit, grid.place_code(positions_deg(grid.input_deg)), eye_deg)


def share_of_partial_fields(circuit: Circuit) -> float:
    """The share of units that answer some targets and never others, over all eye signals.

    Only the paper's targets, eye positions and units count, even in a circuit with larger maps.
    """
    paper = Grid()
    points = grid_points_deg(paper)
    kept = np.isin(circuit.grid.output_deg, paper.output_deg)
    answers = firing(circuit, circuit.grid.place_code(points[:, None]), points)
    fields = answers[..., kept, :][..., kept].max(axis=1)
    return mean(fields.any(axis=0) & ~fields.all(axis=0))


def farthest_site_deg(grid: Grid, output: np.ndarray) -> np.ndarray:
    """How far out each map's farthest firing unit lies. A silent map gives NaN."""
    farthest_deg = (output * np.linalg.norm(positions_deg(grid.output_deg), axis=-1)).max(axis=MAP)
    return np.where(output.any(axis=MAP), farthest_deg, np.nan)


class Shifter:
    """The stand-in: arithmetic moves the input map by the eye's position. It has no other units."""

    def __init__(
        self, grid: Grid | None = None, reverse: bool = False, manipulation: str = "none", **_: Any
    ) -> None:
        self.grid, self.reverse = grid or Grid(), reverse
        self.manipulation = manipulation_named(manipulation)

    def respond(self, input_map: ArrayLike, eye_deg: ArrayLike) -> SimpleNamespace:
        grid, manipulation = self.grid, self.manipulation
        rates, eye_rates = grid.inputs(input_map, eye_deg)
        signal = manipulation.from_eye_units(manipulation.eye_rates(eye_rates, grid), grid)
        shift_deg = signal @ SLOPES / (2 if self.reverse else -2)
        miss_deg = grid.output_deg[:, None] - grid.input_deg - shift_deg[..., None, None]
        along_x, along_y = np.moveaxis(np.abs(miss_deg) < grid.step_deg / 2, -3, 0)
        return SimpleNamespace(output=along_y @ rates @ along_x.swapaxes(-1, -2))


def build(
    kind: type[Circuit],
    stand_in: bool = False,
    cut: Callable[[Any], None] | None = None,
    **arguments: Any,
) -> Any:
    """Build a circuit, and make a knock-out's `cut` in it. Or build the stand-in in its place."""
    circuit = Shifter(**arguments) if stand_in else kind(**arguments)
    if cut:
        cut(circuit)
    return circuit

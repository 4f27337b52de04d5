"""The paper's experiments, and the measures that they report. Runs are cached: do not edit them."""

from copy import deepcopy
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from saccade_gym.agents.som.model import CorrectiveMap, draw_stimuli_deg
from saccade_gym.agents.som.parameters import BURDESS, UNREPAIRED, Decay, MapParameters
from saccade_gym.engine.vectors import to_pairs

PRESENTATIONS = 16_000
PICTURED = (0, 4_000, 8_000, 16_000)  # Figs. 2 to 5
STAGE = 4_000  # A longer run carries on from a shorter one, in stages of this length.
ERROR_EVERY = 200
CONVERGED_ERROR = 0.02
SETTLED_ERROR = 0.05
LEAST_CHANGE = 0.05  # Of the error, to count as a rise or a fall

MANHATTAN = UNREPAIRED.replace(metric="manhattan")
EUCLIDEAN = UNREPAIRED.replace(metric="euclidean")
LARGE_FIRST_SACCADES = BURDESS.replace(first_saccades_deg=BURDESS.field_deg)
WIDE = UNREPAIRED.replace(saccade_width=Decay(start=3))
SLOW_DECAY = UNREPAIRED.replace(
    saccade_width=Decay(start=3, rate=0.00003), saccade_rate=Decay(start=0.3, rate=0.00002)
)


class TableParameters(MapParameters):
    """Parameters for which the experiments build a `Table`, in place of the map."""


class Table(CorrectiveMap):
    """The stand-in: a fixed polar grid, whose winner alone is told its right saccade."""

    RATE = 0.9

    def __init__(self, settings: MapParameters, seed: int) -> None:
        super().__init__(settings, seed)
        quantiles = (np.arange(settings.rings) + 0.5) / settings.rings
        radii_deg = np.quantile(np.hypot(*probes_deg().T), quantiles)
        turns = np.arange(settings.spokes) / settings.spokes
        self.net_deg[:] = to_pairs(np.outer(radii_deg, np.exp(2j * np.pi * turns)))

    def present(self, stimuli_deg: ArrayLike) -> "Table":
        winners = self.winners(stimuli_deg)
        wins = np.bincount(winners, minlength=len(self.stuck)) * ~self.stuck
        left = (1 - self.RATE) ** wins[:, None]
        self.shift_deg[:] = left * (self.shift_deg + self.lattice_deg) - self.lattice_deg
        self.presentations += len(winners)
        return self


def varied(settings: MapParameters, stand_in: bool = False, **changes: Any) -> MapParameters:
    """These settings with a knock-out's changes, or those of the stand-in."""
    if stand_in:
        return TableParameters(**dict(settings) | {"readout": "winner"})
    return settings.replace(**changes)


def new_map(settings: MapParameters, seed: int) -> CorrectiveMap:
    return (Table if isinstance(settings, TableParameters) else CorrectiveMap)(settings, seed)


@dataclass(frozen=True)
class LearningRun:
    model: CorrectiveMap
    errors: tuple[float, ...] = ()  # E at presentations 0, 200, 400...
    idle_errors: tuple[float, ...] = ()  # What E would be then with no saccades at all

    def until(self, presentations: int) -> "LearningRun":
        model, errors, idle_errors = deepcopy(self.model), [*self.errors], [*self.idle_errors]
        for time in range(len(errors) * ERROR_EVERY, presentations + 1, ERROR_EVERY):
            errors.append(model.train(time - model.presentations).error())
            idle_errors.append(np.hypot(*model.lattice_deg.T).mean() / model.settings.field_deg)
        return LearningRun(model, tuple(errors), tuple(idle_errors))


@cache
def run(settings: MapParameters, seed: int, presentations: int) -> LearningRun:
    if presentations < STAGE:
        return LearningRun(new_map(settings, seed)).until(presentations)
    return run(settings, seed, presentations - STAGE).until(presentations)


def runs(
    settings: MapParameters, seeds: int = 20, presentations: int = PRESENTATIONS
) -> list[LearningRun]:
    return [run(settings, seed, presentations) for seed in range(seeds)]


def converged(settings: MapParameters, seeds: int = 20, presentations: int = PRESENTATIONS) -> int:
    return sum(each.errors[-1] < CONVERGED_ERROR for each in runs(settings, seeds, presentations))


def settling_time(settings: MapParameters) -> float:
    """The median time at which the error is first under 5%. A run that never is counts in full."""
    settled = np.array([each.errors for each in runs(settings, 10)]) < SETTLED_ERROR
    settled[:, -1] = True
    return float(ERROR_EVERY * np.median(settled.argmax(axis=1)))


def falls_steadily(run: LearningRun) -> bool:
    """Whether the error falls and never rises, from Fig. 4's time on."""
    errors = np.array(run.errors[8_000 // ERROR_EVERY :])
    return bool(errors[-1] < (1 - LEAST_CHANGE) * errors[0] and not rises(errors).any())


def rises(errors: np.ndarray) -> np.ndarray:
    """Whether the error rises after each of these measurements but the last."""
    return errors[1:] > (1 + LEAST_CHANGE) * errors[:-1]


def is_windsock(model: CorrectiveMap) -> bool:
    """A straight line, square to the one between their centres, parts the lattice's two edges."""
    first_deg, last_deg = model.net_deg[[0, -1]]
    axis = first_deg.mean(axis=0) - last_deg.mean(axis=0)
    return bool(np.min(first_deg @ axis) > np.max(last_deg @ axis))


def unfolded_share(net_deg: np.ndarray) -> float:
    """The share of a net's meshes that face the same way. A flat cobweb has 1."""
    net = net_deg @ np.array([1, 1j])
    beside = np.roll(net, -1, axis=1)
    areas = ((beside[1:] - net[:-1]).conj() * (beside[:-1] - net[1:])).imag
    return float(max(np.mean(areas > 0), np.mean(areas < 0)))


def ordered_share(model: CorrectiveMap) -> float:
    """The share of meshes that face the same way, in the net that the saccades make."""
    return unfolded_share(model.shift_deg.reshape(model.net_deg.shape))


def inward_share(model: CorrectiveMap) -> float:
    """The share of units whose saccade brings their field's centre nearer to the fovea."""
    after_deg = np.linalg.norm(model.lattice_deg + model.shift_deg, axis=1)
    return float(np.mean(after_deg < np.linalg.norm(model.lattice_deg, axis=1)))


def probes_deg() -> np.ndarray:
    """Stimuli from the paper's distribution that no run has seen."""
    return draw_stimuli_deg(np.random.default_rng(2**32), 2_000, BURDESS)


def misses_deg(model: CorrectiveMap, stimuli_deg: np.ndarray) -> np.ndarray:
    """How far from the fovea's centre one saccade leaves each image."""
    return np.linalg.norm(stimuli_deg - model.saccade_deg(stimuli_deg), axis=-1)


def median_gain(model: CorrectiveMap, width: float | None = None) -> float:
    """The median share of the way to the target that a saccade goes."""
    targets_deg = probes_deg()
    along = np.sum(model.saccade_deg(targets_deg, width) * targets_deg, axis=-1)
    return float(np.median(along / np.sum(targets_deg**2, axis=-1)))


@cache
def stuck_miss_share(settings: MapParameters) -> float:
    """The miss, over the eccentricity, on the fields of 30 units whose saccades never learn."""
    miss_deg = eccentricity_deg = 0.0
    for seed in range(3):
        model = new_map(settings, seed)
        model.stuck[np.random.default_rng(seed).choice(len(model.stuck), 30, replace=False)] = True
        centres_deg = model.train(PRESENTATIONS).lattice_deg[model.stuck]
        miss_deg += misses_deg(model, centres_deg).sum()
        eccentricity_deg += np.hypot(*centres_deg.T).sum()
    return float(miss_deg / eccentricity_deg)


@cache
def lopsided(settings: MapParameters, seed: int) -> tuple[CorrectiveMap, np.ndarray]:
    """Form the lattice, and then train it with nine in ten stimuli on the left lost.

    Returns the trained map, and more such stimuli that it has not seen.
    """
    model, rng = deepcopy(run(settings, seed, 4_000).model), np.random.default_rng(seed)
    stimuli_deg = draw_stimuli_deg(rng, 2 * PRESENTATIONS, settings)
    stimuli_deg = stimuli_deg[(stimuli_deg[:, 0] > 0) | (rng.random(len(stimuli_deg)) < 0.1)]
    shown_deg, unseen_deg = np.split(stimuli_deg, [PRESENTATIONS - model.presentations])
    return model.present(shown_deg), unseen_deg

"""A random stream for each trial, so that its noise does not depend on the batch that it is in."""

import math
from collections.abc import Callable
from typing import cast

import numpy as np

from saccade_gym.engine.compiled.jit import as_python
from saccade_gym.engine.trial.sampling import GOLDEN_GAMMA, mix
from saccade_gym.errors import SaccadeGymError

FIRST_TRAINING_SEED = 1_000_000_000  # Up to twice this. No evaluation has a seed in between.
_mix = cast(Callable[[np.ndarray], np.ndarray], as_python(mix))


class TrialStreams:
    """Draws as numpy's `Generator` does, but each row of a draw comes from its own stream.

    `states` holds one SplitMix64 state for each row. A draw advances those of `rows`, in place.
    """

    def __init__(self, states: np.ndarray, rows: np.ndarray | slice = slice(None)) -> None:
        self.states, self.rows = states, rows

    def random(self, size: int | tuple[int, ...]) -> np.ndarray:
        """Draw from 0 up to but not including 1. Axis 0 of `size` is the batch."""
        return (self._bits(self._per_row(size)) >> np.uint64(11)).reshape(size) * 2.0**-53

    def standard_normal(self, size: int | tuple[int, ...]) -> np.ndarray:
        """Draw by Box and Muller's method, in float32, so that one word gives two numbers."""
        count = self._per_row(size)
        halves = self._bits(math.ceil(count / 2)).view(np.uint32)
        area, turns = np.hsplit((halves.astype(np.float32) + 1) * 2.0**-32, 2)
        radius, angle = np.sqrt(-2 * np.log(area)), math.tau * turns
        return np.hstack([radius * np.cos(angle), radius * np.sin(angle)])[:, :count].reshape(size)

    def bytes(self, length: int) -> bytes:
        """An equal share of `length` for each row in turn."""
        share = length // max(len(self.states[self.rows]), 1)
        return self._bits(math.ceil(share / 8)).view(np.uint8)[:, :share].tobytes()

    def _per_row(self, size: int | tuple[int, ...]) -> int:
        shape, count = np.atleast_1d(size).tolist(), len(self.states[self.rows])
        if shape[:1] != [count]:
            raise SaccadeGymError(f"A draw needs a row for each of {count} trials, not {size}.")
        return math.prod(shape[1:])

    def _bits(self, words: int) -> np.ndarray:
        steps = GOLDEN_GAMMA * np.arange(words + 1, dtype=np.uint64)
        states = self.states[self.rows, None] + steps
        self.states[self.rows] = states[:, -1]
        return _mix(states[:, 1:])


Rng = np.random.Generator | TrialStreams


def first_states(seeds: np.random.SeedSequence, trials: list[int]) -> np.ndarray:
    """A stream for each trial, which depends on `seeds` and that trial's number alone."""
    numbers = np.array([trial % 2**64 for trial in trials], np.uint64)
    return _mix(seeds.generate_state(1, np.uint64) + GOLDEN_GAMMA * numbers)


def for_rows(rng: Rng, rows: np.ndarray) -> Rng:
    """A generator for only these rows of the batch, which leaves the others' streams alone."""
    if not isinstance(rng, TrialStreams):
        return rng
    return TrialStreams(rng.states, np.arange(len(rng.states))[rng.rows][rows])


def training_seed(rng: np.random.Generator) -> int:
    return FIRST_TRAINING_SEED + int(rng.integers(FIRST_TRAINING_SEED))

"""The blocks of Robinson's diagrams, batched and stepped in time.

A block holds only its parameters. Its state lies in a `Memory` under the block's name, with the
batch on axis 0. Calling a block gives its output now, and feeds it the input for the coming step.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from saccade_gym.agents.policy import Memory
from saccade_gym.engine.plant import Pulse, pulse_width_ms

EQUATION_6 = tuple(np.polymul([0.6, 1], [0.16, 0.4, 1]))  # The denominator, in powers of s Td


def length(vectors: np.ndarray) -> np.ndarray:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def only(rows: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """A switch: `vectors` in the chosen rows, and zero in the others."""
    return np.where(rows[:, None], vectors, 0.0)


def dead_zone(error_deg: np.ndarray, radius_deg: float) -> np.ndarray:
    """DZ: zero for a small error, else its direction. On one axis that is -1, 0 or +1."""
    size_deg = length(error_deg)
    outside = size_deg > radius_deg
    return only(outside, error_deg / np.where(outside, size_deg, 1)[:, None])


def reaches(signal: np.ndarray, threshold: np.ndarray | float) -> np.ndarray:
    """THR: whether a vector signal is as long as the threshold."""
    return length(signal) >= threshold


@lru_cache
def lag_matrices(denominator: tuple[float, ...], step: float) -> tuple[np.ndarray, np.ndarray]:
    """The exact step of 1 / polynomial(s), for an input that is held: `keep @ state + feed * u`.

    The coefficients run from the highest power of s down. The state is the output and its
    derivatives.
    """
    order = len(denominator) - 1
    system = np.eye(order + 1, k=1)
    system[order - 1] = np.append(-np.asarray(denominator)[:0:-1], 1) / denominator[0]
    stepped = expm(system * step)
    return stepped[:order, :order], stepped[:order, order]


class DiagramBlock:
    def __init__(self, name: str, shape: tuple[int, ...], dtype: type = float) -> None:
        self.name, self.shape, self.dtype = name, shape, dtype

    def rest(self, count: int) -> Memory:
        return {self.name: np.zeros((count, *self.shape), self.dtype)}

    def dump(self, memory: Memory, rows: np.ndarray) -> None:
        """DMP: erase all that the block holds in these rows."""
        memory[self.name][rows] = 0


class Delay(DiagramBlock):
    """A pure delay, to the nearest step. Its state holds the inputs, oldest first."""

    def __init__(self, name: str, delay_ms: float, dt_ms: float) -> None:
        super().__init__(name, (round(delay_ms / dt_ms), 2))
        self._dt_ms = dt_ms

    def __call__(self, memory: Memory, signal: np.ndarray) -> np.ndarray:
        line = np.concatenate([memory[self.name], signal[:, None]], axis=1)
        memory[self.name] = line[:, 1:]
        return line[:, 0]

    def mean_ahead(self, memory: Memory, signal: np.ndarray, span_ms: float) -> np.ndarray:
        """The mean output over the coming span, and at least over this step.

        The line already holds it. Only a span beyond the delay takes the input to stay as it is.
        """
        steps = max(round(span_ms / self._dt_ms), 1)
        held = memory[self.name][:, :steps]
        return (np.einsum("btx->bx", held) + (steps - held.shape[1]) * signal) / steps


class MovingAverage(Delay):
    """The mean of the inputs over the last `span_ms`, and at least over the last step."""

    def __init__(self, name: str, span_ms: float, dt_ms: float) -> None:
        super().__init__(name, max(span_ms, dt_ms), dt_ms)

    def __call__(self, memory: Memory, signal: np.ndarray) -> np.ndarray:
        super().__call__(memory, signal)
        return np.einsum("btx->bx", memory[self.name]) / self.shape[0]


class DelayFilter(DiagramBlock):
    """DEL, Eq. 6: 1 / ((1 + 0.6 s Td)(1 + 0.4 s Td + 0.16 (s Td)^2)), on each axis."""

    def __init__(self, name: str, delay_ms: float, dt_ms: float) -> None:
        super().__init__(name, (2, 3))
        self._delay_ms = delay_ms
        self._keep, self._feed = lag_matrices(EQUATION_6, dt_ms / delay_ms)

    def __call__(self, memory: Memory, signal: np.ndarray) -> np.ndarray:
        state = memory[self.name]
        kept = np.einsum("ij,bxj->bxi", self._keep, state)
        memory[self.name] = kept + signal[..., None] * self._feed
        return state[..., 0]

    def mean_ahead(self, memory: Memory, signal: np.ndarray, span_ms: float) -> np.ndarray:
        """The mean output over the coming span, were the input to stay as it is."""
        if span_ms == 0:
            return memory[self.name][..., 0]
        span = span_ms / self._delay_ms
        keep, feed = lag_matrices((*EQUATION_6, 0), span)  # One more pole, at 0, integrates.
        return (np.einsum("j,bxj->bx", keep[0, 1:], memory[self.name]) + feed[0] * signal) / span


class Series(DiagramBlock):
    """Two blocks, of which the first feeds the second. Its own state is the last output."""

    def __init__(self, name: str, first: Delay, second: Delay | DelayFilter) -> None:
        super().__init__(name, (2,))
        self.first, self.second = first, second

    def __call__(self, memory: Memory, signal: np.ndarray) -> np.ndarray:
        memory[self.name] = self.second(memory, self.first(memory, signal))
        return memory[self.name]

    def rest(self, count: int) -> Memory:
        return super().rest(count) | self.first.rest(count) | self.second.rest(count)

    def dump(self, memory: Memory, rows: np.ndarray) -> None:
        self.first.dump(memory, rows)
        self.second.dump(memory, rows)


class Timer(DiagramBlock):
    """Stays on for a while once started. INHBT is one."""

    def __init__(self, name: str, dt_ms: float) -> None:
        super().__init__(name, ())
        self.dt_ms = dt_ms

    def __call__(self, memory: Memory) -> np.ndarray:
        """Count one step down, and say which rows are still on, to the nearest step."""
        memory[self.name] = np.maximum(memory[self.name] - self.dt_ms, 0)
        return self.is_on(memory)

    def is_on(self, memory: Memory) -> np.ndarray:
        return memory[self.name] >= self.dt_ms / 2

    def start(self, memory: Memory, rows: np.ndarray, duration_ms: np.ndarray | float) -> None:
        memory[self.name] = np.where(rows, duration_ms, memory[self.name])


class PulseGenerator(Timer):
    """PG: on for as long as the pulse that the plant makes of each saccade."""

    def __init__(self, name: str, pulse: Pulse, dt_ms: float) -> None:
        super().__init__(name, dt_ms)
        self.pulse = pulse

    def width_ms(self, saccade_deg: np.ndarray) -> np.ndarray:
        return pulse_width_ms(self.pulse, length(saccade_deg))

    def fire(
        self, memory: Memory, rows: np.ndarray, saccade_deg: np.ndarray, extra_ms: float = 0.0
    ) -> None:
        if rows.any():
            self.start(memory, rows, self.width_ms(saccade_deg) + extra_ms)

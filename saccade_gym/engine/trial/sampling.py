"""Sampling a scene's quantities. The generator is SplitMix64, whose state is one integer."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from saccade_gym.engine.compiled.jit import compiled, inlined
from saccade_gym.engine.trial.records import CHOICE, FIXED, PROGRAM, UNIFORM, WEIGHTED

GOLDEN_GAMMA = uint64(0x9E3779B97F4A7C15)

# A program's operations. Each takes its operands from a stack, and leaves one value there.
NUMBER, VARIABLE, ABS, FLOOR, SIN, COS, SELECT = range(7)
ADD, SUBTRACT, MULTIPLY, DIVIDE, MODULO, LESS, EQUAL, MIN, MAX, BETWEEN = range(7, 17)
_OPERANDS = {NUMBER: 0, VARIABLE: 0, ABS: 1, FLOOR: 1, SIN: 1, COS: 1, SELECT: 3}
OPERAND_COUNTS = tuple(_OPERANDS.get(operation, 2) for operation in range(17))


class Source(NamedTuple):
    """All that sampling a quantity reads."""

    stream: Any
    numbers: np.ndarray
    values: np.ndarray  # One row of `State.variables`
    copy: int  # Where `values` holds an expression's `copy`,
    same: int  # and its `same`


@inlined
def mix(bits: uint64) -> uint64:
    bits = (bits ^ (bits >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return bits ^ (bits >> uint64(31))


@inlined
def next_bits(stream: Any) -> uint64:
    stream.state += GOLDEN_GAMMA
    return mix(stream.state)


@inlined
def uniform(stream: Any) -> float:
    """A number from 0 up to but not including 1."""
    return float(np.int64(next_bits(stream) >> uint64(11))) * 2.0**-53


@inlined
def normal_pair(stream: Any) -> complex:
    """Two independent standard normal numbers, by Marsaglia's polar method."""
    while True:
        x, y = 2 * uniform(stream) - 1, 2 * uniform(stream) - 1
        squared = x * x + y * y
        if 0 < squared < 1:
            return complex(x, y) * math.sqrt(-2 * math.log(squared) / squared)


@inlined
def sample(quantity: Any, source: Source) -> float:
    if quantity.kind == FIXED:
        return quantity.low
    return _sample_varying(quantity, source.stream, source.numbers, source.values)


@compiled
def _sample_varying(quantity: Any, stream: Any, numbers: np.ndarray, values: np.ndarray) -> float:
    if quantity.kind == UNIFORM:
        return quantity.low + (quantity.high - quantity.low) * uniform(stream)
    if quantity.kind == CHOICE:
        return numbers[quantity.start + int((quantity.stop - quantity.start) * uniform(stream))]
    if quantity.kind == PROGRAM:
        return _run(numbers[quantity.start : quantity.stop], stream, values)
    if quantity.kind == WEIGHTED:
        share, pair = uniform(stream), quantity.start
        while pair + 2 < quantity.stop and share >= numbers[pair]:
            pair += 2
        return numbers[pair + 1]
    total = quantity.low
    for term in range(quantity.start, quantity.stop, 2):
        total += numbers[term] * values[int(numbers[term + 1])]
    return total


@compiled
def _run(program: np.ndarray, stream: Any, values: np.ndarray) -> float:
    """Work out an expression. Its stack grows down from the end of `values`."""
    top, value = len(values), 0.0  # The newest value stays out of the stack, in a register.
    for step in range(len(program) // 2):
        operation, argument = int(program[2 * step]), program[2 * step + 1]
        if operation <= VARIABLE:
            top -= 1
            values[uint64(top)] = value
            value = argument if operation == NUMBER else values[uint64(int(argument))]
        elif operation < SELECT:
            value = _unary(operation, value)
        elif operation == SELECT:
            value = values[uint64(top)] if values[uint64(top + 1)] else value
            top += 2
        else:
            value = _binary(operation, values[uint64(top)], value, stream)
            top += 1
    return value


@inlined
def _unary(operation: int, value: float) -> float:
    if operation == ABS:
        return abs(value)
    if operation == FLOOR:
        return np.floor(value)
    return math.sin(math.radians(value if operation == SIN else value + 90))


@inlined
def _binary(operation: int, left: float, right: float, stream: Any) -> float:
    if operation <= SUBTRACT:
        return left + right if operation == ADD else left - right
    if operation <= DIVIDE:
        return left * right if operation == MULTIPLY else left / right
    if operation == MODULO:
        return left % right
    if operation <= EQUAL:
        return 1.0 * (left < right if operation == LESS else left == right)
    if operation <= MAX:
        return min(left, right) if operation == MIN else max(left, right)
    return left + (right - left) * uniform(stream)

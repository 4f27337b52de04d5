"""Expressions of a scene's variables, in Python's syntax. They are parsed, and never run.

One walk over an expression gives both the values that it can take and the engine's program for it.
"""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from itertools import product
from typing import NamedTuple

from saccade_gym.engine.trial import sampling
from saccade_gym.errors import suggest

MAX_LENGTH = 200
FORMS = (
    "An expression can use numbers, variables, 'quoted words', + - * / %, one comparison at a "
    "time, and, or, not, a if b else c, [a, b][i], min(a, b), max(a, b), uniform(a, b), abs, "
    "floor, sin and cos."
)

Span = tuple[float, float]
Domain = Span | frozenset[str]  # The least and the greatest number, or the possible words
# An operation with its argument. NUMBER's may be a word, and VARIABLE's is a name.
Step = tuple[int, float | str]

_ARITHMETIC = {
    ast.Add: sampling.ADD,
    ast.Sub: sampling.SUBTRACT,
    ast.Mult: sampling.MULTIPLY,
    ast.Div: sampling.DIVIDE,
    ast.Mod: sampling.MODULO,
}
_OF_ONE = {"abs": sampling.ABS, "floor": sampling.FLOOR, "sin": sampling.SIN, "cos": sampling.COS}
_OF_TWO = {"min": sampling.MIN, "max": sampling.MAX, "uniform": sampling.BETWEEN}
# These are least and greatest where each operand is at an end of its span.
_MONOTONIC: dict[int, Callable[..., float]] = {
    sampling.ADD: operator.add,
    sampling.SUBTRACT: operator.sub,
    sampling.MULTIPLY: operator.mul,
    sampling.DIVIDE: operator.truediv,
    sampling.FLOOR: math.floor,
    sampling.MIN: min,
    sampling.MAX: max,
}


class Linear(NamedTuple):
    constant: float
    weights: dict[str, float]  # By variable

    def times(self, factor: float) -> "Linear":
        return Linear(factor * self.constant, {k: factor * w for k, w in self.weights.items()})

    def plus(self, other: "Linear") -> "Linear":
        names = self.weights | other.weights
        weights = {name: self.weights.get(name, 0) + other.weights.get(name, 0) for name in names}
        return Linear(self.constant + other.constant, weights)


class Value(NamedTuple):
    """An expression, or a part of one, once it is analysed."""

    domain: Domain
    program: tuple[Step, ...]
    linear: Linear | None = None  # If it is a weighted sum, which is quicker and has a tight span


@lru_cache(maxsize=1024)
def _parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise ValueError(f"has over {MAX_LENGTH} characters. Move a part of it into a variable.")
    try:
        return ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError):
        raise ValueError(f"cannot read {text!r:.60}. {FORMS}") from None


def names_in(quantity: object) -> set[str]:
    """The variables and functions that it uses, if it is an expression."""
    nodes = ast.walk(_parse(quantity)) if isinstance(quantity, str) else ()
    return {node.id.lower() for node in nodes if isinstance(node, ast.Name)}


def analyse(text: str, domains: Mapping[str, Domain]) -> Value:
    """Analyse an expression, given each variable's domain. A mistake is a `ValueError`."""

    def read(node: ast.expr) -> Value:
        match node:
            case ast.Constant(bool() | None as keyword) if str(keyword).lower() in domains:
                return read(ast.Name(str(keyword)))
            case ast.Constant(int() | float() as number) if abs(number) < 1e300:
                return _number(float(number))
            case ast.Constant(str() as word):
                return _word(word)
            case ast.Name(written):
                if (name := written.lower()) not in domains:
                    hint = f"{suggest(name, domains)} A word needs quotes, as in '{written}'."
                    raise ValueError(f"no variable '{name}' is defined before this field. {hint}")
                return Value(domains[name], ((sampling.VARIABLE, name),), Linear(0, {name: 1}))
            case ast.UnaryOp(ast.Not(), operand):
                return _is_zero(read(operand))
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                factor = _number(-1 if isinstance(sign, ast.USub) else 1)
                return arithmetic(sampling.MULTIPLY, factor, read(operand))
            case ast.BinOp(left, symbol, right) if type(symbol) in _ARITHMETIC:
                return arithmetic(_ARITHMETIC[type(symbol)], read(left), read(right))
            case ast.BoolOp(symbol, operands):
                operation = sampling.MAX if isinstance(symbol, ast.And) else sampling.MIN
                falsehoods = (_is_zero(read(operand)) for operand in operands)
                return _is_zero(reduce(lambda a, b: _apply(operation, a, b), falsehoods))
            case ast.Compare(left, [symbol], [right]):
                return _compare(symbol, read(left), read(right))
            case ast.IfExp(test, body, otherwise):
                return _select(read(test), read(body), read(otherwise))
            case ast.Subscript(ast.List([_, *_] as options), index):
                return _pick(list(map(read, options)), read(index))
            case ast.Subscript(ast.Constant(str() as letters), index) if letters:
                return _pick(list(map(_word, letters)), read(index))
            case ast.Call(ast.Name(name), [only], []) if name.lower() in _OF_ONE:
                return _apply(_OF_ONE[name.lower()], read(only))
            case ast.Call(ast.Name(name), [left, right], []) if name.lower() in _OF_TWO:
                return _apply(_OF_TWO[name.lower()], read(left), read(right))
        raise ValueError(f"cannot read {text!r:.60}. {FORMS}")

    def arithmetic(operation: int, left: Value, right: Value) -> Value:
        value, linear = _apply(operation, left, right), _combine(operation, left, right)
        if linear is None:
            return value
        terms = [sorted(w * end for end in _span(domains[k])) for k, w in linear.weights.items()]
        low, high = (linear.constant + sum(term[end] for term in terms) for end in (0, 1))
        return Value(_finite((low, high)), value.program, linear)

    return read(_parse(text))


def _number(number: float) -> Value:
    return Value((number, number), ((sampling.NUMBER, number),), Linear(number, {}))


def _word(word: str) -> Value:
    return Value(frozenset([word]), ((sampling.NUMBER, word),))


def _span(domain: Domain) -> Span:
    if isinstance(domain, frozenset):
        raise ValueError(f"has the word '{min(domain)}' where a number belongs. Use == on words.")
    return domain


def _finite(span: Span) -> Span:
    if not all(map(math.isfinite, span)):
        raise ValueError("can give a number that is too large.")
    return span


def _combine(operation: int, left: Value, right: Value) -> Linear | None:
    a, b = left.linear, right.linear
    if a is None or b is None or operation == sampling.MODULO:
        return None
    if operation in (sampling.ADD, sampling.SUBTRACT):
        return a.plus(b.times(1 if operation == sampling.ADD else -1))
    if not b.weights:
        return a.times(b.constant if operation == sampling.MULTIPLY else 1 / b.constant)
    return b.times(a.constant) if operation == sampling.MULTIPLY and not a.weights else None


def _apply(operation: int, *operands: Value) -> Value:
    """An operation on numbers. Its span may be wider than need be, but is never narrower."""
    spans = [_span(operand.domain) for operand in operands]
    (low, high), (other_low, other_high) = spans[0], spans[-1]
    if operation in (sampling.DIVIDE, sampling.MODULO) and other_low <= 0 <= other_high:
        raise ValueError("can divide by zero. Keep the divisor away from 0, as in max(n, 1).")
    if operation in _MONOTONIC:
        ends = [_MONOTONIC[operation](*corner) for corner in product(*spans)]
    elif operation == sampling.ABS:
        ends = [abs(low), abs(high), max(low, -high, 0)]
    elif operation == sampling.MODULO:
        ends = [0, other_low, other_high]
    elif operation == sampling.BETWEEN:
        ends = [low, high, other_low, other_high]
    else:
        ends = [-1, 1] if operation in (sampling.SIN, sampling.COS) else [0, 1]
    return Value(_finite((min(ends), max(ends))), _program(operation, *operands))


def _program(operation: int, *operands: Value) -> tuple[Step, ...]:
    return (*(step for operand in operands for step in operand.program), (operation, 0))


def _is_zero(value: Value) -> Value:
    return _apply(sampling.EQUAL, value, _number(0))


def _compare(symbol: ast.cmpop, left: Value, right: Value) -> Value:
    if isinstance(symbol, ast.Lt | ast.GtE | ast.Gt | ast.LtE):
        is_swapped = isinstance(symbol, ast.Gt | ast.LtE)
        truth = _apply(sampling.LESS, *((right, left) if is_swapped else (left, right)))
    elif isinstance(symbol, ast.Eq | ast.NotEq):
        _require_alike(left, right)
        if isinstance(left.domain, frozenset) and left.domain.isdisjoint(right.domain):
            one, others = sorted((left.domain, right.domain), key=len)
            hint = suggest(str(min(one)), sorted(map(str, others)))
            raise ValueError(f"compares with '{min(one)}', which the other side never is. {hint}")
        truth = Value((0, 1), _program(sampling.EQUAL, left, right))
    else:
        raise ValueError("can compare only with <, <=, >, >=, == or !=.")
    return _is_zero(truth) if isinstance(symbol, ast.GtE | ast.LtE | ast.NotEq) else truth


def _select(test: Value, chosen: Value, otherwise: Value) -> Value:
    _span(test.domain)
    _require_alike(chosen, otherwise)
    program = _program(sampling.SELECT, test, chosen, otherwise)
    if isinstance(chosen.domain, frozenset):
        return Value(chosen.domain | frozenset(map(str, otherwise.domain)), program)
    ends = (*chosen.domain, *_span(otherwise.domain))
    return Value((min(ends), max(ends)), program)


def _pick(options: list[Value], index: Value) -> Value:
    """An index is rounded down, and held within the list."""
    if any(operation == sampling.BETWEEN for operation, _ in index.program):
        raise ValueError("has uniform in an index. Draw the index in a variable.")
    picked = options[-1]
    for position, option in reversed(list(enumerate(options[:-1]))):
        picked = _select(_apply(sampling.LESS, index, _number(position + 1)), option, picked)
    if len(picked.program) > 10 * MAX_LENGTH:
        raise ValueError("has too many lists within lists. Draw the index in a variable.")
    return picked


def _require_alike(one: Value, other: Value) -> None:
    if isinstance(one.domain, frozenset) != isinstance(other.domain, frozenset):
        raise ValueError("mixes words with numbers. Use words on both sides, or numbers on both.")

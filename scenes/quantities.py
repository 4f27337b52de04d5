"""A quantity in a scene: a number, a range, choices, or a linear expression of variables."""

import ast
import math
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, PlainValidator, model_validator

from saccade_gym.validation import Checked, Number, lower_case_keys

MAX_EXPRESSION_LENGTH = 200
FORMS = "a number, { min = 1, max = 2 }, { choices = [1, 2] } or an expression of variables"


class Range(Checked):
    """Uniform from `min` to `max`."""

    min: Number
    max: Number

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}). Swap them.")
        return self


class Choices(Checked):
    """Each is equally likely. Repeat one to weight it."""

    choices: tuple[Number, ...] = Field(min_length=1, max_length=10_000)


class Linear(NamedTuple):
    constant: float
    weights: dict[str, float]  # By variable

    def times(self, factor: float) -> "Linear":
        return Linear(factor * self.constant, {k: factor * w for k, w in self.weights.items()})

    def plus(self, other: "Linear") -> "Linear":
        names = self.weights | other.weights
        weights = {name: self.weights.get(name, 0) + other.weights.get(name, 0) for name in names}
        return Linear(self.constant + other.constant, weights)


def parse_expression(text: str) -> Linear:
    """Read text such as "target_ms - 2 * gap_ms". It is parsed, and never run."""
    problem = ValueError(
        f"cannot read {text!r:.60}. An expression adds and subtracts numbers and variables, "
        "and multiplies or divides them by numbers."
    )

    def read(node: ast.expr) -> Linear:
        match node:
            case ast.Constant(int() | float() as number):
                return Linear(float(number), {})
            case ast.Name(name):
                return Linear(0, {name: 1})
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return read(operand).times(-1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(left_node, operator, right_node):
                left, right = read(left_node), read(right_node)
                if isinstance(operator, ast.Add | ast.Sub):
                    return left.plus(right.times(-1 if isinstance(operator, ast.Sub) else 1))
                if isinstance(operator, ast.Mult) and not left.weights:
                    return right.times(left.constant)
                if isinstance(operator, ast.Mult) and not right.weights:
                    return left.times(right.constant)
                if isinstance(operator, ast.Div) and not right.weights and right.constant:
                    return left.times(1 / right.constant)
        raise problem

    if len(text) > MAX_EXPRESSION_LENGTH:
        raise problem
    try:
        linear = read(ast.parse(text.strip().lower(), mode="eval").body)
    except (SyntaxError, ValueError):
        raise problem from None
    if not all(map(math.isfinite, (linear.constant, *linear.weights.values()))):
        raise problem
    return linear


def _read_quantity(value: Any) -> float | Range | Choices | str:
    if isinstance(value, Range | Choices):
        return value
    if isinstance(value, str):
        parse_expression(value)
        return value
    if isinstance(value, Mapping):
        fields = lower_case_keys(value)
        return Choices(**fields) if any(key.startswith("c") for key in fields) else Range(**fields)
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            if math.isfinite(value):
                return float(value)
    raise ValueError(f"must be {FORMS}, but is {value!r:.60}.")


Quantity = Annotated[float | Range | Choices | str, PlainValidator(_read_quantity)]


def span(quantity: Quantity, variables: Mapping[str, tuple[float, float]]) -> tuple[float, float]:
    """The least and the greatest value that it can take, given the variables' own spans."""
    if isinstance(quantity, Range):
        return quantity.min, quantity.max
    if isinstance(quantity, Choices):
        return min(quantity.choices), max(quantity.choices)
    if not isinstance(quantity, str):
        return quantity, quantity
    linear = parse_expression(quantity)
    terms = [sorted(w * end for end in variables[name]) for name, w in linear.weights.items()]
    return (
        linear.constant + sum(low for low, _ in terms),
        linear.constant + sum(high for _, high in terms),
    )

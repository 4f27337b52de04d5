"""A scene's quantities, and the marks with which the schema declares each field."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Annotated, Any, Self, cast

from pydantic import Field, PlainValidator, field_validator, model_validator

from saccade_gym.scenes.expressions import Domain, Value
from saccade_gym.validation import FieldError, Number, StrictModel, lower_case_keys

MAX_CHOICES = 10_000
FORMS = "a number, { min = 1, max = 2 }, { choices = [1, 2] } or an expression of variables"


@dataclass(frozen=True)
class Limits:
    """The values that a quantity may take."""

    least: float
    most: float


@dataclass(frozen=True)
class Inherited:
    """An item that is `like` another takes this field from it, unless it gives its own."""


@dataclass(frozen=True)
class Needs:
    """The field means nothing unless `holds`, which is given the item and its fields' domains."""

    what: str
    holds: Callable[[Any, Mapping[str, Domain]], bool]


@dataclass(frozen=True)
class Excludes:
    """The fields that contradict this one."""

    fields: tuple[str, ...]


@cache
def marked(model: type[StrictModel], kind: type) -> dict[str, Any]:
    """The model's fields that have a mark of this kind, each with that mark."""
    return {
        name: mark
        for name, field in model.model_fields.items()
        for mark in field.metadata
        if isinstance(mark, kind)
    }


class Range(StrictModel):
    """A quantity that is drawn uniformly from `min` to `max`."""

    min: Number
    max: Number

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}). Swap them.")
        return self


class Choices(StrictModel):
    """A quantity that is one of some numbers or words. Without `weights`, all are as likely."""

    choices: tuple[float | str, ...]
    weights: tuple[Annotated[Number, Field(ge=0, le=1e12)], ...] | None = None

    @field_validator("choices", mode="before")
    @classmethod
    def _are_numbers_or_words(cls, listed: Any) -> Any:
        choices = list(listed) if isinstance(listed, Iterable) else []
        if isinstance(listed, str) or not 1 <= len(choices) <= MAX_CHOICES:
            raise ValueError(
                f"must be a list of 1 to {MAX_CHOICES:,} values, but is {listed!r:.60}."
            )
        for choice in choices:
            if isinstance(choice, bool):
                raise ValueError('cannot be true or false. Write [1, 0], or ["yes", "no"].')
            is_word = isinstance(choice, str) and 1 <= len(choice) <= 255
            if not (is_word or (isinstance(choice, Real) and -1e300 < cast(float, choice) < 1e300)):
                raise ValueError(f"must be numbers or words, but one is {choice!r:.60}.")
        with suppress(ValueError):  # Numbers in quotes are numbers.
            if all(map(math.isfinite, numbers := list(map(float, choices)))):
                return numbers
        if not all(isinstance(choice, str) for choice in choices):
            raise ValueError("must be all numbers or all words.")
        return choices

    @model_validator(mode="after")
    def _is_weighted_once_each(self) -> Self:
        weights, count = self.weights, len(self.choices)
        if weights is not None and (len(weights) != count or not any(weights)):
            raise FieldError(
                "weights", f"needs a number for each of the {count} choices, not all 0."
            )
        return self


def _read_quantity(value: Any) -> float | Range | Choices | str:
    if isinstance(value, Range | Choices | str):
        return value
    if isinstance(value, Mapping):
        fields = lower_case_keys(value)
        if any(key.startswith(("c", "w")) for key in fields):  # Even if it is misspelt
            return Choices(**fields)
        return Range(**fields)
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            if math.isfinite(value):
                return float(value)
    raise ValueError(f"must be {FORMS}, but is {value!r:.60}.")


Quantity = Annotated[float | Range | Choices | str, PlainValidator(_read_quantity)]


def domain(quantity: Value | Range | Choices | tuple[str, ...] | float) -> Domain:
    """The values that a quantity can take. An expression must have been analysed."""
    if isinstance(quantity, Value):
        return quantity.domain
    if isinstance(quantity, Range):
        return quantity.min, quantity.max
    if isinstance(quantity, Choices | tuple):
        choices: Any = quantity.choices if isinstance(quantity, Choices) else quantity
        return frozenset(choices) if isinstance(choices[0], str) else (min(choices), max(choices))
    return quantity, quantity

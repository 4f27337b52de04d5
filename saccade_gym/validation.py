"""Pydantic models whose mistakes read as one line: the field, the problem and the fix."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from saccade_gym.errors import SaccadeGymError, suggest


class FieldError(SaccadeGymError):
    def __init__(self, field: str, problem: str) -> None:
        super().__init__(field, problem)
        self.field, self.problem = field, problem

    def __str__(self) -> str:
        return f"{self.field}: {self.problem}" if self.field else self.problem


def _refuse_booleans(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false.")
    return value


Number = Annotated[float, BeforeValidator(_refuse_booleans)]
Int = Annotated[int, BeforeValidator(_refuse_booleans)]


def lower_case_keys(table: Any) -> Any:
    """Names match in any letter case. Anything but a mapping passes through."""
    if not isinstance(table, Mapping):
        return table
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        name = str(key).strip().lower()
        if name in lowered:
            raise FieldError(str(key), "is given twice, in different letter cases. Remove one.")
        lowered[name] = value
    return lowered


def one_of(value: Any, valid: tuple[str, ...]) -> str:
    word = str(value).strip().lower()
    word = word if word in valid else word.replace(" ", "_")
    if word not in valid:
        raise ValueError(f"cannot be {value!r:.60}. {suggest(word, valid)}")
    return word


class StrictModel(BaseModel):
    """Frozen. Field names and `Literal` choices match in any letter case."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True)

    def __init__(self, /, **fields: Any) -> None:
        fields, known = lower_case_keys(fields), type(self).model_fields
        for name in fields:
            if name not in known:
                raise FieldError(name, f"is not a known name. {suggest(name, known)}")
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise _first_problem(error) from None

    @property
    def changed(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        fields = type(self).model_fields
        defaults = {name: fields[name].get_default(call_default_factory=True) for name in fields}
        return {
            name: value
            for name, value in self
            if value is not None and (defaults[name] is None or value != defaults[name])
        }

    @field_validator("*", mode="before")
    @classmethod
    def _match_choices(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[str(info.field_name)].annotation
        for option in (annotation, *get_args(annotation)):
            is_words = get_origin(option) is Literal and isinstance(get_args(option)[0], str)
            if is_words and value is not None:
                return one_of(value, get_args(option))
        return value


def _first_problem(error: ValidationError) -> FieldError:
    detail = error.errors()[0]
    path = [str(part) for part in detail["loc"]]
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, FieldError):
        return FieldError(".".join(filter(None, [*path, cause.field])), cause.problem)
    if cause is not None:
        problem = str(cause)
    elif detail["type"] == "missing":
        problem = "is missing. Add it."
    elif detail["type"] in ("model_type", "dict_type"):
        problem = f"must be a table of named fields, but is {detail['input']!r:.60}."
    else:
        wanted = detail["msg"].removeprefix("Input ").partition(", unable to")[0]
        problem = f"{wanted}, but is {detail['input']!r:.60}."
    return FieldError(".".join(path), problem)

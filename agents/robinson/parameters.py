"""The ranges of the models' parameters, checked when a model is built."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, TypeVar, cast

from pydantic import Field, ValidationError, validate_call

from saccade_gym.errors import SaccadeGymError, suggest

Duration = Annotated[float, Field(ge=0, le=5000)]
Span = Annotated[float, Field(ge=0.1, le=5000)]  # A duration that cannot be nothing
Size = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Factor = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Share = Annotated[float, Field(ge=0, lt=1)]

Init = TypeVar("Init", bound=Callable[..., None])


def checked(init: Init) -> Init:
    """Hold the keyword arguments of an `__init__` to their annotations."""
    validated = validate_call(init)
    names = list(inspect.signature(init).parameters)[1:]

    @wraps(init)
    def build(self: Any, *unnamed: Any, **parameters: Any) -> None:
        model = type(self).__name__
        if unnamed:
            raise SaccadeGymError(f"{model} takes its parameters by name, as in {names[0]}=10.")
        for name in sorted(set(parameters) - set(names)):
            raise SaccadeGymError(f"{model} has no parameter '{name}'. {suggest(name, names)}")
        try:
            validated(self, **parameters)
        except ValidationError as error:
            problem = error.errors()[0]
            name = str(problem["loc"][0])
            raise SaccadeGymError(
                f"{model} cannot take {name}={parameters[name]!r}. {problem['msg']}."
            ) from None

    return cast(Init, build)

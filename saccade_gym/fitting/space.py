"""The parameters that a fit may change, and their bounds."""

from collections.abc import Iterable, Mapping, Sequence
from inspect import Parameter, signature
from math import isfinite, nan
from typing import Any, NamedTuple

from saccade_gym.agents.factories import imported_afresh
from saccade_gym.agents.specs import AgentSpec, import_factory, parameters_used, with_parameters
from saccade_gym.errors import SaccadeGymError, suggest

Freed = str | Iterable[str] | Mapping[str, tuple[float, float] | None]
MOST_FREE = 100


class Free(NamedTuple):
    name: str  # With dots, if it is inside a table
    low: float
    high: float
    start: float
    is_whole: bool


def free_parameters(spec: AgentSpec, freed: Freed) -> list[Free]:
    if spec.kind not in ("name", "factory", "callable"):
        raise SaccadeGymError(f"{spec.label} was saved with its parameters, so none can be fitted.")
    bounds = dict(freed) if isinstance(freed, Mapping) else _read(freed)
    if not 1 <= len(bounds) <= MOST_FREE:
        raise SaccadeGymError(f"Name 1 to {MOST_FREE} parameters to tune, as in --free p,q=0:10.")
    with imported_afresh(spec.folder):
        keywords = _keywords(spec)
        defaults = {name: keyword.default for name, keyword in keywords.items()}
        numbers = _numbers(defaults | parameters_used(spec))
        whole = {name for name, keyword in keywords.items() if keyword.annotation in (int, "int")}
        if spec.kind == "name":
            whole = {name for name, number in numbers.items() if isinstance(number, int)}
        space = [_free(spec, name, ends, numbers, whole) for name, ends in bounds.items()]
        _check_ends(spec, space)
    return space


def _check_ends(spec: AgentSpec, space: Sequence[Free]) -> None:
    for each in space:
        for end in (each.low, each.high):
            try:
                changed = with_values(spec, [each], [end])
                if spec.kind == "factory":
                    import_factory(changed)
            except SaccadeGymError as error:
                raise SaccadeGymError(f"{each.name} cannot go to {end:g}. {error}") from None


def named_values(space: Sequence[Free], point: Iterable[float]) -> dict[str, Any]:
    """Six figures, so that the file holds exactly what was tried."""
    return {
        each.name: round(value) if each.is_whole else float(f"{value:.6g}")
        for each, value in zip(space, point, strict=True)
    }


def with_values(spec: AgentSpec, space: Sequence[Free], point: Iterable[float]) -> AgentSpec:
    parameters = spec.parameters
    for name, value in named_values(space, point).items():
        parameters = _set(parameters, name, value)
    return with_parameters(spec, parameters)


def _keywords(spec: AgentSpec) -> Mapping[str, Parameter]:
    """The parameters in the signature of a user's factory."""
    if spec.kind == "name":
        return {}
    return signature(import_factory(spec)).parameters


def _read(freed: str | Iterable[str]) -> dict[str, Any]:
    bounds: dict[str, Any] = {}
    for word in filter(
        str.strip, (freed if isinstance(freed, str) else ",".join(freed)).split(",")
    ):
        name, has_bounds, ends = word.partition("=")
        bounds[name.strip()] = ends.split(":") if has_bounds else None
    return bounds


def _free(
    spec: AgentSpec, name: str, ends: Any, numbers: Mapping[str, float], whole: set[str]
) -> Free:
    if spec.kind == "name" and (name := name.lower()) not in numbers:
        hint = suggest(name, numbers)
        raise SaccadeGymError(f"{spec.label} has no numeric parameter '{name}'. {hint}")
    now = numbers.get(name, nan)
    try:
        low, high = sorted([now / 2, now * 2]) if ends is None else map(float, ends)
    except (ValueError, TypeError):
        low = high = nan
    if not (low < high and isfinite(high - low)):
        raise SaccadeGymError(f"'{name}' needs a low and a higher bound, as in {name}=0:10.")
    return Free(name, low, high, now if low <= now <= high else (low + high) / 2, name in whole)


def _numbers(table: Mapping[str, Any], prefix: str = "") -> dict[str, float]:
    found: dict[str, float] = {}
    for name, value in table.items():
        if isinstance(value, Mapping):
            found |= _numbers(value, f"{prefix}{name}.")
        elif type(value) in (int, float):
            found[prefix + name] = value
    return found


def _set(table: Mapping[str, Any], name: str, value: float) -> dict[str, Any]:
    head, _, rest = name.partition(".")
    return {**table, head: _set(table.get(head) or {}, rest, value) if rest else value}

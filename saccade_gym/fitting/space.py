"""The parameters that a fit may change, and their bounds."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from inspect import signature
from math import isfinite, nan
from pathlib import Path
from typing import Any

import numpy as np

from saccade_gym.agents.factories import imported_afresh
from saccade_gym.agents.parameter_file import ParameterFile
from saccade_gym.agents.specs import (
    AgentSpec,
    import_factory,
    listed,
    parameters_used,
    with_parameters,
)
from saccade_gym.errors import SaccadeGymError, suggest

Freed = str | Iterable[str] | Mapping[str, tuple[float, float] | None]
Point = Iterable[float]  # A value for each free parameter
MOST_FREE = 100


class Space:
    """An agent and its free parameters. A name has dots if the parameter is inside a table."""

    def __init__(self, spec: AgentSpec, freed: Freed) -> None:
        if spec.kind not in ("name", "factory", "callable"):
            raise SaccadeGymError(f"{spec.label} is a trained agent, so it has nothing to fit.")
        bounds = _bounds(freed)
        if spec.kind == "name":
            bounds = {name.lower(): ends for name, ends in bounds.items()}
        self.spec, self.names = spec, list(bounds)
        if not 1 <= len(bounds) <= MOST_FREE:
            raise SaccadeGymError(f"Name 1 to {MOST_FREE} parameters, as in --free p,q=0:10.")
        with imported_afresh(spec.folder):
            self._present, self._whole = _numeric_parameters(spec)
            ranges = list(map(self._range, self.names, bounds.values()))
        self.lows, self.highs, self.start = np.transpose(ranges)

    def values(self, point: Point) -> dict[str, Any]:
        """Name a point's values, rounded so that the file can hold exactly what was tried."""
        return dict(zip(self.names, map(self._rounded, self.names, point), strict=True))

    def agent(self, point: Point) -> AgentSpec:
        """Make the agent at a point. Its label gives the values."""
        values = self.values(point)
        return replace(_changed(self.spec, values), label=f"{self.spec.label} at {values}")

    def _rounded(self, name: str, value: float) -> float:
        return round(value) if name in self._whole else float(f"{value:.6g}")

    def _range(self, name: str, ends: Any) -> tuple[float, float, float]:
        """Find a parameter's low bound, high bound and start. The agent must take both bounds."""
        if self.spec.kind == "name" and name not in self._present:
            hint = suggest(name, self._present)
            raise SaccadeGymError(f"{self.spec.label} has no numeric parameter '{name}'. {hint}")
        now = self._present.get(name, nan)
        try:
            low, high = sorted([now / 2, now * 2]) if ends is None else map(float, ends)
        except (ValueError, TypeError):
            low = high = nan
        if not (low < high and isfinite(high - low)):
            raise SaccadeGymError(f"'{name}' needs a low and a higher bound, as in {name}=0:10.")
        for end in (low, high):
            try:
                changed = _changed(self.spec, {name: self._rounded(name, end)})
                if changed.kind == "factory":
                    import_factory(changed)
            except SaccadeGymError as error:
                raise SaccadeGymError(f"{name} cannot go to {end:g}. {error}") from None
        return low, high, now if low <= now <= high else (low + high) / 2


def parameter_file(spec: AgentSpec) -> ParameterFile:
    """Describe an agent so that a file in another folder can name it."""
    source = spec.source
    if spec.kind == "callable":
        source = f"{source.__module__}:{getattr(source, '__qualname__', 'factory')}"
    elif spec.kind == "factory":
        module, _, name = source.partition(":")
        if (file := Path(str(spec.folder), f"{module}.py")).is_file():
            source = f"{file}:{name}"
    return ParameterFile(agent=source, fitted=spec.fitted, parameters=spec.parameters)


def _bounds(freed: Freed) -> Mapping[str, Any]:
    """Read `--free`. A parameter without bounds gets None."""
    if isinstance(freed, Mapping):
        return freed
    words = (word.partition("=") for word in listed(freed, {}))
    return {name.strip(): ends.split(":") if sign else None for name, sign, ends in words}


def _numeric_parameters(spec: AgentSpec) -> tuple[dict[str, float], set[str]]:
    """Find the present value of each numeric parameter, and the names of those that are whole."""
    if spec.kind == "name":
        numbers = _numbers(parameters_used(spec))
        return numbers, {name for name, number in numbers.items() if isinstance(number, int)}
    keywords = signature(import_factory(spec)).parameters
    defaults = {name: keyword.default for name, keyword in keywords.items()}
    whole = {name for name, keyword in keywords.items() if keyword.annotation in (int, "int")}
    return _numbers(defaults | parameters_used(spec)), whole


def _changed(spec: AgentSpec, values: Mapping[str, float]) -> AgentSpec:
    parameters = spec.parameters
    for name, value in values.items():
        parameters = _set(parameters, name, value)
    return with_parameters(spec, parameters)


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

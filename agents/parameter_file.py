"""An agent's name and parameters as a TOML file. docs/phenomena.md describes it."""

import logging
from pathlib import Path
from typing import Any

from pydantic import Field

from saccade_gym.errors import SaccadeGymError, require_known_version
from saccade_gym.toml_files import as_toml, read_toml
from saccade_gym.validation import Int, StrictModel, lower_case_keys

FORMAT_VERSION = 2
# Version 1 was of primate's earlier circuit. These had another scale there: the defaults' ratio.
_RESCALED = {"rivalry": 0.61 / 0.6, "expectation_gain": 0.297 / 1.04, "return_gain": 1.12 / 0.38}
_RETIRED = ("head_start", "hesitation", "hesitation_spread")


class ParameterFile(StrictModel):
    version: Int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    agent: str  # A built-in name, or a factory
    fitted: tuple[str, ...] = ()  # Phenomena
    parameters: dict[str, Any] = Field(default_factory=dict)

    def text(self) -> str:
        head = [f"{name} = {as_toml(value)}" for name, value in self if name != "parameters"]
        body = [f"{name} = {as_toml(value)}" for name, value in self.parameters.items()]
        return "\n".join([*head, "", "[parameters]", *body, ""])


def read_parameter_file(path: Path) -> ParameterFile:
    table = read_toml(path)
    if isinstance(table.get("version"), int):
        require_known_version(table["version"], FORMAT_VERSION)
    if not {"version", "agent"} <= set(table):
        raise SaccadeGymError(
            f'it is not a parameter file, which has version = {FORMAT_VERSION} and agent = "NAME".'
        )
    stored = ParameterFile(**table)
    if stored.version == 1 and stored.agent.strip().lower() == "primate":
        return _for_present_circuit(stored, path)
    return stored


def _for_present_circuit(stored: ParameterFile, path: Path) -> ParameterFile:
    given = lower_case_keys(stored.parameters)
    parameters = {name: value for name, value in given.items() if name not in _RETIRED}
    for name, ratio in _RESCALED.items():
        if type(given.get(name)) in (int, float):
            parameters[name] = min(given[name] * ratio, 100)
    changed = [name for name in given if name in _RESCALED or name in _RETIRED]
    details = f" These were converted or left out: {', '.join(changed)}." if changed else ""
    logging.getLogger("saccade_gym").warning(
        f"{path} was fitted to primate's earlier circuit, so fit it again.{details}"
    )
    return stored.model_copy(update={"parameters": parameters})

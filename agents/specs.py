"""Every way of naming an agent: a built-in name, saved run, SB3 zip, parameter file or factory."""

import importlib
import inspect
import json
import os
import re
import sys
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal

from pydantic_core import to_json

from saccade_gym.agents.brackets import read_brackets, split_agents
from saccade_gym.agents.parameter_file import read_parameter_file
from saccade_gym.agents.policy import Agent
from saccade_gym.agents.registry import (
    AGENTS,
    agent_name,
    checked_parameters,
    make_agent,
    parse_agent,
)
from saccade_gym.agents.saved import agent_file, load_agent, read_agent
from saccade_gym.envs.description import describe
from saccade_gym.errors import SaccadeGymError, UnsupportedTaskError, require_extra, suggest
from saccade_gym.files import exists, user_path
from saccade_gym.validation import lower_case_keys

__all__ = ["AgentSpec", "build_agent", "parameters_used", "parse_spec", "split_agents"]

Factory = Callable[[Any, int], Agent]

_LABELLED = re.compile(r"((?:[^=/\\(]|\([^=/\\()]*\))+)=(.+)")  # An = in brackets is no label's.
_FACTORY = re.compile(r"(.+\.py|[^\W\d][\w.]*):([^\W\d][\w.]*)")
_TASK_NAME = re.compile(r"(.*?)(-v\d+)?(/[^/]*)?@\w+")  # In a task's id
# A zip does not name its algorithm. The first of these settings that it holds gives it away.
_SB3_ALGORITHMS = {
    "cg_max_steps": "sb3_contrib:TRPO",
    "top_quantiles_to_drop_per_net": "sb3_contrib:TQC",
    "target_entropy": "stable_baselines3:SAC",
    "policy_delay": "stable_baselines3:TD3",
    "clip_range": "stable_baselines3:PPO",
    "vf_coef": "stable_baselines3:A2C",
}


@dataclass(frozen=True)
class AgentSpec:
    """A checked way to build an agent. It means the same in any process and working folder."""

    label: str
    kind: Literal["name", "saved", "sb3", "factory", "callable"]
    source: Any  # The name, the file, "module:factory" or the factory itself
    folder: Path | None = None  # Where a factory's module is looked for first
    parameters: dict[str, Any] = field(default_factory=dict, hash=False)  # Those in brackets
    fitted: tuple[str, ...] = ()  # The phenomena that its parameter file was fitted to


Spec = str | os.PathLike[str] | Factory | AgentSpec


def parse_spec(spec: Spec, allow_pickle: bool = False) -> AgentSpec:
    """Tell what `spec` names, and run none of its code. "label=spec" gives it another label."""
    if isinstance(spec, AgentSpec):
        return spec
    if callable(spec):
        return AgentSpec(getattr(spec, "__name__", type(spec).__name__), "callable", spec)
    if not isinstance(spec, str | os.PathLike):
        raise SaccadeGymError(
            f"An agent is a name, a path or a factory, but got {spec!r:.60}. "
            "For a model that you hold, pass: lambda env, seed: model"
        )
    label = text = os.fspath(spec).strip()
    if labelled := not exists(text) and _LABELLED.fullmatch(text):
        label, text = (part.strip() for part in labelled.groups())
    text, brackets = _cut_brackets(text)
    if isinstance(spec, str) and text.lower() in AGENTS:
        listed = agent_name(text + brackets)
        name, given = parse_agent(listed)
        return AgentSpec(label if labelled else listed, "name", name, parameters=given)
    given = read_brackets(brackets) if brackets else {}
    if not exists(text) and (factory := _FACTORY.fullmatch(text)):
        module, name = factory.groups()
        if not module.endswith(".py"):
            return AgentSpec(label, "factory", text, Path.cwd(), given)
        if not (file := user_path(module).absolute()).is_file():
            raise SaccadeGymError(f"There is no file {module}. Check the path.")
        return AgentSpec(label, "factory", f"{file.stem}:{name}", file.parent, given)
    if not text or not exists(text):
        name = text.partition("(")[0]
        hint = "Check the path." if re.search(r"[/\\.]", name) else suggest(name, AGENTS)
        raise SaccadeGymError(
            f"There is no agent '{text}'. {hint} A saved run or module:factory also works."
        )
    path = user_path(text).absolute()
    if path.suffix.lower() == ".toml" and not path.is_dir():
        return replace(_from_parameter_file(path, given), label=label)
    is_zip = path.suffix.lower() == ".zip" and not path.is_dir()
    is_map = not is_zip and read_agent(path)[0].kind == "som"
    if given and not is_map:
        raise SaccadeGymError(f"{text} was saved with its parameters. Leave the brackets out.")
    if not is_zip:
        given = checked_parameters("som", given).model_dump(exclude_unset=True) if given else {}
        return AgentSpec(label, "saved", agent_file(path), parameters=given)
    if not allow_pickle:
        raise SaccadeGymError(
            f"{text} is a pickle, so loading it can run any code. If you trust it, pass "
            "--allow-pickle (in Python, allow_pickle=True)."
        )
    _sb3_algorithm(path)
    return AgentSpec(label, "sb3", path)


def build_agent(spec: Spec, env: Any, seed: int = 0, allow_pickle: bool = False) -> Agent:
    """The agent that `spec` names, for `env`. A factory is called with `env` and `seed`."""
    spec = parse_spec(spec, allow_pickle)
    if spec.kind == "name":
        return make_agent(spec.source, env, seed, **spec.parameters)
    if spec.kind == "saved":
        agent = load_agent(spec.source, env, seed)
        vars(agent).update(spec.parameters)  # Only a map takes one: `online`.
        return agent
    if spec.kind == "sb3":
        return _load_sb3(spec.source, env)
    factory = import_factory(spec) if spec.kind == "factory" else spec.source
    agent = factory(env, seed, **spec.parameters)
    if not callable(getattr(agent, "predict", None)):
        raise SaccadeGymError(
            f"{spec.label} must return an agent with a predict method, but returned {agent!r:.60}."
        )
    return agent


def parameters_used(spec: AgentSpec) -> dict[str, Any]:
    """As plain JSON: all of a built-in agent's parameters, or those that any other was given."""
    values = spec.parameters
    if spec.kind == "name":
        values = checked_parameters(spec.source, values).model_dump()
    return dict(json.loads(to_json(values, inf_nan_mode="strings", fallback=repr)))


def summary_of(spec: AgentSpec) -> str:
    """What the agent is, in a line."""
    if spec.kind == "name":
        return AGENTS[spec.source].summary + ", with other parameters" * bool(spec.parameters)
    kinds = {"saved": "A saved training run", "sb3": "A saved Stable-Baselines3 model"}
    return kinds.get(spec.kind, "An agent of your own")


def trained_task(spec: AgentSpec) -> str:
    """The name of the task that a saved run was trained on, if it says."""
    notes = read_agent(spec.source)[0].settings.get("notes") if spec.kind == "saved" else None
    task = _TASK_NAME.fullmatch(str(notes.get("task_id"))) if isinstance(notes, dict) else None
    return task[1] if task else ""


def fitted_and_predicted(spec: AgentSpec) -> tuple[set[str], set[str]]:
    """The phenomena that an agent was tuned to, and those named beforehand as left out of that.

    A built-in agent declares them on its record of parameters, as `FITTED_TO` and `PREDICTS`.
    """
    record = checked_parameters(spec.source, {}) if spec.kind == "name" else None
    fitted = {*spec.fitted, *getattr(record, "FITTED_TO", ())}
    return fitted, set(getattr(record, "PREDICTS", ())) - fitted


def with_parameters(spec: AgentSpec, changes: Mapping[str, Any]) -> AgentSpec:
    if spec.kind != "name":
        return replace(spec, parameters=spec.parameters | dict(changes))
    parameters = spec.parameters | lower_case_keys(changes)
    checked_parameters(spec.source, parameters)
    return replace(spec, parameters=parameters)


def import_named(spec: AgentSpec) -> Any:
    """What `module:name` names. An exception in the module's own code passes through."""
    module_name, name = spec.source.split(":")
    if sys.path[:1] != [str(spec.folder)]:
        sys.path.insert(0, str(spec.folder))  # It stays, for imports that the agent makes later.
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name)
    except ModuleNotFoundError as error:
        if not f"{module_name}.".startswith(f"{error.name}."):
            raise
        raise SaccadeGymError(
            f"There is no module '{module_name}', in {spec.folder} or installed. "
            "Run from its folder, or write path/to/file.py:factory."
        ) from None
    where = getattr(module, "__file__", None) or module_name
    meant = Path(str(spec.folder), f"{module_name}.py")
    if meant.is_file() and meant.resolve() != Path(where).resolve():
        raise SaccadeGymError(f"The name '{module_name}' is taken by {where}. Rename {meant}.")
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        public = [key for key in vars(module) if key[0] != "_"]
        raise SaccadeGymError(f"{where} has no '{name}'. {suggest(name, public)}") from None


def import_factory(spec: AgentSpec) -> Callable[..., Agent]:
    factory = import_named(spec)
    try:
        inspect.signature(factory).bind("env", "seed", **spec.parameters)
    except TypeError:
        arguments = ", ".join(["env", "seed", *spec.parameters])
        raise SaccadeGymError(
            f"{spec.source} must be a function or class that takes ({arguments})."
        ) from None
    except ValueError:  # A compiled function may have no signature.
        pass
    return factory


def _from_parameter_file(path: Path, given: Mapping[str, Any]) -> AgentSpec:
    """Parameters in brackets win over the file's. A factory is looked for beside the file."""
    try:
        stored = read_parameter_file(path)
        if factory := _FACTORY.fullmatch(stored.agent):
            is_file = factory[1].endswith(".py")
            spec = parse_spec(str(path.parent / stored.agent) if is_file else stored.agent)
            spec = spec if is_file else replace(spec, folder=path.parent)
        else:
            spec = parse_spec(agent_name(stored.agent))
        spec = with_parameters(spec, stored.parameters)
    except SaccadeGymError as error:
        raise SaccadeGymError(f"{path}: {error}") from None
    return replace(with_parameters(spec, given), fitted=stored.fitted)


def _cut_brackets(text: str) -> tuple[str, str]:
    """What names the agent, and the brackets after that. A path may hold brackets of its own."""
    for bracket in () if exists(text) else re.finditer(r"\(", text):
        head = text[: bracket.start()].strip()
        is_run = text.endswith(")") and exists(head)
        if head.lower() in AGENTS or _FACTORY.fullmatch(head) or is_run:
            return head, text[bracket.start() :]
    return text, ""


def _sb3_algorithm(path: Path) -> str:
    """Read from the zip's plain JSON, so nothing is unpickled yet."""
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
        if "recurrent" in data["policy_class"]["__module__"]:  # Its settings are PPO's.
            return "sb3_contrib:RecurrentPPO"
        return next(name for setting, name in _SB3_ALGORITHMS.items() if setting in data)
    except Exception as error:
        raise SaccadeGymError(
            f"Cannot load {path}: it is truncated, or not a zip of a known Stable-Baselines3 "
            "algorithm. Copy it again, or load it in a module:factory."
        ) from error


def _load_sb3(path: Path, env: Any) -> Agent:
    require_extra("train", "stable_baselines3", "A Stable-Baselines3 zip")
    # An off-policy model would otherwise allocate its whole replay buffer.
    algorithm = resolve_name(_sb3_algorithm(path))
    model = algorithm.load(path, device="cpu", custom_objects={"buffer_size": 1, "n_envs": 1})
    task = describe(env)
    if model.action_space.shape != task.action_space.shape:
        raise UnsupportedTaskError(f"It was not trained for actions in {task.timing} timing.")
    if model.observation_space != task.observation_space:
        raise UnsupportedTaskError(
            "It was trained on other observations. Match rings and wedges, or apply its wrappers "
            "in a module:factory."
        )
    agent: Agent = model
    return agent

"""Every way of naming an agent: a built-in name, saved run, SB3 zip, parameter file or factory."""

import inspect
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from pydantic_core import to_json

from saccade_gym.agents import factories, saved
from saccade_gym.agents.parameter_file import read_parameter_file
from saccade_gym.agents.policy import Agent
from saccade_gym.agents.registry import (
    AGENTS,
    checked_parameters,
    make_agent,
    parse_agent,
    read_brackets,
    split_agents,
)
from saccade_gym.errors import SaccadeGymError, suggest
from saccade_gym.files import exists, user_path
from saccade_gym.repeatable import one_thread, seeded_globals
from saccade_gym.tasks import builtin_name
from saccade_gym.validation import lower_case_keys

MAX_RUNS = 1000  # Under one label

_LABELLED = re.compile(r"((?:[^=/\\(]|\([^=/\\()]*\))+)=(.+)")  # An = in brackets is no label's.
_FACTORY = re.compile(r"(.+\.py|[^\W\d][\w.]*):([^\W\d][\w.]*)")
_RUN_FOLDERS = ("seed-*", "*/seed-*")  # As `train --seeds` writes them, for one task or for each
_OPT_IN = "If you trust it, pass --allow-pickle (in Python, allow_pickle=True)."


@dataclass(frozen=True)
class AgentSpec:
    """A checked way to build an agent. It means the same in any process and working folder."""

    label: str
    kind: Literal["name", "saved", "sb3", "factory", "callable"]
    source: Any  # The name, the file, "module:factory" or the factory itself
    folder: Path | None = None  # Where a factory's module is looked for first
    parameters: dict[str, Any] = field(default_factory=dict, hash=False)  # Those in brackets
    fitted: tuple[str, ...] = ()  # The phenomena that its parameter file was fitted to
    run: str = ""  # What tells it from the other runs of its label, if there are any


Spec = str | os.PathLike[str] | Callable[[Any, int], Agent] | AgentSpec
Agents = Spec | Iterable[Spec] | Mapping[str, Spec | Sequence[Spec]]


def resolve_agents(
    agents: Agents, allow_pickle: bool = False, pooled: bool = False
) -> list[AgentSpec]:
    """Turn a command's `--agents`, or a function's `agents`, into checked specs.

    Runs of one learner, as in a folder of seeds, share a label if they are to be `pooled`.
    Otherwise every spec has a label of its own.
    """
    by_label: dict[str, list[AgentSpec]] = {}
    for label, named in _labelled(agents):
        for spec in _parse_runs(named, allow_pickle):
            spec = replace(spec, label=label or spec.label)
            if spec not in by_label.setdefault(spec.label, []):
                _check_factory(spec)
                by_label[spec.label].append(spec)
    if not by_label:
        raise SaccadeGymError("Name at least one agent, or 'all'. `saccade-gym list` shows them.")
    return [run for runs in by_label.values() for run in _told_apart(runs, pooled)]


def with_reference(specs: list[AgentSpec], name: str) -> list[AgentSpec]:
    """Add the built-in agent that the others are measured against, unless it is there."""
    reference = parse_spec(name)
    if any(spec.label == name and spec != reference for spec in specs):
        raise SaccadeGymError(
            f"The label '{name}' is kept for the built-in agent that yours is compared with. "
            "Give yours another label."
        )
    return specs if reference in specs else [*specs, reference]


def listed(chosen: Any, groups: Mapping[str, Iterable[str]]) -> list[Any]:
    """Flatten one name or many. Text may hold several between commas, or a group's name."""
    is_one = not isinstance(chosen, Iterable) or isinstance(chosen, str | Mapping)
    items: list[Any] = []
    for entry in [chosen] if is_one else chosen:
        if not isinstance(entry, str):
            items.append(entry)
            continue
        for word in [entry] if exists(entry) else split_agents(entry):
            items += groups.get(word.lower(), [word])
    return items


def parse_spec(spec: Spec, allow_pickle: bool = False) -> AgentSpec:
    """Tell what one agent `spec` names, and run none of its code. "label=spec" renames it."""
    first, *others = _parse_runs(spec, allow_pickle)
    if others:
        raise SaccadeGymError(
            f"{first.label} holds {1 + len(others)} runs, and one is needed here. "
            f"Choose one, such as {first.source.parent}."
        )
    return first


def build_agent(spec: Spec, env: Any, seed: int = 0, allow_pickle: bool = False) -> Agent:
    """Build the agent that `spec` names, for `env`. A factory is called with `env` and `seed`."""
    spec = parse_spec(spec, allow_pickle)
    if spec.kind == "name":
        return make_agent(spec.source, env, seed, **spec.parameters)
    if spec.kind == "saved":
        agent = saved.load_agent(spec.source, env, seed)
        vars(agent).update(spec.parameters)  # Only a map takes one: `online`.
        return agent
    if spec.kind == "sb3":
        return factories.load_sb3(spec.source, env)
    agent = import_factory(spec)(env, seed, **spec.parameters)
    if not callable(getattr(agent, "predict", None)):
        raise SaccadeGymError(
            f"{spec.label} must return an agent with a predict method, but returned {agent!r:.60}."
        )
    return agent


@contextmanager
def repeatable(spec: AgentSpec, seed: int) -> Iterator[None]:
    """Make an agent that draws from a global generator, or sums on threads, play alike anywhere."""
    if spec.kind == "factory":
        import_factory(spec)  # It may load torch, which must be there to be seeded.
    with seeded_globals(seed), one_thread():
        yield


def import_factory(spec: AgentSpec) -> Callable[..., Agent]:
    """Get a user's factory. One that is named must take an env, a seed and the parameters."""
    if spec.kind == "callable":
        return spec.source
    factory = factories.import_named(spec.source, spec.folder)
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


def parameters_used(spec: AgentSpec) -> dict[str, Any]:
    """List all of a built-in agent's parameters, or those that another was given, as plain JSON."""
    values = spec.parameters
    if spec.kind == "name":
        values = checked_parameters(spec.source, values).model_dump()
    return dict(json.loads(to_json(values, inf_nan_mode="strings", fallback=repr)))


def summary_of(spec: AgentSpec) -> str:
    """Say in a line what the agent is."""
    if spec.kind != "name":
        kinds = {"saved": "A saved training run", "sb3": "A saved Stable-Baselines3 model"}
        return kinds.get(spec.kind, "An agent of your own")
    if spec.parameters:
        return f"{AGENTS[spec.source].summary}, with other parameters"
    return AGENTS[spec.source].summary


def trained_tasks(spec: AgentSpec) -> dict[str, str]:
    """The id of each task that a saved run is known to have been trained on, by its name."""
    task_ids = saved.read_record(spec.source).task_ids if spec.kind == "saved" else []
    found = (re.fullmatch(r"(.*?)(-v\d+)?(/[^/]*)?@\w+", task_id) for task_id in task_ids)
    return {parts[1]: parts[0] for parts in found if parts}


def weights_file(spec: AgentSpec, task: str) -> Path | None:
    """The saved agent that plays `task`, for a run or for a learner that ships with the package."""
    if spec.kind == "name":
        name = builtin_name(spec.parameters.get("trained_on") or task)
        files = (saved.WEIGHTS_FOLDER / f"{spec.source}{end}.npz" for end in ("", f"-{name}"))
        return next(filter(Path.is_file, files), None)
    return spec.source if spec.kind == "saved" else None


def fitted_and_predicted(spec: AgentSpec) -> tuple[set[str], set[str]]:
    """The phenomena that an agent was tuned to, and those named beforehand as left out of that.

    A built-in agent declares them on its record of parameters, as `FITTED_TO` and `PREDICTS`.
    """
    record = checked_parameters(spec.source, {}) if spec.kind == "name" else None
    fitted = {*spec.fitted, *getattr(record, "FITTED_TO", ())}
    return fitted, set(getattr(record, "PREDICTS", ())) - fitted


def with_parameters(spec: AgentSpec, changes: Mapping[str, Any]) -> AgentSpec:
    """Copy a spec with some parameters changed. Those of a built-in agent are checked."""
    if spec.kind != "name":
        return replace(spec, parameters=spec.parameters | dict(changes))
    parameters = spec.parameters | lower_case_keys(changes)
    checked_parameters(spec.source, parameters)
    return replace(spec, parameters=parameters)


def _labelled(agents: Agents) -> Iterator[tuple[str, Any]]:
    """Each agent, after the label that a mapping gives it."""
    if not isinstance(agents, Mapping):
        yield from (("", spec) for spec in listed(agents, {"all": AGENTS}))
        return
    for label, specs in agents.items():
        for spec in specs if isinstance(specs, list | tuple) else [specs]:
            yield str(label), spec


def _parse_runs(spec: Any, allow_pickle: bool) -> list[AgentSpec]:
    """Parse one agent, or each run in a folder of seeds. Those share its label and brackets."""
    if isinstance(spec, AgentSpec):
        return [spec]
    if callable(spec):
        return [AgentSpec(getattr(spec, "__name__", type(spec).__name__), "callable", spec)]
    if not isinstance(spec, str | os.PathLike):
        raise SaccadeGymError(
            f"An agent is a name, a path or a factory, but got {spec!r:.60}. "
            "For a model that you hold, pass: lambda env, seed: model"
        )
    label = text = os.fspath(spec).strip()
    if labelled := not exists(text) and _LABELLED.fullmatch(text):
        label, text = (part.strip() for part in labelled.groups())
    text, brackets = _cut_brackets(text)
    parameters = read_brackets(brackets)
    if isinstance(spec, str) and (name := text.lower()) in AGENTS:
        built_in = AgentSpec(label if labelled else name + brackets, "name", name)
        return [with_parameters(built_in, parameters)]
    if not exists(text) and _FACTORY.fullmatch(text):
        return [_from_factory(label, text, Path.cwd(), parameters)]
    if not text or not exists(text):
        name = text.partition("(")[0]
        hint = "Check the path." if re.search(r"[/\\.]", name) else suggest(name, AGENTS)
        raise SaccadeGymError(
            f"There is no agent '{text}'. {hint} A training run or module:factory also works."
        )
    path = user_path(text).absolute()
    runs = [run for pattern in _RUN_FOLDERS for run in sorted(path.glob(pattern)) if run.is_dir()]
    if not runs or (path / saved.FILE_NAME).exists():
        runs = [path]
    for run in runs:
        if (run / "run.json").exists() and not (run / saved.FILE_NAME).exists():
            raise SaccadeGymError(
                f"The run in {run} has saved no agent yet. Let its training go on, or finish it "
                "with `saccade-gym train --resume`."
            )
    return [_from_path(label, run, parameters, allow_pickle) for run in runs]


def _cut_brackets(text: str) -> tuple[str, str]:
    """Split what names the agent from the brackets after it. A path may hold brackets too."""
    if not exists(text):
        for bracket in re.finditer(r"\(", text):
            head = text[: bracket.start()].strip()
            is_run = text.endswith(")") and exists(head)
            if head.lower() in AGENTS or _FACTORY.fullmatch(head) or is_run:
                return head, text[bracket.start() :]
    return text, ""


def _from_factory(label: str, text: str, folder: Path, parameters: dict[str, Any]) -> AgentSpec:
    module, _, name = text.rpartition(":")
    if not module.endswith(".py"):
        return AgentSpec(label, "factory", text, folder, parameters)
    file = folder / user_path(module)
    if not file.is_file():
        raise SaccadeGymError(f"There is no file {module}. Check the path.")
    if "." in file.stem:
        raise SaccadeGymError(f"Python cannot import {module}. Rename it with no dot before .py.")
    return AgentSpec(label, "factory", f"{file.stem}:{name}", file.parent, parameters)


def _from_path(label: str, path: Path, parameters: dict[str, Any], allow_pickle: bool) -> AgentSpec:
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix == ".toml":
        return with_parameters(_from_parameter_file(label, path, allow_pickle), parameters)
    is_map = suffix != ".zip" and saved.read_agent(path)[0].kind == "som"
    if parameters and not is_map:
        raise SaccadeGymError(f"The parameters of {path} cannot be changed. Remove the brackets.")
    if suffix != ".zip":
        parameters = checked_parameters("som", parameters).model_dump(exclude_unset=True)
        return AgentSpec(label, "saved", saved.agent_file(path), parameters=parameters)
    if not allow_pickle:
        raise SaccadeGymError(f"{path} is a pickle, so loading it can run any code. {_OPT_IN}")
    factories.sb3_algorithm(path)
    return AgentSpec(label, "sb3", path)


def _from_parameter_file(label: str, path: Path, allow_pickle: bool) -> AgentSpec:
    """Read a parameter file. A factory that it names is looked for beside it."""
    try:
        stored = read_parameter_file(path)
        if not _FACTORY.fullmatch(stored.agent):
            name, parameters = parse_agent(stored.agent)
            spec = AgentSpec(label, "name", name, parameters=parameters)
        elif allow_pickle:
            spec = _from_factory(label, stored.agent, path.parent, {})
        else:
            raise SaccadeGymError(f"it would run the code of {stored.agent:.200}. {_OPT_IN}")
        return replace(with_parameters(spec, stored.parameters), fitted=stored.fitted)
    except SaccadeGymError as error:
        raise SaccadeGymError(f"{path}: {error}") from None


def _check_factory(spec: AgentSpec) -> None:
    """Stop at a misspelt factory now. A bug in its module fails only that agent's jobs, later."""
    if spec.kind != "factory":
        return
    try:
        with factories.imported_afresh(spec.folder):
            import_factory(spec)
    except SaccadeGymError:
        raise
    except (Exception, SystemExit):
        return


def _told_apart(runs: list[AgentSpec], pooled: bool) -> list[AgentSpec]:
    """Name each of the runs that share a label: by its file, or else by its number."""
    if len(runs) == 1:
        return runs
    label, sources = runs[0].label, [run.source for run in runs]
    if len(runs) > MAX_RUNS:
        raise SaccadeGymError(f"'{label}' has {len(runs)} runs. The limit is {MAX_RUNS:,}.")
    kinds = {
        saved.read_agent(run.source)[0].kind if run.kind == "saved" else run.kind for run in runs
    }
    if "name" in kinds or len(kinds) > 1:
        raise SaccadeGymError(
            f"Two agents are called '{label}', and are not runs of one learner. "
            "Give one of them another label, as in other=AGENT."
        )
    named = []
    for number, spec in enumerate(runs):
        run = f"run {number}"
        if not pooled:
            named.append(replace(spec, label=f"{label} ({run})"))
            continue
        if isinstance(spec.source, Path) and sources.count(spec.source) == 1:
            run = str(spec.source.parent if spec.source.name == saved.FILE_NAME else spec.source)
        named.append(replace(spec, run=run))
    return named

"""The table's rows. A row is one agent, or several training runs of one, pooled."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from saccade_gym.agents import AGENTS
from saccade_gym.agents.saved import FILE_NAME, read_agent
from saccade_gym.agents.specs import AgentSpec, Spec, parse_spec, trained_task
from saccade_gym.errors import SaccadeGymError

MAX_RUNS = 1000  # In one row
_RUN_FOLDERS = ("seed-*", "*/seed-*")  # As `train --seeds` writes them, for one task or for each


@dataclass(frozen=True)
class Row:
    label: str
    runs: tuple[AgentSpec, ...]
    trained_on: tuple[str, ...] = ("",)  # Each run's task, if that is known

    def runs_for(self, task: str) -> list[AgentSpec]:
        """Runs that were trained on different tasks each play their own."""
        if len(set(self.trained_on) - {""}) < 2:
            return list(self.runs)
        pairs = zip(self.runs, self.trained_on, strict=True)
        return [run for run, own in pairs if own in (task, "")]

    def name_of(self, run: AgentSpec) -> str:
        """What tells a run from the row's others, in the trial and saccade tables."""
        if run.kind in ("saved", "sb3") and [r.source for r in self.runs].count(run.source) == 1:
            return str(run.source.parent if run.source.name == FILE_NAME else run.source)
        return f"run {self.runs.index(run)}"


def parse_runs(spec: Spec, allow_pickle: bool) -> list[AgentSpec]:
    """One agent, or each run in a folder of seeds. They share the folder's label and brackets."""
    for label, folder, brackets in _readings(spec):
        found = [run for pattern in _RUN_FOLDERS for run in sorted(folder.glob(pattern))]
        if (runs := list(filter(Path.is_dir, found))) and not (folder / FILE_NAME).exists():
            return [replace(parse_spec(f"{run}{brackets}"), label=label) for run in runs]
    return [parse_spec(spec, allow_pickle)]


def pool(specs: list[AgentSpec]) -> list[Row]:
    """Agents that share a label make one row."""
    by_label: dict[str, list[AgentSpec]] = {}
    for spec in specs:
        by_label.setdefault(spec.label, []).append(spec)
    return [_row(label, runs) for label, runs in by_label.items()]


def _row(label: str, runs: list[AgentSpec]) -> Row:
    if len(runs) == 1:
        return Row(label, tuple(runs))
    if len(runs) > MAX_RUNS:
        raise SaccadeGymError(f"'{label}' has {len(runs)} runs. The limit is {MAX_RUNS:,}.")
    kinds, trained_on = zip(*map(_origin, runs), strict=True)
    if "name" in kinds or len(set(kinds)) > 1:
        raise SaccadeGymError(
            f"Two agents are called '{label}', and are not runs of one learner. "
            "Name one, as in other=AGENT."
        )
    return Row(label, tuple(runs), trained_on)


def _origin(run: AgentSpec) -> tuple[str, str]:
    """What kind of agent it is, and the name of the task that it was trained on."""
    return read_agent(run.source)[0].kind if run.kind == "saved" else run.kind, trained_task(run)


def _readings(spec: Spec) -> Iterator[tuple[str, Path, str]]:
    """Each way to read `spec` as a label, a folder and brackets. A path may hold = and (."""
    text = os.fspath(spec).strip() if isinstance(spec, str | os.PathLike) else ""
    for label, rest in ((text, text), text.partition("=")[::2]):
        head, bracket, tail = rest.partition("(")
        for path, brackets in ((rest.strip(), ""), (head.strip(), bracket + tail)):
            is_built_in = isinstance(spec, str) and path.lower() in AGENTS
            folder = os.path.expanduser(path)  # noqa: PTH111 - Path's can raise.
            if os.path.isdir(folder) and not is_built_in:  # noqa: PTH112
                yield label.strip(), Path(folder).absolute(), brackets

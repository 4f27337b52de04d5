"""Checking what the user asked for, before any trial is played."""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from saccade_gym.agents import AGENTS
from saccade_gym.agents.specs import AgentSpec, Spec, import_factory, split_agents
from saccade_gym.benchmark.pairs import Task
from saccade_gym.benchmark.probes import PROBES
from saccade_gym.benchmark.provenance import imported_afresh, stamp
from saccade_gym.benchmark.rows import Row, parse_runs, pool
from saccade_gym.envs.arguments import REALTIME_ONLY, EnvArguments
from saccade_gym.envs.pictures import PICTURE_ARGUMENTS, for_scoring, own_images
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.tables import arguments_as_text
from saccade_gym.files import exists
from saccade_gym.scenes import Scene, load_scene
from saccade_gym.scenes.loading import EXAMPLES, SceneSource
from saccade_gym.tasks import SUITE, TASKS, builtin_name

Agents = Spec | Iterable[Spec] | Mapping[str, Spec | Sequence[Spec]]
Tasks = SceneSource | Iterable[SceneSource]

TASK_GROUPS = {"all": TASKS, "suite": SUITE, "examples": EXAMPLES}
_OF_THE_SCENE = ("overrides", "level", "trials", *PICTURE_ARGUMENTS)


def choose_agents(agents: Agents, allow_pickle: bool) -> list[AgentSpec]:
    """For the commands that do not pool runs."""
    rows = choose_rows(agents, allow_pickle)
    for row in (row for row in rows if len(row.runs) > 1):
        raise SaccadeGymError(
            f"{len(row.runs)} agents are called '{row.label}', and only bench pools runs. "
            "Choose one, or name each, as in other=AGENT."
        )
    return [row.runs[0] for row in rows]


def choose_rows(agents: Agents, allow_pickle: bool) -> list[Row]:
    if isinstance(agents, Mapping):
        specs = [
            replace(run, label=str(label))
            for label, given in agents.items()
            for spec in _one_or_many(given)
            for run in parse_runs(spec, allow_pickle)
        ]
    else:
        listed = _listed(agents, {"all": AGENTS}, "agent")
        specs = [run for spec in listed for run in parse_runs(spec, allow_pickle)]
    if not specs:
        raise SaccadeGymError("Name at least one agent, or 'all'.")
    specs = [spec for index, spec in enumerate(specs) if spec not in specs[:index]]
    for spec in specs:
        if spec.kind == "factory":
            _check_factory(spec)
    return pool(specs)


def choose_tasks(tasks: Tasks, seeds: range, arguments: Mapping[str, Any]) -> list[Task]:
    """A level is for the tasks that have levels. The others are played as they are."""
    given = checked_arguments(arguments)
    own = {name: value for name, value in given.items() if name not in ("overrides", "level")}
    chosen: dict[str, Task] = {}
    for source in _listed(tasks, TASK_GROUPS, "task"):
        level = given["level"] if "level" in given and load_scene(source).level else None
        scene = load_scene(source, given.get("overrides"), level)
        label = scene.name
        is_file = isinstance(source, str | os.PathLike) and not builtin_name(source)
        if label in chosen and chosen[label].scene == scene and not is_file:
            continue
        if is_file and (label in chosen or builtin_name(label)):
            label = os.fspath(source)  # An edited copy must not pass for the original.
        if label in chosen and chosen[label].scene != scene:
            raise SaccadeGymError(f"Two different scenes are named '{label}'. Rename one.")
        text = arguments_as_text(given | {"level": level and scene.level})
        task = make_task(label, scene, own, text, seeds)
        chosen[label] = replace(task, in_suite=builtin_name(source) in SUITE)
    if "level" in given and not any(task.scene.level for task in chosen.values()):
        raise SaccadeGymError(
            "None of these tasks has levels. Leave --level out, or add --tasks suite."
        )
    return list(chosen.values())


def choose_probes(seed: int, arguments: Mapping[str, Any]) -> list[Task]:
    """The probes use the user's eye and retina, but keep their own scenes."""
    given = checked_arguments(arguments)
    given = {name: value for name, value in given.items() if name not in _OF_THE_SCENE}
    needs_realtime = any(map(given.get, REALTIME_ONLY))
    probes = []
    for name, probe in PROBES.items():
        scene = load_scene(probe.task, probe.overrides)
        own = given | {"timing": "realtime"} if needs_realtime or scene.needs_realtime else given
        seeds = range(seed, seed + probe.episodes)
        probes.append(Task(name, scene, own, arguments_as_text(own), seeds, is_probe=True))
    return probes


def _one_or_many(given: Any) -> Sequence[Spec]:
    return given if isinstance(given, list | tuple) else [given]


def _listed(chosen: Any, groups: Mapping[str, Iterable[str]], noun: str) -> list[Any]:
    """One item or many. Text may hold several between commas, and a group's name is all in it."""
    is_one = isinstance(chosen, str | Mapping | Scene) or not isinstance(chosen, Iterable)
    items: list[Any] = []
    for entry in [chosen] if is_one else chosen:
        if not isinstance(entry, str):
            items.append(entry)
            continue
        for word in [entry] if exists(entry) else split_agents(entry):
            items += groups.get(word.lower(), [word])
    if not items:
        raise SaccadeGymError(f"Name at least one {noun}, or 'all'. `saccade-gym list` shows them.")
    return items


def _check_factory(spec: AgentSpec) -> None:
    """A misspelt name stops the run now. A bug in the module fails only that agent's cells."""
    try:
        with imported_afresh(spec):
            import_factory(spec)
    except SaccadeGymError:
        raise
    except (Exception, SystemExit):
        return


def checked_arguments(arguments: Mapping[str, Any]) -> dict[str, Any]:
    settings = EnvArguments(**arguments)
    if settings.scene is not None or settings.render_mode is not None:
        raise SaccadeGymError("The benchmark sets scene and render_mode itself, so leave them out.")
    return settings.changed


def make_task(
    label: str, scene: Scene, arguments: dict[str, Any], text: str, seeds: Sequence[int]
) -> Task:
    task = Task(label, scene, arguments, text, seeds)
    if scene.needs_realtime and task.timing != "realtime":
        return replace(task, cannot_run=f"It needs real time: {scene.needs_realtime}.")
    if task.timing != "realtime" and (names := [n for n in REALTIME_ONLY if arguments.get(n)]):
        return replace(task, cannot_run=f"{names[0]} needs real time. Add --timing realtime.")
    shown = own_images(scene, EnvArguments(**for_scoring(arguments)))
    if shown is None:
        return replace(task, images_digest=arguments.get("images", scene.images) or "")
    # Listed once, by absolute path, so every agent sees the same pictures from any folder.
    listed = {name: value for name, value in arguments.items() if name not in PICTURE_ARGUMENTS}
    listed["images"] = shown.images.sources
    if shown.labels is not None:
        listed["labels"] = [shown.classes[label] for label in shown.labels]
    return replace(task, arguments=listed, images_digest=_digest_images(shown.images.sources))


def _digest_images(sources: list[Any]) -> str:
    digest = hashlib.sha256()
    for source in sources:
        if isinstance(source, Path):
            digest.update(f"{source} {stamp(source)}".encode(errors="replace"))
        else:
            pixels = np.asarray(source)
            palette = source.getpalette() if hasattr(source, "getpalette") else None
            digest.update(f"{pixels.shape} {pixels.dtype} {palette}".encode() + pixels.tobytes())
    return digest.hexdigest()

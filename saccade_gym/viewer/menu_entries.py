"""What the menu offers: the shipped scenes, and the scene files and pictures of a folder."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from saccade_gym.errors import SaccadeGymError
from saccade_gym.reporting.words import counted
from saccade_gym.scenes import Scene, load_scene
from saccade_gym.scenes.image_sets import SUFFIXES
from saccade_gym.scenes.loading import EXAMPLES
from saccade_gym.tasks import LEVELS, NEEDS, SUITE, TASKS
from saccade_gym.viewer.free_viewing import LOOK

SHIPPED_GROUPS = {"Starter tasks": TASKS, "Suite": SUITE, "Examples": EXAMPLES}
OWN_GROUP = "Your own"
MOST_FILES = 8


class MenuEntry(NamedTuple):
    group: str
    label: str
    tag: str
    summaries: Mapping[str | None, tuple[str, str]]  # Two lines for each level
    task: Any = None  # None makes `picture` the picture of Photo and Look.
    picture: Path | None = None
    levels: tuple[str, ...] = ()
    usual_level: str | None = None


def menu_entries(folder: Path) -> list[MenuEntry]:
    return [
        *(_task_entry(group, name) for group, names in SHIPPED_GROUPS.items() for name in names),
        MenuEntry(OWN_GROUP, LOOK.name, "no task", {None: (LOOK.instruction, "No score")}, LOOK),
        *islice(_own_files(folder), MOST_FILES),
    ]


def levels_of(entries: Sequence[MenuEntry]) -> list[str]:
    return list(dict.fromkeys([*LEVELS, *(level for entry in entries for level in entry.levels)]))


def file_entry(path: Path) -> MenuEntry:
    if path.suffix.lower() == ".toml":
        return _task_entry(OWN_GROUP, path)._replace(label=path.name, tag="scene")
    summary = f"Use {path.name} in Photo and Look."
    return MenuEntry(OWN_GROUP, path.name, "picture", {None: (summary, "")}, picture=path)


def _task_entry(group: str, task: str | Path) -> MenuEntry:
    scene = load_scene(task)
    has_sound = any(item.loudness for item in scene.items.values())
    tag = "real time" if scene.timing == "realtime" else "sound" if has_sound else ""
    levels = tuple(scene.level_names)
    summaries = {
        level: _summary(scene if level == scene.level else load_scene(scene, level=level))
        for level in levels or [scene.level]
    }
    return MenuEntry(group, scene.name, tag, summaries, task, None, levels, scene.level)


def _summary(scene: Scene) -> tuple[str, str]:
    facts = (
        f"Level: {scene.level}" * bool(scene.level),
        f"Tests {NEEDS[scene.name][0]}" if scene.name in NEEDS else "",
        f"Up to {counted(scene.max_saccades, 'saccade')}",
        "Runs in real time" if scene.timing == "realtime" else "Time waits for each saccade",
    )
    return scene.instruction or scene.name, "  ·  ".join(filter(None, facts))


def _own_files(folder: Path) -> Iterator[MenuEntry]:
    """Scenes first. Other TOML files, such as pyproject.toml, are passed over."""
    paths = sorted(folder.glob("*.*"), key=lambda path: (path.suffix.lower() != ".toml", path.name))
    for path in paths:
        if path.suffix.lower() in (".toml", *SUFFIXES) and not path.name.startswith("."):
            with suppress(SaccadeGymError):
                yield file_entry(path)

"""Reading a scene from its name or its file, and overriding its fields."""

import os
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from saccade_gym.errors import SaccadeGymError, suggest
from saccade_gym.files import exists, user_path
from saccade_gym.scenes.clutter import generated_name
from saccade_gym.scenes.schema import FORMAT_VERSION, Scene
from saccade_gym.tasks import SUITE, TASKS, builtin_name
from saccade_gym.toml_files import read_toml
from saccade_gym.validation import FieldError, StrictModel, lower_case_keys

_FOLDER = Path(__file__).parent
EXAMPLES = tuple(
    file.stem.title().replace("_", "") for file in sorted(_FOLDER.glob("examples/*.toml"))
)
SHIPPED = (*TASKS, *SUITE, *EXAMPLES)
_SHIPPED_FILES = {file.stem.replace("_", ""): file for file in _FOLDER.glob("*/*.toml")}

_NO_LEVELS = "cannot be chosen, because this scene has no levels."
_TABLES = ("items", "eye", "variables", "episode", "rewards", "image_place")

SceneSource = str | os.PathLike[str] | Scene | Mapping[str, Any]
Table = dict[str, Any]
Changes = tuple[Table, ...]  # Overrides, in the order in which they apply


def load_scene(
    source: SceneSource, overrides: Mapping[str, Any] | None = None, level: str | None = None
) -> Scene:
    """Load a scene from a built-in task's or example's name, a TOML file, a dict or a `Scene`.

    `level` chooses one of the scene's levels, in place of its default. `overrides` then maps
    dotted fields, such as "items.target.size_deg", to new values. A value of None removes a field.
    """
    if (
        isinstance(source, Scene)
        and not (overrides or source.levels)
        and level in (None, source.level)
    ):
        return source
    path = None if isinstance(source, Scene | Mapping) else find_scene_file(source)
    label = f"{label_of(source)}, with its overrides" if overrides else label_of(source)
    try:
        table = _as_table(source) if path is None else _read_file(path)
        changes: Changes = (dotted_fields(_as_table(overrides)),) if overrides else ()
        if isinstance(source, Scene) and source._unlevelled:
            table, earlier = source._unlevelled
            table, changes, level = _as_table(table), earlier + changes, level or source.level
        if (base := table.pop("base", None)) is not None:
            table, changes = _on_base(base, table, changes)
        if table.get("level") and not (table.get("levels") or isinstance(source, Scene)):
            raise FieldError("level", _NO_LEVELS)
        return _at_level(table, level, changes)
    except FieldError as error:
        raise SaccadeGymError(f"{label}: {error}") from None


def _on_base(base: Any, own: Table, changes: Changes) -> tuple[Table, Changes]:
    """Join a scene to its base. Unless it has levels, its fields apply after the base's level."""
    if (file := shipped_file(base)) is None:
        raise FieldError("base", f"is not a built-in task. {suggest(str(base), SHIPPED)}")
    table = _read_file(file)
    if "levels" in own:
        table.pop("level", None)
    elif table.get("levels"):
        table["level"] = own.pop("level", table.get("level"))
        return table, (own, *changes)
    _override(table, own)
    return table, changes


def _at_level(table: Table, level: str | None, changes: Changes) -> Scene:
    levels, unlevelled = table.get("levels"), _as_table(table)
    if levels:
        if not (isinstance(levels, dict) and all(isinstance(v, dict) for v in levels.values())):
            raise FieldError("levels", "must hold a table for each level, as in [levels.easy].")
        level = str(level or table.get("level") or next(iter(levels))).strip().lower()
        if level not in levels:
            raise FieldError("level", f"cannot be '{level}'. {suggest(level, levels)}")
        _override(table, table.pop("levels")[level] | {"level": level})
    elif level not in (None, table.get("level")):
        raise FieldError("level", _NO_LEVELS)
    for change in changes:
        if change.keys() & {"level", "levels"}:
            raise FieldError("level", "cannot be overridden. Use the level argument, or --level.")
        _override(table, change)
    scene = Scene(**table)
    scene._unlevelled = (unlevelled, changes) if levels else None
    return scene


def label_of(source: SceneSource) -> str:
    """What an error calls this scene."""
    if isinstance(source, Scene):
        return source.name
    return "The scene" if isinstance(source, Mapping) else builtin_name(source) or str(source)


def shipped_file(task: object) -> Path | None:
    """The file of a built-in task or an example, in any letter case."""
    name = (builtin_name(task) or task.strip()) if isinstance(task, str) else ""
    return _SHIPPED_FILES.get(name.lower())


def find_scene_file(task: object) -> Path:
    if not isinstance(task, str | os.PathLike):
        raise SaccadeGymError(f"A scene is a name, a path or a Scene, but got {task!r:.60}.")
    path, shipped = user_path(task), shipped_file(task)
    is_file = exists(str(path)) and path.is_file()
    if shipped and (builtin_name(task) or not is_file):
        return shipped
    if is_file:
        return path
    toml_files = path.parent.glob("*.[tT][oO][mM][lL]") if exists(str(path.parent)) else ()
    neighbours = {other.name: other for other in toml_files}
    for file_name, other in neighbours.items():
        if file_name.lower() == path.name.lower():
            return other
    hint = suggest(path.name.removesuffix("-v0"), [*SHIPPED, *neighbours])
    raise SaccadeGymError(f"There is no task or scene file '{task}'. {hint}")


def read_table(path: Path) -> Table:
    """A TOML file, with its keys in lower case."""
    try:
        return dict(_as_table(read_toml(path)))
    except RecursionError:
        raise FieldError("", "has tables nested too deeply. Check its dotted keys.") from None


def _read_file(path: Path) -> Table:
    table = read_table(path)
    if "version" not in table:
        raise FieldError("version", f"is missing. Start the file with version = {FORMAT_VERSION}.")
    Scene(version=table["version"])  # A newer file's unknown fields must not hide its version.
    table.setdefault("name", path.stem)
    if not table.keys() & {"items", "images", "base"}:
        Scene(**table)  # A misspelt table is the likelier mistake.
        raise FieldError("items", "is missing. Add an item, such as [items.target].")
    _upgrade(table)
    _resolve_paths(table, path.parent.resolve())
    return table


def _upgrade(table: Table) -> None:
    """Make an older file's table mean the same in today's format."""
    images = table.get("images")
    if table["version"] == 1 and generated_name(images) not in (None, "dead-leaves"):
        table["images"] = f"./{images}"  # The other names were paths then.


def _resolve_paths(table: Table, folder: Path) -> None:
    """Make the paths in a file's table absolute, from its own folder."""
    if _names_a_picture(table):
        table.setdefault("picture_folder", ".")
    levels = _inner(table, "levels")
    for part in (table, *(_inner(levels, name) for name in levels)):
        for key in ("images", "picture_folder"):
            path = part.get(key)
            if isinstance(path, str) and not (key == "images" and generated_name(path)):
                part[key] = str(folder / user_path(path))


def _inner(table: Table, key: str) -> Table:
    """The table under a key, or else a new one. A value of another type is the schema's concern."""
    return table[key] if isinstance(table.get(key), dict) else {}


def _names_a_picture(table: Table) -> bool:
    return any(
        key.rpartition(".")[2] == "picture" or (isinstance(value, dict) and _names_a_picture(value))
        for key, value in table.items()
    )


def _as_table(value: Any) -> Any:
    """Nested plain dicts with lower-case keys, sharing nothing with `value`."""
    if isinstance(value, StrictModel):
        value = {name: field for name, field in value if name in value.model_fields_set}
    if not isinstance(value, Mapping):
        return value
    return {key: _as_table(inner) for key, inner in lower_case_keys(value).items()}


def dotted_fields(overrides: Any, parents: tuple[str, ...] = ()) -> Table:
    """Overrides with one key for each value that they set, so that two sets can be joined."""
    if not isinstance(overrides, Mapping):
        raise FieldError("overrides", f"must be a table of fields, but is {overrides!r:.60}.")
    fields: Table = {}
    for key, value in lower_case_keys(overrides).items():
        path = (*parents, *key.split("."))
        is_table = _merges(path) and isinstance(value, Mapping) and value
        fields |= dotted_fields(value, path) if is_table else {".".join(path): value}
    return fields


def _merges(path: tuple[str, ...]) -> bool:
    """Whether this is a table of fields. A range or choices are one value, replaced whole."""
    return ".".join(path) in _TABLES or path[:-1] == ("items",)


def _override(table: Table, overrides: Mapping[str, Any]) -> None:
    """Apply overrides. A name that they add may be a misspelling, so it is checked."""
    before = {part: list(_inner(table, part)) for part in ("items", "variables", "episode")}
    for field, value in dotted_fields(_as_table(overrides)).items():
        _assign(table, field, value)
    for name, item in _inner(table, "items").items():
        if name not in before["items"] and isinstance(item, dict) and "role" not in item:
            hint = suggest(name, before["items"])
            raise FieldError(
                f"items.{name}", f"is not in the scene. {hint} To add an item, give it a role."
            )
    for part in ("variables", "episode"):
        kept = [name for name in _inner(table, part) if name in before[part]]
        for name in _inner(table, part):
            if name not in kept and (near := get_close_matches(name, kept, cutoff=0.8)):
                raise FieldError(
                    f"{part}.{name}",
                    f"is not in the scene. Did you mean '{near[0]}'? "
                    "To add a variable, give it a less similar name.",
                )


def _assign(table: Table, field: str, value: Any) -> None:
    *parents, key = field.split(".")
    for parent in parents:
        table[parent] = _inner(table, parent)
        table = table[parent]
    if value is None and key not in table:
        raise FieldError(field, f"is not set, so it cannot be removed. {suggest(key, table)}")
    if value is None:
        del table[key]
    elif _merges((*parents, key)) and isinstance(value, dict):  # An empty one changes nothing.
        table[key] = _inner(table, key)
    else:
        table[key] = value

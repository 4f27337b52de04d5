"""What a result depended on, so that it is reused only while none of that has changed."""

import hashlib
import importlib.metadata
import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import saccade_gym
import saccade_gym.agents
import saccade_gym.scenes
from saccade_gym.agents.specs import AgentSpec, import_factory

Stamps = dict[str, str]  # By absolute path

_OUR_FOLDERS = tuple(
    Path(str(package.__file__)).parent
    for package in (saccade_gym, saccade_gym.agents, saccade_gym.scenes)
)
_LIBRARIES = ("numpy", "numba", "scipy", "pillow", "torch", "stable-baselines3", "sb3-contrib")
_NOT_THE_USERS = (
    *_OUR_FOLDERS,
    *(Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")),
    *map(Path, ("/proc", "/sys", "/dev")),
)
_NOT_THE_USERS_PARTS = {"site-packages", "dist-packages", "lib-dynload"}


@cache
def code_digest() -> str:
    """Covers our source, tasks and weights, and the versions of the libraries that do the sums."""
    digest = hashlib.sha256()
    files = {
        file
        for folder in _OUR_FOLDERS
        for file in folder.rglob("*")
        if file.suffix in (".py", ".toml", ".npz")
    }
    for file_digest in sorted(hashlib.sha256(file.read_bytes()).digest() for file in files):
        digest.update(file_digest)
    for library in _LIBRARIES:
        with suppress(importlib.metadata.PackageNotFoundError):
            digest.update(f"{library} {importlib.metadata.version(library)}".encode())
    return digest.hexdigest()


def stamp(path: str | Path) -> str:
    """Text that changes whenever the file does, even if its old date is put back."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return "absent"
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def changed(stamps: Stamps) -> list[str]:
    return [path for path, then in stamps.items() if stamp(path) != then]


class UserCode:
    """The modules and files that users' factories have read in this process, as they were then.

    A factory may keep what it read for as long as its module lives, and may share helpers with
    another. So one record serves them all, and any change has all their modules imported afresh.
    """

    def __init__(self) -> None:
        self._stamps: Stamps = {}
        self._imported: set[str] = set()
        self._installed: set[Path] = set()  # Factories' own packages, wherever they lie
        self._is_watching = self._has_hook = False

    @contextmanager
    def watching(self, spec: AgentSpec) -> Iterator[None]:
        """Import the factory as it now stands on disk, and note what is read within the block."""
        if not self._has_hook:
            sys.addaudithook(self._note_open)
            self._has_hook = True
        self._forget_if_changed()
        before, self._is_watching = set(sys.modules), True
        try:
            try:
                import_factory(spec)
            finally:
                self._note_package(spec)
                self._note_modules(before)
            yield
        finally:
            self._is_watching = False
            self._note_modules(before)

    def stamps(self, spec: AgentSpec) -> Stamps | None:
        """None if the caller imported the module, since it may have been edited since."""
        return dict(self._stamps) if spec.source.split(":")[0] in self._imported else None

    def _forget_if_changed(self) -> None:
        if not (edited := changed(self._stamps)):
            return
        for name in self._imported:
            module = sys.modules.pop(name, None)
            # Python's own cache misses an edit that keeps the size and the second.
            if getattr(module, "__file__", None) in edited:
                with suppress(OSError, TypeError):
                    Path(getattr(module, "__cached__", "")).unlink()
        self._imported.clear()
        still_loaded = {file for _, file in self._modules(sys.modules)}
        self._stamps = {path: then for path, then in self._stamps.items() if path in still_loaded}

    def _note_package(self, spec: AgentSpec) -> None:
        top = sys.modules.get(spec.source.split(":")[0].split(".")[0])
        places = getattr(top, "__path__", None) or [getattr(top, "__file__", None)]
        if top is not saccade_gym:
            self._installed.update(Path(place) for place in places if place)

    def _note_modules(self, before: set[str]) -> None:
        for name, file in self._modules(sys.modules):
            self._stamps.setdefault(file, stamp(file))
            if name not in before:
                self._imported.add(name)

    def _modules(self, names: Iterable[str]) -> Iterator[tuple[str, str]]:
        for name in list(names):
            file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
            if isinstance(file, str) and self._is_the_users(file):
                yield name, file

    def _note_open(self, event: str, details: tuple[Any, ...]) -> None:
        if not self._is_watching or event != "open":
            return
        name, _, flags = details
        if isinstance(name, int) or flags & (os.O_WRONLY | os.O_CREAT):
            return
        file = Path(os.fsdecode(name)).absolute()
        if "__pycache__" not in file.parts and self._is_the_users(str(file)):
            self._stamps.setdefault(str(file), stamp(file))

    def _is_the_users(self, file: str) -> bool:
        places = _with_parents(file)
        return not places.isdisjoint(self._installed) or _lies_outside_libraries(file)


@cache
def _with_parents(file: str) -> frozenset[Path]:
    return frozenset((Path(file), *Path(file).parents))


@cache
def _lies_outside_libraries(file: str) -> bool:
    path = Path(file)
    return (
        path.is_absolute()
        and _with_parents(file).isdisjoint(_NOT_THE_USERS)
        and _NOT_THE_USERS_PARTS.isdisjoint(path.parts)
    )


user_code = UserCode()

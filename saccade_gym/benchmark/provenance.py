"""What a result depended on, so that it is reused only while none of that has changed."""

import hashlib
import importlib.metadata
import os
import sys
import sysconfig
from collections.abc import Iterator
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
    """Text that changes with a folder's list, or with a file, even if its old date is put back."""
    try:
        if Path(path).is_dir():
            names = sorted(set(os.listdir(path)) - {"__pycache__"})  # noqa: PTH208
            return hashlib.sha256(ascii(names).encode()).hexdigest()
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
        self._folder: Path | None = None
        self._is_watching = self._has_hook = False

    @contextmanager
    def watching(self, spec: AgentSpec) -> Iterator[None]:
        """Import the factory as it now stands on disk, and note what is read within the block."""
        if not self._has_hook:
            sys.addaudithook(self._note_read)
            self._has_hook = True
        # Two folders may each hold a module of the same name.
        if (edited := changed(self._stamps)) or spec.folder != self._folder:
            self._forget(edited)
        before, search_path = set(sys.modules), list(sys.path)
        self._folder, self._is_watching = spec.folder, True
        try:
            try:
                import_factory(spec)
            finally:
                self._note_package(spec)
                self._note_modules(before)
            yield
        finally:
            self._is_watching, sys.path[:] = False, search_path
            self._note_modules(before)

    def stamps(self, spec: AgentSpec) -> Stamps | None:
        """None if the caller imported the module, since it may have been edited since."""
        return dict(self._stamps) if spec.source.split(":")[0] in self._imported else None

    def _forget(self, edited: list[str]) -> None:
        for name in self._imported:
            module = sys.modules.pop(name, None)
            # Python's own cache misses an edit that keeps the size and the second.
            if getattr(module, "__file__", None) in edited:
                with suppress(OSError, TypeError):
                    Path(getattr(module, "__cached__", "")).unlink()
        self._imported.clear()
        still_loaded = {file for _, file in self._modules()}
        self._stamps = {path: then for path, then in self._stamps.items() if path in still_loaded}

    def _note_package(self, spec: AgentSpec) -> None:
        top = sys.modules.get(spec.source.split(":")[0].split(".")[0])
        places = getattr(top, "__path__", None) or [getattr(top, "__file__", None)]
        if top is not saccade_gym:
            self._installed.update(Path(place) for place in places if place)

    def _note_modules(self, before: set[str]) -> None:
        for name, file in self._modules():
            self._stamps.setdefault(file, stamp(file))
            if name not in before:
                self._imported.add(name)

    def _modules(self) -> Iterator[tuple[str, str]]:
        for name, module in list(sys.modules.items()):
            file = getattr(module, "__dict__", {}).get("__file__")
            if isinstance(file, str) and self._is_the_users(file):
                yield name, file

    def _note_read(self, event: str, details: tuple[Any, ...]) -> None:
        if not self._is_watching or event not in ("open", "os.listdir", "os.scandir"):
            return
        if not isinstance(details[0], str | bytes | os.PathLike):
            return
        if event == "open" and details[2] & (os.O_WRONLY | os.O_CREAT):
            return
        path = str(Path(os.fsdecode(details[0])).absolute())
        is_for_an_import = path in sys.path or "__pycache__" in path
        if path not in self._stamps and not is_for_an_import and self._is_the_users(path):
            self._stamps[path] = ""  # Stamping a folder lists it, which comes back here.
            self._stamps[path] = stamp(path)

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

"""The one file in which any trained agent is kept. Reading it runs no code from it.

`agent.npz` is a zip of `header.json` and one `.npy` for each array, so `numpy.load` opens it too.
"""

import io
import json
import tokenize
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, ValidationError

from saccade_gym.agents.policy import Agent, require_own_actions
from saccade_gym.errors import SaccadeGymError, require_known_version
from saccade_gym.files import atomic_path, refuse_foreign_file, user_path

FILE_NAME = "agent.npz"
FORMAT_NAME = "saccade-gym-agent"
FORMAT_VERSION = 1
MAX_BYTES = 512 * 2**20  # Unpacked. A small file must not be able to fill the memory.
WEIGHTS_FOLDER = Path(__file__).parent / "learners" / "weights"  # Of the learners that ship

_HEADER = "header.json"
_FOREIGN = f"it is not a saved Saccade Gym agent. Give the {FILE_NAME} that training wrote"
# What zipfile, its codecs, json and numpy raise on damaged input
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError, EOFError, KeyError, MemoryError),
    *(OSError, OverflowError, RuntimeError, SyntaxError, TypeError, ValueError),
)


class Header(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True)

    format: str
    version: int
    kind: str  # Which code restores the agent, such as "som" or "ppo"
    settings: dict[str, Any]  # Plain JSON. That code validates it.
    arrays: list[str]  # A zip's directory has no checksum, so damage to it can hide members.


def agent_file(path: str | Path) -> Path:
    """The file that `path` stands for: itself if it ends in .npz, or `agent.npz` in that folder."""
    path = user_path(path)
    is_file = path.is_file() or (path.suffix.lower() == ".npz" and not path.is_dir())
    return path if is_file else path / FILE_NAME


def write_agent(
    path: str | Path, kind: str, settings: Mapping[str, Any], arrays: Mapping[str, ArrayLike]
) -> Path:
    """Write atomically, and return the file. What could not be read back is refused first."""
    file, numbers = agent_file(path), {name: np.asarray(arrays[name]) for name in arrays}
    header = {"format": FORMAT_NAME, "version": FORMAT_VERSION, "kind": kind}
    try:
        if file.suffix.lower() != ".npz":
            raise ValueError("it is neither a folder nor a .npz file")
        contents = {"settings": dict(settings), "arrays": list(arrays)}
        text = json.dumps(header | contents, indent=1, allow_nan=False)
        _require_finite(numbers)
        refuse_foreign_file(file, _HEADER.encode())
        with atomic_path(file) as temporary, zipfile.ZipFile(temporary, "w") as archive:
            # A bare ZipInfo has a fixed date, so equal agents give equal files.
            archive.writestr(zipfile.ZipInfo(_HEADER), text, zipfile.ZIP_DEFLATED)
            for name, values in numbers.items():
                np.save(stream := io.BytesIO(), values)
                member = zipfile.ZipInfo(f"{name}.npy")
                archive.writestr(member, stream.getvalue(), zipfile.ZIP_DEFLATED)
            _require_small(archive)
    except (TypeError, ValueError) as error:
        reason = str(error).removesuffix(".")
        raise SaccadeGymError(f"Cannot save to {file}: {reason}. Nothing was changed.") from error
    return file


def read_agent(path: str | Path) -> tuple[Header, dict[str, np.ndarray]]:
    """Read a saved agent's header and arrays, given its file or its run folder."""
    file = agent_file(path)
    if not file.is_file():
        raise SaccadeGymError(
            f"There is no saved agent at {file}. Give an {FILE_NAME} or the folder that holds it."
        )
    try:
        with file.open("rb") as stream:
            if not b"PK".startswith(stream.peek()[:2]):
                raise SaccadeGymError(_FOREIGN)
            with np.load(stream, allow_pickle=False) as archive:
                _require_small(archive.zip)
                header = _parse_header(archive.get(_HEADER, "null"))
                arrays = {name: np.asarray(archive[f"{name}.npy"]) for name in header.arrays}
        _require_finite(arrays)
    except SaccadeGymError as error:
        raise SaccadeGymError(f"Cannot load {file}: {error}.") from None
    except PermissionError as error:
        raise SaccadeGymError(f"Cannot load {file}: {error.strerror}.") from error
    except _DAMAGE as error:
        raise SaccadeGymError(
            f"Cannot load {file}: it is truncated or damaged. Copy or train it again."
        ) from error
    return header, arrays


class Record(NamedTuple):
    """What a saved agent says of its training. What it does not say is empty."""

    steps: int
    task_ids: list[str]
    track: str
    seed: int | None


def read_record(path: str | Path) -> Record:
    return record_in(read_agent(path)[0])


def record_in(header: Header) -> Record:
    settings = header.settings
    notes = settings["notes"] if isinstance(settings.get("notes"), dict) else {}
    steps = settings.get("steps", settings.get("presentations"))  # A network's, or a map's
    task_ids, seed = notes.get("task_ids", [notes.get("task_id")]), notes.get("seed")
    return Record(
        steps if isinstance(steps, int) else 0,
        [str(each) for each in task_ids if each] if isinstance(task_ids, list) else [],
        str(notes.get("track", "")),
        seed if isinstance(seed, int) and 0 <= seed < 2**32 else None,
    )


def load_agent(path: str | Path, env: Any, seed: int = 0) -> Agent:
    """Restore any saved agent for `env`, given its file or its run folder."""
    header, arrays = read_agent(path)
    require_own_actions(env)
    module = "som.policy" if header.kind == "som" else "learners.trainable"
    restore = resolve_name(f"saccade_gym.agents.{module}:restore")
    try:
        agent: Agent = restore(header, arrays, env, seed)
    except SaccadeGymError as error:
        raise type(error)(f"Cannot load {agent_file(path)}: {error}") from error
    return agent


def _parse_header(text: bytes) -> Header:
    fields = json.loads(text)
    if not isinstance(fields, dict) or fields.get("format") != FORMAT_NAME:
        raise SaccadeGymError(_FOREIGN)
    if isinstance(fields.get("version"), int):
        require_known_version(fields["version"], FORMAT_VERSION)
    try:
        return Header.model_validate(fields)
    except ValidationError as error:
        field = error.errors()[0]["loc"][0]
        raise SaccadeGymError(f"its header has no valid '{field}'. Train it again") from None


def _require_finite(arrays: Mapping[str, np.ndarray]) -> None:
    for name, values in arrays.items():
        if values.dtype.kind not in "biuf" or not np.isfinite(values).all():
            raise SaccadeGymError(f"the array {name!r} holds something other than finite numbers")


def _require_small(archive: zipfile.ZipFile) -> None:
    members = archive.infolist()
    if any(member.compress_type > zipfile.ZIP_DEFLATED for member in members):
        raise zipfile.BadZipFile("zipfile puts no bound on what its other codecs unpack")
    if sum(member.file_size for member in members) > MAX_BYTES:
        raise SaccadeGymError(f"it is too large. The limit is {MAX_BYTES >> 20} MiB unpacked")

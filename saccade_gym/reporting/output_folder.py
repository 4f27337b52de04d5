"""A command's output folder, in which it replaces only what it can show that it wrote."""

import csv
import hashlib
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from saccade_gym.errors import SaccadeGymError, require_known_version
from saccade_gym.files import atomic_path, locked, prepare_folder, user_path, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MANIFEST, FORMAT_VERSION = ".saccade-gym.json", 1


class OutputFolder:
    """`names` are the files that may be written. The manifest holds the digests of ours."""

    def __init__(self, path: str | Path, names: Iterable[str], overwrite: bool = False) -> None:
        self.path, self._names = user_path(path).absolute(), list(names)
        self._overwrite = overwrite
        self._check(self._names)

    @contextmanager
    def held(self) -> Iterator["OutputFolder"]:
        """Keep other commands out, from before the work until it is written."""
        with locked(prepare_folder(self.path)):
            self._check(self._names)
            yield self

    def write(self, contents: Mapping[str, str | bytes | None]) -> None:
        """Replace no file until all are written. None removes an earlier file, if it is ours."""
        files = {
            name: data if isinstance(data, bytes) else data.encode(errors="replace")
            for name, data in contents.items()
            if data is not None
        }
        self._check(files)
        ours, digests = (
            self._ours(contents),
            {name: [_digest(data)] for name, data in files.items()},
        )
        manifest = self._manifest() | {name: [digest] for name, digest in ours.items()}
        with ExitStack() as stack:
            for name, data in files.items():
                stack.enter_context(atomic_path(self.path / name)).write_bytes(data)
            # Until all have moved, the old and the new are both ours.
            self._record(manifest | {n: manifest.get(n, []) + new for n, new in digests.items()})
        for name in ours.keys() - files:
            (self.path / name).unlink()
            del manifest[name]
        self._record(manifest | digests)

    def _check(self, names: Iterable[str]) -> None:
        ours = self._ours(names)
        for file in (self.path / name for name in names if name not in ours):
            if file.is_dir():
                raise SaccadeGymError(f"{file} is a folder. Choose another output folder.")
            if file.exists() and not self._overwrite:
                raise SaccadeGymError(
                    f"This would overwrite {file}, which this command did not write, or which has "
                    "been edited. Choose another output folder, or pass --overwrite."
                )

    def _ours(self, names: Iterable[str]) -> dict[str, str]:
        manifest, found = self._manifest(), {}
        for name in filter(lambda name: (self.path / name).is_file(), names):
            digest = _digest(data := (self.path / name).read_bytes())
            is_listed = digest in manifest.get(name, ())
            if is_listed or (name not in manifest and _is_version_1(self.path, name, data)):
                found[name] = digest
        return found

    def _manifest(self) -> dict[str, list[str]]:
        """A damaged one vouches for nothing."""
        try:
            record = json.loads((self.path / MANIFEST).read_bytes())
            require_known_version(record["version"], FORMAT_VERSION)
            return {name: list(digests) for name, digests in record["sha256"].items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return {}

    def _record(self, digests: dict[str, list[str]]) -> None:
        record = {"format": "saccade-gym-folder", "version": FORMAT_VERSION, "sha256": digests}
        write_text(self.path / MANIFEST, json.dumps(record, indent=1, sort_keys=True) + "\n")


def as_png(figure: "Figure", dpi: int = 100) -> bytes:
    figure.savefig(stream := io.BytesIO(), format="png", dpi=dpi)
    return stream.getvalue()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


# Version 1 wrote no manifest. Its files are known by how they start, and by the table beside them.
_RESULTS = rb"agent,task,status,episodes,(\w+,\w+_low,\w+_high,){7}note,timing,arguments,seed,"
_VERSION_1 = {
    "results.csv": (_RESULTS + rb"package_version,format_version\r?\n", None),
    "behaviour.csv": (rb"agent,measure,[a-z,]*,people,source,note,format_version\r?\n", None),
    "trials.csv": (
        rb"agent,task,timing,[\w,]*_y_deg(,var_\w+)*,rows_in_file,\w+\r?\n",
        "results.csv",
    ),
    "report.html": (rb'(?s).{0,600}<meta name="generator" content="saccade-gym ', "results.csv"),
    "errors.log": (rb"== .* ==", "results.csv"),
    "claims.csv": (rb"paper,claim,published,measured,unit,tolerance,verdict,\w+\r?\n", None),
    "fixations.csv": (rb"fixation,time_ms,(\w+,){6}on_picture,format_version\r?\n", None),
    "seeds.csv": (rb"seed,agent,task,steps,(\w+,){5}cpu_s,format_version\r?\n", None),
}
_TABLE_OF_PICTURE = {"scanpath.png": "fixations.csv", "seeds.png": "seeds.csv"}


def _is_version_1(folder: Path, name: str, data: bytes) -> bool:
    picture = (rb"(?s)\x89PNG.{0,100}Matplotlib", _TABLE_OF_PICTURE.get(name, "claims.csv"))
    start, beside = _VERSION_1.get(name, picture)
    if not re.match(start, data):
        return False
    if beside is None:
        return True
    with suppress(OSError, ValueError, KeyError, TypeError, csv.Error):
        table = (folder / beside).read_bytes()
        is_vouched_for = table.startswith(b"paper,claim,") or _is_version_1(folder, beside, table)
        return is_vouched_for and (name != "trials.csv" or _has_these_trials(table, data))
    return False


def _has_these_trials(results: bytes, trials: bytes) -> bool:
    def rows(data: bytes) -> Iterator[dict[str, str]]:
        return csv.DictReader(io.StringIO(data.decode()))

    counted = [(r["agent"], r["task"]) for r in rows(results) for _ in range(int(r["episodes"]))]
    return counted == [(row["agent"], row["task"]) for row in rows(trials)]

"""Finding and reading what people handed in. What is wrong with a file is added to `problems`."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import pandas as pd

from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.trial_file import (
    FILE_NAME,
    HUMAN,
    LONGEST_NAME,
    read_trials,
    trial_file,
)
from saccade_gym.files import FILE_MANAGER_FILES, exists, user_path
from saccade_gym.reporting.output_folder import MANIFEST
from saccade_gym.reporting.words import one_line

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | Mapping[str, str | Path]

MOST_FILES, MOST_BYTES, DEEPEST = 2000, 50 * 2**20, 5
_NOT_SEARCHED = ("gaze", "__macosx", "__pycache__", *FILE_MANAGER_FILES)
_TEXT = ("person", "task_id", "experiment_id", "experiment", "scanpath_deg", "gaze_file")


def labelled_paths(paths: Paths) -> Iterator[tuple[str, Path]]:
    """Each label, which may be empty, and its path. A path that exists may hold = or a comma."""
    if isinstance(paths, Mapping):
        yield from ((as_name(str(label)), user_path(path)) for label, path in paths.items())
        return
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        text = os.fspath(given)
        is_whole = exists(text) or exists(text.partition("=")[2])
        for word in [text] if is_whole else map(str.strip, text.split(",")):
            label, _, path = (
                ("", "", word) if exists(word) or "=" not in word else word.partition("=")
            )
            if not path.strip():
                raise SaccadeGymError(f"--human takes PATH or LABEL=PATH, but got '{text}'.")
            yield as_name(label), user_path(path if exists(path) else path.strip())


def tables_in(path: Path, problems: list[str]) -> list[Path]:
    if not path.is_dir():
        return [trial_file(path)]
    count, files = len(problems), list(_search(path, problems, DEEPEST))
    return files or [path / FILE_NAME] * (len(problems) == count)


def _search(folder: Path, problems: list[str], depth: int) -> Iterator[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        problems.append(f"Cannot read {folder}: {error.strerror}.")
        return
    if (folder / MANIFEST).exists() or (folder / "results.csv").exists():  # The benchmark's own
        yield from [folder / FILE_NAME] * (depth == DEEPEST and folder / FILE_NAME in paths)
        return
    for path in paths:
        if path.name.startswith((".", "~$")) or path.name.lower() in _NOT_SEARCHED:
            continue
        if path.is_dir():
            yield from _search(path, problems, depth - 1) if depth else ()
        elif path.suffix.lower() in (".csv", ".tsv", ".txt"):
            yield path
        elif path.suffix.lower() != ".toml":  # The assignment itself may lie here.
            fix = (
                "Unpack it."
                if path.suffix.lower() == ".zip"
                else "Ask for the file that play wrote."
            )
            problems.append(f"{path} is not a CSV file, and is left out. {fix}")


def read_hand_in(file: Path, problems: list[str]) -> list[pd.DataFrame]:
    """The trials of each person in it. A bad file has none."""
    try:
        if file.is_file() and file.stat().st_size > MOST_BYTES:
            raise SaccadeGymError(f"{file} is over {MOST_BYTES >> 20} MB, which is the limit.")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            trials = _checked(file, read_trials(file))
    except SaccadeGymError as error:
        problems.append(str(error))
        return []
    problems += [str(each.message) for each in caught if each.category is UserWarning]
    by_name = trials.groupby(trials["person"].str.casefold(), sort=False)
    return [own for _, own in by_name]


def _checked(file: Path, trials: pd.DataFrame) -> pd.DataFrame:
    """With every column that an older file lacks."""
    trials = trials[trials["agent"] == HUMAN]
    if trials.empty:
        raise SaccadeGymError(
            f"{file} holds no trial by a person. Give a folder that `saccade-gym play` wrote."
        )
    usual = dict.fromkeys(_TEXT, "") | {"sound_cue": False, "block": 0, "trial": 0}
    trials = trials.assign(**{name: value for name, value in usual.items() if name not in trials})
    for name in ("seed", "block", "trial"):
        numbers = pd.to_numeric(
            trials[name].astype(object).where(trials[name].notna(), 0), errors="coerce"
        )
        if not (numbers.between(0, 2**63 - 2**20) & (numbers % 1 == 0)).all():
            raise SaccadeGymError(
                f"Cannot read {file}: '{name}' must hold whole numbers from 0 up."
            )
        trials[name] = numbers.astype("int64")
    return trials.assign(person=trials["person"].map(as_name), folder=str(file.parent))


def as_name(name: str) -> str:
    return one_line(name)[:LONGEST_NAME]

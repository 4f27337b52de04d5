"""Finding what people handed in, and whose it is. A bad file costs no other its row."""

import os
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.trial_file import (
    FILE_NAME,
    HUMAN,
    LONGEST_NAME,
    read_trials,
    trial_file,
)
from saccade_gym.files import exists, user_path
from saccade_gym.reporting.output_folder import MANIFEST
from saccade_gym.reporting.words import one_line

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | Mapping[str, str | Path]

CLASS = "class"  # The row of everybody
MOST_FILES, MOST_BYTES, DEEPEST = 2000, 50 * 2**20, 5
_NO_PERSONS_NAME = ("results", "play", "trials")  # In a path
_NOT_SEARCHED = ("gaze", "__macosx", "__pycache__", "thumbs.db", "desktop.ini")
_TEXT = ("person", "task_id", "experiment_id", "experiment", "scanpath_deg", "gaze_file")
_WHICH_TRIAL = ["task", "task_id", "seed", "trial"]
_WHAT_HAPPENED = ["task", "seed", "saccades", "time_ms", "error_deg", "first_error_deg"]


@dataclass
class People:
    trials: dict[str, pd.DataFrame] = field(default_factory=dict)  # By each person's label
    files: list[Path] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # Each names a file or a person.

    def keep_apart_from(self, agents: Collection[str]) -> None:
        """No name that a person gives may take an agent's row, or the class's."""
        if CLASS in agents and len(self.trials) > 1:
            raise SaccadeGymError(
                f"The row '{CLASS}' is the people's. Give the agent another label."
            )
        taken, renamed = {*agents, CLASS}, {}
        for name, trials in self.trials.items():
            label = name
            while label in taken or (label != name and label in self.trials):
                label += " (person)"
            taken.add(label)
            renamed[label] = trials
        self.trials = renamed

    def require_somebody(self) -> None:
        if not self.trials:
            self.problems = self.problems or ["--human names no trials. Give a file or a folder."]
            more = len(self.problems) - 1
            raise SaccadeGymError(self.problems[0] + f" ({more} more like this.)" * bool(more))


class _Part(NamedTuple):
    """One person's trials in one file."""

    file: Path
    trials: pd.DataFrame
    name: str  # Empty if neither the file nor the user gave one
    is_labelled: bool = False


def read_people(paths: Paths) -> People:
    """A person is named by a label, or else by their file's contents, or else by its path."""
    people, parts = People(), []
    # A file that has a label of its own is not read again as part of its folder.
    sources = sorted(_sources(paths), key=lambda source: (not source[0], source[1].is_dir()))
    for label, path in sources:
        files = [
            file for file in _files(path, people.problems) if file.resolve() not in people.files
        ]
        people.files += map(Path.resolve, files)
        if len(people.files) > MOST_FILES:
            raise SaccadeGymError(
                f"{path} holds over {MOST_FILES:,} tables. Give a smaller folder."
            )
        found = [part for file in files for part in _read(file, people.problems)]
        parts += _labelled(label, found) if label else found
    is_alone = all(people.files == [trial_file(path).resolve()] for _, path in sources)
    if is_alone and len(parts) == 1 and not parts[0].name:
        parts = [parts[0]._replace(name=HUMAN)]
    for name, own in _by_person(parts, people.problems):
        people.trials[name] = pd.concat([part.trials for part in own], ignore_index=True)
    people.require_somebody()
    return people


def _sources(paths: Paths) -> Iterator[tuple[str, Path]]:
    """Each label, which may be empty, and its path. A path that exists may hold = or a comma."""
    if isinstance(paths, Mapping):
        yield from ((_short(str(label)), user_path(path)) for label, path in paths.items())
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
            yield _short(label), user_path(path if exists(path) else path.strip())


def _files(path: Path, problems: list[str]) -> list[Path]:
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


def _read(file: Path, problems: list[str]) -> list[_Part]:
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
    return [_Part(file, own, own["person"].iloc[0]) for _, own in by_name]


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
    return trials.assign(person=trials["person"].map(_short), folder=str(file.parent))


def _labelled(label: str, parts: list[_Part]) -> list[_Part]:
    """On a folder of several people, it goes before each one's name."""
    names = {part.name.casefold() or str(part.file.parent) for part in parts}
    if len(names) == 1:
        return [part._replace(name=label, is_labelled=True) for part in parts]
    return [part._replace(name=f"{label}/{part.name}") for part in _named(parts)]


def _named(parts: list[_Part]) -> list[_Part]:
    """Those with no name get the shortest end of their path that tells them from the others."""

    def words(file: Path) -> list[str]:
        path = file.absolute().with_suffix("")
        return [word for word in path.parts[1:] if word.lower() not in _NO_PERSONS_NAME] or [HUMAN]

    names = [part.name or _short(words(part.file)[-1]) for part in parts]
    for length in range(2, DEEPEST + 2):
        counts = Counter(map(str.casefold, names))
        names = [
            name
            if part.name or counts[name.casefold()] == 1
            else one_line("/".join(words(part.file)[-length:]))
            for name, part in zip(names, parts, strict=True)
        ]
    return [part._replace(name=name) for name, part in zip(names, parts, strict=True)]


def _by_person(parts: list[_Part], problems: list[str]) -> list[tuple[str, list[_Part]]]:
    """The fullest file comes first, so that an earlier, unfinished one is the duplicate."""
    parts = sorted(parts, key=lambda part: (-len(part.trials), not part.name, len(str(part.file))))
    originals: dict[str, _Part] = {}
    kept = []
    for part in parts:
        first = originals.setdefault(part.trials[_WHAT_HAPPENED].round(4).to_csv(index=False), part)
        if first is not part and part.name.casefold() in ("", first.name.casefold()):
            problems.append(f"{part.file} is a duplicate of {first.file}, and is left out.")
            continue
        if first is not part:
            problems.append(
                f"{part.file} has exactly the trials of {first.file}, under another name. "
                "Both are scored."
            )
        kept.append(part)
    people: dict[str, list[_Part]] = {}
    for part in _named(kept):
        own = people.setdefault(part.name.casefold(), [])
        if not part.is_labelled and (other := next((o for o in own if _overlap(o, part)), None)):
            problems.append(
                f"{part.file} is a duplicate: {other.file} has the same name, {part.name}, and "
                f"is the one scored. If they are two people, add: --human LABEL={part.file}"
            )
        else:
            own.append(part)
    return [(own[0].name, own) for _, own in sorted(people.items())]


def _overlap(one: _Part, other: _Part) -> bool:
    return not one.trials[_WHICH_TRIAL].merge(other.trials[_WHICH_TRIAL].drop_duplicates()).empty


def _short(name: str) -> str:
    return one_line(name)[:LONGEST_NAME]

"""Finding what people handed in, and whose each trial is. A bad file is named and left out."""

import json
import os
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import pandas as pd

from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.assignment import names_a_file
from saccade_gym.files import FILE_MANAGER_FILES, exists, user_path
from saccade_gym.reporting.output_folder import is_output
from saccade_gym.reporting.words import one_line
from saccade_gym.scenes import load_scene
from saccade_gym.scenes.identity import builtin_id, identify
from saccade_gym.tasks import builtin_name
from saccade_gym.trial_file import HUMAN, LONGEST_NAME, read_trials, trial_file

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | Mapping[str, str | Path]

CLASS = "class"  # The row of everybody
MOST_FILES, MOST_BYTES, DEEPEST = 2000, 50 * 2**20, 5
_NOT_SEARCHED = ("__macosx", "__pycache__", *FILE_MANAGER_FILES)
_NO_PERSONS_NAME = ("results", "play", "trials")  # In a path
_TEXT = ("person", "task_id", "experiment_id", "experiment", "scanpath_deg", "gaze_file")
_WHICH_TRIAL = ["task", "task_id", "seed", "trial"]
_WHAT_HAPPENED = ["task", "seed", "saccades", "time_ms", "error_deg", "first_error_deg"]
# The digests of the built-in tasks when trials.csv had version 1, and no task_id
_VERSION_1_TASKS = (
    "cecc1e0acbe3 348ca6db7810 550b70cc5c54 67857da7031a 43138de37b07 4fbb56a9ccf0 91ac53262d50 "
    "17904c074e6e 145bd7bde0ee 0dd398d19ce4 68023a5a7e27 5598cb6c1c45 7700feec51a6"
)


@dataclass
class People:
    trials: pd.DataFrame  # Everybody's, with each one's label as its `person`
    files: set[Path]
    problems: list[str]  # Each names a file or a person.

    @property
    def names(self) -> list[str]:
        return list(self.trials["person"].unique())

    def keep_apart_from(self, agents: Collection[str]) -> None:
        """Rename any person whose name would take an agent's row, or the class's."""
        if CLASS in agents and len(self.names) > 1:
            raise SaccadeGymError(
                f"The label '{CLASS}' is for the people's mean. Give the agent another label."
            )
        for name in sorted({*agents, CLASS}.intersection(self.names)):
            label = name
            while label in {*agents, CLASS, *self.names}:
                label += " (person)"
            self.trials = self.trials.replace({"person": {name: label}})


@dataclass
class _HandIn:
    """One person's trials in one file."""

    file: Path
    trials: pd.DataFrame
    name: str  # Empty if neither the file nor the user gave one
    is_labelled: bool = False


def read_people(paths: Paths) -> People:
    """Read hand-ins. A person is named by a label, or else by their file, or else by its path."""
    seen: set[Path] = set()
    problems: list[str] = []
    hand_ins = []
    # A file that has a label of its own is not read again as part of its folder.
    sources = sorted(_labelled_paths(paths), key=lambda source: (not source[0], source[1].is_dir()))
    for label, path in sources:
        files = [file for file in _tables_in(path, problems) if file.resolve() not in seen]
        seen.update(file.resolve() for file in files)
        if len(seen) > MOST_FILES:
            raise SaccadeGymError(f"{path} holds over {MOST_FILES:,} tables. Give fewer.")
        read = [hand_in for file in files for hand_in in _read(file, problems)]
        if label:
            _label(read, label)
        hand_ins += read
    if not hand_ins:
        raise nobody_left(problems)
    named_directly = {trial_file(path).resolve() for _, path in sources}
    nameless = [each for each in hand_ins if not each.name]
    if len(nameless) == 1 and nameless[0].file.resolve() in named_directly:
        nameless[0].name = HUMAN
    hand_ins = _without_copies(hand_ins, problems)
    _name_after_paths(hand_ins)
    return People(_joined(hand_ins, problems), seen, problems)


def nobody_left(problems: list[str]) -> SaccadeGymError:
    """Make the error for a run in which every file was left out."""
    first, *others = problems or ["--human names no trials. Give a file or a folder."]
    return SaccadeGymError(f"{first} ({len(others)} more like this.)" if others else first)


def _labelled_paths(paths: Paths) -> Iterator[tuple[str, Path]]:
    """Each label, which may be empty, and its path. A path that exists may hold = or a comma."""
    if isinstance(paths, Mapping):
        yield from ((_as_name(str(label)), user_path(path)) for label, path in paths.items())
        return
    for text in map(str, [paths] if isinstance(paths, str | os.PathLike) else paths):
        is_one = exists(text) or exists(text.partition("=")[2])
        for word in [text] if is_one else map(str.strip, text.split(",")):
            label, _, path = word.partition("=")
            if exists(word) or "=" not in word:
                label, path = "", word
            if not path.strip():
                raise SaccadeGymError(f"--human takes PATH or LABEL=PATH, but got '{text}'.")
            yield _as_name(label), user_path(path if exists(path) else path.strip())


def _tables_in(path: Path, problems: list[str]) -> list[Path]:
    """List a folder's tables. With none, give its trials.csv, whose reader says what is wrong."""
    count = len(problems)
    files = list(_search(path, problems, DEEPEST)) if path.is_dir() else []
    return files if files or len(problems) > count else [trial_file(path)]


def _search(folder: Path, problems: list[str], depth: int) -> Iterator[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        problems.append(f"Cannot read {folder}: {error.strerror}.")
        return
    for path in paths:
        suffix = path.suffix.lower()
        if path.name.startswith((".", "~$")) or path.name.lower() in _NOT_SEARCHED:
            continue
        if path.is_dir():
            if not depth:
                problems.append(f"{path} lies over {DEEPEST} folders deep, and is left out.")
            elif path.name != "gaze" or not trial_file(folder).exists():  # Or it is play's export.
                yield from _search(path, problems, depth - 1)
        elif suffix in (".toml", ".cell") or is_output(path):  # The assignment, or earlier marks
            continue
        elif suffix in (".csv", ".tsv", ".txt"):
            yield path
        elif suffix != ".html" or not path.with_suffix(".csv").exists():  # Or it is play's page.
            fix = "Unpack it." if suffix == ".zip" else "Ask for the file that play wrote."
            problems.append(f"{path} is not a CSV file, and is left out. {fix}")


def _read(file: Path, problems: list[str]) -> list[_HandIn]:
    """Read each person's trials in a file. A bad file has none, and is added to `problems`."""
    try:
        if file.is_file() and file.stat().st_size > MOST_BYTES:
            raise SaccadeGymError(f"{file} is over {MOST_BYTES >> 20} MB, which is the limit.")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            trials = _upgraded(file, read_trials(file))
    except SaccadeGymError as error:
        is_foreign = "it is not a trials.csv" in str(error)
        hint = " For a table of real eye movements, use `saccade-gym compare`."
        problems.append(f"{error}{hint}" if is_foreign else str(error))
        return []
    problems += [str(each.message) for each in caught if each.category is UserWarning]
    by_name = trials.groupby(trials["person"].str.casefold(), sort=False)
    return [_HandIn(file, rows, rows["person"].iloc[0]) for _, rows in by_name]


def _upgraded(file: Path, trials: pd.DataFrame) -> pd.DataFrame:
    """Keep the people's trials, and give them every column that an older file lacks."""
    trials = trials[trials["agent"] == HUMAN]
    if trials.empty:
        raise SaccadeGymError(
            f"{file} holds no trial by a person. Give a folder that `saccade-gym play` wrote."
        )
    usual = dict.fromkeys(_TEXT, "") | {"sound_cue": False, "block": 0, "trial": 0}
    trials = trials.assign(**{name: value for name, value in usual.items() if name not in trials})
    tasks = trials[["task_id", "task", "arguments"]].to_numpy()
    trials["task_id"] = [task_id or _version_1_id(*how) for task_id, *how in tasks]
    for name in ("seed", "block", "trial"):
        cells = trials[name].astype(object).where(trials[name].notna(), 0)
        numbers = pd.to_numeric(cells, errors="coerce")
        if not (numbers.between(0, 2**63 - 2**20) & (numbers % 1 == 0)).all():
            raise SaccadeGymError(
                f"Cannot read {file}: '{name}' must hold whole numbers from 0 up."
            )
        trials[name] = numbers.astype("int64")
    return trials.assign(person=trials["person"].map(_as_name), folder=str(file.parent))


@lru_cache
def _version_1_id(task: str, arguments: str) -> str:
    """Work out the id of a task from its name and overrides. A user's scene has only its name."""
    if builtin_name(task) != task:
        return task
    with suppress(ValueError, AttributeError, TypeError, RecursionError):
        overrides = json.loads(arguments).get("overrides")
        if builtin_id(task).content in _VERSION_1_TASKS and not names_a_file(overrides):
            return str(identify(load_scene(task, overrides)))
    return f"{task}@version1"


def _label(hand_ins: list[_HandIn], label: str) -> None:
    """Give one person the label. On a folder of several, it goes before each one's name."""
    is_one = len({each.name.casefold() or str(each.file.parent) for each in hand_ins}) == 1
    _name_after_paths(hand_ins)
    for each in hand_ins:
        each.name, each.is_labelled = label if is_one else f"{label}/{each.name}", is_one


def _name_after_paths(hand_ins: list[_HandIn]) -> None:
    """Give those with no name the shortest end of their path that tells them from the others."""
    nameless = [each for each in hand_ins if not each.name]
    for length in range(1, DEEPEST + 2):
        counts = Counter(each.name.casefold() for each in hand_ins)
        for each in nameless:
            if not each.name or counts[each.name.casefold()] > 1:
                parts = each.file.absolute().with_suffix("").parts[1:]
                words = [word for word in parts if word.lower() not in _NO_PERSONS_NAME]
                each.name = one_line("/".join(words[-length:])) or HUMAN


def _without_copies(hand_ins: list[_HandIn], problems: list[str]) -> list[_HandIn]:
    """Drop exact copies. The fullest file comes first, so an unfinished one is the duplicate."""
    hand_ins = sorted(hand_ins, key=lambda it: (-len(it.trials), not it.name, len(str(it.file))))
    originals: dict[str, _HandIn] = {}
    kept = []
    for each in hand_ins:
        first = originals.setdefault(each.trials[_WHAT_HAPPENED].round(4).to_csv(index=False), each)
        if first is not each and each.name.casefold() in ("", first.name.casefold()):
            problems.append(f"{each.file} is a duplicate of {first.file}, and is left out.")
            continue
        if first is not each:
            problems.append(
                f"{each.file} holds exactly the same trials as {first.file}, under another name. "
                "Both are scored."
            )
        kept.append(each)
    return kept


def _joined(hand_ins: list[_HandIn], problems: list[str]) -> pd.DataFrame:
    """Join the files, person by person. One that repeats that person's seeds is left out."""
    files: dict[str, list[_HandIn]] = {}
    for each in hand_ins:
        theirs = files.setdefault(each.name.casefold(), [])
        trials = each.trials[_WHICH_TRIAL].drop_duplicates()
        repeated = [other for other in theirs if len(other.trials[_WHICH_TRIAL].merge(trials))]
        if repeated and not each.is_labelled:
            problems.append(
                f"{each.file} is a duplicate: {repeated[0].file} has the same name, {each.name}, "
                f"and is the one scored. If they are two people, add: --human LABEL={each.file}"
            )
        else:
            theirs.append(each)
    kept = [(each, files[key][0].name) for key in sorted(files) for each in files[key]]
    return pd.concat([each.trials.assign(person=name) for each, name in kept], ignore_index=True)


def _as_name(name: str) -> str:
    return one_line(name)[:LONGEST_NAME]

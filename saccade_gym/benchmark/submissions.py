"""Whose trials each hand-in holds. A bad file costs no other its row."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from saccade_gym.benchmark.hand_ins import (
    DEEPEST,
    MOST_FILES,
    Paths,
    as_name,
    labelled_paths,
    read_hand_in,
    tables_in,
)
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.trial_file import (
    HUMAN,
    trial_file,
)
from saccade_gym.reporting.words import one_line

CLASS = "class"  # The row of everybody
_NO_PERSONS_NAME = ("results", "play", "trials")  # In a path
_WHICH_TRIAL = ["task", "task_id", "seed", "trial"]
_WHAT_HAPPENED = ["task", "seed", "saccades", "time_ms", "error_deg", "first_error_deg"]


@dataclass
class People:
    trials: dict[str, pd.DataFrame] = field(default_factory=dict)  # By each person's label
    pooled: pd.DataFrame | None = None  # Several nameless files, which may be one person's
    files: set[Path] = field(default_factory=set)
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
        if HUMAN in taken:
            self.pooled = None
        if self.pooled is not None:
            self.problems.append(
                f"Several files have no name, so the row '{HUMAN}' also pools them, as one "
                "person's. To say whose each is, write --human LABEL=PATH."
            )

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
    """A person is named by a label, or else by their file's contents, or else by its path.

    The nameless trials of files that are given one by one are always the row `human`.
    """
    people, parts = People(), []
    # A file that has a label of its own is not read again as part of its folder.
    sources = sorted(labelled_paths(paths), key=lambda source: (not source[0], source[1].is_dir()))
    for label, path in sources:
        found = [
            _Part(file, own, own["person"].iloc[0])
            for file in _new_files(path, people)
            for own in read_hand_in(file, people.problems)
        ]
        parts += _labelled(label, found) if label else found
    given = {trial_file(path).resolve() for _, path in sources}
    nameless = [part for part in parts if not part.name and part.file.resolve() in given]
    if len(nameless) == 1:
        parts = [part._replace(name=HUMAN) if part is nameless[0] else part for part in parts]
    elif nameless:
        people.pooled = _joined(nameless)
    people.trials = {name: _joined(own) for name, own in _by_person(parts, people.problems)}
    people.require_somebody()
    return people


def _new_files(path: Path, people: People) -> list[Path]:
    files = [
        file for file in tables_in(path, people.problems) if file.resolve() not in people.files
    ]
    people.files.update(map(Path.resolve, files))
    if len(people.files) > MOST_FILES:
        raise SaccadeGymError(f"{path} holds over {MOST_FILES:,} tables. Give a smaller folder.")
    return files


def _joined(parts: list[_Part]) -> pd.DataFrame:
    return pd.concat([part.trials for part in parts], ignore_index=True)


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

    names = [part.name or as_name(words(part.file)[-1]) for part in parts]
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

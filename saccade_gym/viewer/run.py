"""The trials that a person plays in a row, and the file that keeps them."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.assignment import Assignment, digest_in
from saccade_gym.experiments.blocks import MAX_SUBJECTS
from saccade_gym.experiments.designs import Design, Schedule
from saccade_gym.experiments.experiment import design_generator, trial_seeds
from saccade_gym.experiments.tables import labelled, trial_labels
from saccade_gym.files import locked, prepare_folder, user_path
from saccade_gym.trial_file import FILE_NAME, HUMAN, read_trials, write_trials
from saccade_gym.viewer.playback import Playback

GAZE_FOLDER = "gaze"
WAIT_S = 10  # For another window that is saving here
NUMBERS = ("subject", "block", "trial")  # Gaps in these must not turn them into floats.


class TrialFile:
    """A person's trials, in the benchmark's columns.

    Free play adds to a folder's `trials.csv`, with each trial's gaze beside it. An `assignment`
    gets one file to hand in, whose first row also holds the experiment.
    """

    def __init__(
        self, folder: Path, person: str = "", assignment: Assignment | None = None
    ) -> None:
        self.person, self._assignment, self.added = person, assignment, 0
        self.path = user_path(folder) / FILE_NAME
        if assignment:
            name = f"{_for_a_file(assignment.experiment.name)}-{_for_a_file(person)}.csv"
            # A name that is typed in another letter case goes on with the same file.
            files = {file.name.casefold(): file for file in self.path.parent.glob("*.csv")}
            self.path = files.get(name.casefold(), self.path.with_name(name))
        self._gaze_stem = ""  # Of the present trial's files
        if self.path.is_file():
            self._adopt(read_trials(self.path))

    def prepare(self) -> None:
        prepare_folder(self.path.parent if self._assignment else self.path.parent / GAZE_FOLDER)

    def rows(self, **wanted: Any) -> list[dict[str, Any]]:
        """Read this person's trials with these values, afresh: another window may save here too."""
        rows = read_trials(self.path).to_dict("records") if self.path.is_file() else []
        rows = [row for row in rows if row.get("person", "").casefold() == self.person.casefold()]
        return [row for row in rows if all(row[name] == wanted[name] for name in wanted)]

    def successes(self, block: int) -> dict[int, bool]:
        """Read the results so far in one block of the assignment, by their trials' numbers."""
        assert self._assignment
        numbers, rows = range(self._assignment.designs[block].trials), self.rows(block=block)
        return {row["trial"]: row["success"] for row in rows if row["trial"] in numbers}

    def save(self, playback: Playback, row: pd.DataFrame, is_new: bool) -> None:
        """Add the present trial's row, in place of what was kept of it before."""
        with locked(self.path.parent, WAIT_S):
            key = ["block", "trial"]
            if not self._assignment:
                key, row = ["gaze_file"], row.assign(gaze_file=self._save_gaze(playback, is_new))
            kept = read_trials(self.path) if self.path.is_file() else row[:0]
            is_same = kept.reindex(columns=key).eq(row[key].iloc[0]).fillna(False).all(axis=1)
            if is_new and is_same.any() and self._assignment:
                raise SaccadeGymError(
                    f"Another window has saved this trial in {self.path}. Use only one window."
                )
            if not is_new:
                kept = kept[~is_same]
            if self._assignment:
                definition = self._assignment.as_text() if kept.empty else ""
                row = row.assign(experiment_id=self._assignment.id, experiment=definition)
            trials = row if kept.empty else pd.concat([kept, row], ignore_index=True)
            types = {name: "Int64" for name in NUMBERS if name in trials}
            write_trials(self.path, trials.astype(types))
        self.added += is_new

    def _adopt(self, earlier: pd.DataFrame) -> None:
        """Go on with a file that is already there, or refuse one that holds other trials."""
        if not self._assignment:
            if (earlier["agent"] != HUMAN).any():
                raise SaccadeGymError(
                    f"{self.path} holds agents' trials. Choose another folder with --out."
                )
            return
        if not (
            {"person", "experiment_id", "block", "trial"} <= set(earlier)
            and set(earlier["person"].str.casefold()) == {self.person.casefold()}
            and set(map(digest_in, earlier["experiment_id"])) == {self._assignment.digest}
        ):
            raise SaccadeGymError(
                f"{self.path} holds trials of another person, or of another version of this "
                "experiment. Move it away, or choose another --out."
            )
        self.person = earlier["person"].iloc[0]  # As it was spelt at first

    def _save_gaze(self, playback: Playback, is_new: bool) -> str:
        """Write the present trial's gaze and saccades, and return the first file's name."""
        folder = self.path.parent
        if is_new:
            first = f"{GAZE_FOLDER}/{_for_a_file(playback.scene.name)}-{playback.seed}"
            if playback.task.trials > 1:
                first += f"-trial{playback.info['trial']}"
            stems = (f"{first}-take{take}" if take > 1 else first for take in count(1))
            self._gaze_stem = next(stem for stem in stems if not (folder / f"{stem}.csv").exists())
        gaze_file = f"{self._gaze_stem}.csv"
        playback.env.save(folder / gaze_file, folder / f"{self._gaze_stem}-saccades.csv")
        return gaze_file


@dataclass
class Run:
    """Trials in a row. Making one begins the first, if there is one.

    A trial is saved as it begins, as abandoned, and that row is replaced as it goes on. So no way
    of leaving, not even a power cut, makes a trial that went badly disappear.
    """

    playback: Playback
    trials: int
    numbers: Iterator[int]  # Asking for a trial's number begins that trial.
    file: TrialFile | None = None  # Practice has none.
    design: Design | None = None  # Only an assignment's run has this, and its `block`.
    block: int = 0
    seeds_seen: frozenset[int] = frozenset()
    won: int = 0
    rows: dict[int, pd.DataFrame] = field(default_factory=dict)  # Of the trials begun, by number

    def __post_init__(self) -> None:
        self.next_trial()

    @property
    def allows_help(self) -> bool:
        """Whether the player may see the true scene, slow time down, or stop a trial's clock."""
        return not (self.design and self.file)

    @property
    def was_seen(self) -> bool:
        """Whether the player has met the present trial before."""
        return self.playback.seed in self.seeds_seen

    def next_trial(self) -> bool:
        """Begin the next trial, and say whether there was one."""
        self.number = next(self.numbers, self.trials)
        return self.number < self.trials

    def save(self, is_new: bool, **conditions: Any) -> None:
        """Keep the present trial as it stands, with the help that it has had."""
        if self.file is None:
            return
        playback, arguments = self.playback, dict(self.playback.arguments)
        if self.design:  # An experiment's block sets this, and its rows leave it out.
            arguments.pop("trials", None)
        labels = trial_labels(playback.env, HUMAN, {}, arguments)
        path = json.dumps(playback.scanpath_deg(), separators=(",", ":"))
        row = labelled(playback.tables.present_trials(playback.runner), **labels)
        row = row.assign(person=self.file.person, scanpath_deg=path, **conditions)
        if self.design:
            place = {"subject": 0, "block": self.block, "block_name": self.design.name}
            row = labelled(row, person=self.file.person, **place, trial=self.number)
        self.file.save(playback, row, is_new)
        self.rows[self.number] = row


def free_run(playback: Playback, seeds: range, file: TrialFile) -> Run:
    """Play these seeds' episodes. A trial that the file already holds counts as seen."""
    trials, ids = len(seeds) * playback.task.trials, ("", str(playback.task.id))

    def numbers() -> Iterator[int]:
        playback.start(seeds.start)
        yield 0
        for number in range(1, trials):
            playback.next_trial(np.zeros(playback.task.action_size, np.float32))
            yield number

    earlier = file.rows(task=playback.scene.name)
    seen = frozenset(row["seed"] for row in earlier if row.get("task_id", "") in ids)
    return Run(playback, trials, numbers(), file, seeds_seen=seen)


def assigned_run(
    playback: Playback, assignment: Assignment, block: int, file: TrialFile | None
) -> Run:
    """Play a block as `run_experiment` does, going on after the trials that the file holds.

    With no file it is practice: the trials of a subject that no experiment has, which are not kept.
    """
    seed, design = assignment.experiment.seed, assignment.designs[block]
    subject, earlier = (0, file.successes(block)) if file else (MAX_SUBJECTS, {})
    trials = design.trials if file else assignment.practice_trials(block)

    def numbers() -> Iterator[int]:
        schedule = Schedule(design, [design_generator(seed, subject, block)])
        for number, trial_seed in enumerate(trial_seeds(seed, subject, block, trials).tolist()):
            fixed = schedule.variables(number % design.trials)
            playback.start(trial_seed, {"variables": fixed} if fixed else None)
            variables = playback.runner.state.variables.copy()
            if number not in earlier:
                yield number
            schedule.note(variables, np.array([earlier.get(number, playback.info["is_success"])]))

    return Run(playback, trials, numbers(), file, design, block, won=sum(earlier.values()))


def _for_a_file(name: str) -> str:
    """Make a name safe, and at most 100 bytes, so that any disk takes two of them together."""
    return re.sub(r"[^\w-]", "_", name)[:60].encode()[:100].decode(errors="ignore")

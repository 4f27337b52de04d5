"""A person's trials on disk, as the benchmark writes them: free play's, or an assignment's."""

import json
import re
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.assignment import Assignment, digest_in
from saccade_gym.experiments.tables import labelled, trial_labels
from saccade_gym.experiments.trial_file import (
    FILE_NAME,
    HUMAN,
    LONGEST_NAME,
    read_trials,
    write_trials,
)
from saccade_gym.files import locked, prepare_folder, user_path
from saccade_gym.reporting.words import one_line
from saccade_gym.viewer.playback import Playback

GAZE_FOLDER = "gaze"
WAIT_S = 10  # For another window that is saving here
NUMBERS = ("subject", "block", "trial")  # Gaps in these must not turn them into floats.


class TrialFile:
    """A trial is saved as it begins, as abandoned, and that row is replaced as it goes on.

    So no way of leaving, not even a power cut, makes a trial that went badly disappear.
    """

    def __init__(self, file: Path, person: str) -> None:
        self.file, self.person = file, person
        self.added = 0

    def read(self) -> pd.DataFrame | None:
        """Afresh each time, since another window may be saving here too."""
        return read_trials(self.file) if self.file.is_file() else None

    def _row(self, playback: Playback, arguments: Mapping[str, Any], **more: Any) -> pd.DataFrame:
        labels = trial_labels(playback.env, HUMAN, {}, arguments)
        row = labelled(playback.tables.present_trials(playback.runner), **labels)
        path = json.dumps(playback.scanpath_deg(), separators=(",", ":"))
        return row.assign(person=self.person, scanpath_deg=path, **more)

    def _write(self, kept: pd.DataFrame | None, row: pd.DataFrame) -> None:
        trials = row if kept is None or kept.empty else pd.concat([kept, row], ignore_index=True)
        write_trials(
            self.file, trials.astype({name: "Int64" for name in NUMBERS if name in trials})
        )


class SavedTrials(TrialFile):
    """Free play. It adds to what the folder already holds, with each trial's gaze."""

    def __init__(self, folder: Path, person: str = "") -> None:
        self.folder = user_path(folder)
        super().__init__(self.folder / FILE_NAME, person)
        self._stem = ""  # Of the present trial's files
        if (earlier := self.read()) is not None and (earlier["agent"] != HUMAN).any():
            raise SaccadeGymError(
                f"{self.file} holds agents' trials. Choose another output folder."
            )

    def prepare(self) -> None:
        prepare_folder(self.folder / GAZE_FOLDER)

    def first_new_seed(self, task: str) -> int:
        """So that nobody plays a trial that they have seen."""
        return max(self._seeds_played(task), default=-1) + 1

    def seeds_seen(self, playback: Playback) -> set[int]:
        return self._seeds_played(playback.scene.name, str(playback.task.id))

    def save(
        self, playback: Playback, arguments: Mapping[str, Any], is_new: bool, **conditions: Any
    ) -> pd.DataFrame:
        """Save the present trial as it stands, and return its row."""
        with locked(self.folder, WAIT_S):
            stem = self._stem = self._free_stem(playback) if is_new else self._stem
            playback.env.save(self.folder / f"{stem}.csv", self.folder / f"{stem}-saccades.csv")
            row, kept = (
                self._row(playback, arguments, **conditions, gaze_file=f"{stem}.csv"),
                self.read(),
            )
            if kept is not None and not is_new:
                kept = kept[kept["gaze_file"] != f"{stem}.csv"]
            self._write(kept, row)
        self.added += is_new
        return row

    def _seeds_played(self, task: str, task_id: str = "") -> set[int]:
        earlier = self.read()
        return {
            int(row["seed"])
            for row in (() if earlier is None else earlier.to_dict("records"))
            if row["task"] == task
            and row.get("person", "").casefold() == self.person.casefold()
            and (not task_id or row.get("task_id", "") in ("", task_id))
        }

    def _free_stem(self, playback: Playback) -> str:
        first = f"{GAZE_FOLDER}/{_for_a_file(playback.scene.name)}-{playback.seed}"
        if playback.task.trials > 1:
            first += f"-trial{playback.info['trial']}"
        stems = (f"{first}-take{take}" if take > 1 else first for take in count(1))
        return next(stem for stem in stems if not (self.folder / f"{stem}.csv").exists())


class HandIn(TrialFile):
    """One person's answer to an assignment: one file, whose first row also holds the experiment."""

    def __init__(self, folder: Path, person: str, assignment: Assignment) -> None:
        self._assignment = assignment
        super().__init__(self._find_file(user_path(folder), person), person)
        if (earlier := self.read()) is not None and not self._is_ours(earlier, person):
            raise SaccadeGymError(
                f"{self.file} holds trials of another person, or of another version of this "
                "experiment. Move it away, or choose another --out."
            )
        if earlier is not None:
            self.person = earlier["person"].iloc[0]  # As it was spelt at first
        self._definition = assignment.as_text()

    def prepare(self) -> None:
        prepare_folder(self.file.parent)

    def successes(self) -> list[dict[int, bool]]:
        """For each block, those of its trials so far, by their number."""
        earlier = self.read()
        rows = [] if earlier is None else earlier[["block", "trial", "success"]].to_numpy().tolist()
        return [
            {
                trial: won
                for block, trial, won in rows
                if block == number and trial in range(design.trials)
            }
            for number, design in enumerate(self._assignment.designs)
        ]

    def save(
        self, playback: Playback, block: int, trial: int, is_new: bool, **conditions: Any
    ) -> pd.DataFrame:
        assignment = self._assignment
        arguments = {k: v for k, v in assignment.arguments(block).items() if k != "trials"}
        name = assignment.designs[block].name
        row = self._row(playback, arguments, **conditions, experiment_id=assignment.id)
        row = labelled(
            row, person=self.person, subject=0, block=block, block_name=name, trial=trial
        )
        with locked(self.file.parent, WAIT_S):
            if (kept := self.read()) is not None:
                is_same = (kept["block"] == block) & (kept["trial"] == trial)
                if is_new and is_same.any():
                    raise SaccadeGymError(
                        f"Another window has played this trial into {self.file}. Use only one."
                    )
                kept = kept[~is_same]
            is_first = kept is None or kept.empty
            self._write(kept, row.assign(experiment=self._definition * is_first))
        self.added += is_new
        return row

    def _find_file(self, folder: Path, person: str) -> Path:
        """A name that is typed in another letter case goes on with the same file."""
        name = f"{_for_a_file(self._assignment.experiment.name)}-{_for_a_file(person)}.csv"
        same = (file for file in folder.glob("*.csv") if file.name.casefold() == name.casefold())
        return next(same, folder / name)

    def _is_ours(self, trials: pd.DataFrame, person: str) -> bool:
        return (
            {"person", "experiment_id", "block", "trial"} <= set(trials)
            and set(trials["person"].str.casefold()) == {person.casefold()}
            and set(map(digest_in, trials["experiment_id"])) == {self._assignment.digest}
        )


def checked_name(name: str) -> str:
    if not 1 <= len(tidy := one_line(name)) <= LONGEST_NAME:
        raise SaccadeGymError(f"--name needs 1 to {LONGEST_NAME} characters, such as your name.")
    return tidy


def _for_a_file(name: str) -> str:
    """At most 100 bytes, so that two of them make a name that any disk takes."""
    return re.sub(r"[^\w-]", "_", name)[:60].encode()[:100].decode(errors="ignore")

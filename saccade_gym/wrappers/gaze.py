"""An eye tracker: the plant's real trajectory at 1 kHz, and a table of its saccades."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from saccade_gym.engine.plant import EYE, retrace
from saccade_gym.engine.trial.records import TRIAL
from saccade_gym.envs.description import describe_saccades
from saccade_gym.errors import NotResetError, SaccadeGymError
from saccade_gym.files import atomic_path, prepare_folder, refuse_foreign_file, user_path
from saccade_gym.reporting.csv_files import write_table

FORMAT_VERSION = 1


class RecordGaze(gym.Wrapper, RecordConstructorArgs):
    """Records the present trial of a single env, in either timing. It changes nothing in the env.

    With a `folder`, each trial is saved there as it ends, under the next free number. Each has its
    own files, because the eye's jump at a reset would look like a saccade. With no folder, read
    `gaze` and `saccades`, or call `save`.
    """

    def __init__(
        self, env: gym.Env, folder: str | Path | None = None, tracker_noise_deg: float = 0.0
    ) -> None:
        if not isinstance(env, gym.Env) or not hasattr(env.unwrapped, "engine_state"):
            raise SaccadeGymError("RecordGaze wraps one Saccade Gym env. Make it with gym.make.")
        if not 0 <= tracker_noise_deg <= 10:
            raise SaccadeGymError(f"tracker_noise_deg must be 0 to 10, not {tracker_noise_deg}.")
        RecordConstructorArgs.__init__(self, folder=folder, tracker_noise_deg=tracker_noise_deg)
        super().__init__(env)
        self.folder = None if folder is None else prepare_folder(folder)
        self.tracker_noise_deg = tracker_noise_deg
        self.saccades: list[dict[str, float]] = []  # Each saccade of the trial so far
        self._launches: list[tuple[np.void, np.void]] = []
        self._samples: list[np.ndarray] = []
        self._noise = np.random.default_rng()
        self._next_number = 0 if self.folder is None else _first_free_number(self.folder)
        self._is_unsaved = False

    @property
    def gaze(self) -> np.ndarray:
        """The trial so far, one row of (time in ms, x in deg, y in deg) for each millisecond."""
        if not self._samples:
            raise NotResetError("Nothing is recorded yet. Call reset() first.")
        return np.concatenate(self._samples)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        self._flush()
        result = super().reset(seed=seed, options=options)
        if seed is not None:
            self._noise = np.random.default_rng(seed)
        self._begin_trial()
        return result

    def step(self, action: Any) -> Any:
        trial, eye = self._read()
        result = super().step(action)
        later_trial, later_eye = self._read()
        if later_trial["steps"] == 0:  # A wrapper inside this one has reset the env.
            self._flush()
            self._begin_trial()
            return result
        times_ms = np.arange(math.floor(trial["time_ms"]), math.floor(later_trial["time_ms"])) + 1
        self._add_samples(eye, later_eye, times_ms, trial["time_ms"])
        if later_eye["saccades"] > eye["saccades"]:
            self._launches.append((later_trial, later_eye))
            columns = self._describe_saccades(self._launches[-2:])
            self.saccades.append({name: float(values[-1]) for name, values in columns.items()})
        self._is_unsaved |= not (trial["terminated"] or trial["truncated"])
        if result[2] or result[3]:
            self._flush()
        return result

    def close(self) -> None:
        self._flush()
        super().close()

    def save(self, gaze_path: str | Path, saccades_path: str | Path | None = None) -> None:
        """Write the trial so far: the `time,x,y` CSV and, if asked, the table of saccades."""
        import pandas as pd

        samples, gaze_path = self.gaze, user_path(gaze_path)
        refuse_foreign_file(gaze_path, b"time,x,y")
        if saccades_path is not None:
            saccades_path = user_path(saccades_path)
            refuse_foreign_file(saccades_path, b"onset_ms,latency_ms,")
        with atomic_path(gaze_path) as temporary:
            np.savetxt(temporary, samples, fmt="%d,%.5f,%.5f", header="time,x,y", comments="")
        if saccades_path is not None:
            table = pd.DataFrame(self._describe_saccades(self._launches)).round(5)
            write_table(saccades_path, table, FORMAT_VERSION)

    def _begin_trial(self) -> None:
        self.saccades, self._launches, self._samples = [], [], []
        _, eye = self._read()
        self._add_samples(eye, eye, np.zeros(1), 0.0)

    def _flush(self) -> None:
        if self.folder is not None and self._is_unsaved:
            gaze_path = self._claim_file(self.folder)
            try:
                self.save(gaze_path, self.folder / gaze_path.name.replace("gaze", "saccades"))
            except SaccadeGymError:
                gaze_path.unlink()
                raise
        self._is_unsaved = False

    def _claim_file(self, folder: Path) -> Path:
        """Claim the next free number by creating its file, as processes may share the folder."""
        prepare_folder(folder)
        while True:
            path = folder / f"trial-{self._next_number:05}-gaze.csv"
            self._next_number += 1
            with suppress(FileExistsError):
                path.touch(exist_ok=False)
                return path

    def _read(self) -> tuple[np.void, np.void]:
        state = self.env.get_wrapper_attr("engine_state")
        return state.trials[0].copy(), state.eyes[0].copy()

    def _add_samples(self, before: Any, after: Any, times_ms: np.ndarray, start_ms: float) -> None:
        positions_deg, _ = retrace(before, after, times_ms - start_ms)
        positions_deg += self._noise.normal(0, self.tracker_noise_deg, positions_deg.shape)
        self._samples.append(np.column_stack([times_ms, positions_deg]))

    def _describe_saccades(self, launches: list[tuple[np.void, np.void]]) -> dict[str, np.ndarray]:
        trials, eyes = [trial for trial, _ in launches], [eye for _, eye in launches]
        return describe_saccades(np.array(trials, TRIAL), np.array(eyes, EYE))


def _first_free_number(folder: Path) -> int:
    matches = (re.match(r"trial-(\d+)-", path.name) for path in folder.iterdir())
    return max((int(match[1]) + 1 for match in matches if match), default=0)

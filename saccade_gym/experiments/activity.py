"""An agent's panels through each trial, aligned on the target or the saccade."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from saccade_gym.engine.trial.records import TARGET, WAYPOINT
from saccade_gym.engine.vectors import finite_numbers
from saccade_gym.envs.description import describe
from saccade_gym.errors import SaccadeGymError, suggest
from saccade_gym.experiments.runner import Observer, Runner
from saccade_gym.panels import MapPanel, SignalPanel, read_panels
from saccade_gym.reporting.palette import SERIES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Alignment = Literal["target", "saccade"]
WINDOWS_MS = {"target": (-100.0, 400.0), "saccade": (-300.0, 100.0)}
MAX_BYTES = 2 * 2**30
MOST_TRIALS_DRAWN = 20
EARLY_MS = 160.0  # A saccade that breaks fixation is known to be the first only within its flight.


@dataclass(frozen=True)
class Activity:
    """An agent's maps and signals, recorded around one moment of each trial.

    Each array is shaped (trial, time, ...), in the order of the rows of `trials`. It is NaN outside
    a trial, and throughout a trial that has no saccade to align on.
    """

    aligned_on: Alignment
    time_ms: np.ndarray
    arrays: dict[str, np.ndarray]  # A map by its title, and a signal as "title: name"
    trials: pd.DataFrame

    def figure(self, by: str | None = None) -> "Figure":
        """Plot the mean of each signal and of each map's peak, split `by` a column of `trials`."""
        from matplotlib.figure import Figure

        if by is not None and by not in self.trials:
            raise SaccadeGymError(f"The trials have no column '{by}'. {suggest(by, self.trials)}")
        groups = self.trials.groupby(by).indices if by else {"": np.arange(len(self.trials))}
        figure = Figure((7, 0.7 + 1.9 * len(self.arrays)), layout="constrained")
        panels = figure.subplots(len(self.arrays), sharex=True, squeeze=False)[:, 0]
        for axes, (title, values) in zip(panels, self.arrays.items(), strict=True):
            traces = pd.DataFrame(values.reshape(*values.shape[:2], -1).max(axis=2))
            for (label, rows), colour in zip(groups.items(), cycle(SERIES)):
                some = traces.iloc[rows]
                axes.plot(self.time_ms, some[:MOST_TRIALS_DRAWN].T, colour, alpha=0.12, lw=0.7)
                # A mean over the few trials that last longest would mislead.
                mean = some.mean().where(some.count() >= some.count().max() / 2)
                axes.plot(self.time_ms, mean, colour, linewidth=2, label=str(label))
            axes.axvline(0, color="black", linewidth=0.8)
            heading = f"{title} (peak)" if values.ndim > 2 else title
            axes.set_title(heading, loc="left", parse_math=False)
            axes.spines[["top", "right"]].set_visible(False)
        if by:
            panels[0].legend(title=by, frameon=False)
        panels[-1].set_xlabel(f"Time from the {self.aligned_on}'s onset (ms)")
        return figure


class ActivityRecorder(Observer):
    """Keeps the agent's panels around one moment of each trial, as `Activity` holds them."""

    def __init__(self, aligned_on: Alignment, window_ms: Any, subjects: int, each: int) -> None:
        if aligned_on not in WINDOWS_MS:
            raise SaccadeGymError(f"activity must be 'target' or 'saccade', not {aligned_on!r}.")
        self.aligned_on, self._trials, self._each = aligned_on, subjects * each, each
        window = finite_numbers(
            WINDOWS_MS[aligned_on] if window_ms is None else window_ms, "window_ms"
        )
        if window.shape != (2,) or not -60_000 <= window[0] < window[1] <= 60_000:
            raise SaccadeGymError(
                "window_ms must be a start and a later end, within a minute of 0."
            )
        self._window_ms, self._dt_ms = window, 0.0
        self._arrays: dict[str, np.ndarray] = {}

    def start_subjects(self, subjects: range) -> None:
        """Say who will play in the batch's rows, from their first trial to their last."""
        self._rows_in_table = self._each * np.array(subjects) - 1

    def started(self, runner: Runner) -> None:
        self._rows_in_table += 1
        task = describe(runner.env)
        if not task.realtime or self._dt_ms not in (0, task.dt_ms):
            raise SaccadeGymError("Activity needs timing='realtime', and one dt_ms in all blocks.")
        self._dt_ms, (first, last) = task.dt_ms, np.rint(self._window_ms / task.dt_ms).astype(int)
        self._offsets = np.arange(first, last + 1)
        self._seen: dict[int, list[dict[str, Any]]] = defaultdict(list)

    def decided(self, runner: Runner) -> None:
        for row in np.flatnonzero(runner.playing).tolist():
            values: dict[str, Any] = {}
            for panel in read_panels(runner.agent, runner.agent_state_of(row)):
                if isinstance(panel, MapPanel):
                    values[panel.title] = np.array(panel.values, np.float32)
                elif isinstance(panel, SignalPanel):
                    values |= {f"{panel.title}: {name}": v for name, v in panel.values.items()}
            self._make_room(values)
            history = self._seen[row]
            history.append(values)
            # What is too old for any window yet to come is let go, unless the present one holds it.
            stale = len(history) - 2 + min(self._offsets[0], 0) - int(EARLY_MS / self._dt_ms)
            zero = self._zero_step(runner, row)
            if stale >= 0 and (zero is None or stale - zero not in self._offsets):
                history[stale] = {}

    def stepped(self, runner: Runner, rows: np.ndarray) -> None:
        for row in rows[~runner.playing[rows]].tolist():
            history, zero = self._seen.pop(row), self._zero_step(runner, row)
            if zero is None:
                continue
            for column, step in enumerate(zero + self._offsets):
                if 0 <= step < len(history):
                    for name, value in history[step].items():
                        self._arrays[name][self._rows_in_table[row], column] = value

    def activity(self, trials: pd.DataFrame) -> Activity:
        return Activity(self.aligned_on, self._offsets * self._dt_ms, self._arrays, trials)

    def _zero_step(self, runner: Runner, row: int) -> int | None:
        """The step of the first saccade, or of the first goal's onset. With none, the go time."""
        trial, items = runner.state.trials[row], runner.state.items[row]
        onsets_ms = items["onset_ms"][(items["role"] == TARGET) | (items["role"] == WAYPOINT)]
        time_ms = max(onsets_ms.min(), 0) if len(onsets_ms) else trial["go_ms"]
        time_ms = trial["first"]["onset_ms"] if self.aligned_on == "saccade" else time_ms
        return int(np.ceil(time_ms / self._dt_ms - 1e-9)) if np.isfinite(time_ms) else None

    def _make_room(self, values: dict[str, Any]) -> None:
        if not values:
            raise SaccadeGymError("This agent has no maps or signals to record. Give it panels.")
        for name in (name for name in values if name not in self._arrays):
            each = 4 * len(self._offsets) * sum(map(np.size, values.values()))
            if each * self._trials > MAX_BYTES:
                raise SaccadeGymError(
                    f"This activity needs over {MAX_BYTES >> 30} GB. Record at most "
                    f"{MAX_BYTES // each} trials in all, or shorten window_ms."
                )
            shape = (self._trials, len(self._offsets), *np.shape(values[name]))
            self._arrays[name] = np.full(shape, np.nan, np.float32)
        for name, value in values.items():
            if np.shape(value) != self._arrays[name].shape[2:]:
                raise SaccadeGymError(f"'{name}' has changed shape. Give all blocks one retina.")

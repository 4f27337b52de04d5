"""The trial and saccade tables. docs/formats.md describes their columns."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from saccade_gym.engine.motor_map import DEAD_ZONE_DEG
from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.engine.trial.records import SACCADE, join
from saccade_gym.envs.arguments import BatchArguments, EnvArguments
from saccade_gym.envs.description import attribute_of_each, describe, describe_saccades
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.runner import Observer, Runner

SACCADES_VERSION = 1  # Of saccades.csv
ABANDONED = "abandoned"  # The outcome of a trial that a person began and left
# A trial that ends while the engine has it running was cut short by a wrapper's limit.
_OUTCOMES = np.array([(outcome or Outcome.OUT_OF_STEPS).name.lower() for outcome in Outcome])


class Tables(Observer):
    """Keeps the engine's records at each launch and each end. Episodes are in order of starting."""

    def __init__(self, env: Any) -> None:
        if getattr(env.unwrapped, "is_mixed", False):
            raise SaccadeGymError(
                "A table of trials holds one task. Score a mixture's tasks one at a time."
            )
        self._task, self._scene = describe(env), attribute_of_each(env, "scene")[0]
        self._items = np.array([*attribute_of_each(env, "item_names")[0], ""])  # NO_ITEM is last.
        self._launches: list[tuple[np.ndarray, ...]] = []
        self._ends: list[tuple[np.ndarray, ...]] = []
        self._started = 0

    def started(self, runner: Runner) -> None:
        self._numbers = self._started + np.arange(runner.count)
        self._started += int(runner.playing.sum())
        self._saccades = np.zeros(runner.count, int)
        if not self._ends:  # An empty table still has its columns.
            self._keep(self._launches, runner, np.arange(0))
            self._keep(self._ends, runner, np.arange(0))

    def stepped(self, runner: Runner, rows: np.ndarray) -> None:
        state = runner.state
        saccades, outcomes = state.eyes["saccades"][rows], state.trials["outcome"][rows]
        is_over = (outcomes != Outcome.RUNNING.value) | ~runner.playing[rows]
        launched, ended = rows[saccades > self._saccades[rows]], rows[is_over]
        self._saccades[rows] = saccades
        for log, chosen in ((self._launches, launched), (self._ends, ended)):
            if len(chosen):
                self._keep(log, runner, chosen)

    def trials(self) -> pd.DataFrame:
        """A row for each trial that has ended, indexed by its episode's number."""
        return self._trials(self._ends)

    def present_trials(self, runner: Runner) -> pd.DataFrame:
        """The same for each row's trial as it stands. One that has not ended is `abandoned`."""
        log: list[tuple[np.ndarray, ...]] = []
        self._keep(log, runner, np.arange(runner.count))
        table = self._trials(log)
        is_running = runner.playing & (runner.state.trials["outcome"] == Outcome.RUNNING)
        table.loc[is_running, "outcome"] = ABANDONED
        return table

    def _trials(self, log: list[tuple[np.ndarray, ...]]) -> pd.DataFrame:
        numbers, seeds, trials, eyes, variables = _in_order(log)
        first = trials["first"]
        first[np.isnan(first["onset_ms"])] = _NO_SACCADE
        wanted_deg, made_deg = (
            first[name] - first["start_deg"] for name in ("goal_deg", "end_deg")
        )
        with np.errstate(invalid="ignore"):
            gain = made_deg / np.where(np.abs(wanted_deg) > DEAD_ZONE_DEG, wanted_deg, np.nan)
        columns = {
            **self._which(seeds, trials),
            "success": trials["outcome"] == Outcome.SUCCESS,
            "outcome": _OUTCOMES[trials["outcome"]],
            "saccades": eyes["saccades"],
            "time_ms": trials["time_ms"],
            "return": trials["score"],
            "error_deg": np.abs(trials["goal_deg"] - trials["eye_deg"]),
            "latency_ms": self._if_realtime(first["onset_ms"] - trials["go_ms"]),
            "first_error_deg": np.abs(made_deg - wanted_deg),
            "first_gain": gain.real,
        }
        for name, field in (("start", "start_deg"), ("goal", "goal_deg"), ("landing", "end_deg")):
            columns[f"first_{name}_x_deg"] = first[field].real
            columns[f"first_{name}_y_deg"] = first[field].imag
        bounds = self._scene.bounds
        for (name, domain), values in zip(bounds.variables.items(), variables.T, strict=False):
            words = np.array(bounds.words) if isinstance(domain, frozenset) else None
            columns[f"var_{name}"] = values if words is None else words[values.astype(int)]
        return pd.DataFrame(columns, index=numbers)

    def saccades(self) -> pd.DataFrame:
        """A row for each saccade, indexed by its episode's number."""
        numbers, seeds, trials, eyes, _ = _in_order(self._launches)
        columns = {
            **self._which(seeds, trials),
            "saccade": eyes["saccades"],
            **describe_saccades(trials, eyes),
        }
        columns["latency_ms"] = self._if_realtime(columns["latency_ms"])
        slots, error_deg = trials["latest"]["slot"], trials["latest"]["item_error_deg"]
        columns["item"] = self._items[slots]
        columns["item_error_deg"] = np.where(np.isfinite(error_deg), error_deg, np.nan)
        return pd.DataFrame(columns, index=numbers)

    def _which(self, seeds: np.ndarray, trials: np.ndarray) -> dict[str, np.ndarray]:
        return {"seed": seeds} | ({"trial": trials["number"]} if self._task.trials > 1 else {})

    def _keep(self, log: list[tuple[np.ndarray, ...]], runner: Runner, rows: np.ndarray) -> None:
        state = runner.state
        parts = (self._numbers, runner.seeds, state.trials, state.eyes, state.variables)
        log.append(tuple(part.take(rows, 0) for part in parts))

    def _if_realtime(self, latency_ms: np.ndarray) -> np.ndarray:
        """Saccade timing launches at the start of each step, so it has no latency to measure."""
        return latency_ms if self._task.realtime else np.full(len(latency_ms), np.nan)


_NO_SACCADE = np.array((np.nan, *[complex(np.nan, np.nan)] * 4, -1, np.nan), SACCADE)


def _in_order(log: list[tuple[np.ndarray, ...]]) -> list[np.ndarray]:
    parts = list(map(join, zip(*log, strict=True)))
    order = np.argsort(parts[0], kind="stable")
    return [part[order] for part in parts]


def labelled(table: pd.DataFrame, **labels: Any) -> pd.DataFrame:
    """`table` with these columns in front, and a plain index."""
    return table.assign(**labels)[list(dict.fromkeys([*labels, *table]))].reset_index(drop=True)


def trial_labels(
    env: Any, agent: str, parameters: Mapping[str, Any], arguments: Mapping[str, Any]
) -> dict[str, Any]:
    """Who played what, for `trials.csv`."""
    task = describe(env)
    labels = {"agent": agent, "task": task.name, "task_id": str(task.id), "timing": task.timing}
    labels |= {"arguments": arguments_as_text(arguments), "parameters": as_json(parameters)}
    return labels | {"assisted": False}


def arguments_as_text(arguments: Mapping[str, Any]) -> str:
    """JSON of the env arguments that differ from their defaults and can change a trial's score."""
    of_batch = {"wrappers", *BatchArguments.model_fields} - set(EnvArguments.model_fields)
    given = EnvArguments(**{key: value for key, value in arguments.items() if key not in of_batch})
    elsewhere = {"scene", "timing", "render_mode", "reward"}
    return as_json({name: value for name, value in given.changed.items() if name not in elsewhere})


def as_json(values: Mapping[str, Any]) -> str:
    return json.dumps(values, sort_keys=True, default=_short_text)


def _short_text(value: Any) -> str:
    """A picture in memory is only named, by its size."""
    if hasattr(value, "__array_interface__") and np.ndim(value):
        return f"array{np.shape(value)}"
    return str(value)

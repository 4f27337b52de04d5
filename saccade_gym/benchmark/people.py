"""Each person's trials as a row of the table, and everybody's as one more."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from saccade_gym.benchmark.pairs import Grid, PairResult, Task, corners
from saccade_gym.benchmark.submissions import CLASS, People
from saccade_gym.experiments.assignment import names_a_file
from saccade_gym.experiments.tables import ABANDONED
from saccade_gym.experiments.trial_file import COLUMNS, HUMAN, LATER_COLUMNS, OF_EXPERIMENTS
from saccade_gym.scenes import Scene, load_scene
from saccade_gym.scenes.identity import TaskId, identify
from saccade_gym.tasks import builtin_name

MOST_POINTS = 500  # Of a scanpath


def peoples_cells(people: People, tasks: Sequence[Task], keeps_settings: bool) -> Grid:
    """`keeps_settings` says that the user has changed no env argument."""
    grid = {
        (name, task.label): _cell(trials, task, tasks, keeps_settings)
        for name, trials in people.trials.items()
        for task in tasks
    }
    if people.pooled is not None:
        for task in tasks:
            cell = _cell(people.pooled, task, tasks, keeps_settings)
            grid[HUMAN, task.label] = replace(cell, is_pooled=True)
    if len(people.trials) > 1:
        for task in tasks:
            cells = {name: grid[name, task.label] for name in people.trials}
            grid[CLASS, task.label] = _class_cell(cells, task)
    return grid


def free_play(trials: pd.DataFrame) -> pd.DataFrame:
    return trials[trials["experiment_id"] == ""]


def has_conditions(trials: pd.DataFrame, timing: str, arguments: str) -> pd.Series:
    return (trials["timing"] == timing) & (trials["arguments"] == arguments)


def is_of_scene(trials: pd.DataFrame, scene: Scene) -> pd.Series:
    task_id, rows = identify(scene), trials[["task", "task_id", "arguments"]]
    keys = list(rows.itertuples(index=False, name=None))
    verdicts = {key: key[0] == scene.name and _may_be(task_id, *key[1:]) for key in set(keys)}
    return pd.Series([verdicts[key] for key in keys], trials.index, bool)


def _cell(
    trials: pd.DataFrame, task: Task, tasks: Sequence[Task], keeps_settings: bool
) -> PairResult:
    """The trials that are most like the agents', with a note of each way in which they differ."""
    if task.block is None:
        trials = free_play(trials)
        trials = trials[trials["task"] == task.scene.name]
        for other in (each for each in tasks if each is not task and each.block is None):
            # What was played with another column's level or settings stays there.
            if other.scene.name == task.scene.name and other.conditions != task.conditions:
                trials = trials[_is_like(trials, task) | ~_is_like(trials, other)]
    else:
        trials = trials[(trials["experiment_id"] != "") & (trials["block"] == task.block)]
        is_set = trials["seed"] == trials["trial"].map(dict(enumerate(task.seeds)))
        trials = trials[is_set].drop_duplicates("trial").sort_values("trial").assign(subject=0)
        if keeps_settings:  # The experiment's id vouches for them, wherever its pictures lay.
            trials = trials.assign(arguments=task.arguments_text)
    if trials.empty:
        return PairResult("n/a", note="Not played.")
    trials = trials[is_of_scene(trials, task.scene)]
    if trials.empty:
        return PairResult("n/a", note="What was played is another scene of this name.")
    notes = [f"Assisted trials left out: {count}." for count in [trials["assisted"].sum()] if count]
    trials = trials[~trials["assisted"]]
    if trials.empty:
        return PairResult("n/a", note="Every trial was assisted.")
    alike = trials[has_conditions(trials, *task.conditions)]
    if alike.empty:
        timing, arguments = trials.iloc[-1][["timing", "arguments"]]
        alike = trials[has_conditions(trials, timing, arguments)]
        notes.append(f"Played with other settings: {timing} timing, env arguments {arguments}.")
    if len(alike) < len(trials):
        notes.append(f"Trials with other settings left out: {len(trials) - len(alike)}.")
    path = _scanpath(alike.iloc[np.argmax(alike["seed"] == task.seeds[0])])
    return PairResult(
        "ok", _kept(alike, task), gaze_deg=path, note=" ".join(notes + _notes(alike, task))
    )


def _notes(trials: pd.DataFrame, task: Task) -> list[str]:
    notes, seeds = [], set(trials["seed"].tolist())
    if seeds != set(task.seeds):
        shared = len(seeds.intersection(task.seeds))
        notes.append(
            f"Trials played: {len(trials)}, covering {shared} of the agents' {len(task.seeds)}."
        )
    if "outcome" in trials and (count := (trials["outcome"] == ABANDONED).sum()):
        notes.append(f"Abandoned trials, counted as lost: {count}.")
    if count := trials["sound_cue"].sum():
        notes.append(f"Trials with the sounds shown on screen: {count}.")
    return notes


def _kept(trials: pd.DataFrame, task: Task) -> pd.DataFrame:
    names = [*COLUMNS, *LATER_COLUMNS, *(f"var_{name}" for name in task.scene.all_variables)]
    names += OF_EXPERIMENTS if task.block is not None else ["trial"] * task.has_episodes
    names += ["sound_cue"] * bool(trials["sound_cue"].any())
    return trials[[name for name in trials if name in names or name.startswith("first_")]]


def _class_cell(cells: dict[str, PairResult], task: Task) -> PairResult:
    """Of those who played with the agents' settings. Each weighs the same."""
    played = {name: cell.trials for name, cell in cells.items() if cell.status == "ok"}
    alike = [
        trials.assign(person=name)
        for name, trials in played.items()
        if has_conditions(trials, *task.conditions).any()
    ]
    if not alike:
        return PairResult(
            "n/a", note="Nobody played it" + " with these settings" * bool(played) + "."
        )
    notes = [f"It is of {len(alike)} of the {len(cells)} people."] * (len(alike) < len(cells))
    if count := sum("sound_cue" in trials for trials in alike):
        notes.append(f"People who had the sounds shown on screen: {count}.")
    return PairResult("ok", pd.concat(alike, ignore_index=True), note=" ".join(notes))


def _is_like(trials: pd.DataFrame, task: Task) -> pd.Series:
    return has_conditions(trials, *task.conditions) & is_of_scene(trials, task.scene)


def _may_be(task_id: TaskId, written: str, arguments: str) -> bool:
    if written:
        return written == str(task_id)
    # Version 1 kept only a name and the overrides. A built-in name is taken at its word.
    if not builtin_name(task_id.name):
        return True
    try:
        overrides = json.loads(arguments).get("overrides")
        return (
            not names_a_file(overrides) and identify(load_scene(task_id.name, overrides)) == task_id
        )
    except (ValueError, AttributeError, TypeError, RecursionError):
        return False


def _scanpath(trial: pd.Series) -> list[tuple[float, float]]:
    """From the row, or from an older trial's gaze file. With neither, there is none."""
    with suppress(ValueError, TypeError, OSError, KeyError, RecursionError):
        if trial["scanpath_deg"]:
            points = np.array(json.loads(trial["scanpath_deg"]), float)
        else:
            file = Path(trial["folder"], "gaze", Path(trial["gaze_file"]).name)
            points = pd.read_csv(file, nrows=10**5)[["x", "y"]].to_numpy(float)
        if points.ndim == 2 and len(points) and (np.abs(points) < 360).all():
            path = corners((points @ [1, 1j]).tolist())
            return path[: -1 : len(path) // MOST_POINTS + 1] + path[-1:]
    return []

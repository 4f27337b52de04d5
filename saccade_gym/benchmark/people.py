"""People in the table: the columns that they played, a row for each, and one for the class."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from saccade_gym.benchmark.columns import Cells, Column, block_columns, task_columns
from saccade_gym.benchmark.hand_ins import CLASS, People, nobody_left
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.assignment import Assignment, digest_in, names_a_file
from saccade_gym.experiments.blocks import Experiment
from saccade_gym.experiments.evaluation import Result
from saccade_gym.experiments.tables import ABANDONED
from saccade_gym.reporting.words import shortened
from saccade_gym.scenes import Scene, load_scene
from saccade_gym.scenes.loading import shipped_file
from saccade_gym.trial_file import COLUMNS, LATER_COLUMNS, OF_EXPERIMENTS

MOST_COLUMNS, LONGEST_HEADING = 100, 60
_WAY = ["task", "task_id", "timing", "arguments"]  # Trials that share these share a column.
_PEOPLE_ALONE = "No agent played this task, because it is not built in or has changed since."


def columns_played(
    people: People, experiment: Experiment | None, seeds: range, arguments: Mapping[str, Any]
) -> list[Column]:
    """Make a column of each block and task that the people played, for the agents to play too."""
    if experiment := _settle_assignment(people, experiment):
        columns = block_columns(experiment, arguments)
    else:
        blocks = people.trials[people.trials["experiment_id"] != ""].groupby("block")
        columns = [replace(_of_people_alone(rows), block=number) for number, rows in blocks]
    by_way: dict[tuple[str, ...], Column] = {}
    ways = [rows for _, rows in _free_play(people.trials).groupby(_WAY, sort=False)]
    for rows in sorted(ways, key=lambda rows: -rows["person"].nunique())[:MOST_COLUMNS]:
        column = _rebuilt(rows.iloc[0], seeds, arguments)
        if column is None:
            column = _of_people_alone(rows)
            people.problems.append(
                f"{', '.join(rows['person'].unique()):.200} played '{column.label}' with a scene "
                "or pictures that are not built in, or have changed since. For the agents to play "
                "your own, name them with --tasks and --images."
            )
        by_way.setdefault((column.task_id, column.timing, column.arguments_text), column)
    columns += by_way.values()
    return _with_own_labels(sorted(columns, key=lambda column: column.cannot_run == _PEOPLE_ALONE))


def on_their_seeds(column: Column, people: People) -> Column:
    """Give a task the seeds that the people played without assistance, if there are any."""
    trials = _free_play(people.trials)
    trials = trials[_is_of_task(trials, column) & ~trials["assisted"]]
    alike = trials[_has_settings(trials, column)]
    seeds = sorted(set((trials if alike.empty else alike)["seed"].tolist()))
    if not seeds or column.block is not None:
        return column
    has_gaps = seeds[-1] - seeds[0] + 1 > len(seeds)
    return replace(column, seeds=tuple(seeds) if has_gaps else range(seeds[0], seeds[-1] + 1))


def peoples_cells(people: People, columns: Sequence[Column], keeps_settings: bool) -> Cells:
    """Fill the people's rows. `keeps_settings` says that the user changed no env argument."""
    cells = {
        (name, column): _cell(_trials_for(trials, column, columns, keeps_settings), column)
        for name, trials in people.trials.groupby("person", sort=False)
        for column in columns
    }
    if len(names := people.names) > 1:
        for column in columns:
            theirs = {name: cells[name, column] for name in names}
            cells[CLASS, column] = _class_cell(theirs, column)
    return cells


def in_words(arguments_text: str) -> str:
    """Write env arguments as the flags take them. Anybody may have written the text."""
    return re.sub(r'"overrides": |[{}"]', "", arguments_text).replace(": ", "=")


def _settle_assignment(people: People, experiment: Experiment | None) -> Experiment | None:
    """Take the experiment that is given, or else the one that most people played, from their files.

    The trials of any other are taken out of `people`, and their players are named.
    """
    assigned = people.trials.query("experiment_id != ''")
    if assigned.empty:
        return experiment
    digests = assigned["experiment_id"].map(digest_in)
    if experiment:
        wanted = Assignment(experiment).id
    else:
        rows = assigned[digests == assigned.groupby(digests)["person"].nunique().idxmax()]
        wanted = rows["experiment_id"].iloc[0]
        experiment = _own_copy(rows, digest_in(wanted))
    if experiment is None:
        people.problems.append(
            f"No agent plays the experiment {wanted:.80}: a task in it has changed since, or the "
            "files hold no whole copy of it. If the copy is missing, pass it with --experiment."
        )
    others = assigned[digests != digest_in(wanted)]
    for name, played in others.groupby("person")["experiment_id"].first().items():
        people.problems.append(
            f"{name} played the experiment {played:.80}, which is left out: it is not "
            f"{wanted:.80}. Score it in a run of its own."
        )
    people.trials = people.trials.drop(others.index)
    if people.trials.empty:
        raise nobody_left(people.problems)
    return experiment


def _own_copy(trials: pd.DataFrame, digest: str) -> Experiment | None:
    for text in trials["experiment"].unique():
        with suppress(SaccadeGymError):
            if (assignment := Assignment.from_text(text)).digest == digest:
                return assignment.experiment
    return None


def _rebuilt(trial: pd.Series, seeds: range, arguments: Mapping[str, Any]) -> Column | None:
    """Make a trial's built-in task again. Anybody may have written it, so it may name no file."""
    name = trial["task"]
    if not shipped_file(name):
        return None
    with suppress(ValueError, TypeError, RecursionError):
        theirs = dict(json.loads(trial["arguments"]))
        if trial["timing"] != load_scene(name).timing:
            theirs["timing"] = trial["timing"]
        if names_a_file(theirs):
            return None
        (column,) = task_columns([name], seeds, theirs)
        if column.task_id != trial["task_id"] or column.cannot_run:
            return None
        column.first_trial().close()  # This finds a layout that cannot be placed.
        if not arguments:
            return replace(column, in_suite=False)
    if not arguments:
        return None
    return replace(task_columns([name], seeds, arguments)[0], in_suite=False)


def _of_people_alone(trials: pd.DataFrame) -> Column:
    name, task_id, timing, arguments = trials[_WAY].iloc[0]
    seeds = tuple(trials.drop_duplicates("trial").sort_values("trial")["seed"].tolist())
    scene = load_scene(name) if shipped_file(name) else Scene()  # For its effects
    with suppress(ValueError, TypeError, AttributeError, RecursionError):
        if not names_a_file(overrides := json.loads(arguments).get("overrides")):
            scene = load_scene(scene, overrides)
    label = shortened(str(trials.iloc[0].fillna("").get("block_name") or name), LONGEST_HEADING)
    return Column(label, scene, task_id, timing, arguments, seeds, cannot_run=_PEOPLE_ALONE)


def _with_own_labels(columns: Sequence[Column]) -> list[Column]:
    counts, labelled = Counter(column.label for column in columns), dict[str, Column]()
    for column in columns:
        name = column.label
        if column.scene.level and counts[name] > 1 and column.block is None:
            name += f" ({column.scene.level})"
        label, number = name, 1
        while label in labelled:
            number += 1
            label = f"{name} ({number})"
        labelled[label] = replace(column, label=label)
    return list(labelled.values())


def _free_play(trials: pd.DataFrame) -> pd.DataFrame:
    return trials[trials["experiment_id"] == ""]


def _has_settings(trials: pd.DataFrame, column: Column) -> pd.Series:
    return (trials["timing"] == column.timing) & (trials["arguments"] == column.arguments_text)


def _is_of_task(trials: pd.DataFrame, column: Column) -> pd.Series:
    """Match by id. Version 1 knew a user's scene by its name alone."""
    return trials["task_id"].isin([column.task_id, column.scene.name])


def _trials_for(
    trials: pd.DataFrame, column: Column, columns: Sequence[Column], keeps_settings: bool
) -> pd.DataFrame:
    """Choose those of a person's trials that may belong in a column."""
    if column.block is not None:
        trials = trials[(trials["experiment_id"] != "") & (trials["block"] == column.block)]
        is_set = trials["seed"] == trials["trial"].map(dict(enumerate(column.seeds)))
        trials = trials[is_set].drop_duplicates("trial").sort_values("trial").assign(subject=0)
        # The experiment's id vouches for the settings, wherever its pictures lay.
        return trials.assign(arguments=column.arguments_text) if keeps_settings else trials
    trials = _free_play(trials)
    trials = trials[_is_of_task(trials, column) | (trials["task"] == column.scene.name)]
    for other in columns:  # Trials that were played otherwise may have a column of their own.
        differs = (other.timing, other.arguments_text) != (column.timing, column.arguments_text)
        if other.block is None and differs:
            trials = trials[~(_is_of_task(trials, other) & _has_settings(trials, other))]
    return trials


def _cell(trials: pd.DataFrame, column: Column) -> Result:
    """Keep the trials that are most like the agents', and note each way in which they differ."""
    if trials.empty:
        return Result("n/a", note="Not played.")
    trials, notes = trials[_is_of_task(trials, column)], []
    if trials.empty:
        return Result("n/a", note="These trials were played on another scene with the same name.")
    if assisted := trials["assisted"].sum():
        notes.append(f"Assisted trials left out: {assisted}.")
    trials = trials[~trials["assisted"]]
    if trials.empty:
        return Result("n/a", note="Every trial was assisted.")
    alike = trials[_has_settings(trials, column)]
    if alike.empty:
        timing, arguments = trials.iloc[-1][["timing", "arguments"]]
        alike = trials[(trials["timing"] == timing) & (trials["arguments"] == arguments)]
        notes.append(
            f"Played with other settings: {timing} timing, {in_words(arguments) or 'the defaults'}."
        )
    if len(alike) < len(trials):
        notes.append(f"Trials with other settings left out: {len(trials) - len(alike)}.")
    seeds = set(alike["seed"].tolist())
    if seeds != set(column.seeds) and not column.cannot_run:
        shared = f"{len(seeds.intersection(column.seeds))} of the agents' {len(column.seeds)}"
        notes.append(f"Trials played: {len(alike)}, covering {shared} seeds.")
    if "outcome" in alike and (count := (alike["outcome"] == ABANDONED).sum()):
        notes.append(f"Abandoned trials, counted as lost: {count}.")
    if count := alike["sound_cue"].sum():
        notes.append(f"Trials with the sounds shown on screen: {count}.")
    gaze_deg = _scanpath(alike.iloc[np.argmax(alike["seed"] == column.seeds[0])])
    return Result("ok", _as_an_agents(alike, column), gaze_deg=gaze_deg, note=" ".join(notes))


def _as_an_agents(trials: pd.DataFrame, column: Column) -> pd.DataFrame:
    """Keep the columns that an agent's trials have."""
    names = list(COLUMNS)
    if column.block is not None:
        names += OF_EXPERIMENTS
    elif column.has_episodes:
        names.append("trial")
    if trials["sound_cue"].any():
        names.append("sound_cue")
    optional = [*LATER_COLUMNS, "view", *trials.filter(regex="^(var|first)_")]
    names += [name for name in trials if name in optional and trials[name].notna().any()]
    return trials[[name for name in trials if name in names]]


def _class_cell(cells: dict[str, Result], column: Column) -> Result:
    """Join the people who played with the agents' settings. Each will weigh the same."""
    played = {name: cell.trials for name, cell in cells.items() if cell.status == "ok"}
    alike = [
        trials.assign(person=name)
        for name, trials in played.items()
        if _has_settings(trials, column).any()
    ]
    if not alike:
        note = "Nobody played it with these settings." if played else "Nobody played it."
        return Result("n/a", note=note)
    notes = []
    if len(alike) < len(cells):
        notes.append(f"This row covers {len(alike)} of the {len(cells)} people.")
    if count := sum("sound_cue" in trials for trials in alike):
        notes.append(f"People who had the sounds shown on screen: {count}.")
    return Result("ok", pd.concat(alike, ignore_index=True), note=" ".join(notes))


def _scanpath(trial: pd.Series) -> list[complex]:
    """Read the eye's path from the row, or from a version 1 trial's gaze file, if either has it."""
    with suppress(ValueError, TypeError, OSError, KeyError, RecursionError):
        if trial["scanpath_deg"]:
            points = np.array(json.loads(trial["scanpath_deg"]), float)
        else:
            file = Path(trial["folder"], "gaze", Path(trial["gaze_file"]).name)
            points = pd.read_csv(file, nrows=10**5)[["x", "y"]].to_numpy(float)
        if points.ndim == 2 and (np.abs(points) < 360).all():
            return list(points @ np.array([1, 1j]))
    return []

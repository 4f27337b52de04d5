"""What people played, as columns for the agents to play too."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from saccade_gym.benchmark.pairs import Task
from saccade_gym.benchmark.people import free_play, has_conditions, is_of_scene
from saccade_gym.benchmark.plan import choose_tasks
from saccade_gym.benchmark.scanpaths import make_backdrop
from saccade_gym.benchmark.submissions import People
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.assignment import Assignment, digest_in, names_a_file
from saccade_gym.experiments.blocks import Experiment
from saccade_gym.scenes import load_scene
from saccade_gym.scenes.loading import shipped_file

MOST_COLUMNS = 100


def settle_experiment(people: People, given: Experiment | None) -> Experiment | None:
    """The one that is given, or else the one that most people played, from their own files.

    The trials of any other are taken out of `people`, and their players are named.
    """
    played = {
        name: set(map(digest_in, trials["experiment_id"])) - {""}
        for name, trials in people.trials.items()
    }
    counts = Counter(digest for digests in played.values() for digest in sorted(digests))
    if not counts:
        return given
    if given is None:
        found = (_own_copy(people, digest) for digest, _ in counts.most_common())
        assignment = next(filter(None, found), None)
    else:
        assignment = Assignment(given)
    wanted = assignment.digest if assignment else ""
    for name in (name for name, digests in played.items() if digests - {wanted}):
        trials = people.trials.pop(name)
        is_kept = trials["experiment_id"].map(digest_in).isin(["", wanted])
        other = trials["experiment_id"][~is_kept].iloc[0]
        people.problems.append(
            f"{name} played the experiment {other:.80}, which is left out: "
            + (
                f"it is not {assignment.id}. Score it in a run of its own."
                if assignment
                else "the file holds no whole copy of it. Add --experiment with its file."
            )
        )
        if is_kept.any():
            people.trials[name] = trials[is_kept]
    people.require_somebody()
    return assignment.experiment if assignment else None


def tasks_played(people: People, seeds: range, arguments: Mapping[str, Any]) -> list[Task]:
    """A column for each built-in task and its settings. The user's `arguments` replace those."""
    ways: dict[tuple[str, str, str, str], list[str]] = {}
    for name, trials in people.trials.items():
        rows = free_play(trials)[["task", "task_id", "timing", "arguments"]].drop_duplicates()
        for way in rows.itertuples(index=False, name=None):
            ways.setdefault(way, []).append(name)
    if arguments and (names := [task for task, *_ in ways if shipped_file(task)]):
        return [replace(task, in_suite=False) for task in choose_tasks(names, seeds, arguments)]
    tasks: dict[str, Task] = {}
    for way, players in sorted(ways.items(), key=lambda each: -len(each[1])):
        if len(tasks) < MOST_COLUMNS and (task := _rebuilt(*way, seeds)):
            tasks.setdefault(task.settings(), task)
        else:
            people.problems.append(
                f"{', '.join(players):.200} played {way[0]!r:.80} with a scene or pictures that "
                "are not built in. To score that, name them with --tasks and --images."
            )
    return list(tasks.values())


def on_their_seeds(task: Task, people: People) -> Task:
    """Every episode of which somebody played a trial that counts, if anybody did."""
    trials = pd.concat(map(free_play, people.trials.values()))
    trials = trials[is_of_scene(trials, task.scene) & ~trials["assisted"]]
    alike = trials[has_conditions(trials, *task.conditions)]
    seeds = sorted(set((trials if alike.empty else alike)["seed"].tolist()))
    if not seeds:
        return task
    is_whole = seeds[-1] - seeds[0] + 1 == len(seeds)  # Then the cell is that of --episodes.
    return replace(task, seeds=range(seeds[0], seeds[-1] + 1) if is_whole else tuple(seeds))


def with_own_labels(tasks: Sequence[Task], taken: Sequence[str]) -> list[Task]:
    labels, counts, renamed = set(taken), Counter(task.label for task in tasks), []
    for task in tasks:
        level = f" ({task.scene.level})" if task.scene.level and counts[task.label] > 1 else ""
        label, number = task.label + level, 1
        while label in labels:
            label = f"{task.label}{level} ({(number := number + 1)})"
        labels.add(label)
        renamed.append(replace(task, label=label))
    return renamed


def _own_copy(people: People, digest: str) -> Assignment | None:
    for trials in people.trials.values():
        for text in trials["experiment"][trials["experiment_id"].map(digest_in) == digest].unique():
            with suppress(SaccadeGymError):
                if (assignment := Assignment.from_text(text)).digest == digest:
                    return assignment
    return None


def _rebuilt(name: str, task_id: str, timing: str, settings: str, seeds: range) -> Task | None:
    """Anybody may have written the row, so no file that it names is opened."""
    with suppress(ValueError, TypeError, RecursionError):
        arguments = dict(json.loads(settings))
        if shipped_file(name) and not names_a_file(arguments):
            arguments |= {"timing": timing} if timing != load_scene(name).timing else {}
            (task,) = choose_tasks([name], seeds, arguments)
            row = pd.DataFrame([{"task": name, "task_id": task_id, "arguments": settings}])
            if is_of_scene(row, task.scene).all() and not task.cannot_run:
                make_backdrop(task)  # It finds a layout that cannot be dealt.
                return replace(task, in_suite=False)
    return None

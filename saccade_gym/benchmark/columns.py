"""The table's columns: the tasks or the experiment asked for, or else what people played."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from saccade_gym.benchmark import peoples_tasks
from saccade_gym.benchmark.block_columns import plan_experiment
from saccade_gym.benchmark.pairs import Task, WholeExperiment
from saccade_gym.benchmark.plan import Tasks, checked_arguments, choose_tasks
from saccade_gym.benchmark.submissions import People
from saccade_gym.experiments.blocks import Experiment


class Columns(NamedTuple):
    whole: WholeExperiment | None
    tasks: list[Task]

    @property
    def all(self) -> list[Task]:
        return [*(self.whole.blocks if self.whole else ()), *self.tasks]

    @property
    def jobs(self) -> list[Task | WholeExperiment]:
        return [*filter(None, [self.whole]), *self.tasks]


def choose_columns(
    tasks: Tasks | None,
    experiment: Experiment | None,
    seeds: range,
    follows_people: bool,
    people: People | None,
    arguments: Mapping[str, Any],
) -> Columns:
    """With `follows_people`, `seeds` are only for the tasks that nobody played."""
    if people is not None and tasks is None:
        experiment = peoples_tasks.settle_experiment(people, experiment)
    whole = plan_experiment(experiment, arguments) if experiment else None
    chosen = [] if tasks is None else choose_tasks(tasks, seeds, arguments)
    if people is not None and tasks is None:
        played = peoples_tasks.tasks_played(people, seeds, checked_arguments(arguments))
        chosen = peoples_tasks.with_own_labels(
            played, [each.label for each in Columns(whole, []).all]
        )
    elif people is not None and any(
        (own["experiment_id"] != "").any() for own in people.trials.values()
    ):
        people.problems.append("The trials of assignments are left out, because of --tasks.")
    if not (whole or chosen):
        chosen = choose_tasks("all", seeds, arguments)
    if people is not None and follows_people:
        chosen = [peoples_tasks.on_their_seeds(task, people) for task in chosen]
    return Columns(whole, chosen)

"""An experiment as the table's columns: one for each block, all played in one go."""

import hashlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from saccade_gym.benchmark.pairs import PairResult, Task, WholeExperiment, saccade_path
from saccade_gym.benchmark.plan import checked_arguments, make_task
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.blocks import Experiment
from saccade_gym.experiments.designs import Design, Schedule
from saccade_gym.experiments.experiment import check_experiment
from saccade_gym.experiments.opening import is_env
from saccade_gym.experiments.subjects import block_arguments, design_generator, trial_seeds
from saccade_gym.experiments.tables import arguments_as_text


def plan_experiment(experiment: Experiment, arguments: Mapping[str, Any]) -> WholeExperiment:
    checked_arguments(arguments)
    if any(is_env(block.task) for block in experiment.blocks):
        raise SaccadeGymError("The benchmark makes its own envs. Name each block's task.")
    designs = check_experiment(experiment, arguments)
    names = [design.name for design in designs]
    counts, columns = Counter(names), []
    for number, (name, design) in enumerate(zip(names, designs, strict=True)):
        label = name if counts[name] == 1 else f"{name} ({number})"
        columns.append(_column(label, experiment, number, design, arguments))
    if len({column.label for column in columns}) < len(columns):
        raise SaccadeGymError("Two blocks would have the same heading. Give each its own name.")
    # What the experiment's own text leaves out: the contents of its files of conditions
    tables = [{name: values.tolist() for name, values in each.table.items()} for each in designs]
    digest = hashlib.sha256(repr(tables).encode()).hexdigest()
    return WholeExperiment(experiment, dict(arguments), tuple(columns), digest)


def split_blocks(played: PairResult, whole: WholeExperiment) -> list[PairResult]:
    if played.status != "ok":
        return [played] * len(whole.blocks)
    parts = []
    for number, block in enumerate(whole.blocks):
        trials, saccades = (_of_block(table, number) for table in (played.trials, played.saccades))
        first = saccades[(saccades["subject"] == 0) & (saccades["trial"] == 0)]
        trials, note = trials.assign(arguments=block.arguments_text), trials["note"][0]
        parts.append(
            PairResult("ok", trials.drop(columns="note"), saccades, saccade_path(first), note)
        )
    return parts


def _of_block(table: pd.DataFrame, number: int) -> pd.DataFrame:
    return table[table["block"] == number].reset_index(drop=True)


def _column(
    label: str, experiment: Experiment, number: int, design: Design, given: Mapping[str, Any]
) -> Task:
    """Its seeds are the first subject's, and its variables those of that subject's first trial."""
    arguments = checked_arguments(block_arguments(experiment, design.block, given))
    text = arguments_as_text({name: value for name, value in arguments.items() if name != "trials"})
    own = {name: value for name, value in arguments.items() if name not in ("overrides", "level")}
    seeds = tuple(trial_seeds(experiment.seed, 0, number, design.trials).tolist())
    schedule = Schedule(design, [design_generator(experiment.seed, 0, number)])
    task = make_task(label, design.scene, own, text, seeds)
    variables = {name: values.tolist() for name, values in schedule.variables(0).items()}
    return replace(task, first_variables=variables, block=number, experiment_seed=experiment.seed)

"""A table of conditions: a column for each variable that it fixes, and a row for each trial."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from saccade_gym.envs.options import check_variables, variable_values
from saccade_gym.errors import SaccadeGymError, suggest
from saccade_gym.experiments.blocks import MAX_TRIALS
from saccade_gym.files import user_path
from saccade_gym.reporting.spreadsheets import Spreadsheet
from saccade_gym.scenes import Scene
from saccade_gym.validation import FieldError

Conditions = dict[str, np.ndarray]  # By variable. Axis 0 is the condition, or the subject.


def read_conditions(source: Any, scene: Scene) -> Conditions:
    """From a CSV file's path, or from anything that makes a DataFrame."""
    is_file = isinstance(source, str | os.PathLike)
    try:
        table = _from_file(user_path(source), scene) if is_file else _given(source, scene)
        _check_rows(table, scene)
    except SaccadeGymError as error:
        where = f"{source}: " if is_file else ""
        stop = "" if str(error).endswith((".", "?")) else "."
        raise FieldError("conditions", f"{where}{error}{stop}") from None
    return table


def require_variable(field: str, name: str, scene: Scene) -> None:
    if name not in scene.all_variables:
        hint = suggest(name, scene.all_variables)
        raise FieldError(field, f"{scene.name} has no variable '{name}'. {hint}")


def _variables(headings: Iterable[Any], scene: Scene) -> dict[str, Any]:
    """Each variable's heading. A trial table's `var_` columns serve, to play its trials again."""
    names = {heading: str(heading).strip().lower() for heading in headings}
    is_trial_table = {"agent", "task", "success"} <= set(names.values())
    found: dict[str, Any] = {}
    for heading, name in names.items():
        if name.startswith("#") or (is_trial_table and not name.startswith("var_")):
            continue
        if is_trial_table or name not in scene.all_variables:
            name = name.removeprefix("var_")
        if name not in scene.all_variables:
            raise SaccadeGymError(
                f"{scene.name} has no variable {name!r:.60}. {suggest(name, scene.all_variables)} "
                "To leave a column out, start its name with #"
            )
        if found.setdefault(name, heading) != heading:
            raise SaccadeGymError(f"it has two columns for '{name}'. Remove one")
    return found


def _from_file(file: Path, scene: Scene) -> Conditions:
    sheet = Spreadsheet(
        file, [start + name for name in scene.all_variables for start in ("", "var_")]
    )

    def number(cell: str) -> float:
        if not np.isfinite(value := sheet.number(cell)):
            raise ValueError(cell)
        return value

    kinds: dict[type, Any] = {frozenset: sheet.text, tuple: number}
    return {
        name: np.array(sheet.read(heading, kinds[type(scene.extent.variables[name])]))
        for name, heading in _variables(sheet.columns, scene).items()
    }


def _given(conditions: Any, scene: Scene) -> Conditions:
    try:
        frame = pd.DataFrame(conditions)
    except (TypeError, ValueError):
        raise SaccadeGymError("must be a CSV file's path, or a table with named columns") from None
    return {name: frame[heading].to_numpy() for name, heading in _variables(frame, scene).items()}


def _check_rows(table: Conditions, scene: Scene) -> None:
    def check(rows: slice) -> None:
        values = {name: variable_values(scene, name, each[rows]) for name, each in table.items()}
        check_variables(scene, values)

    count = len(next(iter(table.values()), []))
    if not 1 <= count <= MAX_TRIALS:
        raise SaccadeGymError(f"it needs a column of a variable, and 1 to {MAX_TRIALS:,} rows")
    good, bad, problem = 0, count + 1, None
    while bad - good > 1:  # The fewest first rows that fail end in the row at fault.
        tried = count if problem is None else (good + bad) // 2
        try:
            check(slice(tried))
            good = tried
        except SaccadeGymError as error:
            bad, problem = tried, error
    if problem:
        raise SaccadeGymError(f"row {bad}: {problem}")

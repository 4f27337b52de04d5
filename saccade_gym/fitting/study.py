"""A user's table of trials, and the task or experiment on which agents play its conditions."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from math import ceil
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from saccade_gym.agents.specs import AgentSpec, listed
from saccade_gym.envs.arguments import EnvArguments
from saccade_gym.errors import SaccadeGymError, suggest
from saccade_gym.experiments.blocks import MAX_SUBJECTS, MAX_TRIALS, Blocks, load_experiment
from saccade_gym.experiments.conditions import read_conditions
from saccade_gym.experiments.evaluation import Result, SeededTrials, WholeExperiment, evaluate
from saccade_gym.experiments.experiment import check_experiment, trial_seeds
from saccade_gym.files import user_path
from saccade_gym.reporting.spreadsheets import Spreadsheet
from saccade_gym.reporting.words import one_line
from saccade_gym.scenes import load_scene

Table: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Headings = str | Iterable[str] | Mapping[str, str] | None
Models = Mapping[str, Mapping[str, pd.DataFrame]]  # Simulated trials, by subject and then by agent

ALL = "all"  # The subject, condition or split of trials that are not divided so
MAX_CONDITIONS, MAX_REAL_SUBJECTS = 200, 500
SIMULATED = (1000, 4000)  # The fewest and most trials of each condition, before `scale`
PLAUSIBLE_MEDIAN_MS = (20, 20_000)
_OURS = ("latency_ms", "latency_s", "subject", "success")
_SUMMARY = re.compile(r"\s*((grand )?totals?|sum|mean|average|median):?\s*", re.IGNORECASE)


class Study:
    """Real trials, and the way to simulate them.

    `trials` has `subject`, `condition`, `split`, `latency_ms` and perhaps `success`, in the user's
    order. An empty latency is a trial with no response.
    """

    def __init__(
        self,
        table: Table,
        columns: Headings,
        task: Any,
        experiment: Blocks | None,
        arguments: Mapping[str, Any],
    ) -> None:
        if (task is None) == (experiment is None):
            raise SaccadeGymError(
                "Give either --task or --experiment, to say what was played in these trials."
            )
        if EnvArguments(**arguments).timing == "saccade":
            raise SaccadeGymError("Only real time has latencies. Leave timing out.")
        self._arguments = {**arguments, "timing": "realtime"}
        self._experiment = None if experiment is None else load_experiment(experiment)
        if self._experiment:
            scenes = [each.scene for each in check_experiment(self._experiment, self._arguments)]
        else:
            changes = self._arguments.pop("overrides", None), self._arguments.pop("level", None)
            scenes = [load_scene(task, *changes)]
        self._scene = scenes[0]
        is_worded = {
            name: isinstance(values, frozenset)
            for scene in scenes
            for name, values in scene.bounds.variables.items()
        }
        where = "The trials" if isinstance(table, pd.DataFrame) else str(table)
        try:
            rows = _read(table, _mapping(columns), is_worded)
        except SaccadeGymError as error:
            raise SaccadeGymError(f"{where}: {str(error).removesuffix('.')}.") from None
        self.variables = [name for name in is_worded if name in rows]
        self.trials = rows.assign(condition=self._conditions_of(rows), split=ALL)
        # A row for each condition, in the order of its values
        conditions = rows[self.variables].groupby(self.trials["condition"], sort=False).first()
        self.conditions = conditions.rename_axis(None).sort_values(self.variables)
        if len(self.conditions) > MAX_CONDITIONS:
            raise SaccadeGymError(
                f"{where}: {', '.join(self.variables)} make {len(self.conditions):,} conditions, "
                f"and the limit is {MAX_CONDITIONS}. Round their values, or rename a column."
            )
        if self.variables and not self._experiment:
            read_conditions(self.conditions, self._scene)  # It refuses what the scene cannot take.

    @property
    def subjects(self) -> list[str]:
        return list(self.trials["subject"].unique())

    def hold_out_half(self, seed: int) -> None:
        """Split each subject's trials in each condition, at random."""
        shuffled = self.trials.sample(frac=1, random_state=seed)
        is_fitted = shuffled.groupby(["subject", "condition"]).cumcount() % 2 == 0
        self.trials["split"] = is_fitted.map({True: "fitted", False: "held-out"})

    def simulate(
        self, specs: Sequence[AgentSpec], seed: int, scale: float, **how: Any
    ) -> dict[str, Result]:
        """Have each agent play the conditions. Its trials have the real ones' columns."""
        results: dict[str, list[Result]] = {spec.label: [] for spec in specs}
        for spec, _, result in evaluate(list(specs), self._blocks(seed, scale), **how):
            results[spec.label].append(result)
        return {label: self._joined(parts) for label, parts in results.items()}

    def _blocks(self, seed: int, scale: float) -> list[Any]:
        if self._experiment:
            subjects = min(ceil(scale * self._experiment.subjects), MAX_SUBJECTS)
            experiment = load_experiment(self._experiment, subjects=subjects, seed=seed)
            return [WholeExperiment(experiment, self._arguments)]
        # Four times as many as a fit sees of a subject, so that the simulation adds little noise
        usual = 2 * self.trials.groupby(["subject", "condition"]).size().median()
        count = ceil(scale * np.clip(round(usual, -3), *SIMULATED))
        blocks, arguments = [], self._arguments | {"trials": 1}
        for number, (label, values) in enumerate(self.conditions.to_dict("index").items()):
            seeds = trial_seeds(seed, 0, number, count).tolist()
            blocks.append(SeededTrials(label, self._scene, seeds, arguments, {"variables": values}))
        return blocks

    def _joined(self, parts: list[Result]) -> Result:
        for part in parts:
            if part.status != "ok":
                return part
        trials = pd.concat([part.trials for part in parts], ignore_index=True)
        drawn = trials.filter(regex="^var_").rename(columns=lambda name: name.removeprefix("var_"))
        trials = trials[["latency_ms", "success"]].assign(condition=self._conditions_of(drawn))
        if missing := self.conditions.index.difference(trials["condition"]).tolist():
            raise SaccadeGymError(
                f"The experiment played no trial of {'; '.join(missing):.300}. Add blocks of "
                "those conditions, or more subjects."
            )
        return Result("ok", trials[trials["condition"].isin(self.conditions.index)])

    def _conditions_of(self, rows: pd.DataFrame) -> pd.Series:
        """Name each row's condition, as in "coherence=0.128, side=left"."""
        labels = pd.Series("", rows.index)
        for name in self.variables:
            values = rows[name].map(lambda it: it.lower() if isinstance(it, str) else f"{it:zg}")
            labels += f", {name}=" + values
        return labels.str.removeprefix(", ").replace("", ALL)


def trials_of(results: Mapping[str, Result]) -> dict[str, pd.DataFrame]:
    """Take each agent's trials from what `simulate` gave. It is an error if one has none."""
    for label, result in results.items():
        if result.status != "ok":
            raise SaccadeGymError(f"{label} cannot play these trials. {result.note}")
    return {label: result.trials for label, result in results.items()}


def _mapping(columns: Headings) -> dict[str, str]:
    """Read `--columns`, which gives the user's heading for each of our names."""
    if isinstance(columns, Mapping):
        return {str(ours).lower(): str(theirs) for ours, theirs in columns.items()}
    mapping = {}
    for pair in listed(columns or (), {}):
        ours, _, theirs = (part.strip() for part in pair.partition("="))
        if not (ours and theirs):
            raise SaccadeGymError(f"--columns takes OURS=YOURS, as in latency_s=rt, not '{pair}'")
        mapping[ours.lower()] = theirs
    return mapping


def _read(table: Table, mapping: dict[str, str], is_worded: dict[str, bool]) -> pd.DataFrame:
    """Read the columns that have our names, or that `mapping` gives for them."""
    names = [*_OURS, *is_worded]
    known = [*names, *(f"var_{name}" for name in is_worded), *mapping.values()]
    sheet = Spreadsheet(table if isinstance(table, pd.DataFrame) else user_path(table), known, _key)
    headings = _headings(list(sheet.columns), mapping, names)
    if not 1 <= sheet.rows <= MAX_TRIALS:
        raise SaccadeGymError(f"it must have 1 to {MAX_TRIALS:,} trials, but has {sheet.rows:,}")
    if len(sheet.columns) == 1 and sheet.has_empty_rows:
        raise SaccadeGymError(
            "its only column has empty rows, which may or may not be trials with no response. "
            "Write NA in those that are, and delete the others"
        )
    for cells in sheet.columns.values():
        if _SUMMARY.fullmatch(cells[-1]) and cells.count(cells[-1]) == 1:
            raise SaccadeGymError(f"its last row, '{cells[-1]}', is not a trial. Delete that row")

    def value(cell: str) -> float:
        if not np.isfinite(number := sheet.number(cell)):
            raise ValueError(cell)
        return number

    def word(cell: str) -> str:
        if not (text := one_line(sheet.text(cell))):
            raise ValueError(cell)
        return text

    def success(cell: str) -> bool | None:
        return None if cell.strip().upper() in ("", "NA") else sheet.flag(cell)

    kinds: dict[str, Any] = {name: word if worded else value for name, worded in is_worded.items()}
    kinds |= {"subject": word, "success": success}
    rows = pd.DataFrame(
        {name: sheet.read(it, kinds.get(name, sheet.number)) for name, it in headings.items()}
    )
    unit = "latency_s" if "latency_s" in rows else "latency_ms"
    rows["latency_ms"] = (rows.pop(unit) * {"latency_s": 1000, "latency_ms": 1}[unit]).round(6)
    median_ms = rows["latency_ms"].median()
    if not PLAUSIBLE_MEDIAN_MS[0] <= median_ms <= PLAUSIBLE_MEDIAN_MS[1]:
        raise SaccadeGymError(
            f"the median latency would be {median_ms:g} ms. If '{headings[unit]}' is in seconds, "
            "give it as latency_s, and if it is in ms, as latency_ms"
        )
    if (is_wrong := (rows["latency_ms"] < 0) | np.isinf(rows["latency_ms"])).any():
        raise SaccadeGymError(
            f"'{headings[unit]}' in row {is_wrong.argmax() + 1} is not a latency. Remove that "
            "trial, or leave the cell empty if it had no response"
        )
    if "success" in rows:
        if (is_unmarked := rows["success"].isna() & rows["latency_ms"].notna()).any():
            raise SaccadeGymError(
                f"'{headings['success']}' in row {is_unmarked.argmax() + 1} is empty, but that "
                "trial has a response. Fill it in, or remove the trial"
            )
        rows["success"] = rows["success"].astype(bool)
    subjects = rows.get("subject", pd.Series(ALL, rows.index))
    rows["subject"] = subjects.groupby(subjects.str.casefold()).transform("first")
    if rows["subject"].nunique() > MAX_REAL_SUBJECTS:
        raise SaccadeGymError(f"it has over {MAX_REAL_SUBJECTS} subjects, which is the limit")
    return rows


def _key(heading: str) -> str:
    """Make "Gap (ms)" and "gap_ms" one name."""
    return re.sub(r"\W+", "_", heading.lower()).strip("_")


def _headings(present: list[str], mapping: dict[str, str], names: list[str]) -> dict[str, str]:
    """Find the heading for each of our names. One message names all that is missing."""
    headings, problems = {}, []
    for name, heading in mapping.items():
        if name not in names:
            problems.append(
                f"'{name}' is not latency_ms, latency_s, subject, success or a variable of the "
                f"scene. {suggest(name, names)}"
            )
        elif heading not in present:
            problems.append(f"There is no column '{heading}'. {suggest(heading, present)}")
        headings[name] = heading
    is_latency_given = any(name.startswith("latency_") for name in mapping)
    for heading in present:
        name = heading.removeprefix("var_")
        is_taken = heading in mapping.values() or (is_latency_given and name in _OURS[:2])
        if name in names and not is_taken:
            headings.setdefault(name, heading)
    if ("latency_ms" in headings) == ("latency_s" in headings):
        problems.append(
            "It needs one latency. Name its column, as in --columns latency_ms=HEADING or "
            f"latency_s=HEADING. Its headings are {', '.join(present):.300}."
        )
    if problems:
        raise SaccadeGymError(" ".join(problems))
    return headings

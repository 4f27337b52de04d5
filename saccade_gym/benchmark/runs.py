"""`runs.csv`: how each run on the suite was trained, and how often it won each task.

The package ships one such table, `baselines.csv`, which `benchmarks/suite.py store` writes.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from saccade_gym.agents.learners.curves import read_curve
from saccade_gym.agents.saved import read_record
from saccade_gym.agents.specs import AgentSpec, weights_file
from saccade_gym.benchmark.columns import Cells, Column
from saccade_gym.errors import SaccadeGymError, suggest
from saccade_gym.experiments.evaluation import Result
from saccade_gym.tasks import TRACKS

FORMAT_VERSION = 1
BASELINES = Path(__file__).with_name("baselines.csv")
CEILING = "oracle"
NOT_STATED = "not stated"

Tracks = Mapping[str, tuple[str, int]]  # By an agent's label: its track, and its steps a task


class Training(NamedTuple):
    """How a run was trained. A built-in agent that is no learner has no track."""

    track: str = ""
    steps_per_task: float | None = None
    cpu_s_per_task: float | None = None
    training_seed: int | None = None


COLUMNS = (
    *("agent", "task", "level", *Training._fields),
    *("success_rate", "oracle_success_rate", "seed", "episodes", "task_id", "arguments"),
)
_TYPES = {"steps_per_task": "Int64", "training_seed": "Int64", "cpu_s_per_task": float}


def training_of(spec: AgentSpec, task: str) -> Training:
    """Read what the weights that play `task` record of their training."""
    file = weights_file(spec, task)
    if file is None:
        return Training("" if spec.kind == "name" else NOT_STATED)
    record, cpu_s = read_record(file), None
    tasks = max(len(record.task_ids), 1)
    with suppress(SaccadeGymError):  # The report says why a curve cannot be read.
        curve = read_curve(file)
        if curve is not None and len(last := curve[curve["steps"] == record.steps]):
            cpu_s = round(last["cpu_s"].iloc[0] / tasks, 2)
    track = record.track if record.track in TRACKS else NOT_STATED
    return Training(track, round(record.steps / tasks), cpu_s, record.seed)


def check_tracks(tracks: Tracks, specs: Sequence[AgentSpec]) -> None:
    """A track may be stated only for an agent of the user's own that records none."""
    for label, stated in tracks.items():
        runs = [spec for spec in specs if spec.label == label]
        if not runs:
            hint = suggest(label, [spec.label for spec in specs])
            raise SaccadeGymError(f"--track names '{label}', which is no agent's label. {hint}")
        if any(training_of(spec, "").track != NOT_STATED for spec in runs):
            raise SaccadeGymError(f"'{label}' is built in or records its track. Leave --track out.")
        match stated:
            case (track, int(steps)) if track in TRACKS and 0 <= steps < 2**53:
                continue
        raise SaccadeGymError(
            f"Give '{label}' a track ({', '.join(TRACKS)}) and its whole number of steps for each "
            f"task, as in --track {label}=reward:300000."
        )


def list_runs(
    cells: Cells, pairs: Iterable[tuple[AgentSpec, Column]], tracks: Tracks
) -> pd.DataFrame:
    """Make a row for each pair of a run and a column of the suite that it played."""
    rows = []
    for spec, column in pairs:
        cell = cells[spec.label, column]
        if not column.in_suite or cell.status != "ok":
            continue
        task, training = column.scene.name, training_of(spec, column.scene.name)
        if spec.label in tracks:
            track, steps = tracks[spec.label]
            training = training._replace(track=track, steps_per_task=steps)
        won = _success_rate(cell, spec.run), _success_rate(cells[CEILING, column])
        trials = column.seeds[0], len(column.seeds), column.task_id, column.arguments_text
        rows.append((spec.label, task, column.scene.level, *training, *won, *trials))
    return pd.DataFrame(rows, columns=COLUMNS).astype(_TYPES)


def read_runs(file: Path) -> pd.DataFrame:
    return pd.read_csv(file, dtype=_TYPES | {"track": str}).fillna({"track": ""})[list(COLUMNS)]


def successes(cell: Result) -> pd.DataFrame:
    """The share of trials won, with a row for each run and a column for each episode."""
    if cell.status != "ok":
        return pd.DataFrame()
    trials = cell.trials if "run" in cell.trials else cell.trials.assign(run="")
    return trials.groupby(["run", "seed"])["success"].mean().unstack()


def _success_rate(cell: Result, run: str = "") -> float:
    rates = successes(cell).mean(axis=1)
    return round(float(rates[run] if len(rates) > 1 else rates.mean()), 6)

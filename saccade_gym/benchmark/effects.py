"""The effects that a hand can show, measured and drawn in the same way for people and for agents.

A block's control is the block just before it, if that has the same task but not the effect.
"""

from collections.abc import Callable, Collection, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from saccade_gym.benchmark.columns import Cells, Column, columns_of
from saccade_gym.benchmark.hand_ins import CLASS
from saccade_gym.experiments.tables import ABANDONED
from saccade_gym.phenomena import plots
from saccade_gym.phenomena.effects import adaptation, anti_errors, gap_effect, latency, stopping
from saccade_gym.phenomena.measures import FEWEST_TRIALS, mean, percent
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials
from saccade_gym.phenomena.responses import ANTICIPATION_MS
from saccade_gym.reporting import intervals
from saccade_gym.reporting.intervals import NO_ESTIMATE, Estimate
from saccade_gym.reporting.palette import BLUE
from saccade_gym.scenes import Scene

FORMAT_VERSION = 2
COLUMNS = "agent task effect response value low high unit trials people"
FIRST_TRIALS, LAST_TRIALS = 3, 10  # Of adaptation. With no control, the first are the baseline.
POOLING_STEP_MS = 50
_RECORDED = ["latency_ms", "first_gain", "var_gap_ms", "var_delay_ms"]


class Effect(NamedTuple):
    title: str
    meaning: str  # Two sentences, for a student
    of_eyes: Phenomenon  # It gives the band, and by default the measure and the plot.
    shows_in: Callable[[Column], bool]
    table: Callable[[pd.DataFrame], pd.DataFrame]  # Prepares trials for measure and plot
    own_measure: Callable[[Trials], Estimate] | None = None
    own_plot: Callable[[plots.Axes, Trials], None] | None = None
    decimals: int = 0

    @property
    def band(self) -> Band:
        return self.of_eyes.bands[0]

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.band.unit})" if self.band.unit else self.title

    def measure(self, trials: pd.DataFrame) -> Estimate:
        records, measure = self.table(trials).to_records(index=False), self.of_eyes.measure
        if self.own_measure:
            return self.own_measure(records)
        if not np.isfinite(value := measure(records)[0]):
            return NO_ESTIMATE
        ends = intervals.bootstrap(lambda rows: measure(records[rows])[:1], len(records))
        return Estimate(float(value), float(ends[0, 0]), float(ends[0, 1]), len(records))

    def plot(self, axes: plots.Axes, trials: pd.DataFrame) -> None:
        (self.own_plot or self.of_eyes.plot)(axes, self.table(trials).to_records(index=False))


def _steps_in_flight(scene: Scene) -> bool:
    """Whether the target replaces a waypoint, and lies elsewhere, as the first saccade starts."""
    items = scene.items.values()
    has_first = any(item.role == "waypoint" and item.offset_saccade for item in items)
    targets = [item for item in items if item.role == "target" and item.onset_saccade]
    moves = {"scale", "x_deg", "y_deg", "distance_deg"}
    return has_first and any(moves & set(target.changed) for target in targets)


def _is_timed_with(task: Column, *variables: str) -> bool:
    return task.timing == "realtime" and set(variables) <= set(task.scene.all_variables)


def _correct(trials: pd.DataFrame) -> pd.DataFrame:
    return trials[(trials["latency_ms"] >= ANTICIPATION_MS) & (trials["first_gain"] > 0)]


def _aimed(trials: pd.DataFrame) -> pd.DataFrame:
    return trials.dropna(subset="first_gain")


def _gap_table(trials: pd.DataFrame) -> pd.DataFrame:
    return _correct(trials.assign(has_gap=trials["var_gap_ms"] > 0)[trials["var_gap_ms"].abs() > 0])


def _stop_table(trials: pd.DataFrame) -> pd.DataFrame:
    responded = trials["latency_ms"].notna()
    drifted_off = ~responded & trials["broke_fixation"]
    anticipated = (trials["latency_ms"] < ANTICIPATION_MS) | drifted_off
    table = trials.assign(responded=responded, anticipated=anticipated)
    return table.rename(columns={"var_delay_ms": "delay_ms"})


def _by_rule(trials: Trials, values: np.ndarray) -> dict[str, np.ndarray]:
    return {"towards": values[trials.is_control], "away": values[~trials.is_control]}


def _errors(trials: Trials) -> Estimate:
    errs = trials.first_gain[~trials.is_control] < 0
    return intervals.proportion(errs).times(100) if len(errs) >= FEWEST_TRIALS else NO_ESTIMATE


def _plot_errors(axes: plots.Axes, trials: Trials) -> None:
    shares = {rule: percent(errs) for rule, errs in _by_rule(trials, trials.first_gain < 0).items()}
    plots.bars(axes, shares, [None, anti_errors.BANDS[0].ends], "Wrong side, %")


def _baseline(trials: Trials) -> np.ndarray:
    is_first = trials.is_control if trials.is_control.any() else trials.order < FIRST_TRIALS
    return trials.first_gain[is_first]


def _adaptation(trials: Trials) -> Estimate:
    gains = trials.first_gain[~trials.is_control]
    if len(gains) < 2 * FIRST_TRIALS:
        return NO_ESTIMATE
    last = min(LAST_TRIALS, len(gains) // 2)
    return intervals.difference_of_means(_baseline(trials), gains[-last:])


def _plot_adaptation(axes: plots.Axes, trials: Trials) -> None:
    gains = pd.Series(trials.first_gain).groupby(trials.order + 1).mean()
    low, high = mean(_baseline(trials)) - np.array(adaptation.BANDS[0].ends)
    plots.people_at(axes, gains.index.max() - LAST_TRIALS / 2, low, high, LAST_TRIALS)
    axes.axvline(0.5, color="0.6", linewidth=1)
    axes.plot(gains, ".", color=BLUE)
    axes.set(xlabel="Trials with a step", ylabel="Gain")


ANTI_COST = latency.difference_of_medians(
    "anti-cost",
    anti_errors.ANTI,
    lambda trials: _by_rule(trials, trials.latency_ms),
    Band("looking away is later by", "ms", 30, 130),
    "The band of correct antisaccades, 230 to 330 ms, less 200 ms for a plain step",
    "Constantinidis et al., ECEM 1999, less the latency of Carpenter & Williams 1995",
)
EFFECTS = {
    "gap": Effect(
        "Gap effect",
        "This is how much sooner the median response comes if the centre goes dark first (gap) "
        "than if it stays on (overlap). A gap warns of the disc, and releases the eye.",
        gap_effect.PHENOMENON,
        lambda task: _is_timed_with(task, "gap_ms"),
        _gap_table,
    ),
    "anti-errors": Effect(
        "Anti errors",
        "This is the share of first responses that went to the disc, against the instruction. "
        "An error is a reflex that was faster than the plan to look away.",
        anti_errors.PHENOMENON,
        lambda task: task.scene.rule == "look_away",
        _aimed,
        _errors,
        _plot_errors,
    ),
    "anti-cost": Effect(
        "Anti cost",
        "This is how much later the median correct response comes away from the disc than towards "
        "it. It takes time to hold back the reflex and to turn the goal round.",
        ANTI_COST,
        lambda task: task.scene.rule == "look_away" and _is_timed_with(task),
        _correct,
    ),
    "stopping": Effect(
        "Time to stop",
        "This is how long it takes to call a response off, as inferred from how often stopping "
        "fails. Going and stopping race, so a later stop signal loses more often.",
        stopping.PHENOMENON,
        lambda task: task.scene.rule == "stop" and _is_timed_with(task, "kind", "delay_ms"),
        _stop_table,
    ),
    "adaptation": Effect(
        "Adaptation",
        "This is the fall in gain, the first saccade's length over the disc's distance, once the "
        "disc steps back in flight. Eyes learn it slowly and unawares, but a hand can aim short.",
        adaptation.PHENOMENON,
        lambda task: _steps_in_flight(task.scene),
        _aimed,
        _adaptation,
        _plot_adaptation,
        decimals=2,
    ),
}


class Finding(NamedTuple):
    """One effect in one column, with each player's trials of it and of any control."""

    name: str
    task: Column
    trials: dict[str, pd.DataFrame]
    members: list[str]  # Of the class

    def estimates(self) -> dict[str, Estimate]:
        """Measure each player. The class is the mean of its members."""
        effect = EFFECTS[self.name]
        found = {name: effect.measure(rows) for name, rows in self.trials.items()}
        if self.members:
            theirs = [found[name] for name in self.members]
            trials = sum(each.trials for each in theirs)
            found[CLASS] = intervals.mean([each.value for each in theirs])._replace(trials=trials)
            if effect.band.unit == "%" and trials:
                found[CLASS] = intervals.widened(found[CLASS], trials, 100)
        return found

    def pooled(self) -> pd.DataFrame:
        """Join the class's trials, with each member's times shifted to the class's median."""
        theirs = [self.trials[name].copy() for name in self.members]
        medians_ms = pd.Series([rows["latency_ms"].dropna().median() for rows in theirs])
        steps = ((medians_ms.mean() - medians_ms) / POOLING_STEP_MS).round().fillna(0)
        for rows, shift_ms in zip(theirs, POOLING_STEP_MS * steps, strict=True):
            rows.loc[rows["latency_ms"] >= ANTICIPATION_MS, "latency_ms"] += shift_ms
            rows["var_delay_ms"] += shift_ms
        return pd.concat(theirs, ignore_index=True)


def find_effects(cells: Cells) -> Iterator[Finding]:
    """Find each effect that a column can show."""
    played = {key: cell.trials for key, cell in cells.items() if cell.status == "ok"}
    columns = columns_of(cells)
    blocks = {column.block: column for column in columns}
    for task, (name, effect) in product(columns, EFFECTS.items()):
        before = blocks.get((task.block or 0) - 1, task)
        is_alike = (before.scene.name, before.timing) == (task.scene.name, task.timing)
        has_control = is_alike and not effect.shows_in(before)
        if not effect.shows_in(task) or (effect.of_eyes is ANTI_COST and not has_control):
            continue
        finding = Finding(name, task, {}, [])
        for (player, column), rows in played.items():
            if column is task and "person" in rows:
                finding.members.extend(rows["person"].unique())
            elif column is task:
                control = played.get((player, before), rows[:0]) if has_control else rows[:0]
                parts = _responses(control, is_control=True), _responses(rows)
                finding.trials[player] = pd.concat(parts)
        yield finding


def measure_effects(cells: Cells, people: Collection[str]) -> pd.DataFrame:
    """Make a row for each agent, person and class, in each column that can show an effect."""
    if not people:
        return pd.DataFrame(columns=COLUMNS.split())
    rows = []
    for finding in find_effects(cells):
        found, unit = finding.estimates(), EFFECTS[finding.name].band.unit
        for player, (value, low, high, trials) in found.items():
            behind = finding.members if finding.members and player == CLASS else [player]
            count = sum(name in people and np.isfinite(found[name].value) for name in behind)
            how = finding.task.label, finding.name, "manual" if behind[0] in people else "saccade"
            rows.append((player, *how, value, low, high, unit, trials, count))
    return pd.DataFrame(rows, columns=COLUMNS.split())


def _responses(trials: pd.DataFrame, is_control: bool = False) -> pd.DataFrame:
    """Take the trials of a player's first run and subject, which are those that people play."""
    for name in ("run", "subject"):
        trials = trials[trials[name].isin(trials[name][:1])] if name in trials else trials
    trials = trials.reindex(columns=[*_RECORDED, "outcome", "var_kind"])
    trials = trials[trials["outcome"] != ABANDONED]
    numbers = trials[_RECORDED].apply(pd.to_numeric, errors="coerce").astype(float)
    return numbers.where(np.isfinite(numbers)).assign(
        is_due=trials["var_kind"] != "stop",
        broke_fixation=trials["outcome"] == "broke_fixation",
        is_control=is_control,
        order=np.arange(len(trials)) - is_control * len(trials),
    )

"""`report.html`: one file that loads nothing and runs no script."""

from collections.abc import Sequence

import matplotlib
from matplotlib.colors import to_hex

import saccade_gym
from saccade_gym.agents import AGENTS
from saccade_gym.agents.learners.curves import read_curve, shipped_curves
from saccade_gym.agents.specs import AgentSpec, parameters_used, summary_of
from saccade_gym.benchmark import figures, wording
from saccade_gym.benchmark.columns import Cells, Column, columns_of
from saccade_gym.benchmark.effects import EFFECTS, find_effects
from saccade_gym.benchmark.hand_ins import CLASS
from saccade_gym.benchmark.people import in_words
from saccade_gym.benchmark.results import METRICS, Results
from saccade_gym.benchmark.scanpaths import gallery
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments import Block, run_experiment
from saccade_gym.experiments.evaluation import Result
from saccade_gym.reporting.page import figure_address, render_page
from saccade_gym.reporting.words import MEANINGS, counted
from saccade_gym.tasks import NEEDS

WEAK_MUSCLE, WEAK_TRIALS, WEAK_SUBJECTS = 0.7, 60, 8


def render_report(results: Results, specs: Sequence[AgentSpec], cells: Cells) -> str:
    summary, columns = results.summary, columns_of(cells)
    firsts = {spec.label: spec for spec in reversed(specs)}
    about = {spec.label: summary_of(firsts[spec.label]) for spec in specs}
    people = [name for name in summary["agent"].unique() if name not in (*about, CLASS)]
    curves, unread = _gather_curves(specs, columns)
    found = [each for each in find_effects(cells) if people and each.trials]
    plain = [each for each in columns if all(each.scene.name != f.task.scene.name for f in found)]
    return render_page(
        "benchmark/report.html.jinja",
        version=saccade_gym.__version__,
        results=results,
        experiment=next((column.whole.experiment for column in columns if column.whole), None),
        tasks=columns,
        task_tables=_by_level(columns),
        leads=wording.leads(summary),
        groups=wording.grouped_agents(summary),
        rows={(row["agent"], row["task"]): row for row in summary.to_dict("records")},
        about=about,
        parameters={label: parameters_used(firsts[label]) for label in about},
        people=people,
        has_class=len(people) > 1,
        over_trials={each: _over_trials(_played(cells, each), each, people) for each in plain},
        effect_figures=[(each, figure_address(figures.effect(each))) for each in found],
        scanpaths={each: gallery(_played(cells, each), each, people) for each in columns},
        curves_figure=figure_address(figures.learning_curves(curves)) if curves else None,
        weak_muscle_figure=_weak_muscle(specs),
        unread_curves=unread,
        weak_muscle=WEAK_MUSCLE,
        smoothed_trials=figures.SMOOTHED_TRIALS,
        kinds_of_effect=EFFECTS,
        meanings=MEANINGS,
        metrics=METRICS,
        needs=NEEDS,
        counted=counted,
        in_words=in_words,
        heat=_heat,
        wording=wording,
    )


def _by_level(columns: list[Column]) -> list[list[Column]]:
    """Share the columns among tables, so that none holds a task at two levels."""
    tables: dict[str | None, list[Column]] = {}
    for column in columns:
        is_one_of_several = column.label.endswith(f" ({column.scene.level})")
        tables.setdefault(column.scene.level if is_one_of_several else None, []).append(column)
    return list(tables.values())


def _played(cells: Cells, column: Column) -> dict[str, Result]:
    """Each agent's and each person's cell, without the class."""
    return {
        agent: cell
        for (agent, its_column), cell in cells.items()
        if its_column is column and cell.status == "ok" and "person" not in cell.trials
    }


def _over_trials(played: dict[str, Result], column: Column, people: list[str]) -> str:
    trials = {name: cell.trials for name, cell in played.items()}
    if not set(trials) & set(people):
        return ""
    measure = "latency_ms" if column.timing == "realtime" else "saccades"
    if column.scene.saccade_gain != 1 or "muscle_gain" in column.arguments:
        measure = "first_gain"
    return figure_address(figures.over_trials(trials, people, "success_rate", measure))


def _weak_muscle(specs: Sequence[AgentSpec]) -> str:
    """Draw how `som` recalibrates from trial to trial, which no independent trials can show."""
    maps = [spec for spec in specs if spec.kind == "name" and spec.source.startswith("som")]
    one_place = {"items.target.distance_deg": 12, "items.target.direction_deg": 0}
    block = Block("Foveate", WEAK_TRIALS, overrides=one_place, env={"muscle_gain": WEAK_MUSCLE})
    trials = {
        agent: run_experiment(agent, block, WEAK_SUBJECTS).trials
        for name in dict.fromkeys(spec.source for spec in maps)
        for agent in (f"{name}(online=true)", name)
    }
    if not trials:
        return ""
    return figure_address(figures.over_trials(trials, [], "first_error_deg", "saccades"))


def _gather_curves(
    specs: Sequence[AgentSpec], columns: list[Column]
) -> tuple[figures.Curves, list[str]]:
    """The curves of this run's shipped learners and saved runs, and why any could not be read."""
    curves: figures.Curves = {column.scene.name: [] for column in columns}
    names, unread = {spec.source for spec in specs if spec.kind == "name"}, []
    for (agent, task), curve in shipped_curves().items():
        if agent in names and task in curves:
            curves[task].append((agent, curve))
    for spec in specs:
        try:
            curve = read_curve(spec.source) if spec.kind == "saved" else None
        except SaccadeGymError as error:
            unread.append(str(error))
            continue
        if curve is not None:
            label = f"{spec.label} (saved run)" if spec.label in AGENTS else spec.label
            for task, rows in curve.groupby("task", sort=False):
                curves.setdefault(str(task), []).append((label, rows))
    return {task: runs for task, runs in curves.items() if runs}, unread


def _heat(share: float) -> str:
    """The style of a heat-map cell: one hue, so that lightness alone carries the value."""
    share = min(max(share, 0), 1)
    background = to_hex(matplotlib.colormaps["Blues"](0.9 * share))
    return f"background:{background};color:{'#fff' if share > 0.72 else '#000'}"

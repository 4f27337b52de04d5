"""`report.html`: one file that loads nothing and runs no script."""

from collections.abc import Mapping
from dataclasses import replace
from importlib.resources import files

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

import saccade_gym
from saccade_gym.agents import AGENTS
from saccade_gym.agents.learners.curves import read_curve, shipped_curves
from saccade_gym.agents.specs import AgentSpec, parameters_used, summary_of
from saccade_gym.benchmark import figures, wording
from saccade_gym.benchmark.effects import EFFECTS, steps_in_flight
from saccade_gym.benchmark.pairs import Grid, PairResult, Task
from saccade_gym.benchmark.results import METRICS, Results
from saccade_gym.benchmark.rows import Row
from saccade_gym.benchmark.scanpaths import Backdrop, make_backdrop
from saccade_gym.benchmark.submissions import CLASS
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.blocks import Experiment
from saccade_gym.reporting.page import figure_address, render_page
from saccade_gym.reporting.words import MEANINGS, counted
from saccade_gym.tasks import NEEDS

SHARED_TASK = "Foveate"  # The one that the maps and both SB3 learners all train on


def render_report(
    results: Results,
    rows: list[Row],
    tasks: list[Task],
    grid: Grid,
    backdrops: Mapping[str, Backdrop],
    experiment: Experiment | None = None,
) -> str:
    template = files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    summary, specs = results.summary, [row.runs[0] for row in rows]
    curves, unread = gather_curves([run for row in rows for run in row.runs], tasks)
    about = {spec.label: summary_of(spec) for spec in specs}
    others = [name for name in summary["agent"].unique() if name not in about]
    pooled = {agent for (agent, _), each in grid.items() if each.is_pooled}
    people = [name for name in others if name not in (CLASS, *pooled)]
    return render_page(
        template,
        version=saccade_gym.__version__,
        parameters={spec.label: parameters_used(spec) for spec in specs},
        agents=list(summary["agent"].unique()),
        about=about,
        people=people,
        has_class=CLASS in others,
        problems=results.problems,
        effects=results.effects,
        kinds_of_effect=EFFECTS,
        over_trials={task.label: _over_trials(grid, task, people) for task in tasks},
        smoothed_trials=figures.SMOOTHED_TRIALS,
        meanings=MEANINGS,
        counted=counted,
        tasks=tasks,
        rows={(row["agent"], row["task"]): row for row in summary.to_dict("records")},
        notes=list(wording.grouped_notes(summary)),
        experiment=experiment,
        suite=results.suite,
        needs=NEEDS,
        scanpaths={task.label: _scanpaths(grid, task, backdrops, people) for task in tasks},
        metrics=METRICS,
        curves_figure=figure_address(figures.learning_curves(curves)) if curves else None,
        unread_curves=unread,
        heat=_heat,
        wording=wording,
    )


def _played(grid: Grid, task: Task) -> dict[str, PairResult]:
    """Each agent's and each person's cell."""
    return {
        agent: each
        for (agent, label), each in grid.items()
        if label == task.label and each.status == "ok"
        if not (each.is_pooled or "person" in each.trials)
    }


def _over_trials(grid: Grid, task: Task, people: list[str]) -> str:
    cells = {name: each.trials for name, each in _played(grid, task).items()}
    if not set(cells) & set(people):
        return ""
    measure = "latency_ms" if task.timing == "realtime" else "saccades"
    is_bent = steps_in_flight(task.scene) or task.scene.saccade_gain != 1
    return figure_address(figures.over_trials(cells, people, "first_gain" if is_bent else measure))


def _scanpaths(
    grid: Grid, task: Task, backdrops: Mapping[str, Backdrop], people: list[str]
) -> list[tuple[int, Backdrop, dict[str, tuple[PairResult, pd.Series]]]]:
    """By the seed shown. Somebody who missed the agents' first trial gets their own first."""
    by_seed: dict[int, dict[str, tuple[PairResult, pd.Series]]] = {}
    for name, played in _played(grid, task).items() if task.label in backdrops else ():
        first = played.trials.iloc[np.argmax(played.trials["seed"] == task.seeds[0])]
        can_deal = first.get("trial", 0) == 0 and first["timing"] == task.timing
        if name not in people or (played.gaze_deg and can_deal):
            by_seed.setdefault(int(first["seed"]), {})[name] = played, first
    return [
        (
            seed,
            backdrops[task.label]
            if seed == task.seeds[0]
            else make_backdrop(replace(task, seeds=[seed])),
            cells,
        )
        for seed, cells in by_seed.items()
    ]


def gather_curves(specs: list[AgentSpec], tasks: list[Task]) -> tuple[figures.Curves, list[str]]:
    """The shipped learners' curves and the saved runs' own, and why any could not be read."""
    names = [SHARED_TASK, *(task.scene.name for task in tasks)]
    curves: dict[str, dict[str, pd.DataFrame]] = {name: {} for name in names}
    chosen, unread = {spec.source for spec in specs if spec.kind == "name"}, []
    for (agent, task), curve in shipped_curves().items():
        if task == SHARED_TASK or (agent in chosen and task in curves):
            curves[task][agent] = curve
    for spec in (spec for spec in specs if spec.kind == "saved"):
        try:
            own = read_curve(spec.source)
        except SaccadeGymError as error:
            unread.append(str(error))
        else:
            if own is not None and len(own):
                label = f"{spec.label} (saved run)" if spec.label in AGENTS else spec.label
                by_agent = curves.setdefault(str(own["task"].iloc[0]), {})
                # An empty row lifts the pen between one agent's runs.
                earlier = [by_agent[label], own.reindex([-1])] if label in by_agent else []
                by_agent[label] = pd.concat([*earlier, own], ignore_index=True)
    return {task: each for task, each in curves.items() if each}, unread


def _heat(share: float) -> str:
    """The style of a heat-map cell: one hue, so that lightness alone carries the value."""
    share = min(max(share, 0), 1)
    background = to_hex(matplotlib.colormaps["Blues"](0.9 * share))
    return f"background:{background};color:{'#fff' if share > 0.72 else '#000'}"

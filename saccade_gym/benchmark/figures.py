"""The report's figures: learning in training, and learning over the trials of a task."""

import math
from collections.abc import Collection, Mapping
from itertools import cycle, islice
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FixedLocator, MaxNLocator

from saccade_gym.benchmark.effects import EFFECTS, Finding
from saccade_gym.benchmark.hand_ins import CLASS
from saccade_gym.benchmark.results import METRICS
from saccade_gym.reporting.palette import SERIES, SKY
from saccade_gym.reporting.words import figure_label

Curves = dict[str, list[tuple[str, pd.DataFrame]]]  # By task, each run's agent and curve

DASHES = ("-", "--", "-.", ":")
WIDTH_IN = 11
PANELS_ACROSS, MOST_PANELS = 4, 24
LINEAR_SACCADES = 1000  # The axis is logarithmic beyond this, and so can start at 0.
LONGEST_LABEL = 28
SMOOTHED_TRIALS = 5


def learning_curves(curves: Curves) -> Figure:
    """Draw success against the saccades made in training, in a panel for each task."""
    across, rows = min(len(curves), PANELS_ACROSS), math.ceil(len(curves) / PANELS_ACROSS)
    figure = Figure((WIDTH_IN, 1.2 + 2.2 * rows), layout="constrained")
    agents = dict.fromkeys(agent for runs in curves.values() for agent, _ in runs)
    styles: dict[str, Any] = {
        agent: {"label": figure_label(agent, LONGEST_LABEL), "color": colour, "linestyle": dashes}
        for agent, colour, dashes in zip(agents, cycle(SERIES), cycle(DASHES))
    }
    for number, (task, runs) in enumerate(curves.items(), start=1):
        axes = figure.add_subplot(rows, across, number, sharex=next(iter(figure.axes), None))
        axes.set_xscale("symlog", linthresh=LINEAR_SACCADES, linscale=0.5)
        for agent, curve in runs:
            points = curve["saccades_made"], 100 * curve["success_rate"]
            axes.plot(*points, marker=".", markersize=3, **styles[agent])
        axes.set(title=figure_label(task, LONGEST_LABEL), ylim=(-3, 103))
        _tidy(axes)
    axes.set_xlim(left=0)  # All panels share this axis.
    axes.xaxis.set_major_locator(FixedLocator([0, *LINEAR_SACCADES * 10 ** np.arange(10)]))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    figure.supxlabel("Saccades made in training", fontsize="medium")
    figure.supylabel("Success on unseen trials (%)", fontsize="medium")
    _add_legend(figure)
    return figure


def over_trials(
    cells: Mapping[str, pd.DataFrame], people: Collection[str], *metrics: str
) -> Figure:
    """Draw some of a task's metrics, trial by trial. The class is the mean of its people."""
    figure = Figure((WIDTH_IN, 2.9), layout="constrained")
    agents = [name for name in cells if name not in people]
    styles: dict[str, Any] = {name: {"label": "each person", "color": "0.6"} for name in people}
    for name, colour in zip(agents, cycle(SERIES[:-1])):
        own = {"label": figure_label(name, LONGEST_LABEL), "color": colour}
        shared = {"label": "each agent", "color": SKY}
        styles[name] = (own if len(agents) < len(SERIES) else shared) | {"ls": "--"}
    for axes, metric in zip(figure.subplots(1, len(metrics)), metrics, strict=True):
        column, shown = metric.removesuffix("_rate"), METRICS[metric]
        lines = pd.DataFrame({name: _by_trial(cells[name], column) for name in cells})
        lines *= shown.factor
        for name in lines:
            axes.plot(lines.index + 1, lines[name], marker=".", markersize=3, **styles[name])
        if len(agents) < len(cells) - 1:
            means = lines.drop(columns=agents).mean(axis=1)
            axes.plot(lines.index + 1, means, "k", lw=2.2, label="class, by hand")
        axes.set(xlabel="Trial", ylabel=shown.title)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if metric == "success_rate":
            axes.set_ylim(-3, 103)
        _tidy(axes)
    _add_legend(figure)
    return figure


def effect(finding: Finding, across: int = PANELS_ACROSS, size_in: float = 2.75) -> Figure:
    """Draw an effect as its phenomenon does, in a panel for the class and for each player."""
    players = {CLASS: finding.pooled()} if finding.members else {}
    players |= dict(islice(finding.trials.items(), MOST_PANELS - len(players)))
    rows = math.ceil(len(players) / across)
    figure = Figure((size_in * across, 0.72 * size_in * rows), layout="constrained")
    for index, (name, trials) in enumerate(players.items()):
        axes = figure.add_subplot(rows, across, index + 1, sharey=next(iter(figure.axes), None))
        EFFECTS[finding.name].plot(axes, trials)
        axes.set_title(figure_label(name, LONGEST_LABEL), fontsize=10)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8, frameon=False)
        elif not any(np.size(line.get_xydata()) for line in axes.lines):
            axes.text(0.5, 0.5, "No latency over 80 ms", ha="center", transform=axes.transAxes)
        _tidy(axes)
    return figure


def _by_trial(trials: pd.DataFrame, column: str) -> pd.Series:
    """A running mean, over any subjects or runs too."""
    which = [name for name in ("run", "subject") if name in trials]
    order = trials.groupby(which).cumcount().to_numpy() if which else np.arange(len(trials))
    values = trials[column].astype(float).replace([np.inf, -np.inf], np.nan).groupby(order).mean()
    return values.rolling(SMOOTHED_TRIALS, min_periods=1, center=True).mean()


def _add_legend(figure: Figure) -> None:
    """Name each kind of line once."""
    named = {str(line.get_label()): line for axes in figure.axes for line in axes.lines}
    figure.legend(named.values(), list(named), frameon=False, loc="outside right center")


def _tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)

"""The report of `compare` and `fit --trials`: each subject's trials, beside each model's."""

from collections.abc import Mapping
from itertools import cycle
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from rich.console import Console
from rich.table import Table
from rich.text import Text

from saccade_gym.fitting.study import Models, Study
from saccade_gym.phenomena.plots import reciprobit_axes, reciprobit_points
from saccade_gym.reporting.csv_files import csv_text
from saccade_gym.reporting.page import figure_address, render_page
from saccade_gym.reporting.palette import SERIES
from saccade_gym.reporting.words import figure_label, shortened

FORMAT_VERSION = 1
COMPARISON_FILE, REPORT_FILE, PARAMETERS_FILE = "comparison.csv", "report.html", "parameters.csv"
FILES = (COMPARISON_FILE, REPORT_FILE)  # Those that both commands write
PANELS_ACROSS, MOST_PANELS, MOST_SUBJECTS_DRAWN = 4, 12, 24
LONGEST_LABEL = 44
REAL = "real trials"


def as_files(
    study: Study, models: Models, comparison: pd.DataFrame, parameters: pd.DataFrame | None = None
) -> dict[str, str]:
    """Make each file's text, for `OutputFolder.write`. The plots show no trial that was fitted."""
    figures, real = {}, study.trials[study.trials["split"] != "fitted"]
    for subject in real["subject"].unique()[:MOST_SUBJECTS_DRAWN]:
        theirs = real[real["subject"] == subject]
        conditions = [name for name in study.conditions.index if name in set(theirs["condition"])]
        tables = {REAL: theirs, **models[subject]}
        drawn = _summaries(study, tables, conditions), _distributions(tables, conditions)
        figures[subject] = list(map(figure_address, drawn))
    page = render_page(
        "fitting/report.html.jinja",
        headline=headline(comparison),
        parameters=parameters,
        figures=figures,
    )
    texts = {COMPARISON_FILE: csv_text(comparison, FORMAT_VERSION), REPORT_FILE: page}
    if parameters is not None:
        texts[PARAMETERS_FILE] = csv_text(parameters, FORMAT_VERSION)
    return texts


def headline(comparison: pd.DataFrame) -> pd.DataFrame:
    """Sum up each agent and subject, on the trials that no fit saw."""
    rows = comparison[comparison["split"] != "fitted"]
    names = "latency_ms", "median_ms", "success_rate"
    misses = {name: (rows[name] - rows[f"{name}_data"]).abs() for name in names}
    groups = rows.assign(**misses).groupby(["subject", "agent"], sort=False)
    per_trial = groups["log_likelihood"].sum() / groups["trials"].sum()
    columns = {
        "Mean KS": groups["ks"].mean().round(3),
        "Log likelihood per trial": per_trial.round(3),
        "Worst error in the mean (ms)": groups["latency_ms"].max().round(),
        "In the median (ms)": groups["median_ms"].max().round(),
        "In accuracy (points)": (100 * groups["success_rate"].max()).round(1),
    }
    return pd.DataFrame(columns).dropna(axis=1, how="all").reset_index()


def print_table(rows: pd.DataFrame) -> None:
    table = Table(*rows, box=None)
    for row in rows.itertuples(index=False):
        table.add_row(*(Text(f"{it:.4g}" if isinstance(it, float) else str(it)) for it in row))
    Console().print(table, "")


def _summaries(study: Study, tables: Mapping[str, pd.DataFrame], conditions: list[str]) -> Figure:
    """Draw latency and accuracy against the condition, and the first model's reciprobit plot."""
    has_success = "success" in tables[REAL]
    figure = Figure((11, 3.4), layout="constrained")
    *curves, reciprobit = figure.subplots(1, 3 if has_success else 2)
    ticks = [", ".join(part.partition("=")[2] for part in it.split(", ")) for it in conditions]
    measures = [("latency_ms", 1, "Mean latency, ms"), ("success", 100, "Correct, %")]
    for axes, (column, factor, title) in zip(curves, measures, strict=False):
        for name, style in _styles(tables).items():
            means = factor * tables[name].groupby("condition")[column].mean().reindex(conditions)
            line = "o" if name == REAL else ".-"
            axes.plot(means.to_numpy(float), line, **style)
        axes.set_xticks(range(len(ticks)), [shortened(it, 16) for it in ticks], parse_math=False)
        axes.tick_params(axis="x", labelrotation=90 if len("".join(ticks)) > 36 else 0)
        axes.set(xlabel=", ".join(study.variables), ylabel=title)
    real, model = list(tables.values())[:2]
    shown = [conditions[n] for n in np.unique(np.linspace(0, len(conditions) - 1, 3).astype(int))]
    for condition, colour in zip(shown, ("0.1", "0.45", "0.7"), strict=False):
        for table, line in ((real, "."), (model, "-")):
            points = reciprobit_points(table["latency_ms"][table["condition"] == condition].values)
            label = figure_label(condition, LONGEST_LABEL) if line == "." else None
            reciprobit.plot(*points, line, color=colour, ms=3, label=label, rasterized=True)
    reciprobit_axes(reciprobit, *real["latency_ms"].quantile([0.005, 1]).fillna(200))
    reciprobit.set_title("Dots: your data. Lines: the first model.", fontsize=9)
    reciprobit.legend(fontsize=8, frameon=False)
    figure.legend(handles=curves[0].lines, loc="outside upper center", ncols=4, frameon=False)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _distributions(tables: Mapping[str, pd.DataFrame], conditions: list[str]) -> Figure:
    """Draw each condition's latencies. Errors hang below the axis."""
    conditions, has_success = conditions[:MOST_PANELS], "success" in tables[REAL]
    rows = ceil(len(conditions) / PANELS_ACROSS)
    figure = Figure((11, 0.4 + 1.9 * rows), layout="constrained")
    longest_ms = np.nan_to_num(tables[REAL]["latency_ms"].quantile(0.995), nan=500)
    width_ms = 10 * ceil(longest_ms / 300)  # Whole steps, so that no bar holds more than another
    edges_ms = np.arange(0, 1.2 * longest_ms, width_ms) - 5
    for number, condition in enumerate(conditions):
        axes = figure.add_subplot(rows, PANELS_ACROSS, number + 1)
        for name, style in _styles(tables).items():
            trials = tables[name][tables[name]["condition"] == condition]
            won = trials["success"] if has_success else np.ones(len(trials), bool)
            right, wrong = (
                100 * np.histogram(trials["latency_ms"][chosen].dropna(), edges_ms)[0] / len(trials)
                for chosen in (won, ~won)
            )
            if name == REAL:
                axes.stairs(right, edges_ms, baseline=-wrong, fill=True, color="0.8")
                axes.set_ylim(-1.6 * wrong.max(), 1.6 * max(right.max(), 1))
            else:
                axes.plot(edges_ms[1:] - width_ms / 2, np.c_[right, -wrong], style["color"], lw=1.2)
        axes.set_title(figure_label(condition, LONGEST_LABEL), fontsize=9)
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel("Latency, ms", fontsize="medium")
    figure.supylabel("Trials, %", fontsize="medium")
    return figure


def _styles(tables: Mapping[str, pd.DataFrame]) -> dict[str, dict[str, Any]]:
    colours = cycle(SERIES[:-1])
    return {
        name: {
            "color": "black" if name == REAL else next(colours),
            "label": figure_label(name, LONGEST_LABEL),
        }
        for name in tables
    }

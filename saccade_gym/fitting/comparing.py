"""How near an agent's trials are to real ones, by subject and condition."""

import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

from saccade_gym.agents.specs import Agents, resolve_agents, with_reference
from saccade_gym.experiments.blocks import Blocks
from saccade_gym.fitting import report
from saccade_gym.fitting.study import Headings, Models, Study, Table, trials_of
from saccade_gym.phenomena.scorecard import NULL_MODEL, Settings
from saccade_gym.reporting.output_folder import OutputFolder

CEILING = "other subjects"
LAPSE = 0.01  # The share of any model's likelihood that is spread evenly, so that none is 0
NARROWEST_MS = 5  # Of the likelihood's kernel: half a step
LONGEST_MS = 10_000  # A longer latency counts as this in the likelihood.


def compare(
    agents: Agents,
    trials: Table,
    *,
    task: Any = None,
    experiment: Blocks | None = None,
    columns: Headings = None,
    out: str | Path | None = None,
    seed: int = 0,
    scale: float = 1.0,
    jobs: int = 1,
    scheduler: str | None = None,
    allow_pickle: bool = False,
    progress: bool = False,
    overwrite: bool = False,
    **arguments: Any,
) -> pd.DataFrame:
    """Play the conditions of `trials` with each agent, and return the rows of comparison.csv.

    Give the `task` or the `experiment` that the trials come from. `columns` maps our names to the
    table's headings, and `arguments` go to every env. Without `out`, nothing is written.
    """
    specs = with_reference(resolve_agents(agents, allow_pickle), NULL_MODEL)
    Settings(seed=seed, scale=scale)  # It checks their ranges.
    study = Study(trials, columns, task, experiment, arguments)
    folder = None if out is None else OutputFolder(out, report.FILES, overwrite, "compare")
    with folder.held() if folder else nullcontext():
        how: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
        results = study.simulate(specs, seed, scale, **how)
        trials_of({NULL_MODEL: results[NULL_MODEL]})  # Nothing is written without the baseline.
        played = {label: each.trials for label, each in results.items() if each.status == "ok"}
        models = dict.fromkeys(study.subjects, played)
        comparison = score(study, models)
        if folder:
            folder.write(report.as_files(study, models, comparison))
    for label, result in results.items():  # The others' results are safe by now.
        if result.status == "n/a" and len(played) > 1:
            warnings.warn(f"{label} is left out. {result.note}", stacklevel=2)
        else:
            trials_of({label: result})
    return comparison


def score(study: Study, models: Models) -> pd.DataFrame:
    """Score each subject's models, and the other subjects as a ceiling, on each split."""
    rows, real = [], study.trials
    for subject, theirs in real.groupby("subject", sort=False):
        rivals = {**models[subject], CEILING: real[real["subject"] != subject]}
        for agent, simulated in rivals.items():
            for condition, split, data, model in _matched(study, theirs, simulated):
                rows.append(
                    {"agent": agent, "subject": subject, "condition": condition, "split": split}
                    | {"trials": len(data), "ks": ks_distance(data, model)}
                    | {"log_likelihood": log_likelihood(data, model)}
                    | _measures(model)
                    | {f"{name}_data": value for name, value in _measures(data).items()}
                )
    return pd.DataFrame(rows)


def ks_distance(data: pd.DataFrame, model: pd.DataFrame) -> float:
    """Find the Kolmogorov-Smirnov distance. Errors count as negative, and no response as last."""
    test = scipy.stats.ks_2samp(_signed_ms(data), _signed_ms(model), method="asymp")
    return float(test.statistic)


def log_likelihood(data: pd.DataFrame, model: pd.DataFrame) -> float:
    """Sum the log density, for each ms, of each real trial's choice and latency under the model.

    The density is a Gaussian kernel estimate. It sums to the share of trials with a response.
    """
    real_ms, simulated_ms = _signed_ms(data), _signed_ms(model)
    answers_ms = simulated_ms[np.isfinite(simulated_ms)]
    density = np.zeros(2 * LONGEST_MS + 1)
    if len(answers_ms):
        spread_ms = scipy.stats.iqr(abs(answers_ms), scale="normal")
        width_ms = max(0.9 * spread_ms * len(answers_ms) ** -0.2, NARROWEST_MS)  # Silverman's rule
        counts = np.bincount(_bins(answers_ms), minlength=len(density))
        density = scipy.ndimage.gaussian_filter1d(counts / len(model), width_ms)
    density = (1 - LAPSE) * density + LAPSE / 2 / len(density)
    silence = (1 - LAPSE) * (1 - len(answers_ms) / len(model)) + LAPSE / 2
    return float(np.log(np.where(np.isfinite(real_ms), density[_bins(real_ms)], silence)).sum())


def _measures(trials: pd.DataFrame) -> dict[str, float]:
    return {
        "latency_ms": trials["latency_ms"].mean(),
        "median_ms": trials["latency_ms"].dropna().median(),
        "success_rate": trials["success"].mean() if "success" in trials else np.nan,
        "responded": trials["latency_ms"].notna().mean(),
    }


def _matched(
    study: Study, real: pd.DataFrame, simulated: pd.DataFrame
) -> Iterator[tuple[str, str, pd.DataFrame, pd.DataFrame]]:
    """Pair the trials of each condition. The model's success counts only if the data have one."""
    if "success" not in real:
        simulated = simulated.drop(columns="success", errors="ignore")
    for condition in study.conditions.index:
        model = simulated[simulated["condition"] == condition]
        for split, data in real[real["condition"] == condition].groupby("split"):
            if len(model):
                yield condition, split, data, model


def _signed_ms(trials: pd.DataFrame) -> np.ndarray:
    latencies_ms = trials["latency_ms"].to_numpy(float)
    signed_ms = np.where(trials.get("success", True), latencies_ms, -latencies_ms)
    return np.where(np.isnan(signed_ms), np.inf, signed_ms)


def _bins(signed_ms: np.ndarray) -> np.ndarray:
    bins: np.ndarray = np.rint(signed_ms.clip(-LONGEST_MS, LONGEST_MS)).astype(int) + LONGEST_MS
    return bins

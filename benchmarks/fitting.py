"""Whether `fit --trials` finds known parameters again, and how three optimisers compare."""

import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import typer
from published import ROOT, Publish, show

from saccade_gym.agents.specs import parse_spec
from saccade_gym.fitting import fit
from saccade_gym.fitting.moments import Target, moments
from saccade_gym.fitting.search import Effort, Search
from saccade_gym.fitting.space import Space
from saccade_gym.fitting.study import ALL, Study, trials_of
from saccade_gym.reporting.terminal import Reporter
from saccade_gym.trials import play_trials

PAGE, TASK = "docs/results/fits.md", ROOT / "examples/prior-step.toml"
FREE = "delay_ms=20:200,rate_per_s=4:20,rate_sd_per_s=0.5:6"
TRUE_RANGES = {"delay_ms": (60, 140), "rate_per_s": (7, 13), "rate_sd_per_s": (1.5, 3.5)}
SUBJECTS, TRIALS, CANDIDATES = 10, 1000, 60
SMALL_RETINA = {"rings": 12, "wedges": 8}  # It changes no latency, and saves time.

app = typer.Typer(help=__doc__, add_completion=False)


def made_by_later(seed: int, subjects: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each subject's true parameters, and their trials."""
    rng = np.random.default_rng(seed)
    truth = pd.DataFrame({name: rng.uniform(*ends, SUBJECTS) for name, ends in TRUE_RANGES.items()})
    tables = []
    for subject, values in truth[:subjects].iterrows():
        agent = f"later({', '.join(f'{name}={value}' for name, value in values.items())})"
        seeds = range(subject * TRIALS, (subject + 1) * TRIALS)
        latencies_ms = play_trials(agent, TASK, seeds, **SMALL_RETINA)[["latency_ms"]]
        tables.append(latencies_ms.assign(subject=str(subject)))
    return truth[:subjects].rename(index=str), pd.concat(tables, ignore_index=True)


@app.command()
def recovery(
    seed: int = 0, subjects: int = SUBJECTS, scale: float = 1, publish: Publish = False
) -> None:
    """Count the subjects whose 95% interval holds the truth."""
    truth, trials = made_by_later(seed, subjects)
    with tempfile.TemporaryDirectory() as out:
        found = fit(
            "later", FREE, out=out, trials=trials, task=TASK, seed=seed, scale=scale, **SMALL_RETINA
        )
    rows = []
    for name, own in found.parameters.set_index("subject").groupby("parameter"):
        holds = truth[name].between(own["low"], own["high"])
        rows.append(
            {"Parameter": f"`{name}`", f"Intervals that hold it, of {subjects}": holds.sum()}
            | {"Median width": f"{(own['high'] - own['low']).median():.3g}"}
            | {"Median miss": f"{(own['value'] - truth[name]).abs().median():.2g}"}
        )
    show(pd.DataFrame(rows), PAGE, "recovery", publish)


@app.command()
def optimisers(subjects: int = 2, publish: Publish = False) -> None:
    """Give each optimiser about as many candidates, and score it on fresh noise. Needs pybads."""
    from pybads import BADS

    space = Space(parse_spec("later"), FREE)
    study = Study(made_by_later(0, subjects)[1], None, TASK, None, SMALL_RETINA)
    start, lows, highs = space.start, space.lows, space.highs
    played: list[Any] = []

    def play(specs: Any, seed: int = 0, scale: float = 1) -> list[Any]:
        played.extend(specs)
        tables = trials_of(study.simulate(specs, seed, scale)).values()
        return [moments(trials, [ALL]).tolist() for trials in tables]

    def evolution(search: Search, target: Target) -> Any:
        search.effort = Effort(generations=CANDIDATES // 10 - 1, population=10)
        return search.evolve(target.loss, 0)[0]

    def least_squares(search: Search, target: Target) -> Any:
        return search.polish(target.residuals, search.evolve(target.loss, 0)[0])[0]

    def bads(search: Search, target: Target) -> Any:
        options = {"max_fun_evals": CANDIDATES, "display": "off", "random_seed": 0}
        options["uncertainty_handling"] = False  # The noise is fixed.
        margin = 0.1 * (highs - lows)
        bounds = lows, highs, lows + margin, highs - margin
        optimiser = BADS(
            lambda x: target.loss(search.outcomes([x])[0]), start, *bounds, options=options
        )
        return optimiser.optimize()["x"]

    ways: dict[str, Callable[..., Any]] = {"SciPy's differential evolution": evolution}
    ways |= {
        "PyBADS": bads,
        "A spread of 15, then SciPy's least squares, as in `fit`": least_squares,
    }
    rows = []
    for name, way in ways.items():
        for subject in study.subjects:
            target = Target(study.trials[study.trials["subject"] == subject], [ALL])
            played.clear()
            with tempfile.TemporaryDirectory() as out:
                effort = Effort(generations=0, population=15)
                search = Search(space, effort, out, False, False, Reporter(False))
                started_s = time.process_time()
                with search.begun({}, play, []):
                    point = way(search, target)
            cost = len(played), time.process_time() - started_s
            rows.append((name, *cost, target.loss(play([space.agent(point)], 1, 2)[0])))
    table = pd.DataFrame(rows, columns=["Optimiser", "Candidates", "CPU-s", "Loss on fresh noise"])
    means = table.groupby("Optimiser", sort=False).mean().map("{:.3g}".format)
    show(means.reset_index(), PAGE, "optimisers", publish)


if __name__ == "__main__":
    app()

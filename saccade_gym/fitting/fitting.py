"""`fit`: tuning an agent's parameters to phenomena, or to each subject's real trials."""

import re
from collections.abc import Iterable
from dataclasses import replace
from math import isnan, log1p
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from saccade_gym.agents.specs import AgentSpec, Spec, parse_spec, with_reference
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.blocks import Blocks
from saccade_gym.fitting import comparing, report
from saccade_gym.fitting.moments import FEWEST_TRIALS, Target, moments
from saccade_gym.fitting.search import Effort, Search
from saccade_gym.fitting.space import Freed, Point, Space, parameter_file
from saccade_gym.fitting.study import Headings, Study, Table, trials_of
from saccade_gym.phenomena import report as phenomena_report
from saccade_gym.phenomena.phenomenon import FEWEST_RESPONSES, Score
from saccade_gym.phenomena.running import choose_phenomena, score_agents
from saccade_gym.phenomena.scorecard import NULL_MODEL, Scorecard, Settings
from saccade_gym.reporting.terminal import Reporter

PARAMETER_FILE = "fitted.toml"
MARGIN = 0.2  # In widths of a band. A fit that stops at the edge fails on fresh noise.
WORST_MISS = 3.0  # The loss of a measure with no value, and the most that any can have
FAILED = 1e6  # The loss of a candidate that cannot play
WIDEST_INTERVAL = 0.75  # Of a parameter's range. With a wider one, the data do not constrain it.


class Fit(NamedTuple):
    """A fit to phenomena."""

    values: dict[str, Any]  # The fitted value of each free parameter
    loss: float  # The search's best. 0 means that every measure is well inside its band.
    file: Path  # The parameter file
    confirmation: Scorecard  # The fitted agent's verdicts, on seeds that the search never saw


class TrialFit(NamedTuple):
    """A fit to each subject's trials."""

    parameters: pd.DataFrame  # parameters.csv
    comparison: pd.DataFrame  # comparison.csv
    files: dict[str, Path]  # Each subject's parameter file


def fit(
    agent: Spec,
    free: Freed,
    phenomena: str | Iterable[str] | None = None,
    out: str | Path = "results/fit",
    *,
    trials: Table | None = None,
    task: Any = None,
    experiment: Blocks | None = None,
    columns: Headings = None,
    generations: int | None = None,
    population: int | None = None,
    seed: int = 0,
    scale: float = 1.0,
    jobs: int = 1,
    scheduler: str | None = None,
    allow_pickle: bool = False,
    resume: bool = False,
    progress: bool = False,
    overwrite: bool = False,
    **arguments: Any,
) -> Any:
    """Tune the parameters named in `free`, and write the result to the folder `out`.

    Given `phenomena`, it fits their bands and returns a `Fit`. Given `trials`, with their `task` or
    `experiment`, it fits half of each subject's trials, scores the other half, and returns a
    `TrialFit`. The search uses the noise of `seed`, and the final score that of the next seed.
    `arguments` go to every env.
    """
    if (phenomena is None) == all(each is None for each in (trials, task, experiment, columns)):
        raise SaccadeGymError(
            "Fit either --phenomena, or --trials with its --task or --experiment."
        )
    space = Space(parse_spec(agent, allow_pickle), free)
    parameter_file(space.spec).text()  # A value that no file can hold is refused before the work.
    if generations is None:  # A fit to trials is polished afterwards.
        generations = 0 if phenomena is None else 20
    if population is None:
        population = max(5 * len(space.names), 8)
    effort = Effort(generations=generations, population=population)
    search = Search(space, effort, out, resume, overwrite, Reporter(progress))
    workers: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler}
    if phenomena is not None:
        return _fit_phenomena(search, phenomena, Settings.of(seed, scale, arguments), workers)
    if trials is None:
        raise SaccadeGymError("There are no trials to fit. Give their table with --trials.")
    settings = Settings(seed=seed, scale=scale, env=arguments)
    study = Study(trials, columns, task, experiment, arguments)
    return _fit_trials(search, study, settings, workers)


def loss(score: Score) -> float:
    """Sum a phenomenon's misses. Each counts from a margin inside its band, by its logarithm."""
    total = WORST_MISS * max(1 - score.responded / FEWEST_RESPONSES, 0)
    misses = [
        WORST_MISS if isnan(each.value) else log1p(max(each.band.miss(each.value) + MARGIN, 0))
        for each in score.readings
    ]
    return sum(min(miss, WORST_MISS) for miss in misses) + total


def _fit_phenomena(
    search: Search, names: str | Iterable[str], settings: Settings, workers: dict[str, Any]
) -> Fit:
    space, chosen, has_played = search.space, choose_phenomena(names), False
    names = [phenomenon.name for phenomenon in chosen]

    def play(specs: list[AgentSpec]) -> list[float]:
        """Only the start must be able to play. Any later candidate that cannot is the worst."""
        nonlocal has_played
        losses = dict.fromkeys((spec.label for spec in specs), 0.0)
        for cell in score_agents(specs, chosen, settings, intervals=False, **workers).cells:
            if cell.score is None and not has_played:
                name = cell.phenomenon.name
                raise SaccadeGymError(f"{space.spec.label} cannot play {name}. {cell.reason}")
            losses[cell.agent.label] += loss(cell.score) if cell.score else FAILED
        has_played = True
        return list(losses.values())

    problem = {"phenomena": names, **settings.model_dump(exclude_none=True)}
    with search.begun(problem, play, [PARAMETER_FILE, *phenomena_report.FILES]) as folder:
        point, least = search.evolve(float, settings.seed)
        fitted = tuple(dict.fromkeys([*space.spec.fitted, *names]))
        best = replace(space.agent(point), label=PARAMETER_FILE, fitted=fitted)
        no_report = dict.fromkeys(phenomena_report.FILES)  # An earlier fit's would mislead.
        folder.write({PARAMETER_FILE: parameter_file(best).text(), **no_report})
        fresh = Settings(seed=settings.seed + 1, scale=max(settings.scale, 1), env=settings.env)
        card = score_agents(with_reference([best], NULL_MODEL), chosen, fresh, **workers)
        folder.write(phenomena_report.as_files(card))
    return Fit(space.values(point), least, folder.path / PARAMETER_FILE, card)


def _fit_trials(
    search: Search, study: Study, settings: Settings, workers: dict[str, Any]
) -> TrialFit:
    space, seed, scale = search.space, settings.seed, settings.scale
    conditions, files = list(study.conditions.index), _file_names(study.subjects)
    study.hold_out_half(seed)
    fitted = study.trials[study.trials["split"] == "fitted"]
    targets = {name: Target(fitted[fitted["subject"] == name], conditions) for name in files}
    for subject, target in targets.items():
        if target.is_empty:
            raise SaccadeGymError(
                f"Subject {subject} has no condition with {2 * FEWEST_TRIALS} trials or more, "
                "which is too few to fit. Remove that subject, or join conditions."
            )

    def play(specs: list[AgentSpec]) -> list[Any]:
        """A candidate that crashes stops the fit. To pass over it would bias the result."""
        played = trials_of(study.simulate(specs, seed, scale, **workers))
        return [moments(trials, conditions).tolist() for trials in played.values()]

    problem = {"conditions": conditions, **settings.model_dump(exclude_none=True)}
    problem["trials"] = str(pd.util.hash_pandas_object(study.trials).sum())
    written = [*files.values(), report.PARAMETERS_FILE, *report.FILES]
    with search.begun(problem, play, written) as folder:
        tables, specs = [], []
        for subject, target in targets.items():
            search.reporter.say(f"Fitting subject {subject}.")
            point, _ = search.evolve(target.loss, seed)
            point, slopes = search.polish(target.residuals, point)
            reaches = target.reach(search.outcomes([point])[0], slopes)
            tables.append(_estimates(subject, space, point, reaches))
            specs.append(replace(space.agent(point), label=files[subject]))
        search.reporter.say("Scoring on fresh noise.")
        finalists = with_reference(specs, NULL_MODEL)
        played = trials_of(study.simulate(finalists, seed + 1, max(scale, 1), **workers))
        models = {
            subject: {f"fitted {space.spec.label}": played[name], NULL_MODEL: played[NULL_MODEL]}
            for subject, name in files.items()
        }
        parameters = pd.concat(tables, ignore_index=True)
        comparison = comparing.score(study, models)
        texts = {spec.label: parameter_file(spec).text() for spec in specs}
        folder.write(texts | report.as_files(study, models, comparison, parameters))
    return TrialFit(parameters, comparison, {key: folder.path / files[key] for key in files})


def _estimates(subject: str, space: Space, point: Point, reaches: np.ndarray) -> pd.DataFrame:
    """Make one subject's rows of parameters.csv."""
    values, sizes = np.array(point), space.highs - space.lows
    rows = pd.DataFrame({"subject": subject, "parameter": space.names, "value": values})
    rows["low"], rows["high"] = np.clip(values + reaches.T * sizes, space.lows, space.highs)
    rows["constrained"] = np.ptp(reaches, axis=1) <= WIDEST_INTERVAL
    rows["note"] = np.where(rows["constrained"], "", "The data do not constrain this parameter.")
    is_at_bound = np.minimum(values - space.lows, space.highs - values) < 0.01 * sizes
    rows.loc[is_at_bound, "note"] = "The fit stopped at a bound. Widen the range."
    return rows


def _file_names(subjects: list[str]) -> dict[str, str]:
    """Name each subject's parameter file, safely on any system."""
    if len(subjects) == 1:
        return {subjects[0]: PARAMETER_FILE}
    stems = [re.sub(r"[^\w-]", "_", subject)[:60] for subject in subjects]
    if len({stem.casefold() for stem in stems}) < len(stems):
        stems = [f"{number}-{stem}" for number, stem in enumerate(stems)]
    return {subject: f"fitted-{stem}.toml" for subject, stem in zip(subjects, stems, strict=True)}

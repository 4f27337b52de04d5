"""The one search for parameters. It resumes by replaying itself against its journal."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from pydantic import Field

from saccade_gym.agents.specs import AgentSpec, parameters_used
from saccade_gym.errors import SaccadeGymError, require_known_version
from saccade_gym.experiments.tables import as_json
from saccade_gym.fitting.space import Point, Space, parameter_file
from saccade_gym.reporting.output_folder import OutputFolder
from saccade_gym.reporting.terminal import Reporter
from saccade_gym.validation import Int, StrictModel

JOURNAL_FILE, JOURNAL_VERSION = "journal.json", 1
AT_ONCE = 16  # Candidates. It bounds memory, and what an interruption loses.
FIRST_PROBE, PROBE_LIMITS = 0.1, (0.03, 0.25)  # In shares of a parameter's range
PROBE_RESIDUAL = 1.5  # What a probe should change the residuals by
POLISHING_STEPS = 8

Play = Callable[[list[AgentSpec]], list[Any]]  # It gives each candidate's outcome, as plain JSON.


class Effort(StrictModel):
    generations: Int = Field(ge=0, le=10_000)
    population: Int = Field(ge=5, le=10_000)


@dataclass
class Search:
    """Plays each point once, on fixed noise, and writes its outcome in the journal."""

    space: Space
    effort: Effort
    out: str | Path
    resume: bool
    overwrite: bool
    reporter: Reporter
    _outcomes: dict[Point, Any] = field(default_factory=dict)

    @contextmanager
    def begun(
        self, problem: dict[str, Any], play: Play, files: Iterable[str]
    ) -> Iterator[OutputFolder]:
        """Hold the output folder, and play the start. `problem` is all that decides outcomes."""
        spec = self.space.spec
        agent = {"agent": parameter_file(spec).agent, "parameters": parameters_used(spec)}
        self._play, self._problem = play, as_json(problem | agent | {"free": self.space.names})
        self._folder = OutputFolder(self.out, [JOURNAL_FILE, *files], self.overwrite, "fit")
        with self._folder.held():
            stored = self._stored()
            start = next(iter(stored), self._tidy(self.space.start))
            self._outcomes = {start: play([self.space.agent(start)])[0]}
            if stored and json.dumps(stored[start]) == json.dumps(self._outcomes[start]):
                self._outcomes = stored
                self.reporter.say(f"Resuming from {len(stored)} candidates.")
            elif stored:
                self.reporter.say("The agent has changed since the last run. Starting again.")
            self._write()
            yield self._folder

    def outcomes(self, points: Iterable[Point]) -> list[Any]:
        tidied = list(map(self._tidy, points))
        new = [point for point in dict.fromkeys(tidied) if point not in self._outcomes]
        for first in range(0, len(new), AT_ONCE):
            some = new[first : first + AT_ONCE]
            played = self._play(list(map(self.space.agent, some)))
            self._outcomes.update(zip(some, played, strict=True))
            self._write()
        return [self._outcomes[point] for point in tidied]

    def evolve(self, loss: Callable[[Any], float], seed: int) -> tuple[Point, float]:
        """Find the best point over the whole space by differential evolution, and its loss."""
        lows, highs = self.space.lows, self.space.highs
        sampler = scipy.stats.qmc.LatinHypercube(len(lows), seed=seed)
        spread = lows + sampler.random(self.effort.population - 1) * (highs - lows)

        def after_generation(intermediate_result: Any) -> bool:
            count, least = intermediate_result.nit, intermediate_result.fun
            self.reporter.say(f"Generation {count}: loss {least:.3f}")
            return bool(least == 0)

        result = scipy.optimize.differential_evolution(
            lambda columns: np.array(list(map(loss, self.outcomes(columns.T)))),
            scipy.optimize.Bounds(lows, highs),
            init=np.vstack([self.space.start, spread]),
            maxiter=self.effort.generations,
            seed=seed,
            callback=after_generation,
            atol=-1,  # Equal losses may be a plateau, so only 0 ends the search early.
            tol=0,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
        return self._tidy(result.x), float(result.fun)

    def polish(
        self, residuals: Callable[[Any], np.ndarray], start: Point
    ) -> tuple[Point, np.ndarray]:
        """Go downhill by least squares. Return the end, and the residuals' slopes there.

        Places and slopes are in shares of each parameter's range. Slopes are measured along the
        axes of the valley that the last ones showed: far along its floor, where the simulation's
        noise would swamp a short step, and only a little way up its sides.
        """
        lows, count = self.space.lows, len(self.space.names)
        ranges = self.space.highs - lows
        probes = FIRST_PROBE * np.eye(count)

        def residuals_at(places: Iterable[np.ndarray]) -> np.ndarray:
            points = [lows + place * ranges for place in places]
            return np.array([residuals(outcome) for outcome in self.outcomes(points)])

        def slopes_at(place: np.ndarray) -> np.ndarray:
            nonlocal probes
            ends = np.clip([place - probes, place + probes], 0, 1)
            below, above = np.split(residuals_at([*ends[0], *ends[1]]), 2)
            slopes: np.ndarray = np.linalg.lstsq(ends[1] - ends[0], above - below, rcond=None)[0].T
            steepness, axes = np.linalg.eigh(slopes.T @ slopes + np.eye(count))
            probes = (axes * np.clip(PROBE_RESIDUAL / np.sqrt(steepness), *PROBE_LIMITS)).T
            least = (residuals_at([place]) ** 2).sum()
            self.reporter.say(f"Loss {least:.3f}, after {len(self._outcomes)} candidates")
            return slopes

        result = scipy.optimize.least_squares(
            lambda place: residuals_at([place])[0],
            (np.array(start) - lows) / ranges,
            slopes_at,
            (0, 1),
            ftol=0.02,
            max_nfev=POLISHING_STEPS,
        )
        return self._tidy(lows + result.x * ranges), slopes_at(result.x)

    def _tidy(self, point: Point) -> Point:
        return tuple(self.space.values(point).values())

    def _stored(self) -> dict[Point, Any]:
        """Read the outcomes to resume from. A journal that is absent or damaged has none."""
        stored: dict[Point, Any] = {}
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads((self._folder.path / JOURNAL_FILE).read_bytes())
            stored = {tuple(point): outcome for point, outcome in record["losses"]}
        if not stored or (self.overwrite and not self.resume):
            return {}
        if record.get("problem") != self._problem:
            raise SaccadeGymError(
                f"{self._folder.path} holds another fit. Choose another output folder, or start "
                "afresh with --overwrite."
            )
        if not self.resume:
            return {}
        require_known_version(record.get("version", 0), JOURNAL_VERSION)
        return stored

    def _write(self) -> None:
        record = {"version": JOURNAL_VERSION, "problem": self._problem}
        text = json.dumps(record | {"losses": list(self._outcomes.items())})
        self._folder.write({JOURNAL_FILE: text})

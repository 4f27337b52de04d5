"""Each agent's verdict on each phenomenon, beside that of the null model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import isnan
from typing import Any, NamedTuple

import pandas as pd
from pydantic import Field

from saccade_gym.agents.specs import AgentSpec, fitted_and_predicted
from saccade_gym.envs.arguments import EnvArguments
from saccade_gym.errors import SaccadeGymError
from saccade_gym.phenomena.phenomenon import FEWEST_RESPONSES, Phenomenon, Reading, Score
from saccade_gym.validation import Int, Number, StrictModel

NULL_MODEL = "later"
MAX_SEED = 10**8
PROTOCOLS_OWN = ("scene", "overrides", "level", "trials", "timing", "render_mode")


class Settings(StrictModel):
    seed: Int = Field(0, ge=0, le=MAX_SEED)
    scale: Number = Field(1, ge=0.01, le=15)  # On the number of subjects
    block: Int | None = Field(None, ge=2, le=1000)  # Trials for each subject, in place of one
    env: dict[str, Any] = Field(default_factory=dict)

    @classmethod
    def of(
        cls, seed: int, scale: float, arguments: Mapping[str, Any], block: int | None = None
    ) -> "Settings":
        checked = EnvArguments(**arguments)
        if refused := [name for name in PROTOCOLS_OWN if name in checked.changed]:
            raise SaccadeGymError(f"Each phenomenon sets '{refused[0]}' itself, so leave it out.")
        env = {"pulse": checked.pulse} | checked.changed
        return cls(seed=seed, scale=scale, block=block, env=env)


class Cell(NamedTuple):
    agent: AgentSpec
    phenomenon: Phenomenon
    score: Score | None
    reason: str = ""  # Why there is no score
    traceback: str = ""  # If that is a crash

    @property
    def readings(self) -> tuple[Reading, ...]:
        return self.score.readings if self.score else ()

    @property
    def verdict(self) -> str:
        if self.score is None:
            return "n/a"
        return "inside" if self.score.inside else "outside"

    @property
    def fitted(self) -> str:
        fitted, predicted = fitted_and_predicted(self.agent)
        if self.phenomenon.name in fitted or self.phenomenon.decided_by == "eye":
            return "fitted"
        return "prediction" if self.phenomenon.name in predicted else "no"

    @property
    def note(self) -> str:
        if self.score is None or self.score.responded >= FEWEST_RESPONSES:
            return self.reason
        made, early = self.score.responded, self.score.anticipated
        return (
            f"The agent responded in only {made:.0%} of trials, and was too early in {early:.0%}."
        )


@dataclass(frozen=True)
class Scorecard:
    """The result of `run_phenomena`: each agent's verdict on each phenomenon."""

    cells: list[Cell]  # By agent, then by phenomenon
    settings: Settings

    @property
    def failures(self) -> list[Cell]:
        """The cells in which the agent crashed."""
        return [cell for cell in self.cells if cell.traceback]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each agent and phenomenon, as in phenomena.csv."""
        rows = []
        inside = {(c.agent.label, c.phenomenon.name) for c in self.cells if c.verdict == "inside"}
        for cell in self.cells:
            score, readings = cell.score, cell.readings
            is_free = (NULL_MODEL, cell.phenomenon.name) in inside
            rows.append(
                {
                    "agent": cell.agent.label,
                    "phenomenon": cell.phenomenon.name,
                    "measured": "; ".join(number(each.value) for each in readings),
                    "interval": "; ".join(f"{number(r.low)} to {number(r.high)}" for r in readings),
                    "band": "; ".join(f"{band.name}: {band}" for band in cell.phenomenon.bands),
                    "verdict": cell.verdict,
                    "beyond_later": cell.verdict == "inside" and not is_free,
                    "clear": score and score.is_clear,
                    "fitted": cell.fitted,
                    "decided_by": cell.phenomenon.decided_by,
                    "trials": len(score.trials) if score else 0,
                    "anticipations": int(score.trials.anticipated.sum()) if score else 0,
                    "responded": score and round(score.responded, 4),
                    "note": cell.note,
                    "source": cell.phenomenon.source,
                }
            )
        seed, scale, block = self.settings.seed, self.settings.scale, self.settings.block
        return pd.DataFrame(rows).assign(seed=seed, scale=scale, block=block or 1)

    @cached_property
    def measures(self) -> pd.DataFrame:
        """A row for each band, with numbers, as in measures.csv."""
        columns = "agent phenomenon measure unit value low high band_low band_high inside"
        rows = []
        for cell in self.cells:
            for band, value, low, high in cell.readings:
                names = cell.agent.label, cell.phenomenon.name, band.name, band.unit
                rows.append((*names, value, low, high, *band.ends, band.holds(value)))
        return pd.DataFrame(rows, columns=columns.split())

    @property
    def headlines(self) -> list[str]:
        """Count the phenomena that each agent has and the null model lacks."""
        lines = []
        for agent, rows in self.table.groupby("agent", sort=False):
            inside = f"shows {(rows['verdict'] == 'inside').sum()} of {len(rows)} phenomena"
            if agent == NULL_MODEL:
                lines.append(f"{agent}, the null model, {inside}.")
            else:
                beyond = rows["beyond_later"].sum()
                lines.append(f"{agent} {inside}, including {beyond} that {NULL_MODEL} lacks.")
        return lines


def number(value: float) -> str:
    if isnan(value):
        return "none"
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"

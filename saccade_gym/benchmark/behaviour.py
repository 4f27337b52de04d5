"""`behaviour.csv`: a short run of four phenomena, which says how each agent's saccades behave."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from saccade_gym.agents.specs import AgentSpec
from saccade_gym.envs.pictures import PICTURE_ARGUMENTS
from saccade_gym.experiments.batches import SIDE_BY_SIDE
from saccade_gym.phenomena.running import choose_phenomena, score_agents
from saccade_gym.phenomena.scorecard import MAX_SEED, PROTOCOLS_OWN, Settings
from saccade_gym.reporting.intervals import NO_ESTIMATE, Estimate

FORMAT_VERSION = 2
COLUMNS = ("agent", "measure", "status", *Estimate._fields, "people", "source", "note")
SCALE = 0.2  # On the phenomena's numbers of subjects
MEASURES = {  # For each of a phenomenon's bands
    "latency": ("latency_ms",),
    "gap-effect": ("gap_effect_ms",),
    "scatter": ("scatter_percent",),
    "global-effect": ("averaging_near_percent", "averaging_far_percent"),
}


def measure(
    specs: Sequence[AgentSpec], seed: int, arguments: Mapping[str, Any], how: Mapping[str, Any]
) -> pd.DataFrame:
    """Score each row's first run. The phenomena take the user's eye, but keep their own scenes."""
    firsts: dict[str, AgentSpec] = {}
    for spec in specs:
        firsts.setdefault(spec.label, spec)
    of_scenes = (*PROTOCOLS_OWN, *PICTURE_ARGUMENTS)
    eye = {name: value for name, value in arguments.items() if name not in of_scenes}
    settings = Settings.of(seed % MAX_SEED, SCALE, eye)
    chosen = choose_phenomena(list(MEASURES))
    with warnings.catch_warnings():  # The user did not ask for these trials, and cannot order them.
        warnings.filterwarnings("ignore", SIDE_BY_SIDE)
        card = score_agents(list(firsts.values()), chosen, settings, **how)
    rows = []
    for cell in card.cells:
        status = "ok" if cell.score else "failed" if cell.traceback else "n/a"
        for number, name in enumerate(MEASURES[cell.phenomenon.name]):
            estimate = NO_ESTIMATE
            if cell.score and not cell.note:
                _, value, low, high = cell.score.readings[number]
                estimate = Estimate(value, low, high, int(cell.score.trials.responded.sum()))
            people = str(cell.phenomenon.bands[number]), cell.phenomenon.source
            rows.append((cell.agent.label, name, status, *estimate, *people, cell.note))
    return pd.DataFrame(rows, columns=COLUMNS)

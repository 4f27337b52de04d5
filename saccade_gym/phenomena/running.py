"""Agents against phenomena: each protocol is played once for an agent, as one job."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from saccade_gym.agents.specs import Agents, AgentSpec, listed, resolve_agents, with_reference
from saccade_gym.errors import SaccadeGymError, suggest
from saccade_gym.experiments.evaluation import Cache, Result, evaluate
from saccade_gym.phenomena.effects import PHENOMENA
from saccade_gym.phenomena.phenomenon import Phenomenon
from saccade_gym.phenomena.responses import Responses
from saccade_gym.phenomena.scorecard import NULL_MODEL, Cell, Scorecard, Settings
from saccade_gym.reporting.output_folder import OutputFolder


def run_phenomena(
    agents: Agents,
    only: str | Iterable[str] | None = None,
    *,
    seed: int = 0,
    scale: float = 1.0,
    block: int | None = None,
    intervals: bool = True,
    out: str | Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    allow_pickle: bool = False,
    resume: bool = False,
    progress: bool = False,
    overwrite: bool = False,
    **arguments: Any,
) -> Scorecard:
    """Test agents for people's effects, beside the null model `later`.

    `only` names the phenomena, and `scale` multiplies the number of subjects. Most experiments give
    each subject one trial. With `block`, each plays that many, and the second half is scored.
    `arguments` go to every env. Without `out`, nothing is written.
    """
    specs = with_reference(resolve_agents(agents, allow_pickle), NULL_MODEL)
    phenomena, settings = choose_phenomena(only), Settings.of(seed, scale, arguments, block)
    how: dict[str, Any] = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
    if out is None:
        return score_agents(specs, phenomena, settings, intervals, **how)
    from saccade_gym.phenomena import report  # It loads matplotlib.

    with OutputFolder(out, report.FILES, overwrite, "phenomena").held() as folder:
        cache = Cache(folder.path, "phenomena", resume)
        card = score_agents(specs, phenomena, settings, intervals, cache=cache, **how)
        folder.write(report.as_files(card))
    return card


def choose_phenomena(names: str | Iterable[str] | None) -> list[Phenomenon]:
    """Look phenomena up by name, between commas or in a list. None is all of them."""
    words = listed("all" if names is None else names, {"all": PHENOMENA})
    chosen = [word.lower() for word in words]
    for name in chosen:
        if name not in PHENOMENA:
            raise SaccadeGymError(f"There is no phenomenon '{name}'. {suggest(name, PHENOMENA)}")
    if not chosen:
        raise SaccadeGymError("Name at least one phenomenon, or 'all'.")
    return [each for name, each in PHENOMENA.items() if name in chosen]


def score_agents(
    specs: Sequence[AgentSpec],
    phenomena: Sequence[Phenomenon],
    settings: Settings,
    intervals: bool = True,
    **how: Any,
) -> Scorecard:
    """Score just these agents, whose labels differ. `how` goes to `evaluate`."""
    protocols = {each.name: each for phenomenon in phenomena for each in phenomenon.protocols}
    longest_first = sorted(protocols.values(), key=lambda protocol: -protocol.trials_each)
    blocks = [Responses(protocol.name, settings, protocol) for protocol in longest_first]
    results: dict[str, dict[str, Result]] = {spec.label: {} for spec in specs}
    for spec, block, result in evaluate(list(specs), blocks, **how):
        results[spec.label][block.label] = result
    cells = [
        _cell(spec, phenomenon, results[spec.label], intervals)
        for spec in specs
        for phenomenon in phenomena
    ]
    return Scorecard(cells, settings)


def _cell(
    spec: AgentSpec, phenomenon: Phenomenon, results: dict[str, Result], intervals: bool
) -> Cell:
    for protocol in phenomenon.protocols:
        result = results[protocol.name]
        if result.status == "failed":
            reason = f"The agent crashed: {result.note}"
            return Cell(spec, phenomenon, None, reason, result.traceback)
        if result.status == "n/a":
            return Cell(spec, phenomenon, None, result.note.removeprefix("Block 0: "))
    tables = {name: result.trials for name, result in results.items()}
    return Cell(spec, phenomenon, phenomenon.score(tables, intervals))

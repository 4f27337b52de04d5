"""`saccade-gym reproduce`: each paper's claims, measured with and without their mechanisms."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from rich.console import Console
from rich.table import Table
from rich.text import Text

from saccade_gym.agents.claims import PAPERS, Check, Claim, Paper, load_paper
from saccade_gym.agents.factories import import_named, imported_afresh
from saccade_gym.agents.specs import AgentSpec, parse_spec
from saccade_gym.errors import SaccadeGymError
from saccade_gym.jobs import run_jobs
from saccade_gym.reporting.csv_files import csv_text
from saccade_gym.reporting.output_folder import OutputFolder, as_png
from saccade_gym.reporting.page import data_address, render_page
from saccade_gym.reporting.terminal import Reporter
from saccade_gym.reporting.words import counted

TABLE_FILE, REPORT_FILE, FORMAT_VERSION = "claims.csv", "report.html", 3
VERDICTS = {  # Each one's colour in a terminal, and its meaning
    "reproduced": ("green", "The claim holds on the model, and fails on each control."),
    "fitted": ("cyan", "The same, but only with a tuned parameter or a change to the model."),
    "not specific": ("yellow", "The claim holds on the model, but also on a control."),
    "not reproduced": ("red", "The claim does not hold on the model."),
}


class Rerun(NamedTuple):
    """What one paper's experiments gave."""

    title: str
    stand_in: str
    claims: list[dict[str, Any]]  # The rows of claims.csv
    figures: dict[str, tuple[bytes, str]]  # By file name, the PNG and its caption


def reproduce(names: Sequence[str], out: Path, jobs: int, overwrite: bool) -> list[Rerun]:
    """Write claims.csv, the figures and the report. A name may be `module:name`."""
    sources = [parse_spec(n) if ":" in n else n.lower() for n in dict.fromkeys(names or PAPERS)]
    titles: list[str] = []
    file_names = [TABLE_FILE, REPORT_FILE]
    for source in sources:
        with _loaded(source) as paper:
            titles.append(paper.name)
            file_names += paper.figures
    finished: dict[int, Rerun] = {}
    with (
        OutputFolder(out, file_names, overwrite, "reproduce").held() as folder,
        closing(run_jobs(_rerun, sources, jobs if len(sources) > 1 else 1)) as results,
        Reporter(shown=True).bar(0, len(sources), "papers") as show,
    ):
        for result in results:
            if result.error:
                raise SaccadeGymError(f"{titles[result.position]}: {result.error}")
            finished[result.position] = result.value
            show(len(finished), titles[result.position])
        papers = [finished[position] for position in sorted(finished)]
        folder.write(_as_files(papers))
    return papers


def print_claims(papers: Sequence[Rerun]) -> None:
    """Print each verdict beside its claim. The controls are left to the report."""
    console = Console(markup=False, emoji=False, highlight=False)
    for paper in papers:
        table = Table.grid(padding=(0, 2))
        for row in paper.claims:
            value = f"{row['measured']:g} {row['unit']}".strip()
            table.add_row(
                Text(row["verdict"], VERDICTS[row["verdict"]][0]),
                Text.assemble(
                    f"{row['claim']}: ", (value, "bold"), (f" (needs {row['tolerance']})", "dim")
                ),
            )
        console.print(Text(paper.title, "bold"), table, "")
    counts = Counter(row["verdict"] for paper in papers for row in paper.claims)
    summary = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])
    console.print(f"{counted(counts.total(), 'claim')}: {summary}", soft_wrap=True)


def _as_files(papers: Sequence[Rerun]) -> dict[str, str | bytes]:
    table = pd.DataFrame([row for paper in papers for row in paper.claims])
    template = "benchmark/claims.html.jinja"
    page = render_page(template, papers=papers, verdicts=VERDICTS, data_address=data_address)
    figures = {name: png for paper in papers for name, (png, _) in paper.figures.items()}
    return {TABLE_FILE: csv_text(table, FORMAT_VERSION), REPORT_FILE: page, **figures}


@contextmanager
def _loaded(source: str | AgentSpec) -> Iterator[Paper]:
    if isinstance(source, str):
        yield load_paper(source)
        return
    with imported_afresh(source.folder):
        paper = import_named(source.source, source.folder) if source.kind == "factory" else None
        if not (isinstance(paper, Paper) and paper.claims):
            raise SaccadeGymError(f"{source.label} must be a Paper with at least one claim.")
        yield paper


def _rerun(source: str | AgentSpec) -> Rerun:
    with _loaded(source) as paper:
        return Rerun(
            PAPERS[source] if isinstance(source, str) else paper.name,
            paper.stand_in.name if paper.stand_in else "",
            [{"paper": paper.name} | _judge(claim) for claim in paper.claims],
            {name: (as_png(draw()), draw.__doc__ or name) for name, draw in paper.figures.items()},
        )


def _judge(claim: Claim) -> dict[str, Any]:
    try:
        check, knocked_out = claim.measure(), claim.measure_knocked_out()
        stood_in = claim.measure_stand_in()
    except Exception as error:
        raise SaccadeGymError(f"'{claim.text}' raised {type(error).__name__}: {error}") from error
    if not isinstance(check, Check):
        raise SaccadeGymError(f"'{claim.text}' must return near(...), between(...) or the like.")
    return {
        "claim": claim.text,
        "published": claim.published,
        "measured": _rounded(check),
        "unit": check.unit,
        "tolerance": check.tolerance,
        "verdict": claim.verdict(check, knocked_out, stood_in),
        "knockout": claim.knockout.mechanism if claim.knockout else "",
        "knocked_out": _rounded(knocked_out),
        "stand_in": claim.stand_in.name if claim.stand_in else "",
        "stood_in": _rounded(stood_in),
        "fitted": "yes" if claim.fitted is True else claim.fitted or "",
    }


def _rounded(check: Check | None) -> float:
    return float(f"{check.measured:.4g}" if check else "nan")

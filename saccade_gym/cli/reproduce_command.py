from pathlib import Path
from typing import Annotated

import typer

CLAIMS_FORMAT_VERSION = 1
COLUMNS = ("paper", "claim", "published", "measured", "unit", "tolerance", "verdict")


def run(
    papers: Annotated[
        list[str] | None,
        typer.Argument(help="dnf, dev, robinson, som or groh. All by default.", show_default=False),
    ] = None,
    out: Annotated[Path, typer.Option(help="Folder for claims.csv and the figures.")] = Path(
        "results/reproduce"
    ),
) -> None:
    """Rerun the papers' experiments and judge each claim."""
    from rich.console import Console
    from rich.progress import track
    from rich.table import Table
    from rich.text import Text

    from saccade_gym.agents.claims import PAPERS, load_paper
    from saccade_gym.files import atomic_path, prepare_folder, write_csv

    chosen = [load_paper(name) for name in dict.fromkeys(papers or PAPERS)]
    out = prepare_folder(out)
    console, progress = Console(), Console(stderr=True)
    rows = []
    for paper in chosen:
        table = Table(*COLUMNS[1:4], *COLUMNS[5:], title=paper.name, show_lines=True)
        for claim in track(paper.claims, paper.name, console=progress, transient=True):
            check = claim.measure()
            measured, verdict = float(f"{check.measured:.4g}"), claim.verdict(check)
            cells = (claim.text, claim.published, measured, check.unit, check.tolerance, verdict)
            row = dict(zip(COLUMNS, (paper.name, *cells), strict=True))
            rows.append(row | {"format_version": CLAIMS_FORMAT_VERSION})
            shown = (*cells[:2], f"{measured:g} {check.unit}", *cells[4:])
            table.add_row(*map(Text, shown))
        console.print(table)
        for file_name, draw in paper.figures.items():
            with atomic_path(out / file_name) as temporary:
                draw().savefig(temporary, dpi=100)
    write_csv(out / "claims.csv", (*COLUMNS, "format_version"), rows)
    typer.echo(f"Wrote claims.csv and the figures to {out}")

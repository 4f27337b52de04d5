from pathlib import Path
from typing import Annotated

import typer

from saccade_gym.cli.options import Overwrite


def run(
    papers: Annotated[list[str] | None, typer.Argument(metavar="PAPER", hidden=True)] = None,
    out: Annotated[Path, typer.Option(help="Folder for claims.csv and the figures.")] = Path(
        "results/reproduce"
    ),
    jobs: Annotated[int, typer.Option(help="Processes. -1 is one for each core.")] = -1,
    overwrite: Overwrite = False,
) -> None:
    """Rerun the papers' experiments, and judge each claim with and without its mechanism.

    A PAPER is dnf, dev, robinson, som, groh, or your own as module:name. By default, the five.
    """
    from rich.console import Console
    from rich.table import Table

    from saccade_gym.benchmark.reproducing import reproduce

    claims = reproduce(papers or (), out, jobs, overwrite)
    for paper, rows in claims.groupby("paper", sort=False):
        columns = ("claim", "published", "measured", "knocked out", "verdict")
        table = Table(*columns, title=paper, show_lines=True)
        for row in rows.itertuples():
            measured = f"{row.measured:g} {row.unit}\n({row.tolerance})"
            without = f"{row.knocked_out:g} {row.unit}\n({row.knockout})" * bool(row.knockout)
            verdict = row.verdict + f"\n({row.fitted})" * (row.verdict == "fitted")
            table.add_row(row.claim, row.published, measured, without, verdict)
        Console(markup=False, emoji=False).print(table)
    counts = (f"{count} {verdict}" for verdict, count in claims["verdict"].value_counts().items())
    typer.echo(f"{len(claims)} claims: {', '.join(counts)}")
    typer.echo(f"Wrote claims.csv and the figures to {out}")

from pathlib import Path
from typing import Annotated

import typer

from saccade_gym.cli import options
from saccade_gym.cli.options import option

Agents = Annotated[
    list[str],
    option("Built-in agents, training runs, parameter files or module:factory.", metavar="A,B"),
]


def run(
    agents: Agents,
    only: Annotated[
        list[str] | None, option("Test only these phenomena. Default: all.", metavar="X,Y")
    ] = None,
    out: options.Out = Path("results/phenomena"),
    seed: options.Seed = 0,
    scale: options.Scale = 1.0,
    block: Annotated[
        int | None, option("Give each subject this many trials, not one, and score the last half.")
    ] = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    env: options.Env = None,
    allow_pickle: options.AllowPickle = False,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Test agents for the effects that people show, and write phenomena.csv and report.html."""
    keywords = options.as_keywords(locals())
    from saccade_gym.phenomena import report, run_phenomena

    with options.resumable():
        card = run_phenomena(**keywords)
    report.print_scorecard(card)
    typer.echo(f"\nWrote {out / report.TABLE_FILE} and {out / report.REPORT_FILE}")
    if card.failures:
        typer.echo(f"Error: an agent crashed. See {out / report.ERRORS_FILE}", err=True)
        raise typer.Exit(options.AGENT_CRASHED)

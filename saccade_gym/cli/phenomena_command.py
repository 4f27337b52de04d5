from pathlib import Path
from typing import Annotated

import typer

from saccade_gym.cli.options import (
    AGENT_CRASHED,
    Env,
    Jobs,
    Overwrite,
    Scheduler,
    processes,
    read_pairs,
)

Seed = Annotated[int, typer.Option(help="Fixes the trials and the agents' noise.")]
Scale = Annotated[float, typer.Option(help="Multiplies the number of subjects, by 0.01 to 15.")]


def run(
    agents: Annotated[
        list[str],
        typer.Option(metavar="A,B", help="As for bench: names, 'all', runs, files or factories."),
    ],
    only: Annotated[
        list[str] | None, typer.Option(metavar="X,Y", help="Phenomena. By default, all.")
    ] = None,
    out: Annotated[Path, typer.Option(help="Folder for the results.")] = Path("results/phenomena"),
    seed: Seed = 0,
    scale: Scale = 1.0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    env: Env = None,
    allow_pickle: Annotated[
        bool, typer.Option("--allow-pickle", help="Load SB3 zips, which can run any code.")
    ] = False,
    overwrite: Overwrite = False,
) -> None:
    """Test agents for people's effects, and write phenomena.csv and report.html."""
    from rich.console import Console

    from saccade_gym.benchmark.plan import choose_agents
    from saccade_gym.phenomena import report
    from saccade_gym.phenomena.running import Settings, choose_phenomena, score_agents
    from saccade_gym.reporting.output_folder import OutputFolder

    specs, phenomena = choose_agents(agents, allow_pickle), choose_phenomena(only)
    settings = Settings.of(seed, scale, read_pairs(env, "--env"))
    with OutputFolder(out, report.FILES, overwrite).held() as folder:
        card = score_agents(specs, phenomena, settings, processes(jobs), scheduler, progress=True)
        folder.write(report.as_files(card))
    Console().print(report.terminal_table(card))
    typer.echo(f"\nWrote {out / report.TABLE_FILE} and {out / report.REPORT_FILE}")
    if card.failures:
        typer.echo(f"Error: an agent crashed. See {out / report.ERRORS_FILE}", err=True)
        raise typer.Exit(AGENT_CRASHED)

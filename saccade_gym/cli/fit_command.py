from pathlib import Path
from typing import Annotated

import typer

from saccade_gym.cli.options import Env, Jobs, Overwrite, Scheduler, processes, read_pairs
from saccade_gym.cli.phenomena_command import Scale, Seed


def run(
    agent: Annotated[str, typer.Option(help="A name, a parameter file or module:factory.")],
    free: Annotated[
        list[str],
        typer.Option(
            metavar="P,Q=LOW:HIGH", help="Parameters to tune. By default, from half to double."
        ),
    ],
    phenomena: Annotated[list[str], typer.Option(metavar="X,Y", help="Those to fit, or 'all'.")],
    out: Annotated[Path, typer.Option(help="Folder for the results.")] = Path("results/fit"),
    generations: Annotated[int, typer.Option(help="The most that the search may take.")] = 20,
    population: Annotated[
        int | None, typer.Option(help="Candidates in each. By default 5 a parameter, at least 8.")
    ] = None,
    seed: Seed = 0,
    scale: Scale = 1.0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    env: Env = None,
    overwrite: Overwrite = False,
) -> None:
    """Tune an agent's parameters to phenomena, write fitted.toml, and confirm on fresh seeds."""
    from rich.console import Console

    from saccade_gym.envs.arguments import EnvArguments
    from saccade_gym.fitting import fit
    from saccade_gym.phenomena.report import REPORT_FILE, terminal_table

    arguments = read_pairs(env, "--env")
    EnvArguments(**arguments)  # So that no --env name is taken for one of the parameters below
    try:
        result = fit(
            agent,
            free,
            phenomena,
            out,
            generations=generations,
            population=population,
            seed=seed,
            scale=scale,
            jobs=processes(jobs),
            scheduler=scheduler,
            progress=True,
            overwrite=overwrite,
            **arguments,
        )
    except KeyboardInterrupt:
        typer.echo("Interrupted. Run it again to resume.", err=True)
        raise typer.Exit(130) from None
    typer.echo(", ".join(f"{name}={value:g}" for name, value in result.values.items()))
    typer.echo("On fresh seeds:")
    Console().print(terminal_table(result.confirmation))
    typer.echo(f"\nWrote {out / result.file.name} and {out / REPORT_FILE}")

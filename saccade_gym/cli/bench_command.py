from pathlib import Path
from typing import Annotated

import typer

from saccade_gym.cli.options import (
    AGENT_CRASHED,
    AllowPickle,
    Env,
    Images,
    Jobs,
    Level,
    Override,
    Overwrite,
    Scheduler,
    Timing,
    env_arguments,
    processes,
)


def run(
    more_people: Annotated[
        list[str] | None,
        typer.Argument(metavar="MORE_FOR_HUMAN", hidden=True),
    ] = None,
    agents: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="Names, 'all', saved runs, folders of seeds, SB3 zips or module:factory. "
            "LABEL=AGENT renames one, and runs with one label are pooled. "
            "By default all, or for the suite its baselines.",
        ),
    ] = None,
    tasks: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X,Y",
            help="Names, ids, scene files, 'suite', 'examples', or 'all' (the default) for the "
            "starter tasks.",
        ),
    ] = None,
    episodes: Annotated[
        int | None, typer.Option(help="Episodes for each agent on each task. By default 50.")
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(help="Episode i has this seed plus i. By default 0, or the experiment's."),
    ] = None,
    experiment: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Play this experiment, with a column for each block."),
    ] = None,
    subjects: Annotated[
        int | None, typer.Option(help="For --experiment. By default, as its file says.")
    ] = None,
    out: Annotated[Path, typer.Option(help="Folder for the results.")] = Path("results/bench"),
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    human: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[LABEL=]PATH ...",
            help="What `play` saved: files, their folders, or a folder of submissions. Each person "
            "gets a row, and the class one more. Unless other flags say otherwise, the agents play "
            "the people's own trials.",
        ),
    ] = None,
    level: Level = None,
    timing: Timing = None,
    images: Images = None,
    env: Env = None,
    override: Override = None,
    allow_pickle: AllowPickle = False,
    report: Annotated[
        bool, typer.Option(help="Also compare with people, and write report.html.")
    ] = True,
    resume: Annotated[
        bool, typer.Option(help="Reuse the cells in --out that were made with these settings.")
    ] = True,
    overwrite: Overwrite = False,
) -> None:
    """Compare agents on identical trials, and write results.csv and report.html."""
    from rich.console import Console

    from saccade_gym.benchmark import run_benchmark
    from saccade_gym.benchmark.running import (
        EFFECTS_FILE,
        ERRORS_FILE,
        REPORT_FILE,
        RESULTS_FILE,
        SUITE_FILE,
    )
    from saccade_gym.benchmark.terminal import print_results
    from saccade_gym.envs.arguments import EnvArguments

    if more_people and not human:
        raise typer.BadParameter(f"'{more_people[0]}' follows no flag. Only --human takes several.")
    arguments = env_arguments(timing, images, env, override, level)
    EnvArguments(**arguments)  # So that no --env name is taken for one of the parameters below
    try:
        results = run_benchmark(
            agents or None,
            tasks or None,
            episodes=episodes,
            seed=seed,
            experiment=experiment,
            subjects=subjects,
            out=out,
            jobs=processes(jobs),
            scheduler=scheduler,
            human=[*(human or ()), *(more_people or ())],
            allow_pickle=allow_pickle,
            report=report,
            resume=resume,
            progress=True,
            overwrite=overwrite,
            **arguments,
        )
    except KeyboardInterrupt:
        typer.echo("Interrupted. Run it again to resume from the finished cells.", err=True)
        raise typer.Exit(130) from None
    print_results(results, Console())
    names = [RESULTS_FILE, *[SUITE_FILE] * bool(len(results.suite))]
    names += [*[EFFECTS_FILE] * bool(len(results.effects)), *[REPORT_FILE] * report]
    typer.echo("\nWrote " + ", ".join(str(out / name) for name in names))
    if failed := len(results.failures):
        cells = f"{failed} of {len(results.summary)} cells"
        typer.echo(f"Error: {cells} failed. The tracebacks are in {out / ERRORS_FILE}", err=True)
        raise typer.Exit(AGENT_CRASHED)

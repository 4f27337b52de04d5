import re
from pathlib import Path
from typing import Annotated

import typer

from saccade_gym.cli import options
from saccade_gym.errors import SaccadeGymError


def run(
    more_people: Annotated[list[str] | None, typer.Argument(metavar="PATH", hidden=True)] = None,
    agents: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="The agents to compare. Each is a built-in name, a training run, a parameter "
            "file, an SB3 zip or module:factory. LABEL=AGENT renames one, and runs that share a "
            "label are pooled. Default: the built-in agents that can play the tasks.",
        ),
    ] = None,
    tasks: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X,Y",
            help="The tasks: names, scene files, 'suite', 'examples', or 'all' (the default) for "
            "the starter tasks.",
        ),
    ] = None,
    episodes: Annotated[
        int | None, typer.Option(help="Episodes of each task. Default: 50, or 500 in the suite.")
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(
            help="The first episode's seed. Default: 0. An experiment and the suite have their "
            "own defaults."
        ),
    ] = None,
    experiment: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Play this experiment, with a column for each block."),
    ] = None,
    subjects: Annotated[
        int | None,
        typer.Option(help="Simulated subjects in --experiment. Default: the number in its file."),
    ] = None,
    out: options.Out = Path("results/bench"),
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    human: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[LABEL=]PATH ...",
            help="Add a row for each person whose trials `play` saved in these files or folders. "
            "By default, the agents then play the same trials.",
        ),
    ] = None,
    level: Annotated[
        str | None,
        typer.Option(
            metavar="A,B", help="One level or several, as in medium,hard,held-out. Default: medium."
        ),
    ] = None,
    track: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LABEL=TRACK:STEPS",
            help="State how your own learner was trained for the suite, as in mine=reward:300000. "
            "TRACK is taught, reward or other, and STEPS is the env steps per task. Repeatable.",
        ),
    ] = None,
    baselines: Annotated[
        bool, typer.Option("--baselines", help="Add the built-in learners' stored suite scores.")
    ] = False,
    timing: options.Timing = None,
    images: options.Images = None,
    env: options.Env = None,
    override: options.Override = None,
    allow_pickle: options.AllowPickle = False,
    report: Annotated[bool, typer.Option(help="Also write report.html and behaviour.csv.")] = True,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Compare agents on identical trials, and write results.csv and report.html."""
    from rich.console import Console

    from saccade_gym.benchmark import run_benchmark, running
    from saccade_gym.benchmark.terminal import print_results

    if more_people and not human:
        raise typer.BadParameter(f"'{more_people[0]}' follows no flag. Only --human takes several.")
    with options.resumable():
        results = run_benchmark(
            agents or None,
            tasks or None,
            episodes=episodes,
            seed=seed,
            experiment=experiment,
            subjects=subjects,
            out=out,
            jobs=options.processes(jobs),
            scheduler=scheduler,
            human=[*(human or ()), *(more_people or ())],
            tracks=dict(map(_read_track, track or ())),
            baselines=baselines,
            allow_pickle=allow_pickle,
            report=report,
            resume=resume,
            progress=True,
            overwrite=overwrite,
            **options.env_arguments(timing, images, env, override, level),
        )
    print_results(results, Console())
    typer.echo(f"\nThe tables are in {out}")
    if report:
        typer.echo(f"The report is {out / running.REPORT_FILE}")
    if failed := len(results.failures):
        cells, log = f"{failed} of {len(results.summary)} cells", out / running.ERRORS_FILE
        typer.echo(f"Error: {cells} failed. The tracebacks are in {log}", err=True)
        raise typer.Exit(options.AGENT_CRASHED)


def _read_track(text: str) -> tuple[str, tuple[str, int]]:
    parts = re.fullmatch(r"(.+)=\s*(\w+)\s*:\s*(\d(?:_?\d){0,15})", text.strip())
    if not parts:
        raise SaccadeGymError(
            f"--track takes LABEL=TRACK:STEPS, as in mine=reward:300000, but got '{text}'."
        )
    return parts[1].strip(), (parts[2].lower(), int(parts[3]))

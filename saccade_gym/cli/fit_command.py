from pathlib import Path
from typing import Annotated

import typer

from saccade_gym.cli import options
from saccade_gym.cli.options import option
from saccade_gym.cli.phenomena_command import Agents

TRIALS = option("Your table of real trials, with one row for each.", metavar="FILE")
Task = Annotated[str | None, option("The task or scene file that your trials come from.")]
Experiment = Annotated[
    Path | None,
    option("An experiment to play instead of --task, for a model that learns.", metavar="FILE"),
]
Columns = Annotated[
    list[str] | None,
    option(
        "Which of your headings hold latency_ms (or latency_s), subject, success and the scene's "
        "variables, as in latency_s=rt,subject=monkey.",
        metavar="OURS=YOURS,...",
    ),
]


def compare(
    agents: Agents,
    trials: Annotated[Path, TRIALS],
    task: Task = None,
    experiment: Experiment = None,
    columns: Columns = None,
    out: options.Out = Path("results/compare"),
    seed: options.Seed = 0,
    scale: options.Scale = 1.0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    env: options.Env = None,
    allow_pickle: options.AllowPickle = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Compare agents with your own table of trials, and write comparison.csv and report.html."""
    keywords = options.as_keywords(locals())
    from saccade_gym.fitting import comparing, report

    report.print_table(report.headline(comparing.compare(**keywords)))
    typer.echo(f"Wrote {out / report.COMPARISON_FILE} and {out / report.REPORT_FILE}")


def run(
    agent: Annotated[str, option("A built-in agent, a parameter file or module:factory.")],
    free: Annotated[
        list[str],
        option(
            "The parameters to tune. One without bounds may go from half to twice its value.",
            metavar="P,Q=LOW:HIGH",
        ),
    ],
    phenomena: Annotated[
        list[str] | None, option("Fit these phenomena, or 'all', not --trials.", metavar="X,Y")
    ] = None,
    trials: Annotated[Path | None, TRIALS] = None,
    task: Task = None,
    experiment: Experiment = None,
    columns: Columns = None,
    out: options.Out = Path("results/fit"),
    generations: Annotated[
        int | None,
        option(
            "How long the candidates evolve. Default: 20 for phenomena, and 0 for trials, where "
            "least squares then refines the best candidate."
        ),
    ] = None,
    population: Annotated[
        int | None, option("The number of candidates. Default: 5 per parameter, and at least 8.")
    ] = None,
    seed: options.Seed = 0,
    scale: options.Scale = 1.0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    env: options.Env = None,
    allow_pickle: options.AllowPickle = False,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Tune an agent's parameters to your trials or to phenomena, and write parameter files."""
    keywords = options.as_keywords(locals())
    from saccade_gym.fitting import TrialFit, fit, report
    from saccade_gym.phenomena.report import REPORT_FILE, print_scorecard

    with options.resumable():
        result = fit(**keywords)
    if isinstance(result, TrialFit):
        report.print_table(result.parameters.drop(columns="constrained"))
        typer.echo("On the held-out half of the trials:")
        report.print_table(report.headline(result.comparison))
        typer.echo(f"Wrote the parameter files, parameters.csv and {out / REPORT_FILE}")
        return
    typer.echo(", ".join(f"{name}={value:g}" for name, value in result.values.items()))
    typer.echo("On fresh seeds:")
    print_scorecard(result.confirmation)
    typer.echo(f"\nWrote {out / result.file.name} and {out / REPORT_FILE}")

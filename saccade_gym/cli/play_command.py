import os
from pathlib import Path
from typing import Annotated

import typer

from saccade_gym.cli.options import (
    AllowPickle,
    Env,
    Images,
    Level,
    Override,
    Speed,
    Timing,
    env_arguments,
)
from saccade_gym.errors import SaccadeGymError
from saccade_gym.reporting.words import counted

USUAL_TRIALS = 10


def run(
    task: Annotated[
        str | None,
        typer.Option(help="A name, id or scene file, or Look for no task. Without it, a menu."),
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="Your name, which is saved with your trials.")
    ] = None,
    experiment: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Play this assignment, or go on with it. It needs --name."
        ),
    ] = None,
    trials: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=10_000,
            help=f"Trials in a run, rounded up to whole episodes. By default {USUAL_TRIALS}.",
        ),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(min=0, max=2**62, help="The first trial's. By default, the next unplayed."),
    ] = None,
    speed: Speed = None,
    agents: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Whom to compete with, as in bench. By default, all."),
    ] = None,
    out: Annotated[Path, typer.Option(help="Folder that your trials are added to.")] = Path(
        "results/play"
    ),
    sound: Annotated[bool, typer.Option(help="With no sound, a cue on screen stands in.")] = True,
    images: Images = None,
    level: Level = None,
    timing: Timing = None,
    env: Env = None,
    override: Override = None,
    allow_pickle: AllowPickle = False,
) -> None:
    """See through the retina yourself, and compete with the agents, or play an assignment."""
    from rich.console import Console

    from saccade_gym.benchmark.plan import choose_agents
    from saccade_gym.viewer.game import Game, Options
    from saccade_gym.viewer.saved_trials import checked_name

    person = "" if name is None else checked_name(name)
    if experiment is not None:
        fixed = {"task": task, "trials": trials, "seed": seed, "speed": speed, "agents": agents}
        fixed |= {
            "images": images,
            "level": level,
            "timing": timing,
            "env": env,
            "override": override,
        }
        for flag in (flag for flag, value in fixed.items() if value not in (None, [])):
            raise SaccadeGymError(
                f"--{flag} cannot go with --experiment, which is the same for all. Leave one out."
            )
        _play_assignment(experiment, person, out, sound)
        return
    specs = choose_agents(agents or "all", allow_pickle)
    arguments = env_arguments(timing, images, env, override, level)
    trials, speed = trials or USUAL_TRIALS, speed or 1.0
    game = Game(Options(out, task, trials, seed, speed, sound, specs, arguments, person))
    try:
        game.run("Saccade Gym")
    finally:
        game.close()
    if game.results:
        Console().print(game.results.table())
    if count := game.saved_trials.added:
        typer.echo(f"Added {counted(count, 'trial')} to {game.saved_trials.file}")
        rivals = [word for each in agents or () for word in ("--agents", each)]
        flags = game.bench_flags() + rivals + ["--allow-pickle"] * allow_pickle
        typer.echo(f"To compare on the same trials: saccade-gym bench {_quoted(flags)}")


def _play_assignment(experiment: Path, person: str, out: Path, sound: bool) -> None:
    from saccade_gym.viewer.lesson import Lesson

    if not person:
        raise SaccadeGymError(
            '--experiment needs to know whose trials these are. Add --name "Your Name".'
        )
    lesson = Lesson(experiment, person, out, sound)
    lesson.run("Saccade Gym")
    played, total, file = lesson.played, lesson.assignment.trials, lesson.hand_in.file
    if played == total:
        typer.echo(f"Finished. Hand in this one file: {file.absolute()}")
    else:
        typer.echo(f"You have played {played} of {total} trials. Run the same command to go on.")


def _quoted(words: list[str]) -> str:
    import shlex
    import subprocess

    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)

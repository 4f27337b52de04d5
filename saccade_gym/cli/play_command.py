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
    option,
)


def run(
    task: Annotated[
        str | None,
        option("A task's name, a scene file, or Look to look around. By default a menu opens."),
    ] = None,
    name: Annotated[str | None, option("Your name, which is saved with your trials.")] = None,
    experiment: Annotated[
        Path | None,
        option("Play or resume the assignment in this file. It needs --name.", metavar="FILE"),
    ] = None,
    trials: Annotated[
        int | None,
        typer.Option(
            min=1, max=10_000, help="How many trials, rounded up to whole episodes. Default: 10."
        ),
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=2**62,
            help="The first trial's seed. Default: a seed that you have not played.",
        ),
    ] = None,
    speed: Speed = None,
    agents: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="The agents to compare your score with. Default: all."),
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder for your trials.")] = Path("results/play"),
    sound: Annotated[bool, typer.Option(help="With --no-sound, sounds are drawn instead.")] = True,
    images: Images = None,
    level: Level = None,
    timing: Timing = None,
    env: Env = None,
    override: Override = None,
    allow_pickle: AllowPickle = False,
) -> None:
    """Steer the eye with your mouse, and compare your score with the agents' scores."""
    from saccade_gym.viewer.play_app import PlayOptions, play

    arguments = env_arguments(timing, images, env, override, level)
    options = PlayOptions(
        out, task, trials, seed, speed, sound, agents, arguments, name, allow_pickle
    )
    play(options, experiment)

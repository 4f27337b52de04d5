from pathlib import Path
from typing import Annotated

import typer

from saccade_gym.cli.options import (
    AllowPickle,
    Env,
    Images,
    Level,
    Override,
    Overwrite,
    Speed,
    Timing,
    env_arguments,
)
from saccade_gym.files import user_path


def run(
    agent: Annotated[
        str, typer.Option(help="An agent's name, a training run's folder, or module:factory.")
    ] = "dnf",
    task: Annotated[
        str | None,
        typer.Option(help="A task's name or scene file. Default: one that suits the agent."),
    ] = None,
    gif: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Record a GIF instead of opening a window.")
    ] = None,
    trials: Annotated[
        int | None,
        typer.Option(min=1, help="How many trials to show. Default: 3 in a GIF, else no limit."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The first trial's seed.")] = 0,
    speed: Speed = None,
    images: Images = None,
    level: Level = None,
    timing: Timing = None,
    env: Env = None,
    override: Override = None,
    allow_pickle: AllowPickle = False,
    overwrite: Overwrite = False,
) -> None:
    """Watch an agent play, and see its neural activity as it decides.

    A model whose decisions take time is shown in slow motion. With no --task, som and som-ritter
    start untrained and learn on screen.
    """
    from saccade_gym.agents.specs import parse_spec
    from saccade_gym.viewer.watch_app import WatchApp, WatchOptions, record_gif

    spec = parse_spec(agent, allow_pickle)
    arguments = env_arguments(timing, images, env, override, level)
    options = WatchOptions(spec, task, arguments, seed, trials, speed)
    if gif is None:
        WatchApp(options).run()
    else:
        record_gif(options, user_path(gif), overwrite)

"""The flags that several commands share, and how their values are read."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from saccade_gym.errors import SaccadeGymError

AGENT_CRASHED = 3  # The exit status. 1 and 2 are mistakes in the command.
MOST_JOBS_BY_DEFAULT = 8  # Each may load torch, which takes about 400 MB.

Timing = Annotated[str | None, typer.Option(help="saccade or realtime. Default: the task's own.")]
Level = Annotated[
    str | None, typer.Option(help="easy, medium, hard, held-out or a level of your own scene.")
]
Images = Annotated[
    str | None, typer.Option(metavar="PATH", help="A background picture, or a folder of them.")
]
Env = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=VALUE", help="Set an env argument, as in motor_noise=0.1. Repeatable."
    ),
]
Override = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FIELD=VALUE", help="Set a scene field, as in items.target.size_deg=2. Repeatable."
    ),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Also replace files that this command did not write.")
]


def _checked_speed(speed: float | None) -> float | None:
    if speed is not None and not 0.01 <= speed <= 10:  # Unlike typer's own range, this refuses nan.
        raise typer.BadParameter("it must be from 0.01 to 10.")
    return speed


Speed = Annotated[
    float | None,
    typer.Option(callback=_checked_speed, help="Playback speed: 1 is normal, and 0.25 is slow."),
]
AllowPickle = Annotated[
    bool,
    typer.Option(
        "--allow-pickle",
        help="Allow SB3 zips, and parameter files that name a factory. Both can run any code.",
    ),
]
Out = Annotated[Path, typer.Option(help="The folder for the results.")]
Seed = Annotated[int, typer.Option(help="The seed of the trials and of the agents' noise.")]
Scale = Annotated[
    float, typer.Option(help="Multiply the number of simulated trials by this, from 0.01 to 15.")
]
Resume = Annotated[
    bool,
    typer.Option(
        help="Reuse the finished work in --out. Do not use it after editing code or weights."
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        help=f"The number of processes. Default: one for each core, up to {MOST_JOBS_BY_DEFAULT}."
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the dask cluster at this address.")
]


@contextmanager
def resumable() -> Iterator[None]:
    """Tell a user who interrupts the work how to go on with it."""
    try:
        yield
    except KeyboardInterrupt:
        typer.echo("Interrupted. To go on, run it again with --resume.", err=True)
        raise typer.Exit(130) from None


def processes(jobs: int | None) -> int:
    """Apply the default of --jobs."""
    import joblib

    return min(joblib.cpu_count(), MOST_JOBS_BY_DEFAULT) if jobs is None else jobs


def as_keywords(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Turn a command's flags, as `locals()` lists them, into the keywords of its function."""
    keywords = {**flags, "jobs": processes(flags["jobs"]), "progress": True}
    arguments = env_arguments(None, None, keywords.pop("env"), None)
    return keywords | arguments


def option(text: str, *flags: str, metavar: str | None = None) -> Any:
    """Declare a flag whose help gives its default in words."""
    return typer.Option(*flags, help=text, metavar=metavar, show_default=False)


def env_arguments(
    timing: str | None,
    images: str | None,
    env: list[str] | None,
    override: list[str] | None,
    level: str | None = None,
) -> dict[str, Any]:
    """Gather the flags into keyword arguments for `saccade_gym.make`."""
    from saccade_gym.envs.arguments import EnvArguments

    overrides = read_pairs(override, "--override")
    flags = {"timing": timing, "level": level, "images": images, "overrides": overrides}
    arguments = read_pairs(env, "--env") | {name: value for name, value in flags.items() if value}
    EnvArguments(**arguments)  # So that no --env name is taken for one of a command's parameters
    return arguments


def read_pairs(pairs: list[str] | None, flag: str) -> dict[str, Any]:
    """Read NAME=VALUE pairs. A value that is not TOML stays text, so it needs no quotes."""
    values: dict[str, Any] = {}
    for pair in pairs or ():
        name, _, text = (part.strip() for part in pair.partition("="))
        if not (name and text):
            raise SaccadeGymError(f"{flag} takes NAME=VALUE, but got '{pair}'.")
        try:
            values[name] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            values[name] = None if text == "None" else text
    return values


def read_seeds(text: str) -> list[int]:
    try:
        return [int(word) for word in text.split(",")]
    except ValueError:
        raise SaccadeGymError(f"--seeds takes whole numbers, as in 0,1,2, not '{text}'.") from None

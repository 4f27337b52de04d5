"""The flags that set an env's arguments."""

import tomllib
from typing import Annotated, Any

import typer

from saccade_gym.errors import SaccadeGymError

Timing = Annotated[
    str | None, typer.Option(help="saccade or realtime. By default, each task's own.")
]
Level = Annotated[
    str | None, typer.Option(help="easy, medium, hard or held-out, or a level of your scene.")
]
Images = Annotated[
    str | None, typer.Option(metavar="PATH", help="A background picture, or a folder of them.")
]
Env = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="An env argument, as in motor_noise=0.1. Repeatable."),
]
Override = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FIELD=VALUE", help="A scene field, as in items.target.size_deg=2. Repeatable."
    ),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Also replace files that this command did not write.")
]


def env_arguments(
    timing: str | None,
    images: str | None,
    env: list[str] | None,
    override: list[str] | None,
    level: str | None = None,
) -> dict[str, Any]:
    """The keyword arguments for `saccade_gym.make`, which checks them."""
    given = {
        "timing": timing,
        "level": level,
        "images": images,
        "overrides": read_pairs(override, "--override"),
    }
    return read_pairs(env, "--env") | {name: value for name, value in given.items() if value}


def read_pairs(pairs: list[str] | None, flag: str) -> dict[str, Any]:
    """A value is read as in a scene file. What is not TOML stays text, so it needs no quotes."""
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

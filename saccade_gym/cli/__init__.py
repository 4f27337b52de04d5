"""The command line. Each command imports its work when it runs, so that `--help` is instant."""

import io
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from inspect import signature
from typing import Annotated, NoReturn

import typer

import saccade_gym
from saccade_gym.cli import fit_command
from saccade_gym.errors import SaccadeGymError

COMMANDS = {  # Each one's line in --help
    "list": "Show the built-in tasks and agents.",
    "play": "Play a task yourself, seeing through the retina.",
    "watch": "Watch an agent play, and see its neural activity.",
    "train": "Train an agent.",
    "bench": "Compare agents on the same trials.",
    "phenomena": "Test a model for the effects that people show.",
    "reproduce": "Test a model against the claims of its paper.",
    "compare": "Compare models with your own table of trials.",
    "fit": "Fit a model to your trials, or to people's effects.",
    "scan": "Let a model look around your pictures.",
}

app = typer.Typer(
    help="Saccade Gym has tasks for an eye that must move to see, and agents that play them.",
    epilog="For a command's options, run: saccade-gym COMMAND --help",
    subcommand_metavar="COMMAND [ARGS]...",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


TIMINGS = (
    "--timing saccade: each step is one whole saccade, and the world waits while the agent or the "
    "player thinks. --timing realtime: the clock runs on in steps of 10 ms, so there are reaction "
    "times and smooth pursuit."
)


@app.callback(invoke_without_command=True)
def _show_version(
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    if version:
        typer.echo(f"saccade-gym {saccade_gym.__version__}")
        raise typer.Exit


for _name, _summary in COMMANDS.items():
    if _name == "compare":
        _run: Callable[..., None] = fit_command.compare
    else:
        _run = import_module(f"saccade_gym.cli.{_name}_command").run
    _epilog = TIMINGS if "timing" in signature(_run).parameters else None
    app.command(_name, short_help=_summary, epilog=_epilog)(_run)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command. A user's mistake gives one line and a non-zero status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):  # Its encoding may lack a sign such as ±.
        sys.stdout.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings(action="default", category=UserWarning):
            warnings.showwarning = lambda text, *_, **__: typer.echo(f"Warning: {text}", err=True)
            sys.exit(app(arguments, prog_name="saccade-gym", standalone_mode=False) or 0)
    except (SaccadeGymError, OSError) as error:
        _fail(str(error), status=1)
    except typer.Abort:
        _fail("Interrupted.", status=130)
    except Exception as error:
        if not hasattr(error, "format_message"):  # Only typer's usage errors have it.
            raise
        _fail(f"{error.format_message()} See --help.", status=2)


def _fail(message: str, status: int) -> NoReturn:
    print("Error:", " ".join(message.splitlines()), file=sys.stderr)
    sys.exit(status)

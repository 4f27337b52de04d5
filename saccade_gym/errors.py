"""Errors for mistakes that a user can mend. Each message is one line: the cause, then the fix."""

import difflib
import importlib.util
from collections.abc import Iterable

from gymnasium.error import ResetNeeded


class SaccadeGymError(ValueError):
    """Bad input. The command line prints it without a traceback."""


class NotResetError(SaccadeGymError, ResetNeeded):
    """The env was used before its first reset."""


class UnsupportedTaskError(SaccadeGymError):
    """This agent cannot run on this task. The benchmark shows "n/a" with the message."""


class MissingExtraError(SaccadeGymError, ImportError):
    """A feature needs an optional dependency."""


def suggest(word: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid spelling, or lists them all."""
    by_lower_case = {name.lower(): name for name in valid}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not by_lower_case:
        return "None is defined."
    return f"Choose from: {', '.join(by_lower_case.values())}."


def require_extra(extra: str, module: str, feature: str) -> None:
    """Say what to install if `module`, which comes with `extra`, is absent."""
    if importlib.util.find_spec(module) is None:
        raise MissingExtraError(
            f"{feature} needs the '{extra}' extra. In the saccade-gym checkout, run: "
            f'pip install -c constraints.txt ".[{extra}]"'
        )


def require_known_version(version: float, newest: int) -> None:
    """Every reader's check. Like their other causes, it is a clause that follows a file's name."""
    if (version := min(version, 10**9)) > newest:  # A larger one may not fit a float.
        raise SaccadeGymError(
            f"its format version {version:g} is newer than {newest}. Upgrade saccade-gym"
        )

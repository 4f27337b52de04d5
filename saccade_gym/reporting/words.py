"""Words that the window, the terminal and the report share."""

import shlex
import subprocess
import sys
import unicodedata

MEANINGS = {  # Of each score
    "success_rate": "The share of trials that were won. A trial that was begun and left is lost.",
    "saccades": "How many jumps of the eye a trial took, on average. Fewer is better.",
    "time_ms": "How long a trial took. In saccade timing, the time spent thinking is free.",
    "first_error_deg": "How far from its goal the first saccade landed, in degrees.",
    "first_gain": "The first saccade's length over the distance to its goal. Under 1 falls short.",
    "latency_ms": "The time from the go signal to the first saccade, or to a person's first click.",
    "return": "The reward: 1 for a success, less what the task charges for saccades and for time.",
}


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * int(count != 1)}"


def one_line(text: str) -> str:
    """Somebody else's text, with nothing that a terminal would act on."""
    words = unicodedata.normalize("NFC", text).split()
    return "".join(c for c in " ".join(words) if unicodedata.category(c) not in ("Cc", "Cs"))


def shortened(name: str, most: int) -> str:
    """For a figure. Both ends stay, since names and paths mostly differ there."""
    name, half = one_line(name), (most - 3) // 2
    return name if len(name) <= most else f"{name[:half]}...{name[-half:]}"


def figure_label(name: str, most: int) -> str:
    """Shorten a user's label, and keep matplotlib from reading it as mathematics."""
    return shortened(name, most).replace("$", r"\$")


def command_line(*words: str) -> str:
    """Write a `saccade-gym` command for the user to copy, quoted for this system's shell."""
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(["saccade-gym", *words])

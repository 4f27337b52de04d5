"""CPU seconds from starting Python to the first step, and to the end of `--help`."""

import os
import statistics
import subprocess
import sys
import tempfile

import typer
from published import Publish, show
from rich.table import Table
from timing import PAGE, Quick

FIRST_STEP = """
import gymnasium as gym, saccade_gym
env = gym.make("Saccade/{task}-v0")
env.reset(seed=0)
env.step(env.action_space.sample())
"""
HELP = "from saccade_gym.cli import main; import sys; sys.argv[1:] = ['--help']; main()"
TELL_THE_TIME = "import atexit, time; atexit.register(lambda: print(time.process_time()))\n"


def seconds(code: str, cache: str | None = None) -> float:
    """With no `cache`, numba uses its usual one."""
    # Installed packages have their bytecode cached, so a checkout gets the same.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    environment |= {"NUMBA_CACHE_DIR": cache} if cache else {}
    command = [sys.executable, "-c", TELL_THE_TIME + code]
    result = subprocess.run(command, env=environment, check=True, capture_output=True)
    return float(result.stdout.split()[-1])


def main(quick: Quick = False, publish: Publish = False) -> None:
    programs = {
        "Foveate's first step": FIRST_STEP.format(task="Foveate"),
        "Photo's first step": FIRST_STEP.format(task="Photo"),
        "the end of `saccade-gym --help`": HELP,
        "having imported numpy, Gymnasium and numba alone": "import numpy, gymnasium, numba",
    }
    table = Table("From starting Python to", "Cold (s)", "Warm, median of 5 (s)")
    for name, code in programs.items():
        if quick:
            table.add_row(name, "", f"{seconds(code):.2f}")
            continue
        with tempfile.TemporaryDirectory() as cache:
            cold, *warm = (seconds(code, cache) for _ in range(6))
        table.add_row(name, f"{cold:.1f}", f"{statistics.median(warm):.2f}")
    show(table, PAGE, "start", publish)


if __name__ == "__main__":
    typer.run(main)

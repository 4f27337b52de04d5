"""The `dev` agent on Foveate, Select and Explore, and what its memory and its bias are worth."""

from typing import Any

import gymnasium as gym
import typer
from rich.console import Console
from rich.table import Table

from saccade_gym.agents import make_agent
from saccade_gym.trials import run_trials

CONDITIONS: list[tuple[str, str, dict[str, Any]]] = [
    ("Foveate", "saccade", {}),
    ("Foveate", "realtime", {}),
    ("Select", "saccade", {}),
    ("Select", "realtime", {}),
    ("Select", "saccade", {"case": "a"}),
    ("Select", "saccade", {"case": "c"}),
    ("Select", "saccade", {"near_bias": 0}),
    ("Explore", "saccade", {}),
    ("Explore", "realtime", {}),
    ("Explore", "saccade", {"memory": False}),
]


def main(trials: int = 500) -> None:
    table = Table("task", "timing", "parameters", "success", "saccades", "latency (ms)")
    for task, timing, parameters in CONDITIONS:
        envs = gym.make_vec(f"Saccade/{task}-v0", num_envs=trials, timing=timing)
        means = run_trials(make_agent("dev", envs, **parameters), envs).mean()
        table.add_row(
            task,
            timing,
            ", ".join(f"{name}={value!r}" for name, value in parameters.items()),
            f"{means.success:.1%}",
            f"{means.saccades:.2f}",
            f"{means.latency_ms:.0f}" if timing == "realtime" else "",
        )
    Console().print(table)


if __name__ == "__main__":
    typer.run(main)

"""The suite's controls, as docs/suite.md gives them."""

import json
from functools import partial
from typing import Annotated, Any

import pandas as pd
import typer

import saccade_gym
from saccade_gym.agents.blind.policy import SHIPPED, Blind
from saccade_gym.agents.expert.shortcuts import RULES, Shortcut
from saccade_gym.files import write_text
from saccade_gym.tasks import LEVELS, NEED_MEMORY, SUITE, TASKS
from saccade_gym.trials import play_trials

app = typer.Typer(help=__doc__, add_completion=False)
Tasks = Annotated[list[str] | None, typer.Argument()]
STARTER_SHORTCUTS = [
    ("eye_store", "Memory"),
    ("next_round", "Explore"),
    ("three_looks", "Auditory"),
    *(("blind", task) for task in TASKS),
]


def wins(agent: str, task: str, episodes: int, **arguments: Any) -> float:
    player = partial(Shortcut, rule=agent) if agent in RULES else agent
    return round(100 * play_trials(player, task, range(episodes), **arguments).success.mean(), 1)


@app.command()
def controls(tasks: Tasks = None, episodes: int = 500) -> None:
    """Percent won by oracle, expert and blind, at each level."""
    print("task, then oracle / expert / blind at:", *LEVELS)
    for task in tasks or SUITE:
        cells = (
            " / ".join(
                f"{wins(agent, task, episodes, level=level):.0f}"
                for agent in ("oracle", "expert", "blind")
            )
            for level in LEVELS
        )
        print(task, *cells, sep=" | ", flush=True)


@app.command()
def shortcuts(tasks: Tasks = None, episodes: int = 300) -> None:
    """Percent won by each rule with no memory, on the tasks that need it."""
    table = {
        (task, level): {
            agent: wins(agent, task, episodes, level=level) for agent in ("blind", *RULES)
        }
        for task in tasks or (*NEED_MEMORY, "Pursue")
        for level in ("medium", "hard")
    }
    print(pd.DataFrame(table).T.to_string())


@app.command()
def starters(episodes: int = 300) -> None:
    """Percent won by the same shortcuts on the starter tasks."""
    for agent, task in STARTER_SHORTCUTS:
        print(agent, task, wins(agent, task, episodes), flush=True)


@app.command()
def plans() -> None:
    """Search for the plans that `blind` ships with, where a task has changed or has none."""
    found = {}
    for task, level in [*((t, None) for t in TASKS), *((t, v) for t in SUITE for v in LEVELS)]:
        agent = Blind(saccade_gym.make(task, level=level))
        found[agent.key] = agent.plan.numbers()
        _ship(json.loads(SHIPPED.read_text("utf-8")) | found)
    _ship(found)


def _ship(found: dict[str, list[float]]) -> None:
    lines = (f"{json.dumps(key)}: {json.dumps(numbers)}" for key, numbers in found.items())
    write_text(SHIPPED, "{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    app()

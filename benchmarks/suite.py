"""The suite's controls, as docs/suite.md gives them."""

import json
from functools import partial
from typing import Annotated, Any

import typer
from published import Publish, show
from rich.table import Table

import saccade_gym
from saccade_gym.agents.blind.policy import SHIPPED, Blind
from saccade_gym.agents.expert.shortcuts import RULES, Shortcut
from saccade_gym.files import write_text
from saccade_gym.tasks import LEVELS, NEED_MEMORY, SUITE, TASKS
from saccade_gym.trials import play_trials

app = typer.Typer(help=__doc__, add_completion=False)
Tasks = Annotated[list[str] | None, typer.Argument()]
PAGE, CONTROLS = "docs/suite.md", ("oracle", "expert", "blind")
STARTER_SHORTCUTS = {
    "eye_store": ("Store the flash as a nudge of the eye, and later scale that up", "Memory"),
    "next_round": ("Go to the next disc counter-clockwise", "Explore"),
    "three_looks": ("Make three fixed looks", "Auditory"),
}


def wins(agent: str, task: str, episodes: int, **arguments: Any) -> int:
    player = partial(Shortcut, rule=agent) if agent in RULES else agent
    return round(100 * play_trials(player, task, range(episodes), **arguments).success.mean())


@app.command()
def controls(tasks: Tasks = None, episodes: int = 300, publish: Publish = False) -> None:
    """Percent won by oracle / expert / blind, at each level."""
    table = Table("Task", *LEVELS)
    for task in tasks or SUITE:
        won = ([wins(agent, task, episodes, level=level) for agent in CONTROLS] for level in LEVELS)
        table.add_row(task, *(" / ".join(map(str, cell)) for cell in won))
    show(table, PAGE, "controls", publish)


@app.command()
def shortcuts(tasks: Tasks = None, episodes: int = 300, publish: Publish = False) -> None:
    """Percent won by the best rule with no memory / by blind, on the tasks that need memory."""

    def cell(task: str, level: str) -> str:
        blind, *rules = (wins(agent, task, episodes, level=level) for agent in ("blind", *RULES))
        return f"{max(rules)} / {blind}"

    tasks = tasks or [*NEED_MEMORY, "Pursue"]
    table = Table("Level", *tasks)
    for level in ("medium", "hard"):
        table.add_row(level, *(cell(task, level) for task in tasks))
    show(table, PAGE, "shortcuts", publish)


@app.command()
def starters(episodes: int = 300, publish: Publish = False) -> None:
    """Percent won by the same rules on the starter tasks."""
    table = Table("With no memory, it can", "Task", "Percent won")
    for rule, (words, task) in STARTER_SHORTCUTS.items():
        table.add_row(words, task, str(wins(rule, task, episodes)))
    show(table, "docs/tasks.md", "shortcuts", publish)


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

import json
from collections.abc import Iterator
from typing import Annotated, Any

import typer

UNITS = {"_per_mm2": "1/mm^2", "_deg": "deg", "_mm": "mm", "_ms": "ms"}  # By the end of a name


def run(
    agent: Annotated[
        str | None, typer.Argument(help="Show this agent's parameters.", show_default=False)
    ] = None,
) -> None:
    """Show the built-in tasks and agents, or one agent's parameters."""
    from rich.console import Console

    for part in _tasks_and_agents() if agent is None else _parameters(agent):
        Console(markup=False, highlight=False).print(part)


def _tasks_and_agents() -> Iterator[Any]:
    from saccade_gym.agents.registry import GROUPS
    from saccade_gym.scenes import load_scene
    from saccade_gym.scenes.loading import EXAMPLES
    from saccade_gym.tasks import SUITE, TASKS

    for title, names in (
        ("Starter tasks: classic experiments, for trying a model", TASKS),
        ("The suite: for comparing learners, at --level easy, medium, hard or held-out", SUITE),
        ("Example scenes: more experiments, to copy and change", EXAMPLES),
    ):
        rows = {
            scene.name: scene.instruction + (" (real time)" if scene.timing == "realtime" else "")
            for scene in map(load_scene, names)
        }
        yield from _section(title, rows)
    for title, agents in GROUPS.items():
        yield from _section(title, {name: entry.summary for name, entry in agents.items()})
    yield "A starter or suite task's Gymnasium id is Saccade/<name>-v0."
    yield "For an agent's parameters, run: saccade-gym list AGENT"


def _section(title: str, rows: dict[str, str]) -> list[Any]:
    from rich.table import Column, Table
    from rich.text import Text

    table = Table.grid(Column(min_width=20), Column())
    for name, meaning in rows.items():
        table.add_row(f"  {name}", meaning)
    return [Text(title, "bold"), table, ""]


def _parameters(agent: str) -> list[Any]:
    from saccade_gym.agents.registry import AGENTS, checked_parameters, parse_agent

    name, given = parse_agent(agent)
    lines = list(_lines(checked_parameters(name, given)))
    usage = f'Set parameters in brackets: "{name}(parameter=value, ...)"\n'
    return [f"{name}: {AGENTS[name].summary}", usage if lines else "It has no parameters.", *lines]


def _lines(record: Any, prefix: str = "") -> Iterator[Any]:
    from rich.padding import Padding
    from rich.text import Text

    for name, field in type(record).model_fields.items():
        value = getattr(record, name)
        if hasattr(type(value), "model_fields"):
            yield from _lines(value, f"{prefix}{name}.")
        elif not field.exclude:
            unit = next((f" ({unit})" for end, unit in UNITS.items() if name.endswith(end)), "")
            text = f"{value:g}" if isinstance(value, float) else json.dumps(value, default=dict)
            yield Text.assemble(
                (prefix + name, "bold"), "" if value is None else f" = {text}", unit
            )
            yield Padding.indent(field.description, 4)

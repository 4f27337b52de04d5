"""What each lesion costs the joint agent on each task, and what its map gains by learning.

Run: python benchmarks/colliculus.py [--trials N] [--practice N] [--quick]
"""

from typing import Annotated, Any

import pandas as pd
import typer
from published import Publish, show
from rich.console import Console
from rich.progress import track
from rich.table import Table

import saccade_gym
from saccade_gym.agents.colliculus.parameters import LESIONS
from saccade_gym.agents.colliculus.policy import Colliculus
from saccade_gym.agents.noise import FIRST_TRAINING_SEED
from saccade_gym.trials import run_trials

Setting = tuple[str, dict[str, Any]]

PAGE = "docs/results/models.md"
TASKS = ("Foveate", "Select", "Explore", "Search", "Auditory", "AudioVisual", "DoubleStep", "Ramp")
COSTS = [
    ("Foveate", "saccades", "saccades", "{:.2f}"),
    ("DoubleStep", "saccades", "saccades", "{:.2f}"),
    ("DoubleStep", "latency_ms", "latency (ms)", "{:.0f}"),
]
RECALIBRATIONS: dict[str, Setting] = {
    "Adapt": ("Adapt", {}),
    "Foveate, muscle_gain=0.75": ("Foveate", {"muscle_gain": 0.75}),
}
PRACTICE_BATCH = 16


def play(setting: Setting, trials: int, **parameters: Any) -> pd.DataFrame:
    task, arguments = setting
    envs = saccade_gym.make_vec(task, trials, **arguments)
    return run_trials(Colliculus(envs, **parameters), envs)


def after_practice(setting: Setting, trials: int, practice: int) -> pd.DataFrame:
    task, arguments = setting
    envs = saccade_gym.make_vec(task, PRACTICE_BATCH, **arguments)
    agent = Colliculus(envs, online=True)
    for done in range(0, practice, PRACTICE_BATCH):
        run_trials(agent, envs, FIRST_TRAINING_SEED + done)
    return play(setting, trials, saccade_map=agent.motor.map)


def main(
    trials: Annotated[int, typer.Option(min=1)] = 100,
    practice: Annotated[int, typer.Option(min=0, help="Trials of online learning.")] = 2000,
    quick: Annotated[bool, typer.Option(help="A smoke test. Its figures mean little.")] = False,
    publish: Publish = False,
) -> None:
    lesions, names = list(LESIONS), list(TASKS)
    if quick:
        trials, practice, lesions, names = 1, PRACTICE_BATCH, ["field"], ["Foveate", "DoubleStep"]
    cases = [(lesion, name) for lesion in (None, *lesions) for name in names]
    results = pd.concat(
        play((name, {}), trials, lesions=lesion).assign(lesion=lesion or "none", task=name)
        for lesion, name in track(cases, "Lesions", console=Console(stderr=True), transient=True)
    )
    means = results.groupby(["lesion", "task"], sort=False).mean(numeric_only=True)
    percent = (100 * means["success"].unstack(sort=False)).round().astype(int)
    costs = {
        f"{task}: {words}": means[column].unstack(sort=False)[task].map(style.format)
        for task, column, words, style in COSTS
    }
    show(percent.join(pd.DataFrame(costs)).reset_index(), PAGE, "colliculus-lesions", publish)

    table = Table("First-saccade gain, and saccades", "`map` lesioned", "As shipped", "Practised")
    for name, setting in RECALIBRATIONS.items():
        runs = play(setting, trials, lesions="map"), play(setting, trials)
        runs += (after_practice(setting, trials, practice),)
        table.add_row(name, *(f"{r.first_gain.mean():.2f}, {r.saccades.mean():.2f}" for r in runs))
    show(table, PAGE, "colliculus-practice", publish)


if __name__ == "__main__":
    typer.run(main)

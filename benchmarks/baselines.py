"""The learners' baselines on the suite, for docs/results/learners.md. Every step resumes.

python benchmarks/baselines.py train --jobs 2      # Three learners, with three seeds each
python benchmarks/baselines.py score --jobs 2      # Then: python benchmarks/suite.py store ...
python benchmarks/baselines.py ship                # Seed 0's weights, into the package
python benchmarks/baselines.py tables --publish    # From the scores that ship
python benchmarks/baselines.py curves
python benchmarks/baselines.py memory --publish    # These two play the weights that ship.
python benchmarks/baselines.py starters --publish
"""

import shutil
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter
from published import ROOT, Publish, show

from saccade_gym import SUITE, TASKS, training
from saccade_gym.agents import make_agent
from saccade_gym.agents.learners.curves import read_curve
from saccade_gym.agents.learners.learner import Learner
from saccade_gym.agents.learners.shipped import WEIGHTS_FOLDER
from saccade_gym.benchmark import run_benchmark
from saccade_gym.benchmark.runs import BASELINES, read_runs
from saccade_gym.benchmark.suite import stored_zero
from saccade_gym.reporting.palette import SERIES
from saccade_gym.scenes.identity import builtin_id
from saccade_gym.tasks import PROTOCOL_SEEDS
from saccade_gym.trials import play_trials

PAGE, LEVELS = "docs/results/learners.md", ["medium", "hard", "held-out"]
# What `train` is asked for. A level only chooses where the curve is measured.
LEARNERS: dict[str, dict[str, Any]] = {
    "taught": {"algo": "generalist", "settings": {"teacher": "oracle", "steps": 1_950_000}},
    "reward": {"algo": "generalist", "arguments": {"level": "hard"}},
    "priority": {
        "algo": "priority",
        "curriculum": ["easy", "medium", "hard"],
        "eval_every": 50_000,
        "eval_episodes": 50,
    },
}
CONTROLS = ("shortcut", "expert")

app = typer.Typer(help=__doc__, rich_markup_mode=None)
Runs = Annotated[Path, typer.Option(help="The folder of the runs.")]
Names = Annotated[list[str] | None, typer.Argument(help="By default, all of them.")]
RUNS = Path("runs/baselines")


@app.command()
def train(names: Names = None, runs: Runs = RUNS, seeds: int = 3, jobs: int = 1) -> None:
    """Train `taught`, `reward` and `priority` on the suite."""
    for name in names or LEARNERS:
        request = LEARNERS[name] | {"task": "suite", "jobs": jobs, "resume": True}
        training.train_seeds(runs / name, range(seeds), **request)


@app.command()
def score(names: Names = None, runs: Runs = RUNS, jobs: int = 1) -> None:
    """Play the protocol's episodes with each learner's runs, and with the two controls."""
    for name in names or [*LEARNERS, *CONTROLS]:
        agent = f"{LEARNERS[name]['algo']}={runs / name}" if name in LEARNERS else name
        out = runs / "scores" / name
        run_benchmark(agent, "suite", level=LEVELS, out=out, jobs=jobs, resume=True, report=False)
        print(out / "runs.csv")


@app.command()
def ship(runs: Runs = RUNS) -> None:
    """Copy the weights and curves of seed 0 into the package."""
    folders = {f"priority-{task}": runs / "priority" / task for task in SUITE}
    for name, folder in (folders | {"generalist": runs / "taught"}).items():
        for file, suffix in (("agent.npz", "npz"), ("curve.csv", "csv")):
            shutil.copyfile(folder / "seed-0" / file, WEIGHTS_FOLDER / f"{name}.{suffix}")


@app.command()
def tables(publish: Publish = False) -> None:
    """Score the stored runs, without playing them."""
    played = run_benchmark(
        "oracle", "suite", level=LEVELS, episodes=1, baselines=True, report=False
    )
    suite = played.suite[played.suite["agent"].str.endswith("(stored)")].copy()
    suite["Agent"] = _labels(suite)
    wholes, parts = (suite[suite["scope"] == scope] for scope in ("suite", "faculty"))
    ends = wholes[["score", "score_low", "score_high"]].map(_whole)
    intervals = ends["score"] + " (" + ends["score_low"] + " to " + ends["score_high"] + ")"
    table = _wide(wholes.assign(cell=intervals), "Agent", "level")
    runs = wholes.drop_duplicates("Agent")
    table["Seeds"] = [count if track else "" for count, track in runs[["runs", "track"]].values]
    table["Steps a task"] = [_whole(steps) for steps in runs["steps_per_task"]]
    table["CPU minutes a seed"] = [_whole(len(SUITE) * s / 60) for s in runs["cpu_s_per_task"]]
    show(table, PAGE, "scores", publish)
    show(_wide(_by_level(parts, "name", "score"), "Agent", "name"), PAGE, "faculties", publish)
    stored = read_runs(BASELINES)
    stored = stored.assign(
        Agent=_labels(stored), Task=stored["task"], won=100 * stored["success_rate"]
    )
    show(_wide(_by_level(stored, "Task", "won"), "Task", "Agent"), PAGE, "tasks", publish)


def _labels(rows: pd.DataFrame) -> list[str]:
    pairs = zip(rows["agent"].str.removesuffix(" (stored)"), rows["track"], strict=True)
    return [f"`{agent}`, {track}" if track else f"`{agent}`" for agent, track in pairs]


def _by_level(rows: pd.DataFrame, key: str, value: str) -> pd.DataFrame:
    """Average over seeds, and put the three levels in one cell."""
    means = rows.groupby(["Agent", key, "level"], sort=False)[value].mean().unstack(sort=False)
    return means[LEVELS].map(_whole).agg(" / ".join, axis=1).rename("cell").reset_index()


def _wide(rows: pd.DataFrame, down: str, across: str) -> pd.DataFrame:
    table = rows.pivot(index=down, columns=across, values="cell")
    return table.loc[rows[down].unique(), rows[across].unique()].rename_axis(down).reset_index()


def _whole(number: float) -> str:
    return "" if pd.isna(number) else f"{round(number):,}"


@app.command()
def curves(runs: Runs = RUNS, out: Path = ROOT / "docs/images/baselines.png") -> None:
    """Plot each seed's mean success over the tasks, against the steps for each task."""
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    taught, reward = figure.subplots(1, 2, sharex=True, sharey=True)
    for (name, request), colour in zip(LEARNERS.items(), SERIES, strict=False):
        axes, label = taught if name == "taught" else reward, request["algo"]
        for seed in sorted({folder.name for folder in (runs / name).rglob("seed-*")}):
            curve = pd.concat(map(read_curve, (runs / name).rglob(seed)))
            means = curve.groupby(curve.groupby("task").cumcount())[
                ["steps", "success_rate"]
            ].mean()
            steps = means["steps"] / (len(SUITE) if request["algo"] == "generalist" else 1)
            axes.plot(steps, means["success_rate"], ".-", color=colour, label=label)
            label = None
    for axes, title in ((taught, "Taught, on medium"), (reward, "From reward, on hard")):
        axes.set(title=title, xlabel="env steps for each task", ylim=(0, 1))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")
    taught.set_ylabel("trials won, mean of 13 tasks")
    figure.savefig(out, dpi=100)


class WithoutLstm(Learner):
    """`priority`, with its learned memory wiped before each step and its fixed traces kept."""

    def act(self, senses: Any, memory: dict[str, np.ndarray]) -> np.ndarray:
        memory["lstm"][:] = 0
        return super().act(senses, memory)


def _without_lstm(env: Any, seed: int) -> Any:
    agent = make_agent("priority", env, seed)
    agent.__class__ = WithoutLstm
    return agent


@app.command()
def memory(tasks: Names = None, episodes: int = 200, publish: Publish = False) -> None:
    """Percent won on medium by the weights that ship, with their memory and without it."""
    agents = {
        "`generalist`": "generalist",
        "Its memory wiped": "generalist(remembers=false)",
        "`priority`": "priority",
        "Its LSTM wiped": _without_lstm,
    }
    rows = []
    for task in tasks or SUITE:
        zero = stored_zero(str(builtin_id(task, "medium")))
        row = {"Task": task, "Best control": _whole(100 * max(zero))}
        rows.append(row | {name: _won(agent, task, episodes) for name, agent in agents.items()})
    show(pd.DataFrame(rows), PAGE, "memory", publish)


@app.command()
def starters(episodes: int = 500, publish: Publish = False) -> None:
    """Percent won on the starter tasks for which weights of `priority` ship."""
    tasks = [task for task in TASKS if (WEIGHTS_FOLDER / f"priority-{task}.npz").exists()]
    agents = {
        "`priority`": "priority",
        "Before any training": lambda env, seed: Learner.untrained(env, seed, "priority"),
    }
    rows = [
        {"Task": task} | {name: _won(agent, task, episodes) for name, agent in agents.items()}
        for task in tasks
    ]
    show(pd.DataFrame(rows), PAGE, "starters", publish)


def _won(agent: Any, task: str, episodes: int) -> str:
    return _whole(100 * play_trials(agent, task, PROTOCOL_SEEDS[:episodes])["success"].mean())


if __name__ == "__main__":
    app()

"""The plant's main sequence, and Robinson's models through the retina.

python benchmarks/robinson.py [--quick]
"""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer
from matplotlib.figure import Figure
from published import Publish, show
from rich.table import Table

import saccade_gym
from saccade_gym.agents import make_agent
from saccade_gym.engine.plant import SACCADE_DEG_S, Plant, Pulse
from saccade_gym.files import atomic_path, prepare_folder
from saccade_gym.reporting.palette import BLUE, VERMILION
from saccade_gym.trials import run_trials

AGENTS = [f"robinson-{number}" for number in (1, 2, 3, 4)]
INTERVALS_MS = (60, 100, 150, 200)
A_DEG, B_DEG = (8.0, 0.0), (0.0, 8.0)

# Medians of the Lund 2013 recordings: image viewing, as labelled by their coder RA.
HUMAN_AMPLITUDE_DEG = np.array([2.0, 5, 10, 15, 20])
HUMAN = {
    "peak velocity (deg/s)": np.array([157.0, 264, 401, 486, 528]),
    "duration (ms)": np.array([20.0, 34, 44, 52, 62]),
}


def main_sequence(amplitude_deg: np.ndarray, pulse: Pulse) -> tuple[np.ndarray, np.ndarray]:
    """Peak velocity in deg/s, and the time above 30 deg/s in ms, sampled at 1 kHz."""
    plant = Plant(len(amplitude_deg), pulse=pulse)
    plant.launch(np.outer(amplitude_deg, [1, 0]))
    speeds_deg_s = np.zeros((200, len(amplitude_deg)))
    for speed_deg_s in speeds_deg_s:
        plant.advance(1)
        speed_deg_s[:] = plant.velocity_deg_s[:, 0]
    return speeds_deg_s.max(axis=0), (speeds_deg_s > SACCADE_DEG_S).sum(axis=0)


def main_sequence_table() -> Table:
    amplitudes = (f"{amplitude:g} deg" for amplitude in HUMAN_AMPLITUDE_DEG)
    table = Table("Amplitude", *amplitudes)
    measured = main_sequence(HUMAN_AMPLITUDE_DEG, "main_sequence")
    for (label, human), ours in zip(HUMAN.items(), measured, strict=True):
        table.add_row(f"People: {label}", *(f"{value:.0f}" for value in human))
        table.add_row("The pulse", *(f"{value:.0f}" for value in ours))
        table.add_row("Its error", *(f"{error:+.0%}" for error in ours / human - 1))
    return table


def draw_main_sequence() -> Figure:
    figure = Figure((8.6, 3.6), layout="constrained")
    panels, amplitude_deg = figure.subplots(1, 2), np.arange(2, 25.1, 0.5)
    for pulse, colour, style in (("main_sequence", BLUE, "-"), ("robinson", VERMILION, "--")):
        for axes, values in zip(panels, main_sequence(amplitude_deg, pulse), strict=True):
            axes.plot(amplitude_deg, values, style, color=colour, label=f'pulse="{pulse}"')
    for axes, (label, values) in zip(panels, HUMAN.items(), strict=True):
        axes.plot(HUMAN_AMPLITUDE_DEG, values, "ko", label="people (Lund 2013)")
        axes.set(xlabel="amplitude (deg)", ylabel=label, xlim=(0, None), ylim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
    panels[1].legend(loc="lower right")
    return figure


def play(
    agent: str, task: str, trials: int, dt_ms: float, options: dict[str, Any] | None = None
) -> pd.DataFrame:
    envs = saccade_gym.make_vec(task, trials, timing="realtime", dt_ms=dt_ms)
    return run_trials(make_agent(agent, envs), envs, options=options)


def skipped_a(agent: str, trials: int, dt_ms: float, interval_ms: float) -> float:
    """The share of first saccades that land nearer to B than to A."""
    options = {"items_deg": {"a": A_DEG, "b": B_DEG}, "variables": {"interval_ms": interval_ms}}
    table = play(agent, "DoubleStep", trials, dt_ms, options)
    landing_deg = table[["first_landing_x_deg", "first_landing_y_deg"]].to_numpy()
    to_a_deg, to_b_deg = (np.linalg.norm(landing_deg - point, axis=1) for point in (A_DEG, B_DEG))
    return float(np.mean(to_b_deg < to_a_deg))


def agents_table(trials: int, dt_ms: float) -> Table:
    """Success, latency and double-step responses in real time, on seeds from 0."""
    table = Table("", *(f"`{agent}`" for agent in AGENTS))
    for task in ("Foveate", "DoubleStep", "Ramp"):
        runs = [play(agent, task, trials, dt_ms) for agent in AGENTS]
        table.add_row(f"{task}: success", *(f"{run.success.mean():.1%}" for run in runs))
        table.add_row(f"{task}: saccades", *(f"{run.saccades.mean():.2f}" for run in runs))
        if task == "Foveate":
            for statistic in ("mean", "min", "max"):
                latencies = (f"{run.latency_ms.agg(statistic):.0f}" for run in runs)
                table.add_row(f"{task}: {statistic} latency, ms", *latencies)
    for interval_ms in INTERVALS_MS:
        shares = (f"{skipped_a(agent, trials, dt_ms, interval_ms):.0%}" for agent in AGENTS)
        table.add_row(f"A skipped at {interval_ms} ms", *shares)
    return table


def main(
    trials: Annotated[int, typer.Option(min=1)] = 200,
    dt_ms: float = 10,
    out: Path = Path("results/robinson"),
    quick: Annotated[bool, typer.Option(help="A smoke test: 2 trials, in 50 ms steps.")] = False,
    publish: Publish = False,
) -> None:
    """Print both tables, and draw the main sequence."""
    show(main_sequence_table(), "docs/retina-and-plant.md", "main-sequence", publish)
    with atomic_path(prepare_folder(out) / "robinson-main-sequence.png") as temporary:
        draw_main_sequence().savefig(temporary, dpi=100)
    table = agents_table(2, 50) if quick else agents_table(trials, dt_ms)
    show(table, "docs/models/robinson.md", "retina", publish)


if __name__ == "__main__":
    typer.run(main)

"""The neural field's speed against scipy's FFT convolution, and its figures in the environment.

Run: python benchmarks/field.py [--trials N] [--quick]
"""

import time
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer
from published import Publish, show
from rich.table import Table
from scipy.signal import fftconvolve

from saccade_gym import make_vec
from saccade_gym.agents import make_agent
from saccade_gym.agents.dnf import DECODERS, FieldSheet, NeuralField, decode
from saccade_gym.agents.dnf.experiments import (
    PAIR_SEPARATIONS_DEG,
    PHOTOGRAPHS,
    explore,
    pair_landings,
    polar_deg,
)
from saccade_gym.agents.parts.input_stage import FrontEnd
from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.engine.retina import Retina, Spot
from saccade_gym.errors import MissingExtraError, require_extra
from saccade_gym.trials import run_trials

PAGE = "docs/results/models.md"


def by_fftconvolve(field: NeuralField, inputs: np.ndarray, steps: int) -> np.ndarray:
    """The same Euler steps, in float32, with the excitation cut off at three widths."""
    given, sheet = field.parameters, field.sheet
    factors = []
    for axis_mm, stretch in ((sheet.u_mm, 1), (sheet.v_mm, given.stretch)):
        spacing = (axis_mm[1] - axis_mm[0]) / (stretch * given.excitation_width_mm)
        reach = int(3 / spacing)
        factors.append(np.exp(-((spacing * np.arange(-reach, reach + 1)) ** 2)))
    weights = (given.excitation_per_mm2 * sheet.cell_area_mm2 * np.outer(*factors)).astype("f4")
    rows, columns = np.array(weights.shape) // 2
    wrapped = np.arange(-columns, sheet.shape[1] + columns) % sheet.shape[1]
    padded = np.zeros((sheet.shape[0] + 2 * rows, len(wrapped)), np.float32)
    potential, drive = field.at_rest(), field.at_rest()
    drive[sheet.input_rows] += field.input_gain * inputs
    for _ in range(steps):
        rate = field.rate(potential)
        padded[rows:-rows] = rate[:, wrapped]
        inhibition = given.inhibition_per_mm2 * sheet.cell_area_mm2 * rate.sum()
        lateral = fftconvolve(padded, weights, mode="valid") - inhibition
        potential += (drive + lateral - potential) / given.steps_per_tau
    return potential


def mean_ms(work: Callable[..., object], cases: list[Any]) -> float:
    """CPU time for one case, from the best of five passes."""
    passes = []
    for _ in range(5):
        start = time.process_time()
        for case in cases:
            work(*case)
        passes.append(time.process_time() - start)
    return 1000 * min(passes) / len(cases)


def speed(scenes: int) -> Table:
    cells, rng = LogPolarCells(), np.random.default_rng(0)
    field, retina, front_end = (
        NeuralField(FieldSheet.on_rings(cells)),
        Retina(cells),
        FrontEnd(cells),
    )
    table = Table("Scene", "Steps", "Ours, ms", "fftconvolve, ms", "Ratio", "Largest difference")
    for discs in (1, 6):
        scenes_deg = polar_deg(
            rng.uniform(3, 25, (scenes, discs)), rng.uniform(0, 360, (scenes, discs))
        )
        light = np.array([retina.see([Spot(*disc) for disc in scene]) for scene in scenes_deg])
        inputs = front_end.field_input(light, np.zeros_like(light))
        potentials, latencies_ms = field.decide(inputs)
        steps = np.rint(latencies_ms / field.parameters.step_ms).astype(int)
        cases = list(zip(inputs, steps, strict=True))
        difference = np.abs([by_fftconvolve(field, *case) for case in cases] - potentials).max()
        ours_ms = mean_ms(lambda one, _: decode(field, field.decide(one).potential), cases)
        fft_ms = mean_ms(lambda *case: decode(field, by_fftconvolve(field, *case)), cases)
        figures = f"{steps.mean():.0f} {ours_ms:.2f} {fft_ms:.2f} {fft_ms / ours_ms:.1f}"
        table.add_row(f"{discs} disc{'s' * (discs > 1)}", *figures.split(), f"{difference:.0e}")
    return table


def accuracy(step_deg: int) -> Table:
    eccentricities_deg, directions_deg = np.meshgrid(
        np.arange(2, 41, step_deg), np.arange(0, 360, 18)
    )
    targets_deg = polar_deg(eccentricities_deg, directions_deg).reshape(-1, 2)
    vertical = directions_deg.ravel() % 180 == 90
    envs = make_vec("Foveate", len(targets_deg), motor_noise=0)
    table = Table("Decoder", "Mean, %", "On the vertical meridian, %", "Worst, %")
    for decoder in DECODERS:
        agent = make_agent("dnf", envs, decoder=decoder)
        trials = run_trials(agent, envs, options={"target_deg": targets_deg, "eye_deg": (0, 0)})
        percent = 100 * trials["first_error_deg"].to_numpy() / eccentricities_deg.ravel()
        figures = percent.mean(), percent[vertical].mean(), percent.max()
        table.add_row(decoder, *(f"{figure:.1f}" for figure in figures))
    return table


def play(
    task: str, count: int, arguments: dict[str, Any], parameters: dict[str, Any]
) -> pd.DataFrame:
    envs = make_vec(task, count, **arguments)
    return run_trials(make_agent("dnf", envs, **parameters), envs)


def tasks(count: int) -> Table:
    no_memory = {"inhibition_of_return": False}
    no_onset = {"overrides": {"items.target.onset_ms": None}}
    conditions: list[tuple[str, str, dict[str, Any], dict[str, Any]]] = [
        ("Foveate", "", {}, {}),
        ("Foveate", "real time", {"timing": "realtime"}, {}),
        ("Select", "foveal bias on", {}, {}),
        ("Select", "foveal bias on, real time", {"timing": "realtime"}, {}),
        ("Select", "foveal bias compensated", {}, {"foveal_bias": False}),
        ("Explore", "inhibition of return", {}, {}),
        ("Explore", "the same, bias compensated", {}, {"foveal_bias": False}),
        ("Explore", "only the fovea inhibited", {}, no_memory),
        ("Explore", "nothing inhibited", {}, no_memory | {"inhibit_fovea": False}),
        ("Photo", "default clutter", {}, {}),
        ("Photo", "default clutter, no onset", no_onset, {}),
    ]
    try:
        require_extra("photos", "skimage", "The row for photographs")
    except MissingExtraError as missing:
        typer.echo(str(missing))
    else:
        from skimage import data

        images = [getattr(data, name)() for name in PHOTOGRAPHS]
        conditions.append(("Photo", "scikit-image's photographs", {"images": images}, {}))
    table = Table("Task", "Condition", "Success", "Saccades", "Latency, ms")
    for task, condition, arguments, parameters in conditions:
        trials = play(task, count, arguments, parameters)
        latency = f"{trials['latency_ms'].mean():.0f}" if "timing" in arguments else ""
        success, saccades = trials[["success", "saccades"]].mean()
        table.add_row(task, condition, f"{success:.1%}", f"{saccades:.2f}", latency)
    return table


def visits(discs_deg: np.ndarray, eye_deg: np.ndarray) -> list[int]:
    """The discs that the eye came within 1 deg of, in order. Staying on one is a single visit."""
    fixated = np.nonzero(np.linalg.norm(eye_deg[:, None] - discs_deg, axis=-1) <= 1)[1]
    return fixated[np.diff(fixated, prepend=-1) != 0].tolist()


def ends_in_cycle(visited: list[int], period: int) -> bool:
    """Whether the last 12 visits repeat. A-B-A-B has period 2, and so period 4 as well."""
    last = visited[-12:]
    return len(last) == 12 and last[period:] == last[:-period]


def thought_experiments(trials: int, pairs: int) -> Table:
    stuck = explore(trials, inhibition_of_return=False, inhibit_fovea=False)
    forgetful = [visits(*scan) for scan in explore(trials, inhibition_of_return=False)]
    landings = np.abs(pair_landings(pairs))
    near, far = landings[PAIR_SEPARATIONS_DEG <= 30], landings[PAIR_SEPARATIONS_DEG >= 60]
    outcomes = {
        "nothing inhibited: stays on one disc": [len(visits(*scan)) == 1 for scan in stuck],
        "fovea inhibited: ends in a cycle of 2 or 4": [ends_in_cycle(one, 4) for one in forgetful],
        "fovea inhibited: ends in A-B-A-B": [ends_in_cycle(one, 2) for one in forgetful],
        "inhibition of return: visits every disc": [
            len(set(visits(discs_deg, eye_deg))) == len(discs_deg)
            for discs_deg, eye_deg in explore(trials)
        ],
        "discs up to 30 deg apart: lands in the middle half": near < 0.5,
        "discs from 60 deg apart: lands on one": np.abs(far - 1) < 0.2,
    }
    table = Table("With exact saccades", "Trials")
    for outcome, shown in outcomes.items():
        table.add_row(outcome, f"{np.sum(shown)} of {np.size(shown)}")
    return table


def main(
    trials: Annotated[int, typer.Option(min=1, help="For each task and condition.")] = 500,
    quick: Annotated[bool, typer.Option(help="A smoke test. Its figures mean little.")] = False,
    publish: Publish = False,
) -> None:
    show(speed(scenes=1 if quick else 30), PAGE, "dnf-speed", publish)
    show(accuracy(step_deg=38 if quick else 2), PAGE, "dnf-accuracy", publish)
    show(tasks(1 if quick else trials), PAGE, "dnf-tasks", publish)
    show(thought_experiments(*((1, 1) if quick else (100, 40))), PAGE, "dnf-exact", publish)


if __name__ == "__main__":
    typer.run(main)

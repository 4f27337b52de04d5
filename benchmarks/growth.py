"""How time and memory grow with ten times as much of each thing, and over ten million steps."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import psutil
import typer
from published import Publish, show
from rich.table import Table
from timing import PAGE, Quick, Work, random_play, rates

import saccade_gym
from saccade_gym.experiments import Block, run_experiment

Job = Callable[[], object]


def free_viewing(envs: int = 100, items: int = 10, steps: int = 100, dots: int = 0) -> Job:
    """One whole trial in real time, in each env."""
    item = {"count": items, "distance_deg": {"min": 0, "max": 40}}
    item |= {"dots": dots, "size_deg": 10, "speed_deg_s": 5} if dots else {}
    scene = {"timing": "realtime", "time_limit_ms": 10 * steps, "max_saccades": steps}
    batch = saccade_gym.make_vec(scene | {"items": {"things": item}}, envs)
    actions = np.random.default_rng(0).uniform(-0.5, 0.5, (10, envs, 5))

    def run() -> None:
        batch.reset(seed=0)
        for step in range(steps):
            batch.step(actions[step % len(actions)])

    return run


def experiment(trials: int = 10, subjects: int = 1) -> Job:
    return partial(run_experiment, "peak", [Block("Foveate", trials=trials)], subjects)


def reading(pictures: int) -> Job:
    """Load labelled pictures of 28x28 pixels into Read, and see each once."""
    images = np.random.default_rng(0).integers(256, size=(pictures, 28, 28), dtype=np.uint8)

    def run() -> None:
        envs = saccade_gym.make_vec("Read", 10, images=images, labels=np.arange(pictures) % 10)
        for shown in np.arange(pictures).reshape(-1, 10):
            envs.reset(options={"image": shown})

    return run


# Each thing's job, with the smaller size and the smoke test's
THINGS: dict[str, tuple[Callable[..., Job], int, int]] = {
    "envs": (free_viewing, 100, 1),
    "items": (partial(free_viewing, envs=20), 10, 1),
    "steps": (partial(free_viewing, envs=20), 200, 1),
    "dots": (partial(free_viewing, envs=4, items=1), 100, 1),
    "trials": (experiment, 50, 1),
    "subjects": (experiment, 30, 1),
    "pictures": (reading, 500, 10),
}


def peak_bytes(make: Callable[[], Job]) -> int:
    tracemalloc.start()
    make()()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def tenfold(quick: bool) -> Table:
    table = Table("Ten times the", "From", "Time", "Memory")
    for name, (job, size, quick_size) in THINGS.items():
        size = quick_size if quick else size
        small, large = (partial(job, **{name: count}) for count in (size, 10 * size))
        works = {"small": Work(small(), 1), "large": Work(large(), 1)}
        small_rate, large_rate = rates(works, 1 if quick else 5, time.process_time).values()
        memory = peak_bytes(large) / peak_bytes(small)
        table.add_row(name, str(size), f"x {small_rate / large_rate:.1f}", f"x {memory:.1f}")
    return table


def resident_mb() -> float:
    return psutil.Process().memory_info().rss / 1e6


def hold_one_step(envs: Any) -> Any:
    envs.reset(seed=0)
    return envs.step(np.zeros(envs.action_space.shape))


def long_run(count: int) -> Table:
    table = Table("A process with Foveate", "Resident MB")
    hold_one_step(saccade_gym.make_vec("Foveate", 1))
    table.add_row("1 env", f"{resident_mb():.0f}")
    envs = saccade_gym.make_vec("Foveate", count)
    held = hold_one_step(envs)
    table.add_row(f"{count:,} envs, and one step's results", f"{resident_mb():.0f}")
    work = random_play(envs, steps=49)
    for round_ in range(1, 51):
        work.run()
        if round_ in (5, 50):
            table.add_row(f"after {round_ * work.count:,} steps", f"{resident_mb():.0f}")
    del held
    return table


def main(quick: Quick = False, publish: Publish = False) -> None:
    show(long_run(2 if quick else 4096), PAGE, "memory", publish)
    show(tenfold(quick), PAGE, "growth", publish)


if __name__ == "__main__":
    typer.run(main)

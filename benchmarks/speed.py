"""Steps per second, beside peers in the same run. EnvPool, MiniGrid and OpenCV are optional."""

import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
import typer
from rich.console import Console
from rich.table import Table
from timing import STEPS, Work, oracle_play, random_play, rates, single_play

import saccade_gym
from saccade_gym.scenes import load_scene
from saccade_gym.scenes.clutter import DeadLeaves

ENVS = 256
CARTPOLE = "CartPole-v1 in a SyncVectorEnv"

app = typer.Typer(help=__doc__, add_completion=False)


def cartpoles() -> Any:
    return gym.make_vec("CartPole-v1", ENVS, vectorization_mode="sync")


@app.command()
def peers() -> None:
    """Foveate, Photo and one env, each beside its peers."""
    foveate = {
        CARTPOLE: random_play(cartpoles(), 20),
        "Foveate, random actions": random_play(saccade_gym.make_vec("Foveate", ENVS)),
        "Foveate, the oracle's actions": oracle_play("Foveate", ENVS),
        "just filling the observation array": _filling(),
        "CartPole-v1 in Gymnasium's numpy batch": random_play(gym.make_vec("CartPole-v1", ENVS)),
    }
    photo = {}
    with suppress(ImportError):
        foveate["CartPole-v1 in EnvPool"] = _envpool_cartpoles()
    with suppress(ImportError):
        foveate["MiniGrid-Empty-8x8 in a SyncVectorEnv"] = _minigrids()
    with suppress(ImportError):
        photo["bare cv2.warpPolar at 36x72"] = _warp_polar()
    photo["Photo, random actions"] = random_play(saccade_gym.make_vec("Photo", ENVS), 20)
    photo["Photo, the oracle's actions"] = oracle_play("Photo", ENVS, 20)
    _compare(f"{ENVS} envs, one thread", foveate)
    _compare(f"{ENVS} envs with an image, one thread", photo)
    ids = ("CartPole-v1", "Saccade/Foveate-v0")
    _compare("One env through gym.make", {name: single_play(gym.make(name)) for name in ids})


@app.command()
def threads() -> None:
    """Two threads beside one, and beside the most that this machine's two cores can give."""
    for task, steps in (("Foveate", STEPS), ("Search", 30), ("Photo", 10)):
        batches = {count: saccade_gym.make_vec(task, 1024, threads=count) for count in (1, 2)}
        works = {f"threads={count}": random_play(envs, steps) for count, envs in batches.items()}
        halves = [random_play(saccade_gym.make_vec(task, 512), steps) for _ in range(2)]
        works["two batches of 512 that never wait for each other"] = _side_by_side(halves)
        _compare(f"1,024 {task} envs", works)


@app.command()
def tasks() -> None:
    """Every task in every timing, with random actions and with the oracle's."""
    columns = ("task", "timing", "steps/s", "x CartPole", "oracle's: x CartPole", "kB an env")
    table = Table(*columns, title=f"{ENVS} envs, one thread")
    cartpole = random_play(cartpoles(), 20)
    rate = rates({CARTPOLE: cartpole})[CARTPOLE]
    table.add_row("CartPole-v1", "", f"{rate:,.0f}", "1.0", "", _kilobytes_each(cartpoles))
    for task, timing in _tasks_and_timings():
        make = partial(saccade_gym.make_vec, task, ENVS, timing=timing)
        works = {"random": random_play(make()), "oracle": oracle_play(task, ENVS, timing=timing)}
        peers, ours, oracles = rates({CARTPOLE: cartpole} | works, rounds=15).values()
        ratios = (f"{ours / peers:.1f}", f"{oracles / peers:.1f}")
        table.add_row(task, timing, f"{ours:,.0f}", *ratios, _kilobytes_each(make))
    Console().print(table)


def _tasks_and_timings() -> Iterator[tuple[str, str]]:
    for task in saccade_gym.TASKS:
        if not load_scene(task).needs_realtime:
            yield task, "saccade"
        yield task, "realtime"


def _kilobytes_each(make: Callable[[], Any]) -> str:
    """The peak while building and stepping. Photo's images are shared, and are not counted."""
    tracemalloc.start()
    envs = make()
    envs.reset(seed=0)
    envs.step(np.zeros(envs.action_space.shape, envs.action_space.dtype))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return f"{peak / ENVS / 1000:.1f}"


def _compare(title: str, works: dict[str, Work]) -> None:
    table = Table("work", "steps/s", "ratio to the first", title=title)
    measured = rates(works)
    for name, rate in measured.items():
        table.add_row(name, f"{rate:,.0f}", f"{rate / next(iter(measured.values())):.2f}")
    Console().print(table)


def _side_by_side(works: list[Work]) -> Work:
    def run() -> None:
        with ThreadPoolExecutor(len(works)) as pool:
            list(pool.map(lambda work: work.run(), works))

    count = sum(work.count for work in works)
    return Work(run, count, lambda: [work.prepare() for work in works])


def _filling() -> Work:
    def run() -> None:
        for _ in range(STEPS):
            np.full((ENVS, 2, 36, 72), 1, np.uint8)

    return Work(run, STEPS * ENVS)


def _envpool_cartpoles() -> Work:
    import envpool

    envs = envpool.make_gymnasium("CartPole-v1", num_envs=ENVS, num_threads=1)
    actions = np.random.default_rng(0).integers(2, size=(STEPS, ENVS), dtype=np.int32)

    def run() -> None:
        for batch in actions:
            envs.step(batch)

    return Work(run, actions.size, envs.reset)


def _minigrids() -> Work:
    from minigrid.wrappers import ImgObsWrapper

    envs = gym.make_vec("MiniGrid-Empty-8x8-v0", ENVS, "sync", wrappers=[ImgObsWrapper])
    return random_play(envs, 2)


def _warp_polar() -> Work:
    import cv2

    cv2.setNumThreads(1)
    images = [np.uint8(255 * np.sqrt(DeadLeaves()[index])) for index in range(16)]
    centres = np.random.default_rng(0).uniform(128, 384, (4 * ENVS, 2)).tolist()
    flags = cv2.WARP_POLAR_LOG | cv2.INTER_LINEAR

    def run() -> None:
        for index, centre in enumerate(centres):
            cv2.warpPolar(images[index % 16], (36, 72), centre, 384, flags)

    return Work(run, len(centres))


if __name__ == "__main__":
    app()

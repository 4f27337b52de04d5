"""The built-in tasks' names and ids, and making an env from any way of naming a task."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import gymnasium as gym

if TYPE_CHECKING:
    from saccade_gym.scenes.loading import SceneSource

# The starter tasks' names
TASKS = (
    "Foveate",
    "Select",
    "Explore",
    "Search",
    "Photo",
    "Auditory",
    "AudioVisual",
    "Adapt",
    "Anti",
    "DoubleStep",
    "Ramp",
    "Gap",
    "Memory",
)
# The benchmark for learners: what each task needs, and the faculty that a profile counts it under
NEEDS = {
    "Crowd": ("choosing where to look", "looking"),
    "Camouflage": ("search in clutter", "looking"),
    "OddOne": ("comparison", "looking"),
    "Forage": ("memory of visits", "memory"),
    "Recall": ("working memory", "memory"),
    "Change": ("memory across a blank", "memory"),
    "Track": ("attention over time", "motion"),
    "Dots": ("gathering evidence", "motion"),
    "ProAnti": ("a remembered rule", "memory"),
    "Listen": ("a change of coordinates", "calibration"),
    "Pursue": ("prediction", "motion"),
    "Recalibrate": ("learning within an episode", "calibration"),
    "Read": ("recognition by glimpses", "looking"),
}
SUITE = tuple(NEEDS)  # The names of the suite's tasks
LEVELS = ("easy", "medium", "hard", "held-out")
# The suite's protocol. Its seeds lie far from any that a run starts at, and still fit in 32 bits.
STEPS_PER_TASK = 300_000
PROTOCOL_SEEDS = range(4_000_000_000, 4_000_000_500)  # The episodes that score a suite task
TRACKS = ("taught", "reward", "other")  # The last is for training that fits neither.
VERSION = 0  # Of every built-in task so far


def env_id(name: str) -> str:
    return f"Saccade/{name}-v{VERSION}"


_BY_SPELLING = {
    spelling.lower(): name
    for name in (*TASKS, *SUITE)
    for spelling in (name, f"{name}-v0", env_id(name))
}


def builtin_name(task: object) -> str | None:
    """The listed spelling, if `task` is a built-in task's name or id in any letter case."""
    return _BY_SPELLING.get(task.strip().lower()) if isinstance(task, str) else None


def make(task: "SceneSource", **arguments: Any) -> gym.Env:
    """Make one env. `task` is a built-in task's name or id, a scene file, a dict or a `Scene`.

    docs/environment.md lists the `arguments`.
    """
    name = builtin_name(task)
    return gym.make(env_id(name or "Scene"), **{"scene": name or task, **arguments})


def make_vec(
    task: "SceneSource | Sequence[SceneSource]", num_envs: int, **arguments: Any
) -> gym.vector.VectorEnv:
    """Make a batch of envs. `task` is as for `make`, or a list that the envs take in turn."""
    name = builtin_name(task)
    return gym.make_vec(env_id(name or "Scene"), num_envs, **{"scene": name or task, **arguments})


def register_envs() -> None:
    for name in (*TASKS, *SUITE, "Scene"):
        gym.register(
            env_id(name),
            entry_point="saccade_gym.envs.single:SaccadeEnv",
            vector_entry_point="saccade_gym.envs.vector:SaccadeVectorEnv",
            kwargs={} if name == "Scene" else {"scene": name},
            # The env checks order and actions itself. Gymnasium's passive checker stops working
            # after a first step that raises.
            order_enforce=False,
            disable_env_checker=True,
        )

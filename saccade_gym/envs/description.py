"""Describing an env: what an agent may know in advance, and the true records, for scoring."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from gymnasium import spaces

from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.engine.plant import kinematics
from saccade_gym.engine.trial.records import State, join
from saccade_gym.engine.vision.channels import CHANNELS
from saccade_gym.errors import SaccadeGymError
from saccade_gym.scenes.identity import TaskId
from saccade_gym.scenes.schema import Rule

Timing = Literal["saccade", "realtime"]


@dataclass(frozen=True)
class TaskDescription:
    """What an agent may know before it looks: nothing that varies by trial."""

    name: str = "Foveate"
    timing: Timing = "saccade"
    dt_ms: float = 10.0  # One step in real time
    fixation_ms: float = 200.0  # In saccade timing, the fixation that follows each saccade
    visual_delay_ms: float = 0.0
    pulse: str = "human"
    rings: int = 36
    wedges: int = 72
    has_images: bool = False
    rule: Rule = "look"  # The instruction, in a word. It gives no place and no time.
    trials: int = 1  # In an episode
    id: TaskId | None = None
    channels: tuple[str, ...] = CHANNELS

    @property
    def realtime(self) -> bool:
        return self.timing == "realtime"

    @property
    def step_ms(self) -> float:
        """The time that one step counts for: `dt_ms` in real time, and otherwise one fixation."""
        return self.dt_ms if self.realtime else self.fixation_ms

    @property
    def colour(self) -> bool:
        return len(self.channels) > len(CHANNELS)

    @property
    def is_builtin(self) -> bool:
        """Whether this is a built-in task, unchanged, and not a scene that only shares its name."""
        return self.id is not None and self.id.version is not None

    @cached_property
    def cells(self) -> LogPolarCells:
        return LogPolarCells(self.rings, self.wedges)

    @property
    def observation_space(self) -> spaces.Dict:
        return spaces.Dict(
            retina=spaces.Box(0, 255, (len(self.channels), self.rings, self.wedges), np.uint8),
            eye=spaces.Box(-1, 1, (4,), np.float32),
            sound=spaces.Box(-1, 1, (6,), np.float32),
        )

    @property
    def action_size(self) -> int:
        return 5 if self.realtime else 2

    @property
    def action_space(self) -> spaces.Box:
        return spaces.Box(-1, 1, (self.action_size,), np.float32)


def describe(env: Any) -> TaskDescription:
    """The description of a single, vector or SB3 environment, through any wrappers."""
    if isinstance(env, TaskDescription):
        return env
    description: TaskDescription = attribute_of_each(env, "description")[0]
    return description


def describe_rows(env: Any) -> list[TaskDescription]:
    """Describe each row of a batch whose tasks differ. For any other env, list its one task."""
    inner = getattr(env, "unwrapped", env)
    if not getattr(inner, "is_mixed", hasattr(inner, "get_attr")):  # Our batch knows at once.
        return [describe(env)]
    tasks = list(inner.get_attr("description"))
    return tasks if len(set(tasks)) > 1 else tasks[:1]


def engine_state(env: Any) -> State:
    """The live records of our env, or a copy of those of all the envs in a generic vector env."""
    states = attribute_of_each(env, "engine_state")
    return states[0] if len(states) == 1 else State(*map(join, zip(*states, strict=True)))


def attribute_of_each(env: Any, name: str) -> list[Any]:
    """An attribute of our environment, or of each of ours inside a generic vector environment."""
    inner = getattr(env, "unwrapped", env)
    try:
        return [getattr(inner, name)] if hasattr(inner, name) else list(inner.get_attr(name))
    except AttributeError:
        raise SaccadeGymError(
            f"{type(inner).__name__} is not a Saccade Gym environment. "
            "Make one with gym.make('Saccade/Foveate-v0')."
        ) from None


def describe_saccades(trials: np.ndarray, eyes: np.ndarray) -> dict[str, np.ndarray]:
    """A table of saccades, from the records after the step of each launch, in their order."""
    saccades, go_ms = trials["latest"], trials["go_ms"]
    onset_ms, start_deg, end_deg = saccades["onset_ms"], saccades["start_deg"], saccades["end_deg"]
    duration_ms, peak_deg_s = kinematics(eyes)
    follows_another = (eyes["saccades"] > 1) & (np.roll(onset_ms, 1) >= go_ms)
    ready_ms = np.where(follows_another, np.roll(onset_ms + duration_ms, 1), go_ms)
    slip_deg = (saccades["goal_velocity_deg_ms"] - eyes["drift_deg_ms"]) * duration_ms
    return {
        "onset_ms": onset_ms,
        "latency_ms": onset_ms - ready_ms,
        "amplitude_deg": np.abs(eyes["pulse_deg"]),
        "duration_ms": duration_ms,
        "peak_velocity_deg_s": peak_deg_s,
        "landing_error_deg": np.abs(saccades["goal_deg"] + slip_deg - end_deg),
        **{"start_x_deg": start_deg.real, "start_y_deg": start_deg.imag},
        **{"end_x_deg": end_deg.real, "end_y_deg": end_deg.imag},
    }

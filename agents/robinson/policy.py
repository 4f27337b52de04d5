"""A controller in the environment's loop, in either timing, and the four models as agents.

The paper takes error and target velocity as given, so their estimate from the retina is ours.
"""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from saccade_gym.agents.noise import Rng
from saccade_gym.agents.parts import vision
from saccade_gym.agents.policy import Memory, Policy, Senses
from saccade_gym.agents.robinson.controller import Command, Controller
from saccade_gym.agents.robinson.models import ModelI, ModelII, ModelIII
from saccade_gym.agents.robinson.parts import Delay, MovingAverage, length, only
from saccade_gym.agents.robinson.spatial import ModelIV, as_map
from saccade_gym.envs.description import TaskDescription
from saccade_gym.panels import MapPanel, Panel, SignalPanel

FAINTEST_TARGET = 0.005  # As a share of white
SMOOTH_DEG_S = 60.0  # Anything faster is a jump of the target, or a saccade.
SMOOTHING_MS = 10.0  # Over 1 ms, the retina's 8-bit steps would look like motion.


class RetinalEstimator:
    """Picks a target in one view (`locate`), and tracks one whoever picked it (`follow`)."""

    def __init__(self, task: TaskDescription) -> None:
        self.task, cells = task, task.cells
        self._spotlight = vision.Spotlight(cells)
        self._compensation, self._contrast = vision.size_compensation(cells), vision.Contrast(cells)
        self.eye_when_seen = Delay("eye_when_seen_deg", task.visual_delay_ms, task.dt_ms)
        self.smoothing = MovingAverage("recent_target_deg_s", SMOOTHING_MS, task.dt_ms)

    def rest(self, count: int) -> Memory:
        pairs = ("last_target_deg", "last_eye_deg", "target_deg_s")
        return (
            self.eye_when_seen.rest(count)
            | self.smoothing.rest(count)
            | {name: np.zeros((count, 2)) for name in pairs}
            | {"was_seen": np.zeros(count, bool), "has_begun": np.zeros(count, bool)}
        )

    def locate(self, senses: Senses) -> tuple[np.ndarray, np.ndarray]:
        """The centre of the strongest spot on the retina in deg, and whether there is one.

        On an image a spot is what changes, or else what stands out from its surround.
        """
        if self.task.has_images:
            change = vision.above_noise(senses.transient)
            changes = change.any(axis=(1, 2), keepdims=True)
            signal = np.where(changes, change, self._contrast(senses.light))
            strength = np.where(changes, signal * self._compensation, signal)
        else:
            signal = vision.item_light(senses.light)
            strength = signal * self._compensation
        seen = strength.max(axis=(1, 2)) > FAINTEST_TARGET
        return only(seen, self._spotlight.centre_at_peak(signal, strength, sigmas=3)), seen

    def follow(
        self, memory: Memory, retinal_deg: np.ndarray, seen: np.ndarray, eye_deg: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """One step of real time: the present error in deg, and the target's velocity in deg/s.

        Both are zero while nothing is seen. The velocity holds through jumps and saccades.
        """
        starting = ~memory["has_begun"]
        memory[self.eye_when_seen.name][starting] = eye_deg[starting, None]
        eye_then_deg = self.eye_when_seen(memory, eye_deg)
        target_deg = retinal_deg + eye_then_deg

        per_second = 1000 / self.task.dt_ms
        moved_deg_s = (target_deg - memory["last_target_deg"]) * per_second
        eye_deg_s = (eye_then_deg - memory["last_eye_deg"]) * per_second
        fastest_deg_s = np.maximum(length(moved_deg_s), length(eye_deg_s))
        is_smooth = memory["was_seen"] & (fastest_deg_s < SMOOTH_DEG_S)
        velocity_deg_s = np.where(is_smooth[:, None], moved_deg_s, memory["target_deg_s"])
        memory.update(
            target_deg_s=self.smoothing(memory, only(seen, velocity_deg_s)),
            last_target_deg=target_deg,
            last_eye_deg=eye_then_deg.copy(),
            was_seen=seen.copy(),
            has_begun=np.ones_like(starting),
        )
        now_deg = target_deg + memory["target_deg_s"] * self.task.visual_delay_ms / 1000
        return only(seen, now_deg - eye_deg), memory["target_deg_s"]


class RetinalLoop:
    """Builds `model(**parameters)` for the task, and feeds it error and slip."""

    def __init__(
        self, task: TaskDescription, model: Callable[..., Controller], **parameters: Any
    ) -> None:
        self.task = task
        self.estimator = RetinalEstimator(task)
        self.controller = model(dt_ms=task.dt_ms, pulse=task.pulse, **parameters)

    def rest(self, count: int, rng: Rng) -> Memory:
        return (
            self.estimator.rest(count)
            | self.controller.rest(count, rng)
            | {"error_deg": np.zeros((count, 2)), "last_pursuit_deg_s": np.zeros((count, 2))}
            | {"wait_ms": np.full(count, np.nan)}
        )

    def step(
        self, memory: Memory, retinal_deg: np.ndarray, seen: np.ndarray, eye_deg: np.ndarray
    ) -> Command:
        """One step of the env, given where the target lies on the retina in the rows that see one.

        In saccade timing the controller runs on within the step, until it makes its saccade.
        """
        if not self.task.realtime:
            memory["error_deg"] = only(seen, retinal_deg)
            command, memory["wait_ms"] = self.controller.decide(memory, memory["error_deg"])
            return command
        error_deg, target_deg_s = self.estimator.follow(memory, retinal_deg, seen, eye_deg)
        slip_deg_s = target_deg_s - memory["last_pursuit_deg_s"]
        command = self.controller.step(memory, error_deg, slip_deg_s)
        memory.update(error_deg=error_deg, last_pursuit_deg_s=command.pursuit_deg_s.copy())
        return command


class RobinsonPolicy(Policy):
    """Looks at the strongest spot. `parameters` go to the model, `agent.loop.controller`."""

    model: ClassVar[type[Controller]]

    def __init__(self, env: Any, seed: int = 0, **parameters: Any) -> None:
        super().__init__(env, seed)
        self.loop = RetinalLoop(self.task, self.model, **parameters)
        self._last_view = vision.LastView(self.task.cells, sees_transient=self.task.has_images)

    def new_memory(self, count: int) -> Memory:
        spot = {"spot_deg": np.zeros((count, 2)), "sees_spot": np.zeros(count, bool)}
        return self.loop.rest(count, self.trial_rng) | self._last_view.new_memory(count) | spot

    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        spot_deg, seen = memory["spot_deg"], memory["sees_spot"]
        for rows, new in self._last_view.news(senses, memory, np.arange(senses.count)):
            spot_deg[rows], seen[rows] = self.loop.estimator.locate(new)
        return self.command(*self.loop.step(memory, spot_deg, seen, senses.eye_deg))

    def panels(self, state: Memory) -> list[Panel]:
        caption = "The error e is the target's distance from the fovea. A saccade should remove it."
        return [_lengths("Retinal error", state, {"e": "error_deg"}, "deg", 30, caption)]


class Robinson1(RobinsonPolicy):
    model = ModelI

    def panels(self, state: Memory) -> list[Panel]:
        left = {"time left": float(state["inhibition_ms"][0])}
        caption = "After each sample of the error, inhibition blocks the next sample for a time."
        inhibition = SignalPanel("Inhibition", left, "ms", (0, 350), caption=caption)
        return [*super().panels(state), inhibition]


class Robinson2(RobinsonPolicy):
    model: ClassVar[type[Controller]] = ModelII
    progress: ClassVar[dict[str, str]] = {"calculations": "progress_1"}
    deciding = "The share of the calculations that is done. At the threshold, a saccade starts."

    def panels(self, state: Memory) -> list[Panel]:
        velocities = {"target": "target_deg_s", "command": "pursuit_deg_s"}
        threshold = float(state["threshold"][0])
        pursuing = "The target's speed, as judged from retinal slip, and any smooth pursuit of it."
        return [
            *super().panels(state),
            _lengths("Decision", state, self.progress, "share done", 1, self.deciding, threshold),
            _lengths("Pursuit", state, velocities, "deg/s", 20, pursuing),
        ]


class Robinson3(Robinson2):
    model = ModelIII
    progress: ClassVar[dict[str, str]] = {"path 1": "progress_1", "path 2": "progress_2"}
    deciding = "Two decisions run in parallel. When the target jumps, the other path takes it up."


class Robinson4(RobinsonPolicy):
    model = ModelIV

    def panels(self, state: Memory) -> list[Panel]:
        axes = ("motor map x", "motor map y", (-1.0, 1.0), (-1.0, 1.0))
        work = {"work done": float(state["non_visual_ms"][0])}
        counting = "Each place on the retina has a line, which counts the ms that it is lit."
        holding = "The target's place is held, as in the intermediate layers of the colliculus."
        gating = "Once higher centres decide, they gate the held place to the motor lines."
        return [
            MapPanel("Visual processing", as_map(state["visual_ms"][0]), *axes, caption=counting),
            MapPanel("Held target", as_map(state["held_lines"][0]), *axes, 1, holding),
            SignalPanel("Non-visual decision", work, "ms", (0, 100), caption=gating),
        ]


def _lengths(
    title: str,
    state: Memory,
    keys: dict[str, str],
    unit: str,
    top: float,
    caption: str,
    threshold: float | None = None,
) -> SignalPanel:
    values = {label: float(length(state[key][0])) for label, key in keys.items()}
    return SignalPanel(title, values, unit, (0, top), threshold, caption)

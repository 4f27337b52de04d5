"""Carpenter's LATER: a delay, then a linear rise to a threshold at a random rate.

It is the null model. It has no map, no competition and no sense of motion, so a phenomenon that it
shows needs none of those.
"""

from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field

from saccade_gym.agents.parameters import Amount, Positive, fitted, ours
from saccade_gym.agents.parts import vision
from saccade_gym.agents.parts.input_stage import BLUR_MM, strongest_cell_deg
from saccade_gym.agents.policy import Memory, Policy, Senses
from saccade_gym.engine.plant import SETTLING_MS, pulse_width_ms
from saccade_gym.engine.vectors import to_pairs
from saccade_gym.panels import Panel, SignalPanel
from saccade_gym.validation import Number, StrictModel

FOVEA_DEG = 0.9  # Anything nearer is being looked at.
SLOWEST_RATE_PER_S = 0.01  # A normal distribution also draws rates that would never arrive.
REMEMBERED_TARGETS = 100
SAME_PLACE_DEG = 2.5  # A smaller saccade is a correction, and has no target of its own.


class LaterParameters(StrictModel):
    FITTED_TO: ClassVar[tuple[str, ...]] = (
        "latency",
        "latency-spread",
        "undershoot",
        "dead-time",
        "stopping",
    )

    delay_ms: Annotated[Number, Field(ge=0, le=2000)] = fitted(
        110.0,
        "The delay from the retina to the start of the rise",
        to="the dead time and the time to stop",
    )
    rate_per_s: Positive = fitted(11.0, "The signal's mean rate of rise to 1", to="the latency")
    rate_sd_per_s: Amount = fitted(3.5, "The rate's SD between saccades", to="the latency's SD")
    gain: Positive = fitted(0.93, "A saccade's size over the target's distance", to="undershoot")
    prior_gain: Amount = ours(0.0, "The signal starts at this times ln(2 p), for a place's prior p")


class Later(Policy):
    """Looks at the blurred peak of the light, once its signal has risen to 1.

    Under `look_away` it goes to the mirror image. Under `remember` and `stop`, light on the fovea
    sets the signal back. Saccade timing has no clock, so there it moves at once.
    Its priors last for an episode, or for all of a subject's trials in an experiment.
    """

    keeps_subjects_apart = True

    def __init__(self, env: Any, seed: int = 0, **parameters: Any) -> None:
        super().__init__(env, seed)
        self.parameters = LaterParameters(**parameters)
        cells = self.task.cells
        self._blur, self._spotlight = vision.RingBlur(cells, BLUR_MM), vision.Spotlight(cells)
        self._last_view = vision.LastView(cells, sees_transient=False)
        self._is_foveal = cells.ring_deg < FOVEA_DEG
        self._salience = vision.Contrast(cells) if self.task.has_images else vision.item_light
        # By area, so that an item weighs the same anywhere. A picture's textures do not fade.
        weights = np.ones(cells.shape) if self.task.has_images else cells.area_deg2
        self._weights = np.where(self._is_foveal[:, None], 0, weights).astype(np.float32)
        steps, self._rest_of_delay_ms = divmod(self.parameters.delay_ms, self.task.dt_ms)
        self._delay_steps = int(steps) if self.task.realtime else 0
        self._targets_deg: np.ndarray | None = None  # Each subject's latest

    def start_subjects(self, count: int) -> None:
        self._targets_deg = _nowhere(count, REMEMBERED_TARGETS)

    def take_over(self, earlier: Self) -> None:
        self._targets_deg = None if earlier._targets_deg is None else earlier._targets_deg.copy()

    def new_memory(self, count: int) -> Memory:
        """Start with nothing seen. Places are complex and head-centred, and NaN is nowhere."""
        memory = self._last_view.new_memory(count) | {
            "retinal_deg": _nowhere(count),  # That view's peak, on the retina
            "is_lit": np.zeros(count, bool),  # Its fovea
            "peaks_deg": _nowhere(count, self._delay_steps + 1),  # The delay line, oldest first
            "fovea_lit": np.ones((count, self._delay_steps + 1), bool),
            "home_deg": _nowhere(count),  # Where the eye began
            "goal_deg": _nowhere(count),
            "signal": np.full(count, np.nan),  # NaN until it starts to rise
            "rate_per_s": np.zeros(count),
            "blind_ms": np.zeros(count),  # What is left of the last saccade's smear
        }
        if self._targets_deg is None:
            return memory | {"targets_deg": _nowhere(count, REMEMBERED_TARGETS)}
        return memory | {"subject": np.arange(count)}

    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        eye_deg = senses.eye_deg @ (1, 1j)
        memory["home_deg"] = np.where(np.isnan(memory["home_deg"]), eye_deg, memory["home_deg"])
        peak_deg, fovea_lit = self._see(senses, memory, eye_deg)
        if self.task.rule == "look_away":
            peak_deg = 2 * memory["home_deg"] - peak_deg
        memory["goal_deg"] = np.where(np.isnan(peak_deg), memory["goal_deg"], peak_deg)
        aim_deg = np.nan_to_num(memory["goal_deg"] - eye_deg)
        go = (abs(aim_deg) > FOVEA_DEG) & (memory["blind_ms"] <= 0)
        if self.task.rule in ("remember", "stop"):
            go &= ~fovea_lit
        if self.task.realtime:
            go = self._rise(memory, go)
        saccade_deg = self.parameters.gain * aim_deg
        if go.any():
            self._launch(memory, go, abs(saccade_deg))
        return self.command(to_pairs(saccade_deg), go)

    def panels(self, state: Memory) -> list[Panel]:
        level = {"signal": float(np.nan_to_num(state["signal"][0]))}
        caption = "The signal's rate is drawn anew for each saccade. At 1 the eye moves."
        return [SignalPanel("Decision", level, "of the threshold", (-0.5, 1.5), 1.0, caption)]

    def _see(
        self, senses: Senses, memory: Memory, eye_deg: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The peak beyond the fovea, and whether the fovea was lit, both `delay_ms` ago."""
        memory["blind_ms"] -= self.task.dt_ms
        for rows, new in self._last_view.news(senses, memory, np.arange(senses.count)):
            memory["retinal_deg"][rows], memory["is_lit"][rows] = self._look(new.light)
        peak_deg = np.where(memory["blind_ms"] <= 0, eye_deg + memory["retinal_deg"], np.nan)
        peaks_deg = _push(memory["peaks_deg"], peak_deg)
        return peaks_deg[:, 0], _push(memory["fovea_lit"], memory["is_lit"])[:, 0]

    def _look(self, light: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where the blurred peak lies on the retina, and whether the fovea is lit."""
        salience = self._salience(light)
        near_deg = strongest_cell_deg(self.task.cells, self._blur(salience * self._weights))
        peak_deg = self._spotlight.centre(salience, near_deg)[0] @ (1, 1j)
        is_lit = salience.max(axis=2) > vision.VISIBLE
        is_seen = is_lit[:, ~self._is_foveal].any(axis=1) & (abs(peak_deg) > FOVEA_DEG)
        return np.where(is_seen, peak_deg, np.nan), is_lit[:, self._is_foveal].any(axis=1)

    def _rise(self, memory: Memory, is_rising: np.ndarray) -> np.ndarray:
        """Advance the signals by one step. Returns which reach 1 within half a step."""
        parameters, signal, rate_per_s = self.parameters, memory["signal"], memory["rate_per_s"]
        noise = self.trial_rng.standard_normal(len(signal))
        starts = is_rising & np.isnan(signal)
        if starts.any():
            drawn = parameters.rate_per_s + parameters.rate_sd_per_s * noise[starts]
            rate_per_s[starts] = np.maximum(drawn, SLOWEST_RATE_PER_S)
            level = parameters.prior_gain * np.log(2 * self._prior(memory, starts))
            signal[starts] = level - rate_per_s[starts] * self._rest_of_delay_ms / 1000
        signal[~is_rising] = np.nan
        rise = rate_per_s * self.task.dt_ms / 1000
        arrives = signal + rise / 2 >= 1
        signal += rise
        return arrives

    def _prior(self, memory: Memory, rows: np.ndarray) -> np.ndarray:
        """The share of the latest targets that lay at the goal, by Laplace's rule of succession."""
        targets_deg, subjects = self._history(memory)
        distances_deg = abs(targets_deg[subjects[rows]] - memory["goal_deg"][rows, None])
        hits, count = (distances_deg < SAME_PLACE_DEG).sum(1), np.isfinite(distances_deg).sum(1)
        return (hits + 1) / (count + 2)

    def _launch(self, memory: Memory, go: np.ndarray, size_deg: np.ndarray) -> None:
        targets_deg, subjects = self._history(memory)
        counts = go & (size_deg > SAME_PLACE_DEG)
        rows = subjects[counts]
        targets_deg[rows] = _push(targets_deg[rows], memory["goal_deg"][counts])
        for name in ("peaks_deg", "goal_deg", "signal"):
            memory[name][go] = np.nan
        if self.task.realtime:
            smear_ms = pulse_width_ms(self.task.pulse, size_deg[go]) + SETTLING_MS
            memory["blind_ms"][go] = smear_ms + self.task.visual_delay_ms

    def _history(self, memory: Memory) -> tuple[np.ndarray, np.ndarray]:
        """The table of the latest targets, and each row's place in it."""
        if self._targets_deg is None:
            return memory["targets_deg"], np.arange(len(memory["targets_deg"]))
        return self._targets_deg, memory["subject"]


def _nowhere(*shape: int) -> np.ndarray:
    return np.full(shape, np.nan, complex)


def _push(queues: np.ndarray, newest: np.ndarray) -> np.ndarray:
    """Drop each row's first value and append its newest, in place."""
    queues[:, :-1] = queues[:, 1:]
    queues[:, -1] = newest
    return queues

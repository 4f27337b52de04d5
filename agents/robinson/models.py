"""The models of Figs. 1, 3 and 5.

Young and Stark's model samples the error, and Model I rearranges it. In Models II and III a
decision rises to a threshold, and each saccade dumps it.
"""

from typing import Any

import numpy as np

from saccade_gym.agents.noise import Rng
from saccade_gym.agents.policy import Memory
from saccade_gym.agents.robinson import parts
from saccade_gym.agents.robinson.controller import Command, Controller, spread_around_one
from saccade_gym.agents.robinson.parameters import (
    ModelIIIParameters,
    ModelIIParameters,
    ModelIParameters,
    YoungStarkParameters,
)
from saccade_gym.agents.robinson.parts import length, only
from saccade_gym.engine.plant import SETTLING_MS
from saccade_gym.errors import SaccadeGymError


class YoungStark(Controller):
    """Fig. 1A: sample the error, then delay the sample. Its plant is `WestheimerPlant`."""

    parameters: YoungStarkParameters
    schema = YoungStarkParameters

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.inhibition = parts.Timer("inhibition_ms", self.dt_ms)
        self.delay = parts.Delay("delayed_sample_deg", self.parameters.delay_ms, self.dt_ms)
        self.blocks = [self.inhibition, self.delay]

    def plant(self, count: int, mlf_gain: float) -> "WestheimerPlant":
        if mlf_gain != 1:
            raise SaccadeGymError("YoungStark has no MLF path. Use ModelI to vary mlf_gain.")
        return WestheimerPlant(count)

    def step(self, memory: Memory, error_deg: np.ndarray, slip_deg_s: np.ndarray) -> Command:
        sample = (length(error_deg) > self.dead_zone_deg) & ~self.inhibition(memory)
        self.inhibition.start(memory, sample, self.parameters.inhibit_ms)
        saccade_deg = self.delay(memory, only(sample, error_deg))
        return Command(saccade_deg, length(saccade_deg) > 0, np.zeros_like(error_deg))


class ModelI(Controller):
    """Fig. 1B: delay the error, then let the pulse generator gate it into the integrator."""

    parameters: ModelIParameters
    schema = ModelIParameters

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.delay = parts.Delay("delayed_error_deg", self.parameters.delay_ms, self.dt_ms)
        self.inhibition = parts.PulseGenerator("inhibition_ms", self.pulse, self.dt_ms)
        self.blocks = [self.delay, self.inhibition]

    def step(self, memory: Memory, error_deg: np.ndarray, slip_deg_s: np.ndarray) -> Command:
        # The plant takes a pulse's area at its start, so sum now what M will let through.
        area_deg = self.delay.mean_ahead(memory, error_deg, self.parameters.gate_ms)
        delayed_deg = self.delay(memory, error_deg)
        go = (length(delayed_deg) > self.dead_zone_deg) & ~self.inhibition(memory)
        self.inhibition.fire(memory, go, area_deg, extra_ms=self.parameters.recovery_ms)
        return Command(only(go, area_deg), go, np.zeros_like(error_deg))


class WestheimerPlant:
    """Fig. 1A's integrator and underdamped plant: 1 / ((s / wn)^2 + 2 zeta s / wn + 1)."""

    NATURAL_RAD_MS = 0.240
    DAMPING = 0.7

    def __init__(self, count: int = 1) -> None:
        self._held_deg = np.zeros((count, 2))
        self._state = np.zeros((count, 2, 2))

    @property
    def position_deg(self) -> np.ndarray:
        return self._state[..., 0]

    def launch(self, saccade_deg: np.ndarray, where: np.ndarray) -> None:
        self._held_deg += only(where, saccade_deg)

    def advance(self, ms: float, velocity_deg_s: np.ndarray) -> None:
        self._held_deg += velocity_deg_s * ms / 1000
        keep, feed = parts.lag_matrices((1, 2 * self.DAMPING, 1), ms * self.NATURAL_RAD_MS)
        self._state = self._state @ keep.T + self._held_deg[..., None] * feed


class ModelII(Controller):
    """Fig. 3: a timing path, an amplitude path, the velocity circuit and a pursuit branch."""

    parameters: ModelIIParameters
    schema: type[ModelIIParameters] = ModelIIParameters

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.paths = [self._decision_path("progress_1")]
        line = parts.Delay if self.parameters.pure_delay else parts.DelayFilter
        self.amplitude = line("amplitude_filter", self.parameters.amplitude_ms, self.dt_ms)
        self.pulse_generator = parts.PulseGenerator("pulse_ms", self.pulse, self.dt_ms)
        # The eye's velocity is a delayed moving average of the target's, so it never overshoots.
        self.pursuit = parts.Series(
            "pursuit_deg_s",
            parts.Delay("pursuit_latency", self.parameters.pursuit_latency_ms, self.dt_ms),
            parts.MovingAverage("pursuit_rise", self.parameters.pursuit_rise_ms, self.dt_ms),
        )
        self.blocks = [*self.paths, self.amplitude, self.pulse_generator, self.pursuit]

    def rest(self, count: int, rng: Rng | None = None) -> Memory:
        return super().rest(count) | {"threshold": np.full(count, self.parameters.threshold)}

    def step(self, memory: Memory, error_deg: np.ndarray, slip_deg_s: np.ndarray) -> Command:
        # The velocity circuit
        anticipated_deg = error_deg + self.parameters.anticipation_ms / 1000 * slip_deg_s
        in_pulse = self.pulse_generator(memory)
        direction = parts.dead_zone(anticipated_deg, self.dead_zone_deg)
        go = self._has_decided(memory, direction, error_deg) & ~in_pulse

        # The plant takes a pulse's area at its start, so sum now what the gate will let through.
        area_deg = self.amplitude.mean_ahead(memory, anticipated_deg, self.parameters.gate_ms)
        saccade_deg = only(go, area_deg)
        self.amplitude(memory, anticipated_deg)
        self.pulse_generator.fire(memory, go, saccade_deg)
        if self.parameters.dump:
            for block in (*self.paths, self.amplitude):
                block.dump(memory, go | in_pulse)

        if self.parameters.pursuit:
            target_deg_s = slip_deg_s + memory[self.pursuit.name]
            self.pursuit(memory, target_deg_s)
        return Command(saccade_deg, go, memory[self.pursuit.name])

    def _decision_path(self, name: str) -> parts.Series:
        """A pure delay, then Eq. 6. Its output is the paper's n, the progress to a decision."""
        afferent = parts.Delay(f"{name}_afferent", self.parameters.afferent_ms, self.dt_ms)
        rise = parts.DelayFilter(f"{name}_filter", self.parameters.decision_ms, self.dt_ms)
        return parts.Series(name, afferent, rise)

    def _has_decided(
        self, memory: Memory, direction: np.ndarray, error_deg: np.ndarray
    ) -> np.ndarray:
        return parts.reaches(self.paths[0](memory, direction), memory["threshold"])


class ModelIII(ModelII):
    """Fig. 5: two timing paths, a switch that flips when the target jumps, and a random threshold.

    `anticipation_ms=140, pursuit=True` restores the velocity circuit and pursuit.
    """

    parameters: ModelIIIParameters
    schema = ModelIIIParameters

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.paths.append(self._decision_path("progress_2"))
        self.last_error = parts.Delay("last_error_deg", self.dt_ms, self.dt_ms)
        self.eye_settling = parts.Timer("settling_ms", self.dt_ms)
        self.blocks += [self.paths[1], self.last_error, self.eye_settling]

    def rest(self, count: int, rng: Rng | None = None) -> Memory:
        factor = spread_around_one(self.parameters.threshold_spread, count, rng)
        return super().rest(count) | {
            "threshold": self.parameters.threshold * factor,
            "switch": np.ones(count, bool),  # A trial's first jump turns it to path 1.
        }

    def _has_decided(
        self, memory: Memory, direction: np.ndarray, error_deg: np.ndarray
    ) -> np.ndarray:
        # The error also changes fast when the eye moves, and that is no jump of the target.
        in_pulse = self.pulse_generator.is_on(memory)
        self.eye_settling.start(memory, in_pulse, SETTLING_MS + self.dt_ms)
        change_deg = length(error_deg - self.last_error(memory, error_deg))
        jumped = (change_deg > self.parameters.jump_deg) & ~self.eye_settling(memory)
        memory["switch"] = switch = memory["switch"] ^ jumped

        progress_1 = self.paths[0](memory, only(~switch, direction))
        progress_2 = self.paths[1](memory, only(switch, direction))
        threshold = memory["threshold"]
        return parts.reaches(progress_1, threshold) | parts.reaches(progress_2, threshold)

"""Models II and III (Figs. 3 and 5): a decision rises to a threshold, and each saccade dumps it."""

import numpy as np

from saccade_gym.agents.policy import Memory
from saccade_gym.agents.robinson.controller import Command, Controller, spread_around_one
from saccade_gym.agents.robinson.parameters import (
    Duration,
    Factor,
    Share,
    Size,
    Span,
    checked,
)
from saccade_gym.agents.robinson.parts import (
    Block,
    Delay,
    DelayFilter,
    MovingAverage,
    PulseGenerator,
    Timer,
    dead_zone,
    length,
    only,
    reaches,
)
from saccade_gym.engine.plant import SETTLING_MS, Pulse


class DecisionPath(Block):
    """A pure delay, then Eq. 6. Its output is the paper's n, the progress to a decision."""

    def __init__(self, name: str, afferent_ms: float, decision_ms: float, dt_ms: float) -> None:
        super().__init__(name, (2,))
        self.afferent = Delay(f"{name}_afferent", afferent_ms, dt_ms)
        self.filter = DelayFilter(f"{name}_filter", decision_ms, dt_ms)

    def __call__(self, memory: Memory, direction: np.ndarray) -> np.ndarray:
        memory[self.name] = self.filter(memory, self.afferent(memory, direction))
        return memory[self.name]

    def rest(self, count: int) -> Memory:
        return super().rest(count) | self.afferent.rest(count) | self.filter.rest(count)

    def dump(self, memory: Memory, rows: np.ndarray) -> None:
        self.afferent.dump(memory, rows)
        self.filter.dump(memory, rows)


class PursuitBranch(Block):
    """Acceleration = (target velocity one latency ago - that one rise earlier) / rise.

    So the eye's velocity is a moving average of the target's, and never overshoots it.
    """

    def __init__(self, name: str, latency_ms: float, rise_ms: float, dt_ms: float) -> None:
        super().__init__(name, (2,))
        self.latency = Delay("pursuit_latency", latency_ms, dt_ms)
        self.rise = MovingAverage("pursuit_rise", rise_ms, dt_ms)

    def __call__(self, memory: Memory, slip_deg_s: np.ndarray) -> np.ndarray:
        target_deg_s = slip_deg_s + memory[self.name]
        memory[self.name] = self.rise(memory, self.latency(memory, target_deg_s))
        return memory[self.name]

    def rest(self, count: int) -> Memory:
        return super().rest(count) | self.latency.rest(count) | self.rise.rest(count)


class ModelII(Controller):
    """Fig. 3: a timing path, an amplitude path, the velocity circuit and a pursuit branch."""

    @checked
    def __init__(
        self,
        *,
        dt_ms: Span = 1.0,
        pulse: Pulse = "robinson",
        dead_zone_deg: Size = 0.24,  # The paper's
        threshold: Factor = 0.54,  # The paper's m
        afferent_ms: Duration = 50.0,  # Ours. Without it the latency is 175 ms, not 230.
        decision_ms: Span = 170.0,  # The paper's Td in the timing path
        amplitude_ms: Span = 150.0,  # The paper's Td in the amplitude path
        gate_ms: Duration = 50.0,  # The paper's: switch M closes for 0.05 s, with a gain of 20.
        anticipation_ms: Duration = 140.0,  # Ours, fitted to the Rashbass response
        pursuit: bool = True,
        pursuit_latency_ms: Duration = 155.0,  # Ours
        pursuit_rise_ms: Span = 150.0,  # From the paper's 66.7 deg/s^2 at 10 deg/s
    ) -> None:
        super().__init__(dt_ms, pulse, dead_zone_deg)
        self.threshold, self.gate_ms, self.anticipation_ms = threshold, gate_ms, anticipation_ms
        self.paths = [DecisionPath("progress_1", afferent_ms, decision_ms, dt_ms)]
        self.amplitude = DelayFilter("amplitude_filter", amplitude_ms, dt_ms)
        self.pulse_generator = PulseGenerator("pulse_ms", pulse, dt_ms)
        self.pursuit = PursuitBranch("pursuit_deg_s", pursuit_latency_ms, pursuit_rise_ms, dt_ms)
        self.pursues = pursuit
        self.blocks = [*self.paths, self.amplitude, self.pulse_generator, self.pursuit]

    def rest(self, count: int, rng: np.random.Generator | None = None) -> Memory:
        return super().rest(count) | {"threshold": np.full(count, self.threshold)}

    def step(self, memory: Memory, error_deg: np.ndarray, slip_deg_s: np.ndarray) -> Command:
        anticipated_deg = error_deg + self.anticipation_ms / 1000 * slip_deg_s  # Velocity circuit
        in_pulse = self.pulse_generator(memory)
        direction = dead_zone(anticipated_deg, self.dead_zone_deg)
        go = self._has_decided(memory, direction, error_deg) & ~in_pulse

        # The plant takes a pulse's area at its start, so sum now what the gate will let through.
        saccade_deg = only(go, self.amplitude.mean_ahead(memory, anticipated_deg, self.gate_ms))
        self.amplitude(memory, anticipated_deg)
        self.pulse_generator.fire(memory, go, saccade_deg)
        for block in (*self.paths, self.amplitude):
            block.dump(memory, go | in_pulse)

        if self.pursues:
            self.pursuit(memory, slip_deg_s)
        return Command(saccade_deg, go, memory[self.pursuit.name])

    def _has_decided(
        self, memory: Memory, direction: np.ndarray, error_deg: np.ndarray
    ) -> np.ndarray:
        return reaches(self.paths[0](memory, direction), memory["threshold"])


class ModelIII(ModelII):
    """Fig. 5: two timing paths, a switch that flips when the target jumps, and a random threshold.

    Fig. 5 leaves out the velocity circuit and pursuit. `anticipation_ms=140, pursuit=True` restores
    them. The parameters that it shares with `ModelII` are described there.
    """

    @checked
    def __init__(
        self,
        *,
        dt_ms: Span = 1.0,
        pulse: Pulse = "robinson",
        dead_zone_deg: Size = 0.24,
        threshold: Factor = 0.54,
        threshold_spread: Share = 0.4,  # The paper's: m is uniform over ±40%.
        jump_deg: Size = 1.0,  # Ours: the change of error within a step that flips the switch
        afferent_ms: Duration = 50.0,
        decision_ms: Span = 170.0,
        amplitude_ms: Span = 150.0,
        gate_ms: Duration = 0.0,  # Ours: a sample. With 50, Fig. 6A has no saccade under 7 deg.
        anticipation_ms: Duration = 0.0,
        pursuit: bool = False,
    ) -> None:
        super().__init__(
            dt_ms=dt_ms,
            pulse=pulse,
            dead_zone_deg=dead_zone_deg,
            threshold=threshold,
            afferent_ms=afferent_ms,
            decision_ms=decision_ms,
            amplitude_ms=amplitude_ms,
            gate_ms=gate_ms,
            anticipation_ms=anticipation_ms,
            pursuit=pursuit,
        )
        self.threshold_spread, self.jump_deg = threshold_spread, jump_deg
        self.paths.append(DecisionPath("progress_2", afferent_ms, decision_ms, dt_ms))
        self.last_error = Delay("last_error_deg", dt_ms, dt_ms)
        self.eye_settling = Timer("settling_ms", dt_ms)
        self.blocks += [self.paths[1], self.last_error, self.eye_settling]

    def rest(self, count: int, rng: np.random.Generator | None = None) -> Memory:
        return super().rest(count) | {
            "threshold": self.threshold * spread_around_one(self.threshold_spread, count, rng),
            "switch": np.ones(count, bool),  # A trial's first jump turns it to path 1.
        }

    def _has_decided(
        self, memory: Memory, direction: np.ndarray, error_deg: np.ndarray
    ) -> np.ndarray:
        # The error also changes fast when the eye moves, and that is no jump of the target.
        in_pulse = self.pulse_generator.is_on(memory)
        self.eye_settling.start(memory, in_pulse, SETTLING_MS + self.dt_ms)
        changed = length(error_deg - self.last_error(memory, error_deg)) > self.jump_deg
        memory["switch"] = switch = memory["switch"] ^ (changed & ~self.eye_settling(memory))

        progress_1 = self.paths[0](memory, only(~switch, direction))
        progress_2 = self.paths[1](memory, only(switch, direction))
        return reaches(progress_1, memory["threshold"]) | reaches(progress_2, memory["threshold"])

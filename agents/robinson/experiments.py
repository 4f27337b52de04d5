"""The paper's experiments. Each passes its `changes`, such as a knock-out, to the model."""

from functools import cache
from typing import Any

import numpy as np

from saccade_gym.agents.policy import Memory
from saccade_gym.agents.robinson import Command, Controller, Record, Target, track
from saccade_gym.agents.robinson.controller import spread_around_one
from saccade_gym.agents.robinson.models import ModelI, ModelII, ModelIII
from saccade_gym.agents.robinson.parameters import Parameters
from saccade_gym.agents.robinson.parts import Delay, DiagramBlock, Timer, length, only
from saccade_gym.agents.robinson.spatial import ModelIV
from saccade_gym.engine.plant import RECTANGULAR_PULSE_MS

STEP_DEG = 10.0
PRINTED_RECOVERY_MS = 200.0
FEEDBACK_STEP_DEG = 2.0
FEEDBACKS = (0.0, 1.0, 1.5, 2.0, 2.2)
RAMPS_DEG_S = (5.0, 10.0, 15.0)
RAMP_STEPS_DEG = (2.5, 0.0, -2.5, -5.0)
RASHBASS = RAMP_STEPS_DEG.index(-2.5)
A_DEG, B_DEG = 4.0, 8.0
INTERVALS_MS = (60, 100, 150)
MUCH_LESS_THAN_B_DEG = 7.0  # Our reading of the paper's "much less than 8 deg"
THRESHOLD_TRIALS = 200
SPATIAL_TRIALS = 15


class InstantEye:
    """The stand-in's plant, which is wherever it was last sent."""

    def __init__(self, count: int) -> None:
        self.position_deg = np.zeros((count, 2))

    def launch(self, saccade_deg: np.ndarray, where: np.ndarray) -> None:
        self.position_deg = self.position_deg + saccade_deg

    def advance(self, ms: float, velocity_deg_s: np.ndarray) -> None:
        pass


class Reflex(Controller):
    """The stand-in: it sees the error late, waits, and jumps by what it then sees.

    As the models are, it is tuned to the paper's figures: it has the latency of the model that it
    replaces, and the delay that best gives Fig. 6's shares.
    """

    schema = Parameters
    DELAY_MS = 110.0

    def __init__(self, model: type[Controller], dead_zone_deg: float = 0.24, **_: Any) -> None:
        super().__init__(dead_zone_deg=dead_zone_deg)
        self.wait_ms, self.rest_ms = 230 - self.DELAY_MS, RECTANGULAR_PULSE_MS
        if model is ModelI:
            self.wait_ms, self.rest_ms = 200 - self.DELAY_MS, 80
        self.spread = 50 / self.wait_ms if model in (ModelIII, ModelIV) else 0
        self.delay = Delay("seen_deg", self.DELAY_MS, self.dt_ms)
        self.resting = Timer("resting_ms", self.dt_ms)
        self.blocks = [self.delay, self.resting, DiagramBlock("waited_ms", ())]

    def plant(self, count: int, mlf_gain: float) -> InstantEye:
        return InstantEye(count)

    def step(self, memory: Memory, error_deg: np.ndarray, slip_deg_s: np.ndarray) -> Command:
        seen_deg = self.delay(memory, only(~self.resting(memory), error_deg))
        is_off = length(seen_deg) > self.dead_zone_deg
        memory["waited_ms"] = (memory["waited_ms"] + self.dt_ms) * is_off
        go = memory["waited_ms"] > self.wait_ms * spread_around_one(self.spread, len(is_off), None)
        self.delay.dump(memory, go)
        self.resting.start(memory, go, self.rest_ms)
        return Command(only(go, seen_deg), go, np.zeros_like(error_deg))


@cache
def respond(
    model: type[Controller],
    target: Target,
    duration_ms: float,
    trials: int = 1,
    feedback: float | tuple[float, ...] = 1.0,
    mlf_gain: float = 1.0,
    noise_deg: float = 0.0,
    stand_in: bool = False,
    **changes: Any,
) -> Record:
    """Run a model, or its stand-in. Claims and figures share the cached records."""
    controller = Reflex(model, **changes) if stand_in else model(**changes)
    return track(controller, target, duration_ms, trials, feedback, mlf_gain, noise_deg)


def glissade(mlf_gain: float, **changes: Any) -> Record:
    """Fig. 2: one saccade in open loop, so that no correction cuts its glissade short."""
    brief = Target(STEP_DEG, jump_deg=-STEP_DEG, jump_ms=150)
    return respond(ModelI, brief, 800, feedback=0, mlf_gain=mlf_gain, **changes)


def glissade_offset_deg(mlf_gain: float, after_ms: float, **changes: Any) -> float:
    """How far the eye is beyond its goal at a time after the pulse's end."""
    record = glissade(mlf_gain, **changes)
    time_ms = record.saccade()[0][0] + RECTANGULAR_PULSE_MS + after_ms
    return float(np.interp(time_ms, record.time_ms, record.eye_deg[:, 0])) - STEP_DEG


def variable_feedback(model: type[Controller], **changes: Any) -> Record:
    return respond(model, Target(FEEDBACK_STEP_DEG), 2400, feedback=FEEDBACKS, **changes)


def eye_movements_deg(feedback: float, **changes: Any) -> np.ndarray:
    """How far Model I's eye moves from the start of each of 7 saccades to that of the next."""
    record, trial = variable_feedback(ModelI, **changes), FEEDBACKS.index(feedback)
    starts_ms = [record.saccade(index)[0][trial] for index in range(8)]
    return np.diff(np.interp(starts_ms, record.time_ms, record.eye_deg[:, trial]))


def ramps(**changes: Any) -> Record:
    return respond(ModelII, Target(ramp_deg_s=RAMPS_DEG_S), 800, **changes)


def step_ramps(**changes: Any) -> Record:
    return respond(ModelII, Target(RAMP_STEPS_DEG, ramp_deg_s=10), 800, **changes)


def error_after_first_saccade_deg(record: Record) -> np.ndarray:
    """The error at 400 ms, when pursuit is up to speed and no second saccade has begun."""
    tick = np.searchsorted(record.time_ms, 400)
    return np.abs(record.target_deg[tick] - record.eye_deg[tick])


def step_latencies_ms(**changes: Any) -> np.ndarray:
    """Model III's latencies, by rising threshold. NaN where the eye gets no nearer."""
    record = respond(ModelIII, Target(STEP_DEG), 400, THRESHOLD_TRIALS, **changes)
    start_ms, size_deg = record.saccade()
    return np.where(size_deg > 0.1, start_ms, np.nan)


def double_steps(interval_ms: float, model: type[Controller] = ModelIII, **changes: Any) -> Record:
    """Fig. 6: to A, then to B. The threshold rises from the first trial to the last."""
    target = Target(A_DEG, jump_deg=B_DEG - A_DEG, jump_ms=interval_ms)
    return respond(model, target, 800, THRESHOLD_TRIALS, **changes)


def is_timed_as(kind: str, interval_ms: float, **changes: Any) -> np.ndarray:
    """Whether each trial is timed as this type: a comes sooner than a lone step to B could."""
    start_ms, _ = double_steps(interval_ms, **changes).saccade()
    lead_ms = interval_ms + step_latencies_ms(**changes) - start_ms
    return lead_ms > 5 if kind == "a" else lead_ms <= 5


def lands_as(kind: str, interval_ms: float, record: Record) -> np.ndarray:
    """Whether the first saccade lands nearest to A (type a) or to B (type b), and not the start."""
    _, size_deg = record.saccade()
    border_deg = MUCH_LESS_THAN_B_DEG if interval_ms == INTERVALS_MS[0] else (A_DEG + B_DEG) / 2
    low_deg, high_deg = (A_DEG / 2, border_deg) if kind == "a" else (border_deg, B_DEG + A_DEG / 2)
    return (low_deg <= size_deg) & (size_deg < high_deg)


def is_type(kind: str, interval_ms: float, **changes: Any) -> np.ndarray:
    """Whether each trial lands and is timed as this type. At 60 ms the paper uses landing alone."""
    lands = lands_as(kind, interval_ms, double_steps(interval_ms, **changes))
    if interval_ms == INTERVALS_MS[0]:
        return lands
    return lands & is_timed_as(kind, interval_ms, **changes)


def spatial_step(step_deg: float, **changes: Any) -> Record:
    return respond(ModelIV, Target(step_deg), 700, SPATIAL_TRIALS, **changes)


def jump_after_saccade(jump_deg: float, **changes: Any) -> Record:
    """The experiment of Young and others (1968): the target jumps again as the saccade ends."""
    end_ms = spatial_step(STEP_DEG, **changes).saccade()[0] + RECTANGULAR_PULSE_MS
    target = Target(STEP_DEG, jump_deg=jump_deg, jump_ms=tuple(np.nan_to_num(end_ms)))
    return respond(ModelIV, target, 1000, SPATIAL_TRIALS, **changes)


def latency_after_saccade_ms(record: Record) -> np.ndarray:
    """The time from the first pulse's end to the second's start, or else to the record's end."""
    second_ms = np.nan_to_num(record.saccade(1)[0], nan=record.time_ms[-1])
    return second_ms - record.saccade(0)[0] - RECTANGULAR_PULSE_MS

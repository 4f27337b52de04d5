"""The paper's experiments. Claims and figures share each run."""

from functools import cache

import numpy as np
from scipy.stats import linregress

from saccade_gym.agents.robinson.sampled import ModelI, YoungStark
from saccade_gym.agents.robinson.spatial import ModelIV
from saccade_gym.agents.robinson.threshold import ModelII, ModelIII
from saccade_gym.agents.robinson.tracking import Record, Target, track
from saccade_gym.engine.plant import RECTANGULAR_PULSE_MS, Plant, Pulse

STEP_DEG = 10.0
FEEDBACKS = (0.0, 1.0, 1.5, 2.0, 2.2)
RAMPS_DEG_S = (5.0, 10.0, 15.0)
RAMP_STEPS_DEG = (2.5, 0.0, -2.5, -5.0)
RASHBASS = RAMP_STEPS_DEG.index(-2.5)
INTERVALS_MS = (60, 100, 150)
THRESHOLD_TRIALS = 200
SPATIAL_TRIALS = 15

# Medians of the Lund 2013 recordings: image viewing, as labelled by their coder RA.
HUMAN_AMPLITUDE_DEG = np.array([2.0, 5, 10, 15, 20])
HUMAN_PEAK_DEG_S = np.array([157.0, 264, 401, 486, 528])
HUMAN_DURATION_MS = np.array([20.0, 34, 44, 52, 62])
SACCADE_SPEED_DEG_S = 30.0


@cache
def glissade(mlf_gain: float) -> Record:
    """Fig. 2. The loop is open, so that no corrective saccade cuts the glissade short."""
    brief = Target(STEP_DEG, jump_deg=-STEP_DEG, jump_ms=RECTANGULAR_PULSE_MS)
    return track(ModelI(), brief, 800, feedback=0, mlf_gain=mlf_gain)


def glissade_tail(mlf_gain: float) -> tuple[float, float]:
    """From 50 ms after the pulse: the eye's offset from its goal in deg, and the time constant."""
    record = glissade(mlf_gain)
    tail = record.time_ms >= record.saccade()[0][0] + 2 * RECTANGULAR_PULSE_MS
    offset_deg = record.eye_deg[tail, 0] - STEP_DEG
    return offset_deg[0], -1 / linregress(record.time_ms[tail], np.log(np.abs(offset_deg))).slope


@cache
def variable_feedback(model: type[ModelI] | type[YoungStark]) -> Record:
    """Both are inhibited for 300 ms, so that each sees an eye that has come to rest."""
    controller = ModelI(recovery_ms=250) if model is ModelI else YoungStark(inhibit_ms=300)
    return track(controller, Target(2.0), 2400, feedback=FEEDBACKS)


@cache
def ramps() -> Record:
    return track(ModelII(), Target(ramp_deg_s=RAMPS_DEG_S), 800)


@cache
def step_ramps() -> Record:
    return track(ModelII(), Target(RAMP_STEPS_DEG, ramp_deg_s=10), 800)


@cache
def steps_of_model_3() -> Record:
    return track(ModelIII(), Target(STEP_DEG), 400, THRESHOLD_TRIALS)


@cache
def double_steps(interval_ms: float) -> Record:
    """Fig. 6: 4 deg, then 8 deg. The threshold rises from the first trial to the last."""
    return track(ModelIII(), Target(4, jump_deg=4, jump_ms=interval_ms), 800, THRESHOLD_TRIALS)


def is_type_a(interval_ms: float) -> np.ndarray:
    """Whether the first saccade answers A.

    At 100 and 150 ms it does if it comes sooner than a lone step to B could bring it. At 60 ms
    none does, and the paper splits by size instead: "much less than 8 deg", which we read as 7.
    """
    start_ms, size_deg = double_steps(interval_ms).saccade()
    if interval_ms == INTERVALS_MS[0]:
        return size_deg < 7
    return start_ms < interval_ms + steps_of_model_3().saccade()[0] - 5


@cache
def spatial_step(step_deg: float) -> Record:
    return track(ModelIV(), Target(step_deg), 700, SPATIAL_TRIALS)


def first_pulse_end_ms(step_deg: float) -> np.ndarray:
    return spatial_step(step_deg).saccade()[0] + RECTANGULAR_PULSE_MS


@cache
def jump_after_saccade(jump_deg: float) -> Record:
    """The experiment of Young and others (1968): the target jumps again as the saccade ends."""
    target = Target(STEP_DEG, jump_deg=jump_deg, jump_ms=first_pulse_end_ms(STEP_DEG))
    return track(ModelIV(), target, 1000, SPATIAL_TRIALS)


def latency_after_saccade_ms(record: Record) -> np.ndarray:
    return record.saccade(1)[0] - record.saccade(0)[0] - RECTANGULAR_PULSE_MS


def spatial_type_b_share(b_deg: float) -> float:
    """Newman's experiment: how often Model IV goes straight to B, 100 ms after A at 4 deg."""
    target = Target(4, jump_deg=b_deg - 4, jump_ms=100)
    _, size_deg = track(ModelIV(), target, 700, SPATIAL_TRIALS).saccade()
    return float(np.mean(np.abs(size_deg - b_deg) < 1))


def main_sequence(amplitude_deg: np.ndarray, pulse: Pulse) -> tuple[np.ndarray, np.ndarray]:
    """Peak velocity in deg/s, and the time above 30 deg/s in ms, sampled at 1 kHz."""
    plant = Plant(len(amplitude_deg), pulse=pulse)
    plant.launch(np.outer(amplitude_deg, [1, 0]))
    speeds_deg_s = np.zeros((200, len(amplitude_deg)))
    for speed_deg_s in speeds_deg_s:
        plant.advance(1)
        speed_deg_s[:] = plant.velocity_deg_s[:, 0]
    return speeds_deg_s.max(axis=0), (speeds_deg_s > SACCADE_SPEED_DEG_S).sum(axis=0)

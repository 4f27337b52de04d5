"""Robinson's claims, rerun with the environment's plant. A missing response measures as NaN.

In a double step, the target jumps to A and then to B. A response of type a goes to A first.
"""

from functools import partial
from typing import Any

import numpy as np

from saccade_gym.agents.claims import Check, Knockout, Paper, StandIn, at_least, at_most, mean, near
from saccade_gym.agents.robinson import experiments as run
from saccade_gym.agents.robinson import figures
from saccade_gym.agents.robinson.controller import Target
from saccade_gym.agents.robinson.models import ModelI, ModelII, ModelIII, YoungStark
from saccade_gym.agents.robinson.spatial import ModelIV
from saccade_gym.engine.plant import RECTANGULAR_PULSE_MS

paper = Paper("robinson", StandIn("a delay, a wait and a jump to the target", stand_in=True))
paper.add_figures(
    figures.feedback, figures.glissades, figures.ramps, figures.double_steps, figures.hemifields
)

NO_MLF = Knockout("the pulse's direct path to the muscles (MLF)", mlf_gain=0)
NO_MISMATCH = Knockout("the mismatch of pulse and step", mlf_gain=1)
NO_INHIBITION = Knockout("the inhibition that follows a saccade (INHBT)", recovery_ms=0)
NO_NOISE = Knockout("the noise", noise_deg=0)
NO_BUILD_UP = Knockout("the decision's rise to threshold", decision_ms=0.1)
NO_DUMP = Knockout("the erasing of the decision by a saccade (DMP)", dump=False)
NO_VELOCITY_CIRCUIT = Knockout("the velocity circuit", anticipation_ms=0)
NO_ACCELERATION = Knockout("pursuit's gradual acceleration", pursuit_rise_ms=0.1)
FIXED_THRESHOLD = Knockout("the threshold's randomness", threshold_spread=0)
ONE_PATH = Knockout("the second decision path", jump_deg=1000)
TWO_PATHS = Knockout("the limit of one decision path", model=ModelIII)
NO_AMPLITUDE_DELAY = Knockout("the amplitude path's delay", amplitude_ms=0.1)
PURE_DELAY = Knockout("the smoothing in the amplitude path's delay", pure_delay=True)
NO_HOLD = Knockout("the gate that stays open for a correction", hold_gate=False)
NO_PRIMING = Knockout("the priming of one hemifield", same_side=1, other_side=1)

LONGER_INHIBITION = "our longer inhibition, of 280 ms"
AFFERENT_DELAY = "our 50 ms afferent delay"
SAMPLED_AMPLITUDE = f"{AFFERENT_DELAY}, and an instant sample in place of the 50 ms gate"
SIZE_BORDER = f"our border of {run.MUCH_LESS_THAN_B_DEG:g} deg between A and B at 60 ms"
ANTICIPATION = "our velocity circuit's 140 ms, and pursuit's 150 ms latency"
OUR_PURSUIT = "our pursuit branch, with the paper's acceleration and a latency of 150 ms"
OUR_MODEL_4 = "our rules and times for Model IV"


@paper.claim(published="on target (Fig. 2A)", knockout=NO_MLF)
def normal_saccade(mlf_gain: float = 1, **changes: Any) -> Check:
    """A normal 10 deg saccade leaves the eye on its target, 50 ms after the pulse."""
    return near(run.glissade_offset_deg(mlf_gain, 50, **changes), 0, 0.1, "deg beyond the target")


@paper.claim(published="it overshoots (Fig. 2B)", knockout=NO_MISMATCH)
def overshoot(mlf_gain: float = 1.17, **changes: Any) -> Check:
    """The saccade overshoots if its pulse is 17% too strong for its step."""
    return at_least(run.glissade_offset_deg(mlf_gain, 50, **changes), 0.5, "deg beyond the target")


@paper.claim(published="it undershoots (Fig. 2C)", knockout=NO_MISMATCH)
def undershoot(mlf_gain: float = 0.78, **changes: Any) -> Check:
    """The saccade falls short if its pulse is 22% too weak for its step."""
    return at_most(run.glissade_offset_deg(mlf_gain, 50, **changes), -0.5, "deg beyond the target")


@paper.claim(published="150 ms (Fig. 2C)", knockout=NO_MISMATCH)
def glissade_decay(mlf_gain: float = 0.78, **changes: Any) -> Check:
    """The eye then drifts to its target (a glissade) with a time constant of 150 ms."""
    early_deg, late_deg = (run.glissade_offset_deg(mlf_gain, ms, **changes) for ms in (50, 150))
    if early_deg == 0:  # The eye was there at once.
        return near(0, 150, 7.5, "ms")
    decays = 0 < abs(late_deg) < abs(early_deg)
    return near(100 / np.log(abs(early_deg / late_deg)) if decays else np.nan, 150, 7.5, "ms")


@paper.claim(published="identical", fitted=LONGER_INHIBITION, knockout=NO_INHIBITION)
def same_saccades(**changes: Any) -> Check:
    """Model I makes the same saccades as Young and Stark's model, at five gains of feedback."""
    ours, theirs = run.variable_feedback(ModelI, **changes), run.variable_feedback(YoungStark)
    difference_deg = np.abs(ours.saccade_deg - theirs.saccade_deg).max()
    return at_most(
        difference_deg if theirs.saccade_count.all() else np.nan, 0.1, "deg apart, at worst"
    )


@paper.claim(published="one saccade", knockout=NO_INHIBITION)
def simple_step(recovery_ms: float = run.PRINTED_RECOVERY_MS, **changes: Any) -> Check:
    """Model I, with the printed inhibition, answers a 10 deg step with one saccade."""
    record = run.respond(ModelI, Target(run.STEP_DEG), 1000, recovery_ms=recovery_ms, **changes)
    return near(record.saccade_count[0], 1, 0, "saccades")


@paper.claim(published="a run-away in saccades", knockout=NO_INHIBITION)
def staircase(recovery_ms: float = run.PRINTED_RECOVERY_MS, **changes: Any) -> Check:
    """With no feedback, Model I as printed answers a 2 deg step with a staircase of 2 deg moves."""
    stairs_deg = run.eye_movements_deg(0, recovery_ms=recovery_ms, **changes)
    return at_most(np.abs(stairs_deg - run.FEEDBACK_STEP_DEG).max(), 0.01, "deg off, at worst")


@paper.claim(published="oscillation", fitted=LONGER_INHIBITION, knockout=NO_INHIBITION)
def oscillation(**changes: Any) -> Check:
    """Model I oscillates if its visual feedback is doubled."""
    moves_deg = run.eye_movements_deg(2, **changes)
    ratio = np.median(moves_deg[1:] / moves_deg[:-1]) if moves_deg.all() else np.nan
    return near(ratio, -1, 0.05, "times the move before")


@paper.claim(published="very small and frequent", knockout=NO_NOISE)
def fixation(noise_deg: float = 0.05, **changes: Any) -> Check:
    """With noise and no dead zone, Model I makes saccades of under 0.1 deg as it fixates."""
    changes |= {"noise_deg": noise_deg, "dead_zone_deg": 0, "recovery_ms": run.PRINTED_RECOVERY_MS}
    sizes_deg = np.abs(run.respond(ModelI, Target(), 1000, **changes).saccade_deg)
    return at_least(((sizes_deg > 0) & (sizes_deg < 0.1)).sum(), 2, "in 1 s")


@paper.claim(published="no saccade to a pulse of 50 ms", knockout=NO_BUILD_UP)
def brief_pulse(**changes: Any) -> Check:
    """Model II ignores a target that jumps 10 deg and soon comes back."""
    pulses_ms = tuple(range(10, 230, 10))
    target = Target(run.STEP_DEG, jump_deg=-run.STEP_DEG, jump_ms=pulses_ms)
    is_answered = run.respond(ModelII, target, 500, **changes).saccade_count > 0
    briefest_ms = min(np.compress(is_answered, pulses_ms), default=np.nan)
    return at_least(briefest_ms, 60, "ms for the briefest jump that it answers")


@paper.claim(published="230 ms", fitted=AFFERENT_DELAY, knockout=NO_DUMP)
def least_interval(**changes: Any) -> Check:
    """The shortest pause between two of Model II's saccades is about 230 ms."""
    target = Target(run.STEP_DEG, jump_deg=run.STEP_DEG, jump_ms=tuple(range(0, 400, 10)))
    intervals_ms = run.latency_after_saccade_ms(run.respond(ModelII, target, 700, **changes))
    return near(np.fmin.reduce(intervals_ms), 230, 10, "ms")


@paper.claim(published="on target (Fig. 4A)", fitted=ANTICIPATION, knockout=NO_VELOCITY_CIRCUIT)
def ramps(**changes: Any) -> Check:
    """Model II's first saccade catches a target that moves at 5, 10 or 15 deg/s."""
    return at_most(run.error_after_first_saccade_deg(run.ramps(**changes)).max(), 0.3, "deg off")


@paper.claim(published="on target (Fig. 4B)", fitted=ANTICIPATION, knockout=NO_VELOCITY_CIRCUIT)
def step_ramps(**changes: Any) -> Check:
    """That saccade also catches a target that steps by +2.5, 0 or -5 deg and then moves."""
    errors_deg = run.error_after_first_saccade_deg(run.step_ramps(**changes))
    return at_most(np.delete(errors_deg, run.RASHBASS).max(), 0.3, "deg off")


@paper.claim(published="no saccade (Fig. 4B)", fitted=ANTICIPATION, knockout=NO_VELOCITY_CIRCUIT)
def rashbass(**changes: Any) -> Check:
    """A target that steps 2.5 deg back and then moves at 10 deg/s draws no saccade (Rashbass)."""
    counts = run.step_ramps(**changes).saccade_count
    others_draw_some = np.delete(counts, run.RASHBASS).all()
    return near(counts[run.RASHBASS] if others_draw_some else np.nan, 0, 0, "saccades")


@paper.claim(published="3.3 deg/s (Fig. 4A)", fitted=OUR_PURSUIT, knockout=NO_ACCELERATION)
def velocity_jump(**changes: Any) -> Check:
    """On a 10 deg/s ramp, pursuit is faster after the saccade than before it."""
    record, trial = run.ramps(**changes), run.RAMPS_DEG_S.index(10)
    ends_ms = record.saccade()[0][trial] + np.array([0, RECTANGULAR_PULSE_MS])
    before_deg_s, after_deg_s = np.interp(ends_ms, record.time_ms, record.pursuit_deg_s[:, trial])
    return near(after_deg_s - before_deg_s, 3.3, 0.2, "deg/s")


@paper.claim(published="always", fitted=SIZE_BORDER, knockout=TWO_PATHS)
def always_type_a(model: type[ModelII] = ModelII, **changes: Any) -> Check:
    """If the target steps to A, and 60 to 150 ms later to B, Model II goes to A first."""
    records = {ms: run.double_steps(ms, model, **changes) for ms in run.INTERVALS_MS}
    lands = [run.lands_as("a", ms, record) for ms, record in records.items()]
    return near(100 * mean(lands), 100, 0, "% of trials")


@paper.claim(published="230 ms", fitted=AFFERENT_DELAY, knockout=NO_BUILD_UP)
def mean_latency(**changes: Any) -> Check:
    """Model III answers a step with a mean latency of 230 ms."""
    return near(run.step_latencies_ms(**changes).mean(), 230, 10, "ms")


@paper.claim(published="from 180 to 280 ms", fitted=AFFERENT_DELAY, knockout=FIXED_THRESHOLD)
def latency_spread(**changes: Any) -> Check:
    """Model III's latencies are spread evenly from 180 to 280 ms."""
    latencies_ms = np.sort(run.step_latencies_ms(**changes))
    even_ms = np.linspace(180, 280, len(latencies_ms))
    return at_most(np.abs(latencies_ms - even_ms).max(), 10, "ms off, at worst")


def type_a_share(interval_ms: float, published: float, **changes: Any) -> Check:
    return near(100 * run.is_type("a", interval_ms, **changes).mean(), published, 5, "%")


for _interval_ms, _share, _fitted in (
    (60, 22, f"{SAMPLED_AMPLITUDE}; {SIZE_BORDER}"),
    (100, 34, ""),
    (150, 78, ""),
):
    _text = (
        f"If B comes {_interval_ms} ms after A, Model III goes to A first in {_share}% of trials"
    )
    _measure = partial(type_a_share, _interval_ms, _share)
    paper.claim(_text, f"{_share}% of type a (Fig. 6)", _fitted, ONE_PATH)(_measure)


def type_latency(kind: str, interval_ms: float, published_ms: float, **changes: Any) -> Check:
    """Measure the trials that are of this type in the intact model, as a control may have none."""
    start_ms, _ = run.double_steps(interval_ms, **changes).saccade()
    mean_ms = mean(start_ms[run.is_type(kind, interval_ms)])
    return near(mean_ms, published_ms, round(0.05 * published_ms), "ms")


for _kind, _interval_ms, _ms in (("b", 60, 300), ("a", 150, 205), ("b", 150, 400)):
    _text = f"If B comes {_interval_ms} ms after A, first saccades to {_kind.upper()} take {_ms} ms"
    _measure = partial(type_latency, _kind, _interval_ms, _ms)
    paper.claim(_text, f"{_ms} ms for type {_kind} (Fig. 6)", AFFERENT_DELAY, ONE_PATH)(_measure)


def type_amplitude(kind: str, published_deg: float, **changes: Any) -> Check:
    """Measure the trials that the intact model times as this type, wherever they land."""
    _, size_deg = run.double_steps(150, **changes).saccade()
    mean_deg = mean(size_deg[run.is_timed_as(kind, 150)])
    return near(mean_deg, published_deg, published_deg / 10, "deg")


@paper.claim(published="4 deg (Fig. 6C)", fitted=SAMPLED_AMPLITUDE, knockout=NO_AMPLITUDE_DELAY)
def type_a_amplitude(**changes: Any) -> Check:
    """If B comes 150 ms after A, the early saccades go to A, at 4 deg."""
    return type_amplitude("a", run.A_DEG, **changes)


@paper.claim(published="8 deg (Fig. 6C)", knockout=ONE_PATH)
def type_b_amplitude(**changes: Any) -> Check:
    """If B comes 150 ms after A, the late saccades go to B, at 8 deg."""
    return type_amplitude("b", run.B_DEG, **changes)


@paper.claim(published="often (Fig. 6)", knockout=PURE_DELAY)
def intermediate_saccades(**changes: Any) -> Check:
    """On those double steps, Model III often lands between A and B, at 4.5 to 7.5 deg."""
    sizes_deg = np.array([run.double_steps(ms, **changes).saccade()[1] for ms in run.INTERVALS_MS])
    lands_between = (sizes_deg > run.A_DEG + 0.5) & (sizes_deg < run.B_DEG - 0.5)
    return at_least(100 * lands_between.mean(), 20, "% of trials")


@paper.claim(published="130 ms", fitted=OUR_MODEL_4, knockout=NO_HOLD)
def corrective_latency(**changes: Any) -> Check:
    """Model IV corrects its saccade to a 20 deg step sooner than it answers a new target."""
    return near(run.latency_after_saccade_ms(run.spatial_step(20, **changes)).mean(), 130, 15, "ms")


@paper.claim(published="90 ms, and 85 at least", fitted=OUR_MODEL_4, knockout=NO_HOLD)
def quickest_correction(**changes: Any) -> Check:
    """That correction takes about 90 ms if visual processing is cut to 5 ms."""
    record = run.spatial_step(20, visual_ms=5, **changes)
    return near(run.latency_after_saccade_ms(record).mean(), 90, 5, "ms")


def hemifield_latency(jump_deg: float, published_ms: float, **changes: Any) -> Check:
    latency_ms = run.latency_after_saccade_ms(run.jump_after_saccade(jump_deg, **changes))
    return near(latency_ms.mean(), published_ms, published_ms / 10, "ms")


for _side, _jump_deg, _ms in (("same", 5, 200), ("opposite", -5, 400)):
    _text = f"Model IV takes {_ms} ms to follow a jump into the {_side} hemifield after a saccade"
    _measure = partial(hemifield_latency, _jump_deg, _ms)
    paper.claim(_text, f"{_ms} ms", OUR_MODEL_4, NO_PRIMING)(_measure)


@paper.claim(published="more in the same hemifield", fitted=OUR_MODEL_4, knockout=NO_PRIMING)
def change_of_mind(**changes: Any) -> Check:
    """Model IV skips A more often if B, which comes 100 ms later, lies in A's hemifield."""
    shares = []
    for b_deg in (run.B_DEG, -run.B_DEG):  # Newman's experiment
        target = Target(run.A_DEG, jump_deg=b_deg - run.A_DEG, jump_ms=100)
        _, size_deg = run.respond(ModelIV, target, 700, run.SPATIAL_TRIALS, **changes).saccade()
        shares.append(np.mean(np.abs(size_deg - b_deg) < 1))
    return at_least(100 * (shares[0] - shares[1]), 20, "percentage points more")

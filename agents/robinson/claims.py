"""Robinson's claims, rerun with the environment's plant."""

from functools import partial

import numpy as np

from saccade_gym.agents.claims import Check, Paper, at_least, at_most, near
from saccade_gym.agents.robinson import experiments as run
from saccade_gym.agents.robinson import figures
from saccade_gym.agents.robinson.sampled import ModelI, YoungStark
from saccade_gym.agents.robinson.spatial import ModelIV
from saccade_gym.agents.robinson.threshold import ModelII
from saccade_gym.agents.robinson.tracking import Target, track

paper = Paper("robinson")
paper.add_figures(
    figures.feedback,
    figures.glissades,
    figures.ramps,
    figures.double_steps,
    figures.hemifields,
    figures.main_sequence,
)


@paper.claim("Fig. 2B: offset 50 ms after a 10 deg saccade, MLF gain +17%", "overshoots")
def overshoot() -> Check:
    return at_least(run.glissade_tail(1.17)[0], 0.5, "deg")


@paper.claim("Fig. 2C: offset 50 ms after a 10 deg saccade, MLF gain -22%", "undershoots")
def undershoot() -> Check:
    return at_most(run.glissade_tail(0.78)[0], -0.5, "deg")


def glissade_decay(mlf_gain: float) -> Check:
    return near(run.glissade_tail(mlf_gain)[1], 150, 7.5, "ms")


for _gain in (1.17, 0.78):
    _text = f"Fig. 2: the glissade's time constant, MLF gain {_gain - 1:+.0%}"
    paper.claim(_text, "150 ms")(partial(glissade_decay, _gain))


@paper.claim(
    "Model I against Young-Stark, both inhibited for 300 ms: the largest difference between their "
    "saccades at any moment, at five feedback gains",
    "identical",
)
def same_saccades() -> Check:
    ours, theirs = (run.variable_feedback(model).saccade_deg for model in (ModelI, YoungStark))
    return at_most(np.abs(ours - theirs).max(), 0.1, "deg")


@paper.claim("Model I with the printed 250 ms inhibition: saccades to a 10 deg step", "1")
def printed_inhibition() -> Check:
    return near(track(ModelI(recovery_ms=200), Target(run.STEP_DEG)).saccade_count[0], 1, 0)


def _first_saccades_deg(feedback: float) -> np.ndarray:
    """The first 8 saccades of Model I and of Young-Stark, shaped (model, saccade)."""
    trial = run.FEEDBACKS.index(feedback)
    records = [run.variable_feedback(model) for model in (ModelI, YoungStark)]
    return np.array([[record.saccade(n)[1][trial] for n in range(8)] for record in records])


@paper.claim(
    "Model I and Young-Stark in open loop: the most that 8 saccades differ from the 2 deg step",
    "a staircase",
)
def staircase() -> Check:
    return at_most(np.abs(_first_saccades_deg(0) - 2).max(), 0.01, "deg")


@paper.claim(
    "Model I and Young-Stark with doubled feedback: mean ratio of each saccade to the one before",
    "oscillation",
)
def oscillation() -> Check:
    sizes_deg = _first_saccades_deg(2)
    return near(np.mean(sizes_deg[:, 1:] / sizes_deg[:, :-1]), -1, 0.05)


@paper.claim("Model II: saccades to a target that jumps 10 deg for 50 ms", "none")
def brief_pulse() -> Check:
    pulse = Target(run.STEP_DEG, jump_deg=-run.STEP_DEG, jump_ms=50)
    return near(track(ModelII(), pulse).saccade_count[0], 0, 0)


@paper.claim(
    "Fig. 4A: the largest error at 800 ms on ramps of 5, 10 and 15 deg/s", "on target", fitted=True
)
def ramps() -> Check:
    return at_most(run.ramps().final_error_deg.max(), 0.3, "deg")


@paper.claim("Fig. 4A: the most saccades on those ramps", "the first is enough", fitted=True)
def ramp_saccades() -> Check:
    return near(run.ramps().saccade_count.max(), 1, 0)


@paper.claim(
    "Fig. 4B: the largest error at 800 ms on step-ramps of +2.5, 0 and -5 deg",
    "on target",
    fitted=True,
)
def step_ramps() -> Check:
    return at_most(np.delete(run.step_ramps().final_error_deg, run.RASHBASS).max(), 0.3, "deg")


@paper.claim("Fig. 4B: saccades to the Rashbass input (-2.5 deg, 10 deg/s)", "none", fitted=True)
def rashbass() -> Check:
    return near(run.step_ramps().saccade_count[run.RASHBASS], 0, 0)


@paper.claim("Model II: the eye's acceleration on the Rashbass ramp", "66.7 deg/s^2", fitted=True)
def pursuit_acceleration() -> Check:
    eye_deg = run.step_ramps().eye_deg[:, run.RASHBASS]
    return near(np.diff(eye_deg, n=2).max() * 1000**2, 66.7, 1, "deg/s^2")


@paper.claim("Model III: mean latency to a step", "230 ms", fitted=True)
def mean_latency() -> Check:
    return near(run.steps_of_model_3().saccade()[0].mean(), 230, 10, "ms")


@paper.claim("Model III: shortest latency to a step", "180 ms", fitted=True)
def shortest_latency() -> Check:
    return near(run.steps_of_model_3().saccade()[0].min(), 180, 10, "ms")


@paper.claim("Model III: longest latency to a step", "280 ms", fitted=True)
def longest_latency() -> Check:
    return near(run.steps_of_model_3().saccade()[0].max(), 280, 10, "ms")


def type_a_share(interval_ms: float, published: float) -> Check:
    return near(100 * run.is_type_a(interval_ms).mean(), published, 5, "%")


for _interval_ms, _share in zip(run.INTERVALS_MS, (22, 34, 78), strict=True):
    _by_size = _interval_ms == run.INTERVALS_MS[0]
    _text = f"Fig. 6: type a at T = {_interval_ms} ms" + ", as saccades under 7 deg" * _by_size
    paper.claim(_text, f"{_share}%", _by_size)(partial(type_a_share, _interval_ms, _share))


def type_latency(kind: str, interval_ms: float, published_ms: float) -> Check:
    trials = run.is_type_a(interval_ms) == (kind == "a")
    latency_ms = run.double_steps(interval_ms).saccade()[0][trials]
    return near(latency_ms.mean(), published_ms, round(0.05 * published_ms), "ms")


for _case in (("b", 60, 300), ("a", 150, 205), ("b", 150, 400)):
    _text = "Fig. 6: mean latency of type {} at T = {} ms".format(*_case)
    paper.claim(_text, f"{_case[2]} ms", fitted=True)(partial(type_latency, *_case))


@paper.claim("Model IV: mean latency to a step", "230 ms", fitted=True)
def spatial_latency() -> Check:
    return near(run.spatial_step(run.STEP_DEG).saccade()[0].mean(), 230, 10, "ms")


@paper.claim("Model IV: latency with both processing times at zero", "85 ms", fitted=True)
def minimum_latency() -> Check:
    record = track(ModelIV(visual_ms=0, non_visual_ms=0), Target(run.STEP_DEG), 200)
    return near(record.saccade()[0][0], 85, 1, "ms")


@paper.claim("Model IV: the first saccade's shortfall on a 20 deg step", "10%", fitted=True)
def shortfall() -> Check:
    return near(100 * (1 - run.spatial_step(20).saccade()[1].mean() / 20), 10, 1, "%")


@paper.claim("Model IV: from that saccade's end to the corrective one", "130 ms", fitted=True)
def corrective_latency() -> Check:
    return near(run.latency_after_saccade_ms(run.spatial_step(20)).mean(), 130, 15, "ms")


def hemifield_latency(jump_deg: float, published_ms: float) -> Check:
    latency_ms = run.latency_after_saccade_ms(run.jump_after_saccade(jump_deg))
    return near(latency_ms.mean(), published_ms, published_ms / 10, "ms")


for _side, _jump_deg, _ms in (("same", 5, 200), ("opposite", -5, 400)):
    _text = f"Model IV: latency to a jump into the {_side} hemifield as a saccade ends"
    paper.claim(_text, f"{_ms} ms", fitted=True)(partial(hemifield_latency, _jump_deg, _ms))


@paper.claim(
    "Model IV: type b at T = 100 ms, with B in A's hemifield less with B in the other",
    "more in the same hemifield",
    fitted=True,
)
def change_of_mind() -> Check:
    same, other = run.spatial_type_b_share(8), run.spatial_type_b_share(-8)
    return at_least(100 * (same - other), 20, "points")


def peak_velocity(index: int) -> Check:
    peak_deg_s, _ = run.main_sequence(run.HUMAN_AMPLITUDE_DEG, "main_sequence")
    human_deg_s = run.HUMAN_PEAK_DEG_S[index]
    return near(peak_deg_s[index], human_deg_s, round(0.05 * human_deg_s), "deg/s")


for _index, _amplitude_deg in enumerate(run.HUMAN_AMPLITUDE_DEG):
    _text = f"Default pulse: peak velocity at {_amplitude_deg:g} deg"
    _human = f"{run.HUMAN_PEAK_DEG_S[_index]:g} deg/s (Lund 2013)"
    paper.claim(_text, _human, fitted=True)(partial(peak_velocity, _index))


@paper.claim(
    "Default pulse: the largest error in duration at those amplitudes",
    "20, 34, 44, 52, 62 ms (Lund 2013)",
    fitted=True,
)
def duration() -> Check:
    _, duration_ms = run.main_sequence(run.HUMAN_AMPLITUDE_DEG, "main_sequence")
    return at_most(np.abs(duration_ms - run.HUMAN_DURATION_MS).max(), 3, "ms")

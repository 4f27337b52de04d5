"""What Dev (1974) claims, and what our network does. The paper has no simulations of its own.

A is the decision stage's excitation and B its inhibition. Theta is activity over the sheet's mean.
"""

from typing import Any

import numpy as np

from saccade_gym.agents.claims import (
    Check,
    Knockout,
    Paper,
    StandIn,
    at_least,
    at_most,
    between,
    mean,
    near,
)
from saccade_gym.agents.dev import analysis, figures
from saccade_gym.agents.dev import experiments as lab
from saccade_gym.agents.dev.analysis import local_mean, random_patterns, theta_and_increments
from saccade_gym.agents.dev.experiments import CELLS, FLASH_INTERVALS_MS
from saccade_gym.agents.dev.inputs import Inputs, point_image
from saccade_gym.agents.dev.stages import CASES, Weighting, decision_kernel, relative_activity

SIGNIFICANT = analysis.FREQUENCIES * analysis.WIDTH <= 3  # Our reading of the paper's word
A, B = analysis.LOOP_GAIN, analysis.SURROUND_GAIN

NO_INHIBITION = Knockout("lateral inhibition", inhibition=0)
NO_CENTRE = Knockout("the excitatory centre", excitation=0)
NO_EXCITATION = Knockout("the excitatory loops", excitation=0)
UNIFORM_INHIBITION = Knockout("the limit on inhibition's spread", case="a")
LOCAL_EXCITATION = Knockout("the spread of excitation", case="a")
NO_INSTABILITY = Knockout("unstable loops (A = 1)", case=decision_kernel(excitation=1))
NO_SIDELOBES = Knockout("the kernel's sharp edges (a Gaussian kernel)", kernel="gaussian")
NO_EXCESS = Knockout("the excess of excitation over inhibition", ratio=1)
NO_SHARPENING = Knockout("the evaluation stage's inhibition", kernel=Weighting.point(0))
NO_RIVALRY = Knockout("the decision stage's inhibition", case=decision_kernel(inhibition=0))
NO_CLIMB = Knockout("the climb to a threshold", threshold=0.01, noise=0)
NO_ERASE = Knockout("the erase", erase=False)
NO_VARIABILITY = Knockout("variability in the rate of build-up", spread=0)
NO_OVERRIDE = Knockout("the retinal override", override=0)
OVERRIDE = 20.0  # Ours
OUR_OVERRIDE = "our form of the override, which is off by default"

paper = Paper("dev", StandIn("unconnected neurons that race to a threshold", stand_in=True))
paper.add_figures(figures.kernels, figures.cases, figures.build_up, figures.behaviour)


def _everywhere(obeys: np.ndarray, cases: str = "neurons") -> Check:
    return at_least(100 * obeys.mean(), 99.9, f"% of {cases}")


def _agree(observed: np.ndarray, predicted: np.ndarray) -> Check:
    """Check that two quantities have the same sign. Zeros and NaN agree with nothing."""
    return _everywhere(observed * predicted > 0)


# Sec. 4.1: the evaluation stage


@paper.claim(published="a gain above 1, by disinhibition", knockout=NO_SIDELOBES)
def disinhibition(kernel: str = "rectangular", **changes: Any) -> Check:
    """Inhibition with a rectangular kernel amplifies some spatial frequencies."""
    return at_least(analysis.steady_gain(kernel, **changes).max(), 1.05, "times, at the peak")


@paper.claim(published="a gain above 1", knockout=NO_INHIBITION)
def contrast_gain(**changes: Any) -> Check:
    """Both inhibitory kernels raise the contrast of gratings."""
    gains = [analysis.contrast_gain(name, **changes).mean() for name in ("rectangular", "gaussian")]
    return at_least(min(gains), 1.1, "times, for the weaker kernel")


@paper.claim(published="at all significant frequencies (Fig. 6)", knockout=NO_CENTRE)
def centre_lessens_inhibition(**changes: Any) -> Check:
    """An excitatory centre weakens the inhibition, at up to 3 cycles per kernel width."""
    with_centre = analysis.measured_transfer("excitatory-centre", **changes)
    rise = with_centre - analysis.measured_transfer("rectangular", **changes)
    return at_least(rise[SIGNIFICANT].min(), 0.01, "weaker, at worst")


@paper.claim(published="contrast is reduced", knockout=NO_CENTRE)
def centre_lessens_contrast(**changes: Any) -> Check:
    """An excitatory centre lowers contrast, at up to 3 cycles per kernel width."""
    with_centre = analysis.contrast_gain("excitatory-centre", **changes)[SIGNIFICANT[1:]]
    without = analysis.contrast_gain("rectangular", **changes)[SIGNIFICANT[1:]]
    return at_most(with_centre.mean() / without.mean(), 0.99, "times the contrast")


@paper.claim(published="it may be unstable if K1 a1 > K2 a2", knockout=NO_EXCESS)
def centre_destabilises(ratio: float = 1.5, **changes: Any) -> Check:
    """Activity grows with no input if the centre is 1.5 times as strong as the surround."""
    excitation = ratio * analysis.INHIBITION
    stage = analysis.evaluation("excitatory-centre", excitation=excitation, **changes)
    activity = start = random_patterns(1)
    for _ in range(100):
        activity = stage.step(activity, np.zeros_like(start))
    return at_least(np.abs(activity).max() / start.max(), 2, "times in 100 ticks")


# Sec. 4.2a to c: the decision stage with no input


@paper.claim(published="exactly (Eq. 28)", knockout=NO_INHIBITION)
def mean_activity(**changes: Any) -> Check:
    """Each tick multiplies the decision stage's mean by its excitation A less its inhibition B."""
    runs = [analysis.autonomous_run(case, random_patterns(5), 6, **changes) for case in CASES]
    means = np.mean(runs, axis=(-2, -1))
    errors = np.abs(means[:, 1:] / means[:, :-1] - (A - B))
    return at_most(errors.max(), 1e-5, "off, at worst")


@paper.claim(published="stable (Eq. 29)", knockout=NO_INHIBITION)
def global_stability_as_printed(inhibition: float = 2.4, **changes: Any) -> Check:
    """Mean activity does not grow if A - B < 1. We try A = 1.15 and B = 2.4, in case a."""
    run = analysis.autonomous_run("a", random_patterns(1), 10, inhibition=inhibition, **changes)
    return at_most(abs(run[-1].mean() / run[0].mean()), 1, "times in 10 ticks")


@paper.claim(published="stable everywhere (Eq. 31)", knockout=NO_INHIBITION)
def local_stability_as_printed(inhibition: float = 1.5, **changes: Any) -> Check:
    """The highest activity does not grow if A < B. We try A = 1.15 and B = 1.5, in case a."""
    run = analysis.autonomous_run("a", random_patterns(1), 30, inhibition=inhibition, **changes)
    return at_most(run[-1].max() / run[0].max(), 1, "times in 30 ticks")


@paper.claim(published="always (Eq. 41)", knockout=NO_INHIBITION)
def theta_rule(**changes: Any) -> Check:
    """With uniform inhibition (case a), each neuron moves away from the mean ever faster."""
    theta, (first, second) = theta_and_increments("a", **changes)
    excess = theta[0] - 1
    return _everywhere((first * excess > 0) & ((second - first) * excess > 0))


@paper.claim(published="always (Eq. 46)", knockout=UNIFORM_INHIBITION)
def local_mean_rule(case: str = "b", **changes: Any) -> Check:
    """With local inhibition (case b), a neuron gains on the mean if it is above its neighbours."""
    theta, (first, _) = theta_and_increments(case, **changes)
    return _agree(first, theta[0] - local_mean(theta[0]))


@paper.claim(published="always (Eq. 48)", knockout=UNIFORM_INHIBITION)
def instability_in_case_b(case: str = "b", **changes: Any) -> Check:
    """In case b, a neuron's rise speeds up if it is faster than its neighbours' rise."""
    _, (first, second) = theta_and_increments(case, **changes)
    return _agree(second - first, first - local_mean(first))


@paper.claim(published="always (Eq. 50)", knockout=UNIFORM_INHIBITION)
def instability_at_unit_beta(case: str = "b", **changes: Any) -> Check:
    """In case b with A = 2B, a neuron's rise speeds up if it is above its neighbours' next mean."""
    theta, (first, second) = theta_and_increments(case, inhibition=A / 2, **changes)
    return _agree(second - first, theta[0] - local_mean(theta[1]))


@paper.claim(published="the flanks raise the local mean (Eq. 50)", knockout=UNIFORM_INHIBITION)
def peak_in_a_trough(case: str = "b", **changes: Any) -> Check:
    """In case b with A = 2B, a rising peak can slow down if it lies between higher flanks."""
    distance = np.abs(analysis.POSITION - analysis.SPIKE_AT)
    troughs = [
        [0.2 + height * (distance == 0) + 2.0 * (np.abs(distance - flank) <= 2)]
        for flank in range(4, analysis.SPREAD + 1)
        for height in np.arange(0.1, 2, 0.1)
    ]
    _, increments = theta_and_increments(case, np.array(troughs), inhibition=A / 2, **changes)
    first, second = increments[..., analysis.SPIKE_AT]
    rises = first > 0
    return at_least(100 * np.sum(rises & (second < first)) / max(rises.sum(), 1), 1, "% of peaks")


@paper.claim(published="always (Eq. 46 and 50)", knockout=NO_EXCITATION)
def global_maximum(**changes: Any) -> Check:
    """In case b with A = 2B, the top of a lone hill of activity rises ever faster."""
    widths = np.arange(1, analysis.SPREAD + 1)[:, None, None]
    deviations = (analysis.POSITION - analysis.SPIKE_AT) / widths
    bells = np.exp(-0.5 * deviations**2)
    domed_plateaus = bells * (np.abs(deviations) <= 0.5)
    hills = 0.05 + np.concatenate([bells, domed_plateaus])
    _, increments = theta_and_increments("b", hills, inhibition=A / 2, **changes)
    first, second = increments[..., analysis.SPIKE_AT]
    return _everywhere((first > 0) & (second > first), "30 shapes")


@paper.claim(published="always (Eq. 55)", knockout=LOCAL_EXCITATION)
def surround_rule(case: str = "c", **changes: Any) -> Check:
    """With spread excitation (case c), a neuron gains on the mean if its surround is active."""
    theta, (first, _) = theta_and_increments(case, **changes)
    return _agree(first, local_mean(theta[0]) - 1 - (A - B) / A * (theta[0] - 1))


@paper.claim(published="always (Eq. 58)", knockout=LOCAL_EXCITATION)
def instability_in_case_c(case: str = "c", **changes: Any) -> Check:
    """In case c, a neuron's rise speeds up if it is under A / (A - B) times its neighbours'."""
    _, (first, second) = theta_and_increments(case, **changes)
    return _agree(second - first, A / (A - B) * local_mean(first) - first)


@paper.claim(published="isolated peaks are favoured", knockout=UNIFORM_INHIBITION)
def peaks_in_case_b(case: str = "b", **changes: Any) -> Check:
    """In case b, a plateau of activity must be higher than a spike to beat it."""
    return between(analysis.plateau_height_that_wins(case, **changes), 1.25, 5, "times as high")


@paper.claim(published="broad regions are favoured", knockout=LOCAL_EXCITATION)
def plateaus_in_case_c(case: str = "c", **changes: Any) -> Check:
    """In case c, a plateau of activity beats a spike even if it is lower."""
    return at_most(analysis.plateau_height_that_wins(case, **changes), 0.8, "times as high")


@paper.claim(published="sharper excitation decides better", knockout=NO_EXCITATION)
def sharper_is_better(**changes: Any) -> Check:
    """In case c, the winner stands out more as excitation narrows to 15, 5 and 1 neurons."""
    start, _ = analysis.three_hills()
    runs = [analysis.autonomous_run("c", start, 10, spread=n, **changes) for n in (45, 15, 5, 1)]
    tops = relative_activity(np.array(runs)[:, -1]).max(axis=(1, 2))
    return at_least((tops[1:] / tops[:-1]).min(), 1.05, "times, at worst")


# Sec. 4.2d: threshold, erase and floor


@paper.claim(published="no case leaves just one locus", knockout=NO_EXCITATION)
def several_loci(**changes: Any) -> Check:
    """Without a threshold, several unequal peaks go on growing, in each of the three cases."""
    start, places = analysis.three_hills()
    runs = np.array([analysis.autonomous_run(case, start, 10, **changes) for case in CASES])
    theta = relative_activity(runs)[..., 0, places]
    return at_least((theta[:, -1] > 1.01 * theta[:, -2]).sum(axis=1).min(), 2, "of 3 peaks")


@paper.claim(published="neurons that cannot fall inhibit more", knockout=NO_INHIBITION)
def floor_slows_growth(**changes: Any) -> Check:
    """In case b, a peak grows less in 10 ticks if firing rates cannot go below zero."""
    start, _ = analysis.three_hills()
    floored = analysis.autonomous_run("b", start, 10, rectify=True, **changes)
    linear = analysis.autonomous_run("b", start, 10, **changes)
    return at_most(floored[-1].max() / linear[-1].max(), 0.99, "times as high")


@paper.claim(published="case b emphasises isolated peaks", knockout=NO_RIVALRY)
def decision_favours_peaks(**changes: Any) -> Check:
    """The decision stage alone chooses a small peak over a wide and higher region."""
    return at_least(100 * lab.small_object_wins("other_senses", **changes), 90, "% of saccades")


@paper.claim(
    published="a snap at the average fly",
    fitted="our averaging readout, which is not the default",
    knockout=Knockout("simultaneous triggers", readout="winner"),
)
def average_fly(readout: str = "average", **changes: Any) -> Check:
    """The eye lands between two equal targets that are 90 deg apart in direction."""
    first_deg = lab.targets_deg(60)
    second_deg = first_deg[:, ::-1] * (-1, 1)
    visual = point_image(CELLS, first_deg) + point_image(CELLS, second_deg)
    saccade_deg = lab.network(readout=readout, **changes).decide(Inputs(visual)).saccade_deg
    miss_deg = np.linalg.norm(saccade_deg - (first_deg + second_deg) / 2, axis=1)
    is_midway = miss_deg < np.linalg.norm(first_deg - second_deg, axis=1) / 4
    return at_least(100 * is_midway.mean(), 50, "% of saccades")


@paper.claim(published="weaker inputs take longer", knockout=NO_CLIMB)
def latency_against_intensity(**changes: Any) -> Check:
    """Latency rises at each step as the target's intensity falls from 2 to 0.05."""
    runs = [lab.single_target(level, **changes) for level in lab.INTENSITIES]
    return at_least(-np.diff([run.latency_ms.mean() for run in runs]).max(), 10, "ms, at worst")


@paper.claim(published="one motor program", knockout=NO_ERASE)
def erase(**changes: Any) -> Check:
    """Brief stimulation of two sites gives only one saccade."""
    return near(lab.stimulation(rival=0.5, **changes).fired.sum(), 1, 0, "in 1 s")


# Sec. 5 and 6: the whole controller


@paper.claim(published="small objects are favoured", knockout=NO_SHARPENING)
def small_objects(**changes: Any) -> Check:
    """The evaluation stage makes a small object win over a wide and brighter region."""
    share = lab.small_object_wins("visual", case="a", **changes)  # Case b would do so by itself.
    return at_least(100 * share, 90, "% of saccades")


@paper.claim(published="100 ms", fitted="the threshold", knockout=NO_INSTABILITY)
def build_up(**changes: Any) -> Check:
    """Activity takes about 100 ms to build up to the threshold."""
    return near(lab.single_target(1.0, **changes).latency_ms.mean(), 100, 10, "ms")


@paper.claim(published="200 ms", fitted="the length of the erase", knockout=NO_ERASE)
def interval(**changes: Any) -> Check:
    """A target that stays at one place on the retina draws a saccade about every 200 ms."""
    run = lab.network(**changes).record(Inputs(point_image(CELLS, lab.targets_deg(10))), 700)
    intervals_ms = np.concatenate([np.diff(run.time_ms[fired]) for fired in run.fired.T])
    return near(mean(intervals_ms), 200, 10, "ms")


@paper.claim(
    published="saccades survive, but come later",
    fitted="our second controller, with no unstable loop",
    knockout=NO_INSTABILITY,
)
def lesion(**changes: Any) -> Check:
    """After a lesion of the colliculus, saccades are still accurate but come later."""
    # The paper only names the other controllers. Ours sums the same input to the same threshold,
    # and the first of the two to get there moves the eye. A saccade that misses counts as no later.
    other = lab.single_target(1.0, **changes | {"case": Weighting.point(1)})
    intact_ms = np.fmin(lab.single_target(1.0, **changes).latency_ms, other.latency_ms)
    is_accurate = lab.lands_on(other.saccade_deg, lab.targets_deg(40))
    return at_least(np.where(is_accurate, other.latency_ms - intact_ms, 0).mean(), 20, "ms later")


@paper.claim(
    published="the second is likelier at short intervals",
    fitted="our random gain for each flash",
    knockout=NO_VARIABILITY,
)
def two_flashes(**changes: Any) -> Check:
    """Either of two flashes 20 to 90 ms apart may win, but the second wins less if it is later."""
    first, second = np.array(lab.flash_shares(**changes))[:, FLASH_INTERVALS_MS < 100]
    obeys = (first[1:] > 0) & (second[1:] > 0) & (np.diff(second) < 0)
    return at_least(obeys.sum(), 5, "of 8 intervals")


@paper.claim(published="100 ms", fitted="the SD of each flash's log gain", knockout=NO_VARIABILITY)
def reversible_window(**changes: Any) -> Check:
    """The second of two flashes can win if it comes up to about 100 ms after the first."""
    _, second = lab.flash_shares(**changes)
    return near(FLASH_INTERVALS_MS[second > 0].max(initial=0), 100, 20, "ms")


@paper.claim(published="irreversible", fitted="the threshold", knockout=NO_INSTABILITY)
def irreversible(**changes: Any) -> Check:
    """The first of two flashes wins at every interval of 100 ms or more."""
    first, _ = lab.flash_shares(**changes)
    return at_least(100 * first[FLASH_INTERVALS_MS >= 100].min(), 98, "% of saccades")


@paper.claim(published="a staircase", knockout=NO_INSTABILITY)
def staircase(**changes: Any) -> Check:
    """With the erase blocked, brief stimulation gives a series of equal saccades."""
    run = lab.stimulation(erase=False, **changes)
    steps_deg = run.saccade_deg[run.fired]
    change_deg = np.linalg.norm(steps_deg - steps_deg[:1], axis=1)
    return at_least(np.sum(change_deg < 0.1 * np.linalg.norm(steps_deg[:1])), 5, "in 1 s")


@paper.claim(published="noise fires the unstable loops", knockout=NO_INSTABILITY)
def dark_saccades(**changes: Any) -> Check:
    """In the dark, the eye makes a saccade within 1 s."""
    return at_least(100 * lab.in_the_dark(**changes).fired.mean(), 95, "% of trials")


@paper.claim(published="random points", knockout=Knockout("the noise input", noise=0))
def dark_directions(**changes: Any) -> Check:
    """Saccades in the dark have no preferred direction."""
    x_deg, y_deg = lab.in_the_dark(**changes).saccade_deg.T
    # Rayleigh's test: uniform directions exceed 0.15 in 1% of such samples. No saccades give 1.
    resultant = np.exp(1j * np.arctan2(y_deg, x_deg)).mean()
    return at_most(abs(resultant), 0.15, "on a scale of bias from 0 to 1")


@paper.claim(published="input overrides the noise", knockout=Knockout("adaptation", adaptation=0))
def input_overrides_noise(adaptation: float = 1.0, **changes: Any) -> Check:
    """A faint target draws the eye, but once the input has adapted, noise sends it elsewhere."""
    fresh, adapted = (lab.single_target(0.1, lost, **changes) for lost in (0, adaptation))
    places_deg = lab.targets_deg(40)
    goes_to_it = lab.lands_on(fresh.saccade_deg, places_deg)
    goes_elsewhere = adapted.fired & ~lab.lands_on(adapted.saccade_deg, places_deg)
    return at_least(100 * np.mean(goes_to_it & goes_elsewhere), 95, "% of trials")


@paper.claim(published="a hypothesis can drive the eye", knockout=Knockout("that input", gain=0))
def hypothesis(gain: float = 0.7, **changes: Any) -> Check:
    """An expectation from the cortex makes the dimmer of two targets win."""
    return at_least(100 * lab.shares_of_rivals(hypothesis=gain, **changes)[1], 90, "% of saccades")


@paper.claim(published="other senses can drive the eye", knockout=Knockout("that input", gain=0))
def other_senses(gain: float = 0.7, **changes: Any) -> Check:
    """Input from another sense makes the dimmer of two targets win."""
    _, to_dimmer = lab.shares_of_rivals(other_senses=gain, **changes)
    return at_least(100 * to_dimmer, 90, "% of saccades")


@paper.claim(published="the retina has priority", fitted=OUR_OVERRIDE, knockout=NO_OVERRIDE)
def retinal_priority(override: float = OVERRIDE, **changes: Any) -> Check:
    """If the retina overrides the cortex, the brighter target wins despite that expectation."""
    to_brighter, _ = lab.shares_of_rivals(override, hypothesis=0.7, **changes)
    return at_least(100 * to_brighter, 90, "% of saccades")


@paper.claim(published="contrast is enhanced", fitted=OUR_OVERRIDE, knockout=NO_OVERRIDE)
def override_enhances_contrast(override: float = OVERRIDE, **changes: Any) -> Check:
    """That override makes a light stand out more from uniform input from the cortex."""
    stage, lights = lab.network(**changes).evaluation, point_image(CELLS, lab.targets_deg(10))

    def peak_theta(strength: float) -> float:
        settled = stage.settle(Inputs(lights, hypothesis=0.5, override=strength).to_evaluation)
        return float(relative_activity(settled).max(axis=(1, 2)).mean())

    return at_least(peak_theta(override) / peak_theta(0), 1.01, "times as much")


@paper.claim(
    published="without adaptation, the eye returns to the same places",
    fitted="our head-centred adaptation and visual input",
    knockout=Knockout("adaptation", memory=False),
)
def exploration(**changes: Any) -> Check:
    """After 21 saccades, the eye still visits most of the discs in a scene."""
    counts = [len(set(items) - {-1}) for items in lab.items_looked_at(**changes)]
    return at_least(mean(counts), 4, "of 5 discs")


@paper.claim(
    published="spatial bias and adaptation give cyclic scanpaths",
    fitted="the time that adaptation lasts, and our reading of spatial bias",
    knockout=Knockout("spatial bias", near_bias=0),
)
def cyclic_scanpaths(**changes: Any) -> Check:
    """The eye goes round a scene's discs in a repeating cycle."""
    return at_least(
        100 * mean(map(lab.is_cycle, lab.items_looked_at(**changes))), 50, "% of scenes"
    )

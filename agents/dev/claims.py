"""What Dev (1974) claims, and what our network does. The paper has no simulations of its own."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.stats import spearmanr

from saccade_gym.agents.claims import Check, Paper, at_least, at_most, between, near
from saccade_gym.agents.dev import analysis, experiments, figures
from saccade_gym.agents.dev.decision import CASES, relative_activity

SIGNIFICANT = analysis.FREQUENCIES * analysis.WIDTH <= 3  # Our reading of the paper's word

paper = Paper("dev")
paper.add_figures(figures.kernels, figures.cases, figures.build_up, figures.behaviour)


def _transfer_error(kernel: str) -> Check:
    error = analysis.measured_transfer(kernel) - analysis.published_transfer(kernel)
    return at_most(np.abs(error).max(), 0.01)


@paper.claim("Rectangular kernel: largest error of its transfer function", "a sinc (Eq. 4)")
def rectangular_transfer() -> Check:
    return _transfer_error("rectangular")


@paper.claim("Gaussian kernel: largest error of its transfer function", "a Gaussian (Eq. 7)")
def gaussian_transfer() -> Check:
    return _transfer_error("gaussian")


@paper.claim("Excitatory centre: largest error of its transfer function", "two sincs (Eq. 11)")
def excitatory_centre_transfer() -> Check:
    return _transfer_error("excitatory-centre")


@paper.claim(
    "Rectangular kernel: largest steady gain at any frequency", "above 1, by disinhibition"
)
def disinhibition() -> Check:
    return at_least(analysis.steady_gain("rectangular").max(), 1.05)


@paper.claim("Gaussian kernel: largest steady gain at any frequency", "no frequency is enhanced")
def no_sidelobes() -> Check:
    return at_most(analysis.steady_gain("gaussian").max(), 1.002)


@paper.claim("Inhibitory kernels: mean gain in a grating's contrast, the lesser", "above 1")
def contrast_gain() -> Check:
    gains = [analysis.contrast_gain(kernel).mean() for kernel in ("rectangular", "gaussian")]
    return at_least(min(gains), 1.1)


@paper.claim(
    "Excitatory centre: least rise in B(s), up to 3 cycles per kernel width",
    "less inhibition at all significant frequencies (Fig. 6)",
)
def centre_lessens_inhibition() -> Check:
    with_centre, without = map(analysis.measured_transfer, ("excitatory-centre", "rectangular"))
    return at_least((with_centre - without)[SIGNIFICANT].min(), 0.01)


@paper.claim(
    "Excitatory centre: mean contrast gain up to 3 cycles per width, over that without it",
    "contrast is reduced",
)
def centre_lessens_contrast() -> Check:
    with_centre, without = map(analysis.contrast_gain, ("excitatory-centre", "rectangular"))
    return at_most(with_centre[SIGNIFICANT[1:]].mean() / without[SIGNIFICANT[1:]].mean(), 1)


@paper.claim("Excitatory centre: least K1 a1 / K2 a2 that is unstable", "above 1")
def centre_destabilises() -> Check:
    return between(analysis.least_unstable_excitation() / analysis.INHIBITION, 1, 2)


@paper.claim("Cases a, b and c: largest error in the mean's growth per tick", "A - B (Eq. 28)")
def mean_activity() -> Check:
    runs = [analysis.autonomous_run(case, analysis.random_patterns(5), 6) for case in CASES]
    means = np.mean(runs, axis=(-2, -1))
    expected = analysis.LOOP_GAIN - analysis.SURROUND_GAIN
    return at_most(np.abs(means[:, 1:] / means[:, :-1] - expected).max(), 1e-5)


@paper.claim(
    "Case a, A = 1.15 and B = 2.4: the mean after 10 ticks", "stable, as A - B < 1 (Eq. 29)"
)
def global_stability_as_printed() -> Check:
    run = analysis.autonomous_run("a", analysis.random_patterns(1), 10, inhibition=2.4)
    return at_most(abs(run[-1].mean() / run[0].mean()), 1, "times the start")


@paper.claim(
    "Case a, A = 1.15 and B = 1.5: the highest neuron after 30 ticks",
    "stable everywhere, as A < B (Eq. 31)",
)
def local_stability_as_printed() -> Check:
    run = analysis.autonomous_run("a", analysis.random_patterns(1), 30, inhibition=1.5)
    return at_most(run[-1].max() / run[0].max(), 1, "times the start")


@paper.claim(
    "Case a: neurons that rise ever faster if above the mean, and fall ever faster if below",
    "all: the threshold is theta = 1 (Eq. 41)",
)
def theta_rule() -> Check:
    theta, increments = analysis.increments("a", ticks=2)
    side = np.sign(theta - 1)
    obeys = (np.sign(increments[0]) == side) & (np.sign(increments[1] - increments[0]) == side)
    return at_least(100 * obeys.mean(), 99.9, "%")


@paper.claim("Case b: neurons that rise just if above their local mean", "all (Eq. 46)")
def local_mean_rule() -> Check:
    theta, increments = analysis.increments("b")
    local = uniform_filter1d(theta, analysis.SPREAD, mode="wrap")
    return at_least(100 * np.mean((increments[0] > 0) == (theta > local)), 99.9, "%")


@paper.claim("Case c: neurons that rise just if their surround is high enough", "all (Eq. 55)")
def surround_rule() -> Check:
    theta, increments = analysis.increments("c")
    local = uniform_filter1d(theta, analysis.SPREAD, mode="wrap")
    needed = 1 + (1 - analysis.SURROUND_GAIN / analysis.LOOP_GAIN) * (theta - 1)
    return at_least(100 * np.mean((increments[0] > 0) == (local > needed)), 99.9, "%")


@paper.claim("Case b: height at which a plateau beats a spike of 1", "isolated peaks are favoured")
def peaks_in_case_b() -> Check:
    return at_least(analysis.plateau_height_that_wins("b"), 1.25)


@paper.claim("Case c: height at which a plateau beats a spike of 1", "broad regions are favoured")
def plateaus_in_case_c() -> Check:
    return at_most(analysis.plateau_height_that_wins("c"), 0.8)


@paper.claim(
    "With no threshold: how many of three unequal peaks grow in theta, in the case with fewest",
    "no case leaves just one locus",
)
def several_loci() -> Check:
    start, places = analysis.three_hills()
    runs = np.array([analysis.autonomous_run(case, start, 10) for case in CASES])
    theta = relative_activity(runs)[..., 0, places]
    return at_least((theta[:, -1] > theta[:, -2]).sum(axis=1).min(), 2)


@paper.claim(
    "Case b: a peak after 10 ticks with a floor at 0, over that without", "a floor slows it"
)
def floor_slows_growth() -> Check:
    start, _ = analysis.three_hills()
    floored, linear = (analysis.autonomous_run("b", start, 10, floor) for floor in (True, False))
    return at_most(floored[-1].max() / linear[-1].max(), 0.99)


@paper.claim("Saccades to a small object, against a wide and brighter region", "small objects win")
def small_objects() -> Check:
    return at_least(100 * experiments.small_object_wins(), 90, "%")


@paper.claim(
    "Latency: its least rise between intensities 2, 1, 0.5, 0.25, 0.1 and 0.05",
    "weaker inputs take longer",
)
def latency_against_intensity() -> Check:
    latencies_ms = [experiments.single_target(i).latency_ms.mean() for i in experiments.INTENSITIES]
    return at_least(-np.diff(latencies_ms).max(), 10, "ms")


@paper.claim("Build-up from input to threshold", "100 ms", fitted=True)
def build_up() -> Check:
    return near(experiments.single_target(1.0).latency_ms.mean(), 100, 10, "ms")


@paper.claim("Interval between saccades", "200 ms", fitted=True)
def interval() -> Check:
    return near(experiments.saccade_intervals_ms().mean(), 200, 10, "ms")


@paper.claim("Equal targets, averaging readout: saccades that land between", "the average fly")
def average_fly() -> Check:
    return at_least(100 * experiments.two_flies("average"), 50, "%")


@paper.claim("Equal targets, erase at the first trigger: saccades that land between", "almost none")
def no_average_with_direct_erase() -> Check:
    return at_most(100 * experiments.two_flies("winner"), 2, "%")


@paper.claim(
    "Two flashes under 100 ms apart: rank correlation of interval and saccades to the second",
    "the second is likelier at short intervals",
)
def two_flashes() -> Check:
    short = experiments.FLASH_INTERVALS_MS < 100
    shares = experiments.second_flash_share()[short]
    return at_most(spearmanr(experiments.FLASH_INTERVALS_MS[short], shares).statistic, -0.9)


@paper.claim("Two flashes 100 ms or more apart: saccades to the second", "none: it is irreversible")
def irreversible() -> Check:
    late = experiments.FLASH_INTERVALS_MS >= 100
    return at_most(100 * experiments.second_flash_share()[late].max(), 2, "%")


@paper.claim("Two flashes: longest interval at which the second ever wins", "up to 100 ms")
def reversible_window() -> Check:
    won = experiments.second_flash_share() > 0
    return near(experiments.FLASH_INTERVALS_MS[won].max(initial=0), 100, 20, "ms")


@paper.claim(
    "In the dark: trials with a saccade within 1 s, less those with no arousal", "noise fires"
)
def dark_saccades() -> Check:
    aroused, asleep = (experiments.in_the_dark(arousal).fired.mean() for arousal in (1.0, 0.0))
    return at_least(100 * (aroused - asleep), 95, "%")


@paper.claim("In the dark: length of the mean of 200 saccades' unit vectors", "random points")
def dark_directions() -> Check:
    x_deg, y_deg = experiments.in_the_dark(1.0).saccade_deg.T
    # Rayleigh's test: uniform directions exceed 0.15 in 1% of such samples.
    return at_most(abs(np.exp(1j * np.arctan2(y_deg, x_deg)).mean()), 0.15)


@paper.claim("With noise on: saccades to a target of intensity 0.1", "input overrides the noise")
def input_overrides_noise() -> Check:
    share = experiments.share_landing_on(
        experiments.single_target(0.1), experiments.targets_deg(40)
    )
    return at_least(100 * share, 95, "%")


@paper.claim(
    "Saccades that a hypothesis turns to the dimmer of two targets", "it can drive the eye"
)
def hypothesis() -> Check:
    return at_least(
        100 * (experiments.rival_wins(hypothesis=0.7) - experiments.rival_wins()), 90, "%"
    )


@paper.claim(
    "Saccades that another sense turns to the dimmer of two targets", "it can drive the eye"
)
def other_senses() -> Check:
    turned = experiments.rival_wins(other_senses=0.7) - experiments.rival_wins()
    return at_least(100 * turned, 90, "%")


@paper.claim("Brief stimulation with the erase: saccades in 1 s", "one motor program")
def erase() -> Check:
    return near(experiments.stimulation(erase=True).fired.sum(), 1, 0)


@paper.claim("The same with the erase blocked: saccades within 10% of the first", "a staircase")
def staircase() -> Check:
    run = experiments.stimulation(erase=False)
    steps_deg = run.saccade_deg[run.fired]
    change = np.linalg.norm(steps_deg - steps_deg[:1], axis=1) / np.linalg.norm(steps_deg[:1])
    return at_least(np.sum(change < 0.1), 5)


@paper.claim("No adaptation: mean number of 5 discs still looked at", "the eye returns to the same")
def trapped() -> Check:
    looked_at = experiments.items_looked_at(experiments.scanpaths_deg(memory=False))
    return at_most(sum(len(set(items)) for items in looked_at) / len(looked_at), 2.5)


@paper.claim(
    "Adaptation and spatial bias: scenes scanned in a repeating cycle",
    "cyclic scanpaths",
    fitted=True,
)
def cyclic_scanpaths() -> Check:
    looked_at = experiments.items_looked_at(experiments.scanpaths_deg())
    return at_least(100 * np.mean([experiments.is_cycle(items) for items in looked_at]), 50, "%")

"""Taouali, Rougier and Alexandre, "Saccades generation: from the visual input to the superior
colliculus". The paper reports no numbers, so each tolerance is ours.

Every claim runs on the paper's own pathway, with its equations as printed.
"""

from itertools import combinations

import numpy as np
from scipy.ndimage import gaussian_filter

from saccade_gym.agents.claims import (
    Check,
    Knockout,
    Paper,
    StandIn,
    at_least,
    at_most,
    between,
    near,
)
from saccade_gym.agents.dnf import experiments as lab
from saccade_gym.agents.dnf import figures
from saccade_gym.agents.dnf.experiments import LESION_DEG, LESION_TARGETS_DEG, PAIRS
from saccade_gym.agents.dnf.field import AS_PRINTED, weighted_average
from saccade_gym.engine.motor_map import FOVEAL_SCALE_DEG

paper = Paper("dnf", StandIn("a fixed Gaussian at the input's peak", stand_in=True))
paper.add_figures(
    figures.magnification,
    figures.lateral_weights,
    figures.accuracy,
    figures.keyboard,
    figures.photograph,
    figures.lesion,
    figures.two_targets,
    figures.trapping,
)

NO_LATERAL_WEIGHTS = Knockout("the lateral connections", lateral=False)
NO_MAGNIFICATION = Knockout("the cortical magnification", magnified=False)
NO_LESION = Knockout("the inactivation", gain=1)
NO_COMPACTNESS = Knockout("the O's compact shape", scatter_deg=lab.LETTER_SIZE_DEG / 2)
NO_FOVEA = Knockout("the fovea's input", inhibit_fovea=True)
OUR_BLUR = "our 0.3 mm blur of the input"
BESIDE_LESION = np.abs(np.log(LESION_TARGETS_DEG / LESION_DEG)) < np.log(1.5)


@paper.claim(published="Fig. 1, and 28.9 by Eq. 1 and 2", knockout=NO_MAGNIFICATION)
def magnification(**changes: bool) -> Check:
    """A spot 5 deg from the fovea activates more of V1 than the same spot at 40 deg."""
    model = lab.pathway(**changes)
    at_5, at_40 = (model.v1(model.gaussian_spot((x_deg, 0))).sum() for x_deg in (5, 40))
    jacobians = ((40 + FOVEAL_SCALE_DEG) / (5 + FOVEAL_SCALE_DEG)) ** 2
    return near(at_5 / at_40, round(jacobians, 1), 3, "times as much")


@paper.claim(published="high precision (Fig. 3)", knockout=NO_LATERAL_WEIGHTS)
def accuracy(**changes: bool) -> Check:
    """Saccades to 45 targets, from 2 to 50 deg out, have a small mean error."""
    model = lab.pathway(**changes)
    targets_deg, potential = lab.target_grid(model)
    errors_deg = np.hypot(*(weighted_average(model.field, potential) - targets_deg).T)
    return at_most(100 * np.mean(errors_deg / np.hypot(*targets_deg.T)), 3, "% of eccentricity")


@paper.claim(
    published="a stereotyped profile",
    fitted=f"{OUR_BLUR}, and its standard peak",
    knockout=NO_LATERAL_WEIGHTS,
)
def stereotyped_bump(**changes: bool) -> Check:
    """The bump of activity has much the same total firing rate for each of those targets."""
    model = lab.pathway(**changes)
    totals = model.field.rate(lab.target_grid(model)[1]).sum(axis=(1, 2))
    spread = totals.std() / totals.mean() if totals.any() else np.nan
    return at_most(100 * spread, 10, "% SD")


@paper.claim(published="Gaussian shaped", fitted=OUR_BLUR, knockout=NO_LATERAL_WEIGHTS)
def gaussian_bump(**changes: bool) -> Check:
    """A Gaussian fits the bump, for each of those targets and each view of a photograph."""
    # Fit photographs' bumps too: the spots are Gaussian before they reach the field.
    model = lab.pathway(**changes)
    views = [view.potential for view in lab.photograph_views(model)]
    rates = model.field.rate(np.concatenate([lab.target_grid(model)[1], views]))
    return at_least(100 * min(map(lab.gaussian_share, rates)), 90, "% of the variance, at worst")


@paper.claim(published="only one location remains", knockout=NO_LATERAL_WEIGHTS)
def one_bump_on_photographs(**changes: bool) -> Check:
    """In each view of a photograph, the firing lies within 1 mm of a single peak."""
    model = lab.pathway(**changes)
    rates = [model.field.rate(view.potential) for view in lab.photograph_views(model)]
    shares = [lab.share_in_one_bump(model.field.sheet, rate) for rate in rates]
    return at_least(100 * min(shares), 95, "% of the firing, at worst")


@paper.claim(published="the most salient location", fitted=OUR_BLUR, knockout=NO_LATERAL_WEIGHTS)
def most_salient_place_wins(**changes: bool) -> Check:
    """In each view, the saccade goes where the input under the excitatory weights is highest."""
    model, shares = lab.pathway(**changes), []
    sheet = model.field.sheet
    sigma_cells = AS_PRINTED.excitation_width_mm / np.sqrt(2 * sheet.cell_area_mm2)
    for view in lab.photograph_views(model):
        salience = gaussian_filter(model.field_input(view.v1), sigma_cells, mode="constant")
        shares.append(salience.take(sheet.distance_mm(view.saccade_deg).argmin()) / salience.max())
    return at_least(100 * min(shares), 90, "% of the highest, at worst")


def _beside_lesion_deg(gain: float, **changes: bool) -> dict[str, np.ndarray]:
    """Each decoder's saccades near the lesion. A silent field gives NaN, not a short saccade."""
    saccades_deg = lab.lesion_saccades_deg(lab.pathway(**changes), gain)
    return {
        name: np.where(deg.any(axis=1, keepdims=True), deg, np.nan)[BESIDE_LESION]
        for name, deg in saccades_deg.items()
    }


def _decoder_gap_percent(gain: float, **changes: bool) -> float:
    saccades_deg = _beside_lesion_deg(gain, **changes).values()
    gaps_deg = [np.hypot(*(one - other).T) for one, other in combinations(saccades_deg, 2)]
    return float(100 * np.mean(np.max(gaps_deg, axis=0) / LESION_TARGETS_DEG[BESIDE_LESION]))


@paper.claim(
    published="equivalent, unless a part is deactivated",
    fitted=OUR_BLUR,
    knockout=Knockout("normal activity at the 10 deg site", gain=0),
)
def decoders_agree(gain: float = 1, **changes: bool) -> Check:
    """The three decoders give much the same saccade, for targets from 7 to 14 deg."""
    return at_most(_decoder_gap_percent(gain, **changes), 10, "% of eccentricity apart")


@paper.claim(
    published="they differ",
    fitted="the size of the rise, and the strength of inhibition",
    knockout=Knockout("the over-activation", gain=1),
)
def decoders_part(gain: float = lab.OVERACTIVE_GAIN, **changes: bool) -> Check:
    """The decoders disagree if firing within 0.3 mm of the 10 deg site is raised by 15%."""
    return at_least(_decoder_gap_percent(gain, **changes), 15, "% of eccentricity apart")


def _saccade_gains(side: int, gain: float, **changes: bool) -> np.ndarray:
    targets_deg = LESION_TARGETS_DEG[BESIDE_LESION]
    amplitudes_deg = np.hypot(*_beside_lesion_deg(gain, **changes)["weighted_average"].T)
    return (amplitudes_deg / targets_deg)[np.sign(targets_deg - LESION_DEG) == side]


@paper.claim(published="hypometric", knockout=NO_LESION)
def hypometria(gain: float = 0, **changes: bool) -> Check:
    """If that site is silenced, saccades to targets from 7 to 9 deg fall short."""
    return at_most(_saccade_gains(-1, gain, **changes).max(), 0.95, "of the distance, at best")


@paper.claim(published="hypermetric", knockout=NO_LESION)
def hypermetria(gain: float = 0, **changes: bool) -> Check:
    """If that site is silenced, saccades to targets from 11 to 14 deg overshoot."""
    return at_least(_saccade_gains(+1, gain, **changes).min(), 1.05, "times the distance, at best")


@paper.claim(
    published="only one location remains",
    fitted=f"{OUR_BLUR}, and the strength of inhibition",
    knockout=NO_LATERAL_WEIGHTS,
)
def one_winner(**changes: bool) -> Check:
    """Two equal spots 70 to 120 deg apart in direction leave one bump, on one of them."""
    wins = lab.winning_spots(lab.pathway(**changes), near_share=1)
    return at_least(100 * wins.any(axis=1).mean(), 95, f"% of {PAIRS} pairs")


@paper.claim(published="the fovea is favoured", fitted=OUR_BLUR, knockout=NO_MAGNIFICATION)
def foveal_preference(**changes: bool) -> Check:
    """Of two equal spots, the one at 0.7 times the other's eccentricity wins."""
    wins = lab.winning_spots(lab.pathway(**changes), near_share=0.7)
    return at_least(100 * wins[:, 0].mean(), 95, f"% of {PAIRS} pairs")


@paper.claim(
    published="the O wins (Fig. 4)",
    fitted="our layout, with the O nearest: if O and L change places, the L wins",
    knockout=NO_LATERAL_WEIGHTS,
)
def the_o_wins(**changes: bool) -> Check:
    """Among the letters O, P, L and M, the first saccade lands on the O."""
    first, _ = lab.keyboard_views(lab.pathway(**changes))
    miss_deg = np.hypot(*(first.saccade_deg - lab.LETTERS_DEG["O"]))
    return at_most(miss_deg, 5.5, "deg from its middle")


@paper.claim(published="the O's compact shape counts", knockout=NO_COMPACTNESS)
def compact_letter_wins(scatter_deg: float = 0, **changes: bool) -> Check:
    """Against an L at the same eccentricity, an O takes 99% of the firing."""
    shares = lab.o_against_l(lab.pathway(**changes), scatter_deg)
    return at_least(100 * np.mean(shares > 0.99), 95, f"% of {len(shares)} pairs")


@paper.claim(published="it then focuses on a part of the O (Fig. 4)", knockout=NO_MAGNIFICATION)
def part_of_the_letter_wins_next(**changes: bool) -> Check:
    """From the O's middle, the next saccade goes to its stroke, which is 4 to 6 deg away."""
    _, second = lab.keyboard_views(lab.pathway(**changes))
    return between(np.hypot(*second.saccade_deg), 4, 6, "deg")


@paper.claim(published="stuck forever", knockout=NO_FOVEA)
def stuck_without_inhibition(inhibit_fovea: bool = False, **changes: bool) -> Check:
    """If nothing is inhibited, the eye stays on the first of three spots that it reaches."""
    count = lab.saccades_on_first_spot(lab.pathway(**changes), 20, inhibit_fovea)
    return near(count, 20, 0, "of 20 saccades")

"""Burdess's claims. His paper gives pictures and words but no numbers, so the limits are ours.

A claim uses the paper's own settings, unless it names our repair.
"""

from collections.abc import Callable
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
)
from saccade_gym.agents.som import experiments as lab
from saccade_gym.agents.som import figures
from saccade_gym.agents.som.experiments import varied
from saccade_gym.agents.som.model import CorrectiveMap
from saccade_gym.agents.som.parameters import BURDESS, RITTER, UNREPAIRED, Decay, MapParameters

paper = Paper("som", StandIn("a fixed grid that is told each saccade", stand_in=True))
paper.add_figures(figures.development, figures.error_curve, figures.windsock, figures.population)

REPAIR = "our repair: noise on the corrective saccade, and a higher saccade rate"
WIDENED = f"the readout widened to 3 after training, and {REPAIR}"
HELD_WIDE = "the saccade width held at 3"

ZERO = Decay(start=0)
NO_LATTICE_NEIGHBOURS = Knockout("the lattice's neighbourhood", lattice_width=ZERO)
NO_SACCADE_NEIGHBOURS = Knockout("the saccades' neighbourhood", saccade_width=ZERO)
NO_CORRECTION = Knockout("learning from corrective saccades", saccade_rate=ZERO)
NO_CYLINDER = Knockout("the distances that make the lattice a cylinder", metric="cobweb")
NO_POPULATION = Knockout("the averaging of units round the winner", readout="winner")
NO_MOVEMENT = Knockout("the receptive fields' movement", frozen=True)
NO_LATTICE_LEARNING = Knockout("the lattice's learning", lattice_rate=ZERO)
NO_SETTLING = Knockout(
    "the lattice's settling", lattice_rate=Decay(start=0.3), lattice_width=Decay(start=10)
)
LARGE_START = Knockout("the small first saccades", first_saccades_deg=BURDESS.field_deg)


def _at_4000(measure: Callable[[CorrectiveMap], float], settings: MapParameters) -> float:
    return mean(measure(run.model) for run in lab.runs(settings, 10, 4_000))


@paper.claim(published="more or less isomorphic", knockout=NO_LATTICE_NEIGHBOURS)
def cobweb(**changes: Any) -> Check:
    """After 4,000 stimuli, the receptive fields form a flat cobweb with no folds."""
    share = _at_4000(lambda model: lab.unfolded_share(model.net_deg), varied(UNREPAIRED, **changes))
    return at_least(100 * share, 95, "% of meshes")


@paper.claim(
    published="neighbours help the initial ordering", fitted=REPAIR, knockout=NO_SACCADE_NEIGHBOURS
)
def ordered_saccades(**changes: Any) -> Check:
    """With our repair, the saccades also form a net with no folds after 4,000 stimuli."""
    share = _at_4000(lab.ordered_share, varied(BURDESS, **changes))
    return at_least(100 * share, 95, "% of meshes")


@paper.claim(published="all", fitted=REPAIR, knockout=NO_CORRECTION)
def inward_saccades(**changes: Any) -> Check:
    """With our repair, the saccades bring the image nearer to the fovea after 4,000 stimuli."""
    share = _at_4000(lab.inward_share, varied(BURDESS, **changes))
    return at_least(100 * share, 95, "% of units")


@paper.claim(published="nonmonotonic", knockout=NO_MOVEMENT)
def early_setbacks(frozen: bool = False, **changes: Any) -> Check:
    """In the first 4,000 stimuli, the error rises again by over 5% after learning has halved it."""
    settings, setbacks = varied(UNREPAIRED, **changes), []
    for seed, run in enumerate(lab.runs(settings, 10, 4_000)):
        if frozen:  # Train new saccades on the lattice that this seed ends with.
            model = CorrectiveMap(settings.replace(lattice_rate=ZERO), seed)
            model.lattice_deg[:] = lab.run(settings, seed, lab.PRESENTATIONS).model.lattice_deg
            run = lab.LearningRun(model).until(4_000)
        errors = np.array(run.errors)
        has_learnt = errors < np.array(run.idle_errors) / 2  # Else the lattice has only grown.
        setbacks.append(np.sum(lab.rises(errors) & has_learnt[:-1]))
    return at_least(mean(setbacks), 1, "times in a run")


@paper.claim(published="becoming monotonically smaller", fitted=REPAIR, knockout=NO_SETTLING)
def steady_fall(**changes: Any) -> Check:
    """With our repair, the error falls after 8,000 stimuli, and never again rises by 5%."""
    runs = lab.runs(varied(BURDESS, **changes), 8)
    return at_least(100 * mean(map(lab.falls_steadily, runs)), 75, "% of runs")


@paper.claim(published="very small error", knockout=NO_CORRECTION)
def convergence_as_printed(**changes: Any) -> Check:
    """With only the paper's misprints mended, the error is under 2% after 16,000 stimuli."""
    return at_least(lab.converged(varied(UNREPAIRED, **changes)), 19, "of 20 seeds")


@paper.claim(published="very small error", fitted=REPAIR, knockout=NO_CORRECTION)
def convergence_with_repair(**changes: Any) -> Check:
    """With our repair, the error is under 2% after 16,000 stimuli."""
    return at_least(lab.converged(varied(BURDESS, **changes)), 19, "of 20 seeds")


@paper.claim(published="still occurs, given enough time", fitted=REPAIR, knockout=NO_CORRECTION)
def convergence_from_large_saccades(**changes: Any) -> Check:
    """With our repair and huge first saccades, the error is under 2% after 32,000 stimuli."""
    settings = varied(lab.LARGE_FIRST_SACCADES, **changes)
    return at_least(lab.converged(settings, 10, 32_000), 9, "of 10 seeds")


@paper.claim(published="it settles down quickly", fitted=REPAIR, knockout=LARGE_START)
def small_saccades_settle_sooner(stand_in: bool = False, **changes: Any) -> Check:
    """With our repair, small first saccades reach an error of 5% sooner than huge ones do."""
    small = lab.settling_time(varied(BURDESS, stand_in, **changes))
    large = lab.settling_time(varied(lab.LARGE_FIRST_SACCADES, stand_in))
    return at_most(small / large, 0.75, "times as long")


@paper.claim(published="all, it would seem", fitted=REPAIR, knockout=NO_CORRECTION)
def straight_into_the_fovea(**changes: Any) -> Check:
    """With our repair, one saccade brings the centre of a receptive field into the fovea."""
    models = [run.model for run in lab.runs(varied(BURDESS, **changes))]
    hits = (lab.misses_deg(model, model.lattice_deg) < BURDESS.fovea_deg for model in models)
    return at_least(100 * mean(hits), 95, "% of units")


def _windsocks(settings: MapParameters) -> Check:
    share = mean(lab.is_windsock(run.model) for run in lab.runs(settings, 10))
    return at_least(100 * share, 50, "% of runs")


@paper.claim(published="a windsock is likely", knockout=NO_CYLINDER)
def manhattan_windsock(**changes: Any) -> Check:
    """With Manhattan distances, the first and last rings end up side by side, not nested."""
    return _windsocks(varied(lab.MANHATTAN, **changes))


@paper.claim(published="a windsock is likely", knockout=NO_CYLINDER)
def euclidean_windsock(**changes: Any) -> Check:
    """With Euclidean distances in lattice steps, those rings also end up side by side."""
    return _windsocks(varied(lab.EUCLIDEAN, **changes))


@paper.claim(published="unlikely ever to represent the input effectively", knockout=NO_CYLINDER)
def manhattan_fails(**changes: Any) -> Check:
    """With Manhattan distances, the map hardly ever gets its error under 2%."""
    # As "converges" allows one seed in 20 to fail, "fails" allows one to converge.
    return at_most(lab.converged(varied(lab.MANHATTAN, **changes)), 1, "of 20 seeds")


@paper.claim(published="represents the asymmetry naturally", knockout=NO_LATTICE_LEARNING)
def lopsided_lattice(**changes: Any) -> Check:
    """If one half of the field gets ten times as many stimuli, most units move into it."""
    models = [lab.lopsided(varied(UNREPAIRED, **changes), seed)[0] for seed in range(4)]
    return at_least(100 * mean(model.lattice_deg[:, 0] > 0 for model in models), 66, "% of units")


@paper.claim(published="always much more severely impaired", fitted=REPAIR, knockout=NO_CYLINDER)
def lopsided_stimuli(stand_in: bool = False, **changes: Any) -> Check:
    """On those stimuli, Burdess's repaired map learns, and Ritter's misses by 1.5 times as much."""
    # Count only seeds at which Burdess's map has learnt: two diverged maps may also differ.
    ritter, burdess = (
        np.array([np.median(lab.misses_deg(*lab.lopsided(settings, seed))) for seed in range(10)])
        for settings in (varied(RITTER, stand_in, **changes), varied(BURDESS, stand_in))
    )
    has_learnt = burdess < lab.SETTLED_ERROR * BURDESS.field_deg
    return at_least(np.sum(has_learnt & (ritter >= 1.5 * burdess)), 9, "of 10 seeds")


@paper.claim(published="proportional to the radial component", knockout=NO_POPULATION)
def misses_grow_outwards(**changes: Any) -> Check:
    """After 4,000 stimuli, the four outer rings miss by more than the four inner ones."""
    models = [run.model for run in lab.runs(varied(UNREPAIRED, **changes), 10, 4_000)]
    by_ring_deg = [lab.misses_deg(model, model.net_deg) for model in models]
    return at_least(mean(deg[-4:].mean() / deg[:4].mean() for deg in by_ring_deg), 2, "times")


def _undershoot(gain: float) -> Check:
    """Check for the paper's "small margin". A map that has learnt nothing falls far shorter."""
    return between(gain, 0.8, 0.98, "of the distance")


@paper.claim(published="tends to undershoot", knockout=NO_POPULATION)
def early_undershoot(**changes: Any) -> Check:
    """After 4,000 stimuli, when many units are still averaged, saccades fall a little short."""
    return _undershoot(_at_4000(lab.median_gain, varied(UNREPAIRED, **changes)))


@paper.claim(published="tends to undershoot", fitted=WIDENED, knockout=NO_POPULATION)
def undershoot_when_widened(**changes: Any) -> Check:
    """A trained map falls a little short if it averages as many units as it did at first."""
    settings = varied(BURDESS, **changes)
    width = float(settings.readout_width(0))
    return _undershoot(mean(lab.median_gain(run.model, width) for run in lab.runs(settings, 4)))


@paper.claim(published="consistent undershoot", knockout=NO_POPULATION)
def lasting_undershoot(**changes: Any) -> Check:
    """The undershoot lasts if the saccades' neighbourhood and rate shrink ten times slower."""
    runs = lab.runs(varied(lab.SLOW_DECAY, **changes), 4)
    return _undershoot(mean(lab.median_gain(run.model) for run in runs))


@paper.claim(published="overcome to some extent", knockout=NO_POPULATION)
def stuck_units_as_printed(**changes: Any) -> Check:
    """Averaging makes up for units whose saccades never learn."""
    share = lab.stuck_miss_share(varied(UNREPAIRED, **changes))
    return at_most(share, 0.75, "of the distance is left")


@paper.claim(published="overcome to some extent", fitted=HELD_WIDE, knockout=NO_POPULATION)
def stuck_units_with_a_wide_population(**changes: Any) -> Check:
    """Averaging makes up for those units if the saccades' neighbourhood never shrinks."""
    share = lab.stuck_miss_share(varied(lab.WIDE, **changes))
    return at_most(share, 0.75, "of the distance is left")

"""The claims of Groh and Sparks (1992), section by section."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from saccade_gym.agents.claims import Check, Paper, at_least, at_most, near
from saccade_gym.agents.groh import experiments, figures
from saccade_gym.agents.groh.dendrite import DendriteCircuit
from saccade_gym.agents.groh.experiments import MAP, STRAIGHT_AHEAD, Circuit, every_case
from saccade_gym.agents.groh.grid import Grid
from saccade_gym.agents.groh.subtraction import SubtractionActivity, SubtractionCircuit

paper = Paper("groh")
paper.add_figures(
    figures.worked_example, figures.receptive_fields, figures.two_targets, figures.manipulations
)

GRID = Grid()
CIRCUITS: dict[str, Callable[..., Circuit]] = {
    "Subtraction": SubtractionCircuit,
    "Dendrite": DendriteCircuit,
}
RIGHT, LEFT, UP, DOWN = (0, 0), (0, 1), (1, 0), (1, 1)

Measure = Callable[[Callable[..., Circuit]], Check]


def claim_of_both(text: str, published: str) -> Callable[[Measure], Measure]:
    def add(measure: Measure) -> Measure:
        for name, build in CIRCUITS.items():
            paper.claim(f"{name}: {text}", published)(partial(measure, build))
        return measure

    return add


def count(cases: ArrayLike, expected: int, unit: str = "cases") -> Check:
    return near(int(np.count_nonzero(cases)), expected, 0, unit)


# Sections 2.1 and 2.2: the worked examples


def figure_2() -> SubtractionActivity:
    return SubtractionCircuit().respond(GRID.place_code((10, 0)), eye_deg=(-20, -10))


def intermediate_unit(quantity: str, unit: tuple[int, int], printed: float) -> Check:
    return near(getattr(figure_2(), f"intermediate_{quantity}")[unit], printed, 0)


for label, quantity, unit, printed in (
    ("Eq. 3: input to the left", "input", LEFT, -30),
    ("Eq. 4: input to the right", "input", RIGHT, 30),
    ("Eq. 5: input to the up", "input", UP, 10),
    ("Eq. 6: rate of the up", "rates", UP, 20),
    ("Eq. 7: input to the down", "input", DOWN, -10),
    ("Eq. 8: rate of the down", "rates", DOWN, 0),
):
    paper.claim(f"{label} intermediate unit", f"printed: {printed}")(
        partial(intermediate_unit, quantity, unit, printed)
    )


@paper.claim("Fig. 2: output units that differ from (30, 10) firing alone", "none")
def figure_2_output() -> Check:
    return count(
        figure_2().output != experiments.ideal_output(GRID, np.array([30, 10])), 0, "units"
    )


def figure_5(part: str, eye_deg: float, printed: float) -> Check:
    """The dendrite from the input unit at (0, 0) onto the output unit at (10, 10)."""
    activity = DendriteCircuit().respond(GRID.place_code((0, 0)), (eye_deg, eye_deg))
    branch = activity.reach_deg[0, 0].tolist().index(10)
    if part == "dendrite":
        return near(activity.dendrite_input[0, branch, branch].round(9), printed, 0)
    return near(activity.interneuron_input[0, 0, branch].round(9), printed, 0)


for equation, part, eye_deg, printed in (
    (9, "interneuron", 0, -2),
    (10, "dendrite", 0, -1),
    (11, "interneuron", -10, -1),
    (12, "dendrite", -10, 0),
    (13, "interneuron", -20, 0),
    (14, "dendrite", -20, -3),
):
    paper.claim(
        f"Eq. {equation}: input to the {part}, eye at ({eye_deg}, {eye_deg})", f"printed: {printed}"
    )(partial(figure_5, part, eye_deg, printed))


@claim_of_both("target and eye positions at which only the right unit fires", "all 625")
def transforms(build: Callable[..., Circuit]) -> Check:
    return near(experiments.correct_cases(build()), 625, 0, "cases")


@claim_of_both("receptive fields shift with the eye (field shift / eye shift)", "1")
def fields_shift(build: Callable[..., Circuit]) -> Check:
    return near(experiments.field_shift_per_eye_shift(build()), 1, 0.01)


@claim_of_both("units that fire with no target, over all eye positions", "none")
def silent_without_target(build: Callable[..., Circuit]) -> Check:
    eye_deg = experiments.grid_points_deg(GRID)
    return count(experiments.firing(build(), np.zeros((5, 5)), eye_deg), 0, "units")


# Sections 3.1 and 3.2: sizes, two targets, lidocaine


@claim_of_both("units in the output map", "81")
def output_units(build: Callable[..., Circuit]) -> Check:
    return count(every_case(build()).any(axis=(0, 1)), 81, "units")


@paper.claim("Dendrite: dendrites", "625")
def dendrites() -> Check:
    return near(DendriteCircuit().dendrite_count, 625, 0)


@paper.claim("Dendrite: interneurons on each axis", "400")
def interneurons() -> Check:
    return near(DendriteCircuit().interneurons_per_axis, 400, 0)


@paper.claim("Dendrite, two targets: both sites fire, and no other", "all 7,500")
def dendrite_keeps_both() -> Check:
    output, sites_deg = experiments.every_pair(DendriteCircuit())
    return count((output == experiments.ideal_output(GRID, sites_deg).any(axis=0)).all(MAP), 7500)


@paper.claim(
    "Subtraction, two targets: responses with a site beyond the farther target", "too large"
)
def subtraction_overshoots() -> Check:
    output, sites_deg = experiments.every_pair(SubtractionCircuit())
    farther_target_deg = np.linalg.norm(sites_deg, axis=-1).max(axis=0)
    beyond = experiments.eccentricity_of_farthest_site_deg(GRID, output) > farther_target_deg
    return at_least(100 * beyond[output.any(axis=MAP)].mean(), 50, "%")


@paper.claim("Subtraction, two targets: responses with only one site", "always")
def subtraction_has_one_site() -> Check:
    sites = experiments.every_pair(SubtractionCircuit())[0].sum(axis=MAP)
    return near(100 * (sites[sites > 0] == 1).mean(), 100, 0, "%")


@paper.claim("Averaging, two targets: only the midpoint fires, where it is on the grid", "always")
def averaging_finds_midpoint() -> Check:
    output, sites_deg = experiments.every_pair(SubtractionCircuit(averaging=True))
    midpoint_deg = sites_deg.mean(axis=0)
    correct = (output == experiments.ideal_output(GRID, midpoint_deg)).all(axis=MAP)
    return near(100 * correct[(midpoint_deg % GRID.step_deg == 0).all(axis=-1)].mean(), 100, 0, "%")


@paper.claim("Subtraction, lidocaine in the input map: sites that move inward", "more central")
def lidocaine() -> Check:
    return near(100 * (experiments.lidocaine_shifts_deg(averaging=False) < 0).mean(), 100, 0, "%")


@paper.claim("Averaging, lidocaine: mean size of the change in eccentricity", "more plausible")
def lidocaine_with_averaging() -> Check:
    return at_most(np.abs(experiments.lidocaine_shifts_deg(averaging=True)).mean(), 0.5, "deg")


# Section 3.4: manipulations


def dendrite_falls_silent(edge_interneurons: bool) -> Check:
    circuit = DendriteCircuit(manipulation="eye_lesion", edge_interneurons=edge_interneurons)
    return near(every_case(circuit).sum(axis=MAP).mean(), 0, 0, "units")


paper.claim("Dendrite, eye signal lost: units that fire to a target, on average", "none")(
    partial(dendrite_falls_silent, edge_interneurons=False)
)
paper.claim("The same, with interneurons on all 625 dendrites instead of 400", "none")(
    partial(dendrite_falls_silent, edge_interneurons=True)
)


def lesioned_subtraction() -> SubtractionCircuit:
    return SubtractionCircuit(manipulation="eye_lesion")


@paper.claim("Subtraction, eye signal lost: mean outward shift of the farthest site", "outward")
def shifts_outward() -> Check:
    healthy_deg, lesioned_deg = (
        experiments.eccentricity_of_farthest_site_deg(GRID, every_case(circuit))
        for circuit in (SubtractionCircuit(), lesioned_subtraction())
    )
    return at_least((lesioned_deg - healthy_deg).mean(), GRID.step_deg, "deg")


@paper.claim("Subtraction, eye signal lost: targets that drive all four intermediates", "all 25")
def all_intermediates_fire() -> Check:
    targets = GRID.place_code(experiments.grid_points_deg(GRID))
    rates = lesioned_subtraction().respond(targets, STRAIGHT_AHEAD).intermediate_rates
    return count((rates > 0).all(axis=MAP), 25, "targets")


@paper.claim(
    "Subtraction, eye signal lost: quadrants that answer a target within 10 deg on each axis "
    "(farther ones push some sites off the map)",
    "4",
)
def four_quadrants() -> Check:
    central = experiments.receptive_fields(lesioned_subtraction())[1:-1, 1:-1]
    return near(experiments.quadrants_active(GRID, central).mean(), 4, 0)


@paper.claim("Subtraction, eye signal lost: targets in a unit's field", "still selective")
def stays_selective() -> Check:
    return near(experiments.mean_field_size(lesioned_subtraction()), 1, 0, "targets")


@paper.claim("Subtraction, eye signal lost: field shift / eye shift", "0 (head-centred)")
def becomes_head_centred() -> Check:
    return near(experiments.field_shift_per_eye_shift(lesioned_subtraction()), 0, 0.01)


@claim_of_both("agonist at all inhibitory synapses: cases with any response", "none")
def agonist_silences(build: Callable[..., Circuit]) -> Check:
    return count(every_case(build(manipulation="agonist")).any(axis=MAP), 0)


@claim_of_both("antagonist at the eye synapses: cases that match the lost signal", "all 625")
def eye_antagonist_equals_lesion(build: Callable[..., Circuit]) -> Check:
    drugged, lesioned = (
        every_case(build(manipulation=m)) for m in ("eye_antagonist", "eye_lesion")
    )
    return count((drugged == lesioned).all(axis=MAP), 625)


@claim_of_both("antagonist at all inhibitory synapses: targets in a field (1 in health)", "broad")
def antagonist_broadens(build: Callable[..., Circuit]) -> Check:
    return at_least(experiments.mean_field_size(build(manipulation="antagonist")), 4, "targets")


@paper.claim("Subtraction, that antagonist: fields that reach the map's corner", "unbounded")
def fields_are_unbounded() -> Check:
    circuit = SubtractionCircuit(manipulation="antagonist")
    return near(100 * experiments.share_of_fields_open_to_periphery(circuit), 100, 0, "%")


@paper.claim("Dendrite, that antagonist: units that still ignore some targets", "broad tuning")
def tuning_remains() -> Check:
    fields = experiments.receptive_fields(DendriteCircuit(manipulation="antagonist"))
    return at_least(100 * (~fields.all(axis=(0, 1))).mean(), 90, "%")


@claim_of_both("wandering eye signal: best chance that a unit answers a target", "highly variable")
def anaesthesia_is_variable(build: Callable[..., Circuit]) -> Check:
    return at_most(100 * experiments.under_anaesthesia(build()).max(), 50, "%")


@paper.claim(
    "Dendrite, wandering eye signal: units whose apparent field is their head-centred projection",
    "looks head-centred",
)
def anaesthesia_looks_head_centred() -> Check:
    apparent = experiments.under_anaesthesia(DendriteCircuit()) > 0
    projection = experiments.receptive_fields(DendriteCircuit(manipulation="antagonist"))
    return count((apparent == projection).all(axis=(0, 1)), 81, "units")


# Section 3.5: from retinal to head-centred coordinates


@claim_of_both("reversed: positions at which only the right unit fires", "all 625")
def transforms_in_reverse(build: Callable[..., Circuit]) -> Check:
    return near(experiments.correct_cases(build(reverse=True)), 625, 0, "cases")


@paper.claim("Dendrite, reversed: units wrong when a random scene is transformed whole", "none")
def transforms_a_scene() -> Check:
    scene = np.random.default_rng(0).random((5, 5)) < 0.5
    eye_deg = experiments.grid_points_deg(GRID)
    sites_deg = experiments.positions_deg(GRID.input_deg)[scene][:, None] + eye_deg
    output = experiments.firing(DendriteCircuit(reverse=True), scene, eye_deg)
    return count(output != experiments.ideal_output(GRID, sites_deg).any(axis=0), 0, "units")


@paper.claim(
    "Addition without Fig. 6's added interneuron: eye positions with output but no target",
    "some, so it is needed",
)
def addition_needs_its_gate() -> Check:
    circuit = SubtractionCircuit(reverse=True)
    circuit.gate_weight = 0
    output = experiments.firing(circuit, np.zeros((5, 5)), experiments.grid_points_deg(GRID))
    return at_least(output.any(axis=MAP).sum(), 1, "positions")


# Footnote 1, and our way round it


@claim_of_both("eye between grid points, literal circuit: correct", "needs the grid (footnote 1)")
def needs_the_grid(build: Callable[..., Circuit]) -> Check:
    return at_most(100 * experiments.share_correct_between_grid_points(build()), 50, "%")

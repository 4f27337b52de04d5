"""The claims of Groh and Sparks (1992), section by section."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from saccade_gym.agents.claims import Check, Knockout, Paper, StandIn, at_least, at_most, mean, near
from saccade_gym.agents.groh import experiments as lab
from saccade_gym.agents.groh import figures, learning
from saccade_gym.agents.groh.dendrite import DendriteCircuit, TwoStepCircuit
from saccade_gym.agents.groh.experiments import MAP, Circuit, build, every_case, positions_deg
from saccade_gym.agents.groh.grid import Grid
from saccade_gym.agents.groh.subtraction import SubtractionCircuit

paper = Paper("groh", StandIn("the input map, shifted by arithmetic", stand_in=True))
paper.add_figures(
    figures.worked_example, figures.receptive_fields, figures.two_targets, figures.manipulations
)

GRID = Grid()
POINTS_DEG = lab.grid_points_deg(GRID)
TARGETS = GRID.place_code(POINTS_DEG[:, None])  # Against POINTS_DEG, they give [target, eye]

Kind = type[Circuit]
Measure = Callable[..., Check]


def _block_interneurons(circuit: Circuit) -> None:
    circuit.manipulation = replace(circuit.manipulation, interneuron_synapses="blocked")


def _cut_negative_slopes(circuit: SubtractionCircuit) -> None:
    circuit.input_weights[1] = 0


def _cut_gate(circuit: SubtractionCircuit) -> None:
    circuit.gate_weight = 0


EYE_INHIBITION = Knockout("the eye position units' inhibition", manipulation="eye_antagonist")
EYE_SIGNAL = Knockout("the eye signal's change with position", manipulation="eye_frozen")
INTERNEURONS = Knockout("the inhibitory interneurons", cut=_block_interneurons)
NEGATIVE_SLOPES = Knockout("the left and down intermediate units", cut=_cut_negative_slopes)
SUMMING = Knockout("summing at the intermediate units", averaging=True)
AVERAGING = Knockout("averaging at the intermediate units", averaging=False)
SELECTION = Knockout("target selection", selection=False)
INDEPENDENCE = Knockout("the dendrites' independence", local_inhibition=False)
CONVERGENCE = Knockout("the convergence of all regions on the output map", regions=1)
SUBSETS = Knockout("the division of the input map into regions", regions_per_side=1)
TEACHER = Knockout("the pairing of sight and sound", paired=False)
DISINHIBITION = Knockout("the loss of the eye units' tonic inhibition", manipulation="eye_frozen")
INTERNEURON_BLOCK = Knockout("the block of the interneurons", manipulation="eye_antagonist")
# On maps of this size, each of the paper's 25 input units reaches each of its 81 output units.
LIMITED_PROJECTION = Knockout("the limits of the projection", grid=Grid(range_deg=60))
GATE = Knockout("Fig. 6's added interneuron", cut=_cut_gate)

OUR_WIDE_TARGETS = "targets that drive 3 x 3 units of our continuous grid, at least 8 deg out"
OUR_TWO_STEPS = "our two-step circuit, with the input map in four regions"
OUR_EDGES = "625 interneurons for each axis, where the paper has 400"


def claim_of_both(published: str, knockout: Knockout) -> Callable[[Measure], Measure]:
    """Add the decorated measure as a claim about each circuit, whose name fills the docstring."""

    def add(measure: Measure) -> Measure:
        for name, kind in (("subtraction", SubtractionCircuit), ("dendrite", DendriteCircuit)):
            text = str(measure.__doc__).format(name).rstrip(".")
            paper.claim(text, published, knockout=knockout)(partial(measure, kind))
        return measure

    return add


def count(cases: ArrayLike, expected: int, unit: str = "cases") -> Check:
    return near(int(np.count_nonzero(cases)), expected, 0, unit)


def always(cases: np.ndarray, unit: str = "cases") -> Check:
    return near(100 * mean(cases), 100, 0, f"% of {unit}")


# Sections 2.1 and 2.2: the transform


@paper.claim(published="all 7 values (Fig. 2)", knockout=EYE_INHIBITION)
def figure_2(stand_in: bool = False, **changes: Any) -> Check:
    """The subtraction circuit gives the values of the paper's worked example, Eq. 3 to 8."""
    circuit = build(SubtractionCircuit, stand_in, **changes)
    activity = circuit.respond(GRID.place_code((10, 0)), (-20, -10))
    site = [GRID.sites_deg(activity.output).tolist() == [[30, 10]]]
    if stand_in:  # It has only an output map.
        return count(site, 7, "values")
    (right, left), (up, down) = activity.intermediate_input
    up_rate, down_rate = activity.intermediate_rates[1]
    printed = np.isclose([left, right, up, up_rate, down, down_rate], [-30, 30, 10, 20, -10, 0])
    return count([*printed, *site], 7, "values")


@paper.claim(published="all 9 values (Fig. 5)", knockout=EYE_INHIBITION)
def figure_5(stand_in: bool = False, **changes: Any) -> Check:
    """The dendrite circuit gives the values of the paper's worked example, Eq. 9 to 14."""
    # The dendrite from the input unit at (0, 0) onto the output unit at (10, 10).
    eye_deg = [(0, 0), (-10, -10), (-20, -20)]
    activity = build(DendriteCircuit, stand_in, **changes).respond(GRID.place_code((0, 0)), eye_deg)
    unit = GRID.output_deg.tolist().index(10)
    answers = np.isclose(activity.output[:, unit, unit], (0, 1, 0))
    if stand_in:  # It has only an output map.
        return count(answers, 9, "values")
    branch = activity.reach_deg[0, 0].tolist().index(10)
    inputs = activity.interneuron_input[:, 0, branch], activity.dendrite_input[:, branch, branch]
    return count([*np.isclose(inputs, [(-2, -1, 0), (-1, 0, -3)]), answers], 9, "values")


@claim_of_both("all 625", EYE_SIGNAL)
def transforms(kind: Kind, **changes: Any) -> Check:
    """The {} circuit fires only the right unit, for each position of target and eye."""
    return near(lab.correct_cases(build(kind, **changes)), 625, 0, "cases")


@claim_of_both("all 625", INTERNEURONS)
def one_unit_fires(kind: Kind, **changes: Any) -> Check:
    """In the {} circuit, one target fires exactly one output unit."""
    return count(every_case(build(kind, **changes)).sum(axis=MAP) == 1, 625)


@paper.claim(published="all 625", knockout=NEGATIVE_SLOPES)
def always_a_positive_signal(stand_in: bool = False, **changes: Any) -> Check:
    """In the subtraction circuit, an intermediate unit always fires for each axis."""
    if stand_in:  # It has no intermediate units.
        return count([], 625)
    rates = build(SubtractionCircuit, **changes).respond(TARGETS, POINTS_DEG).intermediate_rates
    return count(rates.any(axis=-1).all(axis=-1), 625)


# Sections 3.1 and 3.2: two targets, lidocaine, convergence in steps


@paper.claim(published="too large", knockout=SUMMING)
def subtraction_overshoots(**changes: Any) -> Check:
    """With two targets, the subtraction circuit fires a site beyond the farther one."""
    output, sites_deg = lab.every_pair(build(SubtractionCircuit, **changes))
    farther_target_deg = np.linalg.norm(sites_deg, axis=-1).max(axis=0)
    beyond = lab.farthest_site_deg(GRID, output) > farther_target_deg
    return at_least(100 * mean(beyond[output.any(axis=MAP)]), 50, "% of responses")


@paper.claim(published="always", knockout=SELECTION)
def one_site_after_selection(selection: bool = True, **changes: Any) -> Check:
    """If one of two targets is selected first, the subtraction circuit fires only its site."""
    output, sites_deg = lab.every_pair(build(SubtractionCircuit, **changes), selection)
    return always((output == lab.ideal_output(GRID, sites_deg)).all(axis=MAP).any(axis=0))


@paper.claim(published="always", knockout=AVERAGING)
def averaging_finds_midpoint(averaging: bool = True, **changes: Any) -> Check:
    """If the subtraction circuit averages its input, it fires only two targets' midpoint."""
    output, sites_deg = lab.every_pair(build(SubtractionCircuit, averaging=averaging, **changes))
    midpoint_deg = sites_deg.mean(axis=0)
    correct = (output == lab.ideal_output(GRID, midpoint_deg)).all(axis=MAP)
    return always(correct[(midpoint_deg % GRID.step_deg == 0).all(axis=-1)])


@paper.claim(published="more central", fitted=OUR_WIDE_TARGETS, knockout=SUMMING)
def lidocaine(averaging: bool = False, **changes: Any) -> Check:
    """Silencing a part of the subtraction circuit's input map moves the active site inward."""
    # The paper's target drives one unit, which has no part to silence. Ours drives nine, and each
    # is silenced in turn. It lies far enough out that a weaker signal still reaches the map.
    grid = Grid(step_deg=2, continuous=True)
    circuit = build(SubtractionCircuit, grid=grid, averaging=averaging, **changes)
    target_deg = positions_deg(np.array([-16, -12, -8, 8, 12, 16])).reshape(-1, 1, 2)
    parts = grid.place_code(target_deg + positions_deg(np.array([-2, 0, 2])).reshape(-1, 2)) / 9
    whole = parts.sum(axis=1, keepdims=True)
    healthy_deg = lab.farthest_site_deg(grid, lab.firing(circuit, whole))
    return always(lab.farthest_site_deg(grid, lab.firing(circuit, whole - parts)) < healthy_deg)


@paper.claim(published="all 7,500", knockout=INDEPENDENCE)
def dendrite_keeps_both(**changes: Any) -> Check:
    """With two targets, the dendrite circuit fires both their sites and no other."""
    output, sites_deg = lab.every_pair(build(DendriteCircuit, **changes))
    return count((output == lab.ideal_output(GRID, sites_deg).any(axis=0)).all(MAP), 7500)


def two_steps(stand_in: bool = False, regions_per_side: int = 2) -> TwoStepCircuit:
    """Build the two-step circuit. The stand-in shifts the whole map in one step."""
    return TwoStepCircuit(build(DendriteCircuit, stand_in), 1 if stand_in else regions_per_side)


@paper.claim(published="all 625", fitted=OUR_TWO_STEPS, knockout=CONVERGENCE)
def two_steps_transform(regions: int | None = None, **changes: Any) -> Check:
    """The dendrite circuit also fires only the right unit if its inputs converge in two steps."""
    circuit = two_steps(**changes)
    circuit.regions = circuit.regions[:regions]
    output = circuit.output(TARGETS, POINTS_DEG) > 0
    return count((output == lab.ideal_cases(circuit.dendrites)).all(axis=MAP), 625)


@paper.claim(published="all", fitted=OUR_TWO_STEPS, knockout=SUBSETS)
def intermediate_fields_are_gated(**changes: Any) -> Check:
    """The units between those steps have eye-centred fields, gated by the target's place."""
    # Test the units within 10 deg. Farther out, one region may hold all that a unit hears.
    circuit = two_steps(**changes)
    answers = circuit.intermediate(TARGETS, POINTS_DEG) > 0  # [region, target, eye, y, x]
    in_field = lab.ideal_cases(circuit.dendrites)
    eye_centred = answers.any(axis=(1, 2)) & ~(answers & ~in_field).any(axis=(1, 2))
    gated = np.any(in_field.any(axis=1) & ~answers.any(axis=2), axis=1)
    return always((eye_centred & gated)[:, 3:-3, 3:-3], "central units")


# Section 3.3: learning


def learns(
    teach: Callable[[list[learning.Trial]], Circuit], stand_in: bool = False, **changes: Any
) -> Check:
    circuit: Any = lab.Shifter(learning.GRID) if stand_in else teach(learning.experience(**changes))
    return at_least(100 * lab.share_correct_between_grid_points(circuit), 95, "% of trials")


for name, teach in (
    ("subtraction", learning.taught_subtraction),
    ("dendrite", learning.taught_dendrites),
):
    paper.claim(
        f"Taught by vision from random weights, the {name} circuit is right at new eye positions",
        "could be learned",
        fitted="our learning rule and continuous grid, with the eye on grid points as it learns",
        knockout=TEACHER,
    )(partial(learns, teach))


# Section 3.4: manipulations


def falls_silent(kind: Kind, manipulation: str, stand_in: bool = False, **changes: Any) -> Check:
    """Compare the firing with that in health. A circuit that is silent in health gives NaN."""
    healthy = every_case(build(kind, stand_in)).sum()
    treated = every_case(build(kind, stand_in, manipulation=manipulation, **changes)).sum()
    return near(treated / healthy if healthy else np.nan, 0, 0, "times the healthy firing")


@paper.claim(published="no firing", knockout=INTERNEURONS)
def lesion_silences(**changes: Any) -> Check:
    """Without the eye position signal, the dendrite circuit falls silent."""
    return falls_silent(DendriteCircuit, "eye_lesion", **changes)


@paper.claim(published="no firing", fitted=OUR_EDGES, knockout=INTERNEURONS)
def lesion_silences_with_edges(**changes: Any) -> Check:
    """The dendrite circuit falls silent after that loss if its edges have interneurons too."""
    return falls_silent(DendriteCircuit, "eye_lesion", edge_interneurons=True, **changes)


@paper.claim(published="outward", knockout=DISINHIBITION)
def shifts_outward(manipulation: str = "eye_lesion", **changes: Any) -> Check:
    """Without the eye position signal, the subtraction circuit's farthest site moves outward."""
    healthy = every_case(build(SubtractionCircuit, **changes))
    lesioned = every_case(build(SubtractionCircuit, manipulation=manipulation, **changes))
    shift_deg = lab.farthest_site_deg(GRID, lesioned) - lab.farthest_site_deg(GRID, healthy)
    return at_least(mean(shift_deg[~np.isnan(shift_deg)]), GRID.step_deg, "deg")


@paper.claim(published="all", knockout=DISINHIBITION)
def four_quadrants(within_deg: int = 20, manipulation: str = "eye_lesion", **changes: Any) -> Check:
    """After that loss, a target fires one site in each quadrant of that circuit's output map."""
    targets = GRID.place_code(POINTS_DEG[np.abs(POINTS_DEG).max(axis=1) <= within_deg])
    circuit = build(SubtractionCircuit, manipulation=manipulation, **changes)
    output, signs = lab.firing(circuit, targets), np.sign(positions_deg(GRID.output_deg))
    quadrants = [(signs == corner).all(axis=-1) for corner in product((1, -1), repeat=2)]
    fires_each = np.all([(output & quadrant).any(axis=MAP) for quadrant in quadrants], axis=0)
    return always(fires_each & (output.sum(axis=MAP) == 4), "targets")


@paper.claim(published="all", fitted="only the central targets", knockout=DISINHIBITION)
def four_quadrants_of_central_targets(**changes: Any) -> Check:
    """The same holds for the targets within 10 deg of straight ahead on each axis."""
    return four_quadrants(within_deg=10, **changes)


@paper.claim(published="selective and head-centred", knockout=INTERNEURONS)
def selective_and_head_centred(**changes: Any) -> Check:
    """After that loss, each active unit answers one head-centred target, wherever the eye is."""
    answers = every_case(build(SubtractionCircuit, manipulation="eye_lesion", **changes))
    ever, each_time = answers.any(axis=1).sum(axis=0), answers.all(axis=1).sum(axis=0)
    return always(((ever == 1) & (each_time == 1))[ever > 0], "units")


@claim_of_both("no firing", INTERNEURONS)
def agonist_silences(kind: Kind, **changes: Any) -> Check:
    """An agonist at all inhibitory synapses silences the {} circuit."""
    return falls_silent(kind, "agonist", **changes)


@paper.claim(published="unbounded", knockout=INTERNEURON_BLOCK)
def fields_are_unbounded(manipulation: str = "antagonist", **changes: Any) -> Check:
    """An antagonist there extends the subtraction circuit's receptive fields to the corner."""
    circuit = build(SubtractionCircuit, manipulation=manipulation, **changes)
    fields, unit_deg = lab.receptive_fields(circuit), positions_deg(GRID.output_deg)
    y, x = np.nonzero(fields.any(axis=(0, 1)) & unit_deg.all(axis=-1))  # Active, and off the axes
    corner = np.where(unit_deg[y, x] > 0, -1, 0)
    return always(fields[corner[:, 1], corner[:, 0], y, x], "units")


@paper.claim(published="much broader fields", knockout=INTERNEURON_BLOCK)
def fields_broaden(manipulation: str = "antagonist", **changes: Any) -> Check:
    """With that antagonist, a unit of the dendrite circuit answers every target that reaches it."""
    circuit = build(DendriteCircuit, manipulation=manipulation, **changes)
    projection = lab.ideal_cases(circuit).any(axis=1, keepdims=True)
    return count((every_case(circuit) == projection).all(axis=(0, 1)), 81, "units")


@paper.claim(published="broad tuning", knockout=LIMITED_PROJECTION)
def tuning_remains(**changes: Any) -> Check:
    """With that antagonist, those units still answer some targets and ignore others."""
    circuit = build(DendriteCircuit, manipulation="antagonist", **changes)
    return at_least(100 * lab.share_of_partial_fields(circuit), 90, "% of units")


@claim_of_both("highly variable", EYE_SIGNAL)
def anaesthesia_is_variable(kind: Kind, **changes: Any) -> Check:
    """If the eye signal wanders, as under anaesthesia, the {} circuit's units answer unreliably."""
    # Hold the eye still, while its signal visits every position on the grid.
    chance = every_case(build(kind, **changes)).mean(axis=1)
    return at_most(100 * mean(chance[chance > 0]), 50, "% of the time")


@paper.claim(published="looks head-centred", knockout=LIMITED_PROJECTION)
def anaesthesia_looks_head_centred(**changes: Any) -> Check:
    """If that signal wanders, the dendrite circuit's units still answer only some targets."""
    circuit = build(DendriteCircuit, **changes)
    return at_least(100 * lab.share_of_partial_fields(circuit), 90, "% of units")


# Section 3.5: from retinal to head-centred coordinates


@claim_of_both("all 625", EYE_SIGNAL)
def transforms_in_reverse(kind: Kind, **changes: Any) -> Check:
    """Reversed, the {} circuit turns each eye-centred place into the right head-centred one."""
    return transforms(kind, reverse=True, **changes)


@paper.claim(published="all 25", knockout=INDEPENDENCE)
def transforms_a_scene(**changes: Any) -> Check:
    """Reversed, the dendrite circuit transforms a whole scene of random targets at once."""
    circuit = build(DendriteCircuit, reverse=True, **changes)
    scene = np.random.default_rng(0).random((5, 5)) < 0.5
    ideal = lab.ideal_cases(circuit)[scene.ravel()].any(axis=0)
    output = lab.firing(circuit, scene, POINTS_DEG)
    return count((output == ideal).all(axis=MAP), 25, "eye positions")


@paper.claim(published="all 25", knockout=GATE)
def addition_waits_for_a_target(**changes: Any) -> Check:
    """Reversed, the subtraction circuit fires for every target, and is silent without one."""
    circuit = build(SubtractionCircuit, reverse=True, **changes)
    unprompted = lab.firing(circuit, np.zeros((5, 5)), POINTS_DEG).any(axis=MAP)
    return count(every_case(circuit).any(axis=MAP).all(axis=0) & ~unprompted, 25, "eye positions")

"""The paper's experiments on its own pathway, the measures of a bump, and two on our agent."""

import logging
from collections.abc import Mapping
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFont
from scipy.optimize import least_squares

from saccade_gym.agents.dnf import DECODERS
from saccade_gym.agents.dnf.field import AS_PRINTED, FieldParameters, NeuralField, weighted_average
from saccade_gym.agents.dnf.pipeline import PIXEL_DEG, RETINA_SHAPE, HemifieldPathway, Response
from saccade_gym.agents.dnf.policy import FieldPolicy
from saccade_gym.agents.dnf.sheet import FieldSheet
from saccade_gym.agents.parts.input_stage import FrontEnd
from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.engine.retina import Retina, Spot
from saccade_gym.engine.vectors import to_pairs
from saccade_gym.errors import MissingExtraError, require_extra
from saccade_gym.experiments.runner import GazePaths, Runner
from saccade_gym.scenes.images import read_image
from saccade_gym.tasks import make_vec

GRID_ECCENTRICITIES_DEG = np.array([2.0, 3, 5, 10, 15, 20, 30, 40, 50])
GRID_DIRECTIONS_DEG = np.array([-30.0, -15, 0, 15, 30])
LESION_DEG = 10.0
OVERACTIVE_GAIN = 1.15
LESION_TARGETS_DEG = np.array([4.0, 5, 6, 7, 8, 9, 11, 12, 14, 16, 18, 22])
PAIRS = 20
LETTERS_DEG = {"O": (16, 12), "P": (42, 12), "L": (22, -16), "M": (48, -16)}
LETTER_SIZE_DEG = 16  # The font's size. The O is about 11 deg across.
PHOTOGRAPHS = ("chelsea", "astronaut", "camera", "coffee", "rocket", "brick", "grass", "gravel")
FIXATION_DEG = 2.0  # An eye this near a spot is on it.
BUMP_RADIUS_MM = 1.0  # Twice the width of the excitation


class FixedBump(NeuralField):
    """The stand-in: no dynamics, only one Gaussian of fixed size at the input's peak."""

    WIDTH_MM = 0.28  # In the form of Eq. 4. The field's own bump is this wide.

    def settle(
        self, inputs: ArrayLike, duration_ms: float | None = None, start: np.ndarray | None = None
    ) -> np.ndarray:
        maps = np.asarray(inputs) * self.input_gain
        flat = maps.reshape(*maps.shape[:-2], -1)
        row, column = np.unravel_index(flat.argmax(axis=-1), self.sheet.shape)
        u_mm, v_mm = self.sheet.offsets_mm(self.sheet.u_mm[row], self.sheet.v_mm[column])
        bump = np.exp(-(u_mm[..., :, None] ** 2 + v_mm[..., None, :] ** 2) / self.WIDTH_MM**2)
        return bump * maps.any(axis=(-2, -1), keepdims=True)


@cache
def pathway(
    lateral: bool = True, magnified: bool = True, stand_in: bool = False
) -> HemifieldPathway:
    """The paper's model, or that model without Eq. 4, without Eq. 1 and 2, or without a field."""
    cut = {} if lateral else {"excitation_per_mm2": 0, "inhibition_per_mm2": 0}
    model = HemifieldPathway(FieldParameters(**dict(AS_PRINTED) | cut), magnified=magnified)
    if stand_in:
        model.field = FixedBump(model.field.sheet, model.field.parameters)
    return model


def polar_deg(eccentricity_deg: ArrayLike, direction_deg: ArrayLike) -> np.ndarray:
    return to_pairs(np.multiply(eccentricity_deg, np.exp(1j * np.radians(direction_deg))))


def spots(model: HemifieldPathway, positions_deg: np.ndarray) -> np.ndarray:
    """The retina's image of one spot or several."""
    return np.max([model.gaussian_spot(each) for each in np.atleast_2d(positions_deg)], axis=0)


def _inputs(model: HemifieldPathway, scenes_deg: np.ndarray) -> np.ndarray:
    return np.array([model.field_input(model.v1(spots(model, each))) for each in scenes_deg])


@cache
def target_grid(model: HemifieldPathway) -> tuple[np.ndarray, np.ndarray]:
    """Fig. 3: the targets, and the converged potentials for each."""
    targets_deg = polar_deg(GRID_ECCENTRICITIES_DEG[:, None], GRID_DIRECTIONS_DEG).reshape(-1, 2)
    return targets_deg, model.field.settle(_inputs(model, targets_deg))


@cache
def lesion_saccades_deg(model: HemifieldPathway, gain: float) -> dict[str, np.ndarray]:
    """Each decoder's saccades to targets on the horizontal, with the 10 deg site scaled by gain."""
    field = type(model.field)(model.field.sheet, model.field.parameters)
    field.lesion((LESION_DEG, 0), gain=gain)
    potential = field.settle(_inputs(model, polar_deg(LESION_TARGETS_DEG, 0)))
    return {name: decoder(field, potential) for name, decoder in DECODERS.items()}


def winning_spots(model: HemifieldPathway, near_share: float) -> np.ndarray:
    """For pairs of equal spots, whether a lone bump stands on the first, and on the second.

    One lies above the horizontal and one below, the first at a share of the other's distance.
    """
    rng, field = np.random.default_rng(0), model.field
    directions_deg = rng.uniform(35, 60, (PAIRS, 1)) * rng.choice([-1, 1], (PAIRS, 1)) * [1, -1]
    pairs_deg = polar_deg(rng.uniform(10, 40, (PAIRS, 1)) * [near_share, 1], directions_deg)
    potential = field.settle(_inputs(model, pairs_deg), duration_ms=2000)
    misses_deg = pairs_deg - weighted_average(field, potential)[:, None]
    on_spot = np.linalg.norm(misses_deg, axis=-1) < 0.15 * np.linalg.norm(pairs_deg, axis=-1)
    shares = [share_in_one_bump(field.sheet, rate) for rate in field.rate(potential)]
    return on_spot & (np.array(shares)[:, None] > 0.99)


def saccades_on_first_spot(model: HemifieldPathway, limit: int, inhibit_fovea: bool) -> int:
    """Section 3.2: with three spots in view, how many saccades in a row end on the nearest."""
    spots_deg, eye_deg = np.array([(10, 5), (25, -15), (35, 20)]), np.zeros(2)
    is_seen = np.hypot(model.x_deg, model.y_deg) > 2 * FIXATION_DEG if inhibit_fovea else True
    for count in range(limit):
        eye_deg += model.respond(spots(model, spots_deg - eye_deg) * is_seen).saccade_deg
        if np.hypot(*(eye_deg - spots_deg[0])) > FIXATION_DEG:
            return count
    return limit


@cache
def photographs() -> list[np.ndarray]:
    """scikit-image's photographs if it is installed, and otherwise matplotlib's one."""
    try:
        require_extra("photos", "skimage", "Testing the field on 8 photographs instead of 1")
    except MissingExtraError as missing:
        from matplotlib.cbook import get_sample_data

        logging.getLogger(__name__).warning(missing)
        return [read_image(str(get_sample_data("grace_hopper.jpg", asfileobj=False)))]
    from skimage import data

    return [read_image(getattr(data, name)()) for name in PHOTOGRAPHS]


@cache
def photograph_views(model: HemifieldPathway) -> list[Response]:
    """Fig. 4 on raw grey levels: each photograph before a saccade, and then after it."""
    views = []
    for picture in photographs():
        before = model.respond(model.view(picture))
        views += [before, model.respond(model.view(picture, before.saccade_deg))]
    return views


def letters(places_deg: Mapping[str, ArrayLike]) -> np.ndarray:
    """A picture of white letters on black."""
    side = RETINA_SHAPE[0]
    picture = Image.new("L", (side, side))
    pen = ImageDraw.Draw(picture)
    font = ImageFont.load_default(LETTER_SIZE_DEG / PIXEL_DEG)
    for letter, place_deg in places_deg.items():
        left, top, right, bottom = pen.textbbox((0, 0), letter, font)
        column, row = side / 2 + np.multiply(place_deg, (1, -1)) / PIXEL_DEG
        pen.text((column - (left + right) / 2, row - (top + bottom) / 2), letter, 255, font)
    return np.asarray(picture) / 255


@cache
def keyboard_views(model: HemifieldPathway) -> list[Response]:
    """Fig. 4 on a drawn likeness of its keyboard. As there, the second view centres the O."""
    picture = letters(LETTERS_DEG)
    return [model.respond(model.view(picture, eye_deg)) for eye_deg in ((0, 0), LETTERS_DEG["O"])]


def o_against_l(model: HemifieldPathway, scatter_deg: float) -> np.ndarray:
    """The share of all firing on the O's side, with an O and an L mirrored about the horizontal.

    `scatter_deg` moves the O's quarters outwards along each axis, which keeps its light.
    """
    shares, shift = [], round(scatter_deg / PIXEL_DEG)
    for eccentricity_deg, side in product((20, 25, 30, 35, 40), (1, -1)):
        o_deg, l_deg = polar_deg(eccentricity_deg, (40 * side, -40 * side))
        whole, retina = (model.view(letters(one)) for one in ({"O": o_deg}, {"L": l_deg}))
        for right, up in product((1, -1), repeat=2):
            inside = (right * (model.x_deg - o_deg[0]) > 0) & (up * (model.y_deg - o_deg[1]) > 0)
            retina = retina + np.roll(whole * inside, (-up * shift, right * shift), axis=(0, 1))
        rate = model.field.rate(model.respond(retina).potential)
        shares.append(rate[:, side * model.field.sheet.v_mm > 0].sum() / (rate.sum() or 1))
    return np.array(shares)


# Measures of one field's rates, shaped (rows, columns). Silence scores 0 on each.


def share_in_one_bump(sheet: FieldSheet, rate: np.ndarray) -> float:
    """The share of all firing that lies near the most active neuron."""
    is_near = sheet.distance_mm(sheet.saccade_deg.reshape(-1, 2)[rate.argmax()]) <= BUMP_RADIUS_MM
    return float(rate[is_near].sum() / (rate.sum() or 1))


def gaussian_share(rate: np.ndarray) -> float:
    """The share of the variance among firing neurons that the best round Gaussian explains."""
    (rows, columns), rates = np.nonzero(rate), rate[rate > 0].astype(float)
    if len(np.unique(rates)) < 2:
        return 0.0

    def misfit(bell: np.ndarray) -> np.ndarray:
        height, row, column, sigma = bell
        return height * np.exp(-0.5 * (np.hypot(rows - row, columns - column) / sigma) ** 2) - rates

    top = rates.argmax()
    best = least_squares(misfit, (rates[top], rows[top], columns[top], 3))
    return float(1 - np.mean(best.fun**2) / rates.var())


# Experiments on our agent, which sees both hemifields. They test none of the paper's claims.

PAIR_SEPARATIONS_DEG = np.array([10, 20, 30, 35, 40, 45, 50, 60, 90, 120, 150, 180])


def explore(trials: int, **parameters: Any) -> list[tuple[np.ndarray, np.ndarray]]:
    """Section 3.2's thought experiment: the discs and fixations of Explore, with an exact eye."""
    envs: Any = make_vec("Explore", trials, motor_noise=0, autoreset_mode="Disabled")
    gaze = GazePaths(trials)
    Runner(envs, FieldPolicy(envs, **parameters), [gaze]).run(range(trials))
    discs_deg = to_pairs(envs.unwrapped.engine_state.items["start_deg"])
    return list(zip(discs_deg, map(to_pairs, gaze.paths_deg), strict=True))


def pair_landings(pairs: int = 40) -> np.ndarray:
    """Where the agent's field sends the eye for two equal discs, shaped (separation, pair).

    0 is midway between their directions, and -1 and +1 are the discs.
    """
    cells, rng = LogPolarCells(), np.random.default_rng(0)
    retina, front_end = Retina(cells), FrontEnd(cells)
    field = NeuralField(FieldSheet.on_rings(cells))
    landings = []
    for separation_deg in PAIR_SEPARATIONS_DEG:
        middle_deg = rng.uniform(0, 360, pairs)
        directions_deg = middle_deg[:, None] + np.array([-0.5, 0.5]) * separation_deg
        pairs_deg = polar_deg(rng.uniform(8, 25, (pairs, 1)), directions_deg)
        light = np.array([retina.see([Spot(*disc) for disc in pair]) for pair in pairs_deg])
        decision = field.decide(front_end.field_input(light, np.zeros_like(light)))
        saccade = weighted_average(field, decision.potential) @ [1, 1j]
        turn_deg = np.angle(saccade * np.exp(-1j * np.radians(middle_deg)), deg=True)
        landings.append(turn_deg / (separation_deg / 2))
    return np.array(landings)

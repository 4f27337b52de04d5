"""One row's observation, and what a script can make out in it. Places are head-centred x + iy."""

from collections.abc import Generator
from functools import cache, cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from saccade_gym.agents.policy import Senses
from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.engine.motor_map import map_radius
from saccade_gym.engine.retina import paint_items
from saccade_gym.engine.trial.records import ITEM
from saccade_gym.engine.vision.kinds import NAMES
from saccade_gym.engine.vision.painting import CellArrays, cell_arrays_of, new_canvas
from saccade_gym.envs.description import TaskDescription
from saccade_gym.scenes.sprites import blurred, character_sprite

CHARACTERS = "ATOLXHCVR#12345"
FAINTEST_PEAK = 0.002
FIT_STEPS = 4
_NUDGES = np.diag([0.01, 0.01, 0.02, 0.01, 1.0])  # In x, y, size, luminance and orientation


class Move(NamedTuple):
    saccade_deg: complex = 0j
    pursuit_deg_s: complex = 0j


WAIT = Move()
Script = Generator[Move, "View", None]  # It yields a move, and is sent the view that follows.
Steps = Generator[Move, "View", "View"]  # A part of a script. It returns the last view.


class Thing(NamedTuple):
    kind: str  # A shape's name, or a character
    place_deg: complex
    size_deg: float
    luminance: float = 1.0
    orientation_deg: float = 0.0


class Blobs(NamedTuple):
    places_deg: np.ndarray
    light_deg2: np.ndarray  # Area times luminance


class NothingInSightError(Exception):
    """Ends a script that has lost what it needs, as it may on a coarse or noisy retina."""


class View:
    """One row of a batch of senses. `chance` is a new random number from 0 to 1."""

    def __init__(self, senses: Senses, row: int, task: TaskDescription, chance: float) -> None:
        self.cells, self.step_ms, self.chance = task.cells, task.step_ms, chance
        self.light, self.transient = senses.light[row], senses.transient[row]
        self.eye_deg = complex(*senses.eye_deg[row])
        self.eye_velocity_deg_s = complex(*senses.eye_velocity_deg_s[row])
        self.sound_deg = complex(*senses.sound_deg[row, 0]) if senses.loudness[row, 0] else None

    @cached_property
    def cells_deg(self) -> np.ndarray:
        return self.eye_deg + self.cells.x_deg + 1j * self.cells.y_deg

    def towards(self, place_deg: complex) -> Move:
        return Move(place_deg - self.eye_deg)

    def blobs(
        self, radius_deg: float, beyond_deg: float = 0.0, within_deg: float = np.inf
    ) -> Blobs:
        """Things no wider than this radius, beyond so far from straight ahead, and near the eye."""
        lit = (self.light > 0) & (self.cells.ring_deg < within_deg + 3)[:, None]
        cells_deg, light = self.cells_deg[lit], self.light[lit]
        reach_deg = radius_deg + 2 * self.cells.sigma_deg[lit]
        weights, left, found = light * self.cells.area_deg2[lit], light.copy(), []
        while left.max(initial=0) > FAINTEST_PEAK:
            peak = left.argmax()
            place_deg = cells_deg[peak]
            for _ in range(3):
                near = np.abs(cells_deg - place_deg) <= reach_deg[peak]
                place_deg = weights[near] @ cells_deg[near] / weights[near].sum()
            # What is left of a skirt slides towards a thing that is already known.
            if left[near].max() >= light[near].max() and left[peak] > 0.5 * left[near].max():
                found.append((place_deg, weights[near].sum()))
            left[near] = left[peak] = 0
        places_deg, light_deg2 = np.array(found, complex).reshape(-1, 2).T
        kept = (np.abs(places_deg) >= beyond_deg) & (np.abs(places_deg - self.eye_deg) < within_deg)
        return Blobs(places_deg[kept], light_deg2[kept].real)

    def find(self, radius_deg: float, beyond_deg: float = 0.0) -> np.ndarray:
        """The places of the blobs, where a script cannot go on without one."""
        places_deg = self.blobs(radius_deg, beyond_deg).places_deg
        if not len(places_deg):
            raise NothingInSightError
        return places_deg

    def centre_of_light_deg(self) -> complex:
        return self.eye_deg + complex(*self.cells.centre_of_mass_deg(self.light))

    def light_at(self, places_deg: np.ndarray) -> np.ndarray:
        """Between the cells, by cubic splines."""
        offsets_deg, (rings, wedges) = places_deg - self.eye_deg, self.cells.shape
        ring = map_radius(np.abs(offsets_deg)) * rings - 0.5
        wedge = (np.angle(offsets_deg) / (2 * np.pi) + 1.5) * wedges - 0.5
        half = wedges // 2
        wrapped = np.pad(self.light, ((0, 0), (half, half)), mode="wrap")
        return map_coordinates(wrapped, [ring, (wedge - half) % wedges + half], mode="nearest")

    def fit(self, thing: Thing, radius_deg: float, free: int = 5) -> float:
        """The least squared error with which such a thing explains the view around its place.

        Gauss-Newton steps adjust the first `free` of its x, y, size, luminance and orientation.
        Errors are in the retina's own square-root code.
        """
        near = np.abs(self.cells_deg - thing.place_deg) < radius_deg + self.cells.sigma_deg
        cells, seen = np.flatnonzero(near), np.sqrt(self.light[near])

        def errors(thing: Thing) -> np.ndarray:
            return np.sqrt(np.abs(_imagined(thing, self.eye_deg, self.cells.shape)[cells])) - seen

        error = errors(thing)
        least = error @ error
        for _ in range(FIT_STEPS if free and len(cells) else 0):
            slopes = np.array([errors(_moved(thing, nudge)) - error for nudge in _NUDGES[:free]])
            steps = np.linalg.lstsq(slopes.T, -error, rcond=None)[0].clip(-12, 12)
            thing = _moved(thing, steps @ _NUDGES[:free])
            error = errors(thing)
            least = min(least, error @ error)
        return float(least)

    def read(
        self,
        place_deg: complex,
        characters: str,
        sizes_deg: tuple[float, ...],
        tilts_deg: tuple[float, ...] = (0,),
    ) -> tuple[str, float]:
        """The character that best fits the light whose centre is at this place, and its error."""
        radius_deg, fits = max(sizes_deg), []
        for character, tilt_deg in product(characters, tilts_deg):
            off_centre = _centre_of_light(character) * np.exp(1j * np.radians(tilt_deg))
            guesses = (
                Thing(character, place_deg - off_centre * size_deg, size_deg, 0.7, tilt_deg)
                for size_deg in sizes_deg
            )
            guess = min(guesses, key=lambda thing: self.fit(thing, radius_deg, free=0))
            fits.append((self.fit(guess, radius_deg), character))
        error, character = min(fits)
        return character, error

    def bars(self) -> tuple[np.ndarray, np.ndarray]:
        """Each bar's place, and its tilt as a unit vector at twice its angle."""
        places_deg = self.find(1.6)
        offsets_deg = np.outer([0.6, 1.2], circle(12)).ravel()
        tilts = self.light_at(places_deg[:, None] + offsets_deg) @ offsets_deg**2
        return places_deg, np.exp(1j * np.angle(tilts))

    def after_blank(self) -> Steps:
        """Wait until all has gone dark, and then until something shows."""
        view = self
        while view.light.any():
            view = yield WAIT
        while not view.light.any():
            view = yield WAIT
        return view


def _imagined(thing: Thing, eye_deg: complex, shape: tuple[int, ...]) -> np.ndarray:
    """The light that the thing alone would give each cell of a retina of this shape."""
    mosaic, item = _mosaic(*shape), np.zeros(1, ITEM)
    is_character = thing.kind in tuple(CHARACTERS)
    item["kind"] = NAMES.index("character" if is_character else thing.kind)
    item["sprite"] = CHARACTERS.index(thing.kind) if is_character else 0
    item["start_deg"], item["size_deg"], item["luminance"], item["orientation_deg"] = thing[1:]
    canvas = new_canvas(mosaic, 0.0)
    paint_items(canvas, mosaic, item, eye_deg)
    return canvas.light[: np.prod(shape)]


@cache
def _centre_of_light(character: str) -> complex:
    """Where a character's light lies, from its middle, as a share of its size."""
    cells = LogPolarCells()
    light = _imagined(Thing(character, 0j, 3.0), 0j, cells.shape).reshape(cells.shape)
    return complex(*cells.centre_of_mass_deg(light)) / 3


def _moved(thing: Thing, change: np.ndarray) -> Thing:
    x_deg, y_deg, size_deg, luminance, orientation_deg = change.tolist()
    return Thing(
        thing.kind,
        thing.place_deg + complex(x_deg, y_deg),
        max(thing.size_deg + size_deg, 0.1),
        thing.luminance + luminance,
        thing.orientation_deg + orientation_deg,
    )


@cache
def _mosaic(rings: int, wedges: int) -> CellArrays:
    sprites = blurred(dict(enumerate(map(character_sprite, CHARACTERS))))
    return cell_arrays_of(LogPolarCells(rings, wedges), sprites=sprites)


def stay_on(view: View, place_deg: complex) -> Script:
    """Go there, and go on correcting what motor noise leaves."""
    while True:
        view = yield view.towards(place_deg)


def visit(view: View, place_deg: complex, within_deg: float) -> Steps:
    """Go there, and correct once if the eye lands too far off."""
    view = yield view.towards(place_deg)
    if abs(place_deg - view.eye_deg) > within_deg:
        view = yield view.towards(place_deg)
    return view


def circle(count: int) -> np.ndarray:
    """Even places on the unit circle, anticlockwise from the right."""
    return np.exp(2j * np.pi * np.arange(count) / count)

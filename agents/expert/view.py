"""One row's observation, and what a script can make out in it. Places are head-centred x + iy."""

from collections.abc import Generator, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from saccade_gym.agents.policy import Senses
from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.engine.motor_map import map_radius
from saccade_gym.engine.retina import paint_items
from saccade_gym.engine.trial.records import ITEM
from saccade_gym.engine.vision.kinds import NAMES
from saccade_gym.engine.vision.painting import Mosaic, new_canvas, new_mosaic
from saccade_gym.scenes.sprites import blurred, character_sprite

CHARACTERS = "ATOLXHCVR#1234"
FAINTEST_PEAK = 0.002
FIT_STEPS = 4
_NUDGES = np.diag([0.01, 0.01, 0.02, 0.01, 1.0])  # In x, y, size, luminance and orientation


class Move(NamedTuple):
    saccade_deg: complex = 0j
    pursuit_deg_s: complex = 0j


WAIT = Move()
Script = Generator[Move, "View", None]  # It yields a move, and is sent the view that follows.


class Thing(NamedTuple):
    kind: str  # A shape's name, or a character
    place_deg: complex
    size_deg: float
    luminance: float = 1.0
    orientation_deg: float = 0.0


class Blobs(NamedTuple):
    places_deg: np.ndarray
    light_deg2: np.ndarray  # Area times luminance


class View:
    def __init__(self, senses: Senses, row: int, cells: LogPolarCells, step_ms: float) -> None:
        self.cells, self.step_ms = cells, step_ms
        self.light, self.transient = senses.light[row], senses.transient[row]
        self.eye_deg = complex(*senses.eye_deg[row])
        self.eye_velocity_deg_s = complex(*senses.eye_velocity_deg_s[row])
        self.sound_deg = complex(*senses.sound_deg[row, 0]) if senses.loudness[row, 0] else None
        self.cells_deg = self.eye_deg + cells.x_deg + 1j * cells.y_deg

    def towards(self, place_deg: complex) -> Move:
        return Move(place_deg - self.eye_deg)

    def blobs(self, radius_deg: float, beyond_deg: float = 0.0) -> Blobs:
        """Things no wider than this radius, and at least so far from straight ahead."""
        lit = self.light > 0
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
        kept = np.abs(places_deg) >= beyond_deg
        return Blobs(places_deg[kept], light_deg2[kept].real)

    def light_at(self, places_deg: np.ndarray) -> np.ndarray:
        """Between the cells, by cubic splines."""
        offsets_deg, (rings, wedges) = places_deg - self.eye_deg, self.cells.shape
        ring = map_radius(np.abs(offsets_deg)) * rings - 0.5
        wedge = (np.angle(offsets_deg) / (2 * np.pi) + 1.5) * wedges - 0.5
        half = wedges // 2
        wrapped = np.pad(self.light, ((0, 0), (half, half)), mode="wrap")
        return map_coordinates(wrapped, [ring, (wedge - half) % wedges + half], mode="nearest")

    def fit(
        self, guesses: Iterable[Thing], radius_deg: float, free: int = 5
    ) -> tuple[Thing, float]:
        """The thing that would look most like this part of the view, and the squared error.

        It starts from the best guess, and adjusts the first `free` of x, y, size, luminance and
        orientation by Gauss-Newton steps. Errors are in the retina's own square-root code.
        """
        guesses = list(guesses)
        near = np.abs(self.cells_deg - guesses[0].place_deg) < radius_deg + self.cells.sigma_deg
        cells, seen = np.flatnonzero(near), np.sqrt(self.light[near])

        def errors(thing: Thing) -> np.ndarray:
            return np.sqrt(np.abs(self._imagined(thing)[cells])) - seen

        thing = min(guesses, key=lambda guess: np.square(errors(guess)).sum())
        error = errors(thing)
        for _ in range(FIT_STEPS * bool(free and len(cells))):
            slopes = np.array([errors(_moved(thing, nudge)) - error for nudge in _NUDGES[:free]])
            steps = np.linalg.lstsq(slopes.T, -error, rcond=None)[0].clip(-25, 25)
            better = _moved(thing, steps @ _NUDGES[:free])
            if np.square(new_error := errors(better)).sum() >= error @ error:
                break
            thing, error = better, new_error
        return thing, float(error @ error)

    def read(self, place_deg: complex, characters: str, sizes_deg: tuple[float, ...]) -> str:
        def error(character: str) -> float:
            guesses = (
                Thing(character, place_deg + nudge_deg, size_deg, luminance)
                for size_deg in sizes_deg
                for luminance in (0.55, 0.9)
                for nudge_deg in (0, 0.12j, -0.12j)  # Its light may lie off its middle.
            )
            return self.fit(guesses, max(sizes_deg))[1]

        return min(characters, key=error)

    def _imagined(self, thing: Thing) -> np.ndarray:
        """The light that the thing alone would give each cell."""
        mosaic, item = _mosaic(*self.cells.shape), np.zeros(1, ITEM)
        is_character = thing.kind in tuple(CHARACTERS)
        item["kind"] = NAMES.index("character" if is_character else thing.kind)
        item["sprite"] = CHARACTERS.index(thing.kind) if is_character else 0
        item["start_deg"], item["size_deg"], item["luminance"], item["orientation_deg"] = thing[1:]
        canvas = new_canvas(mosaic, 0.0)
        paint_items(canvas, mosaic, item, self.eye_deg)
        return canvas.light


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
def _mosaic(rings: int, wedges: int) -> Mosaic:
    sprites = blurred(dict(enumerate(map(character_sprite, CHARACTERS))))
    return new_mosaic(LogPolarCells(rings, wedges), sprites=sprites)


def stay_on(view: View, place_deg: complex) -> Script:
    """Go there, and go on correcting what motor noise leaves."""
    while True:
        view = yield view.towards(place_deg)


def bars(view: View) -> list[Thing]:
    """Every bar in sight."""
    found = []
    for place_deg, light_deg2 in zip(*view.blobs(1.6), strict=True):
        guesses = (
            Thing("bar", place_deg, size_deg, 4 * light_deg2 / size_deg**2, orientation_deg)
            for size_deg in (1.7, 2.8)
            for orientation_deg in (0, 45, 90, 135)
        )
        found.append(view.fit(guesses, 2.0)[0])
    return found


def tilt_between_deg(one_deg: np.ndarray | float, other_deg: np.ndarray | float) -> np.ndarray:
    return np.abs((np.subtract(one_deg, other_deg) + 90) % 180 - 90)

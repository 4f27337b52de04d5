"""Ways to play each task of the suite with senses, but without its faculty."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from saccade_gym.agents.expert import scripts
from saccade_gym.agents.expert.view import WAIT, Move, Script, View, circle, stay_on, visit

FIRST, LAST = 0, -1


def _any_of(view: View, places_deg: np.ndarray) -> complex:
    return complex(places_deg[int(view.chance * len(places_deg))])


def nearest_blob(view: View, tells_apart: bool = False, first_deg: complex = 0j) -> Script:
    """Go to the nearest item not yet visited, and perhaps to a ring that shows on the way."""
    size_deg, visited_deg = scripts.ring_size_deg(view), np.zeros(1, complex)
    if first_deg:
        view = yield view.towards(first_deg)
        visited_deg[0] = view.eye_deg
    while True:
        places_deg = view.find(0.7 * size_deg)
        is_visited = np.abs(places_deg[:, None] - visited_deg).min(axis=1) < 1.2
        distances_deg = np.where(is_visited, np.inf, np.abs(places_deg - view.eye_deg))
        view = yield view.towards(places_deg[distances_deg.argmin()])
        visited_deg = np.append(visited_deg, view.eye_deg)
        if tells_apart:
            yield from scripts.take_any_ring(view, size_deg)


def any_blob(view: View) -> Script:
    """Go to any item at random, with no memory of visits, or to a ring that shows on the way."""
    size_deg = scripts.ring_size_deg(view)
    while True:
        view = yield view.towards(_any_of(view, view.find(0.7 * size_deg)))
        yield from scripts.take_any_ring(view, size_deg)


def fixed_route(view: View, stops: int) -> Script:
    """Tell ring from disc, but look round a circle wherever the items are."""
    size_deg = scripts.ring_size_deg(view)
    for stop_deg in (13 if size_deg > 1 else 21) * circle(stops):
        view = yield view.towards(stop_deg)
        yield from scripts.take_any_ring(view, size_deg)


def ring_from_afar(view: View) -> Script:
    """Go to the item that looks most like the ring from the start, and then to its neighbours."""
    ring_deg, _ = scripts.likeliest_ring(view, scripts.ring_size_deg(view), within_deg=60)
    yield from nearest_blob(view, first_deg=ring_deg)


def tour(view: View, worth: Callable[[View, np.ndarray], np.ndarray]) -> Script:
    """Visit the places of most worth in the first view, among those where the ring can be."""
    places_deg = np.outer(np.arange(11.1, 14, 0.4), circle(160)).ravel()
    worths = worth(view, places_deg)
    while True:
        view = yield view.towards(places_deg[worths.argmax()])
        worths[np.abs(places_deg - view.eye_deg) < 1.6] = -np.inf


def _patch_light(view: View, places_deg: np.ndarray) -> np.ndarray:
    """The mean light over a disc of the ring's size."""
    patch_deg = np.outer([0.5, 1.0], circle(6)).ravel()
    return np.asarray(view.light_at(places_deg[:, None] + patch_deg).mean(axis=1))


def _patch_contrast(view: View, places_deg: np.ndarray) -> np.ndarray:
    around = view.light_at(places_deg[:, None] + 2 * circle(12)).mean(axis=1)
    return np.asarray(_patch_light(view, places_deg) - around)


def _rim_light(view: View, places_deg: np.ndarray) -> np.ndarray:
    """The least light on a circle of the ring's size."""
    return np.asarray(view.light_at(places_deg[:, None] + circle(12)).min(axis=1))


def _rim_contrast(view: View, places_deg: np.ndarray) -> np.ndarray:
    """How much lighter a circle of the ring's size is than its middle and its surround."""
    rim, around = (view.light_at(places_deg[:, None] + r * circle(12)) for r in (0.8, 1.44))
    return np.asarray(rim.mean(axis=1) - (view.light_at(places_deg) + around.mean(axis=1)) / 2)


def _bright_ring(view: View, places_deg: np.ndarray) -> np.ndarray:
    return np.asarray(scripts.ring_evidence(view, places_deg) + _rim_light(view, places_deg) / 2)


def extreme_item(view: View, sign: int, measure: Callable[[View], np.ndarray]) -> Script:
    """Judge each item by itself, and look at the one with the most, or the least."""
    yield from stay_on(view, view.find(1.6)[(sign * measure(view)).argmax()])


def _total_light(view: View) -> np.ndarray:
    return view.blobs(1.6).light_deg2


def _peak_light(view: View) -> np.ndarray:
    return view.light_at(view.find(1.6))


def _light_and_uprightness(view: View) -> np.ndarray:
    return np.asarray(np.log(_total_light(view)) - 0.1 * view.bars()[1].real)


def read_from_afar(view: View) -> Script:
    """Fit each letter to each glyph, with no glimpse."""
    glyphs_deg, answers_deg = scripts.glyphs_and_answers(view)
    letters = "".join(answers_deg)
    fits = (view.read(place_deg, letters, scripts.GLYPH_SIZES_DEG) for place_deg in glyphs_deg)
    letter, _ = min(fits, key=lambda fit: fit[1], default=("A", 0))
    yield from stay_on(view, answers_deg.get(letter, 0j))


def letter_by_light(view: View) -> Script:
    """Take the faintest glyph for the letter, and say L if it has little light, or else H."""
    _, answers_deg = scripts.glyphs_and_answers(view)
    light_deg2 = view.blobs(1.3, beyond_deg=14).light_deg2
    is_light = light_deg2.min(initial=np.inf) < (0.12 if len(light_deg2) > 1 else 0.9)
    yield from stay_on(view, answers_deg.get("L" if is_light else "H", 0j))


def forage_unaided(view: View, is_in_turn: bool) -> Script:
    """Take the ringed discs. Then take any, or go round in a fixed order."""
    discs_deg = sorted(view.find(1.8, beyond_deg=5), key=np.angle)
    while discs_deg:
        if (place_deg := scripts.ringed_disc(view)) is None:
            place_deg = discs_deg.pop() if is_in_turn else _any_of(view, np.array(discs_deg))
        view = yield from visit(view, place_deg, 2.4)
        view = yield from visit(view, 0j, 2.4)


def next_disc_round(view: View) -> Script:
    """Take the ringed discs. Then keep only the last visit, and take the next disc round."""
    place_deg = 1 + 0j
    while True:
        discs_deg = view.find(1.8, beyond_deg=5)
        turns_rad = (np.angle(discs_deg / place_deg) - 0.2) % (2 * np.pi)
        place_deg = scripts.ringed_disc(view) or discs_deg[turns_rad.argmin()]
        view = yield from visit(view, place_deg, 2.4)
        view = yield from visit(view, 0j, 2.4)


def one_flash(view: View, keep: Callable[[list[complex]], complex]) -> Script:
    """Keep one place from all the flashes, and never read the number."""
    flashes_deg = [view.find(0.8)[0]]
    while (view := (yield WAIT)).light.any():
        flashes_deg.append(view.find(0.8)[0])
    yield from stay_on(view, keep(flashes_deg))


def one_flash_or_opposite(view: View) -> Script:
    """Keep the first flash alone. If the number is not 1, look to the other side."""
    kept_deg = view.find(0.8)[0]
    view = yield from view.after_blank()
    number, _ = view.read(view.find(2)[0], "12345", (3,))
    yield view.towards(kept_deg if number == "1" else -8.5 * kept_deg / abs(kept_deg))


def any_bar(view: View) -> Script:
    """Guess among the bars once they are back."""
    view = yield from view.after_blank()
    yield from stay_on(view, _any_of(view, view.find(1.6)))


def strongest_transient(view: View) -> Script:
    """Look at the bar that changes most as they come back, in case that outlasts the blank."""
    view = yield from view.after_blank()
    yield from stay_on(view, view.cells_deg.take(view.transient.argmax()))


def one_bar(view: View) -> Script:
    """Keep the tilt of the rightmost bar alone. If that is the same, take the leftmost."""
    places_deg, tilts = view.bars()
    kept = tilts[places_deg.real.argmax()]
    view = yield from view.after_blank()
    places_deg, tilts = view.bars()
    has_turned = abs(tilts[places_deg.real.argmax()] - kept) > 0.5
    choice = places_deg.real.argmax() if has_turned else places_deg.real.argmin()
    yield from stay_on(view, places_deg[choice])


def summed_tilt(view: View) -> Script:
    """Keep only the sum of all the tilts, and take the bar that best explains its change."""
    kept = view.bars()[1].sum()
    view = yield from view.after_blank()
    places_deg, tilts = view.bars()
    before = tilts - (tilts.sum() - kept)  # Each bar's old tilt, if it is the one that turned
    yield from stay_on(view, places_deg[np.abs(np.abs(before) - 1).argmin()])


def one_rule(view: View, turn: complex) -> Script:
    """Ignore the letter, and always turn the disc's place in the same way."""
    view = yield from view.after_blank()
    yield view.towards(view.find(1.5)[0] * turn)


def first_to_last(view: View, sign: int = 1, ahead_steps: float = 0) -> Script:
    """Match the marked discs to the nearest, or farthest, at the end, and see nothing between.

    With `ahead_steps`, their first step is carried on that far before they are matched.
    """
    starts_deg = scripts.marked_discs(view)
    view = yield WAIT
    steps_deg = _steps(starts_deg, view.find(1.2))
    while view.transient.any() or not view.light.any():
        view = yield WAIT
    ends_deg = view.find(0.2)
    distances_deg = np.abs((starts_deg + ahead_steps * steps_deg)[:, None] - ends_deg)
    for choice in linear_sum_assignment(sign * distances_deg)[1]:
        view = yield from visit(view, ends_deg[choice], 1.8)


def _steps(places_deg: np.ndarray, others_deg: np.ndarray) -> np.ndarray:
    """From each place to the nearest of the others."""
    return others_deg[np.abs(places_deg[:, None] - others_deg).argmin(axis=1)] - places_deg


def same_step(view: View) -> Script:
    """Match each marked disc's first step to a last step, and see nothing between."""
    starts_deg = scripts.marked_discs(view)
    view = yield WAIT
    firsts_deg, recent = _steps(starts_deg, view.find(1.2))[:, None], [view]
    while view.transient.any() or not view.light.any():
        view = yield WAIT
        if not np.array_equal(view.light, recent[-1].light):
            recent = [recent[-1], view]
    ends_deg = view.find(0.2)
    lasts_deg = -_steps(ends_deg, recent[0].find(0.2))
    headings = np.exp(1j * np.angle(ends_deg - starts_deg[:, None]))
    mirrored_deg = headings**2 * firsts_deg.conj()  # After half a swing across its way
    misses_deg = np.minimum(np.abs(firsts_deg - lasts_deg), np.abs(mirrored_deg - lasts_deg))
    for choice in linear_sum_assignment(misses_deg)[1]:
        view = yield from visit(view, ends_deg[choice], 1.8)


def one_gust(view: View, choose: Callable[[np.ndarray], int]) -> Script:
    """Answer by one gust, and count nothing. `choose` picks it from each one's four drifts."""
    views = []
    while not len(answers_deg := scripts.dots_answers(view)):
        views.append(view)
        view = yield WAIT
    gusts = zip(views[::2], views[1::2], strict=False)
    drifts = np.array([scripts.drift(*gust, answers_deg) for gust in gusts])
    if len(drifts):
        yield from stay_on(view, answers_deg[drifts[choose(drifts)].argmax()])


def _clearest(drifts: np.ndarray) -> int:
    return int(drifts.max(axis=1).argmax())


def _first_repeated(drifts: np.ndarray) -> int:
    ways = drifts.argmax(axis=1)
    return int((ways == np.append(ways[1:], -1)).argmax())


def _longest_run(drifts: np.ndarray) -> int:
    starts = np.flatnonzero(np.diff(drifts.argmax(axis=1), prepend=-1, append=-1))
    return int(starts[np.diff(starts).argmax()])


def fixed_path(view: View, detour_deg: Callable[[float, float], complex]) -> Script:
    """In the blank, keep to one path, and never measure the curve.

    `detour_deg` takes the last speed and the time since. Its real part runs along the last heading,
    and its imaginary part across it, towards the start.
    """

    def extend(times_s: np.ndarray, places_deg: np.ndarray) -> scripts.Path:
        velocity_deg_s = (places_deg[-1] - places_deg[-5:][0]) / (4 * view.step_ms / 1000)
        ahead = np.exp(1j * np.angle(velocity_deg_s))
        inwards = 1j * ahead * np.sign((-places_deg[-1] / ahead).imag)

        def path(time_s: float) -> complex:
            way_deg = detour_deg(abs(velocity_deg_s), time_s - times_s[-1])
            return complex(places_deg[-1] + ahead * way_deg.real + inwards * way_deg.imag)

        return path

    yield from scripts.follow(view, extend)


def straight_on(view: View, veer_deg: float = 0, pace: float = 1, shift_deg: complex = 0) -> Script:
    """In the blank, perhaps step off the path, and then go straight."""
    veer = pace * np.exp(1j * np.radians(veer_deg))
    yield from fixed_path(view, lambda speed, time_s: shift_deg + veer * speed * time_s)


def fixed_bend(view: View, rate_rad_s: float) -> Script:
    """In the blank, turn at the same rate in every trial."""
    spin = 1j * rate_rad_s
    yield from fixed_path(view, lambda speed, time_s: speed * np.expm1(spin * time_s) / spin)


def unshifted_sound(view: View, share: float = 1, farther_deg: float = 0) -> Script:
    """Make the saccade that would have reached the sound from the start, or a longer one."""
    heard_deg = view.sound_deg or 0j
    view = yield from scripts.visit_discs(view)
    yield Move(share * heard_deg + farther_deg * np.exp(1j * np.angle(heard_deg)))


def away_from_disc(view: View) -> Script:
    """Ignore the sound, and look to the other side, where it has most room to be."""
    view = yield from scripts.visit_discs(view)
    yield view.towards(17 * np.exp(1j * (np.angle(view.eye_deg) + 2.6)))


def fixed_aim(view: View, gain: float) -> Script:
    """Aim at each disc with the same gain, and learn nothing from where the eye lands."""
    while True:
        view = yield Move(gain * (view.find(1.0)[0] - view.eye_deg))
        view = yield WAIT  # The next trial is dealt.


RULES: dict[str, dict[str, Callable[[View], Script]]] = {
    "Crowd": {
        "the nearest unvisited item": nearest_blob,
        "the same, or a ring in sight": partial(nearest_blob, tells_apart=True),
        "the likeliest ring from afar": ring_from_afar,
        "any item, or a ring in sight": any_blob,
        "a fixed route of 5 looks": partial(fixed_route, stops=5),
        "a fixed route of 7 looks": partial(fixed_route, stops=7),
    },
    "Camouflage": {
        "the brightest places": partial(tour, worth=View.light_at),
        "the darkest places": partial(tour, worth=lambda view, places: -view.light_at(places)),
        "the brightest patches": partial(tour, worth=_patch_light),
        "the brightest rims": partial(tour, worth=_rim_light),
        "the patches of most contrast": partial(tour, worth=_patch_contrast),
        "the rims of most contrast": partial(tour, worth=_rim_contrast),
        "the likeliest rings from afar": partial(tour, worth=scripts.ring_evidence),
        "the same, if they are bright": partial(tour, worth=_bright_ring),
    },
    "OddOne": {
        "most light": partial(extreme_item, sign=1, measure=_total_light),
        "least light": partial(extreme_item, sign=-1, measure=_total_light),
        "the highest peak": partial(extreme_item, sign=1, measure=_peak_light),
        "most light, or most upright": partial(
            extreme_item, sign=1, measure=_light_and_uprightness
        ),
    },
    "Forage": {
        "any disc": partial(forage_unaided, is_in_turn=False),
        "a fixed order": partial(forage_unaided, is_in_turn=True),
        "the next disc round": next_disc_round,
    },
    "Recall": {
        "the first flash": partial(one_flash, keep=lambda places: places[FIRST]),
        "the last flash": partial(one_flash, keep=lambda places: places[LAST]),
        "the first flash, or opposite it": one_flash_or_opposite,
        "the flashes' mean": partial(one_flash, keep=lambda places: sum(places) / len(places)),
    },
    "Change": {
        "any bar": any_bar,
        "the strongest transient": strongest_transient,
        "one bar's tilt": one_bar,
        "the sum of the tilts": summed_tilt,
    },
    "Track": {
        "the nearest at the end": first_to_last,
        "the farthest at the end": partial(first_to_last, sign=-1),
        "the first step, carried on": partial(first_to_last, ahead_steps=15),
        "the same step at both ends": same_step,
    },
    "Dots": {
        "the first two views": partial(one_gust, choose=lambda _: FIRST),
        "the last two views": partial(one_gust, choose=lambda _: LAST),
        "the two clearest views": partial(one_gust, choose=_clearest),
        "the first gust that repeats": partial(one_gust, choose=_first_repeated),
        "the longest run of gusts": partial(one_gust, choose=_longest_run),
    },
    "ProAnti": {
        "always towards": partial(one_rule, turn=1),
        "always away": partial(one_rule, turn=-1),
    },
    "Listen": {
        "the saccade from the start": unshifted_sound,
        "half as far again": partial(unshifted_sound, share=1.5),
        "13 deg farther": partial(unshifted_sound, farther_deg=13),
        "away from the disc": away_from_disc,
    },
    "Pursue": {
        "straight on": straight_on,
        "straight, 30 deg inwards": partial(straight_on, veer_deg=30),
        "straight, 50 deg inwards": partial(straight_on, veer_deg=50, pace=0.85),
        "a step aside, then straight": partial(
            straight_on, veer_deg=63, pace=0.8, shift_deg=1.37 - 0.66j
        ),
        "stop and wait": partial(straight_on, pace=0),
        "a fixed bend": partial(fixed_bend, rate_rad_s=2.3),
    },
    "Recalibrate": {
        "straight at the disc": partial(fixed_aim, gain=1),
        "a fifth short": partial(fixed_aim, gain=0.8),
    },
    "Read": {"templates from afar": read_from_afar, "the glyph's light": letter_by_light},
}

"""A script for each task of the suite. It knows the task's file, and sees only observations."""

from collections.abc import Callable

import numpy as np

from saccade_gym.agents.expert.view import (
    WAIT,
    Move,
    NothingInSightError,
    Script,
    Steps,
    Thing,
    View,
    circle,
    stay_on,
    visit,
)

GROUP_DEG = 4.5  # All of one of Crowd's groups lies within this of its middle.
BEYOND_ROUNDING = 3e-6  # A gain in squared error that the retina's 8 bits seldom give a disc
RING_EVIDENCE = 0.22  # In Camouflage, a step in log darkness that clutter seldom makes
BLUR_PER_DEG = 0.008  # What that step loses with each degree from the fovea
ANSWERS = "ATOLXHCV"  # Read's, anticlockwise from the right
GLYPH_SIZES_DEG = (0.8, 1.05, 2.5)
RINGED_DEG2 = 2.0  # In Forage, a disc with its ring gives 7, and one without gives 0.8.
TURNS = {"T": 1, "L": 1j, "A": -1, "R": -1j}  # ProAnti's rules
MARKED_DEG2 = 1.5  # In Track, a disc with its ring gives 2.9, and one without gives 0.5.
LEGS = 3  # In Track, the discs turn twice.
DOT_STEP_DEG = 0.6  # From one view of Dots to the next
ROUND_ENOUGH_DEG = 0.03  # Pursue's path is taken for a circle if one fits it this well.
SOUND_FIELD_DEG = np.array([24, 18])  # Near the edge, the ears' error more likely points outwards.


def crowd(view: View) -> Script:
    """Look at the middle of each group, until one has the ring."""
    groups_deg, size_deg = list(view.find(GROUP_DEG)), ring_size_deg(view)
    while groups_deg:
        groups_deg.sort(key=lambda group_deg: -abs(group_deg - view.eye_deg))
        view = yield view.towards(groups_deg.pop())
        yield from take_any_ring(view, size_deg)


def take_any_ring(view: View, size_deg: float) -> Script:
    """If Crowd's ring shows near the fovea, go there for good."""
    ring_deg, evidence = likeliest_ring(view, size_deg, within_deg=9)
    if evidence > BEYOND_ROUNDING:
        yield from stay_on(view, ring_deg)


def ring_size_deg(view: View) -> float:
    """The size of Crowd's ring, which is larger where the items start near and look bright."""
    return 2.0 if view.light.max() > 0.2 else 0.8


def likeliest_ring(view: View, size_deg: float, within_deg: float) -> tuple[complex, float]:
    """The item of Crowd's that a ring explains best, and how much better than a disc does."""
    best_deg, best_evidence = 0j, -np.inf
    for place_deg in view.blobs(0.7 * size_deg, within_deg=within_deg).places_deg:
        ring = Thing("ring", place_deg, size_deg)
        disc = Thing("disc", place_deg, 1.1662 * size_deg, 0.4706)
        evidence = view.fit(disc, size_deg, free=2) - view.fit(ring, size_deg, free=2)
        if evidence > best_evidence:
            best_deg, best_evidence = place_deg, evidence
    return best_deg, best_evidence


def camouflage(view: View) -> Script:
    """Tour the field, and look at any circle that is lighter than both its sides all round."""
    axis_deg = np.arange(-6, 6.1, 0.25)
    nearby_deg = (axis_deg[:, None] + 1j * axis_deg).ravel()
    nearby_deg = nearby_deg[np.abs(nearby_deg) < 6]
    noted_deg, evidence = np.zeros(0, complex), np.zeros(0)
    stops_deg = list(12 * circle(7))
    while True:
        places_deg = view.eye_deg + nearby_deg
        roundness = ring_evidence(view, places_deg) + BLUR_PER_DEG * np.abs(nearby_deg)
        is_in_reach = np.abs(np.abs(places_deg) - 12.5) < 1.8
        noted_deg = np.append(noted_deg, places_deg)
        evidence = np.append(evidence, np.where(is_in_reach, roundness, 0))
        evidence[np.abs(noted_deg - view.eye_deg) < 0.8] = 0
        is_sure = evidence.max() > RING_EVIDENCE or not stops_deg
        view = yield view.towards(noted_deg[evidence.argmax()] if is_sure else stops_deg.pop())


def ring_evidence(view: View, places_deg: np.ndarray) -> np.ndarray:
    """How much lighter than both its sides a circle of Camouflage's size is, at each place."""
    circles_deg = np.outer([0.4, 1.0, 1.6], circle(12))
    # A see-through white ring takes the same share from any background's darkness.
    darkness = np.log(np.maximum(1 - view.light_at(places_deg + circles_deg[..., None]), 0.01))
    # Leaves' edges can hide the step on one side, but seldom mimic it all round.
    steps = (darkness[::2] - darkness[1]).clip(-0.15, 0.15)
    return np.asarray(steps.mean(axis=(0, 1)) + steps.min(axis=0).mean(axis=0))


def odd_one(view: View) -> Script:
    """Look at the item that is least like any other. All are equally far, so equally blurred."""
    places_deg = view.find(1.6)
    patch_deg = np.outer([0.3, 0.8, 1.3, 1.8], circle(16)).ravel()
    patches = np.sqrt(view.light_at(places_deg[:, None] + patch_deg).clip(0))
    differences = np.square(patches[:, None] - patches).sum(axis=-1)
    np.fill_diagonal(differences, np.inf)
    yield from stay_on(view, places_deg[differences.min(axis=1).argmax()])


def read(view: View) -> Script:
    """Bring each far glyph to the fovea until one is a letter."""
    glyphs_deg, answers_deg = glyphs_and_answers(view)
    for glyph_deg in glyphs_deg:
        view = yield from visit(view, glyph_deg, 1.2)
        place_deg = min(view.find(1.3), key=lambda near_deg: abs(near_deg - view.eye_deg))
        tilts_deg = (0,) if "V" in answers_deg else (0, 180)  # Upside down, V would pass for A.
        letter, _ = view.read(place_deg, "".join(answers_deg) + "#", GLYPH_SIZES_DEG, tilts_deg)
        if letter in answers_deg:
            yield from stay_on(view, answers_deg[letter])


def glyphs_and_answers(view: View) -> tuple[np.ndarray, dict[str, complex]]:
    """The places of Read's far glyphs, and of each letter's answer."""
    places_deg = view.blobs(1.3).places_deg
    is_far = np.abs(places_deg) > 14
    answers_deg = 9 * circle(len(places_deg[~is_far]))
    return places_deg[is_far], dict(zip(ANSWERS, answers_deg, strict=False))


def forage(view: View) -> Script:
    """Take a ringed disc if there is one, and otherwise any that is not yet crossed off."""
    unvisited_deg = view.blobs(1.8, beyond_deg=5).places_deg
    while len(unvisited_deg):
        choice = 0
        if (ringed_deg := ringed_disc(view)) is not None:
            choice = int(np.abs(unvisited_deg - ringed_deg).argmin())
        view = yield from visit(view, unvisited_deg[choice], 2.4)
        view = yield from visit(view, 0j, 2.4)
        unvisited_deg = np.delete(unvisited_deg, choice)


def ringed_disc(view: View) -> complex | None:
    """The place of Forage's forced choice, if it has one now."""
    places_deg, light_deg2 = view.blobs(1.8, beyond_deg=5)
    return places_deg[light_deg2.argmax()] if (light_deg2 > RINGED_DEG2).any() else None


def recall(view: View) -> Script:
    """List the flashes up to the first dark view, and wait for the number."""
    flashes_deg = [view.find(0.8)[0]]
    while (view := (yield WAIT)).light.any():
        flashes_deg.append(view.find(0.8)[0])
    while not view.light[0].any():
        view = yield WAIT
    number, _ = view.read(view.find(2)[0], "12345"[: len(flashes_deg)], (3,))
    yield view.towards(flashes_deg[int(number) - 1])


def change(view: View) -> Script:
    """Look at the bar whose tilt differs most from that of the bar that was nearest to it."""
    before_deg, tilts_before = view.bars()
    view = yield from view.after_blank()
    after_deg, tilts_after = view.bars()
    were = np.abs(after_deg[:, None] - before_deg).argmin(axis=1)
    yield from stay_on(view, after_deg[np.abs(tilts_after - tilts_before[were]).argmax()])


def pro_anti(view: View) -> Script:
    """Read the letter, wait for the disc, and turn its place as the letter said."""
    letter, _ = view.read(view.find(2)[0], "".join(TURNS), (1.5, 3))
    view = yield from view.after_blank()
    yield view.towards(view.find(1.5)[0] * TURNS[letter])


def track(view: View) -> Script:
    """Follow each marked disc, leg by leg, by the path that meets a disc in every view."""
    marked_deg, seen_deg = list(marked_discs(view)), []
    while view.transient.any() or not view.light.any():
        view = yield WAIT
        seen_deg.append(view.blobs(0.2).places_deg)
    for leg in range(LEGS):
        leg_deg = seen_deg[leg * len(seen_deg) // LEGS : (leg + 1) * len(seen_deg) // LEGS]
        if not leg_deg or not len(leg_deg[-1]):
            raise NothingInSightError
        marked_deg = [_end_of_path(start_deg, leg_deg) for start_deg in marked_deg]
    for end_deg in marked_deg:
        view = yield from visit(view, end_deg, 1.8)


def marked_discs(view: View) -> np.ndarray:
    """The places of the discs that have rings in Track's first view."""
    places_deg, light_deg2 = view.blobs(1.2)
    return places_deg[light_deg2 > MARKED_DEG2]


def _end_of_path(start_deg: complex, seen_deg: list[np.ndarray]) -> complex:
    """Try each end with each pair of swings. `seen_deg` starts at the leg's second view."""
    share = np.arange(1, len(seen_deg) + 1) / len(seen_deg)
    swings_deg = np.linspace(-3, 3, 17)[:, None]
    along_deg = swings_deg * np.sin(2 * np.pi * share)
    across_deg = np.vstack([along_deg, swings_deg * np.sin(np.pi * share)])
    detours_deg = (along_deg[:, None] + 1j * across_deg).reshape(-1, len(share))

    def miss_deg(end_deg: complex) -> float:
        chord_deg = end_deg - start_deg
        paths_deg = start_deg + chord_deg * share + detours_deg * np.exp(1j * np.angle(chord_deg))
        misses_deg = np.zeros(len(paths_deg))
        for at, places_deg in enumerate(seen_deg):
            nearest_deg = np.abs(paths_deg[:, at, None] - places_deg).min(axis=1, initial=1.2)
            may_be_covered = np.abs(paths_deg[:, at]) < 4.2
            misses_deg += np.where(may_be_covered, nearest_deg.clip(max=0.4), nearest_deg)
        return float(misses_deg.min())

    return complex(min(seen_deg[-1], key=miss_deg))


def dots(view: View) -> Script:
    """Let each gust vote for the direction that explains most of its dots' steps."""
    views = []
    while not len(answers_deg := dots_answers(view)):
        views.append(view)
        view = yield WAIT
    gusts = zip(views[::2], views[1::2], strict=False)
    votes = np.bincount([drift(*gust, answers_deg).argmax() for gust in gusts], minlength=1)
    yield from stay_on(view, answers_deg[votes.argmax()])


def dots_answers(view: View) -> np.ndarray:
    """The places of Dots' four discs, or none while the dots still move."""
    if not view.light[view.cells.ring_deg > 8].any():
        return np.zeros(0, complex)
    return view.blobs(0.6, beyond_deg=8).places_deg


def drift(before: View, after: View, answers_deg: np.ndarray) -> np.ndarray:
    """For each answer, how much light has made one step towards it between two views."""
    lit = before.light > 0.1
    steps_deg = DOT_STEP_DEG * np.exp(1j * np.angle(answers_deg))
    moved = after.light_at(before.cells_deg[lit] + steps_deg[:, None])
    return np.asarray(moved @ (before.light * before.cells.area_deg2)[lit])


def pursue(view: View) -> Script:
    """Fit an ellipse to where the spot has been, and follow that while it is hidden."""
    yield from follow(view, _ellipse)


Path = Callable[[float], complex]  # A place for each time in s


def follow(view: View, extend: Callable[[np.ndarray, np.ndarray], Path]) -> Script:
    """Pursue the spot. In the blank, keep to the path that `extend` makes of where it has been."""
    step_s, seen_deg = view.step_ms / 1000, [view.centre_of_light_deg()]
    move = WAIT
    while (view := (yield move)).light.any():
        seen_deg.append(view.centre_of_light_deg())
        velocity_deg_s = (seen_deg[-1] - seen_deg[-2]) / step_s
        move = Move(0j, velocity_deg_s + 10 * (seen_deg[-1] - view.eye_deg))
    path = extend(step_s * np.arange(len(seen_deg)), np.array(seen_deg))
    now_s = len(seen_deg) * step_s
    while not view.light.any():
        error_deg, saccade_deg = path(now_s) - view.eye_deg, 0j
        # Pursuit fades here. A saccade then goes ahead, so that fewer are needed.
        if abs(error_deg) > 0.8 and abs(view.eye_velocity_deg_s) < 20:
            saccade_deg = path(now_s + 0.06) - view.eye_deg
        velocity_deg_s = (path(now_s + step_s) - path(now_s)) / step_s
        view = yield Move(saccade_deg, velocity_deg_s + 10 * error_deg)
        now_s += step_s
    while True:
        view = yield Move(0j, 30 * (view.centre_of_light_deg() - view.eye_deg))


def _ellipse(times_s: np.ndarray, places_deg: np.ndarray) -> Path:
    """The circle that best fits these places, or the ellipse if that is far better."""
    rates_rad_s = np.arange(-3.6, 3.6, 0.01)[:, None] + 0.005
    circle_path, circle_error = _turning(times_s, places_deg, rates_rad_s * [0, 1])
    if circle_error < ROUND_ENOUGH_DEG:
        return circle_path
    return _turning(times_s, places_deg, rates_rad_s[rates_rad_s[:, 0] > 0.5] * [-1, 0, 1])[0]


def _turning(
    times_s: np.ndarray, places_deg: np.ndarray, rates_rad_s: np.ndarray
) -> tuple[Path, float]:
    """The best sum of turning arms, and its RMS error. Each row of rates is one to try."""
    turns = np.exp(1j * rates_rad_s[:, None] * times_s[::4, None])
    arms_deg = np.linalg.pinv(turns) @ places_deg[::4]
    misses_deg = np.abs((turns @ arms_deg[..., None])[..., 0] - places_deg[::4])
    errors_deg = np.sqrt(np.square(misses_deg).mean(axis=1))
    best = errors_deg.argmin()
    return lambda time_s: arms_deg[best] @ np.exp(1j * rates_rad_s[best] * time_s), errors_deg[best]


def listen(view: View) -> Script:
    """Note the sound's place by the head, and look there from wherever the discs leave the eye."""
    heard_deg = view.sound_deg or 0j
    heard = np.clip([heard_deg.real, heard_deg.imag], -SOUND_FIELD_DEG, SOUND_FIELD_DEG)
    view = yield from visit_discs(view)
    yield view.towards(complex(*heard))


def visit_discs(view: View) -> Steps:
    """Wait for Listen's disc, and look at it and at any that follows."""
    while not view.light.any():
        view = yield WAIT
    while abs((disc_deg := view.find(1.0)[0]) - view.eye_deg) > 1:
        view = yield view.towards(disc_deg)
    return view


def recalibrate(view: View) -> Script:
    """A saccade over its command is the hidden gain and turn, as one complex number."""
    bends: list[complex] = []
    while True:
        start_deg, bend = view.eye_deg, np.mean(bends) if bends else 1
        command_deg = (view.find(1.0)[0] - start_deg) / bend
        view = yield Move(command_deg)
        bends.append((view.eye_deg - start_deg) / command_deg)
        view = yield WAIT  # The next trial is dealt.


SCRIPTS: dict[str, Callable[[View], Script]] = {
    "Crowd": crowd,
    "Camouflage": camouflage,
    "OddOne": odd_one,
    "Forage": forage,
    "Recall": recall,
    "Change": change,
    "Track": track,
    "Dots": dots,
    "ProAnti": pro_anti,
    "Listen": listen,
    "Pursue": pursue,
    "Recalibrate": recalibrate,
    "Read": read,
}

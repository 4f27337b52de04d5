"""The plain records that the kernels read and write.

`RULES`, `ITEM_SPEC` and `QUANTITY` describe a family of trials, and never change. `TRIAL` and
`ITEM` are the state of one trial. Positions are head-centred complex numbers, x + iy.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from saccade_gym.engine.compiled.jit import record
from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.engine.vision.kinds import OWN_FIELDS


def join(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Concatenate records, and keep the padding that compiled code relies on."""
    return np.concatenate(arrays, dtype=arrays[0].dtype)


ROLES = ("distractor", "target", "waypoint", "forbidden", "fixation")
DISTRACTOR, TARGET, WAYPOINT, FORBIDDEN, FIXATION = range(len(ROLES))
ABSENT = -1  # A slot that this trial's count leaves empty

INVISIBLE = -1.0  # As a luminance

FIXED, UNIFORM, CHOICE, WEIGHTED, SUM, PROGRAM = range(6)
# FIXED is `low`. The others read numbers[start:stop]. CHOICE picks one. The rest are pairs:
# WEIGHTED's of (cumulative share, value), SUM's of (weight, variable), whose products add to `low`,
# and PROGRAM's of (operation, argument).
QUANTITY = record(kind="i4", start="i4", stop="i4", low="f8", high="f8")

PLACE = record(x_deg=QUANTITY, y_deg=QUANTITY, distance_deg=QUANTITY, direction_deg=QUANTITY)

HEAD, EYE_START = -2, -1  # Origins. Any other is an item's slot.
NO_ITEM = -1  # As a slot

# Numbers that pass unchanged from a scene's field, through ITEM_SPEC, to ITEM. Each group is
# sampled in this order, which decides what a seed gives.
LOOKS = ("size_deg", "orientation_deg", "luminance", "loudness", "window_deg", "hold_ms")
EXTRAS = ("reward", "order", *OWN_FIELDS)
DOT_LOOKS = ("coherence", "dot_size_deg", "dot_life_ms")  # Only in a cloud of dots

# What every copy of an item has alike. It is copied whole from ITEM_SPEC to ITEM.
_SHARED = {
    "separation_deg": "f8",
    "onset_saccade": "i4",
    "offset_saccade": "i4",
    "spec": "i2",  # Its first slot, counted from 1, as are the next two
    "onset_after": "i2",
    "offset_after": "i2",
    "role": "i1",
    "has_path": "?",  # It does more than move in a straight line while it is on.
    "has_reward": "?",
    "follows_gaze": "?",
    "occludes": "?",
    "centres_eye": "?",
    "is_trigger": "?",
}
SHARED = tuple(_SHARED)

ITEM_SPEC = record(
    **_SHARED,
    first_slot="i8",
    slots="i8",
    origin="i8",
    model="i8",  # The first slot of the item that it is like
    eye_separation_deg="f8",
    place=PLACE,
    **dict.fromkeys(("swing_deg", "period_ms", "phase_deg"), QUANTITY),
    **dict.fromkeys(("cross_swing_deg", "cross_period_ms", "cross_phase_deg"), QUANTITY),
    **dict.fromkeys(("count", "when", "scale"), QUANTITY),
    **dict.fromkeys(("kind", "sprite", "colour", "opacity", "dots"), QUANTITY),
    **dict.fromkeys(("onset_ms", "offset_ms", "speed_deg_s", "heading_deg", "stop_ms"), QUANTITY),
    **dict.fromkeys(LOOKS + EXTRAS + DOT_LOOKS, QUANTITY),
)

RULES = record(
    eye_place=PLACE,
    go_ms=QUANTITY,
    time_limit_ms="f8",
    max_saccades="i8",
    max_steps="i8",  # Gymnasium's max_episode_steps, or 0
    background="f8",
    image_luminance="f8",
    image_count="i8",
    image_class="i8",  # The variable that chooses the image's class, or NO_ITEM
    classes="i8",  # `numbers` starts with each class's bounds in a list of images, then that list.
    step_ms="f8",  # dt in real time; in saccade timing, the fixation after the pulse
    motor_noise="f8",
    sound_noise_deg="c16",
    visual_delay_ms="f8",
    saccadic_suppression="f8",
    retinal_noise="f8",
    realtime="?",
    shaped="?",
    keeps_apart="?",  # Some item has a least separation.
    has_logic="?",  # Gaze triggers something, or the targets' order or revisits matter.
    has_occluders="?",
    eye_held="?",
    pursuit_needs_motion="?",
    revisits_fail="?",
    via="i8",  # A slot
    trials="i8",  # In an episode
    episode_variables="i8",  # They come first.
    stack_depth="i8",
    target_reward="f8",
    saccade_reward="f8",
    reward_per_ms="f8",
    end_rewards=("f8", len(Outcome)),
    fixate_until_ms=QUANTITY,
    targets_needed=QUANTITY,
    saccade_gain=QUANTITY,
    saccade_turn_deg=QUANTITY,
    image_place=PLACE,
    image_turn_deg=QUANTITY,
)

WAVE = record(reach_deg="c16", rad_per_ms="f8", phase_rad="f8")

ITEM = record(
    start_deg="c16",
    velocity_deg_ms="c16",
    moves_from_ms="f8",
    onset_ms="f8",  # -inf if it was always there; inf while it waits for a saccade
    offset_ms="f8",
    transparency="f8",
    held_ms="f8",
    **dict.fromkeys(LOOKS + EXTRAS, "f8"),
    **_SHARED,
    visited="?",
    was_left="?",  # Since it was visited
    kind="i1",
    copies="i2",  # In an item's first slot: its count in this trial
    dots="i2",
    sprite="i2",
    colour="i2",  # A row of the palette
    mislocation_deg="c16",  # Where its sound seems to be, from where it is
    onset_delay_ms="f8",  # From the saccade that it waits for
    offset_delay_ms="f8",
    moves_until_ms="f8",
    along=WAVE,
    across=WAVE,
    dot_velocity_deg_ms="c16",
    dot_seed="u8",
    **dict.fromkeys(DOT_LOOKS, "f8"),
)

STREAM = record(state="u8")

SACCADE = record(
    onset_ms="f8",
    start_deg="c16",
    end_deg="c16",  # Where it comes to rest
    goal_deg="c16",  # Of the goals at its launch, the one that it was aimed at
    goal_velocity_deg_ms="c16",
    slot="i8",  # Of the item nearest to its end
    item_error_deg="f8",
)

TRIAL = record(
    layouts=STREAM,  # Runs on across trials, and never depends on what the agent does.
    motor=STREAM,
    retinal_seed="u8",
    time_ms="f8",
    go_ms="f8",
    fixate_until_ms="f8",
    steps="i8",
    episode_steps="i8",
    number="i8",  # Within its episode
    distortion="c16",  # It multiplies each saccade.
    pursuit_gain="f8",
    order_due="f8",  # The lowest among the targets left
    via_due="i8",  # The slot that must be looked at before the next target
    image_deg="c16",
    image_axis="c16",
    image="i8",
    image_slot="i8",
    targets="i8",
    targets_left="i8",
    eye_deg="c16",
    goal_deg="c16",  # Where the eye should go now
    goal_velocity_deg_ms="c16",
    goal_window_deg="f8",
    potential="f8",
    score="f8",  # The return without shaping
    latest=SACCADE,
    first=SACCADE,  # From go_ms on. Its onset is NaN until then.
    fixated="i8",  # A slot
    outcome="i8",
    terminated="?",
    truncated="?",
)

PAST_GAZE = record(eye_deg="c16", in_flight="?")  # Kept for each step of the visual delay


class SceneRecords(NamedTuple):
    """A scene, as the kernel reads it."""

    rules: np.ndarray  # One RULES record
    item_specs: np.ndarray
    variables: np.ndarray  # QUANTITY records
    numbers: np.ndarray

    @property
    def working_values(self) -> int:
        """How wide a row of `State.variables` must be."""
        return len(self.variables) + 2 + int(self.rules[0]["stack_depth"])


class State(NamedTuple):
    """Everything that changes. Axis 0 is the batch."""

    trials: np.ndarray
    eyes: np.ndarray
    items: np.ndarray
    variables: np.ndarray  # Then an expression's `copy` and `same`, and room to work it out
    past_gaze: np.ndarray


class StepResult(NamedTuple):
    """What one call hands back, in fresh arrays. Few arrays make for a quick call."""

    retina: np.ndarray
    eye: np.ndarray
    sound: np.ndarray
    reward: np.ndarray
    # In these, axis 1 is the batch.
    flags: np.ndarray  # Terminated, truncated and success
    places_deg: np.ndarray  # The eye's and the goal's
    measures: np.ndarray  # The error and the time
    counts: np.ndarray  # Saccades, outcome, the slot fixated, targets left, trial, image

    @property
    def observations(self) -> dict[str, np.ndarray]:
        return {"retina": self.retina, "eye": self.eye, "sound": self.sound}

    def single(self, row: int) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
        """One row's observation and info, as a single env gives them."""
        retina, eye, sound, _, flags, places, measures, counts = self
        seen = {"retina": retina[row], "eye": eye[row], "sound": sound[row]}
        error_deg, time_ms = measures.item(0, row), measures.item(1, row)
        rest = flags.item(2, row), *counts[:, row].tolist()
        return seen, _info(places[0, row], places[1, row], error_deg, time_ms, *rest)

    def copy_observations(self, rows: np.ndarray) -> list[dict[str, np.ndarray]]:
        copies = self.retina.take(rows, 0), self.eye.take(rows, 0), self.sound.take(rows, 0)
        return [
            {"retina": retina, "eye": eye, "sound": sound}
            for retina, eye, sound in zip(*copies, strict=False)
        ]

    def copy_infos(self, rows: np.ndarray) -> list[dict[str, Any]]:
        parts = self.flags, self.places_deg, self.measures, self.counts
        flags, places, measures, counts = (part.take(rows, 1) for part in parts)
        numbers = *measures.tolist(), flags[2].tolist(), *counts.tolist()
        return list(map(_info, places[0], places[1], *numbers))

    def infos(self, mask: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """Every row's info. With a mask, they are copies, and the other rows are 0."""
        success, places = self.flags[2], self.places_deg
        measures, counts = self.measures, self.counts
        if mask is not None:
            success, places = success & mask, np.where(mask[:, None], places, 0.0)
            measures, counts = np.where(mask, measures, 0.0), counts * mask
        each_count = [counts[index] for index in range(len(counts))]  # Iterating is slower.
        return _info(places[0], places[1], measures[0], measures[1], success, *each_count)


def _info(*values: Any) -> dict[str, Any]:
    """Name an info's values. `dict(zip(...))` takes three times as long, for every row."""
    eye, target, error, time, success, saccades, outcome, fixated, left, trial, image = values
    return {
        "eye_deg": eye,
        "target_deg": target,
        "error_deg": error,
        "time_ms": time,
        "is_success": success,
        "saccades": saccades,
        "outcome": outcome,
        "fixated_item": fixated,
        "targets_left": left,
        "trial": trial,
        "image": image,
    }


INFO_KEYS = tuple(_info(*range(11)))

"""Sampling a new trial from a scene: its variables, and each item's place, looks and times."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import literal_unroll

from saccade_gym.engine.compiled.jit import compiled, inlined
from saccade_gym.engine.motor_map import EYE_RANGE_DEG
from saccade_gym.engine.plant import rest_at
from saccade_gym.engine.trial.items import takes_room
from saccade_gym.engine.trial.judge import fixated_slot, is_off_fixation, lowest_order
from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.engine.trial.records import (
    ABSENT,
    DOT_LOOKS,
    EXTRAS,
    EYE_START,
    FIXATION,
    HEAD,
    LOOKS,
    NO_ITEM,
    SHARED,
    TARGET,
    WAYPOINT,
    SceneRecords,
)
from saccade_gym.engine.trial.sampling import Source, next_bits, normal_pair, sample, uniform
from saccade_gym.engine.vectors import polar, squared_length

# A layout gets a bounded number of tries, so one that cannot be placed fails and never hangs.
TRIES_PER_LAYOUT = 1_000_000
TRIES_PER_ITEM = 100  # Then the whole layout starts again.

# What `sample_trial` returns, besides the slot of an item that found no place.
PLACED, EYE_OUT_OF_RANGE, EYE_OFF_FIXATION = -1, -2, -3
UNSAMPLED = -1  # As a count

# A row of `fixed_values` is empty, or holds the eye, each slot, each variable and the image.
FREE = complex(math.nan, 0)
LEFT_OUT = complex(math.inf, 0)


@compiled
def sample_trial(
    records: SceneRecords, trial: Any, eye: Any, items: Any, values: Any, fixed_values: np.ndarray
) -> int:
    """Start a new trial in one row. Return PLACED, or what found no place."""
    rules, count = records.rules[0], len(records.variables)
    source = Source(trial.layouts, records.numbers, values, count, count + 1)
    # Variables and counts are the trial's condition. Sampling them again whenever a layout fails
    # would make the crowded conditions rare.
    for index in range(rules.episode_variables if trial.number else 0, count):
        value = sample(records.variables[index], source)
        fixed = _fixed_value(fixed_values, 1 + len(items) + index).real
        values[index] = value if math.isnan(fixed) else fixed
    for slot in range(len(items)):
        items[slot].copies = UNSAMPLED
    tries, stuck = 0, EYE_OUT_OF_RANGE
    while stuck != PLACED:
        tries += 1
        if tries > TRIES_PER_LAYOUT:
            return stuck
        eye_deg = _fixed_value(fixed_values, 0)
        if math.isnan(eye_deg.real):
            eye_deg = _sample_place(rules.eye_place, source)
        if _within_reach(eye_deg):
            trial.eye_deg = eye_deg
            stuck, spent = _lay_out(records, eye_deg, items, source, fixed_values)
            tries += spent

    rest_at(eye, trial.eye_deg)
    trial.go_ms = sample(rules.go_ms, source)
    trial.motor.state = next_bits(source.stream)
    trial.retinal_seed = next_bits(source.stream)
    image = _sample_image(rules, source)
    fixed = _fixed_value(fixed_values, len(fixed_values) - 1).real
    trial.image = trial.image_slot = image if math.isnan(fixed) else int(fixed)
    trial.time_ms = trial.score = 0.0
    trial.steps = trial.targets = 0
    for slot in range(len(items)):
        trial.targets += items[slot].role == TARGET
    _sample_rules(rules, trial, source)
    trial.targets_left, trial.via_due = trial.targets, NO_ITEM
    trial.order_due = lowest_order(items) if rules.has_logic else 0.0
    trial.goal_deg, trial.goal_window_deg = trial.eye_deg, math.inf
    trial.first.onset_ms, trial.outcome = math.nan, Outcome.RUNNING
    trial.terminated = trial.truncated = False
    trial.fixated = fixated_slot(trial, items)
    if rules.realtime and trial.fixate_until_ms > 0 and is_off_fixation(trial, items):
        return EYE_OFF_FIXATION  # It would fail on the first step, whatever the agent did.
    return PLACED


@inlined
def _sample_image(rules: Any, source: Source) -> int:
    """Choose the trial's image. The class comes first, so a common one is no better a guess."""
    share, numbers = uniform(source.stream), source.numbers
    if rules.image_class == NO_ITEM:
        return int(rules.image_count * share) if rules.image_count else NO_ITEM
    label = min(max(int(source.values[rules.image_class]), 0), rules.classes - 1)
    start, stop = numbers[label], numbers[label + 1]
    return int(numbers[rules.classes + 1 + int(start) + int(share * (stop - start))])


@inlined
def _sample_rules(rules: Any, trial: Any, source: Source) -> None:
    trial.fixate_until_ms = max(sample(rules.fixate_until_ms, source), trial.go_ms)
    trial.targets = min(trial.targets, int(sample(rules.targets_needed, source)))
    gain = sample(rules.saccade_gain, source)
    turn_deg = sample(rules.saccade_turn_deg, source)
    trial.distortion = polar(gain, turn_deg) if turn_deg else complex(gain, 0)
    trial.pursuit_gain = 0.0 if rules.pursuit_needs_motion else 1.0
    if rules.image_count:
        trial.image_deg = _sample_place(rules.image_place, source)
        trial.image_axis = polar(1.0, sample(rules.image_turn_deg, source))


@inlined
def _lay_out(
    records: SceneRecords, eye_deg: complex, items: np.ndarray, source: Source, fixed_values: Any
) -> tuple[int, int]:
    """Fill every slot. Return PLACED or the slot that found no place, and the tries that failed."""
    rules, failed = records.rules[0], 0
    for index in range(len(records.item_specs)):
        spec = records.item_specs[index]
        first, has_model = items[spec.first_slot], spec.model != NO_ITEM
        if first.copies == UNSAMPLED:
            source.values[source.same] = items[max(spec.model, 0)].copies
            first.copies = int(sample(spec.count, source))
        for copy in range(spec.slots):
            slot = spec.first_slot + copy
            item, fixed_deg = items[slot], _fixed_value(fixed_values, 1 + slot)
            model = items[spec.model + copy] if has_model else item
            source.values[source.copy] = copy
            is_free = math.isnan(fixed_deg.real)
            is_left_out = fixed_deg == LEFT_OUT or (has_model and model.role == ABSENT)
            if is_free and not is_left_out:
                is_left_out = copy >= first.copies or not sample(spec.when, source)
            if is_left_out:
                item.role, item.onset_ms, item.offset_ms = ABSENT, math.inf, math.inf
                item.onset_saccade = item.offset_saccade = 0
                continue
            _sample_appearance(item, model, spec, rules, source)
            if not is_free:
                item.start_deg = fixed_deg
            elif has_model:
                item.start_deg = model.start_deg + _sample_place(spec.place, source)
            else:
                misses = _find_place(items, slot, spec, rules, eye_deg, source)
                failed += misses
                if misses == TRIES_PER_ITEM:
                    return slot, failed
    return PLACED, failed


@inlined
def _find_place(
    items: np.ndarray, slot: int, spec: Any, rules: Any, eye_deg: complex, source: Source
) -> int:
    """Sample an item's place until it fits, and return how many tries failed."""
    item = items[slot]
    for misses in range(TRIES_PER_ITEM):
        item.start_deg = _sample_place(spec.place, source)
        if spec.origin != HEAD:
            item.start_deg += eye_deg
        if spec.origin != HEAD and spec.origin != EYE_START:
            item.start_deg += sample(spec.scale, source) * (items[spec.origin].start_deg - eye_deg)
        if _fits(items, slot, spec, eye_deg, rules.keeps_apart):
            return misses
    return TRIES_PER_ITEM


@inlined
def _fits(items: np.ndarray, slot: int, spec: Any, eye_deg: complex, keeps_apart: bool) -> bool:
    item = items[slot]
    is_goal = item.role == TARGET or item.role == WAYPOINT or item.role == FIXATION
    # A moving goal may start out of reach, and come in.
    if is_goal and item.velocity_deg_ms == 0 and not _within_reach(item.start_deg):
        return False
    if squared_length(item.start_deg - eye_deg) < spec.eye_separation_deg**2:
        return False
    if keeps_apart and takes_room(item):
        for earlier in range(slot):
            other = items[earlier]
            least_deg = max(item.separation_deg, other.separation_deg)
            is_near = squared_length(item.start_deg - other.start_deg) < least_deg**2
            if is_near and takes_room(other):
                return False
    return True


@inlined
def _within_reach(position_deg: complex) -> bool:
    return squared_length(position_deg) <= EYE_RANGE_DEG**2 + 1e-9


@inlined
def _fixed_value(fixed_values: np.ndarray, index: int) -> complex:
    return fixed_values[index] if len(fixed_values) else FREE


@inlined
def _sample_appearance(item: Any, model: Any, spec: Any, rules: Any, source: Source) -> None:
    """Sample all of an item but its place. Each field's `same` is the value that `model` has."""
    for name in literal_unroll(SHARED):
        item[name] = spec[name]
    item.visited, item.was_left, item.held_ms = False, False, 0.0
    source.values[source.same] = model.kind
    item.kind = int(sample(spec.kind, source))
    _sample_looks(item, model, spec, source)
    speed_deg_ms = sample(spec.speed_deg_s, source) / 1000
    heading_deg = sample(spec.heading_deg, source)
    item.velocity_deg_ms = polar(speed_deg_ms, heading_deg)
    item.onset_ms = item.onset_delay_ms = sample(spec.onset_ms, source)
    item.offset_ms = item.offset_delay_ms = sample(spec.offset_ms, source)
    if spec.onset_saccade or spec.onset_after:
        item.onset_ms = math.inf
    if spec.offset_saccade or spec.offset_after:
        item.offset_ms = math.inf
    item.moves_from_ms = max(item.onset_ms, 0.0)
    if item.loudness > 0:
        noise, spread_deg = normal_pair(source.stream), rules.sound_noise_deg
        item.mislocation_deg = complex(noise.real * spread_deg.real, noise.imag * spread_deg.imag)
    source.values[source.same] = model.colour
    item.colour = int(sample(spec.colour, source))
    source.values[source.same] = model.sprite
    item.sprite = int(sample(spec.sprite, source))
    _sample_extras(item, model, spec, source)
    item.transparency = 1 - sample(spec.opacity, source)
    if spec.has_path:
        _sample_path(item, model, spec, heading_deg, source)
    item.dots = int(sample(spec.dots, source))
    if item.dots:
        item.dot_velocity_deg_ms, item.velocity_deg_ms = item.velocity_deg_ms, 0j
        _sample_dot_looks(item, model, spec, source)
        item.dot_seed = next_bits(source.stream)


def _sampler_of(names: tuple[str, ...]) -> Callable[..., None]:
    """Compile a function that samples these fields of an item, in turn."""

    @inlined
    def sample_fields(item: Any, model: Any, spec: Any, source: Source) -> None:
        for name in literal_unroll(names):
            source.values[source.same] = model[name]
            item[name] = sample(spec[name], source)

    return sample_fields


_sample_looks = _sampler_of(LOOKS)
_sample_extras = _sampler_of(EXTRAS)
_sample_dot_looks = _sampler_of(DOT_LOOKS)


@compiled
def _sample_path(item: Any, model: Any, spec: Any, heading_deg: float, source: Source) -> None:
    if spec.model != NO_ITEM:
        item.velocity_deg_ms, item.moves_from_ms = model.velocity_deg_ms, model.moves_from_ms
        item.along, item.across = model.along, model.across
        item.moves_until_ms = model.moves_until_ms if model.has_path else math.inf
        return
    item.moves_until_ms = sample(spec.stop_ms, source)
    along = spec.swing_deg, spec.period_ms, spec.phase_deg
    across = spec.cross_swing_deg, spec.cross_period_ms, spec.cross_phase_deg
    _sample_wave(item.along, along, heading_deg, source)
    _sample_wave(item.across, across, heading_deg + 90, source)
    if item.across.rad_per_ms == 0:  # With no period of its own, it makes an ellipse.
        item.across.rad_per_ms = item.along.rad_per_ms
        item.across.phase_rad += item.along.phase_rad - math.pi / 2


@inlined
def _sample_wave(wave: Any, swing: Any, axis_deg: float, source: Source) -> None:
    amplitude_deg, period_ms, phase_deg = swing
    wave.reach_deg = polar(sample(amplitude_deg, source), axis_deg)
    wave.rad_per_ms = 2 * math.pi / sample(period_ms, source)
    wave.phase_rad = math.radians(sample(phase_deg, source))


@inlined
def _sample_place(place: Any, source: Source) -> complex:
    x_deg = sample(place.x_deg, source)
    y_deg = sample(place.y_deg, source)
    distance_deg = sample(place.distance_deg, source)
    direction_deg = sample(place.direction_deg, source)
    return complex(x_deg, y_deg) + polar(distance_deg, direction_deg)

"""From a trial's state to its observation. Observing changes nothing that a later step reads."""

import math
from typing import Any

import numpy as np
from numpy import float32, uint64

from saccade_gym.engine.coverage import HALF, ONE, ZERO, clip
from saccade_gym.engine.draws import GOLDEN_GAMMA, mix
from saccade_gym.engine.items import freshness, is_on, place_deg
from saccade_gym.engine.jit import routine, step
from saccade_gym.engine.motor_map import EYE_RANGE_DEG, EYE_SPEED_SCALE_DEG_S
from saccade_gym.engine.painting import Canvas, Mosaic, paint_image, paint_item, touch
from saccade_gym.engine.plant import in_flight, velocity_deg_s
from saccade_gym.engine.records import INVISIBLE


@routine
def see(
    rules: Any,
    trial: Any,
    eye: Any,
    items: np.ndarray,
    glances: np.ndarray,
    mosaic: Mosaic,
    pyramids: np.ndarray,
    canvas: Canvas,
    retina: np.ndarray,
) -> None:
    """Fill `retina`, which holds both channels end to end."""
    now = glances[trial.steps % len(glances)]
    now.eye_deg, now.in_flight = trial.eye_deg, in_flight(eye)
    seen = glances[max(trial.steps + 1 - len(glances), 0) % len(glances)]
    time_ms = trial.time_ms - rules.visual_delay_ms

    for index in range(len(canvas.touched)):
        canvas.touched[index] = False
    if rules.image_count:
        paint_image(canvas, mosaic, pyramids[trial.image_slot], seen.eye_deg, rules.image_luminance)
    is_black = rules.image_count == 0 and rules.background == 0
    for slot in range(len(items)):
        item = items[slot]
        opacity, fresh = 1.0 * is_on(item, time_ms), freshness(item, time_ms)
        if item.luminance != INVISIBLE and opacity + fresh > 0:
            retinal_deg = place_deg(item, time_ms) - seen.eye_deg
            paint_item(canvas, mosaic, item, retinal_deg, opacity, fresh, rules.background)

    gain = float32(1 - rules.saccadic_suppression * seen.in_flight)
    if rules.retinal_noise > 0 or not is_black:
        for index in range(len(mosaic.runs)):
            touch(canvas, mosaic.runs, index, rules.background)
    if gain != ONE or rules.retinal_noise > 0:
        noise_seed = mix(trial.retinal_seed + uint64(trial.steps))
        _degrade(canvas, gain, float32(rules.retinal_noise), noise_seed)
    _encode(canvas, mosaic.runs, retina)


@step
def _degrade(canvas: Canvas, gain: float32, noise_sd: float32, seed: uint64) -> None:
    for cell in range(len(canvas.light)):
        canvas.light[cell] *= gain
        canvas.transient[cell] *= gain
    if noise_sd > ZERO:
        for cell in range(len(canvas.light)):
            bits = mix(seed + uint64(cell) * GOLDEN_GAMMA)
            canvas.light[cell] += noise_sd * _bell(np.uint32(bits))
            canvas.transient[cell] += noise_sd * _bell(np.uint32(bits >> uint64(32)))


@step
def _bell(bits: np.uint32) -> float32:
    """The sum of four random bytes, standardised: close to normal, and it vectorises."""
    total = (bits & 255) + ((bits >> 8) & 255) + ((bits >> 16) & 255) + (bits >> 24)
    return (float32(np.int32(total)) - float32(510)) * float32(1 / math.sqrt((256**2 - 1) / 3))


@step
def _encode(canvas: Canvas, runs: np.ndarray, retina: np.ndarray) -> None:
    for cell in range(len(retina)):
        retina[cell] = 0
    second_channel = uint64(len(canvas.light))
    index = 0
    while index < len(runs):
        # Neighbouring runs go together: a longer loop vectorises better.
        first = index
        while index < len(runs) and canvas.touched[index]:
            index += 1
        if index > first:
            cells = range(uint64(runs[first].start), uint64(runs[index - 1].stop))
            for cell in cells:
                retina[cell] = _code(canvas.light[cell])
            for cell in cells:
                retina[second_channel + cell] = _code(canvas.transient[cell])
        index += 1


@step
def _code(light: float32) -> np.uint8:
    return np.uint8(np.int32(float32(255) * np.sqrt(clip(light, ZERO, ONE)) + HALF))


@step
def feel(trial: Any, eye: Any, sense: np.ndarray) -> None:
    _put(sense, 0, trial.eye_deg * (1 / EYE_RANGE_DEG))
    _put(sense, 2, velocity_deg_s(eye) * (1 / EYE_SPEED_SCALE_DEG_S))


@step
def hear(trial: Any, items: np.ndarray, sense: np.ndarray) -> None:
    """The two loudest sources. Ties go by perceived position, so that order gives no role away."""
    first = second = (0.0, 0.0, 0.0)
    for slot in range(len(items)):
        item = items[slot]
        if item.loudness > 0 and is_on(item, trial.time_ms):
            heard_deg = place_deg(item, trial.time_ms) + item.mislocation_deg
            source = (item.loudness, heard_deg.real, heard_deg.imag)
            if source > first:
                first, second = source, first
            elif source > second:
                second = source
    sense[0], sense[3] = first[0], second[0]
    _put(sense, 1, complex(first[1], first[2]) * (1 / EYE_RANGE_DEG))
    _put(sense, 4, complex(second[1], second[2]) * (1 / EYE_RANGE_DEG))


@step
def _put(sense: np.ndarray, index: int, vector: complex) -> None:
    sense[index] = clip(float32(vector.real), -ONE, ONE)
    sense[index + 1] = clip(float32(vector.imag), -ONE, ONE)

import math

import numpy as np
import pytest

from saccade_gym import SaccadeGymError
from saccade_gym.agents.dnf import (
    AS_PRINTED,
    DECODERS,
    FieldParameters,
    FieldSheet,
    NeuralField,
    decode,
)
from saccade_gym.engine.cells import LogPolarCells

RINGS = FieldSheet.on_rings(LogPolarCells())


def blob(position_deg, peak=0.3, sheet=RINGS):
    return peak * np.exp(-4 * sheet.distance_mm(position_deg) ** 2)[sheet.input_rows]


def all_pairs_reference(field, inputs, steps):
    """Eq. 3 and 4 written out, with one weight for every pair of neurons."""
    given, sheet = field.parameters, field.sheet
    u, v = (each.ravel() for each in np.meshgrid(sheet.u_mm, sheet.v_mm, indexing="ij"))
    across = v[:, None] - v
    if sheet.wraps:
        across = 1.8 * np.angle(np.exp(1j * across / 1.8))
    squared = (u[:, None] - u) ** 2 + (across / given.stretch) ** 2
    weights = given.excitation_per_mm2 * np.exp(-squared / given.excitation_width_mm**2)
    weights -= given.inhibition_per_mm2 * np.exp(-squared / given.inhibition_width_mm**2)
    external = np.pad(inputs * field.input_gain, [(sheet.margin_rows,) * 2, (0, 0)]).ravel()
    potential = np.full(len(u), given.resting_level)
    for _ in range(steps):
        rate = field.rate_gain.ravel() * np.clip(potential, 0, given.max_rate)
        lateral = weights @ rate * sheet.cell_area_mm2
        potential += (-potential + lateral + given.resting_level + external) / given.steps_per_tau
    return potential.reshape(sheet.shape)


@pytest.mark.parametrize(
    "sheet", [FieldSheet.on_rings(LogPolarCells(17, 35)), FieldSheet.hemifield(27)]
)
@pytest.mark.parametrize(
    "parameters", [FieldParameters(), AS_PRINTED, FieldParameters(inhibition_width_mm=1.0)]
)
def test_the_field_follows_the_equations(sheet, parameters):
    field = NeuralField(sheet, parameters)
    field.lesion((20, -5), gain=0.5)
    noise = np.random.default_rng(0).random(field.input_gain.shape)
    inputs = blob((10, -1), sheet=sheet) + blob((1, 1), 0.2, sheet) + 0.1 * noise
    expected = all_pairs_reference(field, inputs, steps=25)
    assert expected.max() > 0.1
    np.testing.assert_allclose(field.settle(inputs, 25 * parameters.step_ms), expected, atol=2e-4)


def test_without_lateral_weights_it_relaxes_with_time_constant_tau():
    parameters = FieldParameters(
        excitation_per_mm2=0, inhibition_per_mm2=0, input_noise=0, steps_per_tau=200
    )
    potential = NeuralField(RINGS, parameters).settle(np.ones((36, 72)), duration_ms=25)
    np.testing.assert_allclose(potential[RINGS.input_rows], -0.05 + 1 - 1 / math.e, atol=2e-3)


def test_uniform_inhibition_is_the_wide_limit():
    wide = NeuralField(RINGS, FieldParameters(inhibition_width_mm=1000))
    inputs = blob((10, 0)) + blob((-10, 0), 0.25)
    np.testing.assert_allclose(wide.settle(inputs), NeuralField(RINGS).settle(inputs), atol=1e-3)


def test_narrow_inhibition_cannot_choose_between_hemifields():
    inputs = blob((10, 0)) + blob((-10, 0), 0.25)
    narrow = NeuralField(RINGS, FieldParameters(inhibition_width_mm=2))
    left = RINGS.distance_mm((-10, 0)) < 0.2
    assert narrow.settle(inputs)[left].min() > 0
    assert NeuralField(RINGS).settle(inputs)[left].max() < 0


def test_reported_weights_are_eq_4():
    field = NeuralField(FieldSheet.hemifield(), AS_PRINTED)
    distance_mm = field.sheet.distance_mm((15, 0))
    expected = 10 * np.exp(-((distance_mm / 0.5) ** 2)) - 5.3 * np.exp(-((distance_mm / 8) ** 2))
    np.testing.assert_allclose(field.weights_per_mm2((15, 0)), expected, atol=1e-5)


def test_a_run_can_be_split_or_batched_and_leaves_its_arguments_alone():
    field, inputs = NeuralField(RINGS), np.stack([blob((10, 0)), blob((-3, 20))])
    half = field.settle(inputs, 50)
    kept = half.copy()
    np.testing.assert_array_equal(field.settle(inputs, 50, half)[1], field.settle(inputs[1], 100))
    np.testing.assert_array_equal(half, kept)


def test_the_bump_outlasts_its_input():
    field = NeuralField(RINGS)
    later = field.settle(np.zeros((36, 72)), start=field.settle(blob((0, 12))))
    np.testing.assert_allclose(decode(field, later), (0, 12), atol=0.6)


def test_weak_input_and_rivals_delay_the_decision():
    rivals = blob((10, 0)) + blob((-10, 0))
    inputs = [blob((10, 0)), blob((10, 0), 0.15), rivals, blob((10, 0), 0.04)]
    strong, weak, contested, never = NeuralField(RINGS).decide(inputs).latency_ms
    assert weak > strong + 20
    assert contested > strong + 20
    assert np.isnan(never)


@pytest.mark.parametrize("decoder", DECODERS)
def test_each_decoder_finds_the_target_and_reads_silence_as_no_saccade(decoder):
    field, targets_deg = NeuralField(RINGS), np.random.default_rng(0).uniform(-28, 28, (30, 2))
    saccades_deg = decode(field, field.decide([*map(blob, targets_deg)]).potential, decoder)
    assert np.mean(np.hypot(*(saccades_deg - targets_deg).T) / np.hypot(*targets_deg.T)) < 0.05
    np.testing.assert_array_equal(decode(field, field.at_rest(), decoder), (0, 0))


def test_only_summation_shortens_when_the_whole_field_is_weakened():
    field = NeuralField(RINGS)
    potential = field.settle(blob((20, 0)))
    normal_deg = np.array([decode(field, potential, name)[0] for name in DECODERS])
    field.rate_gain /= 2
    weakened_deg = [decode(field, potential, name)[0] for name in DECODERS]
    np.testing.assert_allclose(weakened_deg / normal_deg, [1, 0.5, 1])


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda field: field.settle(np.zeros((72, 36))), r"\(36, 72\)"),
        (lambda field: field.settle(np.full((36, 72), np.nan)), "finite"),
        (lambda field: field.settle(blob((5, 0)), start=field.at_rest(2)), "potentials"),
        (lambda field: field.lesion((500, 0)), "No neuron"),
        (lambda field: field.lesion(10), r"\(x, y\)"),
        (lambda field: field.lesion((10, 0), radius_mm=0), "radius_mm"),
        (lambda field: decode(field, field.at_rest(), "sumation"), "Did you mean 'summation'"),
        (lambda field: FieldParameters(tau_ms=1e-300), "tau_ms.*greater than or equal to 0.1"),
        (lambda field: FieldParameters(burst_ms=1e300), "burst_ms.*5000"),
        (lambda field: FieldParameters(steps_per_tau=1e300), "steps_per_tau.*1000"),
        (lambda field: FieldParameters(tau_ms=math.inf), "finite"),
        (lambda field: FieldParameters(max_rate=math.nan), "max_rate"),
    ],
)
def test_mistakes_are_named_and_change_nothing(mistake, message):
    field = NeuralField(RINGS)
    with pytest.raises(SaccadeGymError, match=message):
        mistake(field)
    assert field.rate_gain.min() == 1


def test_a_runaway_field_is_reported():
    field = NeuralField(RINGS, FieldParameters(max_rate=math.inf, inhibition_per_mm2=1))
    with pytest.raises(SaccadeGymError, match="ran away"):
        field.settle(blob((10, 0)), 5000)

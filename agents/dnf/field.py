"""The dynamic neural field of Taouali, Rougier and Alexandre (section 2.2), and its decoders.

The decoders are section 3.1's three ways of reading a saccade from it. Silence gives (0, 0).
"""

import math
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from saccade_gym.agents.dnf.integrate import integrate
from saccade_gym.agents.dnf.sheet import FieldSheet
from saccade_gym.agents.noise import Rng
from saccade_gym.agents.parameters import Amount, Positive, Unbounded, fitted, ours
from saccade_gym.agents.parts.vision import NEGLIGIBLE_WEIGHT
from saccade_gym.errors import SaccadeGymError, suggest
from saccade_gym.validation import Number, StrictModel

SETTLING_TIME_CONSTANTS = 20


class FieldParameters(StrictModel):
    """The paper names these symbols but gives no values, so every value is ours."""

    tau_ms: Annotated[Number, Field(ge=0.1)] = ours(25.0, "tau in Eq. 3, the time constant")
    resting_level: Number = ours(-0.05, "h in Eq. 3. Weaker input raises no bump")
    excitation_per_mm2: Amount = ours(10.0, "A in Eq. 4")
    excitation_width_mm: Positive = ours(0.5, "a in Eq. 4")
    inhibition_per_mm2: Amount = fitted(4.0, "B in Eq. 4", to="the paper's claims")
    inhibition_width_mm: Unbounded = ours(math.inf, "b in Eq. 4. Infinity makes it uniform")
    stretch: Positive = ours(1.8 / 1.4, "Widths along v over widths along u")
    max_rate: Unbounded = ours(1.0, "f in Eq. 3 is clip(p, 0, max_rate)")
    input_noise: Amount = ours(0.02, "SD of each neuron's input gain, which breaks ties")
    steps_per_tau: Annotated[Number, Field(ge=1, le=1000)] = ours(5.0, "Euler steps per tau")
    threshold: Positive = ours(1.5, "The potential that only a lone bump reaches")
    burst_ms: Annotated[Positive, Field(le=5000)] = ours(50.0, "Time at threshold before reading")

    @property
    def step_ms(self) -> float:
        return self.tau_ms / self.steps_per_tau

    @property
    def burst_steps(self) -> int:
        return math.ceil(self.burst_ms / self.step_ms)


# Eq. 3 and 4 to the letter: plain rectification and a round difference of Gaussians. With no
# ceiling on the rate, the bump runs away unless B is high enough.
AS_PRINTED = FieldParameters(
    resting_level=0.0,
    inhibition_per_mm2=5.3,
    inhibition_width_mm=8.0,
    stretch=1.0,
    max_rate=math.inf,
    steps_per_tau=10.0,
    threshold=0.7,
    burst_ms=150.0,
)


class Decision(NamedTuple):
    potential: np.ndarray  # At the moment of the decision, or at the deadline
    latency_ms: np.ndarray  # NaN where no bump won in time


class NeuralField:
    """Eq. 3, tau du/dt = -u + w * f(u) + h + I, with the lateral weights w of Eq. 4.

    An input I is shaped (..., rows, columns), like the sheet without its margin. A peak near 0.3
    suits the default parameters. Potentials cover the whole sheet, and the caller holds them.
    """

    def __init__(
        self, sheet: FieldSheet, parameters: FieldParameters | None = None, seed: int = 0
    ) -> None:
        self.sheet = sheet
        self.parameters = parameters = parameters or FieldParameters()
        self.rate_gain = np.ones(sheet.shape, np.float32)  # 0 in a lesion
        self.input_gain = self.draw_input_gain(1, np.random.default_rng(seed))[0]

        # A Gaussian is one factor along u times another along v, which makes it quick.
        gaussians = [(parameters.excitation_per_mm2, parameters.excitation_width_mm)]
        self._uniform_inhibition = 0.0
        if math.isinf(parameters.inhibition_width_mm):
            self._uniform_inhibition = parameters.inhibition_per_mm2 * sheet.cell_area_mm2
        else:
            gaussians.append((-parameters.inhibition_per_mm2, parameters.inhibition_width_mm))
        heights, widths_mm = np.array(gaussians).T[:, :, None]
        u_mm, v_mm = sheet.offsets_mm(sheet.u_mm[0], sheet.v_mm)
        self._along_u = (heights * sheet.cell_area_mm2 * _bell(u_mm / widths_mm)).astype(np.float32)
        self._along_v = _bell(v_mm / widths_mm[:, None] / parameters.stretch).astype(np.float32)

    def draw_input_gain(self, count: int, rng: Rng) -> np.ndarray:
        """Each neuron's gain in `count` trials, for `decide` or `advance` to use over its own."""
        noise = rng.standard_normal((count, *self.sheet.shape))[:, self.sheet.input_rows]
        return (1 + self.parameters.input_noise * noise).astype(np.float32)

    def weights_per_mm2(self, position_deg: ArrayLike) -> np.ndarray:
        """Eq. 4: the weights onto the site of one place in the visual field, as in Fig. 2."""
        settings = self.parameters
        u_mm, v_mm = self.sheet.offsets_mm(*self.sheet.site_mm(position_deg))
        distance_mm = np.hypot(u_mm[:, None], v_mm / settings.stretch)
        excitation = settings.excitation_per_mm2 * _bell(distance_mm / settings.excitation_width_mm)
        inhibition = settings.inhibition_per_mm2 * _bell(distance_mm / settings.inhibition_width_mm)
        return excitation - inhibition

    def lesion(self, position_deg: ArrayLike, radius_mm: float = 0.3, gain: float = 0.0) -> None:
        """Scale the rates around the site of a place. 0 silences them; above 1 over-activates."""
        if not (0 < radius_mm < math.inf and 0 <= gain < math.inf):
            raise SaccadeGymError("A lesion needs a radius_mm above 0 and a gain of 0 or more.")
        inside = self.sheet.distance_mm(position_deg) <= radius_mm
        if not inside.any():
            raise SaccadeGymError(
                f"No neuron lies within {radius_mm} mm of {position_deg!r} deg. "
                "Widen the lesion or move it onto the map."
            )
        self.rate_gain[inside] = gain

    def at_rest(self, *batch_shape: int) -> np.ndarray:
        """The potentials with no input and no activity."""
        return np.full((*batch_shape, *self.sheet.shape), self.parameters.resting_level, np.float32)

    def rate(self, potential: np.ndarray) -> np.ndarray:
        """The firing rates of these potentials: f in Eq. 3."""
        return self.rate_gain * np.clip(potential, 0, self.parameters.max_rate)

    def settle(
        self, inputs: ArrayLike, duration_ms: float | None = None, start: np.ndarray | None = None
    ) -> np.ndarray:
        """The potentials after `duration_ms` (by default 20 tau), from rest or `start`."""
        if duration_ms is None:
            duration_ms = SETTLING_TIME_CONSTANTS * self.parameters.tau_ms
        steps = round(duration_ms / self.parameters.step_ms)
        rest = self.at_rest(*np.shape(inputs)[:-2])
        potential = rest if start is None else np.array(start, np.float32, order="C")
        self.advance(potential, inputs, steps, burst_steps_left=steps + 1)
        return potential

    def decide(
        self,
        inputs: ArrayLike,
        deadline_ms: float = 1000.0,
        input_gain: np.ndarray | None = None,
        health: np.ndarray | None = None,
    ) -> Decision:
        """Run from rest until one bump has been at threshold for `burst_ms`."""
        steps = round(deadline_ms / self.parameters.step_ms)
        potential = self.at_rest(*np.shape(inputs)[:-2])
        steps_left, burst_steps_left = self.advance(
            potential, inputs, steps, self.parameters.burst_steps, input_gain, health
        )
        elapsed_ms = (steps - steps_left) * self.parameters.step_ms
        return Decision(potential, np.where(burst_steps_left == 0, elapsed_ms, np.nan))

    def advance(
        self,
        potential: np.ndarray,
        inputs: ArrayLike,
        steps: ArrayLike,
        burst_steps_left: ArrayLike,
        input_gain: np.ndarray | None = None,
        health: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take Euler steps in place, for a caller whose input changes with time.

        A field stops early once it has spent `burst_steps_left` steps at threshold. Returns what
        is left of both counts. `health` scales the rates, on top of any lesion.
        """
        inputs = np.asarray(inputs, dtype=np.float32, order="C")
        if inputs.shape[-2:] != self.input_gain.shape or not np.isfinite(inputs).all():
            raise SaccadeGymError(
                f"The input must be finite and end in the shape {self.input_gain.shape}. "
                f"This one is shaped {inputs.shape}."
            )
        batch_shape, settings = inputs.shape[:-2], self.parameters
        shape = (*batch_shape, *self.sheet.shape)
        fits = potential.shape == shape and potential.dtype == np.float32 and potential.flags.carray
        if not fits or self.rate_gain.shape != self.sheet.shape:
            raise SaccadeGymError(
                f"The potentials must be shaped {shape}, in float32, and rate_gain {shape[-2:]}."
            )
        gain = self.input_gain if input_gain is None else np.broadcast_to(input_gain, inputs.shape)
        counts = np.empty((2, *batch_shape), np.int64)
        counts[0], counts[1] = steps, burst_steps_left
        size, rate_gain = self.rate_gain.size, self.rate_gain
        if health is not None:
            rate_gain = np.broadcast_to(health * rate_gain, shape)
        integrate(
            potential.reshape(-1, size),
            inputs.reshape(-1, self.input_gain.size),
            np.ascontiguousarray(gain, np.float32).reshape(-1, self.input_gain.size),
            self.sheet.input_rows.start * shape[-1],
            float(settings.resting_level),
            rate_gain.astype(np.float32, order="C").reshape(-1, size),
            self._along_u,
            self._along_v,
            float(self._uniform_inhibition),
            float(settings.max_rate),
            1 / settings.steps_per_tau,
            float(settings.threshold),
            counts.reshape(2, -1),
            np.empty((3, size), np.float32),
        )
        if not np.isfinite(potential).all():
            raise SaccadeGymError(
                "The field's activity ran away. Raise inhibition_per_mm2, or set a finite max_rate."
            )
        return counts[0], counts[1]

    @cached_property
    def normal_total_rate(self) -> float:
        """The summed rate of an intact field's bump, which calibrates the summation decoder."""
        bump = 0.3 * _bell(self.sheet.distance_mm((10, 0)) / self.parameters.excitation_width_mm)
        intact = type(self)(self.sheet, self.parameters)
        return float(intact.rate(intact.settle(bump[self.sheet.input_rows])).sum())


def _bell(distance: np.ndarray) -> np.ndarray:
    height = np.exp(-np.square(distance))
    return np.where(height < NEGLIGIBLE_WEIGHT, 0, height)


def weighted_average(field: NeuralField, potential: np.ndarray) -> np.ndarray:
    """The paper's choice: the neurons' saccades, averaged by rate."""
    rate = field.rate(potential)
    total = rate.sum(axis=(-2, -1), dtype=float)[..., None]
    return _vector_sum_deg(field, rate) / np.where(total > 0, total, 1)


def summation(field: NeuralField, potential: np.ndarray) -> np.ndarray:
    """Each neuron adds a fixed share of its saccade, so less activity means a shorter one."""
    return _vector_sum_deg(field, field.rate(potential)) / (field.normal_total_rate or 1)


def winner_take_all(field: NeuralField, potential: np.ndarray) -> np.ndarray:
    """The most active neuron's saccade, by potential, since the clipped rate has a flat top."""
    activity = field.rate_gain * np.maximum(potential, 0)
    activity = activity.reshape(*potential.shape[:-2], field.rate_gain.size)
    winner_deg = field.sheet.saccade_deg.reshape(-1, 2)[activity.argmax(axis=-1)]
    return np.where(activity.max(axis=-1, keepdims=True) > 0, winner_deg, 0)


DECODERS = {decoder.__name__: decoder for decoder in (weighted_average, summation, winner_take_all)}


def decode(
    field: NeuralField, potential: np.ndarray, decoder: str = "weighted_average"
) -> np.ndarray:
    """The saccade in deg, shaped (..., 2), for potentials shaped (..., rows, columns)."""
    if decoder not in DECODERS:
        raise SaccadeGymError(f"There is no decoder '{decoder}'. {suggest(str(decoder), DECODERS)}")
    return DECODERS[decoder](field, potential)


def _vector_sum_deg(field: NeuralField, rate: np.ndarray) -> np.ndarray:
    labels_deg = np.moveaxis(field.sheet.saccade_deg, -1, 0).copy()  # Contiguous sums are quicker.
    return np.einsum("...uv,xuv->...x", rate, labels_deg)

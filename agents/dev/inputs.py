"""The inputs to the controller (Dev 1974, Fig. 1 and Sec. 5.1)."""

import numpy as np
from numpy.typing import ArrayLike

from saccade_gym.agents.dev.weighting import StageSheet
from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.engine.motor_map import ANGULAR_SCALE_MM, LOG_FIELD, RADIAL_SCALE_MM, map_radius
from saccade_gym.errors import SaccadeGymError

POINT_IMAGE_MM = 0.15  # Ours: the SD of a small stimulus's image on the map
MAX_OVERRIDE = 1000


class Inputs:
    """All that reaches the two stages in a batch of trials.

    Patterns are shaped (batch, rows, columns). All but `visual` may be anything that broadcasts.

    - `visual` and `hypothesis`, an expectation that sensitises a place, enter the first stage.
    - `adaptation`, from 0 to 1, is the share of both that is lost before they arrive.
    - `other_senses` is a decision taken elsewhere. It goes straight to the decision stage.
    - `arousal`, one number for each trial, scales the decision stage's noise.
    - `override` gives the retina priority over the cortex: each neuron's `hypothesis` is divided by
      1 + override x the `visual` that reaches it. The paper sketches it, and this form is ours.
    """

    def __init__(
        self,
        visual: ArrayLike,
        hypothesis: ArrayLike = 0.0,
        adaptation: ArrayLike = 0.0,
        other_senses: ArrayLike = 0.0,
        arousal: ArrayLike = 1.0,
        override: float = 0.0,
    ) -> None:
        visual, hypothesis, adaptation, other_senses, arousal = (
            np.asarray(values, dtype=np.float32)
            for values in (visual, hypothesis, adaptation, other_senses, arousal)
        )
        if visual.ndim != 3:
            raise SaccadeGymError(
                f"The visual input must be shaped (batch, rows, columns), not {visual.shape}."
            )
        if not 0 <= adaptation.min() <= adaptation.max() <= 1:
            raise SaccadeGymError("Adaptation is the share of the input that is lost, from 0 to 1.")
        if not (isinstance(override, int | float | np.number) and 0 <= override <= MAX_OVERRIDE):
            raise SaccadeGymError(f"override must be one number from 0 to {MAX_OVERRIDE:g}.")
        try:
            if override:
                arriving = np.maximum(visual * (1 - adaptation), 0)
                hypothesis = hypothesis / (1 + np.float32(override) * arriving)
            to_evaluation = (visual + hypothesis) * (1 - adaptation)
            self.to_evaluation = np.broadcast_to(to_evaluation, visual.shape)
            self.to_decision = np.broadcast_to(other_senses, visual.shape)
            self.arousal = np.broadcast_to(arousal, len(visual))
        except ValueError:
            raise SaccadeGymError(
                f"Each input must broadcast to the visual input's shape, {visual.shape}, "
                "and arousal to its first axis."
            ) from None
        self.has_other_senses = bool(other_senses.any())
        self.is_blank = (self.arousal == 0) & ~self.to_evaluation.any(axis=(1, 2))
        if self.has_other_senses:
            self.is_blank &= ~self.to_decision.any(axis=(1, 2))

    def check(self, sheet: StageSheet, count: int) -> None:
        """Refuse inputs that are not finite, or not for `count` trials on this sheet."""
        sheet.checked(self.to_evaluation, "visual and hypothesis input")
        sheet.checked(self.to_decision, "input from other senses")
        if len(self.arousal) != count or not np.isfinite(self.arousal).all():
            raise SaccadeGymError(f"The inputs must be for {count} trials, with finite arousal.")


def point_image(
    cells: LogPolarCells, position_deg: ArrayLike, sigma_mm: float = POINT_IMAGE_MM
) -> np.ndarray:
    """A Gaussian of peak 1 on the collicular map, for each eye-centred position in (..., 2)."""
    positions = np.asarray(position_deg, dtype=float)
    if not (positions.shape[-1:] == (2,) and np.isfinite(positions).all() and sigma_mm > 0):
        raise SaccadeGymError("A point image needs finite (x, y) pairs and a sigma_mm above 0.")
    x_deg, y_deg = positions[..., :1], positions[..., 1:]
    radial = map_radius(cells.ring_deg) - map_radius(np.hypot(x_deg, y_deg))
    turn_rad = np.radians(cells.wedge_deg) - np.arctan2(y_deg, x_deg)
    turn_rad = (turn_rad + np.pi) % (2 * np.pi) - np.pi
    down = _bell(RADIAL_SCALE_MM * LOG_FIELD * radial / sigma_mm)
    across = _bell(ANGULAR_SCALE_MM * turn_rad / sigma_mm)
    return down[..., :, None] * across[..., None, :]


def _bell(deviations: np.ndarray) -> np.ndarray:
    # Cut at 5 SD: the far tails would be denormal numbers, which are slow.
    return np.where(np.abs(deviations) < 5, np.exp(-0.5 * deviations**2), 0).astype(np.float32)

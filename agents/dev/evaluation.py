"""The evaluation stage (Dev 1974, Sec. 4.1): lateral inhibition in the superficial layers."""

import math

import numpy as np
from numpy.typing import ArrayLike

from saccade_gym.agents.dev.weighting import Connections, StageSheet, Weighting
from saccade_gym.errors import SaccadeGymError, suggest

KERNELS = ("rectangular", "gaussian", "excitatory-centre")
SETTLED = 1e-3  # The share of the first error that `settle` leaves


def evaluation_kernel(
    name: str = "gaussian",
    inhibition: float = 0.8,
    width_mm: float = 1.1,
    excitation: float = 0.2,
    centre_width_mm: float = 0.3,
) -> Weighting:
    """One of the paper's three forms of b(x): Eq. 3, 6 or 8-10. All the numbers are ours.

    `inhibition` is K a (or K2 a2) and `width_mm` is a. Only the excitatory centre uses
    `excitation`, which is K1 a1, and `centre_width_mm`, which is a1.
    """
    if name not in KERNELS:
        raise SaccadeGymError(f"There is no evaluation kernel '{name}'. {suggest(name, KERNELS)}")
    if name == "gaussian":
        return -Weighting.gaussian(inhibition, width_mm)
    surround = Weighting.rectangular(inhibition, width_mm)
    if name == "rectangular":
        return -surround
    return Weighting.rectangular(excitation, centre_width_mm) - surround


class EvaluationStage:
    """Eq. 1: E(t + 1) = b * E(t) + c P(t), for a batch shaped (..., rows, columns).

    The caller keeps the activity, so one stage serves any number of trials. `kernel` is a name
    from `KERNELS` or any `Weighting`, and `input_gain` is c. With `rectify`, rates stop at zero.
    Without it the stage is the linear one that the paper analyses.
    """

    def __init__(
        self,
        sheet: StageSheet,
        kernel: str | Weighting = "gaussian",
        input_gain: float = 1.0,
        rectify: bool = True,
    ) -> None:
        self.sheet, self.input_gain, self.rectify = sheet, input_gain, rectify
        weighting = kernel if isinstance(kernel, Weighting) else evaluation_kernel(kernel)
        self.lateral = Connections(sheet, weighting)
        self.transfer_function = self.lateral.transfer_function()

    @property
    def loop_gain(self) -> float:
        """The largest |B(s)|. The stage is stable when this is below 1."""
        return float(np.abs(self.transfer_function).max())

    def step(self, activity: np.ndarray, drive: np.ndarray) -> np.ndarray:
        """The activity one tick later. `drive` is P, the sum of all inputs."""
        following = self.lateral(activity)
        following += drive if self.input_gain == 1 else np.float32(self.input_gain) * drive
        return self.sheet.rectified(following) if self.rectify else following

    def settle(self, drive: ArrayLike) -> np.ndarray:
        """The steady activity under a constant drive, to 0.1%."""
        drive = self.sheet.checked(drive, "drive")
        if self.loop_gain >= 1 - SETTLED:
            raise SaccadeGymError(
                f"This evaluation stage never settles: its loop gain is {self.loop_gain:.3g}. "
                "Weaken the kernel until the gain is below 1."
            )
        # Moving only part of the way each time has the same fixed point as Eq. 1, and damps the
        # alternation that inhibition causes. This share makes the slowest pattern settle soonest.
        gains = self.transfer_function
        lowest, highest = min(float(gains.min()), 0), max(float(gains.max()), 0)
        share = 2 / (2 - lowest - highest)
        shrinkage = max(share * (highest - lowest) / 2, SETTLED)
        activity = np.zeros_like(drive)
        for _ in range(math.ceil(math.log(SETTLED) / math.log(shrinkage))):
            activity += share * (self.step(activity, drive) - activity)
        return np.maximum(activity, 0) if self.rectify else activity

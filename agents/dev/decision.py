"""The decision stage (Dev 1974, Sec. 4.2): unstable loops in the deeper layers."""

import numpy as np

from saccade_gym.agents.dev.weighting import Connections, StageSheet, Weighting
from saccade_gym.errors import SaccadeGymError, suggest

CASES = ("a", "b", "c")


def decision_kernel(
    case: str = "b",
    excitation: float = 1.15,
    inhibition: float = 0.5,
    width_mm: float | None = None,
) -> Weighting:
    """a(x) - b(x) in one of the paper's three cases. All the numbers are ours.

    Case a (Eq. 15, 17) has local excitation and uniform inhibition. Case b (Eq. 19, 20) limits
    the inhibition to `width_mm`, the paper's 2X. Case c (Eq. 22, 23) spreads the excitation over
    `width_mm` instead. `excitation` is A and `inhibition` is B.
    """
    match case:
        case "a":
            return Weighting.point(excitation) - Weighting.uniform(inhibition)
        case "b":
            surround = Weighting.rectangular(inhibition, 2.0 if width_mm is None else width_mm)
            return Weighting.point(excitation) - surround
        case "c":
            centre = Weighting.rectangular(excitation, 0.2 if width_mm is None else width_mm)
            return centre - Weighting.uniform(inhibition)
    raise SaccadeGymError(f"There is no decision case '{case}'. {suggest(str(case), CASES)}")


class DecisionStage:
    """Eq. 12: E(t + 1) = a * E(t) - b * E(t) + P(t), for a batch shaped (..., rows, columns).

    The caller keeps the activity. `case` is a name from `CASES` or any `Weighting`. With
    `rectify`, rates stop at zero. Without it the stage is the linear one that the paper analyses.
    """

    def __init__(
        self, sheet: StageSheet, case: str | Weighting = "b", rectify: bool = True
    ) -> None:
        self.sheet, self.rectify = sheet, rectify
        weighting = case if isinstance(case, Weighting) else decision_kernel(case)
        self.lateral = Connections(sheet, weighting)

    def step(self, activity: np.ndarray, drive: np.ndarray | float = 0.0) -> np.ndarray:
        """The activity one tick later. With no drive, this is the paper's autonomous system."""
        following = self.lateral(activity)
        following += drive
        return self.sheet.rectified(following) if self.rectify else following


def relative_activity(activity: np.ndarray) -> np.ndarray:
    """Eq. 33: theta, each neuron's activity over the mean of its sheet."""
    return activity / activity.mean(axis=(-2, -1), keepdims=True)

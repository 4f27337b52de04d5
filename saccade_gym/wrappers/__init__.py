"""Wrappers: other ways to act, and an eye tracker."""

from saccade_gym.wrappers.actions import (
    DegreeActions,
    DiscreteActions,
    VectorDegreeActions,
    VectorDiscreteActions,
)
from saccade_gym.wrappers.gaze import RecordGaze

__all__ = [
    "DegreeActions",
    "DiscreteActions",
    "RecordGaze",
    "VectorDegreeActions",
    "VectorDiscreteActions",
]

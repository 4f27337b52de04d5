"""Robinson (1973), "Models of the saccadic eye movement control system"."""

from saccade_gym.agents.robinson.controller import Command, Controller
from saccade_gym.agents.robinson.estimator import RetinalEstimator
from saccade_gym.agents.robinson.loop import RetinalLoop
from saccade_gym.agents.robinson.sampled import ModelI, YoungStark
from saccade_gym.agents.robinson.spatial import ModelIV
from saccade_gym.agents.robinson.threshold import ModelII, ModelIII
from saccade_gym.agents.robinson.tracking import Record, Target, track

__all__ = [
    "Command",
    "Controller",
    "ModelI",
    "ModelII",
    "ModelIII",
    "ModelIV",
    "Record",
    "RetinalEstimator",
    "RetinalLoop",
    "Target",
    "YoungStark",
    "track",
]

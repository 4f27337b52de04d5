"""Dev (1974), "The superior colliculus as a decision system controlling eye movement"."""

from saccade_gym.agents.dev.decision import DecisionStage, decision_kernel
from saccade_gym.agents.dev.evaluation import EvaluationStage, evaluation_kernel
from saccade_gym.agents.dev.weighting import Sheet, Weighting

__all__ = [
    "DecisionStage",
    "EvaluationStage",
    "Sheet",
    "Weighting",
    "decision_kernel",
    "evaluation_kernel",
]

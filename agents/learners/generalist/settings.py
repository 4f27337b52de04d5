"""The generalist's settings. Reading them needs no torch."""

from typing import Literal

from pydantic import Field

from saccade_gym.validation import Int, Number, StrictModel


class GeneralistSettings(StrictModel):
    algo: Literal["generalist"] = "generalist"
    steps: Int = Field(3_900_000, ge=1, le=10**12)  # The budget, over all tasks
    teacher: Literal["oracle"] | None = None  # With none, it learns from the sparse reward alone.
    n_envs: Int = Field(96, ge=1, le=256)
    n_steps: Int = Field(12, ge=2, le=256)  # Of each env between updates, and of backpropagation
    learning_rate: Number = Field(5e-3, gt=0)
    # These three matter only without a teacher.
    gamma: Number = Field(0.8, ge=0, le=1)
    gae_lambda: Number = Field(0.9, ge=0, le=1)
    ent_coef: Number = Field(0.01, ge=0)

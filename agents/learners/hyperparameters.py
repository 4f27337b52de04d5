"""A learner's settings, and the tuned values in `tuned.toml`."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from saccade_gym.agents.learners.generalist.settings import GeneralistSettings
from saccade_gym.envs.description import TaskDescription
from saccade_gym.errors import SaccadeGymError, suggest
from saccade_gym.validation import Int, Number, StrictModel, lower_case_keys

SB3_ALGORITHMS = ("ppo", "a2c", "sac", "td3", "recurrent-ppo")
PRIORITY_ALGORITHMS = ("priority", "reflex")  # Both train through sb3-contrib.
NETWORK_ALGORITHMS = (*SB3_ALGORITHMS, *PRIORITY_ALGORITHMS)
MAP_ALGORITHMS = ("som", "som-ritter")
GENERALIST = "generalist"  # It has settings of its own.

Count = Annotated[Int, Field(ge=1, le=10**7)]
Share = Annotated[Number, Field(ge=0, le=1)]


class Hyperparameters(StrictModel):
    """Names are Stable-Baselines3's where it has one. None marks what an algorithm does not use."""

    algo: str
    steps: Int = Field(ge=1, le=10**12)  # The budget. For a map it counts saccades.
    n_envs: Int = Field(ge=1, le=4096)
    extractor: Literal["retina", "cnn"] | None = None
    learning_rate: Number | None = Field(None, gt=0)
    final_rate_share: Share | None = None  # The rate falls linearly to this share of its start.
    gamma: Share | None = None
    batch_size: Int | None = Field(None, ge=2, le=10**6)
    ent_coef: Number | None = Field(None, ge=0)
    n_steps: Count | None = None  # Of each env, between updates
    n_epochs: Count | None = None
    gae_lambda: Share | None = None
    clip_range: Share | None = None
    log_std_init: Number | None = Field(None, ge=-10, le=2)
    lstm_hidden_size: Int | None = Field(None, ge=1, le=2048)
    buffer_size: Count | None = None
    learning_starts: Int | None = Field(None, ge=0)
    gradient_steps: Count | None = None  # After each step of the batch
    tau: Share | None = None
    action_noise: Share | None = None  # SD of TD3's exploration
    target_policy_noise: Share | None = None

    @model_validator(mode="after")
    def _suits_the_algorithm(self) -> Self:
        used = {"algo", *_numbers(_tuned_for(algorithm_name(self.algo)))}
        if missing := sorted(used - set(self.given)):
            raise ValueError(f"{self.algo} needs a value for '{missing[0]}'.")
        if unused := sorted(set(self.given) - used):
            choices = ", ".join(sorted(used))
            raise ValueError(f"{self.algo} has no '{unused[0]}'. Choose from: {choices}.")
        if self.n_steps and self.n_steps * self.n_envs < 2:
            raise ValueError("n_steps * n_envs must be at least 2.")
        return self

    @property
    def given(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)


def _of_its_algorithm(settings: Any) -> Any:
    if not isinstance(settings, dict):
        return settings
    kind = GeneralistSettings if settings.get("algo") == GENERALIST else Hyperparameters
    return kind(**settings)


Settings = Annotated[Hyperparameters | GeneralistSettings, BeforeValidator(_of_its_algorithm)]


def algorithm_name(name: str) -> str:
    """The listed spelling. RecurrentPPO and recurrent_ppo both name `recurrent-ppo`."""
    algorithms = (*NETWORK_ALGORITHMS, *MAP_ALGORITHMS, GENERALIST)
    word = str(name).strip().lower()
    for listed in algorithms:
        if listed.replace("-", "") == word.replace("-", "").replace("_", ""):
            return listed
    raise SaccadeGymError(f"There is no algorithm '{name}'. {suggest(word, algorithms)}")


def tuned_settings(algo: str, task: TaskDescription, /, **changes: Any) -> Hyperparameters:
    """The algorithm's values, then its timing's, its task's, its extractor's and your `changes`."""
    algo, changes = algorithm_name(algo), lower_case_keys(changes)
    if "algo" in changes:
        raise SaccadeGymError("The algorithm is not a setting to change. Name it with --algo.")
    general = _tuned_for(algo)
    timing = general.get(task.timing, {})
    extractor = general.get(str(changes.get("extractor")).strip().lower(), {})
    values = {"algo": algo}
    for layer in (general, timing, timing.get(task.name), extractor):
        values |= _numbers(layer) if isinstance(layer, dict) else {}
    return Hyperparameters(**values | changes)


def _numbers(table: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in table.items() if not isinstance(value, dict)}


@cache
def _tuned_for(algo: str) -> dict[str, Any]:
    if algo == GENERALIST:
        raise SaccadeGymError("The generalist is no Stable-Baselines3 learner. Use `train` for it.")
    tables = tomllib.loads(Path(__file__).with_name("tuned.toml").read_text(encoding="utf-8"))
    return dict(tables["priority" if algo == "reflex" else algo])

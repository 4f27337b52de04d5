"""Making the learner of a run, and choosing the device that it learns on."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from saccade_gym.agents.learners.hyperparameters import GENERALIST, MAP_ALGORITHMS
from saccade_gym.agents.learners.trainable import untrained
from saccade_gym.agents.saved import load_agent
from saccade_gym.agents.som.policy import MapPolicy
from saccade_gym.errors import SaccadeGymError, require_extra
from saccade_gym.training.plan import RunPlan

Trainee = Any  # A `Trainable` with its `learn`, or a `_Map`


class _Map:
    """A self-organising map as a trainee. Each of its steps is a saccade."""

    def __init__(self, policy: Any) -> None:
        self._policy, self.env = policy, policy.env

    @property
    def steps(self) -> int:
        return int(self._policy.model.presentations)

    saccades_made = steps

    @property
    def losses(self) -> dict[str, float]:
        return {"train/map_error": self._policy.model.error()}

    def learn(self, steps: int, **_: Any) -> None:
        self._policy.learn(steps)

    def save(self, path: Path, notes: Mapping[str, Any], checkpoint: bool = False) -> None:
        self._policy.save(path, notes)


def make_trainee(plan: RunPlan, checkpoint: Path | None = None) -> Trainee:
    settings, seed = plan.settings, plan.seed
    if settings.algo in MAP_ALGORITHMS:
        envs = plan.make_envs(settings.n_envs)
        if checkpoint:
            return _Map(load_agent(checkpoint, envs, seed))
        return _Map(MapPolicy.untrained(envs, seed, settings.algo))
    if not checkpoint:
        return untrained(plan.make_envs(), seed, settings)
    trainee: Trainee = load_agent(checkpoint, plan.make_envs(), seed)
    trainee.settings = settings  # The budget may have grown.
    return trainee


def learn_stage(
    trainee: Trainee, plan: RunPlan, progress: Callable[[int], None], device: str
) -> None:
    """Learn up to the next evaluation, or to the end of the curriculum's level if sooner."""
    level, level_end = plan.level_at(done := trainee.steps)
    if level:
        trainee.env.set_level(level)
    goal = min((done // plan.eval_every + 1) * plan.eval_every, level_end)
    trainee.learn(goal - done, progress=progress, device=device)


def choose_device(asked: str | None, plan: RunPlan) -> str:
    """Check the device that was asked for. By default, only the larger networks take a GPU."""
    algo, name = plan.settings.algo, str(asked or "").strip().lower()
    is_large = algo == GENERALIST or getattr(plan.settings, "extractor", None) == "cnn"
    if name == "cpu" or not (name or is_large):
        return "cpu"
    if algo in MAP_ALGORITHMS:
        raise SaccadeGymError(f"{algo} learns only on the CPU. Leave --device out.")
    require_extra("train", "torch", f"Training {algo}")
    import torch

    if not name:
        return "cuda" if torch.cuda.is_available() else "cpu"
    try:
        torch.ones(1, device=name).item()
    except Exception:  # Each of torch's backends raises its own kind.
        raise SaccadeGymError(
            f"Torch cannot use the device '{name}' on this machine. Pass --device cpu, or a GPU "
            "that is here and that your build of torch supports, such as cuda, cuda:1 or mps."
        ) from None
    return name

"""Stable-Baselines3 models from settings, and their state as plain arrays."""

import warnings
from pkgutil import resolve_name
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.vec_env import DummyVecEnv

from saccade_gym.agents.learners.extractor import RetinaExtractor
from saccade_gym.agents.learners.hyperparameters import PRIORITY_ALGORITHMS, Hyperparameters
from saccade_gym.agents.learners.priority.policy import PriorityPolicy
from saccade_gym.agents.learners.priority.view import PriorityView
from saccade_gym.agents.learners.trainable import Arrays, stored_array
from saccade_gym.agents.learners.training_envs import NetworkView
from saccade_gym.errors import SaccadeGymError
from saccade_gym.repeatable import one_thread

CLASSES = {
    "ppo": "stable_baselines3:PPO",
    "a2c": "stable_baselines3:A2C",
    "sac": "stable_baselines3:SAC",
    "td3": "stable_baselines3:TD3",
    "recurrent-ppo": "sb3_contrib:RecurrentPPO",
    **dict.fromkeys(PRIORITY_ALGORITHMS, "saccade_gym.agents.learners.priority.sb3:PriorityPPO"),
}
SMALLEST_CNN_INPUT = 36
MAX_REPLAY_BYTES = 256 * 2**20  # In a checkpoint. A larger buffer keeps its newest part.
_OURS = ("algo", "steps", "n_envs", "extractor", "final_rate_share", "action_noise")
_OF_THE_POLICY = ("log_std_init", "lstm_hidden_size")


class _Spaces(gym.Env):
    """Stands in for the envs until learning starts, since a model is built from their spaces."""

    def __init__(self, view: NetworkView | PriorityView) -> None:
        self.observation_space, self.action_space = view.space, view.action_space


def build_model(
    settings: Hyperparameters, view: NetworkView | PriorityView, seed: int, device: str
) -> Any:
    """Make an untrained model. This leaves torch's global random state as it was."""
    arguments = {name: value for name, value in settings.given.items() if name not in _OURS}
    policy = {name: arguments.pop(name) for name in _OF_THE_POLICY if name in arguments}
    policy["optimizer_kwargs"] = {"eps": 1e-5, "fused": True}
    kind: Any = "MultiInputLstmPolicy" if settings.lstm_hidden_size else "MultiInputPolicy"
    if settings.algo in PRIORITY_ALGORITHMS:
        kind, policy["remembers"] = PriorityPolicy, settings.algo == "priority"
    elif settings.extractor == "retina":
        # The pointers are already places on the motor map, so the action is linear in them.
        layers = {"pi": [], "vf": [64], "qf": [64, 64]}
        policy |= {"features_extractor_class": RetinaExtractor, "net_arch": layers}
    elif min(view.task.rings, view.task.wedges) < SMALLEST_CNN_INPUT:
        raise SaccadeGymError(
            f"The default CNN needs at least {SMALLEST_CNN_INPUT} rings and wedges. "
            "Use a finer retina, or the 'retina' extractor."
        )
    if settings.algo == "a2c":
        arguments |= {"use_rms_prop": False, "normalize_advantage": True}
    elif settings.action_noise is not None:
        spread = np.full(view.task.action_size, settings.action_noise)
        arguments["action_noise"] = NormalActionNoise(np.zeros_like(spread), spread)

    algorithm = resolve_name(CLASSES[settings.algo])
    try:
        envs = DummyVecEnv([lambda: _Spaces(view)] * settings.n_envs)
        with torch.random.fork_rng(devices=[]), one_thread(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "You have specified a mini-batch size")
            torch.manual_seed(seed)
            model = algorithm(kind, envs, policy_kwargs=policy, device=device, **arguments)
    except MemoryError:
        raise SaccadeGymError("Out of memory. Lower buffer_size, n_steps or n_envs.") from None
    model.set_logger(Logger(None, []))
    return model


def weights_of(model: Any) -> dict[str, torch.Tensor]:
    return dict(model.policy.state_dict(prefix="policy."))


def moments_of(model: Any) -> dict[str, torch.Tensor]:
    """The optimisers' running averages."""
    return {
        f"adam.{index}.{moment}": values
        for index, (optimizer, parameter) in enumerate(_optimised(model))
        for moment, values in optimizer.state.get(parameter, {}).items()
    }


def add_moments(model: Any, arrays: Arrays) -> None:
    """Make room for the running averages in `arrays`. Adam makes its own only at its first step."""
    for index, (optimizer, parameter) in enumerate(_optimised(model)):
        if f"adam.{index}.step" in arrays:
            averages = {name: torch.zeros_like(parameter) for name in ("exp_avg", "exp_avg_sq")}
            optimizer.state[parameter] = {"step": parameter.new_zeros(()), **averages}


def replay_of(model: Any) -> Arrays:
    """An off-policy learner's experience, and its count of updates.

    That count paces TD3's actor, and Stable-Baselines3 has no public way to restore it.
    """
    columns = _replay_columns(model)
    if not columns:
        return {}
    buffer = model.replay_buffer
    most = max(MAX_REPLAY_BYTES // sum(values[0].nbytes for values in columns.values()), 1)
    rows, position = np.arange(buffer.size()), buffer.pos
    if len(rows) > most:
        rows, position = np.arange(position - most, position) % buffer.buffer_size, most
    counts = np.array([len(rows), position, model._n_updates])
    return {name: values[rows] for name, values in columns.items()} | {"replay.counts": counts}


def set_replay(model: Any, arrays: Arrays) -> None:
    columns = _replay_columns(model)
    if not columns or "replay.counts" not in arrays:
        return
    buffer = model.replay_buffer
    rows, position, model._n_updates = map(int, stored_array(arrays, "replay.counts", (3,)))
    if not 0 <= position <= rows <= buffer.buffer_size:
        raise SaccadeGymError("Its replay buffer does not fit its settings. Train it again.")
    if "replay.timeouts" not in arrays:  # The first releases never bootstrapped, so all are 0.
        del columns["replay.timeouts"]
    for name, values in columns.items():
        values[:rows] = stored_array(arrays, name, values[:rows].shape)
    buffer.pos, buffer.full = position % buffer.buffer_size, rows == buffer.buffer_size


def _optimised(model: Any) -> list[tuple[torch.optim.Optimizer, torch.Tensor]]:
    owners = (model.actor, model.critic) if hasattr(model, "critic") else (model.policy,)
    return [
        (owner.optimizer, parameter)
        for owner in owners
        for parameter in owner.optimizer.param_groups[0]["params"]
    ]


def _replay_columns(model: Any) -> Arrays:
    buffer = getattr(model, "replay_buffer", None)
    if buffer is None:
        return {}
    plain = ("actions", "rewards", "dones", "timeouts")
    columns = {f"replay.{name}": getattr(buffer, name) for name in plain}
    for name in ("observations", "next_observations"):
        columns |= {f"replay.{name}.{key}": each for key, each in getattr(buffer, name).items()}
    return columns

"""What all the networks share: their record of training, and how they are saved and restored.

Torch loads only once a file is known to fit.
"""

from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal

import numpy as np
from pydantic import Field

from saccade_gym.agents.learners.hyperparameters import GENERALIST, NETWORK_ALGORITHMS, Settings
from saccade_gym.agents.policy import Policy
from saccade_gym.agents.saved import Header, write_agent
from saccade_gym.envs.description import Timing, describe
from saccade_gym.errors import SaccadeGymError, UnsupportedTaskError
from saccade_gym.validation import FieldError, StrictModel

Arrays = dict[str, np.ndarray]

DIVERGED = "Learning has diverged to infinity or NaN. Lower the learning rate."
_CLASSES = dict.fromkeys(NETWORK_ALGORITHMS, "learner:Learner")
_CLASSES[GENERALIST] = "generalist.policy:Generalist"


class Stored(StrictModel):
    """The settings in a saved network's header."""

    learner: Settings
    # The env that the weights fit. The generalist leaves these out, and checks each task itself.
    timing: Timing | None = None
    rings: int | None = None
    wedges: int | None = None
    colour: Literal[True] | None = None
    steps: int = Field(ge=0, lt=2**53)
    saccades_made: int = Field(ge=0, lt=2**53)
    notes: dict[str, Any]


class Trainable(Policy):
    """An agent whose network can learn, and is saved without pickle."""

    def __init__(self, env: Any, seed: int, settings: Any) -> None:
        super().__init__(env, seed)
        self.env, self.settings = env, settings
        self.steps = self.saccades_made = 0  # In all its learning so far
        self.losses: dict[str, float] = {}  # At its last update
        self.notes: dict[str, Any] = {}  # How a loaded agent was made
        self._fits: dict[str, Any] = {}  # Those fields of `Stored`

    @abstractmethod
    def get_arrays(self, checkpoint: bool) -> Arrays:
        """The weights by name. A `checkpoint` adds all else that learning needs to continue."""

    @abstractmethod
    def set_arrays(self, arrays: Arrays) -> None:
        """Take back what `get_arrays` gave."""

    def save(
        self, path: str | Path, notes: Mapping[str, Any] | None = None, checkpoint: bool = False
    ) -> Path:
        """Write to a run folder or a .npz file. A `checkpoint` adds the state of its learning."""
        counts = {"steps": self.steps, "saccades_made": self.saccades_made}
        stored = Stored(learner=self.settings, notes=notes or {}, **counts, **self._fits)
        settings = stored.model_dump(exclude_none=True)
        return write_agent(path, self.settings.algo, settings, self.get_arrays(checkpoint))


def untrained(env: Any, seed: int, settings: Settings) -> Trainable:
    """Make the network of `settings.algo`, with random weights."""
    kind = resolve_name(f"saccade_gym.agents.learners.{_CLASSES[settings.algo]}")
    agent: Trainable = kind(env, seed, settings)
    return agent


def restore(header: Header, arrays: Arrays, env: Any, seed: int) -> Trainable:
    if header.kind not in _CLASSES:
        raise SaccadeGymError(f"It holds an unknown kind, {header.kind!r}. Upgrade saccade-gym.")
    try:
        stored = Stored(**header.settings)
    except FieldError as error:
        raise SaccadeGymError(f"Its header is not a learner's. {error}") from None
    if stored.learner.algo != header.kind:
        raise SaccadeGymError("Its header names two algorithms. Train it again.")
    if header.kind != GENERALIST:
        check_fit(stored, env, stored.learner)
    agent = untrained(env, seed, stored.learner)
    agent.set_arrays(arrays)
    agent.steps, agent.saccades_made, agent.notes = stored.steps, stored.saccades_made, stored.notes
    return agent


def check_fit(trained: Any, env: Any, settings: Any) -> None:
    """Refuse an env whose timing or retina differs from that of the training."""
    task = describe(env)
    for name in ("timing", "rings", "wedges"):
        if (was := getattr(trained, name)) != (now := getattr(task, name)):
            raise UnsupportedTaskError(
                f"The network was trained with {name}={was!r}, but this env has {now!r}."
            )
    # The spot finder reads no colour.
    if bool(trained.colour) != task.colour and settings.extractor != "retina":
        raise UnsupportedTaskError(f"The network was trained with colour={not task.colour}.")


def stored_array(arrays: Arrays, name: str, shape: tuple[int, ...]) -> np.ndarray:
    """One of a saved agent's arrays, which must have this shape."""
    if name not in arrays or arrays[name].shape != tuple(shape):
        raise SaccadeGymError(f"It has no '{name}' shaped {tuple(shape)}. Train it again.")
    return arrays[name]


def fill_tensors(tensors: Mapping[str, Any], arrays: Arrays) -> None:
    """Copy into each tensor the saved array of its name."""
    for name, tensor in tensors.items():
        tensor.copy_(tensor.new_tensor(stored_array(arrays, name, tensor.shape).astype(float)))

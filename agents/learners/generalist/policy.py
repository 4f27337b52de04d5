"""The generalist as an agent: playing, saving and restoring."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from saccade_gym.agents.learners.generalist.fixed.tokens import CELLS, lattice_deg
from saccade_gym.agents.learners.generalist.settings import GeneralistSettings
from saccade_gym.agents.learners.shipped import WEIGHTS_FOLDER
from saccade_gym.agents.policy import Memory, Policy, Senses
from saccade_gym.agents.saved import Header, read_agent, write_agent
from saccade_gym.engine.motor_map import to_saccade_deg
from saccade_gym.envs.description import TaskDescription
from saccade_gym.errors import SaccadeGymError, UnsupportedTaskError, require_extra
from saccade_gym.panels import MapPanel, Panel
from saccade_gym.tasks import SUITE
from saccade_gym.validation import FieldError, StrictModel

require_extra("train", "torch", "The generalist")

import torch  # noqa: E402

from saccade_gym.agents.learners.generalist import acting, detector, network  # noqa: E402
from saccade_gym.agents.learners.generalist.learning import Trainer  # noqa: E402

PANEL_SIDE, PANEL_PITCH_DEG = 81, 0.8


class Stored(StrictModel):
    learner: GeneralistSettings
    steps: int = Field(ge=0, lt=2**53)
    saccades_made: int = Field(ge=0, lt=2**53)
    notes: dict[str, Any]


class Generalist(Policy):
    """Plays any task of the suite, or a mixture of them, with one set of weights.

    Set `remembers` to False, and all its memory is wiped before each step.
    """

    keeps_subjects_apart = True

    def __init__(self, env: Any, seed: int, settings: GeneralistSettings) -> None:
        super().__init__(env, seed)
        for task in self._tasks:
            _require_fit(task)
        self.needs_whole_batch = len(self._tasks) > 1
        self.settings, self.remembers = settings, True
        self.notes: dict[str, Any] = {}  # How a loaded agent was made
        with torch.random.fork_rng([]):
            torch.manual_seed(seed)
            self.network = network.Network()
        self._trainer = Trainer(self.network, seed)

    @property
    def steps(self) -> int:
        return self._trainer.steps

    @property
    def saccades_made(self) -> int:
        return self._trainer.saccades_made

    @property
    def losses(self) -> dict[str, float]:
        return self._trainer.losses

    def learn(
        self,
        steps: int,
        progress: Callable[[int], None] | None = None,
        tasks: Sequence[str] = SUITE,
        device: str = "cpu",
    ) -> None:
        """Learn these tasks for `steps` more steps, in envs of its own, on levels easy to hard."""
        self.network.to(device)
        for done in self._trainer.learn(self.steps + steps, tasks, self.settings):
            if progress:
                progress(done)

    def new_memory(self, count: int) -> Memory:
        aims = count, network.SLOTS + network.TURNS
        last = {"action": np.zeros((count, 5)), "reward": np.zeros(count), "wait": np.zeros(count)}
        for_panels = {"logits": np.zeros(aims), "aims_deg": np.zeros((*aims, 2))}
        return {**network.new_memory(count), **last, **for_panels}

    def note_rewards(self, rewards: np.ndarray, state: Memory) -> None:
        state["reward"] += rewards

    @torch.no_grad()
    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        tasks = [self._tasks[row % len(self._tasks)] for row in range(senses.count)]
        is_due = memory["wait"] == 0
        if is_due.any():  # All rows are worked out, and those that are due keep the result.
            new = {name: values.copy() for name, values in memory.items()}
            self._decide(senses, new, tasks)
            for name, values in new.items():
                memory[name][is_due] = values[is_due]
        memory["wait"] -= 1
        actions = memory["action"].copy()
        actions[~is_due, 2] = -1  # Between decisions, only pursuit goes on.
        return actions[:, : max(task.action_size for task in self._tasks)]

    def _decide(self, senses: Senses, memory: Memory, tasks: list[TaskDescription]) -> None:
        context = {
            "task": np.array([SUITE.index(task.name) for task in tasks]),
            "last_saccade_deg": to_saccade_deg(memory["action"][:, :2]) @ (1, 1j),
            "last_reward": memory["reward"],
        }
        if not self.remembers:
            memory |= network.new_memory(senses.count)
        output = self.network(senses, detector.take_pictures(senses), context, memory)
        tensors: dict[str, Any] = {name: memory[name] for name in network.LEARNED}
        tensors |= {"logits": output.logits, "aims_deg": output.aims_deg}
        memory |= {name: tensor.cpu().numpy() for name, tensor in tensors.items()}
        memory["action"] = acting.move_to(acting.choose(output), output, senses, memory)
        memory["reward"] = np.zeros(senses.count)
        memory["wait"][:] = [acting.STEP_MS // task.dt_ms if task.realtime else 1 for task in tasks]

    def panels(self, state: Memory) -> list[Panel]:
        places_deg = lattice_deg(PANEL_SIDE, PANEL_PITCH_DEG)[:, None]
        reach_deg = (places_deg[0, 0].real, places_deg[-1, 0].real)

        def panel(title: str, weights: np.ndarray, at_deg: np.ndarray, caption: str) -> MapPanel:
            spread = (1 + np.abs(places_deg - at_deg) ** 2 / acting.WIDTH_DEG**2) ** -2
            values = (spread @ weights).reshape(PANEL_SIDE, PANEL_SIDE)
            return MapPanel(
                title, values, "x (deg)", "y (deg)", reach_deg, reach_deg, None, caption
            )

        shares = np.exp(state["logits"][0] - state["logits"][0].max())
        wanting = "How much the network wants to look at each place, measured from the head."
        attending = "The things in sight that it takes in, and the remembered ones that it reads."
        return [
            panel("Priority", shares, state["aims_deg"][0] @ (1, 1j), wanting),
            panel("Attention", state["attended"][0], state["places_deg"][0], attending),
        ]

    def save(
        self, path: str | Path, notes: Mapping[str, Any] | None = None, checkpoint: bool = False
    ) -> Path:
        """Write to a run folder or a .npz file. A `checkpoint` adds optimiser and curriculum."""
        stored = Stored(
            learner=self.settings,
            steps=self.steps,
            saccades_made=self.saccades_made,
            notes=notes or {},
        )
        arrays = {name: tensor.cpu().numpy() for name, tensor in self._tensors(checkpoint).items()}
        return write_agent(path, self.settings.algo, stored.model_dump(), arrays)

    def _tensors(self, checkpoint: bool) -> dict[str, torch.Tensor]:
        tensors = dict(self.network.state_dict())
        if checkpoint:
            tensors |= self._trainer.optimiser.moments
            tensors["curriculum"] = torch.from_numpy(self._trainer.curriculum.counts)
        return tensors


def restore(header: Header, arrays: Mapping[str, np.ndarray], env: Any, seed: int) -> Generalist:
    try:
        stored = Stored(**header.settings)
    except FieldError as error:
        raise SaccadeGymError(f"Its header is not a generalist's. {error}") from None
    agent = Generalist(env, seed, stored.learner)
    for name, tensor in agent._tensors("curriculum" in arrays).items():
        if name not in arrays or arrays[name].shape != tensor.shape:
            raise SaccadeGymError(
                f"Its weights do not fit the network at '{name}'. Train it again."
            )
        tensor.copy_(torch.from_numpy(arrays[name]))
    agent._trainer.steps, agent._trainer.saccades_made = stored.steps, stored.saccades_made
    agent.notes = stored.notes
    return agent


def shipped(env: Any, seed: int, remembers: bool) -> Generalist:
    """The taught weights that come with the package. They play only the built-in tasks."""
    agent = restore(*read_agent(WEIGHTS_FOLDER / "generalist.npz"), env, seed)
    for task in agent._tasks:
        if not task.is_builtin:
            raise UnsupportedTaskError(
                f"The shipped generalist learnt the built-in {task.name}, and {task.id} is another "
                f"task of that name. To play it anyway, name {WEIGHTS_FOLDER / 'generalist.npz'}."
            )
    agent.remembers = remembers
    return agent


def _require_fit(task: TaskDescription) -> None:
    if task.name not in SUITE:
        raise UnsupportedTaskError(
            f"The generalist plays only the suite's tasks, and {task.name} is not one of them."
        )
    if task.realtime != (task.name == "Pursue"):
        raise UnsupportedTaskError(
            f"The generalist plays {task.name} only in its default timing. Leave timing out."
        )
    if task.realtime and acting.STEP_MS % task.dt_ms:
        raise UnsupportedTaskError(
            "The generalist acts every 100 ms. Pass a dt_ms that divides 100."
        )
    if task.cells.shape != CELLS.shape:
        raise UnsupportedTaskError("The generalist needs the default retina, of 36 x 72 cells.")

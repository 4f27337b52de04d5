"""The generalist as an agent."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from saccade_gym.agents.learners.generalist.curriculum import Curriculum
from saccade_gym.agents.learners.generalist.fixed.tokens import CELLS, lattice_deg
from saccade_gym.agents.learners.generalist.settings import GeneralistSettings
from saccade_gym.agents.learners.trainable import Arrays, Trainable, fill_tensors
from saccade_gym.agents.policy import Memory, Senses
from saccade_gym.envs.description import TaskDescription
from saccade_gym.errors import UnsupportedTaskError, require_extra
from saccade_gym.panels import MapPanel, Panel
from saccade_gym.tasks import SUITE

require_extra("train", "torch", "The generalist")

import torch  # noqa: E402

from saccade_gym.agents.learners.generalist import acting, detector, learning, network  # noqa: E402
from saccade_gym.agents.learners.generalist.optimiser import Optimiser  # noqa: E402

PANEL_SIDE, PANEL_PITCH_DEG = 81, 0.8


class Generalist(Trainable):
    """Plays any task of the suite, or a mixture of them, with one set of weights.

    Set `remembers` to False, and all its memory is wiped before each step.
    """

    keeps_subjects_apart = remembers = True
    settings: GeneralistSettings

    def __init__(self, env: Any, seed: int, settings: GeneralistSettings) -> None:
        super().__init__(env, seed, settings)
        for task in self._tasks:
            _require_fit(task)
        self.needs_whole_batch = len(self._tasks) > 1
        with torch.random.fork_rng([]):
            torch.manual_seed(seed)
            self.network = network.Network()
        self.optimiser = Optimiser(self.network)
        self.curriculum = Curriculum([task.name for task in self._tasks], bool(settings.teacher))

    def learn(
        self, steps: int, progress: Callable[[int], None] | None = None, device: str = "cpu"
    ) -> Self:
        """Learn its env's tasks for `steps` more steps, in envs of its own, from easy to hard."""
        self.network.to(device)
        for done in learning.learn(self, self.steps + steps):
            if progress:
                progress(done)
        return self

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
            "last_action": memory["action"],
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

    def get_arrays(self, checkpoint: bool) -> Arrays:
        return {name: tensor.cpu().numpy() for name, tensor in self._tensors(checkpoint).items()}

    def set_arrays(self, arrays: Arrays) -> None:
        fill_tensors(self._tensors("curriculum" in arrays), arrays)

    def _tensors(self, checkpoint: bool) -> dict[str, torch.Tensor]:
        tensors = dict(self.network.state_dict())
        if checkpoint:
            tensors |= self.optimiser.moments
            tensors["curriculum"] = torch.from_numpy(self.curriculum.counts)
        return tensors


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

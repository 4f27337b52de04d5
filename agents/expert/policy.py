"""The agent `expert`, and the policy that plays a script in each row of a batch."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from saccade_gym.agents.expert.scripts import SCRIPTS
from saccade_gym.agents.expert.view import WAIT, NothingInSightError, Script, View
from saccade_gym.agents.policy import Memory, Policy, Senses
from saccade_gym.engine.vectors import to_pairs
from saccade_gym.envs.description import TaskDescription
from saccade_gym.errors import UnsupportedTaskError


class Scripted(Policy):
    """Plays the suite's tasks by scripts. In a mixture, each row gets that of its own task.

    Its state holds running generators, so a state can be neither pickled nor used twice.
    """

    keeps_subjects_apart = mixes_timings = True

    def __init__(self, env: Any, seed: int = 0) -> None:
        super().__init__(env, seed)
        self.needs_whole_batch = len(self._tasks) > 1
        self._scripts = [self.script_for(task) for task in self._tasks]

    @abstractmethod
    def script_for(self, task: TaskDescription) -> Callable[[View], Script]:
        """What starts the script of one of this task's episodes."""

    def new_memory(self, count: int) -> Memory:
        return {"script": np.full(count, None)}

    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        running, moves = memory["script"], []
        for row, chance in enumerate(self.trial_rng.random(senses.count)):
            index = row % len(self._tasks)
            view = View(senses, row, self._tasks[index], chance)
            try:
                if running[row] is None:
                    running[row] = self._scripts[index](view)
                    moves.append(next(running[row]))
                else:
                    moves.append(running[row].send(view))
            except (StopIteration, NothingInSightError):
                moves.append(WAIT)
        saccades_deg, pursuits_deg_s = np.array(moves, complex).reshape(-1, 2).T
        return self.command(to_pairs(saccades_deg), saccades_deg != 0, to_pairs(pursuits_deg_s))


class Expert(Scripted):
    """Knows each task's scene file, as a well-briefed subject would, but nothing of the trial."""

    def script_for(self, task: TaskDescription) -> Callable[[View], Script]:
        require_suite_task("expert", task)
        return SCRIPTS[task.name]


def require_suite_task(agent: str, task: TaskDescription) -> None:
    """Refuse any task but those that the scripts were written for. A name alone does not tell."""
    if task.name not in SCRIPTS:
        raise UnsupportedTaskError(
            f"{agent} has scripts only for the suite's tasks. Use --tasks suite."
        )
    if not task.is_builtin:
        raise UnsupportedTaskError(
            f"{agent} has a script for the built-in {task.name}, but {task.id} is another task "
            "of that name. Play the built-in one, with no overrides or labels."
        )
    if task.realtime != (task.name == "Pursue"):
        raise UnsupportedTaskError(
            f"{agent} plays {task.name} only in its default timing. Leave timing out."
        )

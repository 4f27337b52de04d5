"""The agent `blind`, which follows each task's best open-loop plan."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from saccade_gym.agents.blind.plans import Plan, actions_at, best_plan
from saccade_gym.agents.policy import Memory, Policy, Senses
from saccade_gym.envs.description import attribute_of_each

SHIPPED = Path(__file__).with_name("plans.json")  # `benchmarks/suite.py plans` writes it.


@cache
def known_plans() -> dict[str, Plan]:
    """The shipped plans, to which this process adds its own. A search takes seconds."""
    shipped = json.loads(SHIPPED.read_text("utf-8"))
    return {key: Plan.from_numbers(numbers) for key, numbers in shipped.items()}


class Blind(Policy):
    """Follows the task's best plan. It reads neither observations nor rewards."""

    keeps_subjects_apart = True

    def __init__(self, env: Any, seed: int = 0) -> None:
        super().__init__(env, seed)
        settings = attribute_of_each(env, "settings")[0]
        self.needs_whole_batch = len(self._tasks) > 1
        scenes = attribute_of_each(env, "scene")[:1]
        if self.needs_whole_batch:
            scenes = env.unwrapped.get_attr("scene")
        self.plans: dict[str, Plan] = {}  # By the key that they are shipped under
        self._plan_of_row = []
        for scene, task in zip(scenes, self._tasks, strict=True):
            key = f"{task.id} {task.timing} {settings.motor_noise:g} {settings.muscle_gain:g}"
            if key not in known_plans():
                known_plans()[key] = best_plan(scene, settings)
            self.plans[key] = known_plans()[key]
            self._plan_of_row.append(self.plans[key])

    def new_memory(self, count: int) -> Memory:
        return {"steps": np.zeros(count, int)}

    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        steps, memory["steps"] = memory["steps"], memory["steps"] + 1
        if not self.needs_whole_batch:
            return actions_at(self._plan_of_row, steps, self.task)
        actions = np.zeros((senses.count, self._action_size))
        for row, (plan, task) in enumerate(zip(self._plan_of_row, self._tasks, strict=True)):
            actions[row, : task.action_size] = actions_at([plan], steps[row], task)
        return actions

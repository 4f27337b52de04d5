"""What `watch` shows of an agent, where the user has left the choice open."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from saccade_gym.agents import AGENTS
from saccade_gym.agents.specs import AgentSpec, trained_task
from saccade_gym.envs.arguments import EnvArguments
from saccade_gym.scenes import Scene, load_scene
from saccade_gym.scenes.loading import shipped_file
from saccade_gym.viewer.watch_screen import WatchScreen

USUAL_TASK = "Foveate"


@dataclass(frozen=True)
class Showing:
    """Making one checks the task and the arguments."""

    agent: AgentSpec
    task: Any = None  # None is one that the agent is made for.
    arguments: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0
    trials: int | None = None
    speed: float | None = None

    def __post_init__(self) -> None:
        self.scene()

    @property
    def subject(self) -> str:
        return f"{self.agent.label} on {self.scene().name}"

    def scene(self) -> Scene:
        settings = EnvArguments(**self.arguments)
        return load_scene(self._task(), settings.overrides, settings.level)

    def screen(self) -> WatchScreen:
        """A model whose decisions take time runs in real time, and slowly, so that they show."""
        slow = AGENTS[self.agent.source].slowed_to if self.agent.kind == "name" else None
        arguments = {"timing": "realtime" if slow else None} | dict(self.arguments)
        speed = self.speed or (slow if slow and arguments["timing"] == "realtime" else 1.0)
        return WatchScreen(self.agent, self._task(), arguments, self.seed, self.trials, speed)

    def _task(self) -> Any:
        if self.task is not None:
            return self.task
        if self.agent.kind == "name":
            return self.agent.parameters.get("trained_on") or AGENTS[self.agent.source].task
        return task if shipped_file(task := trained_task(self.agent)) else USUAL_TASK

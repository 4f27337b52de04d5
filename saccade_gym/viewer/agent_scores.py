"""The agents' scores on a person's trials, worked out in another process while the person plays."""

import multiprocessing
import os
import signal
from collections.abc import Mapping, Sequence
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import pandas as pd

from saccade_gym.agents.specs import AgentSpec, summary_of
from saccade_gym.experiments.trials import CANNOT_RUN, play_trials


class Score(NamedTuple):
    """Means over a run's trials, or a note that says why there are none."""

    player: str
    means: Mapping[str, float] | None = None
    note: str = ""

    @classmethod
    def of(cls, player: str, trials: pd.DataFrame, note: str = "") -> "Score":
        measures = ["success", "saccades", "time_ms", "first_error_deg", "return"]
        return cls(player, trials[measures].astype(float).mean().to_dict(), note)


class AgentScores:
    def __init__(
        self,
        agents: Sequence[AgentSpec],
        task: Any,
        seeds: Sequence[int],
        arguments: Mapping[str, Any],
    ) -> None:
        self._agents = agents
        self.summaries = {agent.label: summary_of(agent) for agent in agents}
        self._scores: list[Score] = []
        context = multiprocessing.get_context("spawn")  # A fork would share the window.
        self._pipe, sender = context.Pipe(duplex=False)
        self._process = context.Process(
            target=_play_all, args=(sender, agents, task, seeds, dict(arguments)), daemon=True
        )
        # Ctrl-C reaches the whole process group. The child inherits this, and leaves it to us.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            if agents:
                self._process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        sender.close()

    @property
    def are_done(self) -> bool:
        self._collect()
        return len(self._scores) == len(self._agents)

    def scores(self) -> list[Score]:
        self._collect()
        note = "not scored" if self._pipe.closed else "playing…"
        waiting = self._agents[len(self._scores) :]
        return [*self._scores, *(Score(agent.label, note=note) for agent in waiting)]

    def stop(self) -> None:
        self._collect()
        self._pipe.close()
        if self._agents:
            self._process.kill()
            self._process.join()

    def _collect(self) -> None:
        try:
            while not self._pipe.closed and self._pipe.poll():
                self._scores.append(self._pipe.recv())
        except (EOFError, OSError):
            self._pipe.close()


def _play_all(
    pipe: Connection,
    agents: Sequence[AgentSpec],
    task: Any,
    seeds: Sequence[int],
    arguments: dict[str, Any],
) -> None:
    if hasattr(os, "nice"):
        os.nice(5)  # The window comes first.
    for agent in agents:
        try:
            score = Score.of(agent.label, play_trials(agent, task, seeds, **arguments))
        except CANNOT_RUN as error:
            score = Score(agent.label, note=f"n/a: {error}")
        except Exception as error:  # One broken agent must not cost the others their rows.
            score = Score(agent.label, note=f"failed: {type(error).__name__}: {error}")
        try:
            pipe.send(score)
        except BrokenPipeError:
            return

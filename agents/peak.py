"""The control for the papers' models: the front end that they share, and an argmax."""

from typing import Any

import numpy as np

from saccade_gym.agents.parts.input_stage import (
    FAINTEST_DRIVE,
    INPUT_PEAK,
    InputParameters,
    InputStage,
    strongest_cell_deg,
)
from saccade_gym.agents.policy import STILL_EYE_DEG_S, Memory, Policy, Senses
from saccade_gym.panels import MapPanel, Panel


class Peak(Policy):
    """Looks at the strongest cell of the input that `dnf` gives its field. It has no noise.

    In real time it waits only until its retina shows what a still eye sees.
    """

    def __init__(self, env: Any, seed: int = 0, **parameters: Any) -> None:
        super().__init__(env, seed)
        self.parameters = InputParameters(**parameters)
        self.input_stage = InputStage(self.task, self.parameters)

    def new_memory(self, count: int) -> Memory:
        return self.input_stage.new_memory(count) | {"still_ms": np.full(count, np.inf)}

    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        rows = np.arange(senses.count)
        if self.task.realtime:
            memory["still_ms"] += self.task.dt_ms
            memory["still_ms"][senses.eye_speed_deg_s > STILL_EYE_DEG_S] = 0
            rows = rows[memory["still_ms"] > self.task.visual_delay_ms]
        saccade_deg = np.zeros((senses.count, 2))
        rows = self.input_stage.look(senses, memory, rows)  # The rest have chosen to stay.
        inputs = memory["input"][rows]
        is_driven = inputs.max(axis=(1, 2)) > FAINTEST_DRIVE * INPUT_PEAK
        saccade_deg[rows] = strongest_cell_deg(self.task.cells, inputs) * is_driven[:, None]
        return self.command(saccade_deg, self.input_stage.launch(memory, saccade_deg))

    def panels(self, state: Memory) -> list[Panel]:
        caption = "Salience on the collicular map, with visited places dimmed. The peak wins."
        return [MapPanel.on_retina("Input", state["input"][0], INPUT_PEAK, caption)]

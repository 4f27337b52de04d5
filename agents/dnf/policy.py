"""The neural field as an agent."""

from typing import Annotated, Any

import numpy as np

from saccade_gym.agents.dnf.field import DECODERS, FieldParameters, NeuralField, decode
from saccade_gym.agents.dnf.sheet import FieldSheet
from saccade_gym.agents.parameters import Positive, named, ours, paper
from saccade_gym.agents.parts.electrodes import ElectrodeParameters, Electrodes
from saccade_gym.agents.parts.input_stage import INPUT_PEAK, InputParameters, InputStage
from saccade_gym.agents.parts.top_down import TopDownParameters
from saccade_gym.agents.policy import STILL_EYE_DEG_S, Memory, Policy, Senses
from saccade_gym.panels import MapPanel, Panel, SignalPanel
from saccade_gym.validation import Number


class DnfParameters(TopDownParameters, ElectrodeParameters, InputParameters):
    decoder: Annotated[str, named(DECODERS)] = paper("weighted_average", ", ".join(DECODERS))
    lesion_deg: tuple[Number, Number] | None = ours(None, "Silence this saccade's site, [x, y]")
    lesion_radius_mm: Positive = ours(0.3, "The size of that lesion")
    field_parameters: FieldParameters = FieldParameters()


class FieldPolicy(Policy):
    """Looks wherever the field's bump forms.

    In saccade timing the field runs from rest to its decision within each step. In real time it
    keeps pace with the clock, so latency is the time that the competition takes.
    """

    def __init__(self, env: Any, seed: int = 0, **parameters: Any) -> None:
        super().__init__(env, seed)
        self.parameters = settings = DnfParameters(**parameters)
        self.field = NeuralField(FieldSheet.on_rings(self.task.cells), settings.field_parameters)
        if settings.lesion_deg is not None:
            self.field.lesion(settings.lesion_deg, settings.lesion_radius_mm)
        self.input_stage = InputStage(self.task, settings, settings.saliency)
        self.electrodes = Electrodes(settings, self.field.sheet.distance_mm)

    def new_memory(self, count: int) -> Memory:
        return self.input_stage.new_memory(count) | {
            "input_gain": self.field.draw_input_gain(count, self.trial_rng),
            "potential": self.field.at_rest(count),
            "burst_steps_left": np.full(count, self.field.parameters.burst_steps),
            # Real time that the field has yet to catch up on. Below 0, it waits for a still image.
            "due_ms": np.zeros(count),
            "time_ms": np.zeros(count),
        }

    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        if self.task.realtime:
            decided = self._keep_pace(senses, memory)
        else:
            inputs, health = self._look(senses, memory, np.arange(senses.count))
            memory["potential"], latency_ms = self.field.decide(
                inputs, input_gain=memory["input_gain"], health=health
            )
            decided = np.isfinite(latency_ms)
        saccade_deg = np.zeros((senses.count, 2))
        potential = memory["potential"][decided]
        saccade_deg[decided] = decode(self.field, potential, self.parameters.decoder)
        if self.parameters.inactivate:  # The share of the bump that is silenced is lost.
            rate = self.field.rate(potential)
            _, health = self.electrodes.at(memory["time_ms"][decided])
            saccade_deg[decided] *= ((health * rate).sum((1, 2)) / rate.sum((1, 2)))[:, None]
        memory["time_ms"] += self.task.step_ms
        return self.command(saccade_deg, self.input_stage.launch(memory, saccade_deg))

    def panels(self, state: Memory) -> list[Panel]:
        potential, threshold = state["potential"][0], self.field.parameters.threshold
        rate = self.field.rate(potential)[self.field.sheet.input_rows]
        peak = {"peak": float(potential.max())}
        seen = "The image on the collicular map. Places that were already visited are dimmed."
        firing = "Near neurons excite each other and far ones inhibit, so a single bump survives."
        rising = "A peak over threshold is a choice. If it lies on the fovea, the eye stays put."
        return [
            MapPanel.on_retina("Field input", state["input"][0], INPUT_PEAK, seen),
            MapPanel.on_retina("Firing rate", rate, 1.0, firing),
            SignalPanel(
                "Field potential", peak, "potential", (-0.5, 2 * threshold), threshold, rising
            ),
        ]

    def _look(
        self, senses: Senses, memory: Memory, rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Let these rows look. Return all inputs, and what inactivation leaves of the rates."""
        self.input_stage.look(senses, memory, rows)
        if not self.electrodes.are_placed:
            return memory["input"], None
        current, health = self.electrodes.at(memory["time_ms"])
        return memory["input"] + INPUT_PEAK * current[:, self.field.sheet.input_rows], health

    def _keep_pace(self, senses: Senses, memory: Memory) -> np.ndarray:
        """Advance the field by one step of real time, and say which rows have just decided."""
        settings = self.field.parameters
        burst_steps_left, due_ms = memory["burst_steps_left"], memory["due_ms"]
        # The bump sustains itself, so each decision wipes it. So does the sweep of a saccade.
        moving = senses.eye_speed_deg_s > STILL_EYE_DEG_S
        wiped = moving | (burst_steps_left == 0)
        memory["potential"][wiped] = settings.resting_level
        burst_steps_left[wiped] = settings.burst_steps
        due_ms += self.task.dt_ms
        due_ms[moving] = -self.task.visual_delay_ms
        steps = np.maximum(due_ms // settings.step_ms, 0).astype(int)
        due_ms -= steps * settings.step_ms
        rows = np.flatnonzero(steps)
        if len(rows):
            inputs, health = self._look(senses, memory, rows)
            _, burst_steps_left[:] = self.field.advance(
                memory["potential"], inputs, steps, burst_steps_left, memory["input_gain"], health
            )
        return burst_steps_left == 0

"""The pathway as an agent.

ears -> dendrites -.
                    evaluation -> field -> spotlight -> timing, pursuit -> map -> eye
retina ------------'    (after inhibition of return)

The spotlight is ours. The field's bump, too coarse and slow to give retinal slip, only places it.
"""

from typing import Any

import numpy as np

from saccade_gym.agents.colliculus.parameters import ColliculusParameters
from saccade_gym.agents.colliculus.stages import Hearing, MotorStage, Selection, join
from saccade_gym.agents.parts.electrodes import Electrodes
from saccade_gym.agents.parts.inhibition import InhibitionOfReturn
from saccade_gym.agents.parts.input_stage import FAINTEST_DRIVE, INPUT_PEAK, FrontEnd
from saccade_gym.agents.parts.vision import VISIBLE, LastView, Spotlight, above_noise
from saccade_gym.agents.policy import STILL_EYE_DEG_S, Memory, Senses
from saccade_gym.agents.robinson.parts import Delay, length
from saccade_gym.agents.som.model import trained_map
from saccade_gym.agents.som.teacher import MapAgent
from saccade_gym.panels import LatticePanel, MapPanel, Panel, SignalPanel

CHOICE_INTERVAL_MS = 50.0  # Ours: in real time the field chooses at most this often.


class Colliculus(MapAgent):
    """Chooses a target, keeps it until the eye is on it, and then chooses another."""

    def __init__(self, env: Any, seed: int = 0, **parameters: Any) -> None:
        self.parameters = settings = ColliculusParameters(**parameters)
        super().__init__(env, seed, settings.saccade_map or trained_map(), settings.online)
        task, cells = self.task, self.task.cells
        self.lesions = lesions = frozenset(settings.lesions)
        self.front_end = FrontEnd(cells, contrast=task.has_images, foveal_bias=False)
        self.hearing = Hearing(cells, "eye_frozen" if "eye_signal" in lesions else "none")
        self.inhibition = InhibitionOfReturn(cells)
        self.selection = Selection(cells, lesions)
        self.spotlight = Spotlight(cells)
        self.electrodes = Electrodes.on_retina(cells)
        self.motor = MotorStage(task, self.model, lesions)
        self._last_view = LastView(cells)  # Of the last choice that found nothing
        self._seen_from = Delay("eye_line_deg", task.visual_delay_ms, task.dt_ms)

    def new_memory(self, count: int) -> Memory:
        flags = ("has_target", "was_lit", "has_looked", "place_is_marked")
        sheets = ("evaluation", "field_rate")
        return (
            self.motor.new_memory(count, self.trial_rng)
            | super().new_memory(count)
            | {"input_gain": self.selection.field.draw_input_gain(count, self.trial_rng)}
            | self.inhibition.new_memory(count)
            | self._last_view.new_memory(count)
            | self._seen_from.rest(count)
            | {name: np.zeros(count, bool) for name in flags}
            | {name: np.zeros((count, *self.task.cells.shape), np.float32) for name in sheets}
            | {"target_deg": np.zeros((count, 2)), "next_choice_ms": np.zeros(count)}
            | {"time_ms": np.zeros(count)}
        )

    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        eye_deg = self._eye_when_seen_deg(senses, memory)
        salience = self.front_end.salience(senses.light)
        # On a photograph, only change tells a thing from what lies behind it.
        outline = above_noise(senses.transient) if self.task.has_images else salience
        retinal_deg, is_lit = self.spotlight.centre(outline, memory["target_deg"] - eye_deg)
        is_lit &= memory["has_target"]
        if self.task.has_images:  # The transient fades, but the thing that caused it stays.
            is_lit |= memory["was_lit"]
        has_arrived = is_lit & ~self.motor.map.is_outside_fovea(retinal_deg)
        self._mark_visit(senses, memory, outline, eye_deg)

        is_busy = is_lit & ~has_arrived
        if self.electrodes.are_placed:
            is_busy &= ~self.electrodes.at(memory["time_ms"])[0].any(axis=(1, 2))
        rows = self._rows_to_choose(senses, memory, retinal_deg, is_busy)
        is_stirred = senses.loudness.any(axis=1) | (eye_deg != senses.eye_deg).any(axis=1)
        self._last_view.forget(memory, is_stirred | self.electrodes.are_placed)
        for some, new in self._last_view.news(senses, memory, rows):
            chosen, chosen_deg = self._choose(new, memory, some, salience[some], eye_deg)
            retinal_deg[chosen], is_lit[chosen] = self.spotlight.centre(outline[chosen], chosen_deg)
            memory["has_target"][chosen] = True
        memory.update(target_deg=retinal_deg + eye_deg, was_lit=is_lit)

        teacher = self._teacher_of(memory, senses.count)
        command = self.motor(senses, memory, retinal_deg, memory["has_target"], teacher)
        self.inhibition.age(memory, command.go)
        memory["place_is_marked"] &= ~command.go
        self._last_view.forget(memory, is_stirred | command.go)
        memory["time_ms"] += self.task.step_ms
        return self.command(*command)

    def panels(self, state: Memory) -> list[Panel]:
        progress = {f"path {path}": float(length(state[f"progress_{path}"][0])) for path in (1, 2)}
        error_deg = state["error_deg"][0] if state["has_target"][0] else None
        net_deg = self._first_map(state).net_deg.copy()
        threshold = float(state["threshold"][0])
        dev = "Dev: sight and sound join, and lateral inhibition sharpens them."
        taouali = "Taouali et al.: one bump of activity survives, and is the target."
        robinson = "Robinson: the eye moves when either of two paths reaches threshold."
        burdess = "Burdess: the units near the target (orange) give the saccade."
        return [
            MapPanel.on_retina("Evaluation stage", state["evaluation"][0], caption=dev),
            MapPanel.on_retina("Neural field", state["field_rate"][0], 1.0, taouali),
            SignalPanel("Decision", progress, "share done", (0, 1), threshold, robinson),
            LatticePanel("Learned map", net_deg, error_deg, burdess),
        ]

    def _eye_when_seen_deg(self, senses: Senses, memory: Memory) -> np.ndarray:
        """Where the eye was when the retina's present image fell on it."""
        starting = ~memory["has_looked"]
        memory[self._seen_from.name][starting] = senses.eye_deg[starting, None]
        memory["has_looked"][:] = True
        return self._seen_from(memory, senses.eye_deg)

    def _mark_visit(
        self, senses: Senses, memory: Memory, outline: np.ndarray, eye_deg: np.ndarray
    ) -> None:
        """Inhibit what the eye rests on, once. A near miss stays free, to be corrected."""
        if "inhibition" in self.lesions:
            return
        arriving = ~memory["place_is_marked"]
        if self.task.realtime:
            arriving &= senses.eye_speed_deg_s < STILL_EYE_DEG_S
            arriving &= length(senses.eye_deg - eye_deg) < self.motor.map.settings.fovea_deg
        if not self.task.has_images:  # In a picture the eye is always on something.
            fovea_deg = np.zeros((arriving.sum(), 2))
            offset_deg, is_lit = self.spotlight.centre(outline[arriving], fovea_deg)
            arriving[arriving] = is_lit & ~self.motor.map.is_outside_fovea(offset_deg)
        self.inhibition.mark(memory, eye_deg, arriving)
        memory["place_is_marked"] |= arriving
        self._last_view.forget(memory, arriving)

    def _rows_to_choose(
        self, senses: Senses, memory: Memory, retinal_deg: np.ndarray, is_busy: np.ndarray
    ) -> np.ndarray:
        """The rows due to choose. One on its way to a lit target is due only if more changes."""
        memory["next_choice_ms"] -= self.task.dt_ms if self.task.realtime else CHOICE_INTERVAL_MS
        rows = np.flatnonzero(memory["next_choice_ms"] <= 0)
        memory["next_choice_ms"][rows] = CHOICE_INTERVAL_MS
        is_due, busy = ~is_busy, rows[is_busy[rows]]
        changes = above_noise(senses.of_rows(busy).transient) > VISIBLE
        is_due[busy] = (changes & ~self.spotlight.window(retinal_deg[busy])).any(axis=(1, 2))
        return rows[is_due[rows]]

    def _choose(
        self,
        senses: Senses,
        memory: Memory,
        rows: np.ndarray,
        salience: np.ndarray,
        eye_deg: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Those of `rows` in which the field finds a target, and its place on their retinas.

        `senses` and `salience` are those of `rows` alone.
        """
        gain = self.inhibition.gain(memory, eye_deg, rows)
        transient = above_noise(senses.transient)
        drive = self.front_end.field_input(salience, transient, gain) / INPUT_PEAK
        loud = senses.loudness.any(axis=1) & ("dendrites" not in self.lesions)
        if loud.any():
            heard = self.hearing(senses.sound_deg[loud], senses.loudness[loud], eye_deg[rows[loud]])
            drive[loud] = join(drive[loud], heard)
        if self.electrodes.are_placed:
            drive += self.electrodes.at(memory["time_ms"][rows])[0]
        memory["evaluation"][rows] = memory["field_rate"][rows] = 0
        driven = drive.max(axis=(1, 2)) > FAINTEST_DRIVE
        rows = rows[driven]
        self._last_view.forget(memory, rows)
        if not rows.size:
            return rows, np.zeros((0, 2))
        choice = self.selection(drive[driven], memory["input_gain"][rows])
        memory["evaluation"][rows] = choice.evaluation
        memory["field_rate"][rows] = choice.field_rate
        return rows[choice.has_chosen], choice.position_deg[choice.has_chosen]

"""Dev's network as an agent."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from saccade_gym.agents.dev.inputs import Inputs, RetinalInput, point_image
from saccade_gym.agents.dev.network import TICK_MS, Decisions, DevNetwork, NetworkState
from saccade_gym.agents.dev.parameters import DevParameters, NetworkParameters
from saccade_gym.agents.noise import for_rows
from saccade_gym.agents.parts.electrodes import Electrodes
from saccade_gym.agents.parts.inhibition import InhibitionOfReturn
from saccade_gym.agents.parts.vision import LastView
from saccade_gym.agents.policy import Memory, Policy, Senses
from saccade_gym.panels import MapPanel, Panel, SignalPanel

BROAD_IMAGE_MM = 0.35  # A sound or a hypothesis names a place less exactly than a light does.
LOCUS_MM = 0.4  # For the viewer: activity this near the highest neuron is no rival.
LOOKED_AT_DEG = 2.0  # One this near the line of sight asks for no saccade.
SACCADIC_SPEED_DEG_S = 30.0
PATIENCE_MS = 1000.0  # In saccade timing, the eye holds still if nothing triggers by then.
BOREDOM_MS = 3000.0  # A fixated thing overrides the noise input for this long.


class DevPolicy(Policy):
    """Looks where the decision stage first reaches threshold.

    In real time the network runs on the env's clock, so latency is its build-up. In saccade
    timing it runs on each observation until it triggers.
    """

    def __init__(self, env: Any, seed: int = 0, **parameters: Any) -> None:
        super().__init__(env, seed)
        self.parameters = settings = DevParameters(**parameters)
        cells = self.task.cells
        network = {name: getattr(settings, name) for name in NetworkParameters.model_fields}
        self.network = DevNetwork(cells, seed=self.rng, **network)
        self.see = RetinalInput(cells, self.task.has_images, settings.near_bias)
        self.adaptation = InhibitionOfReturn(cells, lifetime=settings.adaptation_ms, fade_power=1)
        self.electrodes = Electrodes.on_retina(cells)
        self._last_view = LastView(cells, sees_transient=self.task.has_images)

    def new_memory(self, count: int) -> Memory:
        clocks = {name: np.zeros(count) for name in ("fixated_ms", "unspent_ms", "time_ms")}
        parts = self.adaptation.new_memory(count) | self._last_view.new_memory(count)
        return self.network.at_rest(count)._asdict() | parts | clocks

    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        step_ms = self.task.step_ms
        self.adaptation.age(memory, step_ms)
        budget_ms = self._time_to_run_ms(senses, memory)
        is_due, is_fixating = budget_ms >= TICK_MS, np.ones(senses.count, bool)
        saccade_deg, latency_ms = np.zeros((senses.count, 2)), np.full(senses.count, np.nan)
        rows = self._rows_to_run(senses, memory, is_due)
        if rows.size:
            decisions, is_fixating[rows] = self._run(senses, memory, rows, budget_ms[rows])
            saccade_deg[rows], latency_ms[rows] = decisions
        fired = ~np.isnan(latency_ms)

        memory["time_ms"] += step_ms
        ran_ms: np.ndarray | float = step_ms
        if self.task.realtime:
            ran_ms = np.where(fired, latency_ms, budget_ms // TICK_MS * TICK_MS)
            memory["unspent_ms"] -= ran_ms
        memory["fixated_ms"] = (memory["fixated_ms"] + ran_ms) * (is_fixating & ~fired)
        if self.parameters.memory:  # Only what was fixated adapts: a near miss is still corrected.
            self.adaptation.mark(memory, senses.eye_deg, where=fired & is_fixating)
        return self.command(saccade_deg, go=fired)

    def panels(self, state: Memory) -> list[Panel]:
        threshold, decision = self.network.parameters.threshold, state["decision"][0]
        ring, wedge = np.unravel_index(decision.argmax(), decision.shape)
        site_deg = self.task.cells.x_deg[ring, wedge], self.task.cells.y_deg[ring, wedge]
        is_elsewhere = point_image(self.task.cells, site_deg, LOCUS_MM) < np.exp(-0.5)
        race = {"leader": float(decision.max()), "rival": float((decision * is_elsewhere).max())}
        upper = "The upper layers of the colliculus. Lateral inhibition sharpens each stimulus."
        deeper = "The deeper layers. Unstable loops build up, and inhibit one another."
        racing = "The first locus to reach threshold triggers its saccade. Then all is erased."
        return [
            MapPanel.on_retina("Evaluation stage", state["evaluation"][0], 1.0, upper),
            MapPanel.on_retina("Decision stage", decision, threshold, deeper),
            SignalPanel("Build-up", race, "activity", (0, 1.1 * threshold), threshold, racing),
        ]

    def _rows_to_run(self, senses: Senses, memory: Memory, is_due: np.ndarray) -> np.ndarray:
        """The rows that are due, but for silent networks whose eyes still rest on a lone item."""
        is_driven = self.electrodes.are_placed or bool(self.parameters.hypothesis_deg)
        is_stirred = senses.loudness.any(axis=1) | (memory["fixated_ms"] >= BOREDOM_MS)
        self._last_view.forget(memory, is_driven | is_stirred | (memory["erase_left_ms"] > 0))
        return self._last_view.changed(senses, memory, np.flatnonzero(is_due))

    def _run(
        self, senses: Senses, memory: Memory, rows: np.ndarray, budget_ms: np.ndarray
    ) -> tuple[Decisions, np.ndarray]:
        """Run these rows' networks. Return their decisions, and whether each eye fixates."""
        own, electrodes = senses.of_rows(rows), self.electrodes
        current = electrodes.at(memory["time_ms"][rows])[0] if electrodes.are_placed else 0.0
        visual, is_fixating = self.see(own)
        inputs = Inputs(
            visual,
            hypothesis=self._hypothesis(own),
            adaptation=1 - self.adaptation.gain(memory, senses.eye_deg, rows),
            other_senses=self._sound(own) + current,
            arousal=~is_fixating | (memory["fixated_ms"][rows] >= BOREDOM_MS),
            override=self.parameters.override,
        )
        activity = NetworkState(*(memory[name][rows] for name in NetworkState._fields))
        decisions = self.network.decide(inputs, budget_ms, activity, for_rows(self.trial_rng, rows))
        for name, values in activity._asdict().items():
            memory[name][rows] = values
        is_idle = is_fixating.copy()
        for values in (visual, activity.evaluation, activity.decision):
            is_idle[is_idle] = ~values[is_idle].any(axis=(1, 2))
        self._last_view.forget(memory, rows[~is_idle])
        return decisions, is_fixating

    def _time_to_run_ms(self, senses: Senses, memory: Memory) -> np.ndarray:
        if not self.task.realtime:
            return memory["erase_left_ms"] + PATIENCE_MS
        # The erase outlasts a long saccade, and the stale images that a visual delay brings after.
        moving = senses.eye_speed_deg_s > SACCADIC_SPEED_DEG_S
        erase_left_ms = memory["erase_left_ms"]
        blind_ms = self.task.visual_delay_ms + max(self.task.dt_ms, TICK_MS)
        erase_left_ms[moving] = np.maximum(erase_left_ms[moving], blind_ms)
        memory["unspent_ms"] += self.task.dt_ms
        return memory["unspent_ms"].copy()

    def _hypothesis(self, senses: Senses) -> np.ndarray | float:
        places_deg, gain = self.parameters.hypothesis_deg, self.parameters.hypothesis_gain
        return self._broad_images(np.array(places_deg), gain, senses) if places_deg else 0.0

    def _sound(self, senses: Senses) -> np.ndarray | float:
        peaks = self.parameters.sound_gain * senses.loudness
        return self._broad_images(senses.sound_deg, peaks, senses) if peaks.any() else 0.0

    def _broad_images(self, head_deg: np.ndarray, peak: ArrayLike, senses: Senses) -> np.ndarray:
        """The summed images of head-centred places, shaped ([batch,] place, 2)."""
        seen_deg = head_deg - senses.eye_deg[:, None]
        peak = peak * (np.linalg.norm(seen_deg, axis=-1) > LOOKED_AT_DEG)
        images = point_image(self.task.cells, seen_deg, BROAD_IMAGE_MM)
        return np.einsum("bp,bprw->brw", peak.astype(np.float32), images)

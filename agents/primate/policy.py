"""The circuit as an agent."""

import math
from typing import Any, Self

import numpy as np

from saccade_gym.agents.groh.policy import Ears
from saccade_gym.agents.parts.electrodes import Electrodes
from saccade_gym.agents.policy import Memory, Policy, Senses
from saccade_gym.agents.primate.circuit import sheet
from saccade_gym.agents.primate.circuit.field import THRESHOLD
from saccade_gym.agents.primate.circuit.loop import Brains, CircuitInputs, advance
from saccade_gym.agents.primate.circuit.seeing import RetinaToMap
from saccade_gym.agents.primate.circuit.sheet import ACTIVITY, LEARNT, PERCEPT, STATE, TICK_MS
from saccade_gym.agents.primate.parameters import PrimateParameters
from saccade_gym.agents.primate.pictures.attention import Attention
from saccade_gym.engine.compiled.jit import record, unchecked
from saccade_gym.engine.motor_map import RADIAL_SCALE_MM
from saccade_gym.engine.plant import SETTLING_MS, pulse_width_ms
from saccade_gym.engine.vectors import to_pairs
from saccade_gym.envs.description import TaskDescription
from saccade_gym.errors import SaccadeGymError
from saccade_gym.panels import MapPanel, Panel, SignalPanel

MAP = (sheet.RINGS, sheet.WEDGES)
DEADLINE_MS = 500.0  # In saccade timing, how long the circuit may take over one view
MAX_SUBJECTS = 100_000  # Their maps then take 230 MB.


class Primate(Policy):
    """Runs the circuit on the env's clock, or in saccade timing until it releases a saccade.

    What it learns lasts for an episode, or for all of a subject's trials in an experiment.
    """

    keeps_subjects_apart = True

    def __init__(self, env: Any, seed: int = 0, **parameters: Any) -> None:
        super().__init__(env, seed)
        self.parameters = settings = PrimateParameters(**parameters)
        self.electrodes = Electrodes(settings, _distance_mm)
        attends = self.task.has_images or settings.saliency is not None
        if settings.attention is not None:
            attends = settings.attention
        if settings.saliency is not None and not attends:
            raise SaccadeGymError("A saliency map needs attention. Leave attention=false out.")
        self.attention = Attention(self.task, settings) if attends else None
        self._settings = _settings(settings, self.task, attends)
        self._projection = RetinaToMap.of(self.task.cells)
        self._no_electrodes = np.zeros((1, *MAP), np.float32), np.ones((1, *MAP), np.float32)
        self.ears = Ears()
        self._learnt: np.ndarray | None = None  # By each subject

    def start_subjects(self, count: int) -> None:
        if not 1 <= count <= MAX_SUBJECTS:
            raise SaccadeGymError(f"Give from 1 to {MAX_SUBJECTS:,} subjects, not {count!r}.")
        self._learnt = _as_bytes(np.zeros(count, LEARNT))

    def take_over(self, earlier: Self) -> None:
        self._learnt = None if earlier._learnt is None else earlier._learnt.copy()

    def new_memory(self, count: int) -> Memory:
        """Start each circuit as if its eye had been on a fixation point."""
        slots = round(self.parameters.afferent_ms / TICK_MS) + 1
        views = math.ceil(slots * TICK_MS / self.task.dt_ms) + 1 if self.task.realtime else 2
        states, percepts = np.zeros(count, STATE), np.zeros((count, slots), PERCEPT)
        states["stream"]["state"] = np.frombuffer(self.trial_rng.bytes(8 * count), np.uint64)
        states["fixation"], states["landing_ms"] = 1, -np.inf
        states["fovea_lit_ms"] = self.parameters.hold_delay_ms
        percepts["foveal"], percepts["is_clear"] = 1, True
        memory = {
            "states": _as_bytes(states),
            "percepts": _as_bytes(percepts),
            "maps": np.zeros((count, 4, *MAP), np.float32),
            "views": np.zeros((count, *self.task.cells.shape), np.uint8),
            "lights": np.zeros((count, min(views, slots), *MAP), np.uint8),
            "sound": np.zeros((count, 5)),  # With the eye's place, when it was last located
            "loudness": np.zeros(count),
            "heard_deg": np.zeros(count, complex),
            "time_ms": np.zeros(count),
        }
        if self.attention:
            memory |= self.attention.new_memory(count)
        if self._learnt is None:
            return memory | {"learnt": _as_bytes(np.zeros(count, LEARNT))}
        if count != len(self._learnt):
            raise SaccadeGymError(
                f"Trials must start with a row for each of the {len(self._learnt)} subjects. "
                "Pass all their observations, and state=None."
            )
        return memory | {"subject": np.arange(count)}

    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        task, time_ms, brains = self.task, memory["time_ms"], self._brains(memory)
        states, electrodes = brains.states, self.electrodes
        self._hear(senses, memory)
        captured_deg = chosen_deg = np.zeros(senses.count, complex)
        if self.attention:
            is_clear = time_ms >= states["landing_ms"] + task.visual_delay_ms
            captured_deg, chosen_deg = self.attention.look(senses, memory, is_clear, self.trial_rng)
        inputs = CircuitInputs(
            np.ascontiguousarray(senses.retina, np.uint8),
            senses.eye_deg @ (1, 1j),
            memory["loudness"],
            memory["heard_deg"],
            captured_deg,
            chosen_deg,
            time_ms if task.realtime else states["ticks"] * TICK_MS,
            electrodes.are_placed,
            *(electrodes.at(time_ms) if electrodes.are_placed else self._no_electrodes),
        )
        duration_ms = float(task.dt_ms if task.realtime else DEADLINE_MS)
        spare = np.empty((3, *MAP), np.float32)
        unchecked(advance)(brains, inputs, duration_ms, self._settings, self._projection, spare)
        is_time = states["launch_ms"] < time_ms + task.dt_ms if task.realtime else True
        go = states["is_due"] & is_time
        if go.any():
            pulse_ms = pulse_width_ms(task.pulse, np.abs(states["saccade_deg"][go]))
            states["is_due"][go] = False
            landing_ms = time_ms[go] + pulse_ms + SETTLING_MS
            states["landing_ms"][go] = landing_ms if task.realtime else -np.inf
            if self.attention:
                self.attention.leave(memory, go)
        time_ms += task.step_ms
        return self.command(to_pairs(states["saccade_deg"]), go, to_pairs(states["pursuit_deg_s"]))

    def fixation_density(self, senses: Senses, memory: Memory, places_deg: np.ndarray) -> Any:
        return self.attention and self.attention.density(senses, memory, places_deg)

    def panels(self, state: Memory) -> list[Panel]:
        circuit, activity = self._brains(state).states[0], state["maps"][0, ACTIVITY]
        if not circuit["is_stirred"]:
            activity = np.full(MAP, circuit["resting_activity"])
        levels = {
            "build-up": activity.max(),
            "fixation": circuit["fixation"],
            "will": circuit["will"],
        }
        cells = self.task.cells
        rings = (sheet.to_mm(cells.ring_deg) - sheet.FIRST_RING_MM) / sheet.RING_MM
        wedges = np.radians(cells.wedge_deg) / sheet.WEDGE_RAD
        sites = np.ix_(np.rint(rings).astype(int), np.rint(wedges).astype(int) % sheet.WEDGES)
        signals = {name: float(level) for name, level in levels.items()}
        mapping = "The collicular map. A site that reaches threshold releases its saccade."
        deciding = "Fixation holds the build-up back, and the voluntary input (will) drives it."
        panels: list[Panel] = [
            MapPanel.on_retina("Build-up", np.maximum(activity[sites], 0), THRESHOLD, mapping),
            SignalPanel("Decision", signals, "of the threshold", (-1, 2), THRESHOLD, deciding),
        ]
        if self.attention:
            about = "The odds that attention picks each place, unless an onset captures it."
            panels.append(MapPanel.on_retina("Worth", state["odds"][0], 1.0, about))
        return panels

    def _hear(self, senses: Senses, memory: Memory) -> None:
        """Note the rate and the eye-centred place of the unit that the loudest sound makes fire."""
        loudness, rates, heard_deg = senses.loudness[:, :1], memory["loudness"], memory["heard_deg"]
        if not (self.parameters.sound_gain and (loudness.any() or rates.any())):
            return
        sound = np.hstack([loudness, senses.sound_deg[:, 0], senses.eye_deg])
        new, memory["sound"] = np.flatnonzero((sound != memory["sound"]).any(axis=1)), sound
        rates[new] = heard_deg[new] = 0
        if len(loud := new[loudness[new, 0] > 0]):
            firing = self.ears(senses.sound_deg[loud, :1], loudness[loud], senses.eye_deg[loud])
            rows = loud[firing.rows]  # On the border of two eye positions, both units fire.
            rates[rows] = firing.rates
            np.add.at(heard_deg, rows, firing.places_deg @ (1, 1j) / np.bincount(rows)[rows])

    def _brains(self, memory: Memory) -> Brains:
        if "learnt" in memory:
            subjects, learnt = np.arange(len(memory["learnt"])), memory["learnt"]
        elif self._learnt is not None and (memory["subject"] < len(self._learnt)).all():
            subjects, learnt = memory["subject"], self._learnt
        else:
            raise SaccadeGymError("The state is from other subjects. Pass state=None.")
        states, percepts = memory["states"].view(STATE)[:, 0], memory["percepts"].view(PERCEPT)
        maps, views, lights = memory["maps"], memory["views"], memory["lights"]
        return Brains(states, maps, views, percepts, lights, subjects, learnt.view(LEARNT)[:, 0])


def _settings(settings: PrimateParameters, task: TaskDescription, attends: bool) -> np.ndarray:
    """The parameters as a record for the circuit, with what the rule and the timing ask."""
    values = {name: value for name, value in settings if isinstance(value, float)} | {
        "attends": attends,
        "mirrors": task.rule == "look_away",
        "waits": task.rule in ("remember", "stop"),
        "keeps_goal": task.rule in ("look_away", "remember"),
        "realtime": task.realtime,
        "visual_delay_ms": task.visual_delay_ms,
    }
    kinds = {name: bool if isinstance(value, bool) else float for name, value in values.items()}
    return np.array([tuple(values.values())], record(**kinds))


def _as_bytes(records: np.ndarray) -> np.ndarray:
    """View records as bytes, since numpy copies records field by field, which is slow."""
    return records.reshape(len(records), -1).view(np.uint8)


def _distance_mm(place_deg: tuple[float, float]) -> np.ndarray:
    place = complex(*place_deg)
    along_mm = sheet.RING_SITES_MM - sheet.to_mm(np.abs(place))
    return np.hypot(along_mm[:, None], RADIAL_SCALE_MM * np.angle(sheet.DIRECTIONS / place))

"""The pathway's stages, each of which wraps the code of one or two papers."""

from typing import NamedTuple

import numpy as np

from saccade_gym.agents import dev, dnf
from saccade_gym.agents.dev import point_image
from saccade_gym.agents.groh.policy import Ears
from saccade_gym.agents.noise import Rng
from saccade_gym.agents.parts.input_stage import BLUR_MM, INPUT_PEAK, strongest_cell_deg
from saccade_gym.agents.policy import STILL_EYE_DEG_S, Memory, Senses
from saccade_gym.agents.robinson import Command, ModelIII, RetinalLoop
from saccade_gym.agents.robinson.parts import length, only
from saccade_gym.agents.som import CorrectiveMap
from saccade_gym.agents.som.teacher import MapTeacher
from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.envs.description import TaskDescription

# All ours. The strongest light has a drive of 1.
SOUND_DRIVE = 1.5  # A loud sound in the dark beats a silent light,
ENHANCEMENT = 4.0  # but a light near that sound gains up to this much, and beats both.
SPREAD_DEG = 6.0  # The SD of the region in which a light may belong to a sound
LARGEST_CORRECTION = 0.5  # As a share of the last saccade. More than that is a new target.


class Heard(NamedTuple):
    """Sounds on the map. Both are shaped (batch, ring, wedge), and peak at their loudness."""

    image: np.ndarray  # As sharp as a light's, so that a sound alone can be aimed at
    spread: np.ndarray


class Hearing:
    """From the ears to the collicular map, through Groh and Sparks' dendrite model."""

    def __init__(self, cells: LogPolarCells, manipulation: str = "none") -> None:
        self.cells, self.ears = cells, Ears(manipulation)

    def __call__(self, sound_deg: np.ndarray, loudness: np.ndarray, eye_deg: np.ndarray) -> Heard:
        """Each firing unit of the circuit's eye-centred map projects to its own place."""
        cells, firing = self.cells, self.ears(sound_deg, loudness, eye_deg)
        image, spread = np.zeros((2, len(eye_deg), *cells.shape), np.float32)
        for row, rate, (x_deg, y_deg) in zip(*firing, strict=True):
            distance_deg2 = (cells.x_deg - x_deg) ** 2 + (cells.y_deg - y_deg) ** 2
            image[row] = np.maximum(image[row], rate * point_image(cells, (x_deg, y_deg), BLUR_MM))
            spread[row] = np.maximum(spread[row], rate * np.exp(-distance_deg2 / 2 / SPREAD_DEG**2))
        return Heard(image, spread)


class Choice(NamedTuple):
    position_deg: np.ndarray  # On the retina
    has_chosen: np.ndarray
    evaluation: np.ndarray
    field_rate: np.ndarray


def join(visual: np.ndarray, heard: Heard) -> np.ndarray:
    """The evaluation stage's input. The ears say which light, and the light says exactly where."""
    return visual * (1 + ENHANCEMENT * heard.spread) + SOUND_DRIVE * heard.image


class Selection:
    """Chooses one target: Dev's evaluation stage sharpens the drive, and the field picks."""

    def __init__(self, cells: LogPolarCells, lesions: frozenset[str]) -> None:
        self.cells, self.lesions = cells, lesions
        self.evaluation = dev.EvaluationStage(dev.StageSheet.of_retina(cells))
        self.field = dnf.NeuralField(dnf.FieldSheet.on_rings(cells))

    def __call__(self, drive: np.ndarray, input_gain: np.ndarray | None = None) -> Choice:
        """Choose in each of a batch of drives, none of which may be blank."""
        evaluation = drive if "evaluation" in self.lesions else self.evaluation.settle(drive)
        inputs = INPUT_PEAK * evaluation / evaluation.max(axis=(1, 2), keepdims=True)
        if "field" in self.lesions:
            position_deg = strongest_cell_deg(self.cells, inputs)
            has_chosen = np.ones(len(drive), bool)
            return Choice(position_deg, has_chosen, evaluation, np.zeros_like(inputs))
        field = self.field
        potential, latency_ms = field.decide(inputs, input_gain=input_gain)
        rate = field.rate(potential)[:, field.sheet.input_rows]
        return Choice(dnf.decode(field, potential), np.isfinite(latency_ms), evaluation, rate)


class MotorStage:
    """Moves the eye: Robinson's circuit times the saccade, and the map calibrates it."""

    def __init__(
        self, task: TaskDescription, model: CorrectiveMap, lesions: frozenset[str]
    ) -> None:
        self.task, self.map, self.lesions = task, model, lesions
        self.loop = RetinalLoop(
            task,
            ModelIII,
            dead_zone_deg=model.settings.fovea_deg,  # The map has no smaller saccade.
            afferent_ms=25,  # Of Robinson's 50. Waiting for the next choice takes the rest.
            amplitude_ms=60,  # Short enough to settle, so that the map sees the whole error
            # Model II's velocity circuit and pursuit, which Fig. 5 leaves out
            gate_ms=50,
            anticipation_ms=140,
            pursuit="pursuit" not in lesions,
        )

    def new_memory(self, count: int, trial_rng: Rng) -> Memory:
        return self.loop.rest(count, trial_rng) | {"last_amplitude_deg": np.zeros(count)}

    def __call__(
        self,
        senses: Senses,
        memory: Memory,
        retinal_deg: np.ndarray,
        has_target: np.ndarray,
        teacher: MapTeacher | None,
    ) -> Command:
        command = self.loop.step(memory, retinal_deg, has_target, senses.eye_deg)
        error_deg, go, pursuit_deg_s = command
        if "timing" in self.lesions:
            error_deg, go = memory["error_deg"], self.map.is_outside_fovea(memory["error_deg"])
            if self.task.realtime:
                go &= length(senses.eye_velocity_deg_s - pursuit_deg_s) < STILL_EYE_DEG_S
        saccade_deg = self._calibrated(error_deg, go, memory, teacher)
        return Command(saccade_deg, length(saccade_deg) > 0, pursuit_deg_s)

    def _calibrated(
        self, error_deg: np.ndarray, go: np.ndarray, memory: Memory, teacher: MapTeacher | None
    ) -> np.ndarray:
        if "map" in self.lesions or not go.any():
            return only(go, error_deg)
        if teacher is None:
            saccade_deg, moves = np.zeros_like(error_deg), go & self.map.is_outside_fovea(error_deg)
            saccade_deg[moves] = self.map.saccade_deg(error_deg[moves])
            return saccade_deg
        amplitude_deg = length(error_deg)
        teacher.start(go & (amplitude_deg > LARGEST_CORRECTION * memory["last_amplitude_deg"]))
        memory["last_amplitude_deg"][go] = amplitude_deg[go]
        return teacher.saccade_deg(error_deg, seen=go, where=go)

"""Learning with a real eye, which shows where a saccade landed only at the next look."""

from copy import copy, deepcopy
from typing import Any, Self

import numpy as np

from saccade_gym.agents.noise import Rng, TrialStreams, for_rows
from saccade_gym.agents.policy import Memory, Policy
from saccade_gym.agents.som.model import CorrectiveMap
from saccade_gym.agents.som.steps import MapStack
from saccade_gym.errors import SaccadeGymError

_NONE = -1


class MapTeacher:
    """Turns retinal positions into saccades for a batch of eyes, and teaches their map.

    In the paper a presentation ends after two saccades. Here every saccade is a presentation, and
    also the correction of the one before. Some of the misses shape the lattice too, which gives it
    units nearer to the fovea than any target.

    A `wary` teacher takes an image that a saccade has left no nearer for another target, not for
    a miss. That protects a trained map from unannounced new trials, but would hold back a new one.

    The eyes share `model`, unless they learn `apart`: then each has a copy of it.

    Every argument has one row for each eye. Rows outside `where` are ignored.
    """

    def __init__(
        self, model: CorrectiveMap, count: int, rng: Rng, wary: bool = True, apart: bool = False
    ) -> None:
        self.model, self.count, self.rng, self.wary = model, count, rng, wary
        self._eyes = np.arange(count)  # Of the rows
        self._copies = model.as_stack().copies(0 * self._eyes) if apart else None
        # The last saccade: its winner, that unit's weight plus any noise, and where the image was.
        self._winner = np.full(count, _NONE)
        self._shift_deg = np.zeros((count, 2))
        self._eccentricity_deg = np.zeros(count)
        # Step 8, waiting for the look that judges the last saccade as a correction.
        self._pupil = np.full(count, _NONE)
        self._lesson_deg = np.zeros((count, 2))

    def for_eyes(self, eyes: np.ndarray, rng: Rng) -> Self:
        """The same teacher, for arguments that have rows for only these eyes."""
        teacher = copy(self)
        teacher._eyes, teacher.rng = eyes, rng
        return teacher

    def map_of(self, eye: int) -> CorrectiveMap:
        """A copy of that eye's map."""
        model, (stack, (index,)) = deepcopy(self.model), self._maps_of(np.array([eye]))
        model.lattice_deg[:], model.shift_deg[:] = stack.lattice_deg[index], stack.shift_deg[index]
        model.presentations = stack.presentations[index]
        return model

    def start(self, where: np.ndarray) -> None:
        """Turn these rows to a new target or trial, so that their next saccade corrects nothing.

        A correction whose result was never shown counts as an improvement. Most loops drop a
        trial's last observation, and would otherwise lose exactly the corrections that worked.
        """
        self._teach(where)
        self._winner[self._eyes[where]] = _NONE

    def judge(self, image_deg: np.ndarray, seen: np.ndarray, where: np.ndarray) -> None:
        """Step 8: learn from each correction that has brought the image nearer to the fovea."""
        self._teach(where & seen & self._is_nearer(image_deg))
        self._pupil[self._eyes[where]] = _NONE

    def saccade_deg(self, image_deg: np.ndarray, seen: np.ndarray, where: np.ndarray) -> np.ndarray:
        """Look, learn, and give the eye movements, which the caller must make. Zero holds still."""
        settings = self.model.settings
        self.judge(image_deg, seen, where)
        moves = where & seen & self.model.is_outside_fovea(image_deg)  # Step 5
        self._winner[self._eyes[where & ~moves]] = _NONE
        if self.wary:
            self._winner[self._eyes[where & ~self._is_nearer(image_deg)]] = _NONE

        eyes, rng = self._eyes[moves], for_rows(self.rng, moves)
        (stack, maps), image_deg = self._maps_of(eyes), image_deg[moves].astype(float)
        winners, earlier = stack.winners(maps, image_deg), self._winner[eyes]
        shapes = (earlier == _NONE) | (rng.random(len(eyes)) < settings.miss_share)
        stack.learn_lattice(maps[shapes], winners[shapes], image_deg[shapes])
        np.add.at(stack.presentations, maps, 1)
        spread_deg = settings.exploration_deg.at(stack.presentations[maps]) * (earlier != _NONE)
        noise_deg = spread_deg[:, None] * rng.standard_normal((len(eyes), 2))
        shift_deg = stack.shift_deg[maps, winners] + noise_deg

        self._pupil[eyes] = earlier
        self._lesson_deg[eyes] = self._shift_deg[eyes] + shift_deg
        self._eccentricity_deg[eyes] = np.linalg.norm(image_deg, axis=1)
        self._winner[eyes], self._shift_deg[eyes] = winners, shift_deg

        saccade_deg = np.zeros((len(moves), 2))
        saccade_deg[moves] = -(stack.read_out(maps, winners) + noise_deg)
        return saccade_deg

    def _maps_of(self, eyes: np.ndarray) -> tuple[MapStack, np.ndarray]:
        return (self.model.as_stack(), 0 * eyes) if self._copies is None else (self._copies, eyes)

    def _is_nearer(self, image_deg: np.ndarray) -> np.ndarray:
        return np.linalg.norm(image_deg, axis=1) < self._eccentricity_deg[self._eyes]

    def _teach(self, where: np.ndarray) -> None:
        eyes = self._eyes[where & (self._pupil[self._eyes] != _NONE)]
        if eyes.size:
            stack, maps = self._maps_of(eyes)
            stack.learn_saccades(maps, self._pupil[eyes], self._lesson_deg[eyes])
            self._pupil[eyes] = _NONE


MAX_SUBJECTS = 50_000  # The shipped maps then take 1 GB.
_NEW = -1


class MapAgent(Policy):
    """An agent whose saccades come from the map `model`, which goes on learning if `online`.

    The teacher outlives each trial, as it learns a trial's last correction when the next starts.
    """

    def __init__(self, env: Any, seed: int, model: CorrectiveMap, online: bool) -> None:
        super().__init__(env, seed)
        self.model, self.online = model, online
        self._subjects = 0  # With none, all rows teach `model`.
        self._teacher: MapTeacher | None = None

    @property
    def needs_whole_batch(self) -> bool:  # type: ignore[override]
        return self.online and not self._subjects

    def start_subjects(self, count: int) -> None:
        if not self.online:
            return
        if not 1 <= count <= MAX_SUBJECTS:
            raise SaccadeGymError(f"Give from 1 to {MAX_SUBJECTS:,} subjects, not {count!r}.")
        self._teacher = MapTeacher(deepcopy(self.model), count, self.rng, apart=True)
        self._subjects = count

    def take_over(self, earlier: Self) -> None:
        """Copy the subjects' maps from `earlier`, which keeps them as its block left them."""
        if earlier._subjects != self._subjects:
            raise SaccadeGymError(
                f"An agent with {self._subjects} subjects cannot take over from one with "
                f"{earlier._subjects}. Give both online=True and the same start_subjects."
            )
        if self._subjects:
            self._teacher = deepcopy(earlier._teacher)

    def subject_map(self, subject: int) -> CorrectiveMap:
        """A copy of the map that this subject of an experiment has learnt so far."""
        if self._teacher is None or not self._subjects:
            raise SaccadeGymError(
                "Each subject has its own map only in an experiment, with online=True."
            )
        if not 0 <= subject < self._subjects:
            raise SaccadeGymError(f"Subjects are 0 to {self._subjects - 1}, not {subject!r}.")
        return self._teacher.map_of(subject)

    def new_memory(self, count: int) -> Memory:
        if not self._subjects:
            return {}
        streams = np.frombuffer(self.trial_rng.bytes(8 * count), np.uint64).copy()
        return {"subject": np.full(count, _NEW), "learning_streams": streams}

    def _first_map(self, memory: Memory) -> CorrectiveMap:
        """The map of the batch's first row, for the viewer."""
        return self.subject_map(max(memory["subject"][0], 0)) if "subject" in memory else self.model

    def _teacher_of(self, memory: Memory, count: int) -> MapTeacher | None:
        """The teacher of this step's rows, if online. Call it every step: it names the subjects."""
        if not self.online:
            return None
        teacher = self._teacher
        if teacher is not None and self._subjects:
            subjects = self._subjects_of(memory, count)
            return teacher.for_eyes(subjects, TrialStreams(memory["learning_streams"]))
        if teacher is None or teacher.count != count or teacher.model is not self.model:
            self._teacher = MapTeacher(self.model, count, self.rng)
        return self._teacher

    def _subjects_of(self, memory: Memory, count: int) -> np.ndarray:
        subjects = memory.get("subject")
        if subjects is None or (count != self._subjects and (subjects == _NEW).any()):
            raise SaccadeGymError(
                f"Trials must start with a row for each of the {self._subjects} subjects. "
                "Pass all their observations, and state=None."
            )
        starting = np.flatnonzero(subjects == _NEW)
        subjects[starting] = starting
        return subjects

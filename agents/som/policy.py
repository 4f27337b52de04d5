"""The map as an agent. It learns from the retina alone: it reads neither reward nor `info`."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Self

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv

from saccade_gym.agents.noise import training_seed
from saccade_gym.agents.parts import vision
from saccade_gym.agents.policy import Memory, Senses
from saccade_gym.agents.saved import Header
from saccade_gym.agents.som.model import CorrectiveMap, load_map, restore_map, save_map, trained_map
from saccade_gym.agents.som.parameters import VARIANTS, variant_name
from saccade_gym.agents.som.teacher import MapAgent, MapTeacher
from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.envs.description import describe
from saccade_gym.errors import SaccadeGymError, UnsupportedTaskError
from saccade_gym.panels import LatticePanel, Panel

SMOOTHING_MM = 0.1  # Makes a peak's height depend less on where it falls between cells.


class StimulusFinder:
    """Finds the brightest thing that has just appeared or moved, or else the brightest thing."""

    def __init__(self, cells: LogPolarCells, has_images: bool = False) -> None:
        self.has_images = has_images
        self._contrast = vision.Contrast(cells) if has_images else vision.item_light
        self._smooth = vision.RingBlur(cells, SMOOTHING_MM)
        self._gain = vision.size_compensation(cells, blur_mm=SMOOTHING_MM)
        self._spotlight = vision.Spotlight(cells)

    def __call__(self, light: np.ndarray, transient: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Retinal positions shaped (batch, 2), and whether each row shows anything at all."""
        contrast = self._contrast(light)
        # An offset leaves nothing to look at.
        onsets = vision.above_noise(transient) * (contrast > vision.VISIBLE)
        has_onset = onsets.max(axis=(1, 2), keepdims=True) > vision.VISIBLE
        salience = np.where(has_onset, onsets, contrast)
        strength = self._smooth(salience) * self._gain
        # On a photograph only the transient tells an item from what lies behind it.
        outline = salience if self.has_images else contrast
        image_deg = self._spotlight.centre_at_peak(outline, strength, sigmas=4)
        return image_deg, contrast.max(axis=(1, 2)) > vision.VISIBLE


class PracticeEnv:
    """Steps a single or vector env. After a trial's last view, one step starts the next trial."""

    def __init__(self, env: Any) -> None:
        self._env, self._is_single, self._has_ended = env, isinstance(env, gym.Env), False
        if not self._is_single and not (
            isinstance(env, VectorEnv)
            and env.metadata.get("autoreset_mode") == AutoresetMode.NEXT_STEP
        ):
            raise SaccadeGymError(
                "The map must see each trial's last observation to learn. Give it an env from "
                "gym.make, or from gym.make_vec with the default autoreset_mode."
            )
        self.count: int = 1 if self._is_single else env.num_envs

    def reset(self, seed: int | None = None) -> Senses:
        self._has_ended = False
        return self._senses(self._env.reset(seed=seed)[0])

    def step(self, actions: np.ndarray) -> tuple[Senses, np.ndarray]:
        """The next views, and which of them end a trial."""
        if self._has_ended:
            return self.reset(), np.zeros(1, bool)
        action = actions[0] if self._is_single else actions
        observation, _, terminated, truncated, _ = self._env.step(action)
        ended = np.atleast_1d(terminated | truncated)
        self._has_ended = self._is_single and bool(ended[0])
        return self._senses(observation), ended

    def _senses(self, observation: dict[str, np.ndarray]) -> Senses:
        rows = np.newaxis if self._is_single else slice(None)
        return Senses({key: values[rows] for key, values in observation.items()})


DEFAULT_SACCADES = 40_000
MAX_IDLE_TRIALS = 20  # For each eye, in a row


class MapPolicy(MapAgent):
    """Looks at the stimulus with the map's saccade. With `online`, `predict` goes on learning."""

    def __init__(
        self, env: Any, seed: int = 0, model: CorrectiveMap | None = None, online: bool = False
    ) -> None:
        super().__init__(env, seed, model or CorrectiveMap(VARIANTS["som"], seed), online)
        self.env = env
        self._find_stimulus = StimulusFinder(self.task.cells, self.task.has_images)
        self._last_view = vision.LastView(self.task.cells)

    @classmethod
    def untrained(cls, env: Any, seed: int = 0, name: str = "som") -> Self:
        """`som` or `som-ritter` with random weights."""
        return cls(env, seed, CorrectiveMap(VARIANTS[variant_name(name)], seed))

    @classmethod
    def load(cls, path: str | Path, env: Any, seed: int = 0, online: bool = False) -> Self:
        return cls(env, seed, load_map(path), online)

    def save(self, path: str | Path, notes: Mapping[str, Any] | None = None) -> Path:
        """Write to a run folder or a .npz file, and return the file."""
        return save_map(self.model, path, notes)

    def learn(self, saccades: int = DEFAULT_SACCADES, env: Any = None) -> Self:
        """Practise for `saccades` more saccades, by default in the env that the agent was made for.

        Chance comes from the seed and the map's age alone, so a saved map resumes exactly.
        """
        env = self.env if env is None else env
        model, practice = self.model, PracticeEnv(env)
        rng = np.random.default_rng([self.seed, model.presentations])
        learner = MapTeacher(model, practice.count, rng, wary=False)
        player = MapPolicy(env, model=model)  # `env` may differ from ours in retina or timing.
        senses = practice.reset(training_seed(rng))
        memory, ended = player.new_memory(practice.count), np.zeros(practice.count, bool)
        goal, idle_trials = model.presentations + saccades, 0
        while model.presentations < goal:
            before = model.presentations
            senses, ended = practice.step(player._respond(senses, memory, learner, ended))
            idle_trials = idle_trials + ended.sum() if model.presentations == before else 0
            if idle_trials > MAX_IDLE_TRIALS * practice.count:
                raise UnsupportedTaskError(
                    f"The map sees nothing to look at in {describe(env).name}, so it cannot learn "
                    "there. Train it on a visual task such as Foveate."
                )
        return self

    def new_memory(self, count: int) -> Memory:
        parts = super().new_memory(count) | self._last_view.new_memory(count)
        return parts | {
            "is_seen": np.zeros(count, bool),  # In the last view
            "is_new": np.ones(count, bool),
            "wait_ms": np.zeros(count),
            "image_deg": np.full((count, 2), np.nan),  # The last stimulus
        }

    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        teacher = self._teacher_of(memory, senses.count)
        return self._respond(senses, memory, teacher, ended=np.zeros(senses.count, bool))

    def panels(self, state: Memory) -> list[Panel]:
        model, image_deg = self._first_map(state), state["image_deg"][0]
        winner = model.winners(image_deg) if np.isfinite(image_deg).all() else None

        def panel(title: str, points_deg: np.ndarray, caption: str, **more: bool) -> Panel:
            marked_deg = None if winner is None else points_deg[winner]
            net_deg = points_deg.reshape(model.net_deg.shape)
            return LatticePanel(title, net_deg, marked_deg, caption, **more)

        looking = "Where on the retina each unit of the lattice looks. The winner is orange."
        moving = "The saccade that each unit has learnt from its own corrective saccades."
        return [
            panel("Receptive fields", model.lattice_deg.copy(), looking),
            panel("Saccades", -model.shift_deg, moving, holds_saccades=True),
        ]

    def _respond(
        self, senses: Senses, memory: Memory, teacher: MapTeacher | None, ended: np.ndarray
    ) -> np.ndarray:
        """Look, learn and act. A view known to end a trial only judges the saccade before it."""
        rested = memory["wait_ms"] <= 0
        # With a visual delay, a trial can end before the retina shows where the eye landed.
        looks, judges = rested & ~ended, ended & (rested | (self.task.visual_delay_ms == 0))
        image_deg, seen = self._look(senses, memory, looks | judges)
        if teacher is None:
            moves = seen & self.model.is_outside_fovea(image_deg)
            saccade_deg = np.zeros_like(image_deg)
            saccade_deg[moves] = self.model.saccade_deg(image_deg[moves])
        else:
            teacher.start(memory["is_new"])
            teacher.judge(image_deg, seen, judges)
            saccade_deg = teacher.saccade_deg(image_deg, seen, looks)
        memory["is_new"][:] = ended
        go = saccade_deg.any(axis=1)
        if self.task.realtime:  # The next look waits until the eye rests and the retina shows it.
            memory["wait_ms"][go] = self.task.fixation_ms + self.task.visual_delay_ms
            memory["wait_ms"] -= self.task.dt_ms
            memory["wait_ms"][ended] = 0
        return self.command(saccade_deg, go)

    def _look(
        self, senses: Senses, memory: Memory, where: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        for rows, new in self._last_view.news(senses, memory, np.flatnonzero(where)):
            found_deg, is_found = self._find_stimulus(new.light, new.transient)
            memory["is_seen"][rows] = is_found
            memory["image_deg"][rows[is_found]] = found_deg[is_found]
        seen = where & memory["is_seen"]
        return np.where(seen[:, None], memory["image_deg"], 0.0), seen


def shipped(name: str, env: Any, seed: int, online: bool) -> MapPolicy:
    return MapPolicy(env, seed, trained_map(name), online)


burdess, ritter = partial(shipped, "som"), partial(shipped, "som-ritter")


def restore(header: Header, arrays: Mapping[str, np.ndarray], env: Any, seed: int) -> MapPolicy:
    return MapPolicy(env, seed, restore_map(header, arrays))

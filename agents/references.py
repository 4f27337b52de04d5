"""Reference agents: the floor, the ceiling, and the simplest thing that sees."""

from typing import Any

import numpy as np

from saccade_gym.agents.parts.vision import item_light
from saccade_gym.agents.policy import STILL_EYE_DEG_S, Memory, Policy, Senses
from saccade_gym.engine.plant import pulse_width_ms
from saccade_gym.engine.vectors import to_pairs
from saccade_gym.envs.description import engine_state
from saccade_gym.errors import SaccadeGymError


class Random(Policy):
    """Acts uniformly at random."""

    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        return 2 * self.trial_rng.random((senses.count, self._action_size)) - 1


class Centroid(Policy):
    """Looks at the centre of mass of what differs from the background, once the eye is still."""

    SMALLEST_SACCADE_DEG = 0.5

    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        if self.task.has_images:
            light = senses.light - senses.light.min(axis=(1, 2), keepdims=True)
        else:  # The wide outer cells' noise would outweigh a disc.
            light = item_light(senses.light)
        saccade_deg = self.task.cells.centre_of_mass_deg(light)
        if not self.task.realtime:
            return self.command(saccade_deg)
        is_off_centre = np.hypot(*saccade_deg.T) > self.SMALLEST_SACCADE_DEG
        return self.command(saccade_deg, is_off_centre & (senses.eye_speed_deg_s < STILL_EYE_DEG_S))


class Oracle(Policy):
    """Reads the goal from the state of the env that it was made for. Only motor noise limits it."""

    needs_whole_batch = mixes_timings = True
    CLOSE_ENOUGH = 0.8  # Of the goal's window

    def __init__(self, env: Any, seed: int = 0) -> None:
        super().__init__(env, seed)
        self._env = env
        self._cannot_pursue = np.array([not task.realtime for task in self._tasks])

    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        trials, eyes = engine_state(self._env)[:2]
        error_deg = trials["goal_deg"] - eyes["aim_deg"]
        if len(error_deg) != senses.count:
            raise SaccadeGymError("The oracle acts only on the env that it was made for.")
        velocity_deg_ms = trials["goal_velocity_deg_ms"]
        if self._cannot_pursue.any():  # Then it aims where the goal will be.
            pulse_ms = pulse_width_ms(self.task.pulse, np.abs(error_deg))
            error_deg += velocity_deg_ms * (pulse_ms + self.task.fixation_ms) * self._cannot_pursue
        go = np.abs(error_deg) > self.CLOSE_ENOUGH * trials["goal_window_deg"]
        strength = eyes["muscle_gain"]
        pursuit_deg_s = to_pairs(1000 * velocity_deg_ms / strength)
        return self.command(
            to_pairs(error_deg / strength / trials["distortion"]), go, pursuit_deg_s
        )

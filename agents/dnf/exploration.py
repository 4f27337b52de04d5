"""Section 3.2's thought experiment, played out: what the eye does with and without memory."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from saccade_gym.agents.dnf.policy import FieldPolicy
from saccade_gym.engine.vectors import to_pairs
from saccade_gym.tasks import make_vec

TRIALS = 100
WINDOW_DEG = 1.0


class Scan(NamedTuple):
    discs_deg: np.ndarray
    eye_deg: np.ndarray

    @property
    def visits(self) -> list[int]:
        """The discs that were fixated, in order. Staying on one is a single visit."""
        distances_deg = np.linalg.norm(self.eye_deg[:, None] - self.discs_deg, axis=-1)
        fixated = np.nonzero(distances_deg <= WINDOW_DEG)[1]
        return fixated[np.diff(fixated, prepend=-1) != 0].tolist()

    def ends_in_cycle(self, period: int) -> bool:
        """Whether the last 12 visits repeat. A-B-A-B has period 2, and so period 4 as well."""
        last = self.visits[-12:]
        return len(last) == 12 and last[period:] == last[:-period]


@cache
def explore(inhibition_of_return: bool, inhibit_fovea: bool = True) -> list[Scan]:
    """Play Explore with exact saccades, as the paper assumes, and keep every fixation."""
    envs: Any = make_vec("Explore", TRIALS, motor_noise=0)
    agent = FieldPolicy(
        envs, inhibition_of_return=inhibition_of_return, inhibit_fovea=inhibit_fovea
    )
    observations, info = envs.reset(seed=0)
    discs_deg = to_pairs(envs.unwrapped.engine_state.items["start_deg"]).copy()
    paths_deg = [[eye_deg] for eye_deg in info["eye_deg"]]
    state, playing = None, np.ones(TRIALS, bool)
    while playing.any():
        actions, state = agent.predict(observations, state)
        observations, _, terminated, truncated, info = envs.step(actions)
        for row in np.flatnonzero(playing):
            paths_deg[row].append(info["eye_deg"][row])
        playing &= ~(terminated | truncated)
    return [Scan(discs, np.array(path)) for discs, path in zip(discs_deg, paths_deg, strict=True)]

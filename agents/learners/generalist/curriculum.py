"""Shares out the rows of the training batch among the tasks and their levels."""

from collections.abc import Sequence

import numpy as np

from saccade_gym.tasks import SUITE

LEVELS = ("easy", "medium", "hard")  # Never the held-out level
PASS_RATE = 0.5  # A level opens once this share of the one before it is won.
KEPT = 0.5  # The weight of the counts so far, beside those of a new stage


class Curriculum:
    def __init__(self, tasks: Sequence[str], is_taught: bool) -> None:
        self._is_learnt, self._is_taught = np.isin(SUITE, tasks), is_taught
        # Trials won, trials played and steps taken, lately, at each task and level
        self.counts = np.zeros((3, len(SUITE), len(LEVELS)))

    def deal(self, rows: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Each row's task and level for the next stage, as indices. Most go where most is lost."""
        won, played, steps = self.counts
        rates = won / (played + 0.5)
        is_passed = np.maximum.accumulate(rates[:, ::-1], axis=1)[:, ::-1] > PASS_RATE
        needs = self._is_learnt[:, None] * (1.1 - rates)
        needs[:, 1:] *= is_passed[:, :-1]
        needs[:, 0] *= ~is_passed[:, 1]
        if not self._is_taught:  # Reward teaches little where it seldom comes.
            needs *= np.sqrt((won + 1) / (steps + 20))
        marks = (np.arange(rows) + rng.random()) / rows
        return np.divmod(np.searchsorted(needs.cumsum() / needs.sum(), marks, "right"), len(LEVELS))

    def note(self, tasks: np.ndarray, levels: np.ndarray, counts: np.ndarray) -> None:
        """Take in a stage's counts, shaped (3, rows)."""
        self.counts[:, tasks, levels] *= KEPT
        for totals, new in zip(self.counts, counts, strict=True):
            np.add.at(totals, (tasks, levels), new)

"""Which trials a person plays in a row, and where they are kept."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from saccade_gym.experiments.assignment import Assignment
from saccade_gym.experiments.blocks import MAX_SUBJECTS
from saccade_gym.experiments.designs import Schedule
from saccade_gym.experiments.subjects import design_generator, trial_seeds
from saccade_gym.viewer.playback import Playback
from saccade_gym.viewer.saved_trials import HandIn, SavedTrials


class Run:
    label = "trial"  # In the status line, before the count
    is_free = False  # The player may restart it, or go to the menu.
    allows_help = True  # The true scene, slow motion, and stopping a trial's clock

    def __init__(self, playback: Playback, trials: int) -> None:
        self.playback, self.trials = playback, trials
        self.number = 0  # Of the present trial
        self.won = 0

    @property
    def was_seen(self) -> bool:
        """Whether the player has met the present trial before."""
        return False

    def next_trial(self) -> bool:
        """Deal it, if there is one."""
        self.number += 1
        if self.number < self.trials:
            self._deal()
        return self.number < self.trials

    def save(self, is_new: bool, **conditions: Any) -> None:
        """Keep the present trial as it stands, in place of what was kept of it before."""

    def _deal(self) -> None:
        raise NotImplementedError


class FreeRun(Run):
    is_free = True

    def __init__(
        self, playback: Playback, arguments: Mapping[str, Any], seeds: range, saved: SavedTrials
    ) -> None:
        super().__init__(playback, len(seeds) * playback.task.trials)
        self._arguments, self._saved = arguments, saved
        self._seeds_seen = saved.seeds_seen(playback)
        self._rows: dict[int, pd.DataFrame] = {}
        self.next_seed = seeds.start  # The first of which no trial has been begun
        playback.start(seeds.start)

    @property
    def was_seen(self) -> bool:
        return self.playback.seed in self._seeds_seen

    def table(self) -> pd.DataFrame:
        return pd.concat(self._rows.values(), ignore_index=True)

    def save(self, is_new: bool, **conditions: Any) -> None:
        row = self._saved.save(self.playback, self._arguments, is_new, **conditions)
        self._rows[self.number], self.next_seed = row, self.playback.seed + 1

    def _deal(self) -> None:
        self.playback.next_trial(np.zeros(self.playback.task.action_size, np.float32))


class _DesignedRun(Run):
    """The trials that `run_experiment` gives one subject in a block."""

    def __init__(
        self, playback: Playback, assignment: Assignment, block: int, subject: int, trials: int
    ) -> None:
        super().__init__(playback, trials)
        seed, self._design = assignment.experiment.seed, assignment.designs[block]
        self._seeds = trial_seeds(seed, subject, block, trials).tolist()
        self._schedule = Schedule(self._design, [design_generator(seed, subject, block)])
        self._deal()

    def next_trial(self) -> bool:
        return self._go_on(bool(self.playback.info["is_success"]))

    def _go_on(self, is_success: bool) -> bool:
        self._schedule.note(self._variables, np.array([is_success]))
        return super().next_trial()

    def _deal(self) -> None:
        fixed = self._schedule.variables(self.number % self._design.trials)
        self.playback.start(self._seeds[self.number], {"variables": fixed} if fixed else None)
        self._variables = self.playback.runner.state.variables.copy()


class Practice(_DesignedRun):
    """Nothing is kept, and the trials are those of a subject that no experiment has."""

    label = "practice"

    def __init__(self, playback: Playback, assignment: Assignment, block: int) -> None:
        trials = assignment.practice_trials(block)
        super().__init__(playback, assignment, block, MAX_SUBJECTS, trials)


class ScoredBlock(_DesignedRun):
    """It goes on after the trials that the file holds, with any staircase where they left it."""

    allows_help = False

    def __init__(
        self, playback: Playback, assignment: Assignment, block: int, hand_in: HandIn
    ) -> None:
        super().__init__(playback, assignment, block, 0, assignment.designs[block].trials)
        self._block, self._hand_in, self._earlier = block, hand_in, hand_in.successes()[block]
        self.won = sum(self._earlier.values())
        self._skip_played()

    def next_trial(self) -> bool:
        super().next_trial()
        return self._skip_played()

    def save(self, is_new: bool, **conditions: Any) -> None:
        self._hand_in.save(self.playback, self._block, self.number, is_new, **conditions)

    def _skip_played(self) -> bool:
        while self.number < self.trials and self.number in self._earlier:
            self._go_on(self._earlier[self.number])
        return self.number < self.trials

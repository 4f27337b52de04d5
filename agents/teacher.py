"""The teacher of the suite's taught track. Like the oracle, it reads the env's state."""

from typing import Any, NamedTuple

import numpy as np

from saccade_gym.engine.compiled.jit import kernel
from saccade_gym.engine.trial.items import is_on, place_deg
from saccade_gym.engine.trial.judge import is_open
from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.engine.trial.records import ABSENT, DISTRACTOR, NO_ITEM
from saccade_gym.engine.vectors import to_pairs
from saccade_gym.envs.description import describe_rows, engine_state

MOST_GOALS = 4
LEAD_MS = 80.0  # A moving goal is given where it will be by then.
RING_SEEN_DEG, GROUP_DEG = 4.2, 5.3  # In Crowd
LETTER_SEEN_DEG, ANSWER_NEAR_DEG, GLYPHS_BEYOND_DEG = 2.0, 6.0, 20.0  # In Read
TRACKED_SIZE_DEG = 1.0  # Track's discs are smaller than this, and its rings are larger.

_RULES = ("Crowd", "Read", "Track", "Dots")
_CROWD, _READ, _TRACK, _DOTS = range(len(_RULES))


class Labels(NamedTuple):
    """The teacher's labels for each row of a batch. NaN marks one that it does not give."""

    goals_deg: np.ndarray  # Head-centred places that are all right to look at, as (row, 4, xy)
    drift: np.ndarray  # In Dots, a gust's direction, as (row, xy). It is zero in its first view.


class Teacher:
    """Says where each eye of an env or a batch should look now, however it got there.

    The goals are the targets that are due. Where an eye could not yet know its target, they are the
    places that would show it: the middle of the ring's group in Crowd, and the far letter in Read.
    While the eye is held there are none, except that in Track they follow the marked discs.
    """

    def __init__(self, env: Any) -> None:
        self._env, tasks = env, describe_rows(env)
        names = [task.name if task.is_builtin else "" for task in tasks]
        rules = [_RULES.index(name) if name in _RULES else -1 for name in names]
        self._rules = np.resize(rules, len(engine_state(env).trials))

    def label(self) -> Labels:
        """Label the state that the latest observation shows. It changes nothing in the env."""
        trials, eyes, items = engine_state(self._env)[:3]
        goals_deg = np.full((len(trials), MOST_GOALS), complex(np.nan, np.nan))
        drift = goals_deg[:, 0].copy()
        _label(self._rules, trials, eyes, items, goals_deg, drift)
        return Labels(to_pairs(goals_deg), to_pairs(drift))


@kernel
def _label(
    rules: np.ndarray,
    trials: np.ndarray,
    eyes: np.ndarray,
    all_items: np.ndarray,
    all_goals_deg: np.ndarray,
    drift: np.ndarray,
) -> None:
    for row, rule in enumerate(rules):
        trial, items, goals_deg = trials[row], all_items[row], all_goals_deg[row]
        if trial.outcome != Outcome.RUNNING:
            continue
        if trial.via_due != NO_ITEM:
            goals_deg[0] = trial.goal_deg
            continue
        now_ms, eye_deg, count = trial.time_ms, trial.eye_deg, 0
        group_deg, group_size, letter_deg = 0j, 0, 0j
        for slot in range(len(items)):
            item = items[slot]
            is_shown = item.role != ABSENT and is_on(item, now_ms)
            if is_open(item, trial) and count < MOST_GOALS:
                goals_deg[count], count = place_deg(item, now_ms + LEAD_MS), count + 1
            if not is_shown:
                continue
            if rule == _TRACK and now_ms < trial.go_ms and item.role == DISTRACTOR:
                if item.size_deg < TRACKED_SIZE_DEG and slot + 1 - item.spec < trial.targets:
                    goals_deg[count], count = place_deg(item, now_ms), count + 1
            elif rule == _DOTS and item.dots:
                velocity = item.dot_velocity_deg_ms
                drift[row] = velocity / abs(velocity) if now_ms - item.onset_ms > 1 else 0
            elif rule == _CROWD and abs(item.start_deg - trial.goal_deg) < GROUP_DEG:
                group_deg, group_size = group_deg + item.start_deg, group_size + 1
            elif rule == _READ and letter_deg == 0 and abs(item.start_deg) > GLYPHS_BEYOND_DEG:
                letter_deg = item.start_deg
        way_deg = abs(trial.goal_deg - eye_deg)
        if rule == _CROWD and way_deg > RING_SEEN_DEG:
            goals_deg[0] = group_deg / group_size
        just_missed = eyes[row].saccades > 1 and way_deg < ANSWER_NEAR_DEG
        if rule == _READ and abs(letter_deg - eye_deg) > LETTER_SEEN_DEG and not just_missed:
            goals_deg[0] = letter_deg

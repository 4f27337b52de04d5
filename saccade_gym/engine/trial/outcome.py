"""Why a trial ended."""

from enum import IntEnum


class Outcome(IntEnum):
    """How a trial ended, as in `info["outcome"]`. Trial tables hold the name in lower case."""

    RUNNING = 0  # The trial has not ended.
    SUCCESS = 1  # The trial was won.
    WRONG_ITEM = 2  # The eye landed on a forbidden item.
    BROKE_FIXATION = 3  # The eye left the fixation point too early.
    OUT_OF_TIME = 4  # The scene's time limit was reached.
    OUT_OF_SACCADES = 5  # The scene's limit on saccades was reached.
    OUT_OF_STEPS = 6  # A batch reached max_episode_steps.
    WRONG_ORDER = 7  # The eye landed on a target that was not yet due.
    REVISIT = 8  # The eye returned to a target, in a scene that forbids this.

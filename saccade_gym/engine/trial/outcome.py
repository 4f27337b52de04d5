"""Why a trial ended."""

from enum import IntEnum


class Outcome(IntEnum):
    """How a trial ended, as in `info["outcome"]`. Trial tables hold the name in lower case."""

    RUNNING = 0
    SUCCESS = 1
    WRONG_ITEM = 2  # The eye landed on a forbidden item.
    BROKE_FIXATION = 3
    OUT_OF_TIME = 4
    OUT_OF_SACCADES = 5
    OUT_OF_STEPS = 6  # Gymnasium's max_episode_steps
    WRONG_ORDER = 7  # It landed on a target that was not yet due.
    REVISIT = 8

"""Places, times and the eye's state, as numbers of about unit size for the network."""

import numpy as np

from saccade_gym.agents.policy import Memory, Senses
from saccade_gym.engine.motor_map import to_saccade_deg

WHEN, WHERE, BODY, SLOT_FEATURES = 8, 16, 16, 5  # How many each function gives
OLDEST_STEPS = 20


def when(steps: np.ndarray) -> np.ndarray:
    """Encode the step's number within its episode, as waves of four lengths."""
    return np.exp(1j * np.pi * steps[:, None] / (1, 2, 5, 40)).view(float)


def where(places_deg: np.ndarray, eye_deg: np.ndarray) -> np.ndarray:
    """Encode tokens' places, from the head and from the fovea."""
    seen_deg = places_deg - eye_deg
    from_fovea_deg, pairs_deg = np.abs(seen_deg), places_deg[:, None].view(float)
    columns = [seen_deg.real / 12, seen_deg.imag / 12, np.abs(places_deg) / 8 - 1]
    columns += [np.log1p(from_fovea_deg) - 2, 3 * np.exp(-from_fovea_deg / 2)]
    columns += [2 * np.exp(-np.square(from_fovea_deg / 5))]
    angles = np.hstack([0.2 * pairs_deg, 0.45 * pairs_deg]).astype(np.float32)
    return np.column_stack([*columns, pairs_deg / 8, np.sin(angles), np.cos(angles)])


def of_slots(memory: Memory) -> np.ndarray:
    """Encode each remembered token's age and place."""
    steps, places_deg = memory["ages"].clip(max=OLDEST_STEPS), memory["places_deg"]
    ages = [steps == 0, np.exp(-steps / 3), steps / 10]
    return np.stack([*ages, places_deg.real / 10, places_deg.imag / 10], 2)


def of_body(
    senses: Senses, context: dict[str, np.ndarray], memory: Memory, counts: np.ndarray
) -> np.ndarray:
    """Encode the eye's state, its last command and movement, and how many tokens it sees."""
    eye_deg = senses.eye_deg @ (1, 1j)
    commanded_deg = to_saccade_deg(context["last_action"][:, :2]) @ (1, 1j)
    moved_deg = (eye_deg - memory["eye_deg"]) * (memory["step"] > 0)
    bend = bend_of(commanded_deg, moved_deg)
    velocity = (senses.eye_velocity_deg_s / 10).clip(-3, 3)
    vectors = np.column_stack([eye_deg / 10, commanded_deg / 10, moved_deg / 10, 3 * bend])
    unseen_steps = memory["ages"].min(axis=1).clip(max=OLDEST_STEPS)
    numbers = [context["last_reward"], memory["step"] == 0, bend != 0, np.log1p(counts) - 1]
    return np.column_stack([vectors.view(float), velocity, *numbers, unseen_steps / 4, counts == 0])


def bend_of(commanded_deg: np.ndarray, moved_deg: np.ndarray) -> np.ndarray:
    """Divide a command by the movement that came of it. Give 0 where the eye hardly moved."""
    size_deg = np.abs(moved_deg)
    is_clear = (size_deg > 2) & (np.abs(commanded_deg) < 3 * size_deg)
    return np.divide(commanded_deg, moved_deg, np.zeros_like(moved_deg), where=is_clear)

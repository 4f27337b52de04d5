"""In a picture everything is lit, so attention chooses where the eye goes next, and when."""

import numpy as np

from saccade_gym.agents.noise import Rng, for_rows
from saccade_gym.agents.parts.habits import REMEMBERED
from saccade_gym.agents.parts.vision import VISIBLE, Spotlight, above_noise
from saccade_gym.agents.policy import Memory, Senses
from saccade_gym.agents.primate.circuit.sheet import FOVEA_DEG
from saccade_gym.agents.primate.parameters import PrimateParameters
from saccade_gym.agents.primate.pictures import worth
from saccade_gym.agents.primate.pictures.sight import CELLS, sight
from saccade_gym.engine.motor_map import eccentricity_deg
from saccade_gym.engine.vision.channels import TRANSIENT
from saccade_gym.envs.description import TaskDescription

HASTY_SHARE = 0.1  # Of fixations. They end before their view arrives, as people's under 100 ms do.
SHORTEST_MS = 50.0  # How long a fixation lasts if attention does not wait. The circuit takes that.
NEAR_RINGS = 5  # They reach 1.6 deg.
_USUAL_GAIN = PrimateParameters().gain


class Attention:
    """Draws a place and a duration once for each fixation. Something that appears captures it."""

    def __init__(self, task: TaskDescription, parameters: PrimateParameters) -> None:
        self.parameters, self._task, self._spotlight = parameters, task, Spotlight(task.cells)
        fitted = worth.fitted()["retina" if parameters.saliency is None else "with_map"]
        gains = dict.fromkeys(("sight", "recalled"), parameters.sight_gain)
        gains["map"] = parameters.saliency_gain
        self._weights = {name: w * gains.get(name, 1) for name, w in fitted["weights"].items()}
        self._dwell = fitted["dwell"]

    def new_memory(self, count: int) -> Memory:
        return {
            "goal_deg": np.zeros(count, complex),
            "onset_deg": np.zeros(count, complex),  # Head-centred, as the path is
            "path_deg": np.full((count, REMEMBERED), complex(np.nan)),
            "due_ms": np.full(count, np.inf),  # When the goal is passed on
            "change": np.zeros(count, np.int32),  # The transient's sum at the last look
            "has_chosen": np.zeros(count, bool),
            "is_captured": np.zeros(count, bool),
            "sight": np.zeros((count, *CELLS.shape), np.float32),
            "odds": np.zeros((count, *CELLS.shape), np.float32),  # For the panel
        }

    def look(
        self, senses: Senses, memory: Memory, is_clear: np.ndarray, rng: Rng
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the onset that has captured attention, and the place where the eye must go now.

        Each is eye-centred, or 0 for none. `is_clear` says where no saccade smears the view.
        """
        change = senses.retina[:, TRANSIENT].sum(axis=(1, 2), dtype=np.int32) * is_clear
        is_growing, memory["change"] = change > memory["change"], change
        if len(rows := np.flatnonzero(is_growing)):
            self._capture(senses, memory, rows)
        onset_deg = memory["onset_deg"] - senses.eye_deg @ (1, 1j)
        for row in np.flatnonzero(is_clear & ~memory["has_chosen"]).tolist():
            memory["has_chosen"][row] = True
            memory["is_captured"][row] &= abs(onset_deg[row]) > FOVEA_DEG  # Until it is fixated
            self._choose(senses, memory, row, for_rows(rng, np.array([row])).random((1, 4))[0])
        is_due = memory["time_ms"] >= memory["due_ms"]
        return onset_deg * memory["is_captured"], memory["goal_deg"] * is_due

    def leave(self, memory: Memory, go: np.ndarray) -> None:
        memory["has_chosen"] &= ~go
        memory["due_ms"][go] = np.inf

    def density(self, senses: Senses, memory: Memory, places_deg: np.ndarray) -> np.ndarray | None:
        """Give the density from which `look` draws. It holds only for the circuit's defaults."""
        if set(self.parameters.changed) - {"attention", "saliency", "sight_gain", "saliency_gain"}:
            return None
        densities = []
        for row, eye_deg in enumerate(senses.eye_deg):
            hasty, usual = self._odds(senses, memory, row)
            per_deg2 = (HASTY_SHARE * hasty + (1 - HASTY_SHARE) * usual) / CELLS.area_deg2
            densities.append(worth.at(per_deg2, (places_deg - eye_deg) @ (1, 1j)))
        return np.array(densities)

    def _choose(self, senses: Senses, memory: Memory, row: int, draws: np.ndarray) -> None:
        """Draw the goal, and a log-logistic duration that grows with the worth of what is near."""
        hasty, usual = self._odds(senses, memory, row)
        if memory["is_captured"][row] or self._task.rule != "look":
            return
        pace, place, outward, around = draws
        log_ms = self._dwell["log_ms"] + self._dwell["spread"] * np.log(pace / (1 - pace))
        if pace < HASTY_SHARE:
            odds, wait_ms = hasty, np.exp(log_ms) - SHORTEST_MS
        else:
            log_ms += self._dwell["interest"] * (interest(usual) - self._dwell["mean_interest"])
            odds, wait_ms = usual, max(np.exp(log_ms) - SHORTEST_MS, self.parameters.afferent_ms)
        totals = odds.cumsum()
        ring, wedge = divmod(np.searchsorted(totals, place * totals[-1]), CELLS.wedges)
        size_deg = eccentricity_deg((ring + outward) / CELLS.rings)
        # The odds are of where people's saccades land, so it aims further by the usual undershoot.
        direction = np.exp(2j * np.pi * (wedge + around) / CELLS.wedges)
        memory["goal_deg"][row] = size_deg * direction / _USUAL_GAIN
        memory["due_ms"][row] = memory["time_ms"][row] + wait_ms * self._task.realtime

    def _odds(self, senses: Senses, memory: Memory, row: int) -> np.ndarray:
        """Take in a fixation. Find each cell's probability without its view, and with it."""
        path_deg = np.append(memory["path_deg"][row, 1:], complex(*senses.eye_deg[row]))
        seen, known_deg = sight(senses.retina[row, None])[0], path_deg[np.isfinite(path_deg)]
        terms = worth.terms(seen, memory["sight"][row], known_deg, self.parameters.saliency)
        odds = worth.odds(terms, self._weights)
        memory["path_deg"][row], memory["sight"][row] = path_deg, seen
        memory["odds"][row] = odds[1] / odds[1].max()
        return odds

    def _capture(self, senses: Senses, memory: Memory, rows: np.ndarray) -> None:
        change = above_noise(senses.transient[rows])
        is_new = change.max(axis=(1, 2)) > VISIBLE
        rows, change = rows[is_new], change[is_new]
        if len(rows):
            place_deg = self._spotlight.centre_at_peak(change, change, sigmas=2)
            is_away = np.hypot(*place_deg.T) > FOVEA_DEG
            rows = rows[is_away]
            memory["onset_deg"][rows] = (senses.eye_deg[rows] + place_deg[is_away]) @ (1, 1j)
            memory["is_captured"][rows] = True
            # The onset cancels any goal that is not due before the onset reaches the map.
            is_late = memory["due_ms"] > memory["time_ms"] + self.parameters.afferent_ms
            memory["due_ms"][rows[is_late[rows]]] = np.inf


def interest(odds: np.ndarray) -> float:
    """Measure how much the fixated place holds: the log of the chance of staying near it."""
    return float(np.log(odds[:NEAR_RINGS].sum() + 1e-3))

"""What each place on the retina is worth in a picture: the log odds that it is looked at next.

The worth is a weighted sum of terms. benchmarks/osie.py fits the weights to people's saccades in
OSIE (Xu, Jiang, Wang, Kankanhalli and Zhao 2014), by maximum likelihood.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np

from saccade_gym.agents.parts.vision import RingBlur, ring_spacing_mm
from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.engine.motor_map import ANGULAR_SCALE_MM, RADIAL_SCALE_MM

WEIGHTS_FILE = Path(__file__).with_name("worth.json")
SMALLEST_DEG = 0.35  # Nothing nearer is worth a saccade.
SURROUNDS_MM = {"fine": 0.12, "medium": 0.3, "coarse": 0.7}
POOL_MM = 0.15
FAINTEST = 0.005  # About one step of the retina
FAINTEST_SALIENCY = 0.001  # Of the map's peak
LENGTHS_DEG = (0.35, 0.7, 1.4, 2.8, 5.6, 11, 22, 60)  # Each has a weight.

Terms = dict[str, np.ndarray]  # Each broadcasts to (batch, ring, wedge).


@cache
def fitted_weights() -> dict[str, dict[str, float]]:
    """Each term's weight, for "retina" alone and "with_map"."""
    return dict(json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))["weights"])


class Worth:
    def __init__(self, cells: LogPolarCells) -> None:
        self.cells, self.places_deg = cells, cells.x_deg + 1j * cells.y_deg
        self._surrounds = {name: RingBlur(cells, mm) for name, mm in SURROUNDS_MM.items()}
        self._pool = RingBlur(cells, POOL_MM)
        ring_deg, angle_rad = cells.ring_deg[:, None], np.radians(cells.wedge_deg)
        self._far = np.log(ring_deg / 5).astype(np.float32)
        # With no weights, each place is as likely as another, whatever the layout.
        self.baseline = np.where(ring_deg < SMALLEST_DEG, -np.inf, np.log(cells.area_deg2))
        self._habits = {
            f"length_{deg:g}": np.interp(np.log(ring_deg), np.log(LENGTHS_DEG), own)
            for deg, own in zip(LENGTHS_DEG, np.eye(len(LENGTHS_DEG)), strict=True)
        } | {
            "horizontal": np.cos(2 * angle_rad),
            "cardinal": np.cos(4 * angle_rad),
            "upward": np.sin(angle_rad),
        }

    def seen(self, retina: np.ndarray) -> Terms:
        """From the luminance channel. Each term counts differently near the fovea and far out."""
        level, pool, wide = retina / np.float32(255), self._pool, self._surrounds["coarse"]
        against = {name: level - blur(level) for name, blur in self._surrounds.items()}
        strengths = {f"{name}_contrast": pool(abs(each)) for name, each in against.items()}
        strengths["clutter"] = wide(strengths["fine_contrast"])
        strengths["edge"], strengths["corner"] = self._structure(level)
        terms = {name: np.log(FAINTEST + np.maximum(each, 0)) for name, each in strengths.items()}
        terms["brighter"] = 10 * pool(against["coarse"])
        return terms | {f"{name}_far": each * self._far for name, each in terms.items()}

    def habits(self, eye_deg: np.ndarray, visited: np.ndarray) -> Terms:
        """What needs no sight: length, direction, the orbit's centre, and earlier fixations."""
        in_head_deg = eye_deg[:, None, None] + self.places_deg
        return self._habits | {
            "sideways_in_orbit": abs(in_head_deg.real) / 10,
            "vertical_in_orbit": abs(in_head_deg.imag) / 10,
            "visited": visited,
        }

    @staticmethod
    def told(saliency: np.ndarray) -> Terms:
        return {"saliency": np.log(FAINTEST_SALIENCY + saliency)}

    def _structure(self, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The structure tensor's two roots. A straight edge has only the first."""
        ring_mm, wedge_mm = ring_spacing_mm(self.cells)
        wedge_mm *= RADIAL_SCALE_MM / ANGULAR_SCALE_MM
        padded = np.concatenate([level[:, :1], level, level[:, -1:]], axis=1)
        along = (padded[:, 2:] - padded[:, :-2]) * (POOL_MM / 2 / ring_mm)
        across = (np.roll(level, -1, 2) - np.roll(level, 1, 2)) * (POOL_MM / 2 / wedge_mm)
        first, second, mixed = map(self._pool, (along**2, across**2, along * across))
        mean, gap = (first + second) / 2, np.hypot((first - second) / 2, mixed)
        return np.sqrt(np.maximum(mean + gap, 0)), np.sqrt(np.maximum(mean - gap, 0))

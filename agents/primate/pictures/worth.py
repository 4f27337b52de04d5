"""What each place on the retina is worth in a picture: the log odds that it is looked at next.

The worth is a weighted sum of terms. benchmarks/osie.py fits the weights to people's saccades in
OSIE (Xu, Jiang, Wang, Kankanhalli and Zhao 2014), by maximum likelihood.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np

from saccade_gym.agents.parts.inhibition import InhibitionOfReturn
from saccade_gym.agents.primate.pictures.sight import CELLS

WEIGHTS_FILE = Path(__file__).with_name("worth.json")
SMALLEST_DEG = 0.35  # Nothing nearer is worth a saccade.
FAINTEST_SALIENCY = 0.001  # Of the map's peak
LENGTHS_DEG = (0.35, 0.7, 1.4, 2.8, 5.6, 11, 22, 60)  # Each has a weight.

PLACES_DEG = CELLS.x_deg + 1j * CELLS.y_deg
# With no weights, each place is as likely as another.
BASELINE = np.where(abs(PLACES_DEG) < SMALLEST_DEG, -np.inf, np.log(CELLS.area_deg2))
# The places of the 8 fixations before this one
VISITS = InhibitionOfReturn(CELLS, radius_deg=1.0, radius_growth=0.05, lifetime=9, capacity=8)

Terms = dict[str, np.ndarray]  # Each broadcasts to (batch, ring, wedge).

_ANGLE_RAD = np.radians(CELLS.wedge_deg)
HABITS: Terms = {
    f"length_{deg:g}": np.interp(np.log(CELLS.ring_deg[:, None]), np.log(LENGTHS_DEG), own)
    for deg, own in zip(LENGTHS_DEG, np.eye(len(LENGTHS_DEG)), strict=True)
} | {"horizontal": np.cos(2 * _ANGLE_RAD), "cardinal": np.cos(4 * _ANGLE_RAD)}


def terms(sight: np.ndarray, visited: np.ndarray, saliency: np.ndarray | None) -> Terms:
    told = {} if saliency is None else {"map": np.log(FAINTEST_SALIENCY + saliency)}
    return {"sight": sight, **told, "visited": visited, **HABITS}


@cache
def fitted_weights() -> dict[str, dict[str, float]]:
    """Each term's weight, for the "retina" alone and "with_map"."""
    return dict(json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))["weights"])

"""How like people's a set of fixations is. Places are complex numbers, x + iy, in deg."""

from collections.abc import Sequence

import numpy as np

BLUR_DEG = 1.0  # The SD of each fixation's Gaussian in people's map
GRID_CELLS = 160  # Along the picture's longer side, unless that would be coarser than the blur
SAME_PLACE_DEG = 2.0


class PeoplesMaps:
    """For each viewer, the map of all the others' fixations. One who is alone has their own."""

    def __init__(self, viewers_deg: Sequence[np.ndarray], size_deg: tuple[float, float]) -> None:
        self._viewers_deg = viewers_deg
        cell_deg = min(max(size_deg) / GRID_CELLS, BLUR_DEG)
        x_deg, y_deg = (_centres(side, max(round(side / cell_deg), 1)) for side in size_deg)
        own = [_bells(each.imag, y_deg).T @ _bells(each.real, x_deg) for each in viewers_deg]
        self._sorted = np.sort(self._of_others(np.reshape(own, (len(own), -1))), axis=1)

    def nss_and_auc(self, places_deg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each shaped (viewer, place): the map's z-score there, and its rank among the picture's
        places, whose mean is the area under the ROC curve."""
        own = [_bells(each, places_deg).sum(axis=0) for each in self._viewers_deg]
        values, maps = self._of_others(np.array(own)), self._sorted
        spread = np.maximum(maps.std(axis=1, keepdims=True), 1e-12)
        ranks = [
            np.searchsorted(ordered, found, "left") + np.searchsorted(ordered, found, "right")
            for ordered, found in zip(maps, values, strict=True)
        ]
        return (values - maps.mean(axis=1, keepdims=True)) / spread, np.divide(
            ranks, 2 * len(maps.T)
        )

    @staticmethod
    def _of_others(own: np.ndarray) -> np.ndarray:
        # Taking each from the total would round the far tails away.
        return (1 - np.eye(len(own))) @ own if len(own) > 1 else own


def sequence_scores(paths_deg: np.ndarray, viewer_deg: np.ndarray) -> np.ndarray:
    """For each row, the longest common subsequence with the viewer, over their common length.

    Two fixations match if they are within `SAME_PLACE_DEG`. A row may end in NaNs.
    """
    lengths = np.minimum(np.isfinite(paths_deg).sum(axis=1), len(viewer_deg))
    longest = np.zeros((len(paths_deg), lengths.max() + 1), int)  # For each start of the viewer's
    scores = np.zeros(len(paths_deg))
    for count, places_deg in enumerate(paths_deg.T[: lengths.max()], start=1):
        matches = abs(places_deg[:, None] - viewer_deg[: lengths.max()]) <= SAME_PLACE_DEG
        extended = np.maximum(longest[:, 1:], longest[:, :-1] + matches)
        longest[:, 1:] = np.maximum.accumulate(extended, axis=1)
        scores[lengths == count] = longest[lengths == count, count] / count
    return scores


def ks_distance(first: np.ndarray, second: np.ndarray) -> float:
    """Kolmogorov and Smirnov's. NaN if either has no value."""
    from scipy.stats import ks_2samp

    samples = [values[~np.isnan(values)] for values in (first, second)]
    if not all(map(len, samples)):
        return np.nan
    with np.errstate(all="ignore"):  # The p-value, which is not used, needs larger samples.
        return float(ks_2samp(*samples, method="asymp").statistic)


def _centres(side_deg: float, count: int) -> np.ndarray:
    return ((np.arange(count) + 0.5) / count - 0.5) * side_deg


def _bells(centres_deg: np.ndarray, places_deg: np.ndarray) -> np.ndarray:
    squares = (abs(centres_deg[:, None] - places_deg) / BLUR_DEG) ** 2
    return np.exp(-0.5 * np.minimum(squares, 600))  # Denormal numbers are slow.

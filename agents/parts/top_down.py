"""A map of what matters, given to an agent. Unlike the retina, it covers the whole picture."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image
from pydantic import BeforeValidator

from saccade_gym.agents.parameters import ours
from saccade_gym.engine.cells import Cells
from saccade_gym.errors import SaccadeGymError
from saccade_gym.validation import StrictModel

SIDE_CELLS = 128  # The longer side of the grid on which a map is kept
BLURS = 6  # Each twice as wide as the last, from half a cell
MOST_VALUES = 150_000_000


def checked_map(values: ArrayLike) -> np.ndarray:
    """Check a saliency map, and scale it to a peak of 1."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "biuf" or array.ndim != 2 or not 0 < array.size <= MOST_VALUES:
        raise SaccadeGymError(
            f"A saliency map must be a 2-D array of up to {MOST_VALUES:,} numbers, but is "
            f"{array.dtype} shaped {array.shape}."
        )
    low, high = float(array.min()), float(array.max())
    if not (low >= 0 and 0 < high < np.inf):
        raise SaccadeGymError(
            f"A saliency map needs finite values from 0 up, not all 0, but runs from {low:g} to "
            f"{high:g}. Subtract its minimum, or take the exponential of a log density."
        )
    return (array / high).astype(np.float32)


class SaliencyMap:
    """A saliency map of a whole picture, to pass as the `saliency` of `primate` or `dnf`.

    `values` is a 2-D array with row 0 at the top. It is stretched over `size_deg`, the picture's
    width and height, and centred straight ahead. Beyond the picture, the saliency is 0.
    """

    def __init__(self, values: ArrayLike, size_deg: tuple[float, float]) -> None:
        from scipy.ndimage import gaussian_filter

        if np.shape(size_deg) != (2,) or not all(0 < side <= 360 for side in size_deg):
            raise SaccadeGymError("size_deg must be a width and a height, above 0 and up to 360.")
        width, height = (max(round(SIDE_CELLS * side / max(size_deg)), 1) for side in size_deg)
        image = Image.fromarray(checked_map(values))
        grid = image.resize((width, height), Image.Resampling.BILINEAR)
        self.size_deg, self.values = size_deg, checked_map(np.asarray(grid))
        self._blurred = np.stack(
            [gaussian_filter(self.values, 2**n / 2, mode="constant") for n in range(BLURS)]
        )

    def on_retina(self, cells: Cells, eye_deg: np.ndarray) -> np.ndarray:
        """The map's mean, from 0 to 1, under each cell of each row's eye."""
        from scipy.ndimage import map_coordinates

        (width_deg, height_deg), (height, width) = self.size_deg, self.values.shape
        eye_x_deg, eye_y_deg = eye_deg.T[..., None, None]
        columns = (0.5 + (eye_x_deg + cells.x_deg) / width_deg) * width - 0.5
        rows = (0.5 - (eye_y_deg + cells.y_deg) / height_deg) * height - 0.5
        octaves = np.log2(2 * cells.sigma_deg * SIDE_CELLS / max(self.size_deg))
        places = np.broadcast_arrays(octaves.clip(0, BLURS - 1), rows, columns)
        return map_coordinates(self._blurred, places, order=1, mode="grid-constant")


def _must_be_placed(saliency: Any) -> Any:
    if not isinstance(saliency, SaliencyMap | None):
        raise ValueError("needs a picture. Give it to scan, or pass a SaliencyMap.")
    return saliency


class TopDownParameters(StrictModel):
    saliency: Annotated[SaliencyMap | None, BeforeValidator(_must_be_placed)] = ours(
        None, "A top-down map of the whole picture, from scan"
    )

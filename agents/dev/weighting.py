"""Sheets of neurons, and the spatial weighting functions that connect a sheet to itself."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import correlate1d

from saccade_gym.agents.parts.vision import is_large, ring_spacing_mm
from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.errors import SaccadeGymError

GAUSSIAN_REACH = 2.25  # In widths. The weight there is 1e-7 of the peak.


@dataclass(frozen=True)
class StageSheet:
    """A grid of neurons. Activity on it is shaped (..., rows, columns).

    The columns close into a ring and the first and last rows mirror, so no weight is lost at an
    edge. This is how we ignore edge effects, as the paper does.
    """

    rows: int
    columns: int
    row_step_mm: float = 1.0
    column_step_mm: float = 1.0

    def __post_init__(self) -> None:
        if not all(0 < size < math.inf for size in vars(self).values()):
            raise SaccadeGymError(f"A sheet's sizes and steps must be above 0, unlike {self}.")

    @classmethod
    def line(cls, length: int) -> "StageSheet":
        """The paper's one-dimensional array: one row, with neurons 1 mm apart."""
        return cls(1, length)

    @classmethod
    def of_retina(cls, cells: LogPolarCells) -> "StageSheet":
        """One neuron for each retinal cell, spaced as on the collicular map."""
        return cls(cells.rings, cells.wedges, *ring_spacing_mm(cells))

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    def rectified(self, activity: np.ndarray) -> np.ndarray:
        """In place. numpy does this three times as fast against an array as against 0."""
        return np.maximum(activity, np.zeros(self.shape, np.float32), out=activity)

    def checked(self, pattern: ArrayLike, name: str) -> np.ndarray:
        """A pattern on this sheet, or a batch of them, in float32."""
        values = np.asarray(pattern, dtype=np.float32)
        if values.shape[-2:] != self.shape:
            raise SaccadeGymError(
                f"The {name} must be shaped (..., {self.rows}, {self.columns}), not {values.shape}."
            )
        if not np.isfinite(values).all():
            raise SaccadeGymError(f"The {name} holds NaN or infinity. Pass finite numbers.")
        return values


@dataclass(frozen=True)
class Lobe:
    """One term of a weighting function: on a sheet, the product of its profile on each axis."""

    profile: Literal["point", "rectangular", "gaussian", "uniform"]
    area: float  # The sum of its weights: the paper's K a, A or B. Negative inhibits.
    width_mm: float = 1.0  # The paper's a, or 2X. A point and a uniform lobe have none.

    def __post_init__(self) -> None:
        if not (math.isfinite(self.area) and 0 < self.width_mm < math.inf):
            raise SaccadeGymError(
                "A weighting function needs a finite strength and a width above 0, "
                f"not {abs(self.area)} and {self.width_mm} mm."
            )

    def spread(self, size: int, step_mm: float, wraps: bool) -> np.ndarray:
        """The symmetric matrix of its profile along one axis. Each row sums to 1."""
        if self.profile == "uniform":
            return np.full((size, size), 1 / size, np.float32)
        mode = "wrap" if wraps else "reflect"
        return correlate1d(np.eye(size, dtype=np.float32), self._weights(step_mm), mode=mode)

    def gains(self, period: int, step_mm: float) -> np.ndarray:
        """What its profile does to a cosine of 0, 1, 2... cycles in `period` neurons."""
        if self.profile == "uniform":
            return np.eye(1, period // 2 + 1)[0]
        weights = self._weights(step_mm)
        offsets = np.arange(len(weights)) - len(weights) // 2
        return fft.rfft(np.bincount(offsets % period, weights, period)).real

    def _weights(self, step_mm: float) -> np.ndarray:
        if self.profile == "point":
            return np.ones(1)
        width = self.width_mm / step_mm
        reach = math.ceil(GAUSSIAN_REACH * width)
        distance = np.abs(np.arange(-reach, reach + 1))
        if self.profile == "rectangular":  # A neuron on the border counts by its share inside.
            weights = np.clip(width / 2 + 0.5 - distance, 0, 1)
        else:
            weights = np.exp(-np.pi * (distance / width) ** 2)
            weights[distance > GAUSSIAN_REACH * width] = 0
        return weights / weights.sum()


@dataclass(frozen=True)
class Weighting:
    """A spatial weighting function, such as the paper's b(x). Add and subtract them freely."""

    lobes: tuple[Lobe, ...]

    @classmethod
    def point(cls, area: float) -> "Weighting":
        """Eq. 15: a neuron's loop onto itself."""
        return cls((Lobe("point", area),))

    @classmethod
    def uniform(cls, area: float) -> "Weighting":
        """Eq. 17: the same weight from the whole sheet."""
        return cls((Lobe("uniform", area),))

    @classmethod
    def rectangular(cls, area: float, width_mm: float) -> "Weighting":
        """Eq. 3, 20 and 22: the same weight out to half the width."""
        return cls((Lobe("rectangular", area, width_mm),))

    @classmethod
    def gaussian(cls, area: float, width_mm: float) -> "Weighting":
        """Eq. 6: exp(-pi (x / width)^2), whose SD is 0.4 of the width."""
        return cls((Lobe("gaussian", area, width_mm),))

    def __add__(self, other: "Weighting") -> "Weighting":
        return Weighting(self.lobes + other.lobes)

    def __neg__(self) -> "Weighting":
        return Weighting(tuple(replace(lobe, area=-lobe.area) for lobe in self.lobes))

    def __sub__(self, other: "Weighting") -> "Weighting":
        return self + -other


class Connections:
    """A weighting function laid on a sheet. Calling it convolves a batch of activity."""

    def __init__(self, sheet: StageSheet, weighting: Weighting) -> None:
        self.sheet, self.weighting = sheet, weighting
        self._self_weight = sum(lobe.area for lobe in weighting.lobes if lobe.profile == "point")
        spread_lobes = [lobe for lobe in weighting.lobes if lobe.profile != "point"]
        self._gains: np.ndarray | None = None
        self._spreads: list[tuple[np.ndarray, np.ndarray]] = []
        if spread_lobes and is_large(sheet.shape):
            self._gains = self.transfer_function().astype(np.float32)
        else:
            self._spreads = [
                (
                    lobe.spread(sheet.rows, sheet.row_step_mm, wraps=False) * np.float32(lobe.area),
                    lobe.spread(sheet.columns, sheet.column_step_mm, wraps=True),
                )
                for lobe in spread_lobes
            ]

    def __call__(self, activity: np.ndarray) -> np.ndarray:
        if self._gains is not None:
            modes = fft.rfft(fft.dct(activity, axis=-2))
            modes *= self._gains
            return fft.idct(fft.irfft(modes, self.sheet.columns), axis=-2, overwrite_x=True)
        terms = [down @ activity @ across for down, across in self._spreads]
        if self._self_weight or not terms:
            terms.append(np.float32(self._self_weight) * activity)
        total = terms.pop()
        for term in terms:
            total += term
        return total

    def transfer_function(self) -> np.ndarray:
        """The gain B(s) for each pattern that keeps its shape: Eq. 4, 7 and 11 on this sheet.

        Entry (i, j) is for a cosine of i half cycles down the rows and j cycles round the columns.
        """
        rows, columns = self.sheet.shape
        gains = np.zeros((rows, columns // 2 + 1))
        for lobe in self.weighting.lobes:
            down = lobe.gains(2 * rows, self.sheet.row_step_mm)[:rows]  # With their mirror image
            gains += lobe.area * np.outer(down, lobe.gains(columns, self.sheet.column_step_mm))
        return gains

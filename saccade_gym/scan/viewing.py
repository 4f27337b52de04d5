"""A scan's records: where a picture lies before the eye, and where agents and people looked in it.

Places are complex numbers, x + iy, in deg from the picture's centre.
"""

import math
import re
import zlib
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from PIL import Image
from pydantic import Field, field_validator, model_validator

from saccade_gym.agents.parts.habits import bell
from saccade_gym.engine.motor_map import EYE_RANGE_DEG
from saccade_gym.errors import SaccadeGymError
from saccade_gym.scenes.images import Picture, read_picture
from saccade_gym.validation import Int, Number, StrictModel

DEFAULT_SIZE_DEG = 60.0
MOST_FOLLOWED = 50  # Of a picture's viewers, and of the saccades of each
CROSS_DEG = 1.5  # A first fixation this near the start is on the starting cross.

SidePx = Annotated[Number, Field(ge=1, le=100_000)]


class Frame(NamedTuple):
    """A picture's place: its pixels, their degrees, and the grid of cells on which it is scored."""

    size_px: tuple[int, int]  # Upright
    px_per_deg: float
    orientation: int = 1  # The file's EXIF tag

    @property
    def size_deg(self) -> tuple[float, float]:
        return self.size_px[0] / self.px_per_deg, self.size_px[1] / self.px_per_deg

    def to_deg(self, places_px: np.ndarray) -> np.ndarray:
        return (places_px - (np.array(self.size_px) - 1) / 2) @ (1, -1j) / self.px_per_deg

    def to_px(self, places_deg: np.ndarray) -> np.ndarray:
        from_middle_deg = np.column_stack([places_deg.real, -places_deg.imag])
        return from_middle_deg * self.px_per_deg + (np.array(self.size_px) - 1) / 2

    def to_stored_px(self, places_deg: np.ndarray) -> np.ndarray:
        """Convert to the file's own grid, by undoing the turn and mirroring of its tag."""
        upright_px = self.to_px(places_deg)
        mirrored = (self.orientation in (2, 3, 6, 7), self.orientation in (3, 4, 7, 8))
        unmirrored_px = np.where(mirrored, np.array(self.size_px) - 1 - upright_px, upright_px)
        return unmirrored_px[:, ::-1] if self.orientation in (5, 6, 7, 8) else unmirrored_px

    def holds(self, places_deg: np.ndarray) -> np.ndarray:
        width_deg, height_deg = self.size_deg
        return (abs(places_deg.real) <= width_deg / 2) & (abs(places_deg.imag) <= height_deg / 2)

    def axes_deg(self) -> list[np.ndarray]:
        """Place the grid's columns and rows: 100 along the longer side, and up to 1 deg apart."""
        cell_deg = min(max(self.size_deg) / 100, 1)
        sides = ((side, max(round(side / cell_deg), 1)) for side in self.size_deg)
        return [((np.arange(count) + 0.5) / count - 0.5) * side for side, count in sides]

    def cells_deg(self) -> np.ndarray:
        x_deg, y_deg = self.axes_deg()
        return (x_deg + 1j * y_deg[:, None]).ravel()

    def nearest_cells(self, places_deg: np.ndarray) -> np.ndarray:
        (x_deg, y_deg), each = self.axes_deg(), places_deg[..., None]
        return abs(y_deg - each.imag).argmin(-1) * len(x_deg) + abs(x_deg - each.real).argmin(-1)

    def blurred(self, places_deg: np.ndarray, sd_deg: Any) -> np.ndarray:
        """Sum, at each cell, Gaussians of equal volume around the places."""
        x_deg, y_deg = self.axes_deg()
        up = bell(y_deg[:, None] - places_deg.imag, sd_deg) / sd_deg**2
        return (up @ bell(x_deg[:, None] - places_deg.real, sd_deg).T).ravel()


class Gaze(NamedTuple):
    """Fixations in order."""

    places_deg: np.ndarray
    durations_ms: np.ndarray

    def part(self, start: int, stop: int | None = None) -> "Gaze":
        return Gaze(self.places_deg[start:stop], self.durations_ms[start:stop])

    def is_from_cross(self, start_deg: complex) -> bool:
        return len(self.places_deg) > 1 and bool(abs(self.places_deg[0] - start_deg) <= CROSS_DEG)


class Viewing(NamedTuple):
    """Where agents and people looked in one picture."""

    name: str
    frame: Frame
    agents: dict[str, list[Gaze]]  # For each seed, from the start
    people: dict[str, Gaze]
    predictions: dict[str, pd.DataFrame]  # Each agent's, of the saccades that are `followed`
    source: Any = None  # The picture, or its thumbnail

    def followed(self) -> list[np.ndarray]:
        """Choose the paths whose saccades are predicted."""
        return [g.places_deg[: MOST_FOLLOWED + 1] for g in self.people.values()][:MOST_FOLLOWED]

    def thumbnail(self) -> Image.Image:
        return read_picture(self.source).thumbnail()


class ScanSettings(StrictModel):
    """What a scan was asked for, checked before any work."""

    saccades: Int = Field(ge=1, le=10_000)
    size_deg: Number | None = Field(ge=1, le=360)
    px_per_deg: Number | None = Field(gt=0)
    start_deg: tuple[Number, Number]
    seeds: tuple[Annotated[Int, Field(ge=0)], ...] = Field(min_length=1, max_length=1000)
    timing: Literal["saccade", "realtime"] | None
    colour: bool | None
    samples: Int = Field(ge=1, le=1000)
    screen: tuple[SidePx, SidePx] | None
    shown: tuple[SidePx, SidePx] | None

    @field_validator("screen", "shown", mode="before")
    @classmethod
    def _width_by_height(cls, size: Any) -> Any:
        if not isinstance(size, str):
            return size
        if not (sides := re.fullmatch(r"\s*(\d+)\s*[xX\u00d7,]\s*(\d+)\s*", size)):
            raise ValueError(f"takes a width and a height, as in 1024x768, not {size!r:.40}.")
        return tuple(map(int, sides.groups()))

    @field_validator("start_deg")
    @classmethod
    def _within_reach(cls, start_deg: tuple[float, float]) -> tuple[float, float]:
        if math.hypot(*start_deg) > EYE_RANGE_DEG:
            raise ValueError(f"must be within {EYE_RANGE_DEG:g} deg of the picture's centre.")
        return start_deg

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.size_deg and self.px_per_deg:
            raise ValueError("size_deg and px_per_deg both set the picture's size. Give one.")
        if len(set(self.seeds)) < len(self.seeds):
            raise ValueError("A seed is given twice. Remove one.")
        if self.shown and not self.screen:
            raise ValueError("shown is the picture's size on the screen. Give screen too.")
        return self

    def frame(self, picture: Picture, recorded_px_per_deg: float | None) -> Frame:
        """Lay out a picture. The scale in people's file counts unless the user gave one."""
        longer_px = max(picture.size_px)
        given = self.px_per_deg or (None if self.size_deg else recorded_px_per_deg)
        px_per_deg = given or longer_px / (self.size_deg or DEFAULT_SIZE_DEG)
        if given and not 1 <= longer_px / px_per_deg <= 360:
            raise SaccadeGymError(
                f"At {px_per_deg:g} pixels a degree the picture spans {longer_px / px_per_deg:.3g} "
                "deg. Choose a px_per_deg that gives from 1 to 360."
            )
        return Frame(picture.size_px, px_per_deg, picture.orientation)

    def seeds_for(self, thumbnail: Image.Image) -> list[int]:
        """Mix each seed with a picture's pixels, or all pictures would get the same noise."""
        digest = zlib.crc32(thumbnail.tobytes())
        return [int(np.random.SeedSequence([s, digest]).generate_state(1)[0]) for s in self.seeds]

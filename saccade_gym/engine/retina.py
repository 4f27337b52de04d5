"""The retina on its own: any cell layout, linear light, no trial."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from saccade_gym.engine.cells import Cells, LogPolarCells
from saccade_gym.engine.compiled.jit import lean_kernel
from saccade_gym.engine.compiled.pickling import OwnsArrays
from saccade_gym.engine.trial.records import ITEM
from saccade_gym.engine.vectors import finite_numbers, to_complex
from saccade_gym.engine.vision.kinds import SHAPES
from saccade_gym.engine.vision.painting import (
    Canvas,
    Mosaic,
    new_canvas,
    new_mosaic,
    paint_item,
)
from saccade_gym.engine.vision.pyramid import PyramidLayout, paint_image
from saccade_gym.errors import SaccadeGymError, suggest


class Spot(NamedTuple):
    """A drawn item, head-centred. `size_deg` is its diameter, side or length."""

    x_deg: float
    y_deg: float
    size_deg: float = 1.0
    luminance: float = 1.0
    shape: str = "disc"
    orientation_deg: float = 0.0


class Retina(OwnsArrays):
    """Sees with the environment's own code. The default layout is the environment's too."""

    def __init__(self, cells: Cells | None = None) -> None:
        self.cells = LogPolarCells() if cells is None else cells
        self._mosaic = new_mosaic(self.cells)

    def see(
        self,
        items: Iterable[Spot] = (),
        eye_deg: ArrayLike = (0, 0),
        image: ArrayLike | None = None,
        image_size_deg: float = 80.0,
        background: float = 0.0,
    ) -> np.ndarray:
        """Each cell's light in 0..1. Later items lie over earlier ones, and all over the image.

        `image` is 2-D linear light, centred straight ahead, with its longer side `image_size_deg`
        long. It takes the place of `background`, and its mean light surrounds it.
        """
        records = np.array([_as_record(spot) for spot in items], ITEM)
        eye = complex(to_complex(eye_deg, "eye_deg", 1)[0])
        if not 0 <= background <= 1:
            raise SaccadeGymError(f"background must be from 0 to 1, but got {background}.")
        mosaic, pyramid = self._mosaic, np.zeros(0, np.uint16)
        if image is not None:
            light = finite_numbers(image, "image")
            if light.ndim != 2 or not light.size or light.min() < 0 or light.max() > 1:
                raise SaccadeGymError(
                    "image must be a 2-D array of light from 0 to 1. Make one with read_image."
                )
            if not 0 < image_size_deg <= 360:
                raise SaccadeGymError("image_size_deg must be above 0 and at most 360.")
            layout = PyramidLayout(self.cells.sigma_deg, image_size_deg)
            mosaic, pyramid = new_mosaic(self.cells, layout), layout.build(light)
        canvas = new_canvas(mosaic, background)
        paint_scene(canvas, mosaic, pyramid, records, eye)
        return np.clip(canvas.light[: self.cells.x_deg.size], 0, 1).reshape(self.cells.shape)


def _as_record(spot: Spot) -> np.ndarray:
    if spot.shape not in SHAPES:
        raise SaccadeGymError(f"There is no shape '{spot.shape}'. {suggest(spot.shape, SHAPES)}")
    finite_numbers([*spot[:4], spot.orientation_deg], "A spot")
    if not (0 < spot.size_deg <= 360 and 0 <= spot.luminance <= 1):
        raise SaccadeGymError("A spot needs size_deg from 0 to 360 and luminance from 0 to 1.")
    item = np.zeros((), ITEM)
    item["start_deg"], item["kind"] = complex(spot.x_deg, spot.y_deg), SHAPES.index(spot.shape)
    for field in ("size_deg", "luminance", "orientation_deg"):
        item[field] = getattr(spot, field)
    return item


@lean_kernel
def paint_scene(
    canvas: Canvas, mosaic: Mosaic, pyramid: np.ndarray, items: np.ndarray, eye_deg: complex
) -> None:
    if len(pyramid):
        paint_image(canvas, mosaic, pyramid, eye_deg, 1 + 0j, 1.0)
    painted = 0
    for slot in range(len(items)):
        item = items[slot]
        look = (item.start_deg - eye_deg, item.size_deg / 2, 1.0, 0.0, 0)
        painted = paint_item(canvas, painted, mosaic, item, look)

"""The retina on its own: any cell layout, linear light, no trial."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from saccade_gym.engine.cells import Cells, LogPolarCells
from saccade_gym.engine.compiled.jit import OwnsArrays, kernel
from saccade_gym.engine.compiled.lanes import WIDTH
from saccade_gym.engine.trial.records import ITEM
from saccade_gym.engine.vectors import finite_numbers, to_complex
from saccade_gym.engine.vision import frames, painting
from saccade_gym.engine.vision.channels import FROM_RGB
from saccade_gym.engine.vision.kinds import NAMES, OWN_FIELDS, SHAPES
from saccade_gym.errors import SaccadeGymError, suggest


class Spot(NamedTuple):
    """A shape for `Retina.see`. Its place is relative to the head, and `size_deg` is its width."""

    x_deg: float
    y_deg: float
    size_deg: float = 1.0
    luminance: float = 1.0
    shape: str = "disc"
    orientation_deg: float = 0.0


class Retina(OwnsArrays):
    """The retina without an env. `cells` is its layout, which is by default that of the envs."""

    def __init__(self, cells: Cells | None = None) -> None:
        self.cells = LogPolarCells() if cells is None else cells
        self._arrays = painting.cell_arrays_of(self.cells)

    def see(
        self,
        items: Iterable[Spot] = (),
        eye_deg: ArrayLike = (0, 0),
        image: ArrayLike | None = None,
        image_size_deg: float = 80.0,
        background: float = 0.0,
    ) -> np.ndarray:
        """Return each cell's light, from 0 to 1. Later items are drawn over earlier ones.

        `image` lies behind the items, centred straight ahead, and its longer side spans
        `image_size_deg`. Its mean light surrounds it, in place of `background`. Floats are linear
        light from 0 to 1, and uint8 is sRGB. If its last axis is RGB, the result has three
        channels: luminance, red-green and blue-yellow.

        A batch of images, of eye positions or of both adds a first axis to the result.
        """
        records = np.array([_as_record(spot) for spot in items], ITEM)
        if not 0 <= background <= 1:
            raise SaccadeGymError(f"background must be from 0 to 1, but got {background}.")
        pixels = np.zeros((1, 1)) if image is None else _checked_pixels(image, image_size_deg)
        is_rgb = pixels.ndim > 2 and pixels.shape[-1] == 3
        pixels = pixels if is_rgb else pixels[..., None]
        eye_deg = finite_numbers(eye_deg, "eye_deg")
        batch_shape = pixels.shape[:-3] or eye_deg.shape[:-1][:1]
        eyes = to_complex(eye_deg, "eye_deg", math.prod(batch_shape))

        light = np.empty((len(eyes), pixels.shape[-1], self.cells.x_deg.size), np.float32)
        if image is None:
            light[:] = background
        else:
            self._see_images(light, pixels, float(image_size_deg), eyes)
        if len(records):
            self._paint_over(light, records, eyes)
        np.clip(light, 0, 1, out=light)
        if is_rgb:
            return (FROM_RGB @ light).reshape(*batch_shape, 3, *self.cells.shape)
        return light.reshape(*batch_shape, *self.cells.shape)

    def _paint_over(self, light: np.ndarray, items: np.ndarray, eyes: np.ndarray) -> None:
        """Paint the items over each eye's light. They are grey, so alike in every plane."""
        for planes, eye_deg in zip(light, eyes.tolist(), strict=True):
            for plane in planes:
                canvas = painting.new_canvas(self._arrays, 0)
                canvas.light[: len(plane)] = plane
                paint_items(canvas, self._arrays, items, eye_deg)
                plane[:] = canvas.light[: len(plane)]

    def _see_images(
        self, light: np.ndarray, pixels: np.ndarray, size_deg: float, eyes: np.ndarray
    ) -> None:
        """Fill `light`, shaped (eye, plane, cell). One image serves all eyes, or each has one."""
        plan = frames.frame_plan(self.cells, pixels.shape[-3:-1], size_deg)
        levels, means = frames.new_levels(plan, 1)[0], np.zeros((pixels.shape[-1], 1), np.float32)
        frame, seen = frames.frame_in(plan, levels), np.empty(WIDTH * light.shape[-1], np.float32)
        for row, eye_deg in enumerate(eyes.tolist()):
            is_new = row == 0 or pixels.ndim == 4
            if is_new:
                image = pixels[row] if pixels.ndim == 4 else pixels
                for plane in range(len(means)):
                    values = image[..., plane]
                    values = frames.SRGB_LIGHT.take(values) if values.dtype == np.uint8 else values
                    means[plane] = values.mean(dtype=float)
                    frame[..., plane] = values - means[plane]
            _see_frame(plan, levels, np.full(len(frame), is_new), eye_deg, seen, light[row])
            light[row] += means


def _checked_pixels(image: ArrayLike, size_deg: float) -> np.ndarray:
    """Bytes of sRGB as they are, and anything else as linear light."""
    pixels = image if isinstance(image, np.ndarray) else finite_numbers(image, "image")
    is_srgb = pixels.dtype == np.uint8 and (pixels.ndim != 2 or pixels.max(initial=0) > 1)
    if not is_srgb:  # A mask of 0 and 1 is light, whatever its type.
        pixels = finite_numbers(pixels, "image")
    if not (pixels.size and (pixels.ndim in (2, 3) or pixels.shape[3:] == (3,))):
        raise SaccadeGymError(
            f"image is shaped {pixels.shape}. "
            "Pass (height, width), (height, width, 3) for RGB, or a batch of either."
        )
    if not (is_srgb or 0 <= pixels.min() <= pixels.max() <= 1):
        raise SaccadeGymError(
            "image must be light from 0 to 1, or sRGB as uint8. To read a file, use read_image."
        )
    if not 0 < size_deg <= 360:
        raise SaccadeGymError("image_size_deg must be above 0 and at most 360.")
    return pixels


def _as_record(spot: Spot) -> np.ndarray:
    if spot.shape not in SHAPES:
        raise SaccadeGymError(f"There is no shape '{spot.shape}'. {suggest(spot.shape, SHAPES)}")
    finite_numbers([*spot[:4], spot.orientation_deg], "A spot")
    if not (0 < spot.size_deg <= 360 and 0 <= spot.luminance <= 1):
        raise SaccadeGymError("A spot needs size_deg from 0 to 360 and luminance from 0 to 1.")
    item = np.zeros((), ITEM)
    item["start_deg"], item["kind"] = complex(spot.x_deg, spot.y_deg), NAMES.index(spot.shape)
    for field in ("size_deg", "luminance", "orientation_deg"):
        item[field] = getattr(spot, field)
    for field, declared in OWN_FIELDS.items():
        item[field] = declared.default
    return item


@kernel
def _see_frame(
    plan: frames.FramePlan,
    levels: np.ndarray,
    is_stale: np.ndarray,
    eye_deg: complex,
    seen: np.ndarray,
    light: np.ndarray,
) -> None:
    frames.halve(plan, levels, is_stale)
    frames.look(plan, levels, eye_deg, seen)
    for plane in range(len(light)):
        for cell in range(light.shape[1]):
            light[plane, cell] = frames.plane_of(seen, cell, plane)


@kernel
def paint_items(
    canvas: painting.Canvas, arrays: painting.CellArrays, items: np.ndarray, eye_deg: complex
) -> None:
    painted = 0
    for slot in range(len(items)):
        item = items[slot]
        sight = (item.start_deg - eye_deg, item.size_deg / 2, 1.0, 0.0, 0)
        painted = painting.paint_item(canvas, painted, arrays, item, sight)

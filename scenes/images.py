"""Reading one image, however it was saved, as linear light."""

import os
import warnings
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from saccade_gym.engine.vision.channels import FROM_RGB
from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import user_path
from saccade_gym.scenes.bit_depths import WHITE_16, darkness_notice
from saccade_gym.scenes.decoding import Decoded, check_size, decode_file, decode_image

THUMBNAIL_PIXELS = 1200


class Picture(NamedTuple):
    light: np.ndarray  # As `read_image` gives it, so of fewer pixels for a huge JPEG
    thumbnail: Image.Image  # Upright RGBA over black, in colour if it has any
    size_px: tuple[int, int]  # The upright original's width and height
    orientation: int  # Its tag, from 1 to 8


def read_image(source: Any, colour: bool = False) -> np.ndarray:
    """A path, an open file, a Pillow image or an array as 2-D float32 light in 0..1, upright.

    Values are taken as sRGB. Transparent parts give no light. With `colour`, a last axis holds
    linear red, green and blue.
    """
    light, notice = light_and_notice(source, colour)
    if notice:
        warnings.warn(notice, stacklevel=2)
    return light


def light_and_notice(source: Any, colour: bool = False) -> tuple[np.ndarray, str]:
    """`read_image`, with the warning that it would give, if any, left to the caller."""
    decoded, name = _decode(source)
    pixels = decoded.pixels
    notice = darkness_notice(pixels, _white(pixels), name) if decoded.is_16_bit else ""
    return (_to_rgb if colour else _to_light)(pixels), notice


def read_picture(source: Any) -> Picture:
    """All that drawing on an image takes. Any warning is left to the env that shows it."""
    (pixels, size_px, orientation, _), _ = _decode(source)
    light = _to_light(pixels)
    if pixels.ndim == 2 or pixels.shape[2] < 3:
        pixels = light ** (1 / 2.2)
    if pixels.dtype != np.uint8:
        pixels = np.rint(pixels * np.float32(255 / _white(pixels))).astype(np.uint8)
    small = Image.fromarray(pixels)
    small.thumbnail((THUMBNAIL_PIXELS, THUMBNAIL_PIXELS))
    thumbnail = Image.alpha_composite(Image.new("RGBA", small.size, "black"), small.convert("RGBA"))
    return Picture(light, thumbnail, size_px, orientation)


def _decode(source: Any) -> tuple[Decoded, str]:
    """Checked pixels, and what to call their source."""
    if isinstance(source, str | os.PathLike):
        path = user_path(source)
        decoded = decode_file(path, name := str(path))
    elif isinstance(source, Image.Image):
        decoded = decode_image(
            source, name := str(getattr(source, "filename", "") or "<in memory>")
        )
    elif hasattr(source, "seekable"):
        decoded = decode_file(source, name := str(getattr(source, "name", "<in memory>")))
    else:
        check_pixels(pixels := np.asarray(source), name := "An image array")
        return Decoded(pixels, pixels.shape[1::-1], 1, _white(pixels) == WHITE_16), name
    check_pixels(decoded.pixels, name)
    return decoded, f"The image {name}"


def _to_light(pixels: np.ndarray) -> np.ndarray:
    planes = np.moveaxis(np.atleast_3d(pixels), -1, 0)
    white = _white(pixels)
    light = np.zeros(planes.shape[1:], np.float32)
    for plane, weight in zip(
        planes, FROM_RGB[0].tolist() if len(planes) > 2 else (1,), strict=False
    ):
        if white == 1:
            light += weight * decode_srgb(plane.astype(np.float32))
        else:
            light += (weight * _light_of_codes(white))[plane]
    if len(planes) in (2, 4):
        light *= planes[-1] / np.float32(white)
    return np.minimum(light, 1, out=light)


def _to_rgb(pixels: np.ndarray) -> np.ndarray:
    planes = np.atleast_3d(pixels)
    count = planes.shape[2]
    alpha = [count - 1] if count in (2, 4) else []
    return np.dstack([_to_light(planes[..., [n * (count > 2), *alpha]]) for n in range(3)])


@cache
def _light_of_codes(white: int) -> np.ndarray:
    return decode_srgb(np.arange(white + 1, dtype=np.float32) / white)


def _white(pixels: np.ndarray) -> int:
    return WHITE_16 if pixels.dtype.str[1:] == "u2" else 255 if pixels.dtype.kind in "iu" else 1


def check_pixels(pixels: np.ndarray, name: str) -> None:
    is_picture = pixels.ndim == 2 or (pixels.ndim == 3 and pixels.shape[2] <= 4)
    if not (is_picture and pixels.size and pixels.dtype.kind in "fiub"):
        raise SaccadeGymError(
            f"{name} is {pixels.dtype} shaped {pixels.shape}. "
            "Pass numbers shaped (height, width) or (height, width, up to 4 channels)."
        )
    check_size(pixels.shape[0] * pixels.shape[1], name)
    if pixels.dtype.str[1:] not in ("u1", "u2", "b1"):
        white = 1 + 1e-6 if pixels.dtype.kind == "f" else 255
        if not 0 <= pixels.min() <= pixels.max() <= white:
            raise SaccadeGymError(
                f"{name} runs from {pixels.min():g} to {pixels.max():g}. "
                "Pass floats from 0 to 1, uint8 or uint16."
            )


def decode_srgb(values: np.ndarray) -> np.ndarray:
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)

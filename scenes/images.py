"""Reading one image, however it was saved, as linear light."""

import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

from saccade_gym.errors import SaccadeGymError

FORMATS = ("JPEG", "PNG", "TIFF", "WEBP", "BMP", "GIF", "PPM")
MAX_PIXELS = 150_000_000
LUMINANCE_WEIGHTS = (0.2126, 0.7152, 0.0722)  # ITU-R BT.709
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_BITS_PER_SAMPLE, _SAMPLE_FORMAT, _ORIENTATION = 258, 339, 274  # TIFF tags


def read_image(source: Any) -> np.ndarray:
    """A file, a Pillow image or an array as 2-D float32 light in 0..1, upright.

    Values are taken as sRGB. Transparent parts give no light.
    """
    if isinstance(source, Image.Image):
        return _to_light(_pixels(source), "The image")
    if not isinstance(source, str | os.PathLike):
        return _to_light(np.asarray(source), "An image array")
    path = Path(source).expanduser()
    with _naming(path):
        try:
            # Given a path, Pillow maps a plain TIFF into memory and scrambles a rotated one.
            with path.open("rb") as file, Image.open(file, formats=FORMATS) as image:
                _check_size(image.width * image.height, path)
                pixels = _pixels(image)
        except UnidentifiedImageError:
            if not _is_tiff(path):
                raise
            pixels = _unusual_tiff_pixels(path)
    return _to_light(pixels, str(path))


def has_image_header(path: Path) -> bool:
    """Whether the file starts like an image. This is quick, and reads no pixels."""
    with _naming(path):
        try:
            with Image.open(path, formats=FORMATS) as image:
                _check_size(image.width * image.height, path)
        except UnidentifiedImageError:
            return path.suffix.lower() in (".tif", ".tiff") and _is_tiff(path)
    return True


def unreadable(path: Path, reason: object = "it is not an image") -> SaccadeGymError:
    return SaccadeGymError(
        f"Cannot read the image {path}: {reason}. Use a whole JPEG, PNG, TIFF or WebP file."
    )


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Odd metadata, and sizes that we check ourselves
            yield
    except SaccadeGymError:
        raise
    except Image.DecompressionBombError:
        raise unreadable(path, f"it has over {MAX_PIXELS:,} pixels") from None
    except UnidentifiedImageError:
        raise unreadable(path) from None
    except Exception as error:  # Decoders raise many kinds on a damaged file.
        raise unreadable(path, getattr(error, "strerror", None) or error) from None


def _check_size(pixels: int, name: object) -> None:
    if pixels > MAX_PIXELS:
        raise SaccadeGymError(f"{name} has over {MAX_PIXELS:,} pixels. Scale it down.")


def _is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in _TIFF_STARTS


def _pixels(stored: Image.Image) -> np.ndarray:
    tags = getattr(stored, "tag_v2", {})
    bits = max(tags.get(_BITS_PER_SAMPLE, (32 if stored.mode == "I" else 16,)))
    is_unsigned = tags.get(_SAMPLE_FORMAT, (1,))[0] == 1
    image = ImageOps.exif_transpose(stored) or stored
    if image.mode == "F":
        return _float_pixels(np.asarray(image))
    if image.mode.startswith("I"):  # Pillow's `convert` would clip these to white.
        values = np.asarray(image)
        if bits == 32 and is_unsigned:
            values = values.view(np.uint32)
        white = 2 ** (bits if is_unsigned else bits - 1) - 1
        if bits == 32 and values.max() < 2**16:  # Pillow widens to 32 bits without scaling.
            white = 255 if values.max() < 256 else 65535
        shown = values != image.info.get("transparency", -1)
        return np.clip(values * shown / np.float32(white), 0, 1)
    alpha = image.convert("RGBA").getchannel("A") if image.has_transparency_data else None
    colours = np.asarray(_in_srgb(image))
    return colours if alpha is None else np.dstack([colours, np.asarray(alpha)])


def _in_srgb(image: Image.Image) -> Image.Image:
    profile = image.info.get("icc_profile")
    if image.mode not in ("L", "RGB", "CMYK", "LAB"):
        image = image.convert("L") if image.mode == "LA" else image.convert("RGBA").convert("RGB")
    if profile and image.mode != "LAB":
        from PIL import ImageCms

        with suppress(ImageCms.PyCMSError, OSError):  # As viewers do, ignore a damaged profile.
            own, srgb = io.BytesIO(profile), ImageCms.createProfile("sRGB")
            return ImageCms.profileToProfile(image, own, srgb, outputMode="RGB") or image
    return image if image.mode == "L" else image.convert("RGB")


def _unusual_tiff_pixels(path: Path) -> np.ndarray:
    """Floating-point colour, and the other TIFF layouts that Pillow cannot open."""
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages.first
        _check_size(page.imagewidth * page.imagelength, path)
        pixels = page.asarray()
        orientation = int(page.tags.valueof(_ORIENTATION, 1))
        if page.axes.startswith("S"):
            pixels = np.moveaxis(pixels, 0, -1)
    if orientation > 4:
        pixels = pixels.swapaxes(0, 1)
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    columns = -1 if orientation in (2, 3, 6, 7) else 1
    pixels = pixels[::rows, ::columns]
    if pixels.dtype.kind == "f":
        return _float_pixels(pixels)
    return np.clip(pixels / np.iinfo(pixels.dtype).max, 0, 1)


def _float_pixels(values: np.ndarray) -> np.ndarray:
    """Files hold floats on a scale of 1, 255 or 65535, with highlights that may go above it."""
    values = np.nan_to_num(values.astype(np.float32), posinf=0, neginf=0)
    white = 1 if values.max() <= 16 else 255 if values.max() <= 512 else 65535
    return np.clip(values / white, 0, 1)


def _to_light(pixels: np.ndarray, name: str) -> np.ndarray:
    check_pixels(pixels, name)
    planes = np.moveaxis(np.atleast_3d(pixels), -1, 0)
    white = 65535 if pixels.dtype.str[1:] == "u2" else 255 if pixels.dtype.kind in "iu" else 1
    light = np.zeros(planes.shape[1:], np.float32)
    for plane, weight in zip(planes, LUMINANCE_WEIGHTS if len(planes) > 2 else (1,), strict=False):
        if white == 1:
            light += weight * _decode_srgb(plane.astype(np.float32))
        else:
            light += (weight * _decode_srgb(np.arange(white + 1, dtype=np.float32) / white))[plane]
    if len(planes) in (2, 4):
        light *= planes[-1] / np.float32(white)
    return np.minimum(light, 1, out=light)


def check_pixels(pixels: np.ndarray, name: str) -> None:
    is_picture = pixels.ndim == 2 or (pixels.ndim == 3 and pixels.shape[2] <= 4)
    if not (is_picture and pixels.size and pixels.dtype.kind in "fiub"):
        raise SaccadeGymError(
            f"{name} is {pixels.dtype} shaped {pixels.shape}. "
            "Pass numbers shaped (height, width) or (height, width, up to 4 channels)."
        )
    _check_size(pixels.shape[0] * pixels.shape[1], name)
    if pixels.dtype.str[1:] not in ("u1", "u2", "b1"):
        white = 1 + 1e-6 if pixels.dtype.kind == "f" else 255
        if not 0 <= pixels.min() <= pixels.max() <= white:
            raise SaccadeGymError(
                f"{name} runs from {pixels.min():g} to {pixels.max():g}. "
                "Pass floats from 0 to 1, uint8 or uint16."
            )


def _decode_srgb(values: np.ndarray) -> np.ndarray:
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)

"""Reading one image as linear light, from a file, a Pillow image or an array."""

import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from PIL import Image, ImageCms, ImageColor, ImageOps, UnidentifiedImageError

from saccade_gym.engine.vision.channels import FROM_RGB, decode_srgb
from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import user_path

FORMATS = ("JPEG", "PNG", "TIFF", "WEBP", "BMP", "GIF", "PPM")
MAX_PIXELS = 150_000_000
MAX_WHOLE_JPEG_PIXELS = 65_000_000
JPEG_REDUCTION = 4  # That leaves about twice the pixels along a side that the retina can use.
THUMBNAIL_PIXELS = 1200
WHITE_16 = 65535
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_BITS_PER_SAMPLE, _ORIENTATION, _PLANAR = 258, 274, 284  # TIFF tags


class Picture(NamedTuple):
    """An image's checked, upright sRGB pixels. Their data type says which value is white."""

    name: str
    pixels: np.ndarray  # Fewer than the original's, for a huge JPEG
    size_px: tuple[int, int]  # The upright original's width and height
    orientation: int = 1  # Its tag, from 1 to 8

    def light(self, colour: bool = False) -> np.ndarray:
        """Convert to linear luminance, or with `colour` to a last axis of red, green and blue."""
        planes = list(np.moveaxis(np.atleast_3d(self.pixels), -1, 0))
        alpha = planes.pop() if len(planes) in (2, 4) else None
        if colour:
            light = np.dstack([_linear(plane) for plane in planes * (3 // len(planes))])
        else:
            light = np.zeros(planes[0].shape, np.float32)
            weights = FROM_RGB[0].tolist() if len(planes) == 3 else [1]
            for plane, weight in zip(planes, weights, strict=True):
                light += weight * _linear(plane)
        if alpha is not None:
            light *= (alpha[..., None] if colour else alpha) / np.float32(_white(alpha))
        return np.minimum(light, 1, out=light)

    def thumbnail(self) -> Image.Image:
        """Scale down for drawing, as RGBA over black."""
        pixels = self.pixels
        if pixels.ndim == 2 or pixels.shape[2] < 3:
            pixels = self.light() ** (1 / 2.2)
        if pixels.dtype != np.uint8:
            pixels = np.rint(pixels * np.float32(255 / _white(pixels))).astype(np.uint8)
        small = Image.fromarray(pixels)
        small.thumbnail((THUMBNAIL_PIXELS, THUMBNAIL_PIXELS))
        return Image.alpha_composite(Image.new("RGBA", small.size, "black"), small.convert("RGBA"))

    def warn_if_dark(self) -> bool:
        """Warn if it seems to hold a camera's 10 to 14 bits in 16. Returns whether it did."""
        is_dark = _white(self.pixels) == WHITE_16 and 0 < self.pixels.max() < 2**14
        if is_dark:
            warnings.warn(
                f"{self.name} has 16 bits but its brightest value is {self.pixels.max()}, so it "
                f"is nearly black. If it holds 10, 12 or 14 bits, scale white up to {WHITE_16}.",
                stacklevel=3,
            )
        return is_dark


def read_image(source: Any, colour: bool = False) -> np.ndarray:
    """Read an image as linear light: float32 values from 0 to 1, with row 0 at the top.

    `source` is a path, an open file, a Pillow image or an array, whose values are taken as sRGB.
    The result is luminance, shaped (height, width). With `colour`, a last axis holds red, green
    and blue. Transparent parts are dark.
    """
    picture = read_picture(source)
    picture.warn_if_dark()
    return picture.light(colour)


def read_picture(source: Any) -> Picture:
    """Decode and check anything that `read_image` takes."""
    if isinstance(source, str | os.PathLike):
        # Given a path, Pillow maps a plain TIFF into memory, and scrambles a turned one.
        with _naming(path := user_path(source)), path.open("rb") as file:
            picture = _from_file(file, str(path))
    elif isinstance(source, Image.Image):
        with _naming(name := str(getattr(source, "filename", "") or "<in memory>")):
            if source.format == "TIFF" and _orientation(source) > 4 and Path(name).is_file():
                picture = _from_file(io.BytesIO(Path(name).read_bytes()), name, source.tell())
            else:
                picture = _from_pillow(source, name)
    elif hasattr(source, "read"):
        with _naming(name := str(getattr(source, "name", "<in memory>"))):
            picture = _from_file(source, name)
    else:
        picture = _whole("An image array", np.asarray(source))
    check_pixels(picture.pixels, picture.name)
    return picture


def is_image(path: Path) -> bool:
    """Say whether a file starts like an image. This reads no pixels."""
    with _naming(path), path.open("rb") as file:
        try:
            with Image.open(file, formats=FORMATS) as image:
                _check_size(image.width * image.height, path)
        except UnidentifiedImageError:
            return path.suffix.lower() in (".tif", ".tiff") and _is_tiff(file)
    return True


def check_pixels(pixels: np.ndarray, name: str) -> None:
    """Refuse an array that is no picture, or in which white is not known."""
    is_picture = pixels.ndim == 2 or (pixels.ndim == 3 and pixels.shape[2] <= 4)
    if not (is_picture and pixels.size and pixels.dtype.kind in "fiub"):
        raise SaccadeGymError(
            f"{name} has the type {pixels.dtype} and the shape {pixels.shape}. Pass numbers "
            "shaped (height, width), or (height, width, channels) with up to 4 channels."
        )
    _check_size(pixels.shape[0] * pixels.shape[1], name)
    if not 0 <= pixels.min() <= pixels.max() <= _white(pixels) + 1e-6:
        raise SaccadeGymError(
            f"{name} runs from {pixels.min():g} to {pixels.max():g}. "
            "Give floats from 0 to 1, integers from 0 to 255, or uint16."
        )


def unreadable(name: object, reason: object = "it is not an image") -> SaccadeGymError:
    return SaccadeGymError(
        f"Cannot read the image {name}: {reason}. Use an undamaged JPEG, PNG, TIFF or WebP file."
    )


def linear_rgb(word: str) -> np.ndarray | None:
    """Find the linear red, green and blue of a CSS colour, or None unless it is an opaque one."""
    try:
        codes = ImageColor.getrgb(word.strip())
    except ValueError:
        return None
    return decode_srgb(np.array(codes) / 255) if len(codes) == 3 and max(codes) < 256 else None


def is_colour(word: str) -> bool:
    return linear_rgb(word) is not None


def _from_file(file: IO[bytes], name: str, page: int = 0) -> Picture:
    try:
        image = Image.open(file, formats=FORMATS)
    except UnidentifiedImageError:
        if not _is_tiff(file):
            raise
        return _from_tifffile(file, name)
    with image:
        image.seek(page)
        tags = getattr(image, "tag_v2", {})
        if tags.get(_PLANAR) == 2 and tags.get(_BITS_PER_SAMPLE, ())[1:2] == (16,):
            return _from_tifffile(file, name)  # Pillow takes such planes for 8-bit ones.
        width, height = image.size
        if image.format in ("JPEG", "MPO") and MAX_WHOLE_JPEG_PIXELS < width * height <= MAX_PIXELS:
            image.draft(None, (width // JPEG_REDUCTION, height // JPEG_REDUCTION))
            size_px = (height, width) if _orientation(image) > 4 else (width, height)
            return _from_pillow(image, name)._replace(size_px=size_px)
        return _from_pillow(image, name)


def _from_pillow(image: Image.Image, name: str) -> Picture:
    _check_size(image.width * image.height, name)
    orientation, file_format = _orientation(image), image.format
    bits = getattr(image, "tag_v2", {}).get(_BITS_PER_SAMPLE, (16,))[0]
    image.load()  # This turns a TIFF, and deletes its tag.
    if _orientation(image) > 1:
        image = ImageOps.exif_transpose(image) or image
    if image.mode.startswith("I;16") or (image.mode, file_format) == ("I", "PPM"):
        pixels = np.asarray(image).astype(np.uint16) << (16 - bits)
        pixels[pixels == image.info.get("transparency", -1)] = 0
    elif image.mode in ("I", "F"):  # Pillow's `convert` would clip these.
        pixels = np.asarray(image)
    else:
        pixels = np.asarray(_in_srgb(image))
        if image.has_transparency_data:
            pixels = np.dstack([pixels, np.asarray(image.convert("RGBA").getchannel("A"))])
    return _whole(f"The image {name}", pixels, orientation)


def _in_srgb(image: Image.Image) -> Image.Image:
    profile = image.info.get("icc_profile")
    if image.mode not in ("L", "RGB", "CMYK", "LAB"):
        image = image.convert("L") if image.mode == "LA" else image.convert("RGBA").convert("RGB")
    if profile and image.mode != "LAB":
        with suppress(ImageCms.PyCMSError, OSError):  # As viewers do, ignore a damaged profile.
            own, srgb = io.BytesIO(profile), ImageCms.createProfile("sRGB")
            return ImageCms.profileToProfile(image, own, srgb, outputMode="RGB") or image
    return image if image.mode in ("L", "RGB") else image.convert("RGB")


def _from_tifffile(file: IO[bytes], name: str) -> Picture:
    """Read a TIFF for which Pillow has no mode, such as one of floating-point colour."""
    import tifffile

    file.seek(0)
    with tifffile.TiffFile(file, name="image.tif") as tiff:
        page = tiff.pages.first
        _check_size(page.imagewidth * page.imagelength, name)
        pixels, orientation = page.asarray(), int(page.tags.valueof(_ORIENTATION, 1))
    if page.axes.startswith("S"):
        pixels = np.moveaxis(pixels, 0, -1)
    if orientation > 4:
        pixels = pixels.swapaxes(0, 1)
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    columns = -1 if orientation in (2, 3, 6, 7) else 1
    return _whole(f"The image {name}", pixels[::rows, ::columns], orientation)


def _whole(name: str, pixels: np.ndarray, orientation: int = 1) -> Picture:
    return Picture(name, pixels, pixels.shape[1::-1], orientation)


def _is_tiff(file: IO[bytes]) -> bool:
    file.seek(0)
    return file.read(4) in _TIFF_STARTS


def _orientation(image: Image.Image) -> int:
    tag = image.getexif().get(_ORIENTATION, 1)
    return int(tag) if tag in range(1, 9) else 1


def _check_size(pixels: int, name: object) -> None:
    if pixels > MAX_PIXELS:
        raise SaccadeGymError(f"{name} has over {MAX_PIXELS:,} pixels. Scale it down.")


@contextmanager
def _naming(name: object) -> Iterator[None]:
    """Turn whatever a decoder raises into an error that names the file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Odd metadata, and sizes that we check ourselves
            yield
    except SaccadeGymError:
        raise
    except UnidentifiedImageError:
        raise unreadable(name) from None
    except Exception as error:  # Decoders raise many kinds on a damaged file.
        raise unreadable(name, getattr(error, "strerror", None) or error) from None


def _white(pixels: np.ndarray) -> int:
    if pixels.dtype.kind == "u" and pixels.itemsize == 2:
        return WHITE_16
    return 255 if pixels.dtype.kind in "iu" else 1


def _linear(plane: np.ndarray) -> np.ndarray:
    if (white := _white(plane)) == 1:
        return decode_srgb(plane.astype(np.float32))
    return _light_of_codes(white)[plane]


@cache
def _light_of_codes(white: int) -> np.ndarray:
    return decode_srgb(np.arange(white + 1, dtype=np.float32) / white)

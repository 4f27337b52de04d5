"""What `images=` names: files, folders and arrays, as one list that is read on demand."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import FILE_MANAGER_FILES, user_path
from saccade_gym.scenes.decoding import has_image_header, unreadable
from saccade_gym.scenes.images import check_pixels, light_and_notice

SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp", ".bmp", ".gif")
SMALL_SIDE_PIXELS = 128


class ImageSet:
    """Only paths and the caller's own arrays are kept, so a folder of any size fits."""

    def __init__(self, images: Any, colour: bool = False) -> None:
        self.sources, self.colour = _gather(images), colour
        self._has_warned = False
        if not self.sources:
            raise SaccadeGymError("images is empty. Pass a file, a folder or arrays.")

    def __len__(self) -> int:
        return len(self.sources)

    @property
    def small_shape(self) -> tuple[int, int] | None:
        """The height and width, if all are small arrays that share them."""
        shapes = {getattr(source, "shape", (0, 0))[:2] for source in self.sources}
        shape = shapes.pop()
        return shape if not shapes and 0 < max(shape) <= SMALL_SIDE_PIXELS else None

    def __getitem__(self, index: int) -> np.ndarray:
        light, notice = light_and_notice(self.sources[index], self.colour)
        if notice and not self._has_warned:  # One camera's folder would warn of every file.
            self._has_warned = True
            warnings.warn(notice, stacklevel=2)
        return light


def _gather(images: Any) -> list[Any]:
    if isinstance(images, str | os.PathLike):
        path = user_path(images).absolute()
        if path.is_dir():
            return _folder_images(path)
        if not has_image_header(path):
            raise unreadable(path)
        return [path]
    if isinstance(images, Image.Image):
        return [images]
    if hasattr(images, "__array__"):
        pixels = np.asarray(images)
        is_stack = pixels.ndim == 4 or (pixels.ndim == 3 and pixels.shape[2] > 4)
        pictures = list(pixels) if is_stack else [pixels]
        for index, picture in enumerate(pictures):
            check_pixels(picture, f"Image array {index}")
        return pictures
    if isinstance(images, list | tuple):
        return [source for part in images for source in _gather(part)]
    raise SaccadeGymError(f"images takes a file, a folder or arrays, but got {images!r:.60}.")


def _folder_images(folder: Path) -> list[Path]:
    found, strays = [], []
    for path in sorted(filter(Path.is_file, folder.rglob("*")), key=Path.as_posix):
        *parents, name = path.relative_to(folder).parts
        if name.startswith("._") or name.lower() in FILE_MANAGER_FILES:
            continue  # The system left these, and does not show them to the user.
        if any(part.startswith(".") for part in parents):
            strays.append(path)  # Hidden folders hold thumbnails.
        elif has_image_header(path):
            found.append(path)
        elif path.suffix.lower() in SUFFIXES:
            raise unreadable(path)
        else:
            strays.append(path)
    if not found:
        raise SaccadeGymError(f"{folder} holds no JPEG, PNG, TIFF or WebP image. Check the path.")
    if strays:
        names = ", ".join(path.name for path in strays[:5]) + ", ..." * (len(strays) > 5)
        warnings.warn(f"Skipped {len(strays)} non-image files in {folder}: {names}", stacklevel=2)
    return found

"""The env's `images` as one list that is read on demand, and matching names to their files."""

import os
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import exists, user_path, walk_files
from saccade_gym.scenes.images import check_pixels, is_image, read_picture, unreadable

SUFFIXES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp", ".bmp", ".gif", ".ppm", ".pgm")
SMALL_SIDE_PIXELS = 128
MOST_NAMED = 10


class ImageSet:
    """A list of images' light. Only paths and the caller's arrays are kept, so any folder fits."""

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
        picture = read_picture(self.sources[index])
        if not self._has_warned:  # One camera's folder would warn of every file.
            self._has_warned = picture.warn_if_dark()
        return picture.light(self.colour)


def folded(name: str) -> str:
    """Spell a name so that its letter case, and how its accents are stored, do not matter."""
    return unicodedata.normalize("NFC", name.casefold())


def match_names(pictures: Iterable[str], names: Iterable[str]) -> dict[str, str]:
    """Find the picture that each name means, whatever its case, leading folders and suffix.

    A name that means none is left out. It is an error if a name fits two pictures equally well,
    or if the names of two different files fit one.
    """
    by_stem, claims = defaultdict(list), defaultdict(list)
    for picture in map(_Name.of, pictures):
        by_stem[picture.parts[0]].append(picture)
    for name in map(_Name.of, dict.fromkeys(names)):
        fitting = [picture for picture in by_stem[name.parts[0]] if name.has_folders_of(picture)]
        fitting.sort(key=name.likeness, reverse=True)
        if len(fitting) > 1 and name.likeness(fitting[0]) == name.likeness(fitting[1]):
            raise _ambiguous(name, *fitting[:2])
        if fitting:
            claims[fitting[0]].append(name)
    matches: dict[str, str] = {}
    for picture, own in claims.items():
        if any(name.suffix == picture.suffix for name in own):
            own = [name for name in own if name.suffix in ("", picture.suffix)]
        for one, other in combinations(own, 2):
            if len({one.suffix, other.suffix} - {""}) > 1 or not one.has_folders_of(other):
                raise _ambiguous(picture, one, other)
        matches |= {name.text: picture.text for name in own}
    return matches


class _Name(NamedTuple):
    text: str
    parts: tuple[str, ...]  # The stem, and then the folders from the innermost out
    suffix: str

    @classmethod
    def of(cls, text: str) -> "_Name":
        path = PurePosixPath(folded(text).replace("\\", "/"))
        suffix = path.suffix if path.suffix in (*SUFFIXES, ".npy") else ""
        return cls(text, (path.name.removesuffix(suffix), *reversed(path.parts[:-1])), suffix)

    def has_folders_of(self, other: "_Name") -> bool:
        return all(own == theirs for own, theirs in zip(self.parts, other.parts, strict=False))

    def likeness(self, other: "_Name") -> tuple[int, bool, bool]:
        shared = min(len(self.parts), len(other.parts))
        return shared, self.suffix == other.suffix, self.text == other.text


def _ambiguous(name: _Name, one: _Name, other: _Name) -> SaccadeGymError:
    return SaccadeGymError(f"'{name.text}' may be '{one.text}' or '{other.text}'. Rename one.")


def first_few(names: list[str]) -> str:
    """List names for a message, which a long list would drown."""
    if len(names) <= MOST_NAMED:
        return ", ".join(names)
    return f"{', '.join(names[:MOST_NAMED])} and {len(names) - MOST_NAMED:,} more"


def _gather(images: Any) -> list[Any]:
    if isinstance(images, str | os.PathLike):
        path = user_path(images).absolute()
        if exists(str(path)) and path.is_dir():
            return _folder_images(path)
        if not is_image(path):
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
    for path in walk_files(folder):
        if is_image(path):
            found.append(path)
        elif path.suffix.lower() in SUFFIXES:
            raise unreadable(path)
        else:
            strays.append(path)
    if not found:
        raise SaccadeGymError(f"{folder} holds no JPEG, PNG, TIFF or WebP image. Check the path.")
    if strays:
        names = first_few([path.name for path in strays])
        warnings.warn(f"Skipped {len(strays)} non-image files in {folder}: {names}", stacklevel=2)
    return found

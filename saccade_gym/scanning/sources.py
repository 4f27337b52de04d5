"""Which pictures to scan, and which top-down map goes with each."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from saccade_gym.agents.parts.top_down import MOST_VALUES, checked_map
from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import decode_text, user_path
from saccade_gym.reporting.output_folder import MANIFEST
from saccade_gym.scanning.names import MAP_SUFFIXES, PICTURE_SUFFIXES, match_names
from saccade_gym.scenes.images import read_image

LEARNED = "learned"
MOST_PICTURES = 100_000
MOST_LIST_BYTES = 2**26
PICTURE_FILE, DRAWINGS = "scanpath.png", "scanpaths"  # What a scan itself draws


def named_pictures(images: Any) -> dict[str, Any]:
    """A file is named by its path from the folder that holds them all. None is opened yet."""
    sources = _gather(images)
    if not 0 < len(sources) <= MOST_PICTURES:
        raise SaccadeGymError(f"Give from 1 to {MOST_PICTURES:,} pictures, not {len(sources):,}.")
    files = [source for source in sources if isinstance(source, Path)]
    try:
        top = os.path.commonpath([file.parent for file in files])
    except ValueError:  # There is no file, or they are on several drives.
        top = ""
    names = [
        (source.relative_to(top) if top else source).as_posix()
        if isinstance(source, Path)
        else f"picture-{number}"
        for number, source in enumerate(sources)
    ]
    for name, count in Counter(names).items():
        if count > 1:
            raise SaccadeGymError(f"{name} is given {count} times. For more scans, add seeds.")
    return dict(zip(names, sources, strict=True))


def _gather(images: Any) -> list[Any]:
    if isinstance(images, list | tuple):
        return [source for part in images for source in _gather(part)]
    if not isinstance(images, str | os.PathLike):
        if np.isscalar(images):
            raise SaccadeGymError(f"A picture is a path, a Pillow image or an array: {images!r}.")
        return [images]
    path = _absolute(images)
    if path.is_dir():
        return _files_in(path, PICTURE_SUFFIXES)
    return _listed_in(path) if path.suffix.lower() == ".txt" and path.is_file() else [path]


def _absolute(path: Any) -> Path:
    return Path(os.path.normpath(user_path(path).absolute()))


def _files_in(folder: Path, suffixes: Sequence[str]) -> list[Path]:
    """At any depth, but for hidden files and the drawings of earlier scans."""
    found = []
    for parent, folders, names in os.walk(folder):
        ours = (PICTURE_FILE, DRAWINGS) if MANIFEST in names else ()
        folders[:] = [name for name in folders if name[0] != "." and name not in ours]
        found += [Path(parent, name) for name in names if name[0] != "." and name not in ours]
    found = [file for file in found if file.suffix.lower() in suffixes]
    if not found:
        raise SaccadeGymError(f"{folder} holds no JPEG, PNG, TIFF or WebP image. Check the path.")
    return sorted(found, key=Path.as_posix)


def _listed_in(file: Path) -> list[Path]:
    """A path on each line, from the list's own folder."""
    try:
        text = decode_text(file.read_bytes()) if file.stat().st_size <= MOST_LIST_BYTES else "\0"
    except UnicodeError:
        text = "\0"
    lines = [line.strip().strip('"').replace("\\", "/") for line in text.splitlines()]
    if "\0" in text or not any(lines):
        raise SaccadeGymError(f"{file} is not a list of pictures. Write one path on each line.")
    return [_absolute(file.parent / user_path(line)) for line in lines if line]


def maps_of(saliency: Any, pictures: Sequence[str]) -> dict[str, Any]:
    """For each picture that has one: `LEARNED`, a checked array, or a file yet to be read."""
    if isinstance(saliency, str) and saliency.strip().lower() == LEARNED:
        return dict.fromkeys(pictures, LEARNED)
    if not isinstance(saliency, str | os.PathLike):
        return dict.fromkeys(pictures, checked_map(saliency))
    if not (path := _absolute(saliency)).exists():
        raise SaccadeGymError(
            f"There is no saliency map '{saliency}'. Give '{LEARNED}', a file or a folder of maps."
        )
    if not path.is_dir():
        return dict.fromkeys(pictures, read_map(path))
    files = _files_in(path, MAP_SUFFIXES)
    names = match_names(pictures, (file.relative_to(path).as_posix() for file in files))
    return {picture: path / name for picture, name in names.items()}


def read_map(file: Path) -> np.ndarray:
    """An array's numbers, or a picture's grey levels."""
    if file.suffix.lower() == ".npy":
        try:
            values = np.load(file, mmap_mode="r", allow_pickle=False)
        except (OSError, ValueError, EOFError):
            raise SaccadeGymError(
                f"Cannot read {file}. Save a 2-D array of up to {MOST_VALUES:,} numbers with "
                "numpy.save."
            ) from None
    else:
        light = read_image(file)  # A map's levels are not light, so sRGB's curve is put back.
        values = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    try:
        return checked_map(values)
    except SaccadeGymError as error:
        raise SaccadeGymError(f"{file}: {error}") from None

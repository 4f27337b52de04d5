"""Top-down maps: the user's own, and the learned map of where people look in a picture.

That is read out from ResNet-18 (He, Zhang, Ren and Sun 2016) with timm's weights, in numpy, so that
no torch loads. The readout was fitted on OSIE (Xu, Jiang, Wang, Kankanhalli and Zhao 2014), by
benchmarks/osie_fit.py.
"""

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image

from saccade_gym.agents.parts.top_down import MOST_VALUES, checked_map
from saccade_gym.errors import SaccadeGymError, require_extra
from saccade_gym.files import user_path, walk_files
from saccade_gym.scenes.image_sets import SUFFIXES, match_names
from saccade_gym.scenes.images import read_image, read_picture

LEARNED = "learned"
REPOSITORY, FILE = "timm/resnet18.a1_in1k", "model.safetensors"
# The readout means nothing over any other weights.
REVISION = "491b427b45c94c7fb0e78b5474cc919aff584bbf"
SHA256 = "80c49dee3da4822c009c5a7fe591e9223c5a2cfcf95a4067ca4dfb5a7b89c612"
MEAN, SD = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]], np.float32)
NORM_EPSILON = 1e-5
_FEATURE = 'saliency="learned"'
READOUT_FILE = Path(__file__).with_name("readout.npz")
SIDE_PX = 384  # The longer side, as the backbone sees it
STRIDES_PX = (8, 16, 32)  # Of the stages that are read
CELL_PX = 8  # Of the map


def is_learned(saliency: Any) -> bool:
    return isinstance(saliency, str) and saliency.strip().lower() == LEARNED


def maps_of(saliency: Any, pictures: Iterable[str]) -> dict[str, Any]:
    """Give each picture that has a map `LEARNED`, a checked array, or a file yet to be read."""
    if is_learned(saliency):
        return dict.fromkeys(pictures, LEARNED)
    if not isinstance(saliency, str | os.PathLike):
        return dict.fromkeys(pictures, checked_map(saliency))
    if not (path := user_path(saliency).absolute()).exists():
        raise SaccadeGymError(
            f"There is no saliency map '{saliency}'. Give '{LEARNED}', a file or a folder of maps."
        )
    if not path.is_dir():
        return dict.fromkeys(pictures, _read_map(path))
    files = [file for file in walk_files(path) if file.suffix.lower() in (*SUFFIXES, ".npy")]
    matches = match_names(pictures, (file.relative_to(path).as_posix() for file in files))
    return {picture: path / name for name, picture in matches.items()}


def map_values(saliency: Any, picture: Any, backbone_file: Path | None) -> np.ndarray:
    """Turn what `maps_of` gave for a picture into an array."""
    if isinstance(saliency, str):
        return learned_map(read_picture(picture).thumbnail(), backbone_file or weights_file())
    return _read_map(saliency) if isinstance(saliency, Path) else saliency


def _read_map(file: Path) -> np.ndarray:
    """Read an array's numbers, or a picture's grey levels."""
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


def learned_map(picture: Image.Image, backbone_file: Path) -> np.ndarray:
    """Predict the share of fixations in each cell of a grid over the whole picture."""
    stages, size_px = features(picture, load_backbone(backbone_file))
    levels = log_map(_readout(), stages, size_px)
    shares = np.exp(levels - levels.max())
    return shares / shares.sum()


def features(
    picture: Image.Image, backbone: "Backbone"
) -> tuple[list[np.ndarray], tuple[int, int]]:
    """Compute the stages that are read, and the width and height at which they saw the picture."""
    width, height = (max(round(SIDE_PX * side / max(picture.size)), 1) for side in picture.size)
    shown = picture.convert("RGB").resize((width, height), Image.Resampling.BICUBIC)
    return backbone.features(shown)[-len(STRIDES_PX) :], (width, height)


def log_map(
    weights: Mapping[str, Any],
    stages: Sequence[Any],
    size_px: tuple[int, int],
    as_array: Callable[[np.ndarray], Any] = np.asarray,
) -> Any:
    """Apply one hidden layer at each cell, and a centre bias. Fitting passes torch's tensors."""
    across, down = (cell_centres(side_px) for side_px in size_px)
    hidden = weights["bias"]
    for stride_px, maps in zip(STRIDES_PX, stages, strict=True):
        rows = as_array(_interpolation(down * size_px[1], maps.shape[0], stride_px))
        columns = as_array(_interpolation(across * size_px[0], maps.shape[1], stride_px))
        wide = columns @ (maps @ weights[f"stride_{stride_px}"])
        hidden = hidden + (rows @ wide.swapaxes(0, 1)).swapaxes(0, 1)
    off_centre = np.stack(np.meshgrid((2 * across - 1) ** 2, (2 * down - 1) ** 2), axis=-1)
    return hidden.clip(min=0) @ weights["output"] + as_array(off_centre) @ weights["centre"]


def cell_centres(side_px: int) -> np.ndarray:
    """Place the map's cells along a side, as shares of its length."""
    count = max(round(side_px / CELL_PX), 1)
    return (np.arange(count, dtype=np.float32) + 0.5) / count


def _interpolation(places_px: np.ndarray, units: int, stride_px: int) -> np.ndarray:
    strides = (places_px[:, None] - 0.5) / stride_px - np.arange(units, dtype=np.float32)
    weights = np.exp(-0.5 * (strides / 0.6) ** 2) * (abs(strides) < 3)
    return weights / weights.sum(axis=1, keepdims=True)


@cache
def _readout() -> dict[str, np.ndarray]:
    with np.load(READOUT_FILE, allow_pickle=False) as stored:
        return dict(stored)


def weights_file(folder: str | Path | None = None) -> Path:
    """Find and check the backbone's file: in `folder`, or else in Hugging Face's cache."""
    require_extra("saliency", "safetensors", _FEATURE)
    path = _downloaded() if folder is None else user_path(folder).absolute()
    path = path / FILE if path.is_dir() else path
    if not path.is_file():
        raise SaccadeGymError(f"There is no {path}. Give a folder with {FILE} from {REPOSITORY}.")
    with path.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() != SHA256:
            raise SaccadeGymError(
                f"{path} is truncated, or is not {REPOSITORY}, over which the readout was fitted. "
                "Delete it, and download it again."
            )
    return path


def _downloaded() -> Path:
    require_extra("saliency", "huggingface_hub", _FEATURE)
    from huggingface_hub import hf_hub_download

    try:  # With a fixed revision, a cached file needs no network.
        return Path(hf_hub_download(REPOSITORY, FILE, revision=REVISION))
    except Exception as error:  # Its own errors, the system's, and those of its HTTP client
        raise SaccadeGymError(
            f"Cannot download {REPOSITORY} (47 MB) from Hugging Face, which {_FEATURE} needs once "
            f"({type(error).__name__}). If you are offline, copy its {FILE} into a folder, and "
            "pass that as --backbone (in Python, backbone=)."
        ) from error


class Backbone:
    """ResNet-18. Maps are (row, column, channel), and unit i at stride s lies on pixel s i."""

    def __init__(self, path: Path) -> None:
        from safetensors.numpy import load_file

        self._weights = {
            name: np.ascontiguousarray(values.transpose(2, 3, 1, 0)) if values.ndim == 4 else values
            for name, values in load_file(path).items()
        }

    def features(self, picture: Image.Image) -> list[np.ndarray]:
        """Compute the outputs of the four stages, at strides of 4, 8, 16 and 32 pixels."""
        maps = (np.asarray(picture.convert("RGB"), np.float32) / 255 - MEAN) / SD
        maps = self._layer(maps, "conv1", "bn1", 2).clip(min=0)
        maps, stages = _windows(maps, 3, 2).max(axis=(2, 3)), []
        for stage in range(1, 5):
            maps = self._block(maps, f"layer{stage}.0.", 1 if stage == 1 else 2)
            stages.append(maps := self._block(maps, f"layer{stage}.1.", 1))
        return stages

    def _block(self, maps: np.ndarray, name: str, stride: int) -> np.ndarray:
        inner = self._layer(maps, name + "conv1", name + "bn1", stride).clip(min=0)
        if stride > 1:
            maps = self._layer(maps, name + "downsample.0", name + "downsample.1", stride)
        return (maps + self._layer(inner, name + "conv2", name + "bn2", 1)).clip(min=0)

    def _layer(self, maps: np.ndarray, convolution: str, norm: str, stride: int) -> np.ndarray:
        """Apply a convolution, and batch normalisation with its stored statistics."""
        kernel = self._weights[f"{convolution}.weight"]
        gain, bias, mean, variance = (
            self._weights[f"{norm}.{name}"]
            for name in ("weight", "bias", "running_mean", "running_var")
        )
        sums = np.tensordot(_windows(maps, len(kernel), stride), kernel, 3)
        return (sums - mean) * (gain / np.sqrt(variance + NORM_EPSILON)) + bias


load_backbone = cache(Backbone)


def _windows(maps: np.ndarray, size: int, stride: int) -> np.ndarray:
    """Cut out patches, shaped (row, column, size, size, channel), with zeros past the edges."""
    padded = np.pad(maps, [(size // 2,) * 2] * 2 + [(0, 0)])
    return np.moveaxis(sliding_window_view(padded, (size, size), (0, 1))[::stride, ::stride], 2, -1)

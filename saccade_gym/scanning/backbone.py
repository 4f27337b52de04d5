"""ResNet-18 (He, Zhang, Ren and Sun 2016) with timm's weights, in numpy, so that no torch loads."""

import hashlib
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image

from saccade_gym.errors import SaccadeGymError, require_extra
from saccade_gym.files import user_path

REPOSITORY, FILE = "timm/resnet18.a1_in1k", "model.safetensors"
# The readout means nothing over any other weights.
REVISION = "491b427b45c94c7fb0e78b5474cc919aff584bbf"
SHA256 = "80c49dee3da4822c009c5a7fe591e9223c5a2cfcf95a4067ca4dfb5a7b89c612"
MEAN, SD = np.array([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]], np.float32)
NORM_EPSILON = 1e-5
_FEATURE = 'saliency="learned"'


def weights_file(folder: str | Path | None = None) -> Path:
    """The checked file: in `folder`, or in Hugging Face's cache, after a download if need be."""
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
    from huggingface_hub import hf_hub_download, try_to_load_from_cache

    if isinstance(cached := try_to_load_from_cache(REPOSITORY, FILE, revision=REVISION), str):
        return Path(cached)
    try:
        return Path(hf_hub_download(REPOSITORY, FILE, revision=REVISION))
    except Exception as error:  # Its own errors, the system's, and those of its HTTP client
        raise SaccadeGymError(
            f"Cannot download {REPOSITORY} (47 MB) from Hugging Face, which {_FEATURE} needs once "
            f"({type(error).__name__}). If you are offline, copy its {FILE} into a folder, and "
            "pass that as --backbone (in Python, backbone=)."
        ) from error


class Backbone:
    """Maps are shaped (row, column, channel). Unit i at a stride of s is centred on pixel s i."""

    def __init__(self, path: Path) -> None:
        from safetensors.numpy import load_file

        self._weights = {
            name: np.ascontiguousarray(values.transpose(2, 3, 1, 0)) if values.ndim == 4 else values
            for name, values in load_file(path).items()
        }

    def features(self, picture: Image.Image) -> list[np.ndarray]:
        """The outputs of the four stages, at strides of 4, 8, 16 and 32 pixels."""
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
        """A convolution, and batch normalisation with its stored statistics."""
        kernel = self._weights[f"{convolution}.weight"]
        gain, bias, mean, variance = (
            self._weights[f"{norm}.{name}"]
            for name in ("weight", "bias", "running_mean", "running_var")
        )
        sums = np.tensordot(_windows(maps, len(kernel), stride), kernel, 3)
        return (sums - mean) * (gain / np.sqrt(variance + NORM_EPSILON)) + bias


load_backbone = cache(Backbone)


def _windows(maps: np.ndarray, size: int, stride: int) -> np.ndarray:
    """Shaped (row, column, size, size, channel), with zeros beyond the edges."""
    padded = np.pad(maps, [(size // 2,) * 2] * 2 + [(0, 0)])
    return np.moveaxis(sliding_window_view(padded, (size, size), (0, 1))[::stride, ::stride], 2, -1)

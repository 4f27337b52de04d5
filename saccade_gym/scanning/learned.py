"""The learned map: where people look in a picture, read out from the backbone's features.

The readout was fitted on OSIE (Xu, Jiang, Wang, Kankanhalli and Zhao 2014), by benchmarks/osie.py.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from saccade_gym.scanning.backbone import Backbone, load_backbone

READOUT_FILE = Path(__file__).with_name("readout.npz")
SIDE_PX = 384  # The longer side, as the backbone sees it
STRIDES_PX = (8, 16, 32)  # Of the stages that are read
CELL_PX = 8  # Of the map


def learned_map(picture: Image.Image, backbone_file: Path) -> np.ndarray:
    """The share of fixations that is expected in each cell of a grid over the whole picture."""
    stages, size_px = features(picture, load_backbone(backbone_file))
    levels = log_map(_readout(), stages, size_px)
    shares = np.exp(levels - levels.max())
    return shares / shares.sum()


def features(picture: Image.Image, backbone: Backbone) -> tuple[list[np.ndarray], tuple[int, int]]:
    """The stages that are read, and the width and height at which the picture was shown."""
    width, height = (max(round(SIDE_PX * side / max(picture.size)), 1) for side in picture.size)
    shown = picture.convert("RGB").resize((width, height), Image.Resampling.BICUBIC)
    return backbone.features(shown)[-len(STRIDES_PX) :], (width, height)


def log_map(
    weights: Mapping[str, Any],
    stages: Sequence[Any],
    size_px: tuple[int, int],
    as_array: Callable[[np.ndarray], Any] = np.asarray,
) -> Any:
    """One hidden layer at each cell, and a centre bias. Fitting passes torch's tensors."""
    across, down = (cell_centres(side_px) for side_px in size_px)
    hidden = weights["bias"]
    for stride_px, maps in zip(STRIDES_PX, stages, strict=True):
        rows, columns = (
            as_array(_interpolation(centres * side_px, count, stride_px))
            for centres, side_px, count in zip(
                (down, across), size_px[::-1], maps.shape, strict=False
            )
        )
        wide = columns @ (maps @ weights[f"stride_{stride_px}"])
        hidden = hidden + (rows @ wide.swapaxes(0, 1)).swapaxes(0, 1)
    off_centre = np.stack(np.meshgrid((2 * across - 1) ** 2, (2 * down - 1) ** 2), axis=-1)
    return hidden.clip(min=0) @ weights["output"] + as_array(off_centre) @ weights["centre"]


def cell_centres(side_px: int) -> np.ndarray:
    """As shares of the side."""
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

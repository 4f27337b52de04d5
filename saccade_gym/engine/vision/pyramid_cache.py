"""The pyramids of an env's images, built when a trial first needs them, in bounded memory."""

import math
from collections import OrderedDict
from itertools import groupby, islice
from typing import Protocol

import numpy as np

from saccade_gym.engine.compiled.pickling import OwnsArrays
from saccade_gym.engine.vision.channels import FROM_RGB
from saccade_gym.engine.vision.pyramid import PyramidLayout
from saccade_gym.errors import SaccadeGymError

SPARE_BYTES = 128 * 2**20  # A set of images that fits in this stays in memory whole.
SMALL_BYTES, SMALL_SET_BYTES = 2**16, 3 * 2**29  # So does a larger set of small pyramids.
MAX_BYTES = 4 * 2**30
STACKED_PIXELS = 2**19  # Of images and their pyramids, that are blurred in one go


class Images(Protocol):
    """Linear light by index: 2-D, or with RGB last. It may be read from disk each time."""

    def __len__(self) -> int: ...

    def __getitem__(self, index: int) -> np.ndarray: ...


class PyramidCache(OwnsArrays):
    """`pyramids` is shaped (slot, plane, pixel). With no `surround`, each image has its mean."""

    def __init__(
        self,
        images: Images,
        layout: PyramidLayout,
        batch: int,
        planes: int = 1,
        surround: float | None = None,
    ) -> None:
        self.images, self.layout, self.surround = images, layout, surround
        pyramid_bytes = 2 * planes * layout.pixels
        is_small = pyramid_bytes <= SMALL_BYTES and len(images) * pyramid_bytes <= SMALL_SET_BYTES
        slots = min(len(images), max(batch, SPARE_BYTES // pyramid_bytes))
        slots = len(images) if is_small else slots
        if slots * pyramid_bytes > MAX_BYTES:
            raise SaccadeGymError(
                f"{slots} different images in view at once need over {MAX_BYTES >> 30} GB. "
                f"Use at most {MAX_BYTES // pyramid_bytes} envs, or at most that many images."
            )
        self.pyramids = np.zeros((slots, planes, layout.pixels), np.uint16)
        self._slot_of = np.full(len(images), -1)
        self._loaded: OrderedDict[int, None] = OrderedDict()  # Least recently wanted first

    @property
    def is_complete(self) -> bool:
        """Whether every image is loaded, each in the slot of its own index."""
        return len(self._loaded) == len(self.images)

    def slots(self, wanted: np.ndarray) -> np.ndarray:
        """The slot of each wanted image. Pass all that are in view, so that none is evicted."""
        if (self._slot_of[wanted] < 0).any():
            images = np.unique(wanted)
            present = self._slot_of[images] >= 0
            for image in images[present].tolist():
                self._loaded.move_to_end(image)
            self._load(images[~present].tolist())
        return self._slot_of[wanted]

    def _load(self, images: list[int]) -> None:
        """Small images of one shape are blurred together."""
        read = ((image, self._planes(image)) for image in images)
        for shape, alike in groupby(read, key=lambda each: each[1].shape):
            most = 1 + STACKED_PIXELS // (math.prod(shape) + self.pyramids[0].size)
            while stack := dict(islice(alike, most)):
                grey = [self.surround, 0.5, 0.5][: shape[0]] * len(stack)
                surround = None if self.surround is None else grey
                built = self.layout.build(np.stack(list(stack.values())), surround)
                for image, pyramid in zip(stack, built, strict=True):
                    self._keep(image, pyramid)

    def _planes(self, image: int) -> np.ndarray:
        light = self.images[image]
        if light.ndim == 2:
            return light[None]
        planes = np.tensordot(FROM_RGB, light, (1, 2))
        planes[1:] = (1 + planes[1:]) / 2
        return planes

    def _keep(self, image: int, pyramid: np.ndarray) -> None:
        if len(self.pyramids) == len(self.images):
            slot = image
        elif len(self._loaded) < len(self.pyramids):
            slot = len(self._loaded)
        else:
            evicted, _ = self._loaded.popitem(last=False)
            slot, self._slot_of[evicted] = self._slot_of[evicted], -1
        self.pyramids[slot], self._slot_of[image], self._loaded[image] = pyramid, slot, None

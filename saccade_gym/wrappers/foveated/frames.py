"""Finding the frame in another env's observation, and reading it as sRGB bytes."""

from typing import Any

import numpy as np
from gymnasium import spaces

from saccade_gym.errors import SaccadeGymError, suggest

MAX_SIDE_PIXELS = 4096
OURS = ("retina", "eye")


class FrameReader:
    """The frame is the whole observation, or one entry of a `Dict` whose others pass through."""

    def __init__(self, space: spaces.Space, key: str | None) -> None:
        self.key, self.other_spaces = _frame_key(space, key), {}
        if isinstance(space, spaces.Dict):
            self.other_spaces = {name: entry for name, entry in space.items() if name != self.key}
            space = space[str(self.key)]
        if not (isinstance(space, spaces.Box) and (layout := _layout(space))):
            raise _no_frame(space)
        for name in OURS:
            if name in self.other_spaces:
                raise SaccadeGymError(f"The env already observes '{name}'. Rename or drop that.")
        self._given_shape, (self._stored_shape, self._axes) = space.shape, layout
        height, width, colours = (self._stored_shape[axis - 1] for axis in self._axes[1:])
        if max(height, width) > MAX_SIDE_PIXELS:
            raise SaccadeGymError(
                f"Frames of {width}x{height} pixels are over {MAX_SIDE_PIXELS} a side. Resize them."
            )
        self.shape, self._white = (height, width, colours), _white(space)

    def frames(self, observation: Any, batch_shape: tuple[int, ...]) -> np.ndarray:
        """Contiguous bytes, shaped (row, y, x, 1 or 3)."""
        frames = np.asarray(observation if self.key is None else observation[self.key])
        if frames.shape != batch_shape + self._given_shape:
            raise SaccadeGymError(
                f"The env gave frames shaped {frames.shape}, but its observation_space promises "
                f"{batch_shape + self._given_shape}. Correct that space."
            )
        if frames.dtype != np.uint8 or self._white != 255:
            if not np.isfinite(frames).all():
                raise SaccadeGymError("The env gave a frame with NaN or infinity in it.")
            frames = np.rint(np.clip(frames * np.float32(255 / self._white), 0, 255))
        frames = frames.reshape(-1, *self._stored_shape).transpose(self._axes)
        # A read-only array would be another type to the kernel, and cost a compilation.
        return np.array(frames, np.uint8, order="C", copy=True) if _is_odd(frames) else frames

    def others(self, observation: Any) -> dict[str, Any]:
        return {name: observation[name] for name in self.other_spaces}


def _is_odd(frames: np.ndarray) -> bool:
    return not (frames.dtype == np.uint8 and frames.flags.carray)


def _frame_key(space: spaces.Space, key: str | None) -> str | None:
    if not isinstance(space, spaces.Dict):
        if key is not None:
            raise SaccadeGymError(f"The observation is no Dict, so it has no '{key}'. Drop key=.")
        return None
    if key is not None:
        if key not in space.spaces:
            raise SaccadeGymError(f"The observation has no '{key}'. {suggest(key, space.spaces)}")
        return key
    found = [name for name, entry in space.items() if _layout(entry)]
    if len(found) > 1:
        raise SaccadeGymError(f"The observation has the frames {found}. Choose one with key=.")
    if not found:
        raise _no_frame(space)
    return found[0]


def _layout(space: spaces.Space) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
    """A frame's three axes, and how to order a batch of them with colour last. None if no frame."""
    if not isinstance(space, spaces.Box):
        return None
    shape = space.shape
    while len(shape) > 2 and shape[0] == 1:  # Channels first, or a stack of one
        shape = shape[1:]
    shape = (*shape, 1) if len(shape) == 2 else shape
    if len(shape) != 3 or 0 in shape:
        return None
    if shape[2] in (1, 3):
        return shape, (0, 1, 2, 3)
    return (shape, (0, 2, 3, 1)) if shape[0] == 3 else None


def _white(space: spaces.Box) -> float:
    """Pixels are often declared with tight or loose bounds, so white is the next usual value."""
    low, high = float(space.low.min()), float(space.high.max())
    if not 0 <= low <= high <= 65535:
        raise SaccadeGymError(
            f"The env's frames may run from {low:g} to {high:g}, so white is unknown. "
            "Give them a Box from 0 to 1, 255 or 65535, and normalise after Foveated."
        )
    return next(white for white in (1.0, 255.0, 65535.0) if high <= white)


def _no_frame(space: spaces.Space) -> SaccadeGymError:
    kind = f"shaped {space.shape}" if isinstance(space, spaces.Box) else f"a {type(space).__name__}"
    return SaccadeGymError(
        f"Foveated needs one grey or RGB frame, but the observation is {kind}. Stack frames after "
        "Foveated. If the env only renders them, add gymnasium.wrappers.AddRenderObservation."
    )

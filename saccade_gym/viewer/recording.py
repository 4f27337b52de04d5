"""A `WatchScreen` as an animated GIF. It needs no display."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pygame
from numpy.typing import ArrayLike
from PIL import Image

from saccade_gym.files import atomic_path
from saccade_gym.render import theme
from saccade_gym.render.pen import Pen
from saccade_gym.viewer.watch_screen import WatchScreen

SIZE, SCALE = (1024, 608), 0.86
FRAME_MS = 40
LONGEST_MS = 60_000  # Pillow holds every frame in memory.
MARK = b"Recorded by saccade-gym"
_UNSEEN = 255  # This index is left free, for Pillow to mark unchanged pixels with.


def record_gif(watching: WatchScreen, path: Path) -> None:
    """Record until the trials are over, or for `LONGEST_MS`."""
    watching.shows_hints = False
    frames = _frames(watching)
    with atomic_path(path) as temporary:
        looping: Any = {"duration": FRAME_MS, "loop": 0, "comment": MARK}
        next(frames).save(temporary, "GIF", save_all=True, append_images=frames, **looping)


def _frames(watching: WatchScreen) -> Iterator[Image.Image]:
    surface, inks = pygame.Surface(SIZE, depth=32), _Inks()
    for _ in range(LONGEST_MS // FRAME_MS):
        watching.draw(Pen(surface, SCALE))
        yield inks.picture(surface)
        watching.advance(FRAME_MS)
        if watching.is_over:
            return


class _Inks:
    """One palette for all frames, so that what stays still neither flickers nor takes up bytes."""

    def __init__(self) -> None:
        shades = np.linspace(0, 1, 7)[1:, None]
        accents = (*theme.SERIES, theme.VERMILION, theme.MUTED)
        light = 255 * np.linspace(0, 1, 48) ** 1.3
        retinas = [np.array([light, 0 * light])]
        retinas += [np.array([light, share * light])[:, 2::3] for share in (0.15, 0.35, 0.6, 1)]
        colours: list[ArrayLike] = [
            [theme.PAGE, theme.CARD, theme.RAISED, theme.GRID],
            *(np.add(theme.CARD, shades * np.subtract(each, theme.CARD)) for each in accents),
            np.outer([0, 10, 20, *range(30, 256, 9)], (1, 1, 1)),
            *map(theme.retina_colours, retinas),
            theme.activity_colours()[::5],
        ]
        self._colours = np.concatenate(colours).round().astype(np.int32)[:_UNSEEN]
        self._nearest = np.full(2**24, _UNSEEN, np.uint8)  # By packed colour, filled on demand

    def picture(self, surface: pygame.Surface) -> Image.Image:
        packed = np.frombuffer(pygame.image.tobytes(surface, "RGBX"), "<u4") & 0xFFFFFF
        new = np.unique(packed[self._nearest[packed] == _UNSEEN])
        channels = (new[:, None] >> np.array([0, 8, 16]) & 255).astype(np.int32)
        self._nearest[new] = np.square(channels[:, None] - self._colours).sum(-1).argmin(-1)
        picture = Image.frombytes("P", surface.get_size(), self._nearest[packed].tobytes())
        picture.putpalette(self._colours.astype(np.uint8).tobytes())
        return picture

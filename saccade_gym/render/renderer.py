"""Gymnasium's two render modes."""

import math

import numpy as np
import pygame

from saccade_gym.engine.motor_map import FIELD_RADIUS_DEG
from saccade_gym.render.dashboard import draw_dashboard, pen_for
from saccade_gym.render.frame import ENDINGS, Frame
from saccade_gym.render.pen import as_pixels
from saccade_gym.render.window import Window
from saccade_gym.snapshot import Snapshot

SIZE = (1024, 432)  # Video codecs want multiples of 16.
SMALLEST_SIZE = (768, 324)
LONGEST_SCANPATH = 2000


class Renderer:
    """Shows one env's snapshots in turn, and joins them into a scanpath."""

    def __init__(self, render_mode: str, fps: float) -> None:
        self._render_mode, self._fps = render_mode, fps
        self._window: Window | None = None
        self._clock = pygame.time.Clock()
        self._scanpath_deg: list[np.ndarray] = []
        self._time_ms = math.inf
        self._span_deg = 0.0

    def show(self, snapshot: Snapshot) -> np.ndarray | None:
        """Return an RGB array, or for "human" update a window at the env's frame rate."""
        frame = self._frame(snapshot)
        if self._render_mode == "rgb_array":
            surface = pygame.Surface(SIZE, depth=32)
            draw_dashboard(pen_for(surface, SIZE), surface.get_rect(), frame)
            return as_pixels(surface)
        if self._window is not None and self._window.is_dismissed:
            self._window.close()  # The run goes on unseen, at full speed.
            return None
        if self._window is None or not self._window.is_open:
            self._window = Window(f"Saccade Gym: {snapshot.task}", SIZE, SMALLEST_SIZE)
        self._window.stay_responsive()
        surface = self._window.surface
        draw_dashboard(pen_for(surface, SIZE), surface.get_rect(), frame)
        self._window.flip()
        self._clock.tick(self._fps)
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
            self._window = None

    def _frame(self, snapshot: Snapshot) -> Frame:
        if snapshot.time_ms < self._time_ms or snapshot.time_ms == 0:
            self._scanpath_deg, self._span_deg = [], 0.0
        if snapshot.time_ms != self._time_ms or not self._scanpath_deg:
            self._scanpath_deg = [*self._scanpath_deg[-LONGEST_SCANPATH:], snapshot.eye_deg]
        self._time_ms = snapshot.time_ms
        self._span_deg = max(self._span_deg, span_for(snapshot))
        ending = ENDINGS[snapshot.outcome]
        parts = (ending, f"{snapshot.time_ms:.0f} ms", f"saccades {snapshot.saccades}")
        status = " · ".join(filter(None, parts))
        path_deg = self._scanpath_deg
        return Frame(snapshot, span_deg=self._span_deg, scanpath_deg=path_deg, status=status)


def span_for(snapshot: Snapshot, eye_centred: bool = True, least_deg: float = 30) -> float:
    """A round span that holds the eye and every item, in a still view or an eye-centred one."""
    places_deg = np.array([snapshot.eye_deg, *(item.spot[:2] for item in snapshot.items)])
    centre_deg = snapshot.eye_deg if eye_centred else 0
    farthest_deg = np.abs([places_deg, places_deg - centre_deg]).max()
    return float(np.clip(5 * math.ceil((farthest_deg + 3) / 5), least_deg, FIELD_RADIUS_DEG))

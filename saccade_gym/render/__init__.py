"""Drawing with pygame. It draws a `Snapshot` and panels, and knows no env and no agent."""

import os

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")

from saccade_gym.render.renderer import Renderer

__all__ = ["Renderer"]

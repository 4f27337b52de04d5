"""The plots that an agent can offer of its own activity, for `saccade-gym watch` to draw."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from saccade_gym.errors import SaccadeGymError


@dataclass(frozen=True)
class MapPanel:
    """A map of activity, drawn as an image. Row 0 is drawn at the bottom."""

    title: str
    values: np.ndarray  # Shaped (rows, columns)
    x_label: str
    y_label: str
    x_range: tuple[float, float]  # The values at the left and right edges
    y_range: tuple[float, float]  # The values at the bottom and top edges
    peak: float | None = None  # The value drawn brightest. None follows the largest value.
    caption: str = ""  # A sentence below the plot, of up to 110 characters
    is_on_retina: bool = False  # Whether its rows and columns are the retina's rings and wedges

    @classmethod
    def on_retina(
        cls, title: str, values: np.ndarray, peak: float | None = None, caption: str = ""
    ) -> "MapPanel":
        """Make a map whose rows are the retina's rings, and whose columns are its wedges."""
        axes = ("direction (deg)", "from fovea (deg)", (0, 360), (0, len(values)))
        return cls(title, values, *axes, peak, caption, is_on_retina=True)


@dataclass(frozen=True)
class SignalPanel:
    """The present values of a few signals. The viewer keeps their history and plots it."""

    title: str
    values: Mapping[str, float]  # Each signal's present value, by its name in the legend
    y_label: str  # The vertical axis's label
    y_range: tuple[float, float]  # That axis's lowest and highest values
    threshold: float | None = None  # Drawn as a dashed line
    caption: str = ""  # A sentence below the plot, of up to 110 characters


@dataclass(frozen=True)
class LatticePanel:
    """Points in visual space, drawn as a net of closed rings and of spokes."""

    title: str
    points_deg: np.ndarray  # Shaped (rings, spokes, 2), with x before y
    marked_deg: np.ndarray | None = None  # One point to highlight, such as the winner.
    caption: str = ""  # A sentence below the plot, of up to 110 characters
    holds_saccades: bool = False  # If so, the viewer draws the trial's own saccades over it.


Panel = MapPanel | SignalPanel | LatticePanel


def read_panels(agent: Any, state: Any) -> list[Panel]:
    """Ask an agent for its panels. One without a `panels` method has none."""
    panels = agent.panels(state) if hasattr(agent, "panels") else []
    if not isinstance(panels, list | tuple) or not all(isinstance(p, Panel) for p in panels):
        raise SaccadeGymError(
            f"{type(agent).__name__}: panels(state) must return a list of the panels in "
            f"saccade_gym.panels, but returned {panels!r:.60}."
        )
    return list(panels)

"""Everything that one picture shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from saccade_gym.engine.motor_map import EYE_RANGE_DEG
from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.panels import Panel
from saccade_gym.render.retina_view import Style
from saccade_gym.render.theme import INK, Colour
from saccade_gym.snapshot import Snapshot

ViewKind = Literal["scene", "retina", "plain"]  # The last stands alone, and fills the window.
# For each signal panel's title and label, its (time_ms, value) so far
Signals = Mapping[tuple[str, str], Sequence[tuple[float, float]]]

ENDINGS = {
    Outcome.RUNNING: "",
    Outcome.SUCCESS: "Success",
    Outcome.WRONG_ITEM: "Landed on the wrong item",
    Outcome.BROKE_FIXATION: "Left the fixation point too early",
    Outcome.OUT_OF_TIME: "Ran out of time",
    Outcome.OUT_OF_SACCADES: "Ran out of saccades",
    Outcome.OUT_OF_STEPS: "Ran out of steps",
    Outcome.WRONG_ORDER: "Landed on a target in the wrong order",
    Outcome.REVISIT: "Went back to a visited target",
}


class Banner(NamedTuple):
    text: str
    colour: Colour = INK


class Meter(NamedTuple):
    label: str
    share: float  # Of its bar


@dataclass(frozen=True)
class Frame:
    snapshot: Snapshot
    title: str = ""  # By default, the task's name
    lesson: tuple[str, str] | None = None  # What a watched model is, and what to look for
    views: Sequence[ViewKind] = ("scene", "retina")
    span_deg: float = 35.0  # From a view's centre to its nearer edge
    eye_centred: bool = True  # Otherwise the retina's view moves over a scene that stays still.
    style: Style | None = None  # Of the retina's view. None is tiles, or blended for a picture.
    scanpath_deg: Sequence[np.ndarray] = ()  # Where the eye has been
    trace: np.ndarray | None = None  # The eye's course so far, as rows of time_ms, x_deg, y_deg
    panels: Sequence[Panel] = ()
    signals: Signals | None = None  # With None, each signal's present value is drawn as a bar.
    events: Sequence[tuple[float, str]] = ()  # Times in ms and their names, to mark among signals
    enlarged: int | None = None  # The panel that takes the views' place
    stimulated_deg: np.ndarray | None = None  # An electrode's site on the retinal maps
    shows_fovea: bool = False  # Enlarged, in a card of its own
    rule: str = ""
    meters: Sequence[Meter] = ()
    hold_share: float = 0.0  # How much of a target's hold is done
    shows_sound: bool = True
    shows_ears: bool = False  # In a card of their own, which takes any sound out of the view
    aim_deg: np.ndarray | None = None  # Head-centred
    sent_deg: np.ndarray | None = None  # Where the last saccade was sent, head-centred
    status: str = ""
    banner: Banner | None = None

    @property
    def now_ms(self) -> float:
        return self.snapshot.time_ms if self.trace is None else float(self.trace[-1, 0])

    @property
    def heard_deg(self) -> list[np.ndarray]:
        """Where the ears place each sound, head-centred, if that is to be shown."""
        sources = self.snapshot.observation["sound"].reshape(2, 3)
        return [each[1:] * EYE_RANGE_DEG for each in sources if each[0] > 0 and self.shows_sound]

    @property
    def gaze_deg(self) -> np.ndarray:
        """Where the eye is. In saccade timing the trace shows a flight that the snapshots skip."""
        return self.snapshot.eye_deg if self.trace is None else self.trace[-1, 1:]

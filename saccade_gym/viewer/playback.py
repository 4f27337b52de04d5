"""What playing and watching share: trials against a clock, and their screen."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pygame

from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.envs.description import describe, engine_state
from saccade_gym.envs.pictures import for_scoring
from saccade_gym.experiments.runner import Runner
from saccade_gym.experiments.tables import Tables
from saccade_gym.render.dashboard import PanelPlace, draw_dashboard
from saccade_gym.render.frame import Banner, Frame
from saccade_gym.render.pen import Pen
from saccade_gym.render.projection import Projection
from saccade_gym.render.renderer import span_for
from saccade_gym.render.retina_view import Style
from saccade_gym.scenes import Scene
from saccade_gym.snapshot import Snapshot
from saccade_gym.tasks import make
from saccade_gym.viewer.app import Binding, Screen, key_of, toggle
from saccade_gym.viewer.progress import Progress, Rule, has_goal
from saccade_gym.wrappers import RecordGaze

SAMPLED_TRIALS = 30  # To fit one view to all of a scene's trials
CLOSEST_SPAN_DEG = 20
LONGEST_TRACE_MS = 3000
LONGEST_SCANPATH = 400
PURSUIT_SAMPLE_MS = 100

SLOW_SPEEDS = (0.5, 0.25, 0.1)
SPAN_LIMITS_DEG = (12, 60)
ZOOM_STEP = 1.2
ZOOM_KEYS = {"+": 1, "=": 1, "-": -1}


class Playback:
    """Runs trials at true speed, whatever the frame rate.

    In saccade timing one step spans many frames. The clock then trails the env, and replays the
    eye's flight from the gaze trace. The new observation appears as the eye lands. In real time,
    and while the scene holds the eye, the clock leads the env, and each observation lasts a step.
    """

    def __init__(self, task: Any, arguments: Mapping[str, Any]) -> None:
        self.env = RecordGaze(make(task, **for_scoring(arguments) | {"render_mode": None}))
        self.source, self.arguments, self.task = task, arguments, describe(self.env)
        self.scene: Scene = self.env.get_wrapper_attr("scene")
        self._take_snapshot: Callable[[], Snapshot] = self.env.get_wrapper_attr("snapshot")
        self.has_goal = has_goal(self.scene)
        moves = any(item.speed_deg_s for item in self.scene.items.values())
        self.shows_cores = moves and self.scene.eye_held  # The fovea cannot follow what moves.
        self.rule, self.span_deg = self._survey()
        self.runner = Runner(self.env)
        self.start(0)

    def start(self, seed: int, options: dict[str, Any] | None = None) -> None:
        """Begin the first trial of this seed's episode."""
        self.seed, self.tables = seed, Tables(self.env)
        self.runner.observers = [self.tables]
        self.runner.start([seed], options)
        self._begin_trial()

    def next_trial(self, action: np.ndarray) -> None:
        """Begin the next trial of this episode, or of the next seed's. `action` is ignored."""
        if self.runner.playing[0]:
            self.runner.step(action)
            self._begin_trial()
        else:
            self.start(self.seed + 1)

    def _begin_trial(self) -> None:
        self.now_ms = 0.0
        self._snapshot, self._is_stale = self._take_snapshot(), False
        self._stops = [(0.0, self.info["eye_deg"])]
        self._gaze: np.ndarray | None = None
        self.progress = Progress(self.rule, self.runner.state)

    @property
    def info(self) -> dict[str, Any]:
        return self.runner.info

    @property
    def is_waiting(self) -> bool:
        """Whether the clock has caught up with the env."""
        return self.now_ms >= self.info["time_ms"]

    @property
    def has_ended(self) -> bool:
        return self.is_judged and self.is_waiting

    @property
    def is_judged(self) -> bool:
        """Whether the env has ended the trial, perhaps before its last saccade has been shown."""
        return self.info["outcome"] != Outcome.RUNNING or not self.runner.playing[0]

    @property
    def is_held(self) -> bool:
        go_ms = self.runner.state.trials["go_ms"][0]
        return bool(self.scene.eye_held and self.info["time_ms"] < go_ms and not self.is_judged)

    @property
    def runs_by_itself(self) -> bool:
        """Whether the clock runs now. Otherwise it waits for the next saccade."""
        return self.is_held or (self.task.realtime and not self.is_judged)

    def advance(self, elapsed_ms: float, choose: Callable[[], np.ndarray | None]) -> None:
        """Take every step that is due. The env stands still while `choose` gives None."""
        until_ms = self.now_ms + elapsed_ms
        while not self.is_judged:
            due_ms = self.info["time_ms"] + (self.task.step_ms if self.runs_by_itself else 0)
            if due_ms > until_ms + 1e-6 or (action := choose()) is None:
                break
            self.step(action)
        self.now_ms = until_ms if self.runs_by_itself else min(until_ms, self.info["time_ms"])

    def step(self, action: np.ndarray) -> None:
        self.runner.step(action)
        self._is_stale, self._gaze = True, None
        self.progress.note(self.runner.state)
        self._stops = [*self._stops[-LONGEST_SCANPATH:], (self._landing_ms, self.info["eye_deg"])]

    @property
    def snapshot(self) -> Snapshot:
        if self._is_stale and self.now_ms + 1e-6 >= self._landing_ms:
            self._snapshot, self._is_stale = self._take_snapshot(), False
        return self._snapshot

    def scanpath_deg(self) -> list[list[float]]:
        """The eye's path through this trial, in few points. Every saccade's ends are among them."""
        gaze = self.env.gaze
        times_ms = [0, gaze[-1, 0]]
        if self.task.realtime:
            times_ms += list(gaze[::PURSUIT_SAMPLE_MS, 0])
        for saccade in self.env.saccades:
            times_ms += [saccade["onset_ms"], saccade["onset_ms"] + saccade["duration_ms"]]
        path = gaze[np.unique(np.ceil(times_ms)).astype(int).clip(0, len(gaze) - 1), 1:].round(1)
        has_moved = np.r_[True, np.diff(path, axis=0).any(axis=1)]
        return (path[has_moved][:LONGEST_SCANPATH] + 0.0).tolist()  # Adding 0 turns -0 into 0.

    def frame(self, **fields: Any) -> Frame:
        """The present moment, with any other fields of `Frame`."""
        fields.setdefault("snapshot", self.snapshot)
        scanpath_deg = [place_deg for time_ms, place_deg in self._stops if time_ms <= self.now_ms]
        if self._gaze is None:
            self._gaze = self.env.gaze
        trace = self._gaze[: int(self.now_ms) + 1][-LONGEST_TRACE_MS:]
        return Frame(scanpath_deg=scanpath_deg, trace=trace, **fields)

    def verdict(self) -> Banner:
        return self.progress.verdict(self.snapshot.outcome, self.snapshot.saccades)

    @property
    def _landing_ms(self) -> float:
        return self.info["time_ms"] - (0.0 if self.task.realtime else self.task.fixation_ms)

    def _survey(self) -> tuple[Rule, float]:
        """Find one rule and one span for all trials. A trial's own would give it away."""
        spans_deg: list[float] = []
        records = []
        least_deg = SPAN_LIMITS_DEG[0] if self.shows_cores else CLOSEST_SPAN_DEG
        # Each reset may decode another of the user's images.
        for seed in range(3 if self.task.has_images else SAMPLED_TRIALS):
            self.env.reset(seed=seed)
            state = engine_state(self.env)
            records.append((state.trials.copy(), state.items.copy()))
            spans_deg.append(span_for(self._take_snapshot(), False, least_deg))
        drifts = any(item.speed_deg_s and not item.dots for item in self.scene.items.values())
        is_bent = self.scene.saccade_gain != 1  # Short saccades must be aimed beyond the items.
        if self.task.has_images or is_bent or (drifts and not self.shows_cores):
            spans_deg.append(30)
        trials, items = map(np.concatenate, zip(*records, strict=True))
        return Rule(self.scene, self.task.realtime, trials, items), max(spans_deg)


class TrialScreen(Screen):
    """Draws a playback's trials, and has the keys that change how they are shown."""

    def __init__(self, playback: Playback, speed: float) -> None:
        self.playback, self.speed = playback, speed
        self.is_paused = False
        self.eye_centred = False
        # The edges of tiles mask a picture or a letter.
        has_pictures = playback.task.has_images or playback.scene.bounds.sprites
        self.as_tiles = not (has_pictures or playback.shows_cores)
        self.view: Projection | None = None  # The first one, as last drawn
        self.panel_places: list[PanelPlace] = []
        self._span_deg = playback.span_deg

    def frame(self) -> Frame:
        raise NotImplementedError

    def draw(self, pen: Pen, area: pygame.Rect) -> None:
        self.view, self.panel_places = draw_dashboard(pen, area, self.frame())

    def bindings(self) -> list[Binding]:
        about_views = "Keep the scene still, or keep the fovea in the centre as it is for an agent."
        about_tiles = "Draw the retina's cells as tiles, or blend them."
        return [
            Binding("V", "", about_views, toggle(self, "eye_centred")),
            Binding("G", "", about_tiles, toggle(self, "as_tiles")),
            Binding("Wheel, + or -", "", "Zoom in or out."),
        ]

    def handle(self, event: pygame.event.Event) -> None:
        steps = event.y if event.type == pygame.MOUSEWHEEL else 0
        if key_of(event):
            steps = ZOOM_KEYS.get(event.unicode, 0)
        if steps:
            self._span_deg = float(np.clip(self._span_deg / ZOOM_STEP**steps, *SPAN_LIMITS_DEG))

    def _change_speed(self) -> None:
        self.speed = next((speed for speed in SLOW_SPEEDS if speed < self.speed), 1.0)

    def _frame(self, status: list[str], **fields: Any) -> Frame:
        playback, speed = self.playback, "" if self.speed == 1 else f"speed {self.speed:g}"
        smooth: Style = "cores" if playback.shows_cores else "blended"
        fields.setdefault("rule", playback.rule.text)
        return playback.frame(
            span_deg=self._span_deg,
            eye_centred=self.eye_centred,
            style="tiles" if self.as_tiles else smooth,
            meters=playback.progress.meters(playback.now_ms) if playback.has_goal else (),
            hold_share=playback.progress.hold_share,
            status="  ·  ".join(filter(None, [playback.scene.level, speed, *status])),
            **fields,
        )

"""A person's run of trials."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np
import pygame

from saccade_gym.render import theme
from saccade_gym.render.frame import Banner, Frame
from saccade_gym.render.gaze_cards import START_DEG
from saccade_gym.render.projection import Projection
from saccade_gym.viewer.app import Binding, is_click, key_of, toggle
from saccade_gym.viewer.controls import Controls
from saccade_gym.viewer.playback import TrialScreen
from saccade_gym.viewer.run import Run
from saccade_gym.viewer.speaker import Speaker

REVIEW_MS = {True: 900, False: 1700}  # How long the true scene stays up, by success
SILENCE = np.zeros(6, np.float32)
EYE_CENTRED_SPAN_DEG = 40  # A sound and the eye may lie on opposite sides of the head.
MOVES = (
    Binding("Click", "look", "Send the eye there in one jump, called a saccade."),
    Binding("Hold and drag", "follow", "Follow the pointer. The right button or Shift does too."),
    Binding("Arrows", "aim", "Tap to aim 1 deg away, or hold to aim farther. Let go to move."),
    Binding("Space", "", "Start a timed trial, keep still for one step, or skip a trial's result."),
)


class Phase(Enum):
    READY = auto()  # A trial whose time runs by itself waits for the player to start it.
    RUNNING = auto()
    REVIEW = auto()


class Conditions(NamedTuple):
    """The help and the view that a trial had, as its row's columns."""

    assisted: bool
    speed: float = 1.0
    sound_cue: bool = False
    view: str = "retina"


class PlayScreen(TrialScreen):
    """Plays a run, and then calls `finish`. Free viewing is not scored or saved."""

    phase: Phase
    _is_begun: bool  # Until then the trial can be left, and is not used up.
    _saved: tuple[Conditions, bool] | None  # As last saved, and whether it was still open

    def __init__(
        self, run: Run, finish: Callable[[], None], speed: float = 1.0, wants_sound: bool = True
    ) -> None:
        super().__init__(playback := run.playback, speed)
        self.run, self._finish = run, finish
        self._controls = Controls(playback)
        items = playback.scene.items.values()
        self._has_sounds = any(item.loudness for item in items)
        self._is_plain = bool(run.design and run.design.block.view == "plain")
        if self._has_sounds and not self._is_plain:  # A still view would place sounds for the eye.
            self.eye_centred, self._span_deg = True, max(self._span_deg, EYE_CENTRED_SPAN_DEG)
        self._speaker = Speaker(wants_sound and self._has_sounds)
        self._shows_sound = not self._speaker.is_on
        # A letter or a ring is about ten pixels across in a view that holds the whole scene.
        has_shapes = any(item.shape != ("disc",) or item.character for item in items)
        self.as_tiles &= not has_shapes
        self._shows_fovea = has_shapes and not playback.task.realtime
        self._is_revealed, self._score = False, 0.0
        self._begin()

    def bindings(self) -> list[Binding]:
        reveal, magnify = toggle(self, "_is_revealed"), toggle(self, "_shows_fovea")
        about_speed = "Slow the clock down. A timed trial then counts as assisted."
        about_cue = "Draw the place of each sound. This is recorded with the trial."
        bindings = [
            *MOVES,
            Binding("T", "true scene", "Show the true scene, which counts as assisted.", reveal),
            Binding("S", "slow motion", about_speed, self._change_speed),
            Binding("C", "show sounds", about_cue, self._switch_sound_cue),
            Binding("P", "pause", "Pause, or continue.", toggle(self, "is_paused")),
            Binding("Z", "", "Show an enlarged view of the fovea, the centre of gaze.", magnify),
            *super().bindings(),
        ]
        is_realtime, allows_help = self.playback.task.realtime, self.run.allows_help
        is_timed = is_realtime or self.playback.scene.eye_held
        is_offered = {
            "Hold and drag": is_realtime and not self._is_plain,
            "T": allows_help and not self._is_plain,
            "S": allows_help,
            "C": self._speaker.is_on,
            "P": allows_help or not is_timed,
            "V": allows_help or not self._has_sounds,
        }
        return [binding for binding in bindings if is_offered.get(binding.name, True)]

    def may_pause(self) -> bool:
        """In a scored timed trial, a pause would let the hand get ahead."""
        return self.run.allows_help or not self._clock_runs

    def handle(self, event: pygame.event.Event) -> None:
        super().handle(event)
        self._controls.track(event)
        key = key_of(event)
        if self.is_paused:
            self._controls.forget()
            self.is_paused = not (is_click(event) or key == pygame.K_SPACE)
        elif self.phase is Phase.READY:
            if key == pygame.K_SPACE or (is_click(event) and self._is_pointer_home):
                self.phase, self._is_begun = Phase.RUNNING, True
        elif self.phase is Phase.REVIEW and key == pygame.K_SPACE:
            self._review_left_ms = 0.0
        elif self.phase is Phase.RUNNING and self.view:
            self._controls.handle(event, self.view)
        self._keep_record()

    def advance(self, elapsed_ms: float) -> None:
        is_live = self.phase is Phase.RUNNING and not self.is_paused
        self._speaker.play(self.playback.snapshot.observation["sound"] if is_live else SILENCE)
        # A pointer that rests on the fixation point would hide it, and fill its gap.
        self.hides_pointer = self._is_plain and self._clock_runs and self._is_pointer_home
        if is_live and self.view:
            self._play(elapsed_ms, self.view)
        elif self.phase is Phase.REVIEW and not self.is_paused:
            self._review_left_ms -= elapsed_ms
            if self._review_left_ms > 0:
                return
            if self.run.next_trial():
                self._begin()
            else:
                self._finish()

    def leave(self) -> None:
        self._speaker.close()
        if self._saved == (self._conditions, True):  # Say how far the open trial got.
            self._saved = None
            self.run.save(False, **self._conditions._asdict())

    def frame(self) -> Frame:
        snapshot, scene = self.playback.snapshot, self.playback.scene
        # A stopped clock must not give time to aim.
        is_hidden = self.phase is Phase.READY or (self.is_paused and self._clock_runs)
        if is_hidden:
            blank = {key: np.zeros_like(values) for key, values in snapshot.observation.items()}
            snapshot = replace(snapshot, observation=blank, items=[], image=None)
        shows_truth = self.phase is Phase.REVIEW or (self._is_revealed and not is_hidden)
        # Where saccades are bent, the player must compare the click and the landing.
        is_bent = scene.saccade_gain != 1 or scene.saccade_turn_deg != 0
        shows_where_sent = is_bent and self.playback.info["saccades"] > 0
        return self._frame(
            self._status(),
            snapshot=snapshot,
            title=self.run.design.name if self.run.design else "",
            views=["plain" if self._is_plain else "scene" if shows_truth else "retina"],
            shows_ears=self._has_sounds,
            shows_sound=self._shows_sound,
            shows_fovea=self._shows_fovea,
            aim_deg=self._controls.aim_deg,
            sent_deg=self._controls.last_goal_deg if shows_where_sent else None,
            banner=self._banner(),
        )

    @property
    def _is_pointer_home(self) -> bool:
        """Whether the hand is where a trial starts. In the plain view, that is the centre."""
        if not self._is_plain:
            return True
        pointer_px = self._controls.pointer_px
        return self.view is not None and np.hypot(*self.view.to_deg(pointer_px)) <= START_DEG

    @property
    def _clock_runs(self) -> bool:
        return self.phase is Phase.RUNNING and self.playback.runs_by_itself

    def _switch_sound_cue(self) -> None:
        self._shows_sound = not self._shows_sound
        self._is_begun |= self.phase is Phase.RUNNING

    def _begin(self) -> None:
        self.phase = Phase.READY if self.playback.runs_by_itself else Phase.RUNNING
        self._conditions = Conditions(assisted=self.run.was_seen)
        self._is_begun = False
        self._saved = None
        self._keep_record()

    def _keep_record(self) -> None:
        """Save the trial when it is begun, when the help that it had changes, and at its end."""
        playback, earlier = self.playback, self._conditions
        if self.phase is not Phase.RUNNING or not playback.has_goal:
            return
        if not playback.is_judged:
            speed = min(earlier.speed, self.speed if playback.runs_by_itself else 1.0)
            view = "plain" if self._is_plain else "eye-centred" if self.eye_centred else "retina"
            places_sounds = self._has_sounds and view == "retina"
            self._conditions = Conditions(
                assisted=earlier.assisted or self._is_revealed or speed < 1 or places_sounds,
                view=view,
                speed=float(speed),
                sound_cue=earlier.sound_cue or (self._has_sounds and self._shows_sound),
            )
        self._is_begun |= playback.info["time_ms"] > 0 or self._is_revealed
        now = (self._conditions, not playback.is_judged)
        if self._is_begun and now != self._saved:
            self.run.save(self._saved is None, **self._conditions._asdict())
            self._saved = now

    def _play(self, elapsed_ms: float, view: Projection) -> None:
        playback, controls = self.playback, self._controls
        controls.advance(elapsed_ms)
        choose = partial(controls.action, view, self.eye_centred)
        playback.advance(elapsed_ms * self.speed, choose)
        self._keep_record()
        if playback.has_ended:
            end = playback.snapshot
            self.run.won, self._score = self.run.won + end.is_success, self._score + end.score
            self.phase, self._review_left_ms = Phase.REVIEW, float(REVIEW_MS[end.is_success])
            controls.forget()

    def _status(self) -> list[str]:
        snapshot, run = self.playback.snapshot, self.run
        if not self.playback.has_goal:
            return [f"saccades {snapshot.saccades}"]
        noun = "trial" if run.file else "practice"
        return [
            f"{noun} {run.number + 1}/{run.trials}",
            f"saccades {snapshot.saccades}/{self.playback.scene.max_saccades}",
            f"won {run.won}",
            "" if run.design else f"score {self._score:.2f}",
        ]

    def _banner(self) -> Banner | None:
        if self.is_paused:
            return Banner("Paused. Press P to continue.")
        if self.phase is Phase.READY:
            return Banner(self._how_to_start())
        if self.phase is Phase.REVIEW:
            return self.playback.verdict()
        if self._is_plain:
            return None
        if self._conditions.assisted and self.playback.has_goal:
            why = ", because you have played it before" if self.run.was_seen else ""
            return Banner(f"This trial counts as assisted{why}", theme.YELLOW)
        if self.playback.is_held:
            return Banner("The eye cannot move yet", theme.MUTED)
        if self.run.number or self.playback.snapshot.saccades or self.playback.task.realtime:
            return None
        return Banner("Click where you want the eye to go.")

    def _how_to_start(self) -> str:
        items = self.playback.scene.items.values()
        if self._is_plain:
            return "Click in the ring to start. Then keep the mouse still until you respond."
        if not self.playback.task.realtime:
            return "Click or press Space to start. The eye cannot move at first, so just watch."
        if any(item.hold_ms and (item.speed_deg_s or item.swing_deg) for item in items):
            return "Press on the cross-hair to start. Keep the button down, and drag to follow."
        return "This trial runs in real time. Click or press Space to start."

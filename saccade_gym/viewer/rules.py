"""What wins a trial, how far along it is, and how near a lost one came."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.engine.trial.records import FIXATION, TARGET, State
from saccade_gym.render.frame import Meter
from saccade_gym.reporting.words import counted
from saccade_gym.scenes import Scene


@dataclass
class Rule:
    """It is drawn from many trials, since the present one's figures could give its answer away."""

    scene: Scene
    is_realtime: bool
    windows_deg: set[float] = field(default_factory=set)
    holds_ms: set[float] = field(default_factory=set)
    fixation_windows_deg: set[float] = field(default_factory=set)
    most_targets: int = 0

    def take_in(self, state: State) -> None:
        trial, items = state.trials[0], state.items[0]
        targets = items[items["role"] == TARGET]
        self.windows_deg.update(targets["window_deg"].tolist())
        self.holds_ms.update(targets["hold_ms"].tolist())
        self.most_targets = max(self.most_targets, int(trial["targets"]))
        if trial["fixate_until_ms"] > 0 and not self.scene.eye_held:
            self.fixation_windows_deg.update(
                items["window_deg"][items["role"] == FIXATION].tolist()
            )

    def __str__(self) -> str:
        steps, scene = [], self.scene
        if self.fixation_windows_deg:
            steps.append(f"wait within {_span(self.fixation_windows_deg)} deg of the centre")
        if self.windows_deg:
            goal = "each goal" if self.most_targets > 1 else "the goal"
            near = f"within {_span(self.windows_deg)} deg of {goal}"
            held = f"stay {near} for {_span(self.holds_ms)} ms"
            steps.append(held if max(self.holds_ms) else f"land {near}")
        limits = counted(scene.max_saccades, "saccade")
        limits += f" and {scene.time_limit_ms / 1000:g} s" * self.is_realtime
        return f"To win: {', then '.join(steps)}. You have {limits}." if steps else ""


class Progress:
    """Of one trial. Show it the env's state after each step."""

    def __init__(self, rule: Rule, state: State) -> None:
        self._rule, self._longest_hold_ms = rule, 0.0
        self.note(state)

    def note(self, state: State) -> None:
        trial, items = state.trials[0], state.items[0]
        self._targets, self._left = int(trial["targets"]), int(trial["targets_left"])
        self._error_deg = abs(trial["goal_deg"] - trial["eye_deg"])
        self._window_deg = float(trial["goal_window_deg"])
        self._held_ms, self._hold_ms = 0.0, max(self._rule.holds_ms, default=0.0)
        if self._hold_ms:
            is_sought = (items["role"] == TARGET) & (~items["visited"] | (self._left == 0))
            if len(sought := items[is_sought]):
                best = sought[np.argmax(sought["held_ms"])]
                self._hold_ms = float(best["hold_ms"])
                self._held_ms = min(float(best["held_ms"]), self._hold_ms)
            self._longest_hold_ms = max(self._longest_hold_ms, self._held_ms)

    @property
    def hold_share(self) -> float:
        return self._held_ms / self._hold_ms if self._hold_ms else 0.0

    def meters(self, now_ms: float) -> list[Meter]:
        meters, limit_ms = [], self._rule.scene.time_limit_ms
        if self._rule.most_targets > 1 and self._targets:
            found = self._targets - self._left
            meters.append(Meter(f"found {found}/{self._targets}", found / self._targets))
        if self._hold_ms:
            meters.append(
                Meter(f"held {self._held_ms:.0f}/{self._hold_ms:.0f} ms", self.hold_share)
            )
        if self._rule.is_realtime:
            left_ms = max(limit_ms - now_ms, 0)
            meters.append(Meter(f"{left_ms / 1000:.1f} s left", left_ms / limit_ms))
        return meters

    def shortfall(self, outcome: Outcome) -> str:
        """What was still missing when the time or the saccades ran out."""
        if outcome not in (Outcome.OUT_OF_TIME, Outcome.OUT_OF_SACCADES) or not self._targets:
            return ""
        if self._targets > 1:
            return f"found {self._targets - self._left} of {self._targets}"
        if self._hold_ms:
            return f"held for {self._longest_hold_ms:.0f} of {self._hold_ms:.0f} ms"
        if self._error_deg > self._window_deg:
            return f"{self._error_deg:.1f} deg off, and {self._window_deg:.3g} is allowed"
        return ""


def _span(values: Iterable[float]) -> str:
    ends = sorted(round(value, 2) for value in values)
    return " to ".join(dict.fromkeys(f"{end:g}" for end in (ends[0], ends[-1])))

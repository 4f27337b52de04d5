"""In words: what wins a trial, how far along it is, and how it ended."""

import numpy as np

from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.engine.trial.records import FIXATION, TARGET, State
from saccade_gym.render import theme
from saccade_gym.render.frame import ENDINGS, Banner, Meter
from saccade_gym.reporting.words import counted
from saccade_gym.scenes import Scene


class Rule:
    """What wins a trial, from the records of many: the present one's figures could give it away."""

    def __init__(self, scene: Scene, realtime: bool, trials: np.ndarray, items: np.ndarray) -> None:
        self.scene, self.is_realtime = scene, realtime
        targets, waiting = items[items["role"] == TARGET], items[trials["fixate_until_ms"] > 0]
        fixations = waiting[waiting["role"] == FIXATION]
        self.has_several_targets = bool(trials["targets"].max() > 1)
        self.hold_ms = float(targets["hold_ms"].max(initial=0))
        steps = []
        if len(fixations) and not scene.eye_held:
            steps.append(f"wait within {_span(fixations['window_deg'])} deg of the centre")
        if len(targets):
            goal = "each goal" if self.has_several_targets else "the goal"
            near = f"within {_span(targets['window_deg'])} deg of {goal}"
            held = f"stay {near} for {_span(targets['hold_ms'])} ms"
            steps.append(held if self.hold_ms else f"land {near}")
        limits = counted(scene.max_saccades, "saccade")
        if realtime:
            limits += f" and {scene.time_limit_ms / 1000:g} s"
        self.text = f"To win: {', then '.join(steps)}. The limit is {limits}." if steps else ""


class Progress:
    """How far along one trial is. Show it the env's state after each step."""

    def __init__(self, rule: Rule, state: State) -> None:
        self._rule, self._longest_hold_ms = rule, 0.0
        self.note(state)

    def note(self, state: State) -> None:
        trial, items = state.trials[0], state.items[0]
        self._trial, self._targets = trial, trial["targets"]
        self._found = self._targets - trial["targets_left"]
        self._held_ms, self._hold_ms = 0.0, self._rule.hold_ms
        if self._hold_ms:
            is_left = ~items["visited"] | (self._found == self._targets)
            if len(sought := items[is_left & (items["role"] == TARGET)]):
                best = sought[np.argmax(sought["held_ms"])]
                self._hold_ms = float(best["hold_ms"])
                self._held_ms = min(float(best["held_ms"]), self._hold_ms)
            self._longest_hold_ms = max(self._longest_hold_ms, self._held_ms)

    @property
    def hold_share(self) -> float:
        return self._held_ms / self._hold_ms if self._hold_ms else 0.0

    def meters(self, now_ms: float) -> list[Meter]:
        meters, limit_ms = [], self._rule.scene.time_limit_ms
        if self._rule.has_several_targets and self._targets:
            label = f"found {self._found}/{self._targets}"
            meters.append(Meter(label, self._found / self._targets))
        if self._hold_ms:
            label = f"held {self._held_ms:.0f}/{self._hold_ms:.0f} ms"
            meters.append(Meter(label, self.hold_share))
        if self._rule.is_realtime:
            left_ms = max(limit_ms - now_ms, 0)
            meters.append(Meter(f"{left_ms / 1000:.1f} s left", left_ms / limit_ms))
        return meters

    def verdict(self, outcome: Outcome, saccades: int) -> Banner:
        """Say how the ended trial went, and in real time how soon its first saccade came."""
        scene, trial = self._rule.scene, self._trial
        latency_ms = trial["first"]["onset_ms"] - trial["go_ms"]
        has_latency = self._rule.is_realtime and latency_ms >= 0
        latency = f". Latency {latency_ms:.0f} ms" if has_latency else ""
        if outcome is Outcome.SUCCESS:
            effort = f" with {counted(saccades, 'saccade')}"
            return Banner(f"✓ Success{latency or effort}", theme.SKY)
        reason = ENDINGS[outcome]
        if outcome is Outcome.OUT_OF_SACCADES and scene.max_saccades == 1:
            reason = "The only saccade missed"
        if outcome in (Outcome.OUT_OF_TIME, Outcome.OUT_OF_SACCADES) and self._targets:
            reason += self._shortfall()
        reason += latency
        return Banner(f"✗ {reason}", theme.ORANGE) if has_goal(scene) else Banner(reason)

    def _shortfall(self) -> str:
        """What was still missing when the time or the saccades ran out."""
        if self._targets > 1:
            return f": found {self._found} of {self._targets}"
        if self._hold_ms:
            return f": held for {self._longest_hold_ms:.0f} of {self._hold_ms:.0f} ms"
        error_deg = abs(self._trial["goal_deg"] - self._trial["eye_deg"])
        if error_deg > (window_deg := self._trial["goal_window_deg"]):
            return f": {error_deg:.1f} deg off (limit {window_deg:.3g})"
        return ""


def has_goal(scene: Scene) -> bool:
    """Whether a trial can be won, by a target or by keeping still. Otherwise it is free viewing."""
    return scene.fixate_until_ms != 0 or any(item.role == "target" for item in scene.items.values())


def _span(values: np.ndarray) -> str:
    ends = (round(float(end), 2) for end in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(f"{end:g}" for end in ends))

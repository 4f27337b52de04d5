"""`saccade-gym watch`: an agent's trials, with its insides on show."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pygame

from saccade_gym.agents import AGENTS
from saccade_gym.agents.parts.electrodes import Electrodes, Stimulation
from saccade_gym.agents.som.model import CorrectiveMap
from saccade_gym.agents.som.policy import MapPolicy
from saccade_gym.agents.specs import AgentSpec, build_agent, summary_of
from saccade_gym.engine.trial.records import ABSENT, INVISIBLE
from saccade_gym.errors import SaccadeGymError
from saccade_gym.panels import LatticePanel, MapPanel, Panel, SignalPanel, read_panels
from saccade_gym.render.frame import Banner, Frame
from saccade_gym.render.plots import place_on_retina_deg
from saccade_gym.viewer.app import Binding, is_click, key_of
from saccade_gym.viewer.playback import Playback, TrialScreen

# Saccade timing gives a decision no time, so it is left on show for this long before it acts.
DECISION_MS = 450.0
REVIEW_MS = 900.0
LONGEST_FRAME_MS = 100.0  # An agent too slow for real time runs slower, and the window stays alive.
LONGEST_SIGNAL = 3000
WARM_UP_STEPS = 30
PRACTICE, PRACTICE_MS = 16_000, 20_000  # The paper's number of stimuli, and their time on screen
STEP_KEYS = (pygame.K_RIGHT, pygame.K_PERIOD)
# A click's current lasts until the eye has made its saccade, to within this share of its length.
EVOKED_WITHIN, LONGEST_TRAIN_MS = 0.35, 600.0
PANEL_KEYS = range(pygame.K_1, pygame.K_9 + 1)


class WatchScreen(TrialScreen):
    """Plays `trials` trials and then stands still, or goes on for ever if that is None."""

    _action: np.ndarray | None  # Decided, and not yet taken
    _stimulated_deg: np.ndarray | None
    _at_launch: list[Panel]  # Of the latest saccade
    _panels: list[Panel]

    def __init__(
        self,
        spec: AgentSpec,
        task: Any,
        arguments: Mapping[str, Any],
        seed: int = 0,
        trials: int | None = None,
        speed: float = 1.0,
        starts_untrained: bool = False,
    ) -> None:
        super().__init__(Playback(task, arguments), speed)
        self.enlarged: int | None = None
        self.successes: dict[tuple[int, int], bool] = {}  # By seed and trial
        self.is_over = False
        self._first_seed, self._trials = seed, trials or np.inf
        self.playback.runner.agent = build_agent(spec, self.playback.env, seed)
        if spec.kind == "name":  # Compile with a spare agent, so the real one has learnt nothing.
            self._begin(seed)
            for _ in range(WARM_UP_STEPS):
                if not self.playback.is_judged:
                    self.playback.step(self._take_action())
            self.playback.runner.agent = build_agent(spec, self.playback.env, seed)
        look_for = AGENTS[spec.source].look_for if spec.kind == "name" else ""
        self._lesson = f"{spec.label}: {summary_of(spec)}.", look_for
        self._item_names = self.playback.env.get_wrapper_attr("item_names")
        self._pupil: CorrectiveMap | None = None
        self._practised_ms = 0.0
        if starts_untrained and isinstance(agent := self.playback.runner.agent, MapPolicy):
            self._pupil = agent.model = CorrectiveMap(agent.model.settings, seed)
        self._begin(seed)

    def bindings(self) -> list[Binding]:
        seed, count = self.playback.seed, len(self._panels)
        replay, skip = partial(self._begin, seed), partial(self._begin, seed + 1)
        bindings = []
        if any(map(self._can_stimulate, range(count))):
            bindings.append(Binding("Click a map", "stimulate", "Stimulate that site of the map."))
        if count:
            about = "Enlarge a panel, as a click on its title does. Press it again to go back."
            bindings.append(Binding("1" if count == 1 else f"1-{min(count, 9)}", "enlarge", about))
        return [
            *bindings,
            Binding("Space", "pause", "Pause, or continue. P does the same."),
            Binding("→", "step", "Pause, and take one step. The full stop does the same."),
            Binding("N", "next", "Go to the next seed's trial, or episode of trials.", skip),
            Binding("R", "replay", "Play this trial or episode again.", replay),
            Binding("S", "speed", "Change the speed.", self._change_speed),
            *super().bindings(),
        ]

    def go_back(self) -> bool:
        was_enlarged, self.enlarged = self.enlarged is not None, None
        return was_enlarged

    def handle(self, event: pygame.event.Event) -> None:
        super().handle(event)
        key = key_of(event)
        if key in (pygame.K_SPACE, pygame.K_p):
            self.is_paused = not self.is_paused
        elif key in STEP_KEYS:
            self.is_paused = True
            self._single_step()
        elif key in PANEL_KEYS:
            self._enlarge(event.key - pygame.K_1)
        elif is_click(event):
            for number, card, data in self.panel_places:
                if data.collidepoint(event.pos) and self._can_stimulate(number):
                    self.stimulate(place_on_retina_deg(data, event.pos))
                elif card.collidepoint(event.pos):
                    self._enlarge(number)

    def stimulate(self, place_deg: np.ndarray) -> None:
        """Pass a current at that place's site. A trial that is over starts again."""
        playback, runner = self.playback, self.playback.runner
        assert self._electrodes
        if playback.is_judged:
            self._begin(playback.seed)
        angle_rad = np.arctan2(place_deg[1], place_deg[0])
        size_deg = np.clip(np.hypot(*place_deg), 1.01, 59.9)  # Where the map has sites
        place_deg = size_deg * np.array([np.cos(angle_rad), np.sin(angle_rad)])
        start_ms = float(runner.agent_state["time_ms"][0])
        site = Stimulation(
            place_deg=place_deg.tolist(), start_ms=start_ms, duration_ms=LONGEST_TRAIN_MS
        )
        self._electrodes.move_probe(site)
        self._saccades_before = len(playback.env.saccades)
        self._stimulated_deg, self.is_paused = place_deg, False
        if not playback.task.realtime:  # The decision on show was made without it.
            self._action = None
            self._keep_up()

    def advance(self, elapsed_ms: float) -> None:
        playback, elapsed_ms = self.playback, min(elapsed_ms, LONGEST_FRAME_MS)
        if self.is_paused or self.is_over:
            return
        self._practise(elapsed_ms * self.speed)
        if playback.has_ended:
            self._review_left_ms -= elapsed_ms
            if self._review_left_ms <= 0:
                earlier = (playback.seed - self._first_seed) * playback.task.trials
                self.is_over = earlier + playback.info["trial"] + 1 >= self._trials
                if not self.is_over:
                    self._next_trial()
        elif playback.runs_by_itself or not playback.is_waiting:
            playback.advance(elapsed_ms * self.speed, self._action_if_due)
        elif self._decision_left_ms > 0:
            self._decision_left_ms -= elapsed_ms * self.speed
        else:
            playback.step(self._take_action())
        self._keep_up()

    def frame(self) -> Frame:
        playback, banner = self.playback, None
        if playback.has_ended:
            banner = playback.verdict()
        elif self.is_paused:
            banner = Banner(f"Paused at {playback.now_ms:.0f} ms")
        elif self._stimulated_deg is not None:
            x_deg, y_deg = self._stimulated_deg
            banner = Banner(f"Stimulated the site for ({x_deg:z.0f}, {y_deg:z.0f}) deg")
        age = f"trained on {self._pupil.presentations:,} stimuli" if self._pupil else ""
        status = [age, f"seed {playback.seed}"]
        if playback.task.trials > 1:
            status.append(f"trial {playback.info['trial'] + 1}")
        if playback.has_goal:
            status.append(f"won {sum(self.successes.values())}/{len(self.successes)}")
        return self._frame(
            status,
            rule=self.notice or playback.rule.text,
            panels=self._shown_panels(),
            lesson=self._lesson,
            signals=self._signals if playback.task.realtime else None,
            events=self._events(),
            enlarged=self.enlarged,
            stimulated_deg=self._stimulated_deg,
            banner=banner,
        )

    @property
    def _electrodes(self) -> Electrodes | None:
        electrodes = getattr(self.playback.runner.agent, "electrodes", None)
        return electrodes if isinstance(electrodes, Electrodes) else None

    def _practise(self, elapsed_ms: float) -> None:
        """Let a new map learn from the paper's stimuli, slowly at first and then ever faster."""
        if self._pupil and self._pupil.presentations < PRACTICE:
            self._practised_ms += elapsed_ms
            age = PRACTICE * min(self._practised_ms / PRACTICE_MS, 1) ** 4
            self._pupil.train(round(age) - self._pupil.presentations)
            self._read_panels()

    def _events(self) -> list[tuple[float, str]]:
        """List what has happened so far: what came on or went off, and each saccade."""
        playback, names = self.playback, defaultdict[float, dict[str, None]](dict)
        for item, times in zip(self._item_names, playback.runner.state.items[0], strict=False):
            if times["role"] != ABSENT and times["luminance"] != INVISIBLE:
                names[times["offset_ms"]][f"{item} off"] = None
                names[times["onset_ms"]][f"{item} on"] = None
        for saccade in playback.env.saccades:
            names[saccade["onset_ms"]]["saccade"] = None
        return [(ms, ", ".join(names[ms])) for ms in sorted(names) if 0 < ms <= playback.now_ms]

    def _can_stimulate(self, number: int) -> bool:
        panel = self._panels[number] if number < len(self._panels) else None
        return bool(self._electrodes and isinstance(panel, MapPanel) and panel.is_on_retina)

    def _enlarge(self, number: int) -> None:
        if number < len(self._panels):
            self.enlarged = None if self.enlarged == number else number

    def _begin(self, seed: int) -> None:
        self.playback.start(seed)
        self._show_trial()

    def _show_trial(self) -> None:
        self._action = None
        self._signals: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
        self._review_left_ms, self.is_over = REVIEW_MS, False
        self._at_launch = []
        self.notice = ""  # It takes the rule's place until the next trial.
        self._stimulated_deg = None
        if self._electrodes:
            self._electrodes.move_probe(None)
        self._decide()

    def _next_trial(self) -> None:
        """Begin the next trial. In an episode the agent first sees how the last one ended."""
        if self.playback.runner.playing[0]:
            self.playback.next_trial(self._take_action())
            self._show_trial()
        else:
            self._begin(self.playback.seed + 1)

    def _single_step(self) -> None:
        if self.playback.has_ended:
            self._next_trial()
        elif self.playback.is_waiting:
            self.playback.step(self._take_action())
        self.playback.now_ms = self.playback.info["time_ms"]
        self._keep_up()

    def _keep_up(self) -> None:
        """Note a result, or decide, so that the panels answer the observation on screen."""
        playback = self.playback
        if playback.has_ended:
            if self._stimulated_deg is None:  # Otherwise it was not the agent's own doing.
                self.successes[playback.seed, playback.info["trial"]] = playback.info["is_success"]
        elif playback.is_waiting and self._action is None:
            self._decide()

    def _action_if_due(self) -> np.ndarray | None:
        return self._take_action() if self.playback.runs_by_itself else None

    def _take_action(self) -> np.ndarray:
        action = self._decide() if self._action is None else self._action
        self._action = None
        if self.playback.task.realtime and np.size(action) > 2 and action[2] > 0:
            self._at_launch = self._panels
        return action

    def _was_evoked(self) -> bool:
        if self._stimulated_deg is None:
            return False
        for saccade in self.playback.env.saccades[self._saccades_before :]:
            made_deg = [saccade[f"end_{axis}_deg"] - saccade[f"start_{axis}_deg"] for axis in "xy"]
            miss_deg = np.hypot(*(made_deg - self._stimulated_deg))
            if miss_deg < EVOKED_WITHIN * np.hypot(*self._stimulated_deg):
                return True
        return False

    def _shown_panels(self) -> list[Panel]:
        """List the panels. After a trial, a map that a saccade wiped is shown as at its launch."""
        if not self.playback.has_ended or len(self._at_launch) != len(self._panels):
            return self._panels
        return [
            replace(then, title=f"{then.title}, at launch")
            if _is_blank(now) and not _is_blank(then)
            else now
            for now, then in zip(self._panels, self._at_launch, strict=True)
        ]

    def _read_panels(self) -> None:
        self._panels = read_panels(self.playback.runner.agent, self.playback.runner.agent_state)
        for panel in self._panels:
            if isinstance(panel, MapPanel) and np.ndim(panel.values) != 2:
                raise SaccadeGymError(
                    f"The panel '{panel.title}' needs values shaped (rows, columns), but has "
                    f"{np.shape(panel.values)}. Give it one env's map, as in state['map'][0]."
                )
            if isinstance(panel, LatticePanel) and np.shape(panel.points_deg)[2:] != (2,):
                raise SaccadeGymError(
                    f"The panel '{panel.title}' needs points shaped (rings, spokes, 2), but has "
                    f"{np.shape(panel.points_deg)}."
                )

    def _decide(self) -> np.ndarray:
        if self._electrodes and self._was_evoked():
            self._electrodes.move_probe(None)
        action = self.playback.runner.decide()
        self._action, self._decision_left_ms = action, DECISION_MS
        self._read_panels()
        for panel in self._panels:
            if isinstance(panel, SignalPanel):
                for label, value in panel.values.items():
                    samples = self._signals[panel.title, label]
                    samples.append((self.playback.info["time_ms"], float(value)))
                    del samples[:-LONGEST_SIGNAL]
        return action


def _is_blank(panel: Panel) -> bool:
    return isinstance(panel, MapPanel) and not np.any(panel.values)

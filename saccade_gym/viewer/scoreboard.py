"""The end of a run: the person's score among the agents', on the same trials."""

import math
import multiprocessing
import os
import signal
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from multiprocessing.connection import Connection
from typing import NamedTuple

import numpy as np
import pandas as pd
import pygame
from matplotlib.figure import Figure

from saccade_gym.agents.specs import AgentSpec, summary_of
from saccade_gym.experiments.evaluation import SeededTrials, evaluate
from saccade_gym.jobs import DIED
from saccade_gym.phenomena import plots
from saccade_gym.phenomena.effects import latency
from saccade_gym.render import theme
from saccade_gym.render.dashboard import cut_bottom, cut_right, draw_page, draw_terms
from saccade_gym.render.pen import BODY, SMALL, Pen, as_picture
from saccade_gym.reporting.words import MEANINGS
from saccade_gym.viewer.app import Binding, Screen, key_of

YOU, MODEL = "You", "primate"  # The model is the one that is fitted to people.
COLUMNS = (  # Heading, measure, format, meaning
    ("Success", "success", ".0%", MEANINGS["success_rate"]),
    ("Saccades", "saccades", ".1f", MEANINGS["saccades"]),
    ("Time (ms)", "time_ms", ".0f", MEANINGS["time_ms"]),
    ("First error", "first_error_deg", ".1f", MEANINGS["first_error_deg"]),
    ("Mean score", "return", ".2f", MEANINGS["return"]),
)
MOST_ROWS = 18
SCROLL_KEYS = {pygame.K_UP: -1, pygame.K_DOWN: 1}


class PlayerScore(NamedTuple):
    """Means over a run's trials, or a note that says why there are none."""

    player: str
    means: Mapping[str, float] | None = None
    note: str = ""
    about: str = ""
    latencies_ms: Sequence[float] = ()


class AgentScores:
    """Has the agents play a person's trials in another process, while the person plays."""

    def __init__(self, agents: Sequence[AgentSpec], trials: SeededTrials) -> None:
        self._waiting, self._trials = list(agents), trials
        self._scores: list[PlayerScore] = []
        self._start()

    @property
    def are_done(self) -> bool:
        return not self._waiting

    def scores(self) -> list[PlayerScore]:
        return [*self._scores, *(_no_score(agent, "playing…") for agent in self._waiting)]

    def collect(self) -> None:
        """Take in the scores that have come. If the process has died, only its agent fails."""
        try:
            while self._waiting and self._pipe.poll():
                self._scores.append(self._pipe.recv())
                del self._waiting[0]
        except (EOFError, OSError):
            self._scores.append(_no_score(self._waiting.pop(0), f"failed: {DIED}"))
            if self._waiting:
                self._start()

    def stop(self) -> None:
        self._waiting = []
        self._process.kill()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")  # A fork would share the window.
        self._pipe, sender = context.Pipe(duplex=False)
        work = self._waiting, self._trials, sender
        self._process = context.Process(target=_send_scores, args=work, daemon=True)
        # Ctrl-C reaches the whole process group. The child inherits this, and leaves it to us.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self._process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
            sender.close()  # Now the pipe ends when the child does.


def _send_scores(agents: Sequence[AgentSpec], trials: SeededTrials, pipe: Connection) -> None:
    if hasattr(os, "nice"):
        os.nice(5)  # The window comes first for the processor.
    with suppress(BrokenPipeError):  # The window's process may be killed.
        for agent in agents:
            result = evaluate([agent], [trials])[0].result
            if result.status == "ok":
                pipe.send(_score_of(agent.label, result.trials, "", summary_of(agent)))
            else:
                pipe.send(_no_score(agent, f"{result.status}: {result.note}"))


def _no_score(agent: AgentSpec, note: str) -> PlayerScore:
    return PlayerScore(agent.label, None, note, summary_of(agent))


def _score_of(player: str, trials: pd.DataFrame, note: str, about: str = "") -> PlayerScore:
    means = {measure: trials[measure].astype(float).mean() for _, measure, *_ in COLUMNS}
    return PlayerScore(player, means, note, about, tuple(trials["latency_ms"].dropna()))


@lru_cache(maxsize=1)
def _latency_figure(*players: tuple[str, Sequence[float]]) -> Figure:
    figure = Figure((4.6, 1.9), layout="constrained")
    latencies_ms = {name: np.array(values) for name, values in players}
    plots.cumulative(axes := figure.add_subplot(), latencies_ms, latency.BANDS[0].ends)
    axes.collections[-1].set_label("real eyes' median\nfor a single target")
    figure.legend(fontsize=8, frameon=False, loc="outside right upper")
    return figure


class Scoreboard(Screen):
    def __init__(self, trials: pd.DataFrame, agent_scores: AgentScores, saved_in: str) -> None:
        assisted = int(trials["assisted"].sum())
        self._yours = _score_of(YOU, trials, f"{assisted} assisted" if assisted else "")
        self._task, self._saved_in = trials["task"].iloc[0], saved_in
        self._agent_scores = agent_scores
        first, last = trials["seed"].min(), trials["seed"].max()
        self._trials = f"seed {first}" if first == last else f"seeds {first} to {last}"
        self._first_row, self._has_scrolled = 0, False

    def ranking(self) -> list[PlayerScore]:
        """Order the players by mean score, with those who have none last. The person wins a tie."""
        scores = [self._yours, *self._agent_scores.scores()]
        return sorted(scores, key=lambda score: -score.means["return"] if score.means else math.inf)

    def bindings(self) -> list[Binding]:
        return [Binding("↑ ↓", "scroll", "Scroll the table. The wheel does the same.")]

    def handle(self, event: pygame.event.Event) -> None:
        step = SCROLL_KEYS.get(key_of(event) or 0, 0)
        if event.type == pygame.MOUSEWHEEL:
            step = -event.y
        self._has_scrolled |= bool(step)
        self._first_row = max(min(self._first_row + step, len(self.ranking()) - MOST_ROWS), 0)

    def draw(self, pen: Pen, area: pygame.Rect) -> None:
        ranking = self.ranking()
        scored = sum(score.means is not None for score in ranking)
        place = f"You rank {ranking.index(self._yours) + 1} of {scored}"
        so_far = "" if self._agent_scores.are_done else " so far"
        subtitle = f"{place}{so_far}. The agents played the same trials ({self._trials})."
        inner = pen.card(draw_page(pen, area, self._task, subtitle, f"Saved in {self._saved_in}"))
        bottom = cut_bottom(inner, pen.px(190 if self._yours.latencies_ms else 80), pen.px(8))
        if self._yours.latencies_ms:
            drawn = [self._yours, *(each for each in ranking if each.player == MODEL)]
            figure = _latency_figure(*((each.player, each.latencies_ms) for each in drawn))
            plot = cut_right(bottom, pen.px(460), 0)
            pen.surface.blit(as_picture(figure, plot.width), plot)
        meanings = [(heading, meaning) for heading, _, _, meaning in COLUMNS]
        draw_terms(pen, cut_bottom(bottom, pen.px(80)), meanings, SMALL)
        if not self._has_scrolled:  # The person's own row stays in view.
            self._first_row = max(ranking.index(self._yours) + 1 - MOST_ROWS, 0)
        shown = ranking[self._first_row :][:MOST_ROWS]
        row = inner.copy()
        row.height = min(inner.height // (len(shown) + 1), pen.px(40))
        for index, (heading, *_) in enumerate(COLUMNS):
            pen.text(heading, BODY, theme.MUTED, midright=_column_end(row, index))
        for rank, score in enumerate(shown, self._first_row + 1):
            row.move_ip(0, row.height)
            _draw_row(pen, row, rank, score, is_yours=score is self._yours)


def _draw_row(pen: Pen, row: pygame.Rect, rank: int, score: PlayerScore, is_yours: bool) -> None:
    colour = theme.ORANGE if is_yours else theme.INK if score.means else theme.MUTED
    if is_yours:
        pen.box(row, theme.RAISED)
    name_at, about_at, scores_at = (row.left + round(row.width * x) for x in (0.04, 0.17, 0.53))
    name_px = (scores_at if is_yours else about_at) - name_at - pen.px(8)
    name = f"{score.player} ({score.note})" if score.means and score.note else score.player
    pen.text(name, BODY, colour, is_yours, name_px, midleft=(name_at, row.centery))
    room_px = scores_at - about_at
    pen.text(score.about, colour=theme.MUTED, room_px=room_px, midleft=(about_at, row.centery))
    if score.means is None:
        room_px = row.right - scores_at
        pen.text(score.note, colour=colour, room_px=room_px, midleft=(scores_at, row.centery))
        return
    pen.text(str(rank), BODY, theme.MUTED, midright=(row.left + pen.px(32), row.centery))
    for index, (_, measure, style, _) in enumerate(COLUMNS):
        cell = "-" if math.isnan(mean := score.means[measure]) else format(mean, style)
        pen.text(cell, BODY, colour, is_yours, midright=_column_end(row, index))
    left = _column_end(row, len(COLUMNS) - 1)[0] + pen.px(12)
    bar = pygame.Rect(left, row.centery - pen.px(5), row.right - pen.px(8) - left, pen.px(10))
    pen.bar(bar, min(max(score.means["return"], 0), 1), theme.ORANGE if is_yours else theme.SKY)


def _column_end(row: pygame.Rect, index: int) -> tuple[int, int]:
    return row.left + round(row.width * (0.58 + 0.082 * index)), row.centery

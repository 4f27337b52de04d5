"""An assignment's end: the student's own effects beside the model's, on screen and as a page."""

import pygame

from saccade_gym.benchmark import figures, wording
from saccade_gym.benchmark.columns import block_columns
from saccade_gym.benchmark.effects import EFFECTS, Finding, find_effects
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.assignment import Assignment
from saccade_gym.experiments.evaluation import Result, evaluate
from saccade_gym.files import refuse_foreign_file, write_text
from saccade_gym.render import theme
from saccade_gym.render.dashboard import GAP, draw_footnote, draw_page, split
from saccade_gym.render.pen import BODY, Pen, as_picture
from saccade_gym.reporting.page import figure_address, render_page
from saccade_gym.trial_file import read_trials
from saccade_gym.viewer.app import Screen
from saccade_gym.viewer.run import TrialFile
from saccade_gym.viewer.scoreboard import MODEL, YOU

MOST_ON_SCREEN = 5
PAGE_MARK = b'<meta name="generator" content="saccade-gym'
KEY = (
    f"The model {MODEL} played the same trials as you. Shading marks the range for real eyes, and "
    "the figures in brackets are 95% intervals."
)


class Results(Screen):
    """Making one has the model play, and writes the page beside the hand-in."""

    def __init__(self, assignment: Assignment, file: TrialFile) -> None:
        self._name, self._file = assignment.experiment.name, file
        columns, yours = block_columns(assignment.experiment, {}), read_trials(file.path)
        blocks = {task: yours[yours["block"] == task.block] for task in columns}
        cells = {(YOU, task): Result("ok", blocks[task].drop(columns="person")) for task in columns}
        self._score = f"You won {yours['success'].sum()} of {len(yours)} trials."
        if any(find_effects(cells)):
            model = evaluate([MODEL], columns[:1])[0].result
            cells |= {(MODEL, task): task.share_of(model) for task in columns}
        found = list(find_effects(cells))
        self.effects = [(each, EFFECTS[each.name], _figures_in_words(each)) for each in found]
        self._plots = [figures.effect(each, 1, 2.7) for each in found[:MOST_ON_SCREEN]]
        page = render_page(
            "viewer/results.html.jinja",
            title=f"{self._name}: {file.person}",
            key=KEY,
            effects=self.effects,
            plots=[figure_address(figures.effect(each, 2, 3.6)) for each in found],
        )
        try:
            refuse_foreign_file(path := file.path.with_suffix(".html"), PAGE_MARK, "Move it away.")
            write_text(path, page)
            self.about_page = f"Your results are also in {path.absolute()}"
        except SaccadeGymError as error:  # The hand-in is safe, and this screen has the results.
            self.about_page = str(error)

    def draw(self, pen: Pen, area: pygame.Rect) -> None:
        key = KEY if self.effects else self._score
        body = draw_page(pen, area, self._name, key, self._file.person)
        hand_in = f"You have finished. Hand in this one file: {self._file.path.absolute()}"
        draw_footnote(pen, body, self.about_page, theme.MUTED)
        draw_footnote(pen, body, hand_in, theme.YELLOW)
        cards = split(body, MOST_ON_SCREEN, 1, pen.px(GAP))
        for card, plot, (_, effect, lines) in zip(cards, self._plots, self.effects, strict=False):
            inner = pen.card(card)
            parts = [pen.lettering(effect.heading, BODY, theme.SKY, bold=True)]
            parts += [pen.lettering(line, room_px=inner.width) for line in lines]
            parts += [as_picture(plot, inner.width), pen.paragraph(effect.meaning, inner.width, 13)]
            with pen.within(card):
                for part in parts:
                    inner.top = pen.place(part, topleft=inner.topleft).bottom + pen.px(3)


def _figures_in_words(finding: Finding) -> list[str]:
    effect, lines = EFFECTS[finding.name], []
    for player, estimate in finding.estimates().items():
        value, *ends = (wording.fixed(each, effect.decimals) for each in estimate[:3])
        interval = f" ({span})" if (span := wording.span(*ends)) else ""
        lines.append(f"{player}: {'no estimate' if value == wording.BLANK else value}{interval}")
    return [*lines, f"Real eyes: {effect.band.low:g} to {effect.band.high:g}"]

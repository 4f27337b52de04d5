"""Draw docs/images/suite.png: one trial of each task of the suite, as the oracle plays it.

python docs/suite_picture.py
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import typer
from PIL import Image

from saccade_gym.agents import make_agent
from saccade_gym.experiments.runner import Runner
from saccade_gym.render import theme
from saccade_gym.render.dashboard import split
from saccade_gym.render.gaze_cards import draw_sound
from saccade_gym.render.pen import BODY, Pen, as_pixels
from saccade_gym.render.projection import Projection
from saccade_gym.render.scene_view import draw_scanpath, draw_stimuli, draw_windows
from saccade_gym.snapshot import ItemView, Snapshot
from saccade_gym.tasks import NEEDS, make

import pygame  # isort: skip - After the renderer, which hides its banner

GAP_PX, ROW_PX = 6, 20
SHEET_SIZE, SHEET_GRID, CAPTION_PX = (1020, 726), (5, 3), 42
LEAST_SPAN_DEG = 10
# Trials whose layout is easy to read. The others have seed 0.
SEEDS = {"Track": 2, "ProAnti": 1}
SHEET_KEY = (
    ("the eye's path", theme.GAZE),
    ("goal", theme.GOAL),
    ("wrong answer", theme.FORBIDDEN),
    ("sound", theme.SOUND),
)


Trial = list[Snapshot]  # After the reset and after each step


def play(task: str) -> Trial:
    env, seed = make(task), SEEDS.get(task, 0)
    runner, snapshot = Runner(env, make_agent("oracle", env)), env.get_wrapper_attr("snapshot")
    runner.start([seed])
    moments = [snapshot()]
    while not moments[-1].has_ended:
        runner.step(runner.decide())
        moments.append(snapshot())
    return moments


def last_seen(trial: Trial) -> list[ItemView]:
    """Every item where it ended, and lit if it ever was."""
    histories = zip(*(moment.items for moment in trial), strict=True)
    return [
        replace(history[-1], is_lit=any(item.is_lit for item in history), visited=False)
        for history in histories
    ]


def draw_tile(pen: Pen, card: pygame.Rect, task: str, trial: Trial) -> None:
    """All that the trial showed, at once, under the eye's path."""
    pen.box(card)
    pen.text(task, BODY, bold=True, topleft=(card.left + 8, card.top + 4))
    pen.text(NEEDS[task][0], colour=theme.MUTED, topleft=(card.left + 8, card.top + 22))
    items, path_deg = last_seen(trial), np.array([moment.eye_deg for moment in trial])
    reach_deg = (np.abs(item.spot[:2]).max() + item.window_deg + 1.5 for item in items)
    rect = pygame.Rect(card.left, card.top + CAPTION_PX, card.width, card.height - CAPTION_PX)
    view = Projection(rect, max(LEAST_SPAN_DEG, *reach_deg, np.abs(path_deg).max() + 1))
    goals_deg = [item.spot[:2] for item in items if item.role == "target"]
    windows = [i for i in items if i.role == "target" or i.spot[:2] not in goals_deg]
    with pen.within(rect):
        draw_stimuli(pen, view, replace(trial[-1], items=items))
        draw_windows(pen, view, windows)
        draw_scanpath(pen, view, path_deg)
        for item in trial[0].items:
            if item.loudness > 0:
                draw_sound(pen, view.to_px(item.spot[:2]))


def suite_sheet() -> Image.Image:
    pen = Pen(pygame.Surface(SHEET_SIZE, depth=32))
    page = pen.surface.fill(theme.PAGE).inflate(-2 * GAP_PX, -2 * GAP_PX)
    cards = split(page, *SHEET_GRID, GAP_PX)
    for card, task in zip(cards, NEEDS, strict=False):
        draw_tile(pen, card, task, play(task))
    key = cards[len(NEEDS)].union(cards[-1])
    words = "One medium trial of each, as the oracle plays it."
    pen.text(words, BODY, center=key.move(0, -2 * ROW_PX).center)
    words = "Items that come and go are drawn together. Scales differ."
    pen.text(words, colour=theme.MUTED, center=key.move(0, -ROW_PX).center)
    right = key.centerx + pen.legend_width_px(SHEET_KEY) // 2
    pen.legend(SHEET_KEY, right, key.centery + ROW_PX, key.left)
    return Image.fromarray(as_pixels(pen.surface))


def main(out: Path = Path(__file__).parent / "images") -> None:
    suite_sheet().save(out / "suite.png", optimize=True)


if __name__ == "__main__":
    typer.run(main)

"""Draw the animations of the gallery and the README, and write the gallery's page.

python docs/gallery.py [NAME ...]

A NAME is a task, a model or `retina`, which is the README's picture. By default all are drawn.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from PIL import Image, ImageDraw

from saccade_gym import SUITE, TASKS, make, to_action
from saccade_gym.agents.registry import AGENTS, GROUPS
from saccade_gym.agents.specs import parse_spec
from saccade_gym.fonts import font
from saccade_gym.render import theme
from saccade_gym.render.dashboard import split
from saccade_gym.render.frame import Frame
from saccade_gym.render.gaze_cards import draw_view
from saccade_gym.render.pen import Pen, as_pixels
from saccade_gym.render.renderer import span_for
from saccade_gym.scenes import Scene, load_scene
from saccade_gym.viewer.watch_app import WatchOptions
from saccade_gym.viewer.watch_screen import WatchScreen

import pygame  # isort: skip - After the renderer, which hides its banner

DOCS = Path(__file__).parent
FOLDER, PAGE = DOCS / "images/gallery", DOCS / "reference/gallery.md"
MODELS = (*GROUPS["The papers' models"], *GROUPS["Joined models"], "later", "generalist")
TASK_SIZE, MODEL_SIZE, README_SIZE = (560, 316), (896, 560), (680, 260)
FRAME_MS, PAUSE_MS = 100, 800
LEARNING_ON_SCREEN = ("som", "som-ritter")
SEEDS = {"Adapt": 3, "Search": 2, "Select": 3, "Foveate": 2, "Ramp": 2, "Track": 2, "ProAnti": 1}
SEEDS |= {"primate": 5}  # A trial with a gap
# Every task gets the same still view, without the sharpening that the window adds for a person.
NO_AIDS = {"banner": None, "style": "blended", "eye_centred": False}
LINES = ("ONLY THE CENTRE", "OF GAZE IS SHARP", "SO THE EYE JUMPS")
INKS = (theme.BLACK, theme.GREEN, theme.BLACK)

Frames = Iterator[Image.Image]


def side_by_side(size: tuple[int, int], frame: Frame, ring_px: int = 0) -> Image.Image:
    pen = Pen(pygame.Surface(size, depth=32), 0.9)
    places = split(pen.surface.fill(theme.PAGE).inflate(-6, -6), 2, 1, 3)
    for place, kind in zip(places, ("scene", "retina"), strict=True):
        view = draw_view(pen, place, kind, frame)
        if ring_px:  # The cross alone is lost on white.
            pen.circle(theme.GAZE, view.to_px(frame.gaze_deg), ring_px, 3)
    return Image.fromarray(as_pixels(pen.surface))


def moments(screen: WatchScreen) -> Iterator[WatchScreen]:
    """The screen at each frame of its trials."""
    while not screen.is_over:
        yield screen
        screen.advance(FRAME_MS)


def task_frames(task: str) -> Frames:
    """`expert` plays the suite, since the oracle would go to the answer without looking."""
    player = parse_spec("expert" if task in SUITE else "oracle")
    scene = load_scene(task)
    speed = 0.5 if scene.timing == "realtime" else 1
    options = WatchOptions(player, task, {}, SEEDS.get(task, 0), min(scene.trials, 4), speed)
    frames = [moment.frame() for moment in moments(options.screen())]
    span_deg = max(span_for(frame.snapshot, False, least_deg=10) for frame in frames)
    for frame in frames:
        yield side_by_side(TASK_SIZE, replace(frame, span_deg=span_deg, **NO_AIDS))


def model_frames(model: str) -> Frames:
    """One trial, or several if the model learns. Frames are dropped to keep the file small."""
    trials, most_frames = (6, 13) if model in LEARNING_ON_SCREEN else (1, 25)
    options = WatchOptions(parse_spec(model), seed=SEEDS.get(model, 1), trials=trials)
    stride = math.ceil(sum(1 for _ in moments(options.screen())) / most_frames)
    screen, pen = options.screen(), Pen(pygame.Surface(MODEL_SIZE, depth=32), 0.76)
    screen.as_tiles = False
    for moment in islice(moments(screen), 0, None, stride):
        moment.draw(pen, pen.surface.get_rect())
        yield from [Image.fromarray(as_pixels(pen.surface))] * min(stride, 5)


def retina_frames() -> Frames:
    """An eye that reads three lines, by looking at the middle of each word."""
    picture, letters = Image.new("RGB", (900, 560), "white"), font(76, bold=True)
    size_px, px_per_deg, words_deg = np.array(picture.size), 30, []
    for row, line in enumerate(LINES):
        start_px = size_px / 2 + (-letters.getlength(line) / 2, 150 * (row - 1))
        for word in line.split():
            ImageDraw.Draw(picture).text(tuple(start_px), word, INKS[row], letters, "lm")
            middle_px = np.add(start_px, (letters.getlength(word) / 2, 0))
            words_deg.append((middle_px - size_px / 2) * (1, -1) / px_per_deg)
            start_px[0] += letters.getlength(f"{word} ")
    scene = Scene(colour=True, max_saccades=99, image_size_deg=900 / px_per_deg, image_surround=1)
    env = make(scene, images=picture, motor_noise=0)
    _, info = env.reset(seed=0)
    for word_deg in words_deg:
        *_, info = env.step(to_action(word_deg - info["eye_deg"]))
        frame = Frame(env.get_wrapper_attr("snapshot")(), span_deg=9, eye_centred=False)
        yield from [side_by_side(README_SIZE, frame, ring_px=27)] * 6


def save(name: str, frames: Frames) -> None:
    first, *others = frames
    durations_ms, file = [FRAME_MS] * len(others) + [PAUSE_MS], FOLDER / f"{name.lower()}.webp"
    first.save(file, save_all=True, append_images=others, duration=durations_ms, quality=70, kmax=0)
    print(f"{name}: {len(durations_ms)} frames, {file.stat().st_size / 1000:.0f} kB")


def task_table(tasks: tuple[str, ...]) -> str:
    rows = (f"| **{task}**<br>{load_scene(task).instruction} | {_image(task)} |" for task in tasks)
    return "\n".join(["| Task | One trial |", "|---|---|", *rows])


def _image(name: str) -> str:
    return f"![An animation of {name}](../images/gallery/{name.lower()}.webp)"


def page() -> str:
    models = (
        f"### {model}\n\n{AGENTS[model].summary}. {AGENTS[model].look_for}\n\n{_image(model)}"
        for model in MODELS
    )
    parts = [
        "<!-- docs/gallery.py writes this page. -->",
        "# Gallery",
        "Each task's animation shows the true scene on the left, and what the retina delivers on "
        "the right.\nThe blue cross is the gaze, and an orange glow is a recent change in the "
        "scene. Agents do not see the\ncircles: yellow is a goal, red is a wrong answer, and green "
        "closes while the eye holds a goal.\n[The tasks' page](../tasks.md) has the rules.",
        "## The suite",
        "The scripted agent `expert` plays each task at the medium level.",
        task_table(SUITE),
        "## Starter tasks",
        "The agent `oracle`, which is told where the goal is, plays each task.",
        task_table(TASKS),
        "## Models",
        "Each animation is what `saccade-gym watch --agent NAME` shows. The lower panels are the "
        "model's activity.\nRead about [the papers' models](../models.md), "
        "[`primate`](../primate.md) and [the learner `generalist`](../learners.md).",
        *models,
    ]
    return "\n\n".join(parts) + "\n"


DRAWINGS: dict[str, Callable[[], Frames]] = {
    "retina": retina_frames,
    **{task: partial(task_frames, task) for task in (*SUITE, *TASKS)},
    **{model: partial(model_frames, model) for model in MODELS},
}


def main(names: Annotated[list[str] | None, typer.Argument()] = None) -> None:
    for name in names or DRAWINGS:
        save(name, DRAWINGS[name]())
    PAGE.write_text(page(), encoding="utf-8")


if __name__ == "__main__":
    typer.run(main)

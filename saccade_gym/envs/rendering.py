"""Reading an env's trials for drawing, and handing them to the renderer."""

from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from saccade_gym.engine.batch import Engine
from saccade_gym.engine.retina import Spot
from saccade_gym.engine.trial.items import Appearance, appearances
from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.engine.trial.records import ABSENT, INVISIBLE, ROLES
from saccade_gym.engine.vision.channels import FROM_RGB
from saccade_gym.engine.vision.kinds import KINDS
from saccade_gym.envs.compiled_task import CompiledTask
from saccade_gym.snapshot import ItemView, Snapshot

if TYPE_CHECKING:
    from saccade_gym.render import Renderer

RENDER_MODES = ["human", "rgb_array"]
SACCADE_TIMING_FPS = 4  # About one saccade and fixation a frame, as in life


class Rendering:
    """A batch's windows and cached images. A copy or a pickle starts without them."""

    def __init__(self, engine: Engine, render_mode: str | None) -> None:
        self._engine, self.mode = engine, render_mode
        task = engine.upcoming[0].description
        self.fps = round(1000 / task.dt_ms) if task.realtime else SACCADE_TIMING_FPS
        self._renderers: dict[int, Renderer] = {}
        self._images: dict[int, tuple[object, np.ndarray]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Rendering, (self._engine, self.mode)

    def render(self, row: int) -> np.ndarray | None:
        if self.mode is None:
            gym.logger.warn("There is nothing to render. Pass render_mode when you make the env.")
            return None
        from saccade_gym.render import Renderer

        snapshot = self.snapshot(row)
        if row not in self._renderers:
            self._renderers[row] = Renderer(self.mode, self.fps)
        return self._renderers[row].show(snapshot)

    def close(self) -> None:
        while self._renderers:
            self._renderers.popitem()[1].close()

    def snapshot(self, row: int) -> Snapshot:
        engine = self._engine
        engine.require_started()
        task: CompiledTask = engine.present[row]
        result = engine.observe(engine.all_rows[row : row + 1])
        trial, items = engine.state.trials[row], engine.state.items[row]
        infos = result.infos()
        slots = zip(task.slot_names, items, appearances(items, trial), strict=False)
        views = [_view(task, name, item, at) for name, item, at in slots if item["role"] != ABSENT]
        return Snapshot(
            task=task.scene.name,
            instruction=task.scene.instruction,
            cells=task.description.cells,
            observation={key: values[row].copy() for key, values in result.observations.items()},
            items=views,
            background=task.scene.background,
            image=self._image(task, row, int(trial["image"])),
            image_size_deg=task.image_size_deg,
            image_surround=task.scene.image_surround,
            image_deg=complex(trial["image_deg"]),
            image_axis=complex(trial["image_axis"]),
            eye_deg=infos["eye_deg"][row],
            time_ms=float(trial["time_ms"]),
            saccades=int(infos["saccades"][row]),
            score=float(trial["score"]),
            outcome=Outcome(trial["outcome"]),
        )

    def _image(self, task: CompiledTask, row: int, index: int) -> np.ndarray | None:
        if task.pyramid_cache is None:
            return None
        if row not in self._images or self._images[row][0] != (task, index):
            light = task.pyramid_cache.images[index] * task.scene.image_luminance
            self._images[row] = (task, index), light
        return self._images[row][1]


def _view(task: CompiledTask, name: str, item: Any, seen: Appearance) -> ItemView:
    kind, luminance = KINDS[item["kind"]], float(item["luminance"])
    size_deg, orientation_deg = float(item["size_deg"]), float(item["orientation_deg"])
    x_deg, y_deg = seen.place_deg.real, seen.place_deg.imag
    rgb = task.colours[item["colour"]]
    return ItemView(
        name=name,
        role=ROLES[item["role"]],
        spot=Spot(x_deg, y_deg, size_deg, max(luminance, 0.0), kind.name, orientation_deg),
        is_lit=seen.is_on and luminance != INVISIBLE,
        loudness=float(item["loudness"]) if seen.is_on else 0.0,
        window_deg=float(item["window_deg"]),
        visited=bool(item["visited"]),
        tint=rgb if task.colour else np.full(3, FROM_RGB[0] @ rgb),
        opacity=1 - float(item["transparency"]),
        sprite=task.sprites[item["sprite"]] if kind.has_sprite else None,
        dots_deg=seen.dots_deg,
        dot_size_deg=float(item["dot_size_deg"]),
        own_fields={field: float(item[field]) for field in kind.fields},
    )

"""A compiled scene, with all that the kernel needs to play it in some rows of a batch."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from saccade_gym.engine.cells import Cells
from saccade_gym.engine.compiled.jit import unchecked
from saccade_gym.engine.compiled.pickling import OwnsArrays
from saccade_gym.engine.compiled.threads import CHUNK_ROWS, play_on_threads, usable_cores
from saccade_gym.engine.loop import OBSERVE, play
from saccade_gym.engine.motor_map import EYE_RANGE_DEG
from saccade_gym.engine.trial.deal import DEALT, EYE_OFF_FIXATION, EYE_OUT_OF_RANGE
from saccade_gym.engine.trial.records import Design, Report, State
from saccade_gym.engine.vision.painting import new_canvas, new_mosaic
from saccade_gym.engine.vision.pyramid_cache import PyramidCache
from saccade_gym.errors import SaccadeGymError

_NO_PYRAMIDS = np.zeros((0, 0, 0), np.uint16)


class Program(OwnsArrays):
    """`slot_names` says how an error calls each item's slot, and `source` the scene."""

    lasting: object = None  # Two programs can share an episode if these are equal.
    _kernel: Any = None  # Once it has run

    def __init__(
        self,
        design: Design,
        cells: Cells,
        pyramid_cache: PyramidCache | None,
        sprites: np.ndarray,
        palette: np.ndarray,
        channels: Sequence[str],
        threads: int,
        slot_names: Sequence[str],
        source: str,
    ) -> None:
        self.design, self.cells, self.pyramid_cache = design, cells, pyramid_cache
        self.slot_names, self._source = slot_names, source
        self.channels, layout = channels, pyramid_cache.layout if pyramid_cache else None
        self._mosaic = new_mosaic(cells, layout, sprites, palette)
        threads, background = min(threads, usable_cores()), design.rules[0]["background"]
        self._canvases = [new_canvas(self._mosaic, background) for _ in range(threads)]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kernel": None}

    def play(
        self,
        stages: int,
        rows: np.ndarray,
        own_rows: np.ndarray,
        actions: np.ndarray,
        pins: np.ndarray,
        state: State,
        report: Report,
    ) -> None:
        """Play `rows`. The images of all its `own_rows` stay loaded. Arrays are C-ordered."""
        cache = self.pyramid_cache
        pyramids = _NO_PYRAMIDS if cache is None else cache.pyramids
        inputs = (actions, pins, self.design, state, self._mosaic, pyramids, report)
        if cache is not None and not cache.is_complete:
            # The images must be loaded between dealing and looking.
            self._run(stages & ~OBSERVE, rows, inputs)
            state.trials["image_slot"][own_rows] = cache.slots(state.trials["image"][own_rows])
            stages &= OBSERVE
        self._run(stages, rows, inputs)

    def _run(self, stages: int, rows: np.ndarray, inputs: tuple[Any, ...]) -> None:
        threads = min(len(self._canvases), len(rows) // CHUNK_ROWS)
        if threads > 1:
            dealt = play_on_threads(stages, rows, inputs, self._canvases[:threads])
        else:
            dealt = (self._kernel or play)(stages, rows, self._canvases[0], *inputs)
            self._kernel = self._kernel or unchecked(play)
        if dealt != DEALT:
            raise self._placement_error(dealt)

    def _placement_error(self, dealt: int) -> SaccadeGymError:
        reach = f"within {EYE_RANGE_DEG:g} deg of straight ahead"
        if dealt == EYE_OUT_OF_RANGE:
            return SaccadeGymError(f"{self._source}: eye: it must start {reach}. Move it in.")
        if dealt == EYE_OFF_FIXATION:
            return SaccadeGymError(
                f"{self._source}: eye: it starts outside the fixation window, so the trial is lost "
                'at once. Start it there, or give the fixation item relative_to = "eye".'
            )
        return SaccadeGymError(
            f"{self._source}: items.{self.slot_names[dealt]}: found no place for it. Widen its "
            f"ranges, or lower its count or separations. Goals must lie {reach}."
        )

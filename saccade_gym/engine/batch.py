"""A batch of trials, and the calls that play them. The single env is the batch of one."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np

from saccade_gym.engine.cells import Cells
from saccade_gym.engine.compiled.jit import OwnsArrays, unchecked
from saccade_gym.engine.loop import MOVE, OBSERVE, RESET, RESET_IF_ENDED, play
from saccade_gym.engine.motor_map import EYE_RANGE_DEG
from saccade_gym.engine.trial.layout import EYE_OFF_FIXATION, EYE_OUT_OF_RANGE, FREE, PLACED
from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.engine.trial.records import (
    ABSENT,
    ITEM,
    PAST_GAZE,
    TRIAL,
    SceneRecords,
    State,
    StepResult,
)
from saccade_gym.engine.vision.painting import cell_arrays_of, new_canvas
from saccade_gym.engine.vision.pyramid import PyramidCache
from saccade_gym.errors import NotResetError, SaccadeGymError

LEAST_ROWS_PER_THREAD = 16

_NO_ACTIONS = np.zeros((0, 0))
_NO_ITEM = np.zeros((), ITEM)
_NO_ITEM["role"], _NO_ITEM["onset_ms"], _NO_ITEM["offset_ms"] = ABSENT, np.inf, np.inf
_NO_PYRAMIDS = np.zeros((0, 0, 0), np.uint16)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _thread_pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_usable_cores(), "saccade-gym")


if hasattr(os, "register_at_fork"):  # A child has none of its parent's threads.
    os.register_at_fork(after_in_child=_thread_pool.cache_clear)


class CompiledScene(OwnsArrays):
    """A scene with all that the kernel needs to play it in some rows of a batch.

    `slot_names` says how an error calls each item's slot, and `source` the scene.
    """

    lasting: object = None  # Two scenes can share an episode if these are equal.
    _kernel: Any = None  # Once it has run

    def __init__(
        self,
        records: SceneRecords,
        cells: Cells,
        pyramid_cache: PyramidCache | None,
        sprites: np.ndarray,
        palette: np.ndarray,
        channels: Sequence[str],
        threads: int,
        slot_names: Sequence[str],
        source: str,
    ) -> None:
        self.records, self.cells, self.pyramid_cache = records, cells, pyramid_cache
        self.slot_names, self._source = slot_names, source
        self.channels, layout = channels, pyramid_cache.layout if pyramid_cache else None
        self._arrays = cell_arrays_of(cells, layout, sprites, palette)
        threads, background = min(threads, _usable_cores()), records.rules[0]["background"]
        self._canvases = [new_canvas(self._arrays, background) for _ in range(threads)]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kernel": None}

    def play(
        self,
        stages: int,
        rows: np.ndarray,
        own_rows: np.ndarray,
        actions: np.ndarray,
        fixed_values: np.ndarray,
        state: State,
        result: StepResult,
    ) -> None:
        """Play `rows`. The images of all its `own_rows` stay loaded. Arrays are C-ordered."""
        images = self.pyramid_cache
        pyramids = _NO_PYRAMIDS if images is None else images.pyramids
        inputs = (actions, fixed_values, self.records, state, self._arrays, pyramids, result)
        if images is not None and not images.is_complete:
            # The images must be loaded between sampling and looking.
            self._run(stages & ~OBSERVE, rows, inputs)
            state.trials["image_slot"][own_rows] = images.slots(state.trials["image"][own_rows])
            stages &= OBSERVE
        self._run(stages, rows, inputs)

    def _run(self, stages: int, rows: np.ndarray, inputs: tuple[Any, ...]) -> None:
        threads = min(len(self._canvases), len(rows) // LEAST_ROWS_PER_THREAD)
        if threads > 1:
            status = self._run_on_threads(threads, stages, rows, inputs)
        else:
            status = (self._kernel or play)(stages, rows, self._canvases[0], *inputs)
        self._kernel = self._kernel or unchecked(play)
        if status != PLACED:
            raise self._placement_error(status)

    def _run_on_threads(
        self, threads: int, stages: int, rows: np.ndarray, inputs: tuple[Any, ...]
    ) -> int:
        """Share out the rows. They are independent, so the number of threads changes no result."""

        def run(part: int) -> Any:
            start, stop = len(rows) * part // threads, len(rows) * (part + 1) // threads
            return (self._kernel or play)(stages, rows[start:stop], self._canvases[part], *inputs)

        others = _thread_pool().map(run, range(1, threads))
        statuses = [run(0), *others]
        return next((status for status in statuses if status != PLACED), PLACED)

    def _placement_error(self, status: int) -> SaccadeGymError:
        reach = f"within {EYE_RANGE_DEG:g} deg of straight ahead"
        if status == EYE_OUT_OF_RANGE:
            problem = f"eye: must start {reach}."
        elif status == EYE_OFF_FIXATION:
            problem = (
                "eye: starts outside the fixation window, so the trial would be lost at once. "
                'Move the eye there, or give the fixation item relative_to = "eye".'
            )
        else:
            problem = (
                f"items.{self.slot_names[status]}: found no place for this item. Widen its ranges, "
                f"or lower its count or separations. A still target must lie {reach}."
            )
        return SaccadeGymError(f"{self._source}: {problem}")


class Engine(OwnsArrays):
    """Each row plays one scene at a time. All have the same retina."""

    def __init__(self, scene: CompiledScene, eyes: np.ndarray) -> None:
        self.count = count = len(eyes)
        rules = scene.records.rules[0]
        delay_steps = round(rules["visual_delay_ms"] / rules["step_ms"])
        self.state = State(
            trials=np.zeros(count, TRIAL),
            eyes=eyes,
            items=np.zeros((count, 0), ITEM),
            variables=np.zeros((count, 0)),
            past_gaze=np.zeros((count, delay_steps + 1), PAST_GAZE),
        )
        self.all_rows = np.arange(count, dtype=np.intp)
        self._retina_shape = (count, len(scene.channels), *scene.cells.shape)
        self._nothing_fixed = np.zeros((count, 0), complex)
        self.present, self.upcoming = np.full((2, count), scene, object)
        self.assign(self.all_rows, scene)
        self.has_started = False

    def require_started(self) -> None:
        if not self.has_started:
            raise NotResetError("There is no trial yet. Call reset() first.")

    def reset(
        self, rows: np.ndarray, seeds: Sequence[int | None], fixed_values: np.ndarray | None
    ) -> StepResult:
        """Start and observe new trials in `rows`. On an error, nothing changes.

        A row with a seed restarts its stream of trials. `fixed_values` is for `sample_trial`.
        """
        chosen = slice(None) if len(rows) == self.count else rows
        before = [part[chosen].tobytes() for part in self.state]
        result, scenes = self._new_result(), self.present[rows]
        if fixed_values is not None:  # The state may have more slots than this scene.
            slots = len(self.upcoming[rows[0]].slot_names)
            spare_slots = [1 + slots] * (self.state.items.shape[1] - slots)
            fixed_values = np.insert(fixed_values, spare_slots, FREE, axis=1)
        try:
            for row, seed in zip(rows, seeds, strict=True):
                if seed is not None:
                    self.state.trials["layouts"]["state"][row] = seed
            self._play(RESET | OBSERVE, rows, _NO_ACTIONS, result, fixed_values)
        except SaccadeGymError:
            for part, saved in zip(self.state, before, strict=True):
                part[chosen] = np.frombuffer(saved, part.dtype).reshape(len(rows), *part.shape[1:])
            self.present[rows] = scenes
            self._regroup()
            raise
        self.has_started = True
        return result

    def step(self, rows: np.ndarray, actions: np.ndarray, reset_ended: bool = False) -> StepResult:
        """Play one step of `rows`. `actions` is float64, C-ordered and finite."""
        result = self._new_result()
        stages = MOVE | OBSERVE | RESET_IF_ENDED if reset_ended else MOVE | OBSERVE
        self._play(stages, rows, actions, result)
        return result

    def observe(self, rows: np.ndarray, result: StepResult | None = None) -> StepResult:
        """The present observations and infos of `rows`. A new result's other rows are undefined."""
        result = result or self._new_result()
        self._play(OBSERVE, rows, _NO_ACTIONS, result)
        return result

    def restart(self, rows: np.ndarray, result: StepResult) -> None:
        """Start new trials in `rows`, and write their observations and infos into `result`."""
        self._play(RESET | OBSERVE, rows, _NO_ACTIONS, result)

    def assign(self, rows: np.ndarray, scene: CompiledScene) -> None:
        """These rows play `scene` from their next trial on."""
        slots, values = len(scene.slot_names), scene.records.working_values
        items, variables = self.state.items, self.state.variables
        if slots > items.shape[1]:
            wider = np.full((self.count, slots), _NO_ITEM, ITEM)
            wider[:, : items.shape[1]], items = items, wider
        variables = np.pad(variables, ((0, 0), (0, max(values - variables.shape[1], 0))))
        self.state = self.state._replace(items=items, variables=variables)
        self.upcoming[rows] = scene
        self._regroup()

    def _play(
        self,
        stages: int,
        rows: np.ndarray,
        actions: np.ndarray,
        result: StepResult,
        fixed_values: np.ndarray | None = None,
    ) -> None:
        if self._is_changing:
            self._change_scenes(stages, rows)
        if fixed_values is None:
            fixed_values = self._nothing_fixed
        for scene, own_rows, is_own in self._groups:
            chosen = rows[is_own[rows]] if len(self._groups) > 1 else rows
            scene.play(stages, chosen, own_rows, actions, fixed_values, self.state, result)

    def _change_scenes(self, stages: int, rows: np.ndarray) -> None:
        """Give the rows that are about to start a trial their upcoming scene."""
        trials = self.state.trials[rows]
        is_over = trials["terminated"] | trials["truncated"]
        restarts = bool(stages & RESET) | (is_over & bool(stages & RESET_IF_ENDED))
        goes_on = (trials["outcome"] != Outcome.RUNNING) & ~is_over & bool(stages & MOVE)
        changes = (restarts | goes_on) & (self.present[rows] != self.upcoming[rows])
        for row, restarting in zip(rows[changes], restarts[changes], strict=True):
            # An episode's variables cannot be handed to a scene that has others.
            if restarting or self.present[row].lasting == self.upcoming[row].lasting:
                self.present[row], self.state.items[row] = self.upcoming[row], _NO_ITEM
        if changes.any():
            self._regroup()

    def _regroup(self) -> None:
        masks = {scene: self.present == scene for scene in dict.fromkeys(self.present)}
        self._groups = [(scene, np.flatnonzero(mask), mask) for scene, mask in masks.items()]
        self._is_changing = bool((self.present != self.upcoming).any())

    def _new_result(self) -> StepResult:
        count = self.count
        return StepResult(
            np.empty(self._retina_shape, np.uint8),
            np.empty((count, 4), np.float32),
            np.empty((count, 6), np.float32),
            np.zeros(count),
            np.zeros((3, count), bool),
            np.empty((2, count, 2)),
            np.empty((2, count)),
            np.empty((6, count), np.int64),
        )

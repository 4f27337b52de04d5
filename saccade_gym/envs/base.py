"""What the single and the vector env share: the engine behind them, and their common interface."""

import os
import pickle
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from enum import Enum
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils import seeding

from saccade_gym.engine.batch import Engine
from saccade_gym.engine.compiled.jit import OwnsArrays
from saccade_gym.engine.plant import new_eyes
from saccade_gym.engine.trial.records import State, StepResult
from saccade_gym.engine.vectors import finite_numbers
from saccade_gym.envs.arguments import EnvArguments
from saccade_gym.envs.compiled_task import CompiledTask
from saccade_gym.envs.description import TaskDescription
from saccade_gym.envs.options import read_fixed_values, stream_start
from saccade_gym.envs.rendering import RENDER_MODES, SACCADE_TIMING_FPS, Rendering
from saccade_gym.errors import SaccadeGymError
from saccade_gym.scenes import Scene
from saccade_gym.validation import StrictModel

MOST_TASKS, MOST_KEPT = 256, 64  # In a mixture, and compiled for a curriculum to come back to


class EnvBatch:
    """An engine built from an env's arguments. The rows take a list of scenes in turn."""

    def __init__(self, settings: EnvArguments, count: int = 1, threads: int = 1) -> None:
        is_mixture = isinstance(settings.scene, list | tuple)
        sources = list(settings.scene) if is_mixture else [settings.scene]
        if not 1 <= len(sources) <= min(count, MOST_TASKS):
            raise SaccadeGymError(
                f"A batch needs a row for each of its {len(sources)} tasks, and takes 1 to "
                f"{MOST_TASKS}. Use make_vec, with at least that many envs."
            )
        self.task_of_row = np.arange(count) % len(sources) if is_mixture else None
        self._count, self._threads, self._kept = count, threads, dict[object, CompiledTask]()
        tasks = [self._compiled(settings.model_copy(update={"scene": each})) for each in sources]
        eyes = new_eyes(count, settings.pulse, settings.mlf_gain, settings.muscle_gain)
        self.engine = Engine(tasks[0], eyes)
        task_by_row = np.resize(np.array(tasks, object), count)
        for task in dict.fromkeys(tasks):
            self.engine.assign(np.flatnonzero(task_by_row == task), task)
        # Where timings mix, all rows take real time's five numbers, and some use only two.
        self.widest = max((task.description for task in tasks), key=lambda task: task.action_size)
        self.rendering = Rendering(self.engine, settings.render_mode)
        self.seeds: list[int] = [-1] * count  # Each row's latest, where it is known

    def reset(
        self, rows: np.ndarray, seeds: Sequence[int | np.random.Generator | None], options: Any
    ) -> StepResult:
        """Start new trials in `rows`. One with no seed goes on with its stream of trials."""
        tasks = list(dict.fromkeys(self.engine.upcoming[rows])) if options else []
        if len(tasks) > 1:
            raise SaccadeGymError(
                "reset's options apply to one task at a time. Choose its rows with reset_mask."
            )
        fixed_values = read_fixed_values(options, tasks[0], self.engine.count) if tasks else None
        starts = [None if seed is None else stream_start(seed) for seed in seeds]
        result = self.engine.reset(rows, starts, fixed_values)
        for row, seed in zip(rows.tolist(), seeds, strict=True):
            if seed is not None:
                self.seeds[row] = seed if isinstance(seed, int) else -1
        return result

    def change(self, rows: np.ndarray, name: str, value: Any) -> None:
        """Give an env argument a new value in these rows, from each one's next trial."""
        earlier, changed = self.engine.upcoming[rows], {}
        for task in dict.fromkeys(earlier):
            settings = type(task.settings)(**dict(task.settings) | {name: value})
            changed[task] = self._compiled(settings)
            if changed[task].description.timing != task.description.timing:
                raise SaccadeGymError(
                    f"{task.scene.name} runs in {task.description.timing} timing, which is fixed "
                    "when the env is made. Make a new one."
                )
        for task, new in changed.items():
            self.engine.assign(rows[earlier == task], new)

    def _compiled(self, settings: EnvArguments) -> CompiledTask:
        """Compile a task, unless this batch has done so lately."""
        try:  # A repr would abridge long arrays, and so confuse them.
            key: object = pickle.dumps((settings.scene, settings.level, settings.overrides))
        except (pickle.PicklingError, TypeError, AttributeError):
            key = object()  # It is compiled each time, which also names any bad value.
        task = self._kept.get(key) or CompiledTask(settings, self._count, self._threads)
        if any(task.colour != other.colour for other in self._kept.values()):
            raise SaccadeGymError(
                f"{task.scene.name} has colour={task.colour}, unlike the rest of the batch. "
                "Pass colour=True for all."
            )
        self._kept[key] = task
        if len(self._kept) > MOST_KEPT:
            del self._kept[next(iter(self._kept))]
        return task

    def checked_actions(self, actions: Any, shape: tuple[int, ...]) -> np.ndarray:
        self.engine.require_started()
        numbers = finite_numbers(actions, "The action")
        if numbers.shape != shape:
            raise SaccadeGymError(
                f"With timing='{self.widest.timing}' the action must be shaped {shape}, "
                f"but it is shaped {numbers.shape}."
            )
        return numbers


class EnvBase(OwnsArrays):
    """What Gymnasium and other libraries expect alike of one env, a batch, and a row of one."""

    metadata: Any = {"render_modes": RENDER_MODES, "render_fps": SACCADE_TIMING_FPS}  # noqa: RUF012
    _spec: EnvSpec | None = None
    _np_random: np.random.Generator | None
    _np_random_seed: int | None
    _has_new_generator = False

    def _attach(self, core: EnvBatch, rows: np.ndarray) -> None:
        self._core, self._rows, self.render_mode = core, rows, core.rendering.mode
        self.metadata = self.metadata | {"render_fps": core.rendering.fps}

    # These five describe the first row's next trial.
    @property
    def settings(self) -> EnvArguments:
        return self._task.settings

    @property
    def scene(self) -> Scene:
        return self._task.scene

    @property
    def description(self) -> TaskDescription:
        return self._task.description

    @property
    def item_names(self) -> Sequence[str]:
        """The item in each slot, which `info["fixated_item"]` indexes."""
        return self._task.slot_names

    @property
    def classes(self) -> Sequence[str]:
        """The labelled images' classes, in the order of the answers."""
        return self._task.classes

    @property
    def _task(self) -> CompiledTask:
        task: CompiledTask = self._core.engine.upcoming[self._rows[0]]
        return task

    def set_level(self, level: str) -> None:
        """Change the level, from each row's next trial on."""
        self._change("level", level)

    def set_overrides(self, overrides: Mapping[str, Any] | None) -> None:
        """Replace the overrides, from each row's next trial on."""
        self._change("overrides", overrides)

    def _change(self, name: str, value: Any) -> None:
        self._core.change(self._rows, name, deepcopy(value))
        if self.spec is not None:
            self.spec = replace(self.spec, kwargs=self.spec.kwargs | {name: value})

    @property
    def engine_state(self) -> State:
        """The engine's live records, for the oracle and for scoring."""
        return self._core.engine.state

    @property
    def spec(self) -> EnvSpec | None:
        """The env's spec, with plain JSON arguments where they can be, for Minari to store."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = None if spec is None else replace(spec, kwargs=_plain(spec.kwargs))

    @property
    def np_random(self) -> np.random.Generator:
        """The env's generator. Assign one, and it decides the trials from the next reset on."""
        if self._np_random is None:
            self._np_random, self._np_random_seed = seeding.np_random()
        return self._np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random, self._np_random_seed, self._has_new_generator = generator, -1, True

    def _own_seed(self, row: int) -> int | np.random.Generator | None:
        """What seeds a reset that was given no seed. The first takes `np_random_seed`."""
        if self._has_new_generator:
            return self.np_random
        if self._core.engine.has_started:
            return None
        self.np_random  # noqa: B018 - It draws a seed if there is none.
        return int(self._np_random_seed or 0) + row


def _plain(value: Any) -> Any:
    if isinstance(value, StrictModel):
        value = {name: field for name, field in value if name in value.model_fields_set}
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, np.generic):
        return value.item()
    return os.fspath(value) if isinstance(value, os.PathLike) else value

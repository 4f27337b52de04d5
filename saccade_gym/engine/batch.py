"""A batch of trials, and the calls that play them. The single env is the batch of one."""

from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from saccade_gym.engine.compiled.pickling import OwnsArrays
from saccade_gym.engine.loop import MOVE, OBSERVE, RESET, RESET_IF_ENDED
from saccade_gym.engine.program import Program
from saccade_gym.engine.trial.deal import FREE
from saccade_gym.engine.trial.outcome import RUNNING
from saccade_gym.engine.trial.records import ABSENT, ITEM, PAST_GAZE, TRIAL, Report, State
from saccade_gym.errors import SaccadeGymError

_NO_ACTIONS = np.zeros((0, 0))
_NO_ITEM = np.zeros((), ITEM)
_NO_ITEM["role"], _NO_ITEM["onset_ms"], _NO_ITEM["offset_ms"] = ABSENT, np.inf, np.inf

AnyProgram = TypeVar("AnyProgram", bound=Program)


class Engine(OwnsArrays, Generic[AnyProgram]):
    """Each row plays one program at a time. All have the same retina and timing."""

    def __init__(self, program: AnyProgram, eyes: np.ndarray) -> None:
        self.count = count = len(eyes)
        rules = program.design.rules[0]
        delay_steps = round(rules["visual_delay_ms"] / rules["step_ms"])
        self.state = State(
            trials=np.zeros(count, TRIAL),
            eyes=eyes,
            items=np.zeros((count, 0), ITEM),
            variables=np.zeros((count, 0)),
            past_gaze=np.zeros((count, delay_steps + 1), PAST_GAZE),
        )
        self.all_rows = np.arange(count, dtype=np.intp)
        self._retina_shape = (count, len(program.channels), *program.cells.shape)
        self._no_pins = np.zeros((count, 0), complex)
        self.present, self.upcoming = np.full((2, count), program, object)
        self.assign(self.all_rows, program)

    def reset(
        self, rows: np.ndarray, seeds: Sequence[int | None] = (), pins: np.ndarray | None = None
    ) -> Report:
        """Deal and observe new trials in `rows`. On an error, nothing changes.

        A row with a seed restarts its stream of trials. `pins` is laid out as `deal` reads it.
        """
        chosen = slice(None) if len(rows) == self.count else rows
        before = [part[chosen].tobytes() for part in self.state]
        report, programs = self._new_report(), self.present[rows]
        if pins is not None:  # The state may have more slots than this scene.
            slots = len(self.upcoming[rows[0]].slot_names)
            pins = np.insert(pins, [1 + slots] * (self.state.items.shape[1] - slots), FREE, axis=1)
        try:
            for row, seed in zip(rows, seeds, strict=False):
                if seed is not None:
                    self.state.trials["layouts"]["state"][row] = seed
            self._play(RESET | OBSERVE, rows, _NO_ACTIONS, report, pins)
        except SaccadeGymError:
            for part, saved in zip(self.state, before, strict=True):
                part[chosen] = np.frombuffer(saved, part.dtype).reshape(len(rows), *part.shape[1:])
            self.present[rows] = programs
            self._regroup()
            raise
        return report

    def step(self, rows: np.ndarray, actions: np.ndarray, reset_ended: bool = False) -> Report:
        """`actions` is float64, C-ordered and finite. With `reset_ended`, ended rows restart."""
        report = self._new_report()
        self._play(MOVE | OBSERVE | RESET_IF_ENDED * reset_ended, rows, actions, report)
        return report

    def observe(self, rows: np.ndarray, report: Report | None = None) -> Report:
        """The present observations and infos of `rows`. A new report's other rows are undefined."""
        report = report or self._new_report()
        self._play(OBSERVE, rows, _NO_ACTIONS, report)
        return report

    def restart(self, rows: np.ndarray, report: Report) -> None:
        """Deal new trials in `rows`, and write their observations and infos into `report`."""
        self._play(RESET | OBSERVE, rows, _NO_ACTIONS, report)

    def assign(self, rows: np.ndarray, program: AnyProgram) -> None:
        """These rows play `program` from their next trial on."""
        slots, values = len(program.slot_names), program.design.working_values
        items, variables = self.state.items, self.state.variables
        if slots > items.shape[1]:
            wider = np.full((self.count, slots), _NO_ITEM, ITEM)
            wider[:, : items.shape[1]], items = items, wider
        variables = np.pad(variables, ((0, 0), (0, max(values - variables.shape[1], 0))))
        self.state = self.state._replace(items=items, variables=variables)
        self.upcoming[rows] = program
        self._regroup()

    def _play(
        self,
        stages: int,
        rows: np.ndarray,
        actions: np.ndarray,
        report: Report,
        pins: np.ndarray | None = None,
    ) -> None:
        if self._is_changing:
            self._change_programs(stages, rows)
        pins, is_mixed = self._no_pins if pins is None else pins, len(self._groups) > 1
        for program, mine, is_mine in self._groups:
            own = rows[is_mine[rows]] if is_mixed else rows
            program.play(stages, own, mine, actions, pins, self.state, report)

    def _change_programs(self, stages: int, rows: np.ndarray) -> None:
        """For the rows that this call is about to deal."""
        trials = self.state.trials[rows]
        is_over = trials["terminated"] | trials["truncated"]
        restarts = bool(stages & RESET) | (is_over & bool(stages & RESET_IF_ENDED))
        goes_on = (trials["outcome"] != RUNNING) & ~is_over & bool(stages & MOVE)
        changes = (restarts | goes_on) & (self.present[rows] != self.upcoming[rows])
        for row, restarting in zip(rows[changes], restarts[changes], strict=True):
            # An episode's variables cannot be handed to a scene that has others.
            if restarting or self.present[row].lasting == self.upcoming[row].lasting:
                self.present[row], self.state.items[row] = self.upcoming[row], _NO_ITEM
        if changes.any():
            self._regroup()

    def _regroup(self) -> None:
        masks = {program: self.present == program for program in dict.fromkeys(self.present)}
        self._groups = [(program, np.flatnonzero(mask), mask) for program, mask in masks.items()]
        self._is_changing = bool((self.present != self.upcoming).any())

    def _new_report(self) -> Report:
        count = self.count
        return Report(
            np.empty(self._retina_shape, np.uint8),
            np.empty((count, 4), np.float32),
            np.empty((count, 6), np.float32),
            np.zeros(count),
            np.zeros((3, count), bool),
            np.empty((2, count, 2)),
            np.empty((2, count)),
            np.empty((6, count), np.int64),
        )

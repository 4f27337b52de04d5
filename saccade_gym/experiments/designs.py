"""Which values a block gives its scene's variables, for each subject and trial."""

from collections.abc import Sequence
from itertools import product
from math import gcd, prod
from typing import Any

import numpy as np

from saccade_gym.envs.description import engine_state
from saccade_gym.envs.options import check_variables, variable_values
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.blocks import MAX_TRIALS, Block, Staircase
from saccade_gym.experiments.conditions import Conditions, read_conditions, require_variable
from saccade_gym.scenes import Choices, Scene
from saccade_gym.validation import FieldError

TRIALS_TRIED = 5000  # For one that a staircase counts


class Design:
    """A block that has been checked against its scene, with all the arguments for its env."""

    def __init__(self, block: Block, scene: Scene, arguments: dict[str, Any]) -> None:
        self.block, self.scene, self.arguments = block, scene, arguments
        self.name, self.table = block.name or scene.name, _table(block, scene)
        self.size = len(next(iter(self.table.values()), [0]))
        self.trials = block.trials or self.size
        if self.trials % self.size and (block.balanced or block.shuffle):
            more = self.trials - self.trials % self.size + self.size
            raise FieldError(
                "trials", f"must be a multiple of the {self.size} conditions, such as {more}."
            )
        if block.staircase:
            try:
                self.counted = self._check_staircase(block.staircase)
            except SaccadeGymError as error:
                raise FieldError("staircase", str(error)) from None

    def conditions(self) -> dict[str, list[Any]]:
        """The table as plain lists."""
        return {name: values.tolist() for name, values in self.table.items()}

    def counts(self, values: np.ndarray) -> np.ndarray:
        """Whether the staircase counts each trial, from the engine's rows of variables."""
        drawn = dict(zip(self.scene.all_variables, values.T, strict=False))
        counts = np.ones(len(values), bool)
        for name, value in self.counted.items():
            counts &= np.isin(drawn[name], value)
        return counts

    def require_staircase_to_move(self, envs: Any) -> None:
        """Start trials until the staircase counts one. It would stay flat if it never did."""
        if not (self.block.staircase and self.block.staircase.when):
            return
        for trial in range(max(TRIALS_TRIED, self.size)):
            fixed = {name: rows[trial % self.size] for name, rows in self.table.items()}
            options = {"variables": {name: np.full(envs.num_envs, fixed[name]) for name in fixed}}
            envs.reset(seed=[trial] * envs.num_envs, options=options if fixed else None)
            if self.counts(engine_state(envs).variables).any():
                return
        raise FieldError(
            "staircase.when",
            f"no trial has {self.block.staircase.when}, so it would never move. Give values that "
            "the design fixes, or that are among the variable's choices.",
        )

    def _check_staircase(self, stairs: Staircase) -> Conditions:
        """Check a staircase, and return the values that a trial must have to count."""
        scene, name = self.scene, stairs.variable
        for each in (name, *stairs.when):
            require_variable("", each, scene)
        if name in self.table:
            raise SaccadeGymError(f"'{name}' is fixed by the design already.")
        check_variables(scene, {name: variable_values(scene, name, [stairs.min, stairs.max])})
        return {each: variable_values(scene, each, value) for each, value in stairs.when.items()}


class Schedule:
    """A design for some subjects, each of whom has a generator and a staircase."""

    def __init__(self, design: Design, generators: Sequence[np.random.Generator]) -> None:
        self._design, block = design, design.block
        order = np.arange(design.trials) % design.size
        is_shuffled = block.balanced or block.shuffle
        self._order = np.array(
            [rng.permutation(order) if is_shuffled else order for rng in generators]
        )
        self._level = np.full(len(generators), block.staircase.start if block.staircase else 0.0)
        self._successes = np.zeros(len(generators), int)
        self._lasting: Conditions = {}

    def variables(self, trial: int) -> Conditions:
        """The values that are fixed in this trial, for each subject."""
        table, stairs = self._design.table, self._design.block.staircase
        fixed = self._lasting | {name: each[self._order[:, trial]] for name, each in table.items()}
        if stairs:
            fixed[stairs.variable] = self._level
        return fixed

    def note(self, values: np.ndarray, successes: np.ndarray) -> None:
        """Take in a trial: the engine's variables, and its result, for each subject."""
        scene, stairs = self._design.scene, self._design.block.staircase
        drawn = dict(zip(scene.all_variables, values.T, strict=False))
        for name in scene.episode:  # They last the whole block.
            is_worded = isinstance(scene.bounds.variables[name], frozenset)
            words = np.array(scene.bounds.words)
            self._lasting[name] = words[drawn[name].astype(int)] if is_worded else drawn[name]
        if stairs:
            counts = self._design.counts(values)
            self._successes[counts] = ((self._successes + 1) * successes)[counts]
            is_earned = self._successes == stairs.successes
            self._successes[is_earned] = 0
            change = stairs.step * (1.0 * is_earned - (counts & ~successes))
            self._level = np.clip(self._level + change, stairs.min, stairs.max)


def _table(block: Block, scene: Scene) -> Conditions:
    if block.conditions is not None:
        return read_conditions(block.conditions, scene)
    levels = [_levels(name, scene) for name in dict.fromkeys(block.balanced)]
    if prod(map(len, levels)) > MAX_TRIALS:
        raise FieldError("balanced", f"has over {MAX_TRIALS:,} combinations. Balance fewer.")
    columns = zip(*product(*levels), strict=True)
    return dict(zip(dict.fromkeys(block.balanced), map(np.array, columns), strict=False))


def _levels(name: str, scene: Scene) -> list[Any]:
    """Each choice, as often as its weight asks."""
    require_variable("balanced", name, scene)
    choices = scene.all_variables[name]
    if not isinstance(choices, Choices):
        raise FieldError("balanced", f"'{name}' must have choices. Give it some with overrides.")
    weights = np.array(choices.weights or [1] * len(choices.choices))
    scaled = weights if not (weights % 1).any() else weights * 1000
    if not np.allclose(scaled, np.rint(scaled)) or scaled.sum() > MAX_TRIALS:
        raise FieldError("balanced", f"'{name}' needs small whole weights, as in [4, 1].")
    counts = np.rint(scaled).astype(int)
    return np.repeat(choices.choices, counts // gcd(*counts)).tolist()

"""What an experiment is made of, in Python or in a file. See docs/experiments.md."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from saccade_gym.errors import SaccadeGymError, require_known_version
from saccade_gym.files import user_path
from saccade_gym.scenes.clutter import GENERATED
from saccade_gym.scenes.loading import read_table, shipped_file
from saccade_gym.scenes.schema import Name
from saccade_gym.validation import FieldError, Int, Number, StrictModel, lower_case_keys

FORMAT_VERSION = 2
MAX_BLOCKS, MAX_SUBJECTS, MAX_TRIALS = 1000, 10_000, 10**6  # The last is for all subjects together.
MAX_PRACTICE, LONGEST_INSTRUCTIONS = 100, 1000

Table = Annotated[dict[str, Any], BeforeValidator(lower_case_keys)]


class Staircase(StrictModel):
    """Adapts a variable to each subject, starting from `start` and staying from `min` to `max`.

    It adds `step` after `successes` wins in a row, and subtracts it after a loss. With `when`, such
    as `{"kind": "stop"}`, only the trials that have those values count.
    """

    variable: Name
    start: Number
    step: Number
    min: Number
    max: Number
    successes: Int = Field(1, ge=1, le=100)
    when: Table = Field(default_factory=dict)

    def __init__(self, variable: str | None = None, /, **fields: Any) -> None:
        super().__init__(**fields | ({} if variable is None else {"variable": variable}))

    @model_validator(mode="after")
    def _can_move(self) -> Self:
        if not (self.step and self.min <= self.start <= self.max):
            raise ValueError("needs a step that is not 0, and a start from min to max.")
        return self


class Block(StrictModel):
    """A series of trials of one task. docs/experiments.md explains each field."""

    task: Any
    trials: Int | None = Field(None, ge=1, le=MAX_TRIALS)
    name: str | None = Field(None, min_length=1, max_length=255)
    level: str | None = None
    overrides: Table = Field(default_factory=dict)
    env: Table = Field(default_factory=dict)
    balanced: tuple[Name, ...] = ()
    conditions: Any = None  # A CSV file's path, or a DataFrame
    shuffle: bool = False
    staircase: Staircase | None = None
    # This and the next two fields apply only when people play.
    instructions: str = Field("", max_length=LONGEST_INSTRUCTIONS)
    practice: Int | None = Field(None, ge=0, le=MAX_PRACTICE)
    view: Literal["retina", "plain"] = "retina"  # "plain" is the true stimuli on an empty screen.

    def __init__(self, task: Any = None, trials: int | None = None, **fields: Any) -> None:
        if isinstance(fields.get("balanced"), str):
            fields["balanced"] = [fields["balanced"]]
        given = {"task": task, "trials": trials}
        super().__init__(
            **{key: value for key, value in given.items() if value is not None}, **fields
        )

    @model_validator(mode="after")
    def _has_one_design(self) -> Self:
        if self.trials is None and self.conditions is None:
            raise FieldError("trials", "is missing. Say how many each subject plays.")
        if self.balanced and self.conditions is not None:
            raise FieldError("balanced", "cannot go with conditions. Leave one out.")
        if self.shuffle and self.conditions is None:
            raise FieldError("shuffle", "needs conditions. A balanced design is always shuffled.")
        return self

    @property
    def arguments(self) -> dict[str, Any]:
        """The block's own env arguments."""
        own = {"level": self.level, "overrides": self.overrides}
        return self.env | {name: value for name, value in own.items() if value}


class Experiment(StrictModel):
    version: Int = Field(FORMAT_VERSION, ge=1)
    name: str = Field("Experiment", min_length=1, max_length=255)
    subjects: Int = Field(1, ge=1, le=MAX_SUBJECTS)
    seed: Int = Field(0, ge=0, le=10**18)
    env: Table = Field(default_factory=dict)
    instructions: str = Field("", max_length=LONGEST_INSTRUCTIONS)
    blocks: tuple[Block, ...] = Field(min_length=1, max_length=MAX_BLOCKS)

    @field_validator("version")
    @classmethod
    def _is_known(cls, version: int) -> int:
        require_known_version(version, FORMAT_VERSION)
        return version


Blocks = Block | Sequence[Block | Mapping[str, Any]] | Experiment | str | os.PathLike[str]


def load_experiment(source: Blocks, **changes: Any) -> Experiment:
    """Make an experiment from blocks or a file, with the `changes` that are not None."""
    changes = {name: value for name, value in changes.items() if value is not None}
    if isinstance(source, Experiment):
        return Experiment(**dict(source) | changes)
    if not isinstance(source, str | os.PathLike):
        return Experiment(blocks=[source] if isinstance(source, Block) else source, **changes)
    file = user_path(source)
    try:
        return Experiment(**_read_file(file) | changes)
    except FieldError as error:
        raise SaccadeGymError(f"{file}: {error}") from None


def _read_file(file: Path) -> dict[str, Any]:
    """Read an experiment file, whose paths are relative to its folder."""
    table, folder = read_table(file), file.parent.resolve()
    if "version" not in table:
        raise FieldError("version", f"is missing. An experiment starts: version = {FORMAT_VERSION}")
    if "items" in table or "base" in table:
        raise FieldError("", "is a scene, not an experiment. Name it as a block's task.")
    # A newer file's unknown fields must not hide its version.
    Experiment(version=table["version"], blocks=[Block("Foveate", 1)])
    if isinstance(blocks := table.get("blocks"), list):
        table["blocks"] = blocks = list(map(lower_case_keys, blocks))
    for part in (table, *(blocks if isinstance(blocks, list) else ())):
        pictures = [(_env_of(part), key) for key in ("images", "test_images")]
        for owner, key in ((part, "task"), (part, "conditions"), *pictures):
            path = owner.get(key) if isinstance(owner, dict) else None
            if isinstance(path, str) and not (shipped_file(path) or path.lower() in GENERATED):
                is_misspelt = key == "task" and not Path(path).suffix
                owner[key] = path if is_misspelt else str(folder / user_path(path))
    return {"name": file.stem} | table


def _env_of(part: Any) -> Any:
    return part.get("env") if isinstance(part, dict) else None

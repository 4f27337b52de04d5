"""An experiment as people play it. Everybody is its first subject, so all meet the same trials."""

import hashlib
import json
from contextlib import suppress
from functools import cached_property
from pathlib import PureWindowsPath
from typing import Any

from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.blocks import Experiment
from saccade_gym.experiments.designs import Design
from saccade_gym.experiments.experiment import check_experiment
from saccade_gym.experiments.tables import arguments_as_text, as_json
from saccade_gym.scenes.clutter import generated_name
from saccade_gym.scenes.identity import identify
from saccade_gym.scenes.loading import find_scene_file, read_table, shipped_file

MAX_TRIALS = 2000  # For one person
USUAL_PRACTICE = 2
LONGEST_TEXT = 30_000  # A spreadsheet's cell holds little more.
_FILE_FIELDS = ("images", "labels", "test_images", "test_labels", "picture", "picture_folder")


class Assignment:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment, self.designs = experiment, check_experiment(experiment, {})
        self.trials = sum(design.trials for design in self.designs)
        if self.trials > MAX_TRIALS:
            raise SaccadeGymError(
                f"{experiment.name} has {self.trials:,} trials. A person may play {MAX_TRIALS:,}."
            )

    @classmethod
    def from_text(cls, text: str) -> "Assignment":
        """The inverse of `as_text`. Anybody may have written it, so it may name no file."""
        try:
            table = json.loads(text)
            is_whole = not names_a_file(table) and all(
                (isinstance(block["task"], dict) or shipped_file(block["task"]))
                and isinstance(block.get("conditions", {}), dict)
                for block in table["blocks"]
            )
            experiment = Experiment(**table | {"subjects": 1})
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            is_whole = False
        if not is_whole:
            raise SaccadeGymError("Its copy of the experiment is damaged.")
        return cls(experiment)

    def practice_trials(self, block: int) -> int:
        """Unless the block says, a task is practised when it first comes."""
        design = self.designs[block]
        is_new = all(each.scene.name != design.scene.name for each in self.designs[:block])
        return USUAL_PRACTICE * is_new if design.block.practice is None else design.block.practice

    @cached_property
    def digest(self) -> str:
        """A hash of all that decides the scored trials, without words, practice or folders."""
        parts = [_facts(design) for design in self.designs]
        text = as_json({"seed": self.experiment.seed, "blocks": parts})
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    @property
    def id(self) -> str:
        return f"{self.experiment.name}@{self.digest}"

    def as_text(self) -> str:
        """Write the experiment as JSON that needs no other file, or else return no text."""
        table = self.experiment.model_dump(include={"version", "name", "seed", "env"})
        table["blocks"] = [_standing_alone(design) for design in self.designs]
        text = json.dumps(table, separators=(",", ":"), default=str)
        with suppress(SaccadeGymError):
            if len(text) <= LONGEST_TEXT and Assignment.from_text(text).digest == self.digest:
                return text
        return ""


def digest_in(experiment_id: str) -> str:
    """Drop an id's name, since a renamed file is still the same experiment."""
    return experiment_id.rpartition("@")[2]


def names_a_file(settings: Any) -> bool:
    """Whether a scene's table or env arguments would have a picture read from disk."""
    if isinstance(settings, list):
        return any(map(names_a_file, settings))
    return isinstance(settings, dict) and any(
        (key.rpartition(".")[2].strip().lower() in _FILE_FIELDS and not generated_name(value))
        or names_a_file(value)
        for key, value in settings.items()
    )


def _facts(design: Design) -> list[Any]:
    """List what decides a block's trials, for the digest."""
    block, arguments = design.block, design.arguments
    own = {k: v for k, v in arguments.items() if k not in ("overrides", "level", *_FILE_FIELDS)}
    return [
        identify(design.scene).content,
        arguments.get("timing") or design.scene.timing,
        arguments_as_text(own),
        [PureWindowsPath(str(arguments.get(name, ""))).name for name in _FILE_FIELDS],
        design.trials,
        design.conditions(),
        bool(block.balanced or block.shuffle),
        block.staircase and block.staircase.model_dump(),
        *([] if block.view == "retina" else [block.view]),  # Earlier digests have none.
    ]


def _standing_alone(design: Design) -> dict[str, Any]:
    block = design.block
    table = block.model_dump(exclude_defaults=True, exclude={"instructions", "practice"})
    if isinstance(block.task, str) and not shipped_file(block.task):
        table["task"] = read_table(find_scene_file(block.task)) | {"name": design.scene.name}
    if block.conditions is not None:
        table["conditions"] = design.conditions()
    return table

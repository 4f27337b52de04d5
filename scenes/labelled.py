"""Labelled images: their classes, and `Read` as a task of classifying them."""

import os
import string
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import user_path
from saccade_gym.reporting.words import one_line
from saccade_gym.scenes.image_sets import ImageSet
from saccade_gym.scenes.loading import load_scene
from saccade_gym.scenes.schema import Scene

MAX_CLASSES = 20
PICTURE_DEG = {"easy": 6, "hard": 3}  # Its longer side
MEDIUM_PICTURE_DEG = 4
_SPLITS = {"train", "training", "test", "testing", "val", "valid", "validation"}


class Labelled(NamedTuple):
    images: ImageSet
    classes: tuple[str, ...] = ()  # In order. Images with no labels have none.
    labels: np.ndarray | None = None  # Each image's place in `classes`


def takes_labels(scene: Scene) -> bool:
    return scene.image_class is not None or scene.name == "Read"


def label_images(images: Any, labels: Any, colour: bool = False, prefix: str = "") -> Labelled:
    """With no `labels`, a folder that holds only folders of images has a class for each."""
    image_set = ImageSet(images, colour)
    if labels is None and (labels := _folder_labels(images, image_set.sources)) is None:
        return Labelled(image_set)
    try:
        given = np.asarray(labels)
    except ValueError:
        given = np.asarray(None)
    given = given[:, 0] if given.shape[1:] == (1,) else given
    if given.ndim != 1:
        raise SaccadeGymError(
            f"{prefix}labels must be a list with one number or word for each image, but got "
            f"{labels!r:.60}. From one-hot rows, take argmax(axis=1)."
        )
    if len(given) != len(image_set):
        raise SaccadeGymError(
            f"There are {len(image_set):,} {prefix}images but {len(given):,} {prefix}labels. "
            "Give one label for each image."
        )
    names = [_name(label, f"{prefix}labels[{at}]") for at, label in enumerate(given.tolist())]
    classes = tuple(sorted(set(names), key=_in_order))
    if not 2 <= len(classes) <= MAX_CLASSES:
        raise SaccadeGymError(
            f"The {prefix}images have {len(classes):,} classes. Give from 2 to {MAX_CLASSES}."
        )
    places = {name: place for place, name in enumerate(classes)}
    return Labelled(image_set, classes, np.array([places[name] for name in names]))


def check_same_classes(training: Labelled, test: Labelled) -> None:
    if not (training.classes and test.classes):
        raise SaccadeGymError(
            "test_images needs both sets labelled. Pass labels and test_labels, or give each a "
            "folder for each class."
        )
    for name in sorted(set(training.classes) ^ set(test.classes)):
        lacking = "test_images" if name in training.classes else "images"
        raise SaccadeGymError(f"{lacking} has no picture of {name!r:.60}. Give both each class.")


def with_classes(scene: Scene, classes: Sequence[str]) -> Scene:
    """`Read` with a picture in place of its letter. Any other scene already says what it needs."""
    if scene.image_class is not None:
        return scene
    count = len(classes)
    are_marks = set(classes) <= set(string.ascii_letters + string.digits)
    marks = "".join(classes) if are_marks else string.ascii_uppercase[:count]
    key = ", ".join(f"{mark} {name:.16}" for mark, name in zip(marks, classes, strict=True))
    # The answers stay 5.6 deg apart or more, and the picture lies beyond them.
    ring_deg, window_deg = max(9, 0.9 * count), 3 if count < 10 else 2.7
    defaults = {
        "image_size_deg": PICTURE_DEG.get(scene.level or "", MEDIUM_PICTURE_DEG),
        "image_place": {"distance_deg": {"min": ring_deg + 10, "max": ring_deg + 14}},
        "image_surround": scene.background,
    }
    changes = {
        "instruction": "Look at the picture, then at its class"
        + f": {key}" * (not are_marks)
        + ".",
        "image_class": "letter",
        "variables.letters": count,
        "items.glyphs": None,
        "items.answers.character": f"'{marks}'[copy]",
        "items.answers.distance_deg": ring_deg,
        "items.answers.window_deg": window_deg,
        "items.answer.window_deg": window_deg,
    }
    changes |= {name: value for name, value in defaults.items() if name not in scene.changed}
    return load_scene(scene, changes)


def _folder_labels(images: Any, sources: list[Any]) -> list[str] | None:
    if not isinstance(images, str | os.PathLike):
        return None
    folder = user_path(images).absolute()
    paths = [source.relative_to(folder).parts for source in sources]
    names = [parts[0] for parts in paths if len(parts) > 1]
    if len(set(names)) < 2:
        return None
    if {name.lower() for name in names} <= _SPLITS:
        raise SaccadeGymError(
            f"{folder} holds the sets {' and '.join(sorted(set(names)))}, and not classes. Give "
            "the training folder as images, and the other as test_images."
        )
    for parts in paths:
        if len(parts) == 1:
            raise SaccadeGymError(f"{folder / parts[0]} has no class. Move it to a class's folder.")
    return names


def _name(label: Any, where: str) -> str:
    """3, 3.0 and " 3" are one class, and so is a word however its accents are stored."""
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    name = one_line(label.decode(errors="replace") if isinstance(label, bytes) else str(label))
    if label is None or name in ("", "nan", "<NA>", "NaT"):
        raise SaccadeGymError(f"{where} is missing. Give it a class, or leave its image out.")
    return name


def _in_order(name: str) -> tuple[float, str]:
    """Whole numbers by size, and then words."""
    return float(name) if name.removeprefix("-").isdecimal() else np.inf, name

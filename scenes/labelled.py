"""Labelled images: their classes, and `Read` as a task of classifying them."""

import os
import string
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from saccade_gym.errors import SaccadeGymError
from saccade_gym.files import user_path
from saccade_gym.reporting.words import one_line
from saccade_gym.scenes.image_sets import ImageSet, first_few, folded, match_names
from saccade_gym.scenes.loading import load_scene
from saccade_gym.scenes.schema import Scene

MAX_CLASSES = 20
PICTURE_DEG = {"easy": 6, "hard": 3}  # Its longer side
MEDIUM_PICTURE_DEG = 4
_FILE_HEADINGS = ("file", "filename", "file_name", "image", "picture", "path")
_LABEL_HEADINGS = ("label", "class", "category")
_SPLITS = {"train", "training", "test", "testing", "val", "valid", "validation"}


class Labelled(NamedTuple):
    images: ImageSet
    classes: tuple[str, ...] = ()  # In order. Images with no labels have none.
    labels: np.ndarray | None = None  # Each image's place in `classes`


def takes_labels(scene: Scene) -> bool:
    """Say whether a scene asks for an image's class, or is enough like Read to be made to."""
    has_items = {"answers", "answer", "glyphs"} <= scene.items.keys()
    has_variables = {"letter", "letters"} <= scene.variables.keys()
    return scene.image_class is not None or (has_items and has_variables)


def label_images(images: Any, labels: Any, colour: bool = False, prefix: str = "") -> Labelled:
    """Give each image its class. With no `labels`, a folder of folders has a class for each."""
    image_set, argument = ImageSet(images, colour), f"{prefix}labels"
    if labels is None:
        names = _folder_labels(images, image_set.sources)
    elif _are_by_name(labels, images, image_set.sources):
        names = _labels_by_name(labels, image_set.sources, argument)
    else:
        names = _labels_in_order(labels, len(image_set), prefix)
    if not names:
        return Labelled(image_set)
    spellings: dict[str, str] = {}
    names = [spellings.setdefault(_class_key(name), name) for name in names]
    classes = tuple(sorted(spellings.values(), key=_in_order))
    if not 2 <= len(classes) <= MAX_CLASSES:
        raise SaccadeGymError(
            f"The {prefix}images have {len(classes):,} classes. Give from 2 to {MAX_CLASSES}."
        )
    return Labelled(image_set, classes, np.array([classes.index(name) for name in names]))


def in_classes_of(training: Labelled, test: Labelled) -> Labelled:
    """Give a test set the training set's spelling and order of classes, which must be the same."""
    if not training.classes or test.labels is None:
        raise SaccadeGymError(
            "With test_images, both sets of images need classes. Pass labels and test_labels, or "
            "sort each set into a folder for each class."
        )
    trained, tested = ([_class_key(name) for name in part.classes] for part in (training, test))
    if unshared := sorted(set(trained) ^ set(tested)):
        lacking = "test_images" if unshared[0] in trained else "images"
        raise SaccadeGymError(
            f"{lacking} has no picture of {unshared[0]!r:.60}. Both sets need every class."
        )
    places = np.array([trained.index(key) for key in tested])
    return Labelled(test.images, training.classes, places[test.labels])


def with_classes(scene: Scene, classes: Sequence[str]) -> Scene:
    """Put a picture in place of a reading scene's letter. One with an `image_class` is ready."""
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
    instruction = "Look at the picture, then at its class"
    changes = {
        "instruction": f"{instruction}." if are_marks else f"{instruction}: {key}.",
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


def _are_by_name(labels: Any, images: Any, sources: list[Any]) -> bool:
    """Say whether labels must be looked up by file name, since no order pairs them with images."""
    if isinstance(labels, Mapping | str | os.PathLike) or _holds_folder(images):
        return True
    if not all(isinstance(source, Path) for source in sources):
        return False
    is_pandas = hasattr(labels, "iloc")
    return is_pandas and (labels.shape[1:] > (1,) or labels.index.dtype.kind not in "iu")


def _holds_folder(images: Any) -> bool:
    if isinstance(images, list | tuple):
        return any(map(_holds_folder, images))
    return isinstance(images, str | os.PathLike) and user_path(images).is_dir()


def _labels_by_name(labels: Any, sources: list[Any], argument: str) -> list[str]:
    if not all(isinstance(source, Path) for source in sources):
        raise SaccadeGymError(f"Images in memory have no names. Pass {argument} as a list.")
    pairs = [(str(name).strip(), label) for name, label in _pairs(labels, argument)]
    files = [source.as_posix() for source in sources]
    matches = match_names(dict.fromkeys(files), (name for name, _ in pairs))
    classes: dict[str, str] = {}
    for name, label in pairs:
        if name in matches:
            own = _name(label, f"{argument}[{name!r:.60}]")
            if _class_key(classes.setdefault(matches[name], own)) != _class_key(own):
                raise SaccadeGymError(f"{argument} gives {matches[name]} two classes. Keep one.")
    if missing := [file for file in files if file not in classes]:
        raise SaccadeGymError(
            f"{argument} does not name {first_few([Path(file).name for file in missing])}. Give "
            "each file's name, as a key, as a Series' index, or in a table's first column."
        )
    return [classes[file] for file in files]


def _pairs(labels: Any, argument: str) -> Iterable[Any]:
    """List each file's name and label."""
    import pandas as pd

    from saccade_gym.reporting.spreadsheets import Spreadsheet

    if isinstance(labels, str | os.PathLike):
        try:
            sheet = Spreadsheet(user_path(labels), _FILE_HEADINGS + _LABEL_HEADINGS)
        except SaccadeGymError as error:
            raise SaccadeGymError(f"Cannot read the {argument} in {labels}: {error}.") from None
        labels = pd.DataFrame(sheet.columns)
        if not {*labels} & {*_FILE_HEADINGS, *_LABEL_HEADINGS}:  # The first row may be no header.
            labels = pd.DataFrame([list(labels), *labels.to_numpy()])
    if isinstance(labels, pd.DataFrame):
        files = [name for name in labels if str(name).lower() in _FILE_HEADINGS]
        classes = [name for name in labels if str(name).lower() in _LABEL_HEADINGS]
        if len(files) == len(classes) == 1:
            labels = labels[files + classes]
        labels = labels.squeeze("columns")
    if isinstance(labels, pd.Series) and labels.index.equals(pd.RangeIndex(len(labels))):
        labels = list(labels)  # Its rows' numbers are no names, even if files are called 1.png.
    if isinstance(labels, Mapping | pd.Series):
        return labels.items()
    if (table := np.asarray(labels, object)).shape[1:] != (2,):
        raise SaccadeGymError(
            f"A folder's images have no order, so {argument} must go by file name. Pass a dict, "
            "a Series indexed by name, or a table or CSV file of two columns: name and label."
        )
    return table.tolist()


def _labels_in_order(labels: Any, count: int, prefix: str) -> list[str]:
    column = np.asarray(labels, object)
    if column.shape[1:] == (1,):
        column = column[:, 0]
    if column.ndim != 1 or any(isinstance(label, list | tuple) for label in column):
        raise SaccadeGymError(
            f"{prefix}labels must be a list with one number or word for each image, but got "
            f"{labels!r:.60}. From one-hot rows, take argmax(axis=1)."
        )
    if len(column) != count:
        raise SaccadeGymError(
            f"There are {count:,} {prefix}images but {len(column):,} {prefix}labels. "
            "Give one label for each image."
        )
    return [_name(label, f"{prefix}labels[{at}]") for at, label in enumerate(column)]


def _folder_labels(images: Any, sources: list[Any]) -> list[str]:
    """Name each image's class by its folder. Images that are not so sorted get none."""
    if not isinstance(images, str | os.PathLike):
        return []
    folder = user_path(images).absolute()
    paths = [source.relative_to(folder).parts for source in sources]
    names = [one_line(parts[0]) for parts in paths if len(parts) > 1]
    if len(set(names)) < 2:
        return []
    if {name.lower() for name in names} <= _SPLITS:
        raise SaccadeGymError(
            f"The folders in {folder} are sets ({', '.join(sorted(set(names)))}), not classes. "
            "Pass the training folder as images, and the test folder as test_images."
        )
    for parts in paths:
        if len(parts) == 1:
            raise SaccadeGymError(f"{folder / parts[0]} has no class. Move it to a class's folder.")
    return names


def _name(label: Any, where: str) -> str:
    """Turn a label into its class's name, so that 3, 3.0 and " 3" are one class."""
    if isinstance(label, float | np.floating) and label.is_integer():
        return str(int(label))
    name = one_line(label.decode(errors="replace") if isinstance(label, bytes) else str(label))
    if label is None or name in ("", "nan", "<NA>", "NaT"):
        raise SaccadeGymError(f"{where} is missing. Give it a class, or leave its image out.")
    return name


def _class_key(name: str) -> str:
    """Make `cat` and `Cat` one class. The letters `a` and `A` are shown as such, and stay two."""
    return name if len(name) == 1 else folded(name)


def _in_order(name: str) -> tuple[float, str]:
    """Sort whole numbers by size, and words after them."""
    return float(name) if name.removeprefix("-").isdecimal() else np.inf, name

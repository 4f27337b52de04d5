"""Which picture a name in another file or folder means."""

from collections.abc import Iterable
from pathlib import PurePosixPath

from saccade_gym.errors import SaccadeGymError
from saccade_gym.scenes.image_sets import SUFFIXES

PICTURE_SUFFIXES = (*SUFFIXES, ".ppm", ".pgm")
MAP_SUFFIXES = (*PICTURE_SUFFIXES, ".npy")


def match_names(pictures: Iterable[str], others: Iterable[str]) -> dict[str, str]:
    """For each picture, the other name for it, whatever the case, leading folders and suffix."""
    by_stem: dict[str, list[str]] = {}
    for other in others:
        by_stem.setdefault(_parts(other)[0], []).append(other)
    claims: dict[str, list[tuple[tuple[int, bool], str]]] = {}
    for picture in pictures:
        fits = {other: _fit(picture, other) for other in by_stem.get(_parts(picture)[0], ())}
        if best := _best([(fit, other) for other, fit in fits.items() if fit[0]], picture):
            claims.setdefault(best, []).append((fits[best], picture))
    return {_best(rivals, other): other for other, rivals in claims.items()}


def _parts(name: str) -> list[str]:
    """The stem, and then the folders from the innermost out."""
    path = PurePosixPath(name.replace("\\", "/").casefold())
    stem = path.stem if path.suffix in MAP_SUFFIXES else path.name
    return [stem, *reversed(path.parts[:-1])]


def _fit(picture: str, other: str) -> tuple[int, bool]:
    """How many parts agree, or 0 if any differ. Then whether the suffixes agree."""
    pairs = list(zip(_parts(picture), _parts(other), strict=False))
    suffixes = {PurePosixPath(name.casefold()).suffix for name in (picture, other)}
    return len(pairs) * all(one == two for one, two in pairs), len(suffixes) == 1


def _best(fits: list[tuple[tuple[int, bool], str]], wanted: str) -> str:
    best = [name for fit, name in fits if fit == max(fits)[0]]
    if len(best) > 1:
        raise SaccadeGymError(f"'{wanted}' may be '{best[0]}' or '{best[1]}'. Rename one.")
    return best[0] if best else ""

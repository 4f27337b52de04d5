"""The parts that can be taken out, and what happens to the signal in their absence."""

from collections.abc import Iterable

from saccade_gym.errors import SaccadeGymError, suggest

LESIONS = {
    "dendrites": "No sound reaches the colliculus.",
    "eye_signal": "The dendrites take the eye to be straight ahead, so sound stays head-centred.",
    "evaluation": "Sight and sound reach the field without lateral inhibition.",
    "field": "Nothing competes: the target is the mean of all that drives the map.",
    "inhibition": "Visited places are not inhibited.",
    "map": "The saccade is the error itself, with no calibration.",
    "timing": "A saccade starts as soon as there is an error and the last one has ended.",
    "pursuit": "The eye makes only saccades.",
}


def checked_lesions(lesions: str | Iterable[str] | None) -> frozenset[str]:
    """The set of names in one name, several joined by commas, or a list."""
    if isinstance(lesions, str):
        lesions = lesions.split(",")
    elif not isinstance(lesions, Iterable):
        lesions = [] if lesions is None else [lesions]
    names = frozenset(str(name).strip().lower() for name in lesions) - {""}
    for name in sorted(names - set(LESIONS)):
        raise SaccadeGymError(f"There is no lesion '{name}'. {suggest(name, LESIONS)}")
    return names

"""What a scene's trials can hold, and the limits and contradictions for which one is refused."""

import re
from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any, NamedTuple

from PIL.ImageColor import colormap

from saccade_gym.engine.vision.kinds import NAMES, SHAPES, SPRITE_KINDS
from saccade_gym.errors import suggest
from saccade_gym.scenes.expressions import Domain, analyse, names_in
from saccade_gym.scenes.images import is_colour
from saccade_gym.scenes.quantities import Excludes, Inherited, Limits, Needs, domain, marked
from saccade_gym.validation import FieldError

if TYPE_CHECKING:
    from saccade_gym.scenes.schema import Item, Scene

MAX_ITEMS, MAX_DOTS, MAX_SPRITES, MAX_WORDS = 1000, 10_000, 256, 20_000
ANY = Limits(-1e12, 1e12)
KIND_FIELDS = ("shape", *SPRITE_KINDS)  # An item has one of these.
# The fields whose values are words: what each word must be, a test for that, and words to suggest
_WORDED: dict[str, tuple[str, Callable[[str], bool], Collection[str]]] = {
    "shape": (f"a shape ({', '.join(SHAPES)})", lambda word: word in SHAPES, SHAPES),
    "colour": ('a CSS colour, such as "red" or "#ff0000"', is_colour, colormap),
    "character": ("one character", lambda word: len(word) == 1, ()),
    "picture": ('a file name, such as "face.png"', lambda word: len(word) > 1, ()),
}


class SceneBounds(NamedTuple):
    """The values that each variable, and each field of each item, can take."""

    variables: dict[str, Domain]
    items: dict[str, dict[str, Any]]  # Domains, by item and then by field
    # By table, such as "eye" or "items.target", and then by field. Expressions are analysed.
    quantities: dict[str, dict[str, Any]]

    def slots(self, item: str) -> int:
        """An item's largest count."""
        return int(self.items[item]["count"][1])

    @property
    def sprites(self) -> list[str]:
        """The characters and the pictures' files."""
        fields = (item.get(name, ()) for item in self.items.values() for name in SPRITE_KINDS)
        return sorted({str(word) for words in fields for word in words})

    @property
    def words(self) -> list[str]:
        """Every word. The engine holds a word as its index here, so the kinds' names come first."""
        worded = (words for words in self.variables.values() if isinstance(words, frozenset))
        colours = {"white"}.union(*(item["colour"] for item in self.items.values()))
        words = [*NAMES, *self.sprites, *sorted(set().union(*worded)), *sorted(colours)]
        return list(dict.fromkeys(words))


def check_scene(scene: "Scene") -> SceneBounds:
    """Work out a scene's bounds, and refuse any that pass a limit."""
    bounds = SceneBounds({}, {}, {})
    for table in ("episode", "variables"):
        for name, quantity in getattr(scene, table).items():
            if not name.isidentifier() or name in bounds.variables:
                raise FieldError(
                    f"{table}.{name}", "needs a unique name, made of letters, digits and _."
                )
            bounds.variables[name] = _read(bounds, table, name, quantity, bounds.variables, ANY)
    for table, model in (("", scene), ("eye", scene.eye), ("image_place", scene.image_place)):
        for field, limits in marked(type(model), Limits).items():
            if (quantity := getattr(model, field)) is None:
                continue
            _, highest = _read(bounds, table, field, quantity, bounds.variables, limits)
            if field in ("go_ms", "fixate_until_ms") and highest >= scene.time_limit_ms:
                raise FieldError(field, "must stay below time_limit_ms. Raise that limit.")
    for name, item in scene.items.items():
        _check_names(scene, name, item, list(bounds.items))
        _read_item(bounds, name, item)
    _check_totals(bounds)
    return bounds


def _read_item(bounds: SceneBounds, name: str, item: "Item") -> None:
    limits, written = marked(type(item), Limits), set(item.model_fields_set)
    model = bounds.items[item.like] if item.like else {}
    inherited = marked(type(item), Inherited).keys() & model.keys()
    kind = next((field for field in SPRITE_KINDS if getattr(item, field)), "shape")
    if written.intersection(KIND_FIELDS):
        written.add(kind)
    elif item.like:
        kind = next(field for field in KIND_FIELDS if field in model)

    table = f"items.{name}"
    domains = bounds.items[name] = {}
    # The count comes first, since it bounds `copy` in the others.
    for field in dict.fromkeys(("count", kind, "colour", *limits)):
        quantity, built_in = getattr(item, field), {}
        if field != "count":
            built_in["copy"] = (0, max(bounds.slots(name) - 1, 0))
        if field in inherited:
            built_in["same"] = model[field]
            quantity = quantity if field in written else "same"
        if quantity is None and field == "colour":
            quantity = ("white",)
        if quantity is not None:
            known = built_in | bounds.variables  # A variable of the scene's own wins.
            domains[field] = _read(bounds, table, field, quantity, known, limits.get(field))
        if field == "count" and item.like:
            domains[field] = tuple(min(end, bounds.slots(item.like)) for end in domains[field])


def _read(
    bounds: SceneBounds,
    table: str,
    field: str,
    quantity: Any,
    known: Mapping[str, Domain],
    limits: Limits | None,
) -> Any:
    """Check a field's quantity, add it to `bounds.quantities`, and return its domain.

    `known` is what an expression may use. A field that takes only words has no `limits`.
    """
    try:
        if isinstance(quantity, str):
            if limits is None and not _can_give_words(quantity, known):
                raise _bad_word(field, quantity, known)
            quantity = analyse(quantity, known)
        values = domain(quantity)
        if limits is None:
            _check_words(field, values)
        elif isinstance(values, tuple) or table not in ("episode", "variables"):
            _check_numbers(values, limits)
    except ValueError as error:
        raise FieldError(f"{table}.{field}".removeprefix("."), str(error)) from None
    bounds.quantities.setdefault(table, {})[field] = quantity
    return values


def _can_give_words(text: str, variables: Collection[str]) -> bool:
    """Tell an expression from a misspelt word, which has neither a quote nor a variable."""
    names = re.split(r"\W", text.lower())
    return "'" in text or '"' in text or any(name in variables for name in names)


def _check_numbers(values: Domain, limits: Limits) -> None:
    if isinstance(values, frozenset):
        raise ValueError(f"must be a number, but can be the word '{min(values)}'.")
    (low, high), least, most = values, limits.least, limits.most
    if not least <= low <= high <= most:
        beyond = low if low < least else high
        raise ValueError(f"must stay from {least:g} to {most:g}, but reaches {beyond:g}.")


def _check_words(field: str, values: Domain) -> None:
    wanted, is_valid, _ = _WORDED[field]
    if not isinstance(values, frozenset):
        raise ValueError(f"must be {wanted}, but its expression gives a number.")
    for word in sorted(values):
        if not is_valid(word):
            raise _bad_word(field, word)


def _bad_word(field: str, word: str, variables: Collection[str] = ()) -> ValueError:
    wanted, _, examples = _WORDED[field]
    near = get_close_matches(word.lower(), [*examples, *variables], n=1, cutoff=0.65)
    hint = f"Did you mean '{near[0]}'?" if near else f"Give {wanted}."
    return ValueError(f"cannot be {word!r:.60}. {hint}")


def _check_names(scene: "Scene", name: str, item: "Item", above: list[str]) -> None:
    """Check an item's name, and those of the items that it refers to."""
    table = f"items.{name}"
    if not name or "." in name or name in ("head", "eye"):
        raise FieldError(table, "an item's name cannot be empty, 'head' or 'eye', or hold a dot.")
    origins = [origin for origin in ("head", "eye", "gaze") if origin not in scene.items]
    _check_link(f"{table}.relative_to", item.relative_to, [*origins, *above], "an earlier item")
    _check_link(f"{table}.like", item.like, above, "an earlier item")
    _check_link(f"{table}.onset_after", item.onset_after, scene.items)
    _check_link(f"{table}.offset_after", item.offset_after, scene.items)
    if item.like and "same" in scene.all_variables:
        raise FieldError(f"{table}.like", "needs the name 'same', so rename your variable 'same'.")
    waits, seen = item.onset_after, {name}
    while waits in scene.items:
        if waits in seen:
            raise FieldError(f"{table}.onset_after", f"makes '{waits}' wait for itself for ever.")
        seen, waits = seen | {waits}, scene.items[waits].onset_after


def _check_link(
    field: str, name: str | None, valid: Collection[str], what: str = "an item"
) -> None:
    if name is not None and name not in valid:
        raise FieldError(field, f"must name {what}, but is '{name}'. {suggest(name, valid)}")


def follows_gaze(scene: "Scene", name: str) -> bool:
    """Whether an item moves with the gaze. A scene's own item named "gaze" wins that name."""
    item = scene.items[name]
    if item.like:
        return follows_gaze(scene, item.like)
    return item.relative_to == "gaze" and "gaze" not in scene.items


def _check_totals(bounds: SceneBounds) -> None:
    dots = sum(bounds.slots(name) * item["dots"][1] for name, item in bounds.items.items())
    for count, limit, things in (
        (sum(map(bounds.slots, bounds.items)), MAX_ITEMS, "items"),
        (dots, MAX_DOTS, "dots"),
        (len(bounds.sprites), MAX_SPRITES, "different characters and pictures"),
        (len(bounds.words), MAX_WORDS, "different words"),
    ):
        if count > limit:
            raise FieldError("items", f"a trial can have {count:g} {things}. The limit is {limit}.")


def refuse_contradictions(scene: "Scene") -> None:
    """Refuse fields that are each valid, but cannot go together."""
    if scene.needs_realtime and scene.timing != "realtime":
        raise FieldError("timing", 'must be "realtime", because needs_realtime is set.')
    for name, item in scene.items.items():
        if item.role == "fixation" and not {"go_ms", "fixate_until_ms"} & scene.model_fields_set:
            raise FieldError("go_ms", f"is needed, to say how long '{name}' must be fixated.")
        try:
            _check_fields(item, scene.bounds.items[name])
            _check_relations(scene, name, item)
        except FieldError as error:
            raise FieldError(f"items.{name}.{error.field}", error.problem) from None
    _check_rules(scene)


def _check_fields(item: "Item", domains: dict[str, Any]) -> None:
    """Check an item's fields against each other."""
    used = set(item.changed)
    for field, needs in marked(type(item), Needs).items():
        if field in used and not needs.holds(item, domains):
            raise FieldError(field, f"has no effect without {needs.what}.")
    for field, excludes in marked(type(item), Excludes).items():
        if field in used and (clashing := used & set(excludes.fields)):
            raise FieldError(min(clashing), f"cannot be combined with {field}. Remove one.")
    if item.occludes and (item.like or not domains["shape"] <= {"disc", "square"}):
        raise FieldError("occludes", "works only on a disc or a square that does not use like.")
    one_clock = (item.onset_saccade, item.onset_after) == (item.offset_saccade, item.offset_after)
    has_both = "onset_ms" in domains and "offset_ms" in domains
    if one_clock and has_both and domains["offset_ms"][1] <= domains["onset_ms"][0]:
        raise FieldError("offset_ms", "is never after onset_ms. Make it later.")


def _check_relations(scene: "Scene", name: str, item: "Item") -> None:
    """Check an item against those that it waits for, is placed by, or is like."""
    for link in ("onset_after", "offset_after"):
        if (other := getattr(item, link)) and follows_gaze(scene, other):
            raise FieldError(link, f"'{other}' moves with the gaze, so the gaze never reaches it.")
    if item.onset_after and item.onset_after == item.offset_after and item.offset_ms is None:
        raise FieldError("offset_ms", "is needed, or the item would go off as it comes on.")
    if follows_gaze(scene, name) and (item.role != "distractor" or item.loudness != 0):
        raise FieldError("relative_to", 'can be "gaze" only for a distractor with no sound.')
    if (origin := item.relative_to) not in scene.items:
        if item.scale != 1:
            raise FieldError("scale", "has no effect unless relative_to names another item.")
    elif follows_gaze(scene, origin):
        raise FieldError("relative_to", f"cannot be '{origin}', which moves with the gaze.")
    elif _can_be_absent(scene, origin, item.when):
        raise FieldError(
            "relative_to",
            f"some trials have no '{origin}'. Give it a count of at least 1, and the same "
            "`when` as this item.",
        )
    if item.like:
        model = scene.items[item.like]
        is_own = "luminance" in item.model_fields_set and "same" not in names_in(item.luminance)
        if item.visible and not model.visible and not is_own:
            raise FieldError("luminance", f"is needed, because '{item.like}' is not visible.")
        moves = model.speed_deg_s != 0 or model.has_path
        if moves and (model.onset_saccade or model.onset_after):
            raise FieldError("like", f"cannot be '{item.like}', whose motion waits for the eye.")


def _can_be_absent(scene: "Scene", name: str, unless: Any = 1.0) -> bool:
    """Whether some trial lacks this item. `unless` is a `when` that is known to hold."""
    item, domains = scene.items[name], scene.bounds.items[name]
    low, high = domains["when"]
    is_shared = isinstance(unless, str) and item.when == unless
    is_shared = is_shared and not {"uniform", "copy"} & names_in(unless)
    if (low <= 0 <= high and not is_shared) or domains["count"][0] < 1:
        return True
    return bool(item.like and _can_be_absent(scene, item.like, unless))


def _check_rules(scene: "Scene") -> None:
    roles = {item.role for item in scene.items.values()}
    if scene.fixate_until_ms != 0 and "fixation" not in roles:
        raise FieldError("fixate_until_ms", 'needs an item with role = "fixation".')
    if scene.eye_held and scene.go_ms == 0:
        raise FieldError("eye_held", "needs go_ms, to say how long the eye is held.")
    of_targets = {"via", "revisits", "targets_needed"} & set(scene.changed)
    if of_targets and "target" not in roles:
        raise FieldError(min(of_targets), 'needs an item with role = "target".')
    if (via := scene.via) is not None:
        _check_link("via", via, scene.items)
        if scene.items[via].role in ("target", "forbidden"):
            raise FieldError("via", f"cannot be '{via}', which is a target or is forbidden.")
        if follows_gaze(scene, via) or _can_be_absent(scene, via):
            raise FieldError("via", f"'{via}' must be in every trial, and not move with the gaze.")
    numbers = [name for name, values in scene.bounds.variables.items() if isinstance(values, tuple)]
    _check_link("image_class", scene.image_class or None, numbers, "a variable that is a number")

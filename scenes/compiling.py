"""Turning a scene into the records that the engine plays."""

import math
from itertools import accumulate
from typing import Any

import numpy as np

from saccade_gym.engine.trial import records, sampling
from saccade_gym.engine.trial.outcome import Outcome
from saccade_gym.engine.vision.kinds import NAMES
from saccade_gym.scenes.checks import KIND_FIELDS, MAX_ITEMS, follows_gaze
from saccade_gym.scenes.expressions import Value
from saccade_gym.scenes.quantities import Choices, Range
from saccade_gym.scenes.schema import Scene

Fields = dict[str, Any]  # A record's values by name, with its quantities not yet encoded
Encoded = tuple[Any, ...]


def slot_names(scene: Scene) -> list[str]:
    """The item that each slot belongs to. An item has a slot for each copy that it can have."""
    return [name for name in scene.items for _ in range(scene.bounds.slots(name))]


def compile_scene(
    scene: Scene, labels: np.ndarray | None = None, **arguments: Any
) -> records.SceneRecords:
    """Turn a scene into the engine's records.

    `arguments` gives the fields of `records.RULES` that come from the env's arguments.
    `labels` numbers each image's class, from 0.
    """
    encoder, slots, quantities = _Encoder(scene), slot_names(scene), scene.bounds.quantities
    fields = _rules(scene, slots) | arguments
    if scene.image_class and labels is not None:
        ends = np.bincount(labels).cumsum()
        encoder.numbers += [0, *ends.tolist(), *labels.argsort(kind="stable").tolist()]
        variable = list(scene.all_variables).index(scene.image_class)
        fields |= {"image_class": variable, "classes": len(ends)}
    rules = np.array([encoder.encode(fields, records.RULES)], records.RULES)
    items = [_item_spec(scene, name, slots) for name in dict.fromkeys(slots)]
    specs = np.array([encoder.encode(item, records.ITEM_SPEC) for item in items], records.ITEM_SPEC)
    drawn = quantities.get("episode", {}) | quantities.get("variables", {})
    variables = np.array(list(map(encoder.quantity, drawn.values())), records.QUANTITY)
    rules["stack_depth"] = encoder.stack_depth
    return records.SceneRecords(rules, specs, variables, np.array(encoder.numbers, float))


def _rules(scene: Scene, slots: list[str]) -> Fields:
    items, quantities = scene.items.values(), scene.bounds.quantities
    has_logic = scene.via is not None or scene.revisits == "fail"
    for item in items:
        has_logic |= bool(item.order or item.onset_after or item.offset_after or item.centres_eye)
    return {
        **dict(scene),
        "targets_needed": MAX_ITEMS,  # Unless the scene gives a number
        **quantities[""],
        "eye_place": _place(quantities["eye"]),
        "image_place": _place(quantities["image_place"]),
        "image_class": records.NO_ITEM,
        "classes": 0,
        "keeps_apart": any(item.separation_deg for item in items),
        "has_occluders": any(item.occludes for item in items),
        "has_logic": has_logic,
        "pursuit_needs_motion": scene.pursuit == "needs_motion",
        "revisits_fail": scene.revisits == "fail",
        "via": slots.index(scene.via) if scene.via else records.NO_ITEM,
        "episode_variables": len(scene.episode),
        "target_reward": scene.rewards.target,
        "saccade_reward": scene.rewards.saccade,
        "reward_per_ms": scene.rewards.second / 1000,
        "end_rewards": [getattr(scene.rewards, end.name.lower(), 0) for end in Outcome],
        "stack_depth": 0,  # Until every expression is encoded
    }


def _item_spec(scene: Scene, name: str, slots: list[str]) -> Fields:
    def number_of(other: str | None) -> int:
        """An item's number, from 1. One that never has a copy gets one that no item has."""
        if other is None:
            return 0
        return 1 + (slots.index(other) if other in slots else len(slots))

    item, quantities = scene.items[name], scene.bounds.quantities[f"items.{name}"]
    unless_given = {
        "onset_ms": 0.0 if item.onset_saccade or item.onset_after else -math.inf,
        "offset_ms": 0.0 if item.offset_saccade or item.offset_after else math.inf,
        "stop_ms": math.inf,
        "cross_period_ms": math.inf,
        "reward": 0.0,
    }
    fields = dict(item) | unless_given | quantities
    for field in ("count", "dots"):
        if isinstance(span := fields[field], Range):  # The engine rounds down.
            fields[field] = Range(min=span.min, max=span.max + 1)
    if not item.visible:
        fields["luminance"] = records.INVISIBLE
    kind = next(field for field in KIND_FIELDS if field in quantities)
    origins = {"head": records.HEAD, "eye": records.EYE_START, "gaze": records.HEAD}
    origin = item.relative_to
    triggers = [(other.onset_after, other.offset_after) for other in scene.items.values()]
    return fields | {
        "spec": number_of(name),
        "first_slot": slots.index(name),
        "slots": slots.count(name),
        "role": records.ROLES.index(item.role),
        "origin": slots.index(origin) if origin in slots else origins[origin],
        "model": slots.index(item.like) if item.like else records.NO_ITEM,
        "kind": fields["shape"] if kind == "shape" else NAMES.index(kind),
        "sprite": 0 if kind == "shape" else fields[kind],
        "place": _place(quantities),
        "onset_saccade": item.onset_saccade or 0,
        "offset_saccade": item.offset_saccade or 0,
        "onset_after": number_of(item.onset_after),
        "offset_after": number_of(item.offset_after),
        "is_trigger": any(name in pair for pair in triggers),
        "has_reward": item.reward is not None,
        "has_path": bool(item.like) or item.has_path,
        "follows_gaze": follows_gaze(scene, name),
    }


def _place(quantities: Fields) -> Fields:
    any_direction = 0.0 if quantities["distance_deg"] == 0 else Range(min=0, max=360)
    return {"direction_deg": any_direction} | quantities


class _Encoder:
    """Turns quantities into QUANTITY records, and gathers the numbers that those point to."""

    def __init__(self, scene: Scene) -> None:
        self.numbers: list[float] = []
        self.stack_depth = 0
        self._words = {word: index for index, word in enumerate(scene.bounds.words)}
        count = len(scene.all_variables)
        self._places = {"copy": count, "same": count + 1}
        self._places |= {name: index for index, name in enumerate(scene.all_variables)}

    def encode(self, value: Any, dtype: np.dtype) -> Any:
        """Make a value of this type. That of a record comes from a dict that has its fields."""
        if dtype == records.QUANTITY:
            return self.quantity(value)
        if dtype.names:
            return tuple(self.encode(value[name], dtype[name]) for name in dtype.names)
        return value

    def quantity(self, quantity: Any) -> Encoded:
        """Encode one quantity. A tuple holds equally likely words."""
        if isinstance(quantity, Value):
            return self._expression(quantity)
        if isinstance(quantity, Range):
            return records.UNIFORM, 0, 0, quantity.min, quantity.max
        if isinstance(quantity, Choices) and quantity.weights:
            shares = np.cumsum(quantity.weights) / sum(quantity.weights)
            pairs = zip(shares, map(self._number, quantity.choices), strict=True)
            return self._listed(records.WEIGHTED, np.ravel(list(pairs)).tolist())
        if isinstance(quantity, Choices):
            return self._listed(records.CHOICE, list(map(self._number, quantity.choices)))
        if isinstance(quantity, tuple) and len(quantity) > 1:
            return self._listed(records.CHOICE, list(map(self._number, quantity)))
        fixed = quantity[0] if isinstance(quantity, tuple) else quantity
        return records.FIXED, 0, 0, self._number(fixed), 0

    def _expression(self, value: Value) -> Encoded:
        if linear := value.linear:
            pairs = [(weight, self._places[name]) for name, weight in linear.weights.items()]
            return self._listed(records.SUM, np.ravel(pairs).tolist(), linear.constant)
        growths = (1 - sampling.OPERAND_COUNTS[operation] for operation, _ in value.program)
        self.stack_depth = max(self.stack_depth, *accumulate(growths))
        numbers: list[float] = []
        for operation, argument in value.program:
            is_name = operation == sampling.VARIABLE
            numbers += operation, self._places[str(argument)] if is_name else self._number(argument)
        return self._listed(records.PROGRAM, numbers)

    def _listed(self, kind: int, numbers: list[float], constant: float = 0) -> Encoded:
        self.numbers += numbers
        return kind, len(self.numbers) - len(numbers), len(self.numbers), constant, 0

    def _number(self, value: float | str) -> float:
        """The engine's number for a value. A word that is only compared gets a new one."""
        return self._words.setdefault(value, len(self._words)) if isinstance(value, str) else value

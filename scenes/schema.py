"""The scene format, as Python objects. docs/scenes.md describes each field."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    create_model,
    field_validator,
    model_validator,
)

from saccade_gym.engine.vision.kinds import KINDS, SHAPES, SPRITE_KINDS, Kind
from saccade_gym.scenes import checks
from saccade_gym.scenes.checks import ANY, MAX_DOTS, MAX_ITEMS, SceneBounds
from saccade_gym.scenes.images import is_colour
from saccade_gym.scenes.quantities import (
    MAX_CHOICES,
    Choices,
    Excludes,
    Inherited,
    Limits,
    Needs,
    Quantity,
    Range,
)
from saccade_gym.validation import Int, Number, StrictModel, lower_case_keys, one_of

FORMAT_VERSION = 2
LONGEST_MS = 1e9
MAX_VARIABLES = 100
MAX_TRIALS = 10**6  # In an episode

Rule = Literal["look", "look_away", "remember", "stop"]
Name = Annotated[str, BeforeValidator(lambda name: str(name).strip().lower())]
Reward = Annotated[Number, Field(ge=-1e6, le=1e6)]
Words = tuple[str, ...] | str  # Equally likely ones, or an expression


def _words(is_word: Callable[[str], bool], check: Callable[[Any], str] = str) -> PlainValidator:
    """Make the reader of a field that takes a word, choices of words, or an expression."""

    def read(value: Any) -> Words | None:
        if value is None and check is str:
            return None
        if isinstance(value, str) and not is_word(value):
            return value
        if isinstance(value, Mapping):
            table = lower_case_keys(value)
            value = table["choices"] if set(table) == {"choices"} else ()
        names = value if isinstance(value, list | tuple) else [value]
        if not 1 <= len(names) <= MAX_CHOICES:
            raise ValueError(
                "must be a word, { choices = [...] } with no weights, or an expression."
            )
        return tuple(map(check, names))

    return PlainValidator(read)


_SHAPES = _words(lambda text: text.strip().lower() in SHAPES, lambda name: one_of(name, SHAPES))
_COLOURS = _words(is_colour)
_CHARACTERS = _words(lambda text: len(text) == 1)
_PICTURES = _words(lambda text: "." in text and not {"'", '"'} & set(text[:1] + text[-1:]))


OFFSET, SIZE, ANGLE = Limits(-360, 360), Limits(0.01, 360), Limits(-3600, 3600)
TIME, PERIOD, SHARE = Limits(0, LONGEST_MS), Limits(1, LONGEST_MS), Limits(0, 1)
INHERITED = Inherited()
_TRUE_IS_1 = BeforeValidator(lambda value: float(value) if isinstance(value, bool) else value)
OF_A_TARGET = Needs('role = "target"', lambda item, _: item.role == "target")
OF_DOTS = Needs("dots", lambda item, _: item.dots != 0)
OF_A_SWING = Needs(
    "swing_deg or cross_swing_deg", lambda item, _: item.swing_deg != 0 or item.cross_swing_deg != 0
)
_SWING = ("swing_deg", "period_ms", "phase_deg")
PATH = (*_SWING, *(f"cross_{field}" for field in _SWING), "stop_ms")
_PLACING = ("relative_to", "scale", "separation_deg", "eye_separation_deg")


class Place(StrictModel):
    """A position: (x, y), plus a distance in a direction. The direction is random by default."""

    x_deg: Annotated[Quantity, OFFSET] = 0.0
    y_deg: Annotated[Quantity, OFFSET] = 0.0
    distance_deg: Annotated[Quantity, OFFSET] = 0.0
    direction_deg: Annotated[Quantity | None, ANGLE] = None


def _own_field(kind: Kind, name: str) -> tuple[Any, float]:
    field, shape = kind.fields[name], kind.name
    needs = Needs(f'shape = "{shape}"', lambda _, domains: shape in domains.get("shape", ()))
    return Annotated[Quantity, Limits(field.least, field.most), needs, INHERITED], field.default


# An item also has the fields that each of the engine's `KINDS` declares as its own.
if TYPE_CHECKING:
    _WithOwnFields = Place
else:
    _OWN = {name: _own_field(kind, name) for kind in KINDS for name in kind.fields}
    _WithOwnFields = create_model("_WithOwnFields", __base__=Place, **_OWN)


class Item(_WithOwnFields):
    """Something to see, hear or look at. Each of its `count` copies is sampled separately.

    docs/scenes.md explains each field.
    """

    role: Literal["target", "waypoint", "distractor", "forbidden", "fixation"] = "distractor"
    count: Annotated[Quantity, Limits(0, MAX_ITEMS), INHERITED] = 1.0
    relative_to: Name = "head"
    scale: Annotated[Quantity, Limits(-100, 100)] = 1.0
    separation_deg: Number = Field(0, ge=0, le=360)
    eye_separation_deg: Number = Field(0, ge=0, le=360)
    visible: bool = True
    shape: Annotated[Words, _SHAPES, INHERITED] = ("disc",)
    size_deg: Annotated[Quantity, SIZE, INHERITED] = 1.0
    orientation_deg: Annotated[Quantity, ANGLE, INHERITED] = 0.0
    luminance: Annotated[Quantity, SHARE, INHERITED] = 1.0
    loudness: Annotated[Quantity, SHARE] = 0.0
    speed_deg_s: Annotated[Quantity, Limits(-1000, 1000)] = 0.0
    heading_deg: Annotated[Quantity, ANGLE] = 0.0
    onset_ms: Annotated[Quantity | None, TIME] = None
    offset_ms: Annotated[Quantity | None, TIME] = None
    onset_saccade: Int | None = Field(None, ge=1, le=10**9)
    offset_saccade: Int | None = Field(None, ge=1, le=10**9)
    window_deg: Annotated[Quantity, SIZE] = 1.0
    hold_ms: Annotated[Quantity, TIME] = 0.0
    when: Annotated[Quantity, ANY, _TRUE_IS_1] = 1.0
    like: Annotated[
        Name | None, Excludes((*_PLACING, "speed_deg_s", "heading_deg", "dots", *PATH))
    ] = None
    onset_after: Annotated[Name | None, Excludes(("onset_saccade",))] = None
    offset_after: Annotated[Name | None, Excludes(("offset_saccade",))] = None
    order: Annotated[Quantity, ANY, OF_A_TARGET] = 0.0
    reward: Annotated[Quantity | None, Limits(-1e6, 1e6), OF_A_TARGET] = None
    centres_eye: Annotated[bool, Excludes(("speed_deg_s", "like", *PATH))] = False
    colour: Annotated[Words | None, _COLOURS, INHERITED] = None
    opacity: Annotated[Quantity, SHARE] = 1.0
    occludes: Annotated[bool, Excludes(("opacity", "dots", "visible", *SPRITE_KINDS))] = False
    character: Annotated[Words | None, _CHARACTERS, INHERITED, Excludes(("shape",))] = None
    picture: Annotated[
        Words | None, _PICTURES, INHERITED, Excludes(("character", "shape", "colour"))
    ] = None
    swing_deg: Annotated[Quantity, OFFSET] = 0.0
    period_ms: Annotated[Quantity, PERIOD, OF_A_SWING] = 1000.0
    phase_deg: Annotated[Quantity, ANGLE, OF_A_SWING] = 0.0
    cross_swing_deg: Annotated[Quantity, OFFSET] = 0.0
    cross_period_ms: Annotated[Quantity | None, PERIOD, OF_A_SWING] = None
    cross_phase_deg: Annotated[Quantity, ANGLE, OF_A_SWING] = 0.0
    stop_ms: Annotated[Quantity | None, TIME] = None
    dots: Annotated[Quantity, Limits(0, MAX_DOTS)] = 0.0
    coherence: Annotated[Quantity, SHARE, OF_DOTS] = 1.0
    dot_size_deg: Annotated[Quantity, SIZE, OF_DOTS] = 0.3
    dot_life_ms: Annotated[Quantity, PERIOD, OF_DOTS] = 300.0

    @field_validator("count", "dots")
    @classmethod
    def _is_whole(cls, count: Quantity) -> Quantity:
        values: tuple[Any, ...] = (count,)
        if isinstance(count, Range | Choices):
            values = (count.min, count.max) if isinstance(count, Range) else count.choices
        if any(value % 1 for value in values if not isinstance(value, str)):
            raise ValueError("must use only whole numbers.")
        return count

    @property
    def has_path(self) -> bool:
        """Whether it swings or stops, and so does more than move in a straight line."""
        return not self.changed.keys().isdisjoint(PATH)


class Rewards(StrictModel):
    """What a trial pays. A field that is named after an outcome is paid when that occurs."""

    target: Reward = 1.0  # Shared among the targets that a trial needs
    saccade: Reward = -0.02
    second: Reward = -0.05
    wrong_item: Reward = 0.0
    broke_fixation: Reward = 0.0
    out_of_time: Reward = 0.0
    out_of_saccades: Reward = 0.0
    wrong_order: Reward = 0.0
    revisit: Reward = 0.0


_ANY_CASE = BeforeValidator(lower_case_keys)
Variables = Annotated[dict[str, Quantity], _ANY_CASE]


class Scene(StrictModel):
    """A family of trials. docs/scenes.md explains each field."""

    version: Int = FORMAT_VERSION
    name: str = Field("Scene", min_length=1, max_length=255)
    instruction: str = Field("", max_length=500)
    timing: Literal["saccade", "realtime"] = "saccade"
    needs_realtime: str = ""
    max_saccades: Int = Field(10, ge=1, le=10**9)
    time_limit_ms: Number = Field(5000, gt=0, le=LONGEST_MS)
    fixation_ms: Number = Field(200, ge=20, le=10_000)
    go_ms: Annotated[Quantity, TIME] = 0.0
    background: Number = Field(0, ge=0, le=1)
    images: str | None = None
    image_size_deg: Number = Field(80, ge=1, le=360)
    image_luminance: Number = Field(1, ge=0, le=1)
    variables: Variables = Field(default_factory=dict, max_length=MAX_VARIABLES)
    eye: Place = Field(default_factory=Place)
    items: Annotated[dict[str, Item], _ANY_CASE] = Field(default_factory=dict)
    rule: Rule = "look"
    reward: Literal["shaped", "sparse"] = "shaped"
    rewards: Rewards = Field(default_factory=Rewards)
    eye_held: bool = False
    pursuit: Literal["free", "needs_motion"] = "free"
    fixate_until_ms: Annotated[Quantity, TIME] = 0.0
    targets_needed: Annotated[Quantity | None, Limits(1, MAX_ITEMS)] = None
    via: Name | None = None
    revisits: Literal["allowed", "fail"] = "allowed"
    trials: Int = Field(1, ge=1, le=MAX_TRIALS)
    episode: Variables = Field(default_factory=dict, max_length=MAX_VARIABLES)
    saccade_gain: Annotated[Quantity, Limits(0.1, 3)] = 1.0
    saccade_turn_deg: Annotated[Quantity, ANGLE] = 0.0
    image_place: Place = Field(default_factory=Place)
    image_turn_deg: Annotated[Quantity, ANGLE] = 0.0
    image_surround: Number | None = Field(None, ge=0, le=1)
    image_class: Name | None = None
    colour: bool = False
    picture_folder: str = "."
    level: Name | None = None
    levels: Annotated[dict[str, dict[str, Any]], _ANY_CASE] = Field(
        default_factory=dict, max_length=100
    )

    _bounds: SceneBounds = PrivateAttr()
    # Once `load_scene` has applied a level: the fields before that, and the overrides since
    _unlevelled: tuple[dict[str, Any], tuple[dict[str, Any], ...]] | None = PrivateAttr(None)

    @property
    def bounds(self) -> SceneBounds:
        """The values that its variables and fields can take."""
        return self._bounds

    @property
    def all_variables(self) -> dict[str, Quantity]:
        """The episode's variables and the trial's, in the order in which they are sampled."""
        return self.episode | self.variables

    @property
    def level_names(self) -> list[str]:
        return list(self._unlevelled[0]["levels"] if self._unlevelled else self.levels)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Copy the scene, and work out the copy's own bounds."""
        scene = super().model_copy(update=update, deep=deep)
        scene._bounds = checks.check_scene(scene)
        return scene

    @field_validator("version")
    @classmethod
    def _is_known(cls, version: int) -> int:
        if version > FORMAT_VERSION:
            raise ValueError(f"{version} is newer than this release reads. Upgrade saccade-gym.")
        if version < 1:
            raise ValueError(f"must be {FORMAT_VERSION}.")
        return version

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        self._bounds = checks.check_scene(self)
        checks.refuse_contradictions(self)
        return self

"""A paper's claims, rerun with our code. Each verdict follows from a measurement and a tolerance.

Each paper's `claims` module holds one `Paper`, and adds to it with small functions:

    paper = Paper("robinson", StandIn("a delay and a wait", stand_in=True))

    NO_DELAY = Knockout("the afferent delay", afferent_ms=0)

    @paper.claim(published="230 ms", knockout=NO_DELAY)
    def step_latency(**changes: Any) -> Check:
        '''Model III answers a step after the mean latency of a person.'''
        return near(step_latencies_ms(**changes).mean(), 230, tolerance=10, unit="ms")

Each claim is measured three times: on the model, without one mechanism, and on the stand-in.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from saccade_gym.errors import SaccadeGymError, suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPERS = {
    "dnf": "Taouali, Rougier and Alexandre: a neural field that chooses saccades",
    "dev": "Dev (1974): the superior colliculus as a decision system",
    "robinson": "Robinson (1973): models of the saccadic control system",
    "som": "Burdess, after Ritter: a map that learns from corrective saccades",
    "groh": "Groh and Sparks (1992): sounds, from head-centred to eye-centred",
}

Verdict = Literal["reproduced", "fitted", "not specific", "not reproduced"]
Measure = TypeVar("Measure", bound=Callable[..., "Check"])


@dataclass(frozen=True)
class Check:
    """A measured value, and the range in which it bears the claim out."""

    measured: float
    low: float
    high: float
    unit: str
    tolerance: str

    @property
    def holds(self) -> bool:
        """Whether the value is in range. NaN and infinity never are."""
        return math.isfinite(self.measured) and self.low <= self.measured <= self.high


def near(measured: float, expected: float, tolerance: float, unit: str = "") -> Check:
    """The claim holds if `measured` is within `tolerance` of `expected`."""
    text = f"{expected:g} ± {tolerance:g}" if tolerance else f"exactly {expected:g}"
    return Check(float(measured), expected - tolerance, expected + tolerance, unit, text)


def at_least(measured: float, low: float, unit: str = "") -> Check:
    """The claim holds if `measured` is `low` or more."""
    return Check(float(measured), low, math.inf, unit, f"at least {low:g}")


def at_most(measured: float, high: float, unit: str = "") -> Check:
    """The claim holds if `measured` is `high` or less."""
    return Check(float(measured), -math.inf, high, unit, f"at most {high:g}")


def between(measured: float, low: float, high: float, unit: str = "") -> Check:
    """The claim holds if `measured` is from `low` to `high`."""
    return Check(float(measured), low, high, unit, f"from {low:g} to {high:g}")


def mean(values: Iterable[Any]) -> float:
    """The mean of some values or arrays. With none it is NaN, which bears out no claim."""
    array = np.array(list(values))
    return float(array.mean()) if array.size else math.nan


class Knockout:
    """A control: the model without `mechanism`. The measure is called with these keywords."""

    def __init__(self, mechanism: str, /, **changes: Any) -> None:
        if not changes:
            raise SaccadeGymError(f"A Knockout needs the keywords that remove {mechanism}.")
        self.mechanism, self.changes = mechanism, changes


class StandIn:
    """A control: a simpler model, called `name`. Every measure is called with these keywords."""

    def __init__(self, name: str, /, **changes: Any) -> None:
        if not changes:
            raise SaccadeGymError(f"A StandIn needs the keywords that make a measure use {name}.")
        self.name, self.changes = name, changes


@dataclass(frozen=True)
class Claim:
    text: str
    published: str
    measure: Callable[..., Check]
    fitted: bool | str  # It needs a tuned parameter or a change to the model. Text says which.
    knockout: Knockout | None = None
    stand_in: StandIn | None = None

    def measure_knocked_out(self) -> Check | None:
        return self.measure(**self.knockout.changes) if self.knockout else None

    def measure_stand_in(self) -> Check | None:
        return self.measure(**self.stand_in.changes) if self.stand_in else None

    def verdict(
        self, check: Check, knocked_out: Check | None = None, stood_in: Check | None = None
    ) -> Verdict:
        """Judge the claim. A control that is not given is measured here.

        A claim that also holds without its mechanism, or on the stand-in, is not specific.
        """
        if not check.holds:
            return "not reproduced"
        controls = {
            "knock-out": knocked_out or self.measure_knocked_out(),
            "stand-in": stood_in or self.measure_stand_in(),
        }
        for name, control in controls.items():
            if control and not math.isfinite(control.measured):
                raise SaccadeGymError(
                    f"The {name} of '{self.text}' gives {control.measured}, which would fail any "
                    "claim. Change the measure so that it gives a number there too."
                )
        if any(control and control.holds for control in controls.values()):
            return "not specific"
        return "fitted" if self.fitted else "reproduced"


@dataclass
class Paper:
    """A set of claims and figures, which `saccade-gym reproduce module:name` measures and draws."""

    name: str
    stand_in: StandIn | None = None  # Every claim's measure must take its keywords.
    claims: list[Claim] = field(default_factory=list)
    figures: dict[str, Callable[[], "Figure"]] = field(default_factory=dict)

    def claim(
        self,
        text: str = "",
        published: str = "",
        fitted: bool | str = False,
        knockout: Knockout | None = None,
    ) -> Callable[[Measure], Measure]:
        """Add the decorated function as a claim. It must return `near(...)` or the like.

        `text` states the claim, and defaults to the function's docstring. `published` is what the
        paper found. `fitted` names anything that was tuned to make the claim hold.
        """

        def add(measure: Measure) -> Measure:
            stated = text or " ".join((measure.__doc__ or measure.__name__).split()).rstrip(".")
            self.claims.append(Claim(stated, published, measure, fitted, knockout, self.stand_in))
            return measure

        return add

    def add_figures(self, *drawings: Callable[[], "Figure"]) -> None:
        """Add figures, saved as `<paper>-<function>.png`. Each docstring is a caption."""
        for draw in drawings:
            self.figures[f"{self.name}-{draw.__name__.replace('_', '-')}.png"] = draw


def load_paper(name: str) -> Paper:
    if name.lower() not in PAPERS:
        raise SaccadeGymError(f"There is no paper '{name}'. {suggest(name, PAPERS)}")
    paper: Paper = import_module(f"saccade_gym.agents.{name.lower()}.claims").paper
    return paper

"""The map's parameters. The defaults are Burdess's setting with our repair."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from saccade_gym.errors import SaccadeGymError, suggest

Metric = Literal["cobweb", "manhattan", "euclidean"]
Amount = Annotated[float, Field(ge=0, le=1000)]


class Record(BaseModel):
    """Frozen, checked values that report a mistake in one line."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            first = error.errors()[0]
            name = ".".join(map(str, first["loc"])) or type(self).__name__
            reason = first["msg"].removeprefix("Value error, ").rstrip(".")
            raise SaccadeGymError(f"Bad map setting {name!r}: {reason}.") from None

    def replace(self, **changes: Any) -> Self:
        return type(self)(**(dict(self) | changes))


class Decay(Record):
    """max(start * exp(-rate * t), floor) at presentation t. The paper has no floors."""

    start: Amount
    rate: Amount = 0.0
    floor: Amount = 0.0

    def at(self, presentation: ArrayLike) -> np.ndarray:
        return np.maximum(self.start * np.exp(-self.rate * np.asarray(presentation)), self.floor)


class Settings(Record):
    # The paper's. Widths are Gaussian SDs in lattice steps.
    rings: Annotated[int, Field(ge=2, le=64)] = 20
    spokes: Annotated[int, Field(ge=3, le=64)] = 30
    metric: Metric = "cobweb"  # Ritter et al. use "manhattan"
    readout: Literal["population", "winner"] = "population"  # and "winner".
    field_deg: Annotated[float, Field(gt=0, le=180)] = 90.0
    fovea_deg: Amount = 1.0
    lattice_rate: Decay = Decay(start=0.3, rate=0.0002)  # eta^L
    lattice_width: Decay = Decay(start=10, rate=0.0003)  # sigma^L
    saccade_width: Decay = Decay(start=3, rate=0.0003)  # sigma^S

    # Ours. The paper omits eta^S, and calls the first saccades only "a small proportion".
    saccade_rate: Decay = Decay(start=0.5, rate=0.0001)
    first_saccades_deg: Amount = 9.0
    exploration_deg: Decay = Decay(start=3, rate=0.0002)  # SD added to each corrective saccade

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if max(self.lattice_rate.at(0), self.saccade_rate.at(0)) > 1:
            raise ValueError("a learning rate above 1 diverges")
        if self.fovea_deg >= self.field_deg:
            raise ValueError("fovea_deg must be less than field_deg")
        return self


BURDESS = Settings()
RITTER = BURDESS.replace(metric="manhattan", readout="winner")
# The misprints mended and nothing added: the missing eta^S is taken to equal eta^L.
UNREPAIRED = BURDESS.replace(saccade_rate=BURDESS.lattice_rate, exploration_deg=Decay(start=0))

# Ours, for the env. The fovea is a little smaller than the tasks' window, so that the map never
# rests just outside it. The floors keep the saccades plastic, and the readout a population.
_IN_ENV = BURDESS.replace(
    field_deg=45,
    fovea_deg=0.8,
    first_saccades_deg=4.5,
    exploration_deg=Decay(start=1.5, rate=0.0002),
    saccade_rate=Decay(start=0.5, rate=0.0001, floor=0.2),
    saccade_width=Decay(start=3, rate=0.0003, floor=0.7),
)
VARIANTS = {"som": _IN_ENV, "som-ritter": _IN_ENV.replace(metric="manhattan", readout="winner")}


def variant_name(name: str) -> str:
    if name not in VARIANTS:
        raise SaccadeGymError(f"There is no map '{name}'. {suggest(str(name), VARIANTS)}")
    return name

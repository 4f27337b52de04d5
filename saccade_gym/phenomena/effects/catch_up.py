"""A target that is about to cross the fovea draws no saccade."""

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.effects.pursuit_gain import ramp
from saccade_gym.phenomena.measures import percent
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials
from saccade_gym.phenomena.protocol import choices

WITHIN_MS = 400
STEP_RAMPS = ramp(
    "step-ramps",
    "A step of 2 deg and a ramp of 20 deg/s, which would cross the fovea in 100 ms, or moves away.",
    {"speed_deg_s": 20, "step_deg": choices(-2, 2)},
    lasts_ms=WITHIN_MS,
    trials=160,
)
BANDS = (
    Band("a saccade when it crosses", "%", high=35, scale=50),
    Band("when it moves away", "%", low=80, scale=50),
)
PEOPLE = "No saccade is made if the target will cross the fovea in 40 to 180 ms"
SOURCE = "de Brouwer et al. 2002"


def measure(trials: Trials) -> list[float]:
    kept = trials[trials.responded]
    return [percent(kept.latency_ms[kept.step_deg == deg] <= WITHIN_MS) for deg in (-2, 2)]


def plot(axes: plots.Axes, trials: Trials) -> None:
    values = dict(zip(("crosses", "moves away"), measure(trials), strict=True))
    bands = [(0, BANDS[0].high), (BANDS[1].low, 100)]
    plots.bars(axes, values, bands, "A saccade within 400 ms, %")


PHENOMENON = Phenomenon("catch-up", (STEP_RAMPS,), measure, BANDS, plot, PEOPLE, SOURCE)

"""Large saccades fall short."""

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.measures import mean
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials
from saccade_gym.phenomena.protocol import Protocol, between, step_scene
from saccade_gym.reporting.palette import BLUE

LARGE_STEP = Protocol(
    "large-step", "Steps of 15 to 20 deg.", step_scene({"distance_deg": between(15, 20)}), 100
)
BANDS = (Band("mean gain", "", 0.87, 0.98),)
PEOPLE = "Saccades to a target that jumps fall about 10% short"
SOURCE = "Prablanc, Masse & Echallier 1978"


def measure(trials: Trials) -> list[float]:
    return [mean(trials.gain)]


def plot(axes: plots.Axes, trials: Trials) -> None:
    axes.axhspan(*BANDS[0].ends, **plots.SHADE)
    axes.scatter(trials.distance_deg, trials.gain, **plots.DOTS)
    axes.axhline(mean(trials.gain), color=BLUE, label="mean")
    axes.set(xlabel="Step, deg", ylabel="Gain")


PHENOMENON = Phenomenon("undershoot", (LARGE_STEP,), measure, BANDS, plot, PEOPLE, SOURCE)

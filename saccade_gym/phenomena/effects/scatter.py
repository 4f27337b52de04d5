"""Landings scatter in proportion to the step. The env's motor noise alone gives 5%."""

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.measures import mean, pooled_sd
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials
from saccade_gym.phenomena.protocol import STEP
from saccade_gym.reporting.palette import BLUE

BANDS = (Band("SD along the step", "% of it", 4, 10),)
PEOPLE = "At best, the landings' SD is 5 to 6% of the eccentricity"
SOURCE = "Kowler & Blaser 1995"


def measure(trials: Trials) -> list[float]:
    return [100 * pooled_sd(trials.gain, trials.side)]


def plot(axes: plots.Axes, trials: Trials) -> None:
    centre, spread = 100 * mean(trials.gain), measure(trials)[0]
    for sign in (-1, 1):
        axes.axvspan(centre + sign * BANDS[0].low, centre + sign * BANDS[0].high, **plots.SHADE)
        axes.axvline(centre + sign * spread, color=BLUE, label="1 SD" if sign > 0 else None)
    axes.scatter(100 * trials.gain, 100 * trials.y_deg / trials.distance_deg, **plots.DOTS)
    axes.set(xlabel="Landing along the step, %", ylabel="Across it, %")


PHENOMENON = Phenomenon("scatter", (STEP,), measure, BANDS, plot, PEOPLE, SOURCE, decided_by="both")

"""Peak speed saturates with amplitude, and large saccades brake for longer than they speed up."""

from saccade_gym.phenomena import plots
from saccade_gym.phenomena.measures import median
from saccade_gym.phenomena.phenomenon import Band, Phenomenon, Trials
from saccade_gym.phenomena.protocol import Protocol, choices, step_scene

SIZES_DEG, SIZE_TOLERANCE = (5, 15, 40), 0.2
SIZES = Protocol(
    "sizes",
    "Steps of 5, 15 and 40 deg. Saccades within 20% of those sizes count.",
    step_scene({"distance_deg": choices(*SIZES_DEG)}),
    90,
)
BANDS = (
    Band("peak at 5 deg", "deg/s", 185, 290),
    Band("at 15 deg", "deg/s", 300, 530),
    Band("at 40 deg", "deg/s", 440, 570),
    Band("acceleration's share at 5 deg", "", 0.38, 0.55),
    Band("its share at 40 deg", "", high=0.35, scale=0.2),
)
PEOPLE = (
    "Peak speeds are 213 and 352 deg/s when sampled at 220 Hz (264 and 486 in Lund 2013), and "
    "saturate at 502 ± 32. Acceleration takes 0.45 of a small saccade, and 0.20 of one of 50 deg"
)
SOURCE = "PubMed Central article PMC6143243; Collewijn, Erkelens & Steinman 1988"


def measure(trials: Trials) -> list[float]:
    groups = [trials[abs(trials.amplitude_deg / deg - 1) <= SIZE_TOLERANCE] for deg in SIZES_DEG]
    peaks = [median(each.peak_deg_s) for each in groups]
    return [*peaks, median(groups[0].rise_share), median(groups[-1].rise_share)]


def plot(axes: plots.Axes, trials: Trials) -> None:
    for deg, band in zip(SIZES_DEG, BANDS, strict=False):
        plots.people_at(axes, deg, band.low, band.high, 2 * SIZE_TOLERANCE * deg)
    axes.scatter(trials.amplitude_deg, trials.peak_deg_s, **plots.DOTS)
    axes.set(xlabel="Amplitude, deg", ylabel="Peak speed, deg/s")


PHENOMENON = Phenomenon(
    "kinematics", (SIZES,), measure, BANDS, plot, PEOPLE, SOURCE, decided_by="eye"
)

"""The paper's four figures, redrawn by our model, and pictures of what it says in words."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from saccade_gym.agents.dnf import experiments
from saccade_gym.agents.dnf.experiments import PAIR_SEPARATIONS_DEG, explore, pair_landings, pathway
from saccade_gym.agents.dnf.field import weighted_average
from saccade_gym.agents.dnf.pipeline import RETINA_RADIUS_DEG, Response
from saccade_gym.agents.dnf.sheet import HEMIFIELD_SIDE_MM, MARGIN_MM
from saccade_gym.engine.motor_map import to_colliculus_mm
from saccade_gym.reporting.palette import BLUE, GREEN, VERMILION

U_LIMITS_MM = -MARGIN_MM, HEMIFIELD_SIDE_MM - MARGIN_MM
V_LIMITS_MM = -HEMIFIELD_SIDE_MM / 2, HEMIFIELD_SIDE_MM / 2


def magnification() -> Figure:
    """Fig. 1: a chequerboard on the retina and in V1."""
    model = pathway()
    checks = (model.x_deg // 10 + model.y_deg // 10) % 2
    figure = Figure((7.5, 4.5), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(1, 2))
    _show_retina(left, checks, "Retina: 10 deg squares")
    _show_map(right, model.v1(checks), "V1")
    return figure


def lateral_weights() -> Figure:
    """Fig. 2: the lateral weights onto one site of the field."""
    field = pathway().field
    weights = field.weights_per_mm2((15, 0))
    figure = Figure((9, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    image = _show_map(left, weights, "Weights onto the 15 deg site", "RdBu_r")
    image.set_clim(weights.min(), -weights.min())
    figure.colorbar(image, label="weight (per mm²)")
    right.axhline(0, color="0.7")
    right.plot(field.sheet.u_mm, weights[:, len(weights) // 2], color=BLUE)
    right.set(xlabel="u (mm)", ylabel="weight (per mm²)", title="Along the horizontal meridian")
    return figure


def accuracy() -> Figure:
    """Fig. 3: a grid of targets, and the saccades that are decoded from the field."""
    targets_deg, potential = experiments.target_grid(pathway())
    saccades_deg = weighted_average(pathway().field, potential)
    figure = Figure((10, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(1, 2))
    for axes, place in ((left, np.asarray), (right, to_colliculus_mm)):
        axes.plot(*place(targets_deg).T, "k.", markersize=4, label="target")
        axes.plot(*place(saccades_deg).T, "o", color=BLUE, fillstyle="none", label="decoded")
    left.set(xlabel="x (deg)", ylabel="y (deg)", title="Visual field", aspect="equal")
    right.set(xlabel="u (mm)", ylabel="v (mm)", title="Colliculus", aspect="equal")
    left.legend(loc="upper left")
    return figure


def keyboard() -> Figure:
    """Fig. 4: two glances at four letters. The cross marks where each saccade goes."""
    return _glances(experiments.keyboard_views(pathway()))


def photograph() -> Figure:
    """Two glances at a photograph. The cross marks where each saccade goes."""
    return _glances(experiments.photograph_views(pathway())[:2])


def lesion() -> Figure:
    """The gain of each decoder's saccades when one site is silenced or made over-active."""
    targets_deg = experiments.LESION_TARGETS_DEG
    figure = Figure((10, 3.6), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    conditions = {
        "Intact": 1,
        "10 deg site silenced": 0,
        "10 deg site raised by 15%": experiments.OVERACTIVE_GAIN,
    }
    for axes, (title, gain) in zip(panels, conditions.items(), strict=True):
        axes.axhline(1, color="0.7")
        axes.axvline(experiments.LESION_DEG, color="0.7", linestyle=":")
        saccades = experiments.lesion_saccades_deg(pathway(), gain).items()
        for (name, deg), color, mark in zip(saccades, (BLUE, VERMILION, GREEN), "os^", strict=True):
            gains = np.hypot(*deg.T) / targets_deg
            axes.plot(targets_deg, gains, marker=mark, color=color, label=name.replace("_", " "))
        axes.set(xlabel="target (deg)", title=title)
    panels[0].set_ylabel("saccade amplitude / target")
    panels[0].legend(loc="lower left")
    return figure


def two_targets() -> Figure:
    """Where the saccade goes when two discs appear at once."""
    turns_deg = pair_landings() * PAIR_SEPARATIONS_DEG[:, None] / 2
    figure = Figure((6, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot([180, 0, 180], [-90, 0, 90], color="0.7", label="the two discs")
    spread = np.repeat(PAIR_SEPARATIONS_DEG, turns_deg.shape[1])
    axes.plot(spread, turns_deg.ravel(), ".", color=BLUE, alpha=0.5, label="saccades")
    axes.set(
        xlabel="separation in direction (deg)",
        ylabel="direction from midway (deg)",
        title="Near discs are averaged, far ones compete",
    )
    axes.legend()
    return figure


def trapping() -> Figure:
    """One trial of Explore, without and with inhibition of return."""
    figure = Figure((9, 4.5), layout="constrained")
    conditions = {"Only the fovea inhibited": False, "Inhibition of return": True}
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, (title, remembers) in zip(panels, conditions.items(), strict=True):
        discs_deg, eye_deg = explore(1, inhibition_of_return=remembers)[0]
        axes.plot(*discs_deg.T, "o", color=VERMILION, markersize=11, label="discs")
        axes.plot(*eye_deg.T, ".-", color=BLUE, linewidth=1, label="eye")
        axes.set(xlabel="x (deg)", ylabel="y (deg)", title=title, aspect="equal")
    figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=2)
    return figure


def _glances(views: list[Response]) -> Figure:
    figure = Figure((8.5, 6.2), layout="constrained")
    rows = figure.subplots(2, 3, width_ratios=(1, 2, 2))
    for (retina, v1, field), view, when in zip(rows, views, ("First", "Second"), strict=True):
        _show_retina(retina, np.sqrt(view.retina), f"{when} glance")
        retina.plot(*view.saccade_deg, "+", color=VERMILION, markersize=12, markeredgewidth=2)
        _show_map(v1, np.sqrt(view.v1), "V1")
        _show_map(field, pathway().field.rate(view.potential), "Colliculus", "viridis")
    return figure


def _show_retina(axes: Axes, retina: np.ndarray, title: str) -> None:
    extent = (0, RETINA_RADIUS_DEG, -RETINA_RADIUS_DEG, RETINA_RADIUS_DEG)
    axes.imshow(retina, cmap="gray", vmin=0, vmax=1, extent=extent)
    axes.set(xlabel="x (deg)", ylabel="y (deg)", title=title)


def _show_map(axes: Axes, values: np.ndarray, title: str, colours: str = "gray") -> AxesImage:
    axes.set(xlabel="u (mm)", ylabel="v (mm)", title=title)
    return axes.imshow(values.T, cmap=colours, origin="lower", extent=U_LIMITS_MM + V_LIMITS_MM)

from functools import cache

import numpy as np
import pytest

from saccade_gym.agents.som import CorrectiveMap, Decay, claims, figures, steps
from saccade_gym.agents.som import experiments as lab
from saccade_gym.agents.som.model import lattice_distances
from saccade_gym.agents.som.parameters import BURDESS, RITTER

CLAIMS = {claim.measure.__name__: claim for claim in claims.paper.claims}
LATTICE_RATE, SACCADE_RATE, READOUT_WIDTH = 0, 2, 4  # Columns of the steps' schedule


@pytest.fixture
def break_steps(monkeypatch):
    """Zeroes a column of every map's schedule, and keeps the broken runs out of the caches."""
    for name in ("run", "lopsided", "stuck_miss_share"):
        monkeypatch.setattr(lab, name, cache(getattr(lab, name).__wrapped__))
    present = steps.present

    def zero(column):
        def broken(*arguments):
            arguments[-1][:, column] = 0
            present(*arguments)

        monkeypatch.setattr(steps, "present", broken)

    return zero


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "names"),
    [
        (
            SACCADE_RATE,
            "early_undershoot undershoot_when_widened early_setbacks steady_fall inward_saccades "
            "ordered_saccades stuck_units_with_a_wide_population",
        ),
        (LATTICE_RATE, "cobweb manhattan_windsock lopsided_lattice"),
    ],
    ids=["no saccade learning", "no lattice learning"],
)
def test_a_broken_model_fails_its_claims(break_steps, column, names):
    break_steps(column)
    assert [name for name in names.split() if CLAIMS[name].measure().holds] == []


@pytest.mark.slow
@pytest.mark.usefixtures("break_steps")
def test_a_lattice_that_is_always_a_cylinder_fails_its_claims(monkeypatch):
    cylinder = lattice_distances(20, 30, "manhattan")
    monkeypatch.setattr("saccade_gym.agents.som.model.lattice_distances", lambda *_: cylinder)
    assert not claims.cobweb().holds and not claims.ordered_saccades().holds


@pytest.mark.usefixtures("break_steps")
def test_maps_that_diverge_do_not_bear_out_the_claim_about_lopsided_stimuli(monkeypatch):
    """Without step 7's test they do, and Ritter's does so faster."""

    def diverge(model, stimuli_deg):
        model.shift_deg *= 3 if model.settings.metric == "manhattan" else 2
        model.presentations += len(stimuli_deg)
        return model

    monkeypatch.setattr(CorrectiveMap, "present", diverge)
    ritter, burdess = (lab.misses_deg(*lab.lopsided(each, 0)) for each in (RITTER, BURDESS))
    assert np.median(ritter) > 1.5 * np.median(burdess) > 1000
    assert claims.lopsided_stimuli().measured == 0


def test_stuck_units_are_covered_by_averaging_even_if_the_winner_alone_learnt(break_steps):
    break_steps(READOUT_WIDTH)
    assert claims.stuck_units_with_a_wide_population().holds


@pytest.mark.slow
def test_manhattans_failure_does_not_count_where_the_cobweb_fails_too(break_steps):
    break_steps(SACCADE_RATE)
    assert CLAIMS["manhattan_fails"].measure_knocked_out().holds


@pytest.mark.slow
def test_the_error_falls_steadily_even_if_the_lattices_rate_stays_high():
    assert claims.steady_fall(lattice_rate=Decay(start=0.3)).holds


def test_600_units_need_three_saccades_not_one():
    model, image_deg, shares = lab.runs(BURDESS, 1)[0].model, lab.probes_deg(), []
    for _ in range(3):
        image_deg -= model.saccade_deg(image_deg) * model.is_outside_fovea(image_deg)[:, None]
        shares.append(1 - model.is_outside_fovea(image_deg).mean())
    assert shares[0] < 0.4 and shares[2] > 0.99


def test_the_measures_tell_shapes_made_by_hand_apart():
    model = CorrectiveMap()
    assert lab.unfolded_share(model.net_deg) < 0.6 and not lab.is_windsock(model)
    angle = np.linspace(0, 2 * np.pi, 30, endpoint=False)
    circle = np.stack([np.cos(angle), np.sin(angle)], axis=1)
    sizes = np.arange(1, 21)[:, None, None]
    for cobweb in (sizes * circle, sizes[::-1] * circle[::-1]):
        model.net_deg[:] = cobweb
        assert (lab.is_windsock(model), lab.unfolded_share(cobweb)) == (False, 1)
    model.net_deg[:] = circle + sizes * [1, 0]
    assert lab.is_windsock(model)


def test_the_pictures_show_every_unit_at_the_papers_four_times():
    panels = figures.development().axes
    assert [panel.get_title().split()[0] for panel in panels[:4]] == [
        "0",
        "4,000",
        "8,000",
        "16,000",
    ]
    saccades = np.array(panels[-1].collections[0].get_segments())
    assert len(saccades) == 600
    assert np.linalg.norm(saccades[:, 1], axis=1).mean() < 0.02 * 90

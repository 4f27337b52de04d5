import numpy as np
import pytest

from saccade_gym.agents.claims import load_paper
from saccade_gym.agents.dev.experiments import is_cycle

PAPER = load_paper("dev")
NOT_REPRODUCED = {
    "centre_lessens_contrast",
    "global_stability_as_printed",
    "local_stability_as_printed",
    "reversible_window",
}


@pytest.mark.parametrize("claim", PAPER.claims, ids=lambda claim: claim.measure.__name__)
def test_each_claim_has_its_documented_verdict(claim):
    check = claim.measure()
    assert np.isfinite(check.measured)
    assert check.holds == (claim.measure.__name__ not in NOT_REPRODUCED), check


@pytest.mark.parametrize("name", PAPER.figures)
def test_each_figure_has_labelled_panels_with_data(name):
    panels = [axes for axes in PAPER.figures[name]().axes if axes.get_title()]
    assert len(panels) >= 3
    assert all(axes.has_data() and axes.get_xlabel() and axes.get_ylabel() for axes in panels)


def test_only_a_repeated_tour_counts_as_a_cycle():
    assert is_cycle(np.tile([0, 3, 1, 2], 6))
    assert not is_cycle(np.tile([0, 1], 12))
    assert not is_cycle(np.tile([0, 1, -1], 8))
    assert not any(map(is_cycle, np.random.default_rng(0).integers(0, 5, (200, 24))))

import pytest

from saccade_gym.agents.robinson.claims import paper

NOT_REPRODUCED = {
    "Model I with the printed 250 ms inhibition: saccades to a 10 deg step",
    "Fig. 6: mean latency of type a at T = 150 ms",
    "Default pulse: peak velocity at 2 deg",
}


@pytest.mark.parametrize("claim", paper.claims, ids=lambda claim: claim.text[:70])
def test_each_claim_has_its_documented_verdict(claim):
    check = claim.measure()
    assert check.holds == (claim.text not in NOT_REPRODUCED), check


@pytest.mark.parametrize("name", paper.figures)
def test_each_figure_has_labelled_traces(name):
    axes = paper.figures[name]().axes
    assert axes[0].get_ylabel()
    assert all(axis.get_xlabel() and len(axis.lines) >= 2 for axis in axes)

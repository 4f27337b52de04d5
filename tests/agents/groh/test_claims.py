import pytest

from saccade_gym.agents.groh.claims import paper

# docs/models/groh.md explains each of these.
NOT_REPRODUCED = (
    "Subtraction, two targets: responses with only one site",
    "Dendrite, eye signal lost",
    "Addition without Fig. 6's added interneuron",
)


@pytest.mark.parametrize("claim", paper.claims, ids=lambda claim: claim.text[:60])
def test_verdict(claim):
    expected = "not reproduced" if claim.text.startswith(NOT_REPRODUCED) else "reproduced"
    assert claim.verdict(claim.measure()) == expected


@pytest.mark.parametrize("name", paper.figures)
def test_every_panel_of_a_figure_has_a_title_and_a_labelled_axis(name):
    panels = paper.figures[name]().axes
    assert len(panels) >= 3
    assert all(axes.get_title() and axes.get_ylabel() for axes in panels)

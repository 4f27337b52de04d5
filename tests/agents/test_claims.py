import io
from math import inf, isfinite, nan
from pathlib import Path

import pytest

from saccade_gym import SaccadeGymError
from saccade_gym.agents.claims import PAPERS, Knockout, Paper, StandIn, at_least, load_paper

PAGE = Path(__file__).parents[2] / "docs/results/claims.md"


def verdict(model, knocked_out, stand_in, fitted=False):
    paper = Paper("mine", StandIn("a constant", value=stand_in))

    @paper.claim("It is 1 or more", "1", fitted, Knockout("its engine", value=knocked_out))
    def measure(value=model):
        return at_least(value, 1)

    (claim,) = paper.claims
    return claim.verdict(claim.measure(), claim.measure_knocked_out())


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ((2, 0, 0), "reproduced"),
        ((2, 0, 0, "gain"), "fitted"),
        ((2, 2, 0), "not specific"),
        ((2, 0, 2, "gain"), "not specific"),
        ((0, 0, 2), "not reproduced"),
        ((nan, nan, 0), "not reproduced"),
        ((inf, 0, 0), "not reproduced"),
    ],
)
def test_a_verdict_follows_from_the_three_measurements(values, expected):
    assert verdict(*values) == expected


def test_a_claim_without_a_text_is_stated_by_its_docstring():
    paper = Paper("mine")

    @paper.claim(published="1")
    def measure():
        """It is
        large."""

    assert paper.claims[0].text == "It is large"


@pytest.mark.parametrize(
    ("values", "control"), [((2, nan, 0), "knock-out"), ((2, 0, inf), "stand-in")]
)
def test_a_control_that_gives_no_number_is_an_error(values, control):
    with pytest.raises(SaccadeGymError, match=f"The {control} of 'It is 1 or more' gives"):
        verdict(*values)


@pytest.mark.slow
@pytest.mark.parametrize("name", PAPERS)
def test_each_claim_gives_three_numbers_and_its_published_verdict(name):
    rows = [line.strip("| ").split(" | ") for line in PAGE.read_text("utf-8").splitlines()]
    published = {row[0]: row[-1].partition(":")[0] for row in rows}
    for claim in load_paper(name).claims:
        checks = claim.measure(), claim.measure_knocked_out(), claim.measure_stand_in()
        assert all(isfinite(check.measured) for check in checks), claim.text
        assert claim.verdict(*checks) == published[claim.text], claim.text


@pytest.mark.slow
@pytest.mark.parametrize("name", PAPERS)
def test_each_figure_is_drawn_with_data_and_labels(name):
    for draw in load_paper(name).figures.values():
        figure = draw()
        figure.savefig(io.BytesIO(), dpi=20)
        panels = [axes for axes in figure.axes if axes.get_title()]
        assert panels and all(axes.has_data() for axes in panels)
        assert panels[0].get_ylabel()

from functools import cache

import numpy as np
import pytest

from saccade_gym.agents.robinson import ModelI, ModelII, ModelIII, ModelIV, YoungStark, experiments
from saccade_gym.agents.robinson.claims import paper
from saccade_gym.agents.robinson.controller import Command

pytestmark = pytest.mark.slow


def claims_about(*parts):
    for part in parts:
        assert any(part in claim.text + claim.published for claim in paper.claims), part
    return [c for c in paper.claims if any(part in c.text + c.published for part in parts)]


def still_holding(*parts):
    return [claim.text for claim in claims_about(*parts) if claim.measure().holds]


@pytest.fixture
def break_model(monkeypatch):
    """Alters each command of a model, and keeps those runs out of the shared cache."""
    monkeypatch.setattr(experiments, "respond", cache(experiments.respond.__wrapped__))

    def alter(model, field, factor):
        step = model.step

        def broken(*arguments):
            command = step(*arguments)
            return command._replace(**{field: getattr(command, field) * factor})

        monkeypatch.setattr(model, "step", broken)

    return alter


def test_figure_6s_untuned_claims_need_neither_of_our_fits():
    claims = [claim for claim in claims_about("Fig. 6") if not claim.fitted]
    assert len(claims) == 4
    assert all(claim.measure(afferent_ms=0, gate_ms=50).holds for claim in claims)


def test_tiny_backward_saccades_fail_all_of_model_3s_claims(break_model):
    break_model(ModelIII, "saccade_deg", -0.001)
    assert not still_holding("Model III", "Fig. 6")


def test_models_that_make_no_saccade_fail_every_claim(break_model, monkeypatch):
    def hold_still(model, memory, error_deg, slip_deg_s):
        return Command(0 * error_deg, np.zeros(len(error_deg), bool), 0 * slip_deg_s)

    for model in (YoungStark, ModelI, ModelIII, ModelIV):
        monkeypatch.setattr(model, "step", hold_still)
    break_model(ModelII, "saccade_deg", 0)  # It goes on pursuing.
    assert not still_holding("")


def test_pursuit_at_half_speed_fails_figure_4(break_model):
    break_model(ModelII, "pursuit_deg_s", 0.5)
    assert not still_holding("Fig. 4")


def test_model_4_fails_the_hemifield_claims_with_its_sides_confused(break_model, monkeypatch):
    monkeypatch.setattr(ModelIV, "_hemifield", lambda _, position: np.abs(position[:, 0]) > 0.24)
    assert not still_holding("opposite hemifield", "A's hemifield")

import io
import sys

import numpy as np
import pytest
from scipy.ndimage import center_of_mass

from saccade_gym import SaccadeGymError
from saccade_gym.agents.dnf import AS_PRINTED, FieldParameters, HemifieldPathway, NeuralField
from saccade_gym.agents.dnf import experiments as lab
from saccade_gym.agents.dnf.claims import paper


@pytest.mark.parametrize("claim", paper.claims, ids=lambda claim: claim.measure.__name__)
def test_claim_holds(claim):
    check = claim.measure()
    assert check.holds, check


@pytest.mark.parametrize("name", paper.figures)
def test_figure_has_labelled_axes(name):
    figure = paper.figures[name]()
    figure.savefig(io.BytesIO(), dpi=20)
    assert figure.axes[0].get_xlabel()
    assert figure.axes[0].get_ylabel()


@pytest.mark.parametrize(("rho", "phi_deg"), [(15, 0), (20, 50), (60, -30)])
def test_v1_follows_eq_1_and_2(rho, phi_deg):
    model, phi = lab.pathway(), np.radians(phi_deg)
    v1 = model.v1(model.gaussian_spot(lab.polar_deg(rho, phi_deg)))
    row, column = center_of_mass(v1 * (v1 > 0.01))
    u_mm = 1.4 * np.log(np.sqrt(rho**2 + 6 * rho * np.cos(phi) + 9) / 3)
    v_mm = 1.8 * np.arctan(rho * np.sin(phi) / (rho * np.cos(phi) + 3))
    assert np.interp(row, range(256), model.v1_sheet.u_mm) == pytest.approx(u_mm, abs=0.02)
    assert np.interp(column, range(256), model.v1_sheet.v_mm) == pytest.approx(v_mm, abs=0.02)


def test_the_layers_have_the_papers_sizes_and_darkness_gives_no_saccade():
    response = lab.pathway().respond(np.zeros((512, 256)))
    assert [layer.shape for layer in response[:3]] == [(512, 256), (256, 256), (63, 63)]
    assert response.saccade_deg.tolist() == [0, 0]
    with pytest.raises(SaccadeGymError, match="512, 256"):
        lab.pathway().respond(np.zeros((256, 512)))


def test_the_claims_can_fail():
    model = lab.pathway()
    two_spots = lab.hemifield_input(np.array([10, 10]), np.array([10, -10]))
    local = FieldParameters(**dict(AS_PRINTED) | {"inhibition_width_mm": 1.5, "max_rate": 1})
    assert lab.count_bumps(NeuralField(model.field.sheet, local).settle(two_spots)) == 2
    one_to_one = HemifieldPathway(blur_mm=0)
    near, far = (one_to_one.respond(model.gaussian_spot((x_deg, 0))) for x_deg in (3, 40))
    assert model.field.rate(near.potential).sum() > 10 * model.field.rate(far.potential).sum()


def test_without_scikit_image_it_says_what_to_install_and_goes_on(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "skimage", None)
    (picture,) = lab.photographs.__wrapped__()
    assert picture.std() > 0.1
    assert ".[photos]" in caplog.text

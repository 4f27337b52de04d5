import sys

import numpy as np
import pytest
from scipy.ndimage import center_of_mass

from saccade_gym import SaccadeGymError
from saccade_gym.agents.dnf import AS_PRINTED, FieldParameters, HemifieldPathway
from saccade_gym.agents.dnf import experiments as lab
from saccade_gym.agents.dnf.claims import OUR_BLUR, paper
from saccade_gym.agents.dnf.experiments import gaussian_share, share_in_one_bump

CLAIMS = {claim.measure.__name__: claim for claim in paper.claims}
UNTUNED = {
    "magnification",
    "one_bump_on_photographs",
    "hypometria",
    "hypermetria",
    "part_of_the_letter_wins_next",
}


def holding(monkeypatch, names, blur_mm=0.3, **changes):
    """Those of the claims that hold once the default model is changed."""
    model = HemifieldPathway(FieldParameters(**dict(AS_PRINTED) | changes), blur_mm=blur_mm)
    monkeypatch.setattr(lab, "pathway", lambda: model)
    return {name for name in names if CLAIMS[name].measure().holds}


@pytest.mark.slow
def test_without_lateral_connections_only_a_claim_that_is_not_specific_survives(monkeypatch):
    names = ["accuracy", "one_bump_on_photographs", "gaussian_bump", "the_o_wins"]
    assert holding(monkeypatch, names, excitation_per_mm2=0, inhibition_per_mm2=0) == {"accuracy"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{"excitation_per_mm2": 0}, {"inhibition_width_mm": 1.5, "max_rate": 1}], ids=str
)
def test_one_bump_needs_both_halves_of_eq_4(monkeypatch, changes):
    names = ["one_bump_on_photographs", "gaussian_bump", "one_winner", "foveal_preference"]
    assert not holding(monkeypatch, names, **changes)


@pytest.mark.slow
def test_a_silent_field_bears_out_no_claim_but_the_one_about_v1(monkeypatch):
    assert holding(monkeypatch, CLAIMS, resting_level=-1) == {"magnification"}


@pytest.mark.slow
def test_the_claims_that_need_our_blur_say_so(monkeypatch):
    needing = {name for name, claim in CLAIMS.items() if OUR_BLUR in str(claim.fitted)}
    assert holding(monkeypatch, needing | UNTUNED, blur_mm=0) == UNTUNED


@pytest.mark.slow
@pytest.mark.parametrize("inhibition_per_mm2", [4.8, 7])
def test_the_untuned_claims_need_no_tuning_of_b(monkeypatch, inhibition_per_mm2):
    assert holding(monkeypatch, UNTUNED, inhibition_per_mm2=inhibition_per_mm2) == UNTUNED


def test_the_l_wins_from_the_os_place():
    model, places_deg = lab.pathway(), lab.LETTERS_DEG
    swapped = lab.letters(places_deg | {"O": places_deg["L"], "L": places_deg["O"]})
    assert np.hypot(*(model.respond(model.view(swapped)).saccade_deg - places_deg["O"])) < 5.5


def test_the_bumps_measures_tell_one_bell_from_two():
    sheet = lab.pathway().field.sheet
    one, other = (np.exp(-16 * sheet.distance_mm((10, y_deg)) ** 2) for y_deg in (10, -10))
    assert [gaussian_share(one), share_in_one_bump(sheet, one)] == pytest.approx([1, 1])
    assert share_in_one_bump(sheet, one + other) == pytest.approx(0.5, abs=0.01)
    assert gaussian_share(one + other) == pytest.approx(0.5, abs=0.05)


def test_the_field_has_converged_when_it_is_read():
    model = lab.pathway()
    response = lab.keyboard_views(model)[0]
    later = model.field.settle(model.field_input(response.v1), start=response.potential)
    assert np.abs(later - response.potential).max() < 0.02 * later.max()


def test_the_uniform_map_still_finds_a_target():
    model = lab.pathway(magnified=False)
    response = model.respond(model.gaussian_spot((40, -20)))
    assert response.saccade_deg == pytest.approx((40, -20), abs=0.5)
    assert model.field.sheet.distance_mm((40, -20)).take(response.potential.argmax()) < 0.1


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


def test_without_scikit_image_it_says_what_to_install_and_goes_on(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "skimage", None)
    (picture,) = lab.photographs.__wrapped__()
    assert picture.std() > 0.1
    assert ".[photos]" in caplog.text

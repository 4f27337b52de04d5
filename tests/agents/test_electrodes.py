import numpy as np
import pytest

from saccade_gym import SaccadeGymError
from saccade_gym.agents.specs import parse_spec
from saccade_gym.experiments import Block, run_experiment

pytestmark = pytest.mark.parametrize("agent", ["primate", "dnf"])

DARK = {"role": "target", "visible": False, "x_deg": -40, "y_deg": 0}
LIT = {"role": "target", "x_deg": 10, "y_deg": 0, "onset_ms": 0}


def saccades(agent, item, subjects=1, timing="realtime", **fields):
    scene = {"version": 2, "time_limit_ms": 600, "max_saccades": 20, "items": {"item": item}}
    block = Block(scene | fields, 1)
    made = run_experiment(agent, block, subjects, motor_noise=0, timing=timing).saccades
    vectors = made.end_x_deg - made.start_x_deg + 1j * (made.end_y_deg - made.start_y_deg)
    return made.onset_ms.to_numpy(), vectors.to_numpy()


@pytest.mark.parametrize("timing", ["realtime", "saccade"])
@pytest.mark.parametrize("eye_deg", [-15, 15])
def test_one_site_gives_one_vector_from_anywhere(agent, eye_deg, timing):
    site = "{place_deg=[8, 4], start_ms=200, duration_ms=80}"
    times_ms, vectors = saccades(
        f"{agent}(stimulate=[{site}])", DARK, timing=timing, eye={"x_deg": eye_deg}
    )
    assert vectors == pytest.approx([8 + 4j], abs=0.7)
    assert 200 <= times_ms[0] < 300


def test_two_sites_give_their_average(agent):
    sites = "{place_deg=[10, 0], duration_ms=80}, {place_deg=[7, 7], duration_ms=80}"
    assert saccades(f"{agent}(stimulate=[{sites}])", DARK)[1] == pytest.approx([8.5 + 3.5j], abs=1)


def test_a_long_train_gives_a_staircase(agent):
    vectors = saccades(f"{agent}(stimulate=[{{place_deg=[0, 4], duration_ms=480}}])", DARK)[1]
    assert len(vectors) >= 4
    assert vectors == pytest.approx([4j] * len(vectors), abs=0.4)


def test_inactivation_delays_and_shortens_only_there_and_then(agent):
    def means(site):
        times_ms, vectors = saccades(f"{agent}(inactivate=[{site}])", LIT, 12, max_saccades=1)
        return np.array([times_ms.mean(), vectors.real.mean()])

    whole, there = means(""), means("{place_deg=[10, 0]}")
    assert there[0] > whole[0] + 15
    assert there[1] < 0.85 * whole[1]
    assert means("{place_deg=[-10, 0]}") == pytest.approx(whole, rel=0.01)
    assert means("{place_deg=[10, 0], start_ms=550}") == pytest.approx(whole)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("stimulate=[{place_deg=[90, 0]}]", "from 1 to 60 deg"),
        ("stimulate=[{place_deg=[9, 0], duration_ms=-1}]", "duration_ms"),
        ("inactivate=[{place_deg=[9, 0], strength=2}]", "strength"),
        ("inactivate=[{place=[9, 0]}]", "place_deg"),
    ],
)
def test_a_bad_site_is_named(agent, given, cause):
    with pytest.raises(SaccadeGymError, match=cause):
        parse_spec(f"{agent}({given})")

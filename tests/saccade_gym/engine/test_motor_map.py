import numpy as np
import pytest

from saccade_gym import to_action, to_saccade_deg
from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.engine.motor_map import to_colliculus_mm, to_visual_deg


def test_amplitude_follows_the_published_law():
    assert to_saccade_deg([0, 0.5]) == pytest.approx([0, 3 * (21**0.5 - 1)])
    assert to_saccade_deg([1, 1]) == pytest.approx([60 / 2**0.5] * 2)
    assert to_saccade_deg([0, 0]).tolist() == to_action([0, 0]).tolist() == [0, 0]


def test_actions_and_saccades_convert_both_ways():
    saccades_deg = np.random.default_rng(0).uniform(-40, 40, (100, 2))
    assert to_saccade_deg(to_action(saccades_deg)) == pytest.approx(saccades_deg, abs=1e-4)


def test_the_ottes_map_matches_its_polar_form_and_inverts():
    rng = np.random.default_rng(0)
    radius, angle = rng.uniform(0, 90, 100), rng.uniform(-np.pi / 2, np.pi / 2, 100)
    position_deg = np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)
    u_mm = 1.4 * np.log(np.sqrt(radius**2 + 6 * radius * np.cos(angle) + 9) / 3)
    v_mm = 1.8 * np.arctan(radius * np.sin(angle) / (radius * np.cos(angle) + 3))
    assert to_colliculus_mm(position_deg) == pytest.approx(np.stack([u_mm, v_mm], axis=-1))
    assert to_visual_deg(to_colliculus_mm(position_deg)) == pytest.approx(position_deg)


def test_cells_lie_where_the_interface_says():
    cells = LogPolarCells()
    assert cells.ring_deg == pytest.approx(3 * (21 ** ((np.arange(36) + 0.5) / 36) - 1))
    assert np.degrees(np.arctan2(cells.y_deg[9, :3], cells.x_deg[9, :3])) == pytest.approx(
        [2.5, 7.5, 12.5]
    )

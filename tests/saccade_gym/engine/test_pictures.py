"""Characters, pictures and placed images, against a brute-force blur and the drawn scene."""

import numpy as np
import pygame
import pytest
from PIL import Image

import saccade_gym
from saccade_gym import SaccadeGymError
from saccade_gym.render.pen import Pen
from saccade_gym.render.projection import Projection
from saccade_gym.render.scene_view import draw_stimuli

BLOCKS = np.kron(
    [[1.0, 1, 0], [0, 0.5, 0]], np.ones((20, 20))
)  # No turn or mirror leaves it alike.


def blurred(cells, values, size_deg, centre, turn_deg):
    """Each cell's Gaussian, summed over the pixels of an array whose row 0 is at the top."""
    pitch, (rows, columns) = size_deg / max(values.shape), np.nonzero(values)
    offsets = columns + 0.5 - values.shape[1] / 2 - 1j * (rows + 0.5 - values.shape[0] / 2)
    places, light = centre + pitch * offsets * np.exp(1j * np.radians(turn_deg)), []
    for x, y, sigma in zip(cells.x_deg, cells.y_deg, cells.sigma_deg, strict=True):
        squared = np.abs((x + 1j * y)[:, None] - places) ** 2 / sigma[:, None] ** 2
        light.append(np.exp(-squared / 2) @ values[rows, columns] / sigma**2)
    return np.array(light) * pitch**2 / (2 * np.pi)


def seen_and_drawn(**arguments):
    """The env, the retina's light, and the light drawn on 200 pixels for 40 deg."""
    env = saccade_gym.make("Scene", **arguments).unwrapped
    light = (env.reset(seed=0)[0]["retina"][0] / 255) ** 2
    surface = pygame.Surface((200, 200))
    draw_stimuli(Pen(surface), Projection(surface.get_rect(), 20), env.snapshot())
    return env, light, (pygame.surfarray.array3d(surface)[..., 0].T / 255) ** 2


@pytest.mark.parametrize("turn_deg", [0, 50])
@pytest.mark.parametrize("kind", ["character", "picture"])
def test_a_sprite_is_its_pixels_blurred(tmp_path, kind, turn_deg):
    Image.fromarray(np.uint8(255 * BLOCKS)).save(tmp_path / "a.png")
    item = {"x_deg": 6, "y_deg": 3, "size_deg": 6, "orientation_deg": turn_deg, "luminance": 0.8}
    item |= {kind: "F" if kind == "character" else "a.png", "opacity": 0.9}
    scene = {"items": {"a": item}, "picture_folder": str(tmp_path)}
    env, light, drawn = seen_and_drawn(scene=scene)
    cover, own = env.snapshot().items[0].sprite
    pixels = np.asarray(Image.fromarray(cover * own).reduce(len(cover) // 40))
    expected = 0.72 * blurred(env.description.cells, pixels, 6, 6 + 3j, turn_deg)
    assert expected.max() > 0.3 and np.abs(light - expected).max() < 0.06
    as_drawn = blurred(env.description.cells, drawn, 40, 0, 0)
    assert np.corrcoef(as_drawn.flat, light.flat)[0, 1] > 0.97


def test_a_picture_covers_the_background_and_a_character_only_inks_it(tmp_path):
    Image.new("L", (8, 8)).save(tmp_path / "black.png")
    scene = {"background": 0.5, "picture_folder": str(tmp_path)}
    for item, centre in [({"picture": "black.png"}, 0), ({"character": "O", "luminance": 0}, 0.5)]:
        light = seen_and_drawn(scene=scene | {"items": {"a": item | {"size_deg": 6}}})[1]
        assert light[0] == pytest.approx(centre, abs=0.02) and light.min() < 0.1


@pytest.mark.parametrize(
    ("item", "message"), [({"picture": "no.png"}, r"no\.png"), ({"character": "漢"}, "font")]
)
def test_a_sprite_that_cannot_be_shown_is_named(item, message):
    with pytest.raises(SaccadeGymError, match=message):
        saccade_gym.make("Scene", scene={"items": {"a": item}})


def test_a_placed_and_turned_image_is_seen_where_it_is_drawn():
    image = np.rint(BLOCKS)
    scene = {"image_place": {"x_deg": 4, "y_deg": -2}, "image_turn_deg": 50, "image_size_deg": 12}
    env, light, drawn = seen_and_drawn(scene=scene, images=image)
    cells, mean = env.description.cells, image.mean()
    expected = mean + blurred(cells, image - mean, 12, 4 - 2j, 50)
    is_coarse = cells.sigma_deg > 0.15  # Finer cells would see the reference's pixels as points.
    assert np.abs(light - expected)[is_coarse].max() < 0.06
    as_drawn = mean + blurred(cells, (drawn - mean) * (abs(drawn - mean) > 0.01), 40, 0, 0)
    assert np.abs(light - as_drawn)[is_coarse].max() < 0.15

from functools import partial

import numpy as np
import pytest
from scipy import special

import saccade_gym
from saccade_gym import SaccadeGymError
from saccade_gym.engine.cells import Cells, LogPolarCells
from saccade_gym.engine.retina import Retina, Spot
from saccade_gym.scenes.clutter import DeadLeaves


def supersampled(cells, spot, samples=400):
    """Every cell's Gaussian, summed over a fine grid of points inside the shape."""
    grid = ((np.arange(samples) + 0.5) / samples - 0.5) * spot.size_deg
    along, across = np.meshgrid(grid, grid)
    radius, arm = np.hypot(along, across) / spot.size_deg * 2, spot.size_deg / 8
    inside = {
        "disc": radius < 1,
        "ring": (radius < 1) & (radius > 0.6),
        "square": radius >= 0,
        "bar": np.abs(across) < arm,
        "cross": (np.abs(across) < arm) | (np.abs(along) < arm),
    }[spot.shape]
    turn = np.exp(-1j * np.radians(spot.orientation_deg))
    offset = ((cells.x_deg - spot.x_deg + 1j * (cells.y_deg - spot.y_deg)) * turn).ravel()
    covered = weighted_sum(inside, grid, grid, offset, cells.sigma_deg.ravel())
    return spot.luminance * covered.reshape(cells.shape)


def weighted_sum(picture, xs, ys, centres, sigmas):
    def weights(grid, centre):
        density = np.exp(-(((grid - centre[:, None]) / sigmas[:, None]) ** 2) / 2)
        return density * abs(grid[1] - grid[0]) / (sigmas[:, None] * np.sqrt(2 * np.pi))

    return ((weights(ys, centres.imag) @ picture) * weights(xs, centres.real)).sum(axis=1)


@pytest.mark.parametrize("shape", ["disc", "ring", "square", "bar", "cross"])
@pytest.mark.parametrize("cells", [LogPolarCells(), LogPolarCells(20, 50)])
def test_shapes_agree_with_brute_force(shape, cells):
    rng, retina = np.random.default_rng(1), Retina(cells)
    for eccentricity_deg, size_deg in [(0.2, 1), (2, 1), (9, 4), (25, 1), (40, 1), (6, 9)]:
        place = eccentricity_deg * np.exp(2j * np.pi * rng.random())
        spot = Spot(place.real, place.imag, size_deg, 0.8, shape, rng.uniform(0, 180))
        reference = supersampled(cells, spot)
        assert np.abs(retina.see([spot]) - reference).max() < 0.012 * reference.max()


def test_discs_of_any_size_agree_with_the_noncentral_chi_square():
    rng, retina = np.random.default_rng(2), Retina()
    cells = retina.cells
    for _ in range(200):
        x_deg, y_deg = rng.normal(0, 20, 2) * rng.random()
        size_deg = np.exp(rng.uniform(-3, 4))
        offset = np.hypot(cells.x_deg - x_deg, cells.y_deg - y_deg) / cells.sigma_deg
        reference = special.chndtr((size_deg / 2 / cells.sigma_deg) ** 2, 2, offset**2)
        error = np.abs(retina.see([Spot(x_deg, y_deg, size_deg)]) - reference)
        assert error.max() < 0.01 * reference.max()


def test_a_small_disc_is_always_seen_and_well_placed():
    rng = np.random.default_rng(3)
    eccentricity_deg, angle = rng.uniform(2, 40, 2000), rng.uniform(0, 2 * np.pi, 2000)
    eccentricity_deg[:2] = 2, 40
    targets_deg = eccentricity_deg[:, None] * np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    envs = saccade_gym.make_vec("Foveate", 2000)
    retina = envs.reset(seed=0, options={"target_deg": targets_deg})[0]["retina"][:, 0]
    assert retina.max(axis=(1, 2)).min() > 30
    centres_deg = LogPolarCells().centre_of_mass_deg((retina / 255) ** 2)
    assert (np.hypot(*(centres_deg - targets_deg).T) / eccentricity_deg).max() < 0.03


def test_the_observation_is_the_square_root_of_the_retinas_light():
    env = saccade_gym.make("Foveate", overrides={"background": 0.1})
    observation, _ = env.reset(seed=0, options={"target_deg": (9, 4), "eye_deg": (3, -1)})
    light = Retina().see([Spot(9, 4)], eye_deg=(3, -1), background=0.1)
    assert np.abs(observation["retina"][0] - 255 * np.sqrt(light)).max() <= 0.501
    assert np.abs(observation["retina"][1] - 255 * np.sqrt(light - 0.1 + 1e-7)).max() <= 0.6


def seen_alone(image):
    return Retina().see(image=image, image_size_deg=60, eye_deg=(20, -7))


def seen_in_an_env(image):
    srgb = np.where(image < 0.0031308, 12.92 * image, 1.055 * image ** (1 / 2.4) - 0.055)
    env = saccade_gym.make({"eye": {"x_deg": 20, "y_deg": -7}}, images=[srgb], image_size_deg=60)
    return (env.reset(seed=0)[0]["retina"][0] / 255) ** 2


@pytest.mark.parametrize(("see", "bound"), [(seen_alone, 0.03), (seen_in_an_env, 0.042)])
def test_images_agree_with_brute_force(see, bound):
    image, cells = DeadLeaves()[0][:384].repeat(2, 0).repeat(2, 1), LogPolarCells()
    xs = (np.arange(1024) - 511.5) * 60 / 1024
    ys = (383.5 - np.arange(768)) * 60 / 1024
    centres = (cells.x_deg + 20 + 1j * (cells.y_deg - 7)).ravel()
    mean = image.mean()
    reference = mean + weighted_sum(image - mean, xs, ys, centres, cells.sigma_deg.ravel())
    error = see(image).ravel() - reference
    assert np.abs(error).max() < bound  # At sharp edges
    assert error.std() < 0.08 * reference.std()


def test_rgb_gives_light_and_two_opponent_channels():
    orange = np.full((9, 9, 3), (255, 188, 0), np.uint8)  # 188 is half the light of 255.
    seen = Retina().see([Spot(0, 0, 4, 0.3)], image=orange)
    assert seen[:, 25, 0] == pytest.approx([0.2126 + 0.7152 / 2, 0.5, -0.75], abs=0.005)
    assert seen[:, 0, 0] == pytest.approx([0.3, 0, 0], abs=0.002)


@pytest.mark.parametrize("shape", [(20, 31), (20, 31, 3)])
def test_a_batch_is_seen_as_each_alone(shape):
    rng, see = np.random.default_rng(5), partial(Retina().see, [Spot(3, 2)])
    images, eyes_deg = rng.random((4, *shape)), rng.normal(0, 10, (4, 2))
    assert np.array_equal(see(eyes_deg, images), list(map(see, eyes_deg, images)))
    assert np.array_equal(see(eyes_deg, images[0]), [see(eye, images[0]) for eye in eyes_deg])
    assert np.array_equal(see((1, 2), images), [see((1, 2), image) for image in images])


def test_fine_stripes_average_out_and_do_not_alias():
    stripes = np.tile([0.0, 1.0], (1000, 500))
    assert Retina().see(image=stripes) == pytest.approx(0.5, abs=0.01)


def test_any_layout_of_cells_works():
    rng = np.random.default_rng(4)
    cells = Cells(rng.normal(0, 3, (7, 9)), rng.normal(0, 3, (7, 9)), rng.uniform(0.3, 2, (7, 9)))
    spot = Spot(1, -1, 4)
    assert Retina(cells).see([spot]) == pytest.approx(supersampled(cells, spot), abs=0.006)


def test_later_items_cover_earlier_ones():
    light = Retina().see([Spot(0, 0, 20, 0.9), Spot(0, 0, 6, 0.2)], background=0.5)
    assert light[[0, 14, 30], 0] == pytest.approx([0.2, 0.9, 0.5], abs=0.002)


@pytest.mark.parametrize(
    "arguments",
    [
        {"items": [Spot(np.nan, 0)]},
        {"items": [Spot(0, 0, shape="disk")]},
        {"items": [Spot(0, 0, size_deg=0)]},
        {"image": np.full((4, 4), 255)},
        {"eye_deg": (1, 2, 3)},
        {"image": np.zeros((2, 4, 4, 4))},
        {"image": np.zeros((3, 4, 4)), "eye_deg": np.zeros((2, 2))},
    ],
)
def test_mistakes_are_refused(arguments):
    with pytest.raises(SaccadeGymError):
        Retina().see(**arguments)

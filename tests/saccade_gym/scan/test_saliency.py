import huggingface_hub.constants
import numpy as np
import pandas as pd
import pytest
import torch
from PIL import Image
from safetensors.torch import load_file
from skimage import data
from torch.nn import functional

from saccade_gym import SaccadeGymError, make
from saccade_gym.agents import make_agent
from saccade_gym.agents.parts.top_down import SaliencyMap
from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.scan import saliency, scan
from tests.stand_ins import spotted, write_backbone

PICTURE = data.astronaut()[:256:2, ::2]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    return write_backbone(tmp_path / "backbone", monkeypatch)


def blob(column, row):
    """On a grid of 64 by 32."""
    return np.exp(-(np.hypot(*(np.indices((32, 64)).T - (row, column)).T) ** 2) / 8)


@pytest.mark.parametrize("agent", ["primate", "dnf"])
@pytest.mark.parametrize("place", [(15, 8), (50, 22)])
def test_the_map_steers_the_eye(agent, place):
    def share_near(**arguments):
        made = scan(PICTURE, agent, 1, 30, range(12), **arguments).fixations[1::2]
        return np.mean(np.hypot(made.x_px - 4 * place[0], made.y_px - 4 * place[1]) < 25)

    assert share_near(saliency=blob(*place)) >= 0.75
    assert share_near() <= 0.34


def test_brackets_give_one_agent_its_own_map(tmp_path):
    np.save(tmp_path / "left.npy", blob(15, 8))
    agents = f"led=dnf(saliency='{tmp_path / 'left.npy'}'),dnf"
    made = scan(PICTURE, agents, 1, 30).fixations[1::2].set_index("agent")
    misses_px = np.hypot(made.x_px - 60, made.y_px - 32)
    assert misses_px["led"] < 12 < misses_px["dnf"]


def test_a_map_stays_on_the_picture_as_the_eye_moves():
    cells, eye_deg = LogPolarCells(), np.array([[0, 0], [-6, 5.0]])
    seen = SaliencyMap(blob(47.5, 7.5), (32, 16)).on_retina(cells, eye_deg)
    np.testing.assert_allclose(cells.centre_of_mass_deg(seen) + eye_deg, [(8, 4)] * 2, atol=0.1)
    flat = SaliencyMap([[7]], (20, 20)).on_retina(cells, eye_deg[:1])[0]
    assert flat[cells.ring_deg < 7].min() > 0.99
    assert flat[cells.ring_deg > 20].max() < 0.01


def test_a_folder_gives_each_picture_its_own_map(tmp_path):
    pictures, maps = tmp_path / "pictures", tmp_path / "maps"
    pictures.mkdir(), maps.mkdir()
    for name in "abc":
        Image.fromarray(PICTURE).save(pictures / f"{name}.jpg")
    np.save(maps / "a.npy", blob(15, 8))
    Image.fromarray(np.uint8(255 * blob(50, 22))).save(maps / "B.png")
    with pytest.warns(UserWarning, match=r"Left out c\.jpg. The folder of saliency maps has none"):
        made = scan(pictures, "dnf", 1, 30, saliency=maps).fixations.query("fixation == 1")
    np.testing.assert_allclose(made[["x_px", "y_px"]], [(60, 32), (200, 88)], atol=12)


@pytest.mark.parametrize(
    "values", [np.zeros((2, 2)), -np.ones((2, 2)), [[1, np.nan]], [1, 2], [[1], [1, 2]], [["a"]], 3]
)
def test_a_map_that_says_nothing_is_refused(values):
    with pytest.raises(SaccadeGymError, match="A saliency map"):
        scan(PICTURE, saliency=values)


def test_a_map_needs_a_picture_and_attention():
    with pytest.raises(SaccadeGymError, match="Give it to scan"):
        make_agent("primate", make("Foveate"), saliency="learned")
    with pytest.raises(SaccadeGymError, match="needs attention"):
        scan(PICTURE, "primate(attention=false)", saliency=[[1]])


def test_the_backbone_computes_what_torch_does(folder):
    weights = load_file(file := saliency.weights_file(folder))

    def layer(maps, convolution, norm, stride=1):
        kernel = weights[f"{convolution}.weight"]
        maps = functional.conv2d(maps, kernel, None, stride, kernel.shape[-1] // 2)
        names = ("running_mean", "running_var", "weight", "bias")
        return functional.batch_norm(maps, *(weights[f"{norm}.{name}"] for name in names))

    pixels = PICTURE[:67, :90]
    maps = torch.tensor((pixels / np.float32(255) - saliency.MEAN) / saliency.SD).permute(2, 0, 1)
    maps = functional.max_pool2d(layer(maps[None], "conv1", "bn1", 2).relu(), 3, 2, 1)
    for stage, found in enumerate(saliency.Backbone(file).features(Image.fromarray(pixels)), 1):
        for block, stride in ((f"layer{stage}.0", min(stage, 2)), (f"layer{stage}.1", 1)):
            inner = layer(maps, f"{block}.conv1", f"{block}.bn1", stride).relu()
            if stride == 2:
                maps = layer(maps, f"{block}.downsample.0", f"{block}.downsample.1", 2)
            maps = (maps + layer(inner, f"{block}.conv2", f"{block}.bn2")).relu()
        assert found.std() > 0.01
        np.testing.assert_allclose(found, maps[0].permute(1, 2, 0), atol=1e-4)


@pytest.mark.parametrize("stage", range(3))
def test_the_readout_puts_a_unit_where_it_looks(stage):
    stages = [np.zeros((192 // stride, 384 // stride, 1)) for stride in saliency.STRIDES_PX]
    stages[stage][64 // saliency.STRIDES_PX[stage], 256 // saliency.STRIDES_PX[stage]] = 1
    weights = {f"stride_{stride}": np.ones((1, 1)) for stride in saliency.STRIDES_PX}
    weights |= {"bias": 0, "output": np.ones(1), "centre": np.zeros(2)}
    levels = saliency.log_map(weights, stages, (384, 192))
    centre_px = 8 * (0.5 + (np.indices(levels.shape) * levels).sum(axis=(1, 2)) / levels.sum())
    assert centre_px == pytest.approx((64.5, 256.5), abs=1.5)


def test_learned_is_the_readouts_map_of_that_picture(folder):
    values = saliency.learned_map(Image.fromarray(PICTURE), saliency.weights_file(folder))
    assert values.shape == (24, 48)
    assert values.sum() == pytest.approx(1)
    by_name = scan(PICTURE, "primate", 3, saliency="learned", backbone=folder).fixations
    pd.testing.assert_frame_equal(by_name, scan(PICTURE, "primate", 3, saliency=values).fixations)
    thin = scan(spotted(900, 1, 5, 0), "dnf", 1, saliency="learned", backbone=folder)
    assert thin.fixations.x_deg.notna().all()


def test_the_cached_backbone_needs_no_network_and_a_missing_one_is_named(folder, monkeypatch):
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_CACHE", str(folder / "empty"))
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_OFFLINE", True)
    with pytest.raises(SaccadeGymError, match=r"If you are offline, .* --backbone"):
        scan(PICTURE, saliency="learned")

    cached = folder / "empty/models--timm--resnet18.a1_in1k/snapshots" / saliency.REVISION
    cached.mkdir(parents=True)
    (folder / saliency.FILE).rename(cached / saliency.FILE)
    assert saliency.weights_file() == cached / saliency.FILE


def test_other_weights_are_refused(folder):
    file = folder / saliency.FILE
    file.write_bytes(file.read_bytes()[:-1])
    with pytest.raises(SaccadeGymError, match="is truncated, or is not timm"):
        scan(PICTURE, saliency="learned", backbone=folder)
    with pytest.raises(SaccadeGymError, match="There is no"):
        scan(PICTURE, saliency="learned", backbone=folder.parent)

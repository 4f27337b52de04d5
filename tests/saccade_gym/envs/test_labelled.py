from functools import cache

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import saccade_gym
from saccade_gym import SaccadeGymError
from saccade_gym.agents.blind import plans, policy
from saccade_gym.benchmark import run_benchmark
from saccade_gym.engine.cells import LogPolarCells
from saccade_gym.envs import pictures
from saccade_gym.trials import play_trials


def greys(levels, side=8):
    return [np.full((side, side), level, np.uint8) for level in levels]


def answers(infos, classes):
    angles = np.angle(infos["target_deg"] @ [1, 1j]) / (2 * np.pi)
    return np.rint(angles * classes).astype(int) % classes


@pytest.mark.parametrize("classes", [2, 10, 20])
def test_the_answer_is_the_shown_images_label_and_the_oracle_finds_it(classes):
    labels = np.random.default_rng(0).permutation(np.arange(60) % classes)
    arguments = {"images": greys(range(100, 160)), "labels": labels}
    _, infos = saccade_gym.make_vec("Read", 200, **arguments).reset(seed=0)
    np.testing.assert_array_equal(answers(infos, classes), labels[infos["image"]])
    assert len(set(infos["image"])) > 50
    assert play_trials("oracle", "Read", range(40), **arguments)["success"].mean() > 0.95


def test_a_common_class_is_no_better_a_guess():
    envs = saccade_gym.make_vec("Read", 400, images=greys(range(20)), labels=[0] + [1] * 19)
    assert (envs.reset(seed=0)[1]["image"] == 0).mean() == pytest.approx(0.5, abs=0.08)


def test_an_option_fixes_the_image_and_its_answer():
    envs = saccade_gym.make_vec("Read", 3, images=greys([90, 160, 255]), labels=["b", "c", "a"])
    _, infos = envs.reset(seed=0, options={"image": [0, 1, 2]})
    assert envs.classes == ("a", "b", "c")
    assert infos["image"].tolist() == [0, 1, 2]
    assert answers(infos, 3).tolist() == [1, 2, 0]
    for wrong in (3, -1, 0.5, [0, 1]):
        with pytest.raises(SaccadeGymError, match="from 0 to 2"):
            envs.reset(options={"image": wrong})


def test_an_option_fixes_a_backdrop_too():
    env = saccade_gym.make("Photo", images=greys([0, 255]))
    dark, light = (env.reset(seed=0, options={"image": each})[0]["retina"] for each in (0, 1))
    assert np.median(dark[0]) == 0 < np.median(light[0])
    assert saccade_gym.make("Foveate").reset(seed=0)[1]["image"] == -1


@pytest.fixture
def folders(tmp_path):
    for split, count in (("train", 3), ("test", 1)):
        for name, level in (("cat", 80), ("dog", 250)):
            (tmp_path / split / name).mkdir(parents=True)
            (tmp_path / split / name / ".DS_Store").write_bytes(b"\0")
            for index in range(count):
                Image.new("L", (8, 8), level).save(tmp_path / split / name / f"{index}.png")
    return {"images": tmp_path / "train", "test_images": tmp_path / "test"}


def test_train_and_test_are_not_taken_for_classes(folders):
    with pytest.raises(SaccadeGymError, match="sets"):
        saccade_gym.make("Read", images=folders["images"].parent)


def shown(**arguments):
    return set(saccade_gym.make_vec("Read", 64, **arguments).reset(seed=0)[1]["image"].tolist())


def test_a_folder_for_each_class_and_a_set_for_testing(folders):
    env = saccade_gym.make("Read", **folders).unwrapped
    assert env.classes == ("cat", "dog")
    assert "A cat, B dog" in env.scene.instruction
    assert shown(**folders) == set(range(6))
    assert shown(**folders, split="test") == shown(**folders, level="held-out") == {0, 1}


def class_of_each(count, **arguments):
    envs = saccade_gym.make_vec("Read", count, **arguments)
    infos = envs.reset(seed=0, options={"image": range(count)})[1]
    return [envs.classes[answer] for answer in answers(infos, len(envs.classes))]


@pytest.fixture
def numbered(tmp_path):
    (tmp_path / "images").mkdir()
    for number in range(1, 13):
        Image.new("L", (8, 8), number).save(tmp_path / f"images/img{number}.png")
    return tmp_path / "images"


SIZES = pd.Series({f"img{n}.png": "small" if n < 7 else "large" for n in range(1, 13)})


@pytest.mark.parametrize(
    "labels",
    [
        SIZES.to_dict(),
        SIZES[::-1],
        SIZES.reset_index(),
        SIZES.to_frame(),
        pd.DataFrame({"Label": SIZES, "note": "", "File": SIZES.index}),
        [(name.removesuffix(".png").upper(), size) for name, size in SIZES.items()],
        "My labels\n\nfile;label\n" + SIZES.to_csv(sep=";", header=False),
        SIZES.to_csv(header=False),
    ],
    ids=[
        "dict",
        "series",
        "table",
        "indexed table",
        "headings",
        "pairs",
        "file",
        "file with no header",
    ],
)
def test_a_folders_labels_go_by_file_name(numbered, labels):
    if isinstance(labels, str):
        (numbered.parent / "labels.csv").write_text(labels)
        labels = numbered.parent / "labels.csv"
    expected = SIZES.sort_index().tolist()  # img1, img10, img11, img12, img2, ...
    assert class_of_each(12, images=numbered, labels=labels) == expected


def test_a_heading_is_not_taken_for_a_files_name(tmp_path):
    for name in ("image", "other"):
        Image.new("L", (8, 8)).save(tmp_path / f"{name}.png")
    (tmp_path / "labels.csv").write_text("image,label\nimage.png,b\nother.png,a\n")
    files = sorted(tmp_path.glob("*.png"))
    assert class_of_each(2, images=files, labels=tmp_path / "labels.csv") == ["b", "a"]


def test_a_list_of_files_takes_labels_in_order_or_by_name(numbered):
    files = [numbered / "img12.png", numbered / "img1.png"]
    for labels in (["large", "small"], pd.Series(["large", "small"], [5, 0]), SIZES):
        assert class_of_each(2, images=files, labels=labels) == ["large", "small"]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (SIZES.tolist(), "must go by file name"),
        (SIZES.reset_index(drop=True), "must go by file name"),
        (SIZES.drop("img7.png"), r"does not name img7\.png"),
        (SIZES.to_dict() | {"img1": "large"}, "two classes"),
        (SIZES.to_dict() | {"img1.png": None}, r"img1\.png'\] is missing"),
    ],
)
def test_a_folders_labels_are_never_guessed(numbered, labels, message):
    with pytest.raises(SaccadeGymError, match=message):
        saccade_gym.make("Read", images=numbered, labels=labels)


def test_a_linked_folder_is_a_class_and_case_makes_no_new_one(folders):
    train, test = folders.values()
    (train / "dog").rename(train.parent / "dogs")
    (train / "dog").symlink_to(train.parent / "dogs")
    (test / "dog").rename(test / "Dog")  # It now sorts before cat.
    assert class_of_each(6, **folders) == ["cat"] * 3 + ["dog"] * 3
    assert class_of_each(2, **folders, split="test") == ["dog", "cat"]
    words, letters = (["cat", "Cat", "dog"], ["a", "A", "b"])
    assert class_of_each(3, images=greys([1, 2, 3]), labels=words) == ["cat", "cat", "dog"]
    assert class_of_each(3, images=greys([1, 2, 3]), labels=letters) == letters


def test_a_scene_based_on_read_takes_labels(tmp_path):
    (tmp_path / "mine.toml").write_text('version = 2\nbase = "Read"\nmax_saccades = 9')
    arguments = {"images": greys([90, 200]), "labels": ["dim", "bright"]}
    assert play_trials("oracle", tmp_path / "mine.toml", range(8), **arguments)["success"].all()
    assert saccade_gym.make_vec(tmp_path / "mine.toml", 1, **arguments).classes == ("bright", "dim")


class Recorder:
    counts = None

    def __init__(self, env, seed=0):
        Recorder.counts = len(env.unwrapped._task.labels)

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return np.zeros((len(observation["eye"]), 2), np.float32), None


@pytest.mark.slow
def test_scores_come_from_the_test_set(folders, monkeypatch):
    play_trials(Recorder, "Read", range(2), **folders)
    assert Recorder.counts == 2
    play_trials(Recorder, "Read", range(2), **folders, split="train")
    assert Recorder.counts == 6
    monkeypatch.setattr(plans, "ROUNDS", 1)  # Of blind's search, which takes seconds
    monkeypatch.setattr(policy, "known_plans", cache(dict))
    found = run_benchmark([Recorder, "blind"], "Read", episodes=100, **folders)
    assert Recorder.counts == 2
    assert found.table()["Read"][["blind", "oracle"]].tolist() == pytest.approx([0.5, 1], abs=0.15)


@pytest.mark.parametrize(
    "labels",
    [
        [10, 2, 10],
        np.array([[10.0], [2.0], [10.0]]),
        [" 10", "2", "10 "],
        pd.Series([10, 2, 10], index=[7, 8, 9]),
        pd.Categorical(["10", "2", "10"]),
        np.array([b"10", b"2", b"10"]),
    ],
)
def test_labels_as_people_hold_them(labels):
    assert saccade_gym.make_vec("Read", 1, images=greys([1, 2, 3]), labels=labels).classes == (
        "2",
        "10",
    )


@pytest.mark.parametrize(
    ("task", "arguments", "message"),
    [
        ("Read", {"labels": [0, 1]}, "3 images but 2 labels"),
        ("Read", {"labels": [0, 0, 0]}, "from 2 to 20"),
        ("Read", {"labels": range(21), "images": greys(range(21))}, "21 classes"),
        ("Read", {"labels": np.eye(3)}, "argmax"),
        ("Read", {"labels": [0, 1, np.nan]}, r"labels\[2\] is missing"),
        ("Read", {"labels": ["a", pd.NaT, "b"]}, r"labels\[1\] is missing"),
        ("Read", {"labels": ["caf\u00e9", "cafe\u0301", "caf\u00e9\n"]}, "from 2 to 20"),
        ("Read", {"labels": [0, 1, 2], "images": None}, "needs images"),
        ("Read", {"labels": [0, 1, 2], "split": "test"}, "needs test_images"),
        (
            "Read",
            {"labels": [0, 1, 2], "test_images": greys([1, 2]), "test_labels": [0, 1]},
            "no picture of '2'",
        ),
        ("Photo", {"labels": [0, 1, 2]}, "needs the task Read"),
    ],
)
def test_bad_labels_are_refused(task, arguments, message):
    with pytest.raises(SaccadeGymError, match=message):
        saccade_gym.make(task, **{"images": greys([1, 2, 3])} | arguments)


def gaussian_view(light, size_deg, cells):
    """Each cell's Gaussian, integrated over square pixels."""
    from scipy.special import ndtr

    edges = np.linspace(-size_deg / 2, size_deg / 2, len(light) + 1)
    across, up = (
        np.diff(ndtr((edges - at[..., None]) / cells.sigma_deg[..., None]))
        for at in (cells.x_deg, cells.y_deg)
    )
    return np.einsum("rwy,yx,rwx->rw", up, light[::-1], across)


@pytest.mark.parametrize("side", [8, 28])
def test_a_large_set_of_small_images_looks_as_each_would_alone(side, monkeypatch):
    images = 255 * (np.random.default_rng(0).random((2, side, side)) < 0.3).astype(np.uint8)
    item = {"role": "target", "visible": False, "distance_deg": 9}
    scene = {"version": 2, "name": "Small", "image_surround": 0, "items": {"goal": item}}
    expected = gaussian_view(images[0] / 255, 12, LogPolarCells(36, 72))
    pixels = []
    for spare_bytes in (pictures.SPARE_BYTES, 0):
        monkeypatch.setattr(pictures, "SPARE_BYTES", spare_bytes)
        env = saccade_gym.make(scene, images=list(images), image_size_deg=12)
        light = (env.reset(seed=0, options={"image": 0})[0]["retina"][0] / 255) ** 2
        assert np.sqrt(np.mean((light - expected)[:20] ** 2)) < 0.03  # Of a spread of 0.3
        pixels.append(env.unwrapped._task.pyramid_cache.layout.pixels)
    assert pixels[1] < pixels[0] / 2

import codecs

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import saccade_gym
from saccade_gym import SaccadeGymError
from saccade_gym.scenes import Choices, Item, Range, Scene, load_scene
from saccade_gym.scenes.loading import SHIPPED, find_scene_file

CLEAN = """\
version = 1
name = "Café"
max_saccades = 5

[items.target]
role = "target"
shape = "ring"
distance_deg = { min = 5.0, max = 10.0 }
size_deg = 2.0

[items.other]
relative_to = "target"
x_deg = { choices = [-3.0, 3.0] }
"""


def written(folder, content, name="mine.toml"):
    file = folder / name
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return file


def first_retina(scene):
    return gym.make("Saccade/Scene-v0", scene=scene).reset(seed=3)[0]["retina"]


def dealt(scene, count=2000, **options):
    """Each trial's items and its eye, as complex degrees."""
    envs = gym.make_vec("Saccade/Scene-v0", count, scene=scene)
    _, info = envs.reset(seed=0, options=options)
    return envs.unwrapped.engine_state.items, info["eye_deg"] @ [1, 1j]


def in_other_cases(text):
    for word in ("items", "target", "role", "ring", "min", "choices", "size_deg", "version"):
        text = text.replace(word, word.upper())
    return text.replace('relative_to = "TARGET"', 'Relative_To = "Target"')


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(".0", ""),
        CLEAN.replace("= 5\n", "= 5.0\n").rstrip(),
        in_other_cases(CLEAN),
    ],
    ids=["bom", "crlf", "utf-16", "cp1252", "whole", "float", "case"],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, content):
    assert load_scene(written(tmp_path, content)) == load_scene(written(tmp_path, CLEAN, "b.toml"))


def test_python_objects_play_as_the_file_does(tmp_path):
    target = Item(role="target", shape="ring", distance_deg=Range(min=5, max=10), size_deg=2)
    other = Item(relative_to="target", x_deg=Choices(choices=[-3, 3]))
    scene = Scene(max_saccades=5, items={"target": target, "other": other})
    assert first_retina(scene).any()
    assert np.array_equal(first_retina(scene), first_retina(written(tmp_path, CLEAN)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("size_deg", "sise_deg", r"items\.target\.sise_deg.*Did you mean 'size_deg'"),
        ('"ring"', '"rign"', r"items\.target\.shape.*Did you mean 'ring'"),
        ('role = "target"', 'role = "targte"', r"items\.target\.role.*Did you mean 'target'"),
        ('to = "target"', 'to = "targt"', r"items\.other\.relative_to.*Did you mean 'target'"),
        ("[items.", "[item.", r"item: .*Did you mean 'items'"),
        ("max = 10.0", "mxa = 10.0", r"distance_deg\.mxa.*Did you mean 'max'"),
        ("max = 10.0", "max = 1.0", r"distance_deg: min \(5\) is above max \(1\)"),
        ("size_deg = 2.0", "size_deg = -1", r"size_deg: must stay from 0\.01 to 360"),
        ("size_deg = 2.0", "size_deg = nan", r"size_deg: must be a number"),
        ("size_deg = 2.0", "size_deg = true", r"size_deg: must be a number"),
        ("size_deg = 2.0", 'size_deg = "big"', r"size_deg: no variable 'big'"),
        ("size_deg = 2.0", 'size_deg = "print(1)"', r"size_deg: cannot read"),
        ("size_deg = 2.0", 'colour = "light blue"', r"colour: .*Did you mean 'lightblue'"),
        ("size_deg = 2.0", 'when = "copy == left"', r"when: no variable.*quotes, as in 'left'"),
        ("size_deg = 2.0", "count = 1001", r"count: must stay from 0 to 1000"),
        ("size_deg = 2.0", "count = 1000", r"items: a trial can have 1001"),
        ("size_deg = 2.0", "onset_ms = 5\noffset_ms = 5", r"offset_ms: is never after onset_ms"),
        ("size_deg = 2.0", "size_deg = 2\nSIZE_DEG = 3", r"given twice"),
        ("size_deg = 2.0", "size_deg =", r"not valid TOML.*line 9"),
        ("version = 1", "", r"version: is missing"),
        ("version = 1", "version = 3\nhologram = 1", r"version: 3 is newer.*Upgrade"),
        ("version = 1", 'version = 1\nbase = "Fovate"', r"base: .*Did you mean 'Foveate'"),
    ],
)
def test_a_mistake_names_the_file_the_field_and_the_fix(tmp_path, old, new, message):
    with pytest.raises(SaccadeGymError, match=rf"mine\.toml: .*{message}") as caught:
        load_scene(written(tmp_path, CLEAN.replace(old, new)))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "content",
    [b"", CLEAN[:45], b"\x89PNG\r\n\x1a\n\0\0", '{"version": 1}', "a = " + "[" * 5000, "#" * 2**21],
    ids=["empty", "cut", "png", "json", "deep", "huge"],
)
def test_a_truncated_or_foreign_file_is_refused_by_name(tmp_path, content):
    with pytest.raises(SaccadeGymError, match=r"mine\.toml: "):
        load_scene(written(tmp_path, content))


def test_a_missing_file_offers_its_neighbour(tmp_path):
    written(tmp_path, CLEAN)
    assert load_scene(tmp_path / "MINE.TOML").name == "Café"
    with pytest.raises(SaccadeGymError, match=r"Did you mean 'mine\.toml'"):
        load_scene(tmp_path / "mien.toml")


def test_base_and_overrides_change_only_what_they_name(tmp_path):
    file = written(tmp_path, 'version = 1\nbase = "select"\n[items.target]\nsize_deg = 3')
    changed = load_scene("Select", {"name": "mine", "items.target.size_deg": 3})
    assert load_scene(file) == changed
    assert changed.items["target"].size_deg == 3
    assert changed.items["dimmer"] == load_scene("Select").items["dimmer"]
    assert list(load_scene("Select", {"items.dimmer": None}).items) == ["target"]
    with pytest.raises(SaccadeGymError, match="Did you mean 'target'"):
        load_scene("Select", {"items.targt.size_deg": 3})
    with pytest.raises(SaccadeGymError, match="Did you mean 'gap_ms'"):
        load_scene("Gap", {"variables.gap_m": 3})


def test_new_variables_may_resemble_each_other():
    added = {"variables.cue1_ms": 1, "variables.cue2_ms": 2}
    assert load_scene("Foveate", added).variables == {"cue1_ms": 1, "cue2_ms": 2}


def test_when_takes_true_and_false():
    items = dealt({"items": {"a": {"when": False}, "b": {"when": True}}}, 1)[0]
    assert (items["role"][0] >= 0).tolist() == [False, True]


def test_same_is_white_for_an_item_that_has_no_colour():
    def retina(colour):
        return first_retina({"colour": True, "items": {"a": {}, "b": {"like": "a"} | colour}})

    assert np.array_equal(retina({"colour": "same"}), retina({"colour": "white"}))
    assert not np.array_equal(retina({"colour": "same"}), retina({"colour": "red"}))


def test_a_copy_with_other_items_plays_them():
    items = {"b": Item(x_deg=5, count=2)}
    copy = Scene(items={"a": Item()}).model_copy(update={"items": items})
    assert np.array_equal(first_retina(copy), first_retina(Scene(items=items)))


@pytest.mark.parametrize("arguments", [{"task": "a" * 300}, {"task": "Photo", "images": "a" * 300}])
def test_a_name_too_long_for_a_path_is_refused(arguments):
    with pytest.raises(SaccadeGymError, match="aaa"):
        saccade_gym.make(**arguments)


def test_ranges_are_uniform_and_choices_equally_likely():
    item = {"x_deg": {"min": -4, "max": 8}, "y_deg": {"choices": [1, 2, 2]}}
    places = dealt({"items": {"a": item}})[0]["start_deg"][:, 0]
    assert stats.kstest(places.real, stats.uniform(-4, 12).cdf).pvalue > 0.01
    assert stats.binomtest(int((places.imag == 2).sum()), len(places), 2 / 3).pvalue > 0.01


def test_positions_follow_the_eye_and_other_items():
    a = {"relative_to": "eye", "distance_deg": 7}
    scene = {
        "eye": {"distance_deg": 10},
        "items": {"a": a, "b": {"relative_to": "a", "scale": -0.5, "y_deg": 1}},
    }
    items, eye = dealt(scene, 200)
    a, b = items["start_deg"].T
    assert abs(eye) == pytest.approx(10)
    assert abs(a - eye) == pytest.approx(7)
    assert b == pytest.approx(eye - 0.5 * (a - eye) + 1j)


def test_variables_tie_fields_together():
    item = {"x_deg": "side * 10", "y_deg": "1 - side / 2"}
    scene = {"variables": {"side": {"choices": [-1, 1]}}, "items": {"a": item}}
    assert set(dealt(scene, 50)[0]["start_deg"][:, 0]) == {10 + 0.5j, -10 + 1.5j}
    assert set(dealt(scene, 50, variables={"side": 2})[0]["start_deg"][:, 0]) == {20}


def test_items_keep_their_separation():
    item = {"count": 8, "distance_deg": {"min": 0, "max": 12}, "separation_deg": 4}
    places = dealt({"items": {"a": item | {"eye_separation_deg": 3}}}, 300)[0]["start_deg"]
    gaps = abs(places[:, :, None] - places[:, None]) + 99 * np.eye(8)
    assert 4 <= gaps.min() < 4.05
    assert 3 <= abs(places).min() < 3.05


@pytest.mark.parametrize("count", [2, 1000])
def test_a_layout_that_cannot_be_placed_is_an_error(tmp_path, count):
    text = f"version = 1\n[items.crowd]\ncount = {count}\ndistance_deg = 1\nseparation_deg = 5"
    with pytest.raises(SaccadeGymError, match=r"mine\.toml.*crowd.*no place.*separations"):
        gym.make("Saccade/Scene-v0", scene=written(tmp_path, text)).reset(seed=0)


PIECES = st.sampled_from(
    [
        *"[]{}=.,\"'#\n-\0é",
        "1e999",
        "9" * 400,
        "nan",
        "true",
        "[]",
        "{}",
        "1979-05-27",
        "items",
        "0",
    ]
)


@pytest.mark.slow
@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(SHIPPED),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), PIECES), min_size=1, max_size=3),
)
def test_a_damaged_file_plays_or_is_refused_by_name(tmp_path_factory, task, edits):
    text = find_scene_file(task).read_text("utf-8")
    for share, length, piece in edits:
        at = int(share * len(text))
        text = text[:at] + piece + text[at + length :]
    file = written(tmp_path_factory.getbasetemp(), text, "damaged.toml")
    try:
        env = saccade_gym.make(file)
        observation, _ = env.reset(seed=0)
    except SaccadeGymError as error:
        assert "damaged.toml" in str(error) or "image" in str(error)
    else:
        assert observation in env.observation_space


def test_crowded_conditions_are_as_likely_as_easy_ones():
    ring = {"count": {"choices": [2, 6]}, "distance_deg": "radius", "separation_deg": 4}
    scene = {"variables": {"radius": {"choices": [4.6, 20]}}, "items": {"a": ring}}
    items = dealt(scene, 800)[0]
    is_tight, is_full = abs(items["start_deg"][:, 0]) < 5, (items["role"] >= 0).all(axis=1)
    assert (is_tight & is_full).mean() == pytest.approx(0.25, abs=0.05)


def test_a_condition_that_cannot_be_placed_is_an_error_and_not_left_out():
    target = {"role": "target", "x_deg": "x"}
    with pytest.raises(SaccadeGymError, match="no place"):
        dealt({"variables": {"x": {"choices": [10, 50]}}, "items": {"a": target}}, 20)


def test_an_eye_that_starts_off_fixation_is_an_error():
    scene = {"timing": "realtime", "go_ms": 300, "items": {"a": {"role": "fixation", "x_deg": -10}}}
    with pytest.raises(SaccadeGymError, match="outside the fixation window"):
        dealt(scene, 1)
    assert dealt(scene | {"eye": {"x_deg": -10.5}}, 1)[0]["start_deg"] == -10


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ([True, False], "cannot be true or false"),
        ([[1], 2], "must be numbers"),
        ("ab", "must be a"),
    ],
)
def test_choices_of_another_kind_are_refused_in_plain_words(choices, words):
    with pytest.raises(SaccadeGymError, match=f": variables.a.choices: {words}"):
        load_scene("Foveate", {"variables.a": {"choices": choices}})

import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image, ImageOps
from skimage import data

from saccade_gym import SaccadeGymError
from saccade_gym.agents import make_agent
from saccade_gym.cli import main
from saccade_gym.scan import scan
from tests.stand_ins import spotted


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["scan", "--jobs", "1", *map(str, arguments)])
    return stop.value.code


@pytest.mark.parametrize("agent", ["dnf", "dev"])
@pytest.mark.parametrize("size", [(300, 300), (400, 100), (90, 360)])
def test_the_first_saccade_lands_on_the_spot_at_any_aspect_ratio(agent, size):
    spot = (0.7 * size[0], 0.35 * size[1])
    start, first = scan(spotted(*size, *spot), agent, 1, size_deg=40).fixations.itertuples()
    assert (start.x_px, start.y_px) == ((size[0] - 1) / 2, (size[1] - 1) / 2)
    assert (first.x_px, first.y_px) == pytest.approx(spot, abs=12)
    assert first.x_deg == pytest.approx((first.x_px - start.x_px) * 40 / max(size))
    assert first.y_deg == pytest.approx((start.y_px - first.y_px) * 40 / max(size))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_tags(tmp_path, orientation):
    stored = Image.fromarray(spotted(240, 160, 170, 50)).convert("RGB")
    stored.getexif()[274] = orientation
    stored.save(path := tmp_path / "turned.jpg", exif=stored.getexif())
    upright = np.asarray(ImageOps.exif_transpose(stored))[..., 0]
    row, column = np.argwhere(upright == 255).mean(axis=0)

    scanpath = scan(path, "dnf", saccades=1, size_deg=30)
    first = scanpath.fixations.iloc[1]
    assert (first.x_px, first.y_px) == pytest.approx((column, row), abs=10)
    assert (first.stored_x_px, first.stored_y_px) == pytest.approx((170, 50), abs=10)
    assert np.asarray(scanpath.viewings[path.name].thumbnail())[int(row), int(column), 0] > 200


def test_deep_and_unusual_files_are_drawn_as_they_are_seen(tmp_path):
    pixels = spotted(240, 160, 170, 50)
    Image.fromarray(pixels.astype(np.uint16) * 257).save(tmp_path / "deep.png")
    floats = np.dstack([pixels / np.float32(255)] * 3)
    turned = [(274, "H", 1, 6, True)]
    tifffile.imwrite(tmp_path / "float.tif", floats, photometric="rgb", extratags=turned)
    for name in ("deep.png", "float.tif"):
        scanpath = scan(tmp_path / name, "dnf", saccades=1, size_deg=30)
        first = scanpath.fixations.iloc[1]
        assert (first.stored_x_px, first.stored_y_px) == pytest.approx((170, 50), abs=10)
        drawn = scanpath.viewings[name].thumbnail()
        assert np.median(np.asarray(drawn)[..., 0]) == pytest.approx(20, abs=8)


def test_the_seed_fixes_the_scan_and_memory_spreads_it():
    def path_deg(**arguments):
        made = scan(data.chelsea(), "dnf", timing="saccade", **arguments).fixations
        return made[["x_deg", "y_deg"]].to_numpy()

    def places(path):
        return len(np.unique(path // 5, axis=0))

    usual = path_deg()
    np.testing.assert_array_equal(usual, path_deg())
    assert not np.array_equal(usual, path_deg(seed=1))
    assert places(usual) > 1.5 * places(path_deg(inhibition_of_return=False))


def test_fixations_off_the_picture_are_flagged():
    fixations = scan(spotted(200, 100, 50, 50), "random", saccades=30).fixations
    inside = (fixations.x_deg.abs() <= 30) & (fixations.y_deg.abs() <= 15)
    assert 0 < inside.sum() < len(fixations)
    assert fixations.on_picture.tolist() == inside.tolist()


@pytest.mark.slow
def test_the_command_writes_the_table_and_the_picture(tmp_path):
    Image.fromarray(data.astronaut()).save(path := tmp_path / "a $photo$.png")
    assert command(path, "--agent", "DEV", "--saccades", 5, "--out", tmp_path / "out") == 0
    table = pd.read_csv(tmp_path / "out/fixations.csv")
    expected = scan(path, "dev", 5).fixations.assign(format_version=2)
    assert len(table) == 6
    pd.testing.assert_frame_equal(table, expected, atol=1e-3)
    red, green, blue = np.asarray(Image.open(tmp_path / "out/scanpath.png").convert("RGB")).T
    assert np.mean((red > 180) & (green < 140) & (blue < 100)) > 0.05  # Her orange suit
    assert np.sum((red == 0xF0) & (green == 0xE4) & (blue == 0x42)) > 100  # The path


def test_an_agent_with_nothing_to_see_ends_and_says_so(tmp_path, capsys):
    Image.new("L", (1, 1), 128).save(tmp_path / "blank.png")
    assert (
        command(tmp_path / "blank.png", "--agent", "dnf", "--saccades", 3, "--out", tmp_path) == 0
    )
    assert "0 of 3 saccades" in capsys.readouterr().out
    assert len(pd.read_csv(tmp_path / "fixations.csv")) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.png"], "missing.png"),
        (["~$missing.png"], "~$missing.png"),
        (["notes.png"], "not an image"),
        (["cut.png"], "cut.png"),
        ([".", "--out", "."], "overwrite"),
        (["cut.png", "notes.png"], "No picture could be scanned"),
        (["cut.png", "cut.png"], "given 2 times"),
        (["scanpath.png", "--size-deg", 9, "--px-per-deg", 9], "Give one"),
        (["scanpath.png", "--px-per-deg", 0.01], "from 1 to 360"),
        (["scanpath.png", "--start-deg", "3"], "X,Y"),
        (["scanpath.png", "--start-deg", "50,0"], "within 45 deg"),
        (["scanpath.png", "--seeds", "1,1"], "twice"),
        (["scanpath.png", "--seeds", "1", "--seed", 1], "not both"),
        (["scanpath.png", "--jobs", 0], "jobs"),
        (["scanpath.png", "--people", "none.csv"], "none.csv"),
        (["scanpath.png", "--saliency", "learnt"], "Give 'learned'"),
        (["scanpath.png", "--saliency", "learned", "--agent", "dev"], "Choose dnf or primate"),
        (["scanpath.png", "--screen", "1024"], "as in 1024x768"),
        (["scanpath.png", "--screen", "1024x768"], "needs --people"),
        (["scanpath.png", "--shown", "1024x768"], "Give screen too"),
        (["scanpath.png", "--backbone", "."], "only for --saliency"),
        (["scanpath.png", "--agent", "dfn"], "Did you mean 'dnf'"),
        (["scanpath.png", "--saccades", 0], "saccades"),
        (["scanpath.png", "--size-deg", "nan"], "size_deg"),
        (["scanpath.png", "--samples", 0], "samples"),
        (["scanpath.png", "--seed", -1], "seed"),
        (["scanpath.png", "--out", "."], "overwrite"),
        (["scanpath.png", "--out", "notes.png"], "Cannot write"),
    ],
)
def test_mistakes_get_one_line_and_change_nothing(
    tmp_path, monkeypatch, capsys, arguments, message
):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(data.camera()[::4, ::4]).save("scanpath.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "scanpath.png").read_bytes()[:500])
    (tmp_path / "notes.png").write_text("words")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert command(*arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("agent", ["primate", "dnf", "dev", "random"])
def test_a_seed_gives_the_same_scan_alone_or_with_others(agent):
    picture = data.camera()[::4, ::4]
    together = scan(picture, agent, 2, seed=[5, 3]).fixations
    alone = scan(picture, agent, 2, seed=3).fixations
    pd.testing.assert_frame_equal(together.query("seed == 3").reset_index(drop=True), alone)
    assert together.query("seed == 5").x_deg.tolist() != alone.x_deg.tolist()


def test_a_picture_has_its_own_noise_wherever_it_is_listed():
    first, second = spotted(30, 20, 5, 5), spotted(30, 20, 6, 5)
    both = scan([first, second], "random", 2).fixations.x_deg.to_numpy().reshape(2, 3)
    assert both[0, 1] != both[1, 1]
    assert scan(second, "random", 2).fixations.x_deg.tolist() == both[1].tolist()


OWN_AGENTS = """
import numpy as np

class Wanderer:
    def __init__(self, env, seed, reach=0.3):
        self.reach = reach

    def predict(self, observation, **_):
        return np.random.uniform(-self.reach, self.reach, (len(observation["eye"]), 2)), None

class Crasher(Wanderer):
    def predict(self, observation, **_):
        raise KeyError("oops")
"""


def test_your_own_agent_scans_and_a_seed_fixes_its_global_noise(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wander.py").write_text(OWN_AGENTS)
    Image.fromarray(spotted(30, 20, 5, 5)).save("a.png")
    assert command("a.png", "--agent", "wander.py:Wanderer", "--seeds", "5,3", "--out", "out") == 0
    saved = pd.read_csv("out/fixations.csv").groupby("seed").x_deg.agg(list)
    alone = scan("a.png", "wander.py:Wanderer", seed=3).fixations.x_deg
    assert saved[3] == pytest.approx(alone.tolist(), abs=1e-3) and saved[3] != saved[5]
    assert len(alone) == 21
    assert len(scan("a.png", "wander.py:Wanderer", 2, reach=0).fixations) == 1
    with pytest.raises(SaccadeGymError, match="Crasher: KeyError: 'oops'"):
        scan("a.png", "wander.py:Crasher")


def test_a_parameter_file_a_factory_and_a_label_each_name_an_agent(tmp_path):
    (tmp_path / "mine.toml").write_text('version = 1\nagent = "dev"\n[parameters]\nthreshold = 10')
    agents = {
        "brackets": "dev(threshold=10)",
        "file": tmp_path / "mine.toml",
        "factory": lambda env, seed: make_agent("dev", env, seed, threshold=10),
    }
    found = scan(spotted(90, 60, 70, 30), agents, 1, timing="realtime").fixations
    brackets, file, factory = found.groupby("agent").time_ms.agg(list)[list(agents)]
    assert brackets == file == factory and len(file) == 2


def test_a_linked_folder_is_scanned(tmp_path):
    for folder in ("photos", "elsewhere"):
        (tmp_path / folder).mkdir()
        Image.fromarray(spotted(30, 20, 5, 5)).save(tmp_path / folder / "a.png")
    (tmp_path / "photos/linked").symlink_to(tmp_path / "elsewhere")
    assert list(scan(tmp_path / "photos", "peak", 1).viewings) == ["a.png", "linked/a.png"]


def test_the_default_agent_is_primate_and_it_alone_is_shown_colour():
    picture, channels = data.astronaut()[::8, ::8], []
    usual = scan(picture, saccades=3, size_deg=30).fixations
    assert usual.agent[0] == "primate"
    assert usual.equals(scan(picture, "primate", 3, 30, colour=True).fixations)
    assert not usual.equals(scan(picture, "primate", 3, 30, colour=False).fixations)

    def own(env, seed):
        channels.append(env.single_observation_space["retina"].shape[0])
        return make_agent("peak", env, seed)

    for colour in (None, True):
        scan(picture, own, 1, colour=colour)
    assert channels == [2, 4]


def test_the_scale_and_the_start():
    found = scan(spotted(300, 200, 200, 60), "dnf", 1, px_per_deg=10, start_deg=(-4, 3))
    start, first = found.fixations.itertuples()
    assert {viewing.frame.size_deg for viewing in found.viewings.values()} == {(30, 20)}
    assert (start.x_px, start.y_px) == (109.5, 69.5)
    assert (first.x_deg, first.y_deg) == pytest.approx((5, 4), abs=1.2)


def test_durations_are_the_agents_own_in_real_time():
    def fixations(agent, **arguments):
        return scan(data.camera()[::4, ::4], agent, 4, 30, **arguments).fixations

    own = fixations("primate")
    in_flight_ms = own.time_ms.shift(-1) - own.time_ms - own.duration_ms
    assert in_flight_ms[0] == 0
    assert in_flight_ms[1:-1].between(5, 90).all()
    later = fixations("primate(efferent_ms=120)")
    assert later.duration_ms[0] - own.duration_ms[0] == 100
    for fixed in (fixations("primate", timing="saccade"), fixations("peak")):
        assert fixed.duration_ms[1:].tolist() == pytest.approx([200] * 4, abs=20)


@pytest.mark.slow
def test_a_folder_goes_on_past_a_broken_picture(tmp_path, capsys):
    (folder := tmp_path / "photos/more").mkdir(parents=True)
    for name, column in (("../=a.png", 20), ("b.PNG", 70)):
        Image.fromarray(spotted(90, 60, column, 30)).save(folder / name)
    for name in ("broken.jpg", "._b.PNG", "notes.md"):
        (folder / name).write_text("words")
    out = folder.parent / "out"
    arguments = folder.parent, "--agent", "peak", "--saccades", 1, "--seeds", "0,1"
    assert command(*arguments, "--out", out, "--draw-each") == 3
    assert "Left out more/broken.jpg" in capsys.readouterr().err
    assert pd.read_csv(out / "failures.csv").picture.tolist() == ["more/broken.jpg"]
    table = pd.read_csv(out / "fixations.csv").query("fixation == 1")
    assert table.picture.tolist() == ["'=a.png"] * 2 + ["more/b.PNG"] * 2
    assert table.seed.tolist() == [0, 1, 0, 1]
    assert table.x_px.tolist() == pytest.approx([20, 20, 70, 70], abs=6)
    assert (out / "scanpaths/more/b.PNG.png").is_file()

    (folder / "broken.jpg").unlink()
    assert command(*arguments, "--out", out) == 0
    assert not (out / "failures.csv").exists()
    assert pd.read_csv(out / "fixations.csv").picture.nunique() == 2  # And none of its drawings


@pytest.mark.slow
def test_a_list_in_two_processes_gives_what_one_gives(tmp_path):
    files = [tmp_path / name for name in ("b b.png", "a.png")]
    for file, column in zip(files, (20, 70), strict=True):
        Image.fromarray(spotted(90, 60, column, 30)).save(file)
    (tmp_path / "list.txt").write_text('"b b.png"\r\n\r\n.\\a.png\r\n', encoding="utf-16")
    listed = scan(tmp_path / "list.txt", "random", 2, jobs=2).fixations
    pd.testing.assert_frame_equal(listed, scan(files, "random", 2).fixations)
    assert listed.picture.unique().tolist() == ["b b.png", "a.png"]
    with pytest.raises(SaccadeGymError, match="Give from 1"):
        scan([])

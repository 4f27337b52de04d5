import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image, ImageOps
from skimage import data

from saccade_gym.cli import main
from saccade_gym.scan import scan


def spotted(width, height, column, row, radius=3):
    """A dark picture with one bright spot."""
    rows, columns = np.indices((height, width))
    return np.where(np.hypot(columns - column, rows - row) <= radius, 255, 20).astype(np.uint8)


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["scan", *map(str, arguments)])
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


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_tags(tmp_path, suffix, orientation):
    stored = Image.fromarray(spotted(240, 160, 170, 50)).convert("RGB")
    stored.getexif()[274] = orientation
    stored.save(path := tmp_path / f"turned{suffix}", exif=stored.getexif())
    upright = np.asarray(ImageOps.exif_transpose(stored))[..., 0]
    row, column = np.argwhere(upright == 255).mean(axis=0)

    scanpath = scan(path, saccades=1, size_deg=30)
    first = scanpath.fixations.iloc[1]
    assert (first.x_px, first.y_px) == pytest.approx((column, row), abs=10)
    assert (first.stored_x_px, first.stored_y_px) == pytest.approx((170, 50), abs=10)
    assert np.asarray(scanpath.picture)[int(row), int(column), 0] > 200


def test_deep_and_unusual_files_are_drawn_as_they_are_seen(tmp_path):
    pixels = spotted(240, 160, 170, 50)
    Image.fromarray(pixels.astype(np.uint16) * 257).save(tmp_path / "deep.png")
    floats = np.dstack([pixels / np.float32(255)] * 3)
    turned = [(274, "H", 1, 6, True)]
    tifffile.imwrite(tmp_path / "float.tif", floats, photometric="rgb", extratags=turned)
    for name in ("deep.png", "float.tif"):
        scanpath = scan(tmp_path / name, saccades=1, size_deg=30)
        first = scanpath.fixations.iloc[1]
        assert (first.stored_x_px, first.stored_y_px) == pytest.approx((170, 50), abs=10)
        assert np.median(np.asarray(scanpath.picture)[..., 0]) == pytest.approx(20, abs=8)


def test_the_seed_fixes_the_scan_and_memory_spreads_it():
    def path_deg(**arguments):
        return scan(data.chelsea(), **arguments).fixations[["x_deg", "y_deg"]].to_numpy()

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


def test_the_command_writes_the_table_and_the_picture(tmp_path):
    Image.fromarray(data.astronaut()).save(path := tmp_path / "a $photo$.png")
    assert command(path, "--agent", "DEV", "--saccades", 5, "--out", tmp_path / "out") == 0
    table = pd.read_csv(tmp_path / "out/fixations.csv")
    expected = scan(path, "dev", 5).fixations.assign(format_version=1)
    assert len(table) == 6
    pd.testing.assert_frame_equal(table, expected, atol=1e-3)
    red, green, blue = np.asarray(Image.open(tmp_path / "out/scanpath.png").convert("RGB")).T
    assert np.mean((red > 180) & (green < 140) & (blue < 100)) > 0.05  # Her orange suit
    assert np.sum((red == 0xF0) & (green == 0xE4) & (blue == 0x42)) > 100  # The path


def test_an_agent_with_nothing_to_see_ends_and_says_so(tmp_path, capsys):
    Image.new("L", (1, 1), 128).save(tmp_path / "blank.png")
    assert command(tmp_path / "blank.png", "--saccades", 3, "--out", tmp_path) == 0
    assert "0 of 3 saccades" in capsys.readouterr().out
    assert len(pd.read_csv(tmp_path / "fixations.csv")) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.png"], "missing.png"),
        (["notes.png"], "not an image"),
        (["cut.png"], "cut.png"),
        (["."], "Cannot read"),
        (["scanpath.png", "--agent", "dfn"], "Did you mean 'dnf'"),
        (["scanpath.png", "--saccades", 0], "saccades"),
        (["scanpath.png", "--size-deg", "nan"], "size_deg"),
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

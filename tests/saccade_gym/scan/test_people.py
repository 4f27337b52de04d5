import numpy as np
import pandas as pd
import pytest
from PIL import Image

from saccade_gym import SaccadeGymError
from saccade_gym.cli import main
from saccade_gym.scan import scan
from saccade_gym.scan.people import People
from saccade_gym.scan.viewing import Frame
from tests.stand_ins import spotted, write_osie

pytestmark = pytest.mark.filterwarnings("ignore:Left out")

FRAME = Frame((200, 100), 10)
CLEAN = "image,viewer,x,y,duration\na.jpg,p1,10.5,20,200\na.jpg,p1,30,40,150\na.jpg,p2,50,60,300\n"
EXPECTED = {"p1": [[10.5, 20, 200], [30, 40, 150]], "p2": [[50, 60, 300]]}
ROWS = pd.DataFrame(
    [["a.jpg", viewer, *row] for viewer, rows in EXPECTED.items() for row in rows],
    columns=["image", "viewer", "x", "y", "duration"],
).assign(fixation=[1, 2, 1])
ELSEWHERE = ROWS.assign(x=ROWS.x + 100)


def eyelink(rows, scale=1):
    """On a screen of 1000 x 600, with the picture centred."""
    x, y = 500 + scale * (rows.x - 100), 300 + scale * (rows.y - 50)
    names = {name: f"CURRENT_FIX_{name.upper()}" for name in ("x", "y", "duration")}
    names |= {"viewer": "RECORDING_SESSION_LABEL", "fixation": "CURRENT_FIX_INDEX"}
    return rows.assign(x=x, y=y).rename(columns=names)


def tobii(rows, old=False):
    """The picture is shown at three times its size, 240 right of and 30 below the corner."""
    px, dacs, norm = (
        ("", " (DACSpx)", " (MCSnorm)") if old else (" [px]", " [DACS px]", " [MCS norm]")
    )
    columns = {
        "Participant name": rows.viewer,
        "Presented Media name": rows.image,
        "Presented Media width" + px: 600,
        "Presented Media height" + px: 300,
        "Presented Media position X" + dacs: 240,
        "Presented Media position Y" + dacs: 30,
        "Eye movement type": "Fixation",
        "Gaze event duration" if old else "Eye movement event duration [ms]": rows.duration,
        "Eye movement type index": rows.fixation,
        "Fixation point X" + ("" if old else dacs): 240 + 3 * rows.x,
        "Fixation point Y" + ("" if old else dacs): 30 + 3 * rows.y,
        "Fixation point X" + norm: rows.x / 200,
        "Fixation point Y" + norm: rows.y / 100,
    }
    return pd.DataFrame(columns)


def joined(*tables):
    return pd.concat(tables, ignore_index=True)


def opened(tmp_path, table, name="people.csv", pictures=("a.jpg",), **sizes):
    text = table if isinstance(table, str) else table.to_csv(sep="\t", index=False)
    (tmp_path / name).write_bytes(text.encode("utf-16"))
    return People(tmp_path / name, pictures, **sizes)


def read(tmp_path, table, name="people.csv", **sizes):
    gazes = opened(tmp_path, table, name, **sizes).gazes("a.jpg", FRAME)
    return {
        viewer: np.column_stack([FRAME.to_px(places), durations]).round(6).tolist()
        for viewer, (places, durations) in gazes.items()
    }


SAVED = {
    "clean": CLEAN,
    "German Excel": "sep=;\r\n" + CLEAN.replace(",", ";").replace(".5", ",5").replace("\n", "\r\n"),
    "pandas, in seconds and out of order": (
        ",Picture,Subject,fixation,x_px,y_px,duration_s\n"
        "0,a.jpg,p2,1,50,60,0.3\n1,a.jpg,p1,10,30,40,0.15\n2,a.jpg,p1,9,10.5,20,0.2\n"
    ),
    "durations": CLEAN.replace("duration", "durations"),
    "Tobii's samples": (
        "Participant name\tPresented Media name\tEye movement type\tGaze event duration [ms]\t"
        "Fixation point X [MCS px]\tFixation point Y [MCS px]\n"
        + "p1\ta.jpg\tFixation\t200\t10.5\t20\n" * 3
        + "p1\ta.jpg\tSaccade\t30\t20\t30\np1\t\tFixation\t500\t5\t5\n"
        + "p1\ta.jpg\tFixation\t150\t30\t40\np2\ta.jpg\tFixation\t300\t50\t60\n"
    ),
    "Pro Lab": tobii(ROWS),
    "an older Pro Lab": tobii(ROWS, old=True),
    "Pro Lab, in the screen's pixels alone": tobii(ROWS).iloc[:, :-2],
    "Pro Lab, in shares alone": tobii(ROWS).filter(regex="name|type|duration|norm"),
    "Pro Lab, seen again after another picture": tobii(
        joined(ROWS, ROWS[:1].assign(image="b.jpg", fixation=3), ELSEWHERE[:1].assign(fixation=4))
    ),
    "Pro Lab, in two recordings": joined(
        tobii(ELSEWHERE).assign(**{"Recording name": "Recording10"}),
        tobii(ROWS).assign(**{"Recording name": "Recording2"}),
    ),
    "seen twice, by number": joined(ELSEWHERE.assign(trial=10), ROWS.assign(trial=9)),
    "seen twice, by label": joined(
        ELSEWHERE.assign(TRIAL_LABEL="Trial: 10"), ROWS.assign(TRIAL_LABEL="Trial: 9")
    ),
    "seen twice, by word": joined(ROWS.assign(block="study"), ELSEWHERE.assign(block="recall")),
    "seen twice, with the count starting again": joined(ROWS, ELSEWHERE[:2]),
    "an experiment's own trial_index": joined(
        ROWS.assign(trial_index=7, TRIAL_INDEX=1), ELSEWHERE.assign(trial_index=3, TRIAL_INDEX=2)
    ),
    "two eyes": joined(ROWS.assign(eye="L"), ELSEWHERE.assign(eye="R")).sort_values("fixation"),
    "an eye that was mostly lost": joined(ELSEWHERE[:1].assign(eye="L"), ROWS.assign(eye="R")),
    "two eyes, one after the other": joined(ROWS.assign(eye="L"), ELSEWHERE.assign(eye="R")).drop(
        columns="fixation"
    ),
    "one trial, in pieces": ROWS.iloc[[0, 2, 1]].drop(columns="fixation").assign(trial=1),
    "names spelt two ways": ROWS.assign(image=["a.jpg", "A", "a"], viewer=["p1", "P1", "p2"]),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, form):
    assert read(tmp_path, SAVED[form]) == EXPECTED


def test_the_screens_pixels_need_the_screen(tmp_path):
    screen = {"screen": (1000, 600)}
    report = eyelink(ROWS).to_csv(sep="\t", index=False) + "a.jpg\tp2\t.\t.\t.\t2\n"
    assert read(tmp_path, report, "report.xls", **screen) == EXPECTED
    assert read(tmp_path, eyelink(ROWS, 2.5), shown=(500, 250), **screen) == EXPECTED
    assert read(tmp_path, ROWS.assign(x=ROWS.x + 400, y=ROWS.y + 250), **screen) == EXPECTED
    for table in (eyelink(ROWS), tobii(ROWS).filter(regex="name|duration|point . .DACS")):
        with pytest.raises(SaccadeGymError, match="--screen WxH"):
            read(tmp_path, table)
    with pytest.raises(SaccadeGymError, match=r"larger than the screen.*--shown"):
        read(tmp_path, eyelink(ROWS), screen=(160, 120))
    with pytest.warns(UserWarning, match="screen's size is not used"):
        assert read(tmp_path, tobii(ROWS), **screen) == EXPECTED


def test_the_command_and_the_function_take_the_screen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(spotted(200, 100, 35, 45)).save("a.jpg")
    ROWS.to_csv("own.csv")
    eyelink(joined(ROWS, ROWS[:1].assign(image="b.jpg")), 2).to_csv("report.csv")
    expected = scan("a.jpg", "peak", 1, 10, people="own.csv").scores.nss
    sizes = {"screen": (1000, 600), "shown": "400x200"}
    assert scan("a.jpg", "peak", 1, 10, people="report.csv", **sizes).scores.nss.equals(expected)
    line = "scan a.jpg --agent peak --saccades 1 --size-deg 10 --people report.csv --out out"
    with pytest.raises(SystemExit, match=r"^0$"):
        main([*line.split(), "--screen", "1000x600", "--shown", "400x200"])
    np.testing.assert_allclose(pd.read_csv("out/scores.csv").nss, expected, atol=1e-4)
    assert pd.read_csv("out/left_out.csv")[["image", "first_row"]].values.tolist() == [["b.jpg", 4]]


def test_the_files_scale_is_in_the_pixels_of_its_places(tmp_path):
    report = eyelink(ROWS, 2.5).assign(CURRENT_FIX_X_RESOLUTION=[24.5, 25, 25.5])
    people = opened(tmp_path, report, screen=(1000, 600), shown=(500, 250))
    assert people.px_per_deg("a.jpg", 200) == 10
    table = joined(ROWS.assign(ppd=30), ROWS[:1].assign(image="b", ppd=20))
    people = opened(tmp_path, table, pictures=["a.jpg", "b.jpg", "c.jpg"])
    assert [people.px_per_deg(name, 200) for name in ("b.jpg", "c.jpg")] == [20, 30]
    assert opened(tmp_path, ROWS.assign(px_per_deg=None)).px_per_deg("a.jpg", 200) is None


def test_accents_match_in_either_form(tmp_path):
    names = {"image": ["caf\u00e9", "cafe\u0301", "caf\u00e9"]}
    names["viewer"] = ["Zo\u00eb", "zoe\u0308", "Ann"]
    (table,) = opened(
        tmp_path, ROWS.assign(**names), pictures=["cafe\u0301.png"]
    ).by_picture.values()
    assert table.viewer.tolist() == ["Ann", "Zo\u00eb", "Zo\u00eb"]


def test_every_row_that_is_left_out_is_counted_and_named(tmp_path):
    first = ROWS.assign(trial=1, eye="L")
    parts = [first, first[:2].assign(image="b.jpg"), first[:1].assign(trial=2), first[1:2]]
    people = opened(tmp_path, joined(*parts, first[2:].assign(eye="R"), first[2:].assign(x=None)))
    assert len(people.by_picture["a.jpg"]) == 3
    with pytest.warns(UserWarning) as caught:
        assert people.left_out().to_numpy().tolist() == [
            ["b.jpg", "p1", "on no picture that was given", 4, 5],
            ["a.jpg", "p1", "from a later viewing", 6, 6],
            ["a.jpg", "p1", "a repeat of a fixation", 7, 7],
            ["a.jpg", "p2", "from the other eye", 8, 8],
            ["a.jpg", "p2", "without a place", 9, 9],
        ]
    assert len(caught) == 5
    assert caught.pop().message.args[0].startswith("Left out 2 rows")


@pytest.mark.slow
@pytest.mark.parametrize(("pictures", "viewers"), [(3, 2), (1, 1)])
def test_osies_pixels_count_from_one(tmp_path, pictures, viewers):
    rows = write_osie(tmp_path, pictures, viewers)
    tables = People(tmp_path / "eye/fixations.mat", {row[0] for row in rows}).by_picture
    table = joined(*tables.values())
    assert table[["image", "viewer"]].to_numpy().tolist() == [list(row[:2]) for row in rows]
    np.testing.assert_allclose(table[["x", "y", "duration"]], [row[2:] for row in rows])


@pytest.mark.slow
def test_a_byte_that_crashes_scipy_gives_an_error(tmp_path):
    write_osie(tmp_path, 2, 2)
    data = (file := tmp_path / "eye/fixations.mat").read_bytes()
    file.write_bytes(data[:881] + b"9" + data[882:])
    with pytest.raises(SaccadeGymError, match="damaged"):
        People(file, ["1001.jpg"])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", "not a table"),
        (CLEAN.splitlines()[0], "no fixation"),
        (CLEAN.replace("viewer", "who"), "no column 'viewer'"),
        (CLEAN.replace("30,40", "thirty,40"), "'x' in row 2 cannot be 'thirty'"),
        (CLEAN.replace("30,40", "inf,40"), "'x' in row 2"),
        (CLEAN.replace("p2", ""), "'viewer' in row 3 is empty"),
        (CLEAN.replace("150", "-150"), "row 2 .* for -150 ms"),
        (CLEAN[:-8], "truncated"),
        ("image,viewer,x,y,duration\na,p,0.2,0.7,200\n", "fractions of the picture"),
        ("image,viewer,x,y,durations\na,p,20,70,0.2\n", "duration_s"),
        (joined(ROWS, ELSEWHERE).sort_values("fixation"), "two fixations at once"),
        (ROWS.drop(columns="fixation").assign(start_ms=[0, 10, 0]), "two fixations at once"),
        (CLEAN + "a.jpg,p1,70,80,200\n", "'p1' comes back to a.jpg"),
        (CLEAN + "b.jpg,p2,5,5,90\na.jpg,p2,70,80,200\n", "'p2' comes back to a.jpg"),
        ("** CONVERTED FROM a.edf\nMSG\t1 x\nEFIX L 1\t9\t8\t5\t5\t9\n", r"\.asc.*Fixation Report"),
        ('[{"image": "a.jpg", "x": 3, "y": 4}]', "JSON.*as CSV"),
        ("[BeGaze]\nConverted from:\ta.idf\nFixation L\t1\t1\t5\t9\n", "SMI.*Event Statistics"),
    ],
)
def test_a_mistake_is_named(tmp_path, table, message):
    with pytest.raises(SaccadeGymError, match=rf"people\.csv.*{message}"):
        read(tmp_path, table)

import numpy as np
import pytest

from saccade_gym import SaccadeGymError
from saccade_gym.scanning.names import match_names
from saccade_gym.scanning.people import People
from tests.stand_ins import write_osie

CLEAN = "image,viewer,x,y,duration\na.jpg,p1,10.5,20,200\na.jpg,p1,30,40,150\na.jpg,p2,50,60,300\n"
EXPECTED = [
    ["a.jpg", "p1", 10.5, 20, 200],
    ["a.jpg", "p1", 30, 40, 150],
    ["a.jpg", "p2", 50, 60, 300],
]
SAVED = {
    "clean": CLEAN,
    "German Excel": "sep=;\r\n" + CLEAN.replace(",", ";").replace(".5", ",5").replace("\n", "\r\n"),
    "pandas, in seconds and out of order": (
        ",Picture,Subject,fixation,x_px,y_px,duration_s\n"
        "0,a.jpg,p2,1,50,60,0.3\n1,a.jpg,p1,10,30,40,0.15\n2,a.jpg,p1,9,10.5,20,0.2\n"
    ),
    "EyeLink": (
        "RECORDING_SESSION_LABEL\tTRIAL_INDEX\timage\tCURRENT_FIX_X\tCURRENT_FIX_Y\t"
        "CURRENT_FIX_DURATION\np1\t1\ta.jpg\t10.5\t20\t200\np1\t1\ta.jpg\t.\t.\t.\n"
        "p1\t1\ta.jpg\t30\t40\t150\np2\t7\ta.jpg\t50\t60\t300\n"
    ),
    "Tobii's samples": (
        "Participant name\tPresented Media name\tEye movement type\tGaze event duration [ms]\t"
        "Fixation point X [MCS px]\tFixation point Y [MCS px]\n"
        + "p1\ta.jpg\tFixation\t200\t10.5\t20\n" * 3
        + "p1\ta.jpg\tSaccade\t30\t20\t30\np1\t\tFixation\t500\t5\t5\n"
        + "p1\ta.jpg\tFixation\t150\t30\t40\np2\ta.jpg\tFixation\t300\t50\t60\n"
    ),
}


def read(tmp_path, text, name="people.csv", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return People(tmp_path / name).table.to_numpy().tolist()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, form, encoding):
    assert read(tmp_path, SAVED[form], encoding=encoding) == EXPECTED


def test_only_a_viewers_first_trial_with_a_picture_counts(tmp_path):
    text = "trial,image,viewer,x,y,duration\n10,a,p,1,2,100\n9,a,p,30,40,200\n"
    with pytest.warns(UserWarning, match="later trials"):
        assert read(tmp_path, text) == [["a", "p", 30, 40, 200]]


@pytest.mark.parametrize(("pictures", "viewers"), [(3, 2), (1, 1)])
def test_osies_pixels_count_from_one(tmp_path, pictures, viewers):
    rows = write_osie(tmp_path, pictures, viewers)
    table = People(tmp_path / "eye/fixations.mat").table
    assert table[["image", "viewer"]].to_numpy().tolist() == [list(row[:2]) for row in rows]
    np.testing.assert_allclose(table[["x", "y", "duration"]], [row[2:] for row in rows])


def test_a_byte_that_crashes_scipy_gives_an_error(tmp_path):
    write_osie(tmp_path, 2, 2)
    data = (file := tmp_path / "eye/fixations.mat").read_bytes()
    file.write_bytes(data[:881] + b"9" + data[882:])
    with pytest.raises(SaccadeGymError, match="damaged"):
        People(file)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a table"),
        (CLEAN.splitlines()[0], "no fixation"),
        ("image,viewer,x,y,duration,event type\n", "no fixation"),
        (CLEAN.replace("viewer", "who"), "no column 'viewer'"),
        (CLEAN.replace("30,40", "thirty,40"), "'x' in row 2 cannot be 'thirty'"),
        (CLEAN.replace("30,40", "inf,40"), "'x' in row 2"),
        (CLEAN.replace("p2", ""), "'viewer' in row 3 is empty"),
        (CLEAN.replace("150", "-150"), "for -150 ms"),
        (CLEAN[:-8], "truncated"),
        ("image,viewer,x,y,duration\na,p,0.2,0.7,200\n", "shares of the picture"),
        ("image,viewer,x,y,duration\na,p,20,70,0.2\n", "duration_s"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(SaccadeGymError, match=rf"people\.csv: .*{message}"):
        read(tmp_path, text)


def test_names_match_whatever_the_case_the_folders_and_the_suffix():
    pictures = ["cats/1.jpg", "dogs/1.jpg", "Two.PNG", "3.jpg", "3.png", "unseen.jpg"]
    others = [r"C:\study\Dogs\1.jpg", "cats/1", "two", "3.png", "4.png"]
    assert match_names(pictures, others) == {
        "cats/1.jpg": "cats/1",
        "dogs/1.jpg": others[0],
        "Two.PNG": "two",
        "3.png": "3.png",
    }
    with pytest.raises(SaccadeGymError, match=r"'1\.jpg' may be"):
        match_names(pictures, ["1.jpg"])

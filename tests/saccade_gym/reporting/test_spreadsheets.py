import pytest

from saccade_gym import SaccadeGymError
from saccade_gym.reporting.spreadsheets import Spreadsheet

CLEAN = "name,time_ms\nÑuño,120.5\nAnn,80\n"


def read(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    sheet = Spreadsheet(tmp_path / "a.csv", ["name", "time_ms"])
    return sheet.read("name", sheet.text), sheet.read("time_ms", sheet.number)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".5", ".50"),
        CLEAN.replace(".5", ".500"),
        "name;time_ms;gain\nÑuño;120.500;0.9\nAnn;80;1\n",
        "name\ttime_ms\tgain\nÑuño\t120,500\t0,9\nAnn\t80\t1\n",
        CLEAN.replace(",", ";").replace(".5", ",500"),
        CLEAN.replace("120.5", '"120,5"'),
        'sep=,\nMonday; "room 2\n\n' + CLEAN.replace("\nAnn", "\n,\n  \nAnn"),
        " NAME , Time_ms\nÑuño , 120.5,\nAnn,80",
        "name,Name,time_ms,note,note\nÑuño,x,120.5\nAnn,y,80\n",
    ],
)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content) == (["Ñuño", "Ann"], [120.5, 80])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("80", '"1,080.5"'), "'time_ms' in row 2 cannot be '1,080.5'"),
        (CLEAN.replace("120.5", "120,5"), "row 1 has more cells"),
        (CLEAN.replace("80", "1,080,5"), "not one table"),
        (CLEAN.replace("80", '"1,080"'), "row 2 is '1,080', which may be in thousands"),
        ("name;time_ms\na;1.080\nb;80,5\n", "row 1 is '1.080', which may be in thousands"),
        ("name;time_ms;gain\na;950;0,9\nb;1.300;1\n", r"row 2 .*\(1300\) or a decimal \(1.3\)"),
        ('name,time_ms,gain\na,1.300,"0,9"\n', "may be in thousands"),
        ("name;time_ms\na;950\nb;1.300\n", "may be in thousands"),
        ("name\ttime_ms\na\t950\nb\t1,300\n", "may be in thousands"),
        ("name;time_ms;gain\na;-1,300;0.9\n", "may be in thousands"),
        (CLEAN[:-4], "truncated in row 2"),
        ("name,time_ms,name\n", "two columns named 'name'"),
        (b"PK\x03\x04", "workbook"),
        (bytes(range(256)), "not text"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, message):
    with pytest.raises(SaccadeGymError, match=message):
        read(tmp_path, content)


def test_a_whole_number_in_thousands_is_not_read_as_1(tmp_path):
    (tmp_path / "a.csv").write_text("seed;gain\n1.000;0,9\n")
    sheet = Spreadsheet(tmp_path / "a.csv", ["seed"])
    with pytest.raises(SaccadeGymError, match="may be in thousands"):
        sheet.read("seed", sheet.whole)
    assert sheet.guess("seed") == ["1.000"]

import base64
import html
import os
import subprocess
import sys

import pandas as pd
import pytest
import typer.main

import saccade_gym
from saccade_gym.agents import AGENTS
from saccade_gym.cli import app, main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as ending:
            main(line.split())
        return ending.value.code, *capsys.readouterr()

    return run


def test_list_shows_every_task_and_agent(run):
    status, output, _ = run("list")
    assert status == 0
    assert all(name in output for name in (*saccade_gym.TASKS, *AGENTS))


def test_list_shows_the_parameters_in_brackets(run):
    status, output, _ = run("list primate(stimulate=[{place_deg=[5,0]}])")
    assert status == 0 and 'stimulate = [{"place_deg": [5.0, 0.0]' in output


def test_reproduce_writes_claims_and_figures(run, tmp_path):
    status, output, _ = run("reproduce GROH --out claims")
    claims = pd.read_csv(tmp_path / "claims/claims.csv")
    assert status == 0
    assert {"paper", "claim", "published", "measured", "verdict"} <= set(claims)
    assert set(claims.paper) == {"groh"}
    assert "reproduced" in output
    assert len(output.splitlines()) < 3 * len(claims)
    page = html.unescape((tmp_path / "claims/report.html").read_text("utf-8"))
    assert all(claim in page for claim in claims.claim)
    figures = [base64.b64encode(png.read_bytes()) for png in tmp_path.glob("claims/*.png")]
    assert len(figures) == 4 and all(figure.decode() in page for figure in figures)


def test_a_users_claim_stays_text(run, tmp_path):
    (tmp_path / "odd.py").write_text(
        "from saccade_gym.agents.claims import Paper, near\n"
        "paper = Paper('<i>[/b]')\n"
        "paper.claim('<script>[/b]', '<i>')(lambda: near(float('nan'), 1, 0, '<i>'))\n"
    )
    status, output, _ = run("reproduce odd:paper --out .")
    assert status == 0 and "not reproduced  <script>[/b]" in output
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "&lt;script&gt;" in page and "<script" not in page and "<i>" not in page


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bnech", "bnech"),
        ("list --verbose", "--verbose"),
        ("reproduce robinsn", "Did you mean 'robinson'"),
        ("reproduce groh --out file/below", "file"),
        ("play --task Fovate", "Did you mean 'Foveate'"),
        ("play --trials 0", "--trials"),
        ("play --speed nan", "--speed"),
        ("play --agents dfn", "Did you mean 'dnf'"),
        ("play --env motor_nois=1", "Did you mean 'motor_noise'"),
        ("play --task Foveate --out file/below", "file"),
        ("play --experiment file", "--name"),
        ("play --name Ann --experiment file", "not valid TOML"),
        ("play --name Ann --experiment file --seed 0", "--seed cannot be used"),
        ("play --name \x07", "--name needs"),
        ("bench dnf", "follows no flag"),
        ("bench --human Ann=", "LABEL=PATH"),
        ("watch --agent dfn", "Did you mean 'dnf'"),
        ("watch --agent file --gif a.gif", "file"),
        ("watch --gif a.mp4", ".gif"),
        ("watch --gif file/a.gif", "file"),
        ("watch --task Ramp --timing saccade --gif a.gif", "smooth pursuit"),
        ("watch --agent sac --task Anti --gif a.gif", "No sac weights"),
        ("watch --override size --gif a.gif", "NAME=VALUE"),
        ("scan file", "not an image"),
    ],
)
def test_a_mistake_gives_one_line_and_writes_nothing(run, tmp_path, line, message):
    (tmp_path / "file").write_text("mine")
    status, _, errors = run(line)
    *notices, error = errors.splitlines()
    assert status in (1, 2)
    assert error.startswith("Error: ")
    assert message in error
    assert all(notice.startswith("Recording") for notice in notices)
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_version(run):
    assert run("--version") == (0, f"saccade-gym {saccade_gym.__version__}\n", "")


@pytest.mark.parametrize("command", typer.main.get_command(app).commands)
def test_help_explains_the_timings_and_shows_no_python_type(run, command):
    text = " ".join(run(f"{command} --help")[1].split())
    assert "list[" not in text
    assert ("--timing" in text) == ("each step is one whole saccade" in text)


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "saccade_gym", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "torch", "pygame", "matplotlib", "pandas", "scipy"}


def test_an_ascii_terminal_gets_no_traceback(tmp_path):
    command = [sys.executable, "-m", "saccade_gym", "reproduce", "groh", "--out", tmp_path]
    variables = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert b"reproduced" in subprocess.check_output(command, env=variables)

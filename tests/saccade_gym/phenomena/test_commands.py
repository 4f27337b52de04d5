import json

import pandas as pd
import pytest

from saccade_gym import SaccadeGymError
from saccade_gym.agents import AGENTS
from saccade_gym.agents.parts.input_stage import InputParameters
from saccade_gym.agents.specs import parse_spec
from saccade_gym.cli import main
from saccade_gym.fitting import fit, fitting
from saccade_gym.fitting.space import Space
from saccade_gym.phenomena import run_phenomena

SUBJECT = "tests.saccade_gym.phenomena.subjects:Subject"
QUICK = {"scale": 0.1, "population": 5, "rings": 4, "wedges": 4, "dt_ms": 40}


def status(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code


def test_the_command_scores_some_agents_and_says_why_not_others(tmp_path):
    (tmp_path / "bug.py").write_text("def make(env, seed):\n    return 1 / 0\n")
    agents = f"<b>={SUBJECT},oracle,ppo,bug={tmp_path / 'bug.py'}:make"
    options = ["--only", "undershoot", "--scale", 0.2, "--jobs", 1, "--out", tmp_path / "out"]
    assert status("phenomena", "--agents", agents, *options) == 3
    table = pd.read_csv(tmp_path / "out/phenomena.csv", keep_default_na=False)
    assert list(table.verdict) == ["inside", "outside", "n/a", "n/a", "inside"]
    assert (table.agent[4], table.beyond_later.sum()) == ("later", 0)
    assert list(table.anticipations) == [0, 20, 0, 0, 0]
    assert "No ppo weights" in table.note[2]
    assert "ZeroDivisionError" in (tmp_path / "out/errors.log").read_text()
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page
    assert "<b>" not in page.replace("<p><b>", "")
    assert "oracle shows 0 of 1 phenomena, including 0 that later lacks" in page


@pytest.mark.slow
def test_a_fit_finds_the_band_resumes_and_is_confirmed(tmp_path, monkeypatch):
    problem = f"{SUBJECT}(latency_ms=600)", "latency_ms=100:700", "latency"
    whole = fit(*problem, tmp_path / "whole", generations=2, **QUICK)
    assert 170 < whole.values["latency_ms"] < 250
    assert whole.confirmation.table[["verdict", "fitted", "seed"]].values.tolist()[0] == [
        "inside",
        "fitted",
        1,
    ]
    with pytest.raises(SaccadeGymError, match=r"would run the code.*--allow-pickle"):
        parse_spec(whole.file)
    spec = parse_spec(whole.file, allow_pickle=True)
    assert (spec.parameters, spec.fitted) == (whole.values, ("latency",))

    played, loss = [], fitting.loss

    def interrupted(score):
        played.append(score)
        if len(played) == 6:  # The first after the start and its population
            raise KeyboardInterrupt
        return loss(score)

    monkeypatch.setattr(fitting, "loss", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fit(*problem, tmp_path / "parts", generations=2, **QUICK)
    resumed = fit(*problem, tmp_path / "parts", generations=2, resume=True, **QUICK)
    assert resumed.values == whole.values
    tried = json.loads((tmp_path / "whole/journal.json").read_text())["losses"]
    assert len(played) == len(tried) + 2  # The one that was cut short, and the start again
    fit(*problem, tmp_path / "parts", generations=0, **QUICK)
    assert len(played) == len(tried) + 2 + QUICK["population"]  # Nothing is reused unasked.
    with pytest.raises(SaccadeGymError, match="holds another fit"):
        fit(*problem, tmp_path / "parts", seed=5, **QUICK)


def test_a_file_and_an_agents_own_record_feed_the_fitted_column(tmp_path, monkeypatch):
    monkeypatch.setattr(InputParameters, "FITTED_TO", ("latency",), raising=False)
    monkeypatch.setattr(InputParameters, "PREDICTS", ("scatter", "undershoot"), raising=False)
    (file := tmp_path / "mine.toml").write_text('version = 1\nagent = "peak"\nfitted = ["scatter"]')
    names = "latency,latency-spread,undershoot,scatter"
    table = run_phenomena(file, names, scale=0.01, intervals=False).table
    assert list(table.fitted[:4]) == ["fitted", "no", "prediction", "fitted"]


def test_brackets_win_over_a_file(tmp_path):
    text = 'version = 1\nagent = "robinson-2"\n[parameters]\nthreshold = 0.3\ndump = false'
    (tmp_path / "a.toml").write_text(text)
    spec = parse_spec(f"mine={tmp_path / 'a.toml'}(threshold=0.4)")
    assert (spec.label, spec.parameters) == ("mine", {"threshold": 0.4, "dump": False})


def test_a_parameter_inside_a_table_can_be_freed():
    space = Space(parse_spec("dnf"), "field_parameters.burst_ms")
    changed = space.agent(space.highs)
    assert changed.parameters == {"field_parameters": {"burst_ms": 2 * space.start[0]}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('version = 3\nagent = "dnf"', "newer"),
        ("version = 1\n[items.target]", "not a parameter file"),
        ('version = 1\nagent = "bad.toml"', "no agent"),
        ('version = 1\nagent = "dnf"\n[parameters]\ndecodr = 1', "Did you mean 'decoder'"),
        ("version =", "not valid TOML"),
    ],
)
def test_a_bad_parameter_file_is_named(tmp_path, text, cause):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(SaccadeGymError, match=f"bad.toml: .*{cause}"):
        parse_spec(tmp_path / "bad.toml")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"free": "treshold"}, "Did you mean 'threshold'"),
        ({"free": "threshold=2:1"}, "higher bound"),
        ({"free": "afferent_ms=-5:1"}, "cannot go to -5"),
        ({"phenomena": "gap"}, "no phenomenon"),
        ({"scale": 0}, "scale"),
        ({"timing": "saccade"}, "sets 'timing' itself"),
    ],
)
def test_a_mistake_stops_a_fit_before_it_writes(tmp_path, changes, cause):
    given = {"free": "threshold", "phenomena": "latency"} | changes
    with pytest.raises(SaccadeGymError, match=cause):
        fit("robinson-2", out=tmp_path / "out", **given)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_all_names_every_agent():
    card = run_phenomena("all", "kinematics", scale=0.01, intervals=False, dt_ms=20)
    assert card.table["agent"].tolist() == list(AGENTS)
    assert not card.failures

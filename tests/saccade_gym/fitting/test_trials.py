"""Real trials beside models: reading the table, the two scores, and the fit."""

import html
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from saccade_gym import SaccadeGymError
from saccade_gym.agents import Policy
from saccade_gym.agents.specs import parse_spec
from saccade_gym.benchmark import run_benchmark
from saccade_gym.cli import main
from saccade_gym.experiments import Block
from saccade_gym.fitting import compare, fit
from saccade_gym.fitting.comparing import ks_distance, log_likelihood
from saccade_gym.fitting.study import Study

EXAMPLES = Path(__file__).parents[3] / "examples"
SMALL = {"rings": 8, "wedges": 8}
SCENE = {
    "version": 2,
    "time_limit_ms": 700,
    "max_saccades": 1,
    "variables": {"side": {"choices": ["left", "right"]}, "size_deg": {"min": 1, "max": 3}},
    "items": {"target": {"role": "target", "x_deg": "10 if side == 'right' else -10"}},
}
CLEAN = "subject,side,latency_ms,success\nAnn,left,200,1\nAnn,right,250.5,0\nBob,left,,0\n"


class Waiter(Policy):
    """It looks rightward after a normal wait. `idle` does nothing."""

    def __init__(self, env, seed, mean_ms=250.0, sd_ms=40.0, idle=1.0):
        super().__init__(env, seed)
        self.mean_ms, self.sd_ms = mean_ms, sd_ms

    def new_memory(self, count):
        return {"left_ms": self.mean_ms + self.sd_ms * self.trial_rng.standard_normal(count) + 5}

    def act(self, senses, memory):
        memory["left_ms"] -= self.task.dt_ms
        return self.command(np.tile([10.0, 0], (senses.count, 1)), memory["left_ms"] < 0)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text, columns=None, encoding="utf-8"):
    Path("t.csv").write_bytes(text.encode(encoding))
    return Study("t.csv", columns, SCENE, None, {}).trials.sort_index(axis=1)


def normal(mean_ms, sd_ms, count=2000, seed=0, **columns):
    latencies_ms = np.random.default_rng(seed).normal(mean_ms, sd_ms, count)
    return pd.DataFrame({"latency_ms": latencies_ms, **columns})


@pytest.mark.parametrize(
    ("text", "columns", "encoding"),
    [
        ('"","id","Where","RT","ok"\n"1","Ann","left",0.2,TRUE\n"2","ann","right",0.2505,FALSE\n'
         '"3","Bob","left",NA,FALSE\n', "subject=id,side=where,latency_s=rt,success=ok", "utf-8"),
        ("Session 1\n\nSubject;Side;Latency_ms;Success\nAnn;left;200;1\n;;;\nAnn;right;250,5;0\n"
         "Bob;left;;0\n", None, "utf-16"),
        ('"subject"\t"side"\t"Latency (ms)"\t"success"\n"1"\t"Ann"\t"left"\t200\t1\n'
         '"2"\t"Ann"\t"right"\t250.5\t0\n"3"\t"Bob"\t"left"\tNA\tNA\n', None, "utf-8"),
    ],
    ids=["R", "a spreadsheet", "R's write.table"],
)  # fmt: skip
def test_a_table_as_people_save_it_reads_like_a_clean_one(text, columns, encoding):
    clean = read(CLEAN)
    assert clean["condition"].tolist() == ["side=left", "side=right", "side=left"]
    pd.testing.assert_frame_equal(read(text, columns, encoding), clean)


@pytest.mark.parametrize(
    ("text", "columns", "cause"),
    [
        ("rt,who\n1,a\n", "subject=hwo,sid=who", "no column 'hwo'.*mean 'side'.*one latency"),
        ("rt\n0.2\n", "latency_ms=rt", "in seconds, give it as latency_s"),
        ("latency_ms\n200\n200\n-1\n", None, "row 3 is not a latency"),
        ("latency_ms,success\nNA,\n200,\n", None, "'success' in row 2 is empty"),
        ("latency_ms,side\n200,up\n", None, "side cannot be 'up'"),
        ("latency_ms,size_deg\n200,\n", None, "'size_deg' in row 1 is empty"),
        ("latency_ms,size_deg\n" + "".join(f"200,1.{n:03}\n" for n in range(201)), None, "limit"),
        ("trial,latency_ms\n1,200\n2,220\nTotal:,420\n", None, "'Total:', is not a trial"),
    ],
    ids=range(8),
)
def test_a_mistake_in_the_table_is_named(text, columns, cause):
    with pytest.raises(SaccadeGymError, match=cause):
        read(text, columns)


def test_the_scores_match_their_closed_forms():
    data, model = normal(250, 40, 4000, 1), normal(290, 40, 20_000)
    assert ks_distance(data, model) == pytest.approx(2 * stats.norm.cdf(0.5) - 1, abs=0.02)
    expected = stats.norm(290, 40).logpdf(data["latency_ms"]).mean()
    assert log_likelihood(data, model) / len(data) == pytest.approx(expected, abs=0.04)


def test_silence_and_wrong_choices_are_paid_for():
    data, model = normal(250, 40, seed=1, success=True), normal(250, 40, success=True)
    is_half = np.arange(len(model)) % 2 == 0
    silent = model.assign(latency_ms=model["latency_ms"].where(is_half), success=is_half)
    for worse in (silent, model.assign(success=is_half)):
        assert ks_distance(data, worse) == pytest.approx(0.5, abs=0.03)
        loss = (log_likelihood(data, model) - log_likelihood(data, worse)) / len(data)
        assert loss == pytest.approx(np.log(2), abs=0.05)
    never = model.assign(latency_ms=np.nan)
    assert ks_distance(data, never) == 1
    assert log_likelihood(data, never) < 2 * log_likelihood(data, model)


def test_compare_matches_by_condition_beside_the_baseline_and_the_ceiling():
    hostile = "=1<script>$\\a$"
    real = pd.concat(
        normal(250, 40, 300, seed, subject=subject, side=side, success=True).round(-1)
        for seed, (subject, side) in enumerate(
            [(hostile, "left"), (hostile, "right"), ("B", "left")]
        )
    )
    table = compare(Waiter, real, task=SCENE, scale=0.2, out="out", motor_noise=0, **SMALL)
    rows = table[table["subject"] == hostile].set_index(["agent", "condition"])
    assert rows.index.unique("agent").tolist() == ["Waiter", "later", "other subjects"]
    assert rows.loc["Waiter", "success_rate"].tolist() == [0, 1]
    assert rows.loc["Waiter", "latency_ms"].tolist() == pytest.approx([250, 250], abs=8)
    assert rows.loc["Waiter", "ks"].tolist() == pytest.approx([1, 0], abs=0.12)
    assert rows.loc["other subjects", "ks"].item() < 0.12
    page = Path("out/report.html").read_text("utf-8")
    assert (
        "<script" not in page
        and hostile in html.unescape(page)
        and "hand" not in page.split("<img")[0]
    )
    assert pd.read_csv("out/comparison.csv")["subject"][0] == f"'{hostile}"


def test_an_experiment_must_play_every_condition():
    block = Block(SCENE, conditions={"side": ["left"]})
    with pytest.raises(SaccadeGymError, match="no trial of side=right"):
        compare(Waiter, normal(250, 40, 4, side="right"), experiment=block, **SMALL)


def test_bench_points_such_a_table_to_compare():
    Path("t.csv").write_text(CLEAN)
    with pytest.raises(SaccadeGymError, match="saccade-gym compare"):
        run_benchmark("oracle", human="t.csv")


@pytest.mark.slow
def test_a_fit_finds_each_subjects_parameters_flags_an_idle_one_and_resumes(capsys):
    truths = {"a/1": (200, 25), "b": (330, 60)}
    real = pd.concat(normal(*truths[name], 400, 3, subject=name).round(-1) for name in truths)
    settings = {"trials": real, "task": SCENE, "scale": 0.5, "population": 5, "dt_ms": 10, **SMALL}
    found = fit(Waiter, "mean_ms,sd_ms,idle", out="out", **settings)
    rows = found.parameters.set_index(["subject", "parameter"])
    for subject, truth in truths.items():
        own = rows.loc[subject].loc[["mean_ms", "sd_ms"]]
        assert ((own["low"] < list(truth)) & (own["high"] > list(truth))).all()
        # The standard error of a mean, for the fitted half and the simulation together
        expected = 2 * 1.96 * truth[1] * np.sqrt(1 / 200 + 1 / 500)
        assert own["high"].iloc[0] - own["low"].iloc[0] == pytest.approx(expected, rel=0.35)
        assert rows.loc[subject, "constrained"].tolist() == [True, True, False]
        stored = parse_spec(found.files[subject], allow_pickle=True).parameters
        assert stored == rows.loc[subject, "value"].to_dict()
    held = found.comparison.query("split == 'held-out'").set_index(["agent", "subject"])
    assert held.loc["fitted Waiter", "trials"].tolist() == [200, 200]
    assert held.loc["fitted Waiter", "ks"].max() < 0.12 < held.loc["other subjects", "ks"].min()
    again = fit(Waiter, "mean_ms,sd_ms,idle", out="out", resume=True, progress=True, **settings)
    assert "Resuming" in capsys.readouterr().err
    pd.testing.assert_frame_equal(again.parameters, found.parameters)


@pytest.mark.slow
def test_the_example_reads_the_dots_motion():
    Path("t.csv").write_text("rt,coh,correct\n0.8,0,1\n0.8,0,0\n0.4,0.512,1\n")
    agent, task = EXAMPLES / "diffusion.py", EXAMPLES / "dots.toml"
    flags = "--trials t.csv --columns latency_s=rt,coherence=coh,success=correct --scale 0.1"
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["compare", "--agents", f"d={agent}:Diffusion", "--task", str(task), *flags.split()])
    none, strong = pd.read_csv("results/compare/comparison.csv").query("agent == 'd'").iloc
    assert 0.35 < none["success_rate"] < 0.65 < 0.95 < strong["success_rate"]
    assert strong["latency_ms"] < none["latency_ms"] - 150


def test_a_data_frame_keeps_its_index_and_its_silent_trials():
    frame = pd.DataFrame({"latency_ms": [200, np.nan], "side": ["left", "right"]})
    assert len(Study(frame[["latency_ms"]], None, SCENE, None, {}).trials) == 2
    assert Study(frame.set_index("side"), None, SCENE, None, {}).variables == ["side"]


@pytest.mark.parametrize("silent", ['""', "NA"])
def test_a_lone_column_keeps_its_silent_trials(silent):
    trials = read(f"A title\n\nlatency_ms\n200\n{silent}\n210\n\n")
    assert trials["latency_ms"].isna().tolist() == [False, True, False]


def test_an_empty_row_in_a_lone_column_is_ambiguous():
    with pytest.raises(SaccadeGymError, match="Write NA"):
        read("latency_ms\r\n200\r\n\r\n210\r\n")


@pytest.mark.parametrize("name", ["condition", "split"])
def test_a_variable_may_have_the_name_of_one_of_our_columns(name):
    scene = SCENE | {"variables": SCENE["variables"] | {name: {"choices": [1, 2]}}}
    trials = normal(250, 40, 2, **{name: [2, 1]})
    table = compare("later", trials, task=scene, scale=0.01, **SMALL)
    assert table["condition"].tolist() == [f"{name}=1", f"{name}=2"]


def test_an_agent_that_cannot_play_costs_the_others_nothing():
    def broken(env, seed):
        raise RuntimeError("No.")

    settings = {"task": SCENE, "scale": 0.01, "out": "out", **SMALL}
    with pytest.warns(match="expert is left"), pytest.raises(SaccadeGymError, match="RuntimeError"):
        compare([Waiter, "expert", broken], normal(250, 40, 9), **settings)
    assert pd.read_csv("out/comparison.csv")["agent"].tolist() == ["Waiter", "later"]


def test_a_fit_stops_at_too_few_trials_or_a_crash_and_keeps_no_old_code():
    Path("capped.py").write_text("def make(env, seed, units: int = 10): raise ValueError(units)")
    settings = {"task": SCENE, "scale": 0.01, **SMALL}
    with pytest.raises(SaccadeGymError, match="too few to fit"):
        fit("capped:make", "units", trials=normal(250, 40, 8), **settings)
    with pytest.raises(SaccadeGymError, match=r"at \{'units': 10\}.*ValueError: 10$"):
        fit("capped:make", "units", trials=normal(250, 40, 20), **settings)
    assert "capped" not in sys.modules

import errno
import io
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from rich.console import Console

import saccade_gym
from saccade_gym import errors
from saccade_gym.agents import AGENTS, make_agent
from saccade_gym.benchmark import Results, run_benchmark
from saccade_gym.benchmark.terminal import print_results
from saccade_gym.trial_file import read_trials, write_trials
from saccade_gym.trials import play_trials


def results():
    return pd.read_csv("out/results.csv", keep_default_na=False).set_index(["agent", "task"])


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir() if file.is_file()}


def test_the_table_and_the_files_agree_on_identical_trials(bench):
    ran = bench("--agents oracle,Centroid --agents random --tasks foveate --seed 7 --no-report")
    trials, summary = read_trials("out"), results()
    assert ran.status == 0
    assert "3/3 jobs" in ran.err
    assert trials["seed"].tolist() == [7, 8, 9, 10] * 3
    assert trials.groupby("seed")["first_goal_x_deg"].nunique().eq(1).all()
    for agent, own in trials.groupby("agent"):
        row = summary.loc[agent, "Foveate"]
        assert (row["episodes"], row["success_rate"]) == (4, own["success"].mean())
        assert row["saccades"] == own["saccades"].mean()
        assert row["return_low"] < own["return"].mean() < row["return_high"]
        assert row["latency_ms"] == ""
        assert re.search(
            rf"{agent} +{100 * row['success_rate']:.0f} .* {row['saccades']:.2f}", ran.out
        )
    assert summary["format_version"].eq(3).all()


def test_env_flags_reach_every_env(bench):
    flags = "--timing realtime --env motor_noise=0 --override items.target.distance_deg=12"
    assert bench(f"--agents oracle --tasks Foveate --no-report {flags}").status == 0
    trials = read_trials("out")
    assert (trials["timing"] == "realtime").all()
    assert trials["first_error_deg"].max() < 1e-4
    assert trials.eval("first_goal_x_deg**2 + first_goal_y_deg**2").tolist() == pytest.approx(
        [144] * 4
    )
    assert "distance_deg" in trials["arguments"][0]


def test_a_crash_fails_its_own_cell_and_the_status_says_so(bench):
    Path("broken.py").write_text("1 +")
    agents = "mine:fragile,mine:not_finite,broken:make,oracle"
    ran = bench(f"--agents {agents} --tasks Foveate,Select --no-report")
    assert ran.status == 3
    assert results()["status"].tolist() == ["ok", *["failed"] * 5, "ok", "ok"]
    assert "RuntimeError: <b>broken</b> [/red]" in ran.out
    assert "Traceback" not in ran.out + ran.err
    assert "in fragile" in Path("out/errors.log").read_text()
    assert bench("--agents oracle --tasks Foveate --no-report").status == 0
    assert not Path("out/errors.log").exists()


def test_a_pair_that_cannot_run_shows_why(bench, monkeypatch):
    find_spec = errors.importlib.util.find_spec
    hidden = ("torch", "stable_baselines3")
    monkeypatch.setattr(
        errors.importlib.util, "find_spec", lambda name: None if name in hidden else find_spec(name)
    )
    with zipfile.ZipFile("ppo.zip", "w") as archive:
        archive.writestr("data", '{"policy_class": {"__module__": ""}, "clip_range": 0.2}')
    agents = "--agents mine:picky,ppo=ppo.zip,oracle --allow-pickle"
    ran = bench(f"{agents} --tasks Foveate,Anti,Gap --timing saccade --no-report")
    text = " ".join(ran.out.split())
    assert ran.status == 0
    assert results()["status"].tolist() == [*["n/a"] * 6, "ok", "ok", "n/a"]
    assert "n/a mine:picky on Foveate, Anti: It has no weights for this task." in text
    assert "on Gap: It needs real time" in text
    assert "'train' extra" in results().loc[("ppo", "Foveate"), "note"]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("--agents orcale", "Did you mean 'oracle'"),
        ("--agents ,", "at least one agent"),
        ("--agents mine:Scaeld", "Did you mean 'Scaled'"),
        ("--agents a=oracle,a=random", "Two agents are called 'a'"),
        ("--tasks Fovate", "Did you mean 'Foveate'"),
        ("--tasks mine.py", "not valid TOML"),
        ("--level hard", "None of these tasks has levels"),
        ("--tasks suite --level hrad", "Did you mean 'hard'"),
        ("--tasks Crowd --agents oracle=random", "is kept for"),
        ("--experiment absent.toml", "absent.toml"),
        ("--experiment absent.toml --tasks Gap", "--tasks cannot go with --experiment"),
        ("--experiment absent.toml --episodes 4", "--episodes cannot go with --experiment"),
        ("--subjects 3", "--subjects needs --experiment"),
        ("--episodes 0", "episodes"),
        ("--episodes many", "--episodes"),
        ("--seed -1", "seed"),
        ("--jobs 0", "jobs"),
        ("--timing slow", "timing"),
        ("--env motor_noise", "NAME=VALUE"),
        ("--env motor_nois=0", "Did you mean 'motor_noise'"),
        ("--env seed=3", "not a known name"),
        ("--env render_mode=human", "leave them out"),
        ("--env visual_delay_ms=15", "multiple of dt_ms"),
        ("--override items.targte.size_deg=2", "Did you mean 'target'"),
        ("--images absent", "absent"),
        ("--human absent", "no trials"),
        ("--out mine.py/below", "Cannot write to"),
        ("--colour", "No such option"),
    ],
)
def test_a_mistake_gives_one_line_before_any_work(bench, mistake, message):
    ran = bench(mistake)
    assert ran.status in (1, 2)
    assert message in ran.err
    assert len(ran.err.splitlines()) == 1
    assert not list(Path().glob("out/cells/*"))


@pytest.mark.parametrize("full_at", [".cell", ".html"])
def test_a_full_disk_harms_no_earlier_result(bench, monkeypatch, full_at):
    bench("--agents oracle --tasks Foveate --no-report")
    earlier, write_bytes = contents("out"), Path.write_bytes

    def fill_up(file, text, **options):
        write_bytes(file, text[:10], **options)
        if file.suffix == full_at:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(file, text, **options)

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    ran = bench("--agents random --tasks Foveate")
    assert ran.status == 1
    assert "No space left" in ran.err.splitlines()[-1]
    assert contents("out") == earlier


def test_an_edited_copy_of_a_task_keeps_a_column_of_its_own(folder):
    Path("a,b.toml").write_text('version = 1\nbase = "Foveate"\nname = "Foveate"\nmax_saccades = 1')
    found = run_benchmark("random", ["Foveate", "a,b.toml", "Saccade/Foveate-v0"], episodes=2)
    assert found.table("saccades").to_dict("list") == {"Foveate": [8], "a,b.toml": [1]}
    assert not (folder / "results").exists()


def test_the_whole_table_fits_80_columns_with_nothing_cut():
    one = run_benchmark("oracle", "Foveate", episodes=1).summary
    cells = [
        one.assign(agent=agent, task=task, task_id="")
        for agent in AGENTS
        for task in saccade_gym.TASKS
    ]
    console = Console(file=io.StringIO(), width=80)
    print_results(Results(pd.concat(cells), pd.DataFrame(), pd.DataFrame()), console)
    text = console.file.getvalue()
    assert max(map(len, text.splitlines())) <= 80
    assert len(text.splitlines()) <= 3 * (len(AGENTS) + 10)  # Three blocks, and their headings
    assert text.split().count("100%") == len(cells)
    assert {*AGENTS, *saccade_gym.TASKS} <= set(text.split())


def save_as_human(path, task, seeds, **arguments):
    trials = play_trials("human=oracle", task, seeds, **arguments)
    write_trials(path, trials.assign(assisted=trials["seed"] == 9, success=trials["seed"] != 0))


def test_a_person_is_a_row_without_their_assisted_trials(bench):
    save_as_human("monday", "Foveate", [0, 1, 2, 3, 9])
    save_as_human("tuesday", "Anti", [3, 4], motor_noise=0)
    people = "--human human=monday --human human=tuesday/trials.csv --human monday/trials.csv"
    ran = bench(f"--agents oracle --tasks Foveate,Anti,Select --no-report {people}")
    human = results().loc["human"]
    assert human["episodes"].tolist() == [4, 2, 0]
    assert float(human.loc["Foveate", "success_rate"]) == 0.75
    assert human.loc["Foveate", "note"] == "Assisted trials left out: 1."
    assert re.search("motor_noise.*covering 1 of the agents' 4", human.loc["Anti", "note"])
    assert re.search(r"human +\*75 ", ran.out)


@pytest.mark.parametrize("flags", ["", "--human out"])
def test_a_persons_trials_are_never_overwritten(bench, flags):
    save_as_human("out", "Foveate", [0])
    earlier = contents("out")
    assert "would overwrite" in bench(f"--agents oracle {flags}").err
    assert contents("out") == earlier


def test_an_argument_for_real_time_spares_the_tasks_that_have_it():
    summary = run_benchmark("centroid", "Foveate,Gap", episodes=2, visual_delay_ms=50).summary
    assert summary["status"].tolist() == ["n/a", "ok"]


IMPOSTOR = 'version = 1\nbase = "Foveate"\nname = "Foveate"\nitems.target.window_deg = 0.02\n'


@pytest.mark.parametrize("people", ["today", Path(__file__).parents[2] / "release/v1/play"])
def test_a_changed_scene_gets_neither_peoples_trials_nor_silent_credit_for_weights(people):
    save_as_human("today", "Foveate", [0, 1])
    Path("hard.toml").write_text(IMPOSTOR)
    env = saccade_gym.make("Foveate")
    make_agent("som", env).save("run", {"task_id": str(env.unwrapped.description.id)})
    found = run_benchmark("run", "Foveate,hard.toml", episodes=2, human=people).summary
    assert found["status"].tolist() == ["ok", "ok", "ok", "n/a"]
    assert found["note"][0] == ""
    assert "trained on another scene, Foveate-v0@" in found["note"][1]
    assert "another scene" in found["note"][3]
    assert found["task_id"][0] != found["task_id"][1]


def test_saccades_are_written_for_every_trial(bench):
    bench("--agents oracle,random --tasks Select,Gap --no-report")
    saccades, trials = pd.read_csv("out/saccades.csv"), pd.read_csv("out/trials.csv")
    counts = saccades.groupby(["agent", "task", "seed"]).size()
    assert counts.to_dict() == trials.set_index(["agent", "task", "seed"])["saccades"].to_dict()


def test_a_task_is_led_by_what_tells_its_winners_apart(bench):
    ran = bench("--agents centroid,random,later --tasks Foveate,Anti,Gap,Select --no-report")
    table, text = results().replace("", "nan"), " ".join(ran.out.split())
    error_deg = float(table.loc[("centroid", "Foveate"), "first_error_deg"])
    latency_ms = float(table.loc[("later", "Gap"), "latency_ms"])
    assert re.search(
        rf"centroid {error_deg:.2f} 0% .* random 0% 0% 0% 0% later \S+ \S+ {latency_ms:.0f} ", text
    )
    assert "Foveate: It was designed to test Ritter" in text
    assert (
        f"2 of 3 won at least 90%. Their mean first error (deg) ranged from {error_deg:.2f} (c"
        in text
    )


@pytest.mark.slow
def test_the_default_table_is_grouped_and_has_no_row_that_mostly_cannot_play(bench):
    ran = bench("--tasks Anti,Search,Auditory,Select --episodes 1 --no-report")
    unplayed = (results()["status"] == "n/a").groupby("agent").mean()
    assert unplayed.max() <= 0.5
    assert "Left out: sac." in ran.out
    assert re.search("(?s)Controls.*blind.*papers.*dnf.*Joined.*primate.*Learners.*ppo", ran.out)

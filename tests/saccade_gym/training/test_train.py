import errno
import itertools
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image

import saccade_gym
from saccade_gym import SaccadeGymError
from saccade_gym.agents.learners.curves import read_curve
from saccade_gym.agents.saved import read_agent
from saccade_gym.cli import main
from saccade_gym.files import locked
from saccade_gym.scenes.loading import find_scene_file
from saccade_gym.training import folder as folders
from saccade_gym.training import run as runs
from saccade_gym.training import train
from saccade_gym.trials import play_trials

TRAIN_PY = Path(saccade_gym.__file__).parent.parent / "train.py"
SHORT = "--eval-every 64 --eval-episodes 5"
MAP = f"--algo som --steps 128 {SHORT}"
PPO = f"--steps 192 --set n_envs=4 --set batch_size=64 --set n_epochs=1 {SHORT}"
GENERALIST = f"--task OddOne --algo generalist --steps 128 --set n_envs=4 {SHORT}"

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def plots_only_on_request(request, monkeypatch):
    """Drawing takes longer than these runs do."""
    if "draws" not in request.node.name:
        monkeypatch.setattr(runs, "save_plot", lambda file, curves: None)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `saccade-gym train` in an empty folder, and gives its status and its messages."""
    monkeypatch.chdir(tmp_path)

    def call(words):
        with pytest.raises(SystemExit) as stopped:
            main(["train", *shlex.split(words)])
        return stopped.value.code, capsys.readouterr().err

    return call


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).glob("[!.]*.*")}


def assert_same_run(first, second):
    assert contents(first)["agent.npz"] == contents(second)["agent.npz"]
    curves = (read_curve(folder).drop(columns="cpu_s") for folder in (first, second))
    pd.testing.assert_frame_equal(*curves)


def test_a_run_draws_its_curve_records_itself_and_can_be_benchmarked(command):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    status, shown = command(f"--task select {PPO} --gamma 0.5 --tensorboard")
    folder = Path("runs/Select-ppo")
    assert status == 0
    assert "192 steps" in shown
    curve, record = read_curve(folder), json.loads((folder / "run.json").read_text())
    assert list(curve.steps) == [0, 64, 128, 192]
    assert curve.saccades_made.between(0.9 * curve.steps, curve.steps).all()
    assert record["plan"]["settings"]["gamma"] == 0.5
    assert {"python", "saccade-gym", "torch", "stable-baselines3"} <= set(record["versions"])
    assert Image.open(folder / "curve.png").width > 500
    logged = EventAccumulator(str(folder / "tensorboard")).Reload()
    assert [event.step for event in logged.Tensors("eval/success_rate")] == list(curve.steps)
    assert logged.Tensors("train/value_loss")
    held_out = range(runs.FIRST_HELD_OUT_SEED, runs.FIRST_HELD_OUT_SEED + 5)
    trials = play_trials(str(folder), "Select", held_out)
    assert trials["return"].mean() == pytest.approx(curve["return"].iloc[-1], abs=1e-4)


def test_the_printed_command_scores_the_task_that_was_trained(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main(["train", *PPO.split(), "--task", "Anti", "--env", "rings=12"])
    words = shlex.split(capsys.readouterr().out.split("Score it: saccade-gym")[1])
    with pytest.raises(SystemExit):
        main([*words, "--jobs=1", "--no-report"])
    assert pd.read_csv("results/bench/results.csv")[["task", "status"]].values.tolist() == [
        ["Anti", "ok"]
    ]


def test_the_number_of_threads_changes_no_weight(tmp_path, monkeypatch):
    for threads in "12":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        words = [sys.executable, TRAIN_PY, *PPO.split(), "--out", tmp_path / threads]
        subprocess.run(words, check=True, capture_output=True)
    assert_same_run(tmp_path / "1", tmp_path / "2")


def test_the_recorded_command_makes_the_same_agent(command):
    flags = "--seed 3 --timing realtime --override 'items.target.distance_deg={min=4,max=6}'"
    assert command(f"{MAP} {flags} --env sound_noise_deg=[1,2] --out first")[0] == 0
    (recorded,) = read_agent("first")[0].settings["notes"]["commands"]
    assert command(f"{recorded.removeprefix('saccade-gym train')} --out second")[0] == 0
    assert read_agent("first")[0].settings["presentations"] >= 128
    assert_same_run("first", "second")


@pytest.mark.parametrize("flags", [PPO, MAP, GENERALIST])
def test_ctrl_c_just_before_a_checkpoint_loses_only_that_stage(command, monkeypatch, flags):
    write = runs.curves.write_curve

    def write_and_stop(folder, rows):
        write(folder, rows)
        if rows[-1]["steps"] > 100:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(runs.curves, "write_curve", write_and_stop)
        status, shown = command(f"{flags} --out broken")
    assert status == 130
    assert "saccade-gym train --resume --out broken" in shown
    status, shown = command("--resume --out broken")
    assert status == 0
    assert " 0 steps" not in shown
    command(f"{flags} --out whole")
    assert_same_run("broken", "whole")


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_signal_is_survived(command, stop):
    flags = "--algo som --steps 3000 --eval-every 100 --eval-episodes 5"
    with subprocess.Popen(
        [sys.executable, TRAIN_PY, *flags.split(), "--out", "broken"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not Path("broken/checkpoint.npz").exists():
            time.sleep(0.01)
        process.send_signal(stop)
        assert "Traceback" not in process.communicate()[1]
    assert read_curve("broken").steps.max() < 3000
    assert command(f"{flags} --resume --out broken")[0] == 0
    command(f"{flags} --out whole")
    assert_same_run("broken", "whole")


def test_a_finished_run_resumes_to_nothing_or_to_a_larger_budget(command):
    command(f"{PPO} --out run")
    before = contents("run")
    assert command("--resume --out run")[0] == 0
    assert contents("run") == before
    assert command("--resume --out run --steps 256")[0] == 0
    assert list(read_curve("run").steps) == [0, 64, 128, 192, 256]
    assert read_agent("run")[0].settings["notes"]["commands"][1].endswith("--resume --steps 256")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (MAP, "already holds a run"),
        ("--seeds 0,1", "already holds a single run"),
        ("--resume --overwrite", "not both"),
        ("--resume --algo ppo", "algo is som"),
        ("--resume --task Anti", "task is Foveate"),
        ("--resume --seed 1", "seed is 0"),
        ("--resume --steps 5", "steps is 128"),
        ("--resume --set n_envs=2", "n_envs is 16"),
        ("--resume --env motor_noise=0", "motor_noise is left to its default"),
        ("--overwrite --override items.target.x_deg=100", "found no place"),
        ("--overwrite --task Fovate", "Did you mean 'Foveate'"),
        ("--overwrite --extractor cnn --env rings=8", "at least 36 rings"),
    ],
)
def test_an_existing_run_is_left_as_it_was(command, flags, message):
    command(f"{MAP} --out run")
    before = contents("run")
    status, shown = command(f"{flags} --out run")
    assert (status, shown.count("\n")) == (1, 1)
    assert message in shown
    assert contents("run") == before


@pytest.mark.parametrize("stop", [KeyboardInterrupt, SaccadeGymError])
def test_the_old_run_stays_until_its_replacement_is_finished(command, monkeypatch, stop):
    command(f"{MAP} --out run")
    before, learn = contents("run"), runs.learn_stage

    def learn_or_stop(trainee, *arguments):
        if trainee.steps:
            raise stop
        learn(trainee, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(runs, "learn_stage", learn_or_stop)
        assert command(f"{MAP} --seed 1 --overwrite --out run")[0] != 0
    assert contents("run") == before
    assert command("--resume --out run")[0] == 0
    command(f"{MAP} --seed 1 --out expected")
    assert_same_run("run", "expected")
    assert not Path("run", folders.REPLACEMENT).exists()


@pytest.mark.parametrize(("seeds", "writes_tried"), [("--seed 1", 99), ("--seeds 0,1", 3)])
def test_whichever_write_fails_under_overwrite_resume_never_takes_the_old_run(
    command, monkeypatch, seeds, writes_tried
):
    old, new = f"{MAP} --steps 64 {seeds}", f"{MAP} --steps 64 {seeds} --algo som-ritter"
    command(f"{old} --out old")
    sync, statuses = os.fsync, set()
    for failing in range(writes_tried):
        writes = itertools.count()

        def sync_or_fail(file, failing=failing, writes=writes):
            if next(writes) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")
            sync(file)

        out = shutil.copytree("old", f"run{failing}")
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", sync_or_fail)
            if command(f"{new} --overwrite --out {out}")[0] == 0:
                break
        status, shown = command(f"{seeds} --resume --out {out}")
        statuses.add(status)
        if status:
            assert "failed in" in shown
            assert not list(Path(out).glob("**/.replacement/checkpoint.npz"))
        else:
            kinds = {
                read_agent(file)[0].settings["notes"]["commands"][0].split()[5]
                for file in Path(out).glob("**/*.npz")
            }
            assert kinds == {"som-ritter"}
    assert statuses == {0, 1}


@pytest.mark.parametrize("flags", [MAP, PPO])
@pytest.mark.parametrize("length", [None, 0, 20, 500])
def test_resuming_a_finished_run_rebuilds_its_agent_and_clears_a_kills_leavings(
    command, flags, length
):
    command(f"{flags} --out run")
    before, file = contents("run"), Path("run/agent.npz")
    file.unlink() if length is None else file.write_bytes(before["agent.npz"][:length])
    Path("run/.partial-0123abcd.npz").touch()
    Path("run/.partial-of-mine.txt").touch()
    assert command("--resume --out run")[0] == 0
    assert contents("run") == before
    assert [file.name for file in Path("run").glob(".partial*")] == [".partial-of-mine.txt"]


def test_a_released_curve_that_is_cut_at_a_line_end_is_refused(command):
    shutil.copytree(Path(__file__).parents[2] / "release/v1/ppo", "run")
    lines = Path("run/curve.csv").read_text().splitlines(keepends=True)
    Path("run/curve.csv").write_text("".join(lines[:-1]))
    assert "curve.csv is truncated" in command("--resume --out run")[1]


def test_a_released_run_goes_on_with_the_pulse_that_it_began_with(command):
    shutil.copytree(Path(__file__).parents[2] / "release/v1/ppo", "run")
    steps = read_curve("run").steps.max() + 64
    assert command(f"--resume --out run --steps {steps}")[0] == 0
    assert folders.read_plan(Path("run")).arguments["pulse"] == "main_sequence"
    command(f"{MAP} --out new")
    assert "pulse" not in folders.read_plan(Path("new")).arguments


def test_a_scene_named_na_keeps_its_name(command):
    Path("NA.toml").write_text('version = 1\nbase = "Foveate"')
    command(f"{MAP} --task NA.toml --out run")
    command("--resume --out run --steps 192")
    assert set(read_curve("run").task) == {"NA"}


def test_overwrite_replaces_the_run_and_nothing_else(command):
    command(f"{MAP} --out run")
    Path("run/notes.txt").write_text("mine")
    assert command(f"{MAP} --algo som-ritter --overwrite --out run")[0] == 0
    assert set(read_curve("run").agent) == {"som-ritter"}
    assert Path("run/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("run.json", lambda data: data[:50], "run.json: it is damaged"),
        ("run.json", lambda data: data.replace(b'"version": 4', b'"version": 5'), "newer"),
        ("run.json", lambda data: data.replace(b"--seed 0", b"--seed 1"), "from another run"),
        ("checkpoint.npz", lambda data: data[:500], "checkpoint.npz: it is truncated"),
        ("checkpoint.npz", None, "checkpoint.npz is missing"),
        ("curve.csv", lambda data: data[:-9], "curve.csv: it is truncated"),
        ("curve.csv", lambda data: data[: data.rindex(b"som")], "curve.csv: it is truncated"),
        ("curve.csv", lambda data: data.replace(b",2\n", b",3\n"), "newer"),
    ],
)
def test_damage_is_refused_by_name(command, name, damage, message):
    command(f"{MAP} --out run")
    file = Path("run", name)
    file.write_bytes(damage(file.read_bytes())) if damage else file.unlink()
    before = contents("run")
    assert message in command("--resume --out run")[1]
    assert contents("run") == before


def test_a_scene_file_resumes_from_anywhere_until_it_is_edited(command, monkeypatch, tmp_path):
    scene = tmp_path / "mine.toml"
    scene.write_text(find_scene_file("Foveate").read_text())
    command(f"--task mine.toml {MAP}")
    monkeypatch.chdir("runs")
    assert command("--resume --out mine-som --steps 192")[0] == 0
    scene.write_text(scene.read_text().replace("max = 25", "max = 15"))
    assert command("--resume --out mine-som")[0] == 0  # It is finished, and learns nothing.
    assert "has changed" in command("--resume --out mine-som --steps 256")[1]


def test_a_run_with_a_file_of_labels_resumes_from_anywhere(command, monkeypatch):
    Path("pictures").mkdir()
    for name, light in (("a", 100), ("b", 200)):
        Image.new("L", (8, 8), light).save(f"pictures/{name}.png")
    Path("labels.csv").write_text("file,label\na.png,cat\nb.png,dog\n")
    assert command(f"{PPO} --task Read --images pictures --env labels=labels.csv")[0] == 0
    monkeypatch.chdir("runs")
    assert command("--resume --out Read-ppo --steps 256")[0] == 0


def test_two_trainers_cannot_share_a_folder(tmp_path):
    with locked(tmp_path), pytest.raises(SaccadeGymError, match="Another process"):
        train(tmp_path, algo="som")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--resume", "no run to resume"),
        ("--steps 0", "steps"),
        ("--seed -1", "seed"),
        ("--set gamma", "NAME=VALUE"),
        ("--env num_envs=3", "num_envs: is not a known name"),
        ("--env motor_noise=nan", "finite"),
        ("--task Gap --timing saccade", "cannot run in saccade timing"),
        ("--device cuda:99", "cannot use the device 'cuda:99'"),
        ("--device meta", "cannot use the device"),
        ("--algo som --device cuda", "only on the CPU"),
        ("--teacher oracle", "ppo takes no teacher"),
        ("--algo generalist", "only the suite's tasks"),
        ("--task Dots --algo generalist --env motor_noise=0", "makes its own envs"),
        ("--task suite --curriculum easy", "chooses its own levels"),
        ("--task suite --algo ppo --steps 12", "13 tasks share the steps"),
        ("--jobs 2", "Add --seeds"),
        ("--seeds 0-2", "whole numbers"),
        ("--seeds 1,1", "each seed once"),
        ("--algo som --seeds 0,1 --jobs 0", "jobs must be"),
    ],
)
def test_a_mistake_gives_one_line_and_writes_nothing(command, flags, message):
    status, shown = command(flags)
    assert (status, shown.count("\n")) == (1, 1)
    assert message in shown
    assert not list(Path().iterdir())


def test_without_torch_the_map_trains_and_the_learners_say_what_to_install(tmp_path):
    script = """
import sys
sys.modules.update(torch=None, stable_baselines3=None, sb3_contrib=None)
import saccade_gym
from saccade_gym.agents import make_agent
from saccade_gym.training import train
train("map", algo="som", settings={"steps": 32}, eval_episodes=2, quiet=True)
for ask in (lambda: train("ppo"), lambda: make_agent("ppo", saccade_gym.make("Foveate"))):
    try:
        ask()
    except saccade_gym.SaccadeGymError as error:
        print(error)
"""
    shown = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert shown.count("needs the 'train' extra") == 2
    assert [folder.name for folder in tmp_path.iterdir()] == ["map"]


def test_seeds_give_the_same_agents_alone_in_processes_and_on_a_cluster(command):
    from distributed import LocalCluster

    command(f"{MAP} --seed 1 --out alone")
    assert command(f"{MAP} --seeds 0,1 --jobs 2 --out local")[0] == 0
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=2, protocol="tcp://", **options) as cluster:
        address = cluster.scheduler_address
        assert command(f"{MAP} --seeds 0,1 --scheduler {address} --out cluster")[0] == 0
    assert_same_run("local/seed-1", "alone")
    assert_same_run("local/seed-0", "cluster/seed-0")
    assert contents("local/seed-0")["checkpoint.npz"] != contents("alone")["checkpoint.npz"]
    assert list(pd.read_csv("local/seeds.csv").seed) == [0, 1]
    assert "holds several seeds" in command(f"{MAP} --out local")[1]


def test_overwrite_never_puts_a_single_run_among_seeds(command):
    command(f"{MAP} --seeds 0 --out run")
    assert "holds several seeds" in command(f"{MAP} --overwrite --out run")[1]
    assert not Path("run/run.json").exists()


def test_a_failing_seed_stops_no_other(command):
    command(f"{MAP} --seeds 0,1 --out run")
    Path("run/seed-0/checkpoint.npz").write_bytes(b"PK")
    status, shown = command("--seeds 0,1 --out run --resume --steps 192")
    assert status == 1
    assert "Seed 0 failed" in shown
    assert read_curve("run/seed-1").steps.max() >= 192

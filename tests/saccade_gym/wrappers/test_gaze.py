import gymnasium as gym
import numpy as np
import pandas as pd
import pymovements
import pytest

import saccade_gym
from saccade_gym import SaccadeGymError
from saccade_gym.engine.plant import Plant
from saccade_gym.wrappers import DegreeActions, RecordGaze


def recorder(task="Foveate", folder=None, tracker_noise_deg=0, **arguments):
    env = DegreeActions(saccade_gym.make(task, **arguments))
    return RecordGaze(env, folder, tracker_noise_deg)


def look(env, saccade_deg, pause_ms=0):
    if env.action_space.shape == (2,):
        return env.step(saccade_deg)
    env.step((*saccade_deg, 1, 0, 0))
    return [env.step((0, 0, -1, 0, 0)) for _ in range(pause_ms // 10 - 1)][-1]


@pytest.mark.parametrize("timing", ["saccade", "realtime"])
def test_the_trace_is_the_plants_at_1_khz(timing):
    env = recorder(timing=timing, motor_noise=0, mlf_gain=1.17)
    env.reset(seed=0)
    look(env, (8, 6), 250)
    plant = Plant(mlf_gain=1.17)
    plant.launch((8, 6))
    assert env.gaze[:, 0].tolist() == list(range(len(env.gaze))) and len(env.gaze) > 230
    for _, *position_deg in env.gaze:
        assert position_deg == pytest.approx(plant.position_deg[0], abs=1e-4)
        plant.advance(1)


def test_the_trace_passes_through_each_steps_position_during_pursuit():
    env, rng = recorder("Ramp"), np.random.default_rng(0)
    env.reset(seed=0)
    positions_deg = [env.step(rng.uniform(-30, 30, 5))[4]["eye_deg"] for _ in range(50)]
    assert env.gaze[10::10, 1:] == pytest.approx(np.array(positions_deg), abs=1e-9)


def test_the_table_describes_each_saccade():
    env = recorder("Gap", motor_noise=0)
    env.reset(seed=0, options={"target_deg": (12, 0), "variables": {"target_ms": 500}})
    look(env, (0, 0), 700)
    look(env, (10, 0), 200)
    look(env, (2, 0), 100)
    table = pd.DataFrame(env.saccades)
    assert table.duration_ms[0] == 44
    assert table.latency_ms.tolist() == [200, 200 - table.duration_ms[0]]
    assert table.amplitude_deg.tolist() == pytest.approx([10, 2], abs=1e-4)
    assert table.landing_error_deg.tolist() == pytest.approx([2, 0], abs=1e-4)
    speeds_deg_s = 1000 * np.diff(env.gaze[:900, 1])
    assert table.peak_velocity_deg_s[0] == pytest.approx(speeds_deg_s.max(), rel=0.01)
    assert table.duration_ms[0] == pytest.approx((speeds_deg_s > 30).sum(), abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("timing", ["saccade", "realtime"])
def test_pymovements_finds_every_saccade_and_no_others(timing, tmp_path):
    free_viewing = {"max_saccades": 30, "time_limit_ms": 20_000}
    env, rng = recorder(free_viewing, tmp_path, 0.02, timing=timing), np.random.default_rng(0)
    env.reset(seed=0)
    eye_deg = look(env, (0, 0), 200)[4]["eye_deg"]
    for amplitude_deg in rng.permutation(np.geomspace(1.15, 25, 20)):
        angle = np.arctan2(*-eye_deg[::-1]) + rng.uniform(-1, 1)
        eye_deg = look(env, amplitude_deg * np.array([np.cos(angle), np.sin(angle)]), 300)[4][
            "eye_deg"
        ]
    env.close()

    gaze = pymovements.gaze.from_csv(
        tmp_path / "trial-00000-gaze.csv",
        experiment=pymovements.Experiment(sampling_rate=1000),
        time_column="time",
        time_unit="ms",
        position_columns=["x", "y"],
    )
    gaze.pos2vel("smooth")
    gaze.detect("microsaccades")
    table = pd.read_csv(tmp_path / "trial-00000-saccades.csv")
    assert len(table) == 20 and table.amplitude_deg.min() > 1
    found_ms = gaze.events.frame["onset"].to_numpy()
    if found_ms.dtype.kind == "m":
        found_ms = found_ms / np.timedelta64(1, "ms")
    assert found_ms == pytest.approx(table.onset_ms.to_numpy(), abs=10)


def test_each_trial_gets_new_files_and_none_is_overwritten(tmp_path):
    for _ in range(2):
        env = recorder("Anti", tmp_path)
        for seed in range(2):
            env.reset(seed=seed)
            for _ in range(4):  # One step past the end
                env.step((1, 0))
        env.close()
    assert len(list(tmp_path.iterdir())) == 8
    assert (tmp_path / "trial-00003-gaze.csv").read_text().startswith("time,x,y\n0,0.00000,")
    assert len(pd.read_csv(tmp_path / "trial-00003-saccades.csv")) == 3


def test_tracker_noise_has_its_size_and_leaves_the_env_alone():
    clean, noisy = recorder(), recorder(tracker_noise_deg=0.03)
    for env in (clean, noisy):
        env.reset(seed=0)
        for _ in range(5):
            env.step((2, 1))
    assert (noisy.gaze - clean.gaze)[:, 1:].std() == pytest.approx(0.03, rel=0.05)
    assert noisy.saccades == clean.saccades


def test_a_vector_env_is_refused():
    with pytest.raises(SaccadeGymError, match=r"gym\.make"):
        RecordGaze(saccade_gym.make_vec("Foveate", 2))


@pytest.mark.slow
def test_processes_that_share_a_folder_lose_no_trial(tmp_path):
    wrappers = [lambda env: RecordGaze(env, tmp_path)]
    envs = gym.make_vec("Saccade/Foveate-v0", 2, "async", wrappers=wrappers, motor_noise=0)
    _, infos = envs.reset(seed=0)
    for _ in range(100):  # Every other step is a reset.
        *_, infos = envs.step(saccade_gym.to_action(infos["target_deg"] - infos["eye_deg"]))
    envs.close()
    assert len({path.read_text() for path in tmp_path.glob("*-gaze.csv")}) == 100


def test_an_autoreset_inside_it_starts_a_new_file(tmp_path):
    env = gym.wrappers.Autoreset(saccade_gym.make("Foveate", motor_noise=0))
    env = RecordGaze(DegreeActions(env), tmp_path)
    _, info = env.reset(seed=0)
    for _ in range(6):
        *_, info = env.step(info["target_deg"] - info["eye_deg"])
    assert [len(pd.read_csv(path)) for path in tmp_path.glob("*-saccades.csv")] == [1, 1, 1]


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    env = RecordGaze(saccade_gym.make("Foveate"))
    env.reset(seed=0)
    env.save("~/gaze.csv", "~/saccades.csv")
    assert {file.parent.name for file in tmp_path.rglob("*.csv")} == {"home"}

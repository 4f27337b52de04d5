import sys

import numpy as np
import pytest

import saccade_gym
from saccade_gym import SaccadeGymError
from saccade_gym.agents import make_agent
from saccade_gym.agents.specs import build_agent, parse_spec
from saccade_gym.errors import UnsupportedTaskError

MODULE = """
class Still:
    def __init__(self, env, seed):
        self.seed = seed
    def predict(self, observation, **_):
        return [0, 0], None
def nothing(env, seed):
    pass
def no_seed(env):
    pass
"""


@pytest.fixture
def env(tmp_path, monkeypatch):
    """An env, in a working folder that holds a user's module."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "own_agent.py").write_text(MODULE)
    yield saccade_gym.make("Foveate")
    sys.modules.pop("own_agent", None)


def test_a_name_matches_in_any_case_and_may_take_a_label(env):
    assert parse_spec(" Oracle").label == "oracle"
    assert parse_spec("Best = ORACLE").label == "Best"
    assert type(build_agent("Best=oracle", env)) is type(make_agent("oracle", env))


@pytest.mark.parametrize("spec", ["own_agent:Still", "./own_agent.py:Still", "x=own_agent:Still"])
def test_a_factory_is_found_in_the_working_folder(env, spec, monkeypatch):
    parsed = parse_spec(spec)
    monkeypatch.chdir("..")
    assert build_agent(parsed, env, seed=5).seed == 5


def test_a_saved_run_acts_like_the_agent_that_was_saved(env):
    original = make_agent("som", env)
    original.save("runs/lr=0.1")
    observation, _ = env.reset(seed=0)
    for spec in ("runs/lr=0.1", "map=runs/lr=0.1/agent.npz"):
        action = build_agent(spec, env).predict(observation)[0]
        assert np.array_equal(action, original.predict(observation)[0])


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("orcale", "Did you mean 'oracle'"),
        ("", "no agent"),
        ("x" * 5000, "no agent"),
        ("runs/absent", "Check the path"),
        (".", "no saved agent"),
        ("own_agent.py", "not a saved Saccade Gym agent"),
        ("absent:make", "no module 'absent'"),
        ("absent.py:make", "no file absent.py"),
        ("own_agent:Stil", "Did you mean 'Still'"),
        ("own_agent:no_seed", r"takes \(env, seed\)"),
        ("own_agent:__name__", r"takes \(env, seed\)"),
        ("own_agent:nothing", "predict method"),
        (3, "lambda env, seed"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_mistake_is_named(env, spec, message):
    with pytest.raises(SaccadeGymError, match=message):
        build_agent(spec, env)


def test_a_missing_import_inside_the_module_is_not_taken_for_a_missing_module(env, tmp_path):
    (tmp_path / "own_agent.py").write_text("import own_agent_helper")
    with pytest.raises(ModuleNotFoundError, match="own_agent_helper"):
        build_agent("own_agent:Still", env)


def test_a_file_is_never_mistaken_for_a_loaded_module_of_the_same_name(env, tmp_path):
    (tmp_path / "json.py").write_text(MODULE)
    with pytest.raises(SaccadeGymError, match="'json' is taken"):
        build_agent("json.py:loads", env)


def test_a_zip_needs_an_explicit_choice_and_must_be_whole(env, tmp_path):
    (tmp_path / "model.zip").write_bytes(b"PK\x03\x04")
    with pytest.raises(SaccadeGymError, match="--allow-pickle"):
        parse_spec("model.zip")
    with pytest.raises(SaccadeGymError, match=r"model\.zip: it is truncated"):
        parse_spec("model.zip", allow_pickle=True)


@pytest.mark.parametrize("name", ["PPO", "A2C", "SAC", "TD3", "RecurrentPPO", "TQC", "TRPO"])
def test_a_zip_loads_with_its_own_algorithm(env, name):
    libraries = pytest.importorskip("stable_baselines3"), pytest.importorskip("sb3_contrib")
    algorithm = getattr(libraries[0], name, None) or getattr(libraries[1], name)
    policy = "MultiInputLstmPolicy" if name == "RecurrentPPO" else "MultiInputPolicy"
    small = {"buffer_size": 10} if name in ("SAC", "TD3", "TQC") else {"n_steps": 128}
    model = algorithm(policy, env, policy_kwargs={"net_arch": [8]}, device="cpu", **small)
    model.save("model.zip")
    loaded = build_agent("model.zip", env, allow_pickle=True)
    observation, _ = env.reset(seed=0)
    actions = [each.predict(observation, deterministic=True)[0] for each in (model, loaded)]
    assert type(loaded) is algorithm
    assert np.array_equal(*actions)
    for other in ({"timing": "realtime"}, {"rings": 40}) if name == "PPO" else ():
        with pytest.raises(UnsupportedTaskError):
            build_agent("model.zip", saccade_gym.make("Foveate", **other), allow_pickle=True)

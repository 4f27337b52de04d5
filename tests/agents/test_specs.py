import json
import sys

import numpy as np
import pytest

import saccade_gym
from saccade_gym import SaccadeGymError
from saccade_gym.agents import AGENTS, make_agent
from saccade_gym.agents.registry import checked_parameters
from saccade_gym.agents.specs import build_agent, parameters_used, parse_spec, split_agents
from saccade_gym.cli import main
from saccade_gym.errors import UnsupportedTaskError

MODULE = """
class Still:
    def __init__(self, env, seed, gain=1):
        self.seed, self.gain = seed, gain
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


def test_a_factorys_file_may_have_any_name_that_python_can_import(env, tmp_path):
    for name in ("01-mine.py", ".mine.py"):
        (tmp_path / name).write_text(MODULE)
    assert build_agent("01-mine.py:Still", env, seed=5).seed == 5
    with pytest.raises(SaccadeGymError, match="no dot"):
        parse_spec(".mine.py:Still")


@pytest.mark.parametrize("version", ["3", "3.0", "'3'"])
def test_a_newer_parameter_file_is_refused_however_its_version_is_written(tmp_path, version):
    (tmp_path / "new.toml").write_text(f"version = {version}\nagent = 'dev'")
    with pytest.raises(SaccadeGymError, match="version"):
        parse_spec(tmp_path / "new.toml")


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
        ("own_agent:Still.", "has no 'Still.'"),
        ("own_agent:no_seed", r"takes \(env, seed\)"),
        ("own_agent:__name__", r"takes \(env, seed\)"),
        ("own_agent:nothing", "predict method"),
        ("own_agent:Still(speed=2)", r"takes \(env, seed, speed\)"),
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


@pytest.mark.parametrize(
    ("text", "given"),
    [
        ("dev()", {}),
        ("dev(Threshold = 1e1, erase=False,)", {"threshold": 10, "erase": False}),
        ("dev(kernel=excitatory-centre,case='a')", {"kernel": "excitatory-centre", "case": "a"}),
        ("dev(hypothesis_deg=[[1, -2], [3, 4]])", {"hypothesis_deg": [[1, -2], [3, 4]]}),
        ("dnf(field_parameters.max_rate=inf)", {"field_parameters": {"max_rate": np.inf}}),
        ("dnf(field_parameters={tau_ms=20})", {"field_parameters": {"tau_ms": 20}}),
        ("colliculus(lesions=[field, map])", {"lesions": ["field", "map"]}),
        ('colliculus(lesions="field,map")', {"lesions": "field,map"}),
    ],
)
def test_brackets_hold_toml(env, text, given):
    spec = parse_spec(text)
    assert (spec.label, spec.source, spec.parameters) == (text, text.split("(")[0], given)
    assert parse_spec(f"Mine (2) = {text}").label == "Mine (2)"
    assert build_agent(text, env).parameters == make_agent(spec.source, env, **given).parameters


def test_keywords_win_over_brackets(env):
    network = make_agent("DEV(threshold=10, noise=0)", env, threshold=12).network
    assert (network.parameters.threshold, network.parameters.noise) == (12, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dve(threshold=1.5)", "no agent 'dve.*Did you mean 'dev'"),
        ("dev(treshold=10)", "Did you mean 'threshold'"),
        ("dev(threshold=-1)", "'dev': threshold: should be greater than 0"),
        ("dev(threshold=high)", "a valid number, but is 'high'"),
        ("dev(threshold=10", "closed brackets"),
        ("dev(10)", "Cannot read"),
        ("dev(noise=1, noise=2)", "each once"),
        ("dev(noise=" + "[" * 3000 + ")", "Cannot read"),
        ("dnf(field_parameters.tau=1)", "field_parameters.tau: .*'tau_ms'"),
        ("groh-dendrite(step_deg=0.01)", "larger step"),
        ("robinson-2(dt_ms=1)", "from the env"),
        ("ppo(trained_on=Selct)", "Did you mean 'Select'"),
        ("random(gain=1)", "no parameter 'gain'"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_parameter_fails_before_anything_is_built(text, message):
    with pytest.raises(SaccadeGymError, match=message):
        parse_spec(text)


def test_a_factory_and_a_saved_map_take_parameters(env):
    assert build_agent("x=own_agent:Still(gain='a:b (c)')", env).gain == "a:b (c)"
    assert parameters_used(parse_spec("own_agent.py:Still(gain=2)")) == {"gain": 2}
    make_agent("som", env).save("run (1)")
    assert not build_agent("run (1)", env).online
    assert build_agent("run (1)(online=true)", env).online


def test_a_list_splits_outside_brackets_and_quotes():
    agents = [
        "Ann's=dnf",
        "dev(hypothesis_deg=[1, 2], noise=0)",
        "my:make(a='),', b=1)",
        "Bo's=som",
    ]
    assert split_agents(", ".join(agents) + ",") == agents


@pytest.mark.parametrize("name", AGENTS)
def test_every_parameter_is_recorded_as_json_and_listed(name, capsys):
    used = json.loads(json.dumps(parameters_used(parse_spec(name)), allow_nan=False))
    assert checked_parameters(name, used) == checked_parameters(name, {})
    with pytest.raises(SystemExit):
        main(["list", name])
    listing = " ".join(capsys.readouterr().out.split())
    names = [*used, *used.get("field_parameters", ())]
    assert all(each in listing for each in names)
    sources = sum(listing.count(mark) for mark in ("(ours)", "(the paper's)", "(fitted to"))
    assert sources == len(names) - ("field_parameters" in used)


def test_the_parameters_used_hold_the_given_and_the_defaults():
    used = parameters_used(parse_spec("dev(threshold=10)"))
    assert (used["threshold"], used["erase_ms"]) == (10, 100)

import pytest

from saccade_gym import SaccadeGymError
from saccade_gym.agents.learners.learner import Learner
from saccade_gym.agents.saved import read_agent
from saccade_gym.cli import main
from saccade_gym.envs.description import describe
from saccade_gym.training import run as runs
from saccade_gym.training import train
from saccade_gym.training.folder import read_plan

BRIEF = {"task": "Listen", "algo": "priority", "eval_every": 128, "eval_episodes": 2, "quiet": True}
SETTINGS = {"steps": 192, "n_envs": 4, "n_steps": 8, "batch_size": 32, "n_epochs": 1}


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr(runs, "save_plot", lambda file, curves: None)


@pytest.mark.slow
def test_levels_share_the_steps_and_an_interrupted_run_ends_the_same(tmp_path, monkeypatch):
    learn, lessons = Learner.learn, []

    def spy(trainee, steps, **others):
        lessons.append((describe(trainee.env).id.level, steps))
        if len(lessons) == 5:
            raise KeyboardInterrupt
        learn(trainee, steps, **others)

    monkeypatch.setattr(Learner, "learn", spy)
    asked = BRIEF | {"settings": SETTINGS, "curriculum": ["Easy", "hard"]}
    train(tmp_path / "whole", **asked)
    assert lessons == [("easy", 96), ("hard", 32), ("hard", 64)]
    with pytest.raises(KeyboardInterrupt):
        train(tmp_path / "broken", **asked)
    with pytest.raises(SaccadeGymError, match="curriculum is"):
        train(tmp_path / "broken", resume=True, curriculum=["medium", "hard"])
    train(tmp_path / "broken", resume=True, quiet=True)
    notes = read_agent(tmp_path / "whole")[0].settings["notes"]
    assert [each.split("@")[0] for each in notes["curriculum"]] == [
        "Listen-v0/easy",
        "Listen-v0/hard",
    ]
    assert notes["task_id"] == notes["curriculum"][-1]

    with pytest.raises(SystemExit):
        main([*notes["commands"][0].split()[1:], "--out", str(tmp_path / "again")])
    assert read_plan(tmp_path / "again").curriculum == ["easy", "hard"]
    assert len({file.read_bytes() for file in tmp_path.glob("*/agent.npz")}) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"curriculum": ["esy", "hard"]}, "Did you mean 'easy'"),
        ({"curriculum": ["", "hard"]}, "curriculum"),
        ({"curriculum": "easy"}, "curriculum"),
        ({"arguments": {"level": "hard"}}, "ends at the run's level"),
        ({"task": "Foveate"}, "has no levels"),
        ({"algo": "som"}, "takes no curriculum"),
    ],
)
def test_a_bad_curriculum_is_refused_before_anything_is_written(tmp_path, changes, message):
    with pytest.raises(SaccadeGymError, match=message):
        train(tmp_path / "run", **BRIEF | {"curriculum": ["easy"]} | changes)
    assert not (tmp_path / "run").exists()

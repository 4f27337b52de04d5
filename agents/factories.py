"""Agents whose loading runs a user's code: a `module:factory`, or a Stable-Baselines3 zip."""

import importlib
import json
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from saccade_gym.agents.policy import Agent
from saccade_gym.envs.description import describe
from saccade_gym.errors import SaccadeGymError, UnsupportedTaskError, require_extra, suggest

# A zip does not name its algorithm. The first of these settings that it holds gives it away.
_SB3_ALGORITHMS = {
    "cg_max_steps": "sb3_contrib:TRPO",
    "top_quantiles_to_drop_per_net": "sb3_contrib:TQC",
    "target_entropy": "stable_baselines3:SAC",
    "policy_delay": "stable_baselines3:TD3",
    "clip_range": "stable_baselines3:PPO",
    "vf_coef": "stable_baselines3:A2C",
}


def import_named(source: str, folder: Path | None) -> Any:
    """Import `module:name`, looking in `folder` first. The module's own errors pass through."""
    module_name, name = source.split(":")
    if sys.path[:1] != [str(folder)]:
        sys.path.insert(0, str(folder))  # It stays, for imports that the agent makes later.
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name)
    except ModuleNotFoundError as error:
        if not f"{module_name}.".startswith(f"{error.name}."):
            raise
        raise SaccadeGymError(
            f"There is no module '{module_name}', in {folder} or installed. "
            "Run from its folder, or write path/to/file.py:factory."
        ) from None
    where = getattr(module, "__file__", None) or module_name
    meant = Path(str(folder), f"{module_name}.py")
    if meant.is_file() and meant.resolve() != Path(where).resolve():
        raise SaccadeGymError(f"The name '{module_name}' is taken by {where}. Rename {meant}.")
    try:
        return attrgetter(name)(module)
    except AttributeError:
        public = [key for key in vars(module) if not key.startswith("_")]
        raise SaccadeGymError(f"{where} has no '{name}'. {suggest(name, public)}") from None


@contextmanager
def imported_afresh(folder: Path | None) -> Iterator[None]:
    """Forget the modules that are loaded from `folder`, once the block ends.

    A worker outlives a run, and would otherwise go on playing code that has since been edited.
    """
    before, kept = set(sys.modules), (list(sys.path), sys.dont_write_bytecode)
    sys.dont_write_bytecode = True  # Python's own cache misses an edit within the same second.
    try:
        yield
    finally:
        sys.path[:], sys.dont_write_bytecode = kept
        for name in set(sys.modules) - before:
            file = Path(getattr(sys.modules[name], "__dict__", {}).get("__file__") or "")
            top = Path(str(folder), name.partition(".")[0])
            is_local = top in file.parents or file == top.with_suffix(".py")
            if is_local and top.name != "saccade_gym":
                del sys.modules[name]


def sb3_algorithm(path: Path) -> str:
    """Tell a zip's algorithm from its plain JSON, so that nothing is unpickled yet."""
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
        if "recurrent" in data["policy_class"]["__module__"]:  # Its settings are PPO's.
            return "sb3_contrib:RecurrentPPO"
        return next(name for setting, name in _SB3_ALGORITHMS.items() if setting in data)
    except Exception as error:
        raise SaccadeGymError(
            f"Cannot load {path}: it is truncated, or not a zip of a known Stable-Baselines3 "
            "algorithm. Copy it again, or load it in a module:factory."
        ) from error


def load_sb3(path: Path, env: Any) -> Agent:
    """Unpickle a zip, and check that its model fits `env`."""
    require_extra("train", "stable_baselines3", "A Stable-Baselines3 zip")
    algorithm = resolve_name(sb3_algorithm(path))
    # An off-policy model would otherwise allocate its whole replay buffer.
    model = algorithm.load(path, device="cpu", custom_objects={"buffer_size": 1, "n_envs": 1})
    task = describe(env)
    if model.action_space.shape != task.action_space.shape:
        raise UnsupportedTaskError(f"The model was not trained in {task.timing} timing.")
    if model.observation_space != task.observation_space:
        raise UnsupportedTaskError(
            "The model was trained on other observations. Use the same rings and wedges, or apply "
            "its wrappers in a module:factory."
        )
    agent: Agent = model
    return agent

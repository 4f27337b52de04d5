"""Playing trials with an agent, and scoring each."""

from typing import TYPE_CHECKING, Any

import numpy as np

from saccade_gym.agents.policy import Agent, Policy
from saccade_gym.engine.motor_map import DEAD_ZONE_DEG
from saccade_gym.engine.records import State
from saccade_gym.engine.vectors import to_pairs
from saccade_gym.errors import SaccadeGymError

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["run_trials", "score_trials"]


def run_trials(
    agent: Agent, envs: Any, seed: int = 0, options: dict[str, Any] | None = None
) -> "pd.DataFrame":
    """Play one trial in each row of a native vector env, and return `score_trials` of them.

    Row i plays the first trial of seed `seed + i`, which is the same whatever the agent.
    """
    batch = envs.unwrapped
    if batch.autoreset_mode.value == "SameStep":
        raise SaccadeGymError("run_trials cannot score a trial that SameStep has already replaced.")
    observations, _ = envs.reset(seed=seed, options=options)
    live: State = batch.engine_state
    final = State(*(part.copy() for part in live))
    playing, shown = np.ones(envs.num_envs, bool), np.arange(envs.num_envs)
    actions = np.zeros(envs.action_space.shape, np.float32)
    state, starts = None, np.ones(envs.num_envs, bool)
    may_drop_rows = isinstance(agent, Policy) and not agent.needs_whole_batch
    while playing.any():
        if may_drop_rows and state is not None and not (kept := playing[shown]).all():
            state = {key: values[kept] for key, values in state.items()}
            shown, starts = shown[kept], starts[kept]
        if len(shown) < envs.num_envs:
            observations = {key: values[shown] for key, values in observations.items()}
        chosen, state = agent.predict(
            observations, state=state, episode_start=starts, deterministic=True
        )
        if np.shape(chosen) != actions[shown].shape:
            raise SaccadeGymError(
                f"predict must return one action for each row, shaped {actions[shown].shape}, "
                f"but returned {np.shape(chosen)}."
            )
        actions[shown] = chosen
        observations, _, terminated, truncated, _ = envs.step(actions)
        starts = np.zeros(len(shown), bool)
        ended = np.flatnonzero(playing & (terminated | truncated))
        for saved, part in zip(final, live, strict=True) if len(ended) else ():
            saved[ended] = part[ended]
        playing[ended] = False
    table = score_trials(final, list(batch.scene.variables))
    table.insert(0, "seed", seed + np.arange(envs.num_envs))
    return table


def score_trials(state: State, variables: list[str]) -> "pd.DataFrame":
    """One row for each ended trial in `state`. docs/benchmark.md describes the columns.

    The `first_*` columns and the latency describe the first saccade from the go time on, against
    the goal at its launch. They are NaN if there was none. Each variable gives `var_<name>`.
    """
    import pandas as pd

    trials = state.trials
    wanted_deg = trials["first_goal_deg"] - trials["first_start_deg"]
    made_deg = trials["first_landing_deg"] - trials["first_start_deg"]
    with np.errstate(invalid="ignore"):
        gain = (made_deg / np.where(np.abs(wanted_deg) > DEAD_ZONE_DEG, wanted_deg, np.nan)).real
    columns = {
        "success": trials["success"],
        "saccades": state.eyes["saccades"],
        "time_ms": trials["time_ms"],
        "return": trials["score"],
        "error_deg": np.abs(trials["goal_deg"] - trials["eye_deg"]),
        "latency_ms": trials["latency_ms"],
        "first_error_deg": np.abs(made_deg - wanted_deg),
        "first_gain": gain,
    }
    for point in ("first_start", "first_goal", "first_landing"):
        columns[f"{point}_x_deg"], columns[f"{point}_y_deg"] = to_pairs(trials[f"{point}_deg"]).T
    columns |= {f"var_{name}": state.variables[:, i] for i, name in enumerate(variables)}
    return pd.DataFrame(columns, copy=True)

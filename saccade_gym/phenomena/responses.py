"""Playing a protocol, and reading each trial's response as an eye tracker would.

The table has a row for each trial: `subject`, `trial`, the scene's variables, and

- `held`: fixation lasted until the cue;
- `anticipated`: it did not, or the first saccade after the cue came within 80 ms;
- `is_due`: the trial calls for a response, and `responded`: that saccade came in time, well aimed;
- of a response only: `latency_ms`, `start_x_deg`, `x_deg`, `y_deg` (its vector), `amplitude_deg`,
  `turn_deg` (from the aim), `gain` (along the aim), `peak_deg_s` and `rise_share`.
"""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from gymnasium.vector import VectorEnv, VectorWrapper

from saccade_gym.agents.specs import AgentSpec
from saccade_gym.engine.plant import SACCADE_DEG_S, Plant
from saccade_gym.envs.arguments import EnvArguments
from saccade_gym.envs.description import attribute_of_each, engine_state
from saccade_gym.experiments import Block, run_experiment
from saccade_gym.experiments.batches import Played, play_in_batches
from saccade_gym.experiments.experiment import trial_seeds
from saccade_gym.phenomena.protocol import FIXATION_MS, Protocol
from saccade_gym.phenomena.scorecard import Settings

ANTICIPATION_MS = 80.0
SAMPLE_MS, LONGEST_SACCADE_MS = 0.5, 350


@dataclass(frozen=True)
class Responses:
    """A protocol as the evaluator's block. Its trials are the table of responses."""

    label: str
    settings: Settings
    protocol: Protocol = field(repr=False)

    def play(self, agent: AgentSpec) -> Played:
        block = self.settings.block
        protocol = self.protocol.in_blocks(block) if block else self.protocol
        return Played(_play(agent, protocol, self.settings), pd.DataFrame(), [])


def _play(spec: AgentSpec, protocol: Protocol, settings: Settings) -> pd.DataFrame:
    seed = settings.seed * 2**32 + zlib.crc32(protocol.name.encode())  # Each has its own noise.
    subjects = max(round(settings.scale * protocol.subjects), len(protocol.groups), 1)
    scene, env = {"name": f"the {protocol.name} experiment", **protocol.scene}, dict(settings.env)
    smooth: dict[int, float] = {}
    if protocol.smooth_window_ms:
        env["wrappers"] = [partial(_SmoothVelocity, protocol, smooth)]
    if protocol.groups:
        group_of = {
            int(each): protocol.groups[subject % len(protocol.groups)]
            for subject in range(subjects)
            for each in trial_seeds(seed, subject, 0, protocol.trials_each)
        }
        env.setdefault("wrappers", []).append(partial(_Groups, group_of))
    if protocol.sequence is None and spec.kind in ("factory", "callable"):
        # An experiment would give a user's agent one subject at a time. These are the same trials.
        seeds = [int(trial_seeds(seed, subject, 0, 1)[0]) for subject in range(subjects)]
        trials, saccades, _ = play_in_batches(spec, scene, seeds, env)
        trials = trials.assign(subject=range(subjects), trial=0)
    else:
        block = Block(scene, 1)
        if protocol.sequence is not None:  # Subjects who wait equally long finish together.
            waits_ms = np.random.default_rng(seed).uniform(*FIXATION_MS, protocol.trials_each)
            block = Block(scene, conditions=protocol.sequence.assign(target_ms=waits_ms))
        result = run_experiment(spec, block, subjects, seed, **env)
        trials, saccades = result.trials, result.saccades
    trials = trials[trials.trial >= protocol.unscored_trials]
    saccades = saccades[saccades.seed.isin(trials.seed)]
    table = _responses(protocol, trials, saccades, EnvArguments(**settings.env))
    return table.assign(smooth_deg_s=trials.seed.map(smooth).to_numpy()) if smooth else table


def _responses(
    protocol: Protocol, trials: pd.DataFrame, saccades: pd.DataFrame, settings: EnvArguments
) -> pd.DataFrame:
    trials = trials.set_index("seed")
    table = trials.filter(regex="^(var_.*|subject|trial)$")
    table = table.rename(columns=lambda name: name.removeprefix("var_"))
    seen = _tracked(saccades, settings)
    seen = seen[seen.onset_ms >= seen.seed.map(table.cue_ms)]
    first = seen.drop_duplicates("seed").set_index("seed").reindex(table.index)
    vector = first.end_x_deg - first.start_x_deg + 1j * (first.end_y_deg - first.start_y_deg)
    along = vector.to_numpy(complex) * np.exp(-1j * np.radians(table.aim_deg.to_numpy()))
    made = first[["start_x_deg", "amplitude_deg", "peak_deg_s", "rise_share"]].assign(
        latency_ms=first.onset_ms - table.cue_ms,
        x_deg=np.real(vector),
        y_deg=np.imag(vector),
        turn_deg=np.angle(along, deg=True),
        gain=along.real / table.distance_deg,
    )
    left_ms = (trials.time_ms - table.cue_ms).where(trials.outcome == "broke_fixation")
    anticipated = made.latency_ms.fillna(left_ms) < ANTICIPATION_MS
    responded = ~anticipated & (made.turn_deg.abs() <= protocol.aim_within_deg)
    table = table.join(made.where(responded)).assign(
        held=~(left_ms < 0), anticipated=anticipated, responded=responded, is_due=True
    )
    return (protocol.refine(table, seen) if protocol.refine else table).reset_index(drop=True)


def _tracked(saccades: pd.DataFrame, settings: EnvArguments) -> pd.DataFrame:
    """The saccades that pass 30 deg/s, timed from then. The tables' time is the pulse's launch."""
    sizes_deg, size = np.unique(saccades.amplitude_deg.to_numpy().round(2), return_inverse=True)
    commands_deg = np.outer([*sizes_deg, 0], [1 / settings.muscle_gain, 0])
    plant = Plant(len(commands_deg), settings.pulse, settings.mlf_gain, settings.muscle_gain)
    plant.launch(commands_deg)
    speeds = np.zeros((round(LONGEST_SACCADE_MS / SAMPLE_MS), len(commands_deg)))
    for sample in speeds[1:]:
        plant.advance(SAMPLE_MS)
        sample[:] = plant.velocity_deg_s[:, 0]
    is_fast = speeds > SACCADE_DEG_S
    start, length = is_fast.argmax(axis=0), is_fast.sum(axis=0)
    return saccades.assign(
        onset_ms=saccades.onset_ms + SAMPLE_MS * start[size],
        peak_deg_s=speeds.max(axis=0)[size],
        rise_share=((speeds.argmax(axis=0) - start) / np.maximum(length, 1))[size],
    ).loc[length[size] > 0]


class _Groups(VectorWrapper):
    """Fixes `group` by each trial's seed, so that all groups can play in one batch."""

    def __init__(self, group_of: Mapping[int, float], env: VectorEnv) -> None:
        super().__init__(env)
        self._group_of = group_of

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        fixed = options["variables"] if options else {}
        groups = np.array([self._group_of[each] for each in seed])
        return super().reset(seed=seed, options={"variables": fixed | {"group": groups}})


class _SmoothVelocity(VectorWrapper):
    """Notes, by seed, the eye's mean rightward velocity without its saccades, within a window."""

    def __init__(self, protocol: Protocol, means: dict[int, float], env: VectorEnv) -> None:
        super().__init__(env)
        self._window_ms: tuple[float, float] = protocol.smooth_window_ms or (0, 0)
        self._until_saccade, self._means = protocol.smooth_until_saccade, means
        self._cue = list(attribute_of_each(env, "scene")[0].all_variables).index("cue_ms")

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        self._seeds, self._playing = seed, np.ones(self.num_envs, bool)
        self._sums, self._steps = np.zeros((2, self.num_envs))
        return super().reset(seed=seed, options=options)

    def step(self, actions: Any) -> Any:
        result, state = super().step(actions), engine_state(self.env)
        since_ms = state.trials["time_ms"] - state.variables[:, self._cue]
        counts = self._playing & (self._window_ms[0] < since_ms) & (since_ms <= self._window_ms[1])
        if self._until_saccade:
            counts &= np.isnan(state.trials["first"]["onset_ms"])
        self._sums += counts * 1000 * state.eyes["drift_deg_ms"].real
        self._steps += counts
        for row in np.flatnonzero(self._playing & (result[2] | result[3])):
            self._playing[row], steps = False, self._steps[row]
            self._means[self._seeds[row]] = self._sums[row] / steps if steps else np.nan
        return result

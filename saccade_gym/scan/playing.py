"""An agent's work on one picture: it looks around freely, and then predicts people's fixations.

For the predictions, its eye is led along each person's path. Each person gets a new agent, which
can thus learn nothing of where the others looked.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from saccade_gym.agents.parts.top_down import SaliencyMap
from saccade_gym.agents.policy import STILL_EYE_DEG_S, Policy, Senses
from saccade_gym.agents.registry import AGENTS
from saccade_gym.agents.saved import read_agent
from saccade_gym.agents.specs import AgentSpec, build_agent, repeatable
from saccade_gym.engine.motor_map import EYE_RANGE_DEG, to_action, to_saccade_deg
from saccade_gym.engine.vectors import finite_numbers, to_pairs
from saccade_gym.envs.description import describe
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.batches import Played, opened, play_in_batches
from saccade_gym.experiments.runner import Runner
from saccade_gym.scan.saliency import map_values
from saccade_gym.scan.viewing import MOST_FOLLOWED, Frame, ScanSettings
from saccade_gym.scenes import Scene

PATIENCE_MS = 1000  # For each saccade. An agent that holds still must not run for ever.
KERNEL_SDS_DEG = (0.3, 0.7, 1.6, 4)  # About a sample's end. Each doubles for a saccade of 8 deg.

Chances = Iterator[dict[str, float]]  # For each saccade, probabilities of the cell where it ended


@dataclass(frozen=True)
class FreeViewing:
    """The evaluator's block for one picture."""

    label: str
    source: Any
    frame: Frame
    seeds: list[int]  # One for each of the settings' seeds
    settings: ScanSettings
    maps: Mapping[str, Any]  # By the label of each agent that has one, as `map_values` takes it
    backbone_file: Path | None
    paths_deg: list[np.ndarray]  # People's

    def play(self, agent: AgentSpec) -> Played:
        """Give the rows of fixations.csv as the trials, and people's saccades' `Chances`."""
        if agent.label in self.maps:
            values = map_values(self.maps[agent.label], self.source, self.backbone_file)
            top_down = SaliencyMap(values, self.frame.size_deg)
            agent = replace(agent, parameters=agent.parameters | {"saliency": top_down})
        fixations = self._look_around(agent)
        return Played(fixations, pd.DataFrame(self._predict(agent) if self.paths_deg else []), [])

    def _arguments(self, agent: AgentSpec, saccades: int, is_timed: bool) -> dict[str, Any]:
        """Describe the env. If it `is_timed`, a model that has a reaction time gets real time."""
        own = read_agent(agent.source)[0].settings if agent.kind == "saved" else {}
        if agent.kind == "name":
            is_slow = is_timed and AGENTS[agent.source].slowed_to
            own = {"timing": "realtime" if is_slow else None, "colour": agent.source == "primate"}
        limits = {"max_saccades": saccades, "time_limit_ms": PATIENCE_MS * saccades}
        return {
            "scene": Scene(name="Scan", **limits),
            "images": [self.source],
            "image_size_deg": np.clip(max(self.frame.size_deg), 1, 360),  # Against rounding
            "timing": self.settings.timing or own.get("timing") or "saccade",
            "colour": own.get("colour") if self.settings.colour is None else self.settings.colour,
        }

    def _look_around(self, agent: AgentSpec) -> pd.DataFrame:
        # One more saccade ends the last fixation.
        arguments = self._arguments(agent, self.settings.saccades + 1, is_timed=True)
        options = {"eye_deg": self.settings.start_deg} if any(self.settings.start_deg) else None
        # A seed's scan must not depend on the others, which only our own models ensure in a batch.
        is_apart = agent.kind == "name" and not agent.parameters.get("online")
        scans = []
        for seeds in [self.seeds] if is_apart else [[seed] for seed in self.seeds]:
            trials, saccades, _ = play_in_batches(agent, "Scene", seeds, arguments, options)
            for seed, end_ms in zip(seeds, trials["time_ms"], strict=True):
                scans.append(self._fixations(saccades[saccades["seed"] == seed], end_ms))
        return pd.concat(
            scan.assign(picture=self.label, agent=agent.label, seed=seed)
            for scan, seed in zip(scans, self.settings.seeds, strict=True)
        )

    def _fixations(self, saccades: pd.DataFrame, end_ms: float) -> pd.DataFrame:
        onsets_ms = saccades["onset_ms"].to_numpy()
        arrivals_ms = np.append(0.0, onsets_ms + saccades["duration_ms"])
        ends_deg = saccades["end_x_deg"] + 1j * saccades["end_y_deg"]
        places_deg = np.append(complex(*self.settings.start_deg), ends_deg)
        columns: dict[str, Any] = {"fixation": np.arange(len(places_deg))}
        columns["time_ms"] = np.append(0.0, onsets_ms)
        columns["x_deg"], columns["y_deg"] = places_deg.real, places_deg.imag
        columns["x_px"], columns["y_px"] = self.frame.to_px(places_deg).T
        columns["stored_x_px"], columns["stored_y_px"] = self.frame.to_stored_px(places_deg).T
        columns["on_picture"] = self.frame.holds(places_deg)
        columns["duration_ms"] = np.maximum(np.append(onsets_ms, end_ms) - arrivals_ms, 0)
        return pd.DataFrame(columns)[: self.settings.saccades + 1]

    def _predict(self, agent: AgentSpec) -> list[dict[str, float]]:
        """Use the agent's own density. If it lacks one for any saccade, sample them all."""
        arguments = self._arguments(agent, 2 * MOST_FOLLOWED, is_timed=False) | {"motor_noise": 0}
        for count, predict in ((1, self._by_density), (self.settings.samples, self._by_samples)):
            rows: list[dict[str, float]] = []
            with opened("Scene", count, arguments) as envs, repeatable(agent, self.seeds[0]):
                for seed, path_deg in enumerate(self.paths_deg, start=self.seeds[0]):
                    stops_deg = to_pairs(path_deg / np.maximum(abs(path_deg) / EYE_RANGE_DEG, 1))
                    runner = Runner(envs, build_agent(agent, envs, seed), noise_seed=seed)
                    rows += predict(runner, path_deg, stops_deg)
            if len(rows) == sum(len(path_deg) - 1 for path_deg in self.paths_deg):
                break
        return rows

    def _by_density(self, runner: Runner, path_deg: np.ndarray, stops_deg: np.ndarray) -> Chances:
        if not isinstance(agent := runner.agent, Policy):
            return
        memory, places_deg = agent.new_memory(1), to_pairs(self.frame.cells_deg())
        for eye_deg, cell in zip(stops_deg, self.frame.nearest_cells(path_deg[1:]), strict=False):
            runner.start([0], {"eye_deg": eye_deg})
            given = agent.fixation_density(Senses(runner.observations), memory, places_deg)
            if given is None:
                return
            density = finite_numbers(given, "What fixation_density returns")
            if density.shape != (shape := (1, len(places_deg))) or density.min() < 0:
                raise SaccadeGymError(f"fixation_density must be shaped {shape}, and not below 0.")
            yield {"density": density[0, cell] / (density.sum() or 1)}

    def _by_samples(self, runner: Runner, path_deg: np.ndarray, stops_deg: np.ndarray) -> Chances:
        """Note each saccade that a row's agent commands, and make the person's in its place."""
        task, made = describe(runner.env), np.zeros(runner.count, int)
        waited_ms = np.zeros(runner.count)
        commands_deg = np.zeros((len(path_deg) - 1, runner.count), complex)
        runner.start(range(runner.count), {"eye_deg": stops_deg[0]})
        while (is_due := made < len(commands_deg)).any():
            senses, actions = Senses(runner.observations), np.array(runner.decide(), np.float32)
            saccades_deg = to_saccade_deg(finite_numbers(actions, "An action")[:, :2]) @ (1, 1j)
            if task.realtime:  # An agent that waits too long is taken to stay where it is.
                go = (actions[:, 2] > 0) & (senses.eye_speed_deg_s < STILL_EYE_DEG_S)
                is_due &= go | (waited_ms >= PATIENCE_MS)
                saccades_deg, waited_ms = saccades_deg * go, (waited_ms + task.dt_ms) * ~is_due
                actions[:, 2], actions[:, 3:] = is_due, 0
            commands_deg[made[is_due], is_due] = saccades_deg[is_due]
            made += is_due
            actions[:, :2] = to_action(stops_deg[made] - senses.eye_deg)
            runner.step(actions)
        cells = self.frame.nearest_cells(path_deg[1:])
        for start_deg, own_deg, cell in zip(path_deg, commands_deg, cells, strict=False):
            sds_deg = np.outer(KERNEL_SDS_DEG, 1 + abs(own_deg) / 8)
            blurs = (self.frame.blurred(start_deg + own_deg, each_deg) for each_deg in sds_deg)
            yield {f"kernel {n}": blur[cell] / blur.sum() for n, blur in enumerate(blurs)}

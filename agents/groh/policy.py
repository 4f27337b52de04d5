"""The two circuits as agents: they hear, and are blind."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from saccade_gym.agents.groh.dendrite import DendriteCircuit
from saccade_gym.agents.groh.grid import Grid
from saccade_gym.agents.groh.subtraction import SubtractionCircuit
from saccade_gym.agents.policy import STILL_EYE_DEG_S, Memory, Policy, Senses
from saccade_gym.engine.motor_map import EYE_RANGE_DEG
from saccade_gym.errors import SaccadeGymError
from saccade_gym.panels import MapPanel, Panel, SignalPanel

__all__ = ["DendritePolicy", "SubtractionPolicy"]

STEP_DEG = 2.0  # Ours: people localise a sound to about 2 deg at best.


def auditory_map(grid: Grid, sound_deg: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The head-centred map, from positions [..., source, xy] and their rates [..., source]."""
    return (grid.place_code(sound_deg) * rates[..., None, None]).max(axis=-3)


class _Listener(Policy):
    """Looks to the most active site of a circuit's output map whenever the eye is at rest."""

    circuit: SubtractionCircuit | DendriteCircuit

    def __init__(self, env: Any, seed: int, step_deg: float, eye_noise_deg: float) -> None:
        super().__init__(env, seed)
        if not 0 <= eye_noise_deg < math.inf:
            raise SaccadeGymError(f"eye_noise_deg must be 0 or more, but is {eye_noise_deg}.")
        self.grid = Grid.covering(EYE_RANGE_DEG, step_deg)
        self.eye_noise_deg = eye_noise_deg

    @abstractmethod
    def input_rates(self, loudness: np.ndarray) -> np.ndarray:
        """The rate at which each source drives its unit of the head-centred map."""

    def new_memory(self, count: int) -> Memory:
        # The circuits have no memory. This is their last input, from which `panels` redraws them.
        return {
            "rates": np.zeros((count, 2)),
            "sound_deg": np.zeros((count, 2, 2)),
            "eye_deg": np.zeros((count, 2)),
        }

    def act(self, senses: Senses, memory: Memory) -> np.ndarray:
        eye_deg = senses.eye_deg
        if self.eye_noise_deg:
            eye_deg = eye_deg + self.rng.normal(0, self.eye_noise_deg, eye_deg.shape)
        eye_deg = np.clip(eye_deg, -self.grid.range_deg, self.grid.range_deg)
        rates = self.input_rates(senses.loudness)
        memory.update(rates=rates, sound_deg=senses.sound_deg, eye_deg=eye_deg)

        ready = rates.any(axis=1)
        if self.task.realtime:
            ready &= senses.eye_speed_deg_s < STILL_EYE_DEG_S
        saccade_deg = np.zeros((senses.count, 2))
        if ready.any():
            heard = auditory_map(self.grid, senses.sound_deg[ready], rates[ready])
            output = self.circuit.respond(heard, eye_deg[ready]).output
            saccade_deg[ready] = self.grid.read_out_deg(output)
        return self.command(saccade_deg, go=saccade_deg.any(axis=1))

    def panels(self, state: Memory) -> list[Panel]:
        heard = auditory_map(self.grid, state["sound_deg"][0], state["rates"][0])
        activity = self.circuit.respond(heard, state["eye_deg"][0])
        names = ("right", "left", "up", "down")
        eye_rates = dict(zip(names, activity.eye_rates.ravel().tolist(), strict=True))
        return [
            self._map_panel("Head-centred map", heard),
            SignalPanel("Eye position units", eye_rates, "rate", (0, 2 * self.grid.k)),
            self._map_panel("Eye-centred map", activity.output.astype(float)),
        ]

    def _map_panel(self, title: str, rates: np.ndarray) -> MapPanel:
        edge_deg = len(rates) * self.grid.step_deg / 2
        span_deg = (-edge_deg, edge_deg)
        return MapPanel(title, rates, "x (deg)", "y (deg)", span_deg, span_deg)


class SubtractionPolicy(_Listener):
    """The vector subtraction model.

    It can transform only one target, so section 3.1 puts it after target selection: it is given
    the loudest source, unless `both_sources` is set. `eye_noise_deg` is the SD of an error in the
    eye position signal, drawn anew at each step, as section 3.4 supposes under anaesthesia.
    """

    def __init__(
        self,
        env: Any,
        seed: int = 0,
        *,
        both_sources: bool = False,
        averaging: bool = False,
        step_deg: float = STEP_DEG,
        manipulation: str = "none",
        eye_noise_deg: float = 0.0,
    ) -> None:
        super().__init__(env, seed, step_deg, eye_noise_deg)
        self.circuit = SubtractionCircuit(self.grid, averaging=averaging, manipulation=manipulation)
        self.both_sources = both_sources

    def input_rates(self, loudness: np.ndarray) -> np.ndarray:
        return (loudness > 0) * np.array([1.0, self.both_sources])


class DendritePolicy(_Listener):
    """The dendrite model. It transforms both sources, and the eye goes to the louder.

    Two that are exactly as loud are averaged. The parameters are those of `SubtractionPolicy`.
    """

    def __init__(
        self,
        env: Any,
        seed: int = 0,
        *,
        step_deg: float = STEP_DEG,
        manipulation: str = "none",
        eye_noise_deg: float = 0.0,
    ) -> None:
        super().__init__(env, seed, step_deg, eye_noise_deg)
        self.circuit = DendriteCircuit(self.grid, manipulation=manipulation)

    def input_rates(self, loudness: np.ndarray) -> np.ndarray:
        return loudness

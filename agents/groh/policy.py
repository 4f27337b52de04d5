"""The two circuits as agents, which hear and are blind, and the dendrites as other agents' ears."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from saccade_gym.agents.groh.dendrite import DendriteCircuit
from saccade_gym.agents.groh.grid import MANIPULATIONS, Grid
from saccade_gym.agents.groh.subtraction import SubtractionCircuit
from saccade_gym.agents.parameters import Amount, Positive, named, ours, paper
from saccade_gym.agents.policy import STILL_EYE_DEG_S, Memory, Policy, Senses
from saccade_gym.engine.motor_map import EYE_RANGE_DEG
from saccade_gym.panels import MapPanel, Panel, SignalPanel
from saccade_gym.validation import StrictModel

STEP_DEG = 2.0  # Ours: people localise a sound to about 2 deg at best.


def auditory_map(grid: Grid, sound_deg: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """The head-centred map, from positions [..., source, xy] and their rates [..., source]."""
    return (grid.place_code(sound_deg) * rates[..., None, None]).max(axis=-3)


class ListenerParameters(StrictModel):
    step_deg: Positive = ours(STEP_DEG, "The spacing of the maps' units")
    manipulation: Annotated[str, named(MANIPULATIONS)] = paper(
        "none", f"A lesion or drug of section 3.4: {', '.join(MANIPULATIONS)}. The last is ours"
    )
    eye_noise_deg: Amount = ours(0.0, "SD of an error in the eye signal, new at each step")

    @property
    def grid(self) -> Grid:
        return Grid.covering(EYE_RANGE_DEG, self.step_deg)

    def model_post_init(self, _: Any) -> None:
        _ = self.grid  # It refuses a step that is too large or too small.


class SubtractionParameters(ListenerParameters):
    both_sources: bool = paper(False, "Hear both sounds. Section 3.1 gives it only the loudest")
    averaging: bool = paper(False, "Section 3.1: take the input map's weighted average")


class _Listener(Policy):
    """Looks to the most active site of a circuit's output map whenever the eye is at rest."""

    circuit: SubtractionCircuit | DendriteCircuit

    def __init__(self, env: Any, seed: int, settings: ListenerParameters) -> None:
        super().__init__(env, seed)
        self.grid, self.eye_noise_deg = settings.grid, settings.eye_noise_deg

    def input_rates(self, loudness: np.ndarray) -> np.ndarray:
        """The rate at which each source drives its unit of the head-centred map."""
        return loudness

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
            eye_deg = eye_deg + self.eye_noise_deg * self.trial_rng.standard_normal(eye_deg.shape)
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
        output, limits = activity.output.astype(float), (0, 2 * self.grid.k)
        hearing = "The input. The unit that fires says where the sound is, relative to the head."
        turning = "Each unit fires faster the farther the eye has turned in its direction."
        aiming = "The output, in the colliculus: the sound's place minus the eye's position."
        return [
            self._map_panel("Head-centred map", heard, hearing),
            SignalPanel("Eye position units", eye_rates, "firing rate", limits, caption=turning),
            self._map_panel("Eye-centred map", output, aiming),
        ]

    def _map_panel(self, title: str, rates: np.ndarray, caption: str) -> MapPanel:
        edge_deg = len(rates) * self.grid.step_deg / 2
        span_deg = (-edge_deg, edge_deg)
        return MapPanel(title, rates, "x (deg)", "y (deg)", span_deg, span_deg, caption=caption)


class SubtractionPolicy(_Listener):
    """The vector subtraction model. It can transform only one target, so it follows selection."""

    def __init__(self, env: Any, seed: int = 0, **parameters: Any) -> None:
        self.parameters = settings = SubtractionParameters(**parameters)
        super().__init__(env, seed, settings)
        self.circuit = SubtractionCircuit(
            self.grid, averaging=settings.averaging, manipulation=settings.manipulation
        )

    def input_rates(self, loudness: np.ndarray) -> np.ndarray:
        return (loudness > 0) * np.array([1.0, self.parameters.both_sources])


class DendritePolicy(_Listener):
    """The dendrite model. It transforms both sources, and picks the louder or averages a tie."""

    def __init__(self, env: Any, seed: int = 0, **parameters: Any) -> None:
        self.parameters = settings = ListenerParameters(**parameters)
        super().__init__(env, seed, settings)
        self.circuit = DendriteCircuit(self.grid, manipulation=settings.manipulation)


class Firing(NamedTuple):
    """One entry for each unit of the eye-centred map that fires."""

    rows: np.ndarray
    rates: np.ndarray  # Its source's loudness
    places_deg: np.ndarray


class Ears:
    """The dendrite model as the ears of another model: from sounds to eye-centred places."""

    def __init__(self, manipulation: str = "none") -> None:
        self.grid = Grid.covering(EYE_RANGE_DEG, STEP_DEG)
        self.circuit = DendriteCircuit(self.grid, manipulation=manipulation)

    def __call__(self, sound_deg: np.ndarray, loudness: np.ndarray, eye_deg: np.ndarray) -> Firing:
        """The sounds are head-centred, and shaped (batch, source, xy)."""
        output = self.circuit.respond(auditory_map(self.grid, sound_deg, loudness), eye_deg).output
        rows, y, x = np.unravel_index(np.flatnonzero(output > 0), output.shape)
        return Firing(rows, output[rows, y, x], self.grid.output_deg[np.column_stack([x, y])])

"""What the priority network is shown, and how its choice becomes the env's action."""

import numpy as np
from gymnasium import spaces

from saccade_gym.agents.learners.priority import canvas
from saccade_gym.agents.learners.trainable import Arrays
from saccade_gym.agents.policy import Memory, Senses
from saccade_gym.engine.motor_map import map_radius, to_saccade_deg
from saccade_gym.engine.vision.channels import GREY_CODE
from saccade_gym.envs.description import TaskDescription
from saccade_gym.panels import MapPanel, Panel

# A choice: its site, whether to go, quarter turns, the aim in sites, and pursuit
SITE, GO, TURN, AIM, PURSUIT = 0, 1, 2, slice(3, 5), slice(5, 7)
# Then come sites drawn from the same map, and the log probability of each, the chosen one first.
RIVALS = 11
RIVAL_SITES, LOG_SHARES = slice(7, 7 + RIVALS), slice(7 + RIVALS, None)
CHOICE_SIZE = 8 + 2 * RIVALS

PRESENT_SIZE, PAST_SIZE = 16, 11
EYE = slice(0, 2)  # In "present"
IGNORED = 0  # In "past": the last step asked for a saccade, and the eye stayed where it was.
MOVED, MISS = slice(5, 7), slice(-2, None)  # Also in "past"

VISITS_KEPT = 24
TRACE_MS, PRIMACY_MS, MEAN_MS = 2000.0, 400.0, 500.0  # Time constants
VISIT_RADIUS_DEG, SOUND_RADIUS_DEG = 2.0, 2.0  # Or as wide as the sites there, if that is more
LEAST_SACCADE_DEG = 0.5
NOVEL_RINGS, NOVEL_CONTRAST = 3, canvas.FULL / 3  # The central 2 deg, and what counts in full
# These bring the inputs near 1.
PLACE_DEG, SPEED_DEG_S, NEAR_DEG = 15.0, 20.0, 3.0
PURSUIT_GAIN = 0.2  # A choice of 1 is 10 deg/s.


class PriorityView:
    """It keeps traces of what was seen and heard and where the eye has been, fixed in the world."""

    def __init__(self, task: TaskDescription) -> None:
        self.task, self.sites = task, canvas.Sites(task.rings, task.wedges)
        sites = self.sites
        self._maps_shape = (*sites.shape, canvas.CHANNELS + canvas.COLOURS * task.colour)
        self.space = spaces.Dict(
            maps=spaces.Box(-128, 127, self._maps_shape, np.int8),
            gist=spaces.Box(0, sites.count - 1, (2, canvas.GIST_SITES), np.int32),
            glimpse=spaces.Box(-128, 127, canvas.GLIMPSE_DEG.shape, np.int8),
            present=spaces.Box(-np.inf, np.inf, (PRESENT_SIZE,), np.float32),
            past=spaces.Box(-np.inf, np.inf, (PAST_SIZE,), np.float32),
        )
        limits = np.full(CHOICE_SIZE, 1e6, np.float32)
        limits[PURSUIT] *= task.realtime  # This tells the policy whether it can pursue.
        self.action_space = spaces.Box(-limits, limits)
        step_ms = task.step_ms
        self._rates = float(np.exp(-step_ms / TRACE_MS)), float(-np.expm1(-step_ms / MEAN_MS))
        self._places = _flat(sites.x_deg), _flat(sites.y_deg)
        self._sharp = {
            radius_deg: _flat(1 / (radius_deg**2 + (3 * sites.sigma_deg) ** 2))
            for radius_deg in (VISIT_RADIUS_DEG, SOUND_RADIUS_DEG)
        }
        weight = sites.area_deg2 / canvas.FULL**2
        self._factors = np.stack([_flat(weight * each) for each in (1, sites.x_deg, sites.y_deg)])
        cells = task.cells
        nearness = 1 - np.hypot(cells.x_deg, cells.y_deg) ** 2 / canvas.GLIMPSE_PULL_DEG**2
        pull = [nearness * cells.area_deg2 * each for each in (1, cells.x_deg, cells.y_deg)]
        self._pull = np.array(pull, np.float32)[:, nearness[:, 0] > 0].copy()

    def new_memory(self, count: int) -> Memory:
        shapes = {
            "traces": (*self.sites.shape, canvas.TRACES),
            "visits": (VISITS_KEPT, 3),  # Like sounds: a height, then a head-centred place
            "heard": (2, 3),
            "eye_deg": (2,),
            "start_deg": (2,),
            "miss": (3,),  # How many saccades have landed, then their mean miss in sites
            "command": (4,),  # The last saccade in deg, and pursuit
            "reward": (),  # Of the last step
            "steps": (),
        }
        memory = {name: np.zeros((count, *shape), np.float32) for name, shape in shapes.items()}
        return memory | {"last_light": np.zeros((count, *self.sites.shape, 4), np.int8)}

    def see(self, senses: Senses, memory: Memory) -> Arrays:
        """Make the network's observation, and bring `memory` up to date."""
        count, eye_deg = senses.count, senses.eye_deg.astype(np.float32)
        moved_deg = (eye_deg - memory["eye_deg"]) * (memory["steps"][:, None] > 0)
        jumped = np.hypot(*moved_deg.T) > LEAST_SACCADE_DEG
        memory["visits"][jumped, 1:] = memory["visits"][jumped, :-1]
        memory["visits"][jumped, 0] = np.insert(memory["eye_deg"][jumped], 0, 1, axis=1)
        memory["eye_deg"][:] = eye_deg
        memory["start_deg"][memory["steps"] == 0] = eye_deg[memory["steps"] == 0]
        sounds = np.dstack([senses.loudness, senses.sound_deg]).astype(np.float32)
        sounding = senses.loudness[:, 0] > 0
        memory["heard"][sounding] = sounds[sounding]

        maps = np.zeros((count, *self._maps_shape), np.int8)
        strengths = np.empty((count, 2, *self.sites.shape), np.float32)
        retina = np.ascontiguousarray(senses.retina, np.uint8)
        canvas.shift_traces(memory["traces"], moved_deg, *self._places)
        primacy = np.exp(-memory["steps"] * self.task.step_ms / PRIMACY_MS, dtype=np.float32)
        canvas.paint_sight(
            maps, strengths, retina, memory["last_light"], memory["traces"], primacy, *self._rates
        )
        if self.task.colour:
            rings, wedges = self.sites.shape
            cells = retina[:, -canvas.COLOURS :].reshape(count, -1, rings, 2, wedges, 2)
            maps[..., canvas.CHANNELS :] = np.einsum("bcrawd->brwc", cells / 4) - GREY_CODE
        for channel, marks, radius_deg in (
            (canvas.SOUND, sounds, SOUND_RADIUS_DEG),
            (canvas.HEARD, memory["heard"], SOUND_RADIUS_DEG),
            (canvas.VISITS, memory["visits"], VISIT_RADIUS_DEG),
        ):
            on_retina = marks.copy()
            on_retina[..., 1:] -= eye_deg[:, None]
            sheet = maps.reshape(count, self.sites.count, -1)[..., channel]
            canvas.paint_marks(sheet, on_retina, *self._places, self._sharp[radius_deg])

        gist, moments = canvas.sample_gist(strengths.reshape(2 * count, -1), self._factors)
        centre_deg = moments[:, 1:] / (moments[:, :1] + 1e-6)
        present = [
            eye_deg / PLACE_DEG,
            np.clip(senses.eye_velocity_deg_s / SPEED_DEG_S, -2, 2),
            np.log1p(10 * moments[:, 0]) / 3,
            centre_deg / (np.hypot(*centre_deg.T)[:, None] + NEAR_DEG) * 2,
            sounds / (1, PLACE_DEG, PLACE_DEG),
        ]
        past = self._past(moved_deg, jumped, memory)
        memory["steps"] += 1
        return {
            "maps": maps,
            "gist": gist.reshape(count, 2, -1),
            "glimpse": canvas.take_glimpse(retina, self._pull, canvas.GLIMPSE_DEG),
            "present": np.hstack([each.reshape(count, -1) for each in present], dtype=np.float32),
            "past": past,
        }

    def command(self, choices: np.ndarray, memory: Memory) -> np.ndarray:
        """Make the env's actions. `memory` keeps a copy, as the brain does of a motor command."""
        site, (outwards, around) = choices[:, SITE].astype(int), choices[:, AIM].T
        radius = np.clip(self.sites.radius[site] + outwards / self.sites.rings, 0, 1)
        turns = around / self.sites.wedges + choices[:, TURN] / 4
        angle_rad = self.sites.angle_rad[site] + 2 * np.pi * turns
        saccade = choices[:, GO] * radius * np.exp(1j * angle_rad)
        actions = np.column_stack([saccade.real, saccade.imag])
        memory["command"][:, :2] = to_saccade_deg(actions)
        if self.task.realtime:
            pursuit = np.clip(PURSUIT_GAIN * choices[:, PURSUIT], -1, 1)
            memory["command"][:, 2:] = pursuit / PURSUIT_GAIN
            actions = np.column_stack([actions, 2 * choices[:, GO] - 1, pursuit])
        return actions.astype(np.float32)

    def _past(self, moved_deg: np.ndarray, jumped: np.ndarray, memory: Memory) -> np.ndarray:
        """The last command, the movement and reward that came of it, and the saccades' miss."""
        asked, made = (each[:, 0] + 1j * each[:, 1] for each in (memory["command"], moved_deg))
        landed = (abs(asked) > LEAST_SACCADE_DEG) & (not self.task.realtime)
        # No saccade ends exactly where the eye began. It has been put there, as for a new trial.
        rows = landed & jumped & (memory["eye_deg"] != memory["start_deg"]).any(axis=1)
        if rows.any():
            further = map_radius(abs(made[rows])) - map_radius(abs(asked[rows]))
            turns = np.angle(made[rows] / asked[rows]) / (2 * np.pi)
            miss = np.column_stack([further, turns]) * self.sites.shape
            landings, mean = memory["miss"][rows, :1] + 1, memory["miss"][rows, 1:]
            memory["miss"][rows] = np.hstack([landings, mean + (miss - mean) / landings])
        columns = [
            landed & (abs(made) < 0.01),
            memory["command"] / (PLACE_DEG, PLACE_DEG, 1, 1),
            moved_deg / PLACE_DEG,
            memory["steps"] == 0,
            np.clip(memory["reward"], -1, 1),
            memory["miss"][:, 1:],
        ]
        return np.column_stack(columns).astype(np.float32)


def novelty(seen: Arrays) -> np.ndarray:
    """From 0 to 1: whether a saccade has just brought contrast to the fovea, at a new place."""
    fovea = seen["maps"][:, :NOVEL_RINGS]
    contrast = np.abs(fovea[..., canvas.LIGHT]).max(axis=(1, 2, 3)) / NOVEL_CONTRAST
    is_new = fovea[:, 0, 0, canvas.VISITS] == 0
    has_jumped = np.hypot(*seen["past"][:, MOVED].T) > LEAST_SACCADE_DEG / PLACE_DEG
    return np.minimum(contrast, 1, dtype=np.float32) * (is_new & has_jumped)


def memory_panels(seen: Arrays) -> list[Panel]:
    """Show what the first row remembers."""
    maps = seen["maps"][0] / canvas.FULL
    sensed = maps[..., [canvas.LIGHT_TRACE, canvas.FIRST_LIGHT, canvas.HEARD]].max(axis=2)
    traces = "Traces of lights and sounds, shifted with each saccade."
    visits = "Where the eye has already been."
    return [
        MapPanel.on_retina("Memory: seen and heard", sensed, 1, traces),
        MapPanel.on_retina("Memory: visited", maps[..., canvas.VISITS], 1, visits),
    ]


def _flat(values: np.ndarray) -> np.ndarray:
    return np.array(values, np.float32).ravel()

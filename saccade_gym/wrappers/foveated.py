"""The retina and the plant, in front of any env that shows frames."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import AsyncVectorEnv, AutoresetMode, SyncVectorEnv, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space
from pydantic import Field, StrictBool

from saccade_gym.engine.compiled.jit import OwnsArrays
from saccade_gym.engine.plant import new_eyes
from saccade_gym.engine.screens import Screens
from saccade_gym.engine.vision.channels import CHANNELS, COLOUR_CHANNELS
from saccade_gym.envs.arguments import EyeArguments
from saccade_gym.envs.description import TaskDescription
from saccade_gym.errors import NotResetError, SaccadeGymError, suggest
from saccade_gym.validation import Int, Number
from saccade_gym.wrappers.actions import AMPLITUDES_DEG, DIRECTIONS, joint_action

MAX_SIDE_PIXELS = 4096
OURS = ("retina", "eye")

Observation = dict[str, Any]


class FoveatedArguments(EyeArguments):
    """The wrappers' arguments, as in docs/environment.md."""

    size_deg: Number = Field(ge=1, le=360)
    colour: StrictBool
    flat: StrictBool
    key: str | None = None
    dt_ms: Number | None = Field(None, ge=1, le=1000)
    amplitudes_deg: Any = AMPLITUDES_DEG
    directions: Int = DIRECTIONS


class FrameReader:
    """Reads the frame as sRGB bytes: the whole observation, or one entry of a `Dict`."""

    def __init__(self, space: spaces.Space, key: str | None) -> None:
        self.key, self.other_spaces = _frame_key(space, key), {}
        if isinstance(space, spaces.Dict):
            self.other_spaces = {name: entry for name, entry in space.items() if name != self.key}
            space = space[str(self.key)]
        if not (isinstance(space, spaces.Box) and (layout := _layout(space))):
            raise _no_frame(space)
        for name in OURS:
            if name in self.other_spaces:
                raise SaccadeGymError(f"The env already observes '{name}'. Rename or drop that.")
        self._given_shape, (self._stored_shape, self._axes) = space.shape, layout
        height, width, colours = (self._stored_shape[axis - 1] for axis in self._axes[1:])
        if max(height, width) > MAX_SIDE_PIXELS:
            raise SaccadeGymError(
                f"Frames of {width}x{height} pixels are over {MAX_SIDE_PIXELS} a side. Resize them."
            )
        self.shape, self._white = (height, width, colours), _white(space)

    def frames(self, observation: Any, batch_shape: tuple[int, ...]) -> np.ndarray:
        """Contiguous bytes, shaped (row, y, x, 1 or 3)."""
        frames = np.asarray(observation if self.key is None else observation[self.key])
        if frames.shape != batch_shape + self._given_shape:
            raise SaccadeGymError(
                f"The env gave frames shaped {frames.shape}, but its observation_space promises "
                f"{batch_shape + self._given_shape}. Correct that space."
            )
        if frames.dtype != np.uint8 or self._white != 255:
            if not np.isfinite(frames).all():
                raise SaccadeGymError("The env gave a frame with NaN or infinity in it.")
            frames = np.rint(np.clip(frames * np.float32(255 / self._white), 0, 255))
        frames = frames.reshape(-1, *self._stored_shape).transpose(self._axes)
        # A read-only array would be another type to the kernel, and cost a compilation.
        return np.require(frames, np.uint8, ["C", "A", "W"])

    def others(self, observation: Any) -> dict[str, Any]:
        return {name: observation[name] for name in self.other_spaces}


def _frame_key(space: spaces.Space, key: str | None) -> str | None:
    if not isinstance(space, spaces.Dict):
        if key is not None:
            raise SaccadeGymError(f"The observation is no Dict, so it has no '{key}'. Drop key=.")
        return None
    if key is not None:
        if key not in space.spaces:
            raise SaccadeGymError(f"The observation has no '{key}'. {suggest(key, space.spaces)}")
        return key
    found = [name for name, entry in space.items() if _layout(entry)]
    if len(found) > 1:
        raise SaccadeGymError(f"The observation has the frames {found}. Choose one with key=.")
    if not found:
        raise _no_frame(space)
    return found[0]


def _layout(space: spaces.Space) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
    """A frame's three axes, and how to order a batch of them with colour last. None if no frame."""
    if not isinstance(space, spaces.Box):
        return None
    shape = space.shape
    while len(shape) > 2 and shape[0] == 1:  # Channels first, or a stack of one
        shape = shape[1:]
    shape = (*shape, 1) if len(shape) == 2 else shape
    if len(shape) != 3 or 0 in shape:
        return None
    if shape[2] in (1, 3):
        return shape, (0, 1, 2, 3)
    return (shape, (0, 2, 3, 1)) if shape[0] == 3 else None


def _white(space: spaces.Box) -> float:
    """The value of white: the next usual one, since bounds are often tight or loose."""
    low, high = float(space.low.min()), float(space.high.max())
    if not 0 <= low <= high <= 65535:
        raise SaccadeGymError(
            f"The env's frames may run from {low:g} to {high:g}, so white is unknown. "
            "Give them a Box from 0 to 1, 255 or 65535, and normalise after Foveated."
        )
    return next(white for white in (1.0, 255.0, 65535.0) if high <= white)


def _no_frame(space: spaces.Space) -> SaccadeGymError:
    kind = f"shaped {space.shape}" if isinstance(space, spaces.Box) else f"a {type(space).__name__}"
    return SaccadeGymError(
        f"Foveated needs one grey or RGB frame, but the observation is {kind}. Stack frames after "
        "Foveated. If the env only renders them, add gymnasium.wrappers.AddRenderObservation."
    )


class _Eyes(OwnsArrays):
    """What both wrappers hold: the spaces, and an eye for each env."""

    def __init__(self, env: gym.Env | VectorEnv, settings: FoveatedArguments) -> None:
        self.batch: tuple[int, ...] = ()
        observed, task = env.observation_space, env.action_space
        if isinstance(env, VectorEnv):
            self.batch = (env.num_envs,)
            observed, task = env.single_observation_space, env.single_action_space
        self.reader = FrameReader(observed, settings.key)
        if self.reader.shape[2] == 3 and _stacks_three(env):  # Its shape cannot tell.
            raise SaccadeGymError(
                "The observation is a stack of three grey frames, and not one RGB frame. "
                "Give Foveated one frame, and stack after it."
            )
        menu = settings.amplitudes_deg, settings.directions
        self.action = joint_action(task, settings.flat, *menu)
        channels = COLOUR_CHANNELS if settings.colour else CHANNELS
        ours = TaskDescription(rings=settings.rings, wedges=settings.wedges, channels=channels)
        self.cells, self.rows = ours.cells, np.arange(np.prod(self.batch, dtype=int))
        own_spaces = {name: ours.observation_space[name] for name in OURS}
        self.observation_space = spaces.Dict(own_spaces | self.reader.other_spaces)
        self.screens = Screens(
            new_eyes(len(self.rows), settings.pulse, settings.mlf_gain, settings.muscle_gain),
            self.cells,
            len(channels),
            self.reader.shape,
            settings.size_deg,
            settings.motor_noise,
            settings.dt_ms or 0.0,
        )
        self.is_reset = False

    def split(self, action: Any) -> tuple[Any, np.ndarray]:
        if not self.is_reset:
            raise NotResetError("Call reset() before step().")
        task, sites = self.action.split(action, self.batch)
        return task, sites.reshape(-1, 2)

    def see_one(self, observation: Any, row: int, is_first: bool) -> Observation:
        frames, rows = self.reader.frames(observation, ()), self.rows[row : row + 1]
        retinas, senses = self.screens.see(frames, rows, np.array([is_first]))
        return {"retina": retinas[0], "eye": senses[0]} | self.reader.others(observation)


class Foveated(gym.Wrapper, RecordConstructorArgs):
    """Shows an env's frames on a screen `size_deg` across, to an eye that the agent moves.

    It observes `retina` and `eye`. Its action is a `Dict` of `task` and `saccade`, or with `flat`
    one `MultiDiscrete` or `Box`. docs/environment.md lists the other arguments.
    """

    def __init__(
        self,
        env: gym.Env,
        size_deg: float = 40.0,
        colour: bool = True,
        flat: bool = False,
        **arguments: Any,
    ) -> None:
        arguments |= {"size_deg": size_deg, "colour": colour, "flat": flat}
        RecordConstructorArgs.__init__(self, **arguments)
        super().__init__(env)
        self._eyes = eyes = _Eyes(env, FoveatedArguments(**arguments))
        self.observation_space, self.action_space = eyes.observation_space, eyes.action.space
        self.cells, self.saccades_deg = eyes.cells, eyes.action.saccades_deg

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        if seed is not None:
            self._eyes.screens.seed(0, seed)
        seen = self._eyes.see_one(observation, 0, is_first=True)
        self._eyes.is_reset = True
        return seen, info

    def step(self, action: Any) -> tuple[Observation, Any, bool, bool, dict[str, Any]]:
        task, sites = self._eyes.split(action)
        observation, reward, terminated, truncated, info = self.env.step(task)
        self._eyes.screens.move(sites)
        seen = self._eyes.see_one(observation, 0, is_first=False)
        return seen, reward, terminated, truncated, info


class VectorFoveated(OwnsArrays, VectorWrapper):
    """`Foveated` for a vector env, in any autoreset mode. Each row has its own eye."""

    def __init__(
        self,
        env: VectorEnv,
        size_deg: float = 40.0,
        colour: bool = True,
        flat: bool = False,
        **arguments: Any,
    ) -> None:
        super().__init__(env)
        settings = FoveatedArguments(size_deg=size_deg, colour=colour, flat=flat, **arguments)
        self._eyes = eyes = _Eyes(env, settings)
        self._mode, count = _autoreset_mode(env), env.num_envs
        self.single_observation_space = eyes.observation_space
        self.single_action_space = eyes.action.space
        self.observation_space = batch_space(eyes.observation_space, count)
        self.action_space = batch_space(eyes.action.space, count)
        self.cells, self.saccades_deg = eyes.cells, eyes.action.saccades_deg
        self._has_ended = np.zeros(count, bool)
        self._latest: Observation = {}  # For the rows that a partial reset leaves alone

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        eyes, mask = self._eyes, (options or {}).get("reset_mask")  # The env may take it out.
        if mask is not None and not eyes.is_reset and not np.all(mask):
            raise NotResetError("Reset every env once before you pass a reset_mask.")
        observation, info = self.env.reset(seed=seed, options=options)
        rows = eyes.rows if mask is None else np.flatnonzero(mask)
        if seed is not None:
            for row in rows.tolist():
                row_seed = int(seed) + row if isinstance(seed, int | np.integer) else seed[row]
                if row_seed is not None and row_seed >= 0:  # ALE takes -1 for no seed.
                    eyes.screens.seed(row, int(row_seed))
        frames = eyes.reader.frames(observation, eyes.batch)[rows]
        seen = eyes.screens.see(frames, rows, np.ones(len(rows), bool))
        for name, values in zip(OURS, seen, strict=True):
            self._latest.setdefault(name, values)[rows] = values
        self._has_ended[rows], eyes.is_reset = False, True
        return self._observation(observation), info

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, dict[str, Any]]:
        eyes = self._eyes
        task, sites = eyes.split(actions)
        observation, rewards, terminated, truncated, info = self.env.step(task)
        ends, is_first = np.logical_or(terminated, truncated), self._has_ended
        sites[is_first] = 0  # That action is ignored, so it draws no noise either.
        eyes.screens.move(sites)
        if self._mode == AutoresetMode.SAME_STEP:
            is_first = ends
            if ends.any():
                info = self._with_final_views(info, ends)
        elif self._mode == AutoresetMode.NEXT_STEP:
            self._has_ended = ends
        seen = eyes.screens.see(eyes.reader.frames(observation, eyes.batch), eyes.rows, is_first)
        self._latest = dict(zip(OURS, seen, strict=True))
        return self._observation(observation), rewards, terminated, truncated, info

    def _with_final_views(self, info: Any, ends: np.ndarray) -> Any:
        """The infos, with each ended row's last frame replaced by what its eye saw of it."""
        rows, see = np.flatnonzero(ends).tolist(), self._eyes.see_one
        if isinstance(info, list):  # From DictInfoToList
            infos = list(info)
            for row in rows:
                infos[row] = info[row] | {"final_obs": see(info[row]["final_obs"], row, False)}
            return infos
        final, seen = info["final_obs"], np.full(len(ends), None, object)
        for row in rows:
            is_batched = isinstance(final, dict)  # Gymnasium's own are an array of observations.
            last = {key: final[key][row] for key in final} if is_batched else final[row]
            seen[row] = see(last, row, False)
        return info | {"final_obs": seen}

    def _observation(self, observation: Any) -> Observation:
        own = {name: values.copy() for name, values in self._latest.items()}
        return own | self._eyes.reader.others(observation)


def _stacks_three(env: gym.Env | VectorEnv) -> bool:
    """Whether `FrameStackObservation` stacks three frames, or ALE's batch stacks grey ones."""
    inner: Any = env.unwrapped
    if isinstance(env, gym.Env):
        return env.has_wrapper_attr("stack_size") and env.get_wrapper_attr("stack_size") == 3
    if isinstance(inner, SyncVectorEnv | AsyncVectorEnv):
        return all(inner.call("has_wrapper_attr", "stack_size")) and 3 in inner.call("stack_size")
    return bool(getattr(inner, "grayscale", False))


def _autoreset_mode(env: VectorEnv) -> AutoresetMode:
    """Find the mode. Older Gymnasium shares `metadata`, so an attribute comes first."""
    mode = getattr(env.unwrapped, "autoreset_mode", None) or env.metadata.get("autoreset_mode")
    return AutoresetMode(mode or AutoresetMode.NEXT_STEP)

"""One picture's job: each agent looks around it, once for each seed."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from PIL import Image

from saccade_gym.agents import make_agent
from saccade_gym.agents.parts.top_down import SaliencyMap
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.runner import Runner
from saccade_gym.experiments.tables import Tables
from saccade_gym.scanning.frame import Frame
from saccade_gym.scanning.learned import learned_map
from saccade_gym.scanning.request import Request, Viewer
from saccade_gym.scanning.sources import read_map
from saccade_gym.scenes import Scene
from saccade_gym.scenes.images import read_picture
from saccade_gym.tasks import make

PATIENCE_MS = 1000  # For each saccade. An agent that holds still must not run for ever.


class Gaze(NamedTuple):
    """Fixations in order."""

    places_deg: np.ndarray  # Complex
    durations_ms: np.ndarray

    def part(self, start: int, stop: int | None = None) -> "Gaze":
        return Gaze(self.places_deg[start:stop], self.durations_ms[start:stop])


class Job(NamedTuple):
    name: str
    source: Any
    request: Request
    viewers: tuple[Viewer, ...]  # Each with this picture's map
    people: pd.DataFrame | None = None
    backbone_file: Path | None = None
    keeps_thumbnail: bool = False  # A folder's would not all fit in memory.


class Viewing(NamedTuple):
    name: str
    frame: Frame
    fixations: pd.DataFrame
    agents: dict[str, list[Gaze]]  # For each seed, from the start
    people: dict[str, Gaze]
    source: Any
    kept_thumbnail: Image.Image | None = None

    def thumbnail(self) -> Image.Image:
        return self.kept_thumbnail or read_picture(self.source).thumbnail


def view(job: Job) -> Viewing:
    _, thumbnail, size_px, orientation = read_picture(job.source)
    frame = job.request.frame(size_px, orientation)
    people = {} if job.people is None else people_gazes(job.people, frame)
    tables: list[pd.DataFrame] = []
    agents: dict[str, list[Gaze]] = {}
    for viewer in job.viewers:
        parameters = dict(viewer.parameters)
        if "saliency" in parameters:
            values = _map_values(parameters["saliency"], thumbnail, job.backbone_file)
            parameters["saliency"] = SaliencyMap(values, frame.size_deg)
        with open_env(job.source, max(frame.size_deg), job.request, viewer) as env:
            for seed in job.request.seeds:
                agent = make_agent(viewer.name, env, seed, **parameters)
                times_ms, gaze = _look_around(env, agent, seed, job.request)
                agents.setdefault(viewer.label, []).append(gaze)
                table = _table(times_ms, gaze, frame)
                tables.append(table.assign(picture=job.name, agent=viewer.label, seed=seed))
    kept = thumbnail if job.keeps_thumbnail else None
    return Viewing(job.name, frame, pd.concat(tables), agents, people, job.source, kept)


def open_env(source: Any, size_deg: float, request: Request, viewer: Viewer) -> Any:
    """It allows one more saccade than was asked for, which ends the last fixation."""
    saccades = request.saccades + 1
    scene = Scene(name="Scan", max_saccades=saccades, time_limit_ms=PATIENCE_MS * saccades)
    size_deg = float(np.clip(size_deg, 1, 360))  # It may be off by a rounding.
    return make("Scene", scene=scene, images=source, image_size_deg=size_deg, timing=viewer.timing)


def people_gazes(people: pd.DataFrame, frame: Frame) -> dict[str, Gaze]:
    places_deg = frame.to_deg(people[["x", "y"]].to_numpy(float))
    if (off := 1 - frame.holds(places_deg).mean()) > 0.5:
        raise SaccadeGymError(
            f"{off:.0%} of people's fixations lie off this picture of {frame.size_px[0]} x "
            f"{frame.size_px[1]} pixels. Give x and y in its pixels, and not in the screen's."
        )
    durations_ms, rows = people["duration"].to_numpy(float), people.groupby("viewer").indices
    return {viewer: Gaze(places_deg[own], durations_ms[own]) for viewer, own in rows.items()}


def _map_values(saliency: Any, thumbnail: Image.Image, backbone_file: Path | None) -> np.ndarray:
    if saliency is None:
        raise SaccadeGymError("The folder of saliency maps has none of its name. Add one.")
    if isinstance(saliency, str):
        assert backbone_file is not None
        return learned_map(thumbnail, backbone_file)
    return read_map(saliency) if isinstance(saliency, Path) else saliency


def _look_around(env: Any, agent: Any, seed: int, request: Request) -> tuple[np.ndarray, Gaze]:
    """When each fixation's saccade was launched, and where and how long the eye then rested."""
    tables = Tables(env)
    runner = Runner(env, agent, [tables])
    runner.run([seed], {"eye_deg": request.start_deg} if any(request.start_deg) else None)
    made, kept = tables.saccades(), request.saccades + 1
    onsets_ms = made["onset_ms"].to_numpy()
    arrivals_ms = np.append(0.0, onsets_ms + made["duration_ms"])
    departures_ms = np.append(onsets_ms, runner.state.trials["time_ms"][0])
    places_deg = np.append(complex(*request.start_deg), made["end_x_deg"] + 1j * made["end_y_deg"])
    gaze = Gaze(places_deg, np.maximum(departures_ms - arrivals_ms, 0))
    return np.append(0.0, onsets_ms)[:kept], gaze.part(0, kept)


def _table(times_ms: np.ndarray, gaze: Gaze, frame: Frame) -> pd.DataFrame:
    places_deg = gaze.places_deg
    columns: dict[str, Any] = {"fixation": np.arange(len(times_ms)), "time_ms": times_ms}
    columns["x_deg"], columns["y_deg"] = places_deg.real, places_deg.imag
    columns["x_px"], columns["y_px"] = frame.to_px(places_deg).T
    columns["stored_x_px"], columns["stored_y_px"] = frame.to_stored_px(places_deg).T
    columns |= {"on_picture": frame.holds(places_deg), "duration_ms": gaze.durations_ms}
    return pd.DataFrame(columns)

"""Free viewing: let agents look around pictures, and say where they looked."""

import warnings
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from saccade_gym.agents import Policy, make_agent
from saccade_gym.errors import SaccadeGymError
from saccade_gym.jobs import run_jobs
from saccade_gym.repeatable import one_thread
from saccade_gym.reporting.progress import Reporter
from saccade_gym.scanning.backbone import weights_file
from saccade_gym.scanning.people import People
from saccade_gym.scanning.request import DEFAULT_SIZE_DEG, Request, Viewer, read_viewers
from saccade_gym.scanning.scanpath import MOST_DRAWN, Scanpath
from saccade_gym.scanning.scoring import score
from saccade_gym.scanning.sources import maps_of, named_pictures
from saccade_gym.scanning.viewing import Job, Viewing, open_envs, view

__all__ = ["Scanpath", "scan"]

OSIE_PX_PER_DEG = 24.0
MOST_OFF_PICTURE = 0.1  # Of people's fixations. More suggests another origin or scale.


def scan(
    image: Any,
    agent: str | Sequence[str] = "dnf",
    saccades: int = 20,
    size_deg: float | None = None,
    seed: int | Sequence[int] = 0,
    *,
    px_per_deg: float | None = None,
    start_deg: tuple[float, float] = (0, 0),
    timing: str | None = None,
    saliency: Any = None,
    backbone: str | Path | None = None,
    people: str | Path | None = None,
    jobs: int = 1,
    progress: bool = False,
    **parameters: Any,
) -> Scanpath:
    """Show pictures to named agents, which `parameters` configure. docs/scan.md has the rest.

    `image` is a file, a Pillow image, an array, a folder or a list of those. Each picture is
    centred straight ahead, and its longer side is `size_deg`, by default 60. One that cannot be
    scanned is left out, with a warning. It is an error if none can.
    """
    recorded = None if people is None else People(people)
    is_unscaled = recorded is not None and size_deg is None and px_per_deg is None
    if recorded and is_unscaled and recorded.is_osie:
        px_per_deg, is_unscaled = OSIE_PX_PER_DEG, False
    request = Request(
        saccades=saccades,
        size_deg=size_deg,
        px_per_deg=px_per_deg,
        start_deg=start_deg,
        seeds=seed if np.iterable(seed) and not isinstance(seed, str) else [seed],
        timing=timing,
    )
    keywords = parameters if saliency is None else parameters | {"saliency": saliency}
    viewers = [_tried(each, request) for each in read_viewers(agent, keywords, request.timing)]
    work = _jobs(named_pictures(image), request, viewers, recorded, backbone)
    viewings, failures = _run(work, jobs, progress)
    scores: tuple[pd.DataFrame, ...] = ()
    if recorded:
        watched = [viewing for viewing in viewings.values() if viewing.people]
        if not watched:
            raise SaccadeGymError(
                next(failures[job.name] for job in work if job.people is not None)
            )
        _warn_of_doubts(watched, len(viewings), is_unscaled)
        scores = score(watched, request.saccades, complex(*request.start_deg))
    fixations = pd.concat([each.fixations for each in viewings.values()], ignore_index=True)
    label = ",".join(viewer.label for viewer in viewers)
    return Scanpath(label, fixations, viewings, failures, *scores)


def _tried(viewer: Viewer, request: Request) -> Viewer:
    """An agent that cannot look at pictures is no picture's fault, so it fails before any."""
    with open_envs(np.zeros((1, 1)), DEFAULT_SIZE_DEG, request, viewer, 1) as envs:
        given = {key: value for key, value in viewer.parameters.items() if key != "saliency"}
        agent = make_agent(viewer.name, envs, **given)
    is_apart = isinstance(agent, Policy) and not agent.needs_whole_batch
    return viewer._replace(scans_side_by_side=is_apart)


def _jobs(
    pictures: dict[str, Any],
    request: Request,
    viewers: list[Viewer],
    recorded: People | None,
    backbone: str | Path | None,
) -> list[Job]:
    people = recorded.of_pictures(pictures) if recorded else {}
    maps = {
        viewer.label: maps_of(viewer.parameters["saliency"], list(pictures))
        for viewer in viewers
        if "saliency" in viewer.parameters
    }
    is_learned = any(isinstance(each, str) for own in maps.values() for each in own.values())
    if backbone is not None and not is_learned:
        raise SaccadeGymError('Only saliency="learned" has a backbone. Add that, or leave it out.')
    backbone_file = weights_file(backbone) if is_learned else None

    def facing(viewer: Viewer, name: str) -> Viewer:
        own = {"saliency": maps[viewer.label].get(name)} if viewer.label in maps else {}
        return viewer._replace(parameters=viewer.parameters | own)

    return [
        Job(
            name,
            source,
            request,
            tuple(facing(viewer, name) for viewer in viewers),
            people.get(name),
            backbone_file,
            keeps_thumbnail=number < MOST_DRAWN,
        )
        for number, (name, source) in enumerate(pictures.items())
    ]


def _run(work: list[Job], jobs: int, progress: bool) -> tuple[dict[str, Viewing], dict[str, str]]:
    if len(work) == 1 and (jobs >= 1 or jobs == -1):
        with one_thread():
            return {work[0].name: view(work[0])}, {}
    results = []
    with (
        Reporter(progress).bar(0, len(work), "pictures") as show,
        closing(run_jobs(view, work, jobs)) as finished,
    ):
        for result in finished:
            results.append(result)
            show(len(results), work[result.position].name)
    results.sort(key=lambda result: result.position)
    failures = {work[each.position].name: each.error for each in results if each.error}
    if len(failures) == len(work):
        raise SaccadeGymError(f"No picture could be scanned. {work[0].name}: {results[0].error}")
    for name, error in failures.items():
        warnings.warn(f"Left out {name}. {error}", stacklevel=3)
    return {each.value.name: each.value for each in results if not each.error}, failures


def _warn_of_doubts(watched: list[Viewing], scanned: int, is_unscaled: bool) -> None:
    is_on = [each.frame.holds(gaze.places_deg) for each in watched for gaze in each.people.values()]
    off = 1 - np.concatenate(is_on).mean()
    doubts = {
        f"{scanned - len(watched)} of {scanned} pictures have no fixations of people's, and are "
        "not scored.": len(watched) < scanned,
        f"{off:.0%} of people's fixations lie off the pictures. Check that x and y are in the "
        "pictures' pixels, from the top left.": off > MOST_OFF_PICTURE,
        f"The scores take each picture to span {DEFAULT_SIZE_DEG:g} deg. Give the pixels in a "
        "degree as people saw it: --px-per-deg (in Python, px_per_deg=).": is_unscaled,
    }
    for doubt in filter(doubts.get, doubts):
        warnings.warn(doubt, stacklevel=3)

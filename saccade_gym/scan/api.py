"""Running a scan: from what the user names to the evaluator's blocks, and on to a `Scanpath`."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rich.console import Console

from saccade_gym.agents.registry import AGENTS, checked_parameters, parse_agent
from saccade_gym.agents.specs import Agents, AgentSpec, listed, resolve_agents, with_parameters
from saccade_gym.errors import SaccadeGymError
from saccade_gym.experiments.evaluation import Evaluated, evaluate
from saccade_gym.files import prepare_folder, user_path, walk_files
from saccade_gym.reporting.output_folder import MANIFEST, OutputFolder
from saccade_gym.reporting.spreadsheets import read_text
from saccade_gym.reporting.terminal import Reporter
from saccade_gym.scan import scanpath
from saccade_gym.scan.people import People
from saccade_gym.scan.playing import FreeViewing
from saccade_gym.scan.saliency import is_learned, maps_of, weights_file
from saccade_gym.scan.scanpath import Scanpath
from saccade_gym.scan.scoring import CONTROLS, score
from saccade_gym.scan.viewing import Gaze, ScanSettings, Viewing
from saccade_gym.scenes.image_sets import SUFFIXES
from saccade_gym.scenes.images import read_picture

MOST_PICTURES = 100_000
MOST_OFF_PICTURE = 0.1  # Of people's fixations. More suggests another origin or scale.
# No learner is trained to look around freely, so each borrows from its nearest task.
_TRAINED_ON = {"ppo": "Photo", "sac": "Foveate"}
_WITH_MAP = re.compile(r"(?:([^=(]+)=)?\s*((\w+)\s*\(.*\bsaliency\s*=.*)", re.IGNORECASE)


def scan(
    image: Any,
    agent: Agents = "primate",
    saccades: int = 20,
    size_deg: float | None = None,
    seed: int | Sequence[int] = 0,
    *,
    px_per_deg: float | None = None,
    start_deg: tuple[float, float] = (0, 0),
    timing: str | None = None,
    colour: bool | None = None,
    saliency: Any = None,
    backbone: str | Path | None = None,
    people: str | Path | None = None,
    screen: str | tuple[float, float] | None = None,
    shown: str | tuple[float, float] | None = None,
    samples: int = 64,
    jobs: int = 1,
    scheduler: str | None = None,
    allow_pickle: bool = False,
    progress: bool = False,
    **parameters: Any,
) -> Scanpath:
    """Let agents look around pictures, and score them against `people` if those are given.

    `image` is a file, a Pillow image, an array, a folder or a list of those. Each picture is
    centred straight ahead, and its longer side is `size_deg`, or follows from `px_per_deg`. The
    default is 60, but `people` need their real scale. A picture that cannot be scanned is left out,
    with a warning. The other named keywords are the options of `saccade-gym scan`, and any further
    ones are the agents' parameters.
    """
    settings = ScanSettings(
        saccades=saccades,
        size_deg=size_deg,
        px_per_deg=px_per_deg,
        start_deg=start_deg,
        seeds=seed if np.iterable(seed) and not isinstance(seed, str) else [seed],
        timing=timing,
        colour=colour,
        samples=samples,
        screen=screen,
        shown=shown,
    )
    if people is None and screen is not None:
        raise SaccadeGymError("--screen describes people's fixations, so it needs --people.")
    specs, saliencies = _resolve(agent, parameters, saliency, allow_pickle)
    pictures = _named_pictures(image)
    recorded = None if people is None else People(people, pictures, settings.screen, settings.shown)
    if recorded and not (size_deg or px_per_deg or recorded.has_scale):
        raise SaccadeGymError(
            f"The scores depend on how large people saw the pictures, and {recorded.file.name} "
            "does not say. Give --px-per-deg or --size-deg (in Python, px_per_deg= or size_deg=)."
        )
    scanning = _Scan(pictures, settings, recorded)
    blocks = scanning.plan(saliencies, backbone, progress)
    if len(blocks) * len(specs) == 1 and jobs != 0:
        jobs = 1  # Another process would only take time to start.
    results = evaluate(specs, blocks, jobs=jobs, scheduler=scheduler, progress=progress)
    scanned = scanning.gather(results)
    return _scored(scanned, recorded, settings) if recorded else scanned


def scan_to_folder(
    image: Any, out: Path, overwrite: bool, draw_each: bool, **options: Any
) -> Scanpath:
    """Do the command's work: check the folder, scan, write the files and print the result."""
    pictures, people = _named_pictures(image), options["people"]
    names = [scanpath.PICTURE_FILE, scanpath.TABLE_FILE]
    inputs = list(pictures.values())
    if len(pictures) > 1:
        names.append(scanpath.FAILURES_FILE)
    if draw_each:
        names += scanpath.drawing_files(pictures)
    if people:
        names += scanpath.PEOPLES_FILES
        inputs.append(user_path(people))
    outputs = {user_path(out / name).resolve() for name in names}
    if lost := [file for file in inputs if file.resolve() in outputs]:
        raise SaccadeGymError(f"The scan would overwrite {lost[0]}. Choose another --out folder.")
    OutputFolder(out, names, overwrite, command="scan")  # It refuses before the work.
    place = user_path(out).absolute()
    prepare_folder(next(folder for folder in (place, *place.parents) if folder.exists()))

    scanned = scan(image, progress=True, **options)
    written = scanned.save(out, overwrite)
    if draw_each:
        scanned.save_drawings(out, overwrite, options["jobs"])
        written.append(f"{scanpath.DRAWINGS}/")
    for label, rows in scanned.fixations.groupby("agent", sort=False):
        scans = (rows["fixation"] == 0).sum()
        if (made := len(rows) - scans) < (asked := options["saccades"] * scans):
            print(f"{label} made {made} of {asked} saccades, and otherwise held still.")
    if scanned.scores is not None:
        Console().print(scanpath.score_table(scanned.scores), "")
    print(f"Wrote {', '.join(written[:-1])} and {written[-1]} to {out}")
    return scanned


@dataclass
class _Scan:
    """A scan under way. A picture that fails at any stage goes from `viewings` to `failures`."""

    pictures: dict[str, Any]
    settings: ScanSettings
    people: People | None
    viewings: dict[str, Viewing] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    def plan(self, saliencies: dict[str, Any], backbone: Any, progress: bool) -> list[FreeViewing]:
        """Read each picture, with its people and maps, and make its block."""
        maps = {label: maps_of(each, self.pictures) for label, each in saliencies.items()}
        needs_backbone = any(map(is_learned, saliencies.values()))
        if backbone is not None and not needs_backbone:
            raise SaccadeGymError("--backbone is only for --saliency learned. Add that too.")
        backbone_file = weights_file(backbone) if needs_backbone else None
        blocks = []
        with Reporter(progress).bar(0, len(self.pictures), "pictures read") as show:
            for done, name in enumerate(self.pictures, start=1):
                try:
                    blocks.append(self._block(name, maps, backbone_file))
                except SaccadeGymError as error:
                    self.failures[name] = str(error)
                show(done)
        self._require_pictures()
        return blocks

    def gather(self, results: list[Evaluated[FreeViewing]]) -> Scanpath:
        """Take in the agents' work. So that scores compare, all lose a picture if one fails."""
        able = {agent.label for agent, _, result in results if result.status != "n/a"}
        if not able:
            raise SaccadeGymError(results[0].result.note)
        notes = {agent.label: result.note for agent, _, result in results}
        for label, note in notes.items():
            if label not in able:
                warnings.warn(f"Left out {label}. {note}", stacklevel=3)
        results = [each for each in results if each.agent.label in able]
        for agent, block, result in results:
            if result.status != "ok" and block.label in self.viewings:
                del self.viewings[block.label]
                self.failures[block.label] = f"{agent.label}: {result.note}"
        self._require_pictures()
        for name, error in self.failures.items():
            warnings.warn(f"Left out {name}. {error}", stacklevel=3)
        tables = []
        for agent, block, result in results:
            if viewing := self.viewings.get(block.label):
                viewing.agents[agent.label] = [
                    Gaze((rows.x_deg + 1j * rows.y_deg).to_numpy(), rows.duration_ms.to_numpy())
                    for _, rows in result.trials.groupby("seed", sort=False)
                ]
                viewing.predictions[agent.label] = result.saccades
                tables.append(result.trials)
        return Scanpath(pd.concat(tables, ignore_index=True), self.viewings, self.failures)

    def _block(self, name: str, maps: dict[str, Any], backbone_file: Path | None) -> FreeViewing:
        source, settings = self.pictures[name], self.settings
        picture = read_picture(source)
        scale = self.people.px_per_deg(name, picture.size_px[0]) if self.people else None
        frame, thumbnail = settings.frame(picture, scale), picture.thumbnail()
        if not all(name in own for own in maps.values()):
            raise SaccadeGymError("The folder of saliency maps has none with this picture's name.")
        people = self.people.gazes(name, frame) if self.people else {}
        is_kept = len(self.viewings) < scanpath.MOST_DRAWN  # All would not fit in memory.
        self.viewings[name] = Viewing(name, frame, {}, people, {}, thumbnail if is_kept else source)
        seeds, paths_deg = settings.seeds_for(thumbnail), self.viewings[name].followed()
        own_maps = {label: own[name] for label, own in maps.items()}
        return FreeViewing(name, source, frame, seeds, settings, own_maps, backbone_file, paths_deg)

    def _require_pictures(self) -> None:
        """Stop if every picture has failed, or every one that people saw."""
        needed = list(self.people.by_picture if self.people else self.pictures)
        if any(name in self.viewings for name in needed):
            return
        problem = self.failures[needed[0]]
        if len(self.pictures) > 1:
            problem = f"No picture could be scanned. {needed[0]}: {problem}"
        raise SaccadeGymError(problem)


def _scored(scanned: Scanpath, people: People, settings: ScanSettings) -> Scanpath:
    watched = [viewing for viewing in scanned.viewings.values() if viewing.people]
    if unwatched := len(scanned.viewings) - len(watched):
        count = f"{unwatched} of {len(scanned.viewings)} pictures"
        warnings.warn(f"{count} have no fixations by people, and are not scored.", stacklevel=3)
    is_on = [one.frame.holds(g.places_deg) for one in watched for g in one.people.values()]
    if (off := 1 - np.concatenate(is_on).mean()) > MOST_OFF_PICTURE:
        warnings.warn(
            f"{off:.0%} of people's fixations lie off the pictures. Check that x and y are in "
            "the pictures' pixels from the top left, or that --screen and --shown are right.",
            stacklevel=3,
        )
    scores, by_picture = score(watched, settings.saccades, complex(*settings.start_deg))
    return replace(scanned, scores=scores, picture_scores=by_picture, left_out=people.left_out())


def _resolve(
    agents: Agents, parameters: dict[str, Any], saliency: Any, allow_pickle: bool
) -> tuple[list[AgentSpec], dict[str, Any]]:
    """Resolve the agents, and the saliency of each that has one. Keywords win over brackets."""
    if isinstance(agents, Mapping):
        agents = {label: _with_map(named) for label, named in agents.items()}
    else:
        agents = [_with_map(named) for named in listed(agents, {})]
    specs, saliencies = [], {}
    for spec in resolve_agents(agents, allow_pickle):
        if spec.label in CONTROLS:
            raise SaccadeGymError(f"A control is called '{spec.label}'. Name yours as other=AGENT.")
        own = dict(spec.parameters)
        own_map = own.pop("saliency", None)
        if saliency is not None:
            own_map = saliency
        if spec.kind in ("saved", "sb3") and (parameters or own_map is not None):
            raise SaccadeGymError(f"{spec.label} is a trained agent, so it takes no parameters.")
        if spec.kind == "name" and spec.source in _TRAINED_ON:
            own.setdefault("trained_on", _TRAINED_ON[spec.source])
        specs.append(with_parameters(replace(spec, parameters=own), parameters))
        if own_map is not None:
            if spec.kind == "name" and not _takes_map(spec.source):
                able = " or ".join(filter(_takes_map, AGENTS))
                raise SaccadeGymError(f"'{spec.source}' takes no saliency map. Choose {able}.")
            saliencies[spec.label] = own_map
    return specs, saliencies


def _with_map(named: Any) -> Any:
    """Parse a built-in agent whose brackets name a map, which only a scan can lay on a picture."""
    parts = _WITH_MAP.fullmatch(named) if isinstance(named, str) else None
    if not parts or parts[3].lower() not in AGENTS:
        return named
    name, parameters = parse_agent(parts[2])
    label = parts[1] or name + parts[2].removeprefix(parts[3]).strip()
    return AgentSpec(label.strip(), "name", name, parameters=parameters)


def _takes_map(name: str) -> bool:
    return hasattr(checked_parameters(name, {}), "saliency")


def _named_pictures(images: Any) -> dict[str, Any]:
    """List the pictures, unopened. A file's name is its path from the folder that holds all."""
    sources = _gather(images)
    if not 0 < len(sources) <= MOST_PICTURES:
        raise SaccadeGymError(f"Give from 1 to {MOST_PICTURES:,} pictures, not {len(sources):,}.")
    try:
        top = os.path.commonpath([file.parent for file in sources if isinstance(file, Path)])
    except ValueError:  # There is no file, or they are on several drives.
        top = ""
    names = []
    for number, source in enumerate(sources):
        if isinstance(source, Path):
            names.append((source.relative_to(top) if top else source).as_posix())
        else:
            names.append(f"picture-{number}")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise SaccadeGymError(f"{name} is given {count} times. For more scans, add seeds.")
    return dict(zip(names, sources, strict=True))


def _gather(images: Any) -> list[Any]:
    if isinstance(images, list | tuple):
        return [source for part in images for source in _gather(part)]
    if not isinstance(images, str | os.PathLike):
        return [images]
    path = _absolute(images)
    if path.is_dir():
        files = walk_files(path, skip=_is_earlier_drawing)
        files = [file for file in files if file.suffix.lower() in SUFFIXES or not file.exists()]
        if not files:
            raise SaccadeGymError(f"{path} holds no JPEG, PNG, TIFF or WebP image. Check the path.")
        return files
    if path.suffix.lower() != ".txt":
        return [path]
    try:
        lines = [line.strip().strip('"') for line in read_text(path).splitlines()]
    except SaccadeGymError as error:
        raise SaccadeGymError(f"Cannot read the list of pictures {path}: {error}.") from None
    return [_absolute(path.parent / user_path(line.replace("\\", "/"))) for line in lines if line]


def _absolute(path: Any) -> Path:
    return Path(os.path.normpath(user_path(path).absolute()))


def _is_earlier_drawing(path: Path) -> bool:
    is_named_so = path.name in (scanpath.PICTURE_FILE, scanpath.DRAWINGS)
    return is_named_so and path.with_name(MANIFEST).exists()

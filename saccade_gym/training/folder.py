"""A run's folder: its record, its lock, and the rule that nothing is overwritten silently."""

import json
import platform
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from saccade_gym.agents import saved
from saccade_gym.agents.learners import curves
from saccade_gym.errors import SaccadeGymError, require_known_version
from saccade_gym.files import atomic_path, remove_partial_files, user_path, write_text
from saccade_gym.reporting.words import command_line
from saccade_gym.tasks import SUITE
from saccade_gym.training.plan import (
    WHOLE_SUITE,
    Request,
    RunPlan,
    as_flags,
    new_plan,
    resumed_plan,
)

FORMAT_NAME, FORMAT_VERSION = "saccade-gym-run", 4
RECORD, CHECKPOINT, PLOT, TENSORBOARD = "run.json", "checkpoint.npz", "curve.png", "tensorboard"
RUN_FILES = (RECORD, CHECKPOINT, saved.FILE_NAME, curves.FILE_NAME, PLOT)  # In order of removal
REPLACEMENT, _EVENTS = ".replacement", "events.out.tfevents.*"
PACKAGES = "saccade-gym", "gymnasium", "numpy", "numba", "torch", "stable-baselines3", "sb3-contrib"

SINGLE, BY_SEED, BY_TASK = RECORD, f"seed-*/{RECORD}", f"{SUITE[0]}/seed-*/{RECORD}"
_LAYOUTS = {  # Where a folder's records lie, and what to tell a user who asks for another layout
    SINGLE: "a single run. Leave out --seeds",
    BY_SEED: "several seeds' runs. Pass --seeds",
    BY_TASK: "a run for each task of the suite. Pass --task suite and their --algo",
}


def require_layout(folder: Path, layout: str) -> None:
    """Refuse to mix two layouts in one folder, since `bench` could not tell which to score."""
    for other, advice in _LAYOUTS.items():
        if other != layout and any(folder.glob(other)):
            raise SaccadeGymError(f"{folder} already holds {advice}, or choose another --out.")


def seeds_begun(folder: Path) -> list[int]:
    """The seeds that have a run for each task of the suite in this folder."""
    numbers = (record.parent.name.removeprefix("seed-") for record in folder.glob(BY_TASK))
    return sorted(int(number) for number in numbers if number.isdecimal())


def plan_for(folder: Path, request: Request) -> RunPlan:
    """Decide what to run in `folder`, and refuse to harm what is there. It writes nothing."""
    resume, overwrite = request.resume, request.overwrite
    if resume and overwrite:
        raise SaccadeGymError("Pass --resume or --overwrite, but not both.")
    if resume and (folder / REPLACEMENT).is_dir() and not any((folder / REPLACEMENT).iterdir()):
        raise SaccadeGymError(
            f"A run with --overwrite failed in {folder} before it began. Repeat that command, or "
            f"delete {folder / REPLACEMENT} to continue the earlier run."
        )
    if resume and ((staging := staging_folder(folder)) / RECORD).exists():
        return resumed_plan(read_plan(staging), request, _steps_done(staging / CHECKPOINT))
    present = [name for name in RUN_FILES if (folder / name).exists()]
    if present and not overwrite:
        advice = "--resume to continue it, " if RECORD in present else ""
        raise SaccadeGymError(
            f"{folder} already holds a run ({present[0]}). "
            f"Pass {advice}--overwrite to replace it, or another --out."
        )
    if resume and request.task is None:
        raise SaccadeGymError(f"There is no run to resume in {folder}. Check --out, or add --task.")
    return new_plan(request)


def _steps_done(checkpoint: Path) -> int:
    try:
        return saved.read_record(checkpoint).steps
    except SaccadeGymError:  # If it is damaged, its own run says so, and other seeds go on.
        return 0


def staging_folder(folder: Path) -> Path:
    """Find where the run goes on. One that is to replace another stays aside until it ends."""
    return folder / REPLACEMENT if (folder / REPLACEMENT / RECORD).exists() else folder


def begin(plans: Mapping[Path, RunPlan], overwrite: bool) -> None:
    """Record each folder's plan. Hold their locks."""
    replaced = [folder for folder in plans if overwrite and _run_files(folder)]
    for folder in replaced:  # All are marked first, so that --resume finds none as it was.
        discard(folder / REPLACEMENT)
        (folder / REPLACEMENT).mkdir(exist_ok=True)
    for folder, plan in plans.items():
        place = folder / REPLACEMENT if folder in replaced else staging_folder(folder)
        if not (place / RECORD).exists() or read_plan(place) != plan:
            record = {"format": FORMAT_NAME, "version": FORMAT_VERSION}
            contents = {"plan": plan.model_dump(exclude_none=True), "versions": versions()}
            write_text(place / RECORD, json.dumps(record | contents, indent=1) + "\n")


@contextmanager
def replacing(folder: Path) -> Iterator[Path]:
    """Yield the staging folder. If it holds a replacement, that takes over once the block ends.

    After any failure the replacement stays, and --resume goes on with it.
    """
    if (new := staging_folder(folder)) == folder:
        yield folder
        return
    remove_partial_files(new)
    try:
        yield new
        earlier_files = _run_files(folder)
        targets = {file: folder / file.relative_to(new) for file in _run_files(new)}
        with ExitStack() as copies:  # No file is replaced until all have been copied.
            for file, target in targets.items():
                shutil.copyfile(file, copies.enter_context(atomic_path(target)))
    except SaccadeGymError as error:
        raise type(error)(f"{error} The new run is kept in {new}, for --resume.") from error
    for file in set(earlier_files) - set(targets.values()):
        file.unlink()
    discard(new)


def _run_files(folder: Path) -> list[Path]:
    files = [folder / name for name in RUN_FILES if (folder / name).exists()]
    return [*files, *(folder / TENSORBOARD).glob(_EVENTS)]


def discard(folder: Path) -> None:
    """Remove a run's own files, and then its folder if that is empty."""
    remove_partial_files(folder)
    for file in _run_files(folder):
        file.unlink()
    for empty in (folder / TENSORBOARD, folder):
        with suppress(OSError):
            empty.rmdir()


def read_plan(folder: Path) -> RunPlan:
    file = folder / RECORD
    try:
        record = json.loads(file.read_bytes())
        if record["format"] != FORMAT_NAME:
            raise KeyError("format")
        require_known_version(record["version"], FORMAT_VERSION)
        if record["version"] < 3:  # The default pulse was another, and the run keeps its eye.
            record["plan"]["arguments"].setdefault("pulse", "main_sequence")
        return RunPlan(**record["plan"])
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError) as error:
        problem = "it is damaged, or is not a run's record. Choose another --out"
        problem = str(error) if type(error) is SaccadeGymError else problem
        raise SaccadeGymError(f"Cannot read {file}: {problem}.") from None


def bench_command(folder: Path) -> str:
    """The command that scores a run, or a folder of runs, on what it learnt."""
    first = next(file for layout in _LAYOUTS for file in sorted(user_path(folder).glob(layout)))
    plan = read_plan(first.parent)
    words, arguments = ["bench", "--agents", str(folder)], dict(plan.arguments)
    if plan.tasks[0] in SUITE:  # It is scored at the default step, whichever it learnt at.
        arguments.pop("dt_ms", None)
    if plan.task == WHOLE_SUITE or seeds_begun(user_path(folder)):
        arguments.pop("level", None)
        words += ["--tasks", WHOLE_SUITE, "--level", "medium,hard,held-out"]
        words += [] if arguments else ["--baselines"]
    else:
        words += ["--tasks", plan.task]
    return command_line(*words, *as_flags("--env", arguments))


def versions() -> dict[str, str]:
    installed = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(PackageNotFoundError):
            installed[package] = version(package)
    return installed

"""Training runs that can be stopped, resumed and repeated exactly, for one seed or several."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import pandas as pd

from saccade_gym.errors import SaccadeGymError, require_extra
from saccade_gym.files import locked, prepare_folder, user_path
from saccade_gym.jobs import run_jobs
from saccade_gym.reporting.csv_files import csv_text
from saccade_gym.reporting.output_folder import MANIFEST, OutputFolder, as_png
from saccade_gym.reporting.terminal import Reporter
from saccade_gym.training import folder as folders
from saccade_gym.training.folder import BY_SEED, BY_TASK, SINGLE
from saccade_gym.training.plan import Request, RunPlan, names_suite, split_by_task
from saccade_gym.training.run import draw_curves, evaluation_text, run_to_end
from saccade_gym.training.trainees import choose_device, make_trainee

__all__ = ["train", "train_seeds"]

SUMMARY, SUMMARY_PLOT, SUMMARY_VERSION = "seeds.csv", "seeds.png", 1


def train(out: str | Path, **options: Any) -> pd.DataFrame:
    """Train one agent in the folder `out`, and return its learning curve.

    These `options` are as the command's flags: `task`, `algo`, `seed`, `eval_every`,
    `eval_episodes`, `device`, `resume`, `overwrite`, `tensorboard` and `quiet`. `curriculum` is a
    list of levels. `settings` is a dict of hyperparameters, and `arguments` of env arguments.

    With `task="suite"`, the generalist learns all 13 tasks in one run. Any other learner gets a
    run for each task, as in `train_seeds`.
    """
    folder, request = user_path(out), Request(**options)
    if not request.is_one_at_a_time:
        raise SaccadeGymError(
            "--jobs and --scheduler train several seeds at once. Add --seeds, as in --seeds 0,1,2."
        )
    if _is_by_task(folder, request):
        begun = folders.seeds_begun(folder) if request.resume and request.seed is None else []
        return _train_many(folder, begun or [request.seed or 0], request)
    folders.require_layout(folder, SINGLE)
    _check(folders.plan_for(folder, request), request)
    with locked(prepare_folder(folder)):
        # Another process may have run here before we took the lock, so look again.
        folders.begin({folder: folders.plan_for(folder, request)}, request.overwrite)
        return _finish(folder, request)


def train_seeds(out: str | Path, seeds: Sequence[int], **options: Any) -> pd.DataFrame:
    """Call `train` for each seed in `out/seed-<n>`, and return each run's last evaluation.

    It takes the options of `train`, and also `jobs` and `scheduler`. With `task="suite"`, any
    learner but the generalist gets a run for each task, in `out/<task>/seed-<n>`, and a seed's runs
    share its steps. If a run fails, the others finish before the error is raised.
    """
    request = Request(**options)
    if not len(seeds) or len(set(seeds)) < len(seeds) or request.seed is not None:
        raise SaccadeGymError("Give each seed once in --seeds, and leave out --seed.")
    return _last_rows(_train_many(user_path(out), seeds, request))


def _is_by_task(folder: Path, request: Request) -> bool:
    """Whether this is the suite with one run for each task."""
    if request.resume and folders.seeds_begun(folder):
        return request.task is None or names_suite(request.task)
    return request.needs_a_run_for_each_task


def _train_many(parent: Path, seeds: Sequence[int], request: Request) -> pd.DataFrame:
    """Finish every run, write their summary, and return all their curves with a `seed` column."""
    parent, is_by_task = parent.resolve(), _is_by_task(parent, request)
    folders.require_layout(parent, BY_TASK if is_by_task else BY_SEED)
    parts = split_by_task(request) if is_by_task else {"": request}
    runs = [
        (parent / task / f"seed-{seed}", Request(**dict(part) | {"seed": seed}))
        for seed in seeds
        for task, part in parts.items()
    ]
    plans = [folders.plan_for(*run) for run in runs]
    for plan in plans[: len(parts)]:  # The other seeds would fail in the same way.
        _check(plan, request)
    # With no inputs this checks `jobs` and reaches the scheduler, before anything is written.
    list(run_jobs(print, [], request.jobs, request.scheduler))
    may_replace = request.overwrite or (request.resume and _has_unlisted_summary(parent))
    with OutputFolder(parent, (SUMMARY, SUMMARY_PLOT), may_replace, "train").held() as summaries:
        with ExitStack() as locks:
            for folder, _ in runs:
                locks.enter_context(locked(prepare_folder(folder)))
            folders.begin({run[0]: folders.plan_for(*run) for run in runs}, request.overwrite)

        finished, failures = {}, []
        counter = Reporter(not (request.quiet or request.is_one_at_a_time))  # Else each has a bar.
        outcomes = run_jobs(_job, runs, request.jobs, request.scheduler)
        with closing(outcomes), counter.bar(0, len(runs), "runs") as progress:
            for outcome in outcomes:
                asked = runs[outcome.position][1]
                name = f"Seed {asked.seed} on {asked.task}" if is_by_task else f"Seed {asked.seed}"
                if outcome.error is None:
                    finished[asked.seed, outcome.position] = outcome.value
                    counter.say(f"{name}: {evaluation_text(outcome.value)}")
                else:
                    failures.append(f"{name} failed: {outcome.error}")
                progress(len(finished) + len(failures))
        if finished:
            curves = pd.concat(dict(sorted(finished.items())), names=["seed", "run"])
            curves = curves.reset_index("seed").reset_index(drop=True)
            table = csv_text(_last_rows(curves), SUMMARY_VERSION)
            summaries.write({SUMMARY: table, SUMMARY_PLOT: as_png(draw_curves(curves))})
    if failures:
        raise SaccadeGymError(" ".join(sorted(failures)))
    return curves


def _last_rows(curves: pd.DataFrame) -> pd.DataFrame:
    """Each seed's last evaluation on each task."""
    return curves.drop_duplicates(["seed", "task"], keep="last", ignore_index=True)


def _has_unlisted_summary(parent: Path) -> bool:
    """Whether the first release wrote this folder's summary. It kept no list of its files."""
    if (parent / MANIFEST).exists() or not (parent / SUMMARY).is_file():
        return False
    return (parent / SUMMARY).read_bytes().startswith(b"seed,agent,task,")


def _check(plan: RunPlan, request: Request) -> None:
    """Raise any error that would stop the run at its start, while the folder is still untouched."""
    if request.tensorboard:
        require_extra("tensorboard", "tensorboard", "--tensorboard")
    if not request.scheduler:  # A cluster's workers may have a device that this machine lacks.
        choose_device(request.device, plan)
    make_trainee(plan).env.reset(seed=0)


def _finish(folder: Path, request: Request) -> pd.DataFrame:
    reporter = Reporter(request.is_one_at_a_time and not request.quiet)
    reporter.say(f"Training in {folder}")
    with folders.replacing(folder) as staging:
        return run_to_end(staging, request, reporter)


def _job(run: tuple[Path, Request]) -> pd.DataFrame:
    """Finish one run in a worker. It always resumes, since a job may start twice."""
    folder, request = run
    if not (folders.staging_folder(folder) / folders.RECORD).exists():
        raise SaccadeGymError(f"A worker cannot see {folder}. Put --out on a shared file system.")
    with locked(folder):
        return _finish(folder, request)

"""Running independent jobs on this machine or on a dask cluster, with the same results."""

import pickle
import random
import threading
import traceback
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, contextmanager
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import joblib

from saccade_gym.errors import SaccadeGymError, require_extra
from saccade_gym.repeatable import one_thread

__all__ = ["JobResult", "run_jobs"]

CONNECT_TIMEOUT_S = 10
DIED = "Its process died, as it does on a segmentation fault or when memory runs out."

# Jobs seed global generators (torch's, for one), so two must never share a process at one time.
_ONE_AT_A_TIME = threading.RLock()


class JobResult(NamedTuple):
    position: int  # Of the job, in `inputs`
    value: Any = None
    error: str | None = None  # One line, if the job raised or its process died
    traceback: str = ""


Job = Callable[[], JobResult]
# Yields a result for each job that it started. `DIED` may have hit a bystander.
Attempt = Callable[[dict[int, Job]], Generator[JobResult, None, None]]


def run_jobs(
    function: Callable[[Any], Any],
    inputs: Sequence[Any],
    jobs: int = 1,
    scheduler: str | None = None,
) -> Generator[JobResult, None, None]:
    """Call `function` on each input, and yield one result for each as it finishes.

    `jobs` processes share the work: -1 is one for each core, and 1 is this process. With the
    address of a dask `scheduler`, its workers do it instead. A job that fails harms no other. A
    job may start again if a worker dies. Closing the generator cancels what is left.
    """
    if jobs < 1 and jobs != -1:
        raise SaccadeGymError(f"jobs must be 1 or more, or -1 for every core, but is {jobs}.")
    waiting: dict[int, Job] = {
        position: partial(_guarded, function, position, each)
        for position, each in enumerate(inputs)
    }
    with _workers(min(joblib.effective_n_jobs(jobs), len(inputs) + 1), scheduler) as attempt:
        while waiting:
            suspects = []
            with closing(attempt(dict(waiting))) as results:
                for result in results:
                    job = waiting.pop(result.position)
                    if result.error == DIED:
                        suspects.append({result.position: job})
                    else:
                        yield result
            for alone in suspects:
                yield from attempt(alone)


def _guarded(function: Callable[[Any], Any], position: int, argument: Any) -> JobResult:
    try:
        with _ONE_AT_A_TIME, one_thread():
            return JobResult(position, function(argument))
    except (Exception, SystemExit) as error:
        return _failure(position, error)


def _failure(position: int, error: BaseException) -> JobResult:
    kind = "" if isinstance(error, SaccadeGymError) else f"{type(error).__name__}: "
    line = " ".join(f"{kind}{error}".split()).removesuffix(":")
    return JobResult(position, None, line, "".join(traceback.format_exception(error)))


@contextmanager
def _workers(processes: int, scheduler: str | None) -> Iterator[Attempt]:
    if scheduler is None:
        yield partial(_attempt_locally, processes)
        return
    require_extra("cluster", "distributed", "Running on a dask scheduler")
    from distributed import Client

    try:
        client = Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise SaccadeGymError(
            f"Cannot reach a dask scheduler at '{scheduler}'. Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from error
    with client:
        if not client.nthreads():
            warnings.warn(f"Waiting for a worker. Start one: dask worker {scheduler}", stacklevel=2)
        yield partial(_attempt_on_cluster, client)


def _attempt_locally(processes: int, jobs: dict[int, Job]) -> Generator[JobResult, None, None]:
    unfinished: set[int] = set()

    def hand_out() -> Iterator[Any]:
        for position, job in jobs.items():
            unfinished.add(position)
            yield joblib.delayed(job)()

    parallel = joblib.Parallel(
        max(processes, 1),
        backend=joblib.parallel.LokyBackend(inner_max_num_threads=1),
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
    )
    try:
        results = parallel(hand_out())
        try:
            for result in results:
                unfinished.remove(result.position)
                yield result
        finally:
            with warnings.catch_warnings(action="ignore"):  # joblib warns of what it cancels.
                results.close()
    except pickle.PicklingError as error:
        raise SaccadeGymError("A job cannot be sent to another process. Use jobs=1.") from error
    except BrokenExecutor:
        yield from (JobResult(position, error=DIED) for position in sorted(unfinished))


def _on_worker(job: Job) -> JobResult:
    # dask sizes its messages on another thread, by sampling with the generator that a job may have
    # seeded. So it gets one of its own.
    vars(import_module("dask.sizeof"))["random"] = random.Random()
    return job()


def _attempt_on_cluster(client: Any, jobs: dict[int, Job]) -> Generator[JobResult, None, None]:
    from distributed import KilledWorker, as_completed

    positions = {
        client.submit(_on_worker, job, pure=False, priority=-position): position
        for position, job in jobs.items()
    }
    for future in as_completed(list(positions), loop=client.loop):
        position = positions.pop(future)
        try:
            result = future.result()
        except KilledWorker:
            result = JobResult(position, error=DIED)
        except (CancelledError, OSError) as error:
            raise SaccadeGymError("Lost the dask scheduler. Start it, then run again.") from error
        except Exception as error:  # The worker could not unpack the job.
            result = _failure(position, error)
        future.release()
        yield result

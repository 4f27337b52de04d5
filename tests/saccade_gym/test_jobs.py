import os
import random
import socket
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from saccade_gym import SaccadeGymError
from saccade_gym import jobs as jobs_module
from saccade_gym.jobs import DIED, run_jobs


def make_job():
    """A closure travels by value, so a worker need not import this file."""

    def job(number):
        if number == "exit":
            sys.exit(4)
        if number == "die":
            os._exit(1)
        if number == "refuse":
            raise SaccadeGymError("No.\nReally.")
        return 12 // number

    return job


def by_position(outcomes):
    return [(each.value, each.error) for each in sorted(outcomes, key=lambda each: each.position)]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_failure_harms_no_other_job(jobs):
    outcomes = list(run_jobs(make_job(), [1, 0, "exit", "refuse", 4], jobs))
    assert by_position(outcomes) == [
        (12, None),
        (None, "ZeroDivisionError: integer division or modulo by zero"),
        (None, "SystemExit: 4"),
        (None, "No. Really."),
        (3, None),
    ]
    assert ", in job" in next(each.traceback for each in outcomes if each.position == 1)


def test_a_dead_process_is_blamed_on_the_job_that_killed_it():
    found = by_position(run_jobs(make_job(), [1, 2, "die", 3, 4, 6, 12], jobs=2))
    assert found == [
        (None, DIED) if each is None else (each, None) for each in (12, 6, None, 4, 3, 2, 1)
    ]


def test_outcomes_come_as_they_finish_and_closing_cancels_the_rest():
    with closing(run_jobs(time.sleep, [600, 0], jobs=2)) as outcomes:
        assert next(outcomes).position == 1
    assert by_position(run_jobs(abs, [-1], jobs=2)) == [(1, None)]


def test_no_jobs_give_no_outcomes():
    assert list(run_jobs(abs, [], jobs=-1)) == []


@pytest.mark.parametrize("jobs", [0, -2])
def test_a_senseless_number_of_processes_is_refused(jobs):
    with pytest.raises(SaccadeGymError, match="jobs must be"):
        list(run_jobs(abs, [1], jobs))


def test_a_job_that_cannot_travel_says_so():
    with pytest.raises(SaccadeGymError, match="jobs=1"):
        list(run_jobs(str, [threading.Lock()], jobs=2))


def test_a_scheduler_that_is_not_there_gives_one_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(jobs_module, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as reserved:  # Bound by this test, but not listening
        reserved.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{reserved.getsockname()[1]}", "nonsense://"):
            with pytest.raises(SaccadeGymError, match="Cannot reach a dask scheduler"):
                list(run_jobs(abs, [1], scheduler=address))


def test_a_job_that_kills_every_dask_worker_fails_alone():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, scheduler_kwargs={"allowed_failures": 0}, **options
    ) as cluster:
        outcomes = run_jobs(make_job(), [1, "die", 0, 4], scheduler=cluster.scheduler_address)
        values, errors = zip(*by_position(outcomes), strict=True)
    assert values == (12, None, None, 3)
    assert errors[1] == DIED
    assert errors[2].startswith("ZeroDivisionError")


def test_a_workers_own_traffic_draws_nothing_from_a_jobs_generator():
    distributed = pytest.importorskip("distributed")

    def is_undisturbed(_):
        started, served = distributed.Event("started"), distributed.Event("served")
        before = random.getstate()
        started.set()
        return served.wait(60) and random.getstate() == before

    def keep_the_worker_busy(client):
        assert distributed.Event("started", client).wait(60)
        client.gather(client.map(abs, range(5)))
        distributed.Event("served", client).set()

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor(1) as background,
    ):
        traffic = background.submit(keep_the_worker_busy, client)
        (outcome,) = run_jobs(is_undisturbed, [0], scheduler=cluster.scheduler_address)
        traffic.result()
    assert (outcome.error, outcome.value) == (None, True)

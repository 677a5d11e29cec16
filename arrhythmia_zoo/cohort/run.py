"""Doing the jobs that are not finished: in turn, in a pool of processes, or on a Dask cluster."""

import logging
import math
import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from typing import Any

from arrhythmia_zoo.cohort.job import ClassifyJob, classify_job
from arrhythmia_zoo.cohort.outcome import Classifier, Outcome, attempt, recall
from arrhythmia_zoo.errors import InputError, InputWarning
from arrhythmia_zoo.inference.threads import set_threads, threads

Work = Callable[[ClassifyJob], Outcome]

_CONNECT_TIMEOUT_S, _CHECK_S = 10, 2
_DIED = "The process that worked on it died, perhaps for lack of memory. Run again to retry."
_MANY = 100  # even strips then make up for starting the processes


def _on_one_thread(work: Work, job: ClassifyJob) -> Outcome:
    """Workers fill the cores between them, so more threads in each would only compete."""
    set_threads(1)
    return work(job)


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def in_processes(work: Work, jobs: list[ClassifyJob], n_processes: int) -> Iterator[Outcome]:
    """Each process is a pool of its own: when one dies, a shared pool would fail every other job too."""

    def new_pool() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _serve_parent)

    waiting, idle = deque(jobs), [new_pool() for _ in jobs[:n_processes]]
    running: dict[Future[Outcome], tuple[ClassifyJob, ProcessPoolExecutor]] = {}
    retried: set[ClassifyJob] = set()
    others = set(multiprocessing.active_children())
    try:
        while waiting or running:
            while waiting and idle:
                job, pool = waiting.popleft(), idle.pop()
                running[pool.submit(_on_one_thread, work, job)] = job, pool
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, pool = running.pop(future)
                has_died = isinstance(future.exception(), BrokenProcessPool)
                idle.append(new_pool() if has_died else pool)
                if has_died and job not in retried:
                    retried.add(job)
                    waiting.append(job)
                else:
                    yield Outcome(job, error=_DIED) if has_died else future.result()
    finally:
        if running:  # interrupted: a long recording must not keep the user waiting
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
        for pool in (*idle, *(pool for _, pool in running.values())):
            pool.shutdown()


def on_cluster(work: Work, jobs: list[ClassifyJob], address: str) -> Iterator[Outcome]:
    """The scheduler gives the jobs of a lost worker to another. Doing a job twice does no harm."""
    try:
        from distributed.client import Client, ClosedClientError
    except ImportError as error:
        raise InputError('--scheduler needs Dask. Install it with: pip install "dask[distributed]"') from error
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Give the address that `dask scheduler` prints."
        ) from error
    unfinished = dict.fromkeys(jobs)
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)  # it logs a traceback for each lost connection
    try:
        with client, client.as_current():
            for outcome in _gather(client, work, jobs):
                del unfinished[outcome.job]
                yield outcome
    except (OSError, CancelledError, ClosedClientError):
        lost = f"The connection to the scheduler at {address} was lost. Start it, and run again to go on."
        yield from (Outcome(job, error=lost) for job in unfinished)
    finally:
        logger.setLevel(level)


def _gather(client: Any, work: Work, jobs: list[ClassifyJob]) -> Iterator[Outcome]:
    """The scheduler blames every job that was sent to a worker that died, so each is tried again alone, at the end."""
    from distributed import KilledWorker
    from distributed import wait as wait_on_cluster

    address = client.scheduler.address
    waiting, suspects, running = deque(jobs), deque[ClassifyJob](), dict[Any, ClassifyJob]()
    n_workers, is_alone, checked_s = 1, False, -math.inf
    while waiting or suspects or running:
        if time.monotonic() - checked_s >= _CHECK_S:
            had_workers, n_workers, checked_s = n_workers, len(client.nthreads()), time.monotonic()
            if had_workers and not n_workers:
                message = (
                    f"The scheduler at {address} has no workers. Waiting for one; Ctrl-C stops, and loses nothing."
                )
                warnings.warn(message, InputWarning, stacklevel=2)
        if not waiting and not running:
            waiting, is_alone = deque([suspects.popleft()]), True
        while waiting and len(running) < 2 * max(n_workers, 1):
            job = waiting.popleft()
            running[client.submit(_on_one_thread, work, job, pure=False)] = job
        with suppress(TimeoutError):
            wait_on_cluster(list(running), _CHECK_S, "FIRST_COMPLETED")
        for future in [each for each in running if each.done()]:
            job = running.pop(future)
            try:
                outcome = future.result()
            except KilledWorker:
                outcome = Outcome(job, error=_DIED)
            except CancelledError:
                raise
            except Exception as error:
                outcome = Outcome(job, error=f"The cluster failed ({error!r}). Run again to retry.")
            future.release()  # or it would run again whenever the worker that holds its result is lost
            if outcome.error == _DIED and not is_alone:
                suspects.append(job)
            else:
                yield outcome


def run(
    jobs: list[ClassifyJob],
    fingerprint: dict[str, Any],
    n_processes: int | None = 1,
    scheduler: str | None = None,
    classify: Classifier = classify_job,
) -> Iterator[Outcome]:
    """One outcome for each job, in the order in which they finish. With no ``n_processes``, many get every core."""
    pending = []
    for job in jobs:
        if outcome := recall(job, fingerprint):
            yield outcome
        else:
            pending.append(job)
    n_processes = n_processes or (threads() if len(pending) >= _MANY else 1)
    work = partial(attempt, fingerprint=fingerprint, classify=classify)
    if scheduler and pending:
        yield from on_cluster(work, pending, scheduler)
    elif n_processes > 1 and len(pending) > 1:
        yield from in_processes(work, pending, n_processes)
    else:
        yield from map(work, pending)

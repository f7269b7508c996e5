"""Where jobs run: in this process, on this machine's cores, or on a Dask cluster."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

from monitor.archive.adding import Report
from monitor.archive.jobs import Job, run_job
from monitor.system.errors import InputError
from monitor.system.pool import run_in_processes
from monitor.system.text import without_secrets

SCHEDULER_PATIENCE_S = 4
_SUBMITTED_AT_ONCE = 2000  # to Dask, which keeps each in the scheduler's memory
_WORKER_DIED = "its worker died, perhaps for lack of memory. Run it again, with fewer workers."

Outcome = tuple[Job, list[Report]]


def run_here(jobs: Sequence[Job]) -> Iterator[Outcome]:
    return ((job, run_job(job)) for job in jobs)


def run_on_cores(jobs: Sequence[Job], workers: int) -> Iterator[Outcome]:
    for job, reports in run_in_processes(run_job, map(Job.packed, jobs), workers):
        yield job, job.failed(_WORKER_DIED) if reports is None else reports


def run_on_cluster(jobs: Sequence[Job], scheduler: str) -> Iterator[Outcome]:
    """Dask itself gives the job of a worker that dies to another."""
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise InputError('--scheduler needs Dask: pip install "glassbox-eeg[dask]"') from error
    try:
        client = Client(scheduler, timeout=SCHEDULER_PATIENCE_S, set_as_default=False)
    except OSError, ValueError:
        raise InputError(
            f"Cannot reach a Dask scheduler at {without_secrets(scheduler)}. Check that it runs, and its "
            "address, such as tcp://HOST:8786."
        ) from None
    with _silenced("distributed.client"), client:
        if not client.nthreads():
            warnings.warn("The scheduler has no worker yet. The jobs wait for one.", stacklevel=1)
        waiting = iter(jobs)
        running = {
            client.submit(run_job, job.packed(), pure=False): job
            for job in islice(waiting, _SUBMITTED_AT_ONCE)
        }
        finished = as_completed(list(running), loop=client.loop)
        for future in finished:
            job = running.pop(future)
            try:
                reports = future.result()
            except Exception as error:
                is_killed = type(error).__name__ == "KilledWorker"
                reports = job.failed(
                    _WORKER_DIED
                    if is_killed
                    else f"the cluster lost it ({type(error).__name__}). Run it again."
                )
            yield job, reports
            if client.status != "running":
                raise InputError(
                    f"The scheduler at {without_secrets(scheduler)} is gone. Run again to finish the work."
                )
            for job in islice(waiting, 1):
                running[future := client.submit(run_job, job.packed(), pure=False)] = job
                finished.add(future)


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    """Dask logs a lost scheduler with a traceback, where we have a message for it."""
    logger = logging.getLogger(name)
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled

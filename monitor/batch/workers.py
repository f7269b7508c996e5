"""Runs cases in processes of their own, which end when the batch does, however it ends."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.synchronize import Event

from monitor.batch.cases import CaseFile
from monitor.batch.one_case import CaseOutcome, failure, run_case
from monitor.system.cores import usable_cores

MAX_WINDOWS_WORKERS = 61

_stopping: Event  # in a worker: set once the batch has been interrupted


def count_cores() -> int:
    cores = usable_cores()
    return min(cores, MAX_WINDOWS_WORKERS) if os.name == "nt" else cores


def run_in_workers(cases: Sequence[CaseFile], workers: int) -> Iterator[tuple[CaseFile, CaseOutcome]]:
    """Each case with its outcome, as they end."""
    while cases:
        ended = set()
        for case, outcome in _run_pool(cases, workers):
            ended.add(case.file)
            yield case, outcome
        # A worker that dies takes its pool with it. The cases that were under way then run alone, so that
        # only the one at fault fails.
        cases = [case for case in cases if case.file not in ended]
        for case in cases[:workers]:
            died = failure(case, "Its process died, perhaps for lack of memory. Analyze this file alone.")
            yield next(iter(list(_run_pool([case], 1))), (case, died))
        cases = cases[workers:]


def _run_pool(cases: Sequence[CaseFile], workers: int) -> Iterator[tuple[CaseFile, CaseOutcome]]:
    context = multiprocessing.get_context("spawn")  # a fork would copy locks that other threads hold
    stopping = context.Event()
    pool = ProcessPoolExecutor(min(workers, len(cases)), context, _begin_worker, (stopping,))
    try:
        futures = {pool.submit(_work, case): case for case in cases}
        for future in as_completed(futures):
            if not isinstance(future.exception(), BrokenProcessPool):
                yield futures[future], future.result()
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)


def _begin_worker(stopping: Event) -> None:
    global _stopping
    _stopping = stopping
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process, and the parent answers it
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(case: CaseFile) -> CaseOutcome:
    _stop_if_asked(0)
    return run_case(case, _stop_if_asked)


def _stop_if_asked(_share: float) -> None:
    if _stopping.is_set():
        raise KeyboardInterrupt

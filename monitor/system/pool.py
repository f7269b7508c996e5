"""The one pool of processes. It outlives a worker that dies, and no worker outlives its parent."""

import _thread
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any

from monitor.system.cores import share_cores

_MOST_ON_WINDOWS = 61
_GRACE_S = 2.0  # for an interrupted job to remove what it has half written


def run_in_processes[Job, Result](
    work: Callable[[Job], Result], jobs: Iterable[Job], workers: int
) -> Iterator[tuple[Job, Result | None]]:
    """Each job with its result as it ends, or with None if it kills its process.

    A worker that dies takes its pool with it. Each job that was then running gets one more try, alone.
    """
    waiting = deque(jobs)
    while waiting:
        suspects: list[Job] = []
        yield from _run_pool(work, waiting, workers, suspects)
        for job in suspects:
            lost: list[Job] = []
            yield from _run_pool(work, deque([job]), 1, lost)
            if lost:
                yield job, None


def _run_pool[Job, Result](
    work: Callable[[Job], Result], waiting: deque[Job], workers: int, lost: list[Job]
) -> Iterator[tuple[Job, Result]]:
    workers = min(workers, len(waiting), _MOST_ON_WINDOWS if os.name == "nt" else workers)
    context = multiprocessing.get_context("spawn")  # a fork would copy held locks and open connections
    # Workers end when this pipe closes: at an interrupt, and also when this process is killed.
    lifeline, hold = context.Pipe(duplex=False)
    running: dict[Future[Result], Job] = {}
    with lifeline, hold, ProcessPoolExecutor(workers, context, _start_worker, (lifeline, workers)) as pool:
        try:
            while running or (waiting and not lost):
                while waiting and not lost and len(running) < workers:
                    job = waiting.popleft()
                    try:
                        running[pool.submit(work, job)] = job
                    except BrokenProcessPool:
                        lost.append(job)
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    job = running.pop(future)
                    if isinstance(future.exception(), BrokenProcessPool):
                        lost.append(job)
                    else:
                        yield job, future.result()
        except BaseException:
            hold.close()
            raise


def _start_worker(lifeline: Any, workers: int) -> None:
    share_cores(workers)
    orphaned = threading.Event()

    def end_with_parent() -> None:
        with suppress(OSError):
            lifeline.poll(None)
        orphaned.set()
        _thread.interrupt_main()
        time.sleep(_GRACE_S)
        os._exit(1)

    # Ctrl-C reaches every process, and it is the parent's to answer.
    signal.signal(signal.SIGINT, lambda *_: sys.exit(1) if orphaned.is_set() else None)
    threading.Thread(target=end_with_parent, daemon=True).start()

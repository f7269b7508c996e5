"""How much work can go side by side, and the threads that do it."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

Result = TypeVar("Result")

_sharers = 1


def usable_cores() -> int:
    """This process's share of those that it may use, which on a cluster are fewer than the machine has."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(cores // _sharers, 1)


def share_cores(processes: int) -> None:
    """This process is one of so many that work at once."""
    global _sharers
    _sharers = processes


def side_by_side(threads: int, work: Callable[..., Result], *arguments: Sequence[Any]) -> list[Result]:
    """As `map`. It gains only where the work is mostly in kernels or NumPy, which release the GIL."""
    if min(threads, len(arguments[0])) < 2:
        return list(map(work, *arguments))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, *arguments))


@contextmanager
def made_ahead(work: Callable[[Any], Result], jobs: Sequence[Any]) -> Iterator[Iterator[Result]]:
    """As `map`, but a thread goes on to the later jobs while the caller uses the first results."""
    if min(usable_cores(), len(jobs) - 1) < 2:
        yield map(work, jobs)
        return
    pool = ThreadPoolExecutor(1)
    try:
        yield pool.map(work, jobs)
    finally:
        pool.shutdown(cancel_futures=True)

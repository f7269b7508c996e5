"""How much work can go side by side, and the threads that do it."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

_sharers = 1


def usable_cores() -> int:
    """This process's share of those that it may use, which on a cluster are fewer than the machine has."""
    return max((os.process_cpu_count() or 1) // _sharers, 1)


def share_cores(processes: int) -> None:
    """This process is one of so many that work at once."""
    global _sharers
    _sharers = processes


def side_by_side[Result](
    threads: int, work: Callable[..., Result], *arguments: Sequence[Any]
) -> list[Result]:
    """As `map`. It gains only where the work is mostly in kernels or NumPy, which release the GIL.

    Each thread has a heap of its own. So the caller is one of them, and jobs are dealt in a fixed way.
    """
    threads = min(threads, len(arguments[0]))
    if threads < 2:
        return list(map(work, *arguments, strict=True))

    def share(first: int) -> list[Result]:
        return list(map(work, *(each[first::threads] for each in arguments), strict=True))

    with ThreadPoolExecutor(threads - 1) as pool:
        others = pool.map(share, range(1, threads))
        shares = [share(0), *others]
    return [shares[job % threads][job // threads] for job in range(len(arguments[0]))]

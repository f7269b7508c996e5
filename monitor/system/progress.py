"""Long work: its progress, and its channels side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from monitor.system.cores import usable_cores

Progress = Callable[[float], None]  # takes the share that is done, from 0 to 1; it may raise to cancel

# Filters and kernels let go of the GIL, but each thread holds several copies of a channel.
_MOST_THREADS = 4


def share_of(progress: Progress | None, start: float, stop: float) -> Progress:
    """The progress of a step that takes the work from one share to another."""
    return lambda share: progress(start + share * (stop - start)) if progress else None


def for_each_channel[Result](
    work: Callable[[int], Result], channels: Sequence[int], progress: Progress | None
) -> list[Result]:
    """The results, in order. `progress` is called on the caller's thread."""
    pool = ThreadPoolExecutor(min(_MOST_THREADS, usable_cores()), "channel")
    results = []
    try:
        for result in pool.map(work, channels):
            results.append(result)
            if progress:
                progress(len(results) / len(channels))
    finally:
        pool.shutdown(cancel_futures=True)
    return results

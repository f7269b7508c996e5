"""One measured figure, and how to time things for it."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass

HOURS_VARIABLE = "GLASSBOX_BENCHMARK_HOURS"


@dataclass(frozen=True)
class Figure:
    what: str
    target: str
    measured: str
    met: bool


def hours_or(default: float) -> float:
    """The length of the longest case, which `--hours` can change."""
    return float(os.environ.get(HOURS_VARIABLE, default))


def best_seconds(*jobs: Callable[[], object], rounds: int = 5) -> list[float]:
    """Each job's shortest time after a warm-up. They take turns, so that a busy machine slows all alike."""
    for job in jobs:
        job()
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - start)
    return best

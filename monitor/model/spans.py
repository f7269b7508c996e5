"""The time that spans cover, counted once where they overlap."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Bounds = tuple[float, float]  # a span's start and end


def union(spans: Iterable[Bounds]) -> list[Bounds]:
    """In order, with those that overlap or touch made one."""
    merged: list[Bounds] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((start, end))
    return merged


def covered_s(spans: Iterable[Bounds], borders_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Between each two borders, the time that at least one of the spans covers."""
    knots_s = np.array(union(spans) or [(0.0, 0.0)])
    so_far_s = np.append(0, np.cumsum(np.diff(knots_s))).repeat(2)[1:-1]
    return np.diff(np.interp(borders_s, knots_s.ravel(), so_far_s))

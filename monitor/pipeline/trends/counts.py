"""The trends that are sums over waves."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import cached, entry, stage
from firmware_sim.packets import Kind
from firmware_sim.units import RATE_HZ
from monitor.model.trends import TRENDS
from monitor.pipeline.trends.seconds import HISTORY_S, SLOTS_PER_S, Seconds
from monitor.pipeline.trends.validity import LOST, NEVER, Slots

WAVE_WINDOW_S = TRENDS["edge_hz"].window_s
EDGE_SHARE = 0.8
BANDS = ("delta", "theta", "alpha", "beta")
_THETA_HZ, _ALPHA_HZ, _BETA_HZ = 4.0, 8.0, 13.0

# The edge is read from a histogram, whose last bin also takes what little lies above 30 Hz.
_BINS_PER_HZ = 10
_LAST_BIN = 30 * _BINS_PER_HZ

_FAST = int(Kind.FAST)


class Waves(NamedTuple):
    """The waves of the last minute and of the new seconds, in the order of their detection.

    A wave belongs to the second in which it was detected. Going by its own time would leave the newest
    slow waves out of every window, and so make each rate too low.
    """

    second: NDArray[np.int64]
    time_s: NDArray[np.float64]
    frequency_hz: NDArray[np.float64]
    amplitude_uv: NDArray[np.float64]
    kind: NDArray[np.int8]
    status: NDArray[np.int8]
    lost_at: NDArray[np.int32]  # the second from which it is known not to count, by its status or its time


class RecentWaves:
    def __init__(self) -> None:
        self._kept: list[NDArray[np.generic]] | None = None

    def push(self, seconds: Seconds, slots: Slots, blink_at: NDArray[np.int32]) -> Waves:
        new = [seconds.detected // RATE_HZ + 1, *(seconds.waves[name] for name in Waves._fields[1:-1])]
        kept = self._kept or [column[:0] for column in new]
        columns: list[Any] = [np.concatenate(pair) for pair in zip(kept, new, strict=True)]
        waves = Waves._make([*columns, np.zeros(len(columns[0]), np.int32)])
        _find_lost_at(waves, slots, blink_at, bool(blink_at.min() < NEVER))
        oldest = np.searchsorted(waves.second, slots.first + slots.rows - HISTORY_S)
        self._kept = [column[oldest:] for column in columns]
        return waves


def sum_fast_uv(waves: Waves, slots: Slots, window_s: int) -> NDArray[np.float64]:
    """For each new second."""
    sums = np.empty(slots.rows)
    _sum_fast(waves, slots.first, window_s, sums)
    return sums


def describe(
    waves: Waves, slots: Slots
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """For each new second: the activity edge, the mean amplitude, and the number of waves in each band."""
    edge_hz, amplitude_uv = np.full((2, slots.rows), np.nan)
    counts = np.zeros((len(BANDS), slots.rows))
    _describe(waves, slots.first, np.empty(_LAST_BIN + 1), edge_hz, amplitude_uv, counts)
    return edge_hz, amplitude_uv, counts


@stage
def window_of(waves: Waves, second: int, window_s: int) -> tuple[int, int]:
    return _first_after(waves.second, second - window_s), _first_after(waves.second, second)


@stage
def _first_after(seconds: NDArray[np.int64], second: int) -> int:
    """`np.searchsorted` would add a second to the first start, for numba to compile it."""
    low, high = 0, len(seconds)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if seconds[middle] > second else (middle + 1, high)
    return low


@entry
def _find_lost_at(waves: Waves, slots: Slots, blink_at: NDArray[np.int32], has_blinks: bool) -> None:
    """A blink takes the slow waves that it touches. The fast ones ride on it unharmed."""
    for index in range(len(waves.second)):
        middle = int((waves.time_s[index] - 0.5 / waves.frequency_hz[index]) * SLOTS_PER_S) - slots.origin
        if not waves.status[index] & LOST:
            waves.lost_at[index] = slots.lost_at[min(max(middle, 0), len(slots.lost_at) - 1)]
        if has_blinks and waves.kind[index] != _FAST:
            half = int(0.5 / waves.frequency_hz[index] * SLOTS_PER_S)
            for slot in range(max(middle - half, 0), min(middle + half + 1, len(blink_at))):
                waves.lost_at[index] = min(waves.lost_at[index], blink_at[slot])


@cached(fastmath={"reassoc"}, _nrt=False)  # sixteenths of a microvolt add up exactly in any order
def _sum_fast(waves: Waves, first: int, window_s: int, sums: NDArray[np.float64]) -> None:
    for row in range(len(sums)):
        start, stop = window_of(waves, first + row, window_s)
        total = 0.0
        for index in range(np.uint64(start), np.uint64(stop)):  # unsigned, to spare a check for each index
            total += waves.amplitude_uv[index] * (
                (waves.kind[index] == _FAST) & (waves.lost_at[index] > first + row)
            )
        sums[row] = total


@entry
def _describe(
    waves: Waves,
    first: int,
    histogram: NDArray[np.float64],
    edge_hz: NDArray[np.float64],
    amplitude_uv: NDArray[np.float64],
    counts: NDArray[np.float64],
) -> None:
    for row in range(len(edge_hz)):
        for each in range(len(histogram)):
            histogram[each] = 0
        start, stop = window_of(waves, first + row, WAVE_WINDOW_S)
        total_uv, count = 0.0, 0
        for index in range(start, stop):
            if waves.lost_at[index] > first + row:
                hz = waves.frequency_hz[index]
                histogram[min(int(hz * _BINS_PER_HZ + 0.5), _LAST_BIN)] += waves.amplitude_uv[index]
                counts[int(hz >= _THETA_HZ) + int(hz >= _ALPHA_HZ) + int(hz >= _BETA_HZ), row] += 1
                total_uv += waves.amplitude_uv[index]
                count += 1
        if count:
            edge_hz[row], amplitude_uv[row] = _edge_hz(histogram, EDGE_SHARE * total_uv), total_uv / count


@stage
def _edge_hz(histogram: NDArray[np.float64], wanted_uv: float) -> float:
    for index in range(_LAST_BIN):
        wanted_uv -= histogram[index]
        if wanted_uv <= 0:
            return index / _BINS_PER_HZ
    return _LAST_BIN / _BINS_PER_HZ

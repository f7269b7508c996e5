"""The trends that are sums over waves."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmware_sim.packets import Kind
from firmware_sim.units import RATE_HZ
from monitor.pipeline.trends.ledger import LOST, Slots, row_count
from monitor.pipeline.trends.seconds import HISTORY_S, SLOTS_PER_S, Seconds

WAVE_WINDOW_S = 10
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
    end_slot: NDArray[np.int64]  # on the timeline
    frequency_hz: NDArray[np.float64]
    amplitude_uv: NDArray[np.float64]
    kind: NDArray[np.int8]
    status: NDArray[np.int8]


class RecentWaves:
    def __init__(self) -> None:
        self._kept: list[NDArray[np.generic]] | None = None

    def push(self, seconds: Seconds) -> Waves:
        new = [
            seconds.detected // RATE_HZ + 1,
            (seconds.waves["time_s"] * SLOTS_PER_S).astype(np.int64),
            *(seconds.waves[name] for name in Waves._fields[2:]),
        ]
        kept = self._kept or [column[:0] for column in new]
        waves = Waves(*(np.concatenate(pair) for pair in zip(kept, new, strict=True)))
        oldest = np.searchsorted(waves.second, seconds.first + seconds.count - HISTORY_S)
        self._kept = [column[oldest:] for column in waves]
        return waves


@njit(cache=True, nogil=True)
def window_of(waves: Waves, second: int, window_s: int) -> tuple[int, int]:
    start, stop = np.searchsorted(waves.second, np.array([second - window_s + 1, second + 1]))
    return start, stop


@njit(cache=True, nogil=True)
def find_lost_at(waves: Waves, slots: Slots, origin: int) -> NDArray[np.int32]:
    """The second from which each wave is known not to count: by its own status, or by its time's."""
    lost_at = np.zeros(len(waves.second), np.int32)
    for index in range(len(lost_at)):
        middle = waves.end_slot[index] - int(SLOTS_PER_S / 2 / waves.frequency_hz[index]) - origin
        if not waves.status[index] & LOST:
            lost_at[index] = slots.lost_at[min(max(middle, 0), len(slots.lost_at) - 1)]
    return lost_at


@njit(cache=True, nogil=True)
def sum_fast_uv(waves: Waves, lost_at: NDArray[np.int32], slots: Slots, window_s: int) -> NDArray[np.float64]:
    sums = np.zeros(row_count(slots))
    amplitudes = waves.amplitude_uv * (waves.kind == _FAST)
    for row in range(len(sums)):
        second, total = slots.first + row, 0.0
        for index in range(*window_of(waves, second, window_s)):
            if lost_at[index] > second:
                total += amplitudes[index]
        sums[row] = total
    return sums


@njit(cache=True, nogil=True)
def describe(
    waves: Waves, lost_at: NDArray[np.int32], slots: Slots
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """For each new second: the activity edge, the mean amplitude, and the number of waves in each band."""
    rows = row_count(slots)
    edge_hz, amplitude_uv, counts = np.full(rows, np.nan), np.full(rows, np.nan), np.zeros((len(BANDS), rows))
    for row in range(rows):
        histogram = np.zeros(_LAST_BIN + 1)
        second, total_uv, count = slots.first + row, 0.0, 0
        for index in range(*window_of(waves, second, WAVE_WINDOW_S)):
            if lost_at[index] > second:
                hz = waves.frequency_hz[index]
                histogram[min(int(hz * _BINS_PER_HZ + 0.5), _LAST_BIN)] += waves.amplitude_uv[index]
                counts[int(hz >= _THETA_HZ) + int(hz >= _ALPHA_HZ) + int(hz >= _BETA_HZ), row] += 1
                total_uv += waves.amplitude_uv[index]
                count += 1
        if count:
            edge_hz[row], amplitude_uv[row] = _edge_hz(histogram, EDGE_SHARE * total_uv), total_uv / count
    return edge_hz, amplitude_uv, counts


@njit(cache=True, nogil=True)
def _edge_hz(histogram: NDArray[np.float64], wanted_uv: float) -> float:
    for index in range(_LAST_BIN):
        wanted_uv -= histogram[index]
        if wanted_uv <= 0:
            return index / _BINS_PER_HZ
    return _LAST_BIN / _BINS_PER_HZ

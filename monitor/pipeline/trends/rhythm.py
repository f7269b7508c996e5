"""The dominant train of waves: how large it is, how fast, and how much of the time it fills."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from monitor.pipeline.trends.counts import Waves, window_of
from monitor.pipeline.trends.ledger import LOST, OVERVOLTAGE, Slots, row_count
from monitor.pipeline.trends.seconds import SLOTS_PER_S

TRAIN_WINDOW_S = 4

# A train is the waves within two thirds of an octave, or a quarter either way of its frequency.
_BINS_PER_OCTAVE = 6
_TRAIN_BINS = 4
_LOWEST_HZ = 0.5
_BINS = 6 * _BINS_PER_OCTAVE


@njit(cache=True, nogil=True)
def find_trains(waves: Waves, slots: Slots, origin: int) -> NDArray[np.float64]:
    """For each new second its train's amplitude, frequency and share of the time, shaped (3, seconds)."""
    trains = np.zeros((3, row_count(slots)))
    oldest = window_of(waves, slots.first, TRAIN_WINDOW_S)[0]
    bins = np.full(len(waves.second), -1)
    for index in range(oldest, len(bins)):
        if _is_usable(waves, index, slots.flags, origin):
            octaves = np.log2(waves.frequency_hz[index] / _LOWEST_HZ)
            bins[index] = min(max(int(octaves * _BINS_PER_OCTAVE), 0), _BINS - 1)
    for row in range(trains.shape[1]):
        start, stop = window_of(waves, slots.first + row, TRAIN_WINDOW_S)
        lowest = _strongest_bins(waves, bins, start, stop)
        count, filled_s, area = 0, 0.0, 0.0
        for index in range(start, stop):
            if lowest <= bins[index] < lowest + _TRAIN_BINS:
                count += 1
                filled_s += 1 / waves.frequency_hz[index]
                area += waves.amplitude_uv[index] / waves.frequency_hz[index]
        if count:
            trains[0, row], trains[1, row] = area / filled_s, count / filled_s
            trains[2, row] = filled_s / TRAIN_WINDOW_S
    return trains


@njit(cache=True, nogil=True)
def _is_usable(waves: Waves, index: int, flags: NDArray[np.int8], origin: int) -> bool:
    """A seizure's waves may be too large to count elsewhere. Here they do, unless the input railed."""
    lost = waves.status[index] & LOST
    if lost != OVERVOLTAGE:
        return lost == 0
    stop = waves.end_slot[index] - origin
    for slot in range(max(stop - int(SLOTS_PER_S / waves.frequency_hz[index]) - 1, 0), stop):
        if flags[slot] & OVERVOLTAGE:
            return False
    return True


@njit(cache=True, nogil=True)
def _strongest_bins(waves: Waves, bins: NDArray[np.int64], start: int, stop: int) -> int:
    """The first of the neighboring bins whose waves have the most area."""
    areas = np.zeros(_BINS)
    for index in range(start, stop):
        if bins[index] >= 0:
            areas[bins[index]] += waves.amplitude_uv[index] / waves.frequency_hz[index]
    best, most = 0, 0.0
    for lowest in range(_BINS - _TRAIN_BINS + 1):
        area = 0.0
        for offset in range(_TRAIN_BINS):
            area += areas[lowest + offset]
        if area > most:
            best, most = lowest, area
    return best

"""Trains of like waves: the dominant one, and how much of the time they fill at each frequency."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import entry, stage
from firmware_sim.packets import Status
from monitor.model.trends import SPECTRUM_HZ
from monitor.pipeline.trends.counts import Waves, window_of
from monitor.pipeline.trends.seconds import SLOTS_PER_S
from monitor.pipeline.trends.validity import LOST, OVERVOLTAGE, Slots

TRAIN_WINDOW_S = 4

# The slow waves of anesthesia and of deep sleep lie below this, and so do blinks.
LOWEST_HZ = 1.8

# A train is the waves within two thirds of an octave, or a quarter either way of its frequency.
_BINS_PER_OCTAVE = 6
_TRAIN_BINS = 4
_BINS = 4 * _BINS_PER_OCTAVE

# A wave repeats the one before it if it follows on directly, and differs by no more than these factors.
# Large noise fills the time with waves of one band too, but they seldom repeat.
LIKE_PERIOD = 1.3
LIKE_AMPLITUDE = 1.5

RHYTHMICITY_WINDOW_S = 8
_LINE_HZ = float(SPECTRUM_HZ[0])
_SMEAR = 0.1  # a wave counts for the lines within this share of its frequency, for periods jitter by as much
_LOOK_BACK_S = 8  # holds the two waves before the slowest

# A convulsion's muscle passes for cautery, and the slow waves under it are still the brain's.
_THETA_HZ = 8.0
_LOST_IF_SLOW = LOST & ~int(Status.CAUTERY)

_LIKE_BINS = 24  # each a factor of `LIKE_PERIOD` wide, from a quarter of a hertz


def rhythm_columns(waves: Waves, slots: Slots) -> dict[str, NDArray[Any]]:
    train_uv, train_hz, regularity = find_trains(waves, slots)
    shares = find_rhythmicity(waves, slots)
    return {"train_uv": train_uv, "train_hz": train_hz, "regularity": regularity, "train_shares": shares}


def find_trains(waves: Waves, slots: Slots) -> NDArray[np.float64]:
    """For each new second its train's amplitude, frequency and regularity, shaped (3, seconds).

    Regularity is the share of the time that is filled by waves which repeat the one before.
    """
    trains = np.zeros((3, slots.rows))
    _find_trains(waves, slots, np.full(len(waves.second), -1), np.empty(_BINS), trains)
    return trains


def find_rhythmicity(waves: Waves, slots: Slots) -> NDArray[np.float32]:
    """For each new second and each of `SPECTRUM_HZ`, the share of the time that trains fill.

    A wave is part of a train if it repeats one that repeats another.
    """
    filled_s = np.zeros((slots.rows + RHYTHMICITY_WINDOW_S - 1, len(SPECTRUM_HZ)), np.float32)
    shares = np.zeros((slots.rows, len(SPECTRUM_HZ)), np.float32)
    _find_rhythmicity(waves, slots, np.full((2, _LIKE_BINS), -1), filled_s, shares)
    return shares


@entry
def _find_rhythmicity(
    waves: Waves,
    slots: Slots,
    newest: NDArray[np.int64],  # in each bin: its last wave, and the last that was a repeat
    filled_s: NDArray[np.float32],
    shares: NDArray[np.float32],
) -> None:
    oldest = slots.first - RHYTHMICITY_WINDOW_S + 1
    for index in range(window_of(waves, oldest, _LOOK_BACK_S)[0], len(waves.second)):
        hz = waves.frequency_hz[index]
        if _is_usable(waves, index, slots, LOST if hz > _THETA_HZ else _LOST_IF_SLOW) and _joins_train(
            waves, index, newest
        ):
            lowest = max(int(hz * (1 - _SMEAR) / _LINE_HZ + 0.5), 1) - 1
            if waves.second[index] >= oldest:
                for line in range(lowest, min(int(hz * (1 + _SMEAR) / _LINE_HZ + 0.5), shares.shape[1])):
                    filled_s[waves.second[index] - oldest, line] += 1 / hz
    for row in range(slots.rows):
        for age in range(RHYTHMICITY_WINDOW_S):
            for line in range(shares.shape[1]):
                shares[row, line] += filled_s[np.uint64(row + age), line]
        for line in range(shares.shape[1]):
            shares[row, line] = min(shares[row, line] / RHYTHMICITY_WINDOW_S, 1)


@stage
def _joins_train(waves: Waves, index: int, newest: NDArray[np.int64]) -> bool:
    own = min(max(int(np.log(4 * waves.frequency_hz[index]) / np.log(LIKE_PERIOD)), 1), _LIKE_BINS - 2)
    is_second = is_third = False
    for near in range(own - 1, own + 2):
        if _repeats(waves, index, newest[0, near]):
            is_second, is_third = True, is_third or newest[0, near] == newest[1, near]
    newest[0, own] = index
    if is_second:
        newest[1, own] = index
    return is_third


@entry
def _find_trains(
    waves: Waves,
    slots: Slots,
    bins: NDArray[np.int64],
    areas: NDArray[np.float64],
    trains: NDArray[np.float64],
) -> None:
    for index in range(window_of(waves, slots.first, TRAIN_WINDOW_S)[0], len(bins)):
        if waves.frequency_hz[index] >= LOWEST_HZ and _is_usable(waves, index, slots, LOST):
            octaves = np.log2(waves.frequency_hz[index] / LOWEST_HZ)
            bins[index] = min(int(octaves * _BINS_PER_OCTAVE), _BINS - 1)
    for row in range(slots.rows):
        start, stop = window_of(waves, slots.first + row, TRAIN_WINDOW_S)
        lowest = _strongest_bins(waves, bins, start, stop, areas)
        trains[0, row], trains[1, row], trains[2, row] = _describe_train(waves, bins, start, stop, lowest)


@stage
def _describe_train(
    waves: Waves, bins: NDArray[np.int64], start: int, stop: int, lowest: int
) -> tuple[float, float, float]:
    count, filled_s, repeated_s, area = 0, 0.0, 0.0, 0.0
    last = before_last = -1  # a stray wave from another lane may come between two of the train
    for index in range(start, stop):
        if lowest <= bins[index] < lowest + _TRAIN_BINS:
            period_s = 1 / waves.frequency_hz[index]
            count += 1
            filled_s += period_s
            area += waves.amplitude_uv[index] * period_s
            if _repeats(waves, index, last) or _repeats(waves, index, before_last):
                repeated_s += period_s
            last, before_last = index, last
    return (area / filled_s, count / filled_s, repeated_s / TRAIN_WINDOW_S) if count else (0.0, 0.0, 0.0)


@stage
def _is_usable(waves: Waves, index: int, slots: Slots, spoiling: int) -> bool:
    """A seizure's waves may be too large to count elsewhere. Here they do, unless the input railed."""
    lost = waves.status[index] & spoiling
    if lost != OVERVOLTAGE:
        return lost == 0
    stop = int(waves.time_s[index] * SLOTS_PER_S) - slots.origin
    for slot in range(max(stop - int(SLOTS_PER_S / waves.frequency_hz[index]) - 1, 0), stop):
        if slots.flags[slot] & OVERVOLTAGE:
            return False
    return True


@stage
def _strongest_bins(
    waves: Waves, bins: NDArray[np.int64], start: int, stop: int, areas: NDArray[np.float64]
) -> int:
    """The first of the neighboring bins whose waves have the most area."""
    for each in range(_BINS):
        areas[each] = 0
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


@stage
def _repeats(waves: Waves, index: int, previous: int) -> bool:
    if previous < 0:
        return False
    cycles_apart = (waves.time_s[index] - waves.time_s[previous]) * waves.frequency_hz[index]
    return (
        _is_near_one(cycles_apart, LIKE_PERIOD)
        and _is_near_one(waves.frequency_hz[index] / waves.frequency_hz[previous], LIKE_PERIOD)
        and _is_near_one(waves.amplitude_uv[index] / waves.amplitude_uv[previous], LIKE_AMPLITUDE)
    )


@stage
def _is_near_one(ratio: float, factor: float) -> bool:
    return 1 / factor < ratio < factor

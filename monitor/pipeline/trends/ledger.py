"""Which slots count.

A verdict can change after the fact: a lead is known to be dead only a second after it died. So the ledger
holds, for each slot, the second from which it is known to be lost, and each row of trends goes by what was
known at its own second. Many seconds can then be worked through at once, and none sees the future.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmware_sim.packets import GAP, NOT_COUNTED, Status
from monitor.pipeline.spans import ONSET_LAG_S
from monitor.pipeline.trends.seconds import (
    HISTORY_SLOTS,
    SAMPLES_PER_SLOT,
    SLOTS_PER_S,
    Seconds,
    Tail,
)

NEVER = np.iinfo(np.int32).max
LOST = int(NOT_COUNTED) | GAP
OVERVOLTAGE = int(Status.OVERVOLTAGE)

# A row for each flag that costs its slots: the flag, and by how many slots it may come late.
_LAGS = np.array([(flag, round(ONSET_LAG_S[flag] * SLOTS_PER_S)) for flag in NOT_COUNTED], np.int64)


class Slots(NamedTuple):
    """A minute of history, and then the new seconds."""

    first: int  # the first new second
    flags: NDArray[np.int8]
    lost_at: NDArray[np.int32]  # the second from which a slot is known not to count, or `NEVER`


class Ledger:
    def __init__(self) -> None:
        # The time before the first sample is as good as a gap.
        self._flags = Tail(HISTORY_SLOTS, GAP, np.int8)
        self._lost_at = Tail(HISTORY_SLOTS, 0, np.int32)

    def push(self, seconds: Seconds) -> Slots:
        flags = _flags_of_slots(seconds.status)
        lost_at = self._lost_at.extend(np.full(len(flags), NEVER, np.int32))
        slots = Slots(seconds.first, self._flags.extend(flags), lost_at)
        _strike_flagged(slots, _LAGS)
        _strike_oversize(slots, seconds)
        return slots


def _strike_oversize(slots: Slots, seconds: Seconds) -> None:
    """A wave that is too large takes its time with it, or the side would seem to have gone quiet."""
    for index in np.flatnonzero(seconds.waves["status"] & LOST == OVERVOLTAGE):
        wave = seconds.waves[index]
        stop = int(wave["time_s"] * SLOTS_PER_S) + 1 - seconds.origin_slot
        start = int((wave["time_s"] - wave["period_ms"] / 1000) * SLOTS_PER_S) - seconds.origin_slot
        known_slot = int(seconds.detected[index]) // SAMPLES_PER_SLOT
        if not (slots.flags[start : known_slot + 1 - seconds.origin_slot] & OVERVOLTAGE).any():
            strike(slots.lost_at, start, stop, known_slot // SLOTS_PER_S + 1)


@njit(cache=True, nogil=True)
def _flags_of_slots(status: NDArray[np.int8]) -> NDArray[np.int8]:
    flags = np.empty(len(status) // SAMPLES_PER_SLOT, np.int8)
    for slot, samples in enumerate(status.reshape(-1, SAMPLES_PER_SLOT)):
        held = 0
        for index in range(SAMPLES_PER_SLOT):
            held |= samples[index]
        flags[slot] = held
    return flags


@njit(cache=True, nogil=True)
def _strike_flagged(slots: Slots, lags: NDArray[np.int64]) -> None:
    for slot in range(HISTORY_SLOTS, len(slots.flags)):
        if slots.flags[slot] & LOST:
            risen = slots.flags[slot] & ~slots.flags[slot - 1]
            late = 0
            for row in range(len(lags)):
                if risen & lags[row, 0]:
                    late = max(late, lags[row, 1])
            strike(slots.lost_at, slot - late, slot + 1, second_of(slots.first, slot))


@njit(cache=True, nogil=True)
def strike(known_at: NDArray[np.int32], start: int, stop: int, second: int) -> None:
    """Note a verdict on these slots, unless it was known before."""
    for slot in range(max(start, 0), min(stop, len(known_at))):
        known_at[slot] = min(known_at[slot], second)


@njit(cache=True, nogil=True)
def second_of(first: int, slot: int) -> int:
    return first + (slot - HISTORY_SLOTS) // SLOTS_PER_S


@njit(cache=True, nogil=True)
def end_of(row: int) -> int:
    """The slot after the last one of a new second."""
    return HISTORY_SLOTS + (row + 1) * SLOTS_PER_S


@njit(cache=True, nogil=True)
def row_count(slots: Slots) -> int:
    return (len(slots.flags) - HISTORY_SLOTS) // SLOTS_PER_S


@njit(cache=True, nogil=True)
def count_slots(lost_at: NDArray[np.int32], second: int) -> int:
    """How many of these slots count, as known at that second."""
    count, now = 0, np.int32(second)
    for slot in range(len(lost_at)):
        count += lost_at[slot] > now
    return count


@njit(cache=True, nogil=True)
def counted_s(slots: Slots, window_s: int) -> NDArray[np.float64]:
    """For each new second, the time that counted in the window that ends with it."""
    seconds = np.empty(row_count(slots))
    for row in range(len(seconds)):
        window = slots.lost_at[end_of(row) - window_s * SLOTS_PER_S : end_of(row)]
        seconds[row] = count_slots(window, slots.first + row) / SLOTS_PER_S
    return seconds


def divisor_s(slots: Slots, window_s: int) -> NDArray[np.float64]:
    """The counted time, or NaN where less than half of the window counted and a trend is unknown."""
    seconds = counted_s(slots, window_s)
    seconds[seconds < window_s / 2] = np.nan
    return seconds


@njit(cache=True, nogil=True)
def flags_within(slots: Slots, window_s: int) -> NDArray[np.int64]:
    """For each new second, every flag that held at some time in the window that ends with it."""
    flags = np.zeros(row_count(slots), np.int64)
    for row in range(len(flags)):
        for held in slots.flags[end_of(row) - window_s * SLOTS_PER_S : end_of(row)]:
            flags[row] |= held
    return flags


@njit(cache=True, nogil=True)
def longest_gap_s(slots: Slots, origin: int) -> NDArray[np.float64]:
    """For each new second, the greatest age that a gap reached in it, up to a minute or so."""
    ages_s, age = np.zeros(row_count(slots)), 0
    for slot in range(max(-origin, 0), len(slots.flags)):
        age = age + 1 if slots.flags[slot] & GAP else 0
        if age and slot >= HISTORY_SLOTS:
            row = (slot - HISTORY_SLOTS) // SLOTS_PER_S
            ages_s[row] = max(ages_s[row], age / SLOTS_PER_S)
    return ages_s

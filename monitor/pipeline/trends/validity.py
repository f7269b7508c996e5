"""Which slots count.

A verdict can change after the fact: a lead is known to be dead only a second after it died. So the mask
holds, for each slot, the second from which it is known to be lost, and each row of trends goes by what was
known at its own second. Many seconds can then be worked through at once, and none sees the future.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import entry, stage
from firmware_sim.packets import GAP, NOT_COUNTED, Status
from monitor.model.spans import Bounds
from monitor.pipeline.spans import ONSET_LAG_S
from monitor.pipeline.trends.seconds import (
    HISTORY_S,
    HISTORY_SLOTS,
    SAMPLES_PER_SLOT,
    SLOTS_PER_S,
    Seconds,
    Tail,
)

NEVER = np.iinfo(np.int32).max
LOST = int(NOT_COUNTED) | GAP
OVERVOLTAGE = int(Status.OVERVOLTAGE)

# Even one lost sample costs the waves on either side of it. Were their time still counted, a link that drops
# samples would look like a loss of fast activity.
GAP_MARGIN_SLOTS = SLOTS_PER_S // 10

# For each set of flags that rise together, by how many slots the slowest of those that cost time comes late.
_LAG_SLOTS = np.array(
    [
        round(max((ONSET_LAG_S[flag] for flag in NOT_COUNTED if risen & flag.value), default=0) * SLOTS_PER_S)
        for risen in range(2 * GAP)
    ]
)


class Slots(NamedTuple):
    """A minute of history, and then the new seconds."""

    first: int  # the first new second
    rows: int  # how many are new
    origin: int  # the slot of the timeline at which the arrays begin
    flags: NDArray[np.int8]
    lost_at: NDArray[np.int32]  # the second from which a slot is known not to count, or `NEVER`


class ValidityMask:
    def __init__(self) -> None:
        # The time before the first sample is as good as a gap.
        self._flags = Tail(HISTORY_SLOTS, GAP, np.int8)
        self._lost_at = Tail(HISTORY_SLOTS, 0, np.int32)

    def push(self, seconds: Seconds) -> Slots:
        count = len(seconds.status) // SAMPLES_PER_SLOT
        slots = Slots(
            first=seconds.first,
            rows=count // SLOTS_PER_S,
            origin=(seconds.first - 1) * SLOTS_PER_S - HISTORY_SLOTS,
            flags=self._flags.extend(np.zeros(count, np.int8)),
            lost_at=self._lost_at.extend(np.full(count, NEVER, np.int32)),
        )
        _enter_flags(slots, seconds.status.reshape(-1, SAMPLES_PER_SLOT), _LAG_SLOTS)
        _strike_oversize(slots, seconds)
        return slots


def counted_s(slots: Slots, window_s: int) -> NDArray[np.float64]:
    """For each new second, the time that counted in the window that ends with it."""
    seconds = np.empty(slots.rows)
    _count(slots, window_s, seconds)
    return seconds


def divisor_s(slots: Slots, window_s: int) -> NDArray[np.float64]:
    """The counted time, or NaN where less than half of the window counted and a trend is unknown."""
    seconds = counted_s(slots, window_s)
    seconds[seconds < window_s / 2] = np.nan
    return seconds


def flags_within(slots: Slots, window_s: int) -> NDArray[np.int8]:
    """For each new second, every flag that held at some time in the window that ends with it."""
    of_seconds = np.bitwise_or.reduce(slots.flags.reshape(-1, SLOTS_PER_S), axis=1)
    return np.bitwise_or.reduce([of_seconds[HISTORY_S - age :][: slots.rows] for age in range(window_s)])


def longest_gap_s(slots: Slots) -> NDArray[np.float64]:
    """For each new second, the greatest age that a gap reached in it, up to a minute or so."""
    is_gap = slots.flags & GAP != 0
    is_gap[: max(-slots.origin, 0)] = False
    if not is_gap[HISTORY_SLOTS:].any():
        return np.zeros(slots.rows)
    positions = np.arange(len(is_gap))
    ages = positions - np.maximum.accumulate(np.where(is_gap, 0, positions))
    return ages[HISTORY_SLOTS:].reshape(-1, SLOTS_PER_S).max(axis=1) / SLOTS_PER_S


def strike_spans(slots: Slots, spans_s: Iterable[Bounds]) -> NDArray[np.bool_]:
    """Strike what is known to be bad before it comes. Gives those slots."""
    is_bad = np.zeros(len(slots.lost_at), bool)
    for start_s, end_s in spans_s:
        start, stop = math.floor(start_s * SLOTS_PER_S), math.ceil(end_s * SLOTS_PER_S)
        its = slice(max(start - slots.origin, 0), max(stop - slots.origin, 0))
        is_bad[its], slots.lost_at[its] = True, np.minimum(slots.lost_at[its], slots.first)
    return is_bad


def flag_seconds(slots: Slots, holds: NDArray[np.bool_], flag: Status, back_s: int = 0) -> None:
    """Add a flag to these new seconds. With `back_s`, strike them and that long before each."""
    for row in np.flatnonzero(holds).tolist():
        stop = HISTORY_SLOTS + (row + 1) * SLOTS_PER_S
        slots.flags[stop - SLOTS_PER_S : stop] |= flag.value
        if back_s:
            struck = slots.lost_at[stop - (1 + back_s) * SLOTS_PER_S : stop]
            np.minimum(struck, slots.first + row, out=struck)


def _strike_oversize(slots: Slots, seconds: Seconds) -> None:
    """A wave that is too large takes its time with it, or the side would seem to have gone quiet."""
    for index in np.flatnonzero(seconds.waves["status"] & LOST == OVERVOLTAGE):
        wave = seconds.waves[index]
        stop = int(wave["time_s"] * SLOTS_PER_S) + 1 - slots.origin
        start = int((wave["time_s"] - wave["period_ms"] / 1000) * SLOTS_PER_S) - slots.origin
        known_slot = int(seconds.detected[index]) // SAMPLES_PER_SLOT
        has_railed = (slots.flags[start : known_slot + 1 - slots.origin] & OVERVOLTAGE).any()
        if not has_railed:
            slots.lost_at[start:stop] = np.minimum(slots.lost_at[start:stop], known_slot // SLOTS_PER_S + 1)


@entry
def _enter_flags(slots: Slots, status: NDArray[np.int8], lag_slots: NDArray[np.int64]) -> None:
    last_gap = 0
    for slot in range(max(HISTORY_SLOTS - GAP_MARGIN_SLOTS, -slots.origin), HISTORY_SLOTS):
        if slots.flags[slot] & GAP:
            last_gap = slot
    for new in range(len(status)):
        slot, held = HISTORY_SLOTS + new, 0
        for index in range(SAMPLES_PER_SLOT):
            held |= status[new, index]
        slots.flags[slot] = held
        if held & LOST:
            late = lag_slots[held & ~slots.flags[slot - 1]]
            strike(slots.lost_at, slot - late, slot + 1, second_of(slots, slot))
        if held & GAP:
            last_gap = slot
        if slot - last_gap <= GAP_MARGIN_SLOTS:
            start = slot - GAP_MARGIN_SLOTS if held & GAP else slot
            strike(slots.lost_at, start, slot + 1, second_of(slots, slot))


@entry
def _count(slots: Slots, window_s: int, seconds: NDArray[np.float64]) -> None:
    for row in range(slots.rows):
        seconds[row] = count_slots(slots, row, end_of(row), window_s * SLOTS_PER_S) / SLOTS_PER_S


@stage
def count_slots(slots: Slots, row: int, stop: int, length: int) -> int:
    """How many of the `length` slots before `stop` count, as known at a new second."""
    count, second = np.int32(0), np.int32(slots.first + row)
    for slot in range(np.uint64(stop - length), np.uint64(stop)):  # unsigned, so that it can be vectorized
        count = np.int32(count + (slots.lost_at[slot] > second))
    return int(count)


@stage
def strike(known_at: NDArray[np.int32], start: int, stop: int, second: int) -> None:
    """Note a verdict on these slots, unless it was known before."""
    for slot in range(max(start, 0), stop):
        known_at[slot] = min(known_at[slot], second)


@stage
def second_of(slots: Slots, slot: int) -> int:
    return slots.first + (slot - HISTORY_SLOTS) // SLOTS_PER_S


@stage
def end_of(row: int) -> int:
    """The slot after the last one of a new second."""
    return HISTORY_SLOTS + (row + 1) * SLOTS_PER_S

"""Suppression: stretches of at least half a second under 10 µV peak to peak, and the bursts between them."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmware_sim.packets import Status
from monitor.pipeline.findings import Event
from monitor.pipeline.trends.ledger import LOST, NEVER, Slots, end_of, row_count, second_of, strike
from monitor.pipeline.trends.seconds import HISTORY_SLOTS, SLOTS_PER_S, Seconds, Tail

QUIET_UV = 10.0
QUIET_SLOTS = SLOTS_PER_S // 2

# A heartbeat or a lone blip is no burst, and does not cut a stretch in two.
BLIP_SLOTS = SLOTS_PER_S // 4

# A dead lead is quiet too, and not all of it is flat enough to be flagged. A stretch this close to a dead or
# detached one is the lead's silence, not the brain's. The later margin allows for the flag's own delay.
_NO_LEAD = int(Status.DEAD | Status.LEAD_OFF)
_AFTER_NO_LEAD_SLOTS = SLOTS_PER_S // 2
_BEFORE_NO_LEAD_SLOTS = SLOTS_PER_S * 5 // 4

_NOT_QUIET = LOST & ~_NO_LEAD

# In slots of the timeline. No stretch is open while `stop` is 0.
_STRETCH = np.dtype(
    [
        ("start", np.int64),
        ("stop", np.int64),
        ("sound_stop", np.int64),  # where it ends as suppression, once it has touched a dead lead
        ("is_spoiled", np.bool_),
        ("no_lead_until", np.int64),
    ],
    align=True,
)


class Suppression:
    def __init__(self, side: str) -> None:
        self._side = side
        self._lows, self._highs = Tail(HISTORY_SLOTS, 0, np.float64), Tail(HISTORY_SLOTS, 0, np.float64)
        self._quiet_at = Tail(HISTORY_SLOTS, NEVER, np.int32)
        self._stretch = np.zeros(1, _STRETCH)
        self.ongoing: list[Event] = []

    def push(
        self, seconds: Seconds, slots: Slots, eeg_uv: NDArray[np.float64]
    ) -> tuple[NDArray[np.int32], list[Event]]:
        """From which second each slot is known to be quiet, and the stretches that have ended.

        Stretches that touch a dead lead are struck from `slots`: they show neither activity nor its lack.
        """
        lows, highs = extremes(eeg_uv, len(eeg_uv) // (seconds.count * SLOTS_PER_S))
        is_calm = _find_calm(slots.flags, self._lows.extend(lows), self._highs.extend(highs))
        quiet_at = self._quiet_at.extend(np.full(len(lows), NEVER, np.int32))
        ended = _follow(self._stretch, slots, seconds.origin_slot, is_calm, quiet_at)
        start, _, sound_stop, is_spoiled, _ = self._stretch[0].item()
        is_open = sound_stop > start and not is_spoiled
        self.ongoing = [self._event(start, sound_stop)] if is_open else []
        return quiet_at, [self._event(*each) for each in ended.tolist()]

    def _event(self, start: int, stop: int) -> Event:
        return Event(start / SLOTS_PER_S, stop / SLOTS_PER_S, self._side, "suppression")


@njit(cache=True, nogil=True)
def extremes(values: NDArray[np.float64], length: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The lowest and the highest value of each run of `length`."""
    lows, highs = np.empty(len(values) // length), np.empty(len(values) // length)
    for run in range(len(lows)):
        low = high = values[run * length]
        for index in range(run * length + 1, (run + 1) * length):
            low, high = min(low, values[index]), max(high, values[index])
        lows[run], highs[run] = low, high
    return lows, highs


@njit(cache=True, nogil=True)
def _find_calm(
    flags: NDArray[np.int8], lows: NDArray[np.float64], highs: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """For each new slot, whether the half second that ends with it was quiet."""
    is_calm = np.zeros(len(flags), np.bool_)
    for slot in range(HISTORY_SLOTS, len(flags)):
        low, high = lows[slot], highs[slot]
        for earlier in range(slot, slot - QUIET_SLOTS, -1):
            low, high = min(low, lows[earlier]), max(high, highs[earlier])
            if high - low >= QUIET_UV or flags[earlier] & _NOT_QUIET:
                break
        else:
            is_calm[slot] = True
    return is_calm


@njit(cache=True, nogil=True)
def _follow(
    state: NDArray[np.void],
    slots: Slots,
    origin: int,
    is_calm: NDArray[np.bool_],
    quiet_at: NDArray[np.int32],
) -> NDArray[np.int64]:
    """Join calm half seconds into stretches, and give the start and stop of those that ended."""
    stretch: Any = state[0]
    ended, count = np.empty((len(is_calm) // QUIET_SLOTS, 2), np.int64), 0
    for slot in range(HISTORY_SLOTS, len(is_calm)):
        now, second = origin + slot + 1, second_of(slots.first, slot)
        is_another = is_calm[slot] and now - QUIET_SLOTS > stretch.stop + BLIP_SLOTS
        if stretch.stop and (is_another or now > stretch.stop + _BEFORE_NO_LEAD_SLOTS):
            ended[count, 0], ended[count, 1] = stretch.start, stretch.sound_stop
            count += stretch.sound_stop > stretch.start
            stretch.start = stretch.stop = stretch.sound_stop = 0
        if slots.flags[slot] & _NO_LEAD:
            stretch.no_lead_until = now + _AFTER_NO_LEAD_SLOTS
        if is_calm[slot]:
            if not stretch.stop:
                stretch.start = stretch.stop = stretch.sound_stop = now - QUIET_SLOTS
                stretch.is_spoiled = False
            strike(slots.lost_at if stretch.is_spoiled else quiet_at, stretch.stop - origin, slot + 1, second)
            stretch.stop = now
        if stretch.stop and not stretch.is_spoiled:
            _judge(stretch, slots.lost_at, origin, second)
    return ended[:count]


@njit(cache=True, nogil=True)
def _judge(stretch: Any, lost_at: NDArray[np.int32], origin: int, second: int) -> None:
    stretch.sound_stop = stretch.stop
    if stretch.no_lead_until > stretch.start:
        stretch.is_spoiled = True
        # What lies more than a minute before a lead died was not its dying.
        stretch.sound_stop = max(stretch.start, stretch.stop - HISTORY_SLOTS)
        strike(lost_at, stretch.sound_stop - origin, stretch.stop - origin, second)


@njit(cache=True, nogil=True)
def tally(
    slots: Slots, quiet_at: NDArray[np.int32], window_s: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each new second, the suppressed time in its window, and the bursts that broke it."""
    suppressed_s, bursts = np.empty(row_count(slots)), np.empty(row_count(slots))
    for row in range(len(bursts)):
        now = np.int32(slots.first + row)
        window = slice(end_of(row) - window_s * SLOTS_PER_S - 1, end_of(row))
        quiet, lost = quiet_at[window], slots.lost_at[window]
        suppressed = onsets = 0
        for slot in range(len(quiet) - 1):
            suppressed += (quiet[slot + 1] <= now) & (lost[slot + 1] > now)
        if suppressed:
            # The newest slots may yet turn out to be a blip.
            for slot in range(len(quiet) - QUIET_SLOTS - BLIP_SLOTS):
                if quiet[slot] <= now < quiet[slot + 1] and lost[slot] > now and lost[slot + 1] > now:
                    onsets += 1
        suppressed_s[row], bursts[row] = suppressed / SLOTS_PER_S, onsets
    return suppressed_s, bursts

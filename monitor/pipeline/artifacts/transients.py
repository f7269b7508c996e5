"""Two artifacts that are known by their shape in time: a blink, and a sensor's check of itself."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import State, entry, new_state, record, stage
from firmware_sim.packets import Status
from monitor.pipeline.trends.seconds import EEG_PER_SLOT, HISTORY_SLOTS, SLOTS_PER_S, Tail
from monitor.pipeline.trends.validity import NEVER, Slots, second_of, strike

# A blink is one smooth swing out of a calm signal, far larger than the lead's usual slow activity.
BLINK_UV = 28.0
BLINK_OVER_USUAL = 4.5
CALM_BEFORE = 0.75  # of its height; a wave of a seizure has another before it
BLINK_FAST_SHARE = 0.14  # of its height is the most that the fast waves before it have
_SMOOTH, _RISE, _FALL, _CALM = 4, 9, 22, 14  # in slots
_USUAL_QUANTILE, _USUAL_STEP = 0.3, 0.1

# A check is a spike, a flat line, and a leap. Those of the BIS sensor take 9 to 13 s.
CHECK_LEAP_UV, CHECK_MOST_UV = 20.0, 500.0  # within 17 ms
CHECK_OVER_USUAL = 3.5  # unless it reaches a rail
# The flat line changes by less than the first of these, or than that share of the EEG before.
CHECK_FLAT_UV, CHECK_FLAT_SHARE = 5.0, 0.7
CHECK_QUIET_SHARE = 0.5  # the lead is in doubt while its mean change is under this share of the EEG's before
PULLED_S = 10  # an electrode that has been moved may leap and go flat for so long
# A line that is not flagged as dead must end at a rail, or with a leap of this size. Under interference
# neither flag can be counted on.
CHECK_END_UV, CHECK_END_UNDER_INTERFERENCE_UV = 200.0, 50.0
SHORTEST_CHECK_S, LONGEST_CHECK_S = 4, 14
_SPIKE, _SETTLING, _RECOVERY = 10, 30, 50  # in slots
_DEAD, _OVERVOLTAGE = int(Status.DEAD), int(Status.OVERVOLTAGE)

_BLINKS = record(usual=float, readings=np.int64, until=np.int64)
_CHECK = record(
    usual=float,  # the mean of each slot's largest change, over 2 s
    present=float,  # the same over a quarter of a second
    before=float,  # what was usual at the start
    rose_at=np.int64,  # all in slots of the timeline
    fell_at=np.int64,
    pulled_at=np.int64,
    start=np.int64,  # of what may be a check, or 0
    loud=np.int64,
    is_lost=np.bool_,
    until=np.int64,
)


class Blinks:
    def __init__(self) -> None:
        self._state = new_state(_BLINKS)
        self._eeg = Tail(SLOTS_PER_S * EEG_PER_SLOT, 0, np.float64)
        self._known_at = Tail(HISTORY_SLOTS, NEVER, np.int32)

    def push(
        self, slots: Slots, eeg_uv: NDArray[np.float64], quiet_at: NDArray[np.int32]
    ) -> tuple[NDArray[np.int32], list[list[int]]]:
        """From which second each slot is known to lie in one, and the new ones in slots of the timeline."""
        known_at = self._known_at.extend(np.full(slots.rows * SLOTS_PER_S, NEVER, np.int32))
        eeg_uv = self._eeg.extend(eeg_uv)
        spans, smooth_uv = np.empty((4 * slots.rows, 2), np.int64), np.zeros(len(eeg_uv) // EEG_PER_SLOT)
        count = _find_blinks(self._state, slots, eeg_uv, smooth_uv, quiet_at, known_at, spans)
        return known_at, spans[:count].tolist()


@entry
def _find_blinks(
    blinks: State,
    slots: Slots,
    eeg: NDArray[np.float64],
    smooth: NDArray[np.float64],
    quiet_at: NDArray[np.int32],
    known_at: NDArray[np.int32],
    spans: NDArray[np.int64],
) -> int:
    count = 0
    for at in range(_SMOOTH, len(smooth)):
        total, start = 0.0, np.uint64((at + 1 - _SMOOTH) * EEG_PER_SLOT)
        for offset in range(np.uint64(_SMOOTH * EEG_PER_SLOT)):
            total += eeg[start + offset]
        smooth[at] = total / (_SMOOTH * EEG_PER_SLOT)
    for at in range(SLOTS_PER_S, len(smooth)):
        slot, peak = HISTORY_SLOTS + at - SLOTS_PER_S, at - _RISE
        if slot % (SLOTS_PER_S // 2) == SLOTS_PER_S // 2 - 1 and slots.origin + slot > SLOTS_PER_S:
            _learn_usual(blinks, _range(smooth, at - SLOTS_PER_S // 2, at))
        top = slots.origin + slot - _RISE - _SMOOTH // 2
        if (
            _is_blink(blinks, eeg, smooth, peak)
            and blinks.readings > 4
            and top > blinks.until - _RISE
            and quiet_at[top - slots.origin - _RISE - _CALM] > second_of(slots, slot)  # or it is a burst
        ):
            spans[count, 0], spans[count, 1] = max(top - _RISE, blinks.until), top + _FALL
            strike(known_at, top - _RISE - slots.origin, slot, second_of(slots, slot))
            blinks.until, count = top + _FALL, count + 1
        if slots.origin + slot < blinks.until:
            known_at[slot] = second_of(slots, slot)
    return count


@stage
def _learn_usual(blinks: State, range_uv: float) -> None:
    """A low quantile, which blinks hardly move however often they come."""
    blinks.readings += 1
    step = max(_USUAL_STEP, 2 / blinks.readings) * (_USUAL_QUANTILE - (range_uv < blinks.usual))
    blinks.usual = max(blinks.usual * np.exp(step) if blinks.readings > 1 else range_uv, 2.0)


@stage
def _is_blink(blinks: State, eeg: NDArray[np.float64], smooth: NDArray[np.float64], peak: int) -> bool:
    rise, fall = smooth[peak] - smooth[peak - _RISE], smooth[peak] - smooth[peak + _RISE]
    height = abs(rise)
    if height < max(BLINK_UV, BLINK_OVER_USUAL * blinks.usual) or fall / rise < 0.6:
        return False
    if (smooth[peak] - smooth[peak - 1]) / rise < 0 or (smooth[peak] - smooth[peak + 1]) / rise < 0:
        return False
    bends = 0.0
    for index in range((peak - _RISE - _CALM) * EEG_PER_SLOT, (peak - _RISE) * EEG_PER_SLOT):
        bends += abs(eeg[index] - (eeg[index - 4] + eeg[index + 4]) / 2)
    is_smooth = bends < BLINK_FAST_SHARE * height * _CALM * EEG_PER_SLOT
    return is_smooth and _range(smooth, peak - _RISE - _CALM, peak - _RISE) < CALM_BEFORE * height


@stage
def _range(values: NDArray[np.float64], start: int, last: int) -> float:
    low = high = values[last]
    for index in range(start, last):
        low, high = min(low, values[index]), max(high, values[index])
    return float(high - low)


class SensorChecks:
    def __init__(self) -> None:
        self._state = new_state(_CHECK)
        self._state.rose_at = self._state.fell_at = self._state.until = -HISTORY_SLOTS
        self._eeg = Tail(2, 0, np.float64)

    @property
    def open_since_s(self) -> float:
        """Where what may yet turn out to be a check began."""
        return float(self._state["start"] / SLOTS_PER_S) or np.inf

    def push(
        self,
        slots: Slots,
        eeg_uv: NDArray[np.float64],
        has_interference: NDArray[np.bool_],
        is_explained: NDArray[np.bool_],
    ) -> tuple[NDArray[np.bool_], list[list[int]]]:
        """The seconds in which one may be under way, and those that have ended, which are struck.

        `is_explained` has the seconds in which the last leaps have turned out to be interference.
        """
        may_be, spans = np.zeros(slots.rows, bool), np.empty((slots.rows, 2), np.int64)
        end_uv = np.where(has_interference, CHECK_END_UNDER_INTERFERENCE_UV, CHECK_END_UV)
        count = _find_checks(
            self._state, slots, self._eeg.extend(eeg_uv), end_uv, is_explained, may_be, spans
        )
        return may_be, spans[:count].tolist()


@entry
def _find_checks(
    check: State,
    slots: Slots,
    eeg: NDArray[np.float64],
    end_uv: NDArray[np.float64],
    is_explained: NDArray[np.bool_],
    may_be: NDArray[np.bool_],
    spans: NDArray[np.int64],
) -> int:
    count = 0
    for new in range(len(may_be) * SLOTS_PER_S):
        slot, rise, fall = HISTORY_SLOTS + new, 0.0, 0.0
        now, flags = slots.origin + slot, slots.flags[slot]
        for index in range(np.uint64(new * EEG_PER_SLOT), np.uint64((new + 1) * EEG_PER_SLOT)):
            change = eeg[index + np.uint64(2)] - eeg[index]
            rise, fall = max(rise, change), max(fall, -change)
        is_loud = max(rise, fall) > max(CHECK_FLAT_UV, CHECK_FLAT_SHARE * check.before)
        age, has_leapt = now - check.start, max(rise, fall) > CHECK_LEAP_UV
        if check.start and age > _SETTLING:
            check.is_lost |= (
                flags & (_DEAD | _OVERVOLTAGE) != 0 or max(rise, fall) > end_uv[new // SLOTS_PER_S]
            )
            check.loud += is_loud or flags & _OVERVOLTAGE != 0
            if has_leapt and check.is_lost and age > SHORTEST_CHECK_S * SLOTS_PER_S:
                spans[count, 0], spans[count, 1] = check.start - 2, now + _RECOVERY
                strike(slots.lost_at, check.start - 2 - slots.origin, slot, second_of(slots, slot))
                check.start, check.until, count = 0, now + _RECOVERY, count + 1
            elif check.loud > _SPIKE or age > LONGEST_CHECK_S * SLOTS_PER_S:
                check.start = 0
        if is_explained[new // SLOTS_PER_S]:
            check.start, check.pulled_at = 0, now
        elif has_leapt and now >= check.until:
            _note_leap(check, now, rise, fall, flags)
        check.usual += (min(max(rise, fall), CHECK_LEAP_UV) - check.usual) / (2 * SLOTS_PER_S)
        check.present += (min(max(rise, fall), CHECK_LEAP_UV) - check.present) / _SPIKE
        if now < check.until:
            strike(slots.lost_at, slot, slot + 1, second_of(slots, slot))
        is_open = check.start > 0 and now - check.start > 2 * _SPIKE
        is_open &= flags & _DEAD != 0 or check.present < CHECK_QUIET_SHARE * check.before
        may_be[new // SLOTS_PER_S] = is_open or now < check.until + SLOTS_PER_S
    return count


@stage
def _note_leap(check: State, now: int, rise: float, fall: float, flags: int) -> None:
    """A leap there and back may begin a check. A lead that dies leaps once, and a pulled one further."""
    least = CHECK_LEAP_UV if flags & _OVERVOLTAGE else max(CHECK_LEAP_UV, CHECK_OVER_USUAL * check.usual)
    if rise > least:
        check.rose_at = now
    if fall > least:
        check.fell_at = now
    if max(rise, fall) > CHECK_MOST_UV:
        check.start, check.pulled_at = 0, now
    start = min(check.rose_at, check.fell_at)
    if now - start <= _SPIKE < now - check.start and start > check.pulled_at + PULLED_S * SLOTS_PER_S:
        check.start, check.loud, check.is_lost, check.before = start, 0, False, check.usual

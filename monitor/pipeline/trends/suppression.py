"""Suppression: stretches of at least half a second under 10 µV peak to peak, and the bursts between them."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import State, entry, new_state, record, stage
from firmware_sim.packets import Status
from monitor.model.events import Event
from monitor.montage import positions
from monitor.montage.leads import Lead
from monitor.pipeline.artifacts.heartbeat import LAG_SLOTS, Beats
from monitor.pipeline.trends.bands import SplitSignal
from monitor.pipeline.trends.seconds import EEG_PER_SLOT, HISTORY_SLOTS, SLOTS_PER_S, Tail
from monitor.pipeline.trends.validity import LOST, NEVER, OVERVOLTAGE, Slots, end_of, second_of, strike

# A small blip is no burst, and does not cut in two a stretch that has lasted a while.
BLIP_UV = 20.0
BLIP_SLOTS = SLOTS_PER_S // 2
_LASTED_SLOTS = SLOTS_PER_S * 3 // 2

# A dead lead is quiet too, and not all of it is flat enough to be flagged. A stretch this close to a dead or
# detached one is the lead's silence, not the brain's. The margin before it allows for the flag's own delay.
_NO_LEAD = int(Status.DEAD | Status.LEAD_OFF)
_AFTER_NO_LEAD_SLOTS = SLOTS_PER_S
_BEFORE_NO_LEAD_SLOTS = 2 * SLOTS_PER_S

# No burst goes from silence to the rail this fast, but an amplifier does after checking its sensor.
_LEAP_SLOTS = 2
_LONGEST_CHECK_SLOTS = 15 * SLOTS_PER_S

_NOT_QUIET = LOST & ~_NO_LEAD

# In slots of the timeline. No stretch is open while `stop` is 0.
_STRETCH = record(
    start=np.int64,
    stop=np.int64,
    sound_stop=np.int64,  # where it ends as suppression, which is earlier once it is spoiled
    blip=np.int64,  # how long a break it can bear now
    is_spoiled=np.bool_,  # it has touched a dead lead
    no_lead_until=np.int64,
)

QUIET_SLOTS = SLOTS_PER_S // 2

# The limit holds for the whole band, since the low EEG of an awake forehead passes it only with its muscle.
# Yet hum or a noisy amplifier must not hide suppression: an EEG band that is far quieter is enough by itself.
QUIET_UV = 10.0
QUIET_BELOW_30_HZ_UV = 6.0

# An awake EEG can stay under those limits too, but it keeps its fast waves. They are measured as the mean
# change within 17 ms. In suppression that is next to nothing, or far below what the lead has between times.
AWAKE_UV = 1.0
AWAKE_IN_A_SHORT_LEAD_UV, SHORT_LEAD_DEG = 0.6, 50.0
AWAKE_UNDER_A_HEARTBEAT = 1.5  # times as much
AWAKE_SHARE_OF_ACTIVE = 0.25
AWAKE_BETA = (
    0.25  # the third difference over that change: a pure rhythm of 13 Hz has this, and an awake EEG more
)
_QUIET_MEMORY_SLOTS, _ACTIVE_MEMORY_SLOTS = 3 * SLOTS_PER_S, 30 * SLOTS_PER_S

_LIVELINESS = record(
    least_uv=float,
    recent=(float, 3),  # samples
    changes=(float, QUIET_SLOTS),  # summed over each slot, in a ring
    change=float,  # summed over the ring
    quiet_slots=np.int64,
    quiet=float,
    quiet_beta=float,
    active_slots=np.int64,
    active=float,
)


class Suppression:
    def __init__(self, lead: Lead) -> None:
        self._lead = lead
        self._whole_band = HalfSeconds()
        self._eeg_band = HalfSeconds()
        self._liveliness, sites = new_state(_LIVELINESS), positions.on_scalp(lead.sites)
        is_short = len(sites) == 2 and positions.apart_deg(*sites) < SHORT_LEAD_DEG
        self._liveliness.least_uv = AWAKE_IN_A_SHORT_LEAD_UV if is_short else AWAKE_UV
        self._quiet_at = Tail(HISTORY_SLOTS, NEVER, np.int32)
        self._stretch = new_state(_STRETCH)
        self.ongoing: list[Event] = []

    def push(
        self, slots: Slots, bands: SplitSignal, beats: Beats, is_bad: NDArray[np.bool_]
    ) -> tuple[NDArray[np.int32], list[Event]]:
        """From which second each slot is known to be quiet, and the stretches that have ended.

        Stretches that touch a dead lead are struck from `slots`: they show neither activity nor its lack.
        """
        is_barred = slots.flags & _NOT_QUIET != 0
        is_barred |= is_bad
        eeg_uv = self._eeg_band.heights_uv(*extremes(beats.eeg_uv, EEG_PER_SLOT), is_barred)
        whole_uv = self._whole_band.heights_uv(bands.lows_uv, bands.highs_uv, is_barred)
        is_quiet = (eeg_uv < QUIET_BELOW_30_HZ_UV) | (whole_uv < QUIET_UV)
        between_beats, is_small = eeg_uv < QUIET_UV, eeg_uv < BLIP_UV
        np.copyto(is_quiet[HISTORY_SLOTS:], between_beats[HISTORY_SLOTS:], where=beats.is_known)
        has_heartbeat = np.repeat(beats.per_min > 0, SLOTS_PER_S)
        _pass_over_the_awake(self._liveliness, beats.eeg_uv, has_heartbeat, slots.flags, is_quiet)
        quiet_at = self._quiet_at.extend(np.full(slots.rows * SLOTS_PER_S, NEVER, np.int32))
        stretch, ended = self._stretch, np.empty((len(is_quiet) // QUIET_SLOTS, 2), np.int64)
        count = _follow(stretch, slots, is_quiet, is_small, beats.is_known, quiet_at, ended)
        start, stop = int(stretch["start"]), int(stretch["sound_stop"])
        self.ongoing = [self._event(start, stop)] if stop > start else []
        return quiet_at, [self._event(*each) for each in ended[:count].tolist()]

    def _event(self, start: int, stop: int) -> Event:
        return Event(
            start / SLOTS_PER_S, stop / SLOTS_PER_S, self._lead.side, "suppression", lead=self._lead.name
        )


def tally(slots: Slots, quiet_at: NDArray[np.int32], window_s: int) -> NDArray[np.float64]:
    """For each new second, the suppressed time in its window and the bursts in it, shaped (2, seconds)."""
    tallies = np.zeros((2, slots.rows))
    _tally(slots, quiet_at, window_s, tallies)
    return tallies


@entry
def _pass_over_the_awake(
    state: State,
    eeg: NDArray[np.float64],
    has_heartbeat: NDArray[np.bool_],
    flags: NDArray[np.int8],
    is_quiet: NDArray[np.bool_],
) -> None:
    """Clear `is_quiet` where the quiet EEG has an awake brain's fast waves."""
    last, second, third = state.recent[0], state.recent[1], state.recent[2]
    for new in range(len(has_heartbeat)):
        slot, own, beta = HISTORY_SLOTS + new, 0.0, 0.0
        for index in range(np.uint64(new * EEG_PER_SLOT), np.uint64((new + 1) * EEG_PER_SLOT)):
            own += abs(eeg[index] - second) / EEG_PER_SLOT
            beta += abs(eeg[index] - 3 * (last - second) - third) / EEG_PER_SLOT
            last, second, third = eeg[index], last, second
        state.change += own - state.changes[new % QUIET_SLOTS]
        state.changes[new % QUIET_SLOTS], change = own, state.change / QUIET_SLOTS
        if flags[slot] & LOST:
            continue
        if is_quiet[slot]:
            state.quiet_slots = min(state.quiet_slots + 1, _QUIET_MEMORY_SLOTS)
            state.quiet += (change - state.quiet) / state.quiet_slots
            state.quiet_beta += (beta - AWAKE_BETA * own - state.quiet_beta) / state.quiet_slots
            least = state.least_uv * (AWAKE_UNDER_A_HEARTBEAT if has_heartbeat[new] else 1)
            is_lively = min(state.quiet, 2 * change) > max(least, AWAKE_SHARE_OF_ACTIVE * state.active)
            is_quiet[slot] = not (is_lively and state.quiet_beta > 0)
        if not is_quiet[slot]:  # a burst of muscle teaches little
            state.active_slots = min(state.active_slots + 1, _ACTIVE_MEMORY_SLOTS)
            state.active += (min(change, 2 * state.active + 2) - state.active) / state.active_slots
    state.recent[0], state.recent[1], state.recent[2] = last, second, third


@entry
def _follow(
    stretch: State,
    slots: Slots,
    is_quiet: NDArray[np.bool_],
    is_small: NDArray[np.bool_],
    is_late: NDArray[np.bool_],
    quiet_at: NDArray[np.int32],
    ended: NDArray[np.int64],
) -> int:
    """Join quiet half seconds into stretches. Gives how many have ended."""
    count = 0
    for slot in range(HISTORY_SLOTS, len(is_quiet)):
        now = slots.origin + slot + 1
        quiet_until = now - LAG_SLOTS * is_late[slot - HISTORY_SLOTS]
        is_another = is_quiet[slot] and quiet_until - QUIET_SLOTS > stretch.stop + stretch.blip
        if stretch.stop and (is_another or now > stretch.stop + _BEFORE_NO_LEAD_SLOTS):
            ended[count, 0], ended[count, 1] = stretch.start, stretch.sound_stop
            count += stretch.sound_stop > stretch.start
            stretch.start = stretch.stop = stretch.sound_stop = 0
        has_leapt = slots.flags[slot] & OVERVOLTAGE != 0 and now <= stretch.stop + _LEAP_SLOTS
        if slots.flags[slot] & _NO_LEAD:
            stretch.no_lead_until = now + _AFTER_NO_LEAD_SLOTS
        elif has_leapt and now - stretch.start <= _LONGEST_CHECK_SLOTS:
            stretch.no_lead_until = max(stretch.no_lead_until, stretch.start + 1)
        if is_quiet[slot]:
            _lengthen(stretch, slots, slot, max(quiet_until, stretch.stop), quiet_at)
        elif not is_small[slot]:
            stretch.blip = 0
        if stretch.stop and not stretch.is_spoiled:
            _judge(stretch, slots, slot)
    return count


@stage
def _lengthen(stretch: State, slots: Slots, slot: int, now: int, quiet_at: NDArray[np.int32]) -> None:
    if not stretch.stop:
        stretch.start = stretch.stop = now - QUIET_SLOTS
        stretch.is_spoiled = False
    verdicts = slots.lost_at if stretch.is_spoiled else quiet_at
    strike(verdicts, stretch.stop - slots.origin, now - slots.origin, second_of(slots, slot))
    stretch.stop = now
    stretch.blip = BLIP_SLOTS if now - stretch.start >= _LASTED_SLOTS else 0


@stage
def _judge(stretch: State, slots: Slots, slot: int) -> None:
    stretch.sound_stop = stretch.stop
    if stretch.no_lead_until > stretch.start:
        stretch.is_spoiled = True
        # What lies more than a minute before a lead died was not its dying.
        stretch.sound_stop = max(stretch.start, stretch.stop - HISTORY_SLOTS)
        start, stop = stretch.sound_stop - slots.origin, stretch.stop - slots.origin
        strike(slots.lost_at, start, stop, second_of(slots, slot))


@entry
def _tally(slots: Slots, quiet_at: NDArray[np.int32], window_s: int, tallies: NDArray[np.float64]) -> None:
    for row in range(slots.rows):
        second, stop = np.int32(slots.first + row), end_of(row)
        start = stop - window_s * SLOTS_PER_S
        suppressed, bursts = np.int32(0), 0
        for slot in range(np.uint64(start), np.uint64(stop)):
            suppressed = np.int32(suppressed + ((quiet_at[slot] <= second) & (slots.lost_at[slot] > second)))
        # A burst is counted where it begins. The newest slots may yet turn out to be a blip.
        for slot in range(
            np.uint64(start), np.uint64(stop - QUIET_SLOTS - BLIP_SLOTS if suppressed else start)
        ):
            last = slot - np.uint64(1)
            begins = (quiet_at[last] <= second) & (quiet_at[slot] > second)
            bursts += begins & (slots.lost_at[last] > second) & (slots.lost_at[slot] > second)
        tallies[0, row], tallies[1, row] = suppressed / SLOTS_PER_S, bursts


class HalfSeconds:
    def __init__(self) -> None:
        self._lows, self._highs = Tail(HISTORY_SLOTS, 0, np.float64), Tail(HISTORY_SLOTS, 0, np.float64)

    def heights_uv(
        self, lows_uv: NDArray[np.float64], highs_uv: NDArray[np.float64], is_barred: NDArray[np.bool_]
    ) -> NDArray[np.float64]:
        """Peak to peak, of the half second that ends with each new slot. Infinite if a slot is barred."""
        heights_uv = np.full(len(is_barred), np.inf)
        highs_uv = np.where(is_barred, np.inf, self._highs.extend(highs_uv))
        _find_heights(self._lows.extend(lows_uv), highs_uv, heights_uv)
        return heights_uv


def extremes(values: NDArray[np.float64], length: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The lowest and the highest value of each run of `length`."""
    lows, highs = np.empty((2, len(values) // length))
    _find_extremes(values.reshape(-1, length), lows, highs)
    return lows, highs


@entry
def _find_extremes(runs: NDArray[np.float64], lows: NDArray[np.float64], highs: NDArray[np.float64]) -> None:
    for run in range(len(runs)):
        low = high = runs[run, 0]
        for index in range(runs.shape[1]):
            low, high = min(low, runs[run, index]), max(high, runs[run, index])
        lows[run], highs[run] = low, high


@entry
def _find_heights(
    lows: NDArray[np.float64], highs: NDArray[np.float64], heights: NDArray[np.float64]
) -> None:
    for slot in range(HISTORY_SLOTS, len(lows)):
        low, high = np.inf, -np.inf
        for age in range(QUIET_SLOTS):
            low, high = min(low, lows[np.uint64(slot - age)]), max(high, highs[np.uint64(slot - age)])
        heights[slot] = high - low

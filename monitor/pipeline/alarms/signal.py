"""The technical alarm: the monitor cannot see a lead, and says why."""

from enum import IntEnum, auto

import numpy as np
from numpy.typing import NDArray

from firmware_sim.packets import GAP, Status
from monitor.pipeline.alarms.latch import Latch, Latches
from monitor.pipeline.alarms.rule import Readings
from monitor.pipeline.artifacts.naming import line_text, pulses_text
from monitor.pipeline.streaks import Changes, Streaks, Switches

NO_DATA_S = 2
NOTHING_COUNTED_S = 15
AT_LIMIT_S = 3  # a large slow wave or a movement can keep the input there for a second
RECOVERY_S = 2
BRIDGE_S = 5
SINE_S = 7  # a steady stretch of alpha keeps a lead waiting so long

# Waves that are too large to count are still a signal while they are this regular and large.
RHYTHM_REGULARITY, RHYTHM_UV = 0.15, 50.0

# A lead outside the pair is one of many, and a movement often throws a few of them out for a while. Its fault
# must last this much longer. The second figure is for what a movement does to less than this share of a side.
FURTHER_S, FURTHER_MOVED_S = 5, 30
WIDE_SHARE = 0.75
STUCK_S = 10  # no movement keeps an input at its limit for so long


class _Fault(IntEnum):
    """Of those that hold in one second, the first is told."""

    LEAD_OFF = auto()
    WHITE = auto()
    DRYING = auto()
    AT_LIMIT = auto()
    FLAT = auto()
    NO_DATA = auto()
    PULSES = auto()
    LINE = auto()
    CAUTERY = auto()
    OVERVOLTAGE = auto()
    GAPS = auto()
    UNUSABLE = auto()


_TEXTS = {
    _Fault.LEAD_OFF: "lead off",
    _Fault.WHITE: "no EEG, only noise",
    _Fault.DRYING: "electrode drying out (hum has grown, and the EEG has faded)",
    _Fault.AT_LIMIT: "input at its limit",
    _Fault.FLAT: "no signal (flat line)",
    _Fault.NO_DATA: "no data",
    _Fault.CAUTERY: "no usable signal (cautery)",
    _Fault.OVERVOLTAGE: "no usable signal (overvoltage)",
    _Fault.GAPS: "no usable signal (gaps)",
    _Fault.UNUSABLE: "no usable signal",
}
_RECOVERING = -1


class NoDataAlarm:
    """No side has data: the source has stalled, by the clock, or the timeline is in a gap."""

    def __init__(self, latch: Latch) -> None:
        self.latch = latch
        self._is_stalled = False
        self._resumed_s = 0.0

    def stall(self, time_s: float, seconds: float, reason: str, is_refusal: bool = False) -> None:
        """The event keeps the reason that says most."""
        if seconds >= NO_DATA_S:
            self._is_stalled = True
            self.latch.show(time_s, f"No data: {reason}" if reason else "No data", bool(reason) + is_refusal)

    def resume(self, time_s: float) -> None:
        """A sample has come."""
        if self._is_stalled:
            self._is_stalled, self._resumed_s = False, time_s
            self.latch.end(time_s)

    def step(self, time_s: float, all_lack_data: bool) -> None:
        # The second in which a stall ended still shows its gap, which is no news.
        if self._is_stalled or time_s <= self._resumed_s + 1:
            return
        if all_lack_data:
            self.latch.show(time_s, "No data")
        else:
            self.latch.end(time_s)


class _Hindrance:
    """What leaves a lead its numbers, but blinds an alarm. It is told once, whichever leads have it."""

    def __init__(self, latches: Latches, column: str, after_s: int, text: str) -> None:
        self._latch = latches.new("alarm_signal", topic=column)
        self._column, self._after_s, self._text = column, after_s, text
        self._lasted, self._changes = Streaks(), Changes(len(latches.montage.leads))

    def push(self, readings: Readings) -> None:
        is_raised = self._lasted(readings[self._column]) > self._after_s
        for row, _ in self._changes(is_raised):
            time_s, leads = float(readings.times_s[row]), np.flatnonzero(is_raised[row]).tolist()
            if leads:
                self._latch.show(time_s, self._text, len(leads), leads)
            else:
                self._latch.end(time_s)


class SignalRule:
    """Adds three columns for the rules that follow. Each holds wherever the one before it does.

    `has_fault`: the lead is out of order, whether or not its alarm has come yet.
    `is_blind`: or under half of the second counted.
    `is_masked`: or an artifact is suspected, and no alarm should rest on its numbers.
    """

    kind = "alarm_signal"

    def __init__(self, latches: Latches) -> None:
        self._montage = montage = latches.montage
        self.no_data = NoDataAlarm(latches.new(self.kind))
        self._hindrances = [
            _Hindrance(latches, "is_bridged", BRIDGE_S, "the same signal on both sides (bridged electrodes)"),
            _Hindrance(latches, "is_waiting", SINE_S, "probable periodic interference (a steady line)"),
        ]
        sides = np.array([lead.side for lead in montage.leads])
        self._is_further = np.arange(len(sides)) >= montage.pair_size
        self._same_side = np.equal.outer(sides, sides).astype(np.float32)
        # Each lead of the pair has a latch, and the other leads of a side share one.
        groups = [[lead] for lead in range(len(montage.pair))]
        groups += [np.flatnonzero(self._is_further & (sides == side)).tolist() for side in ("L", "R", "")]
        self._groups = [(latches.new(self.kind, *leads), leads) for leads in groups if leads]
        self._dead, self._uncounted, self._sound, self._faulty = (Streaks() for _ in range(4))
        self._faults, self._alarms = Switches(), Switches()
        self._changes = Changes(len(sides))

    def push(self, readings: Readings) -> None:
        all_lack_data = (readings["gap_s"] >= NO_DATA_S).all(axis=1, keepdims=True)
        if self.no_data.latch.is_raised or all_lack_data.any():
            for time_s, lacks in zip(readings.times_s, np.ravel(all_lack_data).tolist(), strict=True):
                self.no_data.step(float(time_s), lacks)
        is_rhythmic = (readings["regularity"] >= RHYTHM_REGULARITY) & (readings["train_uv"] >= RHYTHM_UV)
        has_signal = (readings["counted_s"] > 0) | is_rhythmic
        is_excused = all_lack_data | readings["is_bad"]  # the first has an alarm of its own
        is_dead = readings["flags"] & Status.DEAD.value != 0
        is_checking = readings["may_be_check"] & is_dead
        is_unusable = self._uncounted(~(has_signal | is_excused | is_checking)) >= NOTHING_COUNTED_S
        faults = _name_faults(readings, is_unusable) * ~is_excused
        dead_s = self._dead(is_dead)
        is_brief = dead_s < AT_LIMIT_S
        faults[
            (is_checking & (faults == _Fault.FLAT)) | ((is_checking | is_brief) & (faults == _Fault.AT_LIMIT))
        ] = 0
        is_faulty = self._faults(faults > 0, self._sound(has_signal & (faults == 0)) >= RECOVERY_S)
        is_moved = ((faults == _Fault.AT_LIMIT) & (dead_s < STUCK_S)) | (faults >= _Fault.CAUTERY)
        self._tell_faults(readings, faults, is_faulty, is_moved)
        for hindrance in self._hindrances:
            hindrance.push(readings)
        has_fault = is_faulty | is_excused | is_checking | readings["is_just_found"]
        is_blind = has_fault | (readings["counted_s"] < 0.5)
        readings.columns.update(
            has_fault=has_fault, is_blind=is_blind, is_masked=is_blind | readings["is_in_doubt"]
        )

    def _tell_faults(
        self,
        readings: Readings,
        faults: NDArray[np.int8],
        is_faulty: NDArray[np.bool_],
        is_moved: NDArray[np.bool_],
    ) -> None:
        is_wide = is_faulty @ self._same_side >= WIDE_SHARE * self._same_side.sum(axis=0)
        is_wide &= self._same_side[: self._montage.pair_size].any(
            axis=0
        )  # the midline's few leads are no side
        has_lasted = self._faulty(is_faulty) > np.where(is_moved & ~is_wide, FURTHER_MOVED_S, FURTHER_S)
        is_raised = self._alarms((faults > 0) & (has_lasted | ~self._is_further), ~is_faulty)
        # Beside the banners of both sides, one for the midline would say nothing new.
        is_all = (is_wide & is_raised)[:, : self._montage.pair_size].all(axis=1, keepdims=True)
        is_raised &= ~(is_all & ~self._same_side[: self._montage.pair_size].any(axis=0))
        states = np.where(is_raised, np.where(faults > 0, faults, _RECOVERING), 0)
        for row, changed in self._changes(states):
            time_s, state = float(readings.times_s[row]), states[row].tolist()
            for latch, leads in self._groups:
                if not any(state[lead] for lead in leads):
                    latch.end(time_s)
                elif not set(changed).isdisjoint(leads) and (
                    told := [each for each in leads if state[each] > 0]
                ):
                    first = min(told, key=state.__getitem__)
                    text = _text(_Fault(state[first]), readings, row, first)
                    # A lead often hits a rail as it dies. Its event names what came after.
                    severity = float(not readings["flags"][row, first] & Status.OVERVOLTAGE)
                    if self._is_further[first]:
                        text, severity = text + self._electrode(first, is_faulty[row]), severity + len(told)
                    latch.show(time_s, text, severity, [first, *(lead for lead in told if lead != first)])

    def _electrode(self, lead: int, is_faulty: NDArray[np.bool_]) -> str:
        """Which one to look at, if one alone explains the faults of the lead's side."""
        site = self._montage.shared_site(np.flatnonzero(is_faulty * self._same_side[lead]).tolist())
        return f", check electrode {site}" if site else ""


def _name_faults(readings: Readings, is_unusable: NDArray[np.bool_]) -> NDArray[np.int8]:
    """Each second's `_Fault` in each lead, or 0."""
    flags = readings["flags"]
    is_dead, has_railed = flags & Status.DEAD.value != 0, flags & Status.OVERVOLTAGE.value != 0
    holds = {
        _Fault.LEAD_OFF: flags & Status.LEAD_OFF.value != 0,
        _Fault.WHITE: readings["is_white"],
        _Fault.DRYING: readings["is_drying"],
        _Fault.AT_LIMIT: is_dead & has_railed,
        _Fault.FLAT: is_dead,
        _Fault.NO_DATA: readings["gap_s"] >= NO_DATA_S,
        _Fault.PULSES: readings["are_pulses_left"],
        _Fault.LINE: readings["is_line_left"],
        _Fault.CAUTERY: is_unusable & (flags & Status.CAUTERY.value != 0),
        _Fault.OVERVOLTAGE: is_unusable & has_railed,
        _Fault.GAPS: is_unusable & (flags & GAP != 0),
        _Fault.UNUSABLE: is_unusable,
    }
    faults = np.zeros(flags.shape, np.int8)
    for fault in reversed(holds):
        faults[holds[fault]] = fault.value
    return faults


def _text(fault: _Fault, readings: Readings, row: int, lead: int) -> str:
    if fault is _Fault.PULSES:
        return f"periodic interference ({pulses_text(readings['pulses_per_s'][row, lead])})"
    if fault is _Fault.LINE:
        return f"periodic interference ({line_text(readings['line_hz'][row, lead])})"
    return _TEXTS[fault]

"""The technical alarm of one lead: the monitor cannot see it."""

import numpy as np

from firmware_sim.packets import GAP, Status
from monitor.pipeline.alarms.latch import Latch, Latches
from monitor.pipeline.alarms.rule import Readings
from monitor.pipeline.trends.lead import Reading, each_second

NO_DATA_S = 2
NOTHING_COUNTED_S = 15
RECOVERY_S = 2

_LEAD_OFF, _DEAD, _CAUTERY, _OVERVOLTAGE = map(
    int, (Status.LEAD_OFF, Status.DEAD, Status.CAUTERY, Status.OVERVOLTAGE)
)


class SignalAlarm:
    def __init__(self, latch: Latch) -> None:
        self.latch = latch
        self._uncounted_s = 0

    def step(self, time_s: float, reading: Reading, is_rhythmic: bool, all_lack_data: bool) -> None:
        """Waves that are too large to count are still a signal while they are rhythmic."""
        has_signal = reading.counted_s > 0 or is_rhythmic
        self._uncounted_s = 0 if has_signal or all_lack_data else self._uncounted_s + 1
        if all_lack_data:  # which has an alarm of its own
            return
        fault = self._fault(reading)
        if fault:
            # A lead often hits a rail as it dies. Its event names what came after.
            self.latch.show(time_s, fault, severity=not reading.flags & _OVERVOLTAGE)
        if self.latch.is_raised and self.latch.has_lasted(has_signal and not fault, RECOVERY_S):
            self.latch.end(time_s)

    def _fault(self, reading: Reading) -> str:
        if reading.flags & _LEAD_OFF:
            return "lead off"
        if reading.flags & _DEAD:
            return "input at its limit" if reading.flags & _OVERVOLTAGE else "no signal (flat line)"
        if reading.gap_s >= NO_DATA_S:
            return "no data"
        if self._uncounted_s < NOTHING_COUNTED_S:
            return ""
        for flag, cause in ((_CAUTERY, " (cautery)"), (_OVERVOLTAGE, " (overvoltage)"), (GAP, " (gaps)")):
            if reading.flags & flag:
                return f"no usable signal{cause}"
        return "no usable signal"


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


class SignalRule:
    """Adds the columns `has_fault` and `is_blind`, for the rules that follow."""

    kind = "alarm_signal"

    def __init__(self, latches: Latches) -> None:
        self.no_data = NoDataAlarm(latches.new(self.kind))
        self._alarms = list(map(SignalAlarm, latches.of_each_lead(self.kind)))

    def push(self, readings: Readings) -> None:
        has_fault = np.zeros(readings["gap_s"].shape, bool)
        for row, (time_s, of_leads) in enumerate(each_second(readings.times_s, readings.columns)):
            all_lack_data = all(reading.gap_s >= NO_DATA_S for reading in of_leads)
            self.no_data.step(time_s, all_lack_data)
            for lead, (alarm, reading) in enumerate(zip(self._alarms, of_leads, strict=True)):
                alarm.step(
                    time_s, reading, reading.regularity >= 0.15 and reading.train_uv >= 50, all_lack_data
                )
                has_fault[row, lead] = all_lack_data or alarm.latch.is_raised
        readings.columns.update(has_fault=has_fault, is_blind=has_fault | (readings["counted_s"] < 0.5))

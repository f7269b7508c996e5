"""The suppression alarm of one lead."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import Readiness
from monitor.pipeline.alarms.latch import Latch, Latches
from monitor.pipeline.alarms.rule import Readings, readiness_of_sides
from monitor.pipeline.trends.lead import SUPPRESSION_WINDOW_S, Reading, each_second

# Longer than a dead lead takes to be flagged, so that its first quiet second cannot tip the scale.
RAISE_S = 3

# The share saws up and down with every burst, so it must fall well below the limit, and stay there.
END_SHARE_OF_LIMIT = 0.8
END_S = 10


class SuppressionAlarm:
    def __init__(self, latch: Latch) -> None:
        self.latch = latch
        self._unknown_s = 0
        self.readiness = Readiness.LEARNING

    def step(self, time_s: float, reading: Reading, is_blind: bool, limit_pct: float) -> None:
        share_pct, latch = reading.suppression_pct, self.latch
        is_known = not math.isnan(share_pct)
        self._unknown_s = 0 if is_known else self._unknown_s + 1
        self.readiness = Readiness.BLIND if is_blind else Readiness.ARMED if is_known else Readiness.LEARNING
        if latch.is_raised:
            is_over = latch.has_lasted(share_pct <= END_SHARE_OF_LIMIT * limit_pct, END_S)
            # After a whole window of not knowing, nothing is left of what raised it.
            if is_over or self._unknown_s >= SUPPRESSION_WINDOW_S:
                latch.end(time_s)
                return
        elif not latch.has_lasted(share_pct > limit_pct and not is_blind, RAISE_S):
            return
        if is_known:
            latch.show(time_s, f"suppression {share_pct:.0f} %", share_pct)


class SuppressionRule:
    kind = "alarm_suppression"

    def __init__(self, latches: Latches) -> None:
        self._montage = latches.montage
        self._alarms = list(map(SuppressionAlarm, latches.of_each_lead(self.kind)))

    def push(self, readings: Readings) -> NDArray[Any]:
        is_blind = readings["is_blind"]
        for row, (time_s, of_leads) in enumerate(each_second(readings.times_s, readings.columns)):
            for lead, alarm in enumerate(self._alarms):
                alarm.step(time_s, of_leads[lead], is_blind[row, lead], readings.limits.suppression_pct)
        return readiness_of_sides(self._montage, is_blind, np.isfinite(readings["suppression_pct"]))

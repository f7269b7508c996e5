"""The rhythmic alarm of one lead: regular waves, much larger than those of the preceding minutes."""

from collections import deque
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import Readiness
from monitor.pipeline.alarms.latch import Latch, Latches
from monitor.pipeline.alarms.rule import Readings, readiness_of_sides
from monitor.pipeline.trends.lead import Reading, each_second

LEAST_REGULARITY = 0.3  # broad noise has 0.1 to 0.2, and a seizure 0.4 or more
LEAST_GROWTH = 1.75  # over the background, which is itself well above the typical size
LEAST_UV = 50.0

# Alpha turns regular and large whenever the eyes close, and under propofol.
ALPHA_HZ = (7.5, 13.0)
LEAST_ALPHA_UV = 100.0

RAISE_S = 10

# A seizure changes its rhythm as it goes on, so less keeps the alarm up than raises it.
KEEPING_REGULARITY = 0.15
KEEPING_GROWTH = 1.25
END_S = 10

# The background is the upper quartile of the last three minutes, so that in burst suppression it is that of
# the bursts. The newest seconds are left out: a seizure that builds up must not be its own background.
BACKGROUND_S = 180
BACKGROUND_QUANTILE = 0.75
NEWEST_S = 15
LEARNING_S = 45


class RhythmicAlarm:
    def __init__(self, latch: Latch) -> None:
        self.latch = latch
        self._sizes_uv: deque[float] = deque(maxlen=BACKGROUND_S + NEWEST_S)
        self._rhythmic_s = 0
        self.is_rhythmic = False
        self.readiness = Readiness.LEARNING

    def step(self, time_s: float, reading: Reading, has_fault: bool) -> None:
        latch = self.latch
        is_armed = len(self._sizes_uv) >= LEARNING_S
        regularity, growth = (
            (KEEPING_REGULARITY, KEEPING_GROWTH) if latch.is_raised else (LEAST_REGULARITY, LEAST_GROWTH)
        )
        self.is_rhythmic = is_armed and reading.regularity >= regularity and self._is_large(reading, growth)
        is_blind = has_fault or not (reading.counted_s or self.is_rhythmic)
        self.readiness = Readiness.BLIND if is_blind else Readiness.ARMED if is_armed else Readiness.LEARNING

        # A second's lapse takes one off the count, and does not start it over.
        if self.is_rhythmic and not has_fault:
            self._rhythmic_s = min(self._rhythmic_s + 1, RAISE_S)
        elif self._rhythmic_s:
            self._rhythmic_s -= 1
        if self.is_rhythmic and (latch.is_raised or self._rhythmic_s >= RAISE_S):
            text = f"rhythmic activity, {reading.train_hz:.1f} Hz, {reading.train_uv:.0f} µV"
            latch.show(time_s, text, reading.train_uv)
        if latch.is_raised:
            if latch.has_lasted(not self.is_rhythmic, END_S):
                latch.end(time_s)
        elif reading.counted_s >= 0.5:
            self._sizes_uv.append(reading.train_uv)

    def _is_large(self, reading: Reading, growth: float) -> bool:
        size_uv = reading.train_uv
        if size_uv < (LEAST_ALPHA_UV if ALPHA_HZ[0] < reading.train_hz < ALPHA_HZ[1] else LEAST_UV):
            return False
        background = sorted(islice(self._sizes_uv, len(self._sizes_uv) - NEWEST_S))
        return size_uv >= growth * background[int(BACKGROUND_QUANTILE * len(background))]


class RhythmicRule:
    """Adds the column `is_rhythmic`."""

    kind = "alarm_rhythmic"

    def __init__(self, latches: Latches) -> None:
        self._montage = latches.montage
        self._alarms = list(map(RhythmicAlarm, latches.of_each_lead(self.kind)))

    def push(self, readings: Readings) -> NDArray[Any]:
        is_rhythmic, is_blind, has_learned = np.zeros((3, *readings["has_fault"].shape), bool)
        for row, (time_s, of_leads) in enumerate(each_second(readings.times_s, readings.columns)):
            for lead, alarm in enumerate(self._alarms):
                alarm.step(time_s, of_leads[lead], readings["has_fault"][row, lead])
                is_rhythmic[row, lead] = alarm.is_rhythmic
                is_blind[row, lead] = alarm.readiness is Readiness.BLIND
                has_learned[row, lead] = alarm.readiness is Readiness.ARMED
        if "train_shares" in readings.columns:
            readings["rhythmicity"][:] = np.where(is_blind[..., np.newaxis], np.nan, readings["train_shares"])
        readings.columns["is_rhythmic"] = is_rhythmic
        return readiness_of_sides(self._montage, is_blind, has_learned)

"""All alarms of a case, and the order in which their rules read."""

import numpy as np

from monitor.model.events import PRIORITIES, Alarm, Event, Readiness
from monitor.pipeline.alarms.depth import DepthRule
from monitor.pipeline.alarms.ischemia import IschemiaRule
from monitor.pipeline.alarms.latch import Latches
from monitor.pipeline.alarms.rhythmic import RhythmicRule
from monitor.pipeline.alarms.rule import Readings, Rule
from monitor.pipeline.alarms.signal import SignalRule
from monitor.pipeline.alarms.suppression import SuppressionRule
from monitor.pipeline.updates import Setup


class AlarmBoard:
    def __init__(self, setup: Setup) -> None:
        self._latches = latches = Latches(setup.montage)
        signal = SignalRule(latches)
        self.no_data = signal.no_data
        self.recording = latches.new("alarm_recording")
        self.depth = DepthRule(latches, setup.settings.profile)
        clinical: list[Rule] = [
            RhythmicRule(latches),
            SuppressionRule(latches),
            IschemiaRule(latches),
            self.depth,
        ]
        self._rules = [signal, *clinical]
        kinds = [kind for kind in PRIORITIES if any(rule.kind == kind for rule in clinical)]
        self._readiness = dict.fromkeys(kinds, Readiness.LEARNING)
        self.armed_s = dict.fromkeys(kinds, 0)

    def push(self, readings: Readings) -> None:
        for rule in self._rules:
            if (states := rule.push(readings)) is not None:
                self._readiness[rule.kind] = states[-1]
                self.armed_s[rule.kind] += int(np.count_nonzero(states == Readiness.ARMED))

    def readiness(self) -> dict[str, Readiness]:
        if self.no_data.latch.is_raised:
            return dict.fromkeys(self._readiness, Readiness.BLIND)
        return dict(self._readiness)

    def take_ended(self) -> tuple[list[Event], list[Event]]:
        """The events and the episodes that have ended since the last call."""
        latches = self._latches
        ended = latches.events, latches.episodes
        latches.events, latches.episodes = [], []
        return ended

    def alarms(self) -> tuple[Alarm, ...]:
        """The most urgent first."""
        return tuple(banner.alarm() for banner in self._latches.standing())

    def ongoing(self, time_s: float) -> list[Event]:
        """The episodes that stand."""
        return [banner.episode(time_s) for banner in self._latches.standing()]

    def end_all(self, time_s: float) -> None:
        for banner in self._latches.standing():
            for latch in list(banner.raised):
                latch.end(time_s)

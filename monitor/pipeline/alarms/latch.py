"""An alarm's life: raised once its cause has lasted, and ended once that has been gone for a while."""

import math

from monitor.pipeline.findings import Event
from monitor.pipeline.updates import Alarm, Priority

PRIORITIES = {
    "alarm_ischemia": Priority.HIGH,
    "alarm_rhythmic": Priority.MEDIUM,
    "alarm_suppression": Priority.MEDIUM,
    "alarm_signal": Priority.TECHNICAL,
    "alarm_recording": Priority.TECHNICAL,
}

RELAPSE_S = 300


class Latch:
    def __init__(self, kind: str, side: str, ended: list[Event]) -> None:
        """Each time the alarm ends, its event is appended to `ended`."""
        self._kind, self._side, self._ended = kind, side, ended
        self._since_s, self._ended_s = 0.0, -math.inf
        self._text = self._record = ""
        self._severity = 0.0
        self._streak_s = 0
        self.is_raised = False

    def has_lasted(self, holds: bool, seconds: int) -> bool:
        """Call once a second with the cause to change state: has it held this many times in a row?"""
        self._streak_s = self._streak_s + 1 if holds else 0
        return self._streak_s >= seconds

    @property
    def is_relapse(self) -> bool:
        """It was raised again soon after it had ended."""
        return self._since_s - self._ended_s < RELAPSE_S

    def start_over(self) -> None:
        self._streak_s = 0

    def show(self, time_s: float, text: str, severity: float = 0.0) -> None:
        """Raise the alarm, or renew its text. Its event keeps the text of its most severe moment."""
        if not self.is_raised:
            self.is_raised, self._since_s, self._streak_s = True, time_s, 0
            self._record, self._severity = text, severity
        elif severity > self._severity:
            self._record, self._severity = text, severity
        self._text = text

    def end(self, time_s: float) -> None:
        if self.is_raised:
            self._ended.append(self.event(time_s))
            self._ended_s = time_s
            self.is_raised, self._streak_s = False, 0

    def event(self, time_s: float) -> Event:
        return Event(self._since_s, max(time_s, self._since_s), self._side, self._kind, self._record)

    def alarm(self) -> Alarm:
        return Alarm(self._kind, self._side, PRIORITIES[self._kind], self._text, self._since_s)

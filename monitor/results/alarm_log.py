"""From updates, which say how the alarms stand, to a log of when each was raised and ended."""

from dataclasses import dataclass

from monitor.pipeline.updates import Update


@dataclass(frozen=True)
class AlarmChange:
    time_s: float
    kind: str
    side: str
    text: str
    raised: bool


class AlarmLog:
    """Misses none, even of the alarms that come and go within one update.

    The end of a run closes every alarm, though none has ended. So an ending at the very present is told only
    with the next update.
    """

    def __init__(self) -> None:
        self._raised: set[tuple[str, str, float]] = set()
        self._just_ended: list[AlarmChange] = []

    def changes(self, update: Update) -> list[AlarmChange]:
        changes, self._just_ended = self._just_ended, []
        for event in update.episodes:
            if (event.kind, event.side, event.time_s) not in self._raised:
                changes.append(AlarmChange(event.time_s, event.kind, event.side, event.text, True))
            ended = AlarmChange(event.end_s, event.kind, event.side, event.text, False)
            (changes if event.end_s < update.time_s else self._just_ended).append(ended)
        for alarm in update.alarms:
            if (alarm.kind, alarm.side, alarm.since_s) not in self._raised:
                changes.append(AlarmChange(alarm.since_s, alarm.kind, alarm.side, alarm.text, True))
        self._raised = {(alarm.kind, alarm.side, alarm.since_s) for alarm in update.alarms}
        return sorted(changes, key=lambda change: change.time_s)

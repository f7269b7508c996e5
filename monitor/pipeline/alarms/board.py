"""All alarms of a case, and the order in which they read each second."""

from collections.abc import Iterable, Sequence

from monitor.model.settings import AlarmLimits
from monitor.montage.leads import Montage
from monitor.pipeline.alarms.ischemia import IschemiaAlarm
from monitor.pipeline.alarms.latch import PRIORITIES, Latch
from monitor.pipeline.alarms.rhythmic import RhythmicAlarm
from monitor.pipeline.alarms.signal import NO_DATA_S, NoDataAlarm, SignalAlarm
from monitor.pipeline.alarms.suppression import SuppressionAlarm
from monitor.pipeline.findings import Event
from monitor.pipeline.trends.lead import Reading
from monitor.pipeline.updates import Alarm, Readiness

# A large train at least this fast gets through to the fast detector and drowns the waves that it should find.
_DROWNING_HZ = 4.0


class AlarmBoard:
    def __init__(self, montage: Montage) -> None:
        self._ended: list[Event] = []
        self._latches: dict[str, list[Latch]] = {kind: [] for kind in PRIORITIES}
        titles = [montage.title(index) for index in range(len(montage.leads))]
        both_title = "BOTH SIDES"
        if not montage.sides_confirmed:
            both_title, titles = " and ".join(titles), [f"{title} (sides unconfirmed)" for title in titles]

        def latch(kind: str, side: str = "") -> Latch:
            self._latches[kind].append(Latch(kind, side, self._ended))
            return self._latches[kind][-1]

        def of_sides(kind: str) -> list[Latch]:
            return [latch(kind, lead.side) for lead in montage.leads]

        both = latch("alarm_ischemia")
        self._ischemia = IschemiaAlarm(of_sides("alarm_ischemia"), both, titles, both_title)
        self._rhythmic = list(map(RhythmicAlarm, of_sides("alarm_rhythmic"), titles))
        self._suppression = list(map(SuppressionAlarm, of_sides("alarm_suppression"), titles))
        self.no_data = NoDataAlarm(latch("alarm_signal"))
        self._signal = list(map(SignalAlarm, of_sides("alarm_signal"), titles))
        self.recording = latch("alarm_recording")

    def step(
        self, time_s: float, readings: Sequence[Reading], baselines: Sequence[float], limits: AlarmLimits
    ) -> None:
        all_lack_data = all(reading.gap_s >= NO_DATA_S for reading in readings)
        self.no_data.step(time_s, all_lack_data)
        hides_fast = []
        for lead, reading in enumerate(readings):
            signal, rhythmic = self._signal[lead], self._rhythmic[lead]
            signal.step(time_s, reading, rhythmic.is_rhythmic, all_lack_data)
            has_fault = all_lack_data or signal.latch.is_raised
            is_blind = has_fault or reading.counted_s < 0.5
            rhythmic.step(time_s, reading, has_fault)
            self._suppression[lead].step(time_s, reading, is_blind, limits.suppression_pct)
            is_drowned = rhythmic.is_rhythmic and reading.train_hz >= _DROWNING_HZ
            hides_fast.append(is_blind or is_drowned)
        self._ischemia.step(time_s, readings, hides_fast, baselines, limits.ischemia_pct / 100)

    def take_ended(self) -> list[Event]:
        ended = self._ended.copy()
        self._ended.clear()
        return ended

    def alarms(self) -> tuple[Alarm, ...]:
        """The most urgent first."""
        return tuple(latch.alarm() for latch in self._raised())

    def ongoing(self, time_s: float) -> list[Event]:
        return [latch.event(time_s) for latch in self._raised()]

    def end_all(self, time_s: float) -> None:
        for latch in self._raised():
            latch.end(time_s)

    def readiness(self) -> dict[str, Readiness]:
        states = {
            "alarm_ischemia": self._ischemia.readiness,
            "alarm_suppression": _least(alarm.readiness for alarm in self._suppression),
            "alarm_rhythmic": _least(alarm.readiness for alarm in self._rhythmic),
        }
        return dict.fromkeys(states, Readiness.BLIND) if self.no_data.latch.is_raised else states

    def _raised(self) -> list[Latch]:
        return [latch for latches in self._latches.values() for latch in latches if latch.is_raised]


def _least(states: Iterable[Readiness]) -> Readiness:
    """An alarm is called armed only if it is so on every side."""
    return min(states, key=(Readiness.BLIND, Readiness.LEARNING, Readiness.ARMED).index)

"""All alarms of a case, and the order in which they read each second."""

from collections.abc import Iterable, Sequence

from monitor.model.events import Alarm, Event, Readiness
from monitor.model.settings import AlarmLimits
from monitor.montage.leads import Montage
from monitor.pipeline.alarms.ischemia import IschemiaAlarm
from monitor.pipeline.alarms.latch import Latches
from monitor.pipeline.alarms.rhythmic import RhythmicAlarm
from monitor.pipeline.alarms.signal import NO_DATA_S, NoDataAlarm, SignalAlarm
from monitor.pipeline.alarms.suppression import SuppressionAlarm
from monitor.pipeline.trends.lead import Reading

# A large train at least this fast gets through to the fast detector and drowns the waves that it should find.
_DROWNING_HZ = 4.0

_RANK = (Readiness.BLIND, Readiness.LEARNING, Readiness.ARMED).index


class AlarmBoard:
    def __init__(self, montage: Montage) -> None:
        self._montage = montage
        self._latches = latches = Latches(montage)
        mirrored = {lead for pair in montage.mirrors for lead in pair}
        groups = [*montage.mirrors, *((lead,) for lead in range(len(montage.leads)) if lead not in mirrored)]
        self._ischemia = [IschemiaAlarm(latches, leads) for leads in groups]
        self._rhythmic = list(map(RhythmicAlarm, latches.of_each_lead("alarm_rhythmic")))
        self._suppression = list(map(SuppressionAlarm, latches.of_each_lead("alarm_suppression")))
        self.no_data = NoDataAlarm(latches.new("alarm_signal"))
        self._signal = list(map(SignalAlarm, latches.of_each_lead("alarm_signal")))
        self.recording = latches.new("alarm_recording")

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
        for ischemia in self._ischemia:
            ischemia.step(time_s, readings, hides_fast, baselines, limits.ischemia_pct / 100)

    def readiness(self) -> dict[str, Readiness]:
        states = {
            "alarm_ischemia": max((alarm.readiness for alarm in self._ischemia), key=_RANK),
            "alarm_suppression": self._of_worse_side(alarm.readiness for alarm in self._suppression),
            "alarm_rhythmic": self._of_worse_side(alarm.readiness for alarm in self._rhythmic),
        }
        return dict.fromkeys(states, Readiness.BLIND) if self.no_data.latch.is_raised else states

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

    def _of_worse_side(self, of_leads: Iterable[Readiness]) -> Readiness:
        """An alarm is called armed only if some lead of every side has it so."""
        states = list(zip(self._montage.leads, of_leads, strict=True))
        best = (
            max((state for lead, state in states if lead.side == each.side), key=_RANK)
            for each in self._montage.pair
        )
        return min(best, key=_RANK)

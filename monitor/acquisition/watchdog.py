"""How a run stands by the clock: whether data comes, which alarms stand, and when a tone is due.

The pipeline cannot report its own hang or failure. So the watchdog listens on the pipeline's thread, and
judges on the thread of whoever asks: the window's, the terminal's or a program's.
"""

import math
import time
from collections.abc import Callable

from monitor.acquisition.handle import Acquisition
from monitor.acquisition.monitoring import start_monitoring
from monitor.acquisition.pacing import NO_DATA_AFTER_S
from monitor.model.events import KINDS, PRIORITIES, Alarm, Priority, Readiness
from monitor.model.settings import AlarmLimits, Plan, Settings
from monitor.model.stream import Mark
from monitor.pipeline.updates import Listener, Setup, Update
from monitor.system.errors import InputError

HANG_S = 4.0  # by now the alarm for no data must have come, unless the pipeline itself is stuck
SLOW_START_S = 5.0
SLOW_START = "The very first run compiles the analysis, which can take a minute, and loses nothing."
PAUSE_S = 120.0
REPEAT_S = {Priority.HIGH: 8.0, Priority.MEDIUM: 20.0, Priority.TECHNICAL: 30.0}

# A technical alarm can be acknowledged but never switched off, for a blind monitor must not look well.
SWITCHABLE = tuple(kind for kind, priority in PRIORITIES.items() if priority is not Priority.TECHNICAL)

_SIGNAL = "alarm_signal"
_APART_S = 0.001  # keeps in order what is done to alarms within one block of samples


class Annunciator:
    """Calls for the most urgent alarm's tone: at once when it is new, and again for as long as it stands."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._paused_until = self._due = -math.inf
        self._sounded: set[tuple[str, str]] = set()

    @property
    def pause_left_s(self) -> float:
        return max(self._paused_until - self._clock(), 0.0)

    def toggle_pause(self) -> None:
        self._paused_until = -math.inf if self.pause_left_s else self._clock() + PAUSE_S

    def take_tone(self, alarms: tuple[Alarm, ...]) -> Priority | None:
        """What to sound now, if anything, for the alarms that stand, the most urgent first."""
        alarms = () if self.pause_left_s else tuple(each for each in alarms if each.priority in REPEAT_S)
        urgent = {(alarm.kind, alarm.side) for alarm in alarms if alarm.priority is alarms[0].priority}
        new, self._sounded = urgent - self._sounded, urgent
        if not alarms or (not new and self._clock() < self._due):
            return None
        self._due = self._clock() + REPEAT_S[alarms[0].priority]
        return alarms[0].priority


class Watchdog:
    """Of one run, so that no pause, acknowledgment or switch ever carries over to another patient."""

    def __init__(self, plan: Plan, clock: Callable[[], float] = time.monotonic) -> None:
        self.plan = plan
        self.acquisition = Acquisition()
        self.annunciator = Annunciator(clock)
        self.begun = self.ended = False
        self._clock = clock
        self._advanced_at = clock()  # when the timeline last moved
        self._latest: Update | None = None
        self._last_alarms: tuple[Alarm, ...] = ()  # as they stood before the end of the run closed them
        self._acknowledged: list[Alarm] = []
        self._first_limits: AlarmLimits | None = None

    def start(self, *listeners: Listener) -> None:
        """Run the plan on a new thread. The listeners have heard all that the watchdog has."""
        self.acquisition = start_monitoring(self.plan, *listeners, self)

    def begin(self, setup: Setup) -> None:
        self._first_limits = setup.settings.limits
        self._advanced_at, self.begun = self._clock(), True

    def update(self, update: Update) -> None:
        if update.time_s > self.timeline_s:
            self._advanced_at = self._clock()
        self._last_alarms = self._latest.alarms if self._latest else ()
        self._latest = update

    def end(self) -> None:
        self.ended = True

    @property
    def timeline_s(self) -> float:
        return self._latest.time_s if self._latest else 0.0

    @property
    def over(self) -> bool:
        """No more samples will come. The outputs may still be on their way to the disk."""
        return self.ended or not self.acquisition.running

    @property
    def starting(self) -> bool:
        """The pipeline has reported neither a sample nor the lack of one."""
        return self._latest is None or not (self._latest.time_s or self._latest.stalled_s or self.over)

    @property
    def slow_to_start(self) -> bool:
        return self.begun and self.starting and self._clock() - self._advanced_at > SLOW_START_S

    @property
    def failure(self) -> str | None:
        error = self.acquisition.error
        return None if error is None else str(error) or type(error).__name__

    @property
    def stalled_s(self) -> float:
        """How long the timeline has stood still, be it the source or the pipeline; 0 while it moves."""
        if self._latest is None or self.over or self.starting:
            return 0.0
        silent_s = max(self._clock() - self._advanced_at, self._latest.stalled_s)
        return silent_s if silent_s >= NO_DATA_AFTER_S / min(self.plan.speed, 1) else 0.0

    @property
    def own_alarm(self) -> Alarm | None:
        """The one that the pipeline cannot raise. An alarm for some leads does not stand in for it."""
        told = self._latest and any(each.kind == _SIGNAL and not each.leads for each in self._latest.alarms)
        hangs = self.stalled_s >= HANG_S and not told
        text = "Monitoring has stopped" if self.failure else "No data" if hangs else ""
        return Alarm(_SIGNAL, "", PRIORITIES[_SIGNAL], text, self.timeline_s, finding=text) if text else None

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """The most urgent first, without those that are switched off."""
        off = self.switched_off
        return tuple(alarm for alarm in self.all_alarms if alarm.kind not in off)

    @property
    def all_alarms(self) -> tuple[Alarm, ...]:
        """Of a run that has ended well, those of its last moment."""
        if self.over and not self.failure:
            return self._last_alarms
        reported = self._latest.alarms if self._latest and not self.failure else ()
        standing = (*reported, own) if (own := self.own_alarm) else reported
        return tuple(sorted(standing, key=lambda alarm: list(Priority).index(alarm.priority)))

    @property
    def readiness(self) -> dict[str, Readiness]:
        readiness = self._latest.readiness if self._latest else {}
        return dict.fromkeys(readiness, Readiness.BLIND) if self.stalled_s or self.failure else readiness

    def take_tone(self) -> Priority | None:
        """What to sound now, if anything. The past is silent."""
        is_past = not self.failure and (self.over or self.acquisition.catching_up)
        return self.annunciator.take_tone(() if is_past else self.unacknowledged)

    @property
    def limits(self) -> AlarmLimits:
        """Those in force in this case."""
        known = self._latest.limits if self._latest else self._first_limits
        preferred = {} if self.plan.review else self.plan.preferred
        return known or Settings.from_flat({**preferred, **self.plan.chosen}).limits

    @property
    def unacknowledged(self) -> tuple[Alarm, ...]:
        """Those that sound."""
        return tuple(
            each for each in self.alarms if each.priority in REPEAT_S and not self.is_acknowledged(each)
        )

    def is_acknowledged(self, alarm: Alarm) -> bool:
        """Until it ends. A lead that is lost beside another is news, where a finding that spreads is not."""
        return any(
            (each.kind, each.side, each.since_s) == (alarm.kind, alarm.side, alarm.since_s)
            and (alarm.kind != _SIGNAL or set(alarm.leads) <= set(each.leads))
            for each in self._acknowledged
        )

    def acknowledge(self, alarm: Alarm | None = None) -> Alarm | None:
        """Silence this one, or else the most urgent that sounds, and return it. Its banner stays."""
        alarm = alarm or next(iter(self.unacknowledged), None)
        if alarm is not None and not self.is_acknowledged(alarm):
            self._acknowledged = [*filter(self.is_acknowledged, self.all_alarms), alarm]
            self._log("acknowledged", f"{alarm.kind} {alarm.side}".strip(), alarm.text)
        return alarm

    @property
    def switched_off(self) -> tuple[str, ...]:
        return self.switched_off_at(math.inf if self.over else self.acquisition.present_s + 1)

    def switched_off_at(self, time_s: float) -> tuple[str, ...]:
        """The kinds of alarm. They are read from the case's marks, and so hold in review and on resuming."""
        marks = (each for each in self.acquisition.marks.controls if each.time_s <= time_s)
        states = {each.about: each.kind for each in marks if each.kind != "acknowledged"}
        return tuple(kind for kind in SWITCHABLE if states.get(kind) == "switched_off")

    def switch(self, kind: str, on: bool) -> None:
        """An alarm that is off has no banner and no tone. Its rule runs on, and the results have it."""
        if kind not in SWITCHABLE:
            raise InputError("An alarm about the signal or the recording stays on. Acknowledge it instead.")
        if on == (kind in self.switched_off):
            self._log("switched_on" if on else "switched_off", kind, f"{KINDS[kind].label} alarm")

    @property
    def baseline_warning(self) -> str | None:
        """What to ask before a baseline is set, cleared or undone, if anything."""
        found = [each for each in self.all_alarms if each.priority in (Priority.HIGH, Priority.MEDIUM)]
        if not found:
            return None
        return (
            f"An alarm stands: {found[0].text}. Another baseline may make it look normal. Change it anyway?"
        )

    def _log(self, kind: str, about: str, text: str) -> None:
        """A finished case keeps its history."""
        if self.over or self.plan.review:
            return
        time_s = self.acquisition.present_s
        for earlier in self.acquisition.marks.controls:
            time_s = earlier.time_s + _APART_S if 0 <= earlier.time_s - time_s + _APART_S / 2 < 1 else time_s
        self.acquisition.enter(Mark(time_s, f"{kind.replace('_', ' ')}: {text}", kind=kind, about=about))

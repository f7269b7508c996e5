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
from monitor.model.events import PRIORITIES, Alarm, Priority, Readiness
from monitor.model.settings import Plan
from monitor.pipeline.updates import Listener, Setup, Update

HANG_S = 4.0  # by now the alarm for no data must have come, unless the pipeline itself is stuck
SLOW_START_S = 5.0
SLOW_START = "The very first run compiles the analysis, which can take a minute, and loses nothing."
PAUSE_S = 120.0
REPEAT_S = {Priority.HIGH: 8.0, Priority.MEDIUM: 20.0, Priority.TECHNICAL: 30.0}

_SIGNAL = "alarm_signal"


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
    """Of one run, so that an audio pause never carries over to another patient."""

    def __init__(self, plan: Plan, clock: Callable[[], float] = time.monotonic) -> None:
        self.plan = plan
        self.acquisition = Acquisition()
        self.annunciator = Annunciator(clock)
        self.begun = self.ended = False
        self._clock = clock
        self._advanced_at = clock()  # when the timeline last moved
        self._latest: Update | None = None
        self._last_alarms: tuple[Alarm, ...] = ()  # as they stood before the end of the run closed them

    def start(self, *listeners: Listener) -> None:
        """Run the plan on a new thread. The listeners have heard all that the watchdog has."""
        self.acquisition = start_monitoring(self.plan, *listeners, self)

    def begin(self, setup: Setup) -> None:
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
        """The most urgent first. Of a run that has ended well, those of its last moment."""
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
        return self.annunciator.take_tone(() if is_past else self.alarms)

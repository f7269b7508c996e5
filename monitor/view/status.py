"""What the window says about itself: where the picture comes from, whether it is live, and what alarms."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from monitor.model.events import PRIORITIES, Alarm, Event, Priority, Readiness
from monitor.model.settings import AlarmLimits
from monitor.model.stream import Origin
from monitor.pipeline.updates import Setup
from monitor.results.history.store import History
from monitor.view import wording
from monitor.view.case_feed import HANG_S, CaseFeed
from monitor.view.view import View

_SLOW_START_S = 3.0
_TOLD_AT_WORST = (
    "alarm_ischemia",
    "alarm_suppression",
)  # the figure in such an event is not of any one moment


@dataclass(frozen=True)
class Veil:
    """Covers a picture that would otherwise pass for a live or a quiet one."""

    title: str
    detail: str = ""


@dataclass(frozen=True)
class MonitorStatus:
    origin: str | None  # the banner of a source that is no live patient
    not_live: str | None  # the banner of a view that is not of the present
    source: str
    recording: str
    recording_path: Path | None
    time_of_day: str
    elapsed: str
    veil: Veil | None
    alarms: tuple[Alarm, ...]
    alarms_live: bool  # False where they are those of a past moment, which neither flash nor sound
    alarm_time_s: float
    readiness: dict[str, Readiness]
    limits: AlarmLimits
    needs_baseline: bool  # a single side has nothing else to be compared with


def compose_standing(feed: CaseFeed, view: View, *, last_look: bool = False) -> MonitorStatus:
    """With `last_look`, a run that has just ended is described as it stood in its last moment."""
    history = feed.history
    time_s = view.moment_s(history.present_s)
    ended = feed.over and not last_look
    past = feed.review or (ended and not feed.failure)
    not_live = _not_live(feed, view, ended)
    return MonitorStatus(
        origin=_origin(feed),
        not_live=not_live,
        source=_describe_source(feed),
        recording=_describe_recording(feed, ended),
        recording_path=feed.acquisition.recording_path,
        time_of_day=_time_of_day(history.setup, time_s, live=not_live is None),
        elapsed=wording.elapsed(time_s),
        veil=_veil(feed) if view.held_s is None or feed.starting else None,
        alarms=alarms_at(history, time_s) if past else _live_alarms(feed),
        alarms_live=not past,
        alarm_time_s=time_s if past else history.present_s + feed.stalled_s,
        readiness={} if past else _readiness(feed),
        limits=feed.limits,
        needs_baseline=len(history.leads) == 1 and math.isinf(history.first_baseline_s),
    )


def alarms_at(history: History, time_s: float) -> tuple[Alarm, ...]:
    """The alarms that stood at a past moment, the most urgent first."""

    def stood(event: Event) -> bool:
        return event.kind in PRIORITIES and event.time_s <= time_s <= event.end_s

    def text(event: Event) -> str:
        return event.text + (event.kind in _TOLD_AT_WORST) * " at worst"

    events = filter(stood, history.log + (history.latest.ongoing if history.latest else ()))
    alarms = [Alarm(each.kind, each.side, PRIORITIES[each.kind], text(each), each.time_s) for each in events]
    return tuple(sorted(alarms, key=lambda alarm: list(Priority).index(alarm.priority)))


def _live_alarms(feed: CaseFeed) -> tuple[Alarm, ...]:
    history = feed.history

    def own_alarm(text: str) -> tuple[Alarm]:
        return (Alarm("alarm_signal", "", Priority.TECHNICAL, text, history.present_s),)

    if feed.failure:
        return own_alarm("Monitoring has stopped")
    if feed.over:
        return history.last_alarms
    alarms = history.latest.alarms if history.latest else ()
    if feed.stalled_s >= HANG_S and not any(alarm.kind == "alarm_signal" for alarm in alarms):
        return alarms + own_alarm("No data")
    return alarms


def _readiness(feed: CaseFeed) -> dict[str, Readiness]:
    readiness = feed.history.latest.readiness if feed.history.latest else {}
    return dict.fromkeys(readiness, Readiness.BLIND) if feed.stalled_s or feed.failure else readiness


def _origin(feed: CaseFeed) -> str | None:
    if feed.history.setup is None:
        return None
    info = feed.history.setup.info
    origin = info.relayed or info.origin
    if origin is Origin.LIVE or (feed.review and origin is Origin.FILE):
        return None
    paced = info.origin is not Origin.LIVE and feed.plan.speed not in (1, math.inf)
    return (
        "SIMULATED PATIENT" if origin is Origin.SIMULATED else "REPLAY"
    ) + paced * f" ×{feed.plan.speed:g}"


def _not_live(feed: CaseFeed, view: View, ended: bool) -> str | None:
    history = feed.history
    if feed.review:
        return "REVIEW · " + (f"playing ×{view.speed:g}" if view.playing else "paused")
    if history.setup is None:
        return None
    if ended:
        return "ENDED · NOT LIVE"
    if view.held_s is not None:
        behind = wording.duration(history.present_s - view.held_s)
        return f"{'FROZEN' if view.frozen else 'LOOKING BACK'} −{behind} · NOT LIVE"
    return "CATCHING UP · NOT LIVE" if feed.catching_up else None


def _veil(feed: CaseFeed) -> Veil | None:
    if feed.failure:
        return Veil("STOPPED", feed.failure)
    if feed.history.setup is None and (reason := feed.acquisition.waiting_for):
        return Veil("WAITING", reason)
    if feed.starting:
        slow = feed.history.silent_s > _SLOW_START_S
        return Veil("STARTING", slow * "The very first run compiles the analysis, which can take a minute.")
    if feed.stalled_s:
        return Veil("NO DATA", f"The last sample came {feed.stalled_s:.0f} s ago")
    return None


def _describe_source(feed: CaseFeed) -> str:
    setup, latest = feed.history.setup, feed.history.latest
    if setup is None:
        return feed.plan.source
    parts = [setup.info.name, f"{setup.montage.rate_hz:.5g} Hz"]
    if latest and latest.mains_hz:
        parts.append(f"mains {latest.mains_hz} Hz")
    if setup.settings.profile != "refined":
        parts.append(f"{setup.settings.profile} profile")
    return " · ".join(parts)


def _describe_recording(feed: CaseFeed, ended: bool) -> str:
    history, path = feed.history, feed.acquisition.recording_path
    if history.setup is None:
        return ""
    if feed.review:
        length_s = history.setup.info.duration_s
        return "" if feed.over or not length_s else f"analyzing, {history.present_s / length_s:.0%}"
    if path is None:
        return "not recording"
    if history.latest and any(alarm.kind == "alarm_recording" for alarm in history.latest.alarms):
        return f"fault in {path.name}"
    return f"recorded in {path.name}" if ended else f"● recording {path.name}"


def _time_of_day(setup: Setup | None, time_s: float, live: bool) -> str:
    """A file has its own clock or none. What happens now has the computer's."""
    if setup is None or (live and setup.info.origin is not Origin.FILE):
        return f"{datetime.now():%H:%M:%S}"
    if setup.info.start is None:
        return "––:––:––"
    return f"{setup.info.start + timedelta(seconds=time_s):%H:%M:%S}"

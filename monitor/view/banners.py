"""What the alarm bar says: the banners, and whether each alarm is learning, armed or blind."""

import math
from typing import NamedTuple

from monitor.model.events import KINDS, PRIORITIES, Alarm, Priority, Readiness
from monitor.model.trends import TRENDS
from monitor.results.history.store import History
from monitor.view import wording
from monitor.view.open_case import OpenCase
from monitor.view.station import Station

FLASH_HZ = {Priority.HIGH: 2.0, Priority.MEDIUM: 0.6, Priority.TECHNICAL: 0.0, Priority.ADVISORY: 0.0}
TURN_S = 2.5  # the most urgent alarm keeps its place, and the others take turns beside it

# For those who see no color.
_SIGNS = {Priority.HIGH: "!!!", Priority.MEDIUM: "!!", Priority.TECHNICAL: "!", Priority.ADVISORY: "i"}
_READINESS_SIGNS = {Readiness.ARMED: "●", Readiness.LEARNING: "◐", Readiness.BLIND: "○"}


class BannerLine(NamedTuple):
    priority: Priority
    sign: str
    text: str
    age: str
    lit: bool
    alarm: Alarm


class AlarmLines(NamedTuple):
    banners: tuple[BannerLine, ...] = ()
    waiting: int = 0  # how many alarms wait for their turn
    calm: str = ""  # stands where there is no banner
    states: tuple[tuple[str, str, bool], ...] = ()  # caption, state, and whether that is the usual


def is_lit(priority: Priority, clock_s: float) -> bool:
    return clock_s * FLASH_HZ[priority] % 1 < 0.5


def alarms_at(history: History, time_s: float) -> tuple[Alarm, ...]:
    """The alarms that stood at a past moment, the most urgent first."""
    alarms = [
        Alarm(
            event.kind,
            event.side,
            PRIORITIES[event.kind],
            event.text + KINDS[event.kind].at_worst * " at worst",
            event.time_s,
            leads=history.leads_of(event),
        )
        for event in history.log + (history.latest.ongoing if history.latest else ())
        if event.kind in PRIORITIES and event.time_s <= time_s <= event.end_s
    ]
    return tuple(sorted(alarms, key=lambda alarm: list(Priority).index(alarm.priority)))


def compose_alarms(
    station: Station, *, has_speaker: bool, last_look: bool = False
) -> tuple[AlarmLines, tuple[Alarm, ...]]:
    """The bar's content, and the alarms of the moment that is shown, which alone may color its numbers."""
    case, clock_s = station.case, 0 if last_look else station.clock()
    if case.review or (case.watchdog.over and not last_look and not case.watchdog.failure):
        alarms = alarms_at(case.history, station.moment_s)
        banners = tuple(each._replace(lit=False) for each in _banners(alarms, station.moment_s, clock_s))
        return AlarmLines(banners, len(alarms) - len(banners), "No alarm at this moment of the case"), alarms
    alarms = case.watchdog.alarms
    return _live_lines(case, alarms, clock_s, has_speaker), alarms if station.view.held_s is None else ()


def _live_lines(case: OpenCase, alarms: tuple[Alarm, ...], clock_s: float, has_speaker: bool) -> AlarmLines:
    watchdog = case.watchdog
    readiness, pause_s = watchdog.readiness, math.ceil(watchdog.annunciator.pause_left_s)
    absent = () if case.history.depth_leads else (TRENDS["depth_index"].alarm,)  # it could never be armed
    states = [_state(case, kind, state) for kind, state in readiness.items() if kind not in absent]
    if states and (pause_s or not has_speaker):
        states.append(("audio", f"paused {wording.duration(pause_s)}" if pause_s else "no device", False))
    banners = _banners(alarms, watchdog.timeline_s + watchdog.stalled_s, clock_s)
    calm = "No alarm" if Readiness.ARMED in readiness.values() else "No alarm is armed"
    return AlarmLines(banners, len(alarms) - len(banners), calm, tuple(states))


def _banners(alarms: tuple[Alarm, ...], time_s: float, clock_s: float) -> tuple[BannerLine, ...]:
    shown = alarms[:1]
    if others := alarms[1:]:
        other = others[int(clock_s / TURN_S) % len(others)]
        shown = (other, *shown) if alarms[0].side == "R" else (*shown, other)  # above its own box

    def banner(alarm: Alarm) -> BannerLine:
        priority, age = alarm.priority, wording.duration(time_s - alarm.since_s)
        return BannerLine(priority, _SIGNS[priority], alarm.text, age, is_lit(priority, clock_s), alarm)

    return tuple(map(banner, shown))


def _state(case: OpenCase, name: str, state: Readiness) -> tuple[str, str, bool]:
    """With the limit, which outlives a run and so may not be the one that this user expects."""
    kind, history = KINDS[name], case.history
    caption = f"{kind.label} {kind.limit.format_map(vars(case.limits))}".strip()
    lacks_baseline = kind.needs_baseline and not case.montage.mirrors and not history.has_baseline(math.inf)
    words = "no baseline" if lacks_baseline else state.value
    return caption, f"{_READINESS_SIGNS[state]} {words}", state is Readiness.ARMED

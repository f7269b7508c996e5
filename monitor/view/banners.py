"""What the alarm bar says: the banners, and whether each alarm is learning, armed or blind."""

import math
from typing import NamedTuple

from monitor.acquisition.watchdog import SWITCHABLE
from monitor.model.events import KINDS, PRIORITIES, Alarm, Group, Priority, Readiness, kinds_in
from monitor.model.settings import AlarmLimits
from monitor.model.trends import TRENDS
from monitor.view import wording
from monitor.view.open_case import CaseMode, OpenCase
from monitor.view.station import Station

FLASH_HZ = {Priority.HIGH: 2.0, Priority.MEDIUM: 0.6, Priority.TECHNICAL: 0.0, Priority.ADVISORY: 0.0}
TURN_S = 2.5  # the most urgent alarm keeps its place, and the others take turns beside it

# For those who see no color.
_SIGNS = {Priority.HIGH: "!!!", Priority.MEDIUM: "!!", Priority.TECHNICAL: "!", Priority.ADVISORY: "i"}
_READINESS_SIGNS = {Readiness.ARMED: "●", Readiness.LEARNING: "◐", Readiness.BLIND: "○"}
OFF, _NO_BASELINE = "✕ OFF", "no baseline"
_LIMITED = [kind for kind in kinds_in(Group.ALARM) if kind in SWITCHABLE]


class BannerLine(NamedTuple):
    priority: Priority
    sign: str
    text: str
    age: str
    lit: bool
    alarm: Alarm
    sounds: bool = False  # and so can be acknowledged


class AlarmLines(NamedTuple):
    banners: tuple[BannerLine, ...] = ()
    waiting: int = 0  # how many alarms wait for their turn
    calm: str = ""  # stands where there is no banner
    states: tuple[tuple[str, str, bool], ...] = ()  # caption, state, and whether that is the usual


def is_lit(priority: Priority, clock_s: float) -> bool:
    return clock_s * FLASH_HZ[priority] % 1 < 0.5


def alarms_at(station: Station, time_s: float) -> tuple[Alarm, ...]:
    """The alarms that stood at a past moment, the most urgent first."""
    alarms = [
        Alarm(
            event.kind,
            event.side,
            PRIORITIES[event.kind],
            wording.describe_event(event),
            event.time_s,
            leads=station.case.history.leads_of(event),
        )
        for event in station.events
        if event.kind in PRIORITIES and event.time_s <= time_s <= event.end_s
    ]
    return tuple(sorted(alarms, key=lambda alarm: list(Priority).index(alarm.priority)))


def compose_alarms(
    station: Station, *, has_speaker: bool, last_look: bool = False
) -> tuple[AlarmLines, tuple[Alarm, ...]]:
    """The bar's content, and the alarms of the moment that is shown, which alone may color its numbers."""
    case, clock_s = station.case, 0 if last_look else station.clock()
    if case.mode is CaseMode.STANDBY:
        return AlarmLines(calm="No alarm is armed"), ()
    if case.review or (case.watchdog.over and not last_look and not case.watchdog.failure):
        alarms = alarms_at(station, station.moment_s)
        return _past_lines(case, alarms, station.moment_s, clock_s), alarms
    alarms = case.watchdog.alarms
    return _live_lines(case, alarms, clock_s, has_speaker), alarms if station.view.held_s is None else ()


def _past_lines(case: OpenCase, alarms: tuple[Alarm, ...], time_s: float, clock_s: float) -> AlarmLines:
    """With the limits and switches that the case itself had at that time."""
    if case.history.setup is None:
        return AlarmLines()
    limits, off = case.history.limits_at(time_s), case.watchdog.switched_off_at(time_s)
    banners = tuple(
        each._replace(lit=False, text=each.text + " (switched off)" * (each.alarm.kind in off))
        for each in _banners(alarms, time_s, clock_s)
    )

    def state(kind: str) -> tuple[str, str, bool]:
        unusual = OFF if kind in off else _NO_BASELINE * _lacks_baseline(case, kind, time_s)
        return f"{KINDS[kind].label} alarm", unusual or _limit(kind, limits), not unusual

    states = tuple(state(kind) for kind in _LIMITED if _can_arm(case, kind))
    return AlarmLines(banners, len(alarms) - len(banners), "No alarm at this moment of the case", states)


def _live_lines(case: OpenCase, alarms: tuple[Alarm, ...], clock_s: float, has_speaker: bool) -> AlarmLines:
    watchdog, off, sounding = case.watchdog, case.watchdog.switched_off, case.watchdog.unacknowledged
    readiness = {kind: state for kind, state in watchdog.readiness.items() if _can_arm(case, kind)}
    states = [_state(case, kind, None if kind in off else state) for kind, state in readiness.items()]
    states += [(KINDS[kind].label, OFF, False) for kind in off if kind not in readiness]
    pause_s = math.ceil(watchdog.annunciator.pause_left_s)
    if states and (pause_s or not has_speaker):
        states.append(("audio", f"paused {wording.duration(pause_s)}" if pause_s else "no device", False))
    banners = tuple(
        each._replace(lit=True, age=f"✓ {each.age}")
        if watchdog.is_acknowledged(each.alarm)
        else each._replace(sounds=each.alarm in sounding)
        for each in _banners(alarms, watchdog.timeline_s + watchdog.stalled_s, clock_s)
    )
    is_armed = any(state is Readiness.ARMED and kind not in off for kind, state in readiness.items())
    calm = "No alarm" if is_armed else "No alarm is armed"
    if off:  # one of these may stand, so there is no saying that none does
        calm = "Switched off: " + ", ".join(KINDS[kind].label for kind in off)
    return AlarmLines(banners, len(alarms) - len(banners), calm, tuple(states))


def _can_arm(case: OpenCase, kind: str) -> bool:
    return kind != TRENDS["depth_index"].alarm or bool(case.history.depth_leads)


def _lacks_baseline(case: OpenCase, kind: str, time_s: float) -> bool:
    return KINDS[kind].needs_baseline and not case.montage.mirrors and not case.history.has_baseline(time_s)


def _limit(kind: str, limits: AlarmLimits) -> str:
    return KINDS[kind].limit.format_map(vars(limits))


def _banners(alarms: tuple[Alarm, ...], time_s: float, clock_s: float) -> tuple[BannerLine, ...]:
    shown = alarms[:1]
    if others := alarms[1:]:
        other = others[int(clock_s / TURN_S) % len(others)]
        shown = (other, *shown) if alarms[0].side == "R" else (*shown, other)  # above its own box

    def banner(alarm: Alarm) -> BannerLine:
        priority, age = alarm.priority, wording.duration(time_s - alarm.since_s)
        return BannerLine(priority, _SIGNS[priority], alarm.text, age, is_lit(priority, clock_s), alarm)

    return tuple(map(banner, shown))


def _state(case: OpenCase, name: str, state: Readiness | None) -> tuple[str, str, bool]:
    """With the limit, which may not be the one that this user expects. None is switched off."""
    kind, limits = KINDS[name], case.watchdog.limits
    caption = f"{kind.label} {_limit(name, limits)}".strip()
    if state is None:
        return caption, OFF, False
    words = _NO_BASELINE if _lacks_baseline(case, name, math.inf) else state.value
    return caption, f"{_READINESS_SIGNS[state]} {words}", state is Readiness.ARMED

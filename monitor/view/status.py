"""What the window says about itself: where the picture comes from, and whether it is live."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from monitor.acquisition.watchdog import SLOW_START
from monitor.model.stream import Origin
from monitor.pipeline.updates import Setup
from monitor.view import wording
from monitor.view.choices import View
from monitor.view.open_case import CaseMode, OpenCase
from monitor.view.station import Station

_NO_TIME = "––:––:––"


@dataclass(frozen=True)
class Veil:
    """Covers a picture that would otherwise pass for a live or a quiet one."""

    title: str
    detail: str = ""


@dataclass(frozen=True)
class MonitorStatus:
    origin: str | None  # the banner of a source that is no live patient
    not_live: str | None  # the banner of a view that is not of the present
    case: str
    notes: str
    source: str
    recording: str
    recording_path: Path | None
    time_of_day: str
    elapsed: str
    veil: Veil | None


def compose_status(station: Station, *, last_look: bool = False) -> MonitorStatus:
    """With `last_look`, a run that has just ended is described as it stood in its last moment."""
    case, view, time_s = station.case, station.view, station.moment_s
    setup, is_standby = case.history.setup, case.mode is CaseMode.STANDBY
    ended = case.watchdog.over and not last_look
    not_live = _not_live(case, view, ended)
    return MonitorStatus(
        origin=_origin(case),
        not_live=not_live,
        case=case.name,
        notes=setup.info.case_notes if setup else "",
        source=_describe_source(case),
        recording=_describe_recording(case, ended),
        recording_path=case.acquisition.recording_path,
        time_of_day=time_of_day(setup, time_s, live=not_live is None),
        elapsed=_NO_TIME if is_standby else wording.elapsed(time_s),
        veil=_veil(station),
    )


def _origin(case: OpenCase) -> str | None:
    if case.history.setup is None:
        return None
    info = case.history.setup.info
    origin = info.staged if case.review else info.relayed or info.origin
    if origin in (None, Origin.LIVE):
        return None
    paced = info.origin is not Origin.LIVE and case.plan.speed not in (1, math.inf)
    return (
        "SIMULATED PATIENT" if origin is Origin.SIMULATED else "REPLAY"
    ) + paced * f" ×{case.plan.speed:g}"


def _not_live(case: OpenCase, view: View, ended: bool) -> str | None:
    history = case.history
    if case.review:
        return "REVIEW · " + (f"playing ×{view.speed:g}" if view.playing else "paused")
    if history.setup is None:
        return "STANDBY · NOT MONITORING" if case.mode is CaseMode.STANDBY else None
    if ended:
        return "ENDED · NOT LIVE"
    if view.held_s is not None:
        behind = wording.duration(history.present_s - view.held_s)
        return f"{'FROZEN' if view.frozen else 'LOOKING BACK'} −{behind} · NOT LIVE"
    return "CATCHING UP · NOT LIVE" if case.acquisition.catching_up else None


def _veil(station: Station) -> Veil | None:
    case = station.case
    if case.mode is CaseMode.STANDBY:
        return Veil(
            "STANDBY", f"{station.last_words}\n\nO begins a new case. R lists the earlier ones.".strip()
        )
    if station.is_leaving and not case.review:
        return Veil("ENDING", "The results are being written." * bool(case.acquisition.results_folder))
    if station.view.held_s is not None and not case.watchdog.starting:
        return None
    if case.watchdog.failure:
        return Veil("STOPPED", case.watchdog.failure)
    if case.history.setup is None and (reason := case.acquisition.waiting_for):
        return Veil("WAITING", reason)
    if case.watchdog.starting:
        return Veil("STARTING", case.watchdog.slow_to_start * SLOW_START)
    if case.watchdog.stalled_s:
        return Veil("NO DATA", f"The last sample came {case.watchdog.stalled_s:.0f} s ago")
    return None


def _describe_source(case: OpenCase) -> str:
    setup, latest = case.history.setup, case.history.latest
    if setup is None:
        return case.plan.source
    parts = [setup.info.name, f"{setup.montage.rate_hz:.5g} Hz"]
    if len(setup.montage.leads) > len(setup.montage.pair):
        parts.append(f"{len(setup.montage.leads)} leads watched")
    if latest and latest.mains_hz:
        parts.append(f"mains {latest.mains_hz} Hz")
    if setup.settings.profile != "refined":
        parts.append(f"{setup.settings.profile} profile")
    return " · ".join(parts)


def _describe_recording(case: OpenCase, ended: bool) -> str:
    history, path = case.history, case.acquisition.recording_path
    if history.setup is None:
        return ""
    if case.review:
        length_s = history.setup.info.duration_s
        return "" if case.watchdog.over or not length_s else f"analyzing, {history.present_s / length_s:.0%}"
    if path is None:
        return "not recording"
    if history.latest and any(alarm.kind == "alarm_recording" for alarm in history.latest.alarms):
        return f"fault in {path.name}"
    return f"recorded in {path.name}" if ended else f"● recording {path.name}"


def time_of_day(setup: Setup | None, time_s: float, live: bool) -> str:
    """A file has its own clock or none. What happens now has the computer's."""
    if setup is None or (live and setup.info.origin is not Origin.FILE):
        return f"{datetime.now():%H:%M:%S}"
    if setup.info.start is None:
        return _NO_TIME
    return f"{setup.info.start + timedelta(seconds=time_s):%H:%M:%S}"

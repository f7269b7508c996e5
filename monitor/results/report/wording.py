"""How the report names times and alarms."""

from datetime import datetime, timedelta

from monitor.model.events import KINDS, PRIORITIES

UNKNOWN = "– –"

NAMES = {name: kind.label[0].upper() + kind.label[1:] for name, kind in KINDS.items()}
ALARM_NAMES = {name: NAMES[name] for name in PRIORITIES}


def elapsed(time_s: float) -> str:
    """`1:02:03`"""
    minutes, seconds = divmod(int(abs(time_s)), 60)
    return f"{'−' if time_s <= -1 else ''}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def length(seconds: float) -> str:
    """`0.4 s`, `12 s`, `3 min 05 s` or `2 h 07 min`."""
    whole = round(seconds)
    if whole < 60:
        return f"{seconds:.1f} s" if 0 < seconds < 9.95 else f"{whole} s"
    if whole < 3600:
        return f"{whole // 60} min {whole % 60:02} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min"


def length_and_share(seconds: float, of_s: float) -> str:
    if of_s <= 0:
        return UNKNOWN
    if not seconds:
        return "none"
    percent = 100 * seconds / of_s
    # Rounding must not turn a little into none, or nearly all into all.
    share = "<1" if percent < 1 else ">99" if 99 < percent < 99.99 else f"{percent:.0f}"
    return f"{length(seconds)} ({share} %)"


def time_of_day(start: datetime | None, time_s: float, pattern: str = "%H:%M:%S") -> str:
    try:
        return (start + timedelta(seconds=time_s)).strftime(pattern) if start else ""
    except OverflowError:
        return ""

"""How times, lengths and shares are written on paper."""

from datetime import datetime, timedelta

from monitor.model.events import KINDS, Event

UNKNOWN = "– –"


def capitalized(text: str) -> str:
    """A name such as aEEG keeps its spelling."""
    return text[:1].upper() + text[1:] if text[1:2].islower() else text


def kind_name(kind: str) -> str:
    return capitalized(KINDS[kind].label)


def mark_label(mark: Event) -> str:
    """The text of a mark is its name, where that of a command is a detail."""
    return mark.text if mark.kind == "mark" and mark.text.strip() else kind_name(mark.kind)


def elapsed(time_s: float) -> str:
    """`1:02:03`"""
    minutes, seconds = divmod(int(abs(time_s)), 60)
    return f"{'−' if time_s <= -1 else ''}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def length(seconds: float) -> str:
    """`0.4 s`, `12 s`, `3 min 05 s` or `2 h 07 min`."""
    whole = round(seconds)
    if 0 < seconds < 0.05:
        return "<0.1 s"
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

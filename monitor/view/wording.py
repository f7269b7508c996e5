"""How times, numbers and states are put on screen."""

import math
import re

from monitor.model.events import FAULT_KINDS, KINDS, MARK_KINDS, Event
from monitor.model.stream import MARK_ITEM_KINDS
from monitor.system.errors import InputError
from monitor.system.text import printable

DASHES = "– –"

SPAN_WORDS = {name: KINDS[name].label for name in FAULT_KINDS}
_LABELED_KINDS = set(MARK_KINDS) - {"mark"}  # their texts are details, where that of a mark is its name


def number(value: float, decimals: int = 0) -> str:
    return f"{round(value, decimals) + 0:.{decimals}f}".replace("-", "−") if math.isfinite(value) else DASHES


def elapsed(time_s: float) -> str:
    """`01:02:03`"""
    minutes, seconds = divmod(max(int(time_s), 0), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


def precise(time_s: float) -> str:
    """`01:02:03.45`"""
    seconds, hundredths = divmod(round(max(time_s, 0) * 100), 100)
    return f"{elapsed(seconds)}.{hundredths:02}"


def duration(time_s: float) -> str:
    """`0:41`, or `1:02:03`"""
    minutes, seconds = divmod(max(int(time_s), 0), 60)
    return f"{minutes}:{seconds:02}" if minutes < 60 else elapsed(time_s).removeprefix("0")


def length(time_s: float) -> str:
    """`90 s`, `2 min` or `4 h`"""
    if time_s >= 3600:
        return f"{time_s / 3600:g} h"
    return f"{time_s / 60:g} min" if time_s >= 120 or time_s == 60 else f"{time_s:g} s"


def name_of(event: Event) -> str:
    """For a label on a picture."""
    return KINDS[event.kind].label if event.kind in _LABELED_KINDS else event.text or event.kind


def describe_event(event: Event) -> str:
    if event.kind == "gap":
        return f"no data for {duration(round(event.end_s - event.time_s))}"
    if event.kind in MARK_ITEM_KINDS:
        return event.text or event.kind
    if KINDS[event.kind].at_worst:  # and not at the time that stands beside it
        return f"{event.text} at worst"
    return name_of(event) + (event.kind in _LABELED_KINDS) * f": {event.text}"


def one_line(text: str) -> str:
    """A user's text, with nothing left in it that breaks a line or turns the writing around."""
    return printable(text[:500])


def parse_moment(text: str, now_s: float) -> float:
    """As `parse_time`, or with a minus sign so long before `now_s`."""
    text = text.strip()
    time_s = now_s - parse_time(text[1:]) if text[:1] in ("-", "−") else parse_time(text)
    if time_s < 0:
        raise InputError(f"That is before the case began. Go back by at most {duration(now_s)}.")
    return time_s


def parse_time(text: str) -> float:
    """Seconds from `425`, `7:05` or `0:07:05`."""
    if not re.fullmatch(r"(\d{1,6}:){0,2}\d{1,9}(\.\d*)?", text.strip()):
        raise InputError(f"{text!r} is no time. Give seconds (425), or minutes (7:05), or hours (1:07:05).")
    return sum(float(part) * 60**place for place, part in enumerate(reversed(text.split(":"))))

"""Times written as text: `2024-05-17T08:12:48.507Z`, `17/05/2024 8:12:48,507 AM`, `12:00:53.329`."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

DAY_S = 86_400
UNIX_S = (6.3e8, 4.1e9)  # the years 1990 to 2100
SPREADSHEET_DAYS = (32_000, 73_000)  # the same years

_DATE = r"[0-9]{1,4}[-/. ](?:[0-9]{1,2}|[A-Za-z]{3,9})[-/. ][0-9]{1,4}|[A-Za-z]{3,9} [0-9]{1,2},? [0-9]{4}"
_TIME = (
    rf"^\[?(?:(?P<date>{_DATE}|[0-9]{{8}}|[0-9]{{1,4}} days?)[ T_,]+)?"
    r"(?P<first>[0-9]{1,3}):(?P<second>[0-9]{1,2})(?::(?P<third>[0-9]{1,2}))?"
    r"(?:[.,:](?P<fraction>[0-9]{1,12}))?"
    r" ?(?P<half>[AaPp][Mm])? ?(?P<zone>[Zz]|UTC|GMT|[+-][0-9]{2}:?[0-9]{2})?"
    rf"(?: (?P<late_date>{_DATE}))?\]?$"
)
_TIME_PATTERN = re.compile(_TIME)
_DATE_PATTERN = re.compile(_DATE)
_ORDERS = (
    *("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y"),
    *("%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y", "%Y %b %d"),
)


def is_time_text(cell: str) -> bool:
    return bool(_TIME_PATTERN.fullmatch(cell))


def is_date_text(cell: str) -> bool:
    return bool(_DATE_PATTERN.fullmatch(cell))


def _dates(text: str) -> dict[str, date]:
    """The date that the text is in each order of day, month and year that it allows."""
    found = {}
    for order in _ORDERS:
        with suppress(ValueError):
            found[order] = datetime.strptime(" ".join(re.findall(r"[^\W_]+", text)), order).date()
    return found


def _zone_s(zone: str) -> int:
    digits = re.sub(r"\D", "", zone) or "0000"
    return (int(digits[:2]) * 3600 + int(digits[2:]) * 60) * (-1 if zone.startswith("-") else 1)


class TimeReader:
    """Turns a column of such texts, piece by piece, into seconds since the first one's midnight."""

    def __init__(self) -> None:
        self.start: datetime | None = None  # stays None where day and month cannot be told apart
        self._first_dates: dict[str, date] = {}
        self._last_s = np.nan

    def read(self, cells: Any, dates: Any = None) -> NDArray[np.float64]:
        """NaN where a cell is no time. `dates` is a column that holds the date on its own."""
        parts = pc.extract_regex(cells, _TIME)
        first, second, third = (_numbers(parts.field(name)) for name in ("first", "second", "third"))
        if dates is None:
            dates = pc.binary_join_element_wise(parts.field("date"), parts.field("late_date"), "")
        days = _each(dates, self._days)
        half = _each(parts.field("half"), lambda text: {"am": 0, "pm": 12}.get(text.lower(), np.nan))
        is_dated = pc.not_equal(dates, "").to_numpy(zero_copy_only=False)

        hours = np.where(np.isnan(half), first, first % 12 + half)
        is_minutes = np.isnan(third) & np.isnan(half) & ~is_dated  # `12:34.5`
        seconds = np.where(is_minutes, first * 60 + second, hours * 3600 + second * 60 + np.nan_to_num(third))
        seconds += np.nan_to_num(_numbers(pc.binary_join_element_wise("0.", parts.field("fraction"), "")))
        seconds += days * DAY_S
        known = np.flatnonzero(np.isfinite(seconds))
        if not len(known):
            return seconds
        if np.isnan(self._last_s):
            self._note_start(float(seconds[known[0]]), parts.field("zone")[int(known[0])].as_py())
        seconds -= _each(parts.field("zone"), _zone_s)
        if not is_dated.any():
            seconds[known] = self._unwrap(seconds[known], 3600 if is_minutes[known[0]] else DAY_S)
        self._last_s = seconds[known[-1]]
        return seconds

    def _days(self, text: str) -> float:
        """Days since the first date. Of two readings, such as 1 February and 2 January, the nearer counts."""
        if not text or "day" in text:
            return int(text.split()[0]) if text[:1].isdigit() else 0
        dates = _dates(text)
        self._first_dates = self._first_dates or dates
        apart = [(dates[order] - first).days for order, first in self._first_dates.items() if order in dates]
        return min(apart, key=abs, default=np.nan)

    def _note_start(self, seconds: float, zone: str) -> None:
        if len(days := set(self._first_dates.values())) == 1:
            with suppress(ValueError, OverflowError):
                zone_info = timezone(timedelta(seconds=_zone_s(zone))) if zone else None
                self.start = datetime.combine(days.pop(), datetime.min.time(), zone_info) + timedelta(
                    seconds=seconds
                )

    def _unwrap(self, seconds: NDArray[np.float64], period_s: int) -> NDArray[np.float64]:
        """A clock without a date starts over at midnight."""
        last_s = seconds[0] if np.isnan(self._last_s) else self._last_s
        wraps = np.maximum(0, np.round(-np.diff(seconds, prepend=last_s) / period_s))
        return seconds + np.cumsum(wraps) * period_s


def _numbers(digits: Any) -> NDArray[np.float64]:
    known = pc.if_else(pc.equal(digits, ""), pa.scalar(None, pa.string()), digits)
    return pc.cast(known, pa.float64()).to_numpy(zero_copy_only=False)


def _each(texts: Any, convert: Any) -> NDArray[np.float64]:
    """Convert each different text once."""
    coded = pc.dictionary_encode(texts)
    return np.array([convert(text) for text in coded.dictionary.to_pylist()], float)[coded.indices.to_numpy()]

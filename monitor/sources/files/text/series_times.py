"""From the times in a file of outside series to the case's timeline.

`08:15:00` may be elapsed or clock time, and `8:15` also minutes or hours. The column's name decides, and else
which reading falls within the case. Where two do, the file is refused.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from monitor.sources.files.text.dates import DAY_S, SPREADSHEET_DAYS, UNIX_S, TimeReader, is_date_text
from monitor.sources.files.text.heading import time_unit_s
from monitor.system.errors import InputError

Times = NDArray[np.float64]

_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_PROMPT_S = 1800
_LIVE_S = 3 * 3600  # a case with no end yet is judged by its first hours

_SAYS_ELAPSED = re.compile(r"(?i)elapsed|\brel|_rel|since|offset|duration|dauer")
_SAYS_CLOCK = re.compile(r"(?i)clock|uhrzeit|of.?day|heure|hora\b")
_DATE = re.compile(r"\d[-/. ]\w+[-/. ,]+\d+[ T_,]+\d+:|\d{8}[ T_]|:\d.* \d+[-/.]\w+[-/.]\d")
_USE_ELAPSED = "Give seconds from its start, in a column named time_s."


@dataclass(frozen=True)
class TimeColumn:
    """A column of a file, and the case that it is to be laid on."""

    file: str
    title: str
    start: datetime | None
    duration_s: float | None
    notes: list[str]

    def from_numbers(self, numbers: Times) -> Times:
        first, unit_s = float(numbers[0]), time_unit_s(self.title)
        for each_s in [unit_s] if unit_s else [1, 1e-3, 1e-6, 1e-9]:
            if each_s <= 1 and UNIX_S[0] < first * each_s < UNIX_S[1]:
                return self._from_clock((numbers - first) * each_s, self._unix_time(first * each_s))
        if unit_s:
            return numbers * unit_s
        is_days = np.ptp(numbers) < 30 and (np.diff(numbers) % 1 > 0).any()
        if is_days and SPREADSHEET_DAYS[0] < first < SPREADSHEET_DAYS[1]:
            times_s = self._from_clock((numbers - first) * DAY_S, _SPREADSHEET_EPOCH + timedelta(first))
            return times_s.round(3)
        if len(numbers) > 1 and np.ptp(numbers) < 1:
            raise self._refusal(
                "has numbers that may be parts of a day", "Name it time_s, or write 08:15:00."
            )
        self._note("names no unit, and is taken as seconds. If that is wrong, name it time_min or time_ms")
        return numbers

    def from_texts(self, cells: list[str], series: list[NDArray[np.intp]]) -> Times:
        """NaN where a cell is no time. `series` are the rows of each, for a clock starts over at midnight."""
        cells = [f"{cell} 00:00:00" if is_date_text(cell) else cell for cell in cells]
        if _DATE.search(cells[0]):
            return self._from_dates(cells)
        times_s = _read([cell if "day" in cell else f"0 days {cell.strip('[]')}" for cell in cells])[0]
        if not np.isfinite(times_s).all():
            return times_s
        is_short = all(cell.count(":") == 1 for cell in cells)
        if _SAYS_ELAPSED.search(self.title) or "day" in cells[0] or times_s.max() >= DAY_S:
            return self._elapsed(times_s, is_short)
        if _SAYS_CLOCK.search(self.title) or re.search("[A-Za-z+]", cells[0]):
            return self._from_time_of_day(times_s, series, cells[0])
        return self._elapsed_or_clock(times_s, series, cells[0], is_short)

    def _elapsed_or_clock(
        self, times_s: Times, series: list[NDArray[np.intp]], first: str, is_short: bool
    ) -> Times:
        from_zero = times_s.min() == 0 == times_s[[0, -1]].min()
        if from_zero or (re.search("(?i)mm.ss", self.title) and is_short):
            return self._elapsed(times_s, is_short)
        by_clock = self._from_time_of_day(times_s, series, first) if self.start else times_s * np.nan
        clock_share = self._share_inside(by_clock)
        elapsed_share = self._share_inside(times_s)
        passes_midnight = np.ptp(by_clock - times_s) > 1
        begins_with_case = abs(by_clock.min()) < _PROMPT_S < times_s.min()
        is_likelier = clock_share > 2 * elapsed_share or passes_midnight or begins_with_case
        if (clock_share and is_likelier) or np.array_equal(by_clock, times_s):
            self._note("is taken as the time of day")
            return by_clock
        if elapsed_share > 2 * clock_share or (is_short and not clock_share and times_s.min() < 3600):
            self._note("is taken as elapsed time")
            return self._elapsed(times_s, is_short)
        if clock_share or is_short:
            raise self._refusal(
                f'has times such as "{first}", which may be elapsed time or the time of day',
                'Name it "elapsed" or "clock"'
                + ("." if self.start else ", which needs a recording with a start time."),
            )
        return self._from_time_of_day(times_s, series, first)

    def _elapsed(self, times_s: Times, is_short: bool) -> Times:
        """`times_s` takes `7:05` as hours and minutes."""
        if not is_short or re.search(r"(?i)\bh+.m+\b", self.title) or time_unit_s(self.title) == 3600:
            return times_s
        as_minutes_s = times_s // 1 / 60 + times_s % 1
        if re.search("(?i)mm?.ss?\\b|min:s", self.title) or (times_s % 1).any():
            return as_minutes_s
        if self._share_inside(times_s) > 0.5 and times_s.any():
            raise self._refusal(
                "may hold hours and minutes, or minutes and seconds",
                'Name it "elapsed (hh:mm)" or "elapsed (mm:ss)".',
            )
        self._note('is taken as minutes and seconds. If that is wrong, name it "elapsed (hh:mm)"')
        return as_minutes_s

    def _from_time_of_day(self, times_s: Times, series: list[NDArray[np.intp]], first: str) -> Times:
        start = self._case_start()
        if start.tzinfo and re.search(r"(?i)z$|utc|gmt|[+-]\d\d", first):
            start = start.astimezone(UTC)
        elif zone := re.search(r"[+-]\d\d:?\d\d$", first):
            times_s = times_s - _read([f"0 days 00:00:00{zone[0]}"])[0]
        moved = times_s - (start - start.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
        for rows in series:
            own = np.unwrap(moved[rows], period=DAY_S)
            off_s = np.median(own) - self.duration_s / 2 if self.duration_s else own.min()
            moved[rows] = own - DAY_S * round(off_s / DAY_S)
        return moved

    def _from_dates(self, cells: list[str]) -> Times:
        times_s, first = _read(cells)
        if not np.isfinite(times_s).all():
            return times_s
        if first is None and (date := re.search(r"(\d+)[-/. ](\d+)[-/. ](\d+)", cells[0])):
            # Day and month can be swapped. The case's own date says which way round they are.
            one, other, year = map(int, date.groups())
            readings = [
                _read([cells[0].replace(date[0], f"{year + 2000 * (year < 100)}-{month}-{day}")])[1]
                for month, day in ((one, other), (other, one))
            ]
            case_day = self._case_start().date()
            first = min(filter(None, readings), key=lambda each: abs(each.date() - case_day), default=None)
        if first is None:
            raise self._refusal(
                f'has a date that cannot be read, "{cells[0]}"', "Write it as 2024-05-17 08:15:00."
            )
        return self._from_clock(times_s - times_s[0], first)

    def _unix_time(self, seconds: float) -> datetime:
        """A recording with no time zone may have been made in that of this computer, or in UTC."""
        moment, start = datetime.fromtimestamp(seconds, UTC), self._case_start()
        readings = [moment]
        with suppress(OSError, OverflowError):
            readings += [moment.astimezone()] * (start.tzinfo is None)
        return min(readings, key=lambda each: abs(each.replace(tzinfo=start.tzinfo) - start))

    def _from_clock(self, since_first_s: Times, first: datetime) -> Times:
        start = self._case_start()
        if first.tzinfo and not start.tzinfo:
            self._note(
                f"is in {first.tzname()}. The recording names no time zone, and is taken to be in the same"
            )
        zone = first.tzinfo or start.tzinfo
        apart = first.replace(tzinfo=zone) - start.replace(tzinfo=start.tzinfo or zone)
        return since_first_s + apart.total_seconds()

    def _share_inside(self, times_s: Times) -> float:
        return float(np.mean((times_s >= 0) & (times_s <= (self.duration_s or _LIVE_S))))

    def _case_start(self) -> datetime:
        if self.start is None:
            raise self._refusal("has clock times, but the recording does not say when it began", _USE_ELAPSED)
        return self.start

    def _note(self, text: str) -> None:
        self.notes.append(f'Column "{self.title}" of {self.file} {text}.')

    def _refusal(self, cause: str, way_out: str) -> InputError:
        return InputError(f'In {self.file}, column "{self.title}" {cause}. {way_out}')


def _read(cells: list[str]) -> tuple[Times, datetime | None]:
    reader = TimeReader()
    times_s = reader.read(pa.array(cells, pa.string()))
    # The reader would carry 08:75 over into the next hour.
    is_wrong = [bool(re.search(r"^[^:]*:(?:\d\d?:)?[6-9]\d(?!\d)", cell)) for cell in cells]
    return np.where(is_wrong, np.nan, times_s), reader.start

"""The rate, the gaps and the start of a table, from its header, its counter and its times."""

import math
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import MAX_RATE_HZ, MIN_RATE_HZ
from monitor.sources.files.recording import Hole, require_gap_count
from monitor.sources.files.stamps import (
    BLOCK_ROWS,
    Pace,
    Stamps,
    decide_rate,
    find_pace,
    find_timing,
    holes_from,
)
from monitor.sources.files.text.columns import Column, ColumnRole
from monitor.sources.files.text.dates import DAY_S
from monitor.sources.files.text.heading import time_unit_s
from monitor.sources.files.text.table import COUNT, LINE, TIME, Table
from monitor.system.errors import InputError

_UNIT_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_UNIX_S = (6.3e8, 4.1e9)  # the years 1990 to 2100
_SPREADSHEET_DAYS = (32_000, 73_000)  # the same years


@dataclass(frozen=True)
class RowTimeline:
    rate_hz: float
    holes: list[Hole]
    start: datetime | None


def find_timeline(
    table: Table, given_hz: float | None, stated_hz: float | None, notes: list[str]
) -> RowTimeline:
    gaps = Counter(_counter_gaps(table) if table.counter else {})
    timing, start = None, table.time_reader.start
    if table.time:
        stamps = _stamps(table, gaps)
        if pace := find_pace(stamps):
            unit_s = _unit_s(table, table.time, pace, given_hz or stated_hz, notes)
            timing = find_timing(stamps, pace, unit_s)
            gaps.update(timing.gaps)
            if table.time.job is ColumnRole.TIME and _is_unix(table.first_time, unit_s):
                start = datetime.fromtimestamp(0, UTC) + timedelta(seconds=table.first_time * unit_s)
        else:
            notes.append(f"The times in {table.name} hardly advance, so they cannot show its gaps.")
    rate_hz = decide_rate(table.name, given_hz, stated_hz, timing, notes)
    return RowTimeline(rate_hz, holes_from(table.name, gaps, rate_hz), start)


def _is_unix(time: float, unit_s: float) -> bool:
    return unit_s <= 1 and _UNIX_S[0] < time * unit_s < _UNIX_S[1]


def _stamps(table: Table, gaps: Counter[int]) -> Stamps:
    rows = np.array(sorted(gaps), np.int64)
    missing = np.cumsum([0, *(gaps[row] for row in rows.tolist())], dtype=float)

    def fetch(start: int, stop: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        places = np.arange(start, stop)
        skipped = missing[np.searchsorted(rows, places, "right")]
        return table.clock.fetch([TIME], start, stop)[:, 0], places + skipped

    def where(row: int) -> str:
        return f"line {table.clock.fetch([LINE], row, row + 1)[0, 0]:.0f}"

    return Stamps(table.name, table.clock.rows, fetch, where)


def _counter_gaps(table: Table) -> dict[int, int]:
    """The samples that a counter skips. One that does not count single samples shows none."""
    blocks = [
        (max(0, start - 1), min(start + BLOCK_ROWS, table.clock.rows))
        for start in range(0, table.clock.rows, BLOCK_ROWS)
    ]
    head = _counts(table, *blocks[0])
    steps = np.diff(head)
    step = next((each for each in (1, 2) if len(steps) and np.mean(steps == each) > 0.8), None)
    if step is None:
        return {}
    low = min(np.fmin.reduce(_counts(table, *block), initial=math.inf) for block in blocks)
    high = max(np.fmax.reduce(_counts(table, *block), initial=-math.inf) for block in blocks)
    gaps: dict[int, int] = {}
    for start, stop in blocks:
        steps = _skips(_counts(table, start, stop), step, lap=high - low + step)
        gaps |= {start + int(index) + 1: int(steps[index] // step) - 1 for index in np.flatnonzero(steps)}
        require_gap_count(table.name, len(gaps))
    return gaps


def _skips(counts: NDArray[np.float64], step: int, lap: float) -> NDArray[np.float64]:
    """Each step that passes over a count, and 0 for the others."""
    # A small step back is a packet out of order, and a large one is the counter going round.
    steps = np.diff(counts)
    steps = np.where(steps < -8, steps + lap, steps)
    before, after = np.roll(steps, 1), np.roll(steps, -1)
    is_garbled = (steps + before == lap + 2 * step) | (steps + after == lap + 2 * step)  # one count is wrong
    return np.where((steps >= 2 * step) & (before > 0) & (after > 0) & ~is_garbled, steps, 0)


def _counts(table: Table, start: int, stop: int) -> NDArray[np.float64]:
    counts = table.clock.fetch([COUNT], start, stop)[:, 0]
    return np.where(np.abs(counts) < 1e15, counts, np.nan)


def _unit_s(table: Table, column: Column, pace: Pace, rate_hz: float | None, notes: list[str]) -> float:
    """By the column's name, else by the size of a Unix time, else by the rate that is known or likely."""
    if column.job is ColumnRole.CLOCK:
        return 1.0
    if named := time_unit_s(column.unit) or time_unit_s(column.name):
        return named
    likely = [
        unit_s for unit_s in _UNIT_NAMES if MIN_RATE_HZ / 2 <= 1 / (pace.step * unit_s) <= MAX_RATE_HZ * 1.1
    ]
    for unit_s in _UNIT_NAMES:
        # A board's count of milliseconds gets as large as Unix seconds, but it then moves far too fast.
        if _is_unix(table.first_time, unit_s) and pace.step * unit_s < 1.1:
            return unit_s
    if _SPREADSHEET_DAYS[0] < table.first_time < _SPREADSHEET_DAYS[1] and pace.step < 1e-6:
        return DAY_S
    if rate_hz:
        nearest = min(_UNIT_NAMES, key=lambda unit_s: abs(math.log(pace.step * unit_s * rate_hz)))
        return 1 / (pace.step * rate_hz) if abs(pace.step - 1) < 1e-6 else nearest  # it may count samples
    if not likely:
        return 1.0
    if likely[0] == 1e-3 and pace.step < 1 + 1e-6 and pace.is_even:
        raise InputError(
            f"In {table.name}, column {column.title} goes up by {pace.step:g} a row, which may be seconds, "
            "milliseconds or samples. Give the rate with --rate, or name the column time_s or time_ms."
        )
    if likely[0] != 1 or not column.name:
        notes.append(
            f"Column {column.title} of {table.name} is taken as the time in {_UNIT_NAMES[likely[0]]}. "
            "If that is wrong, give --rate."
        )
    return likely[0]

"""The rate, the gaps and the start of a table, from its header, its counter and its times."""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import MAX_RATE_HZ, MIN_RATE_HZ
from monitor.sources.files.clock_steps import without_steps_back
from monitor.sources.files.recording import Hole, require_gap_count
from monitor.sources.files.stamps import (
    BLOCK_ROWS,
    REFUSED_MISMATCH,
    Pace,
    Stamps,
    Timing,
    decide_rate,
    find_pace,
    find_timing,
    goes_back,
    holes_from,
    is_common_step,
    require_eeg_pace,
)
from monitor.sources.files.text.columns import Column, ColumnRole
from monitor.sources.files.text.dates import DAY_S, SPREADSHEET_DAYS, UNIX_S
from monitor.sources.files.text.heading import time_unit_s
from monitor.sources.files.text.table import COUNT, LINE, TIME, Table
from monitor.system.errors import InputError

_UNIT_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}
_LONG_UNITS_S = (60.0, 3600.0, float(DAY_S))
_TIMER_LAPS = (2**16, 2**24, 2**32)  # an Arduino's microseconds go round in 72 minutes
_RECENT_S = (1.26e9, 2.2e9)  # 2010 to 2039

_EXPORT_AGAIN = "Export it again with every raw sample, one to a row."
_IF_MISLABELED = " If the times are what is wrong, remove them and give --rate."


@dataclass(frozen=True)
class RowTimeline:
    rate_hz: float
    holes: list[Hole]
    start: datetime | None


def find_timeline(
    table: Table, per_row: int, given_hz: float | None, stated_hz: float | None, notes: list[str]
) -> RowTimeline:
    """`per_row` is how many samples of a channel each row holds."""
    skips, lap = _counter_gaps(table) if table.counter else ({}, 0)
    gaps = Counter({row * per_row: count * per_row for row, count in skips.items()})
    timing, start = None, None
    if table.time:
        if _counts_more_than_samples(table, gaps, per_row):
            gaps, lap = Counter(), 0
            notes.append(f"The counter of {table.name} skips where its times show no loss, and is not used.")
        stamps = _stamps(table, gaps, per_row)
        if pace := find_pace(stamps):
            unit_s = _certain_unit_s(table, table.time, pace)
            unit_s = unit_s or _likely_unit_s(table, table.time, pace, given_hz or stated_hz, notes)
            timing = _timing(table, stamps, pace, unit_s, notes)
            # A board's counter that skips nothing can only have missed whole laps.
            gaps.update({row: n for row, n in timing.gaps.items() if pace.is_even or 2 * n >= lap * per_row})
            start = _start(table, unit_s)
        else:
            start = table.time_reader.start
            notes.append(f"The times in {table.name} hardly advance, so they cannot show its gaps.")
    if timing and table.is_thinned:
        given_hz, stated_hz = (_unless_of_rows(table, each, timing, notes) for each in (given_hz, stated_hz))
    rate_hz = decide_rate(table.name, given_hz, stated_hz, timing, notes)
    return RowTimeline(rate_hz, holes_from(table.name, gaps, rate_hz), start)


def _counts_more_than_samples(table: Table, gaps: Counter[int], per_row: int) -> bool:
    """Whether the times give a common rate only without the samples that the counter says are lost."""
    if gaps.total() < 0.01 * len(table.clock) * per_row:
        return False
    counted, uncounted = (find_pace(_stamps(table, each, per_row)) for each in (gaps, Counter[int]()))
    return bool(counted and uncounted and _is_common(uncounted.step) and not _is_common(counted.step))


def are_extra_rows(table: Table, empty_rows: int) -> bool:
    """Whether the times give a common rate only without the rows that have no EEG."""
    rows = len(table.clock)
    if not 0.005 * rows < empty_rows < rows - 1:
        return False
    span = table.clock.fetch([TIME], rows - 1, rows)[0, 0]
    return _is_common(span / (rows - 1 - empty_rows)) and not _is_common(span / (rows - 1))


def _is_common(step: float) -> bool:
    return is_common_step(step, _UNIT_NAMES)


def row_rate_hz(table: Table) -> float:
    """Roughly, and NaN unless the times and their unit are beyond doubt."""
    if table.time and (pace := find_pace(_stamps(table, Counter(), 1))):
        return 1 / (pace.step * (_certain_unit_s(table, table.time, pace) or math.nan))
    return math.nan


def require_rows_of_eeg(table: Table, per_row: int, way_out: str) -> None:
    is_named = (
        table.time and table.time.job is ColumnRole.TIME and abs(table.first_time) < SPREADSHEET_DAYS[0]
    )
    usual = _EXPORT_AGAIN + _IF_MISLABELED * bool(is_named)
    require_eeg_pace(table.name, row_rate_hz(table) * per_row, way_out or usual)


def _unless_of_rows(table: Table, rate_hz: float | None, timing: Timing, notes: list[str]) -> float | None:
    if not rate_hz or abs(timing.rate_hz / rate_hz - 1) <= REFUSED_MISMATCH / 2:
        return rate_hz
    notes.append(
        f"The EEG of {table.name} has {timing.rate_hz:g} Hz by its times, so {rate_hz:g} Hz is not used."
    )
    return None


def _timing(table: Table, stamps: Stamps, pace: Pace, unit_s: float, notes: list[str]) -> Timing:
    """A wall clock may be set back. Other times that go back are a second recording, or rows out of order."""
    mended, steps = without_steps_back(stamps, unit_s, notes)
    is_wall_clock = table.time and (table.time.job is ColumnRole.CLOCK or _is_unix(table.first_time, unit_s))
    first, last = (each.fetch(at, at + 1)[0][0] for each, at in ((stamps, 0), (stamps, stamps.rows - 1)))
    for row in steps:
        before, after = stamps.fetch(row - 1, row + 1)[0]
        is_winter_time = abs((before - after) * unit_s - 3600) < 2
        has_gone_round = any(0 < lap - (before - after) < 10 * pace.step + pace.jitter for lap in _TIMER_LAPS)
        if not has_gone_round and (not is_wall_clock or (after <= first and not is_winter_time)):
            raise goes_back(stamps, row)
    timing = find_timing(mended, (mended is not stamps and find_pace(mended)) or pace, unit_s)
    set_back = mended.fetch(stamps.rows - 1, stamps.rows)[0][0] - last
    if steps and abs(set_back / pace.step - sum(timing.gaps.values())) < 0.1 * set_back / pace.step:
        raise goes_back(stamps, steps[0], "Sort the rows by time.")
    if timing.gaps and all(round(gap / timing.rate_hz) in (40, 4040) for gap in timing.gaps.values()):
        row = min(timing.gaps)
        if (table.first_time + stamps.fetch(row, row + 1)[0][0]) * unit_s % 100 < 1:
            raise InputError(
                f"The times in {table.name} leap from 59 to 100 seconds. Write them as 08:12:59.5."
            )
    return timing


def _start(table: Table, unit_s: float) -> datetime | None:
    """That of the first row that is a sample."""
    late_s, start = table.clock.fetch([TIME], 0, 1)[0, 0] * unit_s, table.time_reader.start
    if table.time and table.time.job is ColumnRole.TIME and _is_unix(table.first_time, unit_s):
        start = datetime.fromtimestamp(0, UTC) + timedelta(seconds=table.first_time * unit_s)
    with suppress(OverflowError):
        return start and start + timedelta(seconds=late_s)
    return None


def _is_unix(time: float, unit_s: float) -> bool:
    return unit_s <= 1 and UNIX_S[0] < time * unit_s < UNIX_S[1]


def _stamps(table: Table, gaps: Counter[int], per_row: int) -> Stamps:
    rows = np.array(sorted(gaps), np.int64)
    missing = np.cumsum([0, *(gaps[row] for row in rows.tolist())], dtype=float)

    def fetch(start: int, stop: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        places = np.arange(start, stop)
        skipped = missing[np.searchsorted(rows, places, "right")]
        times = table.clock.fetch([TIME], start // per_row, -(-stop // per_row))[:, 0]
        return times[places // per_row - start // per_row], places + skipped

    def where(sample: int) -> str:
        row = sample // per_row
        return f"line {table.clock.fetch([LINE], row, row + 1)[0, 0]:.0f}"

    return Stamps(table.name, len(table.clock) * per_row, fetch, where, not table.is_thinned)


def _counter_gaps(table: Table) -> tuple[dict[int, int], float]:
    """The rows that a counter of single rows skips, and those of its lap if it goes round."""
    blocks = [
        (max(0, start - 1), min(start + BLOCK_ROWS, len(table.clock)))
        for start in range(0, len(table.clock), BLOCK_ROWS)
    ]
    head = _counts(table, *blocks[0])
    steps = np.diff(head)
    step = next((each for each in (1, 2) if len(steps) and np.mean(steps == each) > 0.8), None)
    if step is None:
        return {}, 0
    low = min(np.fmin.reduce(_counts(table, *block), initial=math.inf) for block in blocks)
    high = max(np.fmax.reduce(_counts(table, *block), initial=-math.inf) for block in blocks)
    gaps: dict[int, int] = {}
    for start, stop in blocks:
        steps = _skips(_counts(table, start, stop), step, lap=high - low + step)
        gaps |= {start + int(index) + 1: int(steps[index] // step) - 1 for index in np.flatnonzero(steps)}
        require_gap_count(table.name, len(gaps))
    lap = (high - low) / step + 1
    return gaps, lap if 2 * lap < len(table.clock) else 0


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


def _certain_unit_s(table: Table, column: Column, pace: Pace) -> float | None:
    """By the column's name, or by the size of a Unix time or a spreadsheet's date."""
    if column.job is ColumnRole.CLOCK:
        return 1.0
    if named := time_unit_s(column.unit) or time_unit_s(column.name):
        return named
    for unit_s in _UNIT_NAMES:
        # A board's count of milliseconds gets as large as Unix seconds, but it then moves far too fast.
        is_recent = _RECENT_S[0] < table.first_time * unit_s < _RECENT_S[1]
        if _is_unix(table.first_time, unit_s) and pace.step * unit_s < (31 if is_recent else 1.5):
            return unit_s
    if SPREADSHEET_DAYS[0] < table.first_time < SPREADSHEET_DAYS[1] and pace.step < 1e-6:
        return DAY_S
    return None


def _likely_unit_s(
    table: Table, column: Column, pace: Pace, rate_hz: float | None, notes: list[str]
) -> float:
    """By the rate that is known or likely."""
    likely = [
        unit_s for unit_s in _UNIT_NAMES if MIN_RATE_HZ / 2 <= 1 / (pace.step * unit_s) <= MAX_RATE_HZ * 1.1
    ]
    if rate_hz:
        nearest = min(
            (*_UNIT_NAMES, *_LONG_UNITS_S), key=lambda unit_s: abs(math.log(pace.step * unit_s * rate_hz))
        )
        if abs(pace.step - 1) < 1e-6:  # it may count samples
            return 1 / (pace.step * rate_hz)
        if not 1 / 3 < pace.step * nearest * rate_hz < 3:  # no unit fits, so it is the usual one
            require_eeg_pace(table.name, 1 / pace.step, _EXPORT_AGAIN + _IF_MISLABELED)
        return nearest
    if is_common_step(pace.step, _LONG_UNITS_S) and pace.step < 1e-3 and not _is_common(pace.step):
        raise InputError(
            f"In {table.name}, column {column.title} goes up by {pace.step:.3g} a row, which may be seconds, "
            "minutes, hours or days. Give the rate with --rate, or name the column time_s or time_min."
        )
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

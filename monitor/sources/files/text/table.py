"""One pass over a text file, which leaves its signals and times on tapes and its marks in a list."""

import math
import re
from collections import deque
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from monitor.montage.labels import spaced
from monitor.sources.files.recording import require_mark_count
from monitor.sources.files.tapes import Tape, TapeFile
from monitor.sources.files.text.cells import is_comment, is_missing, plain_code
from monitor.sources.files.text.columns import (
    CHANNEL_NAME,
    EEG_ROW,
    Column,
    ColumnRole,
    Columns,
    stacked_channels,
)
from monitor.sources.files.text.contents import RowChoice
from monitor.sources.files.text.dates import UNIX_S, TimeReader
from monitor.sources.files.text.layout import TextLayout
from monitor.sources.files.text.lines import ROW_FOR_SAMPLE
from monitor.sources.files.text.rows import Rows, flags
from monitor.system.errors import InputError

MAX_FOOTER_LINES = 20
BLOCK_VALUES = 1 << 19
MAX_SQUARE_COLUMNS = 32  # a table with more, and with fewer rows than columns, lies on its side

# The columns of `Table.clock`.
TIME, COUNT, LINE = range(3)


class Table:
    def __init__(self, name: str, layout: TextLayout, columns: Columns, tapes: TapeFile) -> None:
        self.name, self._tapes = name, tapes
        self._layout = layout
        self.signals = sorted(
            columns.having(ColumnRole.EEG, ColumnRole.OTHER), key=lambda column: column.index
        )
        self.time = _best_time(columns, layout)
        self.counter = next(iter(columns.having(ColumnRole.COUNTER)), None)
        self._date = next(iter(columns.having(ColumnRole.DATE)), None)
        self._last_marks = dict.fromkeys(columns.having(ColumnRole.MARKS), "")
        self._sensor = next(iter(columns.having(ColumnRole.SENSOR)), None)
        self._channel_names = [
            column
            for column in columns.having(ColumnRole.OTHER, ColumnRole.NONE)
            if CHANNEL_NAME.fullmatch(spaced(column.name)) and len(columns.having(ColumnRole.EEG)) == 1
        ]
        # Marks may also be words in a column of any name that is mostly empty, or follow the named columns.
        self._remarks = [
            column
            for column in columns.having(ColumnRole.OTHER, ColumnRole.NONE)
            if 2 * sum(map(is_missing, layout.sample[column.index])) > len(layout.sample[column.index])
        ]
        self._late = Column(layout.width, "", ColumnRole.MARKS)
        self._last_marks |= dict.fromkeys(self._remarks, "")
        self.time_reader = TimeReader()
        self.first_time = math.nan  # the tape counts from here, which keeps a Unix time's small steps exact
        self._last_time = math.nan

        self.values = Tape(tapes, ("<f8", (len(self.signals),)))
        self.clock = Tape(tapes, ("<f8", 3))
        self.marks: list[tuple[int, str]] = []  # by row
        self.missing = np.zeros(len(self.signals), np.int64)  # empty cells of each signal
        self.notes = list(layout.notes)
        self.is_thinned = False  # some of its rows were no samples
        self._last_line: int | None = None
        self._has_noted_skip = self._has_noted_comment = False

    def load(self, chunks: Iterable[tuple[str, bool]]) -> None:
        line = 1
        for chunk, is_last in chunks:
            if line == 1:
                line += self._layout.first_line
                chunk = chunk.split("\n", self._layout.first_line)[-1]
            if is_last:
                chunk = self._without_footer(chunk, line)
            self._note_comment(chunk, line)
            self._take(Rows.split(self.name, chunk, line, self._layout))
            line += chunk.count("\n") + 1
        if not len(self.values):
            raise InputError(f"{self.name} holds no samples. Copy or export the recording again.")
        if len(self.signals) > max(len(self.values), MAX_SQUARE_COLUMNS):
            raise InputError(
                f"{self.name} has {len(self.signals):,} columns and only {len(self.values):,} rows. "
                f"{ROW_FOR_SAMPLE}"
            )

    def keep_rows(self, choose: RowChoice) -> None:
        """Drop the rows that are no samples. Their marks and other values move to the next."""
        values, clock, width = self.values, self.clock, len(self.signals)
        self.values, self.clock = Tape(self._tapes, values.item), Tape(self._tapes, clock.item)
        self.missing[:] = 0
        marks, self.marks = deque(sorted(self.marks, key=lambda mark: mark[0])), []
        for start in range(0, len(values), step := max(1, BLOCK_VALUES // width)):
            block = values.fetch(list(range(width)), start, stop := min(start + step, len(values)))
            keep = choose(block)
            before: NDArray[np.int64] = np.cumsum(keep) - keep
            kept = block[keep]
            while marks and marks[0][0] < stop:
                row, text = marks.popleft()
                self.marks.append((len(self.values) + int(before[row - start]), text))
            if len(kept):
                rows, columns = np.nonzero(np.isfinite(block) & ~keep[:, np.newaxis])
                into = before[rows].clip(max=len(kept) - 1), columns
                kept[into] = np.where(np.isnan(kept[into]), block[rows, columns], kept[into])
            if len(clock):
                self._keep_clock(clock.fetch([TIME, COUNT, LINE], start, stop), keep)
            self.missing += (~np.isfinite(kept)).sum(axis=0)
            self.values.append(kept.tobytes())
        self.marks += [(len(self.values), text) for _, text in marks]
        self.is_thinned = True

    def _keep_clock(self, rows: NDArray[np.float64], keep: NDArray[np.bool_]) -> None:
        if np.isfinite(rows[~keep, COUNT]).any():
            self.counter = None  # it counts more than samples
        self.clock.append(rows[keep].tobytes())

    def _without_footer(self, chunk: str, first_line: int) -> str:
        """The last lines may be a total, a remark, or a row that was cut off."""
        lines = chunk.rstrip("\n").rsplit("\n", MAX_FOOTER_LINES)
        footer = []
        while len(lines) > 1 and not self._layout.shape.is_row(lines[-1]):
            footer.append(lines.pop())
        chunk = "\n".join(lines)
        if any(re.match(r"[^#%]*\w", line) for line in footer):
            number = first_line + chunk.count("\n")
            self.notes.append(
                f"What follows line {number} of {self.name} is no row of samples, and is left out."
            )
        return chunk

    def _note_comment(self, chunk: str, first_line: int) -> None:
        """One among the rows may have been meant as a mark."""
        if self._has_noted_comment or not any(sign in chunk for sign in "#%"):
            return
        for number, line in enumerate(chunk.split("\n"), first_line):
            if is_comment(line) and re.search(r"\w", line) and line != self._layout.heading.line:
                self._has_noted_comment = True
                self.notes.append(
                    f"Comments among the rows of {self.name}, the first at line {number}, are no marks."
                )
                return

    def _take(self, rows: Rows) -> None:
        # Without a time or a counter to show a gap, a row of empty cells is one.
        if self.time or self.counter:
            rows = rows.only(rows.filled() > 0)
        if self._sensor:
            is_eeg = flags(pc.match_substring_regex(rows.texts(self._sensor.index), EEG_ROW))
            if not is_eeg.all():
                self._note_once(
                    f"The rows of {self.name} that column {self._sensor.title} does not call EEG "
                    "are passed over."
                )
            rows = rows.only(is_eeg)
        if self._late not in self._last_marks and self._has_late_marks(rows):
            self._last_marks[self._late] = ""
        rows.require_width(self._layout, spare=self._late in self._last_marks)
        if not len(rows.lines):
            return
        if self._layout.width == 1 and not self._has_noted_skip:
            self._note_skipped_line(rows)
        values = np.column_stack(
            [rows.numbers(column, strict=column.job is ColumnRole.EEG) for column in self.signals]
        )
        if (
            self.time
            and self.time.job is ColumnRole.TIME
            and (is_blank := _blank_rows(rows, self.time, values)).any()
        ):
            self._note_once(f"{self.name} has rows of nothing but zeros, which are left out.")
            rows, values = rows.only(~is_blank), values[~is_blank]
            if not len(values):
                return
        self._require_one_channel(rows)
        marks = [mark for column in self._last_marks for mark in self._marks(rows, column)]

        # Mind Monitor gives a mark a row of its own, which is no sample.
        is_sample = np.ones(len(values), bool)
        if self.time and marks:
            is_sample = ~(np.isnan(values).all(axis=1) & self._has_text(rows))
            rows, values = rows.only(is_sample), values[is_sample]
        samples_before = np.cumsum(is_sample) - is_sample + len(self.values)
        self.marks += [(int(samples_before[row]), text) for row, text in marks]
        require_mark_count(self.name, len(self.marks))

        if len(values) and (self.time or self.counter):
            counts = rows.numbers(self.counter, strict=False) if self.counter else np.zeros(len(values))
            times = self._times(rows, self.time) if self.time else np.zeros(len(values))
            self.clock.append(np.column_stack([times, counts, rows.lines]).tobytes())
        self.missing += (~np.isfinite(values)).sum(axis=0)
        self.values.append(values.tobytes())

    def _note_once(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _require_one_channel(self, rows: Rows) -> None:
        """A long table may go through one channel after another, which its first lines do not show."""
        for column in self._channel_names:
            first = self._layout.sample[column.index][0]
            if other := set(pc.unique(rows.texts(column.index)).to_pylist()) - {first, ""}:
                raise stacked_channels(self.name, first, min(other))

    def _has_late_marks(self, rows: Rows) -> bool:
        """Whether a cell beyond the header's is a mark, and not half of a number that a comma split."""
        if not self._layout.heading.names or rows.lengths.max(initial=0) <= self._layout.width:
            return False
        if not (is_long := rows.filled(self._layout.width) > 0).any():
            return False
        longer = rows.only(is_long)
        cells = longer.texts(self._late.index)
        is_word = flags(pc.match_substring_regex(cells, r"\pL{2}"))
        eeg = (column for column in self.signals if column.job is ColumnRole.EEG)
        is_whole = np.all([flags(pc.match_substring(longer.texts(each.index), ".")) for each in eeg], axis=0)
        is_code = flags(pc.match_substring_regex(cells, r"^[0-9]+(\.0*)?$"))
        is_mostly_zero = is_long[is_long.argmax() :].all() and flags(pc.equal(cells, "0")).mean() > 0.5
        return bool(np.all(is_word | (is_code & (is_whole | is_mostly_zero))))

    def _note_skipped_line(self, rows: Rows) -> None:
        """In a single column, a blank line may be layout, or a spreadsheet's empty cell."""
        lines = np.concatenate([[self._last_line or rows.lines[0]], rows.lines])
        self._last_line = int(lines[-1])
        if len(before := lines[:-1][np.diff(lines) > 1]):
            self._has_noted_skip = True
            self.notes.append(
                f"Lines of {self.name} without a value, the first at line {before[0] + 1}, are passed over. "
                "If they stand for lost samples, write NaN in them, or all later times are too early."
            )

    def _has_text(self, rows: Rows) -> NDArray[np.bool_]:
        worded = (
            pc.match_substring_regex(rows.texts(each.index), r"[\pL1-9]")
            for each in self._last_marks
            if each not in self._remarks
        )
        return np.any([np.zeros(len(rows.lines), bool), *map(flags, worded)], axis=0)

    def _marks(self, rows: Rows, column: Column) -> list[tuple[int, str]]:
        """A mark begins where its cell changes, for many programs hold a code as long as it lasts."""
        cells = rows.texts(column.index)
        if column in self._remarks:
            cells = pc.if_else(pc.match_substring_regex(cells, r"\pL{2}|^\pL"), cells, "")
        coded = pc.dictionary_encode(cells)
        kinds = [
            self._last_marks[column],
            *(_mark_text(cell.strip("\0")) for cell in coded.dictionary.to_pylist()),
        ]
        texts, codes = np.unique(np.array(kinds, object), return_inverse=True)
        held = codes[coded.indices.to_numpy() + 1]
        self._last_marks[column] = texts[held[-1]]
        return [
            (int(row), texts[held[row]])
            for row in np.flatnonzero(np.diff(held, prepend=codes[0]))
            if texts[held[row]]
        ]

    def _times(self, rows: Rows, column: Column) -> NDArray[np.float64]:
        """A row without a time goes by the last row that has one."""
        times = self._clock_times(rows, column) if column.job is ColumnRole.CLOCK else rows.numbers(column)
        known = np.isfinite(times)
        if (absurd := known & (np.abs(times) > 1e20)).any():
            raise rows.refusal(int(absurd.argmax()), column, "which is no time. Mend or remove that line.")
        if math.isnan(self.first_time):
            if not known.any():
                raise rows.refusal(0, column, "where its time should be. Remove the rows that have none.")
            self.first_time = self._last_time = float(times[known.argmax()])
        places = np.arange(1, len(times) + 1)
        latest = np.maximum.accumulate(np.where(known, places, 0))
        times = np.concatenate([[self._last_time], times])[latest] + (places - latest) * _unstamped_step(
            times
        )
        self._last_time = float(times[-1])
        return times - self.first_time

    def _clock_times(self, rows: Rows, column: Column) -> NDArray[np.float64]:
        texts: Any = rows.texts(column.index)
        times = self.time_reader.read(texts, rows.texts(self._date.index) if self._date else None)
        for row in np.flatnonzero(np.isnan(times)):
            if not is_missing(texts[int(row)].as_py()):
                raise rows.refusal(int(row), column, "which is no valid time. Mend or remove that line.")
        return times


def _blank_rows(rows: Rows, time: Column, values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Some programs write out their empty buffer. A lone such row may be a sample, unless by a wall clock."""
    if not (is_zero := np.count_nonzero(values, axis=1) == 0).any():
        return is_zero
    times = rows.numbers(time)
    is_zero &= times == 0
    return is_zero & (np.roll(is_zero, 1) | np.roll(is_zero, -1) | np.any(times > UNIX_S[0]))


def _unstamped_step(times: NDArray[np.float64]) -> float:
    """How far the time moves in a row that has none.

    Where many have none, each packet was stamped once, and its rows share that time. Among rows that all
    have their own, a time that stood still and then leapt would pass for a gap.
    """
    known = np.isfinite(times)
    if known.all() or known.mean() < 0.9:
        return 0.0
    return float(np.median(np.diff(times[known]) / np.diff(np.flatnonzero(known))))


def _best_time(columns: Columns, layout: TextLayout) -> Column | None:
    """Of several, the first that moves most finely: a spreadsheet often rounds one of them away.

    Where each signal has its own times before it, those of the EEG.
    """
    first_eeg = min((each.index for each in columns.having(ColumnRole.EEG)), default=0)
    others = [each.index for each in columns.having(ColumnRole.OTHER) if each.index < first_eeg]

    def merit(column: Column) -> tuple[bool, int, bool]:
        cells = layout.sample[column.index]
        comes_round = len(list(groupby(filter(None, cells)))) > 1.5 * len(
            set(cells)
        )  # a second's milliseconds
        return not comes_round, len(set(cells)), max(others, default=first_eeg) < column.index < first_eeg

    return max(columns.having(ColumnRole.TIME, ColumnRole.CLOCK), key=merit, default=None)


def _mark_text(cell: str) -> str:
    """Empty where there is no mark."""
    if is_missing(cell) or cell.lower() in ("false", "off", "no event"):
        return ""
    text = plain_code(cell)
    return "" if text in ("0", "-0") else text

"""A text file as a recording."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.model.stream import MIN_RATE_HZ, SeriesValues
from monitor.montage import labels
from monitor.sources.files.channels import Sized, Stated, find_triggers, probe, probe_spreads, size_channels
from monitor.sources.files.recording import Recording, place_marks
from monitor.sources.files.series import Series, piece_bounds
from monitor.sources.files.stamps import missing_rate
from monitor.sources.files.tapes import TapeFile
from monitor.sources.files.text import contents
from monitor.sources.files.text.columns import ColumnRole, Columns, find_columns
from monitor.sources.files.text.heading import stated_rate_hz, stated_scale_uv, stated_start
from monitor.sources.files.text.layout import TextLayout, find_layout
from monitor.sources.files.text.lines import ROW_FOR_SAMPLE, bare_rows, read_chunks
from monitor.sources.files.text.row_times import (
    are_extra_rows,
    find_timeline,
    require_rows_of_eeg,
    row_rate_hz,
)
from monitor.sources.files.text.table import Table
from monitor.system.errors import InputError


class TextRecording(Recording):
    def __init__(self, path: Path, file: BinaryIO, options: SourceOptions, tapes: TapeFile) -> None:
        with closing(read_chunks(file, path.name)) as read:
            chunks = ((bare_rows(chunk), is_last) for chunk, is_last in read)
            head = next(chunks, ("", True))
            layout, columns = read_head(path.name, head[0])
            self._program, self._preamble = columns.program, layout.preamble
            self._table = table = Table(path.name, layout, columns, tapes)
            stated_hz = (
                None
                if options.rate_hz
                else stated_rate_hz(path.name, layout.preamble, loosely=not table.time)
            )
            if not (table.time or options.rate_hz or stated_hz):
                raise _no_rate(path.name, columns)
            if stated_hz and not stated_rate_hz(path.name, layout.preamble):
                table.notes.append(
                    f"The lines above the table of {path.name} are taken to mean a rate of {stated_hz:g} Hz. "
                    "If that is wrong, give --rate."
                )
            table.load(chain([head], chunks))
            self.format = f"text, {columns.program.name}" if columns.program.name else "text"
            self._describe(options, stated_hz)

    def stored_samples(self, column: int) -> int:
        return len(self._table.values) * self._per_row

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        if (per_row := self._per_row) == 1:
            return self._table.values.fetch([self._kept[column] for column in columns], start, stop)
        rows = self._table.values.fetch(self._eeg, start // per_row, -(-stop // per_row))
        return rows.reshape(-1, 1)[start % per_row :][: stop - start].repeat(len(columns), axis=1)

    def series(self) -> dict[str, Series]:
        """The columns that have a value only now and then."""
        rows, most = len(self._table.values), MIN_RATE_HZ * (self.info.duration_s or 0)
        return {
            channel.label: self._series(column)
            for column, (channel, place) in enumerate(zip(self.info.channels, self._kept, strict=True))
            if not channel.is_eeg and 0 < rows - self._table.missing[place] < min(most, rows / 2)
        }

    def _series(self, column: int) -> Iterator[SeriesValues]:
        channel = self.info.channels[column]
        for start, stop in piece_bounds(len(self._table.values)):
            values = self.fetch([column], start, stop)[:, 0]
            rows = np.flatnonzero(np.isfinite(values))
            times_s = self.on_timeline(((start + rows) / channel.rate_hz).tolist())
            yield SeriesValues(np.array(times_s), values[rows], channel.label, self.units[column])

    def _describe(self, options: SourceOptions, stated_hz: float | None) -> None:
        table, notes = self._table, list(self._table.notes)
        self._keep_signals()
        self._per_row = 1
        if self._eeg:
            self._keep_waves(notes)
            self._keep_samples(options.rate_hz or stated_hz, notes)
            self._unpack_rows(notes)
            require_rows_of_eeg(table, self._per_row, self._program.if_slow)
        timeline = find_timeline(table, self._per_row, options.rate_hz, stated_hz, notes)
        self.holes, rate_hz = timeline.holes, timeline.rate_hz
        duration_s = self.stored_samples(0) / rate_hz + sum(hole.duration_s for hole in self.holes)

        marks = self.marks_at([(row * self._per_row, text) for row, text in table.marks], rate_hz)
        self.marks = place_marks(table.name, marks, duration_s, notes)
        if empty := int(table.missing[self._eeg].sum()):
            notes.append(f"{table.name} has EEG cells without a value, which are gaps ({empty:,} in all).")
        sized = self._size(self._signals(rate_hz), options, notes)
        self._set_info(
            table.name, sized, options, duration_s, notes, timeline.start or stated_start(self._preamble)
        )

    def _keep_signals(self) -> None:
        """Only the whole file shows that a column of no known name is empty, or holds marks."""
        table = self._table
        self._kept: list[int] = []  # this and the next are places in the table's signals
        for place, column in enumerate(table.signals):
            if not column.name and table.missing[place] == len(table.values):
                continue
            is_open = column.job is ColumnRole.EEG or (
                labels.is_eeg(column.name) and not table.missing[place]
            )
            is_unknown = is_open and not labels.says_eeg(column.name) and len(table.signals) > 1
            if is_unknown and (triggers := self._triggers(place)):
                table.marks += triggers
            else:
                self._kept.append(place)
        if not self._kept:
            raise InputError(f"{table.name} has no column of samples. Choose the file that holds the EEG.")
        self._eeg = [place for place in self._kept if table.signals[place].job is ColumnRole.EEG]

    def _keep_waves(self, notes: list[str]) -> None:
        table = self._table
        names = [table.signals[place].name for place in self._eeg]
        others = [
            self._eeg[at]
            for at in contents.find_non_waves(contents.probes_of(table.values, self._eeg), names)
        ]
        if others:
            self._eeg = [place for place in self._eeg if place not in others]
            titles = ", ".join(table.signals[place].title for place in others[:20])
            notes.append(
                f"These columns of {table.name} hardly change or are mostly empty, "
                f"and are not taken for EEG: {titles}."
            )

    def _keep_samples(self, rate_hz: float | None, notes: list[str]) -> None:
        table, rows = self._table, len(self._table.values)
        has_empty_rows = table.missing[self._eeg].min() > 0
        choice = (
            contents.rows_of_own_sensor(table.values, self._eeg, len(table.signals))
            if has_empty_rows
            else contents.rows_of_own_sensor_among_fillers(table.values, self._eeg, self._kept)
        )
        grid = contents.rows_of_finer_grid(table.values, self._eeg)
        if grid and not (table.time or choice):
            first = table.values.fetch(list(range(len(table.signals))), 0, min(rows, 4096))
            ratio = len(first) / max(1, int(grid(first).sum()))
            if has_empty_rows or (rate_hz or 0) < MIN_RATE_HZ * ratio:
                raise InputError(
                    f"{table.name} mixes rates: its EEG has a new value only in some rows, and no times show "
                    "its own rate. Export it with a time column, or the EEG alone at its own rate."
                )
            notes.append(
                f"Each EEG value of {table.name} stands in about {ratio:.2g} rows. The rate must be that of "
                "the rows, not the EEG's own."
            )
        if table.time:
            fillers = contents.rows_without_filler(contents.probes_of(table.values, self._eeg), self._eeg)
            choice = (
                fillers
                or grid
                or choice
                or contents.rows_without_held(table.values, self._eeg, len(table.signals))
            )
            if not choice and has_empty_rows and are_extra_rows(table, int(table.missing[self._eeg].min())):
                choice = contents.rows_with_eeg(self._eeg)
        if choice:
            table.keep_rows(choice)
            notes.append(
                f"{rows - len(table.values):,} rows of {table.name} belong to other sensors or a finer "
                "grid than the EEG's, and are passed over."
            )

    def _unpack_rows(self, notes: list[str]) -> None:
        table = self._table
        names = [table.signals[place].name for place in self._eeg]
        if (any(map(labels.sites, names)) and len(set(map(labels.sites, names))) > 1) or self._program.name:
            return
        probes = contents.probes_of(table.values, self._eeg)
        channels = contents.count_packed_channels(probes, lambda: row_rate_hz(table) < MIN_RATE_HZ)
        if all(names) and not any(map(labels.says_eeg, names)) and contents.are_few_packed(probes):
            channels = 1
        if channels > 1:
            raise InputError(
                f"Each row of {table.name} holds successive samples of {channels} channels. {ROW_FOR_SAMPLE}"
            )
        if channels:
            self._per_row, self._kept = len(self._eeg), self._eeg[:1]
            notes.append(
                f"Each row of {table.name} is taken as {self._per_row} successive samples of one channel."
            )

    def _triggers(self, place: int) -> list[tuple[int, str]] | None:
        tape = self._table.values
        fetch = partial(tape.fetch, [place])
        probed = np.nan_to_num(np.concatenate(probe(fetch, len(tape), 1000)))
        if len(np.unique(probed)) > 32 or probed.min() != 0 or np.any(probed != np.round(probed)):
            return None
        triggers = find_triggers(fetch, len(tape))
        return triggers if triggers and all(code.isdigit() for _, code in triggers) else None

    def _signals(self, rate_hz: float) -> list[Stated]:
        columns = [self._table.signals[place] for place in self._kept]
        spreads = probe_spreads(partial(self.fetch, range(len(columns))), self.stored_samples(0), rate_hz)
        signals, count = [], 0
        for place, column, spread in zip(self._kept, columns, spreads, strict=True):
            count += (is_eeg := place in self._eeg)
            label = column.name * (self._per_row == 1) or (
                f"Channel {count}" if is_eeg else f"Column {column.index + 1}"
            )
            judged = () if self._program.is_unit_certain else spread
            signals.append(Stated(label, rate_hz, column.unit, is_eeg, judged))
        return signals

    def _size(self, signals: list[Stated], options: SourceOptions, notes: list[str]) -> Sized:
        """Whole numbers may be counts, so no unit is suggested for them."""
        name, rows = self._table.name, len(self._table.values)
        first = np.nan_to_num(self._table.values.fetch(self._eeg, 0, min(rows, 1000)))
        may_count = (
            first.any() and np.all(first == np.round(first)) and not (options.unit or options.scale_uv)
        )
        if may_count and (scale_uv := stated_scale_uv(self._preamble)):
            notes.append(f"The values of {name} are taken as counts of {scale_uv:g} µV, as it states.")
            options, may_count = replace(options, scale_uv=scale_uv), False
        sized = size_channels(name, signals, options, may_assume=True)
        if may_count and sized.notes:
            notes += [
                *sized.notes,
                f"The values of {name} are whole numbers. If they are counts, give --scale.",
            ]
            return sized
        if may_count and any(channel.is_eeg and channel.problem for channel in sized.channels):
            sized = size_channels(
                name, [replace(each, unit=each.unit or "counts") for each in signals], options
            )
        notes += sized.notes
        return sized


def _no_rate(name: str, columns: Columns) -> InputError:
    """A file that holds no EEG should not first be asked for its rate."""
    if columns.having(ColumnRole.EEG):
        return missing_rate(name)
    return _no_eeg(name, columns)


def _no_eeg(name: str, columns: Columns) -> InputError:
    found = ", ".join(f"{column.title} ({column.job.value})" for column in columns.all[:20])
    return InputError(
        f"{name} has no EEG column, only: {found}. Choose the file that holds the EEG, "
        "with one number in each cell."
    )


def read_head(name: str, chunk: str) -> tuple[TextLayout, Columns]:
    """What the first lines of a file show. A file with no signal in it is refused here."""
    if "# marker id" in chunk[:200].lower():
        raise InputError(
            f"{name} holds only marks. Choose the WAV file beside it, and they are read with it."
        )
    layout = find_layout(name, chunk)
    columns = find_columns(name, layout)
    if not columns.having(ColumnRole.EEG, ColumnRole.OTHER):
        raise _no_eeg(name, columns)
    return layout, columns


def holds_eeg(path: Path) -> bool:
    """Whether the first lines of a text file have a column that may be EEG."""
    try:
        with path.open("rb") as file, closing(read_chunks(file, path.name)) as chunks:
            _, columns = read_head(path.name, next(chunks, ("", True))[0])
    except InputError, OSError:
        return False
    return bool(columns.having(ColumnRole.EEG))

"""A text file as a recording."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.montage import labels
from monitor.sources.files.channels import Stated, find_triggers, probe, probe_spreads, size_channels
from monitor.sources.files.recording import Recording, place_marks
from monitor.sources.files.stamps import missing_rate
from monitor.sources.files.text.columns import ColumnRole, Columns, find_columns
from monitor.sources.files.text.heading import stated_rate_hz
from monitor.sources.files.text.layout import TextLayout, find_layout
from monitor.sources.files.text.lines import read_chunks
from monitor.sources.files.text.row_times import find_timeline
from monitor.sources.files.text.table import Table
from monitor.system.errors import InputError


class TextRecording(Recording):
    def __init__(self, path: Path, file: BinaryIO, options: SourceOptions) -> None:
        with ExitStack() as on_failure, file, closing(read_chunks(file, path.name)) as chunks:
            head = next(chunks, ("", True))
            layout, columns = read_head(path.name, head[0])
            stated_hz = None if options.rate_hz else stated_rate_hz(path.name, layout.preamble)
            self._table = on_failure.enter_context(closing(Table(path.name, layout, columns)))
            if not (self._table.time or options.rate_hz or stated_hz):
                raise _no_rate(path.name, columns)
            self._table.load(chain([head], chunks))
            self.format = f"text, {columns.program}" if columns.program else "text"
            self._describe(options, stated_hz)
            on_failure.pop_all()

    def stored_samples(self, column: int) -> int:
        return self._table.values.rows

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        return self._table.values.fetch([self._kept[column] for column in columns], start, stop)

    def close(self) -> None:
        self._table.close()

    def _describe(self, options: SourceOptions, stated_hz: float | None) -> None:
        table, notes = self._table, list(self._table.notes)
        timeline = find_timeline(table, options.rate_hz, stated_hz, notes)
        self.holes, rate_hz = timeline.holes, timeline.rate_hz
        duration_s = table.values.rows / rate_hz + sum(hole.duration_s for hole in self.holes)

        marks = self.marks_at(table.marks + self._keep_signals(), rate_hz)
        self.marks = place_marks(table.name, marks, duration_s, notes)

        sized = size_channels(table.name, self._signals(rate_hz), options, may_assume=True)
        notes += [
            *sized.notes,
            *self._remarks(assumed=bool(sized.notes) and not (options.unit or options.scale_uv)),
        ]
        self._set_info(table.name, sized, options, duration_s, notes, timeline.start)

    def _keep_signals(self) -> list[tuple[int, str]]:
        """Only the whole file shows that an unnamed column is empty, or holds marks. Return those marks."""
        table, marks = self._table, []
        self._kept: list[int] = []
        for place, column in enumerate(table.signals):
            if not column.name and table.missing[place] == table.values.rows:
                continue
            is_unknown = (
                column.job is ColumnRole.EEG and not labels.says_eeg(column.name) and len(table.signals) > 1
            )
            if is_unknown and (triggers := self._triggers(place)):
                marks += triggers
            else:
                self._kept.append(place)
        if not self._kept:
            raise InputError(f"{table.name} has no column of samples. Choose the file that holds the EEG.")
        return marks

    def _triggers(self, place: int) -> list[tuple[int, str]] | None:
        spool = self._table.values
        fetch = partial(spool.fetch, [place])
        probed = np.nan_to_num(np.concatenate(probe(fetch, spool.rows, 1000)))
        if len(np.unique(probed)) > 32 or probed.min() != 0 or np.any(probed != np.round(probed)):
            return None
        triggers = find_triggers(fetch, spool.rows)
        return triggers if triggers and all(code.isdigit() for _, code in triggers) else None

    def _signals(self, rate_hz: float) -> list[Stated]:
        columns = [self._table.signals[place] for place in self._kept]
        spreads = probe_spreads(partial(self.fetch, range(len(columns))), self._table.values.rows, rate_hz)
        signals, count = [], 0
        for column, spread in zip(columns, spreads, strict=True):
            count += (is_eeg := column.job is ColumnRole.EEG)
            label = column.name or (f"Channel {count}" if is_eeg else f"Column {column.index + 1}")
            # These programs write microvolts, and a loose electrode on their boards can be huge.
            is_certain = "OpenBCI" in self.format or "BrainFlow" in self.format
            signals.append(Stated(label, rate_hz, column.unit, is_eeg, () if is_certain else spread))
        return signals

    def _remarks(self, assumed: bool) -> list[str]:
        table, remarks = self._table, []
        eeg = [place for place in self._kept if table.signals[place].job is ColumnRole.EEG]
        if empty := int(table.missing[eeg].sum()):
            remarks.append(f"{table.name} has EEG cells without a value, which are gaps ({empty:,} in all).")
        first = table.values.fetch(eeg, 0, min(table.values.rows, 1000))
        if assumed and eeg and np.all(first == np.round(first)):
            remarks.append(f"The values of {table.name} are whole numbers. If they are counts, give --scale.")
        return remarks


def _no_rate(name: str, columns: Columns) -> InputError:
    """A file that holds no EEG should not first be asked for its rate."""
    if columns.having(ColumnRole.EEG):
        return missing_rate(name)
    return _no_eeg(name, columns)


def _no_eeg(name: str, columns: Columns) -> InputError:
    found = ", ".join(f"{column.title} ({column.job.value})" for column in columns.all[:20])
    return InputError(f"{name} has no EEG column, only: {found}. Choose the file that holds the EEG.")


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
    except (InputError, OSError):
        return False
    return bool(columns.having(ColumnRole.EEG))

"""Writes waves, trends, events and series as they come, in flat memory and on a thread of its own."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import Event, Group, kinds_in
from monitor.model.settings import TABLE_FORMATS, Output
from monitor.model.stream import SeriesValues
from monitor.model.trends import TREND
from monitor.montage.leads import Lead
from monitor.pipeline.findings import WAVE
from monitor.pipeline.updates import Setup, Update
from monitor.system.errors import InputError

if TYPE_CHECKING:
    from monitor.results.tables import ResultTables

TABLES = ("waves", "trends", "events")
REPORT_NAME = "report.pdf"
SUMMARY_NAME = "summary.json"

# A batch is about a quarter of an hour of two channels.
_BATCH_WAVES = 50_000
_BATCH_ROWS = 5_000
# The first comes early, so that a run takes its memory, and meets a bad disk, in its first minute.
_FIRST_BATCH_ROWS = 50
_MAX_BATCHES = 8

# Alarms and findings are of all watched leads.
_OF_TABLED_LEADS = kinds_in(Group.GAP, Group.ARTIFACT, Group.STATE)


def all_result_names() -> list[str]:
    """The files that a run can write into its folder, whatever its format."""
    tables = (f"{table}.{ending}" for ending in TABLE_FORMATS for table in (*TABLES, "series"))
    return [*tables, REPORT_NAME, SUMMARY_NAME]


class Batch:
    """The rows of these leads as bytes, which are much quicker to join than many small structured arrays."""

    def __init__(self, leads: Sequence[Lead]) -> None:
        self._leads = leads
        self._names = {"", *(lead.name for lead in leads)}
        self.waves, self.trends = bytearray(), bytearray()
        self.events: list[Event] = []
        self.series: list[SeriesValues] = []  # some may lie ahead of the present
        self.time_s = 0.0

    def add(self, update: Update) -> None:
        self.waves += self._as_bytes(update.waves, WAVE)
        self.trends += self._as_bytes(update.trends, TREND)
        self.series += update.series
        self.time_s = update.time_s
        self.events += [
            event
            for event in update.events
            if event.lead in self._names or event.kind not in _OF_TABLED_LEADS
        ]

    def split_off_future(self) -> list[SeriesValues]:
        """Take out the values of series that the case has not reached, and may never."""
        pieces, self.series = self.series, []
        future: list[SeriesValues] = []
        for piece in pieces:
            is_due = piece.time_s <= self.time_s
            for part, kept in ((self.series, is_due), (future, ~is_due)):
                if kept.any():
                    part.append(replace(piece, time_s=piece.time_s[kept], values=piece.values[kept]))
        return future

    def _as_bytes(self, rows: NDArray[np.void], dtype: np.dtype[np.void]) -> bytes:
        tabled = np.flatnonzero(rows["channel"] < len(self._leads))
        return (rows if len(tabled) == len(rows) else rows.take(tabled)).astype(dtype, copy=False).tobytes()

    def arrays(self) -> tuple[NDArray[np.void], NDArray[np.void]]:
        return np.frombuffer(self.waves, WAVE), np.frombuffer(self.trends, TREND)

    def is_full(self, most_rows: int) -> bool:
        rows = len(self.trends) // TREND.itemsize + len(self.events)
        return len(self.waves) >= _BATCH_WAVES * WAVE.itemsize or rows >= most_rows


class Export:
    """A listener whose tables appear at `end`, or never after `discard`.

    With `on_failure`, a disk that fails or stalls does not stop the run: it is told, and `end` raises.
    """

    def __init__(self, output: Output, on_failure: Callable[[str], None] | None = None) -> None:
        self._output = output
        self._on_failure = on_failure
        self._most_rows = _FIRST_BATCH_ROWS
        self._writer = ThreadPoolExecutor(1, "export")
        self._pending: deque[Future[None]] = deque()
        self._tables: ResultTables | None = None
        self._failure: InputError | None = None
        self._closed = False
        self.written: list[str] = []  # the names of its files, after `end`

    def begin(self, setup: Setup) -> None:
        self._leads, self._start = setup.tabled, setup.info.start
        self._batch = Batch(self._leads)

    def update(self, update: Update) -> None:
        if self._failure is not None:
            return
        self._batch.add(update)
        try:
            self._collect(wait=self._on_failure is None)
        except InputError as failure:
            if self._on_failure is None:
                raise
            self._failure = failure
            self._on_failure(str(failure))
        if self._batch.is_full(min(self._most_rows, _BATCH_ROWS)):
            self._most_rows = _BATCH_ROWS
            full, self._batch = self._batch, Batch(self._leads)
            self._batch.series = full.split_off_future()
            self._batch.time_s = update.time_s
            self._pending.append(self._writer.submit(self._write, full))

    def end(self) -> None:
        try:
            if self._failure is not None:
                raise self._failure
            for each in self._pending:
                each.result()
            self._batch.split_off_future()
            self._writer.submit(self._write, self._batch, last=True).result()
        finally:
            self.discard()

    def discard(self) -> None:
        for each in self._pending:
            each.cancel()
        if not self._closed:
            self._closed = True
            self._writer.submit(self._drop_tables)
            self._writer.shutdown()

    def _collect(self, wait: bool) -> None:
        """Raise what went wrong in a finished write, and keep the number of unfinished ones capped."""
        while self._pending and (self._pending[0].done() or len(self._pending) > _MAX_BATCHES):
            if not (wait or self._pending[0].done()):
                raise self._cannot_write("the disk does not answer")
            self._pending.popleft().result()

    def _write(self, batch: Batch, last: bool = False) -> None:
        # Arrow takes a while to load, and the window should not wait for it.
        from monitor.results.tables import ResultTables

        try:
            # The tables grow in files that have no name, and so outlast a folder that is deleted meanwhile.
            if last or self._tables is None:
                self._output.folder.mkdir(parents=True, exist_ok=True)
            self._tables = self._tables or ResultTables(self._output, self._leads, self._start)
            self._tables.append(*batch.arrays(), batch.events, batch.series)
            if last:
                self.written = self._tables.finish()
        except OSError as error:
            raise self._cannot_write(error.strerror or str(error)) from error

    def _cannot_write(self, reason: str) -> InputError:
        return InputError(
            f"Cannot write into {self._output.folder}: {reason}. "
            "Make room or choose another --out, and analyze the case's file or recording again."
        )

    def _drop_tables(self) -> None:
        if self._tables is not None:
            self._tables.discard()

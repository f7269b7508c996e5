"""The three tables of a run, which take their names only once all are whole.

They grow in files that have no name, so a run that is killed leaves nothing behind.
"""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from monitor.model.events import Event
from monitor.model.settings import Output
from monitor.montage.leads import Lead
from monitor.results.rows import EVENT_ROW, encodable, event_row, trend_columns, wave_columns
from monitor.results.tables import TableWriter, table_name
from monitor.system.files import draft_of

_EVENTS_AT_A_TIME = 10_000
_COPY_BYTES = 1_000_000


class ResultTables:
    """All calls must come from one thread. A failing disk raises `OSError`."""

    def __init__(self, output: Output, leads: Sequence[Lead]) -> None:
        self._leads = leads
        self._is_parquet = output.table_format == "parquet"
        self._paths = [output.folder / table_name(output, stem) for stem in ("waves", "trends", "events")]
        self._drafts = [draft_of(path) for path in self._paths]
        self._files = [tempfile.TemporaryFile(dir=output.folder) for _ in self._paths]  # noqa: SIM115
        self._writers = [TableWriter(file, self._is_parquet) for file in self._files]
        # An event comes when it ends, which may be a day after it began. A nameless database sorts them.
        self._events = sqlite3.connect("")
        self._events.execute("CREATE TABLE events (time_s REAL, end_s REAL, side, kind, text, lead)")

    def append(self, waves: NDArray[np.void], trends: NDArray[np.void], events: Iterable[Event]) -> None:
        self._writers[0].append(wave_columns(waves, self._leads, self._names))
        self._writers[1].append(trend_columns(trends, self._leads, self._names))
        try:
            self._events.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?)", map(event_row, events))
        except sqlite3.OperationalError as error:
            raise OSError(str(error)) from error

    def finish(self) -> None:
        in_order = self._events.execute("SELECT * FROM events ORDER BY 1, 2, 3, 4, 5, 6")
        self._writers[2].append(np.array(in_order.fetchmany(_EVENTS_AT_A_TIME), EVENT_ROW))
        while rows := in_order.fetchmany(_EVENTS_AT_A_TIME):
            self._writers[2].append(np.array(rows, EVENT_ROW))
        for writer, file, draft in zip(self._writers, self._files, self._drafts, strict=True):
            writer.close()
            file.seek(0)
            with draft.open("wb") as copy:
                shutil.copyfileobj(file, copy, _COPY_BYTES)
            file.close()
        for draft, path in zip(self._drafts, self._paths, strict=True):
            draft.replace(path)

    def discard(self) -> None:
        """Remove whatever has not been finished."""
        self._events.close()
        for writer, file, draft in zip(self._writers, self._files, self._drafts, strict=True):
            for step in (writer.close, file.close, draft.unlink):
                with suppress(OSError):
                    step()

    def _names(self, names: Sequence[str], positions: NDArray[Any]) -> Any:
        column = pa.DictionaryArray.from_arrays(
            np.ascontiguousarray(positions), pa.array(list(map(encodable, names)))
        )
        # A dictionary is searched for formulas once, not in each row. Parquet would make it categories.
        return column.dictionary_decode() if self._is_parquet else column

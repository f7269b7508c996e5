"""Tables as CSV or Parquet, written piece by piece. An unknown number is an empty cell."""

import csv
import io
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet
from numpy.typing import NDArray

from monitor.model.events import Event
from monitor.model.settings import Output
from monitor.model.stream import SeriesValues
from monitor.montage.leads import Lead
from monitor.results.rows import (
    EVENT_ROW,
    clock_times,
    encodable,
    event_row,
    series_columns,
    trend_columns,
    wave_columns,
)
from monitor.system.files import draft_of, whole_file

# A structured array, or columns by name.
Rows = NDArray[np.void] | Mapping[str, Any]

# Enough for a microsecond, and it keeps the files short.
DECIMALS = 6

_FORMULA_START = r"^\s*[=+\-@]|^[\t\r]"
_PLAIN_NUMBER = r"^[+-]?[0-9]*\.?[0-9]+$"


def table_name(output: Output, stem: str) -> str:
    return f"{stem}.{output.table_format}"


def write_table(path: Path, rows: Rows) -> None:
    """Write a whole table, in the format of the path's ending."""
    with open_table(path) as table:
        table.append(rows)


@contextmanager
def open_table(path: Path) -> Iterator[TableWriter]:
    """A table to append to, which appears at `path` when the block ends well."""
    with whole_file(path) as draft, draft.open("wb") as file:
        table = TableWriter(file, parquet=path.suffix == ".parquet")
        try:
            yield table
        finally:
            table.close()


class TableWriter:
    """The first piece, which may have no rows, fixes the columns."""

    def __init__(self, file: io.BufferedIOBase, parquet: bool) -> None:
        self._file = file
        self._is_parquet = parquet
        self._parquet: Any = None
        self._has_header = False

    def append(self, rows: Rows) -> None:
        table = _to_arrow(rows)
        if self._is_parquet:
            self._parquet = self._parquet or pyarrow.parquet.ParquetWriter(self._file, table.schema)
            self._parquet.write_table(table)
            return
        if not self._has_header:
            self._file.write(_encode_header(table.column_names))
            self._has_header = True
        self._file.write(_encode_rows(table))

    def close(self) -> None:
        if self._parquet is not None:
            self._parquet.close()


def _to_arrow(rows: Rows) -> Any:
    names = list(rows) if isinstance(rows, Mapping) else list(rows.dtype.names or ())
    return pa.table({name: _to_column(rows[name]) for name in names})


def _to_column(values: Any) -> Any:
    if isinstance(values, pa.Array):
        return values
    if isinstance(values, np.ndarray) and values.dtype.kind in "OUT":
        return pa.array(values.tolist(), pa.string(), from_pandas=True)
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        return pa.array(np.round(values.astype(np.float64), DECIMALS), mask=~np.isfinite(values))
    return pa.array(values, from_pandas=True)


def _defuse(text: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if pa.types.is_dictionary(text.type):
        text = text.combine_chunks()
        return pa.DictionaryArray.from_arrays(text.indices, _defuse(text.dictionary))
    is_formula = pc.and_not(
        pc.match_substring_regex(text, _FORMULA_START), pc.match_substring_regex(text, _PLAIN_NUMBER)
    )
    return pc.if_else(is_formula, pc.binary_join_element_wise("'", text, ""), text)


def restored(text: Any) -> Any:
    """Text from a CSV file, without the apostrophe that kept it from being a formula."""
    rest = pc.utf8_slice_codeunits(text, 1)
    return pc.if_else(pc.and_(pc.starts_with(text, "'"), pc.equal(_defuse(rest), text)), rest, text)


def _is_text(kind: Any) -> bool:
    return pa.types.is_string(kind) or pa.types.is_dictionary(kind)


def _encode_header(names: list[str]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(_defuse(pa.array(names, pa.string())).to_pylist())
    return line.getvalue().encode()


def _encode_rows(table: Any) -> Any:
    columns = [_defuse(column) if _is_text(column.type) else column for column in table.columns]
    table = pa.table(columns, names=table.column_names)

    def encode(quoting: str) -> Any:
        sink = pa.BufferOutputStream()
        pyarrow.csv.write_csv(
            table, sink, pyarrow.csv.WriteOptions(include_header=False, quoting_style=quoting)
        )
        return sink.getvalue()

    # Arrow quotes all text or none, and refuses the latter where a cell needs quotes.
    try:
        return encode("none")
    except pa.ArrowInvalid:
        return encode("needed")


_EVENTS_AT_A_TIME = 10_000
_COPY_BYTES = 1_000_000


class ResultTables:
    """All calls must come from one thread. A failing disk raises `OSError`."""

    def __init__(self, output: Output, leads: Sequence[Lead], start: datetime | None) -> None:
        self._leads, self._start = leads, start
        self._has_series = False
        self._is_parquet = output.table_format == "parquet"
        stems = ("waves", "trends", "events", "series")
        self._paths = [output.folder / table_name(output, stem) for stem in stems]
        self._drafts = [draft_of(path) for path in self._paths]
        self._files = [tempfile.TemporaryFile(dir=output.folder) for _ in self._paths]  # noqa: SIM115
        self._writers = [TableWriter(file, self._is_parquet) for file in self._files]
        # An event comes when it ends, which may be a day after it began. A nameless database sorts them.
        self._events = sqlite3.connect("")
        self._events.execute("CREATE TABLE events (time_s REAL, end_s REAL, side, kind, text, lead)")

    def append(
        self,
        waves: NDArray[np.void],
        trends: NDArray[np.void],
        events: Iterable[Event],
        series: Sequence[SeriesValues],
    ) -> None:
        self._writers[0].append(self._with_clock(wave_columns(waves, self._leads, self._names)))
        self._writers[1].append(self._with_clock(trend_columns(trends, self._leads, self._names)))
        if series:
            self._has_series = True
            self._writers[3].append(self._with_clock(series_columns(series, self._names)))
        try:
            self._events.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?)", map(event_row, events))
        except sqlite3.OperationalError as error:
            raise OSError(str(error)) from error

    def finish(self) -> list[str]:
        """Return the names of the files. A case with no outside series has no table of them."""
        in_order = self._events.execute("SELECT * FROM events ORDER BY 1, 2, 3, 4, 5, 6")
        for rows in chain(
            [in_order.fetchmany(_EVENTS_AT_A_TIME)], iter(lambda: in_order.fetchmany(_EVENTS_AT_A_TIME), [])
        ):
            events = np.array(rows, EVENT_ROW)
            self._writers[2].append(self._with_clock({name: events[name] for name in EVENT_ROW.names or ()}))
        paths = self._paths[: 3 + self._has_series]
        for writer, file, draft, _ in zip(self._writers, self._files, self._drafts, paths, strict=False):
            writer.close()
            file.seek(0)
            with draft.open("wb") as copy:
                shutil.copyfileobj(file, copy, _COPY_BYTES)
            file.close()
        for draft, path in zip(self._drafts, paths, strict=False):
            draft.replace(path)
        return [path.name for path in paths]

    def discard(self) -> None:
        """Remove whatever has not been finished."""
        self._events.close()
        for writer, file, draft in zip(self._writers, self._files, self._drafts, strict=True):
            for step in (writer.close, file.close, draft.unlink):
                with suppress(OSError):
                    step()

    def _with_clock(self, columns: dict[str, Any]) -> dict[str, Any]:
        """By the clock of the bedside, with no offset, as a spreadsheet and the patient's chart have it."""
        if self._start is None:
            return columns
        return columns | {"clock_time": pa.array(clock_times(columns["time_s"], self._start))}

    def _names(self, names: Sequence[str], positions: NDArray[Any]) -> Any:
        column = pa.DictionaryArray.from_arrays(
            np.ascontiguousarray(positions), pa.array(list(map(encodable, names)))
        )
        # A dictionary is searched for formulas once, not in each row. Parquet would make it categories.
        return column.dictionary_decode() if self._is_parquet else column

"""Tables as CSV or Parquet, written piece by piece. An unknown number is an empty cell."""

import csv
import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet
from numpy.typing import NDArray

from monitor.model.settings import Output
from monitor.system.files import whole_file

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
def open_table(path: Path) -> Iterator["TableWriter"]:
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

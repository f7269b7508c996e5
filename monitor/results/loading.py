"""A results folder, read back as it was written."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from numpy.typing import NDArray

from monitor.model.settings import TABLE_FORMATS
from monitor.model.trends import TRENDS
from monitor.results.export import SUMMARY_NAME, TABLES
from monitor.results.output import SUMMARY_FORMAT
from monitor.results.tables import restored
from monitor.system.errors import InputError

_TEXT_COLUMNS = ("side", "kind", "status", "text", "lead", "name", "unit")


def read_results(folder: Path) -> tuple[dict[str, Any], dict[str, NDArray[np.void]]]:
    """The summary, and the tables by name. What an earlier release did not know is filled in, or NaN."""
    try:
        summary = json.loads((folder / SUMMARY_NAME).read_bytes())
        if summary["format"] > SUMMARY_FORMAT:
            raise InputError(f"a newer Glassbox wrote it, in format {summary['format']}")
        pair = summary["channels"]
        leads = [{"name": name, "side": side, "region": ""} for side, name in pair.items()]
        summary = summary | {
            name: value
            for name, value in (("montage", "pair"), ("leads", leads), ("tables", "pair"))
            if name not in summary
        }
        tables = {stem: _read_table(folder, stem, pair) for stem in TABLES}
        if any((folder / f"series.{ending}").exists() for ending in TABLE_FORMATS):
            tables["series"] = _read_table(folder, "series", pair)
    except (OSError, ValueError, LookupError, TypeError, AttributeError, pa.ArrowException) as error:
        cause = f"{Path(error.filename).name} is missing" if isinstance(error, FileNotFoundError) else error
        raise InputError(
            f"Cannot load the results in {folder}: {cause}. Give a folder that `analyze` has finished."
        ) from error
    return summary, tables


def _read_table(folder: Path, stem: str, pair: dict[str, str]) -> NDArray[np.void]:
    if is_parquet := (path := folder / f"{stem}.parquet").exists():
        table = pyarrow.parquet.read_table(path)
    else:
        with (folder / f"{stem}.csv").open("rb") as file:
            table = pyarrow.csv.read_csv(
                file,
                parse_options=pyarrow.csv.ParseOptions(newlines_in_values=stem == "events"),
                convert_options=pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(_TEXT_COLUMNS, pa.string())
                ),
            )
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name in _TEXT_COLUMNS:
            column = column.cast(pa.string()).fill_null("")
            columns[name] = (column if is_parquet else restored(column)).to_numpy()
        elif name == "clock_time":
            columns[name] = column.cast(pa.timestamp("ms")).to_numpy()
        else:
            columns[name] = column.cast(pa.float64()).to_numpy()
    if "side" in columns and "lead" not in columns:
        columns["lead"] = np.array([pair.get(side, "") for side in columns["side"]], object)
    if stem == "trends":
        columns |= {name: np.full(len(table), np.nan) for name in TRENDS if name not in columns}
    rows = np.zeros(len(table), [(name, values.dtype) for name, values in columns.items()])
    for name, values in columns.items():
        rows[name] = values
    return rows

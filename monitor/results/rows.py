"""The rows of waves.csv, trends.csv and events.csv, from what the pipeline gives."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.packets import GAP, Kind, status_name
from monitor.pipeline.findings import Event
from monitor.pipeline.updates import TREND_COLUMNS

# As `results.tables` rounds them. It is not imported, for the rows need no Arrow.
_DECIMALS = 6

EVENT_ROW = np.dtype(
    [("time_s", float), ("end_s", float), ("side", object), ("kind", object), ("text", object)]
)

_KIND_NAMES = [kind.name.lower() for kind in sorted(Kind)]
_STATUS_NAMES = [status_name(status) for status in range(GAP)]

# Makes a column of text from the possible names, and a position among them for each row.
Namer = Callable[[Sequence[str], NDArray[Any]], Any]


def wave_columns(waves: NDArray[np.void], sides: Sequence[str], name: Namer) -> dict[str, Any]:
    return {
        "time_s": waves["time_s"],
        "side": name(sides, waves["channel"]),
        "kind": name(_KIND_NAMES, waves["kind"]),
        "period_ms": waves["period_ms"],
        "frequency_hz": waves["frequency_hz"],
        "amplitude_uv": waves["amplitude_uv"],
        "status": name(_STATUS_NAMES, waves["status"]),
        "impedance_kohm": waves["impedance_kohm"],
    }


def trend_columns(trends: NDArray[np.void], sides: Sequence[str], name: Namer) -> dict[str, Any]:
    columns = {"time_s": trends["time_s"], "side": name(sides, trends["channel"])}
    return columns | {column: trends[column] for column in TREND_COLUMNS}


def wave_rows(waves: NDArray[np.void], sides: Sequence[str]) -> NDArray[np.void]:
    return _structured(wave_columns(waves, sides, _as_objects))


def trend_rows(trends: NDArray[np.void], sides: Sequence[str]) -> NDArray[np.void]:
    return _structured(trend_columns(trends, sides, _as_objects))


def event_rows(events: Iterable[Event]) -> NDArray[np.void]:
    """In time order."""
    return np.array(sorted(map(event_row, events)), EVENT_ROW)


def event_row(event: Event) -> tuple[float, float, str, str, str]:
    time_s, end_s, side, kind, text = astuple(event)
    # A name that came from the file system may hold bytes that are no UTF-8.
    text = text.encode(errors="replace").decode()
    return round(float(time_s), _DECIMALS), round(float(end_s), _DECIMALS), side, kind, text


def _as_objects(names: Sequence[str], positions: NDArray[Any]) -> NDArray[np.object_]:
    return np.array(names, object)[positions]


def _structured(columns: Mapping[str, NDArray[Any]]) -> NDArray[np.void]:
    rows = np.zeros(len(columns["time_s"]), [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        rows[name] = np.round(column, _DECIMALS) if column.dtype.kind == "f" else column
    return rows

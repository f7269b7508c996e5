"""The rows of waves.csv, trends.csv, events.csv and series.csv, from what the pipeline gives."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.packets import GAP, Kind, status_name
from monitor.model.events import Event
from monitor.model.stream import SeriesValues
from monitor.model.trends import TREND_COLUMNS
from monitor.montage.leads import Lead

# As `results.tables` rounds them. It is not imported, for the rows need no Arrow.
_DECIMALS = 6

# A new column goes at the end, so that those of earlier releases keep their places.
_TRENDS_BEFORE_LEAD = TREND_COLUMNS.index("quality_pct") + 1

EVENT_ROW = np.dtype(
    [
        ("time_s", float),
        ("end_s", float),
        ("side", object),
        ("kind", object),
        ("text", object),
        ("lead", object),
    ]
)

_KIND_NAMES = [kind.name.lower() for kind in sorted(Kind)]
_STATUS_NAMES = [status_name(status) for status in range(GAP)]

# Makes a column of text from the possible names, and a position among them for each row.
Namer = Callable[[Sequence[str], NDArray[Any]], Any]


def wave_columns(waves: NDArray[np.void], leads: Sequence[Lead], name: Namer) -> dict[str, Any]:
    return {
        "time_s": waves["time_s"],
        "side": name([lead.side for lead in leads], waves["channel"]),
        "kind": name(_KIND_NAMES, waves["kind"]),
        "period_ms": waves["period_ms"],
        "frequency_hz": waves["frequency_hz"],
        "amplitude_uv": waves["amplitude_uv"],
        "status": name(_STATUS_NAMES, waves["status"]),
        "impedance_kohm": waves["impedance_kohm"],
        "lead": name([lead.name for lead in leads], waves["channel"]),
    }


def trend_columns(trends: NDArray[np.void], leads: Sequence[Lead], name: Namer) -> dict[str, Any]:
    columns = {"time_s": trends["time_s"], "side": name([lead.side for lead in leads], trends["channel"])}
    columns |= {column: trends[column] for column in TREND_COLUMNS[:_TRENDS_BEFORE_LEAD]}
    columns["lead"] = name([lead.name for lead in leads], trends["channel"])
    return columns | {column: trends[column] for column in TREND_COLUMNS[_TRENDS_BEFORE_LEAD:]}


def wave_rows(waves: NDArray[np.void], leads: Sequence[Lead]) -> NDArray[np.void]:
    return _structured(wave_columns(waves, leads, _as_objects))


def trend_rows(trends: NDArray[np.void], leads: Sequence[Lead]) -> NDArray[np.void]:
    return _structured(trend_columns(trends, leads, _as_objects))


def event_rows(events: Iterable[Event]) -> NDArray[np.void]:
    """In time order."""
    return np.array(sorted(map(event_row, events)), EVENT_ROW)


def series_columns(pieces: Sequence[SeriesValues], name: Namer) -> dict[str, Any]:
    """In time order."""
    time_s = np.concatenate([np.empty(0), *(piece.time_s for piece in pieces)])
    values = np.concatenate([np.empty(0), *(piece.values for piece in pieces)])
    order = np.argsort(time_s, kind="stable")
    whose = np.repeat(np.arange(len(pieces)), np.array([len(piece.time_s) for piece in pieces], int))[order]
    return {
        "time_s": time_s[order],
        "name": name([encodable(piece.name) for piece in pieces], whose),
        "value": values[order],
        "unit": name([encodable(piece.unit) for piece in pieces], whose),
    }


def series_rows(pieces: Sequence[SeriesValues]) -> NDArray[np.void]:
    return _structured(series_columns(pieces, _as_objects))


def clock_times(time_s: NDArray[np.float64], start: datetime) -> NDArray[np.datetime64]:
    """The time of day, by the clock as it was set at the start."""
    microseconds = np.rint(time_s * 1e6).astype("timedelta64[us]") + np.timedelta64(500, "us")
    return (np.datetime64(start.replace(tzinfo=None), "us") + microseconds).astype("datetime64[ms]")


def with_clock(rows: NDArray[np.void], start: datetime | None) -> NDArray[np.void]:
    """With `clock_time` as the last column, where the start is known."""
    if start is None:
        return rows
    columns = {name: rows[name] for name in rows.dtype.names or ()}
    return _structured(columns | {"clock_time": clock_times(rows["time_s"], start)})


def event_row(event: Event) -> tuple[float, float, str, str, str, str]:
    times_s = round(float(event.time_s), _DECIMALS), round(float(event.end_s), _DECIMALS)
    return *times_s, event.side, event.kind, encodable(event.text), encodable(event.lead)


def encodable(text: str) -> str:
    """A name that came from the file system may hold bytes that are no UTF-8."""
    return text.encode(errors="replace").decode()


def _as_objects(names: Sequence[str], positions: NDArray[Any]) -> NDArray[np.object_]:
    return np.array(names, object)[positions]


def _structured(columns: Mapping[str, NDArray[Any]]) -> NDArray[np.void]:
    rows = np.zeros(len(columns["time_s"]), [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        rows[name] = np.round(column, _DECIMALS) if column.dtype.kind == "f" else column
    return rows

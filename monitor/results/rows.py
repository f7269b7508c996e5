"""The rows of waves.csv, trends.csv and events.csv, from what the pipeline gives."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.packets import GAP, Kind, status_name
from monitor.model.events import Event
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

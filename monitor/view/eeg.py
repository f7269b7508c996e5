"""What the EEG page shows: the channels as they came, in any montage, filtered for the eye alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import FAULT_KINDS, KINDS, Event, Group
from monitor.montage.leads import Lead, Montage
from monitor.results.history.spool import Forgotten
from monitor.results.history.tracks import KEPT_WAVE
from monitor.results.traces import DisplayFilters
from monitor.view import theme
from monitor.view.choices import View, cycled, stepped
from monitor.view.navigation import stretch_of
from monitor.view.open_case import OpenCase
from monitor.view.preferences import AUTO, CHOICES
from monitor.view.scene import shares_electrode
from monitor.view.station import Station

MOST_ROWS = 36  # of more, those around the chosen lead are shown
SENSITIVITIES_UV = CHOICES["sensitivity_uv"][1][1:]
# The automatic sensitivity never goes beyond the usual one, or suppression would look like activity.
_USUAL_UV = 70
_FULL_ROWS = 1.25  # how tall most leads may be
_OVERFULL_ROWS = 4  # one that is taller would hide its neighbors
_SHRINKS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 10_000, 100_000)
_SPAN_KINDS = {*FAULT_KINDS, "suppression"}


@dataclass(frozen=True)
class EegRow:
    name: str
    color: str
    values: NDArray[np.float64]
    unit: str = "µV"
    shrink: float = 1  # it is drawn this many times smaller than the scale bar says
    is_heart: bool = False
    begins_chain: bool = False
    is_lit: bool = False  # the event that was gone to lies in it
    spans: tuple[Event, ...] = ()  # artifacts and suppression
    events: tuple[Event, ...] = ()  # findings and alarms
    waves: NDArray[np.void] = field(default_factory=lambda: np.empty(0, KEPT_WAVE))


@dataclass(frozen=True)
class Measurement:
    row: int
    start_s: float
    end_s: float
    low: float
    high: float
    text: str


@dataclass(frozen=True)
class EegScene:
    start_s: float
    end_s: float
    first_s: float  # of each row's first value
    rate_hz: float
    sensitivity_uv: float
    negative_up: bool
    rows: tuple[EegRow, ...]
    chosen: int  # the row that the caliper measures
    marks: tuple[Event, ...]
    note: str = ""
    is_kept: bool = True


def shown_montage(station: Station) -> tuple[str, Montage]:
    montages = station.case.montages
    name = station.view.montage if station.view.montage in montages else next(iter(montages))
    return name, montages[name]


def change_montage(station: Station, by: int) -> None:
    station.view.montage = cycled(list(station.case.montages), shown_montage(station)[0], by)


def change_sensitivity(station: Station, by: int) -> None:
    """From wherever the automatic one has come to."""
    view = station.view
    now_uv = view.sensitivity_uv or view.fitted_uv or _USUAL_UV
    station.choose("sensitivity_uv", stepped(SENSITIVITIES_UV, now_uv, by))


def toggle_fitting(station: Station) -> None:
    view = station.view
    station.choose("sensitivity_uv", AUTO if view.sensitivity_uv else view.fitted_uv or _USUAL_UV)


def change_lead(station: Station, by: int) -> None:
    montage, view = shown_montage(station)[1], station.view
    leads = [montage.leads[index] for index in _order(montage, station.case)]
    names = [lead.name for lead in leads] + _heart_labels(station.case)
    view.lead = cycled(names, names[_chosen(names, _touched(leads, view.lit), view)], by)


def filters_of(station: Station) -> DisplayFilters:
    view, latest = station.view, station.case.history.latest
    seen_hz = (latest and latest.mains_hz) or 0
    notch_hz = {"auto": seen_hz, "off": 0, "50": 50, "60": 60}[view.notch]
    return DisplayFilters(view.low_cut_hz, view.high_cut_hz, notch_hz)


def compose_eeg(station: Station) -> EegScene:
    case, view, montage = station.case, station.view, shown_montage(station)[1]
    (start_s, end_s), rate_hz, order = stretch_of(station), montage.rate_hz, _order(montage, case)
    first = math.floor(start_s * rate_hz)
    stop = max(min(math.ceil(end_s * rate_hz) + 1, round(case.history.present_s * rate_hz)), first + 1)
    leads = [montage.leads[index] for index in order]
    events = [each for each in station.events if each.time_s <= end_s and each.end_s >= start_s]
    try:
        values, is_kept = _filtered(case, montage, order, filters_of(station), first, stop), True
        rows = _rows(station, leads, montage, values, events)
    except Forgotten:
        values, is_kept = np.full((len(leads), 1), np.nan), False
        rows = [EegRow(lead.name, theme.UNKNOWN, each) for lead, each in zip(leads, values, strict=True)]
    sensitivity_uv, rows = _fitted(view, rows, values)
    chosen = _chosen([row.name for row in rows], [at for at, row in enumerate(rows) if row.is_lit], view)
    top = min(chosen // MOST_ROWS * MOST_ROWS, max(len(rows) - MOST_ROWS, 0))
    notes = [f"leads {top + 1}–{top + MOST_ROWS} of {len(rows)}"] * (len(rows) > MOST_ROWS)
    if view.marks_waves and any(lead.name not in case.history.leads for lead in leads):
        notes.append("waves are detected in the watched leads only")
    return EegScene(
        start_s,
        end_s,
        first / rate_hz,
        rate_hz,
        sensitivity_uv,
        view.upward == "negative",
        tuple(rows[top : top + MOST_ROWS]),
        chosen - top,
        tuple(mark for mark in station.marks if mark.time_s <= end_s and mark.end_s >= start_s),
        " · ".join(notes),
        is_kept,
    )


def measure(scene: EegScene, start_s: float, end_s: float) -> Measurement | None:
    """The caliper: a stretch of the chosen lead, as far as it is on the page."""
    row = scene.rows[scene.chosen]
    is_whole = scene.start_s <= start_s and end_s <= scene.end_s
    first, last = (max(round((time_s - scene.first_s) * scene.rate_hz), -1) for time_s in (start_s, end_s))
    values = row.values[max(first, 0) : last + 1]
    if not np.isfinite(values).any():
        return None
    low, high, seconds = float(np.nanmin(values)), float(np.nanmax(values)), end_s - start_s
    length = f"{1000 * seconds:.0f} ms · {1 / seconds:.1f} Hz" if seconds < 2 else f"{seconds:.2f} s"
    text = f"{row.name}: {high - low:.1f} {row.unit}{'' if is_whole else ' on this page'} · {length}"
    return Measurement(scene.chosen, start_s, end_s, low, high, text)


def _order(montage: Montage, case: OpenCase) -> Sequence[int]:
    """The pair belongs to the watched montage, and to another only as a link of its chains."""
    return montage.reading_order if montage is case.montage else montage.order or montage.reading_order


def _heart_columns(case: OpenCase) -> list[int]:
    assert case.history.channels is not None
    return [column for column in case.history.channels.heart if column not in case.montage.columns]


def _heart_labels(case: OpenCase) -> list[str]:
    assert case.history.setup is not None
    return [case.history.setup.info.channels[column].label for column in _heart_columns(case)]


def _chosen(names: list[str], lit: Sequence[int], view: View) -> int:
    return names.index(view.lead) if view.lead in names else next(iter(lit), 0)


def _touched(leads: Sequence[Lead], names: Sequence[str]) -> list[int]:
    """The leads of these names. In a montage that has none of them, those that share their electrodes."""
    named = [at for name in names for at, lead in enumerate(leads) if lead.name == name]
    return named or [
        at for at, lead in enumerate(leads) if any(shares_electrode(lead, each) for each in names)
    ]


def _filtered(
    case: OpenCase, montage: Montage, order: Sequence[int], filters: DisplayFilters, first: int, stop: int
) -> NDArray[np.float64]:
    """(leads and hearts, samples). The filters start on a whole second, or a moving page would shimmer."""
    assert case.history.channels is not None
    begin = round(max(math.floor(first / montage.rate_hz - filters.settle_s), 0) * montage.rate_hz)
    raw = case.history.channels.read(begin, stop, [*montage.columns, *_heart_columns(case)])
    leads, hearts = np.hsplit(raw, [len(montage.columns)])
    values = np.vstack([montage.derive(leads).T[list(order)], hearts.T])
    values = filters.apply(values, montage.rate_hz)[:, first - begin :]
    if not filters.low_cut_hz:
        values -= np.nan_to_num(_quantile(np.sort(values), 0.5))[:, np.newaxis]
    return values


def _rows(
    station: Station, leads: list[Lead], montage: Montage, values: NDArray[np.float64], events: list[Event]
) -> list[EegRow]:
    case, view, (start_s, end_s) = station.case, station.view, stretch_of(station)
    history = case.history
    assert history.setup is not None
    spans = {
        name: [span for span in history.spans(name, start_s, end_s) if span.kind in _SPAN_KINDS]
        for name in history.leads
    }
    found = [event for event in events if KINDS[event.kind].group in (Group.FINDING, Group.ALARM)]
    places = [(event, _touched(leads, history.leads_of(event))) for event in found]
    lit = _touched(leads, view.lit) if view.event is None or view.event in events else []
    rows = []
    for at, lead in enumerate(leads):
        row = EegRow(
            lead.name,
            theme.SIDE_COLORS[lead.side if montage.sides_confirmed else ""],
            values[at],
            begins_chain=at > 0 and _parts(leads[at - 1], lead),
            is_lit=at in lit,
            spans=tuple(spans[lead.name] if lead.name in spans else _inherited(lead, montage, case, spans)),
            events=tuple(event for event, touched in places if at in touched),
        )
        if view.marks_waves and lead.name in history.leads:  # a slow wave may end well after the page
            row = replace(row, waves=history.leads[lead.name].waves(start_s, end_s + 2))
        rows.append(row)
    for column, own in zip(_heart_columns(case), values[len(leads) :], strict=True):
        channel = history.setup.info.channels[column]
        unit = channel.unit.replace("uV", "µV")
        rows.append(EegRow(channel.label, theme.HEART, own, unit, is_heart=True, begins_chain=True))
    return rows


def _parts(before: Lead, lead: Lead) -> bool:
    return before.side != lead.side and bool(lead.minus or before.minus)


def _inherited(lead: Lead, montage: Montage, case: OpenCase, spans: dict[str, list[Event]]) -> list[Event]:
    """A lead that is not watched has the faults of its electrodes: those that all their leads have."""
    watched, found = case.montage, []
    for column in (montage.columns[each] for each in lead.columns):
        users = [each for each in watched.leads if column in (watched.columns[at] for at in each.columns)]
        shared = [span for span in spans[users[0].name] if span.kind in FAULT_KINDS] if users else []
        for user in users[1:]:
            shared = [
                replace(one, time_s=max(one.time_s, other.time_s), end_s=min(one.end_s, other.end_s))
                for one in shared
                for other in spans[user.name]
                if one.kind == other.kind and one.time_s < other.end_s and other.time_s < one.end_s
            ]
        found += shared
    return list(dict.fromkeys(found))


def _quantile(ordered: NDArray[np.float64], share: float) -> NDArray[np.float64]:
    """Of each sorted row, whose NaNs come last."""
    last = np.maximum(np.isfinite(ordered).sum(axis=1) - 1, 0)
    return ordered[np.arange(len(ordered)), np.rint(share * last).astype(int)]


def _fitted(view: View, rows: list[EegRow], values: NDArray[np.float64]) -> tuple[float, list[EegRow]]:
    """The sensitivity, and the rows with their shrinks. A brief spike changes neither."""
    ordered = np.sort(values[:, :: max(values.shape[1] // 700, 1)])
    heights = np.nan_to_num(_quantile(ordered, 0.98) - _quantile(ordered, 0.02))
    of_brain = sorted(height for height, row in zip(heights, rows, strict=True) if not row.is_heart)
    needed_uv = max(of_brain[(len(of_brain) - 1) * 2 // 3] / _FULL_ROWS, _USUAL_UV)
    if not needed_uv <= view.fitted_uv <= 2 * needed_uv:  # it does not flicker between two steps
        view.fitted_uv = next((each for each in SENSITIVITIES_UV if each >= needed_uv), SENSITIVITIES_UV[-1])
    sensitivity_uv = view.sensitivity_uv or view.fitted_uv

    def shrunk(row: EegRow, height: float) -> EegRow:
        if row.is_heart:
            height = np.nan_to_num(np.fmax.reduce(row.values) - np.fmin.reduce(row.values))
            if row.unit != "µV":  # the scale bar says nothing of it
                return replace(row, shrink=height / sensitivity_uv or 1)
        elif view.sensitivity_uv or height <= _OVERFULL_ROWS * sensitivity_uv:
            return row
        fitting = (each for each in _SHRINKS if height / each <= 2 * sensitivity_uv)
        return replace(row, shrink=next(fitting, _SHRINKS[-1]))

    return sensitivity_uv, list(map(shrunk, rows, heights, strict=True))

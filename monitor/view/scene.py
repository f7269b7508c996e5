"""What the boxes, their traces and the numbers show of one moment of a case."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import COUNTED_ARTIFACT_KINDS, KINDS, LOST_KINDS, Event, Group
from monitor.montage import labels
from monitor.montage.leads import Lead, Montage
from monitor.results.history.spool import Forgotten
from monitor.results.history.store import History, starting_between
from monitor.results.history.tracks import KEPT_WAVE
from monitor.view import theme
from monitor.view.station import Station
from monitor.view.wording import SPAN_WORDS

TRACE_S = 8.0
LOST_AFTER_S = 0.5  # a lost packet does not blank the numbers
_NUMBERS_SPAN_S = 15  # covers the windows of the numbers, where no box is in sight
_SIDE_WORDS = {"L": "LEFT", "R": "RIGHT"}


def _nothing() -> NDArray[np.float64]:
    return np.empty(0)


@dataclass(frozen=True)
class LeadScene:
    lead: Lead
    title: str
    subtitle: str
    waves: NDArray[np.void] = field(default_factory=lambda: np.empty(0, KEPT_WAVE))
    edge_times_s: NDArray[np.float64] = field(default_factory=_nothing)
    edge_hz: NDArray[np.floating] = field(default_factory=_nothing)
    trace_times_s: NDArray[np.float64] = field(default_factory=_nothing)
    trace_uv: NDArray[np.floating] = field(default_factory=_nothing)
    trace_scale_uv: float = 100  # that of the box, unless the trace would then be cut to hash
    spans: tuple[Event, ...] = ()
    findings: tuple[Event, ...] = ()  # within the trace, and in this lead's electrodes
    numbers: dict[str, float] = field(default_factory=dict)  # an unknown one is NaN, or missing
    artifacts: tuple[str, ...] = ()  # the kinds that hold at this moment, the gravest first
    since_noise_s: dict[str, float] = field(default_factory=dict)  # since muscle or hum, by its word
    lost: str | None = None  # why this lead has no signal at this moment


@dataclass(frozen=True)
class Scene:
    time_s: float
    span_s: float
    scale_uv: float
    at_present: bool
    has_baseline: bool
    leads: tuple[LeadScene, ...]
    marks: tuple[Event, ...]


def title_of(montage: Montage, index: int) -> str:
    """The side of a lead, if that is confirmed, and else its name."""
    lead = montage.leads[index]
    return _SIDE_WORDS[lead.side] if lead.side and montage.sides_confirmed else lead.name


def side_color(montage: Montage, lead: Lead) -> str:
    """Blue would say left of a lone lead whose side nobody knows. Two need two colors all the same."""
    return theme.SIDE_COLORS[lead.side if montage.sides_confirmed or len(montage.pair) > 1 else ""]


def shares_electrode(lead: Lead, name: str) -> bool:
    """With the lead or the channel of that name."""
    return lead.name == name or bool({*lead.sites} & {*labels.sites(name)} - {*labels.EARS})


def lost_for(spans: list[Event], time_s: float) -> str | None:
    """Why a lead with these spans has no signal at this moment."""
    held = {span.kind for span in spans if span.time_s + LOST_AFTER_S <= time_s <= span.end_s}
    return next((SPAN_WORDS[kind] for kind in LOST_KINDS if kind in held), None)


def compose_scene(station: Station, *, at_present: bool, stalled: bool) -> Scene:
    view, history, montage = station.view, station.case.history, station.case.montage
    time_s, span_s = station.moment_s, view.span_s if view.page == "waves" else _NUMBERS_SPAN_S
    recent = starting_between(station.events, time_s - TRACE_S, time_s)
    findings = [event for event in recent if KINDS[event.kind].group is Group.FINDING]
    leads = []
    for index in station.pair:
        lead, title = montage.leads[index], title_of(montage, index)
        in_doubt = not montage.sides_confirmed and len(montage.leads) > 1
        subtitle = "sides unconfirmed" if in_doubt else lead.name * (title != lead.name)
        own = tuple(event for event in findings if shares_electrode(lead, event.lead))
        shown = LeadScene(lead, title, subtitle, findings=own)
        try:
            shown = _filled(shown, history, time_s, span_s, stalled)
        except Forgotten:
            shown = replace(shown, lost="not kept")
        leads.append(shown)
    scale_uv = _fitting_uv(leads, view.scale_uv)
    leads = [replace(shown, trace_scale_uv=scale_uv) for shown in leads]
    marks = starting_between(station.marks, time_s - span_s, time_s)
    return Scene(time_s, span_s, view.scale_uv, at_present, history.has_baseline(time_s), tuple(leads), marks)


def _fitting_uv(leads: list[LeadScene], scale_uv: float) -> float:
    """One for both sides, so that they can be compared: the scale, doubled until nearly all fits."""
    sizes = [np.sort(np.nan_to_num(np.abs(shown.trace_uv), posinf=0)) for shown in leads if not shown.lost]
    reach_uv = max((float(each[int(0.98 * len(each))]) for each in sizes if len(each)), default=0)
    return scale_uv * 2 ** math.ceil(math.log2(max(reach_uv / (0.75 * scale_uv), 1)))


def _filled(empty: LeadScene, history: History, time_s: float, span_s: float, stalled: bool) -> LeadScene:
    name = empty.lead.name
    kept, spans = history.leads[name], history.spans(name, time_s - span_s, time_s)
    holding = {span.kind for span in spans if span.end_s >= time_s}
    second_ends_s, seconds = kept.seconds(time_s - span_s, time_s)
    numbers = {trend: float(values[-1]) for trend, values in seconds.items()}
    if math.isfinite(impedance_kohm := history.impedance_kohm(name, time_s)):
        numbers["impedance_kohm"] = impedance_kohm
    trace_times_s, trace_uv = kept.trace(time_s - TRACE_S, time_s)
    return replace(
        empty,
        waves=kept.waves(time_s - span_s, time_s),
        edge_times_s=second_ends_s,
        edge_hz=seconds["edge_hz"],
        trace_times_s=trace_times_s,
        trace_uv=trace_uv,
        spans=tuple(spans),
        numbers=dict.fromkeys(numbers, math.nan) if stalled else numbers,
        artifacts=tuple(kind for kind in SPAN_WORDS if kind in holding),
        since_noise_s={
            SPAN_WORDS[span.kind]: max(time_s - span.end_s, 0)
            for span in sorted(spans, key=lambda span: span.end_s)
            if span.kind in COUNTED_ARTIFACT_KINDS
        },
        lost=lost_for(spans, time_s),
    )

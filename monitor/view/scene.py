"""What the boxes, traces and numbers show of one moment of a case."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import COUNTED_ARTIFACT_KINDS, LOST_KINDS, MARK_KINDS, Event
from monitor.montage.leads import Lead
from monitor.results.history.spool import Forgotten
from monitor.results.history.store import KEPT_WAVE, SECOND, History, starting_between
from monitor.view.companions import Companions
from monitor.view.station import OpenCase, View
from monitor.view.wording import SPAN_WORDS

TRACE_S = 8.0
LOST_AFTER_S = 0.5  # a lost packet does not blank the numbers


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
    spans: tuple[Event, ...] = ()
    spikes: tuple[Event, ...] = ()  # within the trace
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


def compose_scene(case: OpenCase, view: View, *, at_present: bool, stalled: bool) -> Scene:
    history = case.history
    time_s = view.moment_s(history.present_s)
    leads = []
    for index, lead in enumerate(case.montage.pair):
        subtitle = lead.name if case.montage.sides_confirmed else "sides unconfirmed"
        shown = LeadScene(lead, case.montage.title(index), subtitle)
        try:
            shown = _filled(shown, history, index, time_s, view.span_s, stalled)
        except Forgotten:
            shown = replace(shown, lost="not kept")
        leads.append(_with_companions(shown, case.companions, index, time_s) if case.companions else shown)
    logged = starting_between(history.log, time_s - view.span_s, time_s)
    marks = tuple(event for event in logged if event.kind in MARK_KINDS)
    has_baseline = history.first_baseline_s <= time_s
    return Scene(time_s, view.span_s, view.scale_uv, at_present, has_baseline, tuple(leads), marks)


def _filled(
    empty: LeadScene, history: History, index: int, time_s: float, span_s: float, stalled: bool
) -> LeadScene:
    kept = history.leads[index]
    # In this order, a span that ends just now is seen twice rather than not at all.
    spans = [span for span in history.ongoing(index) if span.time_s <= time_s] + kept.spans(
        time_s - span_s, time_s
    )
    holding = {span.kind: time_s - span.time_s for span in spans if span.end_s >= time_s}
    lost = next((SPAN_WORDS[kind] for kind in LOST_KINDS if holding.get(kind, 0) >= LOST_AFTER_S), None)

    second_ends_s, seconds = kept.seconds(time_s - span_s, time_s)
    numbers = dict(zip(SECOND.names or (), seconds[-1].tolist(), strict=True))
    trace_times_s, trace_uv = kept.trace(time_s - TRACE_S, time_s)
    return replace(
        empty,
        waves=kept.waves(time_s - span_s, time_s),
        edge_times_s=second_ends_s,
        edge_hz=seconds["edge_hz"],
        trace_times_s=trace_times_s,
        trace_uv=trace_uv,
        spans=tuple(spans),
        numbers={} if stalled else numbers,
        artifacts=tuple(kind for kind in SPAN_WORDS if kind in holding),
        since_noise_s={
            SPAN_WORDS[span.kind]: max(time_s - span.end_s, 0)
            for span in sorted(spans, key=lambda span: span.end_s)
            if span.kind in COUNTED_ARTIFACT_KINDS
        },
        lost=lost,
    )


def _with_companions(shown: LeadScene, companions: Companions, index: int, time_s: float) -> LeadScene:
    spikes = starting_between(companions.spikes, time_s - TRACE_S, time_s)
    own = tuple(spike for spike in spikes if spike.side in ("", shown.lead.side))
    return replace(shown, spikes=own, numbers=shown.numbers | companions.numbers(index, time_s))

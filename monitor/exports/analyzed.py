"""The figures and the statistics of a range, for which the case is analyzed up to its end."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.acquisition.monitoring import run_source
from monitor.model.events import FAULT_KINDS, KINDS, MARK_KINDS, UNCOUNTED_KINDS, Event, Group, kinds_in
from monitor.model.settings import Plan, require_between, require_choice, require_positive
from monitor.model.spans import Bounds, union
from monitor.model.stream import Source
from monitor.model.trends import TREND, TREND_COLUMNS, TRENDS
from monitor.pipeline.findings import WAVE, join_rows
from monitor.pipeline.updates import Setup, Update
from monitor.results.course import Course
from monitor.results.eeg_window import LONGEST_WINDOW_S, read_window
from monitor.results.rows import event_rows, trend_rows, wave_rows
from monitor.results.traces import DisplayFilters
from monitor.system.files import write_json

STATISTICS_FORMAT = 1

_RUN_ON_S = 30  # so that the last waves are found, and an artifact that is flagged late has its span
_MEASURES: dict[str, Any] = {"mean": np.mean, "sd": np.std, "min": np.min, "median": np.median, "max": np.max}


@dataclass
class RangeListener:
    """Keeps what falls within the range. A second is in it if it ends there."""

    span: Bounds
    keeps_waves: bool = False
    keeps_trends: bool = False
    waves: list[NDArray[np.void]] = field(default_factory=lambda: [np.empty(0, WAVE)])
    trends: list[NDArray[np.void]] = field(default_factory=lambda: [np.empty(0, TREND)])
    events: list[Event] = field(default_factory=list)
    episodes: list[Event] = field(default_factory=list)
    series: dict[tuple[str, str], list[NDArray[np.float64]]] = field(
        default_factory=lambda: defaultdict(list)
    )

    def begin(self, setup: Setup) -> None:
        self.setup, self.course = setup, Course.of(setup, self.span)
        self.wave_counts = np.zeros(len(setup.montage.leads), int)

    def update(self, update: Update) -> None:
        start_s, end_s = self.span
        self.course.update(update)
        waves, trends = (
            rows[
                (rows["time_s"] > start_s)
                & (rows["time_s"] <= end_s)
                & (rows["channel"] < len(self.setup.tabled))
            ]
            for rows in (update.waves, update.trends)
        )
        self.wave_counts += np.bincount(waves["channel"], minlength=len(self.wave_counts))
        self.waves += [waves] * self.keeps_waves
        self.trends += [trends] * self.keeps_trends
        for kept, new in ((self.events, update.events), (self.episodes, update.episodes)):
            kept += [
                each
                for each in new
                if each.time_s < end_s and (each.end_s > start_s or each.time_s == start_s)
            ]
        for piece in update.series:
            self.series[piece.name, piece.unit].append(
                piece.values[(piece.time_s >= start_s) & (piece.time_s < end_s)]
            )

    def end(self) -> None:
        pass

    def run(self, source: Source, plan: Plan) -> dict[str, Any]:
        until_s = max(self.span[1] + _RUN_ON_S, plan.baseline_s or 0)
        is_whole = until_s >= (source.info.duration_s or 0)
        return run_source(source, replace(plan, duration_s=None if is_whole else until_s), self)

    def covered_s(self, events: Sequence[Event]) -> float:
        spans = union((max(each.time_s, self.span[0]), min(each.end_s, self.span[1])) for each in events)
        return round(sum(end - start for start, end in spans), 3)


@dataclass(frozen=True)
class _RangeTables:
    waves: NDArray[np.void]
    trends: NDArray[np.void]
    events: NDArray[np.void]
    summary: dict[str, Any]


def write_figure(
    source: Source,
    plan: Plan,
    span: Bounds,
    path: Path,
    kind: str,
    trends: Sequence[str] | None,
    scale_uv: float | None,
    filters: DisplayFilters | None,
) -> list[str]:
    from monitor.results.drawings import case_figures

    seconds = span[1] - span[0]
    if longest_s := {"box": case_figures.LONGEST_BOX_S, "eeg": LONGEST_WINDOW_S}.get(kind):
        require_between(f"The range of --figure {kind}, in s,", round(seconds, 6), 1, longest_s)
    require_positive("--sensitivity", scale_uv)
    for name in trends or ():
        require_choice("--trend", name, TREND_COLUMNS)
    kept = RangeListener(span, keeps_waves=kind == "box", keeps_trends=kind == "box")
    summary = kept.run(source, replace(plan, tables="pair"))
    montage = kept.setup.montage
    events = [event for event in kept.events if not KINDS[event.kind].priority] + kept.episodes
    waves, rows = (
        wave_rows(join_rows(kept.waves), montage.leads),
        trend_rows(join_rows(kept.trends), montage.leads),
    )
    tables = _RangeTables(waves, rows, event_rows(events), summary)
    if kind == "box":
        figure = case_figures.box_figure(
            tables, min(span[1], summary["duration_s"]), max(seconds, 1), scale_uv
        )
    elif kind == "eeg":
        filters = filters or DisplayFilters(notch_hz=summary["mains_hz"] or 0)
        window = read_window(source, montage, *span, filters)
        figure = case_figures.eeg_figure(tables, window, scale_uv)
    else:
        figure = case_figures.course_figure(kept.course, summary, trends)
    case_figures.save_figure(figure, path)
    return summary["notes"]


def write_statistics(source: Source, plan: Plan, span: Bounds, path: Path) -> list[str]:
    kept = RangeListener(span, keeps_trends=True)
    summary = kept.run(source, plan)
    trends = join_rows(kept.trends)
    alarms = {
        kind: [each for each in kept.episodes if each.kind == kind]
        for kind in kinds_in(Group.ALARM, Group.ADVISORY)
    }
    content = {
        "format": STATISTICS_FORMAT,
        "source": summary["source"],
        "origin": summary["origin"],
        "from_s": span[0],
        "to_s": span[1],
        "sides_confirmed": summary["sides_confirmed"],
        "leads": {
            lead.name: _of_lead(kept, index, trends[trends["channel"] == index])
            for index, lead in enumerate(kept.setup.tabled)
        },
        "series": {name: _describe(np.concatenate(own), unit) for (name, unit), own in kept.series.items()},
        "alarms": {
            kind: {"episodes": len(own), "duration_s": kept.covered_s(own)} for kind, own in alarms.items()
        },
        "findings": Counter(each.kind for each in kept.events if KINDS[each.kind].group is Group.FINDING),
        "marks": [
            {"time_s": each.time_s, "kind": each.kind, "text": each.text}
            for each in kept.events
            if each.kind in MARK_KINDS
        ],
    }
    if path.suffix.lower() == ".json":
        write_json(path, content)
    else:
        _write_rows(path, content)
    return summary["notes"]


def _of_lead(kept: RangeListener, index: int, trends: NDArray[np.void]) -> dict[str, Any]:
    lead = kept.setup.montage.leads[index]

    def within(*kinds: str) -> float:
        return kept.covered_s(
            [each for each in kept.events if each.kind in kinds and each.touches(lead.name)]
        )

    return {
        "side": lead.side,
        "waves": kept.wave_counts[index],
        "counted_s": round(kept.span[1] - kept.span[0] - within(*UNCOUNTED_KINDS), 3),
        **{f"{kind}_s": within(kind) for kind in (*kinds_in(Group.STATE), *FAULT_KINDS)},
        "trends": {name: _describe(trends[name], trend.unit) for name, trend in TRENDS.items()},
    }


def _describe(values: NDArray[np.float64], unit: str) -> dict[str, Any]:
    known = values[np.isfinite(values)]
    measures = {name: round(float(of(known)), 6) if len(known) else np.nan for name, of in _MEASURES.items()}
    return {"unit": unit, "count": len(known), **measures}


def _write_rows(path: Path, content: dict[str, Any]) -> None:
    from monitor.results.tables import write_table

    rows = [
        {"lead": lead, "side": own["side"], "name": name, **described}
        for lead, own in content["leads"].items()
        for name, described in own["trends"].items()
    ]
    rows += [
        {"lead": "", "side": "", "name": name, **described} for name, described in content["series"].items()
    ]
    write_table(path, {column: np.array([row[column] for row in rows]) for column in rows[0]})

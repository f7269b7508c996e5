"""A case in a few numbers, for its summary and its report."""

import math
from collections import Counter
from typing import Any

import numpy as np

from monitor.model.events import (
    ARTIFACT_KINDS,
    FAULT_KINDS,
    PRIORITIES,
    UNCOUNTED_KINDS,
    Event,
    Group,
    kinds_in,
)
from monitor.model.spans import union
from monitor.model.trends import TRENDS
from monitor.montage.leads import Lead
from monitor.pipeline.trends.hemispheres import continuity
from monitor.pipeline.updates import Setup, Update

MEAN_COLUMNS = tuple(name for name, trend in TRENDS.items() if trend.averaged)

# No span begins this long before it is first heard of.
_SETTLED_S = 120.0
_TIDY_AT_SPANS = 256


class _Cover:
    """The time that some span covers, counted once where they overlap."""

    def __init__(self) -> None:
        self._settled_s = 0.0
        self._spans: list[tuple[float, float]] = []

    def add(self, event: Event) -> None:
        self._spans.append((event.time_s, event.end_s))

    def settle(self, before_s: float) -> None:
        """Keep only the length of the spans that no later one can overlap."""
        if len(self._spans) >= _TIDY_AT_SPANS:
            merged = union(self._spans)
            self._settled_s += sum(stop - start for start, stop in merged if stop < before_s)
            self._spans = [(start, stop) for start, stop in merged if stop >= before_s]

    @property
    def seconds(self) -> float:
        return self._settled_s + sum(stop - start for start, stop in union(self._spans))


class _LeadTotals:
    def __init__(self, lead: Lead) -> None:
        self.lead = lead
        self.waves = 0
        self.seconds: dict[str, float] = dict.fromkeys((*FAULT_KINDS, "suppression"), 0.0)
        self.artifact, self.uncounted, self.faulty = _Cover(), _Cover(), _Cover()
        self.sums, self.known = np.zeros(len(MEAN_COLUMNS)), np.zeros(len(MEAN_COLUMNS))

    def add(self, event: Event) -> None:
        self.seconds[event.kind] += event.end_s - event.time_s
        if event.kind in ARTIFACT_KINDS:
            self.artifact.add(event)
        if event.kind in UNCOUNTED_KINDS:
            self.uncounted.add(event)
        if event.kind in FAULT_KINDS:
            self.faulty.add(event)

    def as_dict(self, duration_s: float) -> dict[str, Any]:
        counted_s = max(duration_s - self.uncounted.seconds, 0.0)
        suppressed_s = self.seconds["suppression"]
        suppressed_pct = min(100 * suppressed_s / counted_s, 100) if counted_s >= 1 else math.nan
        return {
            "channel": self.lead.name,
            "waves": self.waves,
            "counted_s": round(counted_s, 2),
            "suppression_s": round(suppressed_s, 2),
            "suppression_pct": None if math.isnan(suppressed_pct) else round(suppressed_pct, 2),
            "artifact_s": round(self.artifact.seconds, 2),
            **{f"{kind}_s": round(self.seconds[kind], 2) for kind in FAULT_KINDS},
            **{
                f"mean_{name}": round(float(total / known), 2) if known else None
                for name, total, known in zip(MEAN_COLUMNS, self.sums, self.known, strict=True)
            },
            "clean_s": round(max(duration_s - self.faulty.seconds, 0.0), 2),
            "continuity": continuity(suppressed_pct) or None,
        }


class Totals:
    """A listener. A span or an alarm is counted when it ends, as all do when the pipeline finishes."""

    def __init__(self) -> None:
        self._leads: list[_LeadTotals] = []
        self._pair_size = 0
        self._duration_s = 0.0
        self._armed_s: dict[str, int] = {}
        self._depth: dict[str, float | None] = {}
        self._counts: Counter[str] = Counter()
        self._episodes: Counter[str] = Counter()
        self._alarm_time = {kind: _Cover() for kind in PRIORITIES}

    def begin(self, setup: Setup) -> None:
        self._leads = list(map(_LeadTotals, setup.tabled))
        self._pair_size = len(setup.montage.pair)

    def update(self, update: Update) -> None:
        self._duration_s, self._armed_s = update.time_s, update.armed_s
        self._depth = update.depth_totals
        waves = np.bincount(update.waves["channel"], minlength=len(self._leads))
        for channel, lead in enumerate(self._leads):
            lead.waves += int(waves[channel])
            if len(update.trends):
                rows = update.trends[channel :: len(update.status)]
                values = np.array([rows[name] for name in MEAN_COLUMNS])
                lead.sums += np.nansum(values, axis=1)
                lead.known += np.isfinite(values).sum(axis=1)
        for event in update.events:
            self._add(event)
        for episode in update.episodes:
            self._episodes[episode.kind] += 1
            self._alarm_time[episode.kind].add(episode)
        if update.events:
            before_s = min([update.time_s - _SETTLED_S, *(event.time_s for event in update.ongoing)])
            of_leads = [
                cover for lead in self._leads for cover in (lead.artifact, lead.uncounted, lead.faulty)
            ]
            for cover in (*of_leads, *self._alarm_time.values()):
                cover.settle(before_s)

    def end(self) -> None:
        pass

    def as_dict(self) -> dict[str, Any]:
        duration_s = self._duration_s
        return {
            "duration_s": round(duration_s, 3),
            "waves": sum(lead.waves for lead in self._leads),
            "marks": self._counts["mark"],
            "sides": {each.lead.side: each.as_dict(duration_s) for each in self._leads[: self._pair_size]},
            "alarms": {kind: self._of_alarm(kind) for kind in kinds_in(Group.ALARM)},
            "leads": {each.lead.name: each.as_dict(duration_s) for each in self._leads},
            "advisories": self._of_alarm("advisory"),
            "depth": self._depth,
        }

    def _of_alarm(self, kind: str) -> dict[str, Any]:
        """A technical alarm is always armed."""
        totals: dict[str, Any] = {
            "count": self._counts[kind],
            "duration_s": round(self._alarm_time[kind].seconds, 2),
            "episodes": self._episodes[kind],
            "armed_s": self._armed_s.get(kind, round(self._duration_s, 2)),
        }
        if kind == "alarm_rhythmic":
            is_known = totals["count"] or totals["armed_s"]
            burden = round(60 * totals["duration_s"] / self._duration_s, 2) if is_known else None
            totals["burden_min_per_h"] = burden
        return totals

    def _add(self, event: Event) -> None:
        self._counts[event.kind] += 1
        for each in self._leads:
            if event.kind in each.seconds and event.touches(each.lead.name):
                each.add(event)

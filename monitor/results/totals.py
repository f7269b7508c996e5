"""A case in a few numbers, for its summary and its report."""

from collections import Counter
from typing import Any

import numpy as np

from firmware_sim.packets import NOT_COUNTED, Status
from monitor.pipeline.alarms.latch import PRIORITIES
from monitor.pipeline.findings import Event
from monitor.pipeline.updates import Setup, Update

ARTIFACT_KINDS = tuple(str(flag.name).lower() for flag in Status)
NOISE_KINDS = ("emg", "mains")  # their time still counts
UNCOUNTED_KINDS = tuple(str(flag.name).lower() for flag in NOT_COUNTED)
MEAN_COLUMNS = ("edge_hz", "amplitude_uv", "fast_uv_per_s", "sef95_hz", "median_hz")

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
            merged = self._merged()
            self._settled_s += sum(stop - start for start, stop in merged if stop < before_s)
            self._spans = [(start, stop) for start, stop in merged if stop >= before_s]

    @property
    def seconds(self) -> float:
        return self._settled_s + sum(stop - start for start, stop in self._merged())

    def _merged(self) -> list[tuple[float, float]]:
        merged: list[tuple[float, float]] = []
        for start, stop in sorted(self._spans):
            if merged and start <= merged[-1][1]:
                merged[-1] = merged[-1][0], max(merged[-1][1], stop)
            else:
                merged.append((start, stop))
        return merged


class _Side:
    def __init__(self, channel: str) -> None:
        self.channel = channel
        self.waves = 0
        self.seconds: dict[str, float] = dict.fromkeys((*ARTIFACT_KINDS, "gap", "suppression"), 0.0)
        self.artifact, self.uncounted = _Cover(), _Cover()
        self.sums, self.known = np.zeros(len(MEAN_COLUMNS)), np.zeros(len(MEAN_COLUMNS))

    def add(self, event: Event) -> None:
        self.seconds[event.kind] += event.end_s - event.time_s
        if event.kind in ARTIFACT_KINDS:
            self.artifact.add(event)
        if event.kind in (*UNCOUNTED_KINDS, "gap"):
            self.uncounted.add(event)

    def as_dict(self, duration_s: float) -> dict[str, Any]:
        counted_s = max(duration_s - self.uncounted.seconds, 0.0)
        suppressed_s = self.seconds["suppression"]
        return {
            "channel": self.channel,
            "waves": self.waves,
            "counted_s": round(counted_s, 2),
            "suppression_s": round(suppressed_s, 2),
            "suppression_pct": round(min(100 * suppressed_s / counted_s, 100), 2) if counted_s >= 1 else None,
            "artifact_s": round(self.artifact.seconds, 2),
            **{f"{kind}_s": round(self.seconds[kind], 2) for kind in (*ARTIFACT_KINDS, "gap")},
            **{
                f"mean_{name}": round(float(total / known), 2) if known else None
                for name, total, known in zip(MEAN_COLUMNS, self.sums, self.known, strict=True)
            },
        }


class Totals:
    """A listener. A span or an alarm is counted when it ends, as all do when the pipeline finishes."""

    def __init__(self) -> None:
        self._sides: dict[str, _Side] = {}
        self._duration_s = 0.0
        self._counts: Counter[str] = Counter()
        self._alarm_time = {kind: _Cover() for kind in PRIORITIES}

    def begin(self, setup: Setup) -> None:
        self._sides = {lead.side: _Side(lead.label) for lead in setup.montage.leads}

    def update(self, update: Update) -> None:
        self._duration_s = update.time_s
        for channel, side in enumerate(self._sides.values()):
            side.waves += int(np.count_nonzero(update.waves["channel"] == channel))
            if len(update.trends):
                rows = update.trends[channel :: len(self._sides)]
                values = np.array([rows[name] for name in MEAN_COLUMNS])
                side.sums += np.nansum(values, axis=1)
                side.known += np.isfinite(values).sum(axis=1)
        for event in update.events:
            self._add(event)
        if update.events:
            before_s = min([update.time_s - _SETTLED_S, *(event.time_s for event in update.ongoing)])
            of_sides = [cover for side in self._sides.values() for cover in (side.artifact, side.uncounted)]
            for cover in (*of_sides, *self._alarm_time.values()):
                cover.settle(before_s)

    def end(self) -> None:
        pass

    def as_dict(self) -> dict[str, Any]:
        return {
            "duration_s": round(self._duration_s, 3),
            "waves": sum(side.waves for side in self._sides.values()),
            "marks": self._counts["mark"],
            "sides": {name: side.as_dict(self._duration_s) for name, side in self._sides.items()},
            "alarms": {
                kind: {"count": self._counts[kind], "duration_s": round(cover.seconds, 2)}
                for kind, cover in self._alarm_time.items()
            },
        }

    def _add(self, event: Event) -> None:
        self._counts[event.kind] += 1
        if event.kind in self._alarm_time:
            self._alarm_time[event.kind].add(event)
        for name, side in self._sides.items():
            if event.side in (name, "") and event.kind in side.seconds:
                side.add(event)

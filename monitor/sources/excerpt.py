"""A stretch of a finite source, as a source whose timeline starts there."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

from monitor.model.blocks import length_of, part_of
from monitor.model.stream import (
    BadSpan,
    Baseline,
    Impedance,
    LimitChange,
    LockLost,
    Mark,
    SeriesValues,
    Source,
    SourceItem,
)

_BASELINE_S = 60


def sample_at(time_s: float, rate_hz: float) -> int:
    """The first that is not before this time."""
    return math.ceil(time_s * rate_hz - 1e-6)


class Excerpt(Source):
    """The samples from `start_s` up to, and without, `end_s`. It leaves the whole source open."""

    def __init__(self, whole: Source, start_s: float, end_s: float) -> None:
        self._whole, self.start_s, self.end_s = whole, start_s, end_s
        self._is_to_end = end_s >= (whole.info.duration_s or math.inf)
        start = None
        with suppress(OverflowError):
            start = whole.info.start and whole.info.start + timedelta(seconds=start_s)
        self.info = replace(whole.info, start=start, duration_s=end_s - start_s)

    def read(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        rate_hz = self.info.channels[columns[0]].rate_hz
        first, stop = sample_at(self.start_s, rate_hz), sample_at(self.end_s, rate_hz)
        position = 0
        standing: dict[type, SourceItem] = {}  # what came before the stretch and holds in it
        for item in self._whole.read(columns):
            if length := length_of(item):
                if position >= stop:
                    return
                if position + length > first:
                    yield from standing.values()
                    standing.clear()
                    yield part_of(item, max(first - position, 0), min(stop - position, length))
                position += length
            elif isinstance(item, Impedance | LockLost):
                standing[type(item)] = item
            elif isinstance(item, LimitChange) and item.time_s <= self.start_s:
                standing[LimitChange] = replace(item, time_s=0.0)
            elif (moved := self._moved(item)) is not None:
                yield moved

    def _moved(self, item: SourceItem) -> SourceItem | None:
        """To the new timeline, if it touches that."""
        end_s = self.end_s + 1e-3 if self._is_to_end else self.end_s - 1e-9
        if isinstance(item, SeriesValues):
            inside = (item.time_s >= self.start_s) & (item.time_s < end_s)
            is_channel = any(item.name == channel.label for channel in self.info.channels)
            moved = replace(item, time_s=item.time_s[inside] - self.start_s, values=item.values[inside])
            return moved if inside.any() and not is_channel else None
        if not isinstance(item, Mark | BadSpan | Baseline | LimitChange) or item.time_s >= end_s:
            return None
        time_s = item.time_s - self.start_s
        if isinstance(item, Mark | BadSpan):
            if time_s < -1e-9 and time_s + item.duration_s <= 0:
                return None
            duration_s = min(item.duration_s + min(time_s, 0), self.end_s - max(item.time_s, self.start_s))
            return replace(item, time_s=max(time_s, 0.0), duration_s=max(duration_s, 0.0))
        if isinstance(item, Baseline) and item.action == "set" and self.start_s:
            taken_s = (item.time_s if item.taken_s is None else item.taken_s) - self.start_s
            # Taken from a part of its minute, it would be another baseline than the one that was seen.
            if taken_s < _BASELINE_S:
                return Mark(time_s, "baseline") if time_s >= 0 else None
            return replace(item, time_s=time_s, taken_s=item.taken_s and taken_s)
        return replace(item, time_s=time_s) if time_s >= 0 else None

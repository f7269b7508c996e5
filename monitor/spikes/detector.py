"""The spike detector of Juozapavičius et al., Nonlinear Anal Model Control 16 (2011), fed in blocks.

Two kinds of step fall due as the samples come. A window is searched a second after its end, and a wave that
meets no objection there is weighed 5 s after its peak, against the background on both sides. Each step reads
a fixed range of samples, so the cut into blocks changes nothing.
"""

import math
from collections import Counter, deque
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from monitor.model.samples import reached_rate
from monitor.montage.electrodes import ElectrodeLayout
from monitor.spikes import groups, judge
from monitor.spikes.filters import RATE_HZ, FilterSegment, Traces, WorkingRate, samples
from monitor.spikes.morphology import CONTEXT_SAMPLES, EVENT, WINDOW_SAMPLES, Events, find_events
from monitor.spikes.verdicts import Spike, SpikeVerdicts

_SEARCH_ABOVE_HZ = 1.0
_MEASURE_ABOVE_HZ = 0.3  # 1 Hz would take a fifth off a sharp wave's height and width
_PUBLISHED_RUN_MS = (40.0, 200.0)
_FIELD_STRENGTH = 0.75  # a neighbor need only come near the threshold

_SETTLING = samples(2.0)  # for the filters, before a window's context; the published steps wait as long after
_KEPT = samples(16.0)  # no step looks further back
_REACH = samples(judge.FIELD_REACH_S + 0.125)  # with room for the FIR


@dataclass
class Finds:
    """What some samples brought."""

    spikes: list[Spike] = field(default_factory=list)
    # For each window: the sample with which it was searched, and the seconds in which each channel and a
    # neighbor had signal, followed by those of any channel.
    searched_s: list[tuple[int, NDArray[np.float64]]] = field(default_factory=list)


@dataclass(frozen=True)
class _Candidate:
    events: Events  # of its window
    position: int  # of the leader among them
    wave: judge.LeadingWave
    in_time: float

    @property
    def sample(self) -> int:
        return int(self.wave.excerpt.first + self.wave.sample)


class SpikeDetector:
    """Without `explains`, the quickest objection to a wave is taken, and `rejected` means little."""

    def __init__(
        self, rate_hz: float, layout: ElectrodeLayout, *, published: bool = False, explains: bool = True
    ) -> None:
        self.rate_hz = reached_rate(rate_hz, RATE_HZ)
        self.rejected: Counter[str] = Counter()  # how many groups each rule turned down
        self._layout, self._published, self._explains = layout, published, explains
        self._ahead = WINDOW_SAMPLES + CONTEXT_SAMPLES + _SETTLING * published  # of a window's start
        self._off_scalp = np.isnan(layout.places[:, 0])
        self._resampler = WorkingRate(rate_hz, len(layout.places))
        self._values_uv = np.empty((len(layout.places), 0), np.float32)
        self._stop = 0  # of those values; all times are samples at the working rate
        self._now = 0  # when the latest step fell due
        self._window = 0  # the start of the next one
        self._grouped_until = 0
        self._open = self._leaders = np.empty(0, EVENT)  # the events since then, and the leaders just before
        self._waiting: deque[_Candidate] = deque()
        self._verdicts = SpikeVerdicts(len(layout.on_scalp), self.rejected)

    @property
    def due_s(self) -> float:
        """Before this time, samples bring nothing."""
        return min(self._window + self._ahead, self._weigh_at) / self.rate_hz

    @property
    def _weigh_at(self) -> float:
        return self._next_waiting + _REACH + 2

    @property
    def _next_waiting(self) -> float:
        return self._waiting[0].sample if self._waiting else math.inf

    def push(self, values_uv: NDArray[np.floating]) -> Finds:
        """Takes the next samples, shaped (channels, n). NaN is left out."""
        return self._advance(self._resampler.push(values_uv), is_last=False)

    def finish(self) -> Finds:
        return self._advance(self._resampler.finish(), is_last=True)

    def _advance(self, values_uv: Traces, is_last: bool) -> Finds:
        values_uv[self._off_scalp] = np.nan
        self._values_uv = np.concatenate([self._values_uv[:, -_KEPT:], values_uv], axis=1)
        self._stop += values_uv.shape[1]
        found = Finds()
        while True:
            due = min(self._window + self._ahead if self._window < self._stop else math.inf, self._weigh_at)
            if due == math.inf or (due > self._stop and not is_last):
                break
            self._now = max(self._now, min(int(due), self._stop))
            if due == self._weigh_at:
                self._weigh(self._waiting.popleft())
            else:
                self._search(found)
            found.spikes += map(
                self._describe, self._verdicts.release(min(self._next_waiting, self._grouped_until))
            )
        if is_last:
            self._now = self._stop
            found.spikes += map(self._describe, self._verdicts.release(math.inf))
        return found

    def _values(self, start: int, stop: int) -> Traces:
        first = self._stop - self._values_uv.shape[1]
        return self._values_uv[:, max(start, 0) - first : stop - first]

    def _excerpt(self, start: int, stop: int) -> FilterSegment:
        return FilterSegment(self._values(start, stop), max(start, 0))

    def _search(self, found: Finds) -> None:
        start, self._window = self._window, self._window + WINDOW_SAMPLES
        now = min(start + self._ahead, self._stop)
        excerpt = self._excerpt(now - self._ahead - CONTEXT_SAMPLES - _SETTLING, now)
        found.searched_s.append((self._now, self._count_searched(excerpt, start - excerpt.first)))
        if self._published:
            traces_uv = excerpt.smoothed(_SEARCH_ABOVE_HZ)
            events = find_events(excerpt, traces_uv, start, width_factor=2.0, medians=8.0, min_strength=1.0)
            low_ms, high_ms = _PUBLISHED_RUN_MS
            events = self._closed(events[(events["run_ms"] >= low_ms) & (events["run_ms"] <= high_ms)])
            for group in groups.linked_groups(events, self._layout.neighbors):
                found.spikes.append(Spike.of(group, traces_uv, excerpt.first, self._now, group[0]["run_ms"]))
        else:
            traces_uv = excerpt.smoothed(_MEASURE_ABOVE_HZ, _SEARCH_ABOVE_HZ)
            events = find_events(
                excerpt, traces_uv, start, width_factor=3.0, medians=4.0, min_strength=_FIELD_STRENGTH
            )
            self._judge(self._closed(events), excerpt)

    def _count_searched(self, excerpt: FilterSegment, start: int) -> NDArray[np.float64]:
        neighbors = self._layout.neighbors
        bounds = np.array([each[1:] for each in excerpt.stretches], np.int64).reshape(-1, 2) - start
        edges = np.array(sorted({0, WINDOW_SAMPLES, *bounds.clip(0, WINDOW_SAMPLES).ravel().tolist()}))
        known = np.zeros((len(neighbors), len(edges) - 1), bool)
        for (channels, *_), (begin, end) in zip(excerpt.stretches, bounds.tolist(), strict=True):
            known[channels] |= (edges[:-1] >= begin) & (edges[:-1] < end)
        searched = known & (neighbors @ known)
        return np.vstack([searched, searched.any(axis=0)]) @ np.diff(edges) / self.rate_hz

    def _closed(self, events: Events) -> Events:
        """Holds back those that may yet link up with events of the next window."""
        events = np.concatenate([self._open, events]) if len(self._open) else events
        is_last = self._window >= self._stop
        self._grouped_until = self._window if is_last else groups.closed_until(events, self._window)
        count = np.searchsorted(events["sample"], self._grouped_until)
        self._open = events[count:]
        return events[:count]

    def _judge(self, events: Events, excerpt: FilterSegment) -> None:
        positions = groups.find_leaders(events, self._layout.neighbors)
        if not len(positions):
            return
        earlier, self._leaders = self._leaders, events[positions]
        are_aftermath = judge.are_aftermath(self._leaders, earlier, self._layout)
        traces_uv = excerpt.smoothed(_MEASURE_ABOVE_HZ)
        for position, is_aftermath in zip(positions.tolist(), are_aftermath.tolist(), strict=True):
            reason = "aftermath"
            if not is_aftermath:
                wave = judge.LeadingWave(events[position], excerpt, traces_uv)
                reason = judge.objection(wave, self._layout, self._explains)
                if not reason and (in_time := judge.in_time(wave)) >= judge.MIN_IN_TIME:
                    self._waiting.append(_Candidate(events, position, wave, in_time))
                    continue
            self.rejected[reason or "background"] += 1

    def _weigh(self, candidate: _Candidate) -> None:
        start, wave = candidate.sample - _REACH, candidate.wave
        around_uv = np.full((len(self._values_uv), 2 * _REACH + 2), np.nan, np.float32)
        known_uv = self._values(start, start + around_uv.shape[1])
        around_uv[:, max(-start, 0) :][:, : known_uv.shape[1]] = known_uv
        evidence = math.sqrt(candidate.in_time * judge.in_space(around_uv, wave.channel))
        if not evidence >= self._verdicts.least_evidence:
            self.rejected["background"] += 1
        elif not judge.is_muscle(wave):
            group = groups.field_of(candidate.position, candidate.events, self._layout.neighbors)
            self._verdicts.add(group, evidence)

    def _describe(self, group: Events) -> Spike:
        sample = int(group["sample"][0])
        excerpt = self._excerpt(max(sample - _REACH, self._now - _KEPT), min(sample + _REACH, self._now))
        return Spike.of(group, excerpt.smoothed(_MEASURE_ABOVE_HZ), excerpt.first, self._now)


def as_shown(values_uv: NDArray[np.floating], rate_hz: float, published: bool) -> Traces:
    """Up to 12 s of (channels, samples), resampled and filtered as the spikes are measured."""
    resampler = WorkingRate(rate_hz, len(values_uv))
    excerpt = FilterSegment(np.hstack([resampler.push(values_uv), resampler.finish()]), 0)
    return excerpt.smoothed(_SEARCH_ABOVE_HZ if published else _MEASURE_ABOVE_HZ)

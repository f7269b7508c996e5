"""The one path from a source's items to what its listeners are told.

    samples, gaps -> wave stage -> artifact spans
                                -> whole seconds -> trends -> alarms
                                -> spikes

The live window, `analyze`, review and the archive all come through here. Nothing reads a clock or a file,
and the results do not depend on how the input is cut into blocks.
"""

import bisect
import heapq
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from firmware_sim.packets import GAP
from firmware_sim.units import UNITS_PER_UV
from monitor.model.events import Event
from monitor.model.stream import (
    BadSpan,
    Baseline,
    Gap,
    Impedance,
    Item,
    LimitChange,
    LockLost,
    Mark,
    Notice,
    RecorderFault,
    Samples,
    SeriesValues,
    Stall,
)
from monitor.model.trends import DETAILS, SPECTRUM_HZ, TREND
from monitor.pipeline.clinical import ClinicalStage, News
from monitor.pipeline.findings import WAVE, Findings, join_rows
from monitor.pipeline.spans import Spans
from monitor.pipeline.spike_watch import SpikeWatch, seeks_spikes
from monitor.pipeline.timeline import Timeline
from monitor.pipeline.updates import Setup, Update
from monitor.pipeline.waves import WaveStage

_ETERNITY_S = 1e12
_NO_WAVES, _NO_TRENDS = np.zeros(0, WAVE), np.zeros(0, TREND)
_NO_SPECTRA = np.zeros((0, len(SPECTRUM_HZ)), np.float32)


class Pipeline:
    def __init__(self, setup: Setup) -> None:
        montage = setup.montage
        self._waves = WaveStage(montage, setup.settings, setup.info.phase_locked)
        self._timeline = Timeline(self._waves, montage.rate_hz, len(montage.leads))
        self._spans = Spans(montage.leads, setup.settings.overvoltage_uv)
        self._clinical = ClinicalStage(setup, self._waves.gain(SPECTRUM_HZ))
        self._spikes = SpikeWatch(montage) if seeks_spikes(montage) else None
        self._marks: list[tuple[float, float, str, str]] = []  # a heap of those whose time has not come
        self._bad: list[tuple[float, float, str]] = []  # the spans that have not ended, by their starts
        self._stalled_s = 0.0
        self._status = (0,) * len(montage.leads)
        self._found_until = 0  # in 960 Hz samples

    @property
    def time_s(self) -> float:
        """The present: the end of the timeline so far."""
        return self._timeline.time_s

    def push(self, item: Item) -> Update:
        news = News()
        traces = []
        match item:
            case Samples():
                if len(item.values):
                    self._stalled_s = 0.0
                    self._clinical.board.no_data.resume(self.time_s)
                traces = [_trace_uv(found) for found in self._digest(self._timeline.push_samples(item), news)]
            case Gap():
                for found in self._digest(self._timeline.push_gap(item), news):
                    # Only a gap's first piece can hold samples, which were still in the resampler.
                    traces = traces or [_trace_uv(found)]
            case _:
                self._heed(item, news)
        self._clinical.catch_up(self.time_s, news)
        self._release_marks(self.time_s, news)
        spans = [*map(self._timeline.explained, self._spans.ongoing()), *self._clinical.ongoing()]
        spans += self._release_bad(news)
        return self._update(news, traces, spans)

    def finish(self) -> Update:
        """End every span and alarm at the present. Nothing may be pushed after this."""
        news = News()
        traces = [_trace_uv(found) for found in self._digest(self._timeline.finish(), news)]
        self._clinical.finish(self.time_s, map(self._timeline.explained, self._spans.finish()), news)
        news.events += self._spikes.finish() if self._spikes else ()
        self._release_marks(np.inf, news)
        under_way = self._release_bad(news)
        news.events += under_way
        return self._update(news, traces, [])

    def _digest(self, pieces: Iterable[Findings], news: News) -> Iterable[Findings]:
        for found in pieces:
            if self._spikes:
                news.events += self._spikes.push(found)
            if found.stop > found.start:
                news.waves.append(found.waves)
                self._status = tuple(found.status[:, -1].tolist())
                self._found_until = found.stop
                ended = map(self._timeline.explained, self._spans.push(found))
                news.events.extend(self._clinical.push(found, ended, news))
                yield found

    def _heed(self, item: Item, news: News) -> None:
        board = self._clinical.board
        match item:
            case Impedance() | LockLost():
                self._waves.push(item)
            case Mark():
                heapq.heappush(self._marks, (item.time_s, item.duration_s, item.kind, item.text))
            case BadSpan() if (end_s := item.time_s + item.duration_s) > (start_s := max(item.time_s, 0.0)):
                bisect.insort(self._bad, (start_s, end_s, item.text))
                self._clinical.leave_out(start_s, min(end_s, _ETERNITY_S))
                if self._spikes:
                    self._spikes.leave_out(start_s, min(end_s, _ETERNITY_S))
            case Baseline() | LimitChange():
                self._clinical.schedule(item)
            case SeriesValues():
                news.series.append(item)
            case Notice():
                news.notices.append(item.text)
            case Stall():
                self._stalled_s = item.seconds
                board.no_data.stall(self.time_s, item.seconds, item.reason, item.is_refusal)
            case RecorderFault(text=None):
                board.recording.end(self.time_s)
            case RecorderFault(text=str(text)):
                board.recording.show(self.time_s, text)

    def _release_marks(self, until_s: float, news: News) -> None:
        while self._marks and self._marks[0][0] <= until_s:
            time_s, duration_s, kind, text = heapq.heappop(self._marks)
            news.events.append(Event(time_s, time_s + duration_s, "", kind, text))

    def _release_bad(self, news: News) -> list[Event]:
        """Tell the bad spans that have ended, and give those that are under way."""
        now_s = self.time_s
        begun = self._bad[: bisect.bisect(self._bad, (now_s,))]
        self._bad[: len(begun)] = under_way = [span for span in begun if span[1] > now_s]
        news.events += [
            Event(start_s, end_s, "", "bad", text) for start_s, end_s, text in begun if end_s <= now_s
        ]
        return [Event(start_s, now_s, "", "bad", text) for start_s, _, text in under_way]

    def _update(
        self, news: News, traces: list[tuple[int, NDArray[np.float32]]], spans: list[Event]
    ) -> Update:
        board = self._clinical.board
        traces = traces or [(self._found_until, np.zeros((len(self._status), 0), np.float32))]
        events, episodes = board.take_ended()
        if self._spikes:
            for trends in news.trends:
                self._spikes.fill(trends)
        return Update(
            time_s=self.time_s,
            stalled_s=self._stalled_s,
            waves=join_rows(news.waves or [_NO_WAVES]),
            trends=join_rows(news.trends or [_NO_TRENDS]),
            spectra=np.concatenate(news.spectra) if news.spectra else _NO_SPECTRA,
            events=tuple(sorted(news.events + events, key=lambda event: event.end_s)),
            episodes=tuple(episodes),
            trace_start=traces[0][0],
            trace_uv=traces[0][1] if len(traces) == 1 else np.hstack([trace for _, trace in traces]),
            notices=tuple(news.notices),
            ongoing=tuple(spans + board.ongoing(self.time_s)),
            alarms=board.alarms(),
            readiness=board.readiness(),
            limits=self._clinical.limits,
            status=self._status,
            impedance_kohm=tuple(self._waves.impedance_kohm),
            mains_hz=self._waves.mains_hz,
            depth_totals=board.depth.totals(),
            armed_s=dict(board.armed_s),
            details={
                name: np.vstack([each[name] for each in news.details]) for name in DETAILS if news.details
            },
            series=tuple(news.series),
            baselines=tuple(self._clinical.baselines.levels.tolist()),
        )


def _trace_uv(found: Findings) -> tuple[int, NDArray[np.float32]]:
    trace_uv = found.signal * np.float32(1 / UNITS_PER_UV)
    if found.status.max() >= GAP:  # the highest flag
        trace_uv[found.status >= GAP] = np.nan
    return found.start, trace_uv

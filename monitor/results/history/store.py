"""The listener that keeps a case. The pipeline's thread writes to it, and the window reads at its own pace.

Nothing passes through a queue of the window's, so a window that stalls holds up nothing and misses nothing.
"""

import bisect
import math
import time
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from firmware_sim.units import RATE_HZ
from monitor.model.events import MARK_KINDS, PRIORITIES, Event
from monitor.model.trends import TREND_COLUMNS
from monitor.pipeline.updates import Setup, Update
from monitor.results.history.overview import Overview
from monitor.results.history.spool import Spool, TimedSpool

KEPT_WAVE = np.dtype(
    [("time_s", np.float64), ("frequency_hz", np.float32), ("amplitude_uv", np.float32), ("status", np.int64)]
)
SECOND = np.dtype([(name, np.float32) for name in (*TREND_COLUMNS, "impedance_kohm")])
_SPAN = np.dtype([("time_s", np.float64), ("end_s", np.float64), ("kind", np.int64)])

TRACE_STEP = 4  # every fourth sample is still more than the screen has pixels for
TRACE_RATE_HZ = RATE_HZ // TRACE_STEP

NOTICE_S = 30.0
MAX_LOG_ENTRIES = 20_000
LOGGED_GAP_S = 1.0  # shorter ones would crowd out everything else on a poor radio link

by_time = attrgetter("time_s")


class LeadHistory:
    """All that is kept of one lead. Reading raises `Forgotten` for a stretch that the disk did not take."""

    def __init__(self, writer: Executor) -> None:
        self.overview = Overview()
        # The pages in memory hold more than the longest span of a box, so the live view needs no disk.
        self._waves = TimedSpool(KEPT_WAVE, 4096, writer)
        self._spans = TimedSpool(_SPAN, 512, writer, end="end_s")
        self._seconds = Spool(np.full((), np.nan, SECOND), 128, writer)
        self._trace = Spool(np.full((), np.nan, np.float16), 4096, writer)
        self._kinds: list[str] = []

    def waves(self, start_s: float, end_s: float) -> NDArray[np.void]:
        return self._waves.between(start_s, end_s)

    def spans(self, start_s: float, end_s: float) -> list[Event]:
        """The artifacts, gaps, suppressions and alarms that have ended, and that touch this stretch."""
        rows = self._spans.between(start_s, end_s).tolist()
        return [Event(time_s, end_s, "", self._kinds[kind]) for time_s, end_s, kind in rows]

    def seconds(self, start_s: float, end_s: float) -> tuple[NDArray[np.float64], NDArray[np.void]]:
        """The ends of the whole seconds in this stretch, and their trends."""
        first, last = math.ceil(start_s), math.floor(end_s)
        if last == self._seconds.length + 1:  # the trends trail the timeline by a few samples
            last -= 1
        return np.arange(first, last + 1.0), self._seconds.read(first - 1, last)

    def trace(self, start_s: float, end_s: float) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
        """Times and microvolts, with NaN where there is no sample."""
        first, stop = math.ceil(start_s * TRACE_RATE_HZ), math.ceil(end_s * TRACE_RATE_HZ)
        return np.arange(first, stop) / TRACE_RATE_HZ, self._trace.read(first, stop).astype(np.float32)

    def add(self, update: Update, index: int) -> None:
        if len(waves := update.waves[update.waves["channel"] == index]):
            self._waves.append(waves[list(KEPT_WAVE.names or ())].astype(KEPT_WAVE))
        if update.trace_uv.size:
            skipped = -update.trace_start % TRACE_STEP
            first = (update.trace_start + skipped) // TRACE_STEP
            self._trace.place(first, update.trace_uv[index, skipped::TRACE_STEP])
        if len(update.trends) and (own := update.trends["channel"] == index).any():
            self._add_seconds(update.trends[own], update.impedance_kohm[index])
            self.overview.add(update.trends[own], update.spectra[own])

    def add_span(self, span: Event) -> None:
        if span.kind not in self._kinds:
            self._kinds.append(span.kind)
        self._spans.append(np.array([(span.time_s, span.end_s, self._kinds.index(span.kind))], _SPAN))

    def close(self) -> None:
        for spool in (self._waves, self._spans, self._seconds, self._trace):
            spool.close()

    def _add_seconds(self, trends: NDArray[np.void], impedance_kohm: float) -> None:
        numbers = np.rint(trends["time_s"]).astype(np.int64) - 1
        rows = np.full(numbers[-1] - numbers[0] + 1, np.nan, SECOND)
        for name in TREND_COLUMNS:
            rows[name][numbers - numbers[0]] = trends[name]
        rows["impedance_kohm"] = impedance_kohm
        self._seconds.place(int(numbers[0]), rows)


class History:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.setup: Setup | None = None
        self.leads: list[LeadHistory] = []
        self.latest: Update | None = None
        self.ended = False
        # Marks, baselines, notices, long gaps and alarms that have ended, by time. Each change makes a new
        # tuple, so a reader's copy stays whole.
        self.log: tuple[Event, ...] = ()
        self.first_baseline_s = math.inf
        self._clock = clock
        self._newest_notice = ("", -math.inf)  # and when it came
        self._writer = ThreadPoolExecutor(1, "history")

    @property
    def present_s(self) -> float:
        return self.latest.time_s if self.latest else 0.0

    @property
    def notice(self) -> str:
        """The newest for a while, and then again what was assumed of the source, which holds throughout."""
        text, came_at = self._newest_notice
        if self._clock() - came_at < NOTICE_S or self.setup is None:
            return text
        return "  ".join(self.setup.info.notes)

    def begin(self, setup: Setup) -> None:
        self.leads = [LeadHistory(self._writer) for _ in setup.montage.leads]
        self._add_notices(0.0, setup.info.notes)
        self.setup = setup

    def update(self, update: Update) -> None:
        for index, lead in enumerate(self.leads):
            lead.add(update, index)
        events = [*(event for event in update.events if event.kind not in PRIORITIES), *update.episodes]
        for event in events:
            if event.kind == "baseline":
                self.first_baseline_s = min(self.first_baseline_s, event.time_s)
            for index, lead in enumerate(self.leads):
                if event.kind not in MARK_KINDS and self._is_of(event, index):
                    lead.add_span(event)
        self._add_to_log([event for event in events if _is_notable(event)])
        self._add_notices(update.time_s, update.notices)
        self.latest = update

    def end(self) -> None:
        self.ended = True

    def close(self) -> None:
        self._writer.shutdown(cancel_futures=True)
        for lead in self.leads:
            lead.close()

    def ongoing(self, index: int) -> list[Event]:
        """The spans and alarms of a lead that have no end yet."""
        events = self.latest.ongoing if self.latest else ()
        return [replace(event, end_s=math.inf) for event in events if self._is_of(event, index)]

    def _is_of(self, event: Event, index: int) -> bool:
        """An alarm shows in every lead of its side."""
        assert self.setup is not None
        lead = self.setup.montage.leads[index]
        return (
            event.side == lead.side != ""
            if event.kind in PRIORITIES and event.side
            else event.touches(lead.name)
        )

    def _add_notices(self, time_s: float, texts: tuple[str, ...]) -> None:
        if texts:
            self._add_to_log([Event(time_s, time_s, "", "notice", text) for text in texts])
            self._newest_notice = "  ".join(texts), self._clock()

    def _add_to_log(self, events: list[Event]) -> None:
        if events:
            self.log = tuple(sorted((*self.log, *events), key=by_time)[-MAX_LOG_ENTRIES:])


def starting_between(events: tuple[Event, ...], start_s: float, end_s: float) -> tuple[Event, ...]:
    """Of events that are in the order of time."""
    return events[
        bisect.bisect_left(events, start_s, key=by_time) : bisect.bisect(events, end_s, key=by_time)
    ]


def _is_notable(event: Event) -> bool:
    if event.kind == "gap":
        return event.end_s - event.time_s >= LOGGED_GAP_S
    return event.kind in MARK_KINDS or event.kind in PRIORITIES

"""What is kept of a case, track by track: of a lead, of a side of the head, of the channels, of a series.

Reading raises `Forgotten` for a stretch that the disk did not take.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np
from numpy.typing import NDArray

from firmware_sim.units import RATE_HZ
from monitor.model.events import Event
from monitor.model.stream import SeriesValues
from monitor.model.trends import TREND_COLUMNS
from monitor.pipeline.updates import Setup, Update
from monitor.results.history.overview import Overview, OverviewColumns, flat_rows, known_means
from monitor.results.history.spool import Spool, TableSpool, TimedSpool
from monitor.results.traces import is_ecg

KEPT_WAVE = np.dtype(
    [("time_s", np.float64), ("frequency_hz", np.float32), ("amplitude_uv", np.float32), ("status", np.int64)]
)
_SPAN = np.dtype([("time_s", np.float64), ("end_s", np.float64), ("kind", np.int64)])
_POINT = np.dtype([("time_s", np.float64), ("value", np.float64)])

TRACE_STEP = 4  # every fourth sample is still more than the screen has pixels for
TRACE_RATE_HZ = RATE_HZ // TRACE_STEP

_FEWEST_COLUMNS = 300  # where the overview has fewer in a stretch, its seconds are read
_PAGE_VALUES = 65_536


class TrendTrack:
    """The trends, the spectrum and so many other images of each second, at any zoom."""

    def __init__(self, writer: Executor, images: int = 0) -> None:
        self._overview = Overview(images)
        self._rows = TableSpool(self._overview.row_size, 128, writer)

    @property
    def length_s(self) -> int:
        return self._rows.length

    def add_seconds(
        self, trends: NDArray[np.void], spectra: NDArray[np.float32], *images: NDArray[np.float32]
    ) -> None:
        numbers, rows = np.rint(trends["time_s"]).astype(np.int64) - 1, flat_rows(trends, spectra, images)
        self._overview.add_rows(numbers, rows)
        for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(numbers) != 1) + 1):
            self._rows.place(int(numbers[run[0]]), rows[run])

    def seconds(
        self, start_s: float, end_s: float
    ) -> tuple[NDArray[np.float64], dict[str, NDArray[np.float32]]]:
        """The ends of the whole seconds in this stretch, and their trends."""
        first, last = math.ceil(start_s), math.floor(end_s)
        if last == self.length_s + 1:  # the trends trail the timeline by a few samples
            last -= 1
        rows = self._rows.read(first - 1, last)
        return np.arange(first, last + 1.0), dict(zip(TREND_COLUMNS, rows.T, strict=False))

    def numbers(self, time_s: float) -> dict[str, float]:
        """The trends as they stood at this moment."""
        return {name: float(values[-1]) for name, values in self.seconds(time_s - 2, time_s)[1].items()}

    def columns(self, start_s: float, end_s: float) -> OverviewColumns:
        """Means that cover this stretch as far as the case has come, in a few hundred columns."""
        width_s = 2 ** max(math.floor(math.log2((end_s - start_s) / _FEWEST_COLUMNS)), 0)
        if width_s >= self._overview.width_s or start_s >= self.length_s:
            return self._overview.columns(start_s, end_s, width_s)
        first = int(start_s // width_s) * width_s
        starts_s = np.arange(first, min(end_s, self.length_s), width_s, dtype=np.int64)
        rows = self._rows.read(first, first + len(starts_s) * width_s).reshape(len(starts_s), width_s, -1)
        known, lengths_s = np.isfinite(rows), np.minimum(self.length_s - starts_s, width_s)
        means = known_means(np.where(known, rows, 0).sum(axis=1), known.sum(axis=1), lengths_s)
        return OverviewColumns.of_means(means, width_s, first)

    def close(self) -> None:
        self._rows.close()


class LeadTrack(TrendTrack):
    def __init__(self, writer: Executor) -> None:
        super().__init__(writer)
        # The pages in memory hold more than the longest span of a box, so the live view needs no disk.
        self._waves = TimedSpool(KEPT_WAVE, 4096, writer)
        self._spans = TimedSpool(_SPAN, 512, writer, end="end_s")
        self._trace = Spool(np.full((), np.nan, np.float16), 4096, writer)
        self._kinds: list[str] = []

    def waves(self, start_s: float, end_s: float) -> NDArray[np.void]:
        return self._waves.between(start_s, end_s)

    def spans(self, start_s: float, end_s: float) -> list[Event]:
        """The artifacts, gaps, suppressions and alarms that have ended, and that touch this stretch."""
        rows = self._spans.between(start_s, end_s).tolist()
        return [Event(time_s, end_s, "", self._kinds[kind]) for time_s, end_s, kind in rows]

    def trace(self, start_s: float, end_s: float) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
        """Times and microvolts as the detectors got them, with NaN where there is no sample."""
        first, stop = math.ceil(start_s * TRACE_RATE_HZ), math.ceil(end_s * TRACE_RATE_HZ)
        return np.arange(first, stop) / TRACE_RATE_HZ, self._trace.read(first, stop).astype(np.float32)

    def add(self, update: Update, index: int, waves: NDArray[np.void]) -> None:
        """Its part of an update, from which its `waves` have been picked."""
        self._waves.append(waves)
        if update.trace_uv.size:
            skipped = -update.trace_start % TRACE_STEP
            first = (update.trace_start + skipped) // TRACE_STEP
            self._trace.place(first, update.trace_uv[index, skipped::TRACE_STEP])
        if len(update.trends) and (own := update.trends["channel"] == index).any():
            self.add_seconds(update.trends[own], update.spectra[own])

    def add_span(self, span: Event) -> None:
        if span.kind not in self._kinds:
            self._kinds.append(span.kind)
        self._spans.append(np.array([(span.time_s, span.end_s, self._kinds.index(span.kind))], _SPAN))

    def close(self) -> None:
        super().close()
        for spool in (self._waves, self._spans, self._trace):
            spool.close()


class ChannelTrack:
    """The EEG and the ECG of the monitored rate as they came, from which any montage can be derived."""

    def __init__(self, setup: Setup, writer: Executor) -> None:
        self.rate_hz = setup.montage.rate_hz
        of_rate = {at: each for at, each in enumerate(setup.info.channels) if each.rate_hz == self.rate_hz}
        self.heart = [at for at, each in of_rate.items() if is_ecg(each.label)]
        eeg = [at for at, each in of_rate.items() if each.is_eeg and not each.problem]
        self._columns = sorted({*eeg, *self.heart, *setup.montage.columns})
        self._rows = TableSpool(len(self._columns), max(_PAGE_VALUES // len(self._columns), 1), writer)
        self.close = self._rows.close

    def add(self, start: int, columns: Sequence[int], values: NDArray[np.float64]) -> None:
        self._rows.place(start, values[:, [columns.index(column) for column in self._columns]])

    def read(self, first: int, stop: int, columns: Sequence[int]) -> NDArray[np.float32]:
        """(samples, columns), by the source's count of samples and its positions of channels."""
        return self._rows.read(first, stop).T[[self._columns.index(column) for column in columns]].T


class SeriesTrack:
    def __init__(self, unit: str, writer: Executor) -> None:
        self.unit = unit
        self._points = TimedSpool(_POINT, 1024, writer)
        self.close = self._points.close

    @property
    def count(self) -> int:
        return self._points.length

    def add(self, series: SeriesValues) -> None:
        points = np.empty(len(series.values), _POINT)
        points["time_s"], points["value"] = series.time_s, series.values
        self._points.append(points)

    def between(self, start_s: float, end_s: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Times and values, by time."""
        points = self._points.between(start_s, end_s)
        order = np.argsort(points["time_s"], kind="stable")
        return points["time_s"][order], points["value"][order]

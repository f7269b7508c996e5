"""The whole case in a bounded number of columns, for the trend strip and the report."""

import threading
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import FAULT_KINDS, Event
from monitor.model.trends import SPECTRUM_HZ, TREND_COLUMNS

MAX_COLUMNS = 2048  # about a strip's width in pixels on a 4K screen
_LEAST_POWER = 1e-6  # µV²/Hz; keeps the logarithm finite


@dataclass(frozen=True)
class OverviewColumns:
    """Means over equal stretches from the start. A mean is NaN where under half of its stretch is known."""

    width_s: int
    trends: dict[str, NDArray[np.float64]]
    spectra_db: NDArray[np.float64]  # (columns, frequencies), from 1 µV²/Hz

    @property
    def starts_s(self) -> NDArray[np.float64]:
        return np.arange(len(self.spectra_db), dtype=np.float64) * self.width_s


class Overview:
    """Of one lead. Whenever the columns run out, each two become one."""

    def __init__(self) -> None:
        self.seconds = 1  # there is always a column, if only an unknown one
        self._width_s = 1
        self._sums = np.zeros((MAX_COLUMNS, len(TREND_COLUMNS) + len(SPECTRUM_HZ)), np.float32)
        self._counts = np.zeros_like(self._sums)
        self._faults_s = np.zeros((MAX_COLUMNS, len(FAULT_KINDS)))
        self._lock = threading.Lock()

    def extend(self, seconds: int) -> None:
        with self._lock:
            self.seconds = max(self.seconds, seconds)
            while self.seconds > MAX_COLUMNS * self._width_s:
                self._halve()

    def add_fault(self, event: Event) -> None:
        """An artifact or a gap, within the seconds so far."""
        first = max(int(event.time_s // self._width_s), 0)
        stop = min(int(event.end_s // self._width_s) + 1, MAX_COLUMNS)
        borders_s = (np.arange(first, stop + 1.0) * self._width_s).clip(event.time_s, event.end_s)
        self._faults_s[first:stop, FAULT_KINDS.index(event.kind)] += np.diff(borders_s)

    def fault_share(self, kinds: tuple[str, ...]) -> NDArray[np.float64]:
        """How much of each column these kinds cover."""
        faults_s = self._faults_s[: -(-self.seconds // self._width_s), list(map(FAULT_KINDS.index, kinds))]
        return np.minimum(faults_s.sum(axis=1) / self._width_s, 1)

    def add(self, trends: NDArray[np.void], spectra: NDArray[np.float32]) -> None:
        seconds = np.rint(trends["time_s"]).astype(np.int64) - 1
        decibels = 10 * np.log10(np.maximum(spectra, _LEAST_POWER))
        values = np.column_stack([*(trends[name] for name in TREND_COLUMNS), decibels])
        known = np.isfinite(values)
        self.extend(int(seconds[-1]) + 1)
        with self._lock:
            np.add.at(self._sums, seconds // self._width_s, np.where(known, values, 0))
            np.add.at(self._counts, seconds // self._width_s, known.astype(np.float64))

    def columns(self) -> OverviewColumns:
        with self._lock:
            width_s = self._width_s
            lengths_s = np.minimum(self.seconds - np.arange(0, self.seconds, width_s), width_s)
            sums, counts = self._sums[: len(lengths_s)], self._counts[: len(lengths_s)]
            known = 2 * counts >= lengths_s[:, np.newaxis]
            means = np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=known)
        return OverviewColumns(
            width_s, dict(zip(TREND_COLUMNS, means.T, strict=False)), means[:, len(TREND_COLUMNS) :]
        )

    def _halve(self) -> None:
        for table in (self._sums, self._counts, self._faults_s):
            table[: MAX_COLUMNS // 2] = table[0::2] + table[1::2]
            table[MAX_COLUMNS // 2 :] = 0
        self._width_s *= 2

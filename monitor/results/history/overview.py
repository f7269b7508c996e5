"""The whole case in a bounded number of columns, for the trends page and the report."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import FAULT_KINDS, Event
from monitor.model.trends import SPECTRUM_HZ, TREND_COLUMNS

MAX_COLUMNS = 2048  # about a strip's width in pixels on a 4K screen
_LEAST_POWER = 1e-6  # µV²/Hz; keeps the logarithm finite


@dataclass(frozen=True)
class OverviewColumns:
    """Means over equal stretches. A mean is NaN where under half of its stretch is known."""

    width_s: int
    trends: dict[str, NDArray[np.float64]]
    spectra_db: NDArray[np.float64]  # (columns, frequencies), from 1 µV²/Hz
    images: tuple[NDArray[np.float64], ...] = ()  # whatever else was kept by frequency, shaped alike
    start_s: int = 0

    @property
    def starts_s(self) -> NDArray[np.float64]:
        return self.start_s + np.arange(len(self.spectra_db), dtype=np.float64) * self.width_s

    @classmethod
    def of_means(cls, means: NDArray[np.float64], width_s: int, start_s: int = 0) -> OverviewColumns:
        """From rows that are laid out as those of `flat_rows`."""
        trends, by_frequency = np.hsplit(means, [len(TREND_COLUMNS)])
        spectra_db, *images = np.hsplit(by_frequency, by_frequency.shape[1] // len(SPECTRUM_HZ))
        return cls(
            width_s, dict(zip(TREND_COLUMNS, trends.T, strict=True)), spectra_db, tuple(images), start_s
        )


def flat_rows(
    trends: NDArray[np.void], spectra: NDArray[np.float32], images: Sequence[NDArray[np.float32]] = ()
) -> NDArray[np.float32]:
    """Each second's trends, its spectrum in decibels and its images, side by side."""
    decibels = 10 * np.log10(np.maximum(spectra, _LEAST_POWER))
    return np.column_stack([*(trends[name] for name in TREND_COLUMNS), decibels, *images]).astype(np.float32)


def known_means(sums: NDArray[Any], counts: NDArray[Any], lengths_s: NDArray[Any]) -> NDArray[np.float64]:
    return np.divide(
        sums, counts, out=np.full(sums.shape, np.nan), where=2 * counts >= lengths_s[:, np.newaxis]
    )


class Overview:
    """Of one lead. Whenever the columns run out, each two become one."""

    def __init__(self, images: int = 0) -> None:
        self.seconds = 1  # there is always a column, if only an unknown one
        self.width_s = 1
        self.row_size = len(TREND_COLUMNS) + (1 + images) * len(SPECTRUM_HZ)
        self._sums = np.zeros((MAX_COLUMNS, self.row_size), np.float32)
        self._counts = np.zeros_like(self._sums)
        self._faults_s = np.zeros((MAX_COLUMNS, len(FAULT_KINDS)))
        self._lock = threading.Lock()

    def extend(self, seconds: int) -> None:
        with self._lock:
            self.seconds = max(self.seconds, seconds)
            while self.seconds > MAX_COLUMNS * self.width_s:
                self._halve()

    def add_fault(self, event: Event) -> None:
        """An artifact or a gap, within the seconds so far."""
        first = max(int(event.time_s // self.width_s), 0)
        stop = min(int(event.end_s // self.width_s) + 1, MAX_COLUMNS)
        borders_s = (np.arange(first, stop + 1.0) * self.width_s).clip(event.time_s, event.end_s)
        self._faults_s[first:stop, FAULT_KINDS.index(event.kind)] += np.diff(borders_s)

    def fault_share(self, kinds: tuple[str, ...]) -> NDArray[np.float64]:
        """How much of each column these kinds cover."""
        faults_s = self._faults_s[: -(-self.seconds // self.width_s), list(map(FAULT_KINDS.index, kinds))]
        return np.minimum(faults_s.sum(axis=1) / self.width_s, 1)

    def add(
        self, trends: NDArray[np.void], spectra: NDArray[np.float32], *images: NDArray[np.float32]
    ) -> None:
        self.add_rows(np.rint(trends["time_s"]).astype(np.int64) - 1, flat_rows(trends, spectra, images))

    def add_rows(self, seconds: NDArray[np.int64], rows: NDArray[np.float32]) -> None:
        """Of `flat_rows`, for the seconds with these numbers, which rise."""
        known = np.isfinite(rows)
        self.extend(int(seconds[-1]) + 1)
        with self._lock:
            columns, firsts = np.unique(seconds // self.width_s, return_index=True)
            self._sums[columns] += np.add.reduceat(np.where(known, rows, 0), firsts)
            self._counts[columns] += np.add.reduceat(known, firsts, dtype=np.float32)

    def columns(self, start_s: float = 0, end_s: float = math.inf, width_s: int = 1) -> OverviewColumns:
        """At least as wide as asked, which must be a power of two."""
        with self._lock:
            width_s = max(width_s, self.width_s)
            first_s = int(min(start_s, self.seconds - 1) // width_s) * width_s
            starts_s = np.arange(first_s, min(end_s, self.seconds), width_s, dtype=np.int64)
            stop, firsts = (starts_s[-1] + width_s) // self.width_s, starts_s // self.width_s
            sums, counts = (
                np.add.reduceat(table[:stop], firsts) if width_s > self.width_s else table[firsts]
                for table in (self._sums, self._counts)
            )
            lengths_s = np.minimum(self.seconds - starts_s, width_s)
        return OverviewColumns.of_means(known_means(sums, counts, lengths_s), width_s, first_s)

    def _halve(self) -> None:
        for table in (self._sums, self._counts, self._faults_s):
            table[: MAX_COLUMNS // 2] = table[0::2] + table[1::2]
            table[MAX_COLUMNS // 2 :] = 0
        self.width_s *= 2

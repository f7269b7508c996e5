"""The pair's mean trends between any two times. Marks can be set or moved late, so each second is kept."""

import math
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from monitor.model.trends import TRENDS
from monitor.montage.leads import Montage
from monitor.pipeline.updates import Update
from monitor.results.history.spool import Forgotten, Spool

PHASE_TRENDS = tuple(trend for trend in TRENDS.values() if trend.large or trend.shown)

_PAGE_S = 1024


class PhaseMeans:
    def __init__(self, montage: Montage) -> None:
        self._leads, self._pair = len(montage.leads), len(montage.pair)
        self._second = np.dtype([("values", np.float32, (self._pair, len(PHASE_TRENDS)))])
        self._writer = ThreadPoolExecutor(1, "phases")
        self._seconds = Spool(np.full((), np.nan, self._second), _PAGE_S, self._writer)
        weakref.finalize(self, self._seconds.close)  # a run that is given up writes no report

    def update(self, update: Update) -> None:
        if len(update.trends):
            rows = update.trends.reshape(-1, self._leads)[:, : self._pair]
            numbers = np.rint(rows["time_s"][:, 0]).astype(int) - 1
            seconds = np.zeros(len(rows), self._second)
            seconds["values"] = np.stack([rows[trend.name] for trend in PHASE_TRENDS], axis=-1)
            for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(numbers) > 1) + 1):
                self._seconds.place(int(numbers[run[0]]), seconds[run])

    def between(self, start_s: float, end_s: float) -> NDArray[np.float64]:
        """By lead and by trend, over the seconds in which that is known. NaN where those are under half."""
        sums, counts = np.zeros((2, self._pair, len(PHASE_TRENDS)))
        stop = min(math.floor(end_s), self._seconds.length)
        try:
            for first in range(math.floor(start_s), stop, _PAGE_S):
                values = self._seconds.read(first, min(first + _PAGE_S, stop))["values"]
                sums += np.nansum(values, axis=0, dtype=float)
                counts += np.isfinite(values).sum(axis=0)
        except Forgotten:
            counts[:] = 0
        return sums / np.where(2 * counts >= max(end_s - start_s, 1), counts, np.nan)

    def close(self) -> None:
        self._writer.shutdown(cancel_futures=True)
        self._seconds.close()

"""From a sender's clock to the recorder's, and from that to the timeline of a stream's samples."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from monitor.sources.files.stamps import BLOCK_ROWS
from monitor.sources.files.xdf.streams import XdfStream

Times = NDArray[np.float64]

# A computer was restarted where its offset leaps by the first, and a measurement is late by the second.
_RESET_OFFSET_S = 1.0
_RESET_PAUSE_S = 5.0
_MAX_RESETS = 100
_MAX_DRIFT = 1e-3  # far more than any crystal's


class RecorderClock:
    """A stream's stamps on the recorder's clock, by a line through its offsets between each two resets."""

    def __init__(self, stream: XdfStream) -> None:
        self._stamps = stream.stamps
        self._first_rows, self._lines = [0], [(0.0, 0.0, 0.0)]
        if not len(offsets := stream.offsets.read()):
            return
        pauses_s, leaps_s = np.diff(offsets, axis=0).T
        is_late = np.abs(pauses_s - np.median(pauses_s if len(pauses_s) else 0)) > _RESET_PAUSE_S
        resets = np.flatnonzero((pauses_s < 0) | (is_late & (np.abs(leaps_s) > _RESET_OFFSET_S))) + 1
        eras = np.split(offsets, resets[:_MAX_RESETS])
        self._lines = [_line_through(era) for era in eras]
        for ended, begun in pairwise(eras):
            self._first_rows.append(self._first_nearer(begun[0, 0], ended[-1, 0]))

    def _first_nearer(self, begun_s: float, ended_s: float) -> int:
        for start in range(self._first_rows[-1], len(self._stamps), BLOCK_ROWS):
            stamps = self._stamps.read(start, start + BLOCK_ROWS)
            if (is_nearer := np.abs(stamps - begun_s) <= np.abs(stamps - ended_s)).any():
                return start + int(is_nearer.argmax())
        return len(self._stamps)

    def times(self, start: int, stop: int) -> Times:
        stamps = self._stamps.read(start, stop)
        eras = np.searchsorted(self._first_rows, np.arange(start, start + len(stamps)), "right") - 1
        middle_s, offset_s, drift = np.array(self._lines)[eras].T
        return stamps + offset_s + drift * (stamps - middle_s)


def _line_through(offsets: Times) -> tuple[float, float, float]:
    """By medians, for a measurement over a busy network can be far off."""
    half = len(offsets) // 2
    apart_s, risen_s = (offsets[len(offsets) - half :] - offsets[:half]).T
    drifts = risen_s[apart_s > 1e-3] / apart_s[apart_s > 1e-3]
    drift = float(np.clip(np.median(drifts), -_MAX_DRIFT, _MAX_DRIFT)) if len(drifts) else 0.0
    middle_s = float(np.median(offsets[:, 0]))
    return middle_s, float(np.median(offsets[:, 1] - drift * (offsets[:, 0] - middle_s))), drift


class Placer:
    """Finds a time on the timeline, by lines through the stamps between gaps and steps of the clock."""

    def __init__(
        self,
        clock: RecorderClock,
        breaks: Sequence[int],  # rows, with the first and the end
        steps: Sequence[int],
        seconds_at: Callable[[list[int]], list[float]],
    ) -> None:
        self._eras: list[tuple[Times, list[float]]] = []
        for era_start, era_end in pairwise([0, *steps, breaks[-1]]):
            inner = (row for row in breaks if era_start < row < era_end)
            ends, rows = [], []
            for first, stop in pairwise(sorted({*range(era_start, era_end, BLOCK_ROWS), *inner, era_end})):
                times, along = clock.times(first, stop), np.linspace(-1, 1, stop - first)
                half = along @ (times - times.mean()) / (along @ along)
                ends += [times.mean() - half, times.mean() + half]
                rows += [first, stop - 1]
            self._eras.append((np.maximum.accumulate(ends), seconds_at(rows)))

    def place(self, times: Times) -> Times:
        """A time that the clock showed twice is taken as the first. One that it never showed lies outside."""
        placed, least = np.zeros(len(times)), np.full(len(times), np.inf)
        for ends, ends_s in self._eras:
            beyond = times - np.clip(times, ends[0], ends[-1])
            placed = np.where(np.abs(beyond) < least, np.interp(times, ends, ends_s) + beyond, placed)
            least = np.minimum(least, np.abs(beyond))
        return placed.round(6)

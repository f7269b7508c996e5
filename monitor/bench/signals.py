"""The voltage at a virtual board's inputs, at whatever moments its clock picks."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.units import IMPEDANCE_UNITS_PER_KOHM, IMPEDANCE_UNKNOWN
from monitor.model.stream import Gap, Idle, Impedance, LockLost, Origin, Samples, Source, SourceItem
from monitor.montage.leads import Lead, Montage

SINC_LOBES = 16  # on each side. The gain is then within 0.1 % of 1 up to 0.37 of the lower rate
SINC_CUTOFF = 0.46
MAX_GAP_BLOCK = 10_000


class Grid(NamedTuple):
    """The values that an input can take."""

    step_uv: float | None  # where they are whole counts
    through_uv: float  # one of them
    peak_uv: float | None  # which none can exceed, where that is known


class BoardSignal(ABC):
    labels: tuple[str, ...]
    rate_hz: float | None = None  # None where any rate suits it
    grids: tuple[Grid, ...] = ()  # of each input, where it is a recording
    phase_locked = False
    ended = False

    @abstractmethod
    def at(self, times_s: NDArray[np.float64], rate_hz: float) -> NDArray[np.float64]:
        """Microvolts at these rising times, for a board of this rate. NaN is a gap.

        There are fewer rows than times where the signal has ended, or has not yet come that far.
        """

    def impedance(self, lead: int) -> int:
        """At the times last asked for, in the units of the wire."""
        return IMPEDANCE_UNKNOWN


class Sine(BoardSignal):
    """A signal generator on the first inputs, or on those that are `driven`. The others are grounded."""

    phase_locked = True  # it has no hum that could be out of step

    def __init__(
        self, frequency_hz: float, amplitude_uv: float, inputs: int = 2, driven: Collection[int] = ()
    ) -> None:
        is_driven = [not driven or at in driven for at in range(inputs)]
        self.labels = tuple("sine" if each else "ground" for each in is_driven)
        self._frequency_hz, self._peaks_uv = frequency_hz, amplitude_uv / 2 * np.array(is_driven)

    def at(self, times_s: NDArray[np.float64], rate_hz: float) -> NDArray[np.float64]:
        return np.outer(np.sin(2 * np.pi * self._frequency_hz * times_s), self._peaks_uv)


class Playback(BoardSignal):
    """The leads of a source. At the source's own rate they come sample for sample.

    With `by_side`, the first input is the left side's even where there is only a right one.
    """

    def __init__(
        self, source: Source, montage: Montage, *, loop: bool = False, by_side: bool = False
    ) -> None:
        self._unconnected = int(by_side and montage.leads[0].side == "R")
        self.labels = ("none",) * self._unconnected + tuple(lead.name for lead in montage.leads)
        self.rate_hz = montage.rate_hz
        self.phase_locked = source.info.phase_locked
        self._montage = montage
        self._items = _play(source, montage, loop)
        self._values = np.empty((0, len(self.labels)))
        self._first = 0  # the number of the first sample in `_values`
        self._spent = False
        self._changes: deque[tuple[int, Impedance | LockLost]] = deque()
        self._kohm = [math.nan] * len(montage.leads)
        self._read_to(1)  # a source can be slow to start, and the board's clock is not running yet
        leads = [montage.leads[0]] * self._unconnected + list(montage.leads)
        firsts = [next(iter(column[np.isfinite(column)]), 0.0) for column in self._values.T]
        self.grids = tuple(map(self._grid_of, leads, firsts, strict=True))

    def at(self, times_s: NDArray[np.float64], rate_hz: float) -> NDArray[np.float64]:
        positions = times_s * self._montage.rate_hz
        stretch = max(1.0, self._montage.rate_hz / rate_hz)
        reach = math.ceil(SINC_LOBES * stretch)
        self._read_to(int(positions[-1]) + reach + 2)
        last = self._first + len(self._values) - 1
        positions = positions[positions <= (last + 1e-3 if self._spent else last - reach - 1)]
        self.ended = self._spent and len(positions) < len(times_s)
        if not len(positions):
            return self._values[:0]
        self._apply_changes(positions[0] + 1e-3)
        if rate_hz == self.rate_hz and np.abs(positions - np.rint(positions)).max() < 1e-3:
            values = self._values[np.rint(positions).astype(int) - self._first]
        else:
            values = _interpolate(self._values, positions - self._first, stretch, reach)
        spent = max(0, int(positions[-1]) - reach - self._first)
        self._values, self._first = self._values[spent:], self._first + spent
        return values

    def impedance(self, lead: int) -> int:
        lead -= self._unconnected
        if not 0 <= lead < len(self._montage.leads):
            return IMPEDANCE_UNKNOWN
        kohm = self._kohm[lead]
        return (
            round(min(kohm * IMPEDANCE_UNITS_PER_KOHM, 32767)) if not math.isnan(kohm) else IMPEDANCE_UNKNOWN
        )

    def _grid_of(self, lead: Lead, first_uv: float) -> Grid:
        channels = [self._montage.channels[column] for column in lead.columns]
        peaks_uv = [max(map(abs, channel.limits)) for channel in channels if channel.limits]
        step_uv = min((channel.step for channel in channels if channel.step), default=None)
        return Grid(step_uv, float(first_uv), sum(peaks_uv) if len(peaks_uv) == len(channels) else None)

    def _read_to(self, end: int) -> None:
        while not self._spent and self._first + len(self._values) < end:
            match item := next(self._items, None):
                case None:
                    self._spent = True
                case Idle():
                    return
                case Samples():
                    leads = np.pad(self._montage.derive(item.values), ((0, 0), (self._unconnected, 0)))
                    self._values = np.concatenate([self._values, leads])
                case Impedance() | LockLost():
                    self._changes.append((self._first + len(self._values), item))

    def _apply_changes(self, position: float) -> None:
        while self._changes and self._changes[0][0] <= position:
            _, change = self._changes.popleft()
            if isinstance(change, Impedance):
                self._kohm = list(self._montage.impedances_kohm(change.kohm))
            else:
                self.phase_locked = False


def _play(source: Source, montage: Montage, loop: bool) -> Iterator[SourceItem]:
    """With each gap as blocks of NaN."""
    while True:
        had_samples = False
        for item in source.read(montage.columns):
            had_samples |= isinstance(item, Samples)
            if isinstance(item, Gap):
                for start in range(0, item.samples, MAX_GAP_BLOCK):
                    rows = min(MAX_GAP_BLOCK, item.samples - start)
                    yield Samples(np.full((rows, len(montage.columns)), np.nan))
            else:
                yield item
        if not (loop and had_samples) or source.info.origin is Origin.LIVE:
            return


def _interpolate(
    values: NDArray[np.float64], positions: NDArray[np.float64], stretch: float, reach: int
) -> NDArray[np.float64]:
    """With a windowed sinc, which `stretch` widens to keep out what the lower rate would fold back."""
    taps = np.floor(positions).astype(int)[:, None] + np.arange(1 - reach, reach + 1)
    distance = taps - positions[:, None]
    window = 0.42 + 0.5 * np.cos(np.pi * distance / reach) + 0.08 * np.cos(2 * np.pi * distance / reach)
    weights = window * np.sinc(2 * SINC_CUTOFF * distance / stretch)
    weights /= weights.sum(axis=1, keepdims=True)
    return np.einsum("nt,ntc->nc", weights, values[np.clip(taps, 0, len(values) - 1)])

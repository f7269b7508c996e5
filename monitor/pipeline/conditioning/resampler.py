"""Resampling to 960 Hz with a short windowed sinc, from any rate, whole or not.

General resamplers lag by 80 ms to 8 s at these rates. This one has only the EEG band to keep, and so needs to
look only 16 ms ahead (8 samples below 200 Hz). Its output is not shifted in time; it merely comes that late.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import cached, entry
from firmware_sim.packets import GAP
from firmware_sim.units import FULL_SCALE_UNITS, RATE_HZ

CUTOFF_HZ = 160.0  # where the source's rate allows; it keeps muscle and cautery in view
LOOK_AHEAD_S = 0.016
KAISER_BETA = 7.0  # images of a 350 µV wave stay under the 1 µV that makes a turn
LEAST_TAPS = 8
FINEST_STEP_S = 8e-6  # the table's phases are at least this close
_FULL_SCALE = np.float32(FULL_SCALE_UNITS)


@functools.lru_cache(maxsize=8)
def _phase_table(rate_hz: float) -> NDArray[np.float32]:
    """A row of taps for each fraction of a source sample by which an output can lie past one."""
    taps = 2 * LEAST_TAPS if rate_hz < 200 else max(2 * round(LOOK_AHEAD_S * rate_hz), LEAST_TAPS)
    phases = 1 << max(0, math.ceil(-math.log2(FINEST_STEP_S * rate_hz)))
    distance = np.arange(taps) - (taps // 2 - 1) - np.arange(phases)[:, np.newaxis] / phases
    window = np.i0(KAISER_BETA * np.sqrt(1 - (2 * distance / taps) ** 2))
    table = np.sinc(min(1, 2 * CUTOFF_HZ / rate_hz) * distance) * window
    return (table / table.sum(axis=1, keepdims=True)).astype(np.float32)


class Resampler:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._table = _phase_table(rate_hz)
        self._half = self._table.shape[1] // 2
        # The source samples that are still needed. Zeros stand for those before the first.
        self._values = np.zeros(self._half, np.float32)
        self._flags = np.zeros(self._half, np.int8)
        self._first = -self._half  # the number of `_values[0]`
        self._next = 0  # the number of the next output

    def response(self, frequencies_hz: NDArray[np.float64]) -> NDArray[np.complex128]:
        phases, taps = self._table.shape
        some = np.arange(0, phases, max(1, phases // 4))
        distance = (np.arange(taps) - (self._half - 1) - some[:, np.newaxis] / phases).ravel()
        # The gain is smooth, so a few points of it are enough.
        grid_hz = np.linspace(0, frequencies_hz.max(), 128)
        cosines = np.cos(2 * np.pi * np.outer(grid_hz / self._rate_hz, distance))
        gain = np.interp(
            frequencies_hz, grid_hz, (cosines * self._table[some].ravel()).sum(axis=1) / len(some)
        )
        return np.where(frequencies_hz < self._rate_hz / 2, gain, 0).astype(np.complex128)

    def push(
        self, values: NDArray[np.float32], flags: NDArray[np.int8]
    ) -> tuple[NDArray[np.int16], NDArray[np.int8]]:
        values, flags = np.concatenate([self._values, values]), np.concatenate([self._flags, flags])
        step = self._rate_hz / RATE_HZ
        out = np.empty(int(len(values) / step) + 2, np.int16)
        count = _interpolate(self._table, step, self._first, values, self._next, out)
        out_flags = np.zeros(count, np.int8)
        if flags.any():
            _spread_flags(step, self._first, flags, self._next, out_flags)
        self._next += count
        used = min(max(int(self._next * step) - self._half - self._first, 0), len(values) - 1)
        self._values, self._flags, self._first = values[used:].copy(), flags[used:].copy(), self._first + used
        return out[:count], out_flags

    def finish(self) -> tuple[NDArray[np.int16], NDArray[np.int8]]:
        """The outputs up to the input's end, made as if its last value went on."""
        left = round((self._first + len(self._values)) * RATE_HZ / self._rate_hz) - self._next
        padding = np.full(self._half + 1, -1)
        values, flags = self.push(self._values[padding], self._flags[padding])
        return values[: max(left, 0)], flags[: max(left, 0)]


@cached(fastmath={"reassoc", "contract"}, _nrt=False)
def _interpolate(
    table: NDArray[np.float32],
    step: float,
    first: int,
    values: NDArray[np.float32],
    next_output: int,
    out: NDArray[np.int16],
) -> int:
    phases, taps = table.shape
    bits = int(math.log2(phases) + 0.5)
    for count in range(len(out)):
        # Each position comes from the output's own number, so that no error builds up.
        position = int((next_output + count) * (step * phases) + 0.5)
        start = (position >> bits) - (taps // 2 - 1) - first
        if start + taps > len(values):
            return count
        weights = table[np.uint64(position & (phases - 1))]  # an unsigned index needs no check
        total = np.float32(0)
        for tap in range(taps):
            total += weights[tap] * values[np.uint64(start + tap)]
        out[count] = np.int32(np.floor(max(-_FULL_SCALE, min(_FULL_SCALE, total)) + np.float32(0.5)))
    return len(out)


@entry
def _spread_flags(
    step: float, first: int, flags: NDArray[np.int8], next_output: int, out: NDArray[np.int8]
) -> None:
    """An output has the flags of every source sample whose time it shares."""
    for count in range(len(out)):
        start = int((next_output + count) * step + 1e-6)
        stop = math.ceil((next_output + count + 1) * step - 1e-6)
        for index in range(start - first, stop - first):
            out[count] |= flags[index]
        if out[count] & GAP:
            out[count] = GAP

"""Step 1 of the spike detector: 256 Hz, and filters that shift no wave in time.

Such filters look ahead, so they work on an excerpt of about 10 s, which is mirrored at its ends and at gaps.
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import cached
from monitor.model.samples import HUM_WIDTH_HZ, Signal, find_hum, power_of_seconds, rate_ratio, stretches

RATE_HZ = 256.0

Traces = NDArray[np.float32]  # shaped (channels, samples), with NaN for what is left out
Rows = NDArray[np.int64]

_SINC_LOBES, _KAISER_BETA = 10, 5.0
_LOW_PASS_HZ, _LOW_PASS_TAPS = 35.0, 65
_SHARP_SAMPLES = 19  # 75 ms
SHARPNESS_REACH = _LOW_PASS_TAPS // 2 + _SHARP_SAMPLES
_MIRRORED = 384  # samples at each end, at least
_FFT_SIZES = (1024, 2048, 3072, 3456, 4096)


@cache
def samples(seconds: float) -> int:
    return round(seconds * RATE_HZ)


class WorkingRate:
    """Resamples blocks shaped (channels, samples). The first sample keeps its time."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self._up, self._down = rate_ratio(rate_hz, RATE_HZ).as_integer_ratio()
        self._table = _phases(self._up, self._down)
        self._reach = self._table.shape[1] // 2
        self._nothing = np.full((channels, self._reach), np.nan, np.float32)
        self._values, self._first = self._nothing, -self._reach
        self._next = 0

    def push(self, values: NDArray[np.floating]) -> Traces:
        with np.errstate(over="ignore"):
            held = np.ascontiguousarray(np.concatenate([self._values, values], axis=1, dtype=np.float32))
        stop = -((self._reach - self._first - held.shape[1]) * self._up // self._down)
        befores, phases = np.divmod(np.arange(self._next, stop) * self._down, self._up)
        resampled = np.empty((len(held), len(phases)), np.float32)
        _interpolate(self._table, held, befores + 1 - self._reach - self._first, phases, resampled)
        self._next += len(phases)
        used = self._next * self._down // self._up + 1 - self._reach - self._first
        self._values, self._first = held[:, used:].copy(), self._first + used
        return resampled

    def finish(self) -> Traces:
        return self.push(self._nothing)


@lru_cache(maxsize=4)
def _phases(up: int, down: int) -> NDArray[np.float32]:
    """A row of taps for each fraction of a sample. Each sums to 1, so that an offset leaves no ripple."""
    reach = _SINC_LOBES * max(up, down) // up + 1
    lobes = (np.arange(1 - reach, reach + 1) * up - np.arange(up)[:, np.newaxis]) / max(up, down)
    inside = np.maximum(1 - (lobes / _SINC_LOBES) ** 2, 0)
    table = np.sinc(lobes) * np.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    return (table / table.sum(axis=1, keepdims=True)).astype(np.float32)


@cached(fastmath={"reassoc", "contract"}, _nrt=False)
def _interpolate(table: Traces, values: Traces, starts: Rows, phases: Rows, resampled: Traces) -> None:
    taps = table.shape[1]
    middle = taps // 2 - 1
    for channel in range(len(values)):
        for index in range(len(starts)):
            weights, near = table[phases[index]], values[channel][starts[index] :]
            total = np.float32(0)
            for tap in range(taps):
                total += weights[tap] * near[tap]
            if not math.isfinite(total) and math.isfinite(near[middle] + near[middle + (phases[index] > 0)]):
                # Beside a gap, the last known value goes on.
                first = last = middle
                while first > 0 and math.isfinite(near[first - 1]):
                    first -= 1
                while last < taps - 1 and math.isfinite(near[last + 1]):
                    last += 1
                total = np.float32(0)
                for tap in range(taps):
                    total += weights[tap] * near[min(max(tap, first), last)]
            resampled[channel, index] = total


def sharpness(traces_uv: NDArray[np.floating]) -> NDArray[np.floating]:
    """Each sample less the mean of those half a spike before and after it. Slow waves all but vanish."""
    step = _SHARP_SAMPLES
    return traces_uv[step:-step] - (traces_uv[: -2 * step] + traces_uv[2 * step :]) / 2


def sharpness_at(values_uv: Traces, positions: Rows) -> Traces:
    """That of the smoothed channels at some samples, which lie over `SHARPNESS_REACH` from both ends."""
    sharp_uv = np.empty((len(values_uv), len(positions)), np.float32)
    _interpolate(_sharp_taps(), values_uv, positions - SHARPNESS_REACH, np.zeros_like(positions), sharp_uv)
    return sharp_uv


@cache
def _sharp_taps() -> NDArray[np.float32]:
    taps = sharpness(np.pad(_low_pass_taps(), 2 * _SHARP_SAMPLES))
    return np.append(taps, 0).astype(np.float32)[np.newaxis]


def _low_pass_taps() -> Signal:
    offsets = np.arange(_LOW_PASS_TAPS) - _LOW_PASS_TAPS // 2
    taps = np.sinc(2 * _LOW_PASS_HZ / RATE_HZ * offsets) * np.hamming(_LOW_PASS_TAPS)
    return taps / taps.sum()


class FilterSegment:
    """Some seconds of all channels, from the sample `first` on."""

    def __init__(self, values_uv: Traces, first: int) -> None:
        self.first, self._shape = first, values_uv.shape
        self.stretches = list(_shared_stretches(values_uv))  # the channels, start and stop of each
        self._spectra = [_spectra(values_uv[rows, start:stop]) for rows, start, stop in self.stretches]
        self._muscle: dict[int, Signal] = {}

    def smoothed(self, *above_hz: float) -> Traces:
        """After the paper's 35 Hz FIR, and a second-order Butterworth high-pass both ways at each cutoff."""
        traces = np.full(self._shape, np.nan, np.float32)
        for (rows, start, stop), spectra in zip(self.stretches, self._spectra, strict=True):
            passed = np.fft.irfft(spectra * _band_gain(spectra.shape[1], above_hz), norm="ortho")
            traces[rows, start:stop] = passed[:, _MIRRORED : _MIRRORED + stop - start]
        return traces

    def muscle(self, channel: int) -> Signal:
        """What the FIR removes, less any hum. It is 0 in a gap."""
        if channel not in self._muscle:
            fast = self._muscle[channel] = np.zeros(self._shape[1])
            for (rows, start, stop), spectra in zip(self.stretches, self._spectra, strict=True):
                for spectrum in spectra[rows == channel]:
                    fast[start:stop] = _above_low_pass(spectrum, slice(_MIRRORED, _MIRRORED + stop - start))
        return self._muscle[channel]


def _shared_stretches(values: Traces) -> Iterator[tuple[Rows, int, int]]:
    """Channels with the same gaps, which are mostly all, are worked on together."""
    alike: dict[bytes, list[int]] = {}
    for channel, known in enumerate(np.packbits(np.isfinite(values), axis=1)):
        alike.setdefault(known.tobytes(), []).append(channel)
    for rows in alike.values():
        for start, stop in stretches(values[rows[0]], RATE_HZ).tolist():
            yield np.array(rows), start, stop


def _spectra(values: Traces) -> NDArray[np.complexfloating]:
    length = values.shape[1]
    size = next(size for size in _FFT_SIZES if size >= length + 2 * _MIRRORED)
    after = size - length - _MIRRORED
    if after < length:  # as `np.pad` does it, in a fraction of the time
        padded = np.hstack([values[:, _MIRRORED:0:-1], values, values[:, -2 : -2 - after : -1]])
    else:
        padded = np.pad(values, ((0, 0), (_MIRRORED, after)), mode="reflect")
    # The transform joins the two ends. They meet once a line is taken off, which no high-pass lets through.
    padded -= padded[:, :1].copy()
    padded -= padded[:, -1:] / np.float32(size - 1) * np.arange(size, dtype=np.float32)
    return np.fft.rfft(padded, norm="ortho")  # with no `norm`, NumPy goes through double precision


@lru_cache(maxsize=32)
def _band_gain(bins: int, above_hz: tuple[float, ...]) -> NDArray[np.complex64]:
    hz = np.linspace(0, RATE_HZ / 2, bins)
    offsets = np.arange(_LOW_PASS_TAPS) - _LOW_PASS_TAPS // 2
    gain = (np.cos(2 * np.pi / RATE_HZ * np.outer(hz, offsets)) * _low_pass_taps()).sum(axis=1)
    for cutoff_hz in above_hz:
        gain *= hz**4 / (hz**4 + cutoff_hz**4)
    return gain.astype(np.complex64)


def _above_low_pass(spectrum: NDArray[np.complexfloating], inside: slice) -> NDArray[np.floating]:
    spectrum = spectrum * (1 - _band_gain(len(spectrum), ()))
    fast = np.fft.irfft(spectrum, norm="ortho")[inside]
    lines_hz = find_hum(power_of_seconds(fast, RATE_HZ), RATE_HZ)
    for line_hz in (*lines_hz, *(2 * line_hz for line_hz in lines_hz)):
        off_hz = np.linspace(0, RATE_HZ / 2, len(spectrum)) - line_hz
        spectrum *= off_hz**2 / (off_hz**2 + (HUM_WIDTH_HZ / 2) ** 2)
    return np.fft.irfft(spectrum, norm="ortho")[inside] if lines_hz else fast

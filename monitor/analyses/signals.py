"""What the analyses do to a signal first. NaN marks what is left out, and no filter reaches across it."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal as scipy_signal

from firmware_sim.kernels.compiler import cached
from monitor.model.arrays import as_signal
from monitor.model.settings import require_between
from monitor.model.stream import MAX_RATE_HZ, MIN_RATE_HZ
from monitor.system.errors import InputError

Signal = NDArray[np.float64]

# A shorter stretch between two gaps is all edge to a filter.
MIN_STRETCH_S = 0.5

# A line this many times above the spectrum beside it is hum.
_HUM_PROMINENCE = 4.0
_HUM_WIDTH_HZ = 2.0


def as_channels(samples_uv: ArrayLike, rate_hz: float) -> NDArray[np.floating]:
    """Check a caller's array, and give it as floats shaped (samples, channels)."""
    require_between("The rate, in Hz,", rate_hz, MIN_RATE_HZ, MAX_RATE_HZ)
    samples = as_signal(samples_uv)
    return samples.astype(samples.dtype if samples.dtype.kind == "f" else np.float64, copy=False)


def as_one_channel(samples: ArrayLike, rate_hz: float) -> Signal:
    channels = as_channels(samples, rate_hz)
    if channels.shape[1] != 1:
        raise InputError(f"The samples have {channels.shape[1]} channels. Give one, as `samples[:, 0]` does.")
    return channels[:, 0].astype(np.float64)


def runs(mask: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The start and stop of each run of True, as rows."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def stretches(signal: NDArray[np.floating], rate_hz: float) -> NDArray[np.int64]:
    """The start and stop of each unbroken stretch that is long enough to filter."""
    spans = runs(np.isfinite(signal))
    return spans[spans[:, 1] - spans[:, 0] >= MIN_STRETCH_S * rate_hz]


def by_stretch(signal: NDArray[np.floating], rate_hz: float, change: Callable[[Signal], Signal]) -> Signal:
    changed = np.full(len(signal), np.nan)
    for start, stop in stretches(signal, rate_hz):
        changed[start:stop] = change(signal[start:stop].astype(np.float64))
    return changed


def high_pass(signal: NDArray[np.floating], rate_hz: float, cutoff_hz: float) -> Signal:
    """A second-order Butterworth, run both ways."""
    sections = scipy_signal.butter(2, cutoff_hz, "highpass", fs=rate_hz, output="sos")
    return _zero_phase(signal, rate_hz, sections, settling_s=2 / cutoff_hz)


def low_pass(signal: NDArray[np.floating], rate_hz: float, cutoff_hz: float) -> Signal:
    """A fourth-order Butterworth, run both ways."""
    sections = scipy_signal.butter(4, cutoff_hz, fs=rate_hz, output="sos")
    return _zero_phase(signal, rate_hz, sections, settling_s=4 / cutoff_hz)


def _zero_phase(signal: NDArray[np.floating], rate_hz: float, sections: Signal, settling_s: float) -> Signal:
    def both_ways(stretch: Signal) -> Signal:
        # Mirrored padding keeps the mean. SciPy's default pins each end to zero and so adds a slow wave.
        padding = min(len(stretch) - 1, round(settling_s * rate_hz))
        return scipy_signal.sosfiltfilt(sections, stretch, padtype="even", padlen=padding)

    return by_stretch(signal, rate_hz, both_ways)


def remove_hum(signal: Signal, rate_hz: float, mains: str) -> Signal:
    """Notch the mains and its second harmonic. With `auto`, a signal without hum is left as it is."""
    lines_hz = _find_hum(signal, rate_hz) if mains == "auto" else [float(mains)]
    notches = [
        np.concatenate(scipy_signal.iirnotch(hz, hz / _HUM_WIDTH_HZ, fs=rate_hz))
        for line_hz in lines_hz
        for hz in (line_hz, 2 * line_hz)
        if hz + _HUM_WIDTH_HZ < rate_hz / 2
    ]
    return _zero_phase(signal, rate_hz, np.array(notches), settling_s=1.0) if notches else signal


def _find_hum(signal: Signal, rate_hz: float) -> list[float]:
    known, second = signal[np.isfinite(signal)], round(rate_hz)
    if len(known) < second:
        return []
    seconds = known[: len(known) // second * second].reshape(-1, second)
    hz = np.fft.rfftfreq(second, 1 / rate_hz)
    power = np.sum(np.abs(np.fft.rfft(seconds * np.hanning(second))) ** 2, axis=0)

    def stands_out(line_hz: float) -> bool:
        distance_hz = np.abs(hz - line_hz)
        beside = power[(distance_hz > 2.5) & (distance_hz < 6.5)]
        return bool(power[distance_hz.argmin()] > _HUM_PROMINENCE * beside.mean())

    return [line_hz for line_hz in (50.0, 60.0) if line_hz < rate_hz / 2 and stands_out(line_hz)]


def reached_rate(rate_hz: float, target_hz: float) -> float:
    """The rate that `resample` gives: the target, or within 0.05 % of it. Count time at this one."""
    return float(rate_hz * _ratio(rate_hz, target_hz))


def resampled_length(length: int, rate_hz: float, target_hz: float) -> int:
    return math.ceil(length * _ratio(rate_hz, target_hz))


def resample(signal: Signal, rate_hz: float, target_hz: float) -> Signal:
    """Resample a signal that has no offset. The first sample keeps its time."""
    up, down = _ratio(rate_hz, target_hz).as_integer_ratio()
    if up == down:
        return signal
    resampled = np.full(resampled_length(len(signal), rate_hz, target_hz), np.nan)
    for start, stop in stretches(signal, rate_hz):
        # Begin at a sample that lies on both grids, so that all stretches share one timeline.
        lead_in = start % down
        padded = np.pad(signal[start:stop], (lead_in, 0), mode="edge")
        values = scipy_signal.resample_poly(padded, up, down, window=_taps(max(up, down)), padtype="edge")
        origin = (start - lead_in) // down * up
        first, last = -(-start * up // down), (stop - 1) * up // down
        resampled[first : last + 1] = values[first - origin : last + 1 - origin]
    return resampled


def _ratio(rate_hz: float, target_hz: float) -> Fraction:
    if rate_hz > target_hz:
        return 1 / Fraction(rate_hz / target_hz).limit_denominator(1000)
    return Fraction(target_hz / rate_hz).limit_denominator(1000)


@lru_cache(maxsize=4)
def _taps(factor: int) -> Signal:
    """SciPy's own choice of filter, designed once for all stretches."""
    return scipy_signal.firwin(20 * factor + 1, 1 / factor, window=("kaiser", 5.0))


def correlation(one: Signal, other: Signal) -> float:
    """Pearson's r where both are known. NaN for a constant, or for under three values."""
    known = np.isfinite(one) & np.isfinite(other)
    if known.sum() < 3 or np.ptp(one[known]) < 1e-9 or np.ptp(other[known]) < 1e-9:
        return math.nan
    return float(np.corrcoef(one[known], other[known])[0, 1])


@cached()
def find_extrema(signal: NDArray[np.float64]) -> NDArray[np.int64]:
    """The positions of maxima and minima, which alternate. A plateau counts at its first sample."""
    extrema = np.empty(len(signal), np.int64)
    count = direction = arrival = 0
    for index in range(1, len(signal)):
        if signal[index] == signal[index - 1]:
            continue
        heading = 1 if signal[index] > signal[index - 1] else -1
        if heading == -direction:
            extrema[count] = arrival
            count += 1
        direction, arrival = heading, index
    return extrema[:count].copy()

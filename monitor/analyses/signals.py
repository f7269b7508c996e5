"""What the analyses do to a signal first. NaN marks what is left out, and no filter reaches across it."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal as scipy_signal

from firmware_sim.kernels.compiler import cached
from monitor.model.arrays import as_signal
from monitor.model.samples import (
    HUM_WIDTH_HZ,
    find_hum,
    list_extrema,
    power_of_seconds,
    rate_ratio,
    stretches,
)
from monitor.model.settings import require_between
from monitor.model.stream import MAX_RATE_HZ, MIN_RATE_HZ
from monitor.system.errors import InputError

Signal = NDArray[np.float64]

Mains = str | Sequence[float]  # `auto`, `50` or `60`, or the lines of hum that are known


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


def remove_hum(signal: Signal, rate_hz: float, mains: Mains) -> Signal:
    """Notch the mains and its second harmonic. With `auto`, a signal without hum is left as it is."""
    if mains == "auto":
        mains = find_hum(power_of_seconds(signal, rate_hz), rate_hz)
    lines_hz = [float(mains)] if isinstance(mains, str) else mains
    notches = [
        np.concatenate(scipy_signal.iirnotch(hz, hz / HUM_WIDTH_HZ, fs=rate_hz))
        for line_hz in lines_hz
        for hz in (line_hz, 2 * line_hz)
        if hz + HUM_WIDTH_HZ < rate_hz / 2
    ]
    return _zero_phase(signal, rate_hz, np.array(notches), settling_s=1.0) if notches else signal


def resampled_length(length: int, rate_hz: float, target_hz: float) -> int:
    return math.ceil(length * rate_ratio(rate_hz, target_hz))


def resample(signal: Signal, rate_hz: float, target_hz: float) -> Signal:
    """Resample a signal that has no offset. The first sample keeps its time."""
    up, down = rate_ratio(rate_hz, target_hz).as_integer_ratio()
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
    return extrema[: list_extrema(signal, extrema)].copy()

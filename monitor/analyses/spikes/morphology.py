"""Steps 1-5 of the spike detector: one channel in, its sharp events out.

A parabola that is sized to the background is slid along the signal from below and from above. What it can
follow is background. What it cannot reach into is left in the residual.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import signal as scipy_signal

from firmware_sim.kernels.compiler import cached
from monitor.analyses import signals
from monitor.analyses.signals import Signal, find_extrema

RATE_HZ = 256.0
WINDOW_SAMPLES = 5 * 256
CONTEXT_SAMPLES = 256

_LOW_PASS = scipy_signal.firwin(65, 35.0, fs=RATE_HZ)
_MUSCLE_REACH_S = (0.04, 0.25)

# Opening and closing give back a sample that they leave alone only to within rounding.
_ZERO_UV = 1e-6

EVENT = np.dtype(
    [
        ("sample", np.int64),  # the residual's extreme
        ("channel", np.int32),
        ("residual_uv", np.float64),  # with its sign
        ("run_ms", np.float64),  # how long the residual keeps that sign
        ("strength", np.float64),  # times the threshold
        ("muscle_uv", np.float64),  # see `muscle_around`
    ]
)


def to_working_rate(signal_uv: NDArray[np.floating], rate_hz: float, above_hz: float) -> Signal:
    return signals.resample(signals.high_pass(signal_uv, rate_hz, above_hz), rate_hz, RATE_HZ)


def smooth(signal_uv: Signal) -> Signal:
    """The paper's centered 35 Hz FIR."""

    def centered(stretch: Signal) -> Signal:
        return np.convolve(np.pad(stretch, len(_LOW_PASS) // 2, mode="reflect"), _LOW_PASS, mode="valid")

    return signals.by_stretch(signal_uv, RATE_HZ, centered)


def muscle_around(above_35_hz_uv: Signal, at_samples: NDArray[np.int64]) -> Signal:
    """The RMS of what the FIR removed, just before and after each sample. A spike's own tip is left out."""
    fast = signals.remove_hum(above_35_hz_uv, RATE_HZ, "auto")
    energy = np.concatenate([[0], np.cumsum(np.nan_to_num(fast) ** 2)])
    near, far = (round(seconds * RATE_HZ) for seconds in _MUSCLE_REACH_S)
    sums = energy.take(at_samples + np.array([[-far], [-near], [near], [far]]), mode="clip")
    return np.sqrt((sums[1] - sums[0] + sums[3] - sums[2]) / (2 * (far - near)))


def find_events(
    signal_uv: Signal, channel: int, *, width_factor: float, medians: float, min_strength: float
) -> NDArray[np.void]:
    """Each same-sign run of the residual that reaches `min_strength` times the threshold.

    The parabolas' width W is `width_factor` times the median spacing of the extrema. The threshold is
    `medians` times the median height of the residual's extrema.
    """
    pieces = [np.empty(0, EVENT)]
    for start, stop in signals.stretches(signal_uv, RATE_HZ):
        residual, median = _residual_by_window(signal_uv[start:stop], width_factor)
        threshold = medians * median
        extremes, lengths = _runs_that_pass(residual, min_strength * threshold)
        events = np.zeros(len(extremes), EVENT)
        events["sample"] = start + extremes
        events["channel"] = channel
        events["residual_uv"] = residual[extremes]
        events["run_ms"] = 1000 * lengths / RATE_HZ
        events["strength"] = np.abs(residual[extremes]) / threshold[extremes]
        pieces.append(events)
    return np.concatenate(pieces)


def _residual_by_window(signal: Signal, width_factor: float) -> tuple[Signal, Signal]:
    """At each sample, the residual and the median height of its extrema."""
    residual, median = np.empty(len(signal)), np.empty(len(signal))
    for start in range(0, len(signal), WINDOW_SAMPLES):
        stop = min(start + WINDOW_SAMPLES, len(signal))
        # A short last window looks further back, for medians of a few waves would be luck.
        first = max(stop - WINDOW_SAMPLES - CONTEXT_SAMPLES, 0)
        window = _residual(signal[first : stop + CONTEXT_SAMPLES], width_factor)
        residual[start:stop] = window[start - first : stop - first]
        median[start:stop] = _median_extremum(window)
    return residual, median


def _residual(signal: Signal, width_factor: float) -> Signal:
    extrema = find_extrema(signal)
    if len(extrema) < 2:
        return np.zeros(len(signal))
    height = _median(np.abs(signal))
    width = width_factor * _median(np.diff(extrema))
    narrow, wide = parabola(height, 0.5 * width), parabola(height, 1.5 * width)
    open_close = closing(opening(signal, narrow), wide)
    close_open = opening(closing(signal, narrow), wide)
    residual = signal - (open_close + close_open) / 2
    return np.where(np.abs(residual) < _ZERO_UV, 0.0, residual)


def _median_extremum(residual: Signal) -> float:
    heights = np.abs(residual[find_extrema(residual)])
    heights = heights[heights > 0]
    return _median(heights) if len(heights) else np.inf


def _median(values: NDArray[np.number]) -> float:
    """NumPy's own spends most of its time on checks, and an hour of EEG takes 40,000 of these."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def parabola(height: float, half_width: float) -> Signal:
    """The structuring element g(t) for t = 0, 1, 2 and on. It is symmetric."""
    return -height * (np.arange(min(int(half_width), CONTEXT_SAMPLES) + 1) / half_width) ** 2


def opening(signal: Signal, element: Signal) -> Signal:
    return dilation(-dilation(-signal, element), element)


def closing(signal: Signal, element: Signal) -> Signal:
    return -opening(-signal, element)


@cached(fastmath=True)
def dilation(signal: Signal, element: Signal) -> Signal:
    """Erosion is the same on the signal upside down."""
    dilated = signal.copy()
    for shift in range(1, min(len(element), len(signal))):
        _lift(dilated[shift:], signal[:-shift], element[shift])
        _lift(dilated[:-shift], signal[shift:], element[shift])
    return dilated


@njit(fastmath=True)
def _lift(dilated: Signal, shifted: Signal, offset: float) -> None:
    for index in range(len(dilated)):
        dilated[index] = max(dilated[index], shifted[index] + offset)


@cached()
def _runs_that_pass(residual: Signal, threshold: Signal) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The extreme and the length of each same-sign run whose extreme lies beyond the threshold."""
    extremes, lengths = np.empty(len(residual), np.int64), np.empty(len(residual), np.int64)
    count = start = extreme = 0
    for index in range(1, len(residual) + 1):
        if index < len(residual) and np.sign(residual[index]) == np.sign(residual[start]):
            if abs(residual[index]) > abs(residual[extreme]):
                extreme = index
            continue
        if abs(residual[extreme]) > threshold[extreme]:
            extremes[count], lengths[count] = extreme, index - start
            count += 1
        start = extreme = index
    return extremes[:count].copy(), lengths[:count].copy()

"""The peak candidates and 14 features of Adam et al., ICAROB 2015, and three of their surroundings."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import maximum_filter1d

from firmware_sim.kernels.compiler import cached
from monitor.analyses import raw, signals
from monitor.analyses.signals import Signal, find_extrema
from monitor.model.samples import runs

SURROUNDINGS = ("f15", "f16", "f17")
FEATURES = (*(f"f{number}" for number in range(1, 15)), *SURROUNDINGS)

# The paper's Table 1.
MODELS = {
    "dumpala": ("f1", "f6", "f11", "f12"),
    "acir": ("f1", "f2", "f7", "f8", "f13", "f14"),
    "liu": ("f1", "f2", "f3", "f4", "f6", "f9", "f10", "f11", "f12", "f13", "f14"),
    "dingle": ("f5", "f6", "f11", "f12"),
}

CANDIDATE = np.dtype([(name, np.float64) for name in ("time_s", "height", *FEATURES)])

_MEAN_S = 1.0
_TROUGH_S = 0.75
_RIVAL_S = 1.75


def peak_features(samples: ArrayLike, rate_hz: float | None = None) -> NDArray[np.void]:
    """Every local maximum P between two minima V1 and V2 of one channel, as it is given.

    Each row has `time_s`, `height` (the value at P) and `f1` to `f17`. Heights are in the samples' unit,
    widths in ms, and slopes in that unit per ms. No candidate spans a NaN.

    - f1, f2: P above V1, V2. f3, f4: P above the turning points T1, T2. f5: P above the centered 1 s mean.
    - f6: V1 to V2. f7: V1 to P. f8: P to V2. f9: T1 to T2. f10: half point to half point.
    - f11 to f14: f1 to f4, each divided by its span.
    - Beyond the paper, and as shares of |P|: the depth of the lowest point in the 0.75 s before (f15) and
      after (f16), and the highest point within 1.75 s (f17).

    Adam et al. 2015 only draw these points. Here, walking out from P, the half point is the first sample at
    or below the middle of P and the valley. The turning point is where the slope, after its steepest, first
    falls under half of that, or else the valley.
    """
    given = raw.take(samples, rate_hz, one_channel=True)
    signal, rate_hz = signals.as_one_channel(given.samples, given.rate_hz), given.rate_hz
    pieces = [np.empty(0, CANDIDATE)]
    for start, stop in runs(np.isfinite(signal)):
        pieces.append(_measure(signal[start:stop], rate_hz))
        pieces[-1]["time_s"] += start / rate_hz
    return np.concatenate(pieces)


def _measure(signal: Signal, rate_hz: float) -> NDArray[np.void]:
    extrema = find_extrema(signal)
    is_peak = signal[extrema[1:-1]] > signal[extrema[2:]]
    valley1, peak, valley2 = extrema[:-2][is_peak], extrema[1:-1][is_peak], extrema[2:][is_peak]
    half1, turn1 = _walk_flanks(signal, peak, valley1)
    half2, turn2 = _walk_flanks(signal, peak, valley2)

    def span_ms(one: NDArray[np.int64], other: NDArray[np.int64]) -> Signal:
        return 1000 * np.abs(other - one) / rate_hz

    rows = np.empty(len(peak), CANDIDATE)
    rows["time_s"], rows["height"] = peak / rate_hz, signal[peak]
    for number, foot in enumerate((valley1, valley2, turn1, turn2), 1):
        rows[f"f{number}"] = signal[peak] - signal[foot]
        rows[f"f{number + 10}"] = rows[f"f{number}"] / span_ms(foot, peak)
    rows["f5"] = signal[peak] - _centered_mean(signal, peak, round(_MEAN_S * rate_hz / 2))
    rows["f6"] = span_ms(valley1, valley2)
    rows["f7"], rows["f8"] = span_ms(valley1, peak), span_ms(peak, valley2)
    rows["f9"], rows["f10"] = span_ms(turn1, turn2), span_ms(half1, half2)
    trough, rival = round(_TROUGH_S * rate_hz / 2), round(_RIVAL_S * rate_hz)
    size = np.maximum(np.abs(signal[peak]), 1e-6 * rows["f1"])
    rows["f15"], rows["f16"] = (
        maximum_filter1d(-signal, 2 * trough + 1, mode="nearest", origin=shift)[peak] / size
        for shift in (trough, -trough)
    )
    rows["f17"] = maximum_filter1d(signal, 2 * rival + 1, mode="nearest")[peak] / size
    return rows


def _centered_mean(signal: Signal, centers: NDArray[np.int64], reach: int) -> Signal:
    sums = np.concatenate([[0], np.cumsum(signal)])
    starts, stops = np.maximum(centers - reach, 0), np.minimum(centers + reach + 1, len(signal))
    return (sums[stops] - sums[starts]) / (stops - starts)


@cached()
def _walk_flanks(
    signal: Signal, peaks: NDArray[np.int64], valleys: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The half point and the turning point between each peak and its valley."""
    halves, turns = np.empty_like(peaks), np.empty_like(peaks)
    for index in range(len(peaks)):
        step = 1 if valleys[index] > peaks[index] else -1
        flank = signal[np.arange(peaks[index], valleys[index] + step, step)]
        halves[index] = peaks[index] + step * np.argmax(flank <= (flank[0] + flank[-1]) / 2)
        turns[index] = peaks[index] + step * _turning_point(flank)
    return halves, turns


@njit
def _turning_point(flank: Signal) -> int:
    slopes = flank[:-1] - flank[1:]
    steepest = np.argmax(slopes)
    for index in range(steepest + 1, len(slopes)):
        if slopes[index] < slopes[steepest] / 2:
            return index
    return len(slopes)

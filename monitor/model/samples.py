"""The stretches, extrema, hum and rate of a signal in which NaN marks what is left out."""

from fractions import Fraction

import numpy as np
from numba import njit
from numpy.typing import NDArray

Signal = NDArray[np.float64]

# A shorter stretch between two gaps is all edge to a filter.
MIN_STRETCH_S = 0.5

HUM_WIDTH_HZ = 2.0
# A line this many times above the spectrum beside it is hum.
_HUM_PROMINENCE = 4.0


def runs(mask: NDArray[np.bool_]) -> NDArray[np.int64]:
    """The start and stop of each run of True, as rows."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)


def stretches(signal: NDArray[np.floating], rate_hz: float) -> NDArray[np.int64]:
    """The start and stop of each unbroken stretch that is long enough to filter."""
    spans = runs(np.isfinite(signal))
    return spans[spans[:, 1] - spans[:, 0] >= MIN_STRETCH_S * rate_hz]


def rate_ratio(rate_hz: float, target_hz: float) -> Fraction:
    """By which a signal is resampled."""
    if rate_hz > target_hz:
        return 1 / Fraction(rate_hz / target_hz).limit_denominator(1000)
    return Fraction(target_hz / rate_hz).limit_denominator(1000)


def reached_rate(rate_hz: float, target_hz: float) -> float:
    """The rate that resampling gives: the target, or within 0.05 % of it. Count time at this one."""
    return float(rate_hz * rate_ratio(rate_hz, target_hz))


def power_of_seconds(signal: NDArray[np.floating], rate_hz: float) -> Signal:
    """The spectra of all known seconds, summed. Those of a signal's pieces add up."""
    known, second = signal[np.isfinite(signal)], round(rate_hz)
    seconds = known[: len(known) // second * second].reshape(-1, second).astype(np.float64)
    seconds -= seconds.mean(axis=1, keepdims=True)
    return np.sum(np.abs(np.fft.rfft(seconds * np.hanning(second))) ** 2, axis=0)


def find_hum(power: Signal, rate_hz: float) -> list[float]:
    """The frequencies of the mains that stand out in a `power_of_seconds`."""
    hz = np.fft.rfftfreq(round(rate_hz), 1 / rate_hz)

    def stands_out(line_hz: float) -> bool:
        distance_hz = np.abs(hz - line_hz)
        beside = power[(distance_hz > 2.5) & (distance_hz < 6.5)]
        return bool(power[distance_hz.argmin()] > _HUM_PROMINENCE * beside.mean())

    return [line_hz for line_hz in (50.0, 60.0) if line_hz < rate_hz / 2 and stands_out(line_hz)]


@njit(no_cpython_wrapper=True, _nrt=False)
def list_extrema(signal: NDArray[np.number], extrema: NDArray[np.integer]) -> int:
    """For kernels: writes the positions of maxima and minima, and gives their number.

    A plateau counts at its first sample.
    """
    count = direction = arrival = 0
    for index in range(1, len(signal)):
        heading = int(signal[index] > signal[index - 1]) - int(signal[index] < signal[index - 1])
        extrema[count] = arrival
        count += heading * direction < 0
        if heading:
            direction, arrival = heading, index
    return count

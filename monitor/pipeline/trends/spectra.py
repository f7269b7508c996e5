"""Welch's spectrum of the last 10 s, and the frequencies that divide its power."""

import numpy as np
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from monitor.pipeline.results import SPECTRUM_HZ
from monitor.pipeline.trends.ledger import Slots, count_slots, end_of, row_count
from monitor.pipeline.trends.seconds import SLOTS_PER_S, Tail

# Segments of 2 s that overlap by half: one ends with each second, and nine fill the window.
SEGMENT_S = 2
SEGMENTS = 9
_STEP_HZ = 1 / SEGMENT_S


class Spectra:
    def __init__(self, rate_hz: int, gain: NDArray[np.float64]) -> None:
        """`gain` is what the filters before this have done to each of `SPECTRUM_HZ`, and is undone."""
        self._rate_hz = rate_hz
        self._hann = np.hanning(SEGMENT_S * rate_hz + 1)[:-1]
        # A line that the source's rate cannot hold has no gain, and gets no power.
        self._to_density = 2 / (rate_hz * np.sum(self._hann**2) * np.where(gain > 0, gain**2, np.inf))
        self._samples = Tail(rate_hz, 0, np.float64)
        self._periodograms = Tail(SEGMENTS - 1, 0, np.float64, len(SPECTRUM_HZ))

    def push(self, slots: Slots, eeg_uv: NDArray[np.float64]) -> NDArray[np.float64]:
        """µV²/Hz for each new second, from the segments that counted whole. NaN where none did."""
        segments = sliding_window_view(self._samples.extend(eeg_uv), len(self._hann))[:: self._rate_hz]
        tapered = (segments - segments.mean(axis=1, keepdims=True)) * self._hann
        lines = np.fft.rfft(tapered)[:, 1 : len(SPECTRUM_HZ) + 1]
        return _average(slots, self._periodograms.extend((lines.real**2 + lines.imag**2) * self._to_density))


@njit(cache=True, nogil=True)
def _average(slots: Slots, periodograms: NDArray[np.float64]) -> NDArray[np.float64]:
    spectra = np.zeros((row_count(slots), periodograms.shape[1]))
    length = SEGMENT_S * SLOTS_PER_S
    for row in range(len(spectra)):
        used = 0
        for age in range(SEGMENTS):
            stop = end_of(row - age)
            if count_slots(slots.lost_at[stop - length : stop], slots.first + row) == length:
                used += 1
                for line in range(spectra.shape[1]):
                    spectra[row, line] += periodograms[row + SEGMENTS - 1 - age, line]
        for line in range(spectra.shape[1]):
            spectra[row, line] *= 1 / used if used else np.nan
    return spectra


@njit(cache=True, nogil=True)
def power_point_hz(spectra: NDArray[np.float64], share: float) -> NDArray[np.float64]:
    """The frequency below which this share of the power lies. Each line's power is spread over its bin."""
    points = np.full(len(spectra), np.nan)
    for row in range(len(spectra)):
        wanted = share * spectra[row].sum()
        for line in range(spectra.shape[1]):
            power = spectra[row, line]
            if 0 < wanted <= power:
                point = SPECTRUM_HZ[line] + (wanted / power - 0.5) * _STEP_HZ
                points[row] = min(max(point, SPECTRUM_HZ[0]), SPECTRUM_HZ[-1])
                break
            wanted -= power
    return points

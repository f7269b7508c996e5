"""Welch's spectrum of the last 10 s, and the frequencies that divide its power."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import entry, stage
from firmware_sim.packets import GAP
from monitor.model.trends import SPECTRUM_HZ
from monitor.pipeline.trends.seconds import SLOTS_PER_S, Tail
from monitor.pipeline.trends.validity import GAP_MARGIN_SLOTS, LOST, NEVER, Slots, count_slots, end_of

# Segments of 2 s that overlap by half: one ends with each second, and nine fill the window.
SEGMENT_S = 2
SEGMENTS = 9
_STEP_HZ = 1 / SEGMENT_S
_SEGMENT_SLOTS = SEGMENT_S * SLOTS_PER_S

# A radio link drops a sample every second or so. That spoils no segment, though any artifact does.
_MOST_GAP_SLOTS = 3


class Spectra:
    def __init__(self, rate_hz: int, gain: NDArray[np.float64]) -> None:
        """`gain` is what the filters before this have done to each of `SPECTRUM_HZ`, and is undone."""
        self._rate_hz = rate_hz
        self._hann = np.hanning(SEGMENT_S * rate_hz + 1)[:-1]
        # A line that the source's rate cannot hold has no gain, and gets no power.
        self._to_density = 2 / (rate_hz * np.sum(self._hann**2) * np.where(gain > 0, gain**2, np.inf))
        self._samples = Tail(rate_hz, 0, np.float64)
        self._periodograms = Tail(SEGMENTS - 1, 0, np.float64, len(SPECTRUM_HZ))
        self._recent = np.zeros((0, len(SPECTRUM_HZ)))
        # The Fourier transform of the segment that ends with each new second, whether or not it counted.
        self.segments = np.zeros((0, len(SPECTRUM_HZ)), np.complex64)

    def push(self, eeg_uv: NDArray[np.float64]) -> NDArray[np.float64]:
        """µV²/Hz of the segment that ends with each new second."""
        segments = sliding_window_view(self._samples.extend(eeg_uv), len(self._hann))[:: self._rate_hz]
        tapered = (segments - segments.mean(axis=1, keepdims=True)) * self._hann
        lines = np.fft.rfft(tapered)[:, 1 : len(SPECTRUM_HZ) + 1]
        self.segments = (lines * np.sqrt(self._to_density)).astype(np.complex64)
        self._recent = self._periodograms.extend((lines.real**2 + lines.imag**2) * self._to_density)
        return self._recent[SEGMENTS - 1 :]

    def average(self, slots: Slots, blink_at: NDArray[np.int32]) -> NDArray[np.float64]:
        """For each second of the last push, from the segments that counted. NaN where none did.

        Those with a blink are left out, unless all have one.
        """
        spectra = np.zeros((slots.rows, len(SPECTRUM_HZ)))
        _average(slots, self._recent, spectra)
        if blink_at.min() < NEVER:
            between = np.zeros_like(spectra)
            _average(slots._replace(lost_at=np.minimum(slots.lost_at, blink_at)), self._recent, between)
            return np.where(np.isnan(between), spectra, between)
        return spectra


def power_points_hz(spectra: NDArray[np.float64], *shares: float) -> NDArray[np.float64]:
    """The frequencies below which these shares of the power lie. A line's power is spread over its bin."""
    below = np.cumsum(spectra, axis=1)
    wanted = np.outer(shares, below[:, -1])
    rows, lines = np.arange(len(spectra)), np.argmax(below >= wanted[..., np.newaxis], axis=2)
    power = spectra[rows, lines]
    excess = (below[rows, lines] - wanted) / np.where(power > 0, power, np.nan)
    return (SPECTRUM_HZ[lines] + (0.5 - excess) * _STEP_HZ).clip(SPECTRUM_HZ[0], SPECTRUM_HZ[-1])


@entry
def _average(slots: Slots, periodograms: NDArray[np.float64], spectra: NDArray[np.float64]) -> None:
    for row in range(slots.rows):
        used = 0
        for age in range(SEGMENTS):
            if _is_usable(slots, row, end_of(row - age)):
                used += 1
                for line in range(spectra.shape[1]):
                    spectra[row, line] += periodograms[np.uint64(row + SEGMENTS - 1 - age), line]
        for line in range(spectra.shape[1]):
            spectra[row, line] *= 1 / used if used else np.nan


@stage
def _is_usable(slots: Slots, row: int, stop: int) -> bool:
    lost = _SEGMENT_SLOTS - count_slots(slots, row, stop, _SEGMENT_SLOTS)
    if not lost:
        return True
    gaps = 0
    for slot in range(stop - _SEGMENT_SLOTS - GAP_MARGIN_SLOTS, stop):
        if slots.flags[slot] & LOST & ~GAP:
            return False
        gaps += slots.flags[slot] & GAP != 0
    return gaps <= _MOST_GAP_SLOTS and lost <= gaps * (1 + 2 * GAP_MARGIN_SLOTS)

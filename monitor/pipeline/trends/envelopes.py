"""How large the signal is in two bands: the amplitude-integrated EEG, and muscle."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import entry
from monitor.model.trends import TRENDS
from monitor.pipeline.trends.filters import Filter, butterworth, gain, shelf
from monitor.pipeline.trends.seconds import HISTORY_S, HISTORY_SLOTS, SLOTS_PER_S, Tail
from monitor.pipeline.trends.suppression import extremes
from monitor.pipeline.trends.validity import Slots, count_slots, end_of

AEEG_WINDOW_S = TRENDS["aeeg_low_uv"].window_s
AEEG_MARGINS = (0.1, 0.9)  # the quantiles of the envelope that are its lower and upper margin
_EPOCHS_PER_S = 2  # an epoch holds a whole cycle of the slowest wave in the band
_EPOCH_SLOTS = SLOTS_PER_S // _EPOCHS_PER_S

EMG_WINDOW_S = TRENDS["emg_uv"].window_s


class AmplitudeIntegrator:
    """The aEEG: the peak-to-peak height of each half second, in 2-15 Hz. A 10 Hz rhythm reads true."""

    def __init__(self, rate_hz: int) -> None:
        # The corners lie just outside the band. The shelf rises by about 12 dB a decade within it, as in
        # the cerebral function monitor, to make up for the EEG's own fall with frequency.
        cut = butterworth(6, 1.7, rate_hz, high_pass=True)
        shape = [*butterworth(4, 17.0, rate_hz), shelf(3.0, 15.0, rate_hz)]
        self._cut, self._shape = Filter(cut, rate_hz), Filter(shape, rate_hz)
        self._gain = gain(cut + shape, 10.0, rate_hz)
        self._epoch_samples = rate_hz // _EPOCHS_PER_S
        self._heights = Tail(HISTORY_S * _EPOCHS_PER_S, 0, np.float64)

    def push(self, slots: Slots, eeg_uv: NDArray[np.float64]) -> NDArray[np.float64]:
        """The lower and the upper margin for each new second, shaped (2, seconds)."""
        lows, highs = extremes(self._shape(self._cut(eeg_uv)), self._epoch_samples)
        heights = np.full((slots.rows, AEEG_WINDOW_S * _EPOCHS_PER_S), np.inf)
        _fill_windows(slots, self._heights.extend((highs - lows) / self._gain), heights)
        heights.sort(axis=1)
        known = np.count_nonzero(heights < np.inf, axis=1)
        ranks = np.rint(np.outer(AEEG_MARGINS, known - 1)).astype(np.intp)
        margins = heights[np.arange(len(heights)), ranks]
        return np.where(known > 0, margins, np.nan)


@entry
def _fill_windows(slots: Slots, heights: NDArray[np.float64], windows: NDArray[np.float64]) -> None:
    """Give each new second the heights of those epochs in its window that counted whole."""
    for row in range(len(windows)):
        for age in range(windows.shape[1]):
            stop = end_of(row) - age * _EPOCH_SLOTS
            if count_slots(slots, row, stop, _EPOCH_SLOTS) == _EPOCH_SLOTS:
                windows[row, age] = heights[stop // _EPOCH_SLOTS - 1]


class MuscleMeter:
    def __init__(self) -> None:
        self._powers = Tail(HISTORY_SLOTS, 0, np.float64)

    def push(self, slots: Slots, powers_uv2: NDArray[np.float64]) -> NDArray[np.float64]:
        """The RMS for each new second, from each slot's mean square."""
        rms = np.full(slots.rows, np.nan)
        _find_rms(slots, self._powers.extend(powers_uv2), rms)
        return rms


@entry
def _find_rms(slots: Slots, powers: NDArray[np.float64], rms: NDArray[np.float64]) -> None:
    length = EMG_WINDOW_S * SLOTS_PER_S
    for row in range(len(rms)):
        total, used = 0.0, 0
        for slot in range(end_of(row) - length, end_of(row)):
            if slots.lost_at[slot] > slots.first + row:
                total += powers[slot]
                used += 1
        if 2 * used >= length:
            rms[row] = np.sqrt(total / used)

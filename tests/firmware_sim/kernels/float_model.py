"""The 1986 chain in floating point, from the paper's description. It shares no code with the kernels."""

from itertools import pairwise

import numpy as np
from scipy import signal


def waves_of(values_uv):
    """Rows of closing valley (in samples), period (in samples) and amplitude (in µV)."""
    phases = values_uv.reshape(-1, 16)
    notched = (phases - signal.lfilter([1 / 256], [1, -255 / 256], phases, axis=0)).ravel()
    fast_taps = np.convolve(np.ones(8), np.ones(8)) / 8**2
    slow_taps = np.convolve(fast_taps, np.convolve(np.ones(24), np.ones(24)) / 24**2)
    fast, slow = np.convolve(notched, fast_taps, "same"), np.convolve(notched, slow_taps, "same")
    fast_valleys = signal.find_peaks(-fast, prominence=1)[0]
    return np.array(
        [*_rows(fast, fast_valleys, fast_taps, 32, 119), *_rows(slow, _lows(slow), slow_taps, 120, 1920)]
    )


def _lows(values):
    clear = np.flatnonzero(np.abs(values) >= 0.5)
    crossings = clear[1:][np.diff(np.sign(values[clear])) != 0]
    return [start + np.argmin(values[start:stop]) for start, stop in pairwise(crossings) if values[start] < 0]


def _rows(values, valleys, taps, shortest, longest):
    for opening, closing in pairwise(valleys):
        period = closing - opening
        if shortest <= period <= longest:
            height = values[opening:closing].max() - (values[opening] + values[closing]) / 2
            yield closing, period, height / abs(signal.freqz(taps, worN=[2 * np.pi / period])[1][0])

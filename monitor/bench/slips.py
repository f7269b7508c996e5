"""Finds the places where a known sine leaps ahead by whole samples, because they were lost unnoticed.

At each place, a sine is fitted to the samples before it and to those after it. Where the two fit much better
than one for both, and differ in phase by a sample or more, some are missing.
"""

import numpy as np
from numpy.typing import NDArray

from monitor.bench.spectra import fit_sine

MAX_SAMPLES = 60_000
MAX_FIT_S = 10.0
MIN_WINDOW = 4
WINDOW_PERIODS = (1, 0.5, 0.25)  # a long one bears noise and hum, and a short one parts frequent losses
CLOCK_DOUBT = 0.005  # between the generator and the board
ERROR_LEFT = 0.96  # at most, once the gaps are put in


def find_slips(values: NDArray[np.float64], rate_hz: float, sine_hz: float) -> NDArray[np.intp]:
    """For each lost sample, the row before which it belongs. Empty unless the sine then fits better."""

    def error_with(rows: NDArray[np.intp]) -> float:
        filled = np.insert(values, rows, np.nan)[: round(MAX_FIT_S * rate_hz)]
        return fit_sine(filled, rate_hz, sine_hz).error_rms

    values, period, none = values[:MAX_SAMPLES], rate_hz / sine_hz, np.empty(0, np.intp)
    windows = {max(MIN_WINDOW, round(period * share)) for share in WINDOW_PERIODS}
    found = [_leaps(values, period, window) for window in sorted(windows) if 4 * window < len(values)]
    errors = [(error_with(rows), rows) for rows in found if len(rows)]
    error, rows = min(errors, key=lambda each: each[0], default=(np.inf, none))
    return rows if errors and error < ERROR_LEFT * error_with(none) else none


def _leaps(values: NDArray[np.float64], period: float, window: int) -> NDArray[np.intp]:
    known = np.isfinite(values)
    centered = np.where(known, values - np.nanmean(values), 0)
    turns = np.exp(-2j * np.pi * np.arange(len(values)) / period)
    sums = np.cumsum(np.pad([centered * turns, known * turns**2, known], ((0, 0), (1, 0))), axis=1)
    places = np.arange(window, len(values) - window + 1)
    before, after = sums[:, places] - sums[:, places - window], sums[:, places + window] - sums[:, places]
    (early, early_power), (late, late_power), (_, joint_power) = map(_fit, (before, after, before + after))

    ahead = np.angle(late * early.conj()) / (2 * np.pi) * period
    ahead -= np.clip(np.median(ahead), -CLOCK_DOUBT * window, CLOCK_DOUBT * window)
    ahead[ahead < -period / 4] += period  # a small step back is no loss of nearly a period
    gain = early_power + late_power - joint_power
    free = np.minimum(before[2].real, after[2].real) > 0.75 * window
    suspects = np.flatnonzero(np.abs(ahead) > 0.5)
    rows: list[int] = []
    for at in suspects[np.argsort(-gain[suspects])]:
        if free[at]:
            free[max(0, at - window) : at + window + 1] = False
            rows += [places[at]] * max(0, round(ahead[at]))
    return np.sort(np.array(rows, np.intp))


def _fit(sums: NDArray[np.complex128]) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
    """By least squares: each window's phasor, and the power that it explains."""
    projection, image, count = sums[0], sums[1], sums[2].real
    phasor = (
        2 * (count * projection - image * projection.conj()) / np.maximum(count**2 - abs(image) ** 2, 1e-9)
    )
    return phasor, (phasor * projection.conj()).real

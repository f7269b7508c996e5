import numpy as np
import pytest
from scipy import signal

from monitor.results.traces import DisplayFilters, extremes


def test_the_filters_are_butterworth_s():
    values = np.random.default_rng(0).normal(0, 20, (1, 2000))
    values[0, 0] = 0
    sections = np.vstack(
        [signal.butter(1, 0.5, "high", fs=500, output="sos"), signal.butter(4, 35, fs=500, output="sos")]
    )
    assert DisplayFilters(0.5, 35).apply(values, 500) == pytest.approx(
        signal.sosfilt(sections, values), abs=0.01
    )


def test_the_notch_takes_the_hum_and_an_offset_makes_no_step_after_a_gap():
    values = 4200 + 50 * np.sin(2 * np.pi * 50 * np.arange(3000) / 500)
    values[1000:1010], values[1010:] = np.inf, values[1010:] - 9000
    [filtered] = DisplayFilters(notch_hz=50).apply(values[np.newaxis], 500)
    assert np.flatnonzero(np.isnan(filtered)).tolist() == list(range(1000, 1010))
    assert np.nanmax(np.abs(filtered)) < 60
    assert np.abs(filtered[-500:]).max() < 0.5


def test_fewer_points_keep_each_peak_and_each_gap():
    values = np.zeros(10_001)
    values[[17, 5000, 10_000]], values[7000:7500] = (3, -4, 5), np.nan
    positions, kept = extremes(values, 100)
    assert len(kept) <= 200
    assert {17, 5000, 10_000} <= set(positions)
    assert np.isnan(kept).any()

import numpy as np
from scipy import signal

from monitor.pipeline.trends.bands import BandSplitter


def test_the_bands_are_scipys_butterworth_filters_even_far_from_zero():
    units = (np.random.default_rng(1).normal(0, 300, 3 * 960) + 30_000).astype(np.int16)
    low, high = (
        signal.sosfilt(signal.butter(6, 30, kind, fs=960, output="sos"), units / 16)
        for kind in ("lowpass", "highpass")
    )
    splitter = BandSplitter()
    pieces = splitter.push(units[:960]), splitter.push(units[960:])
    eeg_uv, muscle_uv2, lows_uv, highs_uv = map(np.concatenate, zip(*pieces, strict=True))
    np.testing.assert_allclose(eeg_uv, low[::8], atol=1e-6)
    np.testing.assert_allclose(muscle_uv2, (high.reshape(-1, 24) ** 2).mean(axis=1), rtol=1e-6)
    np.testing.assert_array_equal(lows_uv, units.reshape(-1, 24).min(axis=1) / 16)
    np.testing.assert_array_equal(highs_uv, units.reshape(-1, 24).max(axis=1) / 16)

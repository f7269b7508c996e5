"""Known signals, in microvolts. Sizes are peak to peak, and a sine has a valley at time 0."""

import numpy as np


def sine(frequency_hz, size_uv, duration_s, rate_hz=960):
    return -size_uv / 2 * np.cos(2 * np.pi * frequency_hz * np.arange(round(duration_s * rate_hz)) / rate_hz)


def noise(rms_uv, duration_s, rate_hz=960, seed=0):
    return np.random.default_rng(seed).normal(0, rms_uv, round(duration_s * rate_hz))


def eeg_like(duration_s, rate_hz=960, seed=0):
    """15 µV RMS, falling with frequency, with a hump at 10 Hz and nothing above 30 Hz."""
    white = np.fft.rfft(noise(1, duration_s, rate_hz, seed))
    hz = np.fft.rfftfreq(round(duration_s * rate_hz), 1 / rate_hz)
    shape = (1 / (1 + hz / 2) + 0.6 * np.exp(-(((hz - 10) / 1.5) ** 2))) * ((hz > 0.5) & (hz < 30))
    values = np.fft.irfft(white * shape, round(duration_s * rate_hz))
    return 15 * values / values.std()


def to_units(values_uv):
    return np.round(values_uv * 16).clip(-32768, 32767).astype(np.int16)


def cut(values, sizes):
    """Blocks of these sizes in turn, over and over, until the values are used up."""
    edges = np.cumsum(np.resize(sizes, len(values) * len(sizes) // max(sum(sizes), 1) + len(sizes)))
    return np.split(values, edges[edges < len(values)])

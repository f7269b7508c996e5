"""Artifacts that hide or imitate a finding, as plain functions on arrays of any rate.

Each takes microvolts shaped (samples,) or (samples, channels), and gives a spoiled copy. The artifact lasts
from the first sample to the last, so pass a slice for a part. A size is one number, or one for each channel.
"""

import numpy as np
from numpy.typing import ArrayLike

from firmware_sim.patient.episode import Signal
from firmware_sim.patient.transients import BLINK_S, blink_shape

# The waves P, Q, R, S and T: seconds from R, width in seconds, and height relative to R.
_HEART_WAVES = (
    (-0.16, 0.025, 0.08),
    (-0.028, 0.008, -0.1),
    (0, 0.011, 1),
    (0.03, 0.009, -0.2),
    (0.24, 0.045, 0.2),
)
_HEART_VARIATION = 0.03
_BLINK_VARIATION = 0.4

# A sensor check ends with a swing from rail to rail, this long before the EEG is back.
_CHECK_SETTLING_S = 1.1


def with_line(signal_uv: Signal, rate_hz: float, hz: float = 16.7, size_uv: ArrayLike = 10) -> Signal:
    """A steady sine, such as a railway's hum. Its size is peak to peak."""
    return _added(signal_uv, np.sin(2 * np.pi * hz * _times_s(signal_uv, rate_hz)) / 2, size_uv)


def with_pulses(
    signal_uv: Signal, rate_hz: float, per_s: float = 4.7, size_uv: ArrayLike = 60, decay_s: float = 0.005
) -> Signal:
    """A nerve stimulator. Each sample is the mean over its interval, so a pulse has one area at any rate."""
    pulses, since_s = np.divmod(np.arange(len(signal_uv) + 1) / rate_hz, 1 / per_s)
    area = -decay_s * (pulses * np.expm1(-1 / per_s / decay_s) + np.expm1(-since_s / decay_s))
    return _added(signal_uv, np.diff(area) * rate_hz, size_uv)


def with_heartbeat(
    signal_uv: Signal, rate_hz: float, per_min: float = 72, size_uv: ArrayLike = 20, seed: int = 0
) -> Signal:
    """An ECG whose R waves have this height."""
    times_s = _times_s(signal_uv, rate_hz)
    waveform = np.zeros_like(times_s)
    for beat_s in _moments_s(len(times_s) / rate_hz, per_min, _HEART_VARIATION, seed):
        near = slice(*np.searchsorted(times_s, [beat_s - 0.3, beat_s + 0.45]))
        for delay_s, width_s, height in _HEART_WAVES:
            waveform[near] += height * np.exp(-0.5 * ((times_s[near] - beat_s - delay_s) / width_s) ** 2)
    return _added(signal_uv, waveform, size_uv)


def with_blinks(
    signal_uv: Signal, rate_hz: float, per_min: float = 15, size_uv: ArrayLike = 100, seed: int = 0
) -> Signal:
    """Blinks of this height, at uneven intervals."""
    shape = blink_shape(round(BLINK_S * rate_hz))
    waveform = np.zeros(len(signal_uv))
    for start_s in _moments_s(len(signal_uv) / rate_hz - BLINK_S, per_min, _BLINK_VARIATION, seed):
        during = waveform[int(start_s * rate_hz) :][: len(shape)]
        during += shape[: len(during)]
    return _added(signal_uv, waveform, size_uv)


def as_white_noise(signal_uv: Signal, rms_uv: ArrayLike = 2, seed: int = 0) -> Signal:
    """A lead with no brain in it."""
    return np.random.default_rng(seed).standard_normal(signal_uv.shape) * np.asarray(rms_uv, float)


def drying(
    signal_uv: Signal,
    rate_hz: float,
    gain: float = 0.4,
    hum_uv: ArrayLike = 400,
    over_s: float = 60,
    mains_hz: float = 60,
) -> Signal:
    """The EEG fades to `gain` while hum grows to `hum_uv` peak to peak, and both stay there."""
    times_s = _times_s(signal_uv, rate_hz)
    progress = np.minimum(times_s / over_s, 1)
    faded_uv = (signal_uv.T * (1 - (1 - gain) * progress)).T
    return _added(faded_uv, progress * np.sin(2 * np.pi * mains_hz * times_s) / 2, hum_uv)


def bridged(signal_uv: Signal) -> Signal:
    """Every channel carries their mean, bit for bit."""
    return np.repeat(signal_uv.mean(axis=1, keepdims=True), signal_uv.shape[1], axis=1)


def as_sensor_check(signal_uv: Signal, rate_hz: float, size_uv: ArrayLike = 125) -> Signal:
    """A leap, a flat line, and a swing both ways that rings down. Real ones take 9-13 s in all."""
    times_s = _times_s(signal_uv, rate_hz)
    since_s = times_s - (len(times_s) / rate_hz - _CHECK_SETTLING_S)
    leap = np.interp(times_s, [0, 0.016, 0.032, 0.07, 0.15, 0.3], [0, 1, 1, -0.15, -0.05, 0])
    swing = np.interp(since_s, [0, 0.008, 0.032, 0.04, 0.1, 0.18, 0.35], [0, 1, 1, -1, -1, -0.25, 0])
    ringing = np.interp(since_s, [0.1, 0.12, 0.4], [0, 0.2, 0]) * np.sin(2 * np.pi * 40 * since_s)
    return _added(np.zeros(signal_uv.shape), (leap + swing + ringing).clip(-1, 1), size_uv)


def _times_s(signal_uv: Signal, rate_hz: float) -> Signal:
    return np.arange(len(signal_uv)) / rate_hz


def _moments_s(duration_s: float, per_min: float, variation: float, seed: int) -> Signal:
    """An even series, with each moment moved by up to this share of the interval."""
    counts = np.arange(0.5, duration_s * per_min / 60)
    return (counts + np.random.default_rng(seed).uniform(-variation, variation, len(counts))) * 60 / per_min


def _added(signal_uv: Signal, waveform: Signal, size_uv: ArrayLike) -> Signal:
    sizes_uv = np.broadcast_to(np.asarray(size_uv, float), signal_uv.shape[1:])
    return np.asarray(signal_uv + np.multiply.outer(waveform, sizes_uv))

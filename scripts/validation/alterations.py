"""Losses and faults to put into a real signal. Each returns a changed copy of one lead."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Lead = NDArray[np.float64]

FAST_FROM_HZ = 6.0
LEFT_OVER = 0.3


def lose_fast(lead_uv: Lead, rate_hz: float, start_s: float, fade_s: float = 0.0) -> Lead:
    """Cut the activity above 6 Hz to 30 %, at once or in a straight fade."""
    fast_uv = signal.sosfiltfilt(
        signal.butter(4, FAST_FROM_HZ, "highpass", fs=rate_hz, output="sos"), lead_uv
    )
    time_s = np.arange(len(lead_uv)) / rate_hz
    return lead_uv - np.interp(time_s, [start_s, start_s + fade_s + 1e-9], [0, 1 - LEFT_OVER]) * fast_uv


def band_noise(
    count: int, rate_hz: float, low_hz: float, high_hz: float, rms_uv: float, seed: int = 0
) -> Lead:
    band = signal.butter(2, [low_hz, min(high_hz, 0.48 * rate_hz)], "bandpass", fs=rate_hz, output="sos")
    noise = signal.sosfilt(band, np.random.default_rng(seed).normal(size=count))
    return noise * rms_uv / noise.std()


def lose_all(lead_uv: Lead, rate_hz: float, start_s: float) -> Lead:
    """Scale the whole signal to 30 %."""
    return np.where(np.arange(len(lead_uv)) < start_s * rate_hz, lead_uv, LEFT_OVER * lead_uv)


def slow_down(lead_uv: Lead, rate_hz: float, start_s: float) -> Lead:
    """Lose the fast activity within 5 s, while slow waves of 15 µV RMS come."""
    share = np.interp(np.arange(len(lead_uv)) / rate_hz, [start_s, start_s + 5], [0, 1])
    return lose_fast(lead_uv, rate_hz, start_s, 5) + share * band_noise(len(lead_uv), rate_hz, 1, 3, 15)


LOSSES: dict[str, Callable[[Lead, float, float], Lead]] = {
    "Above 6 Hz cut to 30 %": lose_fast,
    "All cut to 30 %": lose_all,
    "Cut over 5 s, with new slow waves": slow_down,
}


def hum(count: int, rate_hz: float, height_uv: float, mains_hz: float = 50.1) -> Lead:
    return height_uv / 2 * np.sin(2 * np.pi * mains_hz * np.arange(count) / rate_hz)


def faults(lead_uv: Lead, rate_hz: float) -> dict[str, Lead]:
    """What the lead would give under each fault. Those of `LOST` leave nothing of the EEG to be seen."""
    count = len(lead_uv)
    drift_uv = band_noise(count, rate_hz, 0.05, 0.5, 100)
    is_dropped = np.random.default_rng(0).random(count) < 2 / rate_hz
    return {
        "muscle, 10 µV RMS": lead_uv + band_noise(count, rate_hz, 20, 150, 10),
        "muscle, 30 µV RMS": lead_uv + band_noise(count, rate_hz, 20, 150, 30),
        "muscle, 60 µV RMS": lead_uv + band_noise(count, rate_hz, 15, 150, 60),
        "muscle above 40 Hz, 35 µV RMS": lead_uv + band_noise(count, rate_hz, 40, 100, 35),
        "noise at 8-30 Hz, 40 µV RMS": lead_uv + band_noise(count, rate_hz, 8, 30, 40),
        "hum, 400 µV": lead_uv + hum(count, rate_hz, 400),
        "hum 2 Hz off, 200 µV": lead_uv + hum(count, rate_hz, 200, 48),
        "two samples lost a second": np.where(is_dropped, np.nan, lead_uv),
        "floating: hum, drift and noise": hum(count, rate_hz, 600)
        + drift_uv
        + band_noise(count, rate_hz, 1, 100, 30),
        "unplugged: 200 µV of hum over 1 µV RMS": hum(count, rate_hz, 200)
        + band_noise(count, rate_hz, 1, 100, 1),
        "stuck at zero": np.zeros(count),
        "stuck at a rail": np.full(count, 3000.0),
        "amplifier noise, 0.2 µV RMS": band_noise(count, rate_hz, 0.5, 100, 0.2),
        "cautery": lead_uv + band_noise(count, rate_hz, 5, 400, 300),
        "no samples": np.full(count, np.nan),
    }


LOST = (
    "unplugged: 200 µV of hum over 1 µV RMS",
    "stuck at zero",
    "stuck at a rail",
    "amplifier noise, 0.2 µV RMS",
    "cautery",
    "no samples",
)

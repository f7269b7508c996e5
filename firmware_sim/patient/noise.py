"""Shaped noise and smooth envelopes, of which both the EEG and its artifacts are made."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from firmware_sim.patient.episode import Signal
from firmware_sim.units import RATE_HZ

# Gives relative power at each of some frequencies, in Hz.
Spectrum = Callable[[Signal], Signal]

# Of a spectrum's highest. For the strongest rhythm, that is about the amplifier's own noise.
NEGLIGIBLE_POWER = 1e-5


def peak(center_hz: float, width_hz: float) -> Spectrum:
    """A resonance, `width_hz` wide at half power. Its skirts are broad, as those of real rhythms are."""
    return lambda hz: (1 + 0.414 * (2 * (hz - center_hz) / width_hz) ** 2) ** -2


def band(low_hz: float, high_hz: float, order: int = 2) -> Spectrum:
    """Flat between two corners."""

    def power(hz: Signal) -> Signal:
        rising = (hz / low_hz) ** (2 * order)
        return rising / (1 + rising) / (1 + (hz / high_hz) ** (2 * order))

    return power


def shaped_noise(
    rng: Generator, spectrum: Spectrum, rows: int, length: int, rate_hz: float = RATE_HZ
) -> Signal:
    """Independent rows of Gaussian noise with this spectrum, no offset, and an expected RMS of 1."""
    weights = _weights(spectrum, length, rate_hz)
    phasors = rng.standard_normal((rows, 2 * len(weights)), np.float32).view(np.complex64)
    return np.fft.irfft(weights * phasors, length)


@lru_cache(maxsize=16)
def _weights(spectrum: Spectrum, length: int, rate_hz: float) -> Signal:
    """They stop where the spectrum has died away, for drawing the noise is most of the work."""
    power = spectrum(np.fft.rfftfreq(length, 1 / rate_hz))
    power[0] = 0
    power = power[: np.flatnonzero(power > NEGLIGIBLE_POWER * power.max())[-1] + 1]
    return (length / 2 * np.sqrt(power / power.sum())).astype(np.float32)


def swell(rng: Generator, depth: float, every_s: float, times_s: Signal) -> Signal:
    """A positive gain with an RMS near 1, which takes a new course about `every_s`."""
    knots_s = np.arange(0, times_s[-1] + 2 * every_s, every_s)
    gains = np.exp(depth * rng.standard_normal(len(knots_s)).clip(-2, 2) - depth**2)
    return np.interp(times_s, knots_s, gains)


def taper(length: int, rise_s: float, fall_s: float) -> Signal:
    """Rises from 0 to 1 and falls back, along half a cosine each time."""
    times_s = (np.arange(length) + 0.5) / RATE_HZ
    ramp = np.minimum(times_s / rise_s, times_s[::-1] / fall_s).clip(max=1)
    return 0.5 - 0.5 * np.cos(np.pi * ramp)


def resample(signal: Signal, length: int) -> Signal:
    """The same stretch in `length` samples, without what is too fast for them."""
    return np.fft.irfft(np.fft.rfft(signal) * (length / signal.shape[-1]), length)

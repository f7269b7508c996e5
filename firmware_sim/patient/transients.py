"""What comes and goes on top of the ongoing EEG. In microvolts, at 960 Hz unless it says otherwise."""

import numpy as np
from numpy.random import Generator

from firmware_sim.patient.episode import Signal
from firmware_sim.patient.head import HEAD_RATE_HZ, distances, falloff
from firmware_sim.patient.noise import band, shaped_noise, swell, taper
from firmware_sim.units import RATE_HZ

BLINK_S = 0.5


def blink(rng: Generator, length: int) -> Signal:
    return rng.uniform(55, 95) * blink_shape(length)


def blink_shape(length: int) -> Signal:
    """The cornea is positive, so a frontal lead swings up quickly and comes back slowly."""
    progress = np.linspace(0, 1, length)
    return np.sin(np.pi * progress**0.7) ** 3


def clench(rng: Generator, length: int) -> Signal:
    """Jaw muscle: the hiss of many motor units, and the spikes of a few that lie near the electrode."""
    times_s = np.arange(length) / RATE_HZ
    hiss = 20 * shaped_noise(rng, band(35, 150), 1, length)[0]
    firings = np.zeros(length)
    for rate_hz in (11, 14, 19):
        intervals_s = rng.normal(1, 0.15, round(2 * rate_hz * times_s[-1])) / rate_hz
        moments = (np.cumsum(intervals_s) * RATE_HZ).astype(int)
        firings[moments[moments < length]] += rng.uniform(35, 70)
    widths = np.linspace(-4, 4, 15)
    potential = (1 - widths**2) * np.exp(-(widths**2) / 2)
    units = np.convolve(firings, potential, "same")
    return (hiss + units) * swell(rng, 0.2, 0.7, times_s) * taper(length, 0.1, 0.2)


def discharge(rng: Generator, length: int) -> Signal:
    """A seizure on both sides. A quick sharp rhythm builds up, slows, and turns into spikes and waves."""
    times_s = np.arange(length) / RATE_HZ
    progress = times_s / times_s[-1]
    rate_hz = np.interp(progress, [0, 0.15, 0.5, 0.85, 1], [7.5, 6, 4, 2.8, 1.8])
    rate_hz *= swell(rng, 0.12, 0.2, times_s)
    cycles = np.cumsum(rate_hz) / RATE_HZ
    size_uv = np.interp(progress, [0, 0.06, 0.3, 0.6, 1], [25, 60, 75, 62, 50])
    spikiness = np.interp(progress, [0, 0.2, 0.6, 1], [0.2, 0.4, 1.4, 1.8])

    def side(lag_cycles: float) -> Signal:
        phase = (cycles - lag_cycles) % 1
        wave = -np.sin(2 * np.pi * phase) - 0.25 * np.sin(4 * np.pi * phase + 0.6)
        from_spike_s = (phase - 0.8) / rate_hz
        spike = -np.exp(-0.5 * (from_spike_s / 0.009) ** 2) * swell(rng, 0.2, 0.25, times_s)
        return size_uv * swell(rng, 0.17, 0.25, times_s) * (wave + 1.5 * spikiness * spike)

    # It begins on the left, and takes some seconds to spread.
    return np.array([side(0) * taper(length, 1, 0.3), 0.8 * side(0.06) * taper(length, 6, 0.3)])


def focal_discharge(rng: Generator, length: int, focus: tuple[str, ...]) -> Signal:
    """A temporal seizure, at every site at 250 Hz: theta that builds up, sharpens, slows and spreads."""
    times_s = np.arange(length) / HEAD_RATE_HZ
    progress = times_s / times_s[-1]
    rate_hz = np.interp(progress, [0, 0.2, 0.55, 0.85, 1], [6.5, 5.5, 4.2, 2.8, 2]) * rng.uniform(0.9, 1.1)
    cycles = np.cumsum(rate_hz * swell(rng, 0.1, 0.2, times_s)) / HEAD_RATE_HZ
    size_uv = np.interp(progress, [0, 0.05, 0.2, 0.6, 0.97, 1], [0, 25, 65, 95, 75, 0])
    reach = np.interp(progress, [0, 0.15, 0.6, 1], [0.4, 0.45, 0.85, 0.9])
    sharpness = np.interp(progress, [0, 0.3, 1], [0.1, 0.4, 1])
    distance = distances(*focus)[:, np.newaxis]
    # The wave travels outward, and waxes and wanes a little differently at each site.
    radians = 2 * np.pi * (cycles - 0.12 * distance)
    wave = -np.cos(radians) - 0.2 * np.sin(2 * radians) - sharpness * (np.cos(radians / 2) ** 16 - 0.2)
    gains = swell(rng, 0.2, 0.3, times_s) * np.array([swell(rng, 0.1, 0.5, times_s) for _ in distance])
    return np.asarray(size_uv * falloff(distance, reach) * gains * wave)


def spike(rng: Generator, length: int) -> Signal:
    """Negative on the scalp, with its peak 0.1 s in. It rises faster than it falls, into a slow wave."""
    from_peak_s = np.arange(length) / RATE_HZ - 0.1
    sharp = falloff(from_peak_s, np.where(from_peak_s < 0, 0.01, 0.016))
    after = 0.4 * falloff(from_peak_s - 0.19, 0.06) - 0.3 * falloff(from_peak_s - 0.055, 0.025)
    return -rng.uniform(90, 150) * (sharp + after)


def sine(length: int, frequency_hz: float, amplitude_uv: float) -> Signal:
    """The amplitude is peak to peak."""
    return amplitude_uv / 2 * np.sin(2 * np.pi * frequency_hz / RATE_HZ * np.arange(length))

"""Test vectors: signals that walk a chain across each of its thresholds.

Only wave packets come back from a board, so every artifact rides on a rhythm, whose waves carry its flag.
"""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels import ChainConfig
from firmware_sim.kernels import constants as c
from firmware_sim.units import FULL_SCALE_UNITS, IMPEDANCE_UNKNOWN, RATE_HZ, UNITS_PER_UV

Microvolts = NDArray[np.float64]


def make_vectors() -> tuple[NDArray[np.int16], NDArray[np.int16]]:
    """Samples and impedances, both shaped (samples, 2). The left has the waves, the right the artifacts."""
    rng = np.random.default_rng(1986)
    channels = [_waves(rng), _artifacts(rng)]
    length = max(map(len, channels))
    samples_uv = np.column_stack([np.resize(channel, length) for channel in channels])
    samples = np.clip(np.rint(samples_uv * UNITS_PER_UV), -FULL_SCALE_UNITS, FULL_SCALE_UNITS).astype(
        np.int16
    )

    impedance = np.full(samples.shape, IMPEDANCE_UNKNOWN, np.int16)
    lead_off = ChainConfig.front_end().lead_off_units
    readings = np.repeat([50, lead_off - 1, lead_off, lead_off + 1, 32767, 0], RATE_HZ // 5)
    impedance[: len(readings), 0] = readings
    impedance[:, 1] = 48
    return samples, impedance


def _cycles(periods: NDArray[np.int_] | list[int], amplitudes_uv: Microvolts | float) -> Microvolts:
    """A wave of each period, from valley to valley."""
    sizes = np.broadcast_to(amplitudes_uv, len(periods))
    waves = [
        size / 2 * -np.cos(2 * np.pi * np.arange(period) / period)
        for period, size in zip(periods, sizes, strict=True)
    ]
    return np.concatenate(waves)


def _around(period: int) -> NDArray[np.int_]:
    return np.repeat(np.arange(period - 2, period + 3), 3)


def _waves(rng: np.random.Generator) -> Microvolts:
    longest = _cycles([200, c.MAX_PERIOD - 20, 200, c.MAX_PERIOD + 150, 200], 120.0)
    return np.concatenate(
        [
            _cycles(np.geomspace(28, 700, 24).astype(int), 60.0),
            _cycles(_around(c.MIN_PERIOD), 50.0),
            _cycles(_around(c.SLOW_PERIOD), 50.0),
            longest + rng.normal(0, 1, len(longest)),
            _cycles([50] * 30, np.linspace(2.2, 0.8, 30)),
            _cycles([40] * 24, np.linspace(330, 440, 24)),
            np.repeat(rng.choice([-3000.0, 3000.0], 24), 40),
            rng.uniform(-2048, 2048, 400),
            _cycles([90] * 8, 40.0) + rng.normal(0, 3, 720),
        ]
    )


def _artifacts(rng: np.random.Generator) -> Microvolts:
    def on_rhythm(added_uv: Microvolts) -> Microvolts:
        return added_uv + np.resize(_cycles([53], 30.0), len(added_uv))

    def swell(seconds: float, low: float, high: float) -> Microvolts:
        return np.geomspace(low, high, round(seconds * RATE_HZ))

    def tone(frequency_hz: float, peaks_uv: Microvolts) -> Microvolts:
        return peaks_uv * np.sin(2 * np.pi * frequency_hz * np.arange(len(peaks_uv)) / RATE_HZ)

    calm = on_rhythm(np.zeros(RATE_HZ * 2 // 3))
    return np.concatenate(
        [
            on_rhythm(tone(60, swell(1, 40, 40)) + 20),
            on_rhythm(tone(50, swell(2, 2, 4.5))),
            calm,
            on_rhythm(tone(83, swell(2, 5, 10))),
            calm,
            on_rhythm(tone(83, swell(1.5, 55, 90))),
            calm,
            np.zeros(RATE_HZ * 3 // 4),
            calm,
            tone(83, swell(1.5, 0.3, 0.3)),
            calm,
            on_rhythm(tone(60, swell(1.5, 30, 30))),
            on_rhythm(rng.normal(0, 1, RATE_HZ) * swell(1, 2, 120)),
            calm,
        ]
    )

"""Wandering mains, as seen at the ticks of the sample clock.

The mains' phase strays from that of its nominal frequency by a sum of slow sines. A free-running clock
sees all of that. A phase-locked one sees only what its loop fails to follow, which for each sine is given by
the error response of a second-order loop.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from firmware_sim.units import RATE_HZ, SAMPLES_PER_MAINS_CYCLE

LOCKED_MAINS_HZ = RATE_HZ // SAMPLES_PER_MAINS_CYCLE

# The grid's frequency swings with these periods, each taking this share of the whole wander.
WANDER_PERIODS_S = np.array([23.0, 71.0, 310.0])
WANDER_SHARES = np.array([0.15, 0.35, 0.5])

LOOP_HZ = 1.5
LOOP_DAMPING = 0.7

# Transformers and rectifiers add odd harmonics, here relative to the fundamental.
HARMONICS = {1: 1.0, 3: 0.12, 5: 0.04}


@dataclass(frozen=True, kw_only=True)
class Mains:
    nominal_hz: int = 60
    wander_hz: float = 0.05  # the furthest that it strays from nominal
    hum_uv: float = 3.0  # peak to peak of the fundamental, as picked up through electrodes of 5 kΩ

    @property
    def locks_clock(self) -> bool:
        """On any other mains, the clock runs free at 960 Hz."""
        return self.nominal_hz == LOCKED_MAINS_HZ


class Pickup:
    """The waveform of the hum, as a function of the sample's number."""

    def __init__(self, mains: Mains, rng: Generator) -> None:
        self._nominal_hz = mains.nominal_hz
        self._start_cycles = rng.uniform()
        swings_cycles = mains.wander_hz * WANDER_SHARES * WANDER_PERIODS_S / (2 * np.pi)
        self._swings = swings_cycles * np.exp(2j * np.pi * rng.uniform(size=len(swings_cycles)))
        if mains.locks_clock:
            s = 1j / (WANDER_PERIODS_S * LOOP_HZ)
            self._swings *= s**2 / (s**2 + 2 * LOOP_DAMPING * s + 1)

    def cycles(self, start: int, length: int) -> NDArray[np.float64]:
        """The mains' phase at these samples. The slow part is worked out only once a second."""
        times_s = np.arange(start, start + length) / RATE_HZ
        seconds = np.arange(start // RATE_HZ, (start + length) // RATE_HZ + 2)
        strayed = (self._swings * np.exp(2j * np.pi * seconds[:, None] / WANDER_PERIODS_S)).real.sum(axis=1)
        return self._nominal_hz * times_s + np.interp(times_s, seconds, strayed + self._start_cycles)

    def waveform(self, start: int, length: int) -> NDArray[np.float32]:
        return hum(self.cycles(start, length))


def hum(cycles: NDArray[np.floating]) -> NDArray[np.float32]:
    """Hum whose fundamental is 1 from peak to peak."""
    # Single precision is ample within one cycle, and its sine is many times as quick.
    radians = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
    waveform = np.zeros_like(radians)
    for order, size in HARMONICS.items():
        waveform += size / 2 * np.sin(order * radians)
    return waveform

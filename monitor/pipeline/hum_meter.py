"""Tells whether a source carries 50 or 60 Hz hum. This is for the user's eyes; no filter depends on it."""

import math

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import State, entry, new_state, record
from firmware_sim.packets import GAP

MAINS_HZ = (50, 60)
MEMORY_S = 0.5  # short enough to take in ±0.2 Hz
LEAST_UV = 2.0  # peak
LEAST_RATIO = 3.0  # to the other frequency, which stands for muscle and noise
LASTING_S = 2.0

_METER = record(
    turns=(complex, 2),
    scales=(float, 2),
    sums=(complex, 2),
    last=float,
    run=np.int64,  # for how many samples 60 Hz has led, or 50 Hz if negative
    lasting=np.int64,
    mains_hz=np.int64,
)


class HumMeter:
    """Two resonators on the signal's changes from sample to sample, which have no offset."""

    def __init__(self, rate_hz: float) -> None:
        # At lower rates 60 Hz folds onto 50 Hz, or onto the EEG.
        self._can_tell = rate_hz > 2 * MAINS_HZ[1]
        angles = 2 * np.pi * np.array(MAINS_HZ) / rate_hz
        kept = math.exp(-1 / (MEMORY_S * rate_hz))
        self._state = new_state(_METER)
        self._state.turns = kept * np.exp(1j * angles)
        if self._can_tell:
            self._state.scales = (1 - kept) / np.sin(angles / 2)
        self._state.last = math.nan
        self._state.lasting = round(LASTING_S * rate_hz)

    @property
    def mains_hz(self) -> int | None:
        """The hum that was seen last, if any has been."""
        return int(self._state.mains_hz) or None

    def push(self, values_uv: NDArray[np.float64], flags: NDArray[np.int8]) -> None:
        if self._can_tell:
            _measure(self._state, values_uv, flags)


@entry
def _measure(meter: State, values: NDArray[np.float64], flags: NDArray[np.int8]) -> None:
    at_50, at_60 = meter.sums[0], meter.sums[1]
    for index in range(len(values)):
        value = math.nan if flags[index] & GAP else values[index]
        change, meter.last = value - meter.last, value
        if math.isnan(change):
            continue
        at_50 = at_50 * meter.turns[0] + change * meter.scales[0]
        at_60 = at_60 * meter.turns[1] + change * meter.scales[1]
        power_50, power_60 = at_50.real**2 + at_50.imag**2, at_60.real**2 + at_60.imag**2
        if power_60 > max(LEAST_UV**2, LEAST_RATIO**2 * power_50):
            meter.run = max(meter.run, 0) + 1
        elif power_50 > max(LEAST_UV**2, LEAST_RATIO**2 * power_60):
            meter.run = min(meter.run, 0) - 1
        else:
            meter.run = 0
        if abs(meter.run) == meter.lasting:
            meter.mains_hz = MAINS_HZ[1] if meter.run > 0 else MAINS_HZ[0]
    meter.sums[0], meter.sums[1] = at_50, at_60

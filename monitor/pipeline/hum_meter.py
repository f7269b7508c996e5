"""Tells whether a lead carries 50 or 60 Hz hum, and how much. No filter depends on it."""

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
LEAST_RATE_HZ = 90  # below this, hum folds into the EEG

_METER = record(
    turns=(complex, 2),
    scales=(float, 2),
    sums=(complex, 2),
    last=float,
    run=np.int64,  # for how many samples 60 Hz has led, or 50 Hz if negative
    lasting=np.int64,
    mains_hz=np.int64,
    rate_hz=float,
    samples=np.int64,
    seconds=np.int64,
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
        self._state.rate_hz = self._rate_hz = rate_hz
        self.sizes_uv: list[float] = []  # peak to peak, at the end of each second, for the caller to take
        if rate_hz >= LEAST_RATE_HZ:
            self._state.scales = (1 - kept) / np.sin(angles / 2)
        self._state.last = math.nan
        self._state.lasting = round(LASTING_S * rate_hz)

    @property
    def mains_hz(self) -> int | None:
        """The hum that was seen last, if any has been."""
        return int(self._state.mains_hz) or None if self._can_tell else None

    def push(self, values_uv: NDArray[np.float64], flags: NDArray[np.int8]) -> None:
        sizes_uv = np.empty(int(len(values_uv) / self._rate_hz) + 2)
        self.sizes_uv += sizes_uv[: _measure(self._state, values_uv, flags, sizes_uv)].tolist()


@entry
def _measure(
    meter: State, values: NDArray[np.float64], flags: NDArray[np.int8], sizes: NDArray[np.float64]
) -> int:
    """Gives how many seconds have ended."""
    at_50, at_60, last, run = meter.sums[0], meter.sums[1], meter.last, meter.run
    count, border = 0, int((meter.seconds + 1) * meter.rate_hz) - meter.samples
    for index in range(len(values)):
        value = math.nan if flags[index] & GAP else values[index]
        change, last = 0.0 if math.isnan(value - last) else value - last, value
        at_50 = at_50 * meter.turns[0] + change * meter.scales[0]
        at_60 = at_60 * meter.turns[1] + change * meter.scales[1]
        power_50, power_60 = at_50.real**2 + at_50.imag**2, at_60.real**2 + at_60.imag**2
        if power_60 > max(LEAST_UV**2, LEAST_RATIO**2 * power_50):
            run = max(run, 0) + 1
        elif power_50 > max(LEAST_UV**2, LEAST_RATIO**2 * power_60):
            run = min(run, 0) - 1
        else:
            run = 0
        if abs(run) == meter.lasting:
            meter.mains_hz = MAINS_HZ[1] if run > 0 else MAINS_HZ[0]
        if index + 1 == border:
            sizes[count], count = 2 * math.sqrt(max(power_50, power_60)), count + 1
            border = int((meter.seconds + count + 1) * meter.rate_hz) - meter.samples
            if power_50 + power_60 < 1e-30:  # or a dead lead's sums would turn subnormal, and slow
                at_50 = at_60 = 0j
    meter.sums[0], meter.sums[1], meter.last, meter.run = at_50, at_60, last, run
    meter.samples, meter.seconds = meter.samples + len(values), meter.seconds + count
    return count

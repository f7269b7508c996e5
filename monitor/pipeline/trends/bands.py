"""The one pass over a lead's 960 Hz signal: it is split at 30 Hz into the EEG and muscle.

A Butterworth low-pass and high-pass with the same corner have the same poles. So the recursive part runs
once, and each band then needs only its zeros: the EEG's at every eighth sample.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import cached, stage
from firmware_sim.units import RATE_HZ, UNITS_PER_UV
from monitor.pipeline.trends.filters import butterworth, flushed
from monitor.pipeline.trends.seconds import EEG_PER_SLOT, SAMPLES_PER_SLOT

BORDER_HZ = 30.0

_ORDER = 6
EEG_LOW_PASS = butterworth(_ORDER, BORDER_HZ, RATE_HZ)
_POLES = tuple(section[3:] for section in EEG_LOW_PASS)
_LOW_GAIN = math.prod(section[0] for section in EEG_LOW_PASS)
_HIGH_GAIN = math.prod(section[0] for section in butterworth(_ORDER, BORDER_HZ, RATE_HZ, high_pass=True))
_EEG_STEP = SAMPLES_PER_SLOT // EEG_PER_SLOT


class SplitSignal(NamedTuple):
    eeg_uv: NDArray[np.float64]  # at `EEG_RATE_HZ`
    # For each slot:
    muscle_uv2: NDArray[np.float64]  # the mean square
    lows_uv: NDArray[np.float64]  # of the whole band
    highs_uv: NDArray[np.float64]


class BandSplitter:
    def __init__(self) -> None:
        self._state = ((0.0, 0.0),) * len(_POLES)
        self._line = np.zeros(_ORDER + RATE_HZ)

    def push(self, signal: NDArray[np.int16]) -> SplitSignal:
        """Takes whole seconds."""
        slots = len(signal) // SAMPLES_PER_SLOT
        bands = SplitSignal(np.empty(slots * EEG_PER_SLOT), *np.empty((3, slots)))
        self._state = _split(self._state, self._line, signal, bands)
        return bands


@cached(fastmath={"contract", "reassoc"}, error_model="numpy", _nrt=False)
def _split(state: Any, line: NDArray[np.float64], signal: NDArray[np.int16], bands: SplitSignal) -> Any:
    """`line` holds a second of what the poles give, after the last samples of the second before."""
    first, second, third = state
    for start in range(0, len(signal), RATE_HZ):
        samples = signal[start:]
        for index in range(_ORDER):
            line[index] = line[RATE_HZ + index]
        for index in range(RATE_HZ):
            first = _resonate(_POLES[0], first, samples[index] / UNITS_PER_UV)
            second = _resonate(_POLES[1], second, first[0])
            third = _resonate(_POLES[2], third, second[0])
            line[_ORDER + index] = third[0]
        first, second, third = flushed(first), flushed(second), flushed(third)
        for at in range(0, RATE_HZ, SAMPLES_PER_SLOT):
            _fill_slot(bands, (start + at) // SAMPLES_PER_SLOT, line[at:], samples[at:])
    return first, second, third


@stage
def _fill_slot(bands: SplitSignal, slot: int, line: NDArray[np.float64], samples: NDArray[np.int16]) -> None:
    energy, low, high = 0.0, samples[0], samples[0]
    for index in range(SAMPLES_PER_SLOT):
        muscle = _apply_zeros(line, index, -1.0)
        energy += muscle * muscle
        low, high = min(low, samples[index]), max(high, samples[index])
    bands.muscle_uv2[slot] = energy * (_HIGH_GAIN**2 / SAMPLES_PER_SLOT)
    bands.lows_uv[slot], bands.highs_uv[slot] = low / UNITS_PER_UV, high / UNITS_PER_UV
    for index in range(EEG_PER_SLOT):
        bands.eeg_uv[slot * EEG_PER_SLOT + index] = _LOW_GAIN * _apply_zeros(line, index * _EEG_STEP, 1.0)


@stage
def _resonate(poles: tuple[float, float], last: tuple[float, float], value: float) -> tuple[float, float]:
    """The last two outputs, the newest first."""
    return value - poles[1] * last[1] - poles[0] * last[0], last[0]


@stage
def _apply_zeros(line: NDArray[np.float64], at: int, sign: float) -> float:
    """Six zeros, at half the rate if `sign` is 1 and at 0 Hz if it is -1: the weights are binomial."""
    even = line[at] + line[at + 6] + 15 * (line[at + 2] + line[at + 4])
    return float(even + sign * (6 * (line[at + 1] + line[at + 5]) + 20 * line[at + 3]))

"""A one-pole high-pass that takes no time to settle.

Electrode offsets reach 120 mV, and a plain filter would need 6 s to get over one. This one's baseline is the
mean of the samples so far until it has seen a time constant's worth. It starts over in that way wherever the
offset may have jumped: after a long gap, a dead stretch, or a value beyond the chain's range.
"""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.artifacts import DEAD, OVERVOLTAGE
from firmware_sim.kernels.compiler import State, entry, new_state, record
from firmware_sim.packets import GAP
from firmware_sim.units import FULL_SCALE_UNITS, UNITS_PER_UV
from monitor.pipeline.conditioning.notches import COAST_S

CORNER_HZ = 0.3

_HIGH_PASS = record(
    settled_weight=float,
    weight=float,
    baseline=float,
    last=float,
    missing=np.int64,
    max_missing=np.int64,
)


class HighPass:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._state = new_state(_HIGH_PASS)
        self._state.settled_weight = -np.expm1(-2 * np.pi * CORNER_HZ / rate_hz)
        self._state.weight = 1.0
        self._state.max_missing = round(COAST_S * rate_hz)

    def response(self, frequencies_hz: NDArray[np.float64]) -> NDArray[np.complex128]:
        delay = np.exp(-2j * np.pi * frequencies_hz / self._rate_hz)
        kept = 1 - self._state.settled_weight
        return kept * (1 - delay) / (1 - kept * delay)

    def filter(self, values_uv: NDArray[np.float64], flags: NDArray[np.int8]) -> NDArray[np.float32]:
        """Gives the chain's units, and flags what lies beyond their range. A gap holds the last value."""
        units = np.empty(len(values_uv), np.float32)
        _filter(self._state, values_uv, flags, units)
        return units


@entry
def _filter(
    state: State, values: NDArray[np.float64], flags: NDArray[np.int8], units: NDArray[np.float32]
) -> None:
    weight, baseline, last, missing = state.weight, state.baseline, state.last, state.missing
    for index in range(len(values)):
        if flags[index] & GAP:
            missing += 1
        else:
            if missing > state.max_missing:
                weight = 1.0
            missing = 0
            baseline += weight * (values[index] - baseline)
            last = (values[index] - baseline) * UNITS_PER_UV
            if weight > state.settled_weight:
                weight = max(weight / (1 + weight), state.settled_weight)
            if abs(last) > FULL_SCALE_UNITS:
                last = np.sign(last) * FULL_SCALE_UNITS
                flags[index] |= OVERVOLTAGE
                weight = 1.0
            elif flags[index] & DEAD:
                weight = 1.0
        units[index] = last
    state.weight, state.baseline, state.last, state.missing = weight, baseline, last, missing

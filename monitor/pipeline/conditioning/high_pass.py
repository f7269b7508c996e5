"""A one-pole high-pass that takes no time to settle.

Electrode offsets reach 120 mV, and a plain filter would need 6 s to get over one. This one's baseline is the
mean of the samples so far until it has seen a time constant's worth. It starts over in that way wherever the
offset may have jumped: after a long gap, a dead stretch, or a value beyond the chain's range.

One pole turns a steady drift into an offset, on which slow waves never cross zero: 120 µV/s, as electrodes
give while they settle, becomes 64 µV. A second pole would ring after every artifact. Instead, an offset that
has stood for some seconds is taken for a drift, which the baseline then follows.
"""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.artifacts import DEAD, OVERVOLTAGE
from firmware_sim.kernels.compiler import State, entry, new_state, record, stage
from firmware_sim.packets import GAP
from firmware_sim.units import FULL_SCALE_UNITS, UNITS_PER_UV
from monitor.pipeline.conditioning.notches import COAST_S

CORNER_HZ = 0.3

# An offset stands if the means of this many seconds are within a factor of two, and none is small. The tail
# of a step falls much faster, and no wave of the band keeps its sign so long.
STANDING_S = 4
LEAST_OFFSET_UV = 3.0
LEAST_OFFSET_SHARE = 0.25  # of the RMS

_HIGH_PASS = record(
    settled_weight=float,
    weight=float,
    baseline=float,
    last=float,
    missing=np.int64,
    max_missing=np.int64,
    drift=float,  # µV a sample
    second_samples=np.int64,
    in_second=np.int64,
    total=float,
    squares=float,
    seconds=np.int64,
    means=(float, STANDING_S),
)


class HighPass:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._state = new_state(_HIGH_PASS)
        self._state.settled_weight = -np.expm1(-2 * np.pi * CORNER_HZ / rate_hz)
        self._state.weight = 1.0
        self._state.max_missing = round(COAST_S * rate_hz)
        self._state.second_samples = round(rate_hz)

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
    for index in range(len(values)):
        if flags[index] & GAP:
            state.missing += 1
        else:
            if state.missing > state.max_missing:
                _start_over(state)
            state.missing = 0
            state.last = _step(state, values[index]) * UNITS_PER_UV
            if abs(state.last) > FULL_SCALE_UNITS:
                state.last = np.sign(state.last) * FULL_SCALE_UNITS
                flags[index] |= OVERVOLTAGE
                _start_over(state)
            elif flags[index] & DEAD:
                _start_over(state)
        units[index] = state.last


@stage
def _step(state: State, value: float) -> float:
    out = (1 - state.weight) * (value - state.baseline)
    state.baseline = value + state.drift - out
    if state.weight > state.settled_weight:
        state.weight = max(state.weight / (1 + state.weight), state.settled_weight)
    state.total += out
    state.squares += out * out
    state.in_second += 1
    if state.in_second == state.second_samples:
        _follow_drift(state)
    return out


@stage
def _follow_drift(state: State) -> None:
    mean, rms = state.total / state.in_second, np.sqrt(state.squares / state.in_second)
    state.total, state.squares, state.in_second = 0.0, 0.0, 0
    state.means[state.seconds % STANDING_S] = mean
    state.seconds += 1
    low, high = min(state.means), max(state.means)
    least, most = (low, high) if mean > 0 else (-high, -low)
    if state.seconds >= STANDING_S and least > max(most / 2, LEAST_OFFSET_UV, LEAST_OFFSET_SHARE * rms):
        state.drift += state.means.mean() * state.settled_weight
        state.seconds = 0


@stage
def _start_over(state: State) -> None:
    state.weight, state.drift, state.seconds = 1.0, 0.0, 0

"""The analog band-pass, and the ADC behind it."""

import math

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import cached
from firmware_sim.patient.episode import Signal
from firmware_sim.units import ADC_CODES, ADC_STEP_UNITS, RATE_HZ, UNITS_PER_UV

HIGH_PASS_HZ = 0.3  # one pole
LOW_PASS_HZ = 120.0  # two poles, Butterworth
ADC_STEP_UV = ADC_STEP_UNITS / UNITS_PER_UV

# Each filter is made of integrators with these gains, by the trapezoid rule.
_HIGH_GAIN = math.tan(math.pi * HIGH_PASS_HZ / RATE_HZ)
_LOW_GAIN = math.tan(math.pi * LOW_PASS_HZ / RATE_HZ)
_DAMPING = math.sqrt(2)


class Amplifier:
    """One channel. It was on long before the first sample, so the electrode's offset has settled."""

    def __init__(self, offset_uv: float) -> None:
        self._charges = (offset_uv, 0.0, 0.0)

    def push(self, input_uv: Signal) -> Signal:
        output_uv = np.empty_like(input_uv)
        self._charges = _band_pass(input_uv, output_uv, *self._charges)
        return output_uv


@cached()
def _band_pass(
    input_uv: Signal, output_uv: Signal, coupling: float, first: float, second: float
) -> tuple[float, float, float]:
    for index in range(len(input_uv)):
        coupled = (input_uv[index] - coupling) * (1 / (1 + _HIGH_GAIN))
        coupling += 2 * _HIGH_GAIN * coupled
        slope = (_LOW_GAIN * (coupled - second) + first) * (1 / (1 + _LOW_GAIN * (_LOW_GAIN + _DAMPING)))
        first = 2 * slope - first
        output_uv[index] = second + _LOW_GAIN * slope
        second += 2 * _LOW_GAIN * slope
    return coupling, first, second


def digitize(voltage_uv: Signal) -> NDArray[np.uint8]:
    """The ADC's codes, with 128 for no voltage. It clips at 0 and 255."""
    return (np.rint(voltage_uv / ADC_STEP_UV) + ADC_CODES // 2).clip(0, ADC_CODES - 1).astype(np.uint8)


def code_units(codes: NDArray[np.integer]) -> NDArray[np.int16]:
    """The same codes as the kernels take them, in 1/16 µV."""
    return (codes.astype(np.int16) - ADC_CODES // 2) * ADC_STEP_UNITS

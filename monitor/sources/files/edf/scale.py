"""How a channel's values become the 16 or 24 bit codes of a recording.

A source that counts in steps keeps its own steps, so that nothing is lost. The lowest code of each signal is
kept for a missing sample.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import Channel
from monitor.sources.files.edf.header import SignalHeader, encode_number

# For EEG of unknown range. 24 bits then span ±262 mV, which holds any electrode's offset, and 16 bits span
# ±4 mV around the first values. Nothing coarser than the latter counts as keeping the signal.
EEG_STEP_UV = {24: 1 / 32, 16: 1 / 8}
_WIDEST_UV = 2**18

# Other channels of unknown range get room to grow to this many times their first values.
_HEADROOM = {24: 256, 16: 16}
_LEAST_REACH = {24: 32_768, 16: 256}

# So many codes are tried as the end of a range, for one whose value eight characters can state.
_ENDS_TRIED = 256


@dataclass(frozen=True)
class Scale:
    """A value is `zero + step * code`. The header's range states the same, to within a step."""

    step: float
    zero: float
    digital_min: int
    digital_max: int
    physical_min: float
    physical_max: float

    @classmethod
    def stated(cls, digital_min: int, digital_max: int, physical_min: float, physical_max: float) -> Self:
        """The scale that a reader takes from these fields."""
        step = (physical_max - physical_min) / (digital_max - digital_min)
        zero = physical_min - digital_min * step
        return cls(step, zero, digital_min, digital_max, physical_min, physical_max)

    @classmethod
    def of(cls, signal: SignalHeader) -> Self:
        return cls.stated(int(signal.digital[0]), int(signal.digital[1]), *signal.physical)

    def as_read(self, value: float) -> float:
        """What a reader will make of `value`. One beyond the range is left as it is."""
        code = round((value - self.zero) / self.step)
        if not self.digital_min <= code <= self.digital_max:
            return value
        share = (max(code, self.digital_min + 1) - self.digital_min) / (self.digital_max - self.digital_min)
        return self.physical_min + share * (self.physical_max - self.physical_min)


class Quantizer:
    """Turns blocks of several channels into codes."""

    def __init__(self, scales: list[Scale]) -> None:
        self._step = np.array([scale.step for scale in scales])
        self._zero = np.array([scale.zero for scale in scales])
        self._top = np.array([scale.digital_max for scale in scales])
        self.missing = np.array([scale.digital_min for scale in scales], np.int32)

    def encode(self, values: NDArray[np.float64]) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
        """The codes, and for each column whether a value did not fit."""
        known = np.isfinite(values)
        with np.errstate(over="ignore"):
            codes = np.rint((np.where(known, values, self._zero) - self._zero) / self._step)
        clipped = np.any((codes < self.missing) | (codes > self._top), axis=0)
        codes = np.where(known, np.clip(codes, self.missing + 1, self._top), self.missing)
        return codes.astype(np.int32), clipped


def _is_microvolts(channel: Channel) -> bool:
    return channel.unit == "uV" and channel.problem is None


def is_microvolt_eeg(channel: Channel) -> bool:
    return channel.is_eeg and _is_microvolts(channel)


def rounding_step(channel: Channel, bits: int) -> float:
    """The step to whose multiples `choose_scale` will round a voltage, or 0 where it keeps it as it is."""
    if not _is_microvolts(channel):
        return 0.0
    if channel.limits is not None and not loses_signal(channel, bits):
        step = _step_to_cover(channel, channel.limits, bits)
    else:
        step = max(EEG_STEP_UV[bits], channel.step or 0)
    return 0.0 if step == channel.step else step


def loses_signal(channel: Channel, bits: int) -> bool:
    """Whether this many bits cannot cover the channel's declared range finely enough."""
    if channel.limits is None or not is_microvolt_eeg(channel):
        return False
    return _step_to_cover(channel, channel.limits, bits) > max(EEG_STEP_UV[16], channel.step or 0)


def choose_scale(channel: Channel, bits: int, first_values: NDArray[np.float64]) -> Scale:
    """From the channel's declared range, or else from its first values."""
    if channel.limits is not None and not loses_signal(channel, bits):
        return _covering(channel, channel.limits, bits)
    known = first_values[np.isfinite(first_values)]
    known = np.sort(known) if known.size else np.zeros(1)
    if _is_microvolts(channel):
        step = max(EEG_STEP_UV[bits], channel.step or 0)
        # Coarse steps do not use all 24 bits, for the header could not state the ends of such a range.
        top = min(_top_code(bits), max(_top_code(16), round(_WIDEST_UV / step)))
        middle = float(known[len(known) // 2])
        # Zero stays in the middle where it can, so that the range is as wide for one sign as for the other.
        shift = round(middle / step) if abs(middle) < top * step / 4 else 0
        zero = middle - shift * step if channel.step == step else round(middle / step - shift) * step
        scale = _fit(step, zero, _ENDS_TRIED - top, top - _ENDS_TRIED, bits, loosely=True)
        if scale is not None:
            return scale
    reach = max(_LEAST_REACH[bits], _HEADROOM[bits] * float(np.abs(known).max()))
    return _around_zero(reach, bits)


def _top_code(bits: int) -> int:
    return 2 ** (bits - 1) - 1


def _power_of_two_from(value: float) -> float:
    """With such a step, whole numbers stay whole."""
    return 2.0 ** math.ceil(math.log2(min(max(value, 1e-9), 1e90)))


def _step_to_cover(channel: Channel, limits: tuple[float, float], bits: int) -> float:
    span = limits[1] - limits[0]
    if channel.step and round(span / channel.step) < 2**bits:
        return channel.step
    return _power_of_two_from(span / (2**bits - 4))


def _covering(channel: Channel, limits: tuple[float, float], bits: int) -> Scale:
    low, high = limits
    step = _step_to_cover(channel, limits, bits)
    if step != channel.step:
        low, high = math.floor(low / step) * step, math.ceil(high / step) * step
    counts = round((high - low) / step)
    below = (counts + 1) // 2
    scale = _fit(step, low + below * step, -below, counts - below, bits)
    return scale or _around_zero(2 * max(abs(low), abs(high), 1), bits)


def _around_zero(reach: float, bits: int) -> Scale:
    top = _top_code(bits)
    step = _power_of_two_from(reach / (top + 1))
    return _fit(step, 0, -top // 2, top // 2, bits) or Scale.stated(-top - 1, top, -1.0, 1.0)


@lru_cache(maxsize=256)
def _fit(
    step: float, zero: float, lowest: int, highest: int, bits: int, loosely: bool = False
) -> Scale | None:
    """A scale with these codes and some to spare, or None where the header cannot tell its ends apart."""
    top = _top_code(bits)
    bottom_code = -_best_end(-step, zero, min(1 - lowest, top + 1), top + 1)
    top_code = _best_end(step, zero, min(highest + 1, top), top)
    exact = zero + bottom_code * step, zero + top_code * step
    low, high = (float(encode_number(value)) for value in exact)
    error = max(abs(low - exact[0]), abs(high - exact[1]))
    if error <= 1.5 * step:
        return Scale(step, zero, bottom_code, top_code, low, high) if low < high else None
    # Rounding by the header's own figures keeps readers right, as long as they still cover the codes.
    covers = low - step <= zero + lowest * step and zero + highest * step <= high + step
    nearly = loosely and error < 1e-3 * (high - low)
    return Scale.stated(bottom_code, top_code, low, high) if low < high and (covers or nearly) else None


def _best_end(step: float, zero: float, needed: int, most: int) -> int:
    """A code near twice the needed one, whose value the header states most exactly."""
    last = min(most, 2 * needed + _ENDS_TRIED)

    def error(code: int) -> float:
        value = zero + code * step
        return abs(float(encode_number(value)) - value)

    return min(range(last, max(needed, last - _ENDS_TRIED) - 1, -1), key=error)

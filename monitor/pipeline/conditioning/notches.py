"""Notches for mains hum that no clock is locked to.

One narrow notch does not cover the ±0.2 Hz that mains and sample clocks wander, so each line gets two, side
by side. With `auto`, 50 and 60 Hz are both taken out: a choice between them could come late, or be wrong.
"""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import State, entry, new_state, record, stage
from firmware_sim.packets import GAP

HARMONICS = (1, 2, 3)  # the chain's first average leaves under 4 % of any higher one
STAGGER_HZ = 0.14  # to each side; 0.2 / √2 leaves the least within ±0.2 Hz
WIDTH_HZ = 5.0  # leaves 0.3 % of the fundamental
HARMONIC_WIDTH_HZ = 2.0  # times the harmonic's number; leaves 2 %
LOWEST_HZ = 35.0  # a line that folds below this is left alone, for its notch would cut into the EEG
COAST_S = 0.1  # a gap up to this long does not make the notches start over

# Each is a biquad in transposed direct form II.
_SECTION = record(gain=float, zero=float, pole=float, radius_squared=float, first=float, second=float)
_NOTCHES = record(
    count=np.int64,
    sections=(_SECTION, 4 * len(HARMONICS)),
    offset=float,  # taken off the input, so that sections that hold zeros are settled
    last=float,
    missing=np.int64,
    max_missing=np.int64,
)


def notch_plan(rate_hz: float, mains: str) -> list[tuple[float, float]]:
    """The center and the width of each notch, in Hz."""
    lines: dict[float, int] = {}
    for harmonic in HARMONICS:
        for mains_hz in (50, 60) if mains == "auto" else (int(mains),):
            folded_hz = abs((harmonic * mains_hz + rate_hz / 2) % rate_hz - rate_hz / 2)
            if folded_hz >= LOWEST_HZ:
                lines.setdefault(round(folded_hz, 6), harmonic)
    return [
        (line_hz + side * STAGGER_HZ * harmonic, WIDTH_HZ if harmonic == 1 else HARMONIC_WIDTH_HZ * harmonic)
        for line_hz, harmonic in lines.items()
        for side in (-1, 1)
    ]


class Notches:
    def __init__(self, rate_hz: float, mains: str) -> None:
        self._rate_hz = rate_hz
        self._state = new_state(_NOTCHES)
        self._state.max_missing = round(COAST_S * rate_hz)
        self._state.missing = self._state.max_missing + 1
        for section, (center_hz, width_hz) in zip(
            self._state.sections, notch_plan(rate_hz, mains), strict=False
        ):
            radius = np.exp(-np.pi * width_hz / rate_hz)
            section["zero"] = -2 * np.cos(2 * np.pi * center_hz / rate_hz)
            section["pole"], section["radius_squared"] = radius * section["zero"], radius**2
            section["gain"] = (1 + section["pole"] + radius**2) / (2 + section["zero"])
            self._state.count += 1

    def response(self, frequencies_hz: NDArray[np.float64]) -> NDArray[np.complex128]:
        delay = np.exp(-2j * np.pi * frequencies_hz / self._rate_hz)
        each = self._state.sections[: self._state.count, np.newaxis]
        zeros = each["gain"] * (1 + each["zero"] * delay + delay**2)
        return np.prod(zeros / (1 + each["pole"] * delay + each["radius_squared"] * delay**2), axis=0)

    def filter(self, values_uv: NDArray[np.float64], flags: NDArray[np.int8]) -> NDArray[np.float64]:
        notched_uv = np.empty(len(values_uv))
        _filter(self._state, values_uv, flags, notched_uv)
        return notched_uv


@entry
def _filter(
    notches: State, values: NDArray[np.float64], flags: NDArray[np.int8], out: NDArray[np.float64]
) -> None:
    for index in range(len(values)):
        if flags[index] & GAP:
            notches.missing += 1
            if notches.missing <= notches.max_missing:
                _step(notches, _input_that_holds(notches))
        else:
            if notches.missing > notches.max_missing:
                _start_over(notches, values[index])
            notches.missing = 0
            notches.last = _step(notches, values[index] - notches.offset)
        out[index] = notches.last + notches.offset


@stage
def _step(notches: State, value: float) -> float:
    for index in range(notches.count):
        section = notches.sections[index]
        scaled = section.gain * value
        value = scaled + section.first
        section.first = section.zero * scaled - section.pole * value + section.second
        section.second = scaled - section.radius_squared * value
    return value


@stage
def _input_that_holds(notches: State) -> float:
    """The input that leaves the output where it is. It carries the hum on, in phase, through a short gap."""
    value = notches.last
    for index in range(notches.count - 1, -1, -1):
        value = (value - notches.sections[index].first) / notches.sections[index].gain
    return value


@stage
def _start_over(notches: State, value: float) -> None:
    notches.offset = value
    for index in range(notches.count):
        notches.sections[index].first = notches.sections[index].second = 0.0

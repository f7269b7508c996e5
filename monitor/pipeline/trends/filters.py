"""Sixth-order recursive filters. They are designed here because SciPy takes two seconds to import."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import entry, stage

# b0, b1, b2, a1, a2
Section = tuple[float, float, float, float, float]

# In silence a filter's state shrinks until it is subnormal, where arithmetic is a hundred times slower.
_NEGLIGIBLE = 1e-30


def butterworth(order: int, corner_hz: float, rate_hz: float, *, high_pass: bool = False) -> list[Section]:
    """A filter of even order, by the bilinear transform."""
    k = math.tan(math.pi * corner_hz / rate_hz)
    b0, b1 = (1.0, -2.0) if high_pass else (k * k, 2 * k * k)
    sections = []
    for pair in range(order // 2):
        damping = 2 * math.sin(math.pi * (2 * pair + 1) / (2 * order))
        a0 = 1 + damping * k + k * k
        sections.append((b0 / a0, b1 / a0, b0 / a0, 2 * (k * k - 1) / a0, (1 - damping * k + k * k) / a0))
    return sections


def shelf(from_hz: float, to_hz: float, rate_hz: float) -> Section:
    """A gain that rises between two frequencies."""
    zero, pole = (math.tan(math.pi * hz / rate_hz) for hz in (from_hz, to_hz))
    return (zero + 1) / (pole + 1), (zero - 1) / (pole + 1), 0.0, (pole - 1) / (pole + 1), 0.0


def gain(sections: Sequence[Section], frequency_hz: Any, rate_hz: float) -> Any:
    z = np.exp(-2j * np.pi * np.asarray(frequency_hz) / rate_hz)
    each = [(b0 + b1 * z + b2 * z * z) / (1 + a1 * z + a2 * z * z) for b0, b1, b2, a1, a2 in sections]
    return np.abs(np.prod(each, axis=0))


class Filter:
    """Three sections in a row, fed whole seconds."""

    def __init__(self, sections: Sequence[Section], rate_hz: int) -> None:
        self._sections = tuple(sections)
        self._state = ((0.0, 0.0),) * 3
        self._rate_hz = rate_hz

    def __call__(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        filtered = np.empty(len(values))
        self._state = _run(self._sections, self._state, values, self._rate_hz, filtered)
        return filtered


@stage
def _step(section: Any, state: tuple[float, float], x: float) -> tuple[float, tuple[float, float]]:
    b0, b1, b2, a1, a2 = section
    y = b0 * x + state[0]
    return y, (b1 * x + state[1] - a1 * y, b2 * x - a2 * y)


@stage
def flushed(state: Any) -> tuple[float, float]:
    return (0.0, 0.0) if abs(state[0]) + abs(state[1]) < _NEGLIGIBLE else (state[0], state[1])


@entry
def _run(
    sections: Any, state: Any, values: NDArray[np.float64], rate_hz: int, out: NDArray[np.float64]
) -> Any:
    # Tuples stay in registers, as they would not in a loop over the sections.
    first, second, third = state
    for start in range(0, len(values), rate_hz):
        for index in range(np.uint64(start), np.uint64(start + rate_hz)):
            y, first = _step(sections[0], first, values[index])
            y, second = _step(sections[1], second, y)
            out[index], third = _step(sections[2], third, y)
        first, second, third = flushed(first), flushed(second), flushed(third)
    return first, second, third

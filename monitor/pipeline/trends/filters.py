"""Sixth-order recursive filters. They are designed here because SciPy takes two seconds to import."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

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
        self._sections = np.array(sections).reshape(3, 5)
        self._state = np.zeros((3, 2))
        self._rate_hz = rate_hz

    def __call__(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return _run(self._sections, self._state, values, self._rate_hz)


@njit(cache=True, nogil=True, inline="always")
def _step(section: Any, state: tuple[float, float], x: float) -> tuple[float, tuple[float, float]]:
    b0, b1, b2, a1, a2 = section
    y = b0 * x + state[0]
    return y, (b1 * x + state[1] - a1 * y, b2 * x - a2 * y)


@njit(cache=True, nogil=True)
def _section(row: NDArray[np.float64]) -> Section:
    return row[0], row[1], row[2], row[3], row[4]


@njit(cache=True, nogil=True)
def _flushed(state: Any) -> tuple[float, float]:
    return (0.0, 0.0) if abs(state[0]) + abs(state[1]) < _NEGLIGIBLE else (state[0], state[1])


@njit(cache=True, nogil=True)
def _run(
    sections: NDArray[np.float64], state: NDArray[np.float64], values: NDArray[np.float64], rate_hz: int
) -> NDArray[np.float64]:
    # Tuples stay in registers, which makes this three times as fast as a loop over the sections.
    one, two, three = _section(sections[0]), _section(sections[1]), _section(sections[2])
    first, second, third = (state[0, 0], state[0, 1]), (state[1, 0], state[1, 1]), (state[2, 0], state[2, 1])
    filtered = np.empty(len(values))
    for start in range(0, len(values), rate_hz):
        for index in range(start, start + rate_hz):
            y, first = _step(one, first, values[index])
            y, second = _step(two, second, y)
            filtered[index], third = _step(three, third, y)
        first, second, third = _flushed(first), _flushed(second), _flushed(third)
    state[0, 0], state[0, 1] = first
    state[1, 0], state[1, 1] = second
    state[2, 0], state[2, 1] = third
    return filtered

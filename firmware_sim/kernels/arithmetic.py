"""Integer arithmetic that Python and C do alike.

There is one rounding rule: to the nearest, and a half upward. Python's `//` and `>>` floor, so adding half
the divisor is enough. C's `/` cuts toward zero instead, and has to be made to floor.
"""

import numpy as np

from firmware_sim.kernels.compiler import Integer, Samples, stage
from firmware_sim.kernels.constants import SQUARE_LIMIT


@stage
def divide(total: Integer, count: int) -> Integer:
    return np.int32(total + count // 2) // count


@stage
def shift_down(value: Integer, bits: int) -> Integer:
    return np.int32(value + (1 << bits >> 1)) >> bits


@stage
def clip(value: Integer, limit: int) -> Integer:
    return max(np.int32(-limit), min(np.int32(limit), np.int32(value)))


@stage
def mean(values: Samples) -> Integer:
    total = np.int32(0)
    for index in range(len(values)):
        total = np.int32(total + values[index])
    return divide(total, len(values))


@stage
def power_about(center: Integer, values: Samples) -> Integer:
    """The mean square of at most 32 values' distances from `center`."""
    total = np.int32(0)
    for index in range(len(values)):
        distance = clip(values[index] - center, SQUARE_LIMIT)
        total = np.int32(total + distance * distance)
    return divide(total, len(values))

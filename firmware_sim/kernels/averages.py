"""Moving averages, as running sums that are divided only at the end.

A sum gains the newest sample and loses the oldest, so it never grows with time.
"""

import numpy as np

from firmware_sim.kernels.arithmetic import divide
from firmware_sim.kernels.compiler import Samples, State, record, stage
from firmware_sim.kernels.constants import THETA_LANE_LESS, TICK_SAMPLES
from firmware_sim.kernels.lines import copy, delayed, make_room

# One type for all, so that each step is compiled once. A shorter average uses only the end of its line.
AVERAGE = record(line=(np.int32, THETA_LANE_LESS + TICK_SAMPLES), total=np.int32, change=np.int32)


@stage
def average_twice(average: State, length: int, samples: Samples, out: Samples) -> None:
    """Two passes of `length` points. The second pass's sum changes by the first's less the first's of old."""
    count = len(samples)
    copy(samples, make_room(average.line, count, 2 * length))
    middle, oldest = delayed(average.line, count, length), delayed(average.line, count, 2 * length)
    for index in range(count):
        out[index] = samples[index] - 2 * middle[index] + oldest[index]
    change, total = average.change, average.total
    for index in range(count):
        change = np.int32(change + out[index])
        total = np.int32(total + change)
        out[index] = total
    average.change, average.total = change, total
    divide_all(out, length * length)


@stage
def box(average: State, length: int, samples: Samples, out: Samples) -> None:
    """One pass of `length` points."""
    count = len(samples)
    copy(samples, make_room(average.line, count, length))
    oldest = delayed(average.line, count, length)
    total = average.total
    for index in range(count):
        total = np.int32(total + (samples[index] - oldest[index]))
        out[index] = total
    average.total = total
    divide_all(out, length)


@stage
def less(average: State, length: int, samples: Samples, out: Samples) -> None:
    """The signal less its own average over an odd `length`: a high-pass with one delay for all waves."""
    box(average, length, samples, out)
    middle = delayed(average.line, len(samples), length // 2)
    for index in range(len(samples)):
        out[index] = middle[index] - out[index]


@stage
def divide_all(totals: Samples, count: int) -> None:
    for index in range(len(totals)):
        totals[index] = divide(totals[index], count)

"""Where a signal changes direction."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import cached


@cached()
def find_extrema(signal: NDArray[np.float64]) -> NDArray[np.int64]:
    """The positions of maxima and minima, which alternate. A plateau counts at its first sample."""
    extrema = np.empty(len(signal), np.int64)
    count = direction = arrival = 0
    for index in range(1, len(signal)):
        if signal[index] == signal[index - 1]:
            continue
        heading = 1 if signal[index] > signal[index - 1] else -1
        if heading == -direction:
            extrema[count] = arrival
            count += 1
        direction, arrival = heading, index
    return extrema[:count].copy()

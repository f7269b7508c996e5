"""Delay lines: arrays that end with the newest samples. Unlike rings, they let loops run as vectors."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import Samples, inlined, stage


@stage
def copy(source: NDArray[np.signedinteger], target: NDArray[np.signedinteger]) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def make_room(line: Samples, count: int, history: int) -> Samples:
    """Move the last `history` samples back by `count`, and give the room that this frees at the end."""
    end = len(line)
    copy(line[end - history :], line[end - history - count :])
    return line[end - count :]


@inlined
def delayed(line: Samples, count: int, delay: int) -> Samples:
    """The newest `count` samples, as they were `delay` samples ago."""
    end = len(line) - delay
    return line[end - count : end]

"""The fast and the slow wave detector. Both seek a valley, a peak and a valley again.

They differ only in when an extreme is final. For the fast one, that is once the signal has turned back far
enough. For the slow one, it is once the signal has crossed zero.
"""

import numpy as np

from firmware_sim.kernels.arithmetic import shift_down
from firmware_sim.kernels.compiler import Samples, State, record, stage
from firmware_sim.kernels.constants import LANES, MAX_WAIT, MIN_PERIOD, TICK_SAMPLES

DETECTOR = record(
    lane=np.int32,
    min_period=np.int32,
    max_period=np.int32,
    min_height=np.int32,
    turn=np.int32,
    direction=np.int32,  # +1 while it seeks a peak, -1 while it seeks a valley
    extreme=np.int32,  # the farthest so far in that direction, times the direction
    first_at=np.int64,  # quantized signals have plateaus; a valley is taken to lie in the middle
    last_at=np.int64,
    valley=np.int32,
    valley_at=np.int64,
    peak=np.int32,
)

# A wave as a detector sees it: still delayed and shrunk by the filters.
FIND = record(lane=np.int32, detected=np.int64, closed_at=np.int64, period=np.int32, height=np.int32)
FINDS = record(count=np.int32, waves=(FIND, LANES * (TICK_SAMPLES // MIN_PERIOD + 2)))


@stage
def detect_fast(detector: State, time: int, signal: Samples, finds: State) -> None:
    detect(detector, time, signal, finds, False)


@stage
def detect_slow(detector: State, time: int, signal: Samples, finds: State) -> None:
    detect(detector, time, signal, finds, True)


@stage
def detect(detector: State, time: int, signal: Samples, finds: State, by_crossing: bool) -> None:
    """`follow` is inlined once for each direction. Indices are unsigned, which spares a check for each."""
    index = 0
    while True:
        if detector.direction > 0:
            index = follow(detector, time, signal, index, 1, by_crossing)
        else:
            index = follow(detector, time, signal, index, -1, by_crossing)
        if index == len(signal):
            return
        turn_around(detector, time + index, signal[index], finds)
        index += 1


@stage
def follow(detector: State, time: int, signal: Samples, index: int, direction: int, by_crossing: bool) -> int:
    """Track the extreme from `index` on, and give the index at which it is final, or the signal's length."""
    extreme, turn = np.int32(detector.extreme), detector.turn
    first, last = detector.first_at - time, detector.last_at - time
    dead_band = (turn + 1) >> 1
    while index < len(signal):
        value = np.int32(direction * signal[np.uint64(index)])
        if value <= np.int32(-dead_band if by_crossing else extreme - turn):
            break
        if direction < 0:  # only a valley's time is needed
            first = index if value > extreme else first
            last = index if value >= extreme else last
        extreme = max(extreme, value)
        index += 1
    detector.extreme, detector.first_at, detector.last_at = extreme, time + first, time + last
    return index


@stage
def turn_around(detector: State, now: int, sample: int, finds: State) -> None:
    if detector.direction > 0:
        detector.peak = detector.extreme
    else:
        middle = detector.first_at + ((detector.last_at - detector.first_at) >> 1)
        close_wave(detector, now, -detector.extreme, middle, finds)
    detector.direction = -detector.direction
    detector.extreme = sample * detector.direction
    detector.first_at = detector.last_at = now


@stage
def close_wave(detector: State, now: int, valley: int, valley_at: int, finds: State) -> None:
    """A valley closes one wave and opens the next, whether or not the first is kept."""
    period = valley_at - detector.valley_at
    height = shift_down((detector.peak - detector.valley) + (detector.peak - valley), 1)
    fits = detector.min_period <= period <= detector.max_period and height >= detector.min_height
    if fits and now - valley_at <= MAX_WAIT:
        wave = finds.waves[finds.count]
        wave.lane, wave.detected, wave.closed_at = detector.lane, now, valley_at
        wave.period, wave.height = period, height
        finds.count += 1
    detector.valley, detector.valley_at = valley, valley_at

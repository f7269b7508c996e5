"""The flow chart of Gregory and Pettus (1986), Figure 3, for one channel.

The input is cut into pieces within which no flag changes: a piece ends with its tick, or where the flags
that came with the input change. Each stage then takes a whole piece at once, which is several times as fast
as sample by sample. The result is the same, wherever the cuts fall.
"""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels import constants as c
from firmware_sim.kernels.artifacts import ARTIFACTS, MAINS, is_stuck, judge_tick, track_range
from firmware_sim.kernels.averages import AVERAGE, average_twice, box, less
from firmware_sim.kernels.compiler import Samples, State, entry, record, stage
from firmware_sim.kernels.detectors import DETECTOR, FINDS, detect_fast, detect_slow
from firmware_sim.kernels.lines import copy
from firmware_sim.kernels.notch import NOTCH, remove_hum, set_weight
from firmware_sim.kernels.reporter import REPORTER, note_status, report
from firmware_sim.packets import GAP, NOT_COUNTED, Status

LEAD_OFF, UNUSABLE = int(Status.LEAD_OFF), int(NOT_COUNTED) | GAP
_PIECE = (np.int32, c.TICK_SAMPLES)

CHAIN = record(
    time=np.int64,
    refined=np.bool_,
    phase_locked=np.bool_,
    lead_off_impedance=np.int32,
    last_notched=np.int32,
    notch=NOTCH,
    artifacts=ARTIFACTS,
    fast_average=AVERAGE,
    slow_average=AVERAGE,
    fast_less=AVERAGE,
    slow_box=AVERAGE,
    theta_less=AVERAGE,
    delta_box=AVERAGE,
    detectors=(DETECTOR, c.LANES),
    finds=FINDS,
    reporter=REPORTER,
    # Room for what passes between the stages.
    notched=_PIECE,
    fast=_PIECE,
    slow=_PIECE,
    slower=_PIECE,
    lane=_PIECE,
)


@entry
def run_chain(
    chain: State,
    raw: NDArray[np.int16],
    status: NDArray[np.int8],
    signal: NDArray[np.int16],
    packets: NDArray[np.void],
) -> int:
    """`status` brings the flags that are known already, and gets ours added. Gives the number of packets."""
    chain.reporter.count = 0
    start = 0
    while start < len(raw):
        in_tick = chain.time % c.TICK_SAMPLES
        stop = start + count_alike(status[start : start + c.TICK_SAMPLES - in_tick])
        flags = status_of(chain, status[start])
        notched = chain.notched[in_tick : in_tick + stop - start]

        clean(chain, raw[start:stop], flags, notched)
        if chain.refined:
            find_in_three_lanes(chain, notched)
        else:
            find_as_in_1986(chain, notched)
        chain.time += stop - start
        note_status(chain.reporter, flags, chain.time - 1)
        report(chain.reporter, chain.finds, packets)
        if chain.time % c.TICK_SAMPLES == 0:
            end_tick(chain, status[start])

        hand_over(notched, flags, signal[start:stop], status[start:stop])
        start = stop
    return chain.reporter.count


@stage
def find_as_in_1986(chain: State, notched: Samples) -> None:
    fast, slow = chain.fast[: len(notched)], chain.slow[: len(notched)]
    average_twice(chain.fast_average, c.FAST_AVERAGE, notched, fast)
    detect_fast(chain.detectors[c.FAST_LANE], chain.time, fast, chain.finds)
    average_twice(chain.slow_average, c.SLOW_AVERAGE, fast, slow)
    detect_slow(chain.detectors[c.SLOW_LANE], chain.time, slow, chain.finds)


@stage
def find_in_three_lanes(chain: State, notched: Samples) -> None:
    count = len(notched)
    fast, slow, slower, lane = (
        chain.fast[:count],
        chain.slow[:count],
        chain.slower[:count],
        chain.lane[:count],
    )
    average_twice(chain.fast_average, c.FAST_AVERAGE, notched, fast)
    less(chain.fast_less, c.FAST_LANE_LESS, fast, lane)
    detect_fast(chain.detectors[c.FAST_LANE], chain.time, lane, chain.finds)

    average_twice(chain.slow_average, c.SLOW_AVERAGE, fast, slow)
    box(chain.slow_box, c.SLOW_LANES_BOX, slow, slower)
    less(chain.theta_less, c.THETA_LANE_LESS, slower, lane)
    detect_slow(chain.detectors[c.THETA_LANE], chain.time, lane, chain.finds)
    box(chain.delta_box, c.DELTA_LANE_BOX, slower, lane)
    detect_slow(chain.detectors[c.DELTA_LANE], chain.time, lane, chain.finds)


@stage
def clean(chain: State, raw: NDArray[np.int16], flags: int, notched: Samples) -> None:
    if flags & GAP:
        # The filters run on with the last value, which jolts them least. No wave that they give is kept.
        chain.artifacts.missing += len(raw)
        notched[:] = chain.last_notched
        return
    track_range(chain.artifacts, raw)
    if chain.phase_locked:
        remove_hum(chain.notch, chain.time, raw, notched)
    else:
        copy(raw, notched)
    if is_stuck(chain.artifacts):
        notched[:] = 0  # or the held means would be shown as hum
    chain.last_notched = notched[-1]


@stage
def end_tick(chain: State, given: int) -> None:
    judge_tick(chain.artifacts, chain.notched)
    flags = status_of(chain, given)
    set_weight(chain.notch, (flags & UNUSABLE) != 0 or chain.artifacts.stuck_ticks > 0, (flags & MAINS) != 0)


@stage
def status_of(chain: State, given: int) -> int:
    if given & GAP:
        return GAP
    lead_off = chain.reporter.impedance > chain.lead_off_impedance
    return given | chain.artifacts.status | (LEAD_OFF if lead_off else 0)


@stage
def count_alike(flags: NDArray[np.int8]) -> int:
    """How many flags at the start equal the first. Nearly always all do, which is quicker to see."""
    differences = np.int8(0)
    for index in range(len(flags)):
        differences |= flags[index] ^ flags[0]
    if differences == 0:
        return len(flags)
    count = 1
    while flags[count] == flags[0]:
        count += 1
    return count


@stage
def hand_over(notched: Samples, flags: int, signal: NDArray[np.int16], status: NDArray[np.int8]) -> None:
    status[:] = flags
    if flags & GAP:
        signal[:] = 0
    else:
        copy(notched, signal)

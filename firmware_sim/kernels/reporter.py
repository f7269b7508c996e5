"""From what the detectors found to wave packets: corrected for the filters, flagged, and reported once."""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels import constants as c
from firmware_sim.kernels.arithmetic import shift_down
from firmware_sim.kernels.compiler import State, record, stage
from firmware_sim.packets import GAP, Kind, Status
from firmware_sim.units import FULL_SCALE_UNITS

FLAGS = len(Status)
FAST, SLOW, OVERVOLTAGE = int(Kind.FAST), int(Kind.SLOW), int(Status.OVERVOLTAGE)
LONG_AGO = -(1 << 40)

# Only waves this long can be seen by two lanes, and two lanes' reports are never many such waves apart.
SHARED_PERIOD = c.SLOW_PERIOD * 3 // 4
REMEMBERED = 8
REPORTED = record(lane=np.int32, period=np.int32, time=np.int64)

REPORTER = record(
    channel=np.int32,
    impedance=np.int32,
    max_amplitude=np.int32,
    lanes_overlap=np.bool_,
    gains=(np.int16, (c.LANES, c.MAX_PERIOD + 1)),
    lags=(np.int16, (c.LANES, c.MAX_PERIOD + 1)),
    reach=(np.int32, c.LANES),  # how far back from a valley a lane's filters look
    flagged_at=(np.int64, FLAGS),  # the last sample that had each flag
    gap_at=np.int64,  # the last missing sample; the time before the first sample is a gap too
    reported=(REPORTED, REMEMBERED),
    next_reported=np.int32,
    count=np.int64,  # of the packets of this call
)


@stage
def note_status(reporter: State, status: int, last: int) -> None:
    """The samples up to `last` have this status."""
    if status & GAP:
        reporter.gap_at = last
    for flag in range(FLAGS):
        if status >> flag & 1:
            reporter.flagged_at[flag] = last


@stage
def report(reporter: State, finds: State, packets: NDArray[np.void]) -> None:
    """Make packets of the finds, in the order of their detection and then of their lanes."""
    for _ in range(finds.count):
        first = 0
        for index in range(1, finds.count):
            if finds.waves[index].detected < finds.waves[first].detected:
                first = index
        make_packet(reporter, finds.waves[first], packets)
        finds.waves[first].detected = -LONG_AGO
    finds.count = 0


@stage
def make_packet(reporter: State, wave: State, packets: NDArray[np.void]) -> None:
    time = wave.closed_at - reporter.lags[wave.lane, wave.period]
    opened_at = time - wave.period
    amplitude = shift_down(wave.height * reporter.gains[wave.lane, wave.period], c.GAIN_FRACTION_BITS)
    if amplitude < c.MIN_AMPLITUDE or opened_at - reporter.reach[wave.lane] <= reporter.gap_at:
        return
    if reporter.lanes_overlap and wave.period >= SHARED_PERIOD:
        if is_reported(reporter, wave, time):
            return
        remember(reporter, wave, time)

    packet = packets[reporter.count]
    packet["time"] = min(time, wave.detected)
    packet["detected"] = wave.detected
    packet["period"] = wave.period
    packet["amplitude"] = min(amplitude, FULL_SCALE_UNITS)
    packet["impedance"] = reporter.impedance
    packet["channel"] = reporter.channel
    packet["kind"] = FAST if wave.period < c.SLOW_PERIOD else SLOW
    packet["status"] = status_since(reporter, opened_at) | (
        OVERVOLTAGE * (amplitude > reporter.max_amplitude)
    )
    reporter.count += 1


@stage
def status_since(reporter: State, time: int) -> int:
    status = 0
    for flag in range(FLAGS):
        if reporter.flagged_at[flag] >= time:
            status |= 1 << flag
    return status


@stage
def is_reported(reporter: State, wave: State, time: int) -> bool:
    """Another lane has reported a wave of like period within a quarter of a period."""
    for index in range(REMEMBERED):
        other = reporter.reported[index]
        distance = max(abs(other.time - time), abs(other.period - wave.period))
        if other.lane != wave.lane and 4 * distance <= wave.period:
            return True
    return False


@stage
def remember(reporter: State, wave: State, time: int) -> None:
    entry = reporter.reported[reporter.next_reported]
    entry.lane, entry.period, entry.time = wave.lane, wave.period, time
    reporter.next_reported = (reporter.next_reported + 1) % REMEMBERED

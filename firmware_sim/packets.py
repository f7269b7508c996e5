"""The wave packet: all that the front end says about one wave."""

from enum import IntEnum, IntFlag

import numpy as np


class Kind(IntEnum):
    """Which detector found a wave."""

    FAST = 0
    SLOW = 1


class Status(IntFlag):
    """The artifacts that touched a wave or a sample. 0 is clean, and several can hold at once."""

    OK = 0
    MAINS = 1
    EMG = 2
    CAUTERY = 4
    OVERVOLTAGE = 8
    LEAD_OFF = 16
    DEAD = 32


# Waves with one of these flags are reported but left out of every trend. The others are only dimmed.
NOT_COUNTED = Status.CAUTERY | Status.OVERVOLTAGE | Status.LEAD_OFF | Status.DEAD

# Marks a missing sample. It is no `Status`, for no wave spans a gap.
GAP = 64

# Times count 960 Hz samples from the first one; the other units are those of `firmware_sim.units`.
PACKET = np.dtype(
    [
        ("time", np.int64),  # the closing valley, with the filters' delay removed
        ("detected", np.int64),  # the sample at which the detector was sure of it
        ("period", np.int16),
        ("amplitude", np.int16),  # peak to peak, corrected for the filters' gain
        ("impedance", np.int16),
        ("channel", np.int16),  # on a two-channel front end, 0 is left and 1 is right
        ("kind", np.int8),
        ("status", np.int8),
    ],
    align=True,
)


def status_name(status: int) -> str:
    """`ok`, or the artifacts' names joined by `+`."""
    return "+".join(str(flag.name).lower() for flag in Status(status)) or "ok"

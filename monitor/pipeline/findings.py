"""What the wave stage hands on to the trends and alarms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

WAVE = np.dtype(
    [
        ("time_s", np.float64),  # the closing valley
        ("channel", np.int32),  # a position among the leads
        ("kind", np.int8),  # a `Kind`
        ("period_ms", np.float64),
        ("frequency_hz", np.float64),
        ("amplitude_uv", np.float64),  # peak to peak
        ("status", np.int8),  # `Status` flags
        ("impedance_kohm", np.float64),  # NaN where the source reports none
    ],
    align=True,
)

# What machines add to one lead in one second. A rate is 0 where there is no such artifact.
NOTE = np.dtype(
    [
        ("hum_uv", np.float64),  # peak to peak, before any notch
        ("line_hz", np.float64),
        ("pulses_per_s", np.float64),
        ("is_line_left", np.bool_),  # in the signal
        ("are_pulses_left", np.bool_),
        ("is_waiting", np.bool_),  # a steady sine may yet be the brain's
    ],
    align=True,
)


@dataclass(frozen=True)
class Findings:
    """The next stretch of the 960 Hz timeline, and the waves that were detected in it.

    Stretches follow each other without a hole. They trail the input by the resampler's few samples.
    """

    start: int  # in 960 Hz samples

    # Each is shaped (leads, samples).
    signal: NDArray[np.int16]  # in 1/16 µV, rid of offset and hum but not smoothed; 0 in a gap
    # `Status` flags and `GAP`, as known at that sample: a flag rises only once its rule is sure, which for
    # `DEAD` is up to a second after the fact. Here `OVERVOLTAGE` means that the input railed. A wave that is
    # merely too large carries that flag alone.
    status: NDArray[np.int8]

    waves: NDArray[np.void]  # of `WAVE`, in the order of detection
    detected: NDArray[np.int64]  # for each wave, the sample of this stretch's timeline at which it was

    notes: NDArray[np.void]  # of `NOTE`, shaped (seconds, leads), for the whole seconds that end in it

    # For each of the montage's columns, the source's samples and their flags, as `InputChecks` gave them.
    inputs: tuple[tuple[NDArray[np.float64], NDArray[np.int8]], ...] = ()

    @property
    def stop(self) -> int:
        return self.start + self.signal.shape[1]


def join_rows(pieces: Sequence[NDArray[np.void]]) -> NDArray[np.void]:
    """Concatenate structured arrays of one type as plain bytes, which is many times quicker."""
    filled = [np.ascontiguousarray(piece) for piece in pieces if len(piece)] or [pieces[0]]
    if len(filled) == 1:
        return filled[0]
    return np.concatenate([piece.view(np.uint8) for piece in filled]).view(filled[0].dtype)

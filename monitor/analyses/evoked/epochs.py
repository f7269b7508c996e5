"""Step 1 of the evoked-potential method: filtered epochs after marks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.analyses import raw, signals
from monitor.analyses.signals import Signal
from monitor.model.samples import reached_rate
from monitor.model.settings import require_between, require_positive
from monitor.system.errors import InputError

RATE_HZ = 256.0
WINDOW_MS = (0.0, 500.0)
REJECT_UV = 75.0

BEFORE_MS = 100.0
_BAND_HZ = (1.0, 30.0)


@dataclass(frozen=True)
class Epochs:
    samples_uv: Signal  # shaped (epochs, samples), each with a mean of zero
    time_ms: Signal  # of each sample, from the mark
    marks: NDArray[np.int64]  # for each epoch, the position of its mark among those given
    incomplete: int  # how many were dropped for touching a NaN or an end of the recording
    too_large: int
    # What led up to each epoch, from 100 ms before its mark, at the epoch's own level. It may hold NaN.
    before_uv: Signal


def cut_epochs(
    samples_uv: ArrayLike,
    rate_hz: float | None = None,
    marks_s: ArrayLike | None = None,
    *,
    window_ms: tuple[float, float] = WINDOW_MS,
    reject_uv: float = REJECT_UV,
) -> Epochs:
    """Filter one channel to 1-30 Hz at 256 Hz, and cut an epoch at each mark.

    A Raw needs no rate, and its annotations are the marks unless `marks_s` is given.

    An epoch that reaches beyond ±`reject_uv` or touches a NaN is dropped. This departs from McCooey, Kumar
    and Cosic, who name no filter and remove artifacts by eye.
    """
    require_between("The window's start, in ms,", window_ms[0], -2000, 2000)
    require_between("The window's end, in ms,", window_ms[1], window_ms[0] + 100, window_ms[0] + 4000)
    require_positive("The rejection limit, in µV,", reject_uv)
    given = raw.take(samples_uv, rate_hz, one_channel=True)
    rate_hz, marks_s = given.rate_hz, given.marks_s if marks_s is None else marks_s
    if marks_s is None:
        raise InputError("An array has no marks. Give their times as marks_s.")
    coupled = signals.high_pass(signals.as_one_channel(given.microvolts(), rate_hz), rate_hz, _BAND_HZ[0])
    signal = signals.low_pass(signals.resample(coupled, rate_hz, RATE_HZ), RATE_HZ, _BAND_HZ[1])

    offsets = np.arange(*(round(ms * RATE_HZ / 1000) for ms in window_ms))
    at = np.round(np.asarray(marks_s, np.float64).ravel() * reached_rate(rate_hz, RATE_HZ))
    inside = np.flatnonzero((at + offsets[0] >= 0) & (at + offsets[-1] < len(signal)))
    epochs = signal[at[inside, np.newaxis].astype(np.int64) + offsets]
    largest_uv = np.abs(epochs).max(axis=1)
    kept, too_large = largest_uv <= reject_uv, int(np.sum(largest_uv > reject_uv))
    means_uv = epochs[kept].mean(axis=1, keepdims=True)
    earlier = at[inside[kept], np.newaxis].astype(np.int64) + np.arange(
        -round(BEFORE_MS * RATE_HZ / 1000), offsets[0]
    )
    return Epochs(
        samples_uv=epochs[kept] - means_uv,
        time_ms=1000 * offsets / RATE_HZ,
        marks=inside[kept],
        incomplete=len(at) - int(kept.sum()) - too_large,
        too_large=too_large,
        before_uv=np.where(earlier >= 0, signal[np.maximum(earlier, 0)], np.nan) - means_uv,
    )

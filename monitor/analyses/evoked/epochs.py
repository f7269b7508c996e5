"""Step 1 of the evoked-potential method: filtered epochs after marks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.analyses import signals
from monitor.analyses.signals import Signal
from monitor.model.settings import require_between, require_positive

RATE_HZ = 256.0
WINDOW_MS = (0.0, 500.0)
REJECT_UV = 75.0

_BAND_HZ = (1.0, 30.0)


@dataclass(frozen=True)
class Epochs:
    samples_uv: Signal  # shaped (epochs, samples), each with a mean of zero
    time_ms: Signal  # of each sample, from the mark
    marks: NDArray[np.int64]  # for each epoch, the position of its mark among those given
    incomplete: int  # how many were dropped for touching a NaN or an end of the recording
    too_large: int


def cut_epochs(
    samples_uv: ArrayLike,
    rate_hz: float,
    marks_s: ArrayLike,
    *,
    window_ms: tuple[float, float] = WINDOW_MS,
    reject_uv: float = REJECT_UV,
) -> Epochs:
    """Filter one channel to 1-30 Hz at 256 Hz, and cut an epoch at each mark.

    An epoch that reaches beyond ±`reject_uv` or touches a NaN is dropped. This departs from McCooey, Kumar
    and Cosic, who name no filter and remove artifacts by eye.
    """
    require_between("The window's start, in ms,", window_ms[0], -2000, 2000)
    require_between("The window's end, in ms,", window_ms[1], window_ms[0] + 100, window_ms[0] + 4000)
    require_positive("The rejection limit, in µV,", reject_uv)
    coupled = signals.high_pass(signals.as_one_channel(samples_uv, rate_hz), rate_hz, _BAND_HZ[0])
    signal = signals.low_pass(signals.resample(coupled, rate_hz, RATE_HZ), RATE_HZ, _BAND_HZ[1])

    offsets = np.arange(*(round(ms * RATE_HZ / 1000) for ms in window_ms))
    at = np.round(np.asarray(marks_s, np.float64).ravel() * signals.reached_rate(rate_hz, RATE_HZ))
    inside = np.flatnonzero((at + offsets[0] >= 0) & (at + offsets[-1] < len(signal)))
    epochs = signal[at[inside, np.newaxis].astype(np.int64) + offsets]
    largest_uv = np.abs(epochs).max(axis=1)
    kept, too_large = largest_uv <= reject_uv, int(np.sum(largest_uv > reject_uv))
    return Epochs(
        samples_uv=epochs[kept] - epochs[kept].mean(axis=1, keepdims=True),
        time_ms=1000 * offsets / RATE_HZ,
        marks=inside[kept],
        incomplete=len(at) - int(kept.sum()) - too_large,
        too_large=too_large,
    )

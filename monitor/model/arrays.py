"""The check of the arrays that callers hand in. Samples go down the rows, and NaN is a gap."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.system.errors import InputError

# From peak to peak. EEG in volts is under this even with hum, and no amplifier is so quiet.
_LEAST_HEIGHT_UV = 0.01


def as_numbers(values: ArrayLike) -> NDArray[np.number]:
    """With NaN for what is masked or None. Integers stay as they are, so that no long signal is copied."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError("The samples are no array of numbers. Give rows of equal length.") from error
    if array.dtype.kind not in "iuf":
        raise InputError(f"The samples are of type {array.dtype}. Give real numbers, in microvolts.")
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, array)
    return array


def as_block(samples: ArrayLike) -> NDArray[np.number]:
    """Any part of a signal, however short, as (samples, channels)."""
    values = as_numbers(samples)
    if values.ndim not in (1, 2):
        raise InputError(f"The samples are shaped {values.shape}. Give (n,) or (n, channels).")
    return values if values.ndim == 2 else values[:, np.newaxis]


def as_signal(samples: ArrayLike) -> NDArray[np.number]:
    """A whole signal, as (samples, channels). One with more channels than samples lies on its side."""
    values = as_block(samples)
    length, channels = values.shape
    if not channels:
        raise InputError(f"The samples are shaped {values.shape}, with no channels. Give at least one.")
    if 0 < length < channels:
        raise InputError(
            f"The array is shaped {values.shape}, which reads as {length} samples of {channels} channels. "
            "It looks transposed: samples go down the rows, so pass its .T."
        )
    return values


def as_rate(rate_hz: object) -> float:
    if not isinstance(rate_hz, Real):
        raise InputError(f"rate_hz cannot be {rate_hz!r}. Give the sample rate as a number.")
    return float(rate_hz)


class VoltsCheck:
    """Judges the first second in which any channel moves. Volts taken for microvolts would be a flat line."""

    def __init__(self, rate_hz: float) -> None:
        self._length = max(round(rate_hz), 2)
        self._held: list[NDArray[np.number]] = []
        self.is_done = False

    def doubt(self, values_uv: NDArray[np.number]) -> str | None:
        """What is wrong with the size of the signal, once. Takes the next block, as (samples, channels)."""
        start = 0
        while not self.is_done and start < len(values_uv):
            stop = start + self._length - sum(map(len, self._held))
            self._held.append(values_uv[start:stop].astype(np.float64))
            if stop <= len(values_uv):
                second, self._held = np.ma.masked_invalid(np.concatenate(self._held)), []
                height_uv = float(np.ma.ptp(second, axis=0).filled(0).max())
                self.is_done = height_uv > 0
                if 0 < height_uv < _LEAST_HEIGHT_UV:
                    return (
                        f"The signal spans about {height_uv:.2g} µV, far too little for EEG. "
                        "It seems to be in volts, as MNE keeps it: multiply it by 1e6."
                    )
            start = stop
        return None

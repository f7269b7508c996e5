"""The average reference of a stream, from which faulty electrodes drop out without a step.

Electrodes have offsets of millivolts, so a plain mean would jump whenever one left or came back. This
reference adds up the mean change from sample to sample of the electrodes that are trusted. While all are,
that is their mean.
"""

import numpy as np
from numpy.typing import NDArray

# An electrode is flagged only once it has been dead or railed for a while, but its leap there shows at once:
# no EEG moves this far from the other electrodes in one sample.
LEAP_UV = 200.0
DISTRUST_S = 1.0  # after a leap or a flag; it outlasts the wait for a flag


class AverageReference:
    def __init__(self, rate_hz: float) -> None:
        self._distrust_samples = round(DISTRUST_S * rate_hz)
        self._last_uv: NDArray[np.float64] | None = None
        self._last_fault = np.array([[-self._distrust_samples - 1]])  # counted from the next sample
        self._level_uv = 0.0

    def push(self, values_uv: NDArray[np.float64], is_flagged: NDArray[np.bool_]) -> NDArray[np.float64]:
        """From (electrodes, samples) to the reference at each sample, however the samples are cut up."""
        count = values_uv.shape[1]
        if not count:
            return np.empty(0)
        if self._last_uv is None:
            self._last_uv, self._level_uv = values_uv[:, :1], float(values_uv[:, 0].mean())
        changes = np.diff(values_uv, prepend=self._last_uv)
        is_faulty = is_flagged | (np.abs(changes - np.median(changes, axis=0)) > LEAP_UV)
        now = np.arange(count)
        last_fault = np.maximum.accumulate(np.where(is_faulty, now, self._last_fault), axis=1)
        is_trusted = now - last_fault > self._distrust_samples
        trusted = is_trusted.sum(axis=0)
        # Unlike `sum`, `cumsum` adds in one order whatever the block's shape.
        total = np.cumsum(changes * is_trusted, axis=0)[-1]
        # A lone electrode would cancel itself and look like a quiet brain, so the reference stands still.
        steps = np.where(trusted > 1, total / np.maximum(trusted, 1), 0.0)
        reference = np.cumsum(np.append(self._level_uv, steps))[1:]
        self._last_uv, self._last_fault = values_uv[:, -1:].copy(), last_fault[:, -1:] - count
        self._level_uv = float(reference[-1])
        return reference

"""From any source's microvolts to the chain's 960 Hz integers: causal, and alike for any cut into blocks."""

import numpy as np
from numpy.typing import NDArray

from monitor.pipeline.conditioning.floating import FloatingCheck
from monitor.pipeline.conditioning.high_pass import HighPass
from monitor.pipeline.conditioning.notches import Notches
from monitor.pipeline.conditioning.resampler import Resampler


class Conditioner:
    """One lead's notches, high-pass and resampler. The notches come first, for hum can dwarf the range."""

    def __init__(self, rate_hz: float, mains: str) -> None:
        self._notches = Notches(rate_hz, mains)
        self._floating = FloatingCheck(rate_hz)
        self._high_pass = HighPass(rate_hz)
        self._resampler = Resampler(rate_hz)

    def response(self, frequencies_hz: NDArray[np.float64]) -> NDArray[np.complex128]:
        """What becomes of a sine. Nothing does of one that the source's rate cannot hold."""
        steps = (self._notches, self._high_pass, self._resampler)
        return np.prod([step.response(frequencies_hz) for step in steps], axis=0)

    def push(
        self, values_uv: NDArray[np.float64], flags: NDArray[np.int8]
    ) -> tuple[NDArray[np.int16], NDArray[np.int8]]:
        """The steps add their own flags to `flags`."""
        notched_uv = self._notches.filter(values_uv, flags)
        self._floating.flag(values_uv, notched_uv, flags)
        return self._resampler.push(self._high_pass.filter(notched_uv, flags), flags)

    def finish(self) -> tuple[NDArray[np.int16], NDArray[np.int8]]:
        return self._resampler.finish()

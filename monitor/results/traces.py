"""EEG as it is put before a reader: display filters, and fewer points that lose no peak.

The filters are causal, as an electroencephalograph's are, so what has been drawn never changes.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_sim.kernels.compiler import cached
from monitor.montage.labels import words_of

_HIGHEST_SHARE = 0.45  # of the rate; a filter above it has nothing to remove
_BUTTERWORTH_Q = (0.5412, 1.3066)  # the two sections of the fourth order
_NOTCH_Q = 12.0
_SETTLE_S = 2.0
_TIME_CONSTANTS = 4  # leave 2 % of a step


@dataclass(frozen=True)
class DisplayFilters:
    """In Hz. 0 is off."""

    low_cut_hz: float = 0.5  # of the first order: a time constant of 0.3 s
    high_cut_hz: float = 70.0
    notch_hz: float = 0.0

    @property
    def settle_s(self) -> float:
        """How much of the signal to filter before the part that is shown."""
        return max(_SETTLE_S, _TIME_CONSTANTS / (math.tau * self.low_cut_hz) if self.low_cut_hz else 0)

    def apply(self, values: NDArray[np.floating], rate_hz: float) -> NDArray[np.float64]:
        """Of (leads, samples). What is not finite becomes NaN, and the filters start anew after it."""
        filtered = np.array(values, np.float64, order="C")
        _filter_in_place(filtered, self.acting_at(rate_hz)._sections(rate_hz), bool(self.low_cut_hz))
        return filtered

    def acting_at(self, rate_hz: float) -> DisplayFilters:
        """Without those that have nothing to remove at this rate."""
        high_cut_hz = self.high_cut_hz * (self.high_cut_hz < _HIGHEST_SHARE * rate_hz)
        return DisplayFilters(self.low_cut_hz, high_cut_hz, self.notch_hz * (self.notch_hz < rate_hz / 2))

    def _sections(self, rate_hz: float) -> NDArray[np.float64]:
        """b0, b1, b2, a1 and a2 of each, by the bilinear transform."""
        sections = []
        if self.low_cut_hz:
            k = math.tan(math.pi * self.low_cut_hz / rate_hz)
            sections.append(np.array([1, -1, 0, k - 1, 0]) / (1 + k))
        for hz, q, is_notch in (
            *((self.high_cut_hz, q, False) for q in _BUTTERWORTH_Q),
            (self.notch_hz, _NOTCH_Q, True),
        ):
            if hz:
                k = math.tan(math.pi * hz / rate_hz)
                zeros = [1 + k * k, 2 * (k * k - 1), 1 + k * k] if is_notch else [k * k, 2 * k * k, k * k]
                sections.append(np.array([*zeros, 2 * (k * k - 1), 1 - k / q + k * k]) / (1 + k / q + k * k))
        return np.array(sections).reshape(-1, 5)


@cached(error_model="numpy")
def _filter_in_place(values: NDArray[np.float64], sections: NDArray[np.float64], cuts_offset: bool) -> None:
    """Each run of samples starts at rest on its first value, so that an offset makes no step."""
    state = np.zeros((len(sections), 2))
    for lead in values:
        first = math.nan
        for index in range(len(lead)):
            if not math.isfinite(lead[index]):
                lead[index] = first = math.nan
                continue
            if math.isnan(first):
                first, state[:] = lead[index], 0
            value = lead[index] - first
            for at in range(len(sections)):
                result = sections[at, 0] * value + state[at, 0]
                state[at, 0] = sections[at, 1] * value - sections[at, 3] * result + state[at, 1]
                state[at, 1] = sections[at, 2] * value - sections[at, 4] * result
                value = result
            lead[index] = value if cuts_offset else value + first


def is_ecg(label: str) -> bool:
    return any(word.startswith(("ECG", "EKG")) for word in words_of(label))


def extremes(values: NDArray[np.floating], columns: int) -> tuple[NDArray[np.intp], NDArray[np.floating]]:
    """The positions and values of the least and the greatest in each of so many columns, in their order.

    A column with nothing known in it gives NaN. A signal that has no more points than that is left whole.
    """
    if len(values) <= 2 * columns:
        return np.arange(len(values)), values
    width = -(-len(values) // columns)
    table = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    unknown = np.isnan(table)
    ends = np.where(unknown, np.inf, table).argmin(axis=1), np.where(unknown, -np.inf, table).argmax(axis=1)
    positions = (np.sort(ends, axis=0) + width * np.arange(len(table))).T.ravel()
    return positions, values[positions]

"""Whole seconds, and the slots that they are cut into.

The trends see nothing but whole seconds, so they cannot tell how the input was cut into blocks.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.units import RATE_HZ
from monitor.pipeline.findings import Findings, join_rows

# A slot is the smallest piece of time that counts or does not, and is suppressed or is not.
SLOTS_PER_S = 40
SAMPLES_PER_SLOT = RATE_HZ // SLOTS_PER_S

# The spectrum, the aEEG and most artifact rules go by the signal below 30 Hz, for which this rate is ample.
EEG_RATE_HZ = 120
EEG_PER_SLOT = EEG_RATE_HZ // SLOTS_PER_S

# The longest window of any trend.
HISTORY_S = 60
HISTORY_SLOTS = HISTORY_S * SLOTS_PER_S


@dataclass(frozen=True)
class Seconds:
    """Whole seconds of one lead. A second goes by the time of its end, so the very first is second 1."""

    first: int
    signal: NDArray[np.int16]
    status: NDArray[np.int8]
    waves: NDArray[np.void]
    detected: NDArray[np.int64]
    notes: NDArray[np.void]


class SecondCutter:
    """Holds findings back until they fill a second."""

    def __init__(self) -> None:
        self._held: list[Findings] = []

    def push(self, findings: Findings) -> list[Seconds]:
        """The seconds that are now complete, for each lead, or an empty list."""
        if self._held and self._held[-1].stop != findings.start:
            # The timeline has leapt over whole seconds of a gap. What is held is gap too, and leaps along.
            leap = findings.start - self._held[-1].stop
            self._held = [replace(piece, start=piece.start + leap) for piece in self._held]
        self._held.append(findings)
        start, border = self._held[0].start, findings.stop - findings.stop % RATE_HZ
        if border <= start:
            return []
        held, cut = join_findings(self._held), border - start
        is_due = held.detected < border
        rest = held.signal[:, cut:], held.status[:, cut:], held.waves[~is_due], held.detected[~is_due]
        self._held = [Findings(border, *rest, held.notes[:0])]

        def of_lead(lead: int) -> Seconds:
            its = np.flatnonzero(is_due & (held.waves["channel"] == lead))
            signal, status = held.signal[lead, :cut], held.status[lead, :cut]
            waves, detected = held.waves.take(its), held.detected[its]
            return Seconds(start // RATE_HZ + 1, signal, status, waves, detected, held.notes[:, lead])

        return [of_lead(lead) for lead in range(len(held.signal))]


def join_findings(pieces: list[Findings]) -> Findings:
    if len(pieces) == 1:
        return pieces[0]
    return Findings(
        pieces[0].start,
        np.concatenate([piece.signal for piece in pieces], axis=1),
        np.concatenate([piece.status for piece in pieces], axis=1),
        join_rows([piece.waves for piece in pieces]),
        np.concatenate([piece.detected for piece in pieces]),
        join_rows([piece.notes for piece in pieces]),
    )


class Tail:
    """The last values of a series. What is written into the array that `extend` gives is kept."""

    def __init__(self, length: int, fill: float, dtype: Any, *shape: int) -> None:
        self._values = np.full((length, *shape), fill, dtype)

    def extend(self, values: NDArray[Any]) -> NDArray[Any]:
        """The kept values and then these."""
        joined = np.concatenate([self._values, values], dtype=self._values.dtype)
        self._values = joined[len(values) :]
        return joined

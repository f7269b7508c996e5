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


class WholeSeconds:
    """Of all leads. Each takes out its own part, and may do so on a thread of its own."""

    def __init__(self, pieces: list[Findings]) -> None:
        self.times_s = range(pieces[0].start // RATE_HZ + 1, pieces[-1].stop // RATE_HZ + 1)
        self._pieces = pieces
        self._waves = join_rows([piece.waves for piece in pieces])
        self._leads = self._waves["channel"].copy()
        self._detected = np.concatenate([piece.detected for piece in pieces])
        self._notes = join_rows([piece.notes for piece in pieces])

    def of_lead(self, lead: int) -> Seconds:
        its = np.flatnonzero(self._leads == lead)
        return Seconds(
            self.times_s[0],
            np.concatenate([piece.signal[lead] for piece in self._pieces]),
            np.concatenate([piece.status[lead] for piece in self._pieces]),
            self._waves.take(its),
            self._detected[its],
            self._notes[:, lead],
        )


class SecondCutter:
    """Holds findings back until they fill a second."""

    def __init__(self) -> None:
        self._held: list[Findings] = []

    def push(self, findings: Findings) -> WholeSeconds | None:
        """The seconds that are now complete, if any."""
        if self._held and self._held[-1].stop != findings.start:
            # The timeline has leapt over whole seconds of a gap. What is held is gap too, and leaps along.
            leap = findings.start - self._held[-1].stop
            self._held = [replace(piece, start=piece.start + leap) for piece in self._held]
        border = findings.stop - findings.stop % RATE_HZ
        if border <= findings.start:
            self._held.append(findings)
            return None
        cut, due = border - findings.start, findings.detected.searchsorted(border)
        signal, status, waves, detected = findings.signal, findings.status, findings.waves, findings.detected
        last = Findings(
            findings.start, signal[:, :cut], status[:, :cut], waves[:due], detected[:due], findings.notes
        )
        rest: tuple[Any, ...] = (
            signal[:, cut:],
            status[:, cut:],
            waves[due:],
            detected[due:],
            findings.notes[:0],
        )
        # Views would keep the whole block alive.
        pieces, self._held = [*self._held, last], [Findings(border, *(each.copy() for each in rest))]
        return WholeSeconds(pieces)


class Tail:
    """The last values of a series. What is written into the array that `extend` gives is kept."""

    def __init__(self, length: int, fill: float, dtype: Any, *shape: int) -> None:
        self._values = np.full((length, *shape), fill, dtype)

    def extend(self, values: NDArray[Any]) -> NDArray[Any]:
        """The kept values and then these."""
        joined = np.concatenate([self._values, values], dtype=self._values.dtype)
        self._values = joined[len(values) :]
        return joined

"""What a rule reads, and what it must offer.

A rule takes many seconds of all leads at once, so that a day goes through at NumPy's speed. It must give the
same for any cut into blocks, and so may not look ahead of a second.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from monitor.model.events import Readiness
from monitor.model.settings import AlarmLimits
from monitor.montage.leads import Montage


@dataclass(frozen=True)
class Readings:
    """Whole seconds in which neither the baselines nor the limits change. An unknown number is NaN."""

    times_s: range  # the end of each
    # Each is shaped (seconds, leads, ...): the trends, what else `LeadTrends` measures, and what earlier
    # rules have added. A rule that makes a trend writes into its column.
    columns: dict[str, NDArray[Any]]
    baselines: NDArray[np.float64]  # each lead's fast activity in µV/s
    limits: AlarmLimits

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]


class Rule(Protocol):
    kind: str

    def push(self, readings: Readings) -> NDArray[Any] | None:
        """Gives its alarm's `Readiness` in each second. A technical alarm has none."""


def readiness_of_sides(montage: Montage, is_blind: NDArray[Any], has_learned: NDArray[Any]) -> NDArray[Any]:
    """From each lead's state in each second: an alarm is armed only if some lead of every side has it so."""
    ranks = np.where(is_blind, 0, 1 + has_learned)
    sides = np.array([lead.side for lead in montage.leads])
    worst = np.min([ranks[:, sides == lead.side].max(axis=1) for lead in montage.pair], axis=0)
    return np.array([Readiness.BLIND, Readiness.LEARNING, Readiness.ARMED])[worst]

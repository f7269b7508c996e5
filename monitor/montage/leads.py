"""Leads: the channels, or differences of two, that are analyzed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import Channel


@dataclass(frozen=True)
class Lead:
    label: str  # `C3`, or `F3-P3`
    side: str  # `L`, `R`, or empty where a lead has none; a monitored lead always has one
    plus: int  # positions in `Montage.columns`
    minus: int | None = None


@dataclass(frozen=True)
class Montage:
    leads: tuple[Lead, ...]  # of the monitor: left before right, and maybe only one of them
    columns: tuple[int, ...]  # what to ask of `Source.read`
    channels: tuple[Channel, ...]  # the channel of each column
    sides_confirmed: bool = True  # False where neither the labels nor the user gave the sides
    notes: tuple[str, ...] = ()  # doubts about the choice that the user must be shown

    @property
    def rate_hz(self) -> float:
        return self.channels[0].rate_hz

    def title(self, index: int) -> str:
        """What to call a lead in a heading or an alarm. Only a confirmed side is ever named."""
        lead = self.leads[index]
        if self.sides_confirmed and lead.side:
            return {"L": "LEFT", "R": "RIGHT"}[lead.side]
        return lead.label

    def derive(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """From (samples, columns) to (samples, leads)."""
        derived = values[:, [lead.plus for lead in self.leads]]
        with np.errstate(invalid="ignore", over="ignore"):
            for index, lead in enumerate(self.leads):
                if lead.minus is not None:
                    derived[:, index] -= values[:, lead.minus]
        return derived

"""Leads, and the one place where they are derived from channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import Channel

# A column's finite values, and its flags: 0 where it is sound.
Checked = tuple[NDArray[np.float64], NDArray[np.int8]]

_SIDE_WORDS = {"L": "LEFT", "R": "RIGHT"}


@dataclass(frozen=True)
class Lead:
    name: str  # `C3`, or `F3-P3`; no other lead of its montage has it
    side: str  # `L`, `R`, or empty on the midline and where it is unknown; a lead of the pair always has one
    plus: tuple[int, ...]  # the lead is the sum of these, less those; both are positions in `Montage.columns`
    minus: tuple[int, ...] = ()
    sites: tuple[str, ...] = ()  # its electrodes, as far as the labels name them
    region: str = ""  # `frontal`, `temporal` and the like

    @property
    def columns(self) -> tuple[int, ...]:
        return self.plus + self.minus


@dataclass(frozen=True)
class Montage:
    leads: tuple[Lead, ...]  # the pair comes first, left before right
    columns: tuple[int, ...]  # what to ask of `Source.read`
    channels: tuple[Channel, ...]  # the channel of each column
    sides_confirmed: bool = True  # False where neither the labels nor the user gave the pair's sides
    notes: tuple[str, ...] = ()  # doubts about the choice that the user must be shown
    pair_size: int = 2
    name: str = "pair"  # as `--montage` takes it

    @property
    def rate_hz(self) -> float:
        return self.channels[0].rate_hz

    @property
    def pair(self) -> tuple[Lead, ...]:
        """The one or two leads that fill the boxes."""
        return self.leads[: self.pair_size]

    @cached_property
    def mirrors(self) -> tuple[tuple[int, int], ...]:
        """The positions of each left lead and its right counterpart, the pair's first."""
        return ((0, 1),) if len(self.pair) == 2 else ()

    @cached_property
    def neighbors(self) -> tuple[tuple[int, ...], ...]:
        """For each lead, the positions of those that lie beside it."""
        return ((),) * len(self.leads)

    def title(self, index: int) -> str:
        """What to call a lead in a heading. Only a confirmed side is ever named."""
        lead = self.leads[index]
        return _SIDE_WORDS[lead.side] if self.sides_confirmed and index < self.pair_size else lead.name

    def place(self, leads: Sequence[int]) -> str:
        """Where something is that these leads show, for a banner."""
        titles = list(dict.fromkeys(map(self.title, sorted(leads))))
        return "BOTH SIDES" if titles == list(_SIDE_WORDS.values()) else " and ".join(titles)

    def derive(self, values: NDArray[Any]) -> NDArray[Any]:
        """From (samples, columns) to (samples, leads)."""
        derived = np.empty((len(values), len(self.leads)), values.dtype)
        with np.errstate(invalid="ignore", over="ignore"):
            for index, lead in enumerate(self.leads):
                derived[:, index] = _combine(lead, list(values.T))
        return derived

    def derive_checked(self, columns: Sequence[Checked]) -> list[Checked]:
        """A lead has the faults of all its channels. Its flags are its own, and may be added to."""
        values = [values for values, _ in columns]
        return [
            (_combine(lead, values), np.bitwise_or.reduce([columns[each][1] for each in lead.columns]))
            for lead in self.leads
        ]

    def impedances_kohm(self, of_columns: Sequence[float]) -> tuple[float, ...]:
        """Each lead has that of its worst electrode."""
        return tuple(
            float(np.fmax.reduce([of_columns[each] for each in lead.columns])) for lead in self.leads
        )


def _combine(lead: Lead, columns: Sequence[NDArray[np.float64]]) -> NDArray[np.float64]:
    values = columns[lead.plus[0]]
    for column in lead.plus[1:]:
        values = values + columns[column]
    for column in lead.minus:
        values = values - columns[column]
    return values

"""Leads, and the one place where they are derived from channels."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.model.stream import Channel
from monitor.montage import labels, positions
from monitor.montage.average import AverageReference

# A column's finite values, and its flags: 0 where it is sound.
Checked = tuple[NDArray[np.float64], NDArray[np.int8]]

_SIDE_WORDS = {"L": "LEFT", "R": "RIGHT"}
_MIDLINE = "MIDLINE"
_NAMED_IN_A_BANNER = 3
_REGION_SHARE = 0.6  # of the leads; those at a focus's edge lie in the next region
_REMEMBERED_PLACES = 1024


@dataclass(frozen=True)
class Lead:
    name: str  # `C3`, or `F3-P3`; no other lead of its montage has it
    side: str  # `L`, `R`, or empty on the midline and where it is unknown; a lead of the pair always has one
    plus: tuple[int, ...]  # the lead is the sum of these, less those; both are positions in `Montage.columns`
    minus: tuple[int, ...] = ()
    sites: tuple[str, ...] = ()  # its electrodes, as far as the labels name them
    region: str = ""  # `frontal`, `temporal` and the like
    is_averaged: bool = False  # the average of all such leads' columns is taken off as well

    @property
    def columns(self) -> tuple[int, ...]:
        return self.plus + self.minus

    def derive(
        self, columns: Sequence[NDArray[Any]] | Mapping[int, NDArray[Any]], average: ArrayLike = np.nan
    ) -> NDArray[Any]:
        """From the samples of the montage's columns, of which it needs only its own."""
        values = columns[self.plus[0]] if self.plus else np.zeros_like(columns[self.minus[0]])
        for column in self.plus[1:]:
            values = values + columns[column]
        for column in self.minus:
            values = values - columns[column]
        return values - average if self.is_averaged else values


@dataclass(frozen=True)
class Montage:
    leads: tuple[Lead, ...]  # the pair comes first, left before right
    columns: tuple[int, ...]  # what to ask of `Source.read`
    channels: tuple[Channel, ...]  # the channel of each column
    sides_confirmed: bool = True  # False where neither the labels nor the user gave the pair's sides
    notes: tuple[str, ...] = ()  # doubts about the choice that the user must be shown
    pair_size: int = 2
    name: str = "pair"  # as `--montage` takes it
    order: tuple[int, ...] = ()  # see `reading_order`

    @property
    def rate_hz(self) -> float:
        return self.channels[0].rate_hz

    @property
    def pair(self) -> tuple[Lead, ...]:
        """The one or two leads that fill the boxes."""
        return self.leads[: self.pair_size]

    @cached_property
    def is_one_sided(self) -> bool:
        """Whether the pair is two channels of a BIS sensor, which lie on one side of the head."""
        numbers = [labels.bis_channel(lead.name) for lead in self.pair]
        return len(numbers) == 2 and all(numbers) and (max(numbers) <= 2 or not self.sides_confirmed)

    @cached_property
    def mirrors(self) -> tuple[tuple[int, int], ...]:
        """The positions of each left lead and its right counterpart, the pair's first."""
        further = range(self.pair_size, len(self.leads))
        by_sites = [each for each in further if self.leads[each].sites or self.leads[each].side]
        found = labels.symmetric_pairs([self.leads[each].name for each in by_sites])
        of_pair = [(0, 1)] if len(self.pair) == 2 and not self.is_one_sided else []
        return (*of_pair, *((by_sites[left], by_sites[right]) for left, right in found))

    @cached_property
    def neighbors(self) -> tuple[tuple[int, ...], ...]:
        """For each lead, the positions of those that lie beside it, never across the midline."""
        is_near = self._centers @ self._centers.T > np.cos(np.radians(positions.NEIGHBOR_DEG))
        scalp = [set(positions.on_scalp(lead.sites)) for lead in self.leads]
        sides = [labels.side(lead.name) for lead in self.leads]
        return tuple(
            tuple(
                other
                for other in range(len(scalp))
                if other != index and {sides[index], sides[other]} != {"L", "R"}
                if is_near[index, other] or scalp[index] & scalp[other]
            )
            for index in range(len(scalp))
        )

    @cached_property
    def frontal(self) -> tuple[int, ...]:
        """The leads that are fit for a depth index. A lone lead of no known site is taken to be one."""
        if len(self.leads) == 1 and not self.leads[0].sites:
            return (0,)
        return tuple(
            index
            for index, lead in enumerate(self.leads)
            if positions.lie_before(lead.sites, "FC") or labels.bis_channel(lead.name)
        )

    @property
    def reading_order(self) -> tuple[int, ...]:
        """All leads, chain by chain. Those of the pair that are in no chain come first."""
        return (*(index for index in range(len(self.leads)) if index not in self.order), *self.order)

    @cached_property
    def head_positions(self) -> NDArray[np.float64]:
        """Each lead's x and y by its label: nose up, Fpz and T3 at radius 1, and NaN where unknown."""
        return positions.seen_from_above(self._centers)

    @cached_property
    def _centers(self) -> NDArray[np.float64]:
        return np.array([positions.center(lead.sites) for lead in self.leads])

    def title(self, index: int) -> str:
        """What to call a lead in a heading. Only a confirmed side is ever named."""
        lead = self.leads[index]
        return _SIDE_WORDS[lead.side] if self.sides_confirmed and index < self.pair_size else lead.name

    def place(self, leads: Sequence[int]) -> str:
        """Where something is that these leads show, for a banner."""
        key = frozenset(leads)
        if key not in self._places:
            if len(self._places) >= _REMEMBERED_PLACES:
                self._places.clear()
            self._places[key] = self._describe(sorted(key))
        return self._places[key]

    @cached_property
    def _places(self) -> dict[frozenset[int], str]:
        return {}

    def _describe(self, leads: list[int]) -> str:
        if all(index < self.pair_size for index in leads):
            titles = list(dict.fromkeys(map(self.title, leads)))
            return "BOTH SIDES" if titles == list(_SIDE_WORDS.values()) else " and ".join(titles)
        words = {self._side_word(index) for index in leads}
        if words >= set(_SIDE_WORDS.values()):
            return "BOTH SIDES"
        if words == {_MIDLINE}:
            return _MIDLINE
        if "" not in words:
            [side] = words - {_MIDLINE}
            return f"{side} {self.region(leads)}".strip()
        names = [self.leads[index].name for index in leads]
        if len(names) > _NAMED_IN_A_BANNER:
            names[_NAMED_IN_A_BANNER - 1 :] = [f"{len(names) - _NAMED_IN_A_BANNER + 1} more"]
        return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))

    def _side_word(self, index: int) -> str:
        lead = self.leads[index]
        if lead.side and self.sides_confirmed:
            return _SIDE_WORDS[lead.side]
        scalp = positions.on_scalp(lead.sites)
        return _MIDLINE if scalp and all(site.endswith("z") for site in scalp) else ""

    def region(self, leads: Sequence[int]) -> str:
        """Where most of these leads lie; `hemisphere` if they spread over one side; empty if unknown."""
        own = [self.leads[index] for index in set(leads)]
        regions = Counter(lead.region for lead in own)
        for region, count in regions.items():
            if count >= _REGION_SHARE * len(own):
                return region
        if region := positions.region_of(labels.sites(self.shared_site(leads))):
            return region
        return "hemisphere" if len({lead.side for lead in own} - {""}) == 1 else ""

    def shared_site(self, leads: Sequence[int]) -> str:
        """The one electrode that is in all these leads and in no other, or empty."""
        if not leads:
            return ""
        first = self.leads[leads[0]]
        found = [
            site
            for site in first.sites
            if {index for index, lead in enumerate(self.leads) if site in lead.sites} == set(leads)
        ]
        return labels.spelled(found[0], first.name) if len(found) == 1 else ""

    @cached_property
    def _averaged(self) -> list[int]:
        return [lead.plus[0] for lead in self.leads if lead.is_averaged]

    def derive(self, values: NDArray[Any]) -> NDArray[Any]:
        """From (samples, columns) to (samples, leads). An average leaves out only what is missing."""
        derived = np.empty((len(values), len(self.leads)), values.dtype)
        columns, averaged = list(values.T), values[:, self._averaged]
        with np.errstate(invalid="ignore", over="ignore"):
            is_known = np.isfinite(averaged)
            average = averaged.sum(axis=1, where=is_known) / is_known.sum(axis=1)
            for index, lead in enumerate(self.leads):
                derived[:, index] = lead.derive(columns, average)
        return derived

    def derive_checked(
        self, columns: Sequence[Checked], reference: AverageReference | None = None
    ) -> list[Checked]:
        """A lead has the faults of its own channels. Its flags are its own, and may be added to.

        The blocks of one stream must share a `reference`.
        """
        values, average = [values for values, _ in columns], np.empty(0)
        if self._averaged:
            average = (reference or AverageReference(self.rate_hz)).push(
                np.array([values[each] for each in self._averaged]),
                np.array([columns[each][1] for each in self._averaged]) != 0,
            )
        return [
            (
                lead.derive(values, average),
                np.bitwise_or.reduce([columns[each][1] for each in lead.columns]),
            )
            for lead in self.leads
        ]

    def impedances_kohm(self, of_columns: Sequence[float]) -> tuple[float, ...]:
        """Each lead has that of its worst electrode."""
        return tuple(
            float(np.fmax.reduce([of_columns[each] for each in lead.columns])) for lead in self.leads
        )

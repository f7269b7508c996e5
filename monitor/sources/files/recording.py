"""A finished recording as a source. Each format fetches its samples, and the timeline is laid out here."""

import math
import re
from abc import abstractmethod
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from monitor.model.blocks import length_of, part_of
from monitor.model.settings import SourceOptions
from monitor.model.spans import Bounds
from monitor.model.stream import (
    MIN_RATE_HZ,
    BadSpan,
    Baseline,
    Gap,
    Impedance,
    LimitChange,
    LockLost,
    Mark,
    Origin,
    Samples,
    SeriesValues,
    Source,
    SourceInfo,
    SourceItem,
)
from monitor.sources.files.channels import Fetch, Sized, is_trigger_label
from monitor.sources.files.limits import MAX_GAP_S, MAX_GAPS, MAX_MARKS, MAX_SAMPLES, MAX_TOTAL_GAP_S
from monitor.sources.files.series import Series, piece_bounds, with_series
from monitor.system.errors import InputError

if TYPE_CHECKING:
    from monitor.sources.files.mark_book import MarkBook

# Long enough that the cost of a block does not count, and short enough to stay in the processor's cache.
BLOCK_SAMPLES = 16_384
BLOCK_VALUES = 262_144

# MNE's convention. BrainVision's files put a marker's type before its text.
_BAD = re.compile(r"(Comment/)?(BAD|[Bb]ad(?![a-z]))")

Change = Baseline | LimitChange | Impedance | LockLost


@dataclass(frozen=True)
class Hole:
    """A gap in every channel, by its place on the timeline."""

    time_s: float
    duration_s: float
    reason: str = ""


class Recording(Source):
    format: str  # for the user's eyes
    gains: NDArray[np.float64]  # of each channel, from what `fetch` gives to what is read
    units: Sequence[str]  # of each channel, as the file has them
    marks: Sequence[Mark] = ()  # this and the next two are in order of time
    holes: Sequence[Hole] = ()
    changes: Sequence[tuple[float, Change]] = ()
    book: MarkBook  # has corrected `marks`, and takes further corrections
    holes_are_filled = False  # whether the file holds stand-in samples for its gaps
    held: ExitStack  # its open files, temporary ones too

    @abstractmethod
    def stored_samples(self, column: int) -> int:
        """How many samples of this channel the file holds."""

    @abstractmethod
    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        """A new array of these stored samples, shaped (samples, columns), in the file's own unit."""

    def _set_info(
        self,
        name: str,
        sized: Sized,
        options: SourceOptions,
        duration_s: float,
        notes: Sequence[str],
        start: datetime | None = None,
    ) -> None:
        """How each format ends its opening."""
        self.gains, self.units = sized.gains, sized.units
        self.info = SourceInfo(
            name,
            Origin.FILE,
            sized.channels,
            phase_locked=options.phase_locked,
            start=start,
            duration_s=duration_s,
            notes=tuple(notes),
        )

    def read(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        rates = {self.info.channels[column].rate_hz for column in columns}
        if len(rates) != 1:
            raise InputError(f"Choose one or more channels of {self.info.name} that share a rate.")
        rate_hz = rates.pop()
        changes = [
            (round(time_s * rate_hz), _for_columns(change, columns)) for time_s, change in self.changes
        ]
        items = _with_marks(_with_changes(self._pieces(columns, rate_hz), changes), self.marks, rate_hz)
        return with_series(items, self.series().values(), rate_hz)

    def close(self) -> None:
        self.held.close()

    def series(self) -> dict[str, Series]:
        """The file's outside series, by name. Unless a format has others, they are its slow channels."""
        return {
            channel.label: self._slow_channel(column)
            for column, channel in enumerate(self.info.channels)
            if channel.rate_hz < MIN_RATE_HZ and not is_trigger_label(channel.label)
        }

    def _slow_channel(self, column: int) -> Iterator[SeriesValues]:
        channel = self.info.channels[column]
        ends_s = [end for hole in self.holes for end in (hole.time_s, hole.time_s + hole.duration_s)]
        for start, stop in piece_bounds(self.stored_samples(column)):
            time_s = np.array(self.on_timeline((np.arange(start, stop) / channel.rate_hz).tolist()))
            values = self.fetch([column], start, stop)[:, 0]
            if self.holes_are_filled:
                values[np.searchsorted(ends_s, time_s, "right") % 2 == 1] = np.nan
            yield SeriesValues(time_s, values, channel.label, self.units[column])

    def on_timeline(self, stored_s: Sequence[float]) -> list[float]:
        """From times that count only the stored samples to times that count the gaps too."""
        holes = () if self.holes_are_filled else self.holes
        missing_s = np.cumsum([0.0, *(hole.duration_s for hole in holes)])
        at_s = np.array([hole.time_s for hole in holes]) - missing_s[:-1]
        return (stored_s + missing_s[np.searchsorted(at_s - 1e-7, stored_s)]).tolist()

    def marks_at(self, texts: Sequence[tuple[int, str]], rate_hz: float) -> list[Mark]:
        """From stored samples, each with its text."""
        times_s = self.on_timeline([sample / rate_hz for sample, _ in texts])
        return [Mark(time_s, text) for time_s, (_, text) in zip(times_s, texts, strict=True)]

    def _pieces(self, columns: Sequence[int], rate_hz: float) -> Iterator[Samples | Gap]:
        total = self.stored_samples(columns[0])
        stored = position = 0
        missing_s = 0.0  # how far the timeline is ahead of the stored samples
        for hole in self.holes:
            stop = int(np.clip(round((hole.time_s - missing_s) * rate_hz), stored, total))
            yield from self._blocks(columns, stored, stop)
            position += stop - stored
            length = max(0, round((hole.time_s + hole.duration_s) * rate_hz) - position)
            if self.holes_are_filled:
                length = min(length, total - stop)
                stored = stop + length
            else:
                stored, missing_s = stop, missing_s + hole.duration_s
            position += length
            if length:
                yield Gap(length, hole.reason)
        yield from self._blocks(columns, stored, total)

    def _blocks(self, columns: Sequence[int], start: int, stop: int) -> Iterator[Samples]:
        length = min(BLOCK_SAMPLES, max(1, BLOCK_VALUES // len(columns)))
        gains = self.gains[list(columns)]
        for first in range(start, stop, length):
            try:
                values = self.fetch(columns, first, min(first + length, stop))
            except OSError as error:
                raise InputError(
                    f"Cannot go on reading {self.info.name}: {error.strerror or error}."
                ) from error
            with np.errstate(over="ignore", invalid="ignore"):
                values *= gains
            yield Samples(values)


def _for_columns(change: Change, columns: Sequence[int]) -> Change:
    if not isinstance(change, Impedance):
        return change
    return Impedance(tuple(change.kohm[each] if each < len(change.kohm) else math.nan for each in columns))


def _with_changes(pieces: Iterable[Samples | Gap], changes: list[tuple[int, Change]]) -> Iterator[SourceItem]:
    """Put each change just before its own sample."""
    position = done = 0
    for piece in pieces:
        start, length = 0, length_of(piece)
        while done < len(changes) and (cut := changes[done][0] - position) < length:
            if cut > start:
                yield part_of(piece, start, cut)
                start = cut
            yield changes[done][1]
            done += 1
        yield part_of(piece, start, length)
        position += length
    yield from (change for _, change in changes[done:])


def _with_marks(items: Iterable[SourceItem], marks: Sequence[Mark], rate_hz: float) -> Iterator[SourceItem]:
    """Put each mark before the block that it falls in."""
    position = done = 0
    for item in items:
        position += length_of(item)
        due = bisect_left(marks, (position + 0.5) / rate_hz, lo=done, key=lambda mark: mark.time_s)
        yield from map(as_item, marks[done:due])
        done = due
        yield item
    yield from map(as_item, marks[done:])


def is_bad_span(mark: Mark) -> bool:
    return mark.duration_s > 0 and bool(_BAD.match(mark.text))


def as_item(mark: Mark) -> Mark | BadSpan:
    return BadSpan(mark.time_s, mark.duration_s, mark.text) if is_bad_span(mark) else mark


def stretched(mark: Mark, factor: float) -> Mark:
    """Where the user overrides a file's rate, its marks must stay at their samples."""
    return replace(mark, time_s=mark.time_s * factor, duration_s=mark.duration_s * factor)


def place_marks(name: str, marks: Iterable[Mark], duration_s: float, notes: list[str]) -> list[Mark]:
    """The marks that touch the timeline, in order. A note tells of the others."""
    inside, outside = [], 0
    for mark in marks:
        end_s = mark.time_s + mark.duration_s
        if not (math.isfinite(end_s) and end_s > -0.001 and mark.time_s < duration_s + 0.001):
            outside += 1
        elif mark.time_s < 0:
            inside.append(replace(mark, time_s=0.0, duration_s=max(0.0, end_s)))
        else:
            inside.append(mark)
        require_mark_count(name, len(inside))
    if outside:
        notes.append(
            f"{name} has marks that lie outside its samples, which are left out ({outside:,} in all)."
        )
    return sorted(inside, key=lambda mark: mark.time_s)


def missing_stretches(
    name: str, fetch: Fetch, samples: int, rate_hz: float, stored: Iterable[Bounds] | None = None
) -> list[Hole]:
    """Where every column is NaN. Only the `stored` spans of samples are looked at, if they are given."""
    if samples > MAX_SAMPLES:
        raise InputError(f"{name} spans more than the limit of {MAX_SAMPLES:,} samples. Split the file.")
    edges = [0]  # of the gaps: a start, an end, a start and so on
    for first, stop in [(0, samples)] if stored is None else stored:
        for start in range(int(first), min(int(stop), samples), BLOCK_SAMPLES):
            is_known = np.isfinite(fetch(start, min(start + BLOCK_SAMPLES, int(stop), samples))).any(axis=1)
            turns = (start + np.flatnonzero(np.diff(is_known, prepend=False, append=False))).tolist()
            if start and turns[:1] == edges[-1:]:  # the samples go on from the last block
                del edges[-1], turns[0]
            edges += turns
            require_gap_count(name, len(edges) // 2)
    holes = [
        Hole(start / rate_hz, (end - start) / rate_hz, "missing from the file")
        for start, end in zip(edges[::2], [*edges[1::2], samples], strict=True)
        if end > start
    ]
    require_short_gaps(name, holes)
    return holes


def require_mark_count(name: str, count: int) -> None:
    if count > MAX_MARKS:
        raise InputError(
            f"{name} has more than {MAX_MARKS:,} marks, which is Glassbox's limit. Split the file."
        )


def require_gap_count(name: str, count: int) -> None:
    if count > MAX_GAPS:
        raise InputError(
            f"{name} has more than {MAX_GAPS:,} gaps, which is Glassbox's limit. Split the file."
        )


def require_short_gaps(name: str, holes: Sequence[Hole]) -> None:
    way_out = "Mend its times, or split the file at its gaps."
    for hole in holes:
        if not hole.duration_s <= MAX_GAP_S:
            raise InputError(
                f"{name} has a gap of {hole.duration_s / 3600:,.5g} h after {hole.time_s:.10g} s, "
                f"and the limit is {MAX_GAP_S // 3600} h. {way_out}"
            )
    if sum(hole.duration_s for hole in holes) > MAX_TOTAL_GAP_S:
        raise InputError(
            f"The gaps of {name} add up to more than the limit of {MAX_TOTAL_GAP_S // 3600} h. {way_out}"
        )

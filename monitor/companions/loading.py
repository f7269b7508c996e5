"""A recording with the monitor's artifact flags, to be read piece by piece, and tables of results."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim.packets import GAP, NOT_COUNTED, Status
from monitor.analyses.signals import Mains
from monitor.companions.spool import ColumnSpool
from monitor.model.samples import find_hum, power_of_seconds, runs
from monitor.model.settings import Settings
from monitor.model.spans import union
from monitor.model.stream import (
    BadSpan,
    Channel,
    Gap,
    Impedance,
    Mark,
    Notice,
    Origin,
    Samples,
    Source,
    SourceInfo,
)
from monitor.montage.choose import choose_leads
from monitor.montage.leads import Lead, Montage
from monitor.pipeline.input_checks import InputChecks
from monitor.pipeline.screening import find_artifacts
from monitor.system.columns import columns_of, table_of
from monitor.system.errors import InputError
from monitor.system.progress import Progress, for_each_channel, share_of

# The part of `Status.OVERVOLTAGE` that is not merely a large wave, which a spike or a blink may well be.
RAILED = 128
MARKED_BAD = 256

# What each method leaves out is one of these.
NO_SIGNAL = GAP | MARKED_BAD | int(Status.DEAD | Status.LEAD_OFF)
DESTROYED = RAILED | int(Status.CAUTERY)
ANY_ARTIFACT = NO_SIGNAL | DESTROYED | int(NOT_COUNTED)

# Counts of unknown size are screened as if they were an EEG of this median size.
_NOMINAL_UV = 20.0
_POOR_SHARE = 0.2
_BLOCK_S = 60

# A long recording is filtered in pieces, with margins in which a 0.1 Hz high-pass settles to rounding.
PIECE_S = 600
_MARGIN_S = 60

Flagged = tuple[int, int, int]  # a first sample, a stop and a flag
ReadRange = Callable[[int, int], NDArray[np.float32]]


@dataclass(frozen=True)
class Screened:
    info: SourceInfo
    montage: Montage
    spool: ColumnSpool  # of the montage's columns
    flagged: Sequence[NDArray[np.int64]]  # for each lead, rows of `Flagged`
    marks: tuple[Mark, ...]
    notes: tuple[str, ...]

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(lead.name for lead in self.montage.leads)

    @property
    def rate_hz(self) -> float:
        return self.montage.rate_hz

    @property
    def duration_s(self) -> float:
        return self.spool.length / self.rate_hz

    def without(
        self, flags: int, lead: int | None = None, start: int = 0, stop: int | None = None
    ) -> NDArray[np.float32]:
        """The samples of one lead, or (samples, leads), with NaN wherever one of these flags holds."""
        if lead is None:
            return np.array([self.without(flags, each, start, stop) for each in range(len(self.flagged))]).T
        stop = self.spool.length if stop is None else min(stop, self.spool.length)
        values = _read_lead(self.spool, self.montage.leads[lead], start, stop)
        for first, last in self.spans(flags, lead, start, stop).tolist():
            values[max(first - start, 0) : last - start] = np.nan
        return values

    def spans(self, flags: int, lead: int, start: float = 0, stop: float = math.inf) -> NDArray[np.int64]:
        """The first sample and the stop of those that have one of these flags and touch this range."""
        firsts, lasts, own = self.flagged[lead].T
        return self.flagged[lead][(own & flags != 0) & (firsts < stop) & (lasts > start), :2]

    def pieces(self, flags: int, lead: int, grid: int = 1) -> Iterator[tuple[int, NDArray[np.float32]]]:
        """For each `PIECE_S` and its margins: the first sample, a multiple of `grid`, and the samples."""
        for start_s in range(0, math.ceil(self.duration_s), PIECE_S):
            first = int(max(start_s - _MARGIN_S, 0) * self.rate_hz) // grid * grid
            yield first, self.without(flags, lead, first, int((start_s + PIECE_S + _MARGIN_S) * self.rate_hz))

    def hum(self, flags: int, lead: int, mains: str) -> Mains:
        """Settles `auto` for the whole of a lead, so that all its pieces are filtered alike."""
        if mains != "auto":
            return str(mains)
        blocks = _blocks(partial(self.without, flags, lead), self.spool.length, PIECE_S * round(self.rate_hz))
        return find_hum(
            np.sum([power_of_seconds(each, self.rate_hz) for each in blocks], axis=0), self.rate_hz
        )

    def _left_out_s(self, flags: int) -> list[float]:
        joined = (union(map(tuple, self.spans(flags, lead).tolist())) for lead in range(len(self.flagged)))
        return [sum(stop - start for start, stop in spans) / self.rate_hz for spans in joined]

    def warnings(self) -> list[str]:
        """Names the leads with little to analyze, whose results could pass for those of a quiet brain."""
        shares = [seconds / self.duration_s for seconds in self._left_out_s(NO_SIGNAL | DESTROYED)]
        poor = [
            f"{label} ({share:.0%})"
            for label, share in zip(self.labels, shares, strict=True)
            if share > _POOR_SHARE
        ]
        return (
            [f"Much of {self.info.name} is missing, marked bad, dead or clipped: {', '.join(poor)}."]
            if poor
            else []
        )

    def describe(self, flags: int) -> dict[str, Any]:
        """What every summary says of its source."""
        return {
            "source": self.info.name,
            "start": self.info.start.isoformat() if self.info.start else None,
            "channels": list(self.labels),
            "rate_hz": self.rate_hz,
            "duration_s": self.duration_s,
            "left_out_s": dict(zip(self.labels, self._left_out_s(flags), strict=True)),
            "notes": list(self.notes),
        }

    def labeled(self, table: NDArray[np.void], without: Sequence[str] = ()) -> NDArray[np.void]:
        """The table with labels in place of the positions in its `channel`."""
        columns = {name: values for name, values in columns_of(table).items() if name not in without}
        return table_of(columns | {"channel": np.array(self.labels, object)[table["channel"]]})


def read_recording(
    source: Source,
    channels: Sequence[str] | None = None,
    *,
    need_microvolts: bool = True,
    progress: Progress | None = None,
) -> Screened:
    """Read and screen these leads of a finished source. With none named, they are its good EEG channels."""
    info = source.info
    if info.origin is Origin.LIVE or info.duration_s is None:
        raise InputError(f"{info.name} has no end. Record it with glassbox live, and give the recording.")
    montage = choose_leads(info, channels, need_microvolts=need_microvolts)
    reader = _Reader(montage, info.duration_s, share_of(progress, 0, 0.1))
    for item in source.read(montage.columns):
        reader.take(item)
    spool = reader.finish()
    if spool.length == 0:
        raise InputError(f"{info.name} holds no samples. Copy or export the recording again.")

    def screen_column(column: int) -> list[Flagged]:
        found = _screen(partial(spool.read, column), spool.length, montage.channels[column])
        return found + reader.lead_off[column]

    def screen_lead(index: int) -> NDArray[np.int64]:
        """A difference has the faults of both its electrodes, and is dead where they are bridged."""
        lead = montage.leads[index]
        found = [*reader.bad, *(span for column in lead.columns for span in of_columns[column])]
        if len(lead.columns) > 1:
            channel = replace(montage.channels[lead.columns[0]], limits=None)
            found += _screen(partial(_read_lead, spool, lead), spool.length, channel)
        flagged = np.array(found, np.int64).reshape(-1, 3)
        flagged[:, :2] = flagged[:, :2].clip(0, spool.length)
        return flagged

    of_columns = for_each_channel(screen_column, range(len(montage.columns)), share_of(progress, 0.1, 0.9))
    flagged = for_each_channel(screen_lead, range(len(montage.leads)), share_of(progress, 0.9, 1))
    marks = tuple(sorted(reader.marks, key=lambda mark: mark.time_s))
    return Screened(info, montage, spool, flagged, marks, (*info.notes, *montage.notes, *reader.notes))


class _Reader:
    """Lays a source's items out on its timeline. Outside series are of no use to these methods."""

    def __init__(self, montage: Montage, duration_s: float, progress: Progress) -> None:
        self.marks: list[Mark] = []
        self.notes: list[str] = []
        self.bad: list[Flagged] = []
        self.lead_off: list[list[Flagged]] = [[] for _ in montage.columns]
        self._spool = ColumnSpool(len(montage.columns))
        self._off_since: dict[int, int] = {}  # by column
        self._rate_hz, self._duration_s, self._progress = montage.rate_hz, duration_s, progress

    def take(self, item: object) -> None:
        match item:
            case Samples(values):
                self._spool.append(values)
            case Gap(samples):
                self._spool.append(np.broadcast_to(np.nan, (samples, len(self.lead_off))))
            case Impedance(kohm):
                self._set_off([column for column, each in enumerate(kohm) if each > Settings.lead_off_kohm])
            case BadSpan(time_s, duration_s):
                ends = np.clip([time_s, time_s + duration_s], 0, 1e12) * self._rate_hz
                self.bad.append((round(ends[0] + 1e-3), round(ends[1] + 1e-3), MARKED_BAD))
            case Mark(kind="mark"):
                self.marks.append(item)
            case Notice(text):
                self.notes.append(text)
        self._progress(min(self._spool.length / max(self._duration_s * self._rate_hz, 1), 1))

    def finish(self) -> ColumnSpool:
        self._set_off([])
        return self._spool

    def _set_off(self, columns: list[int]) -> None:
        now = self._spool.length
        for column in self._off_since.keys() - columns:
            self.lead_off[column].append((self._off_since[column], now, Status.LEAD_OFF.value))
        self._off_since = {column: self._off_since.get(column, now) for column in columns}


def _read_lead(spool: ColumnSpool, lead: Lead, start: int, stop: int) -> NDArray[np.float32]:
    with np.errstate(invalid="ignore", over="ignore"):
        return lead.derive({column: spool.read(column, start, stop) for column in lead.columns})


def _blocks(read: ReadRange, length: int, step: int) -> Iterator[NDArray[np.float32]]:
    return (read(start, min(start + step, length)) for start in range(0, length, step))


def _screen(read: ReadRange, length: int, channel: Channel) -> list[Flagged]:
    step = round(_BLOCK_S * channel.rate_hz)
    blocks = partial(_blocks, read, length, step)

    def where(test: Callable[[NDArray[np.float32]], NDArray[np.bool_]], flag: int) -> list[Flagged]:
        found = (index * step + runs(test(block)) for index, block in enumerate(blocks()))
        return [(start, stop, flag) for spans in found for start, stop in spans.tolist()]

    gaps = where(lambda block: ~np.isfinite(block), GAP)
    if channel.problem or channel.unit != "uV":
        # Without a unit, only gaps and dead stretches can be told.
        gain = _nominal_gain(np.concatenate([block[:: length // step + 1].copy() for block in blocks()]))
        found = find_artifacts((gain * block for block in blocks()), Channel("", channel.rate_hz))
        return gaps + [span for span in found if span[2] & NO_SIGNAL]
    # Rounded as the samples were, or a clipped one could fall short of its rail.
    limits = channel.limits and (float(np.float32(channel.limits[0])), float(np.float32(channel.limits[1])))
    plain = Channel("", channel.rate_hz, limits=limits)
    flagged = [span for span in find_artifacts(blocks(), plain) if span[2] & ANY_ARTIFACT]
    if any(flag == Status.OVERVOLTAGE for *_, flag in flagged):
        checks = InputChecks(plain)
        flagged += where(lambda block: checks.push(block)[1] & Status.OVERVOLTAGE.value != 0, RAILED)
    return gaps + flagged


def _nominal_gain(counts: NDArray[np.float32]) -> float:
    known = counts[np.isfinite(counts)]
    sizes = np.abs(known - np.median(known)) if len(known) else known
    return float(_NOMINAL_UV / np.median(sizes[sizes > 0])) if sizes.any() else 1.0


def with_columns(table: NDArray[np.void], **first: Any) -> NDArray[np.void]:
    """The table with these columns in front. Each is an array or one value, and replaces any of its name."""
    columns = {
        name: np.full(len(table), values, object if isinstance(values, str) else None)
        for name, values in first.items()
    }
    return table_of(columns | columns_of(table) | columns)

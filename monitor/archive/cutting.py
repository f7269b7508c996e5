"""Cuts a source into intervals and packs each one's signal, and makes a source of them again."""

import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from monitor.archive.documents import (
    INTERVAL_S,
    Cue,
    Document,
    border,
    decode_cue,
    decode_info,
    decode_mark,
    encode_cue,
    encode_mark,
    tracks_of,
)
from monitor.archive.packing import (
    decode_json,
    decode_values,
    encode_json,
    encode_values,
    join_parts,
    split_parts,
)
from monitor.archive.stores import Store
from monitor.model.stream import (
    BadSpan,
    Gap,
    Impedance,
    Mark,
    Samples,
    SeriesValues,
    Source,
    SourceInfo,
    SourceItem,
)
from monitor.system.errors import InputError


@dataclass
class Piece:
    """One interval of the channels of one rate."""

    values: NDArray[np.float64]  # (samples, channels), with NaN in a gap
    cues: list[tuple[int, Cue]] = field(default_factory=list)  # each with the sample that it comes before
    marks: list[Mark | BadSpan] = field(default_factory=list)
    series: list[SeriesValues] = field(default_factory=list)  # as they came, whatever their times


def cut(source: Source) -> Iterator[list[Piece]]:
    """For each interval, a piece for each of `tracks_of(source.info)`."""
    tracks = tracks_of(source.info)
    for pieces in zip_longest(*(_cut_track(source, track) for track in tracks)):
        yield [piece or Piece(np.empty((0, len(track)))) for piece, track in zip(pieces, tracks, strict=True)]


def _cut_track(source: Source, columns: Sequence[int]) -> Iterator[Piece]:
    rate_hz = source.info.channels[columns[0]].rate_hz
    interval = filled = 0
    marks: list[Mark | BadSpan] = []
    waiting: list[Cue] = []  # for the next sample, which may open the next interval

    def blank() -> Piece:
        return Piece(
            np.full((border(interval + 1, rate_hz) - border(interval, rate_hz), len(columns)), np.nan)
        )

    piece = blank()
    for item in source.read(columns):
        if isinstance(item, Mark | BadSpan):
            marks.append(item)
        elif isinstance(item, Samples | Gap):
            done, count = 0, item.samples if isinstance(item, Gap) else len(item.values)
            while done < count:
                if filled == len(piece.values):
                    interval, filled = interval + 1, 0
                    piece.marks = [mark for mark in marks if mark.time_s < interval * INTERVAL_S]
                    marks = [mark for mark in marks if mark.time_s >= interval * INTERVAL_S]
                    yield piece
                    piece = blank()
                    continue
                taken = min(count - done, len(piece.values) - filled)
                if isinstance(item, Gap):
                    waiting.append(Gap(taken, item.reason))
                else:
                    piece.values[filled : filled + taken] = item.values[done : done + taken]
                piece.cues += [(filled, cue) for cue in waiting]
                done, filled, waiting = done + taken, filled + taken, []
        elif isinstance(item, SeriesValues):
            piece.series.append(item)
        elif isinstance(item, Cue):
            waiting.append(item)
    if filled:
        yield Piece(
            piece.values[:filled], piece.cues + [(filled, cue) for cue in waiting], marks, piece.series
        )


def describe_interval(recording: Document, info: SourceInfo, interval: int, main: Piece) -> Document:
    rate_hz = info.channels[tracks_of(info)[0][0]].rate_hz
    return {
        "recording": recording["id"],
        "interval": interval,
        "case": recording["case"],
        "time_s": float(interval * INTERVAL_S),
        "duration_s": min(float(INTERVAL_S), recording["duration_s"] - interval * INTERVAL_S),
        "rate_hz": rate_hz,
        "gap_s": int(np.isnan(main.values).all(axis=1).sum()) / rate_hz,
        "marks": list(map(encode_mark, main.marks)),
        "tags": {},
        "results": {},
    }


def encode_signal(info: SourceInfo, pieces: Sequence[Piece]) -> bytes:
    def encode(piece: Piece, track: list[int]) -> bytes:
        steps = [info.channels[column].step for column in track]
        cues = encode_json([encode_cue(*cue) for cue in piece.cues])
        return join_parts([cues, *map(encode_values, piece.values.T, steps, strict=True)])

    return join_parts(map(encode, pieces, tracks_of(info), strict=True))


def decode_signal(data: bytes, track: int, picks: Sequence[int]) -> Piece:
    """Only these channels of this track are unpacked."""
    cues, *channels = split_parts(split_parts(data)[track])
    values = np.column_stack([decode_values(channels[pick]) for pick in picks])
    return Piece(values, [decode_cue(each) for each in decode_json(cues)])


_BYTES_PER_FETCH = 4_000_000
_MOST_PER_FETCH = 60


class ArchivedRecording(Source):
    def __init__(self, store: Store, recording: Document) -> None:
        self.info = decode_info(recording)
        self.id: str = recording["id"]
        self.intervals: int = recording["intervals"]
        self._store = store

    def read(self, columns: Sequence[int]) -> Iterator[SourceItem]:
        gap = None  # one that a border has cut is whole again
        for piece in self.pieces(columns, range(self.intervals)):
            for item in _items_of(piece):
                if isinstance(item, Gap) and gap and gap.reason == item.reason:
                    gap = Gap(gap.samples + item.samples, gap.reason)
                    continue
                if gap and not isinstance(item, Mark | BadSpan):
                    yield gap
                    gap = None
                if isinstance(item, Gap):
                    gap = item
                else:
                    yield item
        if gap:
            yield gap

    def pieces(self, columns: Sequence[int], intervals: range) -> Iterator[Piece]:
        tracks = tracks_of(self.info)
        [track] = [number for number, each in enumerate(tracks) if columns[0] in each]
        picks = [tracks[track].index(column) for column in columns]
        for document, signal in self._fetch(intervals):
            try:
                piece = decode_signal(signal, track, picks)
            except (zlib.error, struct.error, ValueError, IndexError) as error:
                raise self._damaged(document["interval"]) from error
            piece.marks = list(map(decode_mark, document["marks"]))
            piece.cues = [
                (
                    sample,
                    Impedance(tuple(cue.kohm[pick] for pick in picks)) if isinstance(cue, Impedance) else cue,
                )
                for sample, cue in piece.cues
            ]
            yield piece

    def _fetch(self, intervals: range) -> Iterator[tuple[Document, bytes]]:
        count = 1
        while intervals:
            wanted, intervals = intervals[:count], intervals[count:]
            found = self._store.read_intervals(self.id, wanted)
            if len(found) < len(wanted):
                raise self._damaged(min(set(wanted) - {document["interval"] for document, _ in found}))
            yield from found
            largest = max(len(signal) for _, signal in found)
            count = max(1, min(_BYTES_PER_FETCH // max(largest, 1), 2 * count, _MOST_PER_FETCH))

    def _damaged(self, interval: int) -> InputError:
        return InputError(
            f'Interval {interval} of "{self.info.name}" is missing or damaged in {self._store.name}. '
            "Remove the case, and add its file again."
        )


def _items_of(piece: Piece) -> Iterator[SourceItem]:
    yield from piece.marks
    done = 0
    for sample, cue in piece.cues:
        if sample > done:
            yield Samples(piece.values[done:sample])
        yield cue
        done = max(done, sample + (cue.samples if isinstance(cue, Gap) else 0))
    if done < len(piece.values):
        yield Samples(piece.values[done:])

"""A stored recording as a source, which yields what its file did."""

import struct
import zlib
from collections.abc import Iterator, Sequence

from monitor.archive.cutting import Piece, decode_signal
from monitor.archive.documents import Document, decode_info, tracks_of
from monitor.archive.stores import Store
from monitor.model.stream import Gap, Impedance, Mark, Samples, Source, SourceItem
from monitor.system.errors import InputError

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
                if gap and not isinstance(item, Mark):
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
            piece.marks = [Mark(**mark) for mark in document["marks"]]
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

"""Turns a source's items into the data records of an EDF+C or BDF+C file. There is no I/O here.

The format has no holes, so a gap is filled with each channel's last value and annotated in the record in
which it begins. A missing sample of a single channel gets that signal's lowest code.
"""

import heapq
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import (
    BadSpan,
    Baseline,
    Gap,
    Impedance,
    LimitChange,
    LockLost,
    Mark,
    Samples,
    SelfTimed,
    SeriesValues,
    SourceInfo,
)
from monitor.recorder.series import WaitingSeries
from monitor.sources.files.edf import notes
from monitor.sources.files.edf.header import Header, SignalHeader, encode_number, own_header, to_ascii
from monitor.sources.files.edf.scale import Quantizer, Scale
from monitor.sources.files.recording import is_bad_span

# Of a record's annotation bytes: kept for its onset and for a note of padding, and for the times of a note.
_RESERVED_BYTES = 96
_TIMES_BYTES = 48
# Beyond the setup, so that the first record has room for a gap and a mark.
_SPARE_BYTES = 192

# Notes that wait for room in a later record. Past this many, a flood of marks is dropped.
MAX_WAITING_NOTES = 100_000

_SHORTEST_RECORD_S, _LONGEST_RECORD_S = 0.09, 60
# At the end, series that still wait for room may add this many records of padding.
_RECORDS_FOR_SERIES = 10


@dataclass(frozen=True)
class Note:
    """An annotation whose text is ready for the file."""

    time_s: float
    text: str
    duration_s: float = 0.0

    def encode(self) -> bytes:
        duration = f"\x15{_encode_seconds(self.duration_s)}" if self.duration_s > 0 else ""
        return f"{_encode_seconds(self.time_s, '+')}{duration}\x14{self.text}\x14\0".encode()


Recordable = Samples | Gap | Impedance | SelfTimed | LockLost | Note

# Gives the next record's samples of the signals that do not run at the main rate, by their position.
OtherRates = Callable[[], Mapping[int, NDArray[np.float64]]]


def choose_record(rates_hz: Sequence[float], total_s: float | None = None) -> tuple[str, list[int]]:
    """A record's duration, and its samples at each rate: about a second, and as true to the rates as can be.

    For 173.61 Hz no whole number of samples lasts a second, and the duration has only eight characters.
    Where `total_s` is known, a shorter record is taken if that spares the file its padding.
    """
    fastest = max(rates_hz)
    lengths_s = [samples / fastest for samples in range(int(fastest + 1e-6), int(fastest / 2), -1)]
    if len(set(rates_hz)) > 1 or not lengths_s:
        lengths_s += [*range(1, _LONGEST_RECORD_S + 1), 1 / min(rates_hz)]

    def counts(length_s: float) -> list[int]:
        return [max(1, round(rate * length_s)) for rate in rates_hz]

    def error(length_s: float) -> float:
        stated_s = float(encode_number(length_s))
        pairs = zip(counts(length_s), rates_hz, strict=True)
        return max(1e-12, *(abs(samples / stated_s / rate - 1) for samples, rate in set(pairs)))

    best_s = 1.0 if error(1.0) <= 1e-12 else min(lengths_s, key=error)
    if total_s:
        sizes = range(round(best_s * fastest), int(_SHORTEST_RECORD_S * fastest), -1)
        fitting_s = (size / fastest for size in sizes if round(total_s * fastest) % size == 0)
        best_s = next((each for each in fitting_s if error(each) <= error(best_s)), best_s)
    return encode_number(best_s), counts(best_s)


def lay_out(
    info: SourceInfo,
    recorded: Mapping[str, Any],
    scales: Sequence[Scale],
    bits: int,
    series_bytes: int = 0,
    total_s: float | None = None,
) -> tuple[Header, Note]:
    """The header of a file of all of `info.channels`, and its first note.

    `series_bytes` is the room that a second of outside series needs.
    """
    record_s, counts = choose_record([channel.rate_hz for channel in info.channels], total_s)
    signals = tuple(
        SignalHeader(
            # No ordinary signal may pass for the annotations.
            to_ascii(channel.label, 16).replace("DF Annotations", "DF_Annotations") or f"Channel {index + 1}",
            to_ascii(channel.unit, 8),
            (scale.physical_min, scale.physical_max),
            (scale.digital_min, scale.digital_max),
            samples,
        )
        for index, (channel, scale, samples) in enumerate(zip(info.channels, scales, counts, strict=True))
    )
    setup = Note(0, notes.encode_setup(info, recorded, signals, scales))
    needed = _RESERVED_BYTES + len(setup.encode()) + _SPARE_BYTES + int(series_bytes * float(record_s))
    # Samples of both widths divide six bytes.
    return own_header(bits, info.start, float(record_s), signals, -(-needed // 6) * 6), setup


class RecordEncoder:
    """Items go in, and whole records come out. The items' columns are the signals at `main`."""

    def __init__(
        self,
        header: Header,
        scales: Sequence[Scale],
        rate_hz: float,
        *,
        setup: Note | None = None,
        main: Sequence[int] | None = None,
        other_rates: OtherRates = dict,
    ) -> None:
        self.clipped: set[int] = set()  # signals of which a value did not fit
        self._dropped_notes = 0
        self._series = WaitingSeries()
        self._header = header
        self._scales = scales
        self._rate_hz = rate_hz
        self._records = header.records
        self._main = list(range(len(scales)) if main is None else main)
        self._other_rates = other_rates
        self._quantizer = Quantizer([scales[index] for index in self._main])
        self._codes = np.empty((header.signals[self._main[0]].samples, len(self._main)), np.int32)
        self._filled = 0
        self._last_codes = np.zeros(len(self._main), np.int32)
        self._last_impedance = ""
        self._due = setup.encode() if setup else b""  # must go into the record that is being filled
        self._waiting: deque[bytes] = deque()  # for room in a record
        # A heap of notes whose time has not come. Readers object to one that lies past the end of a file.
        self._early: list[tuple[float, int, Note]] = []
        self._arrivals = count()

    @property
    def position(self) -> int:
        """On the timeline, in samples."""
        return self._records * len(self._codes) + self._filled

    @property
    def dropped_notes(self) -> int:
        return self._dropped_notes + self._series.dropped

    def encode(self, item: Recordable) -> Iterator[bytes]:
        """The records that `item` completes. Those of a long gap are made one at a time."""
        match item:
            case Samples():
                yield from self._add_samples(item.values)
            case Gap():
                yield from self._add_gap(item)
            case Impedance():
                self._add_impedance(item)
            case Mark():
                self._add_note(Note(item.time_s, notes.encode_mark(item), item.duration_s))
            case BadSpan():
                mark = Mark(item.time_s, item.text, item.duration_s)
                named = mark if is_bad_span(mark) else replace(mark, text=f"BAD_{item.text}".rstrip("_"))
                yield from self.encode(named)
            case SeriesValues():
                self._series.add(item)
            case Baseline():
                self._add_note(Note(item.time_s, notes.encode_baseline(item)))
            case LimitChange():
                self._add_note(Note(item.time_s, notes.encode_limits(item.limits)))
            case LockLost():
                self._add_note(Note(self.position / self._rate_hz, notes.encode_lock_lost()))
            case Note():
                self._add_note(item)

    def finish(self) -> Iterator[bytes]:
        """Pad the last record, and add more while notes are still waiting."""
        self._release_notes()
        self._early.clear()
        last_s, last_record = self.position / self._rate_hz, self._records + _RECORDS_FOR_SERIES
        while self._filled or self._waiting or (self._series.due(last_s) and self._records < last_record):
            rest = len(self._codes) - self._filled
            # Readers round to microseconds, and by the header's rate the record may end a hair earlier.
            start_s, end_s = self.position / self._rate_hz, self._header.record_s * (self._records + 1)
            self._due += Note(start_s, notes.encode_padding(), end_s - start_s - 2e-6).encode()
            yield from self._add_codes(np.broadcast_to(self._last_codes, (rest, len(self._main))))
        self._series.dropped += self._series.due(last_s)

    def _add_samples(self, values: NDArray[np.float64]) -> Iterator[bytes]:
        if len(values):
            codes, clipped = self._quantizer.encode(values)
            self.clipped.update(self._main[column] for column in np.flatnonzero(clipped))
            self._last_codes = codes[-1].copy()
            yield from self._add_codes(codes)

    def _add_gap(self, gap: Gap) -> Iterator[bytes]:
        if gap.samples <= 0:
            return
        start_s, duration_s = self.position / self._rate_hz, gap.samples / self._rate_hz
        note = Note(start_s, notes.encode_gap(gap.reason), duration_s).encode()
        if len(self._due) + len(note) <= self._room:
            self._due += note
            filling = self._last_codes
        else:
            # A record with too many gaps to name. Without its note, a gap must show in the samples.
            filling = self._quantizer.missing
        yield from self._add_codes(np.broadcast_to(filling, (gap.samples, len(self._main))))

    def _add_impedance(self, impedance: Impedance) -> None:
        kohm = np.full(len(self._scales), np.nan)
        kohm[self._main] = impedance.kohm
        text = notes.encode_impedance(Impedance(tuple(kohm)))
        if text != self._last_impedance:
            self._last_impedance = text
            self._add_note(Note(self.position / self._rate_hz, text))

    def _add_note(self, note: Note) -> None:
        # No recording lasts thirty years, and a wilder time would not fit its field.
        is_sane = abs(note.time_s) + abs(note.duration_s) < 1e9
        if is_sane and len(self._waiting) + len(self._early) < MAX_WAITING_NOTES:
            heapq.heappush(self._early, (note.time_s, next(self._arrivals), note))
        else:
            self._dropped_notes += 1

    def _release_notes(self) -> None:
        while self._early and self._early[0][0] <= (self.position + 0.5) / self._rate_hz:
            *_, note = heapq.heappop(self._early)
            for piece in notes.split_text(note.text, self._room - _TIMES_BYTES):
                self._waiting.append(Note(note.time_s, piece, note.duration_s).encode())

    @property
    def _room(self) -> int:
        return self._header.annotation_bytes - _RESERVED_BYTES

    def _add_codes(self, codes: NDArray[np.int32]) -> Iterator[bytes]:
        while len(codes):
            taken = codes[: len(self._codes) - self._filled]
            self._codes[self._filled : self._filled + len(taken)] = taken
            self._filled += len(taken)
            codes = codes[len(taken) :]
            if self._filled == len(self._codes):
                record = self._encode_signals() + self._encode_annotations()
                self._records += 1
                self._filled = 0
                yield record

    def _encode_signals(self) -> bytes:
        signals = dict(zip(self._main, self._codes.T, strict=True))
        for index, values in self._other_rates().items():
            codes, clipped = Quantizer([self._scales[index]]).encode(values[:, None])
            signals[index] = codes[:, 0]
            if clipped[0]:
                self.clipped.add(index)
        words = np.concatenate([signals[index] for index in sorted(signals)]).astype("<i4", copy=False)
        return words.view(np.uint8).reshape(-1, 4)[:, : self._header.sample_bytes].tobytes()

    def _encode_annotations(self) -> bytes:
        onset = Decimal(encode_number(self._header.record_s)) * self._records
        encoded = f"+{onset:f}\x14\x14\0".encode() + self._due
        self._due = b""
        self._release_notes()
        while self._waiting and len(encoded) + len(self._waiting[0]) <= self._header.annotation_bytes:
            encoded += self._waiting.popleft()
        room = self._header.annotation_bytes - len(encoded) - _TIMES_BYTES
        if text := self._series.take(float(onset), self.position / self._rate_hz, room):
            encoded += Note(float(onset), text).encode()
        return encoded.ljust(self._header.annotation_bytes, b"\0")


def _encode_seconds(seconds: float, sign: str = "") -> str:
    """To a tenth of a microsecond, which names a sample at any rate."""
    return f"{seconds:{sign}.7f}".rstrip("0").rstrip(".")

"""The data records of an EDF or BDF file, read a little at a time however large a record is.

In an EDF+ or BDF+ file they also hold annotations: when each record starts, and the marks.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from monitor.model.stream import Mark
from monitor.sources.files.edf.header import Header, SignalHeader, decode_text
from monitor.sources.files.recording import Hole, require_gap_count, require_mark_count
from monitor.system.errors import InputError

# Small records are read whole, this many bytes at once. From larger ones, only the wanted signals are.
READ_BYTES = 1 << 21
SMALL_RECORD_BYTES = 1 << 15

_NUMBER = rb"(?:[0-9]{1,20}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?"
_STAMP = re.compile(rb"([+-]?%s)(?:\x15(%s)?)?" % (_NUMBER, _NUMBER))
_ONSET_ALONE = re.compile(rb"([+-]%s)\x14\x14" % _NUMBER)

# Nihon Kohden leaves out the zero that ends the list with a record's onset.
_UNENDED_ONSET = re.compile(rb"^([^\x14]*\x14\x14)(?=[+-][0-9])")

MAX_SIGNAL_BYTES = 1 << 26


class Records:
    def __init__(self, file: BinaryIO, header: Header, name: str) -> None:
        self._file = file
        self._header = header
        self._name = name

    def counts(self, signals: Sequence[SignalHeader], start: int, stop: int) -> NDArray[np.float64]:
        """The digital values of signals of one rate, shaped (samples, signals)."""
        width = self._header.sample_bytes
        counts = np.empty((stop - start, len(signals)))
        filled = 0
        for parts in self._parts(signals, start, stop):
            length = len(parts[0]) // width
            for column, part in enumerate(parts):
                counts[filled : filled + length, column] = _decode(part, width)
            filled += length
        return counts

    def bytes_by_record(self, signal: SignalHeader) -> Iterator[bytes]:
        """What each record holds of a signal, without the zeros that pad it."""
        size = signal.samples * self._header.sample_bytes
        step = max(1, READ_BYTES // size) * signal.samples
        total = self._header.records * signal.samples
        for start in range(0, total, step):
            data = b"".join(part for [part] in self._parts([signal], start, min(start + step, total)))
            yield from (data[first : first + size].rstrip(b"\0") for first in range(0, len(data), size))

    def _parts(self, signals: Sequence[SignalHeader], start: int, stop: int) -> Iterator[list[bytes]]:
        """Consecutive stretches of the samples, each as the bytes of every signal."""
        width, record_bytes = self._header.sample_bytes, self._header.record_bytes
        per_record = signals[0].samples
        while start < stop:
            record, skipped = divmod(start, per_record)
            offset = self._header.size + record * record_bytes
            if record_bytes <= SMALL_RECORD_BYTES:
                records = min(READ_BYTES // record_bytes, (stop - 1) // per_record - record + 1)
                length = min(stop - start, records * per_record - skipped)
                table = np.frombuffer(self._read(offset, records * record_bytes), np.uint8).reshape(
                    records, -1
                )
                whole = (table[:, each.offset_bytes :][:, : per_record * width].tobytes() for each in signals)
                yield [data[skipped * width : (skipped + length) * width] for data in whole]
            else:
                length = min(stop - start, per_record - skipped)
                yield [
                    self._read(offset + each.offset_bytes + skipped * width, length * width)
                    for each in signals
                ]
            start += length

    def _read(self, offset: int, size: int) -> bytes:
        self._file.seek(offset)
        data = self._file.read(size)
        if len(data) < size:
            raise InputError(
                f"{self._name} became shorter while it was being read. Try again once it is whole."
            )
        return data


def _decode(data: bytes, width: int) -> NDArray[np.integer]:
    if width == 2:
        return np.frombuffer(data, "<i2")
    # As the top three bytes of an int32, a 24-bit value keeps its sign.
    padded = np.zeros((len(data) // 3, 4), np.uint8)
    padded[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
    return padded.view("<i4")[:, 0] >> 8


@dataclass
class Annotations:
    """Times count from the first sample, which comes `first_onset_s` after the header's start."""

    first_onset_s: float = 0.0
    marks: list[Mark] = field(default_factory=list)
    holes: list[Hole] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_annotations(records: Records, header: Header, name: str) -> Annotations:
    signals = [signal for signal in header.annotations if signal.samples]
    clock = _RecordClock(header, name)
    lists = _Lists(name)
    if not signals and clock.is_discontinuous:
        raise InputError(
            f"{name} is {header.format} but has no annotations to place its gaps. Export it again."
        )
    for signal in signals:
        if signal.samples * header.sample_bytes > MAX_SIGNAL_BYTES:
            raise InputError(
                f"A record of {name} has over {MAX_SIGNAL_BYTES >> 20} MB of annotations. Split it."
            )
        for data in records.bytes_by_record(signal):
            onset_s = lists.parse(data)
            if signal is signals[0]:
                clock.tick(onset_s)
    first_s = clock.first_onset_s or 0.0
    found = Annotations(
        first_s, [Mark(round(m.time_s - first_s, 9), m.text, m.duration_s) for m in lists.marks]
    )
    if header.notes and lists.unreadable > max(2, header.records / 2):
        raise InputError(
            f"The records of {name} do not lie where its header says, so its samples cannot be trusted. "
            "Copy or export the recording again."
        )
    if lists.unreadable:
        found.notes.append(
            f"{name} has damaged annotations, which are left out ({lists.unreadable:,} in all)."
        )
    if clock.is_trusted:
        found.holes = clock.holes
    if found.holes and not clock.is_discontinuous:
        found.notes.append(
            f"{name} is not marked as discontinuous, but its records' times show gaps, which are kept."
        )
    return found


class _Lists:
    """Gathers the marks of time-stamped annotation lists."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.marks: list[Mark] = []
        self.unreadable = 0

    def parse(self, data: bytes) -> float | None:
        """Take the marks of one record, and return the onset that it starts with."""
        if alone := _ONSET_ALONE.fullmatch(data):
            return float(alone[1])
        record_onset_s = None
        for index, (onset_s, duration_s, texts) in enumerate(self._split(data)):
            if index == 0 and not texts[0]:
                record_onset_s = onset_s
            self.marks += [Mark(onset_s, decode_text(text), duration_s) for text in texts if text.strip()]
            require_mark_count(self._name, len(self.marks))
        return record_onset_s

    def _split(self, data: bytes) -> Iterator[tuple[float, float, list[bytes]]]:
        for match in re.finditer(rb"[^\0]+", _UNENDED_ONSET.sub(b"\\1\0", data)):
            stamp, *texts = match[0].split(b"\x14")
            if texts and (times := _STAMP.fullmatch(stamp.replace(b",", b"."))):
                yield float(times[1]), float(times[2] or 0), texts
            else:
                self.unreadable += 1


class _RecordClock:
    """Finds the gaps between records from their onsets, without keeping the onsets."""

    def __init__(self, header: Header, name: str) -> None:
        self._name = name
        self._record_s = header.record_s
        self.is_discontinuous = header.format.endswith("+D")
        # Onsets are rounded, so less than half a sample is no gap. A continuous file needs more.
        fastest = max(signal.samples for signal in header.signals)
        self._least_gap_s = (
            max(0.001, header.record_s / fastest / 2) if self.is_discontinuous else header.record_s / 2
        )
        self._records = 0
        self._missing_s = 0.0
        self._last_onset_s = -float("inf")
        self.first_onset_s: float | None = None
        self.holes: list[Hole] = []
        self.is_trusted = True

    def tick(self, onset_s: float | None) -> None:
        expected_s = self._records * self._record_s + self._missing_s
        self._records += 1
        if onset_s is None or onset_s < self._last_onset_s + self._record_s / 2:
            self._distrust(
                "has no time" if onset_s is None else f"starts at {onset_s:g} s, before the last has ended"
            )
        elif self.is_trusted:
            self._last_onset_s = onset_s
            if self.first_onset_s is None:
                self.first_onset_s = onset_s
            late_s = onset_s - self.first_onset_s - expected_s
            if late_s > self._least_gap_s:
                self.holes.append(Hole(expected_s, late_s, "not recorded"))
                self._missing_s += late_s
                require_gap_count(self._name, len(self.holes))

    def _distrust(self, fault: str) -> None:
        """A continuous file needs no onsets. A discontinuous one has no timeline without them."""
        if self.is_discontinuous:
            raise InputError(
                f"Record {self._records:,} of {self._name} {fault}, so its gaps cannot be placed. "
                "Export it again."
            )
        self.is_trusted = False

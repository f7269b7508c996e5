"""The data records of an EDF or BDF file, read a little at a time however large a record is."""

from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from monitor.sources.files.edf.header import Header, Signal
from monitor.system.errors import InputError

# Small records are read whole, this many bytes at once. From larger ones, only the wanted signals are.
READ_BYTES = 1 << 21
SMALL_RECORD_BYTES = 1 << 15


class Records:
    def __init__(self, file: BinaryIO, header: Header, name: str) -> None:
        self._file = file
        self._header = header
        self._name = name

    def counts(self, signals: Sequence[Signal], start: int, stop: int) -> NDArray[np.float64]:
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

    def bytes_by_record(self, signal: Signal) -> Iterator[bytes]:
        """What each record holds of a signal, without the zeros that pad it."""
        size = signal.samples * self._header.sample_bytes
        step = max(1, READ_BYTES // size) * signal.samples
        total = self._header.records * signal.samples
        for start in range(0, total, step):
            data = b"".join(part for [part] in self._parts([signal], start, min(start + step, total)))
            yield from (data[first : first + size].rstrip(b"\0") for first in range(0, len(data), size))

    def _parts(self, signals: Sequence[Signal], start: int, stop: int) -> Iterator[list[bytes]]:
        """Consecutive stretches of the samples, each as the bytes of every signal."""
        width, record_bytes = self._header.sample_bytes, self._header.record_bytes
        per_record = signals[0].samples
        while start < stop:
            record, skipped = divmod(start, per_record)
            offset = self._header.data_offset + record * record_bytes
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

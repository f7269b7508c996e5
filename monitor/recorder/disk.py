"""The file of a recording, valid whenever the process is killed, and the thread that writes it.

The thread encodes what is in the backlog, and writes it until the disk takes it.
"""

import errno
import os
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from io import FileIO
from itertools import chain
from pathlib import Path

from monitor.model.blocks import length_of
from monitor.recorder.records import Recordable, RecordEncoder
from monitor.sources.files.edf.header import (
    RECORD_COUNT_OFFSET,
    Header,
    encode_header,
    encode_record_count,
)
from monitor.system.backlog import Backlog

STALLED_AFTER_S = 5.0
NEARLY_FULL_S = 600.0  # of room left on the disk

_BYTES_PER_WRITE = 1_000_000
_RETRY_S = 0.5
_POLL_S = 0.1


class RecordFile:
    """Records reach the disk before the header counts them, for readers refuse a count that is too high.

    A file without a record is valid to no reader, so a new one appears only with its first.
    """

    def __init__(self, path: Path, header: Header) -> None:
        self.path = path
        self.records = header.records  # above 0, the file exists and is continued
        self.header = header
        self._file: FileIO | None = None
        # How much a crash or a failed write may have left past the last record.
        self._leftover_bytes = header.record_bytes - 1 if header.records else 0

    def append(self, records: bytes) -> None:
        """Add whole records. After an `OSError` the file is as before, and the call can be repeated."""
        count = self.records + len(records) // self.header.record_bytes
        if not records:
            return
        if self.records:
            self._extend(records, count)
        else:
            self._create(encode_header(replace(self.header, records=count)) + records)
        self.records = count

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _create(self, content: bytes) -> None:
        file = FileIO(self.path, "x")
        try:
            _write_through(file, content)
        except OSError:
            file.close()
            self.path.unlink(missing_ok=True)
            raise
        self._file = file

    def _extend(self, records: bytes, count: int) -> None:
        size = self.header.size + self.records * self.header.record_bytes
        file = self._file = self._file or FileIO(self.path, "r+")
        status = os.fstat(file.fileno())
        if status.st_nlink == 0 and not self.path.exists():
            raise OSError(errno.ENOENT, "it has been deleted")
        if not size <= status.st_size <= size + self._leftover_bytes:
            raise OSError(errno.EBUSY, "another program has changed it")
        self._leftover_bytes = max(self._leftover_bytes, len(records))
        try:
            if status.st_size > size:
                file.truncate(size)
            file.seek(size)
            _write_through(file, records)
            file.seek(RECORD_COUNT_OFFSET)
            file.write(encode_record_count(count))
        except OSError:
            with suppress(OSError):
                file.truncate(size)
            raise
        self._leftover_bytes = 0


def _write_through(file: FileIO, content: bytes) -> None:
    rest = memoryview(content)
    while rest:
        rest = rest[file.write(rest) :]
    os.fsync(file.fileno())


# Is given the first second's items, which show the size of a source that declares no range.
Opener = Callable[[list[Recordable]], tuple[RecordFile, RecordEncoder]]


class DiskWriter:
    """Other threads may read its attributes."""

    def __init__(
        self, backlog: Backlog[Recordable], opener: Opener, rate_hz: float, now: Callable[[], float]
    ) -> None:
        self.written_samples = 0
        self.nearly_full = False
        self.dropped_notes = False
        self.clipped_at: dict[int, float] = {}  # by column
        self._backlog = backlog
        self._opener = opener
        self._rate_hz = rate_hz
        self._now = now
        self._writing_since: float | None = None
        self._error: str | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    @property
    def trouble(self) -> str | None:
        """Why nothing is being written."""
        return self._error or ("the disk does not answer" if self._is_stalled() else None)

    def close(self) -> None:
        """Write the rest, unless the disk has stalled."""
        self._closing.set()
        self._backlog.close()
        while self._thread.is_alive() and not self._is_stalled():
            self._thread.join(_POLL_S)

    def _is_stalled(self) -> bool:
        since = self._writing_since
        return since is not None and self._now() - since > STALLED_AFTER_S

    def _run(self) -> None:
        try:
            first = self._take_first_second()
            file, encoder = self._opener(first)
            with closing(file):
                for items in chain([first], iter(self._backlog.take, None)):
                    self._write(file, chain.from_iterable(map(encoder.encode, items)))
                    self.clipped_at = self.clipped_at | dict.fromkeys(encoder.clipped, self._now())
                    self.dropped_notes = encoder.dropped_notes > 0
                    encoder.clipped.clear()
                if encoder.position:
                    self._write(file, encoder.finish())
        except Exception as error:
            # The monitor goes on whatever befalls its recording, and the alarm says what did.
            self._error = _reason_of(error)

    def _take_first_second(self) -> list[Recordable]:
        """No record is due before."""
        items: list[Recordable] = []
        samples = 0
        while samples < self._rate_hz and (more := self._backlog.take()) is not None:
            items += more
            samples += sum(map(length_of, more))
        return items

    def _write(self, file: RecordFile, records: Iterator[bytes]) -> None:
        batch = bytearray()
        for record in records:
            batch += record
            if len(batch) >= _BYTES_PER_WRITE:
                self._append(file, bytes(batch))
                batch.clear()
        if batch:
            self._append(file, bytes(batch))

    def _append(self, file: RecordFile, batch: bytes) -> None:
        """Try until it is written, and raise only if the last try, at the close, fails too."""
        record_bytes = file.header.record_bytes
        at_once = len(batch)
        while batch:
            is_last_try = self._closing.is_set()
            self._writing_since = self._now()
            try:
                file.append(batch[:at_once])
                self._look_at_room(file)
            except OSError as error:
                self._error = _reason_of(error)
                if at_once > record_bytes:
                    at_once = record_bytes  # a part of the batch may still fit
                elif is_last_try:
                    raise
                else:
                    self._closing.wait(_RETRY_S)
            else:
                self.written_samples += at_once // record_bytes * file.header.signals[0].samples
                batch = batch[at_once:]
            finally:
                self._writing_since = None
        self._error = None

    def _look_at_room(self, file: RecordFile) -> None:
        with suppress(OSError):
            records = shutil.disk_usage(file.path.parent).free / file.header.record_bytes
            self.nearly_full = records * file.header.record_s < NEARLY_FULL_S * (1 + self.nearly_full)


def _reason_of(error: Exception) -> str:
    reason = getattr(error, "strerror", None) or repr(error)
    return reason[0].lower() + reason[1:]

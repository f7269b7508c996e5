"""A file of EDF or BDF records that is valid at every moment, whenever the process is killed."""

import errno
import os
from contextlib import suppress
from datetime import datetime
from io import FileIO
from pathlib import Path

from monitor.sources.files.edf.own_header import (
    RECORD_COUNT_OFFSET,
    OwnHeader,
    encode_header,
    encode_record_count,
)


class RecordFile:
    """Records reach the disk before the header counts them, for readers refuse a count that is too high.

    A file without a record is valid to no reader, so a new one appears only with its first.
    """

    def __init__(
        self, path: Path, header: OwnHeader, start: datetime | None = None, records: int = 0
    ) -> None:
        self.path = path
        self.records = records  # above 0, the file exists and is continued
        self.header = header
        self._start = start
        self._file: FileIO | None = None
        # How much a crash or a failed write may have left past the last record.
        self._leftover_bytes = header.record_bytes - 1 if records else 0

    def append(self, records: bytes) -> None:
        """Add whole records. After an `OSError` the file is as before, and the call can be repeated."""
        count = self.records + len(records) // self.header.record_bytes
        if not records:
            return
        if self.records:
            self._extend(records, count)
        else:
            self._create(encode_header(self.header, self._start, count) + records)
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

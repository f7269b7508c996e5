"""A file of EDF or BDF records that is valid at every moment, whenever the process is killed."""

import errno
import os
from contextlib import suppress
from datetime import datetime
from io import FileIO
from pathlib import Path

from monitor.formats.edf_header import RECORD_COUNT_OFFSET, Header, encode_header, encode_record_count


class RecordFile:
    """Records reach the disk before the header counts them, for readers refuse a count that is too high.

    A file without a record is valid to no reader, so a new one appears only with its first.
    """

    def __init__(self, path: Path, header: Header, start: datetime | None = None, records: int = 0) -> None:
        self.path = path
        self.records = records  # above 0, the file exists and is continued
        self.header = header
        self._start = start
        self._file: FileIO | None = None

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
        if self._file is None:
            self._file = FileIO(self.path, "r+")
            self._file.truncate(size)  # a crash may have left a part of a record
        self._require_untouched(self._file, size)
        try:
            self._file.seek(size)
            _write_through(self._file, records)
            self._file.seek(RECORD_COUNT_OFFSET)
            self._file.write(encode_record_count(count))
        except OSError:
            with suppress(OSError):
                self._file.truncate(size)
            raise

    @staticmethod
    def _require_untouched(file: FileIO, size: int) -> None:
        status = os.fstat(file.fileno())
        if status.st_nlink == 0:
            raise OSError(errno.ENOENT, "it has been deleted")
        if status.st_size != size:
            raise OSError(errno.EBUSY, "another program has changed it")


def _write_through(file: FileIO, content: bytes) -> None:
    rest = memoryview(content)
    while rest:
        rest = rest[file.write(rest) :]
    os.fsync(file.fileno())

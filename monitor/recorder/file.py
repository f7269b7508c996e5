"""The file of a recording: valid whenever the process is killed, and whole whatever other programs do.

An open file outlives its name. So one that was deleted, moved or replaced is written again from what is
still open, and one that was cut short from its last records, which are kept in memory.
"""

import errno
import os
import re
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import datetime
from io import FileIO
from itertools import count
from pathlib import Path

from monitor.sources.files.edf.header import (
    BITS_BY_ENDING,
    RECORD_COUNT_OFFSET,
    Header,
    encode_header,
    encode_record_count,
    read_header,
)
from monitor.sources.files.edf.notes import encode_padding
from monitor.system.errors import InputError
from monitor.system.files import draft_of

# About twenty minutes of two channels, or a minute of 40 at 1 kHz.
KEPT_BYTES = 8_000_000

_COPY_BYTES = 1_000_000
_COUNT = slice(RECORD_COUNT_OFFSET, RECORD_COUNT_OFFSET + len(encode_record_count(0)))
_PADDING = re.compile(rb"\+([0-9]+(?:\.[0-9]+)?)\x15[0-9.]+\x14" + encode_padding().encode())
_CHANGED = "another program has changed it"


def try_lock(file: FileIO) -> bool:
    """Whether no other monitor holds the file. The system lets go when it is closed or the process dies."""
    try:
        if sys.platform == "win32":
            import msvcrt

            # Windows keeps readers out of what is locked, so that is a byte far past the end.
            file.seek(1 << 40)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EAGAIN, errno.EACCES)  # any other is of a disk that has no locks
    return True


def is_being_recorded(path: Path) -> bool:
    with suppress(OSError), FileIO(path) as file:
        return not try_lock(file)
    return False


def recorded_extent(path: Path) -> tuple[datetime | None, float, bool] | None:
    """A recording's start and seconds, and whether it was closed with padding. It reads only the two ends."""
    with suppress(OSError, InputError):
        if path.suffix.lower() in BITS_BY_ENDING and path.is_file():
            with path.open("rb") as file:
                header = read_header(file, path.name)
                file.seek(header.size + header.records * header.record_bytes - header.annotation_bytes)
                padding = _PADDING.search(file.read(header.annotation_bytes))
            return (
                header.start,
                float(padding[1]) if padding else header.records * header.record_s,
                bool(padding),
            )
    return None


class RecordFile:
    """Records reach the disk before the header counts them, for readers refuse a count that is too high.

    A file without a record is valid to no reader, so a new one appears only with its first.
    """

    def __init__(self, path: Path, header: Header) -> None:
        self.path = path
        self.records = header.records  # above 0, the file exists and is continued
        self.header = header
        self._file: FileIO | None = None
        self._head = b""  # the header as the file has it
        self._kept: deque[bytes] = deque()
        self._kept_bytes = 0
        # How much a crash or a failed write may have left past the last record.
        self._leftover_bytes = header.record_bytes - 1 if header.records else 0

    @property
    def size(self) -> int:
        return self.header.size + self.records * self.header.record_bytes

    def append(self, records: bytes) -> None:
        """Add whole records. After an `OSError` the file is as before, and the call can be repeated."""
        total = self.records + len(records) // self.header.record_bytes
        if not records:
            return
        if self.records:
            self._extend(records, total)
        else:
            self._create(encode_header(replace(self.header, records=total)), records)
        self.records = total
        self._kept.append(records)
        self._kept_bytes += len(records)
        while self._kept_bytes > KEPT_BYTES:
            self._kept_bytes -= len(self._kept.popleft())

    def mishap(self) -> str | None:
        """What another program has done to it, if anything."""
        if self._file is None:
            return None
        ours = os.fstat(self._file.fileno())
        try:
            if not os.path.samestat(ours, self.path.stat()):
                return "replaced"
        except FileNotFoundError, NotADirectoryError:
            return "moved" if ours.st_nlink else "deleted"
        return None if self._has_its_size(self._file) else "changed"

    def write_again(self, on_progress: Callable[[], None]) -> None:
        """Only an earlier copy of it is written over. Beside any other file it takes a new name."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        draft = draft_of(self.path)
        with ExitStack() as on_failure, ExitStack() as comparing:
            on_failure.callback(draft.unlink, missing_ok=True)
            file = on_failure.enter_context(FileIO(draft, "x+"))
            try_lock(file)
            there = comparing.enter_context(self.path.open("rb")) if self.path.is_file() else None
            is_free = there is not None or not os.path.lexists(self.path)
            for index, piece in enumerate(self._content()):
                theirs = there.read(len(piece)) if there else b""
                is_free &= piece.startswith(theirs) if index else _is_same_head(piece, theirs)
                _write_through(file, piece)
                on_progress()
            is_free &= there is None or there.tell() == os.fstat(there.fileno()).st_size
            self.path = draft.replace(self.path if is_free else _free_name(self.path))
            on_failure.pop_all()
        self.close()
        self._file, self._leftover_bytes = file, 0

    def records_in_place(self) -> int:
        """How many records the user will find under its name."""
        try:
            with self.path.open("rb") as there:
                is_ours = _is_same_head(self._head, there.read(self.header.size))
                stored = (there.seek(0, os.SEEK_END) - self.header.size) // self.header.record_bytes
        except OSError:
            return 0
        return max(0, min(stored, self.records)) if is_ours else 0

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _has_its_size(self, file: FileIO) -> bool:
        return 0 <= os.fstat(file.fileno()).st_size - self.size <= self._leftover_bytes

    def _content(self) -> Iterator[bytes]:
        """The header, and then all the records."""
        assert self._file is not None
        yield self._head[: _COUNT.start] + encode_record_count(self.records) + self._head[_COUNT.stop :]
        left = self.records * self.header.record_bytes - self._kept_bytes
        self._file.seek(0)
        if left and not _is_same_head(self._head, self._file.read(self.header.size)):
            raise OSError(errno.EBUSY, _CHANGED)
        while left:
            if not (piece := self._file.read(min(left, _COPY_BYTES))):
                raise OSError(errno.EBUSY, _CHANGED)
            left -= len(piece)
            yield piece
        yield b"".join(self._kept)

    def _create(self, head: bytes, records: bytes) -> None:
        file = FileIO(self.path, "x+")
        try:
            try_lock(file)
            file.seek(0)
            _write_through(file, head + records)
        except OSError:
            file.close()
            self.path.unlink(missing_ok=True)
            raise
        self._file, self._head = file, head

    def _extend(self, records: bytes, total: int) -> None:
        if self._file is None:
            self._file = FileIO(self.path, "r+")
            self._head = self._file.read(self.header.size)
            try_lock(self._file)  # whoever resumes it may hold it already
        file, size = self._file, self.size
        if not self._has_its_size(file):
            raise OSError(errno.EBUSY, _CHANGED)
        self._leftover_bytes = max(self._leftover_bytes, len(records))
        try:
            if os.fstat(file.fileno()).st_size > size:
                file.truncate(size)
            file.seek(size)
            _write_through(file, records)
            file.seek(RECORD_COUNT_OFFSET)
            file.write(encode_record_count(total))
        except OSError:
            with suppress(OSError):
                file.truncate(size)
            raise
        self._leftover_bytes = 0


def _is_same_head(ours: bytes, theirs: bytes) -> bool:
    """As far as theirs goes, and but for the count of records."""
    return all(
        ours[part].startswith(theirs[part]) for part in (slice(_COUNT.start), slice(_COUNT.stop, None))
    )


def _free_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}_{number}") for number in count(2))
    return next(name for name in names if not os.path.lexists(name))


def _write_through(file: FileIO, content: bytes) -> None:
    rest = memoryview(content)
    while rest:
        rest = rest[file.write(rest) :]
    os.fsync(file.fileno())

"""Tables that only grow, with their newest pages in memory and the rest on disk.

One thread appends and never waits for the disk; any other may read. When the disk is full or stalled, old
pages are given up, and a reader who asks for one is told so rather than handed an empty stretch.
"""

import errno
import os
import shutil
import tempfile
import threading
from concurrent.futures import Executor
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from platformdirs import user_cache_path

KEPT_PAGES = 16
WAITING_PAGES = 256  # for the disk; this many only pile up when it has stalled
SPARE_BYTES = 500_000_000  # the recording may be on the same disk, and needs the room more
_PAGES_A_LOOK = 32  # at the free room

Rows = NDArray[Any]


class Forgotten(Exception):
    """These rows could not be kept."""


def scratch_folder() -> Path:
    try:
        # The usual folder for temporary files is often held in memory.
        folder = user_cache_path("glassbox", appauthor=False, ensure_exists=True)
    except OSError:
        return Path(tempfile.gettempdir())
    return folder if os.access(folder, os.W_OK) else Path(tempfile.gettempdir())


def open_scratch_file() -> IO[bytes]:
    """A file with no name, so that no patient's data outlives the program, even after a crash."""
    return tempfile.TemporaryFile(dir=scratch_folder())


class Spool:
    """Rows by number. Those before the first and after the last read as `blank`."""

    def __init__(self, blank: Rows, page_rows: int, writer: Executor) -> None:
        self.length = 0
        self._page_rows = page_rows
        self._blank = blank
        self._writer = writer
        self._recent: dict[int, Rows] = {}
        self._waiting: dict[int, Rows] = {}
        self._lost: set[int] = set()
        self._left_out: set[int] = set()
        self._has_room = True
        self._file: IO[bytes] | None = None
        self._file_lock = threading.Lock()

    def append(self, rows: Rows) -> None:
        while len(rows):
            number, used = divmod(self.length, self._page_rows)
            if used == 0:
                self._recent[number] = np.empty(self._page_rows, self._blank.dtype)
                if len(self._recent) > KEPT_PAGES:
                    del self._recent[min(self._recent)]
            taken, rows = rows[: self._page_rows - used], rows[self._page_rows - used :]
            self._recent[number][used : used + len(taken)] = taken
            self._note_rows(number, taken)
            self.length += len(taken)  # last, so that a reader never sees a row before it is whole
            if self.length % self._page_rows == 0:
                self._send_to_disk(number)

    def place(self, start: int, rows: Rows) -> None:
        """Append rows that belong at `start`, with blanks for any that were left out before them."""
        while self.length < start:
            number, used = divmod(self.length, self._page_rows)
            if used == 0 and start - self.length >= self._page_rows:  # a gap of hours costs no disk
                self._left_out.add(number)
                self.length += self._page_rows
            else:
                self.append(np.full(min(start - self.length, self._page_rows - used), self._blank))
        self.append(rows[self.length - start :])

    def read(self, start: int, stop: int) -> Rows:
        rows = np.full(stop - start, self._blank)
        at, stop = max(start, 0), min(stop, self.length)
        while at < stop:
            number, skipped = divmod(at, self._page_rows)
            part = self._page(number)[skipped : skipped + stop - at]
            rows[at - start : at - start + len(part)] = part
            at += len(part)
        return rows

    def close(self) -> None:
        with self._file_lock, suppress(OSError):
            if self._file is not None:
                self._file.close()

    def _note_rows(self, number: int, rows: Rows) -> None:
        """For a subclass that keeps an index of the pages."""

    def _page(self, number: int) -> Rows:
        if number in self._left_out:
            return np.full(self._page_rows, self._blank)
        for pages in (self._recent, self._waiting):
            if (page := pages.get(number)) is not None:
                return page
        with self._file_lock, suppress(OSError):
            if self._file is not None and number not in self._lost:
                size = self._page_rows * self._blank.itemsize
                self._file.seek(number * size)
                return np.frombuffer(self._file.read(size), self._blank.dtype)
        raise Forgotten

    def _send_to_disk(self, number: int) -> None:
        if len(self._waiting) < WAITING_PAGES:
            self._waiting[number] = self._recent[number]
            self._writer.submit(self._write_page, number)
        else:
            self._lost.add(number)

    def _write_page(self, number: int) -> None:
        page = self._waiting[number]
        with self._file_lock:
            try:
                if number % _PAGES_A_LOOK == 0:
                    self._has_room = shutil.disk_usage(scratch_folder()).free >= SPARE_BYTES
                if not self._has_room:
                    raise OSError(errno.ENOSPC, "The disk is nearly full")
                self._file = self._file or open_scratch_file()
                self._file.seek(number * page.nbytes)
                self._file.write(page.tobytes())
                self._file.flush()
            except OSError:
                self._lost.add(number)
        del self._waiting[number]


class TableSpool:
    """Rows of so many plain numbers, by number. What was left out reads as NaN."""

    def __init__(self, width: int, page_rows: int, writer: Executor) -> None:
        self._width = width
        self._values = Spool(np.full((), np.nan, np.float32), page_rows * width, writer)
        self.close = self._values.close

    @property
    def length(self) -> int:
        return self._values.length // self._width

    def place(self, start: int, rows: Rows) -> None:
        with np.errstate(over="ignore"):
            self._values.place(start * self._width, rows.astype(np.float32).ravel())

    def read(self, start: int, stop: int) -> NDArray[np.float32]:
        return self._values.read(start * self._width, stop * self._width).reshape(-1, self._width)


class TimedSpool(Spool):
    """Rows by time. Each lasts from its `time_s` to its field named `end`; they may come in any order."""

    def __init__(
        self, dtype: np.dtype[np.void], page_rows: int, writer: Executor, end: str = "time_s"
    ) -> None:
        super().__init__(np.zeros((), dtype), page_rows, writer)
        self._end = end
        self._extents: list[tuple[float, float]] = []

    def between(self, start_s: float, end_s: float) -> Rows:
        """The rows that touch this stretch, in the order in which they came."""
        length = self.length
        found = [np.empty(0, np.uint8)]  # NumPy joins bytes far more quickly than rows with fields
        for number, (first_s, last_s) in enumerate(self._extents[: -(-length // self._page_rows)]):
            if last_s >= start_s and first_s <= end_s:
                rows = self._page(number)[: length - number * self._page_rows]
                if first_s < start_s or last_s > end_s or len(rows) < self._page_rows:
                    rows = rows.compress((rows[self._end] >= start_s) & (rows["time_s"] <= end_s))
                found.append(rows.view(np.uint8))
        return np.concatenate(found).view(self._blank.dtype)

    def _note_rows(self, number: int, rows: Rows) -> None:
        first_s, last_s = float(rows["time_s"].min()), float(rows[self._end].max())
        if number == len(self._extents):
            self._extents.append((first_s, last_s))
        else:
            self._extents[number] = (
                min(first_s, self._extents[number][0]),
                max(last_s, self._extents[number][1]),
            )

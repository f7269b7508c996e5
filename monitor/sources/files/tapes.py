"""Arrays that grow side by side in one temporary file, for formats that can only be read from the start."""

import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from monitor.system.errors import InputError

PAGE_BYTES = 1 << 15
MEMORY_BYTES = 1 << 20  # a small recording never reaches the disk
READ_BYTES = 1 << 21


class TapeFile:
    def __init__(self, held: ExitStack) -> None:
        self._file = held.enter_context(tempfile.SpooledTemporaryFile(MEMORY_BYTES))  # noqa: SIM115
        self._pages = 0

    def add_pages(self, data: bytearray) -> range:
        first = self._pages
        try:
            self._file.seek(first * PAGE_BYTES)
            self._file.write(data)
        except OSError as error:
            raise InputError(
                f"Cannot write a temporary file in {tempfile.gettempdir()}: {error.strerror}. "
                "Make room there, or name another folder in TMPDIR."
            ) from error
        self._pages += len(data) // PAGE_BYTES
        return range(first, self._pages)

    def page(self, number: int) -> bytes:
        self._file.seek(number * PAGE_BYTES)
        return self._file.read(PAGE_BYTES)


class Tape:
    """One array. With a type such as `("<f8", 2)`, its items are rows."""

    def __init__(self, file: TapeFile, item: DTypeLike) -> None:
        self._file = file
        self.item = np.dtype(item)
        self._pages: list[int] = []
        self._tail = bytearray()

    def __len__(self) -> int:
        return (len(self._pages) * PAGE_BYTES + len(self._tail)) // self.item.itemsize

    def append(self, data: bytes) -> None:
        self._tail += data
        if whole := len(self._tail) // PAGE_BYTES * PAGE_BYTES:
            self._pages += self._file.add_pages(self._tail[:whole])
            self._tail = self._tail[whole:]

    def read(self, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        first, skipped = divmod(start * self.item.itemsize, PAGE_BYTES)
        count = (len(self) if stop is None else min(stop, len(self))) - start
        last = first + (skipped + count * self.item.itemsize) // PAGE_BYTES
        pages = [self._file.page(number) for number in self._pages[first : last + 1]]
        data = b"".join([*pages, self._tail] if last >= len(self._pages) else pages)
        return np.frombuffer(data, self.item, count, skipped)

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        """Some columns of a tape of rows, with never many whole rows in memory."""
        values, step = np.empty((stop - start, len(columns))), max(1, READ_BYTES // self.item.itemsize)
        with np.errstate(invalid="ignore"):  # a signaling NaN
            for at in range(start, stop, step):
                values[at - start :][:step] = self.read(at, min(at + step, stop))[:, list(columns)]
        return values

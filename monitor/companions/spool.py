"""Arrays that wait in a nameless temporary file, so that a day takes no more memory than an hour."""

import tempfile
import threading
import weakref
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from monitor.system.errors import InputError

_IN_MEMORY_BYTES = 16_000_000
_BLOCK_SAMPLES = 16_384


class ArraySpool:
    """Any thread may use it."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype = np.dtype(dtype)
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES, buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, values: NDArray[Any]) -> range:
        """Gives their positions."""
        data = np.ascontiguousarray(values, self._dtype).tobytes()
        with self._lock:
            try:
                start, written = self._file.seek(0, 2) // self._dtype.itemsize, 0
                while written < len(data):
                    written += self._file.write(data[written:])
            except OSError as error:
                raise InputError(
                    f"Cannot keep the recording in {tempfile.gettempdir()}: {error.strerror or error}. "
                    "Make room there, set TMPDIR to another folder, or choose fewer --channels."
                ) from error
        return range(start, start + values.size)

    def read(self, positions: range) -> NDArray[Any]:
        with self._lock:
            self._file.seek(positions.start * self._dtype.itemsize)
            return np.frombuffer(self._file.read(len(positions) * self._dtype.itemsize), self._dtype)


class ColumnSpool:
    """Samples come in rows, and are read a column at a time. float32 resolves 0.01 µV on 120 mV."""

    def __init__(self, columns: int) -> None:
        self.length = 0
        self._spool = ArraySpool(np.float32)
        self._last_block = np.empty((columns, _BLOCK_SAMPLES), np.float32)

    def append(self, rows: NDArray[np.floating]) -> None:
        while len(rows):
            filled = self.length % _BLOCK_SAMPLES
            part, rows = np.split(rows, [_BLOCK_SAMPLES - filled])
            with np.errstate(over="ignore"):
                self._last_block[:, filled : filled + len(part)] = part.T
            self.length += len(part)
            if self.length % _BLOCK_SAMPLES == 0:
                self._spool.append(self._last_block)

    def read(self, column: int, start: int, stop: int) -> NDArray[np.float32]:
        pieces = [np.empty(0, np.float32)]
        for block in range(start // _BLOCK_SAMPLES, -(-stop // _BLOCK_SAMPLES)):
            inside = slice(max(start - block * _BLOCK_SAMPLES, 0), stop - block * _BLOCK_SAMPLES)
            if block == self.length // _BLOCK_SAMPLES:
                pieces.append(self._last_block[column, inside])
            else:
                first = (block * len(self._last_block) + column) * _BLOCK_SAMPLES
                pieces.append(self._spool.read(range(first, first + _BLOCK_SAMPLES)[inside]))
        return np.concatenate(pieces)

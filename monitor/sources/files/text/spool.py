"""Rows of numbers in a temporary file, so that a text is parsed once and memory does not grow with it."""

import tempfile

import numpy as np
from numpy.typing import NDArray

from monitor.system.errors import InputError

MEMORY_BYTES = 1 << 22  # a small table never reaches the disk
READ_BYTES = 1 << 21


class SampleSpool:
    def __init__(self, width: int) -> None:
        self._file = tempfile.SpooledTemporaryFile(MEMORY_BYTES)  # noqa: SIM115 - it lives until `close`
        self._width = width
        self.rows = 0

    def append(self, values: NDArray[np.float64]) -> None:
        try:
            self._file.write(values.tobytes())
        except OSError as error:
            raise InputError(
                f"Cannot write a temporary file in {tempfile.gettempdir()}: {error.strerror}. "
                "Make room there, or name another folder in TMPDIR."
            ) from error
        self.rows += len(values)

    def fetch(self, columns: list[int], start: int, stop: int) -> NDArray[np.float64]:
        row_bytes = self._width * 8
        values = np.empty((stop - start, len(columns)))
        step = max(1, READ_BYTES // row_bytes)
        self._file.seek(start * row_bytes)
        for first in range(0, len(values), step):
            part = values[first : first + step]
            part[:] = np.frombuffer(self._file.read(len(part) * row_bytes)).reshape(-1, self._width)[
                :, columns
            ]
        return values

    def close(self) -> None:
        self._file.close()

"""What an OpenBCI Cyton writes to its SD card: a line of hexadecimal counts for each sample.

The file is made at its full length beforehand, so anything may follow the last line.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from monitor.model.settings import SourceOptions
from monitor.sources.files.channels import Stated, size_channels
from monitor.sources.files.limits import require_size
from monitor.sources.files.recording import Recording, require_gap_count
from monitor.sources.files.stamps import holes_from
from monitor.sources.files.tapes import Tape, TapeFile
from monitor.system.errors import InputError

MAX_BYTES = 1 << 32  # the most that the card's file system holds

_FULL_SCALE = 2**23 - 1
_UV_PER_COUNT = 4.5e6 / 24 / _FULL_SCALE  # at the gain that the board starts with
_LAP = 256
_READ_BYTES = 1 << 20
_ROW = rb"(?m)^([0-9A-F]{2}(?:,[0-9A-F]{6}){%d})(?:,[0-9A-F]{4}){0,3},?\r?$"
_STAMP = re.compile(rb"%(START AT|STOP AT|Total time|SamplingFreq)[^\n]*\n([0-9A-F]{1,8})\b")


def count_channels(head: bytes) -> int:
    """How many a file has that starts so, or 0 if it is from no such card."""
    for width in (8, 16):
        rows = re.findall(_ROW % width, head)
        if 2 * len(rows) > head.count(b"\n") - 2 * head.count(b"%") and re.search(b"[A-F]", b"".join(rows)):
            return width
    return 0


class CytonCardRecording(Recording):
    format = "Cyton SD card"

    def __init__(
        self, path: Path, file: BinaryIO, width: int, options: SourceOptions, tapes: TapeFile
    ) -> None:
        require_size(path, MAX_BYTES, "Split it between two lines.")
        if not (rate_hz := options.rate_hz):
            raise InputError(
                f"{path.name} is from a Cyton's SD card, and states no sample rate. Give --rate 250, with 8 "
                "channels or 16, unless the board was set to another."
            )
        self._name, self._width = path.name, width
        self._gaps: Counter[int] = Counter()
        self._last_count: int | None = None
        self._unread = 0
        self._rows = Tape(tapes, ("u1", (1 + 3 * width,)))
        self._load(file, rate_hz)
        if not len(self._rows):
            raise InputError(f"{path.name} holds no samples. Copy the recording again.")
        self.holes = holes_from(path.name, self._gaps, rate_hz)

        notes = []
        self._gain = 1.0 if options.scale_uv or options.unit else _UV_PER_COUNT
        if self._gain != 1:
            notes.append(
                f"{path.name} states no gain, so 24 is assumed. For another, give --scale "
                f"{24 * _UV_PER_COUNT:.4f} divided by that gain."
            )
        if self._unread:
            notes.append(f"{path.name} has damaged lines, which are left out ({self._unread:,} in all).")
        rails = (-_FULL_SCALE * self._gain, _FULL_SCALE * self._gain)
        signals = [
            Stated(f"EXG Channel {number}", rate_hz, "uV", True, limits=rails, step=self._gain)
            for number in range(width)
        ]
        duration_s = (len(self._rows) + self._gaps.total()) / rate_hz
        self._set_info(path.name, size_channels(path.name, signals, options), options, duration_s, notes)

    def stored_samples(self, column: int) -> int:
        return len(self._rows)

    def fetch(self, columns: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        parts = self._rows.read(start, stop)[:, 1:].reshape(-1, self._width, 3)[:, list(columns)]
        return (parts[..., 0].astype(np.int8) * 65536.0 + parts[..., 1] * 256.0 + parts[..., 2]) * self._gain

    def _load(self, file: BinaryIO, rate_hz: float) -> None:
        """The board stamps each stop and start, in milliseconds. Its footer ends the samples."""
        stopped_ms = None
        for chunk in _chunks(file):
            *parts, last = _STAMP.split(chunk)
            for lines, stamp, digits in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
                self._take(lines)
                if stamp == b"STOP AT":
                    stopped_ms = int(digits, 16)
                elif stamp != b"START AT":
                    return
                elif stopped_ms is not None and len(self._rows):
                    self._gaps[len(self._rows)] += max(
                        0, round((int(digits, 16) - stopped_ms) / 1000 * rate_hz)
                    )
                    self._last_count = stopped_ms = None
            self._take(last)

    def _take(self, lines: bytes) -> None:
        found = re.findall(_ROW % self._width, lines)
        if not found:
            return
        self._unread += len(re.findall(rb"(?m)^[0-9A-F]{2},", lines)) - len(found)
        data = bytes.fromhex(b"".join(found).replace(b",", b"").decode())
        counts = np.frombuffer(data, np.uint8)[:: 1 + 3 * self._width].astype(int)
        steps = (
            np.diff(counts, prepend=counts[0] - 1 if self._last_count is None else self._last_count) % _LAP
        )
        for row in np.flatnonzero(steps > 1).tolist():
            self._gaps[len(self._rows) + row] += int(steps[row]) - 1
        require_gap_count(self._name, len(self._gaps))
        self._last_count = int(counts[-1])
        self._rows.append(data)


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    """Whole lines, and a stamp together with its time."""
    while chunk := file.read(_READ_BYTES) + file.readline(256):
        yield chunk + file.readline(256) if b"%" in chunk[chunk.rfind(b"\n", 0, -1) + 1 :] else chunk

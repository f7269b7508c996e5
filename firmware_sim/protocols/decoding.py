"""What all decoders have in common.

A decoder's output does not depend on how its input is cut, and it never holds more than `MAX_BUFFER` bytes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_BUFFER = 1024


class CountScale(NamedTuple):
    """A count stands for `uv_per_count * (count - zero)` microvolts."""

    uv_per_count: float
    zero: float = 0.0


@dataclass(frozen=True)
class Block:
    """Consecutive samples as the board counts them, shaped (samples, channels)."""

    counts: NDArray[np.float64]

    # Samples missing just before these. A counter gives that up to whole laps, which only a clock can add;
    # with no counter, it is an estimate from the damage that was seen.
    missing: int = 0


@dataclass(frozen=True)
class Message:
    """Text that a board sends among its samples."""

    text: str


@dataclass
class Tally:
    frames: int = 0  # passed on
    damaged: int = 0  # places where bytes had to be skipped, the start of the stream apart
    skipped_bytes: int = 0
    lost: int | None = 0  # frames, damaged ones included; None where the format has no counter


class Decoder(ABC):
    has_checksum = False
    lap: int | None = None  # samples in one lap of the counter; None where there is no counter

    def __init__(self) -> None:
        self.tally = Tally(lost=None if self.lap is None else 0)
        self._buffer = bytearray()
        self._skipping = True

    @abstractmethod
    def feed(self, data: bytes) -> Sequence[object]:
        """Return the `Block`s, and whatever else the format carries, that these bytes complete."""

    def flush(self) -> Sequence[object]:
        """The line has fallen silent: return a last frame that was waiting for the next to vouch for it."""
        return []

    def cut(self) -> None:
        """The line was broken: what comes next is no part of the frame that has begun."""
        self._buffer.clear()
        self._skipping = True

    @property
    def buffered(self) -> int:
        return len(self._buffer)

    def _checked_frames(
        self, data: bytes, marker: bytes, size_at: Callable[[int], int], is_sound: Callable[[bytes], bool]
    ) -> Iterator[bytes]:
        """For a format with a checksum: the sound frames that `data` completes.

        `size_at` gives the size of the frame at this place of the buffer, or as many bytes as it takes to
        tell, or 0 if it is none.
        """
        buffer, at = self._buffer, 0
        buffer += data
        while (start := buffer.find(marker, at)) >= 0:
            self._skip(start - at)
            at, size = start, size_at(start)
            if len(buffer) < start + size:
                break
            if size and is_sound(frame := bytes(buffer[start : start + size])):
                yield frame
                at += size
            else:
                self._skip(1)  # only one, for a sound frame may begin inside a false one
                at += 1
        else:
            rest = max(at, len(buffer) - buffer.endswith(marker[:1]))
            self._skip(rest - at)
            at = rest
        del buffer[:at]

    def _skip(self, count: int) -> None:
        if count > 0:
            self.tally.skipped_bytes += count
            self.tally.damaged += not self._skipping
            self._skipping = True

    def _accept(self, frames: int = 1, lost: int = 0) -> None:
        self.tally.frames += frames
        if self.tally.lost is not None:
            self.tally.lost += lost
        self._skipping = False

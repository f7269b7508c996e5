"""Frames of one length that begin with a fixed head and a one-byte counter, and have no checksum.

The head can occur in data, and a frame that lost or gained a byte can look whole. So a frame is passed on
only when the next head stands right behind it, and its counter fits between its neighbors'. That costs
one frame of delay.
"""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols.decoding import Block, Decoder

LAP = 256


class CountedDecoder(Decoder):
    lap: int | None = LAP

    def __init__(self, head: bytes, frame_bytes: int) -> None:
        super().__init__()
        self._head, self._frame_bytes = head, frame_bytes
        self._last = b""

    @abstractmethod
    def _is_sound(self, frame: bytes) -> bool:
        """Whether all that the format fixes after the counter is as it should be."""

    @abstractmethod
    def _decode(self, frames: NDArray[np.uint8], missing: int) -> list[Block]:
        """From consecutive frames, one to a row, before which `missing` frames were lost."""

    def feed(self, data: bytes) -> list[Block]:
        buffer, size = self._buffer, self._frame_bytes
        buffer += data
        frames: list[tuple[bytes, int]] = []
        at = 0
        while len(buffer) > at + size + len(self._head):
            frame = bytes(buffer[at : at + size])
            if (
                frame.startswith(self._head)
                and buffer.startswith(self._head, at + size)
                and self._is_sound(frame)
                and self._fits(frame, buffer[at + size + len(self._head)])
            ):
                frames.append((frame, self._take(frame)))
                at += size
            else:
                head_at = buffer.find(self._head[:1], at + 1)
                skipped = (len(buffer) if head_at < 0 else head_at) - at
                self._skip(skipped)
                at += skipped
        del buffer[:at]
        return self._blocks(frames)

    def flush(self) -> list[Block]:
        frame = bytes(self._buffer)
        whole = len(frame) == self._frame_bytes and frame.startswith(self._head) and self._is_sound(frame)
        if not (whole and self._last and self._step_to(frame) == 1):
            return []
        self._buffer.clear()
        return self._blocks([(frame, self._take(frame))])

    def _step_to(self, frame: bytes) -> int:
        return _step(self._last[len(self._head)], frame[len(self._head)])

    def _fits(self, frame: bytes, next_counter: int) -> bool:
        """A flipped counter would pass for a loss of up to 255 frames, and a repeated frame for 255."""
        onward = _step(frame[len(self._head)], next_counter)
        if not self._last:
            return onward == 1
        step = self._step_to(frame)
        return frame != self._last and (step == 1 or onward == 1 or step + onward < LAP // 2)

    def _take(self, frame: bytes) -> int:
        """Return how many frames were lost before this one."""
        missing = self._step_to(frame) - 1 if self._last else 0
        self._last = frame
        self._accept(lost=missing)
        return missing

    def _blocks(self, frames: Sequence[tuple[bytes, int]]) -> list[Block]:
        runs: list[tuple[int, list[bytes]]] = []
        for frame, missing in frames:
            if missing or not runs:
                runs.append((missing, []))
            runs[-1][1].append(frame)
        return [
            block
            for missing, run in runs
            for block in self._decode(np.frombuffer(b"".join(run), np.uint8).reshape(len(run), -1), missing)
        ]


def _step(counter: int, next_counter: int) -> int:
    """From 1 to a whole lap."""
    return (next_counter - counter - 1) % LAP + 1


def encode_counted(head: bytes, first_counter: int, payloads: NDArray[np.uint8], tail: bytes) -> bytes:
    """A frame for each row of `payloads`."""
    return b"".join(
        head + bytes([counter % LAP]) + payload.tobytes() + tail
        for counter, payload in enumerate(payloads, first_counter)
    )


def encode_words(counts: NDArray[np.int64]) -> NDArray[np.uint8]:
    """Unsigned 16-bit numbers, high byte first."""
    return np.ascontiguousarray(counts, ">u2").view(np.uint8)


def decode_words(payloads: NDArray[np.uint8]) -> NDArray[np.float64]:
    return payloads[:, 0::2] * 256.0 + payloads[:, 1::2]

"""Backyard Brains' SpikerBox.

A value takes two bytes of seven bits each, the high one first. Only a frame's first byte has its top bit
set. There is no counter and no checksum. A message can come between any two bytes, in markers of its own.
"""

import math
import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.protocols.decoding import Block, Decoder, Message

BAUDS = (222_222, 500_000)
MAX_BITS = 14
MAX_CHANNELS = 6
WHO, START, STOP = b"b:;", b"start:;", b"h:;"
NOMINAL_RATE_HZ = 10_000.0
_TIMER_RATE_HZ = 16e6 / 8 / 199  # of the sketches that mean 10 kHz, and count one tick too few

_OPEN = b"\xff\xff\x01\x01\x80\xff"
_CLOSE = b"\xff\xff\x01\x01\x81\xff"
_MAX_MESSAGE = 200
_TEXT = rb"[\0-\x7f]{0,%d}" % _MAX_MESSAGE
_MESSAGE = re.compile(re.escape(_OPEN) + b"(" + _TEXT + b")" + re.escape(_CLOSE))
_FIRST_BYTE = 0x80
_FRAMES_TO_TELL = 64


def _beginnings(marker: bytes) -> bytes:
    return b"(?:" + b"|".join(re.escape(marker[:length]) for length in range(len(marker))) + b")"


# Matches, be it only the empty string, where the data ends in what may yet become a message.
_UNFINISHED = re.compile(
    b"(?:" + re.escape(_OPEN) + _TEXT + _beginnings(_CLOSE) + b"|" + _beginnings(_OPEN) + rb")\Z"
)
_MAX_UNFINISHED = len(_OPEN) + _MAX_MESSAGE + len(_CLOSE)


class SpikerBoxModel(NamedTuple):
    channels: int  # as a rule: the frames have the last word
    bits: int

    # Of each channel. Where the maker's program and its guide differ, the program's comes first.
    rates_hz: tuple[float, ...]
    is_shield: bool = False  # it sends as many channels as it is asked for, which share the rate


# By the answer to `WHO`, which is `HWT:NAME;`.
MODELS = {
    "HUMANSB": SpikerBoxModel(2, 14, (5000,)),
    "HBLEOSB": SpikerBoxModel(1, 10, (_TIMER_RATE_HZ,)),
    "HBSBPRO": SpikerBoxModel(2, 10, (1000, 3000)),
    "HEARTSS": SpikerBoxModel(1, 10, (_TIMER_RATE_HZ,), is_shield=True),
    "MUSCLESS": SpikerBoxModel(1, 10, (NOMINAL_RATE_HZ,), is_shield=True),
    "NEURONSS": SpikerBoxModel(1, 10, (NOMINAL_RATE_HZ,)),
    "PLANTSS": SpikerBoxModel(1, 10, (NOMINAL_RATE_HZ,)),
    "MUSCUSB1": SpikerBoxModel(1, 10, (NOMINAL_RATE_HZ,)),
    "HHIBOX": SpikerBoxModel(1, 10, (NOMINAL_RATE_HZ,)),
    "MSBPCDC": SpikerBoxModel(2, 10, (NOMINAL_RATE_HZ, 5000)),
    "NSBPCDC": SpikerBoxModel(2, 10, (NOMINAL_RATE_HZ, 5000)),
    "NRNSBPRO": SpikerBoxModel(2, 14, (20_000, NOMINAL_RATE_HZ)),
    "UNIBOX": SpikerBoxModel(2, 14, (42_661.5,)),
}


def rates_of(model: SpikerBoxModel | None, channels: int) -> tuple[float, ...]:
    """Those that a box may have. One of an unknown model may have any."""
    if model is None:
        return NOMINAL_RATE_HZ / channels, 1000, 5000, NOMINAL_RATE_HZ, 20_000
    # A box of one channel that sends more runs a shield's sketch.
    return (model.rates_hz[0] / channels,) if model.channels == 1 else model.rates_hz


def encode_spikerbox(counts: NDArray[np.int64]) -> bytes:
    frames = np.stack([counts >> 7, counts & 0x7F], axis=2).astype(np.uint8)
    frames[:, 0, 0] |= _FIRST_BYTE
    return frames.tobytes()


def encode_channels(count: int) -> bytes:
    """The command by which a shield, which starts with one, is asked for more."""
    return b"c:%d;\n" % count


def encode_message(text: str) -> bytes:
    return _OPEN + text.encode("ascii") + _CLOSE


def find_model(data: bytes) -> str | None:
    found = re.search(rb"HWT:([A-Z0-9]+);", b"".join(_MESSAGE.findall(data)))
    return found[1].decode() if found else None


def count_channels(data: bytes) -> int | None:
    """By the distance between first bytes, which nearly all must share; None until enough have come."""
    lengths = np.diff(np.flatnonzero(np.frombuffer(_MESSAGE.sub(b"", data), np.uint8) & _FIRST_BYTE))
    if len(lengths) < _FRAMES_TO_TELL:
        return None
    size = int(np.bincount(lengths).argmax())
    fits = size % 2 == 0 and size <= 2 * MAX_CHANNELS and np.mean(lengths == size) > 0.8
    return size // 2 if fits else None


class SpikerBoxDecoder(Decoder):
    """A frame is passed on when the next one begins, for only that shows its length."""

    def __init__(self, channels: int, bits: int = MAX_BITS) -> None:
        super().__init__()
        self._frame_bytes, self._codes = 2 * channels, 2**bits
        self._begun = b""  # the frame that is not yet known to be whole
        self._begun_is_suspect = False
        self._skipped_at_last_frame: int | None = None

    @property
    def buffered(self) -> int:
        return len(self._buffer) + len(self._begun)

    def feed(self, data: bytes) -> list[Block | Message]:
        data = bytes(self._buffer) + data
        found: list[Block | Message] = []
        at = 0
        for message in _MESSAGE.finditer(data):
            found += self._frames(data[at : message.start()])
            found.append(Message(message[1].decode("ascii")))
            at = message.end()
        unfinished = _UNFINISHED.search(data, max(at, len(data) - _MAX_UNFINISHED))
        assert unfinished
        self._buffer[:] = unfinished[0]
        return found + self._frames(data[at : unfinished.start()])

    def flush(self) -> list[Block]:
        if len(self._begun) != self._frame_bytes or self._buffer:
            return []
        blocks = self._frames(bytes([_FIRST_BYTE]))
        self._begun = b""
        return blocks

    def cut(self) -> None:
        super().cut()
        self._begun = b""

    def _frames(self, data: bytes) -> list[Block]:
        raw = np.frombuffer(self._begun + data, np.uint8)
        starts = np.flatnonzero(raw & _FIRST_BYTE)
        lengths = np.diff(starts)
        # After a first byte that stands alone, the next may be a stray one, with the rest of that frame.
        suspect = np.concatenate([[self._begun_is_suspect and bool(self._begun)], lengths == 1])
        whole = starts[:-1][(lengths == self._frame_bytes) & ~suspect[:-1]]
        self._begun_is_suspect = bool(suspect[-1])
        frames = raw[whole[:, None] + np.arange(self._frame_bytes)] & 0x7F
        counts = frames[:, 0::2] * 128.0 + frames[:, 1::2]
        sound = (counts < self._codes).all(axis=1)
        whole, counts = whole[sound], counts[sound]

        blocks, at = [], 0
        run_starts = np.flatnonzero(np.diff(whole, prepend=-self._frame_bytes - 1) != self._frame_bytes)
        for first, end in pairwise([*run_starts.tolist(), len(whole)]):
            self._skip(int(whole[first]) - at)
            blocks.append(self._take(counts[first:end]))
            at = int(whole[end - 1]) + self._frame_bytes

        begun = int(starts[-1]) if len(starts) and len(raw) - starts[-1] <= self._frame_bytes else len(raw)
        self._skip(begun - at)
        self._begun = raw[begun:].tobytes()
        return blocks

    def _take(self, counts: NDArray[np.float64]) -> Block:
        before, self._skipped_at_last_frame = self._skipped_at_last_frame, self.tally.skipped_bytes
        self._accept(len(counts))
        skipped = 0 if before is None else self.tally.skipped_bytes - before
        return Block(counts, math.ceil(skipped / self._frame_bytes))


class AveragingDecoder(SpikerBoxDecoder):
    """Gives the mean of every `group` frames, for a box that is faster than the monitor."""

    def __init__(self, channels: int, bits: int, group: int) -> None:
        super().__init__(channels, bits)
        self._group = group
        self._left_over = np.empty((0, channels))
        self._missing = 0  # frames that no block has owned up to yet

    def cut(self) -> None:
        super().cut()
        self._left_over = self._left_over[:0]

    def _frames(self, data: bytes) -> list[Block]:
        return [mean for block in super()._frames(data) for mean in self._means(block)]

    def _means(self, block: Block) -> Iterable[Block]:
        if block.missing:
            self._missing += block.missing + len(self._left_over)
        counts = block.counts if block.missing else np.vstack([self._left_over, block.counts])
        whole, self._left_over = np.split(counts, [len(counts) // self._group * self._group])
        if len(whole):
            missing, self._missing = divmod(self._missing, self._group)
            yield Block(np.rint(whole.reshape(-1, self._group, counts.shape[1]).mean(axis=1)), missing)
